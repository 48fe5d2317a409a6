"""Reading named samples from a data file."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, dropwhile

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._checks import show, unknown_name
from .._errors import InputError
from .arrangement import Arrangement, Hints, NotInSheet, find_arrangement, plain
from .censoring import read_flags, words
from .files import PathLike
from .numbers import read_numbers
from .sheets import Sheet, read_sheets

# What R, pandas and spreadsheets pad a shorter column with.
_PADDING = {"na", "n/a", "#n/a", "nan", "-", "null", "none"}
_SUMMARIES = {
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "mean",
    "average",
    "median",
    "sd",
    "std",
    "stdev",
    "count",
    "min",
    "max",
}

Values = tuple[Array, NDArray[np.bool_] | None]


@dataclass
class _Cells:
    """One sample's text, and the rows that it came from."""

    rows: "array[int]" = field(default_factory=lambda: array("q"))
    values: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)


def read_samples(
    path: PathLike,
    names: Sequence[str],
    hints: Hints,
    *,
    tab: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[list[Values], list[str]]:
    """Values and censoring flags for each name, and notes on what was left unread."""
    for name in names:
        if not name.strip():
            raise InputError("a sample's name must not be empty")
        if names.count(name) > 1:
            raise InputError(f"{show(name)} is named twice, but the samples must be independent")
    sheet, found = _locate(read_sheets(path, encoding, names), names, hints, tab)
    notes = list(found.notes)
    cells = (
        _by_column(sheet, found, names, notes)
        if found.group is None
        else _by_row(sheet, found, names, notes)
    )
    for name, own in zip(names, cells, strict=True):
        if not own.values:
            raise InputError(f"{sheet.name} has no values for {show(name)}")
    starts = [0, *accumulate(len(own.values) for own in cells)]

    def place(index: int) -> str:
        sample = bisect_right(starts, index) - 1
        return sheet.place(cells[sample].rows[index - starts[sample]], found.values[sample])

    texts = [text for own in cells for text in own.values]
    numbers = np.split(read_numbers(texts, sheet.delimiter, decimal, place), starts[1:-1])
    flags = [
        read_flags(own.flags, column, partial(_place_in, sheet, own, column.index))
        if column
        else None
        for own, column in zip(cells, found.flags, strict=True)
    ]
    return list(zip(numbers, flags, strict=True)), notes


def _place_in(sheet: Sheet, cells: _Cells, column: int, index: int) -> str:
    return sheet.place(cells.rows[index], column)


def _locate(
    sheets: list[Sheet], names: Sequence[str], hints: Hints, tab: str | None
) -> tuple[Sheet, Arrangement]:
    if tab is not None:
        tabs = [sheet.tab for sheet in sheets if sheet.tab]
        sheets = [sheet for sheet in sheets if plain(sheet.tab or "") == plain(tab)]
        if not sheets:
            raise (
                unknown_name("sheet", tab, tabs)
                if tabs
                else InputError("only xlsx files have sheets")
            )
    found, misses = [], []
    for sheet in sheets:
        try:
            found.append((sheet, find_arrangement(sheet, names, hints)))
        except NotInSheet as miss:
            misses.append(str(miss))
    if len(found) > 1:
        raise InputError(
            f"the sheets {show([sheet.tab for sheet, _ in found])} all fit; choose with --sheet"
        )
    if not found:
        raise InputError(". ".join(misses[:3]) or "the workbook has no sheets")
    return found[0]


def _data_rows(sheet: Sheet, found: Arrangement) -> Iterator[tuple[int, Sequence[str]]]:
    """The rows under the header, all of its width."""
    start, header = found.header
    width = len(header)
    for number, cells in dropwhile(lambda row: row[0] <= start, sheet.rows()):
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        elif len(cells) > width and sheet.tab is None and "".join(cells[width:]).strip():
            raise InputError(
                f"{sheet.place(number, width)}: this row has more cells than the header, so its "
                "columns cannot be matched; is a decimal comma or a name missing its quotes?"
            )
        yield number, cells


def _by_column(
    sheet: Sheet, found: Arrangement, names: Sequence[str], notes: list[str]
) -> list[_Cells]:
    samples = [_Cells() for _ in names]
    columns = list(zip(samples, found.values, found.flags, strict=True))
    spare = [index for index in range(len(found.header[1])) if index not in found.values]
    first_blank: dict[int, int] = {}
    for number, cells in _data_rows(sheet, found):
        for index in spare:
            if (
                cells[index][:1].isalpha()
                and words(cells[index]) in _SUMMARIES
                and any(cells[c].strip() for c in found.values)
            ):
                raise InputError(
                    f"{sheet.place(number, index)}: {show(cells[index])} looks like a row of "
                    "summaries, not of measurements; remove the row, or that word"
                )
        for own, column, flag in columns:
            if text := cells[column].strip():
                own.rows.append(number)
                own.values.append(text)
                if flag:
                    own.flags.append(cells[flag.index])
            else:
                first_blank.setdefault(column, number)
    for name, (own, column, _) in zip(names, columns, strict=True):
        count = len(own.values)
        while own.values and own.values[-1].casefold() in _PADDING:
            own.values.pop()
        if padded := count - len(own.values):
            del own.flags[len(own.values) :], own.rows[len(own.values) :]
            notes.append(
                f"{padded} cell(s) such as NA at the end of {show(name)} were taken as padding."
            )
        if own.rows and first_blank.get(column, own.rows[-1]) < own.rows[-1]:
            notes.append(
                f"{sheet.place(first_blank[column], column)} is blank, with values below it."
            )
    return samples


def _by_row(
    sheet: Sheet, found: Arrangement, names: Sequence[str], notes: list[str]
) -> list[_Cells]:
    assert found.group is not None
    group, value, flag = found.group, found.values[0], found.flags[0]
    samples = [_Cells() for _ in names]
    # Letter case counts only where the names asked for differ in nothing else.
    key = plain if len(set(map(plain, names))) == len(names) else str.strip
    others: Counter[str] = Counter()
    by_label = {key(name): own for name, own in zip(names, samples, strict=True)}
    for number, cells in _data_rows(sheet, found):
        label = key(cells[group])
        if (own := by_label.get(label)) is not None:
            own.rows.append(number)
            own.values.append(cells[value].strip())
            if flag:
                own.flags.append(cells[flag.index])
        elif label:
            others[cells[group].strip()] += 1
        elif cells[value].strip():
            raise InputError(f"{sheet.place(number, group)}: this value has no group label")
    if others:
        # The rarest first, since a mistyped label makes a group of one.
        rarest = [f"{show(label)} ({count})" for label, count in others.most_common()[:-13:-1]]
        notes.append(
            f"Groups not used, with their rows: {', '.join(rarest)}{', ...' * (len(others) > 12)}."
        )
    return samples
