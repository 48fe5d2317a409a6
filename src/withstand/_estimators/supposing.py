"""Data with a bound but no maximum likelihood fit: no failures, or trials with no overlap.

They are perturbed slightly, to get a fit to show and to start searches from. Bounds still use the
samples as they are.
"""

from dataclasses import replace

import numpy as np

from .._arrays import Array, Flags
from .._data.rows import Rows, as_columns
from .._model.datasets import Datasets

# Of one trial. It is small, so that the fit stays well within what the data allow.
_SUPPOSED = 0.25


def as_supposed(group: Datasets) -> tuple[Datasets, Flags]:
    """One group's data, perturbed where they have no fit, and the columns that were."""
    if group.model.is_by_order:
        return group, np.zeros(group.columns, bool)
    if (columns := _are_unfailed(group)).any():
        samples = _with_a_failure(group.samples, columns)
    elif (columns := are_separated(group)).any():
        samples = [_overlapping(rows, columns) for rows in group.samples]
    else:
        return group, columns
    return group.with_rows(dict(zip(group.model.numbers, samples, strict=True))), columns


def _are_unfailed(group: Datasets) -> Flags:
    """Whether all survived, of strengths with one unknown parameter."""
    can_be = all(each.role == "strength" and each.only_shifts for each in group.model.sampled)
    failures = sum(rows.failures + rows.below.sum(axis=0) for rows in group.samples)
    return np.asarray(np.full(group.columns, can_be) & (failures == 0))


def _with_a_failure(samples: list[Rows], columns: Flags) -> list[Rows]:
    """A unit at the highest load is taken to fail."""
    loads = [np.where(as_columns(r.above) > 0, as_columns(r.x), -np.inf) for r in samples]
    owner, changed = np.argmax([each.max(axis=0) for each in loads], axis=0), []
    for number, (rows, x) in enumerate(zip(samples, loads, strict=True)):
        moved = (np.arange(len(x))[:, None] == x.argmax(axis=0)) & columns & (owner == number)
        seen, above = as_columns(rows.seen) + moved, as_columns(rows.above) - moved
        changed.append(_with(rows, seen=seen, above=above))
    return changed


def _with(rows: Rows, **weights: Array) -> Rows:
    own = {name: each[:, 0] if rows.x.ndim == 1 else each for name, each in weights.items()}
    return replace(rows, **own)  # type: ignore[arg-type]


def _ends(rows: Rows) -> tuple[Array, Array]:
    """The highest level that any unit passed, and the lowest at which any failed."""
    x = as_columns(rows.x)
    return (
        np.where(as_columns(rows.above) > 0, x, -np.inf).max(axis=0),
        np.where(as_columns(rows.below) > 0, x, np.inf).min(axis=0),
    )


def are_separated(group: Datasets) -> Flags:
    """By column: whether the likelihood rises for ever as the group's distributions narrow."""
    are_apart = np.full(group.columns, len(group.model.labels) > len(group.samples))
    for rows in group.samples:
        if rows.seen.any():
            return np.zeros(group.columns, bool)
        passed, failed = _ends(rows)
        are_apart &= (passed <= failed) & np.isfinite(passed) & np.isfinite(failed)
        are_apart &= np.ptp(as_columns(rows.x), axis=0) > 0
    return are_apart


def _overlapping(rows: Rows, columns: Flags) -> Rows:
    """Reverse the result of a fraction of a trial at the nearest level on either side."""
    x, below, above = np.broadcast_arrays(*map(as_columns, (rows.x, rows.below, rows.above)))
    (passed, failed), tested = _ends(rows), (below + above).sum(axis=0)
    under = above * (x == np.where(x < failed, x, -np.inf).max(axis=0))
    over = below * (x == np.where(x > passed, x, np.inf).min(axis=0))
    moved = np.zeros(x.shape)
    for sign, changing, others in ((1, under, below), (-1, over, above)):
        # Never so much that failures would cease to rise with the level.
        share = np.minimum(1 / np.maximum(changing.sum(axis=0), 1), others.sum(axis=0) / tested)
        moved += sign * _SUPPOSED * share * changing * columns
    return _with(rows, below=below + moved, above=above - moved)
