"""Basis values as the Composite Materials Handbook, CMH-17-1G, computes them.

The methods and the table of ranks are as the R package cmstatr gives them from the handbook.
"""

import math

import numpy as np

from .._arrays import Array
from .._errors import AccuracyError, InputError
from .._families.base import Distribution
from .._formulas.functions import special
from .._intervals.batches import Anova
from .._intervals.exact import tolerance_factor

# Table 8.5.14: the rank that goes with the smallest value in a B-basis, for n from 2 to 28.
_B_RANKS = (2, 3, 4, 4, 5, 5, 6, 6, 6, 7, 7, 7, 8, 8, 8, 8, 9, 9, 10, 10, 10, *[11] * 5, 12)

# For the B- and A-basis of a normal sample, the factor is a + exp(b - c log n + d / n).
_FACTORS = {(0.9, 0.95): (1.282, 0.958, 0.520, 3.19), (0.99, 0.95): (2.326, 1.34, 0.522, 3.87)}
# The Weibull's factor has the same form, with n less the last number under d.
_WEIBULL_FACTORS = {
    (0.9, 0.95): (3.803, 1.79, 0.516, 5.1, 1),
    (0.99, 0.95): (6.649, 2.55, 0.526, 4.76, 0),
}
# Under this size those formulas are too rough, and the handbook's tables of exact factors apply.
_FORMULA_FROM = 16


def _tolerance_factor(n: int, share: float, level: float) -> float:
    return tolerance_factor(n, n - 1, special().ndtri(share), level)


def by_normal(n: int, mean: float, sd: float, share: float, level: float) -> float:
    if n < _FORMULA_FROM or (share, level) not in _FACTORS:
        return mean - sd * _tolerance_factor(n, share, level)
    a, b, c, d = _FACTORS[share, level]
    return mean - sd * (a + math.exp(b - c * math.log(n) + d / n))


def by_weibull(n: int, fitted: Distribution, share: float, level: float) -> float | None:
    """None where the handbook's factor is the exact one, as our own allowable has it."""
    if n < _FORMULA_FROM or (share, level) not in _WEIBULL_FACTORS:
        return None
    a, b, c, d, less = _WEIBULL_FACTORS[share, level]
    factor = a + math.exp(b - c * math.log(n) + d / (n - less))
    return float(fitted.isf(share)) * math.exp(-factor / (fitted._parameters()["shape"] * n**0.5))


def by_anova(anova: Anova, share: float, level: float) -> float:
    """Vangel's (1992) factor lies between those for all the values and for the batches alone."""
    sizes, means, (between, within) = anova.sizes, anova.means[:, 0], anova.freedom
    total, mean = int(sizes.sum()), float(np.average(means, weights=sizes))
    # The roots of the two mean squares.
    of_batches = float(np.hypot.reduce(np.sqrt(sizes) * (means - mean))) / math.sqrt(between)
    of_values = float(anova.within[0]) / math.sqrt(max(within, 1))
    size = (total - sizes @ sizes / total) / between
    pooled, apart = (_tolerance_factor(n, share, level) for n in (total, len(sizes)))
    if not within:
        return mean - pooled * of_batches
    rest, root = math.sqrt(size - 1) * of_values, math.sqrt(size)
    # Batches that agree better than chance count as agreeing just that well.
    weight = max(of_batches / math.hypot(of_batches, rest), 1 / root)
    factor = (pooled - apart / root + (apart - pooled) * weight) / (1 - 1 / root)
    return mean - factor * math.hypot(of_batches, rest) / root


def by_hanson_koopmans(ordered: Array, share: float, level: float) -> float:
    """From the smallest value and one more, for a sample too small for an order statistic."""
    n, is_b_basis = len(ordered), (share, level) == (0.9, 0.95)
    if ordered[0] <= 0:
        raise InputError(f"the Hanson-Koopmans method needs positive values, got {ordered[0]:g}")
    rank = _B_RANKS[n - 2] if is_b_basis and n > 1 else n
    least, other = float(ordered[0]), float(ordered[rank - 1])
    if least == other:
        raise InputError(
            "the Hanson-Koopmans method extrapolates from two values that differ, but the "
            f"smallest and that of rank {rank} are both {least:g}"
        )
    power = hanson_koopmans_power(n, rank, share, level)
    # The handbook's B-basis takes it from a table with three decimals.
    return float(other * (least / other) ** (round(power, 3) if is_b_basis else power))


def hanson_koopmans_power(n: int, rank: int, share: float, level: float) -> float:
    """The k at which U(rank) (U(1) / U(rank))^k is under 1 - share with the chance `level`.

    The U are uniform order statistics: the worst case among log-concave CDFs (Vangel, 1994).
    """
    from scipy.integrate import quad
    from scipy.optimize import brentq

    tail, beta = 1 - share, (rank, n - rank + 1)
    start = float(special().betainc(*beta, tail))

    def excess(log_power: float) -> float:
        def holds(chance: float) -> float:
            # Given U(rank), the ratio is the least of rank - 1 uniforms.
            ratio = (tail / special().betaincinv(*beta, chance)) ** math.exp(-log_power)
            return float(1 - (1 - min(ratio, 1.0)) ** (rank - 1))

        return float(start + quad(holds, start, 1, epsabs=1e-11, full_output=True)[0] - level)

    if not excess(0.0) < 0 < excess(30.0):
        raise AccuracyError("the Hanson-Koopmans factor could not be found for this proportion")
    return math.exp(brentq(excess, 0.0, 30.0, xtol=1e-10))
