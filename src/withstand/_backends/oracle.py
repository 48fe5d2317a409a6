"""The NumPy backend: written to be read. It checks the engine, and runs users' own code."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Array, Pair
from .._checks import show
from .._errors import InputError
from .._families.powers import Chen, PowerFamily, ShapedFamily
from .._families.transform import TransformFamily
from .._methods.known_shape import estimate_log_rate
from .._methods.likelihood import best_position
from .._methods.methods import Estimator, Method, kind_of, name_of
from .._methods.observations import Observations
from .._methods.unknown_shape import LARGEST_CHEN_LOG_RATE, fit_common_shape
from .._probability import batch
from .._probability.batch import Model
from .fused import Backend, Plan, Sampling
from .streams import uniforms
from .sums import block_sums

_VALUES_AT_ONCE = 2**19


class NumpyBackend:
    name = kernel = "numpy"

    def fits(self, sampling: Sampling, first: int, count: int) -> Array:
        step = max(1, _VALUES_AT_ONCE // max(sum(sampling.sizes), 128))
        starts = range(first, first + count, step)
        with np.errstate(all="ignore"):
            parts = [_fits(sampling, start, min(step, first + count - start)) for start in starts]
        return np.concatenate(parts, axis=-1)

    def evaluate(self, model: Model, positions: Array, shapes: Array) -> Array:
        return batch.evaluate(model, positions, shapes)

    def sums(self, plan: Plan, first: int, count: int) -> Array:
        values = evaluate_fits(self, plan.model, self.fits(plan.sampling, first, count))
        return block_sums((values - plan.model.typical) / plan.unit, plan.block)


def evaluate_fits(backend: Backend, model: Model, fits: Array) -> Array:
    """The model's value by method and replication."""
    return np.array([backend.evaluate(model, *fits[:, method]) for method in range(fits.shape[1])])


def _samples(sampling: Sampling, first: int, count: int) -> Iterator[Array]:
    """log(rate * T(x)) for each population: a replication a row, in rising order of x."""
    total, start = sum(sampling.sizes), 0
    # Small samples are drawn in one go; large ones a population at a time, to save memory.
    whole = uniforms(sampling.key, first, count, 0, total) if total <= _VALUES_AT_ONCE else None
    for family, n in zip(sampling.distributions, sampling.sizes, strict=True):
        if whole is None:
            uniform = uniforms(sampling.key, first, count, start, start + n)
        else:
            uniform = whole[:, start : start + n]
        start += n
        # Renyi: the gaps of a sorted exponential sample are independent exponentials.
        log_t = np.log(np.cumsum(-np.log(uniform) / np.arange(n, 0, -1), axis=1))
        yield log_t if family.rising else np.ascontiguousarray(log_t[:, ::-1])


def _fits(sampling: Sampling, first: int, count: int) -> Array:
    fits = np.empty((2, len(sampling.methods), len(sampling.sizes), count))
    drawn = _samples(sampling, first, count)
    for group in sampling.groups():
        samples = {population: next(drawn) for population in group}
        for index, method in enumerate(sampling.methods):
            fits[0, index, group], fits[1, index, group] = _fit(sampling, method, samples)
    return np.where(np.isfinite(fits).all(axis=0), fits, np.nan)


def _fit(sampling: Sampling, method: Method, samples: dict[int, Array]) -> Pair:
    population, log_hazard = next(iter(samples.items()))
    family = sampling.distributions[population]
    shape = np.full(len(log_hazard), family._coordinates()[1])
    if isinstance(method, Estimator):
        return _fit_custom(method, family, log_hazard, sampling.shapes == "known")
    if sampling.shapes == "known" and sampling.observed[population] == sampling.sizes[population]:
        log_t, log_prior = log_hazard - family._log_rate, sampling.log_prior(method, population)
        return estimate_log_rate(method, family, log_t, sampling.offset, log_prior), shape

    data = [
        _observe(sampling.distributions[each], sample, sampling.observed[each])
        for each, sample in samples.items()
    ]
    if sampling.shapes == "known":
        return best_position(data[0], shape), shape
    log_rates, shape = fit_common_shape(kind_of(method), data, sampling.offset)
    for each, log_rate in zip(data, log_rates, strict=True):
        if isinstance(each.family, Chen):
            log_rate[np.abs(log_rate) >= LARGEST_CHEN_LOG_RATE] = np.nan
    return log_rates, shape


def _observe(family: TransformFamily, log_hazard: Array, observed: int) -> Observations:
    """As observations.observe would give for x, which itself might overflow."""
    censored = np.broadcast_to(np.arange(log_hazard.shape[1]) >= observed, log_hazard.shape)
    log_hazard = np.where(censored, log_hazard[:, observed - 1, None], log_hazard)
    if isinstance(family, PowerFamily):
        centre = -family._log_rate / family._exponent
        return Observations(family, log_hazard / family._exponent, centre, censored)
    y = log_hazard - family._log_rate
    if isinstance(family, ShapedFamily):
        y = family._unbend(y) / family._exponent
    return Observations(family, y, 0.0, censored)


def _fit_custom(
    method: Estimator, family: TransformFamily, log_hazard: Array, shape_is_known: bool
) -> Pair:
    x = np.ascontiguousarray(family._inverse_of_log(log_hazard - family._log_rate))
    x.flags.writeable = False
    shape = family._coordinates()[1] if shape_is_known else 1.0
    returned = method._call(x, family._member(0.0, shape))
    wanted = (len(x),) if shape_is_known else (2, len(x))
    try:
        estimates = np.asarray(returned, dtype=float)
    except (TypeError, ValueError):
        estimates = np.empty(0)
    if estimates.shape != wanted:
        what = "a rate" if shape_is_known else "(rates, shapes), each with a number"
        raise InputError(
            f"estimator {name_of(method)!r} must return {what} for each of its {len(x)} rows, "
            f"got {show(returned)}"
        )
    if shape_is_known:
        return np.log(estimates), shape
    return np.log(estimates[0]), np.where(estimates[1] > 0, estimates[1], np.nan)
