"""Rewriting a formula so that it keeps its digits, and solving it for x."""

import math
from collections.abc import Callable

from .chances import AS_CHANCES
from .composed import half_cauchy_quantile
from .graph import (
    ONE,
    Node,
    add,
    apply,
    exp,
    factors_of,
    in_order,
    log,
    log1mexp,
    multiply,
    rebuilt,
    split,
    terms_of,
)

# 1 or -1 for a node that keeps its sign wherever the formula is used, and otherwise 0.
Sign = Callable[[Node], int]

# Multiplying out can grow exponentially, so it stops at this many.
_MOST_TERMS = 12


class Rewriter:
    def __init__(self, sign: Sign, variable: str = "x") -> None:
        self.sign, self._variable = sign, variable

    def value(self, node: Node) -> Node:
        """With powers as exponentials, and 1 - exp(a) and its like as single functions."""
        new: dict[Node, Node] = {}
        for each in in_order([node]):
            args = [new[arg] for arg in each.args]
            if each.op == "power":
                new[each] = exp(args[1] * self.logarithm(args[0]))
            elif each.op in ("log", "log1p"):
                new[each] = self.logarithm(args[0] if each.op == "log" else self._sum(1 + args[0]))
            else:
                new[each] = self._sum(self._as_chance(self._from_one(rebuilt(each, args))))
        return new[node]

    def _from_one(self, node: Node) -> Node:
        """(c + y) / c as 1 + y / c, whose logarithm keeps its digits where y is small."""
        factors = factors_of(node)[1] if node.op == "product" else []
        for base, power in factors:
            if base.op == "sum" and self._variable in base.symbols:
                offset, terms = terms_of(base)
                start = add(
                    (each for each in terms if self._variable not in each[1].symbols), offset
                )
                if (start, -power) in factors:
                    node *= (start / base * (1 + (base - start) / start)) ** power
        return node

    def _as_chance(self, node: Node) -> Node:
        if node.op not in AS_CHANCES or self._variable not in node.symbols:
            return node
        chance = AS_CHANCES[node.op](self, node.args[0])
        return node if chance is None else chance

    def logarithm(self, node: Node) -> Node:
        """Of a positive node. The logarithm moves as far inward as it can."""
        multiple, factors = factors_of(node)
        if factors != [(node, 1)]:
            return self._log_of_product(node, multiple, factors)
        if node.op == "expm1":
            return node.args[0] + log1mexp(-node.args[0])
        return self._log_of_sum(node) if node.op == "sum" else log(node)

    def _sum(self, node: Node) -> Node:
        offset, terms = terms_of(node)
        for multiple, term in terms if offset else ():
            if term.op == "expm1" and multiple == offset:
                return node - offset * (1 + term) + offset * exp(term.args[0])
            if multiple == -offset and self._has_own_logarithm(term):
                return node - offset * (1 - term) - offset * apply("expm1", self.logarithm(term))
            if (apart := self._without_cancelling(offset, multiple, term)) is not None:
                return node - offset - multiple * term + apart
        return node

    def _without_cancelling(self, offset: float, multiple: float, term: Node) -> Node | None:
        """1 - (1 - a) S as (1 - S) + a S, which keeps its digits however small a is."""
        for base, power in factors_of(term)[1]:
            start, rest = terms_of(base)[0], term / base
            is_shared = power == 1 and self._variable not in base.symbols
            if is_shared and multiple * start == -offset and self._has_own_logarithm(rest):
                lost, kept = -offset * apply("expm1", self.logarithm(rest)), base - start
                if self.sign(lost) == self.sign(multiple * kept) != 0:
                    return lost + multiple * kept * rest
        return None

    def _has_own_logarithm(self, term: Node) -> bool:
        bases = [base for base, _ in factors_of(term)[1]]
        is_compound = term.op == "exp" or any(base.op in ("exp", "sum", "expm1") for base in bases)
        return is_compound and self.sign(term) > 0 and all(map(self.sign, bases))

    def _log_of_product(self, node: Node, multiple: float, factors: list[tuple[Node, int]]) -> Node:
        if len(factors) == 1 and factors[0][1] == 1:
            base = factors[0][0]
            if multiple < 0:
                inner = log1mexp(base.args[0]) if base.op == "expm1" else log(-base)
                return inner + math.log(-multiple)
            return self.logarithm(base) + math.log(multiple)
        signed = [(self.sign(base), base, power) for base, power in factors]
        known = [(sign * base, power) for sign, base, power in signed if sign]
        if not known:
            return (
                log(node) if factors or not 0 < multiple < math.inf else add([], math.log(multiple))
            )
        flips = math.prod(sign**power for sign, _, power in signed if sign)
        rest = multiple * flips * multiply((base, power) for s, base, power in signed if not s)
        return add((power, self.logarithm(base)) for base, power in known) + self.logarithm(rest)

    def _log_of_sum(self, node: Node) -> Node:
        offset, terms = terms_of(node)
        if offset > 0:
            return math.log(offset) + self._log_of_one_plus((node - offset) / offset)
        if offset < 0:
            return log(node)
        shared = self._shared_factor([term for _, term in terms])
        if shared is not ONE:
            rest = add((multiple, term / shared) for multiple, term in terms)
            return self.logarithm(shared) + self.logarithm(self._sum(rest))
        # Of two terms, one with an exponential is taken out, so that neither can overflow.
        for multiple, term in sorted(terms, key=lambda each: -each[0]) if len(terms) == 2 else ():
            first = multiple * term
            if _has_exponential(term) and self.sign(first) > 0:
                return self.logarithm(first) + self._log_of_one_plus((node - first) / first)
        return log(node)

    def _log_of_one_plus(self, node: Node) -> Node:
        if node.op == "expm1":
            return node.args[0]
        sign, bases = self.sign(node), [base for base, _ in factors_of(node)[1]]
        if sign and _has_exponential(node) and all(map(self.sign, bases)):
            return apply("softplus" if sign > 0 else "log1mexp", self.logarithm(sign * node))
        return apply("log1p", node)

    def _shared_factor(self, terms: list[Node]) -> Node:
        """The positive product that divides every term."""
        first, *others = (dict(factors_of(term)[1]) for term in terms)
        shared = []
        for base, power in first.items():
            powers = [power, *(other.get(base, 0) for other in others)]
            if (min(powers) > 0 or max(powers) < 0) and self.sign(base) > 0:
                shared.append((base, min(powers, key=abs)))
        return multiply(shared)


