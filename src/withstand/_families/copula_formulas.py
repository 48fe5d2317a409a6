"""Each copula as formulas in the logarithms of its two variables' tails, so that both keep digits.

All five treat their variables alike, so either can be the one that is given. The densities and
conditional laws are the standard ones, as in Nelsen (2006), rearranged against cancellation.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .._arrays import Values
from .._formulas.graph import ONE, ZERO, Node, apply, exp, log, log1mexp, where
from .parameter import Mapped


class Tails(NamedTuple):
    """log F and log S of one variable."""

    below: Node
    above: Node


class _Map(Protocol):
    def __call__(self, moved: Mapped, /) -> Mapped: ...


class Link(NamedTuple):
    """How a search moves theta. It *folds* at an end that a fit can reach: theta turns back there,
    so that such a fit is a maximum like any other."""

    theta: _Map
    moved: Callable[[Values], Values]
    # A fit with a greater size of theta has found the pairs on one curve.
    strongest: float
    # The signed distance from the nearest fold, if there is one.
    from_fold: Callable[[Values], Values] | None = None


class Kind(NamedTuple):
    low: float
    high: float
    independent: float
    link: Link
    # Each takes theta and two variables.
    log_density: Callable[[Node, Tails, Tails], Node]
    conditional: Callable[[Node, Tails, Tails], Tails]  # of the first, given the second
    inverse: Callable[[Node, Tails, Tails], Node]  # log S of the variable with that conditional
    # The log of the chance that both exceed their values, over that if they were independent.
    log_survival_ratio: Callable[[Node, Tails, Tails], Node]


def _softplus(a: Node) -> Node:
    return apply("softplus", a)


def _log_expm1(a: Node) -> Node:
    return a + log1mexp(-a)


def _from_below(below: Node) -> Tails:
    return Tails(below, log1mexp(below))


def _above(share: Node, rest: Node) -> Node:
    """log S, from both tails as they are."""
    return where(rest - share, apply("log1p", -share), log(rest))


def _score(own: Tails) -> Node:
    if own.below.op == "log_ndtr":
        return own.below.args[0]
    return apply("ndtri_exp", own.below)


def _spread(rho: Node) -> Node:
    return exp((log(1 - rho) + log(1 + rho)) / 2)


def _standardised(rho: Node, u: Tails, v: Tails) -> Node:
    return apply("whole", (_score(u) - rho * _score(v)) / _spread(rho))


def _gaussian_density(rho: Node, u: Tails, v: Tails) -> Node:
    return (_score(u) ** 2 - _standardised(rho, u, v) ** 2) / 2 - log(_spread(rho))


def _gaussian(rho: Node, u: Tails, v: Tails) -> Tails:
    score = _standardised(rho, u, v)
    return Tails(apply("log_ndtr", score), apply("log_ndtr", -score))


def _gaussian_inverse(rho: Node, w: Tails, v: Tails) -> Node:
    return apply("log_ndtr", -_spread(rho) * _score(w) - rho * _score(v))


def _gaussian_survival(rho: Node, u: Tails, v: Tails) -> Node:
    """Sheppard's integral over the angle, by Gauss-Legendre, as Drezner and Wesolowsky (1990)."""
    a, b, angle = apply("whole", _score(u)), apply("whole", _score(v)), apply("asin", rho)
    total = ZERO
    for node, weight in zip(*np.polynomial.legendre.leggauss(16), strict=True):
        sine = apply("sin", angle * (float(node) + 1) / 2)
        exponent = (a * b * sine - (a * a + b * b) / 2) / (1 - sine * sine) - u.above - v.above
        total += float(weight) * apply("whole", exp(apply("whole", exponent)))
    return apply("log1p", angle * total / (4 * math.pi))


def _survival_ratio(log_ratio: Node, u: Tails, v: Tails) -> Node:
    """From log(C / (u v)). The two chances differ from independence by the same amount."""
    odds = exp(u.below + v.below - u.above - v.above)
    return apply("log1p", odds * apply("expm1", log_ratio))


