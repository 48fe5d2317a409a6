"""What the readers of all workbook formats share: size limits, and cells as text."""

import datetime
import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import IO
from xml.etree.ElementTree import Element

from .. import _limits
from .._errors import InputError
from .sheets import UNCOMPUTED, Marks, Number, Row, Sheet, Unusable

# Excel's own limits on a sheet, and about as many cells as the largest text file can hold.
MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 2**20, 2**14, 30_000_000


class Workbook:
    """Gathers the sheets of one file, and counts their cells together."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.sheets: list[Sheet] = []
        self._runs: list[tuple[range, Sequence[str]]] = []
        self._size = 0

    def start_sheet(self, title: str, marks: Marks) -> None:
        runs = self._runs = []

        def rows() -> Iterator[Row]:
            return ((number, cells) for numbers, cells in runs for number in numbers)

        self.sheets.append(Sheet(f"{self.name}, sheet {title!r}", rows, tab=title, marks=marks))

    def add_row(self, number: int, cells: Sequence[str], times: int = 1) -> None:
        if any(map(str.strip, cells)):
            self._runs.append((range(number, number + times), cells))

    def add_rows(self, rows: Iterable[Iterable[str]], uncomputed: set[tuple[int, int]]) -> None:
        for number, cells in enumerate(rows, 1):
            texts = [UNCOMPUTED if (number, at) in uncomputed else c for at, c in enumerate(cells)]
            self.add_row(number, texts)

    def count(self, last_row: int, columns: int, cells: int) -> None:
        """A small file can stand for many cells, so all are counted before any work on each."""
        self._size += cells
        if last_row > MOST_ROWS or columns > MOST_COLUMNS or self._size > MOST_CELLS:
            raise InputError(
                f"{self.name} has more than {MOST_CELLS:,} cells, or a sheet of more than "
                f"{MOST_ROWS:,} rows or {MOST_COLUMNS:,} columns; save the samples as CSV"
            )


def as_cell(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return date_cell(str(value))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(str(value).removesuffix(".0"))
    return "" if value is None else str(value)


def date_cell(text: str) -> Unusable:
    return Unusable(text, "a date or a time, not a number")


def error_cell(text: str) -> Unusable:
    return Unusable(text or "#ERROR", "an error cell")


def open_archive(content: bytes, name: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(each.file_size for each in archive.infolist()) > _limits.DATA_FILE_BYTES:
        limit = _limits.DATA_FILE_BYTES // 2**20
        raise InputError(f"{name} unpacks to more than the limit of {limit} MB; save it as CSV")
    return archive


def xml_events(part: IO[bytes]) -> Iterator[tuple[bool, str, Element]]:
    """Whether an element starts or ends, its name without a namespace, and the element."""
    from defusedxml.ElementTree import iterparse

    with part:
        for event, element in iterparse(part, ("start", "end")):
            yield event == "start", local_name(element), element


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]
