"""Pivots: how far fits fall from the truth, in a form that does not depend on the truth.

A pivot is the (shift, steepness) that moves the true member of a family onto the fitted one.
Arrays of them are shaped (2, population, ...).
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._arrays import Array, Indices
from .._data.inferred import shrunk
from .._estimators.of_a_rate import METHODS_ON_X
from .._formulas.functions import special
from .._model.model import Fitting
from .._runtime.backend import Backend
from .._runtime.road import Replications
from .._runtime.sampling import Draws, Sampling
from .._runtime.streams import stream_key
from .base import Bounds, Interval, Problem
from .budget import LARGEST_PIVOTED
from .even import even_uniforms, in_batches
from .order import order_statistics, smooth_quantile
from .quantities import Quantity
from .surface import with_error_axes

# This many replications of a study share their pivots. That saves most of their cost, and makes
# the standard error of a coverage less than 1% too small.
SHARING = 16
# With a greater share of simulated fits failing, those left no longer describe the estimator.
_MOST_FAILED = 0.01


def pivot_kind(sampling: Sampling) -> str | None:
    """ "exact" if the pivots' law is the same for all true parameters, or "rough" if nearly."""
    method, kind = sampling.methods[0], "exact"
    if not method._has_pivots or not sampling.is_by_order or sampling.fitting.dependence:
        return None
    for group in sampling.fitting.groups:
        if len({each.labels[0] for each in group.populations}) < len(group.populations):
            return None
        for each in group.populations:
            member, count = each.member, len(each.free)
            pivots = max(member._pivots, member._rate_transform.exists)
            if each.free != each.chart.parameters[:count] or count > max(
                pivots, member._rough_pivots
            ):
                return None
            is_bent = (
                method._kind in METHODS_ON_X
                and member._rate_transform.exists
                and not member._rate_transform.is_power
            )
            kind = "rough" if count > pivots or is_bent else kind
    return kind


def pivot_sets(problem: Problem, with_axes: bool = False) -> Iterator[tuple[Indices, Array]]:
    """Runs of columns, each with its pivots: (2, population, 1 + axes, draw)."""
    sampling, budget = problem.sampling, problem.budget
    draws = budget.pivots(sampling, problem.quantity, problem.level)
    is_exact = pivot_kind(sampling) == "exact"
    firsts = problem.replications - problem.replications % (SHARING if is_exact else 1)
    for columns in np.split(np.arange(problem.columns), np.flatnonzero(np.diff(firsts)) + 1):
        fit = problem.coordinates[:, :, columns[0]]
        # Exact pivots are the same about any member. A fit that failed has no use for its own.
        fit = sampling.fitting.coordinates[:, :, 0] if is_exact or np.isnan(fit).any() else fit
        key = stream_key(*sampling.key, "pivots", int(firsts[columns[0]]))
        source = replace(sampling, fitting=_about(sampling.fitting, fit, is_exact), key=key)
        yield columns, _simulated(problem.backend, source, draws, with_axes, budget.is_even)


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


# A search for a load factor asks for the same pivots again and again.
@lru_cache(maxsize=1)
def _simulated(
    backend: Backend, sampling: Sampling, draws: int, with_axes: bool, evenly: bool
) -> Array:
    fitting = sampling.fitting
    shares = np.ones(len(fitting.populations))
    for group in fitting.groups:
        fewest = min(design._failures for n in group.numbers if (design := sampling.designs[n]))
        shares[list(group.numbers)] = min(LARGEST_PIVOTED / fewest, 1)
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


def _rescaled(error: Array, share: float) -> Array:
    """Bias falls as 1 / n, and spread as its square root."""
    bias = np.nanmean(error[0])
    return np.asarray(bias * share + (error - bias) * np.sqrt(share))


def moved_values(problem: Problem, columns: Indices, shift: Array, steepness: Array) -> Array:
    """The quantity with each fit moved by each pivot: (column, *the pivots' own axes)."""
    moved = moved_fits(problem, columns, shift, steepness)
    return problem.value(moved).reshape(-1, *shift.shape[1:])


def moved_fits(problem: Problem, columns: Indices, shift: Array, steepness: Array) -> Array:
    """(coordinate, population, each column's pivots in turn)."""
    fits, fitting = problem.coordinates[:, :, columns][..., None], problem.sampling.fitting
    moved = np.repeat(fits, shift[0].size, axis=3)
    for number in fitting.estimated:
        pivot = shift[number].ravel(), steepness[number].ravel()
        own = fitting.populations[number].member._moved(fits[:, number], *pivot)
        for index in range(len(fitting.populations[number].free)):
            moved[index, number] = own[index]
    problem.tick()
    return moved.reshape(*moved.shape[:2], -1)


class Pivotal(Interval):
    """Undo each pivot on the fit: the truth that this error would have carried to it."""

    name, label = "pivotal", "generalised pivotal"
    is_smoothed = True

    def refusal(self, sampling: Sampling) -> str | None:
        if not sampling.methods[0]._has_pivots:
            return f"the method {sampling.methods[0]._name!r} has no pivots"
        if not sampling.is_by_order:
            return (
                "pivots exist only for complete, type II or progressively censored samples, "
                'records and ranked sets. Use "calibrated"'
            )
        if sampling.fitting.dependence:
            return 'pivots take the samples to be independent. Use "calibrated"'
        if pivot_kind(sampling) is None:
            return 'these parameters have no pivots in their families. Use "calibrated"'
        return None

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        bounds = np.full((len(areas), problem.columns), np.nan)
        for columns, values in self._values(problem):
            bounds[:, columns] = (
                _smoothed(problem.quantity, values, areas)
                if problem.budget.is_even and self.is_smoothed
                else order_statistics(values, areas, _MOST_FAILED)
            )
        return Bounds(bounds, self.label)

    def _values(self, problem: Problem) -> Iterator[tuple[Indices, Array]]:
        """Runs of columns, each with the quantity at (column, draw)."""
        for columns, pivots in pivot_sets(problem):
            shift, steepness = pivots[:, :, 0]
            yield columns, moved_values(problem, columns, -shift / steepness, 1 / steepness)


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
