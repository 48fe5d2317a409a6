"""The texts that a user gives for a page."""

from collections.abc import Collection, Mapping
from typing import Any

from .._checks import show, table
from .._errors import InputError


def read_labels(
    texts: Mapping[str, object], units: object, inputs: Collection[str] | None
) -> dict[str, Any]:
    """What a caller of `to_html` adds to a result. Only a margin has `inputs`."""
    labels = {key: _text(key, text) for key, text in texts.items() if text is not None}
    if units is None:
        return labels
    if inputs is None:
        return labels | {"unit": _text("units, which strength and stress share,", units)}
    return labels | {"units": by_input("units", units, inputs)}


def by_input(what: str, given: object, inputs: Collection[str]) -> dict[str, str]:
    texts = {} if given is None else table(what, given, inputs)
    return {name: _text(f"{what}[{name!r}]", text) for name, text in texts.items()}


def _text(what: str, given: object) -> str:
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"{what} must be text that is not empty, got {show(given)}")
    return given.strip()
