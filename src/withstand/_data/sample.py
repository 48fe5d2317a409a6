"""Measured values, and what else is known of them."""

import copy
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _limits
from .._arrays import Array, Flags
from .._checks import finite, positive, show, whole
from .._errors import InputError
from .batches import Batches
from .by_unit import ByUnit
from .columns import Columns
from .designs import Design, LifeTest, RankedSet, Records, Summarised
from .inferred import Observed, design_of
from .reading import (
    check_indexes,
    check_length,
    for_each,
    read_batch_labels,
    read_counts,
    read_values,
)
from .rows import Rows, tallied
from .trials import staircase_of


class Summary(NamedTuple):
    n: int
    mean: float
    sd: float


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sample:
    """Measured values, and how they came about.

    Where every value is exact, a plain list serves as well. The arguments are also attributes.

    Parameters
    ----------
    values : array_like
        The measurements.
    censored : array_like of bool, optional
        True where the real value is only known to be larger, as for a survivor.
    counts : array_like of int, optional
        How many specimens each row stands for.
    resolution : float, optional
        The step of the gauge. A value then means anything within half a step of it.
    batches : iterable, optional
        Each value's batch, lot or heat, whose values may be more alike than those of the whole
        population. The values must then be exact.
    truncated_below : float or array_like, optional
        What a unit had to outlast to be in the sample: one number, or one for each value with -inf
        for a unit that had no such test.

    Examples
    --------
    >>> import withstand as ws
    >>> ws.Sample([410, 655, 720], censored=[False, False, True], counts=[1, 1, 8])
    Sample(10 values, 8 censored)
    >>> ws.Sample.trials([200, 240, 280], tested=10, failed=[1, 4, 9])
    Sample(30 trials, 14 failed)
    >>> ws.Sample.summary(n=30, mean=500, sd=20)
    Sample(30 values, mean 500, sd 20)
    """

    values: Array
    censored: Flags
    counts: NDArray[np.int64]
    resolution: float | None
    batches: tuple[str | float, ...] | None
    truncated_below: Array | None
    # The constructor and arguments that make it.
    _recipe: tuple[Any, ...]
    _summary: Summary | None = None
    # What `read_sample` kept of its file, for the checks of its values.
    _reading: Any = None

    def __init__(
        self,
        values: ArrayLike,
        censored: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        resolution: float | None = None,
        batches: Iterable[object] | None = None,
        truncated_below: ArrayLike | None = None,
    ) -> None:
        more = {"batches": batches, "truncated_below": truncated_below}
        check_indexes(values=values, censored=censored, counts=counts, **more)
        checked = read_values("values", values)
        flags = np.zeros(len(checked))
        if censored is not None:
            flags = read_values("censored", censored, "b")
        check_length(checked, flags, "censored flags")
        if not np.isin(flags, (0, 1)).all():
            raise InputError(
                f"censored must hold only true and false, or 1 and 0: {show(censored)}"
            )
        ones = np.broadcast_to(np.int64(1), len(checked))
        many = ones if counts is None else read_counts("counts", counts)
        check_length(checked, many, "counts")
        if not many.any():
            raise InputError("counts must not all be 0")
        step = None if resolution is None else positive("resolution", resolution)
        vars(self).update(values=checked, censored=flags == 1, counts=many, resolution=step)
        labels = None if batches is None else read_batch_labels(batches)
        entries = None if truncated_below is None else self._entries(truncated_below, checked)
        recipe = Sample, checked, self.censored, many, step, labels, entries
        vars(self).update(batches=labels, truncated_below=entries, _recipe=recipe)
        if labels is not None:
            self._in_batches(labels)
        for stored in (self.values, self.censored, self.counts):
            stored.flags.writeable = False

    @classmethod
    def between(
        cls,
        low: ArrayLike,
        high: ArrayLike,
        counts: ArrayLike | None = None,
        truncated_below: ArrayLike | None = None,
    ) -> "Sample":
        """A sample whose values are known to lie between two ends.

        Parameters
        ----------
        low, high : array_like
            The ends, of shared inspections or each unit's own. They are -inf or inf if open, and
            equal if the value is exact.
        counts, truncated_below
            As in `Sample`.
        """
        check_indexes(low=low, high=high, counts=counts, truncated_below=truncated_below)
        lows = read_values("low", low, open_ends=True)
        highs = read_values("high", high, open_ends=True)
        check_length(lows, highs, "high ends")
        if (wrong := (lows > highs) | (np.isinf(lows) & np.isinf(highs))).any():
            at = int(np.argmax(wrong))
            raise InputError(
                f"the row at index {at} runs from {lows[at]:g} to {highs[at]:g}; low must not "
                "exceed high, and one of them must be finite"
            )
        is_left, is_right = np.isinf(lows), np.isinf(highs)
        sample = cls(np.where(is_left, highs, lows), is_right, counts)
        entries = None
        if truncated_below is not None:
            entries = sample._entries(truncated_below, np.where(is_right, lows, highs))
            if (wrong := is_left & np.isinf(entries)).any() and np.isfinite(entries).any():
                raise InputError(
                    f"the row at index {np.argmax(wrong)} has neither a low end nor an entry. In "
                    "a truncated sample give it one, such as 0"
                )
        recipe = cls.between, lows, highs, sample.counts, entries
        vars(sample).update(truncated_below=entries, _recipe=recipe, _ends=(lows, highs))
        return sample

    @classmethod
    def progressive(cls, values: ArrayLike, removals: ArrayLike) -> "Sample":
        """A sample from a test that withdrew survivors at its failures.

        Parameters
        ----------
        values : array_like
            The failures, in rising order.
        removals : array_like of int
            How many survivors were withdrawn at each. For a first-failure test in groups of g, give
            g(r + 1) - 1 for each removal r.
        """
        check_indexes(values=values, removals=removals)
        x, removed = read_values("values", values), read_counts("removals", removals)
        check_length(x, removed, "removals")
        if (np.diff(x) < 0).any():
            raise InputError("the failures of a progressive test must be in rising order")
        flags = np.arange(len(x) + np.count_nonzero(removed)) >= len(x)
        counts = np.append(np.ones(len(x)), removed[removed > 0])
        return cls(np.append(x, x[removed > 0]), flags, counts)

    @classmethod
    def records(cls, values: ArrayLike, lower: bool = False, k: int = 1) -> "Sample":
        """A sample of record values.

        Parameters
        ----------
        values : array_like
            The records, in the order that they were set.
        lower, k
            As in `Records`.
        """
        sample = cls(values)
        design = Records(len(sample.values), lower, k)
        if (np.diff(sample.values) * (-1 if lower else 1) <= 0).any():
            kind, way = ("lower", "below") if lower else ("upper", "above")
            raise InputError(f"each {kind} record must be {way} the one before it: {show(values)}")
        return sample._with_design(design, cls.records, design.lower, design.k)

    @classmethod
    def ranked(cls, values: ArrayLike, ranks: ArrayLike, size: int) -> "Sample":
        """A ranked set sample.

        Parameters
        ----------
        values, ranks : array_like
            The values, and the rank from 1 that each had in its own set.
        size : int
            The units in a set.
        """
        check_indexes(values=values, ranks=ranks)
        sample, places = cls(values), read_counts("ranks", ranks)
        check_length(sample.values, places, "ranks")
        design = RankedSet(size=size, ranks=places.tolist())
        return sample._with_design(design, cls.ranked, places, design.size)

    @classmethod
    def trials(cls, levels: ArrayLike, tested: ArrayLike, failed: ArrayLike) -> "Sample":
        """A sample of units that were each tried once, and passed or failed.

        Parameters
        ----------
        levels : array_like
            The loads. A staircase has a row for each trial, or for each level.
        tested : int or array_like of int
            How many were tried at each: one number, or one for each level.
        failed : array_like of int or bool
            How many of those failed.
        """
        check_indexes(levels=levels, tested=tested, failed=failed)
        x, broke = read_values("levels", levels), read_counts("failed", failed, "b")
        tried = read_counts("tested", for_each(tested, x))
        for name, column in (("tested", tried), ("failed", broke)):
            if len(column) != len(x):
                raise InputError(f"there are {len(x)} levels but {len(column)} numbers {name}")
        if (wrong := broke > tried).any():
            at = int(np.argmax(wrong))
            raise InputError(f"at index {at}, {broke[at]} failed but only {tried[at]} were tested")
        if not tried.any():
            raise InputError("tested must not all be 0")
        # Each level's failures and then its passes, so that single trials keep their order.
        far = np.full(len(x), np.inf)
        columns = np.array([[-far, x], [x, far], [broke, tried - broke]]).swapaxes(1, 2)
        lows, highs, counts = columns.reshape(3, -1)
        return cls.between(lows[counts > 0], highs[counts > 0], counts[counts > 0])

    @classmethod
    def summary(cls, *, n: int, mean: float, sd: float) -> "Sample":
        """All that the normal family needs of a complete sample. Its `values` are empty.

        Parameters
        ----------
        n : int
            The number of values.
        mean, sd : float
            Their mean, and their standard deviation with the divisor n - 1.
        """
        count = whole("n", n, 2, _limits.EXPANDED_VALUES)
        mean, sd = finite("mean", mean), positive("sd", sd)
        # The normal likelihood of the summary is that of half the units at each of these.
        reach = sd * math.sqrt(1 - 1 / count)
        x = np.array([mean - reach, mean + reach])
        if not abs(x[1] / 2 - x[0] / 2 - reach) < 1e-6 * reach:
            raise InputError(f"a mean of {mean:g} with an sd of {sd:g} is beyond doubles")
        sample, summary = cls([mean]), Summary(count, mean, sd)
        empty = {key: vars(sample)[key][:0] for key in ("values", "censored", "counts")}
        vars(sample).update(empty, _summary=summary, _recipe=(_summarised, *summary))
        rows = Rows(x, np.full(2, count / 2), np.zeros(2), np.zeros(2))
        vars(sample).update(_rows=rows, _design=Summarised._plain(count, count))
        return sample

    @property
    def reading(self) -> tuple[str, ...]:
        """What `read_sample` took from the file, and what it passed over. Empty for other samples.

        Examples
        --------
        >>> Sample([410, 655, 720]).reading
        ()
        """
        notes = self._reading.notes if self._reading else ()
        return tuple(note.text for note in notes if note.kind != "doubt")

    def _entries(self, given: ArrayLike, reached: Array) -> Array:
        """`reached` is the greatest value at which each unit may have been on test."""
        entries = read_values("truncated_below", for_each(given, self.values), open_ends=True)
        check_length(self.values, entries, "in truncated_below")
        if (wrong := reached < entries).any():
            at = int(np.argmax(wrong))
            raise InputError(
                f"the value at index {at} is {reached[at]:g}, under its truncated_below of "
                f"{entries[at]:g}; a unit that failed before its entry cannot be in the sample"
            )
        if (self.censored & (self.values == entries))[self.counts > 0].all():
            raise InputError("every unit is censored at its truncated_below, so none was observed")
        failures = int(self.counts[~self.censored].sum())
        if len(self) > min(max(_limits.TRUNCATED_UNITS, 50 * failures), _limits.SAMPLE_SIZE):
            raise InputError(
                f"a truncated sample may hold {_limits.TRUNCATED_UNITS:,} units, or "
                f"{_limits.SAMPLE_SIZE:,} if one in 50 failed; this has {len(self):,}"
            )
        entries.flags.writeable = False
        return entries

    def _with_design(self, design: Records | RankedSet, make: object, *more: object) -> "Sample":
        rows = design._rows(self.values).in_order()
        vars(self).update(_design=design, _rows=rows, _recipe=(make, self.values, *more))
        return self

    def _in_batches(self, labels: tuple[str | float, ...]) -> None:
        check_length(self.values, labels, "batch labels")
        if self.censored.any() or self.resolution or self.truncated_below is not None:
            raise InputError(
                "batches need exact values: there is no bound here for batches with censored "
                "values, truncation or a resolution"
            )
        if len(self) > _limits.SAMPLE_SIZE:
            raise InputError(f"batches may hold at most {_limits.SAMPLE_SIZE:,} values in all")
        members: dict[str | float, list[int]] = {}
        for index in np.repeat(np.arange(len(labels)), self.counts).tolist():
            members.setdefault(labels[index], []).append(index)
        design = Batches(sizes=[len(each) for each in members.values()])
        rows = design._rows(self.values[np.concatenate(list(members.values()))])
        vars(self).update(_design=design, _rows=rows.in_order())

    @property
    def _columns(self) -> Columns:
        half = ~self.censored * (self.resolution or 0.0) / 2
        ends = self.values - half, np.where(self.censored, np.inf, self.values + half)
        low, high = vars(self).get("_ends", ends)
        return Columns(low, high, self.counts.astype(float), self.truncated_below)

    @cached_property
    def _rows(self) -> Rows:
        is_exact = self._recipe[0] is Sample and not self.resolution
        if is_exact and self.truncated_below is None and (self.counts == 1).all():
            return tallied(self.values, self.censored)
        return self._columns.tallied()

    @cached_property
    def _design(self) -> Design:
        """How it came about: as its constructor states, or else as its columns show."""
        if self._is_truncated:
            return ByUnit.of(self._rows)
        if self._is_of_trials:
            trials = self._columns.by_unit()
            if staircase := staircase_of(self._rows, trials.x, trials.below > 0, self.counts):
                return staircase
        return design_of(self._rows)

    def _within(self, low: float, high: float) -> "Sample":
        """Without rows that are certain on this support, such as a suspension at its low end."""
        if (rows := self._rows.within(low, high)) is self._rows:
            return self
        other = copy.copy(self)
        vars(other).update(_rows=rows, _design=self._design._read_off(rows) or design_of(rows))
        return other

    @property
    def _in_pairs(self) -> "Sample":
        """With its rows in the given order, to pair with another sample. Itself if it cannot."""
        if type(self._design) not in (LifeTest, Observed) or (self.counts != 1).any():
            return self
        if (rows := self._columns.by_unit()).below.any():
            return self
        other = copy.copy(self)
        vars(other).update(_rows=rows, _design=ByUnit.of(self._rows))
        return other

    @property
    def _seen(self) -> int:
        return int(self._rows.failures)

    @property
    def _is_of_trials(self) -> bool:
        """Whether each unit is only known to have passed or failed a level, however written."""
        return not (self._rows.seen.any() or self._is_truncated)

    @property
    def _is_truncated(self) -> bool:
        return self.truncated_below is not None and bool((self._rows.above < 0).any())

    @property
    def _test(self) -> Hashable:
        """Equal for copies of one test, whatever their order or resolution.

        Two tests can count alike at one level, but they hardly fail alike at several.
        """
        rows = self._rows
        if np.count_nonzero(rows.seen + rows.below) < 2:
            return id(self)
        if self._is_of_trials:
            return rows.x.tobytes(), rows.below.tobytes(), rows.above.tobytes()
        values, places = np.unique(self.values[~self.censored], return_inverse=True)
        counts = np.bincount(places, self.counts[~self.censored])
        return self._summary or (values[counts > 0].tobytes(), counts[counts > 0].tobytes())

    def __len__(self) -> int:
        return self._summary.n if self._summary else int(self.counts.sum())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample):
            return NotImplemented
        is_alike = self._recipe[0] == other._recipe[0]
        return is_alike and all(map(np.array_equal, self._recipe[1:], other._recipe[1:]))

    def __hash__(self) -> int:
        return hash((len(self), self._seen, self._rows.x[0]))

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe[0], self._recipe[1:], {"_reading": self._reading}

    def __repr__(self) -> str:
        if isinstance(self._design, Records):
            return f"Sample({self._design})"
        if isinstance(self._design, Batches):
            return f"Sample({len(self)} values, {len(self._design.sizes)} batches)"
        if self._is_of_trials:
            return f"Sample({len(self)} trials, {self._rows.below.sum():.0f} failed)"
        if summary := self._summary:
            return f"Sample({summary.n} values, mean {summary.mean:.15g}, sd {summary.sd:.15g})"
        if isinstance(self._design, RankedSet):
            return f"Sample({len(self)} values, ranked)"
        truncated = ", truncated" if self._is_truncated else ""
        return f"Sample({len(self)} values, {len(self) - self._seen} censored{truncated})"


def _summarised(n: int, mean: float, sd: float) -> Sample:
    """For pickle, which gives no keywords."""
    return Sample.summary(n=n, mean=mean, sd=sd)


def as_sample(name: str, given: Any) -> Sample:
    if isinstance(given, Sample):
        return given
    try:
        return _from_scipy(given) if _is_censored_data(given) else Sample(given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def is_nested(given: object) -> bool:
    """Whether this item of a list is itself a sample, rather than a number."""
    if isinstance(given, np.ndarray):
        return given.ndim > 0
    is_sample = isinstance(given, Iterable | Sample) and not isinstance(given, str)
    return is_sample or _is_censored_data(given)


def _is_censored_data(given: object) -> bool:
    return type(given).__name__ == "CensoredData"


def _from_scipy(data: Any) -> Sample:
    # SciPy offers no public way to read the values back.
    exact, right, left, ends = data._uncensored, data._right, data._left, data._interval
    if not len(left) and not len(ends):
        return Sample(np.concatenate([exact, right]), np.arange(len(data)) >= len(exact))
    return Sample.between(
        np.concatenate([exact, right, np.full(len(left), -np.inf), ends[:, 0]]),
        np.concatenate([exact, np.full(len(right), np.inf), left, ends[:, 1]]),
    )
