"""Expressions as a graph in which equal subexpressions are one node.

A sum is a constant plus multiples of terms, and a product is whole powers of bases. Both are flat
and in a fixed order, so that terms cancel and every process builds the same graph.
"""

import hashlib
import math
import threading
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any
from weakref import WeakValueDictionary

_nodes: "WeakValueDictionary[tuple[object, ...], Node]" = WeakValueDictionary()
_lock = threading.Lock()
# Of central differences: truncation and rounding are then both near 1e-10.
_STEP = 5e-5


class Node:
    """`op` is "constant", "symbol", "sum", "product" or the name of a function."""

    __slots__ = ("__weakref__", "args", "data", "op", "rank", "symbols")
    op: str
    args: tuple["Node", ...]
    data: Any
    rank: bytes
    symbols: frozenset[str]

    def __add__(self, other: "Operand") -> "Node":
        return add([(1.0, self), (1.0, as_node(other))])

    def __sub__(self, other: "Operand") -> "Node":
        return add([(1.0, self), (-1.0, as_node(other))])

    def __rsub__(self, other: "Operand") -> "Node":
        return as_node(other) - self

    def __neg__(self) -> "Node":
        return add([(-1.0, self)])

    def __mul__(self, other: "Operand") -> "Node":
        return multiply([(self, 1), (as_node(other), 1)])

    def __truediv__(self, other: "Operand") -> "Node":
        return multiply([(self, 1), (as_node(other), -1)])

    def __rtruediv__(self, other: "Operand") -> "Node":
        return as_node(other) / self

    def __pow__(self, other: "Operand") -> "Node":
        exponent = as_node(other)
        # A small whole power is multiplied out, which is cheap and takes a negative base.
        if exponent.op == "constant" and exponent.data.is_integer() and abs(exponent.data) <= 8:
            return multiply([(self, int(exponent.data))])
        return apply("power", self, exponent)

    def __rpow__(self, other: "Operand") -> "Node":
        return as_node(other) ** self

    __radd__, __rmul__ = __add__, __mul__

    def __bool__(self) -> bool:
        raise TypeError("a formula has no truth value")


Operand = Node | float


def _node(op: str, args: tuple[Node, ...], data: object = None) -> Node:
    with _lock:
        node = _nodes.get((op, args, data))
        if node is None:
            node = _nodes[op, args, data] = Node()
            node.op, node.args, node.data = op, args, data
            text = f"{op}{data!r}".encode() + b"".join(each.rank for each in args)
            node.rank = hashlib.blake2b(text, digest_size=8).digest()
            own = [node.data] if op == "symbol" else []
            node.symbols = frozenset(own).union(*(each.symbols for each in args))
    return node


def constant(value: float) -> Node:
    return _node("constant", (), float(value) + 0.0)


def symbol(name: str) -> Node:
    return _node("symbol", (), name)


def as_node(value: Operand) -> Node:
    return value if isinstance(value, Node) else constant(value)


ZERO, ONE = constant(0), constant(1)


def terms_of(node: Node) -> tuple[float, list[tuple[float, Node]]]:
    """Any node as a sum: its constant, and each term with its multiple."""
    if node.op == "sum":
        return node.data[0], list(zip(node.data[1], node.args, strict=True))
    return (node.data, []) if node.op == "constant" else (0.0, [(1.0, node)])


def factors_of(node: Node) -> tuple[float, list[tuple[Node, int]]]:
    """Any node as a product: its multiple, and each base with its power."""
    offset, terms = terms_of(node)
    if not terms:
        return offset, []
    multiple, node = terms[0] if len(terms) == 1 and not offset else (1.0, node)
    is_product = node.op == "product"
    return multiple, list(zip(node.args, node.data, strict=True)) if is_product else [(node, 1)]


def split(node: Node, names: Collection[str]) -> tuple[Node, Node]:
    """A node as the product of its factors that have none of these symbols, and the rest."""
    shared = multiply(each for each in factors_of(node)[1] if each[0].symbols.isdisjoint(names))
    return shared, node / shared


def add(parts: Iterable[tuple[float, Node]], offset: float = 0.0) -> Node:
    multiples: dict[Node, float] = {}
    for outer, part in parts:
        own, terms = terms_of(part)
        offset += outer * own if own else 0.0
        for inner, term in terms:
            multiples[term] = multiples.get(term, 0.0) + outer * inner
    kept = sorted((term for term in multiples if multiples[term]), key=lambda each: each.rank)
    if not kept:
        return constant(offset)
    if len(kept) == 1 and not offset and multiples[kept[0]] == 1:
        return kept[0]
    return _node("sum", tuple(kept), (offset + 0.0, tuple(multiples[term] for term in kept)))


