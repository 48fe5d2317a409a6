"""Pass or fail results that do not overlap. They have no likeliest spread, but do have a bound."""

from dataclasses import replace

import numpy as np

from .._arrays import Array, Flags
from .._data.rows import Rows, as_columns
from .._model.model import Group
from .base import SampleBatch
from .survivors import supposing_a_failure

# Of one trial. It is small, so that the fit stays well within what the data allow.
_SUPPOSED = 0.25


def _ends(rows: Rows) -> tuple[Array, Array]:
    """The highest level that any unit passed, and the lowest at which any failed."""
    x = as_columns(rows.x)
    return (
        np.where(as_columns(rows.above) > 0, x, -np.inf).max(axis=0),
        np.where(as_columns(rows.below) > 0, x, np.inf).min(axis=0),
    )


def are_separated(work: SampleBatch, group: Group) -> Flags:
    """By column: whether the likelihood rises for ever as the group's distributions narrow."""
    found = np.full(work.columns, len(group.labels) > len(group.populations))
    for rows in work.samples_of(group):
        if rows.seen.any():
            return np.zeros(work.columns, bool)
        passed, failed = _ends(rows)
        found &= (passed <= failed) & np.isfinite(passed) & np.isfinite(failed)
        found &= np.ptp(as_columns(rows.x), axis=0) > 0
    return found


def _overlapping(rows: Rows, columns: Flags) -> Rows:
    """At the nearest level on either side, a little of a trial goes the other way."""
    x, below, above = np.broadcast_arrays(*map(as_columns, (rows.x, rows.below, rows.above)))
    (passed, failed), tested = _ends(rows), (below + above).sum(axis=0)
    under = above * (x == np.where(x < failed, x, -np.inf).max(axis=0))
    over = below * (x == np.where(x > passed, x, np.inf).min(axis=0))
    moved = np.zeros(x.shape)
    for sign, own, others in ((1, under, below), (-1, over, above)):
        # Never so much that failures would cease to rise with the level.
        share = np.minimum(1 / np.maximum(own.sum(axis=0), 1), others.sum(axis=0) / tested)
        moved += sign * _SUPPOSED * share * own * columns
    below, above = below + moved, above - moved
    if rows.x.ndim == 1:
        below, above = below[:, 0], above[:, 0]
    return replace(rows, below=below, above=above)


def as_supposed(work: SampleBatch) -> SampleBatch:
    """With samples that have a fit to show, and to start searches from. It is the same object if
    nothing need be supposed. Bounds rest on the samples as they are."""
    work = supposing_a_failure(work)
    for group in work.fitting.groups:
        if (columns := are_separated(work, group)).any():
            samples = list(work.samples)
            for number, rows in zip(group.numbers, work.samples_of(group), strict=True):
                samples[number] = _overlapping(rows, columns)
            work = replace(work, samples=samples)
    return work
