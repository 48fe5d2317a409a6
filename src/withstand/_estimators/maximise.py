"""Maximising an objective, with restarts. It ends at a maximum, at a limit, or at neither."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .._data.rows import Rows, as_columns
from .._model.datasets import Datasets
from .._model.model import Model
from .._model.objective import Objective
from .._runtime.stages import (
    EVENTFUL,
    FLAT,
    IN_LOGS,
    LIMIT,
    NEVER,
    POSITIVE,
    SMOOTH,
    STALLED,
    Climbed,
    Goal,
    Term,
)
from .start import OF_STARTS, Starts

# The last step is taken, and leaves an error of about the gain, in standard errors.
OF_DATA, OF_REPLICATIONS, OF_RESAMPLES = Goal(1e-12, 1e-3), Goal(2e-7, 1e-3), Goal(1e-3, 0.1)
# Walk back from a limit until the log-likelihood is about 0.15 lower, and has a slope.
TO_A_SHOULDER = Goal(0, 0, 1, shoulder=0.3)
# A search that promises less by a long step has a standard error of ten units, or none.
_RIDGE_GAIN = 1e-2
# Values this near are a tie: at a peak, and at a limit, which rounding may stop a walk short of.
_TIE, _NEARLY_A_TIE = 1e-7, 1e-4
# With fewer values than this for each parameter, a second maximum is no rarity.
_FEW = 6
# An exponent this many times its start is creeping along a ridge, too narrow to show a gain.
_RUNAWAY = 1000


def goal_for(data: Datasets) -> Goal:
    """For a search from the data, or from where a resample was drawn."""
    return OF_RESAMPLES if data.near else OF_DATA


def quick_goal(group: Model) -> Goal:
    """For a study's quick search. Its last step leaves more with few failures, or along a ridge."""
    fewest = min(design._failures for design in group.designs)
    share = min(fewest / 20, 1) ** 4 * (0.01 if _has_many_parameters(group) else 1)
    return OF_REPLICATIONS._replace(gain=OF_REPLICATIONS.gain * share)


class Modality(Enum):
    """Whether an objective has one maximum, several along one ridge, or several anywhere."""

    UNIMODAL, ONE_RIDGE, MULTIMODAL = range(3)


class Strategy(NamedTuple):
    """How to search an objective. With `is_near`, the start is known to be on the right hill."""

    goal: Goal
    modality: Modality
    is_near: bool

    @classmethod
    def to(cls, objective: Objective, goal: Goal, modality: Modality, is_near: bool) -> "Strategy":
        """It looks for limits only if the family can have any and the data can fix them."""
        populations = objective.model.sampled
        are_counts = any(not (rows.seen.ndim > 1 or rows.seen.any()) for rows in objective.samples)
        if not (are_counts or all(each.form.is_unimodal for each in populations)):
            has_many = _has_many_parameters(objective.model)
            least = LIMIT if is_near else SMOOTH if has_many else EVENTFUL
            goal = goal._replace(ridge_gain=_RIDGE_GAIN, walks_from=least)
        # A density that can be infinite at an end of the support makes every likelihood unbounded
        # there. By custom the estimate is the best maximum short of that.
        is_local = any(each.estimates_an_end for each in populations)
        return cls(goal._replace(is_local=is_local), modality, is_near)

    @property
    def of_starts(self) -> Goal:
        """The goal for matching starts. It stops early on a ridge, while that still has a slope."""
        return OF_STARTS._replace(ridge_gain=1e-5 if self.goal.leaves_ridges else 0.0)

    def doubts(self, outcome: Array) -> Flags:
        """By column: whether a search with this outcome must be restarted."""
        if self.is_near:
            return outcome > LIMIT
        is_trusted = (outcome <= EVENTFUL) | (outcome == LIMIT)
        return outcome > SMOOTH if self.modality is Modality.MULTIMODAL else ~is_trusted

    def always_restarts(self, group: Model) -> bool:
        """Whether no outcome can be trusted."""
        if self.is_near or self.modality is Modality.UNIMODAL:
            return False
        forms = [each.form for each in group.sampled]
        has_threshold = any(form.low.symbols and not form.is_abrupt[0] for form in forms)
        return has_threshold or (
            self.modality is Modality.MULTIMODAL and _has_many_parameters(group)
        )

    def doubts_any(self, objective: Objective) -> Flags:
        """By column: whether a careful search must be restarted, whatever its outcome."""
        is_doubtful = np.full(objective.columns, self.always_restarts(objective.model))
        if not (self.is_near or self.modality is Modality.UNIMODAL):
            for population, rows in zip(objective.model.sampled, objective.samples, strict=True):
                is_doubtful |= rows.failures < _FEW * len(population.free)
        return is_doubtful

    def trusted(
        self, objective: Objective, at: Array, start: Array, outcome: Array
    ) -> tuple[Flags, Flags]:
        """Whether each end of a quick search can stand, and whether it is a limit."""
        is_peak, is_limit = self.verdicts(objective, at, start, outcome)
        # Where an end of the support nears the data, only rounding tells a limit from none.
        is_limit &= self.is_near or not self.goal.is_local
        return (is_peak | is_limit) & ~self.doubts(outcome), is_limit

    def verdicts(
        self, objective: Objective, at: Array, start: Array, outcome: Array
    ) -> tuple[Flags, Flags]:
        """Whether each end is a maximum, and whether it is a limit."""
        is_peak = outcome < LIMIT
        if self.modality is not Modality.UNIMODAL:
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
    objective: Objective, strategy: Strategy, near: Array | None = None, more: tuple[Term, ...] = ()
) -> Maximum:
    """Start at the theta `near`, or else from the data. `more` are extra terms, such as priors."""
    which, searches = np.arange(objective.columns), _Searches(objective, strategy, more)
    if near is None:
        start = Starts(objective, which).matched({}, strategy.of_starts)
    else:
        start = objective.point(near, which)
    ends = searches.climb(start, which, strategy.goal)
    columns = np.flatnonzero(strategy.doubts(ends.outcome) | strategy.doubts_any(objective))
    if len(columns):
        ends.put(columns, searches.restarted(ends.take(columns), columns))
    is_peak, is_limit = strategy.verdicts(objective, ends.at, start, ends.outcome)
    return Maximum(ends.at, ends.value, is_peak | is_limit, start, is_limit)


