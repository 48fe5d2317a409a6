"""Basis values as the Composite Materials Handbook, CMH-17-1G, computes them.

Its flow of tests chooses the method. The order of those, the methods and the constants are as the
R package cmstatr gives them from the handbook.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._cautions import Caution
from .._checks import own_warnings
from .._data.batches import BATCH
from .._data.rows import Rows
from .._errors import AccuracyError, InputError
from .._families.base import Distribution
from .._formulas.functions import special
from .._intervals.batches import Anova
from .._intervals.exact import tolerance_factor
from .distances import Distances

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

FAMILIES = "normal", "weibull", "lognormal"
_LEVEL, _LEVEL_OF_BATCHES = 0.05, 0.025
_BATCHES_FOR_ANOVA, _MOST_OUTLIERS = 5, 5
# The observed significance level is the logistic function of -(a + b log z + c z).
_OF_NORMAL, _OF_WEIBULL = (-0.48, 0.78, 4.58), (-0.10, 1.24, 4.48)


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


class Flow(NamedTuple):
    """`method` is "ANOVA", one of the FAMILIES, or "nonparametric"."""

    method: str
    cautions: list[Caution]


def follow_flow(rows: Rows, first: str) -> Flow:
    """Of a complete sample, in batches or not. The family that is `first` is tried first."""
    values, labels = rows.expanded(), rows.named.get(BATCH, np.zeros(0))
    batches = [values[labels == label] for label in np.unique(labels)]
    if batches and _batches_differ(batches):
        return Flow("ANOVA", [*outlier_cautions([*batches, values]), *_against_anova(batches)])
    cautions = outlier_cautions([*batches, values])
    order = dict.fromkeys((first, *FAMILIES))
    method = next((each for each in order if _allows(each, values)), "nonparametric")
    if method != first:
        text = f"The handbook's test rejects the {first} family, so its figure is the {method} one."
        cautions.append(Caution("handbook-method", text))
    return Flow(method, cautions)


def outlier_cautions(groups: Sequence[Array]) -> list[Caution]:
    """One for each value that stands out in any of the groups."""
    outliers = dict.fromkeys(x for each in groups for x in _by_normed_residual(each))
    return [
        Caution(
            "handbook-outlier",
            f"By the composites handbook's test, {x:.6g} is an outlier. It is kept in every "
            "figure. Leave it out only if you find its cause.",
        )
        for x in [*outliers][:_MOST_OUTLIERS]
    ]


def _by_normed_residual(values: Array) -> Iterator[float]:
    """The test of the maximum normed residual, repeated without each outlier that it finds."""
    for _ in range(_MOST_OUTLIERS):
        if (n := len(values)) < 3 or not np.ptp(values):
            return
        residuals = np.abs(values - values.mean()) / values.std(ddof=1)
        t = special().stdtrit(n - 2, 1 - _LEVEL / (2 * n))
        if residuals.max() <= (n - 1) * t / math.sqrt(n * (n - 2 + t * t)):
            return
        yield float(values[residuals.argmax()])
        values = np.delete(values, residuals.argmax())


def _batches_differ(batches: Sequence[Array]) -> bool:
    from scipy.stats import anderson_ksamp

    # Single values say nothing of their batches, and ANOVA then pools them too.
    if max(map(len, batches)) == 1 or sum(map(len, batches)) < 4:
        return True
    # SciPy warns of a p-value that is past the end of its table.
    with own_warnings():
        return bool(anderson_ksamp(batches).pvalue <= _LEVEL_OF_BATCHES)


def _against_anova(batches: Sequence[Array]) -> Iterator[Caution]:
    from scipy.stats import levene

    with own_warnings():
        p_value = levene(*batches, center="median").pvalue
    if p_value <= _LEVEL:
        yield Caution(
            "handbook-method",
            "The handbook's ANOVA takes the batches to have one variance, and Levene's test "
            f"rejects that (p = {p_value:.2g}).",
        )
    if len(batches) < _BATCHES_FOR_ANOVA:
        yield Caution(
            "handbook-method",
            f"The handbook's ANOVA is meant for {_BATCHES_FOR_ANOVA} batches or more, and there "
            f"are {len(batches)}.",
        )


def _allows(family: str, values: Array) -> bool:
    """By the Anderson-Darling test, which needs four values."""
    from scipy.stats import gumbel_l, norm

    if family != "normal" and values.min() <= 0:
        return False
    if (n := len(values)) < 4:
        return True
    x = np.sort(values if family == "normal" else np.log(values))
    x = (x - x.mean()) / x.std(ddof=1)
    if family == "weibull":
        law, factor, (a, b, c) = gumbel_l(*gumbel_l.fit(x)), 1 + 0.2 / math.sqrt(n), _OF_WEIBULL
    else:
        law, factor, (a, b, c) = norm, 1 + 4 / n - 25 / n**2, _OF_NORMAL
    z = factor * Distances.of_uniforms(law.logcdf(x), law.logsf(x), np.ones(n)).anderson_darling()
    return bool(special().expit(-(a + b * math.log(z) + c * z)) > _LEVEL)
