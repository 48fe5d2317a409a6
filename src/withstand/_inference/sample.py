"""Measured values, some of which may be right-censored."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Array
from .._checks import show
from .._errors import InputError

Flags = NDArray[np.bool_]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sample:
    """Values, and for each a flag that is true if the real value is only known to be larger.

    >>> Sample([410, 655, 720], censored=[False, False, True])
    Sample(3 values, 1 censored)
    """

    values: Array
    censored: Flags

    def __init__(self, values: ArrayLike, censored: ArrayLike | None = None) -> None:
        checked = _numbers("values", values)
        flags = np.zeros(len(checked)) if censored is None else _numbers("censored", censored, True)
        if len(flags) != len(checked):
            raise InputError(f"there are {len(checked)} values but {len(flags)} censored flags")
        if not np.isin(flags, (0, 1)).all():
            raise InputError(
                f"censored must hold only true and false, or 1 and 0: {show(censored)}"
            )
        vars(self).update(values=checked, censored=flags == 1)
        self.values.flags.writeable = self.censored.flags.writeable = False

    @cached_property
    def _sorted(self) -> tuple[Array, Flags]:
        """In rising order, with a failure before a censored value that equals it."""
        if not self.censored.any():
            return np.sort(self.values), self.censored
        order = np.lexsort((self.censored, self.values))
        return self.values[order], self.censored[order]

    @cached_property
    def _seen(self) -> int:
        return int((~self.censored).sum())

    @property
    def _is_complete(self) -> bool:
        return self._seen == len(self)

    @property
    def _stops_at_a_failure(self) -> bool:
        """Complete, or type II censored: all censored values equal the last failure."""
        x, censored = self._sorted
        return not censored[: self._seen].any() and bool(x[self._seen - 1] == x[-1])

    def __len__(self) -> int:
        return len(self.values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample):
            return NotImplemented
        same_values = np.array_equal(self.values, other.values)
        return same_values and np.array_equal(self.censored, other.censored)

    def __hash__(self) -> int:
        return hash((len(self), self._seen, self.values[0]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Sample, (self.values, self.censored)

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


def _numbers(name: str, given: Any, flags: bool = False) -> Array:
    problem = f"{name} must be a flat list of numbers, got "
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries; remove them, or use .compressed()")
    try:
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
        raise InputError(f"{name} must be finite, but the one at index {index} is {array[index]}")
    return array
