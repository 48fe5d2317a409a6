"""A sample as the likelihood takes it.

The log-likelihood of a row is seen * log f(x) + below * log F(x) + above * log S(x). Where a row
has a `high` beyond its x, `seen` multiplies log(F(high) - F(x)) instead.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _limits
from .._arrays import Array, Flags, Indices, Values
from .._errors import InputError


@dataclass(frozen=True, eq=False)
class Rows:
    """Each array is (row, sample), or (row,) if it is the same for all the samples."""

    x: Array
    seen: Array
    below: Array
    above: Array
    high: Array | None = None
    is_sorted: bool = True
    # What else is known of each row, such as its batch. Rows that have any are never merged.
    named: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def complete(cls, x: Array) -> "Rows":
        return cls(x, np.ones(len(x)), np.zeros(len(x)), np.zeros(len(x)))

    @property
    def columns(self) -> int:
        return max(each.shape[1] if each.ndim > 1 else 1 for each in (self.x, self.seen))

    @cached_property
    def failures(self) -> Values:
        total: Values = self.seen.sum(axis=0)
        return total

    @cached_property
    def is_complete(self) -> bool:
        return self.high is None and not (self.below.any() or self.above.any())

    @cached_property
    def middle(self) -> Array:
        """x, or the middle of an interval."""
        return self.x if self.high is None else self.x / 2 + self.high / 2

    def changed(self, change: Callable[[Array], Array]) -> "Rows":
        high = None if self.high is None else change(self.high)
        named = {name: change(column) for name, column in self.named.items()}
        x, seen, below, above = map(change, (self.x, self.seen, self.below, self.above))
        return Rows(x, seen, below, above, high, self.is_sorted, named)

    def take(self, columns: Indices) -> "Rows":
        return self.changed(lambda each: each[:, columns] if each.ndim > 1 else each)

    def column(self, index: int) -> "Rows":
        """One sample's rows, sorted and merged like those of a Sample."""
        if self.is_sorted and self.x.ndim == self.seen.ndim == 1:
            return self
        one = self.changed(lambda each: each[:, index] if each.ndim > 1 else each)
        if one.named:
            return one.in_order()
        return merged(one.x, one.seen, one.below, one.above, one.high)

    def where(self, kept: Flags) -> "Rows":
        return self if kept.all() else self.changed(lambda each: each[kept])

    def in_order(self) -> "Rows":
        if self.is_sorted:
            return self
        order = np.argsort(self.x, axis=0, kind="stable")

        def ordered(array: Array) -> Array:
            if array.ndim > 1:
                return np.take_along_axis(array, order, axis=0)
            return array[order] if np.ptp(array) else array

        return replace(self.changed(ordered), is_sorted=True)

    def scaled(self, factor: float) -> "Rows":
        high = None if self.high is None else self.high * factor
        return replace(self, x=self.x * factor, high=high)

    def within(self, low: float, high: float) -> "Rows":
        """One sample, without the censored rows that hold for every value from `low` to `high`."""
        seen, x = self.seen, self.x
        below, above = self.below * (x < high), self.above * (x > low)
        kept = (seen != 0) | (below != 0) | (above != 0)
        is_same = kept.all() or not kept.any()
        return self if is_same else replace(self, below=below, above=above).where(kept)

    def expanded(self) -> Array:
        """The failures in rising order, each as often as it counts."""
        if not self.is_sorted:
            return self.in_order().expanded()
        if self.x.ndim > 1:
            return self.x
        if self.failures > _limits.EXPANDED_VALUES:
            raise InputError(
                f"this takes counts one by one, and so up to {_limits.EXPANDED_VALUES:,} in all; "
                "maximum likelihood has no such limit"
            )
        return np.repeat(self.x, self.seen.astype(np.intp))


def side_by_side(parts: Sequence[Rows]) -> Rows:
    """Sets of samples of one design, as one set."""
    first = parts[0]
    if len(parts) == 1:
        return first
    arrays: dict[str, Any] = {
        key: np.hstack([getattr(part, key) for part in parts])
        for key, array in vars(first).items()
        if isinstance(array, np.ndarray) and array.ndim > 1
    }
    return replace(first, **arrays)


def as_columns(array: Array) -> Array:
    return array if array.ndim > 1 else array[:, None]


def merged(x: Array, seen: Array, below: Array, above: Array, high: Array | None = None) -> Rows:
    """One sample, in rising order, with equal rows as one and without empty ones."""
    high = None if high is None or not ((high > x) & (seen != 0)).any() else high
    order = np.argsort(x) if high is None else np.lexsort((high, x / 2 + high / 2))
    order = order[((seen != 0) | (below != 0) | (above != 0))[order]]
    keys = [each[order] for each in (x, high) if each is not None]
    starts = np.flatnonzero(np.append(True, np.any([k[1:] != k[:-1] for k in keys], axis=0)))
    seen, below, above = (np.add.reduceat(each[order], starts) for each in (seen, below, above))
    return Rows(keys[0][starts], seen, below, above, None if high is None else keys[1][starts])


def tallied(values: Array, censored: Flags) -> Rows:
    """What `merged` gives for one exact or censored value a row, in a third of its memory."""
    x, ties = np.unique(values, return_counts=True)
    # Zeros that are never written to take no memory.
    seen, below, above = ties.astype(float), np.zeros(len(x)), np.zeros(len(x))
    limits, leaving = np.unique(values[censored], return_counts=True)
    at = np.searchsorted(x, limits)
    seen[at], above[at] = seen[at] - leaving, leaving
    return Rows(x, seen, below, above)


def at_risk(ending: Array, leaving: Array) -> Array:
    """How many units reach each sorted row. A late entry counts as a negative `leaving`."""
    return np.cumsum((ending + leaving)[::-1], axis=0)[::-1]


def survival_steps(ending: Array, leaving: Array) -> Array:
    """The Kaplan-Meier survival just after each of the sorted rows. `leaving` is censored."""
    exposed = at_risk(ending, leaving)
    return np.cumprod(1 - ending / np.where(exposed > 0, exposed, 1), axis=0, dtype=np.float64)
