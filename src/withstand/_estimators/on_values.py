"""The moment and percentile estimators of a rate, where T is no power and they have no formula."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from .._arrays import Array, Values, chebyshev_series
from .._data.rows import as_columns
from .._families.base import Distribution
from .._families.facts import RateTransform
from .._families.form import LEVEL, X
from .._formulas.evaluate import evaluate
from .._formulas.functions import derivative
from .._formulas.graph import Node, apply, symbol
from .._formulas.program import Formulas
from .._model.datasets import Datasets
from .._runtime.stages import FLAT, IN_LOGS, Goal, Term
from .on_test import log_total, sum_over
from .positions import exponential_quantiles
from .root import falling_root

# The log rate is a smooth function of log T(mean). Each piece of that is a Chebyshev series.
_PIECE_WIDTH, _DEGREE, _TOLERANCE = 0.5, 13, 1e-11
# The last step is taken, so the error left is about its square.
_GOAL = Goal(math.inf, 1e-6)
_UNIT = symbol("#unit")


def _transform(member: Distribution) -> RateTransform:
    return member._at(member._coordinates())._rate_transform


def mean_rule(transform: RateTransform) -> tuple[Array, Array]:
    """Nodes and weights for E[X], the integral of T^-1(t / rate) exp(-t): trapezoids in log t."""
    if transform.has_own_loops:
        # x grows as t^power, which narrows the integrand and moves its end out.
        power = 1 / transform.shape
        step, low, high = min(0.25, 0.6 / math.sqrt(1 + power)), -34.0, math.log(40 + 3 * power)
    else:
        # Nothing is known of this T, so the rule is finer and wider.
        step, low, high = 0.125, -60.0, math.log(400)
    t = np.exp(np.arange(low, high + step, step))
    return t, step * t * np.exp(-t)


def missing_mean(family: Distribution, rate_is_known: bool) -> str | None:
    """Why the method of moments does not apply, if it does not."""
    transform = family._rate_transform
    if transform.is_power and transform.falls and transform.shape <= 1:
        return (
            "needs a finite mean, and a Frechet distribution has one only for shape > 1, got "
            f"shape={transform.shape:g}"
        )
    if rate_is_known and transform.exists and not transform.has_own_loops:
        with np.errstate(all="ignore"):
            if np.isnan(_mean(_transform(family), np.array(family._coordinates()[:1]))[0]):
                return (
                    f"needs a finite mean, and that of {family!r} does not exist or has too heavy "
                    "a tail to compute"
                )
    return None


def _mean(transform: RateTransform, log_rate: Array) -> Array:
    """NaN where the rule's last nodes still matter."""
    t, weights = mean_rule(transform)
    terms = transform.inverse_of_log(np.log(t) - log_rate[:, None]) * weights
    complete = np.abs(terms[:, [0, -1]]).sum(axis=1) < 1e-12 * np.abs(terms).sum(axis=1)
    return np.where(complete, terms.sum(axis=1), np.nan)


def _log_rate_with_mean(transform: RateTransform, mean: Array) -> Array:
    sign = 1 if transform.rises else -1

    def excess(log_rate: Array) -> Array:
        # Too low a rate is what makes a mean infinite.
        gap = sign * (_mean(transform, log_rate) - mean)
        return np.where(np.isnan(gap), np.inf, gap)

    return falling_root(excess, -transform.log_at(mean))


@lru_cache(maxsize=1024)
def _piece(member: Distribution, index: float) -> Array:
    """The series within a piece, or NaN if it does not converge."""
    transform = _transform(member)

    def log_rates(places: Array) -> Array:
        means = transform.inverse_of_log(_PIECE_WIDTH * (index + places / 2))
        return _log_rate_with_mean(transform, means)

    series = chebyshev_series(log_rates, _DEGREE + 1)
    return np.where(np.abs(series[-2:]).sum() < _TOLERANCE, series, np.nan)


def by_moments(data: Datasets) -> Array:
    """The log rates at which the mean is each sample's."""
    member, (rows,), which = data.model.sampled[0].member, data.samples, np.arange(data.columns)
    transform, at = _transform(member), np.array(member._coordinates())[:, None]
    mean = sum_over(data.backend, member._form, X, rows, rows.seen / rows.failures, at, which)
    log_rate, place = np.full(len(mean), np.nan), transform.log_at(mean) / _PIECE_WIDTH
    indices = np.rint(place)
    # One sample would not repay a table.
    for index in () if data.is_given else np.unique(indices[np.isfinite(indices)]):
        inside = indices == index
        log_rate[inside] = chebyshev.chebval(2 * (place[inside] - index), _piece(member, index))
    if (missing := np.isnan(log_rate)).any():
        log_rate[missing] = _log_rate_with_mean(transform, mean[missing])
    return log_rate


@dataclass(frozen=True)
class _Inverse:
    """x at log T. A graph orders its nodes by their text, which is the same in every process."""

    member: Distribution

    def __call__(self, log_t: Values) -> Array:
        return _transform(self.member).inverse_of_log(log_t)


def _quantile(member: Distribution) -> Node:
    """x at LEVEL. Without a formula it is a call to Python, in which only the rate can move."""
    form = member._form
    if form.quantile is not None:
        return form.quantile
    return apply("python", LEVEL - symbol(form.parameters[0]), data=_Inverse(member))


@lru_cache(maxsize=256)
def _squared_distance(quantile: Node, rate: str, known: tuple[str, ...]) -> Formulas:
    """Minus half of it, and its derivatives. Each factor is in the unit, so that none overflows."""
    first = derivative(quantile, rate)
    parts = X - quantile, first, derivative(first, rate)
    gap, slope, bend = (apply("whole", each / _UNIT) for each in parts)
    outputs = -gap * gap / 2, gap * slope, gap * bend - slope * slope
    return Formulas(outputs, (X.data, LEVEL.data), (*known, _UNIT.data), (rate,))


def by_percentiles(data: Datasets, offset: float) -> Array:
    """The log rates at which the quantiles are nearest to each sample's values."""
    (population,), (rows,) = data.model.sampled, data.samples
    transform, quantile = _transform(population.member), _quantile(population.member)
    (rate,), known, x = population.free, population.known, as_columns(rows.expanded())
    levels = np.log(exponential_quantiles(len(x), offset, transform.rises))
    # In a heavy tail the largest value decides, and the likeliest rate can be far off.
    log_t = transform.log_at(x[[0, -1]])
    likeliest = math.log(len(x)) - log_total(data.backend, population, rows)[0]
    starts = np.vstack([likeliest, levels[[0, -1], None] - log_t])
    # The search's tolerances assume a curvature of about one or more.
    (slopes,) = evaluate([derivative(quantile, rate)], known | {rate: 0.0, LEVEL.data: log_t})
    unit = np.abs(np.broadcast_to(slopes, log_t.shape)).max(axis=0)
    fixed = np.array(np.broadcast_arrays(*known.values(), unit))
    term = Term(_squared_distance(quantile, rate, (*known,)), (x, levels), None, fixed, (0,))
    ends = data.backend.climb([term], [IN_LOGS], starts[:, None], np.arange(x.shape[1]), _GOAL)
    return np.where(ends.outcome < FLAT, ends.at[0], np.nan)
