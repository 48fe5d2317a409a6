"""CSV, TSV and xlsx files as rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

from .. import _limits
from .._errors import InputError
from .files import PathLike, as_path, read_bytes
from .numbers import looks_like_a_number
from .text import CODE_PAGES, decode, unicode_encoding

Row = tuple[int, Sequence[str]]  # its number as the user sees it, and its cells
# How far down a header is looked for.
HEAD_ROWS = 200
_DELIMITERS = "\t;|,"
_LINE = re.compile(r".*\n|.+")
_UNCOMPUTED = "a formula with no stored value"
_MOST_SHEET_ROWS, _MOST_SHEET_CELLS = 2**20, 30_000_000


@dataclass(frozen=True)
class Sheet:
    """`rows` starts afresh at each call, and leaves out empty rows."""

    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    tab: str | None = None

    def place(self, row: int, column: int) -> str:
        letters, rest = "", column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{self.name}, row {row}, column {column + 1} ({letters})"


def read_sheets(path: PathLike, encoding: str | None, names: Sequence[str]) -> list[Sheet]:
    """`names` are those asked for. In a file with no stated encoding they pick the code page."""
    content, name = read_bytes(path, _limits.DATA_FILE_BYTES), as_path(path).name
    if content.startswith(b"PK\x03\x04"):
        return _workbook_sheets(content, name)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted Excel file; save it as .xlsx or .csv")
    text = decode(
        content, encoding or unicode_encoding(content) or _code_page(content, names), name
    )
    if not text.strip():
        raise InputError(f"{name} is empty")
    stated = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
    if stated and stated[1] in _DELIMITERS:
        return [_text_sheet(name, "\n" + text[stated[0].index("\n") + 1 :], stated[1])]
    sheets = [_text_sheet(name, text, delimiter) for delimiter in _DELIMITERS]
    return [max(sheets, key=_likeness_to_a_table)]


def _code_page(content: bytes, names: Sequence[str]) -> str:
    wanted = [name.strip().casefold() for name in names if not name.isascii()]
    for page in CODE_PAGES:
        try:
            text = content.decode(page).casefold()
        except UnicodeDecodeError:
            continue
        if all(name in text for name in wanted):
            return page
    return "latin-1"


def _text_sheet(name: str, text: str, delimiter: str) -> Sheet:
    def rows() -> Iterator[Row]:
        # Spaces after a closing quote are stray, but a quote that never closes would swallow rows.
        lines = (match[0] for match in _LINE.finditer(text))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        start = 1
        try:
            for cells in reader:
                if reader.line_num > start and _swallows_rows(cells, delimiter):
                    raise InputError(f"{name}, row {start}: a quotation mark there is not closed")
                if "".join(cells).strip():
                    yield start, cells
                start = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{name}, row {start}: {error}") from None

    return Sheet(name, rows, delimiter)


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell that spans lines holds what looks like a row of data."""
    inner = (line for cell in cells for line in cell.split("\n")[1:] if delimiter in line)
    return any(looks_like_a_number(part) for line in inner for part in line.split(delimiter))


def _likeness_to_a_table(sheet: Sheet) -> tuple[bool, bool]:
    """Whether it has numbers in rows of several cells, and whether they follow a header."""
    try:
        head = [cells for _, cells in islice(sheet.rows(), HEAD_ROWS)]
    except InputError:
        return True, False
    data = [len(cells) > 1 and any(map(looks_like_a_number, cells)) for cells in head]
    wide = [sum(bool(cell.strip()) for cell in cells) > 1 for cells in head]
    return any(data), any(
        a and below for (a, _), (_, below) in pairwise(zip(wide, data, strict=True))
    )


def _workbook_sheets(content: bytes, name: str) -> list[Sheet]:
    import openpyxl

    def load(values: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=values
        ).worksheets

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(each.file_size for each in archive.infolist()) > _limits.DATA_FILE_BYTES:
                limit = _limits.DATA_FILE_BYTES // 2**20
                raise InputError(
                    f"{name} unpacks to more than the limit of {limit} MB; save it as CSV"
                )
            parts = (part for part in archive.namelist() if "worksheets/" in part)
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(part)) for part in parts)
        # openpyxl warns of styles and extensions, none of which holds a value.
        with warnings.catch_warnings(action="ignore"):
            tabs = load(values=True)
            formulas = load(values=False) if has_formulas else [None] * len(tabs)
            return [_tab_sheet(name, *each) for each in zip(tabs, formulas, strict=True)]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged file causes
        raise InputError(f"{name} is not a readable xlsx workbook: {error}") from error


def _tab_sheet(name: str, tab: Any, formulas: Any) -> Sheet:
    # The stored dimensions can be wrong, and would cut rows off.
    for each in filter(None, (tab, formulas)):
        each.reset_dimensions()
    sources = formulas.iter_rows(values_only=True) if formulas else None
    rows: list[Row] = []
    size = 0
    for number, cells in enumerate(tab.iter_rows(), 1):
        size += len(cells)
        if number > _MOST_SHEET_ROWS or size > _MOST_SHEET_CELLS:
            raise InputError(
                f"{name} has a sheet of more than {_MOST_SHEET_CELLS:,} cells "
                f"or {_MOST_SHEET_ROWS:,} rows"
            )
        written = next(sources) if sources else [None] * len(cells)
        texts = tuple(_cell_text(cell, source) for cell, source in zip(cells, written, strict=True))
        if "".join(texts).strip():
            rows.append((number, texts))
    return Sheet(f"{name}, sheet {tab.title!r}", lambda: iter(rows), tab=tab.title)


def _cell_text(cell: Any, source: object) -> str:
    if cell.value is None:
        # A formula whose result is empty text has the type "str".
        return _UNCOMPUTED if source is not None and cell.data_type != "str" else ""
    return str(cell.value)