def turned_softplus(node: Node) -> Node:
    """a - softplus(a), which cancels for large a, as -softplus(-a)."""
    for multiple, term in terms_of(node)[1]:
        if term.op == "softplus":
            inner = term.args[0]
            turned = node + multiple * (inner + apply("softplus", -inner) - term)
            if len(terms_of(turned)[1]) < len(terms_of(node)[1]):
                return turned
    return node


def without_underflow(node: Node) -> Node:
    """log(1 - exp(-exp(w))) as one function of w, which keeps its value where exp(w) is nil."""
    if node.op != "log1mexp":
        return node
    multiple, factors = factors_of(-node.args[0])
    logs = []
    for base, power in factors:
        if base.op == "exp":
            logs.append((power, base.args[0]))
        elif base.op in ("log1mexp", "log_extreme") and power == 1 and len(factors) > 1:
            # The other tail of a power of a CDF.
            inner = base.args[0] if base.op == "log1mexp" else -exp(base.args[0])
            multiple, logs = -multiple, [*logs, (1, apply("extreme_quantile", inner))]
        else:
            return node
    return apply("log_extreme", add(logs, math.log(multiple))) if multiple > 0 and logs else node


def with_aligned_softplus(node: Node) -> Node:
    """softplus(a) as a + softplus(-a), if that shares an exponential. It loses relative digits near
    zero, which the log of a density does not need."""
    nodes = set(in_order([node]))
    for multiple, term in terms_of(node)[1]:
        if term.op == "softplus" and exp(-(a := term.args[0])) in nodes and exp(a) not in nodes:
            node += multiple * (a + apply("softplus", -a) - term)
    return node