def _clayton_excess(theta: Node, u: Tails, v: Tails) -> Node:
    """log(1 + v^theta (u^-theta - 1))."""
    return _softplus(_log_expm1(-theta * u.below) + theta * v.below)


def _clayton_density(theta: Node, u: Tails, v: Tails) -> Node:
    powers = theta * v.below - (1 + theta) * u.below
    return apply("log1p", theta) + powers - (2 + 1 / theta) * _clayton_excess(theta, u, v)


def _clayton(theta: Node, u: Tails, v: Tails) -> Tails:
    return _from_below(-(1 + 1 / theta) * _clayton_excess(theta, u, v))


def _clayton_inverse(theta: Node, w: Tails, v: Tails) -> Node:
    excess = -w.below * theta / (1 + theta)
    return log1mexp(-_softplus(_log_expm1(excess) - theta * v.below) / theta)


def _clayton_survival(theta: Node, u: Tails, v: Tails) -> Node:
    return _survival_ratio(-u.below - _clayton_excess(theta, u, v) / theta, u, v)


def _gumbel_rise(theta: Node, u: Tails, v: Tails) -> Node:
    """log(log C / log v)."""
    return apply("whole", _softplus(theta * (log(-u.below) - log(-v.below))) / theta)


def _gumbel_density(theta: Node, u: Tails, v: Tails) -> Node:
    rise, log_ratio = _gumbel_rise(theta, u, v), log(-u.below) - log(-v.below)
    last = apply("log1p", (theta - 1) * exp(-rise) / -v.below)
    return _gumbel_below(theta, rise, v) - u.below + (theta - 1) * (log_ratio - rise) + last


def _gumbel_below(theta: Node, rise: Node, v: Tails) -> Node:
    return v.below * apply("expm1", rise) - (theta - 1) * rise


def _gumbel(theta: Node, u: Tails, v: Tails) -> Tails:
    return _from_below(_gumbel_below(theta, _gumbel_rise(theta, u, v), v))


def _gumbel_inverse(theta: Node, w: Tails, v: Tails) -> Node:
    """By Newton's method from above, where a concave function cannot be overshot. The start is
    within 4 of the root, and ten steps leave only rounding."""
    curved, straight = apply("log1p", w.below / v.below), w.below / (1 - theta + v.below)
    rise = where(straight - curved, curved, straight)
    for _ in range(10):
        gap = _gumbel_below(theta, rise, v) - w.below
        rise = apply("whole", rise + gap / (theta - 1 - v.below * exp(rise)))
    return log1mexp(v.below * exp(_log_expm1(theta * rise) / theta))


def _gumbel_survival(theta: Node, u: Tails, v: Tails) -> Node:
    return _survival_ratio(v.below * apply("expm1", _gumbel_rise(theta, u, v)) - u.below, u, v)


def _log_sinh_ratio(twice: Node) -> Node:
    """log(sinh(y) / y), of 2 y."""
    square, size = apply("whole", twice * twice / 4), where(twice, twice, -twice)
    series = 1 / 6 + square * (-1 / 180 + square * (1 / 2835 - square / 37800))
    return where(1e-3 - square, square * series, size / 2 + log1mexp(-size) - log(size))


def _frank_log_odds(theta: Node, u: Tails, v: Tails) -> Node:
    low, high = (_log_sinh_ratio(theta * exp(each)) for each in u)
    return apply("whole", theta * (0.5 - exp(v.below)) + u.below - u.above + low - high)


def _frank_density(theta: Node, u: Tails, v: Tails) -> Node:
    low, high = (each + _log_sinh_ratio(theta * exp(each)) for each in u)
    given = _frank(theta, u, v)
    return given.below + given.above - low - high + _log_sinh_ratio(theta)


def _frank(theta: Node, u: Tails, v: Tails) -> Tails:
    log_odds = _frank_log_odds(theta, u, v)
    return Tails(-_softplus(-log_odds), -_softplus(log_odds))


