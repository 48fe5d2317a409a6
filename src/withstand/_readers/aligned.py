"""Text whose columns are parted by spaces, or lined up with tabs."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

from .delimited import lines, with_row_names
from .sheets import Row, Sheet

SPACES = " "
# A comment sign, or the `Data:` that starts the header in NIST's files.
_LEAD = re.compile(r"^\s*(?:#+|%|Data:)(?=\s*[^\W\d])")
_QUOTED = r'"[^"]*"(?!\S)'
# Single spaces stay within a cell, except between two numbers.
_PHRASE = r"\S+(?:(?:(?<![\d.]) | (?![-+.]?\d))\S+)*"
_WORD = r"\S+(?: [(\[][^()\[\]]*[)\]](?!\S))?"


class Placed(str):
    """A cell that knows where in its line it stands."""

    span: range

    def __new__(cls, text: str, span: range) -> "Placed":
        cell = super().__new__(cls, text)
        cell.span = span
        return cell


def aligned_sheets(name: str, text: str, names: Sequence[str]) -> list[Sheet]:
    """With columns parted by wide gaps, and by any gap. The names asked for stay whole."""
    spaced = sorted((each.strip() for each in names if " " in each.strip()), key=len, reverse=True)
    whole = "".join(rf"{re.escape(each)}(?!\S)|" for each in spaced)
    patterns = (f"{_QUOTED}|{_PHRASE}", f"{_QUOTED}|{whole}{_WORD}")
    return [
        with_row_names(Sheet(name, partial(_rows, text, re.compile(each, re.IGNORECASE)), SPACES))
        for each in patterns
    ]


def _rows(text: str, cell: re.Pattern[str]) -> Iterator[Row]:
    for number, line in enumerate(lines(text), 1):
        spread = _LEAD.sub(lambda lead: " " * len(lead[0]), _expand_tabs(line))
        if found := list(cell.finditer(spread)):
            yield number, [Placed(each[0].strip('"'), range(*each.span())) for each in found]


def _expand_tabs(line: str) -> str:
    """Into more tabs, not spaces: a tab that moves one place still parts two cells."""
    spread, *parts = line.split("\t")
    for part in parts:
        spread += "\t" * (8 - len(spread) % 8) + part
    return spread


def line_up(cells: Sequence[str], *full_rows: Sequence[str]) -> list[str] | None:
    """A short row's cells, each under the one column that it overlaps. None if that is unclear."""
    columns: list[range] = []
    for above in zip(*full_rows, strict=True):
        spans = [cell.span for cell in above if isinstance(cell, Placed)] or [range(0)]
        columns.append(range(min(each.start for each in spans), max(each.stop for each in spans)))
    # With single spaces between its cells, a file is not lined up, and a place says nothing.
    if any(left.stop > right.start for left, right in pairwise(columns)):
        return None
    result = [""] * len(columns)
    for cell in cells:
        assert isinstance(cell, Placed)
        under = [
            index
            for index, column in enumerate(columns)
            if max(column.start, cell.span.start) < min(column.stop, cell.span.stop)
        ]
        if len(under) != 1 or result[under[0]]:
            return None
        result[under[0]] = cell
    return result
