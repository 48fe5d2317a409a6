"""Pivots: how far fits fall from the truth, in a form that does not depend on the truth.

A pivot is the (shift, steepness) that moves the true member of a family onto the fitted one.
Arrays of them are shaped (2, population, ...).
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._arrays import Array, Indices
from .._estimators.base import Method
from .._estimators.fitting import error_axes, fit
from .._estimators.fused import FusedLoop
from .._estimators.of_a_rate import METHODS_ON_X
from .._formulas.functions import special
from .._model.datasets import Datasets
from .._model.linked import beside
from .._model.model import Model
from .._model.quantities import Quantity
from .._runtime.backend import Backend
from .._runtime.stages import SLOPE_STEP, Draws, Key
from .base import Bounds, Interval, Problem
from .budget import LARGEST_PIVOTED
from .even import even_uniforms, resamples_at_once
from .order import order_statistics, smooth_quantile

# This many replications of a study share their pivots. That saves most of their cost, and makes
# the standard error of a coverage less than 1% too small.
SHARING = 16
# With a greater share of simulated fits failing, those left no longer describe the estimator.
_MOST_FAILED = 0.01


def pivot_kind(model: Model, method: Method) -> str | None:
    """ "exact" if the pivots' law is the same for all true parameters, or "rough" if nearly."""
    shares_a_shift = len({each.labels[0] for each in model.sampled}) < len(model.sampled)
    if not (method._has_pivots and model.is_by_order) or model.dependence or shares_a_shift:
        return None
    kind = "exact"
    for population in model.sampled:
        count, transform = len(population.free), population.member._rate_transform
        pivots = max(population.facts.pivots.exact, transform.exists)
        most = max(pivots, population.facts.pivots.rough)
        if population.free != population.form.parameters[:count] or count > most:
            return None
        is_nonlinear = method._kind in METHODS_ON_X and transform.exists and not transform.is_power
        kind = "rough" if count > pivots or is_nonlinear else kind
    return kind


def pivot_sets(
    problem: Problem, model: Model, with_axes: bool = False
) -> Iterator[tuple[Indices, Array]]:
    """Runs of columns, each with this model's pivots: (2, population, 1 + axes, draw)."""
    data, method, budget = problem.data, problem.method, problem.budget
    count = budget.pivots(model, problem.quantity, problem.level)
    is_exact = pivot_kind(model, method) == "exact"
    firsts = data.replications - data.replications % (SHARING if is_exact else 1)
    # Exact pivots are the same about any member, and keep most digits about the plainest.
    source = _standard(model) if is_exact else model
    for columns in np.split(np.arange(data.columns), np.flatnonzero(np.diff(firsts)) + 1):
        if not is_exact and problem.fits.exists[columns[0]]:
            source = model.with_members(model.members(problem.fits.theta[:, columns[:1]]))
        key = data.key_for("pivots", int(firsts[columns[0]]))
        pivots = _simulated(data.backend, source, method, key, count, with_axes, budget.is_even)
        yield columns, pivots


def _standard(model: Model) -> Model:
    plainest = []
    for population in model.sampled:
        coordinates = np.array(population.member._coordinates())
        # The known scale of a location's family is only a unit.
        is_location_scale = population.form.location and population.facts.pivots.exact == 2
        coordinates[: 2 if is_location_scale else len(population.free)] = 0
        plainest.append(replace(population, member=population.member._member(coordinates)))
    return model.replacing(plainest)


