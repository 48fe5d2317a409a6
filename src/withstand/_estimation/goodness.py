"""Tests of the model. P-values come from simulating the fit and fitting again."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._families.base import Distribution
from .._samples.sample import Flags, Sample
from .families import has_no_spread
from .group import Batch, Group, fit_batches, log_likelihood
from .point import fit_group

_SIMULATIONS = 999
_FEWEST_USABLE = 100
# The statistic's null distribution has all but stopped changing by 100 failures.
_ENOUGH_FAILURES, _LARGEST_SIMULATED = 100, 2000
# With this many failures in every sample, the likelihood ratio is near enough chi-squared.
_CHI_SQUARED_FROM = 50


@dataclass(frozen=True)
class Test:
    """A small `p_value` speaks against the model."""

    name: str
    statistic: float
    p_value: float

    def _to_dict(self) -> dict[str, Any]:
        return asdict(self) | ({} if np.isfinite(self.statistic) else {"statistic": None})


def survival_steps(censored: Flags) -> Array:
    """The Kaplan-Meier survival just after each of the sorted values."""
    at_risk = np.arange(censored.shape[-1], 0, -1)
    return np.cumprod(1 - ~censored / at_risk, axis=-1, dtype=np.float64)


def goodness_of_fit(
    alone: Group, fitted: Distribution | None, generator: np.random.Generator
) -> Test | None:
    """Anderson-Darling, for one sample at its own ML fit. None if it is too small to test."""
    (sample,), family = alone.samples, alone.family
    if sample._seen < 3 or (has_no_spread(sample) and not family.shape_is_known):
        return None
    with np.errstate(all="ignore"):
        try:
            fitted = fitted or fit_group(alone)[0]
        except InputError:
            return None
        statistic = _anderson_darling(fitted, *alone.batches[0])[0]
        (batch,) = _simulate([sample], [fitted], generator)
        if len(batch[0]) < _FEWEST_USABLE:
            return None
        simulated = _anderson_darling(fit_batches(family, [batch])[0], *batch)
    return _test("Anderson-Darling", statistic, simulated)


def common_shape_test(together: Group, generator: np.random.Generator) -> Test | None:
    """The likelihood ratio of separate shapes to a common one."""
    from scipy.special import chdtrc

    if any(map(has_no_spread, together.samples)):
        return None

    def ratio(batches: list[Batch], common: Sequence[Distribution]) -> Array:
        own = [fit_batches(together.family, [batch])[0] for batch in batches]
        pairs = zip(own, common, batches, strict=True)
        gain = sum(log_likelihood(one, *b) - log_likelihood(other, *b) for one, other, b in pairs)
        return np.asarray(np.maximum(2 * gain, 0))

    with np.errstate(all="ignore"):
        try:
            fitted = fit_group(together)
        except InputError:
            return None
        statistic = float(ratio(together.batches, fitted)[0])
        if np.isnan(statistic):
            return None
        if min(sample._seen for sample in together.samples) >= _CHI_SQUARED_FROM:
            return Test("likelihood ratio", statistic, float(chdtrc(len(fitted) - 1, statistic)))
        batches = _simulate(together.samples, fitted, generator)
        if len(batches[0][0]) < _FEWEST_USABLE:
            return None
        simulated = ratio(batches, fit_batches(together.family, batches))
    return _test("likelihood ratio", statistic, simulated)


def _test(name: str, statistic: float, simulated: Array) -> Test | None:
    simulated = simulated[~np.isnan(simulated)]
    if len(simulated) < _FEWEST_USABLE or np.isnan(statistic):
        return None
    return Test(
        name, float(statistic), float((1 + (simulated >= statistic).sum()) / (1 + len(simulated)))
    )


def _anderson_darling(fitted: Distribution, x: Array, censored: Flags) -> Array:
    """n times the integral of (Kaplan-Meier - F)^2 / (F (1 - F)) dF, as far as the data reach."""
    log_cdf, log_sf = (np.maximum(each, -1e300) for each in fitted._log_tails(x))
    # A zero is a value rounded down, not an impossible one.
    log_cdf = np.where(x == 0, np.maximum(log_cdf, -np.log(2 * x.shape[1])), log_cdf)
    after = survival_steps(censored)
    before = np.hstack([np.ones((len(x), 1)), after[:, :-1]])
    # Summed by parts, each step of the estimate gives one term.
    steps = (before - after) * ((2 - before - after) * log_cdf + (before + after) * log_sf)
    left = after[:, -1]
    end = (1 - left) ** 2 * log_cdf[:, -1] - left**2 * log_sf[:, -1] - np.exp(log_cdf[:, -1])
    return np.asarray(x.shape[1] * (np.where(left > 0, end, -1) - steps.sum(axis=1)))


def _simulate(
    samples: Sequence[Sample], fitted: Sequence[Distribution], generator: np.random.Generator
) -> list[Batch]:
    """Samples like these, less the rows in which some sample could not be fitted."""
    batches = [_simulate_one(*each, generator) for each in zip(samples, fitted, strict=True)]
    usable = np.ones(_SIMULATIONS, dtype=bool)
    for (x, censored), each in zip(batches, fitted, strict=True):
        low, high = each._support()
        usable &= (
            (np.where(censored, np.inf, x).min(axis=1) < x[:, -1])
            & (x[:, 0] > low)
            & (x[:, -1] < high)
        )
    return [(x[usable], censored[usable]) for x, censored in batches]


def _simulate_one(sample: Sample, fitted: Distribution, generator: np.random.Generator) -> Batch:
    share = sample._seen / len(sample)
    n = int(min(len(sample), _ENOUGH_FAILURES / share, _LARGEST_SIMULATED))
    uniform = np.sort(generator.random((_SIMULATIONS, n)), axis=1)
    x = fitted._quantile(uniform, 1 - uniform)
    if sample._stops_at_a_failure:
        seen = max(round(n * share), 1)
        return np.minimum(x, x[:, seen - 1, None]), np.broadcast_to(np.arange(n) >= seen, x.shape)
    # Censoring times come from their own Kaplan-Meier estimate.
    times, flags = sample._sorted
    drawn = np.searchsorted(1 - survival_steps(~flags), generator.random(x.shape), side="right")
    limits = np.append(times, np.inf)[drawn]
    observed = np.minimum(x, limits)
    order = np.argsort(observed, axis=1)
    return np.take_along_axis(observed, order, 1), np.take_along_axis(limits < x, order, 1)
