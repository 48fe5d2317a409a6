"""The greatest value of an objective, the limit that it rises to, or the finding of neither."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .._samples.rows import Rows, as_columns
from .objective import Objective
from .stages import EVENTFUL, FLAT, LIMIT, POSITIVE, SMOOTH, Climbed, Goal, Term
from .start import OF_STARTS, Starts

# The last step is taken, and leaves an error of about the gain, in standard errors.
OF_DATA, OF_REPLICATIONS, OF_RESAMPLES = Goal(1e-12, 1e-3), Goal(1e-8, 1e-3), Goal(1e-5, 0.03)
# From a limit back to about 0.15 below its log-likelihood.
TO_A_SHOULDER = Goal(0, 0, 1, shoulder=0.3)
# With fewer values than this for each parameter, a second maximum is no rarity.
_FEW = 6
# An exponent this many times its start is creeping along a ridge, too narrow to show a gain.
_RUNAWAY = 1000


class Terrain(Enum):
    """Where an objective's maxima can lie."""

    ONE_PEAK, ONE_CREST, ANYWHERE = range(3)


class Approach(NamedTuple):
    """How to search an objective. With `is_near`, the start is known to be on the right hill."""

    goal: Goal
    terrain: Terrain
    is_near: bool

    @classmethod
    def to(cls, objective: Objective, goal: Goal, terrain: Terrain, is_near: bool) -> "Approach":
        """With limits, where the family can have any."""
        populations = objective.group.populations
        if not all(each.chart.is_unimodal for each in populations):
            least = LIMIT if is_near else SMOOTH if _has_many_parameters(objective) else EVENTFUL
            goal = goal._replace(leaves_ridges=True, walks_from=least)
        # A density that can be infinite at an end of the support makes every likelihood unbounded
        # there. By custom the estimate is the best maximum short of that.
        ends = ({*p.free} & (p.chart.low.symbols | p.chart.high.symbols) for p in populations)
        return cls(goal._replace(is_local=any(ends)), terrain, is_near)

    @property
    def of_starts(self) -> Goal:
        return OF_STARTS._replace(leaves_ridges=self.goal.leaves_ridges)

    def doubts(self, outcome: Array) -> Flags:
        """Whether a search must be tried again from other starts."""
        return outcome > (
            SMOOTH if self.terrain is Terrain.ANYWHERE and not self.is_near else LIMIT
        )

    def doubts_any(self, objective: Objective) -> Flags:
        """The same, by column, however the search went."""
        found = np.zeros(objective.columns, bool)
        if self.is_near or self.terrain is Terrain.ONE_PEAK:
            return found
        for each, rows in zip(objective.group.populations, objective.samples, strict=True):
            has_threshold = bool(each.chart.low.symbols) and not each.chart.is_abrupt[0]
            found |= has_threshold | (rows.failures < _FEW * len(each.free))
        return found | (self.terrain is Terrain.ANYWHERE and _has_many_parameters(objective))

    def verdicts(
        self, objective: Objective, at: Array, start: Array, outcome: Array
    ) -> tuple[Flags, Flags]:
        """Whether each end is a maximum, and whether it is a limit."""
        is_peak = outcome <= EVENTFUL
        if self.terrain is not Terrain.ONE_PEAK:
            is_peak &= ~_has_run_away(objective.scales, at, start)
        is_limit = ~is_peak & (outcome <= FLAT) & self.goal.leaves_ridges
        for rows in objective.samples if is_limit.any() else ():
            is_limit &= _has_two_failures_apart(rows)
        return is_peak, is_limit


class Maximum(NamedTuple):
    """Where it is not `found`, `at` is where the search ended, on its way from `start`."""

    at: Array
    value: Array
    found: Flags
    start: Array
    is_limit: Flags


def maximise(
    objective: Objective, approach: Approach, near: Array | None = None, more: tuple[Term, ...] = ()
) -> Maximum:
    """`near` holds values to start from. Without them, the data alone decide the start."""
    which, terms = np.arange(objective.columns), [*objective.terms(), *more]
    goal, of_starts = approach.goal, approach.of_starts

    def climb(starts: Array, columns: Indices) -> Climbed:
        return objective.stages.climb(terms, objective.scales, starts[None], columns, goal)

    if near is None:
        start = Starts(objective, which).first(of_starts)
    else:
        start = objective.to_search(near, which)
    at, value, outcome = climb(start, which)
    if len(columns := np.flatnonzero(approach.doubts(outcome) | approach.doubts_any(objective))):
        starts = Starts(objective, columns)
        others = starts.others(of_starts) + ([] if near is None else [starts.first(of_starts)])
        again = climb(np.hstack(others), np.tile(columns, len(others)))
        tried = [
            np.concatenate(
                [old[..., None, columns], new.reshape(*new.shape[:-1], len(others), -1)], -2
            )
            for old, new in zip((at, value, outcome), again, strict=True)
        ]
        best = _best(Climbed(*tried), goal), np.arange(len(columns))
        at[:, columns], value[columns], outcome[columns] = (each[..., *best] for each in tried)
    is_peak, is_limit = approach.verdicts(objective, at, start, outcome)
    return Maximum(at, value, is_peak | is_limit, start, is_limit)


def _has_many_parameters(objective: Objective) -> bool:
    return any(len(each.free) > 2 for each in objective.group.populations)


def _has_run_away(scales: Sequence[int], at: Array, start: Array) -> Flags:
    found = np.zeros(at.shape[1], bool)
    for scale, end, first in zip(scales, at, start, strict=True):
        if scale == POSITIVE:
            found |= ~(end < _RUNAWAY * first)
    return found


def _has_two_failures_apart(rows: Rows) -> Flags:
    """Without them, a limit may be a step or have left for infinity, and so give any R."""
    is_seen, x = as_columns(rows.seen) > 0, as_columns(rows.x)
    ends = x if rows.high is None else as_columns(rows.high)
    return np.asarray(
        np.where(is_seen, ends, np.inf).min(axis=0) < np.where(is_seen, x, -np.inf).max(axis=0)
    )


def _best(tried: Climbed, goal: Goal) -> Indices:
    """The highest end point. A true maximum wins a tie with one that only approaches it."""
    found = tried.outcome <= (FLAT if goal.leaves_ridges else EVENTFUL)
    merit = np.nan_to_num(tried.value, nan=-np.inf, neginf=-np.inf)
    rounding = 1e-7 + 1e-12 * np.abs(np.where(found, merit, 0))
    # A limit is only approached, and the searches that stall on the way may get a little further.
    lead = np.where(tried.outcome <= EVENTFUL, rounding, 0) + 0.02 * goal.leaves_ridges
    merit = merit + found * lead
    merit[goal.is_local & ~found & found.any(axis=0)] = -np.inf
    return np.asarray(np.argmax(merit >= merit.max(axis=0) - 1e-9, axis=0))