def multiply(parts: Iterable[tuple[Node, int]]) -> Node:
    multiple = 1.0
    powers: dict[Node, int] = {}
    for part, outer in parts:
        own, factors = factors_of(part)
        multiple *= _whole_power(own, outer)
        for base, inner in factors:
            powers[base] = powers.get(base, 0) + outer * inner
    kept = sorted((base for base in powers if powers[base]), key=lambda each: each.rank)
    if not kept or not multiple:
        return constant(multiple)
    if len(kept) == 1 and powers[kept[0]] == 1:
        return add([(multiple, kept[0])])
    return add([(multiple, _node("product", tuple(kept), tuple(powers[base] for base in kept)))])


def _whole_power(value: float, power: int) -> float:
    try:
        return value**power
    except (OverflowError, ZeroDivisionError):
        return math.inf


_INVERSES = {"exp": "log", "log": "exp", "log1p": "expm1", "expm1": "log1p", "log1mexp": "log1mexp"}
_EXACT = {("exp", ZERO): ONE, ("log", ONE): ZERO, ("log1p", ZERO): ZERO, ("expm1", ZERO): ZERO}


def apply(name: str, *arguments: Operand, data: object = None) -> Node:
    """A function of nodes. functions.py and composed.py list them."""
    args = tuple(map(as_node, arguments))
    first = args[0]
    if first.op == _INVERSES.get(name):
        return first.args[0]
    if (name, first) in _EXACT:
        return _EXACT[name, first]
    if name == "log1mexp":
        # The other tail of a symmetric distribution is the mirror image of this one.
        if first.op in ("log_ndtr", "log_cauchy"):
            return apply(first.op, -first.args[0])
        if (-first).op == "softplus":
            return -apply("softplus", -(-first).args[0])
        if first.op == "gamma_log_cdf":
            return apply("gamma_log_sf", *first.args)
        if first.op == "log_betainc":
            return apply(first.op, *(first.args[index] for index in (1, 0, 3, 2)))
    if name == "log":
        multiple, factors = factors_of(first)
        if multiple > 0 and factors and all(base.op == "exp" for base, _ in factors):
            return add([(power, base.args[0]) for base, power in factors], math.log(multiple))
    return _node(name, args, data)


def exp(node: Operand) -> Node:
    return apply("exp", node)


def log(node: Operand) -> Node:
    return apply("log", node)


def log1mexp(node: Operand) -> Node:
    """log(1 - exp(node)): the logarithm of one tail from that of the other."""
    return apply("log1mexp", node)


def guard(condition: Node, value: Node) -> Node:
    """The value where the condition is positive, and zero elsewhere."""
    return ZERO if value is ZERO else apply("guard", condition, value)


def where(condition: Node, value: Node, otherwise: Node) -> Node:
    """The value where the condition is positive."""
    return value if value is otherwise else apply("where", condition, value, otherwise)


def change(node: Node, row: Node) -> Node:
    """The node less its value in the row before, which is zero for the first. It is only for
    samples that have a lane each, with their rows in order."""
    multiple, factors = factors_of(node)
    shared, rest = split(multiply(factors), [row.data])
    # With the row among its arguments, even the change of a constant differs by row.
    return multiple * shared * apply("change", rest, row)


def difference(node: Node, index: int) -> Node:
    """The derivative of a function in one argument, where no formula gives it."""
    ahead, behind = (
        rebuilt(node, (arg + (step if i == index else 0.0) for i, arg in enumerate(node.args)))
        for step in (_STEP, -_STEP)
    )
    return (ahead - behind) / (2 * _STEP)


def rebuilt(node: Node, args: Iterable[Node]) -> Node:
    """The same operation on other arguments."""
    if node.op == "sum":
        return add(zip(node.data[1], args, strict=True), node.data[0])
    if node.op == "product":
        return multiply(zip(args, node.data, strict=True))
    return apply(node.op, *args, data=node.data) if node.args else node


def in_order(outputs: Iterable[Node]) -> list[Node]:
    """Every node that the outputs need, each after its arguments."""
    ordered: dict[Node, None] = {}
    waiting = [(node, False) for node in outputs][::-1]
    while waiting:
        node, is_ready = waiting.pop()
        if is_ready:
            ordered[node] = None
        elif node not in ordered:
            waiting += [(node, True), *((each, False) for each in node.args[::-1])]
    return list(ordered)


def substitute(node: Node, values: Mapping[str, Operand]) -> Node:
    new: dict[Node, Node] = {}
    for each in in_order([node]):
        if each.symbols.isdisjoint(values):
            new[each] = each
        elif each.op == "symbol":
            new[each] = as_node(values[each.data])
        else:
            new[each] = rebuilt(each, (new[arg] for arg in each.args))
    return new[node]


def rewritten(outputs: Sequence[Node], rule: Callable[[Node], Node]) -> list[Node]:
    """The rule meets every node, with its arguments already rewritten."""
    new: dict[Node, Node] = {}
    for each in in_order(outputs):
        args = tuple(new[arg] for arg in each.args)
        new[each] = rule(each if args == each.args else rebuilt(each, args))
    return [new[each] for each in outputs]


def is_compilable(outputs: Iterable[Node]) -> bool:
    """Whether none of them calls Python code."""
    return all(node.op != "python" for node in in_order(outputs))
