"""Bounds that hold in every family that is plausible by its AIC."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._arrays import Array, Flags, Indices
from .._model.quantities import sides
from .._model.specification import Choice, Selection
from .base import Bounds, Interval, Problem
from .profile import ProfileLikelihood

# A family whose AIC is within this of the best has a likelihood over a twentieth of the best's.
PLAUSIBLE = 6.0
# Choices whose profile bound is this near the worst, in eta, are bounded in full too.
_CLOSE, _FINALISTS = 0.4, 3
# So is every choice that is one family away from the worst, if there can be no more than these.
_FEW_CHOICES = 10
# All the columns, fitted by ML in these families. None if their probability is too small to find.
ProblemOf = Callable[[Choice], Problem | None]


def are_plausible(aics: Array) -> Flags:
    """Of (option, ...), with NaN for an option that has no fit."""
    return np.asarray(aics <= np.fmin.reduce(aics) + PLAUSIBLE)


def considered(selection: Selection, aics: Array) -> Array:
    """The selection's AICs, (option, column), with NaN for the options that do not count.

    A customary family with no fit might have been the most cautious, so then none counts.
    """
    count, aics = selection.customary, aics.copy()
    aics[count:, are_plausible(aics)[:count].any(axis=0)] = np.nan
    aics[:, np.isnan(aics[:count]).any(axis=0)] = np.nan
    return aics


def best_of(aics: Sequence[Array]) -> Indices:
    """(selection, column), from each selection's (option, column)."""
    return np.array([np.argmin(np.nan_to_num(each, nan=np.inf), axis=0) for each in aics])


def alike(choices: Indices, among: Flags) -> Iterator[tuple[Choice, Indices]]:
    """Each choice that some of these columns have, and those columns."""
    for choice in np.unique(choices[:, among], axis=1).T:
        yield tuple(choice.tolist()), np.flatnonzero(among & (choice == choices.T).all(axis=1))


def worst_plausible(
    aics: Sequence[Array], problem_of: ProblemOf, interval: Interval, areas: Array
) -> Bounds:
    """For each area, the most cautious bound."""
    values, label = np.full((len(areas), aics[0].shape[1]), np.nan), ""
    by_family = [np.full(each.shape, np.nan) for each in aics]
    for side in (-sides(areas)[-1], sides(areas)[-1]):
        if not (on_side := sides(areas) == side).any():
            continue
        # The last area is the one that gets signed.
        furthest = np.full(values[on_side].shape, -np.inf)
        for choice, among in _finalists(aics, problem_of, areas[on_side][-1:], on_side[-1]).items():
            if (problem := problem_of(choice)) is None:
                columns, bounds = among, Bounds(np.zeros((on_side.sum(), len(among))), label)
            else:
                # Nothing is more cautious than a trivial bound, and those are the slowest.
                limits = side * problem.quantity.limits(areas[on_side])[:, None]
                if not len(columns := among[~(furthest[:, among] >= limits).all(axis=0)]):
                    continue
                bounds = interval.bounds(problem.take(columns), areas[on_side])
            if not (side * bounds.values[-1] <= furthest[-1, columns]).all():
                label = bounds.label
            furthest[:, columns] = np.maximum(furthest[:, columns], side * bounds.values)
            for table, option in zip(by_family, choice, strict=True) if on_side[-1] else ():
                worst = np.fmax(side * table[option, columns], side * bounds.values[-1])
                table[option, columns] = side * worst
        values[on_side] = side * furthest
    if _is_open(aics).any():
        label += ", worst plausible family"
    return Bounds(np.where(has_a_fit(aics), values, np.nan), label, by_family=by_family)


def any_is_beyond(
    aics: Sequence[Array], problem_of: ProblemOf, interval: Interval, area: float, value: float
) -> Flags:
    """Whether `worst_plausible` is at least the value. It is if any one family's bound is."""
    passes = np.zeros(aics[0].shape[1], bool)
    for choice, among in _finalists(aics, problem_of, np.array([area]), area > 0.5).items():
        if len(rest := among[~passes[among]]) and (problem := problem_of(choice)):
            passes[rest] = interval.is_beyond(problem.take(rest), area, value) == (area > 0.5)
    return passes if area > 0.5 else ~passes


