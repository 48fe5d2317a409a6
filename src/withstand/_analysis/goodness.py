"""Tests of the family and of a common shape, with p-values by a parametric bootstrap."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from .._arrays import Array, Flags
from .._data.batches import Batches
from .._data.designs import LifeTest
from .._data.inferred import Observed, PassOrFail
from .._data.rows import Rows, as_columns, at_risk, merged
from .._data.sample import Sample
from .._estimators.fitting import fit
from .._estimators.optimised import ML
from .._estimators.supposing import as_supposed
from .._formulas.functions import special
from .._intervals.batches import Anova
from .._intervals.surface import Likelihood
from .._model.datasets import Datasets
from .._model.model import Model
from .._model.populations import Population
from .._runtime.stages import EVENTFUL, Draws, Key
from .analysis import given_data
from .distances import Distances

Measured = TypeVar("Measured")

# P-values then come in steps of 0.001, the least at which a warning is given.
SIMULATIONS = 999
# With fewer, no p-value could reach 0.01.
_FEWEST_USABLE = 100
# The statistic's null distribution has all but stopped changing by 100 failures.
_ENOUGH_FAILURES = 100
# With this many failures in every sample, the likelihood ratio is near enough chi-squared.
_CHI_SQUARED_FROM = 50

# The law of the statistic has all but stopped changing by these sizes.
_LARGEST_BATCH, _MOST_VALUES, _MOST_LEVELS = 100, 2000, 200
_FEWEST = 3  # failures or degrees of freedom, for any test
# In expected failures. A value that is rounded to its entry is not an impossible one.
_LEAST_EXPOSURE = 0.01


@dataclass(frozen=True)
class Test:
    """A test of the model: a fit's `goodness`, or an estimate's `common_shape_test`.

    Attributes
    ----------
    name : str
        Which test was made.
    statistic, p_value : float
        A small p-value speaks against the model.
    step : float or None
        The step of the gauge, if one was found.
    """

    name: str
    statistic: float
    p_value: float
    step: float | None = None

    def _to_dict(self) -> dict[str, object]:
        return asdict(self) | ({} if np.isfinite(self.statistic) else {"statistic": None})


def gauge_step(rows: Rows) -> float | None:
    """The step that tied values were rounded to. Without ties, or with ones that are slight
    beside the sample's own noise, rounding does not show."""
    x = rows.x[rows.seen > 0]
    if rows.high is not None or rows.seen.max() < max(2, 0.01 * len(x) ** 0.5) or len(x) < 2:
        return None
    gaps = np.diff(x)
    for step in gaps.min() / np.arange(1, 11):
        # Converted units leave a gauge's steps a little uneven.
        if np.abs(gaps / step - np.round(gaps / step)).max() < 0.05:
            return float(f"{gaps.sum() / np.round(gaps / step).sum():.9g}")
    return None


def is_testable(sample: Sample) -> bool:
    rows = sample._rows
    overlaps = False
    if rows.high is not None:
        lows, highs = rows.x[rows.seen > 0], rows.high[rows.seen > 0]
        overlaps = bool((lows[1:] < highs[:-1] - 0.11 * (highs - lows)[1:]).any())
    is_selected = type(sample._design) not in (LifeTest, Observed)
    return not (sample._seen < _FEWEST or is_selected or rows.below.any() or overlaps)


@dataclass(frozen=True)
class Resampled(Generic[Measured]):
    """A measure of the sample under its fit, and of simulated samples under their refits."""

    observed: Measured
    simulated: Measured
    are_fitted: Flags  # of the simulated
    step: float | None

    @np.errstate(all="ignore")
    def test(self, name: str, statistic: Callable[[Measured], Array]) -> Test | None:
        simulated = statistic(self.simulated)[self.are_fitted]
        return as_test(name, statistic(self.observed)[0], simulated, self.step)


@np.errstate(all="ignore")
def resampled(
    data: Datasets,
    sample: Sample,
    measure: Callable[[Population, Array, Rows], Measured],
    failures: int = _ENOUGH_FAILURES,
) -> Resampled[Measured] | None:
    """A parametric bootstrap with up to this many `failures`. Ties are taken as rounding."""
    if step := gauge_step(sample._rows):
        given = sample.values, sample.censored, sample.counts, step, None, sample.truncated_below
        data = given_data(data.model, dict.fromkeys(data.model.numbers, Sample(*given)), data.key)
    if not (fits := fit(data, ML)).exists[0]:
        return None
    (population,), drawn = data.model.sampled, _simulated(data, fits.theta, failures)
    refits = fit(as_supposed(drawn)[0] if sample._is_of_trials else drawn, ML)
    observed = measure(population, data.model.coordinates(fits.theta)[:, 0], data.samples[0])
    simulated = measure(population, data.model.coordinates(refits.theta)[:, 0], drawn.samples[0])
    return Resampled(observed, simulated, refits.exists, step or sample.resolution)


def _simulated(data: Datasets, theta: Array, failures: int) -> Datasets:
    return data.under(data.model.shrunk(failures)).resample("test", Draws.of(0, SIMULATIONS, theta))


@np.errstate(all="ignore")
def common_shape_test(data: Datasets) -> Test | None:
    """The likelihood ratio of separate shapes to a common one."""

    def with_shapes(model: Model, are_common: bool) -> Model:
        populations = []
        for population in model.sampled:
            labels = dict(zip(population.free, population.labels, strict=True))
            shape = "shape" if are_common else f"{population.name}.shape"
            labels[str(population.facts.shape)] = shape
            populations.append(replace(population, labels=tuple(labels.values())))
        return model.replacing(populations)

    def ratio(common: Datasets) -> Array:
        which, peaks = np.arange(common.columns), []
        for model in with_shapes(common.model, False), common.model:
            likelihood = Likelihood.of(common.under(model))
            start = model.theta_from(common.model, fits.theta) + np.zeros(len(which))
            top = likelihood.top(likelihood.point(start, which), which)
            peaks.append(np.where(top.outcome <= EVENTFUL, top.value, np.nan))
        return np.asarray(np.maximum(2 * (peaks[0] - peaks[1]), 0))

    data = data.under(with_shapes(data.model, True))
    if not (fits := fit(data, ML)).exists[0] or np.isnan(statistic := float(ratio(data)[0])):
        return None
    if min(rows.failures for rows in data.samples) >= _CHI_SQUARED_FROM:
        p_value = float(special().chdtrc(len(data.samples) - 1, statistic))
        return Test("likelihood ratio", statistic, p_value)
    simulated = ratio(_simulated(data, fits.theta, _ENOUGH_FAILURES))
    return as_test("likelihood ratio", statistic, simulated)


def as_test(
    name: str, statistic: float, simulated: Array, step: float | None = None
) -> Test | None:
    simulated = simulated[~np.isnan(simulated)]
    if len(simulated) < _FEWEST_USABLE or np.isnan(statistic):
        return None
    as_large = (simulated >= statistic * (1 - 1e-9)).sum()
    return Test(name, float(statistic), float((1 + as_large) / (1 + len(simulated))), step)


@np.errstate(all="ignore")
def check_family(data: Datasets, sample: Sample) -> Test | None:
    """The goodness-of-fit test that suits the sample. Some, as a staircase, have none."""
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
    """Tests the residuals about the batch means, whose law is free of the batch effects."""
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