def _frank_inverse(theta: Node, w: Tails, v: Tails) -> Node:
    size = where(theta, theta, -theta) + 1e-100
    odds = w.below - w.above - theta * (0.5 - exp(v.below))
    share, rest = (
        _softplus(_log_expm1(size) - _softplus(size / 2 - side * odds)) / size for side in (1, -1)
    )
    return _above(share, rest)


def _frank_survival(theta: Node, u: Tails, v: Tails) -> Node:
    """Frank's copula is that of its own survivals: -log(1 - z) / theta, for the z here."""
    first, second, whole = (
        _log_sinh_ratio(theta * share) - theta * share / 2
        for share in (exp(u.above), exp(v.above), ONE)
    )
    log_ratio = apply("whole", first + second - whole)
    z = apply("whole", theta * exp(u.above + v.above + log_ratio))
    series = z * (1 / 2 + z * (5 / 24 + z / 8))
    return log_ratio + where(1e-6 - z * z, series, log(-apply("log1p", -z) / z))


def _fgm_tilt(theta: Node, v: Tails) -> Node:
    """1 + theta (1 - 2 v), as a sum of positive terms."""
    return apply("whole", (1 + theta) * exp(v.above) + (1 - theta) * exp(v.below))


def _fgm_density(theta: Node, u: Tails, v: Tails) -> Node:
    return log(exp(u.above) * _fgm_tilt(theta, v) + exp(u.below) * _fgm_tilt(-theta, v))


def _fgm(theta: Node, u: Tails, v: Tails) -> Tails:
    return Tails(
        u.below + log(exp(u.below) + exp(u.above) * _fgm_tilt(theta, v)),
        u.above + log(exp(u.above) + exp(u.below) * _fgm_tilt(-theta, v)),
    )


def _fgm_inverse(theta: Node, w: Tails, v: Tails) -> Node:
    up, down, below, above = _fgm_tilt(theta, v), _fgm_tilt(-theta, v), *map(exp, w)
    root = exp(log(up * up * above + down * down * below) / 2)
    return _above(2 * below / (up + root), 2 * above / (down + root))


def _fgm_survival(theta: Node, u: Tails, v: Tails) -> Node:
    return apply("log1p", theta * exp(u.below + v.below))


def _function(name: str, moved: Mapped) -> Mapped:
    theta: Mapped = apply(name, moved) if isinstance(moved, Node) else getattr(np, name)(moved)
    return theta


def _squared(least: float) -> Link:
    return Link(
        lambda t: least + t * t,
        lambda theta: np.sqrt(np.maximum(theta - least, 0)),
        _STRONGEST,
        lambda t: t,
    )


# Past this, Kendall's tau is over 0.98 in each, and the pairs all but lie on a curve.
_STRONGEST = 200.0
# Clayton's formulas divide by theta. Here its curvature still has nine digits.
LEAST_CLAYTON = 1e-7
_TANH = Link(lambda t: _function("tanh", t), np.arctanh, 1 - 1e-8)
_SINH = Link(lambda t: 4 * _function("sinh", t), lambda theta: np.arcsinh(theta / 4), _STRONGEST)
_SINE = Link(lambda t: _function("sin", t), np.arcsin, 1, lambda t: t % math.pi - math.pi / 2)
KINDS = {
    "gaussian": Kind(
        -1, 1, 0, _TANH, _gaussian_density, _gaussian, _gaussian_inverse, _gaussian_survival
    ),
    "clayton": Kind(
        0,
        _STRONGEST,
        0,
        _squared(LEAST_CLAYTON),
        _clayton_density,
        _clayton,
        _clayton_inverse,
        _clayton_survival,
    ),
    "frank": Kind(
        -_STRONGEST, _STRONGEST, 0, _SINH, _frank_density, _frank, _frank_inverse, _frank_survival
    ),
    "gumbel": Kind(
        1, _STRONGEST, 1, _squared(1), _gumbel_density, _gumbel, _gumbel_inverse, _gumbel_survival
    ),
    "fgm": Kind(-1, 1, 0, _SINE, _fgm_density, _fgm, _fgm_inverse, _fgm_survival),
}
