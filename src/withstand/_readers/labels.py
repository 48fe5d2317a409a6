"""Choosing rows by their labels: a sample's group, and `--where COLUMN=VALUE`."""

import difflib
import math
import re
from collections.abc import Collection

import numpy as np

from .._checks import show
from .._errors import InputError
from .._options import option
from .arrangement import columns_named, named_twice
from .names import as_typed, plain, words
from .numbers import looks_like_a_number, rough_number
from .sheets import Unusable, listed, row_ranges
from .table import Table

_DIGITS = re.compile(r"\d+")
# The same slip is seldom made three times.
_MOST_SLIPS = 2
# By difflib's ratio: one wrong letter in four. In a shorter name, one letter makes another name.
_NEAR, _SHORTEST = 0.75, 4
# 1,000 could be a thousand or one, and a double cannot tell longer numbers apart.
_ONLY_TEXT = re.compile(r"\d,\d{3}\b|\d{16}")


def label_key(text: str) -> str | float:
    """The same for all spellings of a label, such as 2, 2.0 and 02, or Wet and wet."""
    number = rough_number(text)
    is_a_number = math.isfinite(number) and not _ONLY_TEXT.search(text)
    return number if is_a_number else plain(text)


def note_spellings(table: Table, column: int, cells: Collection[str]) -> None:
    """Say which of these cells are taken as one number. Refuse if they may be two labels."""
    spellings: dict[float, set[str]] = {}
    for cell in cells:
        if isinstance(key := label_key(cell), float):
            spellings.setdefault(key, set()).add(cell.strip())
    for same in (sorted(each) for each in spellings.values() if len(each) > 1):
        # Lots that are numbered 1.1 to 1.9 go on with 1.10.
        ninths = {each[:-1] + "9" for each in same if each.endswith(".1") and each + "0" in same}
        if ninths and ninths & set(map(str.strip, table.columns[column])):
            raise table.refusal(
                column,
                f"{show(same)} under {table.quoted(column)} could be one label or two; write them "
                "alike if they are one, and put a letter before each label if they are not",
            )
        text = f"{show(same)} under {table.quoted(column)} are taken as one label."
        table.say(f"{table.sheet.name}: {text}")


def share_rows(table: Table) -> None:
    """Give each sample the rows that hold its values."""
    if table.group is None:
        for member in table.members:
            member.rows = np.flatnonzero(table.columns[member.column].are_filled())
        return
    names, labels = table.request.names, table.columns[table.group]
    # Spelling counts only where the names asked for differ in nothing else.
    key = label_key if len(set(map(label_key, names))) == len(names) else str.strip
    keys, is_other = {cell: key(cell) for cell in set(labels)}, np.ones(len(labels), bool)
    for member in table.members:
        name = key(member.source.name)
        spellings = {cell for cell in keys if keys[cell] == name}
        note_spellings(table, table.group, spellings)
        member.rows = np.flatnonzero(labels.where(spellings.__contains__))
        is_other[member.rows] = False
    others: dict[str, list[int]] = {}
    for row in np.flatnonzero(is_other).tolist():
        check_label(table, table.group, row)
        others.setdefault(labels[row].strip(), []).append(table.numbers[row])
    others.pop("", None)
    wanted = {member.source.name: len(member.rows) for member in table.members}
    for label, numbers in others.items():
        _check_spelling(table, table.group, label, numbers, wanted)
    # The rarest first, since a mistyped label makes a group of one.
    if rarest := [
        f"{show(label)} ({f'{len(rows)} rows' if rows[1:] else f'row {rows[0]}'})"
        for label, rows in sorted(reversed(others.items()), key=lambda each: len(each[1]))
    ]:
        table.say(f"{table.sheet.name}: groups not used: {listed(rarest)}.")


