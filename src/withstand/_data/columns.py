"""A sample as it was observed: one row for each unit, or for several that are alike."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .rows import Rows, merged


class Columns(NamedTuple):
    """`weight` units have a value from `low` to `high`. An open end is infinite.

    A unit had to outlast its `entry` to be in the sample, unless that is -inf.
    """

    low: Array
    high: Array
    weight: Array
    entry: Array | None = None

    def by_unit(self) -> Rows:
        """Their weights in the likelihood, row for row, before any truncation."""
        low = self.low if self.entry is None else np.maximum(self.low, self.entry)
        is_left, is_right = np.isinf(low), np.isinf(self.high)
        x = np.where(is_left, self.high, low)
        high = np.where(is_right, x, self.high)
        seen, below, above = self.weight * np.array([~(is_left | is_right), is_left, is_right])
        return Rows(x, seen, below, above, high if (high > x).any() else None, is_sorted=False)

    def tallied(self) -> Rows:
        """Sorted, and with equal rows as one. An entry divides the likelihood by S there."""
        rows = self.by_unit()
        high = rows.x if rows.high is None else rows.high
        if self.entry is None:
            return merged(rows.x, rows.seen, rows.below, rows.above, high)
        is_screened = np.isfinite(self.entry)
        # A unit that failed as it entered must be at risk of that.
        is_tied = (rows.seen > 0) & (high == self.entry)
        starts = np.where(is_tied, np.nextafter(self.entry, -np.inf), self.entry)[is_screened]
        counts = self.weight[is_screened]
        entering = starts, 0 * counts, 0 * counts, -counts, starts
        rows = merged(*map(np.append, (rows.x, rows.seen, rows.below, rows.above, high), entering))
        return rows.where((rows.seen != 0) | (rows.above != 0))
