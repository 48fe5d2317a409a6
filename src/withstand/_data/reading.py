"""The lists, arrays and pandas columns that users make a sample from, checked."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _limits
from .._arrays import Array
from .._checks import show
from .._errors import InputError

_PADDING_HINT = ". If that only pads a shorter column, pass column.dropna()"


def check_indexes(**columns: Any) -> None:
    """pandas pairs by label and NumPy by position. Where they disagree, either could be meant."""
    indexed = [(name, each.index) for name, each in columns.items() if hasattr(each, "iloc")]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            raise InputError(
                f"{indexed[0][0]} and {name} have different pandas indexes, so their rows cannot "
                "be paired; take both from the same sorted or filtered frame"
            )


def check_length(values: Array, column: Sized, name: str) -> None:
    if len(column) != len(values):
        raise InputError(f"there are {len(values)} values but {len(column)} {name}")


def read_batch_labels(given: Any) -> tuple[str | float, ...]:
    """Numbers stay numbers, so that 1 and 1.0 are one batch. A date or the like becomes text."""
    is_a_list = isinstance(given, Iterable) and getattr(given, "ndim", 1) == 1
    if not is_a_list or isinstance(given, str | bytes | Mapping | set | frozenset):
        raise InputError(f"batches must list a label for each value, got {show(given)}")
    labels: list[str | float] = []
    for index, label in enumerate(given):
        is_text = isinstance(label, str)
        is_missing = not is_text and str(label).lower() in ("none", "nan", "nat", "<na>", "--")
        if is_missing or not str(label).strip():
            raise InputError(f"every value needs a batch, but the one at index {index} has none")
        plain = label.item() if isinstance(label, np.number) else label
        labels.append(plain if isinstance(plain, int | float) else str(label).strip())
    return tuple(labels)


def read_counts(name: str, given: Any, more_kinds: str = "") -> NDArray[np.int64]:
    many = read_values(name, given, more_kinds)
    if ((many < 0) | (many % 1 != 0)).any():
        raise InputError(f"{name} must be whole numbers, none negative: {show(given)}")
    if many.sum() > _limits.COUNTED_VALUES:
        raise InputError(f"{name} may add up to at most {_limits.COUNTED_VALUES:,}")
    return many.astype(np.int64)


def _not_flat(name: str, given: Any) -> InputError:
    if columns := [*getattr(given, "columns", ())]:
        got = f"a table with the columns {show(columns)}; give one, as in table[{show(columns[0])}]"
    elif isinstance(given, str | os.PathLike):
        got = f'{show(given)}; read a file first, as with pandas.read_csv(FILE)["column"], or use '
        got += "the withstand command"
    else:
        got = show(given)
    return InputError(f"{name} must be a flat list of numbers, got {got}")


def read_values(name: str, given: Any, more_kinds: str = "", open_ends: bool = False) -> Array:
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries; remove them, or use .compressed()")
    try:
        if hasattr(given, "hasnans") and given.hasnans:
            given = given.to_numpy(dtype=float, na_value=np.nan)
        array = np.asarray(None if isinstance(given, Mapping) else given)
        if array.dtype == object and all(isinstance(each, numbers.Number) for each in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise _not_flat(name, given) from None
    if array.ndim != 1 or array.dtype.kind not in "iuf" + more_kinds:
        raise _not_flat(name, given)
    if not len(array):
        raise InputError(f"{name} must not be empty")
    array = array.astype(float)
    if (wrong := np.isnan(array) if open_ends else ~np.isfinite(array)).any():
        index = int(np.argmax(wrong))
        hint = _PADDING_HINT if math.isnan(array[index]) else ""
        raise InputError(
            f"{name} must be finite, but the one at index {index} is {array[index]}{hint}"
        )
    return array


def for_each(given: Any, values: Array) -> Any:
    return [given] * len(values) if isinstance(given, numbers.Number) else given