def _is_open(aics: Sequence[Array]) -> Flags:
    return np.asarray(np.any([are_plausible(each).sum(axis=0) > 1 for each in aics], axis=0))


def has_a_fit(aics: Sequence[Array]) -> Flags:
    return np.asarray(np.all([~np.isnan(each).all(axis=0) for each in aics], axis=0))


def _finalists(
    aics: Sequence[Array], problem_of: ProblemOf, area: Array, is_signed: bool
) -> dict[Choice, Indices]:
    """The choices to bound in full, and the columns for each.

    Each selection in turn takes its worst family, with the others at theirs so far.
    """
    worst, count, is_fitted = best_of(aics), aics[0].shape[1], has_a_fit(aics)
    if not _is_open(aics).any():
        return dict(alike(worst, is_fitted))
    rivals = np.sum([are_plausible(each).sum(axis=0) - 1 for each in aics], axis=0)
    are_few = is_fitted & (rivals < _FEW_CHOICES) & is_signed
    if len(aics) == 1 and (are_few == is_fitted).all():
        return _as_columns(_neighbours(aics, worst, are_few))
    scores: dict[Choice, Array] = {}
    highest, is_tried = np.full(count, -np.inf), dict[Choice, Flags]()
    for selection, option_aics in enumerate(aics):
        for choice, columns in _in_each_family(worst, selection, option_aics, is_fitted):
            tried = is_tried.setdefault(choice, np.zeros(count, bool))
            score = scores.setdefault(choice, np.full(count, -np.inf))
            if len(new := columns[~tried[columns]]):
                score[new] = sides(area) * _profile_eta(problem_of(choice), new, area)
                tried[new] = True
            higher = columns[score[columns] > highest[columns]]
            worst[selection, higher], highest[higher] = choice[selection], score[higher]
    table, tried = np.array([*scores.values()]), np.array([*is_tried.values()])
    ranks = np.argsort(np.argsort(np.where(tried, -table, np.nan), axis=0, kind="stable"), axis=0)
    # A choice without a profile bound cannot be ruled out.
    most = _FINALISTS if is_signed else 1
    is_final = tried & (np.isnan(table) | (ranks < most) & (table >= highest - _CLOSE))
    finalists = dict(zip(scores, is_final, strict=True))
    for choice, is_near in _neighbours(aics, worst, are_few).items():
        finalists[choice] = is_near | finalists.get(choice, False)
    return _as_columns(finalists)


def _profile_eta(problem: Problem | None, columns: Indices, area: Array) -> Array:
    """The plain profile likelihood bound, on the link scale."""
    if problem is None:
        return np.full(len(columns), -np.inf)
    bound = ProfileLikelihood().bounds(problem.take(columns), area).values[0]
    return problem.quantity.link(bound)


def _neighbours(aics: Sequence[Array], worst: Indices, among: Flags) -> dict[Choice, Flags]:
    """The plausible choices that differ from the worst in one selection at most."""
    neighbours: dict[Choice, Flags] = {}
    for selection, option_aics in enumerate(aics):
        for choice, columns in _in_each_family(worst, selection, option_aics, among):
            neighbours.setdefault(choice, np.zeros(len(among), bool))[columns] = True
    return neighbours


def _in_each_family(
    choices: Indices, selection: int, aics: Array, among: Flags
) -> Iterator[tuple[Choice, Indices]]:
    for option, is_plausible in enumerate(are_plausible(aics)):
        trial = choices.copy()
        trial[selection] = option
        yield from alike(trial, is_plausible & among)


def _as_columns(finalists: dict[Choice, Flags]) -> dict[Choice, Indices]:
    return {choice: np.flatnonzero(flags) for choice, flags in finalists.items() if flags.any()}
