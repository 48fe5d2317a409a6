"""Numbers as people write them, with a decimal point or comma and with grouped thousands."""

import math
import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._arrays import Array
from .._checks import show
from .._errors import InputError
from .._options import option
from .column import JOINT, Column
from .names import INVISIBLE
from .sheets import Limit, Number, Unusable

_SPELLINGS = INVISIBLE | str.maketrans(
    {"−": "-", "–": "-", "\u066b": ".", "．": ".", "\u066c": " ", "'": " ", "’": " "}
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
)
# Of text in these characters alone, `float` takes just what the pattern for a point does.
_PLAIN = f"0123456789eE+-. \n{JOINT}".encode()


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|(?!0)\d{{1,3}}(?:[{group} ]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_AS_PLAIN = {mark: str.maketrans(dict.fromkeys(" .,") | {mark: "."}) for mark in ".,"}
_LONE_COMMA = re.compile(r"[^.,]*,[^.,]*")
ABOVE, BELOW = ">≥＞", "<≤＜"
_SIGNED = re.compile(rf"\s*(?:([{ABOVE}])|[{BELOW}])=?(.*)")
_SPOILT = re.compile(r"\s*(#?n/?a|nan|-?inf|#?\S+!|#?name\?|(about|ca\.?|~) ?[\d.,]+)\s*", re.I)


def _tidy(text: str) -> str:
    return text.translate(_SPELLINGS).strip()


def looks_like_a_number(text: str) -> bool:
    tidied = _tidy(text)
    return any(pattern.fullmatch(tidied) for pattern in _WRITTEN_WITH.values())


def split_sign(text: str) -> tuple[int, str]:
    """1 and the number for >100, -1 for <5, and 0 with any other text."""
    if (found := _SIGNED.fullmatch(text)) and looks_like_a_number(found[2]):
        number = Number(found[2]) if isinstance(text, Limit) else found[2].strip()
        return 1 if found[1] else -1, number
    return 0, text


def is_a_value(text: str) -> bool:
    return looks_like_a_number(split_sign(text)[1])


def stands_for_a_value(text: str) -> bool:
    """Also one that is missing or spoilt, which must not pass for a header."""
    return is_a_value(text) or bool(_SPOILT.fullmatch(text))


def rough_number(text: str) -> float:
    """For a look at a cell before the file's decimal mark is known. NaN if it is no number."""
    tidied = _tidy(text)
    for mark, pattern in _WRITTEN_WITH.items():
        # A lone comma is more often a decimal mark than a group's.
        if pattern.fullmatch(tidied) and not (mark == "." and _LONE_COMMA.fullmatch(tidied)):
            return float(tidied.translate(_AS_PLAIN[mark]))
    return math.nan


def read_numbers(
    cells: Column, delimiter: str, decimal: str | None, place: Callable[[int], str]
) -> Array:
    """All of a file's numbers at once, since one decimal mark must serve for all its text."""
    if cells.is_text:
        values = _from_text(cells, delimiter, decimal, place)
    else:
        for index, cell in enumerate(cells):
            if isinstance(cell, Unusable):
                raise InputError(f"{place(index)}: {show(str(cell))} is {cell.what}{_or_skip()}")
        values = np.array([float(cell) if isinstance(cell, Number) else 0.0 for cell in cells])
        typed = [index for index, cell in enumerate(cells) if not isinstance(cell, Number)]
        texts = Column(str(cells[index]) for index in typed)
        if decimal is None and len(typed) < len(cells):
            # Text among numeric cells is often what the spreadsheet's own locale could not read.
            decimal = _decimal_mark(Column(map(_tidy, texts)), None, lambda at: place(typed[at]))
        values[typed] = _from_text(texts, delimiter, decimal, lambda at: place(typed[at]))
    if not np.isfinite(values).all():
        index = int(np.argmin(np.isfinite(values)))
        raise InputError(
            f"{place(index)}: {show(str(cells[index]))} is too large a number{_or_skip()}"
        )
    return values


def _from_text(
    texts: Column, delimiter: str, decimal: str | None, place: Callable[[int], str]
) -> Array:
    others = (text.encode(errors="replace").translate(None, _PLAIN) for text in texts.texts())
    if decimal != "," and delimiter != ";" and not any(others):
        with suppress(ValueError):
            return np.fromiter(map(float, texts), float, len(texts))
    tidied = Column(map(_tidy, texts))
    decimal = decimal or _decimal_mark(tidied, "," if delimiter == ";" else ".", place)
    for index, text in enumerate(tidied):
        if not _WRITTEN_WITH[decimal].fullmatch(text):
            mixed = f" with {decimal!r} as the decimal mark; use one mark in the whole file"
            advice = mixed if looks_like_a_number(text) else _or_skip()
            raise InputError(f"{place(index)}: {show(texts[index])} is not a number{advice}")
    plain = _AS_PLAIN[decimal]
    return np.fromiter((float(text.translate(plain)) for text in tidied), float, len(texts))


def _decimal_mark(texts: Column, usual: str | None, place: Callable[[int], str]) -> str:
    doubtful: dict[str, int] = {}
    for index, text in enumerate(texts):
        if "." in text or "," in text:
            fits = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
            if len(fits) == 1:
                return fits[0]
            if fits:
                doubtful.setdefault("." if "." in text else ",", index)
    if set(doubtful) <= {usual}:
        return usual or "."
    # Every number has a point and three digits: thousands would also leave some without one.
    if usual and set(doubtful) == {"."} and all("." in text for text in texts):
        return "."
    index = max(doubtful.values())
    raise InputError(
        f"{place(index)}: {show(texts[index])} could have a decimal mark or grouped thousands; "
        f"say which with {option('decimal', 'point')} or {option('decimal', 'comma')}"
    )


def _or_skip() -> str:
    return f"; if the row holds no measurement, name it with {option('skip_rows')}"
