"""Cells that a workbook merges or hides."""

import numpy as np

from .._errors import InputError
from .._options import option
from .column import Column
from .sheets import Merged, Unusable, column_letters, filled, row_ranges
from .table import Table

_SPREAD = "a merged cell, which could be one measurement or several; unmerge it"


def spread_merges(table: Table) -> None:
    """A merged label or flag holds for each row that it covers. A merged value is unclear."""
    values = {member.column for member in table.members}
    merges = table.sheet.marks.merges
    cells = [[*column] for column in table.columns if merges]
    for rows, columns in merges:
        first, end = np.searchsorted(table.numbers, (rows.start, rows.stop))
        if first == end or table.numbers[first] != rows.start or columns.start >= len(table.header):
            continue
        text = cells[columns.start][first]
        if text.strip() and len(rows) * len(columns) > 1:
            for column in {columns.start, *(each for each in values if each in columns)}:
                if column in values:
                    cells[column][first:end] = [Unusable(text, _SPREAD)] * (end - first)
                elif end - first > 1 and not isinstance(text, Unusable):
                    cells[column][first:end] = [Merged(text)] * (end - first)
    table.columns = [*map(Column, cells)] or table.columns


def check_merged_headers(table: Table, settled: set[int]) -> None:
    """A name over several columns may mean that all of them hold its values."""
    for rows, columns in table.sheet.marks.merges:
        if table.header_row in rows and any(each.column in columns for each in table.members):
            for column in range(columns.start + 1, min(columns.stop, len(table.header))):
                if column not in settled and filled(table.columns[column]):
                    raise table.refusal(
                        column,
                        f"the merged header {table.quoted(columns.start)} covers this column too; "
                        "put its values in one column, or give "
                        f"{option('ignore', column_letters(column))}",
                    )


def settle_hidden_rows(table: Table, choice: str | None) -> None:
    hidden = table.sheet.marks.hidden_rows
    if not hidden or not (numbers := hidden.intersection(table.numbers[table.used_rows()])):
        return
    if choice is None:
        raise InputError(
            f"{table.sheet.name}, row(s) {row_ranges(numbers)}: these hold values but are hidden "
            f"or filtered out; say what to do with {option('hidden', 'use')} or "
            f"{option('hidden', 'skip')}"
        )
    if choice == "skip":
        for member in table.members:
            member.rows = member.rows[~table.among(member, hidden)]
    table.note_rows(
        numbers, f"hidden, and {'passed over' if choice == 'skip' else 'used'}", "unused"
    )


def is_hidden(table: Table, column: int) -> bool:
    return any(column in span for span in table.sheet.marks.hidden_columns)


def note_appearance(table: Table, used: set[int], named: set[int]) -> None:
    """Say what the eye would not tell of the columns that are `used`, or `named` by a flag."""
    unnamed = set(table.spare_columns(table.settled() | table.conditions | named))
    for column in sorted(used):
        name = table.quoted(column)
        if is_hidden(table, column) and column in unnamed:
            advice = (
                f"name it with {option('censored')}, {option('failed')} or {option('count')}, or "
                f"give {option('ignore', table.title(column))}"
            )
            table.doubt(column, "unread-values", f"is a hidden column, and is used; {advice}")
        elif is_hidden(table, column):
            table.warn(column, "is a hidden column, and is used")
        if table.sheet.marks.merges:
            cells, rows = table.columns[column], table.used_rows()
            merged = [table.numbers[row] for row in rows if isinstance(cells[row], Merged)]
            table.note_rows(merged, f"a merged cell of {name} holds for each row that it covers")
