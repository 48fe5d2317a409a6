"""Pairs: from the fits of their margins to theta, and to the greatest joint likelihood."""

import numpy as np

from .._arrays import Array
from .._model.objective import Objective
from .._model.stages import FLAT, FROZEN, Goal
from .maximise import OF_REPLICATIONS, Approach, Terrain

# Where theta's search may start, as its link moves it. None is at a fold, where there is no slope.
_STARTS = np.array([-1.2, -0.4, 0.4, 1.2, 2.2])


def joined(objective: Objective, margins: Array, goal: Goal | None) -> Array:
    """The joint group's values, from those in which only theta is yet to be fitted.

    With a `goal`, the margins then move too. Without one they stay as their method gave them.
    """
    stages, terms, which = objective.stages, objective.terms(), np.arange(objective.columns)
    at, outcome = objective.to_search(margins, which), np.zeros(objective.columns)
    if link := objective.motions[-1].link:
        starts = np.repeat(at[None], len(_STARTS), axis=0)
        starts[:, -1] = _STARTS[:, None]
        scales = [*[FROZEN] * (len(at) - 1), objective.scales[-1]]
        at, _, outcome = stages.climb(terms[-1:], scales, starts, which, OF_REPLICATIONS)
    if goal is not None:
        goal = Approach.to(objective, goal, Terrain.ANYWHERE, True).goal
        start = objective.off_the_folds(at)[None]
        at, _, outcome = stages.climb(terms, objective.scales, start, which, goal)
    values = objective.from_search(at, which)
    is_sound = link is None or np.abs(values[-1]) <= link.strongest
    return np.where((outcome <= FLAT) & is_sound, values, np.nan)
