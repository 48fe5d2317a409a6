"""Running a range of a cell's replications, here or on a worker."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .._backends.road import Replications, value_of_fit
from .._backends.sampling import Backend, Draws
from .._backends.sums import block_sums, count_and_sums, in_blocks
from .._intervals.base import Problem, tail_areas
from .._intervals.names import read_interval
from .._intervals.quantities import Probability
from .planning import Cell, alone

# For each interval: how many there were, how many covered, how many lower bounds held, their
# lengths, and the squares of those.
INTERVAL_SUMS = 5


def chunk_sums(backend: Backend, cells: Sequence[Cell], first: int, count: int) -> Array:
    """A row for each cell and block: the backend's sums, then those of the intervals."""
    plans = [cell.plan for cell in cells]
    sums = None if cells[0].intervals else backend.fused_sums(plans, first, count)
    return (
        np.array([_sums(backend, cell, first, count) for cell in cells]) if sums is None else sums
    )


def _sums(backend: Backend, cell: Cell, first: int, count: int) -> Array:
    plan, truth = cell.plan, cell.plan.model.typical
    values, bounds = chunk_values(backend, cell, first, count)
    columns = [block_sums((values - truth) / plan.unit, plan.block)]
    for low, high, one_sided in in_blocks(bounds, plan.block) if cell.intervals else ():
        count_of, total, squares = count_and_sums((high - low) / plan.unit)
        held = one_sided >= truth if plan.model.failure else one_sided <= truth
        covered = (low <= truth) & (truth <= high)
        columns += [count_of, covered.sum(axis=1), held.sum(axis=1), total, squares]
    return np.column_stack(columns)


@np.errstate(all="ignore")
def chunk_values(backend: Backend, cell: Cell, first: int, count: int) -> tuple[Array, Array]:
    """Estimates by method and replication, and bounds by interval, bound and replication."""
    sampling, model = cell.plan.sampling, cell.plan.model
    drawn = Replications(backend, sampling, Draws(first, count), model)
    values, bounds = [], np.full((len(cell.intervals), 3, count), np.nan)
    quantity, areas = Probability(model), tail_areas(cell.level, model.failure)
    for index, method in enumerate(sampling.methods):
        fitted = drawn.fit(method)
        values.append(value_of_fit(backend, model, fitted))
        parts = backend, alone(sampling, index), quantity, fitted, drawn.samples
        problem = Problem(*parts, cell.level, first, shared={"estimate": values[-1]})
        own = [
            (line, name)
            for line, (owner, name) in enumerate(cell.intervals)
            if owner == index and name
        ]
        # The one that needs most of the resamples goes first, and the others use the same ones.
        for line, name in sorted(own, key=lambda each: each[1] != "bootstrap_t"):
            found = read_interval(name).bounds(problem, areas).values
            bounds[line] = np.where(np.isnan(found + values[-1]).any(axis=0), np.nan, found)
    return np.array(values), bounds


@np.errstate(all="ignore")
def first_fits(backend: Backend, cell: Cell) -> float:
    """One number that changes if the first replication's fits do."""
    sampling, total = cell.plan.sampling, 0.0
    drawn = Replications(backend, sampling, Draws(0, 1), cell.plan.model)
    for method in sampling.methods:
        fitted = drawn.fit(method)
        fits = fitted.coordinates[:, sampling.fitting.estimated, 0]
        if sampling.shapes:
            # As rates and shapes, which is how checkpoints have always had them.
            has_shape = [bool(p.member._kernel) for p in sampling.fitting.populations if p.free]
            fits = np.array([fits[0], np.where(has_shape, np.exp(fits[1]), 1) + 0 * fits[0]])
        total += float(np.nansum(np.abs(fits if fitted.value is None else fitted.value)))
    return total
