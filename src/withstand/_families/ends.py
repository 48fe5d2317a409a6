"""Supports that end where their formula does, and formulas that pass through a 0 / 0.

The generalised Pareto tail (1 + k x / s)^(-1 / k) has both. With k < 0 it ends where its base is
zero, and at k = 0 it is its limit, exp(-x / s).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._formulas.evaluate import evaluate
from .._formulas.graph import (
    Node,
    add,
    apply,
    constant,
    exp,
    factors_of,
    in_order,
    log,
    rewritten,
    substitute,
    symbol,
    terms_of,
    where,
)
from .._formulas.rewrite import solve
from .axis import is_infinite
from .written import EXACT_ZERO, Written

_ALGEBRAIC = "constant", "symbol", "sum", "product", "power"


def completed(written: Written) -> Written:
    """With its support cut where the base of a power or a logarithm is zero.

    If that gives no distribution, it is also cut where a factor of the formula is zero.
    """

    def cut_at(bases: list[Node]) -> Written:
        return _with_limits_at_zero(_with_implied_ends(written, bases))

    with np.errstate(all="ignore"):
        bases = [base for node in in_order([written.formula]) for base in _bases(node)]
        if (by_bases := cut_at(bases)).sound_trials:
            return by_bases
        zeros = [base for base, power in factors_of(written.formula)[1] if power > 0]
        by_zeros = cut_at(bases + zeros)
        return by_zeros if by_zeros.sound_trials else by_bases


def _bases(node: Node) -> Iterator[Node]:
    """The base of a power or the argument of a logarithm, if it holds x."""
    if node.op in ("power", "log", "log1p") and "x" in node.args[0].symbols:
        yield 1 + node.args[0] if node.op == "log1p" else node.args[0]


def _is_algebraic(node: Node) -> bool:
    return all(part.op in _ALGEBRAIC or "x" not in part.symbols for part in in_order([node]))


def _without_powers(node: Node) -> Node:
    def rule(part: Node) -> Node:
        return exp(part.args[1] * log(part.args[0])) if part.op == "power" else part

    return rewritten([node], rule)[0]


def _with_implied_ends(written: Written, bases: list[Node]) -> Written:
    declared = written.low, written.high
    ends, at_ends = list(declared), list(written.at_ends)
    roots: dict[Node, Node] = {}
    for base in filter(_is_algebraic, bases):
        if (root := solve(_without_powers(base), "x", constant(0))) is not None:
            roots.setdefault(root, base)
    for root, base in roots.items():
        for side, (sign, end) in enumerate(zip((-1, 1), declared, strict=True)):
            # Just short of zero or infinity, where a formula may be 0 / 0.
            near = constant(sign * 1e150) if is_infinite(end) else end - sign * 1e-150
            is_cut = -substitute(_without_powers(base), {"x": near})
            cut, place, given = evaluate([is_cut, root, end], written.trial_values)
            is_inside = np.asarray((cut > 0) & (sign * place < sign * given))
            if not is_inside.any():
                continue
            new_end = (
                root if is_inside.all() and not _root_may_pass(end) else where(is_cut, root, end)
            )
            is_nearer = sign * (ends[side] - new_end) if ends[side] is not end else is_cut
            ends[side] = new_end if ends[side] is end else where(is_nearer, new_end, ends[side])
            other = written.formula if (last := at_ends[side]) is None else last
            at_ends[side] = where(is_nearer, _with_exact_zero(written.formula, base), other)
    if tuple(ends) == declared:
        return written
    return replace(written, low=ends[0], high=ends[1], at_ends=(at_ends[0], at_ends[1]))


def _root_may_pass(end: Node) -> bool:
    """Whether a root that is inside the support at every trial could leave it past this end."""
    return not is_infinite(end) and end is not constant(0)


def _with_exact_zero(formula: Node, base: Node) -> Node:
    def rule(node: Node) -> Node:
        if node.op == "log1p" and 1 + node.args[0] is base:
            return log(symbol(EXACT_ZERO))
        return symbol(EXACT_ZERO) if node is base else node

    return rewritten([formula], rule)[0]


def _with_limits_at_zero(written: Written) -> Written:
    def takes_both_signs(node: Node) -> bool:
        (value,) = evaluate([node], written.trial_values)
        return bool(np.any(value > 0) and np.any(value < 0))

    def times_log1p(multiple: Node, y: Node) -> Node | None:
        """If both hold a k that passes through zero, the one as 1 / k and the other as k."""
        for k, power in factors_of(y)[1]:
            if power == 1 and "x" not in k.symbols and takes_both_signs(k):
                for divisor in (k, -k):
                    if (divisor, -1) in factors_of(multiple)[1]:
                        sign = 1 if divisor is k else -1
                        return sign * multiple * divisor * apply("log1p_over", k, y / k)
        return None

    def rule(node: Node) -> Node:
        if node.op == "power":
            offset, terms = terms_of(node.args[1])
            parts = [(a * term, times_log1p(a * term, node.args[0] - 1)) for a, term in terms]
            if any(new is not None for _, new in parts):
                plain = add(((1.0, old) for old, new in parts if new is None), offset)
                joined = add((1.0, new) for _, new in parts if new is not None)
                return exp(joined + plain * log(node.args[0]))
        for factor, power in factors_of(node)[1] if node.op == "product" else ():
            for base in _bases(factor) if power == 1 and factor.op != "power" else ():
                if (new := times_log1p(node / factor, base - 1)) is not None:
                    return new
        return node

    (formula,) = rewritten([written.formula], rule)
    return written if formula is written.formula else replace(written, formula=formula)
