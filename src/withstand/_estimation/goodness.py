"""Tests of the model. P-values come from simulating the fit and fitting again."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Array
from .._backends.road import drawn_work
from .._backends.sampling import Draws, Sampling
from .._errors import InputError
from .._families.base import Distribution
from .._formulas.functions import special
from .._intervals.surface import Likelihood
from .._methods.base import SampleBatch
from .._methods.fitting import Population
from .._methods.names import ML
from .._methods.stages import EVENTFUL, Key
from .._samples.inferred import shrunk
from .._samples.rows import Rows, as_columns, survival_steps
from .._samples.sample import Sample
from .analysis import fit_work, given_work

_SIMULATIONS = 999
_FEWEST_USABLE = 100
# The statistic's null distribution has all but stopped changing by 100 failures.
_ENOUGH_FAILURES = 100
# With this many failures in every sample, the likelihood ratio is near enough chi-squared.
_CHI_SQUARED_FROM = 50
_MOST_PIECES = 200_000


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


def goodness_of_fit(
    population: Population, sample: Sample, key: Key, fit: Array | None = None
) -> Test | None:
    """Anderson-Darling, for one sample at its own ML `fit`. None if it cannot be tested."""
    step = None if sample._design else gauge_step(sample._rows)
    if step:
        sample, fit = Sample(sample.values, sample.censored, sample.counts, step), None
    rows = sample._rows
    overlaps = (
        rows.high is not None
        and (
            rows.x[rows.seen > 0][1:]
            < rows.high[rows.seen > 0][:-1] - 0.11 * (rows.high - rows.x)[rows.seen > 0][1:]
        ).any()
    )
    if sample._seen < 3 or sample._design or rows.below.any() or overlaps or not population.free:
        return None
    work = given_work([population], [sample])
    with np.errstate(all="ignore"):
        try:
            fit = fit_work(work, ML)[0].coordinates if fit is None else fit
        except InputError:
            return None
        drawn = _simulated(work, fit, key)
        member, (observed,), (simulated,) = population.member, work.samples, drawn.samples
        assert observed is not None and simulated is not None
        statistic = _anderson_darling(member._at(fit[:, 0]), _in_pieces(observed))[0]
        others = _anderson_darling(member._at(ML._fit(drawn).coordinates[:, 0]), simulated)
    found = _test("Anderson-Darling", statistic, others)
    return found and replace(found, step=step or sample.resolution)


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

    apart, common = (
        given_work([labelled(each, way) for each in populations], samples) for way in (False, True)
    )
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
        drawn = _simulated(common, fit, key)
        gains = peak(replace(drawn, fitting=apart.fitting), fit) - peak(drawn, fit)
        return _test("likelihood ratio", statistic, np.maximum(2 * gains, 0))


def _simulated(work: SampleBatch, fit: Array, key: Key) -> SampleBatch:
    designs = tuple(d and shrunk(d, min(_ENOUGH_FAILURES / d._failures, 1)) for d in work.designs)
    return drawn_work(
        work.stages, Sampling(work.fitting, designs, (ML,), 0.0, key), Draws(0, _SIMULATIONS, fit)
    )


def _test(name: str, statistic: float, simulated: Array) -> Test | None:
    simulated = simulated[~np.isnan(simulated)]
    if len(simulated) < _FEWEST_USABLE or np.isnan(statistic):
        return None
    as_large = (simulated >= statistic * (1 - 1e-9)).sum()
    return Test(name, float(statistic), float((1 + as_large) / (1 + len(simulated))))


def _in_pieces(rows: Rows) -> Rows:
    """With the values of an interval apart, as a simulated sample has them."""
    if rows.high is None:
        return rows
    pieces = np.ceil(rows.seen * min(_MOST_PIECES / rows.failures, 1)).clip(1).astype(np.intp)
    pieces = np.where(rows.high > rows.x, pieces, 1)
    shared = replace(rows, seen=rows.seen / pieces, above=rows.above / pieces)
    return shared.changed(lambda each: np.repeat(each, pieces))


def _anderson_darling(fitted: Distribution, rows: Rows) -> Array:
    """n times the integral of (Kaplan-Meier - F)^2 / (F (1 - F)) dF, as far as the data reach."""
    rows = rows.in_order()
    x, seen, above = np.broadcast_arrays(*map(as_columns, (rows.x, rows.seen, rows.above)))
    log_cdf, log_sf = (
        fitted._log_tails(x)
        if rows.high is None
        else _spread(fitted, x, as_columns(rows.high), seen)
    )
    n = (seen + above).sum(axis=0)
    # A zero is a value rounded down, not an impossible one.
    log_cdf = np.where((x == 0) & (log_cdf == -np.inf), -np.log(2 * n), log_cdf)
    log_cdf, log_sf = np.maximum(log_cdf, -1e300), np.maximum(log_sf, -1e300)
    after = survival_steps(seen, above)
    before = np.vstack([np.ones(x.shape[1]), after[:-1]])
    # Summed by parts, each step of the estimate gives one term.
    steps = (before - after) * ((2 - before - after) * log_cdf + (before + after) * log_sf)
    left = after[-1]
    end = (1 - left) ** 2 * log_cdf[-1] - left**2 * log_sf[-1] - np.exp(log_cdf[-1])
    return np.asarray(n * (np.where(left > 1e-12, end, -1) - steps.sum(axis=0)))


def _spread(fitted: Distribution, low: Array, high: Array, seen: Array) -> tuple[Array, Array]:
    """The log tails, with the values of each interval set evenly over its probability."""
    counted, is_new = np.cumsum(seen, axis=0), np.ones(low.shape, bool)
    is_new[1:] = np.abs(low[1:] - low[:-1]) + np.abs(high[1:] - high[:-1]) > 1e-6 * (high - low)[1:]
    start = np.maximum.accumulate(np.where(is_new, counted - seen, 0), axis=0)
    is_last = np.vstack([is_new[1:], is_new[:1]])
    end = np.minimum.accumulate(np.where(is_last, counted, np.inf)[::-1], axis=0)[::-1]
    share = np.where(seen > 0, (counted - seen / 2 - start) / (end - start), 0.5)
    at_low, at_high = fitted._log_tails(low), fitted._log_tails(high)
    log_cdf, log_sf = (
        np.logaddexp(a + np.log1p(-share), b + np.log(share))
        for a, b in zip(at_low, at_high, strict=True)
    )
    return log_cdf, log_sf
