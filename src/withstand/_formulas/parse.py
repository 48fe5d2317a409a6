"""Text to a graph. Python's grammar reads it, and nothing in it is ever run."""

import ast
import keyword
import math
import operator
import re
from collections.abc import Callable

from .. import _limits
from .._checks import own_warnings, show
from .._errors import InputError
from .._spelling import same_function
from .graph import Node, constant, symbol
from .vocabulary import SHAPES, VOCABULARY

# Any other function's name may also be a parameter, as gamma often is.
RESERVED_NAMES = "exp", "log", "log1p", "expm1", "sqrt", "atan", "normal_cdf"
_OPERATORS: dict[type, Callable[[Node, Node], Node]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def parse_formula(text: object) -> tuple[Node, list[str]]:
    """The graph, and the names other than x in the order that they appear. One may be pi."""
    reader = Reader()
    node = reader.read(syntax_tree(text, _limits.FORMULA_LENGTH), 0)
    return node, [name for name in dict.fromkeys(reader.names) if name != "x"]


def syntax_tree(text: object, longest: int) -> ast.expr:
    if not isinstance(text, str):
        raise InputError(f"a formula must be text, got {show(text)}")
    if len(text) > longest:
        raise InputError(
            f"a formula may have a length of {longest:,} characters, got {len(text):,}"
        )
    plain = " ".join(text.replace("^", "**").replace("−", "-").split())
    if reserved := [word for word in re.findall(r"\w+", plain) if keyword.iskeyword(word)]:
        raise InputError(
            f"cannot parse the formula {show(text)}: {reserved[0]!r} is a word of Python, so it "
            "cannot name a parameter (for lambda, write lam)"
        )
    try:
        # Text such as `1if` is a mistake here, not something for Python to warn about.
        with own_warnings("error"):
            # To Python a # would start a comment, and hide the rest.
            return ast.parse(plain.replace("#", "?"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = getattr(error, "msg", "it is not an expression")
        if "nested" in reason:
            raise _too_deep() from None
        raise InputError(
            f"cannot parse the formula {show(text)}: {reason}. Write only the right-hand side, "
            "with * in every product and each bracket closed, as in S - 4*F / (pi * d**2)"
        ) from None


def _too_deep() -> InputError:
    return InputError(f"a formula may be nested to a depth of {_limits.FORMULA_DEPTH}")


class Reader:
    """Of a family's formula. It notes the names that it meets."""

    operands = "x, numbers, pi, parameters"
    functions = tuple(VOCABULARY)

    def __init__(self) -> None:
        self.names: list[str] = []

    def read(self, tree: ast.expr, depth: int) -> Node:
        if depth > _limits.FORMULA_DEPTH:
            raise _too_deep()
        match tree:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if not abs(value) < 1e308:
                    raise InputError("the formula has a number beyond double precision")
                return constant(value)
            case ast.Name(id=name) if name not in RESERVED_NAMES:
                self.names.append(name)
                return symbol(name)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                node = self.read(operand, depth + 1)
                return -node if isinstance(sign, ast.USub) else node
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                operands = self.read(left, depth + 1), self.read(right, depth + 1)
                return checked(_OPERATORS[type(op)](*operands))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=keywords):
                if name not in VOCABULARY:
                    raise self._unknown_function(name)
                shapes = SHAPES.get(name, ())
                if len(arguments) != len(shapes) + 1 or keywords:
                    wanted = f"the arguments ({', '.join(shapes)}, x)" if shapes else "one argument"
                    raise InputError(f"in a formula, {name} takes {wanted}")
                given = [self.read(each, depth + 1) for each in arguments]
                if any("x" in each.symbols for each in given[:-1]):
                    raise InputError(f"in a formula, only the last argument of {name} may hold x")
                return checked(VOCABULARY[name](*given))
        raise InputError(
            f"cannot parse {show(ast.unparse(tree))}: a formula has only {self.operands}, "
            f"+ - * / ** and {', '.join(self.functions)}"
        )

    def _unknown_function(self, name: str) -> InputError:
        meant = same_function(name, self.functions)
        hint = "" if meant is None else f" Did you mean {show(meant)}?"
        return InputError(
            f"unknown function {show(name)}.{hint} Choose from: {', '.join(self.functions)}. "
            "Of these, log is the natural logarithm"
        )


def checked(node: Node) -> Node:
    numbers = [node.data] if node.op == "constant" else []
    numbers += [node.data[0], *node.data[1]] if node.op == "sum" else []
    if not all(map(math.isfinite, numbers)):
        raise InputError("the formula divides by zero, or has a number beyond double precision")
    if any(base.op == "product" and max(map(abs, base.data)) > 512 for base in (node, *node.args)):
        raise InputError("the formula has a whole power above 512")
    return node
