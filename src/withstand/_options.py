"""How a message names an option: as a keyword in Python and in files, and as a flag in a shell."""

import json
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_FLAGS: ContextVar[Mapping[str, str] | None] = ContextVar("flags", default=None)


def option(keyword: str, value: object = None) -> str:
    """As the user would type it.

    >>> option("skip_rows", "3-5")
    'skip_rows="3-5"'
    >>> with named_as_flags({"skip_rows": "--skip-rows"}):
    ...     option("skip_rows", "3-5")
    '--skip-rows 3-5'
    """
    if (flag := (_FLAGS.get() or {}).get(keyword)) is None:
        is_quoted = isinstance(value, str | dict | list)
        typed = json.dumps(value, ensure_ascii=False) if is_quoted else value
        return f"{keyword}={'' if value is None else typed}"
    if isinstance(value, list):
        return " ".join(option(keyword, each) for each in value)
    if isinstance(value, dict):
        value = ",".join(f"{key}={each}" for key, each in value.items())
    return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"


@contextmanager
def named_as_flags(flags: Mapping[str, str]) -> Iterator[None]:
    """While a command runs. `flags` has that command's flag for each keyword."""
    token = _FLAGS.set(flags)
    try:
        yield
    finally:
        _FLAGS.reset(token)
