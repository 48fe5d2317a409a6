"""Answering the engine's searches, where only NumPy can compute what they need.

_engine/dialogue.pxi explains the method. All of it runs in the caller's thread, so users' code is
called from that thread alone, and its exceptions and Ctrl-C pass straight through.
"""

from collections.abc import Callable
from types import ModuleType

import numpy as np

from .._arrays import Array, Indices

# What a search waits for. In the order of the engine's enum.
_NO_QUESTION, _ETAS, _DERIVATIVES = range(3)
# Both take points as (parameter, column), and the sample of each column.
Derivatives = Callable[[Array, Indices], tuple[Array, Array, Array]]
Etas = Callable[[Array, Indices], Array]


def answer_searches(
    engine: ModuleType,
    search: Callable[[object], None],
    size: int,
    which: Indices,
    derivatives: Derivatives,
    etas: Etas | None = None,
) -> None:
    """Call `search` with one dialogue again and again, until it has no more questions.

    There is a search of `size` parameters for each sample in `which`. A round makes one call of
    `derivatives` or of `etas`, for all of them.
    """
    # NaN where nothing is asked. Slot 0 asks for derivatives, and each of the others for eta.
    questions = np.full((1 + size, size, len(which)), np.nan)
    dialogue = engine.Dialogue(questions)
    search(dialogue)
    while (topic := dialogue.topic()) != _NO_QUESTION:
        if topic == _DERIVATIVES:
            dialogue.tell(topic, _derivatives_at(questions[0], which, derivatives))
        else:
            assert etas is not None
            dialogue.tell(topic, _etas_at(questions[1:], which, etas))
        questions.fill(np.nan)
        search(dialogue)


def _derivatives_at(points: Array, which: Indices, derivatives: Derivatives) -> Array:
    """Rows of the value, the gradient and the lower triangle of minus the Hessian."""
    size, lower = len(points), np.tril_indices(len(points))
    answers = np.full((1 + size + len(lower[0]), len(which)), np.nan)
    columns = np.flatnonzero(~np.isnan(points).any(axis=0))
    if len(columns):
        value, gradient, information = derivatives(points[:, columns], which[columns])
        answers[:, columns] = np.vstack([value, gradient, information[lower]])
    return answers


def _etas_at(points: Array, which: Indices, etas: Etas) -> Array:
    """A row for each slot of (slot, parameter, column)."""
    answers = np.full((len(points), len(which)), np.nan)
    slots, columns = np.nonzero(~np.isnan(points).any(axis=1))
    if len(columns):
        asked = np.ascontiguousarray(points[slots, :, columns].T)
        answers[slots, columns] = etas(asked, which[columns])
    return answers
