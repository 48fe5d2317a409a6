"""Validators whose errors name the argument, the value and the rule, and other guards."""

import math
import numbers
import re
import reprlib
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from importlib import import_module
from itertools import islice
from types import ModuleType
from typing import Any, Literal, NoReturn, TypeVar

from . import _limits
from ._errors import InputError
from ._spelling import nearest

_Value = TypeVar("_Value")


def show(value: object) -> str:
    """A short, printable form of a user's value."""
    # NumPy is slow to load, and none of its values can exist before it is.
    scalar: Any = getattr(sys.modules.get("numpy"), "generic", ())
    if isinstance(value, scalar):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of more than 60 digits"
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 80
    return brief.repr(value)


def finite(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, got {show(value)}{_if_quoted(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, got {show(value)}")
    return number


def _if_quoted(value: object) -> str:
    is_quoted = isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d+)?(e-?\d+)?", value)
    return "; leave out the quotes" if is_quoted else ""


def number_or_word(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text.lower()


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, got {show(value)}")
    return number


def between(name: str, value: object, low: float, high: float) -> float:
    is_share = low >= 0 and high <= 1
    if is_share and isinstance(value, str) and (share := from_percentage(value)):
        raise InputError(f"{name} must be a number, got {show(value)}; write {share}")
    number = finite(name, value)
    if low <= number <= high:
        return number
    problem = f"{name} must be between {low:.15g} and {high:.15g}, got {show(value)}"
    if is_share and (number > 1 or number >= 2 * high) and low <= number / 100 <= high:
        problem += f". For {number:.15g}%, write {from_percentage(f'{number:.15g}%')}"
    elif is_share and 0 < number < low <= 1 - number <= high:
        problem += f". If that is the risk that you accept, write {complement(number)}"
    raise InputError(problem)


def from_percentage(text: str) -> str | None:
    """The text 0.999 for 99.9%, and None for what is no percentage."""
    found = re.fullmatch(r"\s*(\d{1,3}([.,]\d{1,20})?)\s*%\s*", text)
    return found and f"{Decimal(found[1].replace(',', '.')).scaleb(-2).normalize():f}"


def complement(share: float) -> str:
    """1 - share as one would type it, without the noise of binary fractions."""
    return f"{1 - Decimal(repr(share)):f}"


def whole(name: str, value: object, low: int, high: int) -> int:
    """An integer in [low, high]. A float such as 1e6 counts if it is whole."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, got {show(value)}{_if_quoted(value)}")
    if int(value) < low:
        raise InputError(f"{name} must be at least {low:,}, got {show(value)}")
    if int(value) > high:
        raise InputError(f"{name} must be at most {high:,}, got {show(value)}")
    return int(value)


def unknown_name(what: str, value: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, with the nearest one."""
    names = list(known)
    meant = nearest(value, names) if isinstance(value, str) else None
    hint = "" if meant is None else f" Did you mean {show(meant)}?"
    listed = ", ".join(map(show, names[:24])) + (", ..." if len(names) > 24 else "")
    return InputError(f"unknown {what} {show(value)}.{hint} Choose from: {listed}")


def choice(what: str, value: object, known: Iterable[str]) -> str:
    names = list(known)
    if not isinstance(value, str) or value not in names:
        raise unknown_name(what, value, names)
    return value


def table(
    what: str, value: object, known: Iterable[str], required: Iterable[str] = ()
) -> dict[str, Any]:
    """A mapping with only `known` keys and all the `required` ones."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table of keys and values, got {show(value)}")
    names = list(known)
    for key in value:
        choice(f"{what} key", key, names)
    for key in required:
        if key not in value:
            raise InputError(f"{what} needs the key {key!r}")
    return dict(value)


class FrozenDict(dict[str, _Value]):
    """The mapping of an immutable object. As a dict it prints, compares and goes into JSON."""

    __slots__ = ()

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("this mapping belongs to an immutable object; change a copy made by dict()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def only_value(name: str, given: Iterable[_Value]) -> _Value | None:
    """Of a setting that may be repeated, but not changed. None if it was never given."""
    values = iter(given)
    first = next(values, None)
    if others := [each for each in values if each != first]:
        raise InputError(
            f"{name} takes one value, but is given {show(first)} and {show(others[0])}; keep "
            "one, or run the command once for each"
        )
    return first


def listed(name: str, value: object) -> list[Any]:
    """A non-empty list, from any iterable but text or a mapping."""
    scalar_array = getattr(value, "ndim", None) == 0
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable) or scalar_array:
        raise InputError(f"{name} must be a list, got {show(value)}")
    items = list(islice(value, _limits.LIST_LENGTH + 1))
    if len(items) > _limits.LIST_LENGTH:
        raise InputError(f"{name} may list at most {_limits.LIST_LENGTH:,} items")
    if not items:
        raise InputError(f"{name} must not be empty")
    return items


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"this needs {package}, which is not installed. Install it with: "
            f'pip install {package}   (or, in a clone of withstand: pip install ".[{extra}]")'
        ) from error


class _InOneThread(threading.local):
    """A filter's pattern, which matches nothing until a thread sets a `match` of its own."""

    # No Python code, so no thread is paused among the filters while another removes one.
    match: Any = re.compile("(?!)").match
    pattern = "(?!)"


@contextmanager
def own_warnings(
    action: Literal["ignore", "error"] = "ignore", category: type[Warning] = Warning
) -> Iterator[list[str]]:
    """Treat this thread's warnings so, and list their texts. Other threads are left alone.

    `catch_warnings` swaps the filters of the whole process, and threads put back each other's.
    """
    texts: list[str] = []
    if getattr(sys.flags, "context_aware_warnings", False):
        # Then each thread has filters of its own, and the shared list may not be read at all.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always" if action == "ignore" else action, category)
            yield texts
        texts += [str(each.message) for each in caught]
        return

    def match(text: str) -> bool:
        texts.append(text)
        return True

    filters: Any = warnings.filters
    pattern = _InOneThread()
    pattern.match = match
    filters.insert(0, entry := (action, pattern, category, None, 0))
    try:
        yield texts
    finally:
        # Another thread may have copied the filters meanwhile, or reset them.
        del pattern.match
        with suppress(ValueError):
            filters.remove(entry)
