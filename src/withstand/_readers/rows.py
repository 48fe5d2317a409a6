"""Settling which rows hold each sample's measurements."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Flags
from .._errors import InputError
from .._options import option
from .appearance import settle_hidden_rows, spread_merges
from .formulas import Reach
from .labels import keep_matching, share_rows
from .sheets import row_ranges
from .summaries import Labels, find_labels, summary_rows
from .summary_labels import CLEAR_LABELS
from .table import Member, Table

# What R, pandas, Minitab, SPSS, JMP and spreadsheets pad a shorter column with.
_PADDING = {"na", "n/a", "#n/a", "nan", "<na>", "-", "null", "none", "*", ".", "•", "#null!"}


def choose_rows(table: Table) -> None:
    """Labels of statistics are looked for in all spare columns but the settled ones."""
    spread_merges(table)
    share_rows(table)
    blanks = keep_matching(table)
    searched, hints = table.spare_columns(table.settled()), table.request.hints
    labels = find_labels(table, searched)
    for column, rows in blanks.items():
        _doubt_blanks(table, column, [row for row in rows if not _is_a_statistic(labels, row)])
    table.note_rows(_unlabelled_summaries(table, labels), "passed over as statistics")
    by_sample = []
    for member in table.members:
        name = member.quoted
        skipped = _numbered(table, member, hints.skip_rows)
        table.note_rows(
            _drop(table, member, skipped), f"passed over for {name}, as asked", "unused"
        )
        padding = _drop_padding(table, member)
        member.kept = {*table.numbers[member.rows[_numbered(table, member, hints.keep_rows)]]}
        summaries = np.isin(member.rows, summary_rows(table, member, labels, searched))
        by_sample.append(_drop(table, member, summaries))
        padding += _drop_padding(table, member)
        table.note_rows(padding, f"cells such as NA at the end of {name} were taken as padding")
    for member, numbers in zip(table.members, by_sample, strict=True):
        whose = f" of {member.quoted}" if any(other != numbers for other in by_sample) else ""
        table.note_rows(numbers, f"passed over as statistics{whose}")
    settle_hidden_rows(table, hints.hidden)
    for member in table.members:
        if not len(member.rows):
            table.sheet.check_has_numbers()
            why = "its cells are blank, were all passed over, or are not parted as the header is"
            raise InputError(f"{table.sheet.name} has no values for {member.quoted}: {why}")
        if table.group is None and (end := member.rows[-1]) >= len(member.rows):
            for row in np.flatnonzero(~table.columns[member.column].are_filled()[:end])[:1]:
                table.say(f"{table.place(row, member.column)} is blank, with values below it.")


def _doubt_blanks(table: Table, column: int, rows: list[int]) -> None:
    """A label is often typed only in the first of the rows that it is meant for."""
    if numbers := [*table.numbers[rows]]:
        table.doubt(
            column,
            "unread-values",
            f"is blank in row(s) {row_ranges(numbers)}, so {option('where')} leaves them out. If "
            "they belong, fill in their label. If not, give "
            f"{option('skip_rows', row_ranges(numbers))}",
        )


def _is_a_statistic(labels: Labels, row: int) -> bool:
    return row in labels and labels[row][0] in CLEAR_LABELS


def _numbered(table: Table, member: Member, texts: Sequence[str]) -> Flags:
    """Whether these flags name each of the sample's rows."""
    found = np.zeros(len(table.numbers), bool)
    for span in table.request.rows(member.source, texts):
        found[slice(*np.searchsorted(table.numbers, (span.start, span.stop)))] = True
    return found[member.rows]


def _drop(table: Table, member: Member, is_dropped: Flags) -> list[int]:
    numbers = [*table.numbers[member.rows[is_dropped]]]
    member.rows = member.rows[~is_dropped] if numbers else member.rows
    return numbers


def _drop_padding(table: Table, member: Member) -> list[int]:
    cells, is_padding = table.columns[member.column], np.zeros(len(member.rows), bool)
    for at in reversed(range(len(member.rows) if table.group is None else 0)):
        if cells[member.rows[at]].strip().casefold() not in _PADDING:
            break
        is_padding[at] = True
    return _drop(table, member, is_padding)


def _unlabelled_summaries(table: Table, labels: Labels) -> list[int]:
    """The rows with a value but no group label, which only statistics may be."""
    if table.group is None:
        return []
    column, marks = table.members[0].column, table.sheet.marks
    numbers = []
    is_unlabelled = ~table.columns[table.group].are_filled() & table.columns[column].are_filled()
    for row in np.flatnonzero(is_unlabelled).tolist():
        number = table.numbers[row]
        is_formula = marks.formulas.get(column, {}).get(number) is Reach.STATISTIC
        if not (is_formula or _is_a_statistic(labels, row)):
            raise InputError(
                f"{table.place(row, table.group)}: this value has no group label; give it "
                f"one, or give {option('skip_rows', number)}"
            )
        numbers.append(number)
    return numbers
