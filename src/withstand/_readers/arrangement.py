"""Where the samples are in a sheet: a column each, or a row a value with a group label."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .._checks import show, unknown_name
from .._errors import InputError
from .._options import option
from .aligned import SPACES
from .censoring import is_about_censoring
from .end_headers import end_pairs, pairs_named
from .hints import Hints, Request
from .names import as_typed, plain, words
from .numbers import is_a_value, looks_like_a_number
from .sheets import NotInSheet, Ragged, Row, Run, Sheet, Unclear, as_rows, column_letters, filled
from .units import may_be_a_unit, without_unit

_VALUE_HEADERS = {"value", "values"}
_BESIDE_ENDS = re.compile(r"^$|\b(id|no|nr|specimen|counts?|freq|frequency|qty|quantity)\b")
GROUP_HEADERS = {"sample", "group", "label", "role"}
# Units, a rule or a missing value may stand between a header and its first number.
_ROWS_TO_A_NUMBER = 4
# Enough labels to show what a column holds, without reading a long file to its end.
_MOST_OFFERED = 50


class Arrangement(NamedTuple):
    """`values` go by sample. With `group` set, all share the same column."""

    header: Row
    values: list[int]
    group: int | None = None


def find_arrangement(sheet: Sheet, request: Request) -> Arrangement:
    head, names, hints = sheet.head(), request.names, request.hints
    if hints.group or hints.value or not (header := _header_with(sheet, head, names)):
        try:
            return _by_row(sheet, head, names, hints)
        except NotInSheet:
            if len(names) == 1 and not hints.group and (found := _only_ends(sheet, head, hints)):
                return found
            sheet.check_has_numbers()
            raise
    values = [_column(sheet, header, name, _sample_columns) for name in names]
    if len(set(values)) < len(values):
        raise InputError("two of the names are one column; each sample needs a column of its own")
    return Arrangement(header, values)


def _only_ends(sheet: Sheet, head: list[Row], hints: Hints) -> Arrangement | None:
    """A table of two ends and perhaps counts holds one sample, whatever the user calls it."""
    for row in filter(_is_text, head):
        stated = _named_in(row[1], hints.low)[:1] + _named_in(row[1], hints.high)[:1]
        # In a workbook, a mistyped name must not lead to another sheet.
        usual = [[*pair[:2]] for pair in end_pairs(row[1]) if not pair.stem and sheet.tab is None]
        ends = stated if len(stated) == 2 else next(iter(usual), [])
        known = {*ends, *_named_in(row[1], [*hints.count, *hints.ignore])}
        others = [words(cell) for at, cell in enumerate(row[1]) if at not in known]
        if ends and all(own and _BESIDE_ENDS.search(own) for own in others):
            return Arrangement(row, ends[:1])
    return None


def columns_named(header: Sequence[str], name: str) -> list[int]:
    """The closest matches. A unit may be left off, and a blank header goes by its letter."""
    for form in (str.strip, plain):
        if found := [index for index, cell in enumerate(header) if form(cell) == form(name)]:
            return found
    named = [at for at, cell in enumerate(header) if plain(without_unit(cell)) == plain(name)]
    blank = (at for at, cell in enumerate(header) if not cell.strip())
    return named or [at for at in blank if column_letters(at) == name.strip().upper()]


def _sample_columns(header: Sequence[str], name: str) -> list[int]:
    """`load` is also found as `load low` beside `load high`."""
    return columns_named(header, name) or [pair.low for pair in pairs_named(header, name)]


def _header_with(sheet: Sheet, head: list[Row], names: Sequence[str]) -> Row | None:
    """A title or a description can hold the names too, but has no numbers right below them."""
    numeric = all(map(looks_like_a_number, names))
    candidates: dict[int, list[int]] = {}
    for index, (_, cells) in enumerate(head):
        # A row of numbers under another full row is data, even if it holds the names.
        is_data = numeric and index and len(filled(head[index - 1][1])) > 1
        found = [[at for at in _sample_columns(cells, name) if cells[at].strip()] for name in names]
        if all(found) and not is_data:
            candidates[index] = [columns[0] for columns in found]
    # A name is also found where it is a label, with its value beside it.
    labelled = [
        index
        for index, columns in candidates.items()
        if not numeric and _has_another_number(head[index], columns[0])
    ]
    for index, columns in candidates.items():
        for below in range(index + 1, min(index + 1 + _ROWS_TO_A_NUMBER, len(head))):
            cells = head[below][1]
            if below in candidates and not numeric:
                break
            fits = sheet.delimiter != SPACES or len(cells) == len(head[index][1])
            if fits and any(is_a_value(cells[at]) for at in columns if at < len(cells)):
                return head[index]
    return next((head[index] for index in candidates if index not in labelled), None)


def _is_text(row: Row) -> bool:
    return len(filled(row[1])) > 1 and not any(map(is_a_value, row[1]))


def is_under_a_header(row: Row) -> bool:
    """A rule, or a row of units."""
    return all(may_be_a_unit(cell) for cell in filled(row[1]) if any(map(str.isalnum, cell)))


def _column(
    sheet: Sheet,
    header: Row,
    name: str,
    find: Callable[[Sequence[str], str], list[int]] = columns_named,
) -> int:
    number, cells = header
    found = find(cells, name)
    if not found:
        unknown = unknown_name("column", name, map(as_typed, filled(cells)))
        raise NotInSheet(f"{sheet.name}, row {number}: {unknown}")
    if len(found) > 1:
        raise named_twice(sheet.place(number, found[1]), name)
    return found[0]


def named_twice(place: str, name: str) -> InputError:
    return InputError(f"{place}: two columns are named {show(name)}; give one another header")


def _by_row(sheet: Sheet, head: list[Row], names: Sequence[str], hints: Hints) -> Arrangement:
    group, first = _group_column(sheet, head, names, hints)
    wanted = {plain(name) for name in names}
    above = [row for row in head if row[0] < first[0] and _is_text(row) and group < len(row[1])]
    above = [row for row in above if plain(row[1][group]) not in wanted]
    above = [row for row in above if not is_under_a_header(row)] or above
    known = {*_VALUE_HEADERS, *GROUP_HEADERS, *map(plain, filter(None, (hints.value, hints.group)))}
    titled = [row for row in above if known & set(map(plain, row[1]))]
    if not above and len(filled(first[1])) > 2:
        raise Ragged(f"{sheet.name}, row {first[0]}: the columns need a header row above them")
    # Two columns need no header. The rows start after the last line that is not data.
    start = max((row[0] for row in head if row[0] < first[0] and not filled(row[1])[1:]), default=0)
    header = (titled or above or [(start, [""] * len(first[1]))])[-1]
    if hints.value:
        value = _column(sheet, header, hints.value, _sample_columns)
    elif lows := _named_in(header[1], hints.low):
        value = lows[0]
    else:
        value = _value_column(sheet, header, first, _free_columns(header[1], group, hints))
    return Arrangement(header, [value] * len(names), group)


def _named_in(header: Sequence[str], texts: Sequence[str]) -> list[int]:
    names = [name for text in texts for name in (text, text.partition("=")[2]) if name]
    return [index for name in names for index in columns_named(header, name)]


def stated_in(header: Sequence[str], hints: Hints) -> set[int]:
    """The columns that a flag gives another job than holding the values."""
    conditions = [text.partition("=")[0] for text in hints.where]
    return {*_named_in(header, [*hints.other_columns(), *hints.high, *conditions])}


def _free_columns(header: Sequence[str], group: int, hints: Hints) -> list[int]:
    """Those that could hold the values."""
    taken = {group, *stated_in(header, hints)}
    return [
        index
        for index, cell in enumerate(header)
        if index not in taken and not is_about_censoring(cell)
    ]


def _group_column(
    sheet: Sheet, head: list[Row], names: Sequence[str], hints: Hints
) -> tuple[int, Row]:
    """The column that holds all the names as labels, and the first row of data with one."""
    wanted, allowed = {plain(name) for name in names}, None
    stated = [row for row in head if hints.group and plain(hints.group) in map(plain, row[1])]
    if hints.group:
        if not stated:
            raise NotInSheet(f"{sheet.name} has no column named {show(hints.group)}")
        allowed = _column(sheet, stated[0], hints.group)
    seen: dict[int, set[str]] = {}
    first: dict[int, Row] = {}
    complete: list[int] = []
    for row in _rows_with_news(sheet, wanted, seen):
        for index, cell in enumerate(row[1]):
            is_new = plain(cell) in wanted and plain(cell) not in seen.get(index, ())
            if is_new and allowed in (None, index) and _has_another_number(row, index):
                seen.setdefault(index, set()).add(plain(cell))
                first.setdefault(index, row)
        complete = [index for index in seen if seen[index] == wanted]
        # Labels that are numbers could also turn up among the values, so those need a full pass.
        if complete and not all(map(looks_like_a_number, names)):
            break
    if len(complete) > 1:
        raise InputError(
            f"{sheet.name}: several columns hold these labels; name one with {option('group')}"
        )
    if not complete:
        likeliest = max(seen, key=lambda index: len(seen[index]), default=None)
        raise NotInSheet(f"{sheet.name}: {_not_found(sheet, head, names, likeliest)}")
    return complete[0], first[complete[0]]


def _rows_with_news(sheet: Sheet, wanted: set[str], seen: dict[int, set[str]]) -> Iterator[Row]:
    """Without the runs that cannot hold a label in a column where it has not been seen."""
    for part in sheet.parts():
        if not isinstance(part, Run) or any(
            not text.isascii() or all(word in text.lower() for word in label.split())
            for index, column in enumerate(part.columns)
            for text in column.texts()
            for label in wanted.difference(seen.get(index, ()))
        ):
            yield from as_rows(part)


def _has_another_number(row: Row, column: int) -> bool:
    return any(is_a_value(cell) for index, cell in enumerate(row[1]) if index != column)


def _not_found(sheet: Sheet, head: list[Row], names: Sequence[str], column: int | None) -> str:
    """What could be named instead: the labels of the column that has some names, or any text."""
    headers = (cell for row in head if column is None and _is_text(row) for cell in row[1])
    offered = dict.fromkeys(filled(headers))
    most = len(offered) + _MOST_OFFERED
    for _, cells in sheet.rows():
        texts = (c for c in cells if not is_a_value(c)) if column is None else cells[column:][:1]
        offered |= dict.fromkeys(filled(texts))
        if len(offered) > most:
            break
    if not offered:
        return "there is no header; put one above each column, or name a column by its letter"
    if missing := [name for name in names if not columns_named([*offered], name)]:
        return str(unknown_name("column or group", missing[0], map(as_typed, offered)))
    return (
        f"{show(list(names))} are neither headers in one row, nor labels in one column with "
        "numbers beside them"
    )


def _value_column(sheet: Sheet, header: Row, first: Row, others: list[int]) -> int:
    named = [index for index in others if plain(header[1][index]) in _VALUE_HEADERS]
    numeric = [i for i in others if i < len(first[1]) and is_a_value(first[1][i])]
    pairs = [pair for pair in end_pairs(header[1]) if {pair.low, pair.high} <= set(others)]
    # Any other column of numbers could be the values, with the pair as their limits.
    rivals = [at for at in numeric if not _BESIDE_ENDS.search(words(header[1][at]))]
    lows = [pair.low for pair in pairs if set(rivals) <= {pair.low, pair.high}]
    candidates = named or lows or numeric
    if len(candidates) != 1:
        raise Unclear(
            f"{sheet.name}, row {header[0] or first[0]}: cannot tell where the values are; name "
            f"one of {show([as_typed(header[1][index]) for index in others])} with "
            f"{option('value')}"
        )
    return candidates[0]
