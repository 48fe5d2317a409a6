"""A support as the image of the real line.

An end is a number, a formula in the parameters, or a formula that is infinite for some of them, as
the end of the generalised Pareto distribution is.
"""

import math

from .._formulas.graph import Node, apply, exp, in_order, log, where


def is_infinite(end: Node) -> bool:
    return end.op == "constant" and math.isinf(end.data)


def _may_be_infinite(end: Node) -> bool:
    return any(map(is_infinite, in_order([end])))


def is_exact(low: Node, high: Node) -> bool:
    """Whether `along` keeps within the support. It cannot with no end to measure from."""
    return not (_may_be_infinite(low) and _may_be_infinite(high)) or not (
        low.symbols | high.symbols
    )


def along(low: Node, high: Node, w: Node) -> Node:
    """The support's points, rising with a real w."""
    if _may_be_infinite(low):
        return w if _may_be_infinite(high) else high - _gap(low, high, -w)
    if _may_be_infinite(high):
        return low + _gap(low, high, w)
    return low + (high - low) * exp(-apply("softplus", -w))


def _gap(low: Node, high: Node, w: Node) -> Node:
    return exp(w) if is_infinite(low) or is_infinite(high) else 1 / (exp(-w) + 1 / (high - low))


def _place_of(low: Node, high: Node, x: Node) -> Node:
    """The inverse of `along`."""
    if _may_be_infinite(low):
        return x if _may_be_infinite(high) else -_place_of_gap(low, high, high - x)
    if _may_be_infinite(high):
        return _place_of_gap(low, high, x - low)
    return log(x - low) - log(high - x)


def _place_of_gap(low: Node, high: Node, gap: Node) -> Node:
    if is_infinite(low) or is_infinite(high):
        return log(gap)
    return log(gap) - apply("log1p", -gap / (high - low))


def grid_along(low: Node, high: Node, w: Node) -> Node:
    """Like `along`, but it closes in on whichever ends are finite, and reaches far on the line."""
    if not (_may_be_infinite(low) and _may_be_infinite(high)):
        return along(low, high, w)
    if is_exact(low, high):
        return apply("sinh", w)
    from_above = where(1e308 - high, high - exp(-w), apply("sinh", w))
    return where(low + 1e308, low + 1 / (exp(-w) + 1 / (high - low)), from_above)


def for_integrals(low: Node, high: Node, w: Node, x: Node) -> tuple[Node, Node]:
    """`along` and its inverse, but such that a power tail falls exponentially on the line too."""
    if _may_be_infinite(low) and _may_be_infinite(high):
        return apply("sinh", w), apply("asinh", x)
    return along(low, high, w), _place_of(low, high, x)
