"""Keeping the rows that `--where COLUMN=VALUE` asks for."""

import re

import numpy as np

from .._checks import show
from .._errors import InputError
from .arrangement import columns_named
from .names import plain
from .numbers import rough_number
from .table import Table, check_label, check_spelling


def conditions_on(table: Table) -> list[tuple[str, int, str]]:
    """Each text that names a column of this table, with the column and the value."""
    found = []
    for text in table.request.hints.where:
        if "=" not in text:
            raise InputError(f"--where takes COLUMN=VALUE, not {show(text)}")
        for mark in re.finditer("=", text):
            name = text[: mark.start()]
            if name.strip() and (columns := columns_named(table.header, name)):
                if columns[1:]:
                    raise table.refusal(columns[1], f"two columns are named {show(name)}")
                if columns[0] not in (*table.spare_columns(), table.group):
                    raise InputError(f"--where names {show(name)}, which holds the values")
                found.append((text, columns[0], text[mark.end() :]))
                break
    return found


def keep_matching(table: Table) -> None:
    """A row must match in each column that is named, with any of the values given for it."""
    conditions = conditions_on(table)
    for column in dict.fromkeys(column for _, column, _ in conditions):
        cells, title = table.columns[column], table.quoted(column)
        rows: dict[str, list[int]] = {}
        used = np.unique(np.concatenate([member.rows for member in table.members]))
        for row, cell in zip(used.tolist(), cells.take(used), strict=True):
            rows.setdefault(cell, []).append(row)
        kept: dict[str, None] = {}
        for value in (value for _, own, value in conditions if own == column):
            if not (own := [cell for cell in rows if _is_the_same(cell, value)]):
                held = f"{title}, which holds {show([each.strip() for each in rows])}"
                raise table.refusal(column, f"no row that is left has {show(value)} under {held}")
            if len(spellings := {cell.strip() for cell in own}) > 1:
                table.warn(column, f"has {show(sorted(spellings))}, and --where takes all of them")
            kept |= dict.fromkeys(own)
        sizes = {cell: len(rows[cell]) for cell in kept}
        for cell in (cell for cell in rows if cell not in kept):
            check_label(table, column, rows[cell][0])
            numbers = [*table.numbers[rows[cell]]]
            check_spelling(table, column, cell.strip(), numbers, sizes)
            if not cell.strip():
                table.note_rows(numbers, f"{title} is blank, and left out by --where", "warning")
        for member in table.members:
            member.rows = member.rows[table.cells(column, member).where(kept.__contains__)]
            if not len(member.rows):
                raise InputError(f"--where leaves no value of {member.quoted}")
        text = (
            f"Of {table.sheet.name}, only rows with {' or '.join(show(c.strip()) for c in kept)} "
            f"under {title} are used: {sum(sizes.values())} of {sum(map(len, rows.values()))}."
        )
        table.say(text, "taken")
    for text in sorted({*table.request.hints.where} - {text for text, _, _ in conditions}):
        text = f"--where {show(text)} does not apply to {table.sheet.name}: it has no such column."
        table.say(text, "warning")


def _is_the_same(cell: str, value: str) -> bool:
    """20 is also 20.0, but 1,000 could be a thousand or one, so only its text can match."""
    is_doubtful = re.search(r"\d,\d{3}\b", f"{cell} {value}")
    return plain(cell) == plain(value) or (
        not is_doubtful and rough_number(cell) == rough_number(value)
    )