def maximise_quickly(objective: Objective, strategy: Strategy, truth: Array) -> Maximum:
    """One search from the theta that the samples were drawn at. What is in doubt is not `found`."""
    which = np.arange(objective.columns)
    start = objective.point(np.repeat(truth, len(which), axis=1), which)
    goal = strategy.goal._replace(gain=quick_goal(objective.model).gain)
    ends = _Searches(objective, strategy, ()).climb(start, which, goal)
    is_found, is_limit = strategy.trusted(objective, ends.at, start, ends.outcome)
    return Maximum(ends.at, ends.value, is_found, start, is_limit)


class _Searches:
    def __init__(self, objective: Objective, strategy: Strategy, more: tuple[Term, ...]) -> None:
        self.objective, self.strategy, self.terms = objective, strategy, [*objective.terms, *more]

    def climb(self, starts: Array, columns: Indices, goal: Goal) -> Climbed:
        objective = self.objective
        ends = objective.backend.climb(self.terms, objective.scales, starts[None], columns, goal)
        parts = zip(objective.links, objective.model.parameters, objective.edges, strict=True)
        for (link, parameter, edge), at in zip(parts, ends.at, strict=True):
            if link.side and link.scale == IN_LOGS:
                # Where an end of the support has met the data, only rounding stops the rise.
                has_met = np.exp(at) < 1e-9 * (np.abs(edge[columns]) + (not parameter.is_real))
                ends.outcome[has_met & (ends.outcome >= LIMIT)] = STALLED
        return ends

    def restarted(self, first: Climbed, columns: Indices) -> Climbed:
        """The better of the first search's end and the best that other starts lead to."""
        starts, goal = Starts(self.objective, columns), self.strategy.goal
        # After a walk, even the usual start is another: it is matched to the end, and not walked.
        is_new = self.strategy.is_near or goal.leaves_ridges
        others = starts.others() + ([starts.matched({})] if is_new else [])
        # A walk costs far more than a climb, so only the best of these climbs may go on to one.
        plain = goal._replace(ridge_gain=0.0, walks_from=NEVER)
        again = self.climb(np.hstack(others), np.tile(columns, len(others)), plain)
        rivals = [
            again.take(picked) for picked in np.arange(len(again.value)).reshape(len(others), -1)
        ]
        if not goal.leaves_ridges:
            return _highest([first, *rivals], goal)

        best, has_ended = _highest(rivals, goal), first.outcome <= FLAT
        is_higher = best.value > first.value + np.where(has_ended, _NEARLY_A_TIE, -np.inf)
        if len(picked := np.flatnonzero(is_higher & (best.outcome >= LIMIT))):
            best.put(picked, self.climb(best.at[:, picked], columns[picked], goal))
        lead = np.where(best.outcome < LIMIT, _TIE, -_TIE)
        stays = has_ended & ((best.outcome > FLAT) | ~(best.value + lead > first.value))
        return Climbed(*(np.where(stays, *pair) for pair in zip(first, best, strict=True)))


def _highest(ends: Sequence[Climbed], goal: Goal) -> Climbed:
    """The best end in each column. A true maximum wins a tie with an end that only nears it."""
    at, value, outcome = (np.stack(parts, axis=-2) for parts in zip(*ends, strict=True))
    is_peak, merit = outcome < LIMIT, np.nan_to_num(value, nan=-np.inf, neginf=-np.inf)
    merit = merit + is_peak * (_TIE + 1e-12 * np.abs(np.where(is_peak, merit, 0)))
    merit[goal.is_local & ~is_peak & is_peak.any(axis=0)] = -np.inf
    # Among ends that differ by rounding the first wins, so that all kernels choose alike.
    best = np.argmax(merit >= merit.max(axis=0) - 1e-9, axis=0), np.arange(value.shape[1])
    return Climbed(*(each[..., *best] for each in (at, value, outcome)))


def _has_many_parameters(group: Model) -> bool:
    return any(len(each.free) > 2 for each in group.sampled)


def _has_run_away(scales: Sequence[int], at: Array, start: Array) -> Flags:
    has_run = np.zeros(at.shape[1], bool)
    for scale, end, first in zip(scales, at, start, strict=True):
        if scale == POSITIVE:
            has_run |= ~(end < _RUNAWAY * first)
    return has_run


def _has_two_failures_apart(rows: Rows) -> Flags:
    """Without them, a limit may be a step or have left for infinity, and so give any R."""
    is_seen, x = as_columns(rows.seen) > 0, as_columns(rows.x)
    ends = x if rows.high is None else as_columns(rows.high)
    first, last = np.where(is_seen, ends, np.inf), np.where(is_seen, x, -np.inf)
    return np.asarray(first.min(axis=0) < last.max(axis=0))
