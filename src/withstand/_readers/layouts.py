"""Sheets with no header row: a bare column, a grid, or samples along rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, takewhile, zip_longest

import numpy as np

from .._errors import InputError
from .._options import option
from .._screening.scores import groups_p, normal_scores
from .arrangement import Arrangement, columns_named
from .companions import is_serial
from .names import plain
from .numbers import is_a_value, looks_like_a_number, rough_number, split_sign, stands_for_a_value
from .sheets import HEAD_ROWS, Marks, Row, Sheet, column_letters, filled
from .summary_labels import rounding

UNNAMED = "values"
Layout = tuple[Sheet, Arrangement, str]  # with what to tell the user
# How often each test may refuse a good file. Parted decimals are plain, so that one can be strict.
_UNLIKE_COLUMNS, _PARTED_DECIMALS = 0.005, 1e-4


def holds_values(sheet: Sheet, cells: Sequence[str]) -> bool:
    """In text, `318 301` is two numbers rather than one with grouped thousands."""
    own = [split_sign(cell)[1] for cell in filled(cells)]
    return all(looks_like_a_number(each) and (sheet.tab or " " not in each) for each in own)


def titles_and_body(sheet: Sheet) -> tuple[list[Row], Iterator[Row]]:
    def is_a_title(row: Row) -> bool:
        return len(filled(row[1])) == 1 and not stands_for_a_value(filled(row[1])[0])

    titles = list(takewhile(is_a_title, sheet.head()))
    return titles, islice(sheet.rows(), len(titles), None)


def rows_by_label(sheet: Sheet) -> list[Row]:
    """Rows that each start with a name of their own. Empty if the sheet is not like that."""
    rows = list(islice(titles_and_body(sheet)[1], HEAD_ROWS))
    labels = {plain(cells[0]) for _, cells in rows if not is_a_value(cells[0])} - {""}
    if not 0 < len(labels) == len(rows) < HEAD_ROWS:
        return []
    # Under a header such as `n, mean, SD`, a row holds several things and is no sample.
    first = filled(rows[0][1][1:])
    numbers = [rough_number("".join(filter(str.isdigit, cell))) for cell in first]
    return rows if len(first) > 2 and (holds_values(sheet, first) or is_serial(numbers)) else []


def other_layout(
    sheet: Sheet, names: Sequence[str], decimal: str | None, is_alone: bool
) -> Layout | None:
    """A sheet of bare numbers takes any name, if it `is_alone`: a slip cannot lead to it then."""
    if sheet.delimiter == decimal:
        return None
    if rows := rows_by_label(sheet):
        return _along_rows(sheet, rows, names)
    titles, body = titles_and_body(sheet)
    head = list(islice(body, HEAD_ROWS))
    if not head or not holds_values(sheet, head[0][1]) or not is_alone:
        return None
    letters = [column_letters(at) for at in range(max(len(cells) for _, cells in head))]
    used = sorted({at for _, cells in head for at, cell in enumerate(cells) if cell.strip()})
    start = titles[-1][0] if titles else 0
    note = f"{sheet.name} has no header: its values start in row {head[0][0]}."
    named, is_lettered = [filled(cells)[0] for _, cells in titles], set(names) <= set(letters)
    is_named = not named or names[0] == UNNAMED or columns_named(named, names[0])
    if not is_lettered and (len(names) > 1 or is_a_value(names[0]) or not is_named):
        return None
    if len(used) == 1 and not (decimal or sheet.tab) and any("," in "".join(c) for _, c in head):
        raise InputError(
            f"{sheet.name} has no header, and could be two columns or one with decimal commas; "
            f"put a header above it, or give {option('decimal', 'comma')}"
        )
    if is_lettered or len(used) == 1:
        columns = [letters.index(name) for name in names] if is_lettered else used
        return sheet, Arrangement((start, [""] * len(letters)), columns), note
    # Two columns are more often two samples, or values beside their numbers.
    return _grid(sheet, list(chain(head, body)), names[0]) if len(used) > 2 else None


def _along_rows(sheet: Sheet, rows: list[Row], names: Sequence[str]) -> Layout | None:
    turned = list(enumerate(zip_longest(*(cells for _, cells in rows), fillvalue=""), 1))
    found = [columns_named(turned[0][1], name) for name in names]
    if any(len(own) != 1 for own in found) or len({own[0] for own in found}) < len(names):
        return None
    for at, *_ in found:
        _check_commas(sheet, filled(rows[at][1][1:]))
    shaped = _reshaped(sheet, [row for row in turned if filled(row[1])], "turned")
    shaped = replace(shaped, origin=lambda row, at: sheet.place(rows[at][0], row - 1))
    text = f"{sheet.name} has its samples along rows, so its columns are counted as rows here."
    return shaped, Arrangement(turned[0], [own[0] for own in found]), text


def _grid(sheet: Sheet, rows: list[Row], name: str) -> Layout | None:
    cells = [(number, at, c) for number, own in rows for at, c in enumerate(own) if c.strip()]
    if not holds_values(sheet, [cell for _, _, cell in cells]):
        return None
    values = np.array([rough_number(split_sign(cell)[1]) for _, _, cell in cells])
    codes = np.unique([at for _, at, _ in cells], return_inverse=True)[1]
    if len(rows) > 1 and _are_unlike(values, codes):
        raise InputError(
            f"{sheet.name} has no header, and its columns are too unlike to be one sample; put a "
            "header row above them, or name a column by its letter"
        )
    _check_commas(sheet, [cell for _, _, cell in cells])
    if len(values) == len(rows) * (codes.max() + 1) and _has_margins(values.reshape(len(rows), -1)):
        raise InputError(
            f"{sheet.name} has no header, and its first row numbers the columns, or its last row "
            "or column sums up the others; leave only the values, or put them under a header"
        )
    shaped = _reshaped(sheet, [(at, [c[2]]) for at, c in enumerate(cells, 1)], "as one column")
    shaped = replace(shaped, origin=lambda row, _: sheet.place(*cells[row - 1][:2]))
    text = (
        f"{sheet.name} has no header: all {len(cells)} numbers from row {rows[0][0]} on are taken "
        "as one sample, row by row."
    )
    return shaped, Arrangement((0, [name]), [0]), text


def _are_unlike(values: np.ndarray, codes: np.ndarray) -> bool:
    columns = (values[codes == code][:HEAD_ROWS].tolist() for code in range(codes.max() + 1))
    if any(len(own) > 3 and (is_serial(own) or set(own) <= {0, 1}) for own in columns):
        return True
    return not np.isfinite(values).all() or (
        min(groups_p(values, codes), groups_p(normal_scores(values), codes)) < _UNLIKE_COLUMNS
    )


def _has_margins(grid: np.ndarray) -> bool:
    """Numbers or years above the columns, or their means or sums along an edge."""
    for *lines, edge in (own for own in (grid, grid.T) if min(own.shape) > 2):
        # On a coarse gauge, an edge is often the rounded mean by chance.
        slack = min(min(map(rounding, edge)), np.std(lines) / 20)
        if any(np.abs(of(lines, 0) - edge).max() < slack for of in (np.mean, np.sum)):
            return True
    return len(grid) > 1 and is_serial(grid[0].tolist()) and np.ptp(grid[1:]) > grid.shape[1]


def _check_commas(sheet: Sheet, cells: Sequence[str]) -> None:
    """`45,3, 46,1` parts into whole numbers of two kinds, in turn."""
    if sheet.delimiter == "," and len(cells) > 3 and all(map(str.isdecimal, cells)):
        values = np.array([*map(rough_number, cells)])
        if groups_p(values, np.arange(len(values)) % 2) < _PARTED_DECIMALS:
            raise InputError(
                f"{sheet.name}: its commas seem to stand within numbers as well as between them; "
                "part the values with semicolons, or put them in a column under a header"
            )


def _reshaped(sheet: Sheet, rows: Sequence[Row], how: str) -> Sheet:
    if replace(sheet.marks, hidden=False) != Marks():
        raise InputError(
            f"{sheet.name} has hidden or merged cells, or formulas across rows, which are read "
            "only in a table; put each sample in a column, under a header"
        )
    return Sheet(f"{sheet.name} ({how})", lambda: iter(rows), sheet.delimiter.strip(), sheet.tab)
