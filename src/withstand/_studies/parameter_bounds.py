"""A study's intervals, for each parameter in place of R, from the same fits and resamples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Array, Indices
from .._estimators.base import Fitted, Method
from .._estimators.bayes import Bayes
from .._intervals.base import Interval, Problem, tail_areas
from .._intervals.bootstrap import Bootstrap, Studentised, resample_together
from .._intervals.budget import QUICK
from .._intervals.names import read_interval
from .._intervals.pivots import SHARING
from .._intervals.quantities import Quantity
from .._runtime.road import Replications
from .planning import Cell

# Every parameter's resamples are held at once, for this many replications.
_RESAMPLED_AT_ONCE = 2 * SHARING


def parameter_intervals(cell: Cell, index: int) -> list[Interval]:
    """Those of a method's rows that bound its own estimates of the parameters."""
    sampling = cell.plan.sampling
    alone = sampling.by(sampling.methods[index])
    names = [name for n, name in cell.intervals if n == index and name and name not in cell.own]
    return [x for x in map(read_interval, names) if x.is_for_parameters and not x.refusal(alone)]


def parameter_bounds(
    drawn: Replications,
    method: Method,
    fitted: Fitted,
    quantities: Mapping[str, Quantity],
    intervals: Sequence[Interval],
    level: float,
    columns: Indices,
) -> Array:
    """(parameter, interval, end, column). Only these `columns` get any, and the rest NaN."""
    draws, areas = drawn.draws, tail_areas(level, False)[:2]
    bounds = np.full((len(quantities), len(intervals), 2, draws.count), np.nan)
    if not bounds.size:
        return bounds
    sampling = replace(drawn.sampling, methods=(method,), truth=None)
    numbers, problems = np.arange(draws.first, draws.first + draws.count), []
    for label, quantity in quantities.items():
        if isinstance(method, Bayes):
            posterior = method._posterior(drawn.work())
            fitted = replace(fitted, posterior=(posterior.parameters[label], posterior.weights))
        parts = drawn.backend, sampling, quantity, fitted, drawn.samples
        problems.append(Problem(*parts, level, numbers, QUICK))
    resamples = any(isinstance(each, Bootstrap) for each in intervals)
    step = _RESAMPLED_AT_ONCE if resamples else draws.count
    for run in np.split(columns, np.flatnonzero(np.diff(columns // step)) + 1):
        if not len(run):
            continue
        taken = [each.take(run) for each in problems]
        if resamples:
            resample_together(taken, any(isinstance(each, Studentised) for each in intervals))
        bounds[..., run] = [[x.bounds(each, areas).values for x in intervals] for each in taken]
    return bounds
