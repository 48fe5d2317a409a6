"""Numbers as people write them, with a decimal point or comma and with grouped thousands."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from .._arrays import Array
from .._checks import show
from .._errors import InputError

_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "\u066b": ".", "．": ".", "\u066c": " ", "'": " ", "’": " "}
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u061c\ufeff")
)
_ONLY_PLAIN = re.compile(r"[0-9eE+\-.\n]*")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|(?!0)\d{{1,3}}(?:[{group} ]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _tidy(text: str) -> str:
    return text.translate(_SPELLINGS).strip()


def looks_like_a_number(text: str) -> bool:
    tidied = _tidy(text)
    return any(pattern.fullmatch(tidied) for pattern in _WRITTEN_WITH.values())


def read_numbers(
    texts: Sequence[str], delimiter: str, decimal: str | None, place: Callable[[int], str]
) -> Array:
    """All of a file's numbers at once, since one decimal mark must serve for them all."""
    values = None
    if decimal != "," and delimiter != ";" and _ONLY_PLAIN.fullmatch("\n".join(texts)):
        try:
            values = np.fromiter(map(float, texts), float, len(texts))
        except ValueError:
            values = None
    if values is None:
        tidied = [_tidy(text) for text in texts]
        decimal = decimal or _decimal_mark(tidied, delimiter, place)
        for index, text in enumerate(tidied):
            if not _WRITTEN_WITH[decimal].fullmatch(text):
                rule = f" with {decimal!r} as the decimal mark" if looks_like_a_number(text) else ""
                raise InputError(f"{place(index)}: {show(texts[index])} is not a number{rule}")
        plain = str.maketrans({" ": None, ".": None, ",": None} | {decimal: "."})
        values = np.fromiter((float(text.translate(plain)) for text in tidied), float, len(texts))
    if not np.isfinite(values).all():
        index = int(np.argmin(np.isfinite(values)))
        raise InputError(f"{place(index)}: {show(texts[index])} is too large a number")
    return values


def _decimal_mark(texts: Sequence[str], delimiter: str, place: Callable[[int], str]) -> str:
    doubtful: dict[str, int] = {}
    for index, text in enumerate(texts):
        if "." in text or "," in text:
            fits = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
            if len(fits) == 1:
                return fits[0]
            if fits:
                doubtful.setdefault("." if "." in text else ",", index)
    usual = "," if delimiter == ";" else "."
    if set(doubtful) <= {usual}:
        return usual
    # Every number has a point and three digits: thousands would also leave some without one.
    if set(doubtful) == {"."} and all("." in text for text in texts):
        return "."
    index = max(doubtful.values())
    raise InputError(
        f"{place(index)}: {show(texts[index])} could have a decimal mark or grouped thousands; "
        "say which with --decimal point or --decimal comma"
    )
