"""The greatest value of an objective, or the finding that it has none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .objective import Objective
from .stages import EVENTFUL, IN_LOGS, POSITIVE, SMOOTH, Climbed, Goal, Term
from .start import Starts

# The last step is taken, and leaves an error of about the gain, in standard errors.
OF_DATA, OF_REPLICATIONS, OF_RESAMPLES = Goal(1e-12, 1e-3), Goal(1e-8, 1e-3), Goal(1e-5, 0.03)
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
    goal: Goal = OF_DATA,
) -> Maximum:
    """`near` holds values to start from. Without them, the data alone decide the start."""
    which, terms = np.arange(objective.columns), [*objective.terms(), *more]

    def climb(starts: Array, columns: Indices) -> Climbed:
        return objective.stages.climb(terms, objective.scales, starts[None], columns, goal)

    start = Starts(objective, which).first() if near is None else objective.to_search(near, which)
    at, value, outcome = climb(start, which)
    doubtful = is_doubtful(outcome, is_unimodal or near is not None)
    if not is_unimodal and near is None:
        doubtful |= may_have_two_maxima(objective)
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
    found = (outcome <= EVENTFUL) & (is_unimodal | ~has_run_away(objective.scales, at, start))
    return Maximum(at, value, found, start)


def is_doubtful(outcome: Array, is_on_its_hill: bool) -> Flags:
    """Whether a search must be tried again from other starts."""
    return outcome > (EVENTFUL if is_on_its_hill else SMOOTH)


def may_have_two_maxima(objective: Objective) -> Flags:
    found = np.zeros(objective.columns, bool)
    for each, rows in zip(objective.group.populations, objective.samples, strict=True):
        has_threshold = bool(each.chart.low.symbols) and not each.chart.is_abrupt[0]
        found |= has_threshold | (len(each.free) > 2) | (rows.failures < _FEW * len(each.free))
    return found


def has_run_away(scales: Sequence[int], at: Array, start: Array) -> Flags:
    found = np.zeros(at.shape[1], bool)
    for scale, end, first in zip(scales, at, start, strict=True):
        if scale == POSITIVE:
            found |= ~(end < _RUNAWAY * first)
    return found


def _best(objective: Objective, tried: Climbed, start: Array) -> Indices:
    """The highest end point. A true maximum wins a tie with one that only approaches it."""
    found = tried.outcome <= EVENTFUL
    merit = np.nan_to_num(tried.value, nan=-np.inf, neginf=-np.inf)
    merit = merit + found * (1e-7 + 1e-12 * np.abs(np.where(found, merit, 0)))
    for place, motion in enumerate(objective.motions):
        if motion.side and motion.scale == IN_LOGS:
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
        np.log(end / start)
        if motion.scale == POSITIVE
        else end - start
        if motion.scale == IN_LOGS
        else 0
        for motion, end, start in zip(objective.motions, *ends, strict=True)
    ]
    place = int(np.argmax(np.abs(moves)))
    parameter, motion, rises = (
        objective.group.ranges[place],
        objective.motions[place],
        moves[place] > 0,
    )
    if abs(moves[place]) < 3:
        return (
            f"the search stalled where its {what} is flat, at or near a boundary, and found no "
            "maximum"
        )
    limit = parameter.high if (motion.side > 0 if motion.side else rises) else parameter.low
    goal = {np.inf: "infinity", -np.inf: "-infinity", 0: "zero"}.get(limit, f"{limit:g}")
    if motion.side and not rises:
        goal = "the nearest value"
    return (
        f"its {what} has no maximum, and keeps rising as {parameter.name} runs to {goal}, a "
        "boundary"
    )
