"""Where the samples are in a sheet: a column each, or a row a value with a group label."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

from .._checks import show, unknown_name
from .._errors import InputError
from .censoring import FlagColumn, flag_column, words
from .numbers import looks_like_a_number
from .sheets import HEAD_ROWS, Row, Sheet

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u061c\ufeff]")
_VALUE_HEADERS = {"value", "values"}
_GROUP_HEADERS = {"sample", "group", "label", "role"}


class NotInSheet(InputError):
    """Another sheet of the workbook may have the names."""


@dataclass(frozen=True)
class Hints:
    """What the user said of the columns. Flag columns are `COLUMN`, or `NAME=COLUMN`."""

    group: str | None = None
    value: str | None = None
    censored: Sequence[str] = ()
    failed: Sequence[str] = ()


@dataclass(frozen=True)
class Arrangement:
    """`values` and `flags` go by sample. With `group` set, all share the same columns."""

    header: Row
    values: list[int]
    flags: list[FlagColumn | None]
    group: int | None = None
    notes: list[str] = field(default_factory=list)


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """A name without what the eye does not see: case, stray spaces and Unicode forms."""
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFKC", text)).casefold().split())


def find_arrangement(sheet: Sheet, names: Sequence[str], hints: Hints) -> Arrangement:
    head = list(islice(sheet.rows(), HEAD_ROWS))
    wanted = {plain(name) for name in names}
    if not (hints.group or hints.value):
        numeric = all(map(looks_like_a_number, names))
        for index, row in enumerate(head):
            # A row of numbers under another full row is data, even if it holds the names.
            is_data = numeric and index and len(_filled(head[index - 1])) > 1
            if wanted <= set(map(plain, row[1])) and not is_data:
                return _by_column(sheet, row, names, hints)
    return _by_row(sheet, head, names, hints)


def _filled(row: Row) -> list[str]:
    return [cell.strip() for cell in row[1] if cell.strip()]


def _is_text(row: Row) -> bool:
    return len(_filled(row)) > 1 and not any(map(looks_like_a_number, row[1]))


def _column(sheet: Sheet, header: Row, name: str) -> int:
    number, cells = header
    found = [index for index, cell in enumerate(cells) if plain(cell) == plain(name)]
    exact = [index for index in found if cells[index].strip() == name.strip()]
    found = exact or found
    if not found:
        raise InputError(
            f"{sheet.name}, row {number}: {unknown_name('column', name, _filled(header))}"
        )
    if len(found) > 1:
        raise InputError(f"{sheet.place(number, found[1])}: two columns are named {show(name)}")
    return found[0]


def _stated_flags(hints: Hints) -> list[tuple[str, bool]]:
    return [(text, True) for text in hints.censored] + [(text, False) for text in hints.failed]


def _by_column(sheet: Sheet, header: Row, names: Sequence[str], hints: Hints) -> Arrangement:
    values = [_column(sheet, header, name) for name in names]
    if len(set(values)) < len(values):
        raise InputError("two of the names are one column; each sample needs a column of its own")
    flags: dict[int, FlagColumn] = {}
    for text, yes in _stated_flags(hints):
        owner = next((name for name in names if plain(text).startswith(plain(name) + "=")), None)
        column = text.split("=", owner.count("=") + 1)[-1] if owner else text
        index = _column(sheet, header, column)
        owner = owner or next((name for name in names if _without(column, name) is not None), None)
        if owner is None:
            raise InputError(
                f"with a column for each sample, say whose flags {show(column)} holds, as in "
                f"{show(f'{names[0]}={column}')}"
            )
        flags[names.index(owner)] = FlagColumn(index, yes)

    taken = {*values, *(each.index for each in flags.values())}
    others = [(index, cell) for index, cell in enumerate(header[1]) if index not in taken]
    for sample, name in enumerate(names):
        for index, cell in others:
            if (found := flag_column(index, _without(cell, name) or "")) and not _is_anothers(
                cell, name, header
            ):
                flags.setdefault(sample, found)
    bare = {
        index: found
        for index, cell in others
        if (found := flag_column(index, cell)) and " " not in words(cell)
    }
    if bare and not flags:
        if not all(column + 1 in bare for column in values):
            index = min(bare)
            raise InputError(
                f"{sheet.place(header[0], index)}: cannot tell which sample these flags belong "
                f"to; name it {show(names[0] + ' censored')}, or give --censored NAME=COLUMN"
            )
        flags = {sample: bare[column + 1] for sample, column in enumerate(values)}
    taken |= {each.index for each in flags.values()}
    unused = [cell for index, cell in others if index not in taken]
    return Arrangement(
        header, values, [flags.get(i) for i in range(len(names))], notes=_unused(unused)
    )


def _without(header: str, name: str) -> str | None:
    """What is left of `strength_censored` or `censored (strength)` without the sample's name."""
    text, own = words(header), words(name)
    if text.startswith(own + " "):
        return text.removeprefix(own + " ")
    return text.removesuffix(" " + own) if text.endswith(" " + own) else None


