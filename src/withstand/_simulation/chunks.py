"""Running a range of a cell's replications, here or on a worker."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._arrays import Array
from .._backends.fused import Backend, Sampling
from .._backends.oracle import evaluate_fits
from .._backends.streams import stream_key
from .._backends.sums import block_sums, count_and_sums, in_blocks
from .._intervals.bounds import exact_bounds, has_exact_interval, simulated_bounds
from .._intervals.pivots import has_own_interval, pivots_are_exact, simulated_pivots
from .planning import SMALLEST_BLOCK, Cell

# For each method: intervals, how many covered, how many lower bounds held, lengths, their squares.
INTERVAL_SUMS = 5


def chunk_sums(backend: Backend, cell: Cell, first: int, count: int) -> Array:
    """A row for each block: the backend's sums, then those of the intervals."""
    plan, truth = cell.plan, cell.plan.model.typical
    if cell.interval is None:
        return backend.sums(plan, first, count)
    values, bounds = chunk_values(backend, cell, first, count)
    columns = [block_sums((values - truth) / plan.unit, plan.block)]
    for low, high, one_sided in in_blocks(bounds, plan.block):
        count_of, total, squares = count_and_sums((high - low) / plan.unit)
        held = one_sided >= truth if plan.model.failure else one_sided <= truth
        covered = (low <= truth) & (truth <= high)
        columns += [count_of, covered.sum(axis=1), held.sum(axis=1), total, squares]
    return np.column_stack(columns)


def chunk_values(backend: Backend, cell: Cell, first: int, count: int) -> tuple[Array, Array]:
    """Estimates by method and replication, and their bounds by method, bound and replication."""
    sampling = cell.plan.sampling
    fits = backend.fits(sampling, first, count)
    bounds = np.full((len(sampling.methods), 3, count), np.nan)
    for index, method in enumerate(sampling.methods):
        if cell.interval and has_own_interval(method):
            alone = replace(sampling, methods=(method,))
            bounds[index] = np.hstack(list(_bounds(backend, cell, alone, fits[:, index], first)))
    return evaluate_fits(backend, cell.plan.model, fits), bounds


def _bounds(
    backend: Backend, cell: Cell, sampling: Sampling, fits: Array, first: int
) -> Iterator[Array]:
    model, interval = cell.plan.model, cell.interval
    assert interval is not None
    censored = sampling.observed != sampling.sizes
    if interval.kind == "auto" and has_exact_interval(model, sampling.methods[0], censored):
        yield exact_bounds(model, fits[0], sampling.observed, interval.level)
        return
    shared = pivots_are_exact(sampling)
    step = SMALLEST_BLOCK if shared else 1
    for start in range(0, fits.shape[2], step):
        group = fits[:, :, start : start + step]
        source = replace(sampling, key=stream_key(*sampling.key, "pivots", first + start))
        if not shared:
            if np.isnan(group).any():
                yield np.full((3, 1), np.nan)
                continue
            members = zip(sampling.distributions, group[:, :, 0].T.tolist(), strict=True)
            source = replace(source, distributions=tuple(d._at(*fit) for d, fit in members))
        pivots = simulated_pivots(backend, source, interval.draws)
        yield simulated_bounds(backend, model, group, pivots, interval.kind, interval.level)