def collected(node: Node, name: str) -> Node:
    """With products multiplied out, and one term for each function of the symbol."""
    return add((1.0, multiple * rest) for rest, multiple in by_function(node, name).items())


def by_function(node: Node, name: str) -> dict[Node, Node]:
    """The functions of the symbol that a node is a sum of, each with its multiple."""
    parts: dict[Node, list[tuple[float, Node]]] = {}
    for multiple, term in _expanded(node, name):
        shared, rest = split(term, [name])
        parts.setdefault(rest, []).append((multiple, shared))
    return {rest: add(each) for rest, each in parts.items()}


def as_fraction(node: Node, name: str) -> tuple[Node, Node]:
    """A numerator with its products multiplied out, and the sums in the symbol that divide it."""
    powers: dict[Node, int] = {}
    parts = _expanded(node, name)
    for base, power in (each for _, term in parts for each in factors_of(term)[1]):
        if base.op == "sum" and name in base.symbols and power < powers.get(base, 0):
            powers[base] = power
    inverse = multiply(powers.items())
    top = add((multiple, term / inverse) for multiple, term in parts)
    return add(_expanded(top, name)), 1 / inverse


def _expanded(node: Node, name: str) -> list[tuple[float, Node]]:
    offset, terms = terms_of(node)
    found = [(offset, ONE)] if offset else []
    for multiple, term in terms:
        sums = (b for b, power in factors_of(term)[1] if power == 1 and b.op == "sum")
        base = next((each for each in sums if name in each.symbols), None)
        if base is None or len(found) > _MOST_TERMS:
            found.append((multiple, term))
        else:
            inner = add((k, term / base * part) for k, part in _expanded(base, name))
            found += _expanded(multiple * inner, name)
    return found


def _has_exponential(node: Node) -> bool:
    return any(base.op == "exp" for base, _ in factors_of(node)[1])


_UNDO: dict[str, Callable[[Node], Node]] = {
    "exp": log,
    "log": exp,
    "log1p": lambda a: apply("expm1", a),
    "expm1": lambda a: apply("log1p", a),
    "log1mexp": log1mexp,
    "softplus": lambda a: a + log1mexp(-a),
    "log_ndtr": lambda a: apply("ndtri_exp", a),
    "log_twice_ndtr": lambda a: apply("ndtri_exp", a - math.log(2)),
    "log_extreme": lambda a: apply("extreme_quantile", a),
    "log_half_cauchy": half_cauchy_quantile,
    "log_cauchy": lambda a: (half_cauchy_quantile(a) - 1 / half_cauchy_quantile(a)) / 2,
    "log_sine": lambda a: apply("log_arcsine", a),
    "log_arcsine": lambda a: apply("log_sine", a),
    "log_tangent": lambda a: apply("log_arctangent", a),
    "log_arctangent": lambda a: apply("log_tangent", a),
}


def solve(node: Node, name: str, value: Node) -> Node | None:
    """The symbol at which the node has this value, if it occurs only once."""
    while node.op != "symbol":
        holders = [index for index, arg in enumerate(node.args) if name in arg.symbols]
        if len(holders) != 1:
            return None
        inner = node.args[holders[0]]
        if node.op == "sum":
            multiple = node.data[1][holders[0]]
            value = (value - (node - multiple * inner)) / multiple
        elif node.op == "product" and abs(power := node.data[holders[0]]) == 1:
            value = (value / (node / inner**power)) ** power
        elif node.op == "log1p_over" and holders == [1]:
            value = apply("expm1_over", node.args[0], value)
        elif node.op in _UNDO:
            value = _UNDO[node.op](value)
        else:
            return None
        node = inner
    return value
