"""Running a range of a cell's replications, here or on a worker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags
from .._estimators.fitting import fit
from .._estimators.fused import fused_sums
from .._intervals.base import tail_areas
from .._runtime.backend import Backend
from .._runtime.sums import INTERVAL_SUMS, sums_width
from .cell import Cell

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
    if backend.is_staged or not cells[0].is_one_loop:
        return np.array([_sums(backend, cell, first, count) for cell in cells])
    loops = [(cell.loop, cell.quantity.event, cell.unit) for cell in cells if cell.loop]
    return fused_sums(backend, loops, cells[0].block, first, count)


def _sums(backend: Backend, cell: Cell, first: int, count: int) -> Array:
    values, bounds, at_boundary = chunk_values(backend, cell, first, count)
    out = np.empty((-(-count // cell.block), row_width(cell)))
    by_replication = values, bounds.reshape(-1, count), at_boundary.astype(float)
    settings = cell.summed, cell.unit, cell.failure, cell.block
    backend.run(values.size, len(out), backend.engine.tally, *by_replication, *settings, out)
    return out


@np.errstate(all="ignore")
def chunk_values(backend: Backend, cell: Cell, first: int, count: int) -> ChunkValues:
    data, settings = cell.datasets(backend, first, count), cell.procedures[0]
    if cell.loop:
        fit(data, *cell.loop.methods)
    by_method = [procedure.estimates(data) for procedure in cell.procedures]
    values, is_limit, is_supposed = map(np.array, zip(*by_method, strict=True))
    bounds = np.full((len(cell.intervals), 3, count), np.nan)
    areas = tail_areas(settings.level, cell.failure)
    # bootstrap_t needs the most from each resample, so it goes first and the others reuse them.
    in_order = sorted(enumerate(cell.intervals), key=lambda x: x[1][1] != "bootstrap_t")
    for line, (index, name) in in_order:
        if name and name in cell.own:
            bounds[line] = cell.own[name]._bounds(data, settings.level, cell.failure)
        elif procedure := cell.bounding.get((index, name)):
            ends = procedure.bounds(data, areas, values[index]).values
            if procedure.interval.always_answers:
                ends = np.where(np.isnan(ends), cell.quantity.limits(areas)[:, None], ends)
            bounds[line] = np.where(np.isnan(ends + values[index]).any(axis=0), np.nan, ends)
    # Problems refer back to their data, so their resamples would wait for the collector.
    for problem in data.scratch.values():
        getattr(problem, "shared", {}).clear()
    data.scratch.clear()
    values[is_supposed & settings.omits_supposed] = np.nan
    return ChunkValues(values, bounds, is_limit & ~np.isnan(values))


@np.errstate(all="ignore")
def first_own_bounds(backend: Backend, cell: Cell) -> list[float]:
    """A checksum of the user's intervals, over several replications as one may have none."""
    given = cell.datasets(backend, 0, _PROBED), cell.procedures[0].level, cell.failure
    return [float(np.nansum(end)) for each in cell.own.values() for end in each._bounds(*given)]


def first_fits(backend: Backend, cell: Cell) -> float:
    """One number that changes if the first replication's estimates do."""
    data = cell.datasets(backend, 0, 1)
    return float(np.nansum([each.estimates(data).values / cell.unit for each in cell.procedures]))
