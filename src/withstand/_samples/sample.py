"""Measured values, some of which may be right-censored."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _limits
from .._arrays import Array
from .._checks import show
from .._errors import InputError

Flags = NDArray[np.bool_]
_PADDING_HINT = ". If that only pads a shorter column, pass column.dropna()"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sample:
    """Values, and for each a flag that is true if the real value is only known to be larger.

    `counts` says how many specimens each row stands for.

    >>> Sample([410, 655, 720], censored=[False, False, True], counts=[1, 1, 8])
    Sample(10 values, 8 censored)
    """

    values: Array
    censored: Flags
    counts: NDArray[np.int64]

    def __init__(
        self, values: ArrayLike, censored: ArrayLike | None = None, counts: ArrayLike | None = None
    ) -> None:
        _check_indexes(values=values, censored=censored, counts=counts)
        checked = _numbers("values", values)
        flags = np.zeros(len(checked)) if censored is None else _numbers("censored", censored, True)
        many = np.ones(len(checked)) if counts is None else _numbers("counts", counts)
        for name, column in (("censored flags", flags), ("counts", many)):
            if len(column) != len(checked):
                raise InputError(f"there are {len(checked)} values but {len(column)} {name}")
        if not np.isin(flags, (0, 1)).all():
            raise InputError(
                f"censored must hold only true and false, or 1 and 0: {show(censored)}"
            )
        if ((many < 0) | (many % 1 != 0)).any() or not many.any():
            raise InputError(f"counts must be whole numbers from 0, not all 0: {show(counts)}")
        if counts is not None and many.sum() > _limits.COUNTED_VALUES:
            raise InputError(f"counts may add up to at most {_limits.COUNTED_VALUES:,}")
        vars(self).update(values=checked, censored=flags == 1, counts=many.astype(np.int64))
        for stored in (self.values, self.censored, self.counts):
            stored.flags.writeable = False

    @cached_property
    def _sorted(self) -> tuple[Array, Flags]:
        """In rising order, with a failure before a censored value that equals it."""
        order = np.lexsort((self.censored, self.values))
        order = np.repeat(order, self.counts[order])
        return self.values[order], self.censored[order]

    def _above(self, lowest: float) -> "Sample":
        """Without suspensions at or below the start of the support, which say nothing."""
        kept = ~self.censored | (self.values > lowest) | (not self._seen)
        if kept.all():
            return self
        return Sample(self.values[kept], self.censored[kept], self.counts[kept])

    @cached_property
    def _seen(self) -> int:
        return int(self.counts[~self.censored].sum())

    @property
    def _is_complete(self) -> bool:
        return self._seen == len(self)

    @property
    def _stops_at_a_failure(self) -> bool:
        """Complete, or type II censored: all censored values equal the last failure."""
        x, censored = self._sorted
        return not censored[: self._seen].any() and bool(x[self._seen - 1] == x[-1])

    def __len__(self) -> int:
        return int(self.counts.sum())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample):
            return NotImplemented
        return all(map(np.array_equal, self.__reduce__()[1], other.__reduce__()[1]))

    def __hash__(self) -> int:
        return hash((len(self), self._seen, self.values[0]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Sample, (self.values, self.censored, self.counts)

    def __repr__(self) -> str:
        return f"Sample({len(self)} values, {len(self) - self._seen} censored)"


def as_sample(name: str, given: Any) -> Sample:
    if isinstance(given, Sample):
        return given
    try:
        return _from_scipy(given) if _is_censored_data(given) else Sample(given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def holds_samples(given: object) -> bool:
    """Whether this is a list of samples rather than a list of numbers."""
    if not isinstance(given, list | tuple) or not given:
        return False
    first = given[0]
    if isinstance(first, np.ndarray):
        return first.ndim > 0
    nested = isinstance(first, Iterable | Sample) and not isinstance(first, str)
    return nested or _is_censored_data(first)


def _is_censored_data(given: object) -> bool:
    return type(given).__name__ == "CensoredData"


def _from_scipy(data: Any) -> Sample:
    # SciPy offers no public way to read the values back.
    if len(data._left) or len(data._interval):
        raise InputError("only right censoring is supported, not left or interval censoring")
    flags = np.arange(len(data)) >= len(data._uncensored)
    return Sample(np.concatenate([data._uncensored, data._right]), flags)


def _check_indexes(**columns: Any) -> None:
    """pandas pairs by label and NumPy by position. Where they disagree, either could be meant."""
    indexed = [(name, each.index) for name, each in columns.items() if hasattr(each, "iloc")]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            raise InputError(
                f"{indexed[0][0]} and {name} have different pandas indexes, so their rows cannot "
                "be paired; take both from the same sorted or filtered frame"
            )


def _numbers(name: str, given: Any, flags: bool = False) -> Array:
    problem = f"{name} must be a flat list of numbers, got "
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries; remove them, or use .compressed()")
    try:
        if hasattr(given, "hasnans") and given.hasnans:
            given = given.to_numpy(dtype=float, na_value=np.nan)
        array = np.asarray(None if isinstance(given, Mapping) else given)
        if array.dtype == object and all(isinstance(each, numbers.Number) for each in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(problem + show(given)) from None
    if array.ndim != 1 or array.dtype.kind not in ("biuf" if flags else "iuf"):
        raise InputError(problem + show(given))
    if not len(array):
        raise InputError(f"{name} must not be empty")
    array = array.astype(float)
    if not np.isfinite(array).all():
        index = int(np.argmin(np.isfinite(array)))
        hint = _PADDING_HINT if np.isnan(array[index]) else ""
        raise InputError(
            f"{name} must be finite, but the one at index {index} is {array[index]}{hint}"
        )
    return array
