"""Running a range of a cell's replications, here or on a worker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags
from .._estimators.own import samples_by_role
from .._intervals.names import read_interval
from .._intervals.quantities import Probability
from .._runtime.backend import Backend
from .._runtime.fused import fused_sums
from .._runtime.road import Replications
from .._runtime.sampling import Draws
from .._runtime.sums import block_sums, count_and_sums, in_blocks, sums_width
from .planning import Cell
from .procedure import procedure_of

# For each interval: how many there were, how many covered, how many lower bounds held, their
# lengths, and the squares of those.
INTERVAL_SUMS = 5
_PROBED = 16


class ChunkValues(NamedTuple):
    """The last axis of each is the replication."""

    estimates: Array  # by method
    bounds: Array  # by interval and bound
    at_boundary: Flags  # by method: whether there is an estimate, and it rests on a limit


def interval_sums_at(cell: Cell, line: int) -> int:
    """Where an interval's sums start in a row."""
    return sums_width(len(cell.methods)) + line * INTERVAL_SUMS


def limits_at(cell: Cell) -> int:
    """Where each method's count of limits starts. They end the row."""
    return interval_sums_at(cell, len(cell.intervals))


def row_width(cell: Cell) -> int:
    return limits_at(cell) + len(cell.methods)


def chunk_sums(backend: Backend, cells: Sequence[Cell], first: int, count: int) -> Array:
    """A row for each cell and block: the backend's sums, the intervals', and counts of limits.

    The fused loop's families have no limits, so its rows end before those counts.
    """
    plans = [cell.plan for cell in cells]
    sums = None if cells[0].intervals else fused_sums(backend, plans, first, count)
    if sums is None:
        return np.array([_sums(backend, cell, first, count) for cell in cells])
    return sums


def _sums(backend: Backend, cell: Cell, first: int, count: int) -> Array:
    plan, truth = cell.plan, cell.plan.model.typical
    values, bounds, at_boundary = chunk_values(backend, cell, first, count)
    columns = [block_sums((values - truth) / plan.unit, plan.block)]
    for low, high, one_sided in in_blocks(bounds, plan.block) if cell.intervals else ():
        count_of, total, squares = count_and_sums((high - low) / plan.unit)
        held = one_sided >= truth if plan.model.failure else one_sided <= truth
        covered = (low <= truth) & (truth <= high)
        columns += [count_of, covered.sum(axis=1), held.sum(axis=1), total, squares]
    columns += [*np.nansum(in_blocks(at_boundary.astype(float), plan.block), axis=2)]
    return np.column_stack(columns)


@np.errstate(all="ignore")
def chunk_values(backend: Backend, cell: Cell, first: int, count: int) -> ChunkValues:
    procedure, methods = procedure_of(backend, cell, first, count), cell.plan.sampling.methods
    values = np.array([procedure.measured(method) for method in methods])
    at_boundary = np.array([procedure.at_boundary(method) for method in methods])
    bounds = np.full((len(cell.intervals), 3, count), np.nan)
    # The one that needs most of the resamples goes first, and the others use the same ones.
    for line, (index, name) in sorted(
        enumerate(cell.intervals), key=lambda x: x[1][1] != "bootstrap_t"
    ):
        if name and name in cell.own:
            bounds[line] = _own_bounds(cell, name, procedure.drawn)
        elif name:
            found = procedure.bounds(methods[index], interval := read_interval(name))
            own = values[index]
            if interval.always_answers:
                found = Probability(cell.plan.model).or_limits(found, procedure.areas)
                own = procedure.values(methods[index])
            bounds[line] = np.where(np.isnan(found + own).any(axis=0), np.nan, found)
    procedure.release()
    return ChunkValues(values, bounds, at_boundary & ~np.isnan(values))


def _own_bounds(cell: Cell, name: str, drawn: Replications) -> Array:
    samples = samples_by_role(drawn.sampling.fitting, drawn.samples())
    return cell.own[name]._bounds(samples, drawn.draws.count, cell.level, cell.plan.model.failure)


@np.errstate(all="ignore")
def first_own_bounds(backend: Backend, cell: Cell) -> list[float]:
    """Numbers that change if the user's intervals do. Any one replication might have none."""
    drawn = Replications(backend, cell.plan.sampling, Draws(0, _PROBED), cell.plan.model)
    return [float(np.nansum(end)) for name in cell.own for end in _own_bounds(cell, name, drawn)]


@np.errstate(all="ignore")
def first_fits(backend: Backend, cell: Cell) -> float:
    """One number that changes if the first replication's fits do."""
    sampling, total = cell.plan.sampling, 0.0
    drawn = Replications(backend, sampling, Draws(0, 1), cell.plan.model)
    for method in sampling.methods:
        fitted = drawn.fit(method)
        fits = fitted.coordinates[:, sampling.fitting.estimated, 0]
        total += float(np.nansum(np.abs(fits if fitted.value is None else fitted.value)))
    return total