def _is_anothers(cell: str, name: str, header: Row) -> bool:
    """`load 2 censored` belongs to `load 2`, not to `load`."""
    longer = (other for other in _filled(header) if len(words(other)) > len(words(name)))
    return any(flag_column(0, _without(cell, other) or "") for other in longer)


def _unused(headers: Iterable[str]) -> list[str]:
    names = [show(header.strip()) for header in headers if header.strip()]
    return (
        [f"Columns not used: {', '.join(names[:12])}{', ...' * (len(names) > 12)}."]
        if names
        else []
    )


def _by_row(sheet: Sheet, head: list[Row], names: Sequence[str], hints: Hints) -> Arrangement:
    group, first = _group_column(sheet, head, names, hints)
    wanted = {plain(name) for name in names}
    above = [row for row in head if row[0] < first[0] and _is_text(row) and group < len(row[1])]
    above = [row for row in above if plain(row[1][group]) not in wanted]
    known = (
        _VALUE_HEADERS
        | _GROUP_HEADERS
        | {plain(hints.value or "value"), plain(hints.group or "group")}
    )
    titled = [row for row in above if known & set(map(plain, row[1]))]
    if not above and len(_filled(first)) > 2:
        raise InputError(f"{sheet.name}, row {first[0]}: the columns need a header row above them")
    # Two columns need no header. The rows start after the last line that is not data.
    start = max((row[0] for row in head if row[0] < first[0] and len(_filled(row)) < 2), default=0)
    header = (titled or above or [(start, [""] * len(first[1]))])[-1]

    stated = [FlagColumn(_column(sheet, header, text), yes) for text, yes in _stated_flags(hints)]
    others = [index for index in range(len(header[1])) if index != group]
    value = _column(sheet, header, hints.value) if hints.value else None
    flags = stated or [
        found for i in others if i != value and (found := flag_column(i, header[1][i]))
    ]
    if len(flags) > 1:
        raise InputError(
            f"{sheet.place(header[0], flags[1].index)}: more than one column is about censoring; "
            "name the right one with --censored or --failed"
        )
    others = [index for index in others if index not in [each.index for each in flags]]
    if value is None:
        value = _value_column(sheet, header, first, others)
    notes = _unused(header[1][index] for index in others if index != value)
    flag = flags[0] if flags else None
    return Arrangement(header, [value] * len(names), [flag] * len(names), group, notes)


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
    for row in sheet.rows():
        for index, cell in enumerate(row[1]):
            is_new = plain(cell) in wanted and plain(cell) not in seen.get(index, ())
            if is_new and allowed in (None, index) and _has_another_number(row, index):
                seen.setdefault(index, set()).add(plain(cell))
                first.setdefault(index, row)
        complete = [index for index in seen if seen[index] == wanted]
        # Labels that are numbers could also turn up among the values, so those need a full pass.
        if complete and not all(map(looks_like_a_number, names)):
            break
    complete = [index for index in seen if seen[index] == wanted]
    if len(complete) > 1:
        raise InputError(f"{sheet.name}: several columns hold these labels; name one with --group")
    if not complete:
        raise _not_found(sheet, head, names, max(seen, key=lambda i: len(seen[i]), default=None))
    return complete[0], first[complete[0]]


def _has_another_number(row: Row, column: int) -> bool:
    return any(looks_like_a_number(cell) for index, cell in enumerate(row[1]) if index != column)


def _not_found(
    sheet: Sheet, head: list[Row], names: Sequence[str], column: int | None
) -> NotInSheet:
    offered = (
        [cell for row in head if _is_text(row) for cell in _filled(row)] if column is None else []
    )
    labels: dict[str, None] = {}
    for _, cells in sheet.rows():
        own = cells if column is None else cells[column : column + 1]
        labels |= dict.fromkeys(
            c.strip() for c in own if column is not None or not looks_like_a_number(c)
        )
        if len(labels) > 50:
            break
    offered = [each for each in dict.fromkeys([*offered, *labels]) if each]
    missing = [name for name in names if plain(name) not in map(plain, offered)]
    if not missing:
        return NotInSheet(
            f"{sheet.name}: {show(list(names))} are neither headers in one row, nor labels in one "
            "column with numbers beside them"
        )
    return NotInSheet(f"{sheet.name}: {unknown_name('column or group', missing[0], offered)}")


def _value_column(sheet: Sheet, header: Row, first: Row, others: list[int]) -> int:
    named = [index for index in others if plain(header[1][index]) in _VALUE_HEADERS]
    numeric = [i for i in others if i < len(first[1]) and looks_like_a_number(first[1][i])]
    candidates = named or numeric
    if len(candidates) != 1:
        raise InputError(
            f"{sheet.name}, row {header[0] or first[0]}: cannot tell where the values are; "
            f"name one of {show([header[1][index] for index in others])} with --value"
        )
    return candidates[0]
