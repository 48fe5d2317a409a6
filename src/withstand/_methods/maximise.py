"""The greatest value of an objective, or the finding that it has none."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .objective import Objective
from .stages import EVENTFUL, IN_LOGS, POSITIVE, SMOOTH, Climbed, Term
from .start import Starts

# Of twice the gain that the next step promises. That step is taken.
# It leaves an error of about the tolerance, in standard errors.
OF_DATA, OF_REPLICATIONS, OF_RESAMPLES = 1e-12, 1e-10, 1e-5
_ITERATIONS = 150
# With fewer values than this for each parameter, a second maximum is no rarity.
_FEW = 6
# An exponent this many times its start is creeping along a ridge, too narrow to show a gain.
_RUNAWAY = 1000


class Maximum(NamedTuple):
    """Where it is not `found`, `at` is where the search ended, on its way from `start`."""

    at: Array
    value: Array
    found: Flags
    start: Array


def maximise(
    objective: Objective,
    near: Array | None = None,
    is_unimodal: bool = False,
    more: tuple[Term, ...] = (),
    tolerance: float = OF_DATA,
) -> Maximum:
    """`near` holds values to start from. Without them, the data alone decide the start."""
    which, terms = np.arange(objective.columns), [*objective.terms(), *more]

    def climb(starts: Array, columns: Indices) -> Climbed:
        scales = objective.scales
        return objective.stages.climb(terms, scales, starts[None], columns, tolerance, _ITERATIONS)

    start = Starts(objective, which).first() if near is None else objective.to_search(near, which)
    at, value, outcome = climb(start, which)
    doubtful = outcome > (EVENTFUL if is_unimodal or near is not None else SMOOTH)
    if not is_unimodal and near is None:
        for each, rows in zip(objective.group.populations, objective.samples, strict=True):
            is_rich = len(each.free) > 2 or (
                bool(each.chart.low.symbols) and not each.chart.is_abrupt[0]
            )
            doubtful |= is_rich | (rows.failures < _FEW * len(each.free))
    if doubtful.any():
        columns = np.flatnonzero(doubtful)
        starts = Starts(objective, columns)
        others = starts.others() + ([] if near is None else [starts.first()])
        again = climb(np.hstack(others), np.tile(columns, len(others)))
        tried = [
            np.concatenate(
                [old[..., None, columns], new.reshape(*new.shape[:-1], len(others), -1)], -2
            )
            for old, new in zip((at, value, outcome), again, strict=True)
        ]
        best = _best(objective, Climbed(*tried), start[:, columns]), np.arange(len(columns))
        at[:, columns], value[columns], outcome[columns] = (each[..., *best] for each in tried)
    found = outcome <= EVENTFUL
    for place, scale in enumerate(() if is_unimodal else objective.scales):
        if scale == POSITIVE:
            found &= at[place] < _RUNAWAY * start[place]
    return Maximum(at, value, found, start)


def _best(objective: Objective, tried: Climbed, start: Array) -> Indices:
    """The highest end point. A true maximum wins a tie with one that only approaches it."""
    found = tried.outcome <= EVENTFUL
    merit = np.nan_to_num(tried.value, nan=-np.inf, neginf=-np.inf)
    merit = merit + found * (1e-7 + 1e-12 * np.abs(np.where(found, merit, 0)))
    for place, way in enumerate(objective.ways):
        if way.side and way.scale == IN_LOGS:
            # A density that can be infinite at a threshold makes every likelihood unbounded
            # there. By custom the estimate is the best maximum short of that.
            merit[~found & (tried.at[place] < start[place] - 8) & found.any(axis=0)] = -np.inf
    return np.asarray(np.argmax(merit >= merit.max(axis=0) - 1e-9, axis=0))


def failure_reason(objective: Objective, maximum: Maximum, what: str) -> str:
    """Why the first column has no estimate."""
    if not np.isfinite(maximum.value[0]):
        return f"no parameters were found at which its {what} is finite"
    ends = maximum.at[:, 0], maximum.start[:, 0]
    moves = [
        np.log(end / start) if way.scale == POSITIVE else end - start if way.scale == IN_LOGS else 0
        for way, end, start in zip(objective.ways, *ends, strict=True)
    ]
    place = int(np.argmax(np.abs(moves)))
    name, way, rises = (
        objective.group.labels[place].rpartition(".")[2],
        objective.ways[place],
        moves[place] > 0,
    )
    if abs(moves[place]) < 3:
        return (
            f"the search stalled where its {what} is flat, at or near a boundary, and found no "
            "maximum"
        )
    goal = "infinity" if rises else "zero"
    if way.side:
        goal = f"{'-' * (way.side < 0)}infinity" if rises else "the nearest value"
    return f"its {what} has no maximum, and keeps rising as {name} runs to {goal}, a boundary"
