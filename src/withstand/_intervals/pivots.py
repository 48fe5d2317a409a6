"""Pivots: how far fits fall from the truth, in a form that does not depend on the truth.

A pivot is the (shift, steepness) that moves the true member of a family onto the fitted one.
Arrays of them are shaped (2, population, ...).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._arrays import Array
from .._backends.compiled import model_work
from .._backends.road import Replications
from .._backends.sampling import Backend, Draws, Sampling
from .._backends.streams import stream_key
from .._formulas.functions import special
from .._methods.fitting import Fitting
from .._methods.of_a_rate import METHODS_ON_X
from .._probability.trapezoid import CENTRE
from .._samples.inferred import shrunk
from .base import Bounds, Interval, Problem, draws_for
from .even import even_uniforms, in_batches
from .order import order_statistics, smooth_quantile
from .quantities import Probability, Quantity
from .surface import with_error_axes

# This many replications of a study share their pivots. That saves most of their cost, and makes
# the standard error of a coverage less than 1% too small.
SHARING = 16
# A larger sample is simulated at this size and its pivots rescaled. What that leaves wrong is of
# the order of 1 / 2000 of a standard error.
_LARGEST_SIMULATED = 2000
# With a greater share of simulated fits failing, those left no longer describe the estimator.
_MOST_FAILED = 0.01


def pivot_kind(sampling: Sampling) -> str | None:
    """ "exact" if the pivots' law is the same for all true parameters, or "rough" if nearly."""
    method, kind = sampling.methods[0], "exact"
    if not method._has_pivots or not sampling.is_by_order:
        return None
    for group in sampling.fitting.groups:
        if len({each.labels[0] for each in group.populations}) < len(group.populations):
            return None
        for each in group.populations:
            member, count = each.member, len(each.free)
            pivots = max(member._pivots, member._rising is not None)
            if each.free != each.chart.parameters[:count] or count > max(
                pivots, member._rough_pivots
            ):
                return None
            is_bent = (
                method._kind in METHODS_ON_X
                and member._rising is not None
                and member._kernel != "power"
            )
            kind = "rough" if count > pivots or is_bent else kind
    return kind


def pivot_draws(problem: Problem) -> int:
    """For given data, enough that another seed hardly moves a bound, unless they are slow."""
    if problem.first is not None:
        return draws_for(problem.level, 1000)
    quantity, sampling = problem.quantity, problem.sampling
    work = sum(min(each._draws, _LARGEST_SIMULATED) for each in sampling.designs if each) * 10
    if isinstance(quantity, Probability):
        model = quantity.model
        narrow = sum(side == CENTRE for _, side in model.cuts)
        pieces = 1 + narrow * (1 + getattr(model.layout.system, "spares", 0))
        work += model_work(model) * 5 * pieces**2
    is_slow = isinstance(quantity, Probability) and not all(
        d._is_compilable for d in quantity.model.distributions
    )
    # With more failures the pivots are narrower, and their noise moves a bound less.
    fewest = min(each._failures for each in sampling.designs if each)
    halvings = sum(work >= step for step in (2000, 4000, 10_000, 16_000))
    draws = 2**16 >> max(halvings, sum(fewest >= step for step in (8, 16, 30, 100)))
    # Even uniforms take much less of the noise out of censored samples.
    draws *= 1 if sampling.is_complete else 2
    least = 2 ** math.ceil(math.log2(draws_for(problem.level, 1000)))
    return max(least, (2**10 if work > 1e5 else 2**13) if is_slow else draws)


def pivot_sets(problem: Problem, with_axes: bool = False) -> Iterator[tuple[slice, Array | None]]:
    """Runs of columns, each with its pivots: (2, population, 1 + axes, draw)."""
    sampling, draws = problem.sampling, pivot_draws(problem)
    is_exact = pivot_kind(sampling) == "exact"
    step = SHARING if is_exact else 1
    for start in range(0, problem.columns, step):
        columns, fit = slice(start, start + step), problem.coordinates[:, :, start]
        source = replace(
            sampling, key=stream_key(*sampling.key, "pivots", (problem.first or 0) + start)
        )
        if not is_exact or problem.first is None:
            if np.isnan(fit).any():
                yield columns, None
                continue
            source = replace(source, fitting=_about(sampling.fitting, fit, is_exact))
        simulate = _simulated if problem.first is not None else _remembered
        yield columns, simulate(problem.backend, source, draws, with_axes, problem.first is None)


def _about(fitting: Fitting, fit: Array, is_exact: bool) -> Fitting:
    """With the fit as the truth, or the plainest member that has the same pivots."""
    populations = []
    for each, own in zip(fitting.populations, fit.T, strict=True):
        if each.free:
            own = (
                each.member._standard(np.where(np.arange(len(own)) < len(each.free), 0, own))
                if is_exact
                else own
            )
            each = replace(each, member=each.member._member(own))
        populations.append(each)
    return Fitting(tuple(populations))


