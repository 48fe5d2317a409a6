"""Tests of the family for samples that have no empirical CDF of independent values."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._arrays import Array
from .._data.batches import Batches
from .._data.rows import Rows, as_columns, at_risk, merged
from .._data.sample import Sample
from .._errors import InputError
from .._estimators.names import ML
from .._estimators.separated import as_supposed
from .._families.base import Distribution
from .._formulas.functions import special
from .._intervals.batches import Anova
from .._model.model import Population
from .._model.stages import Key
from .analysis import fit_work, given_work
from .goodness import SIMULATIONS, Test, as_test, gauge_step, goodness_of_fit, simulated_work

# The law of the statistic has all but stopped changing by these sizes.
_LARGEST_BATCH, _MOST_VALUES, _MOST_LEVELS = 100, 2000, 200
_FEWEST = 3
# In expected failures. A value that is rounded to its entry is not an impossible one.
_LEAST_EXPOSURE = 0.01


def check_family(
    population: Population, sample: Sample, key: Key, fit: Array | None
) -> Test | None:
    """The test that suits the sample. `fit` is its own by maximum likelihood, if that is known."""
    with np.errstate(all="ignore"):
        if isinstance(sample._design, Batches):
            return _within_batches(population, sample._rows, key)
        if sample._is_truncated:
            return _of_truncated(population, sample, key)
        if sample._is_of_trials:
            return _of_trials(population, sample, key)
    return goodness_of_fit(population, sample, key, fit)


def _anderson_darling(log_below: Array, log_above: Array, weights: Array) -> Array:
    """Of sorted rows that should be uniform, from the logarithms of their two tails."""
    total, twice = weights.sum(axis=0), 2 * np.cumsum(weights, axis=0) - weights
    terms = np.where(
        weights > 0, weights * (twice * log_below + (2 * total - twice) * log_above), 0
    )
    return np.asarray(-total - terms.sum(axis=0) / total)


def _within_batches(population: Population, rows: Rows, key: Key) -> Test | None:
    """Values less their batch's mean have one law, however much the batches differ."""
    own = Anova.of(population, rows)
    if own.freedom[1] < _FEWEST or not own.within[0] > 0:
        return None
    kept = np.flatnonzero(own.sizes > 1)
    sizes = np.minimum(own.sizes[kept], _LARGEST_BATCH).astype(np.intp)
    stride = -(-sizes.sum() // _MOST_VALUES)
    kept, sizes = kept[::stride], sizes[::stride]
    noise = np.random.default_rng(key).standard_normal((sizes.sum(), SIMULATIONS))
    x = np.repeat(own.means[kept], sizes, axis=0) + noise * own.within / own.freedom[1] ** 0.5
    if step := gauge_step(merged(rows.x, rows.seen, rows.below, rows.above)):
        in_logs = population.member._gaussian == "lognormal"
        x = rows.x[0] + step * np.round(((np.exp(x) if in_logs else x) - rows.x[0]) / step)
        x = np.log(x) if in_logs else x
    observed, simulated = map(_of_residuals, (own, Anova.in_turn(x, sizes)))
    found = as_test("Anderson-Darling within batches", observed[0], simulated)
    return found and replace(found, step=step)


def _of_residuals(anova: Anova) -> Array:
    sizes = np.repeat(anova.sizes, anova.sizes.astype(np.intp))
    spreads = np.sqrt((1 - 1 / sizes[sizes > 1, None]) / anova.freedom[1]) * anova.within
    scores = np.sort(anova.residuals[sizes > 1] / spreads, axis=0)
    log_tail = special().log_ndtr
    return _anderson_darling(log_tail(scores), log_tail(-scores), np.ones((len(scores), 1)))


def _of_truncated(population: Population, sample: Sample, key: Key) -> Test | None:
    if sample._seen < _FEWEST:
        return None
    if step := gauge_step(sample._rows):
        sample = Sample(
            sample.values, sample.censored, sample.counts, step, None, sample.truncated_below
        )
    found = _resampled("Anderson-Darling of exposures", _of_exposures, population, sample, key)
    return found and replace(found, step=step or sample.resolution)


def _of_exposures(fitted: Distribution, rows: Rows) -> Array:
    """Failures are uniform in the exposure: the fitted hazard, summed over the units at risk."""
    rows = replace(rows, x=rows.middle, high=None, is_sorted=False).in_order()
    x, seen, above = np.broadcast_arrays(*map(as_columns, (rows.x, rows.seen, rows.above)))
    gains = np.diff(-fitted._log_tails(x)[1], axis=0, prepend=0)
    exposure = np.cumsum(at_risk(seen, above) * gains, axis=0)
    # One more failure's worth keeps the last value off the end.
    shares = np.maximum(exposure, _LEAST_EXPOSURE) / (exposure[-1] + 1)
    return _anderson_darling(np.log(shares), np.log1p(-shares), seen)


def _of_trials(population: Population, sample: Sample, key: Key) -> Test | None:
    """A staircase gathers at too few levels to say anything of the family."""
    rows = sample._rows
    is_mixed = rows.below.any() and rows.above.any()
    if sample._design or not (is_mixed and len(population.free) < len(rows.x) <= _MOST_LEVELS):
        return None
    return _resampled("deviance", _deviance, population, sample, key)


def _deviance(fitted: Distribution, rows: Rows) -> Array:
    x, below, above = map(as_columns, (rows.x, rows.below, rows.above))
    terms = (
        np.where(count > 0, count * (np.log(count / (below + above)) - log_chance), 0)
        for count, log_chance in zip((below, above), fitted._log_tails(x), strict=True)
    )
    return np.asarray(2 * np.sum([*terms], axis=(0, 1)))


def _resampled(
    name: str,
    statistic: Callable[[Distribution, Rows], Array],
    population: Population,
    sample: Sample,
    key: Key,
) -> Test | None:
    work = given_work([population], [sample])
    try:
        fit = fit_work(work, ML)[0].coordinates
    except InputError:
        return None
    # The law of a deviance depends on the counts, and those cost nothing to draw in full.
    drawn = simulated_work(work, fit, key, *[len(sample)] * sample._is_of_trials)
    (observed,), (simulated,) = work.samples, drawn.samples
    assert observed is not None and simulated is not None
    refits, member = ML._fit(as_supposed(drawn)).coordinates[:, 0], population.member
    others = statistic(member._at(refits), simulated)[np.isfinite(refits).all(axis=0)]
    return as_test(name, statistic(member._at(fit[:, 0]), observed)[0], others)
