"""Text whose columns are parted by tabs, semicolons, bars or commas."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, dropwhile, islice, pairwise

from .._checks import show
from .._errors import InputError
from .column import Column
from .names import plain
from .numbers import is_a_value, looks_like_a_number
from .sheets import HEAD_ROWS, Row, Run, Sheet, filled
from .units import without_unit

_DELIMITERS = "\t;|,"
_LINE = re.compile(r".*\n|.+")
# Small enough to stay in the processor's cache, and to waste little where one line is irregular.
_RUN_CHARACTERS = 2**16


def lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def delimited_sheet(name: str, text: str, names: Sequence[str]) -> Sheet:
    stated = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
    if stated and stated[1] in _DELIMITERS:
        return _sheet(name, "\n" + text[stated[0].index("\n") + 1 :], stated[1])
    if len(names) == 1 and _is_one_column(name, text, names[0]):
        return Sheet(name, partial(_in_runs, text, "", _whole_lines))
    sheets = [_sheet(name, text, delimiter) for delimiter in _DELIMITERS]
    sheet = max(sheets, key=lambda each: _likeness_to_a_table(each, names))
    return with_row_names(sheet) if sheet.delimiter == "\t" else sheet


def with_row_names(sheet: Sheet) -> Sheet:
    """R and pandas number their rows in a first column, and give that no place in the header."""
    head = sheet.head()
    start = 0 if head[1:] and head[1][1][0] == "0" else 1
    if len(head) < 3 or not all(
        len(cells) == len(head[0][1]) + 1 and cells[0] == str(count) and cells[-1]
        for count, (_, cells) in enumerate(head[1:], start)
    ):
        return sheet
    header = [(head[0][0], ["", *head[0][1]])]
    return replace(sheet, parts=lambda: chain(header, islice(sheet.rows(), 1, None)))


def _whole_lines(text: str, first: int = 1) -> Iterator[Row]:
    for number, line in enumerate(lines(text), first):
        if cell := line.strip().strip('"'):
            yield number, [cell]


def _is_one_column(file: str, text: str, name: str) -> bool:
    """Then a comma is a decimal mark, and parts nothing."""
    head = (cells[0] for _, cells in islice(_whole_lines(text), HEAD_ROWS))
    rest = list(
        dropwhile(lambda line: plain(name) not in (plain(line), plain(without_unit(line))), head)
    )
    is_parted = any(re.search(r'[\t;|"]|\d +\d|,(?!\d)', line) for line in rest[1:])
    # Units and a rule may come before the first value.
    if is_parted or not any(map(is_a_value, rest[1:4])):
        return False
    if plain(rest[0]) == plain(name) or "," not in rest[0] or "," not in "".join(rest[1:]):
        return True
    if ", " in rest[0]:
        raise InputError(
            f"{file}: {show(rest[0])} could be one column with decimal commas, or two; give it "
            "whole as the name if it is one, or remove the space after the comma"
        )
    return False


def _sheet(name: str, text: str, delimiter: str) -> Sheet:
    def rows(piece: str, first: int) -> Iterator[Row]:
        # Spaces after a closing quote are stray, but a quote that never closes would swallow rows.
        reader = csv.reader(lines(piece), delimiter=delimiter, skipinitialspace=True)
        start = first
        try:
            for cells in reader:
                if first + reader.line_num > start + 1 and _swallows_rows(cells, delimiter):
                    raise InputError(
                        f"{name}, row {start}: a quotation mark there is not closed; close it, or "
                        "remove it"
                    )
                if "".join(cells).strip():
                    yield start, cells
                start = first + reader.line_num
        except csv.Error as error:
            raise InputError(f"{name}, row {start}: {error}") from None

    return Sheet(name, partial(_in_runs, text, delimiter, rows), delimiter)


def _in_runs(
    text: str, delimiter: str, rows: Callable[[str, int], Iterator[Row]]
) -> Iterator[Row | Run]:
    """The same cells as `rows` gives. Past the last quote, each line is known to be one row."""
    start = text.find("\n", max(text.rfind('"'), _RUN_CHARACTERS)) + 1 or len(text)
    number = text.count("\n", 0, start) + 1
    for row in rows(text, 1):
        if row[0] >= number and start < len(text):
            break
        yield row
    else:  # also if the last quote is never closed
        return
    while start < len(text):
        end = text.find("\n", start + _RUN_CHARACTERS) + 1 or len(text)
        piece = text[start:end]
        run = _as_run(piece, delimiter, number)
        yield from [run] if run else rows(piece, number)
        start, number = end, run.numbers.stop if run else number + piece.count("\n")


def _as_run(piece: str, delimiter: str, first: int) -> Run | None:
    piece = piece.removesuffix("\n")
    content = piece.encode(errors="replace") + b"\n"
    frame = _only(content, f"{delimiter}\n")
    width, size = frame.index(b"\n") + 1, frame.count(b"\n")
    is_even = frame == frame[:width] * size
    has_digits = b"\n\n" not in b"\n" + _only(content, "0123456789\n")
    if not (is_even and has_digits) or len(piece) > csv.field_size_limit():
        return None
    cells = piece.replace(delimiter or "\n", "\n").split("\n")
    if not delimiter or " " in piece:
        cells = [cell.lstrip(" ") if delimiter else cell.strip() for cell in cells]
    columns = [Column.of_text(cells[at::width]) for at in range(width)]
    return Run(range(first, first + size), columns)


def _only(content: bytes, kept: str) -> bytes:
    return content.translate(None, bytes(range(256)).translate(None, kept.encode()))


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell that spans lines holds what looks like a row of data."""
    inner = (line for cell in cells for line in cell.split("\n")[1:] if delimiter in line)
    return any(looks_like_a_number(part) for line in inner for part in line.split(delimiter))


def _fills_only_the_first_column(head: list[Sequence[str]], names: Sequence[str]) -> bool:
    """Then only the header need have the delimiter, and the name that is asked for shows it."""
    wanted = set(map(plain, names))
    for at, (first, *others) in enumerate(head):
        if others and wanted & {plain(first), plain(without_unit(first))}:
            below = head[at + 1 :]
            has_values = any(is_a_value(cells[0]) and " " not in cells[0] for cells in below)
            return has_values and not any(filled(cells[1:]) for cells in below)
    return False


def _likeness_to_a_table(sheet: Sheet, names: Sequence[str]) -> tuple[bool, ...]:
    """Whether it has numbers in rows of several cells, under a header, and down to the end.

    With no numbers to go by, what counts is whether every row has several cells.
    """
    try:
        head = [cells for _, cells in sheet.head()]
    except InputError:
        return True, False, False, False
    if _fills_only_the_first_column(head, names):
        return True, True, True, True
    data = [len(cells) > 1 and any(map(looks_like_a_number, cells)) for cells in head]
    wide = [len(filled(cells)) > 1 for cells in head]
    follows = any(a and below for (a, _), (_, below) in pairwise(zip(wide, data, strict=True)))
    # Lines such as `Speed:<tab>5` above a table may have a delimiter that the table has not.
    has_a_header = any(
        is_wide and not is_data and len(cells) == len(head[-1]) and data[-1]
        for cells, is_wide, is_data in zip(head, wide, data, strict=True)
    )
    return any(data), follows, has_a_header, not any(data) and all(wide)