# A search for a load factor asks for the same pivots again and again.
@lru_cache(maxsize=1)
def _simulated(
    backend: Backend,
    model: Model,
    method: Method,
    key: Key,
    count: int,
    with_axes: bool,
    evenly: bool,
) -> Array:
    smaller, parts = model.shrunk(LARGEST_PIVOTED, together=True), []
    uniforms = even_uniforms(smaller, key, count) if evenly else None
    # These are resamples, so a search may start from the truth. The fused loop needs no start.
    truth = None if uniforms is None and FusedLoop.of(model, [method], key) else model.theta
    for first in range(0, count, step := resamples_at_once(smaller)):
        draws = Draws.of(first, min(step, count - first), truth, uniforms)
        data = replace(Datasets.drawn(backend, smaller, key, draws), wants_errors=with_axes)
        fits = fit(data, method)
        axes, steps = (error_axes(data, fits), [SLOPE_STEP]) if with_axes else ((), [])
        parts.append(beside(smaller, fits.theta, axes, steps))
    theta = np.concatenate(parts, axis=-1)
    fitted = model.coordinates(theta.reshape(len(theta), -1))
    pivots = np.zeros((2, len(model.populations), *theta.shape[1:]))
    for population, design in zip(model.sampled, smaller.designs, strict=True):
        number = model.numbers[population.name]
        between = population.facts.pivots.between(model.truth[:, number, 0], fitted[:, number])
        shift, steepness = (np.reshape(part, theta.shape[1:]) for part in between)
        if (share := design._failures / population.sampling._failures) != 1:
            shift, steepness = _rescaled(shift, share), 1 + _rescaled(steepness - 1, share)
        pivots[:, number] = shift, steepness
    return pivots


def _rescaled(error: Array, share: float) -> Array:
    """Bias falls as 1 / n, and spread as its square root."""
    bias = np.nanmean(error[0])
    return np.asarray(bias * share + (error - bias) * np.sqrt(share))


def moved_fits(model: Model, coordinates: Array, shift: Array, steepness: Array) -> Array:
    """Each fit moved by each pivot: (coordinate, population, each column's pivots in turn)."""
    fits = coordinates[..., None]
    moved = np.repeat(fits, shift[0].size, axis=3)
    for population in model.sampled:
        number = model.numbers[population.name]
        pivot = shift[number].ravel(), steepness[number].ravel()
        shifted = population.facts.pivots.moved(fits[:, number], *pivot)
        for index in range(len(population.free)):
            moved[index, number] = shifted[index]
    return moved.reshape(*moved.shape[:2], -1)


def possible_truths(problem: Problem, model: Model) -> Iterator[tuple[Indices, Array]]:
    """Runs of columns, each with its fits moved by the inverse of every pivot."""
    for columns, pivots in pivot_sets(problem, model):
        (shift, steepness), fits = pivots[:, :, 0], problem.coordinates[:, :, columns]
        yield columns, moved_fits(model, fits, -shift / steepness, 1 / steepness)


class Pivotal(Interval):
    """Quantiles of the quantity over the possible truths."""

    name, label = "pivotal", "generalised pivotal"
    is_smoothed = True

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        bounds = np.full((len(areas), problem.columns), np.nan)
        for columns, values in self._values(problem):
            if problem.budget.is_even and self.is_smoothed:
                bounds[:, columns] = _smoothed(problem.quantity, values, areas)
            else:
                bounds[:, columns] = order_statistics(values, areas, _MOST_FAILED)
        return Bounds(bounds, self.label)

    def _values(self, problem: Problem) -> Iterator[tuple[Indices, Array]]:
        """Runs of columns, each with the quantity at (column, draw)."""
        for columns, truths in possible_truths(problem, problem.model):
            yield columns, problem.value(truths).reshape(len(columns), -1)


def _smoothed(quantity: Quantity, values: Array, areas: Array) -> Array:
    """A curve that does not suit the values cannot carry a bound past its own noise."""
    etas, noise = quantity.link(values), 2 * np.sqrt(areas * (1 - areas) / values.shape[1])
    low, plain, high = (
        order_statistics(values, areas + k * noise, _MOST_FAILED) for k in (-1, 0, 1)
    )
    smooth = np.array([smooth_quantile(etas, z, _MOST_FAILED, 3) for z in special().ndtri(areas)])
    return np.where(np.isfinite(smooth), np.clip(quantity.inverse_link(smooth), low, high), plain)
