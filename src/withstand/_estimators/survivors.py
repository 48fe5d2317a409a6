"""Strengths of which none failed. They have no likeliest fit, but they do have a bound."""

from dataclasses import replace

import numpy as np

from .._data.rows import as_columns
from .base import SampleBatch


def supposing_a_failure(work: SampleBatch) -> SampleBatch:
    """Where all survived and one parameter is unknown, a unit at the highest load is taken to fail.

    That gives a fit to show, and to start searches from. Bounds rest on the samples as they are.
    """
    samples = list(work.samples)
    for group in work.fitting.groups:
        own = work.samples_of(group)
        if not all(each.role == "strength" and each.only_shifts for each in group.populations):
            continue
        if not np.any(is_unfailed := sum(r.failures + r.below.sum(axis=0) for r in own) == 0):
            continue
        highest = [np.where(as_columns(r.above) > 0, as_columns(r.x), -np.inf) for r in own]
        owner = np.argmax([each.max(axis=0) for each in highest], axis=0)
        for index, (number, rows, x) in enumerate(zip(group.numbers, own, highest, strict=True)):
            moved = (
                (np.arange(len(x))[:, None] == x.argmax(axis=0)) & is_unfailed & (owner == index)
            )
            seen, above = as_columns(rows.seen) + moved, as_columns(rows.above) - moved
            if rows.x.ndim == 1:
                seen, above = seen[:, 0], above[:, 0]
            samples[number] = replace(rows, seen=seen, above=above)
    return work if samples == list(work.samples) else replace(work, samples=samples)