def conditions_on(table: Table) -> list[tuple[str, int, str]]:
    """Each text that names a column of this table, with the column and the value."""
    found = []
    for text in table.request.hints.where:
        if "=" not in text:
            raise InputError(f"{option('where')} takes COLUMN=VALUE, not {show(text)}")
        for mark in re.finditer("=", text):
            name = text[: mark.start()]
            if name.strip() and (columns := columns_named(table.header, name)):
                if columns[1:]:
                    raise named_twice(table.place_of_header(columns[1]), name)
                if columns[0] not in (*table.spare_columns(), table.group):
                    raise InputError(
                        f"{option('where')} names {show(name)}, which holds the values"
                    )
                found.append((text, columns[0], text[mark.end() :]))
                break
    return found


def keep_matching(table: Table) -> dict[int, list[int]]:
    """A row must match in each column that is named, with any of the values given for it.

    Returns, by column, the rows that are left out because they are blank there.
    """
    conditions, blanks = conditions_on(table), dict[int, list[int]]()
    for column in dict.fromkeys(column for _, column, _ in conditions):
        cells, title = table.columns[column], table.quoted(column)
        rows: dict[str, list[int]] = {}
        used = table.used_rows()
        for row, cell in zip(used.tolist(), cells.take(used), strict=True):
            rows.setdefault(cell, []).append(row)
        kept: dict[str, None] = {}
        for value in (value for _, own, value in conditions if own == column):
            if not (own := [cell for cell in rows if label_key(cell) == label_key(value)]):
                held = f"{title}, which holds {show([*map(as_typed, rows)])}"
                raise table.refusal(column, f"no row that is left has {show(value)} under {held}")
            note_spellings(table, column, own)
            kept |= dict.fromkeys(own)
        sizes = {cell: len(rows[cell]) for cell in kept}
        for cell in (cell for cell in rows if cell not in kept):
            check_label(table, column, rows[cell][0])
            numbers = [*table.numbers[rows[cell]]]
            _check_spelling(table, column, cell.strip(), numbers, sizes)
            if not cell.strip():
                blanks.setdefault(column, []).extend(rows[cell])
        for member in table.members:
            member.rows = member.rows[table.cells(column, member).where(kept.__contains__)]
            if not len(member.rows):
                raise InputError(
                    f"{option('where')} leaves no value of {member.quoted}; ask for less"
                )
        text = (
            f"Of {table.sheet.name}, only rows with {' or '.join(show(c.strip()) for c in kept)} "
            f"under {title} are used: {sum(sizes.values())} of {sum(map(len, rows.values()))}."
        )
        table.say(text, "taken")
    for text in sorted({*table.request.hints.where} - {text for text, _, _ in conditions}):
        text = (
            f"{option('where', text)} does not apply to {table.sheet.name}: it has no such column."
        )
        table.say(text, "warning")
    return blanks


def _check_spelling(
    table: Table, group: int, label: str, numbers: list[int], sizes: dict[str, int]
) -> None:
    """A rare label that is nearly one of those wanted is a slip more often than a group."""
    # The comparison takes the square of a text's length.
    own = words(label[:100]).replace(" ", "")
    for wanted, size in sizes.items() if len(numbers) <= _MOST_SLIPS else ():
        name = words(wanted).replace(" ", "")
        if size <= len(numbers) or _DIGITS.findall(own) != _DIGITS.findall(name):
            continue
        is_near = len(name) >= _SHORTEST and difflib.get_close_matches(own, [name], cutoff=_NEAR)
        if is_near or (own == name and not looks_like_a_number(label)):
            raise InputError(
                f"{table.sheet.place(numbers[0], group)}: is {show(label)} meant to be "
                f"{show(wanted)}? Mend it, or give {option('skip_rows', row_ranges(numbers))}"
            )


def check_label(table: Table, group: int, row: int) -> None:
    label = table.columns[group][row]
    if isinstance(label, Unusable) and label.startswith(("#", "=", "Err:")):
        raise InputError(
            f"{table.place(row, group)}: the group label is {label.what}; mend it, or give "
            f"{option('skip_rows', table.numbers[row])}"
        )
    is_header = label.strip() and plain(label) == plain(table.header[group])
    if is_header and [plain(each[row]) for each in table.columns] != [*map(plain, table.header)]:
        raise InputError(
            f"{table.place(row, group)}: a second header starts here, with other columns or "
            "units than the first; put each table in a file of its own"
        )
