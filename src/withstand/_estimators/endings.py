"""Messages for a search on given data that did not end at a maximum."""

import numpy as np

from .._arrays import Array
from .._model.objective import Objective
from .._runtime.stages import IN_LOGS, POSITIVE
from .maximise import TO_A_SHOULDER, Maximum


def failure_reason(objective: Objective, maximum: Maximum, what: str) -> str:
    if not np.isfinite(maximum.value[0]):
        return f"no parameters were found at which its {what} is finite"
    moves = _moves(objective, maximum.start, maximum.at)
    place = int(np.argmax(np.abs(moves)))
    # A parameter that has not changed twentyfold cannot be said to run off.
    if abs(moves[place]) < 3:
        return (
            f"the search stalled where its {what} is flat, at or near a boundary, and found no "
            "maximum"
        )
    name, end = objective.model.parameters[place].name, _end(objective, place, moves[place] > 0)
    return f"its {what} has no maximum, and keeps rising as {name} runs to {end}, a boundary"


def limit_reason(objective: Objective, maximum: Maximum, what: str) -> str:
    """The parameters that run off are those that moved most over the flat."""
    first, group = np.zeros(1, np.intp), objective.model
    parts = objective.terms, objective.scales, maximum.at[None, :, :1], first, TO_A_SHOULDER
    moves = _moves(objective, objective.backend.climb(*parts).at, maximum.at)
    if not moves.any():
        # The way back was too long, so the start shows the direction.
        moves = _moves(objective, maximum.start, maximum.at)
        moves *= np.abs(moves) > 3
    names = [each.name for each in group.parameters] if len(group.sampled) == 1 else group.labels
    phrases = [
        f"{names[place]} runs to {_end(objective, place, moves[place] > 0)}"
        for place in np.flatnonzero(np.abs(moves) > min(np.abs(moves).max() / 2, 2)).tolist()
    ]
    if not phrases:
        return f"its {what} is level along a line of parameters"
    return f"its {what} has no maximum, but rises to a limit as {' and '.join(phrases)}"


def _moves(objective: Objective, start: Array, end: Array) -> Array:
    """How far each parameter of the first column moved, in logs. Zero for a real one."""
    scales, first, last = np.array(objective.scales), start[:, 0], end[:, 0]
    return np.select([scales == POSITIVE, scales == IN_LOGS], [np.log(last / first), last - first])


def _end(objective: Objective, place: int, rises: bool) -> str:
    parameter, side = objective.model.parameters[place], objective.links[place].side
    if side and not rises:
        return "the nearest value"
    limit = parameter.high if (side > 0 if side else rises) else parameter.low
    return {np.inf: "infinity", -np.inf: "-infinity", 0: "zero"}.get(limit, f"{limit:g}")
