"""Tests of the model. P-values come from simulating the fit and fitting again."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Flags
from .._data.inferred import shrunk
from .._data.rows import Rows
from .._data.sample import Sample
from .._errors import InputError
from .._estimators.base import SampleBatch
from .._estimators.names import ML
from .._formulas.functions import special
from .._intervals.surface import Likelihood
from .._model.model import Fitting, Population
from .._model.stages import EVENTFUL, Key
from .._runtime.road import drawn_work
from .._runtime.sampling import Draws, Sampling
from .analysis import fit_work, given_work
from .distances import Distances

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

    def _to_dict(self) -> dict[str, Any]:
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
    overlaps = (
        rows.high is not None
        and (
            rows.x[rows.seen > 0][1:]
            < rows.high[rows.seen > 0][:-1] - 0.11 * (rows.high - rows.x)[rows.seen > 0][1:]
        ).any()
    )
    is_selected = sample._design or sample._is_truncated
    return not (sample._seen < 3 or is_selected or rows.below.any() or overlaps)


class Resampled(NamedTuple):
    """The distances of a sample from its fit, and of samples like it from theirs."""

    observed: Distances
    simulated: Distances
    are_fitted: Flags  # of the simulated
    step: float | None

    def test(self, name: str, statistic: Callable[[Distances], Array]) -> Test | None:
        with np.errstate(all="ignore"):
            found = as_test(
                name, statistic(self.observed)[0], statistic(self.simulated)[self.are_fitted]
            )
        return found and replace(found, step=self.step)


def resampled(
    population: Population,
    sample: Sample,
    key: Key,
    fit: Array | None = None,
    failures: int = _ENOUGH_FAILURES,
) -> Resampled | None:
    """One sample at its own ML `fit`, with resamples of up to so many `failures`. None if it
    cannot be tested."""
    step = gauge_step(sample._rows) if is_testable(sample) else None
    if step:
        sample, fit = Sample(sample.values, sample.censored, sample.counts, step), None
    if not is_testable(sample) or not population.free:
        return None
    work = given_work([population], [sample])
    with np.errstate(all="ignore"):
        try:
            fit = fit_work(work, ML)[0].coordinates if fit is None else fit
        except InputError:
            return None
        drawn = simulated_work(work, fit, key, failures)
        (observed,), (simulated,) = work.samples, drawn.samples
        assert observed is not None and simulated is not None
        refits = ML._fit(drawn).coordinates[:, 0]
        return Resampled(
            Distances.of(population, fit[:, 0], observed),
            Distances.of(population, refits, simulated),
            np.asarray(np.isfinite(refits).all(axis=0)),
            step or sample.resolution,
        )


def goodness_of_fit(
    population: Population, sample: Sample, key: Key, fit: Array | None = None
) -> Test | None:
    found = resampled(population, sample, key, fit)
    return found and found.test("Anderson-Darling", Distances.anderson_darling)


def common_shape_test(
    populations: Sequence[Population], samples: Sequence[Sample | None], key: Key
) -> Test | None:
    """The likelihood ratio of separate shapes to a common one."""

    def labelled(each: Population, is_common: bool) -> Population:
        own = "shape" if is_common else f"{each.name}.shape"
        pairs = zip(each.free, each.labels, strict=True)
        return replace(
            each,
            labels=tuple(own if name == each.member._naming.shape else old for name, old in pairs),
        )

    def peak(work: SampleBatch, start: Array) -> Array:
        likelihood, which = (
            Likelihood(work.stages, work.fitting, work.samples),
            np.arange(work.columns),
        )
        top = likelihood.top(likelihood.point(start + np.zeros(len(which)), which), which)
        return np.where(top.outcome <= EVENTFUL, top.value, np.nan)

    common = given_work([labelled(each, True) for each in populations], samples)
    apart = replace(common, fitting=Fitting(tuple(labelled(each, False) for each in populations)))
    with np.errstate(all="ignore"):
        try:
            fit = fit_work(common, ML)[0].coordinates
        except InputError:
            return None
        if np.isnan(
            statistic := float(np.maximum(2 * (peak(apart, fit) - peak(common, fit)), 0)[0])
        ):
            return None
        if min(rows.failures for rows in common.samples if rows) >= _CHI_SQUARED_FROM:
            return Test(
                "likelihood ratio", statistic, float(special().chdtrc(len(samples) - 1, statistic))
            )
        drawn = simulated_work(common, fit, key)
        gains = peak(replace(drawn, fitting=apart.fitting), fit) - peak(drawn, fit)
        return as_test("likelihood ratio", statistic, np.maximum(2 * gains, 0))


def simulated_work(
    work: SampleBatch, fit: Array, key: Key, failures: int = _ENOUGH_FAILURES
) -> SampleBatch:
    designs = tuple(d and shrunk(d, min(failures / d._failures, 1)) for d in work.designs)
    return drawn_work(
        work.stages, Sampling(work.fitting, designs, (ML,), 0.0, key), Draws(0, SIMULATIONS, fit)
    )


def as_test(name: str, statistic: float, simulated: Array) -> Test | None:
    simulated = simulated[~np.isnan(simulated)]
    if len(simulated) < _FEWEST_USABLE or np.isnan(statistic):
        return None
    as_large = (simulated >= statistic * (1 - 1e-9)).sum()
    return Test(name, float(statistic), float((1 + as_large) / (1 + len(simulated))))