def refitted(backend: Backend, sampling: Sampling, draws: Draws, with_axes: bool) -> Array:
    """(coordinate, population, 1 + axes, resample)."""
    drawn = Replications(backend, sampling, draws)
    fits = drawn.fit(sampling.methods[0]).coordinates
    return with_error_axes(drawn.work(), fits) if with_axes else fits[:, :, None]


def _simulated(
    backend: Backend, sampling: Sampling, draws: int, with_axes: bool, evenly: bool
) -> Array:
    fitting = sampling.fitting
    shares = np.ones(len(fitting.populations))
    for group in fitting.groups:
        fewest = min(design._failures for n in group.numbers if (design := sampling.designs[n]))
        shares[list(group.numbers)] = min(_LARGEST_SIMULATED / fewest, 1)
    designs = [d and shrunk(d, share) for d, share in zip(sampling.designs, shares, strict=True)]
    smaller, parts = replace(sampling, designs=tuple(designs)), []
    uniforms = even_uniforms(smaller, draws) if evenly else None
    is_fused = sampling.is_fused(sampling.methods[0]) and uniforms is None
    # These are resamples, so a search may start from the truth.
    truth = None if is_fused else fitting.coordinates
    for batch in in_batches(smaller, draws, uniforms):
        parts.append(refitted(backend, smaller, replace(batch, truth=truth), with_axes))
    fits = np.concatenate(parts, axis=-1)
    pivots = np.zeros((2, *fits.shape[1:]))
    for number in fitting.estimated:
        member, old, new = (
            fitting.populations[number].member,
            sampling.designs[number],
            designs[number],
        )
        shift, steepness = member._pivot_between(fitting.coordinates[:, number, 0], fits[:, number])
        if old and new and old._failures != new._failures:
            share = new._failures / old._failures
            shift, steepness = _rescaled(shift, share), 1 + _rescaled(steepness - 1, share)
        pivots[:, number] = shift, steepness
    return pivots


# A search for a load factor asks for the same pivots again and again.
_remembered = lru_cache(maxsize=1)(_simulated)


def _rescaled(error: Array, share: float) -> Array:
    """Bias falls as 1 / n, and spread as its square root."""
    bias = np.nanmean(error[0])
    return np.asarray(bias * share + (error - bias) * np.sqrt(share))


def moved_values(problem: Problem, columns: slice, shift: Array, steepness: Array) -> Array:
    """The quantity with each fit moved by each pivot: (column, *the pivots' own axes)."""
    fits, fitting = problem.coordinates[:, :, columns, None], problem.sampling.fitting
    moved = np.repeat(fits, shift[0].size, axis=3)
    for number in fitting.estimated:
        pivot = shift[number].ravel(), steepness[number].ravel()
        own = fitting.populations[number].member._moved(fits[:, number], *pivot)
        for index in range(len(fitting.populations[number].free)):
            moved[index, number] = own[index]
    problem.tick()
    return problem.value(moved.reshape(*moved.shape[:2], -1)).reshape(-1, *shift.shape[1:])


class Pivotal(Interval):
    """Undo each pivot on the fit: the truth that this error would have carried to it."""

    name = "pivotal"

    def refusal(self, sampling: Sampling) -> str | None:
        if not sampling.methods[0]._has_pivots:
            return f"the method {sampling.methods[0]._name!r} has no pivots"
        if not sampling.is_by_order:
            return (
                "pivots exist only for complete, type II or progressively censored samples, "
                'records and ranked sets. Use "calibrated"'
            )
        if pivot_kind(sampling) is None:
            return 'these parameters have no pivots in their families. Use "calibrated"'
        return None

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        bounds = np.full((len(areas), problem.columns), np.nan)
        for columns, pivots in pivot_sets(problem):
            if pivots is not None:
                shift, steepness = pivots[:, :, 0]
                values = moved_values(problem, columns, -shift / steepness, 1 / steepness)
                bounds[:, columns] = (
                    _smoothed(problem.quantity, values, areas)
                    if problem.first is None
                    else order_statistics(values, areas, _MOST_FAILED)
                )
        return Bounds(bounds, "generalised pivotal")


def _smoothed(quantity: Quantity, values: Array, areas: Array) -> Array:
    """A curve that does not suit the values cannot carry a bound past its own noise."""
    heights, noise = quantity.height(values), 2 * np.sqrt(areas * (1 - areas) / values.shape[1])
    low, plain, high = (
        order_statistics(values, areas + k * noise, _MOST_FAILED) for k in (-1, 0, 1)
    )
    smooth = np.array(
        [smooth_quantile(heights, z, _MOST_FAILED, 3) for z in special().ndtri(areas)]
    )
    return np.where(np.isfinite(smooth), np.clip(quantity.at_height(smooth), low, high), plain)
