"""Tests of the model. P-values come from simulating the fit and fitting again."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from .._arrays import Array, Flags
from .._data.designs import LifeTest
from .._data.inferred import Observed
from .._data.rows import Rows
from .._data.sample import Sample
from .._estimators.fitting import fit
from .._estimators.optimised import ML
from .._estimators.supposing import as_supposed
from .._formulas.functions import special
from .._intervals.surface import Likelihood
from .._model.datasets import Datasets
from .._model.drawing import Draws
from .._model.model import Model
from .._model.populations import Population
from .._runtime.stages import EVENTFUL
from .analysis import given_data

Measured = TypeVar("Measured")

# P-values then come in steps of 0.001, the least at which a warning is given.
SIMULATIONS = 999
# With fewer, no p-value could reach 0.01.
_FEWEST_USABLE = 100
# The statistic's null distribution has all but stopped changing by 100 failures.
_ENOUGH_FAILURES = 100
# With this many failures in every sample, the likelihood ratio is near enough chi-squared.
_CHI_SQUARED_FROM = 50


@dataclass(frozen=True)
class Test:
    """A small `p_value` speaks against the model. `step` is that of the gauge, if one was found."""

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
    return not (sample._seen < 3 or is_selected or rows.below.any() or overlaps)


@dataclass(frozen=True)
class Resampled(Generic[Measured]):
    """What was measured of a sample at its fit, and of samples like it at theirs."""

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
    """Of one sample, with resamples of up to so many `failures`. Ties are taken as rounding."""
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
    return data.under(data.model.shrunk(failures)).resample("test", Draws(0, SIMULATIONS, theta))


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
