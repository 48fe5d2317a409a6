"""The test of a family that suits each form of sample."""

from dataclasses import replace

import numpy as np

from .._arrays import Array
from .._data.batches import Batches
from .._data.inferred import PassOrFail
from .._data.rows import Rows, as_columns, at_risk, merged
from .._data.sample import Sample
from .._formulas.functions import special
from .._intervals.batches import Anova
from .._model.datasets import Datasets
from .._model.populations import Population
from .._runtime.stages import Key
from .distances import Distances
from .goodness import SIMULATIONS, Test, as_test, gauge_step, is_testable, resampled

# The law of the statistic has all but stopped changing by these sizes.
_LARGEST_BATCH, _MOST_VALUES, _MOST_LEVELS = 100, 2000, 200
_FEWEST = 3
# In expected failures. A value that is rounded to its entry is not an impossible one.
_LEAST_EXPOSURE = 0.01


@np.errstate(all="ignore")
def check_family(data: Datasets, sample: Sample) -> Test | None:
    """Of one sample. A staircase gathers at too few levels to say anything of the family."""
    (population,), design, rows = data.model.populations, sample._design, sample._rows
    if isinstance(design, Batches):
        return _within_batches(population, rows, data.key)
    if not population.free:
        return None
    if isinstance(design, PassOrFail):
        is_mixed = rows.below.any() and rows.above.any()
        if not (is_mixed and len(population.free) < len(rows.x) <= _MOST_LEVELS):
            return None
        # The law of a deviance depends on the counts, and those cost nothing to draw in full.
        deviances = resampled(data, sample, _deviance, len(sample))
        return deviances.test("deviance", np.asarray) if deviances else None
    if design._is_truncated and sample._seen >= _FEWEST:
        name, distances = "Anderson-Darling of exposures", resampled(data, sample, _of_exposures)
    elif is_testable(sample):
        name, distances = "Anderson-Darling", resampled(data, sample, Distances.of)
    else:
        return None
    return distances.test(name, Distances.anderson_darling) if distances else None


def _within_batches(population: Population, rows: Rows, key: Key) -> Test | None:
    """Values less their batch's mean have one law, however much the batches differ."""
    anova = Anova.of(population, rows)
    if anova.freedom[1] < _FEWEST or not anova.within[0] > 0:
        return None
    kept = np.flatnonzero(anova.sizes > 1)
    sizes = np.minimum(anova.sizes[kept], _LARGEST_BATCH).astype(np.intp)
    stride = -(-sizes.sum() // _MOST_VALUES)
    kept, sizes = kept[::stride], sizes[::stride]
    noise = np.random.default_rng(key).standard_normal((sizes.sum(), SIMULATIONS))
    x = np.repeat(anova.means[kept], sizes, axis=0) + noise * anova.within / anova.freedom[1] ** 0.5
    if step := gauge_step(merged(rows.x, rows.seen, rows.below, rows.above)):
        in_logs = population.facts.gaussian == "lognormal"
        x = rows.x[0] + step * np.round(((np.exp(x) if in_logs else x) - rows.x[0]) / step)
        x = np.log(x) if in_logs else x
    observed, simulated = map(_of_residuals, (anova, Anova.in_turn(x, sizes)))
    return as_test("Anderson-Darling within batches", observed[0], simulated, step)


def _of_residuals(anova: Anova) -> Array:
    sizes = np.repeat(anova.sizes, anova.sizes.astype(np.intp))
    spreads = np.sqrt((1 - 1 / sizes[sizes > 1, None]) / anova.freedom[1]) * anova.within
    scores = np.sort(anova.residuals[sizes > 1] / spreads, axis=0)
    tails = special().log_ndtr(scores), special().log_ndtr(-scores)
    return Distances.of_uniforms(*tails, np.ones((len(scores), 1))).anderson_darling()


def _of_exposures(population: Population, coordinates: Array, rows: Rows) -> Distances:
    """Failures are uniform in the exposure: the fitted hazard, summed over the units at risk."""
    rows = replace(rows, x=rows.middle, high=None, is_sorted=False).in_order()
    x, seen, above = np.broadcast_arrays(*map(as_columns, (rows.x, rows.seen, rows.above)))
    gains = np.diff(-population.member._at(coordinates)._log_tails(x)[1], axis=0, prepend=0)
    exposure = np.cumsum(at_risk(seen, above) * gains, axis=0)
    # One more failure's worth keeps the last value off the end.
    shares = np.maximum(exposure, _LEAST_EXPOSURE) / (exposure[-1] + 1)
    return Distances.of_uniforms(np.log(shares), np.log1p(-shares), seen)


def _deviance(population: Population, coordinates: Array, rows: Rows) -> Array:
    fitted = population.member._at(coordinates)
    x, below, above = map(as_columns, (rows.x, rows.below, rows.above))
    terms = (
        np.where(count > 0, count * (np.log(count / (below + above)) - log_chance), 0)
        for count, log_chance in zip((below, above), fitted._log_tails(x), strict=True)
    )
    return np.asarray(2 * np.sum([*terms], axis=(0, 1)))
