"""A margin's text as a graph: a family's grammar, with choices and long sums."""

import ast
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

from .. import _limits
from .._errors import InputError
from .._formulas.graph import (
    Node,
    add,
    apply,
    exp,
    log,
    multiply,
    rewritten,
    substitute,
    symbol,
    where,
)
from .._formulas.parse import Reader, checked, syntax_tree
from .._formulas.vocabulary import PI, SHAPES, VOCABULARY

_CHOICES = "abs", "min", "max", "where"
# Their operations in a graph. `choose(gap, a, b)` is a where the gap is positive, and otherwise b.
CHOICES = "abs", "min", "max", "choose"


def _chosen(gap: Node, over: Node, under: Node) -> Node:
    """`over` where the gap is positive, and else `under`. Unlike `where`, a NaN gap gives NaN."""
    return where(gap, over, where(-gap, under, under + apply("whole", gap)))


def _as_where(node: Node) -> Node:
    if node.op not in CHOICES:
        return node
    if node.op == "choose":
        return _chosen(*node.args)
    if node.op == "abs":
        return where(node.args[0], node.args[0], -node.args[0])
    sign = 1 if node.op == "max" else -1
    return pairwise_reduced(lambda a, b: _chosen(sign * (a - b), a, b), node.args)


def pairwise_reduced(join: Callable[[Node, Node], Node], parts: Sequence[Node]) -> Node:
    """Join the parts as a balanced tree, since a chain of a hundred is too deep to compile."""
    while len(parts) > 1:
        parts = [reduce(join, parts[start : start + 2]) for start in range(0, len(parts), 2)]
    return parts[0]


@lru_cache(maxsize=512)
def without_choices(graph: Node) -> Node:
    """The graph with abs, min, max and choose written as `where`, which can be evaluated."""
    return rewritten([graph], _as_where)[0]


class _MarginReader(Reader):
    operands = "inputs, numbers, pi"
    functions = (*_CHOICES, *VOCABULARY)

    def read(self, tree: ast.expr, depth: int) -> Node:
        match tree:
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = self._chain(tree, ast.Add, ast.Sub, depth)
                return checked(add((float(sign), term) for term, sign in terms))
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                return checked(multiply(self._chain(tree, ast.Mult, ast.Div, depth)))
            case ast.Call(func=ast.Name(id=name), args=given, keywords=[]) if name in _CHOICES:
                return self._choice(name, given, depth + 1)
            case ast.Call(func=ast.Name(id=name), args=[*shapes, _]) if name in SHAPES:
                if any(self.read(shape, depth + 1).symbols for shape in shapes):
                    raise InputError(f"in a margin, only the last argument of {name} may vary")
        return super().read(tree, depth)

    def _chain(self, tree: ast.expr, up: type, down: type, depth: int) -> list[tuple[Node, int]]:
        """The operands of a sum or product, each with 1 or -1. A loop keeps long ones shallow."""
        parts = []
        while isinstance(tree, ast.BinOp) and type(tree.op) in (up, down):
            parts.append((tree.right, 1 if type(tree.op) is up else -1))
            tree = tree.left
        return [
            (self.read(operand, depth + 1), sign) for operand, sign in [(tree, 1), *parts[::-1]]
        ]

    def _choice(self, name: str, given: list[ast.expr], depth: int) -> Node:
        if name == "where":
            return self._where(given, depth)
        parts = [self.read(argument, depth) for argument in given]
        if (len(parts) != 1) if name == "abs" else (len(parts) < 2):
            wanted = "one argument" if name == "abs" else "two arguments or more"
            raise InputError(f"in a formula, {name} takes {wanted}")
        return apply(name, *parts)

    def _where(self, given: list[ast.expr], depth: int) -> Node:
        match given:
            case [
                ast.Compare(
                    left=left,
                    ops=[ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE() as op],
                    comparators=[right],
                ),
                *branches,
            ] if len(branches) == 2:
                a, b, yes, no = (
                    self.read(argument, depth) for argument in (left, right, *branches)
                )
                gap = b - a if isinstance(op, ast.Lt | ast.LtE) else a - b
                if isinstance(op, ast.LtE | ast.GtE):
                    return apply("choose", -gap, no, yes)
                return apply("choose", gap, yes, no)
        raise InputError("in a formula, write where(a < b, c, d), with one of < <= > >=")


def _without_powers(node: Node) -> Node:
    if node.op != "power":
        return node
    base, power = node.args
    if power.op == "constant" and power.data.is_integer() and abs(power.data) <= 512:
        return multiply([(base, int(power.data))])
    return exp(power * log(base))


@lru_cache(maxsize=64)
def parse_margin(text: str, inputs: tuple[str, ...]) -> tuple[Node, tuple[str, ...]]:
    """The graph and the inputs that it names. Unless pi is among the inputs, it is the constant."""
    reader = _MarginReader()
    node = reader.read(syntax_tree(text, _limits.MARGIN_LENGTH), 0)
    # Python's grammar respells some letters, such as the micro sign.
    spelt = {unicodedata.normalize("NFKC", name): name for name in inputs}
    meanings = {"pi": PI} | {read: symbol(name) for read, name in spelt.items()}
    (node,) = rewritten([substitute(node, meanings)], _without_powers)
    named = (spelt.get(name, name) for name in reader.names if name != "pi" or name in spelt)
    return node, tuple(dict.fromkeys(named))
