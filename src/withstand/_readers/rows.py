"""Settling which rows hold each sample's measurements."""

from collections.abc import Collection

from .._errors import InputError
from .appearance import settle_hidden_rows, spread_merges
from .conditions import keep_matching
from .formulas import Reach
from .summaries import Labels, find_labels, summary_rows
from .summary_labels import CLEAR_LABELS
from .table import Member, Table, share_rows

# What R, pandas, Minitab, SPSS, JMP and spreadsheets pad a shorter column with.
_PADDING = {"na", "n/a", "#n/a", "nan", "<na>", "-", "null", "none", "*", ".", "•", "#null!"}


def choose_rows(table: Table, settled: Collection[int]) -> None:
    """Labels of statistics are looked for in all spare columns but the `settled` ones."""
    spread_merges(table)
    share_rows(table)
    keep_matching(table)
    searched, hints = table.spare_columns(settled), table.request.hints
    labels = find_labels(table, searched)
    table.note_rows(_unlabelled_summaries(table, labels), "passed over as statistics")
    by_sample = []
    for member in table.members:
        name = member.quoted
        if spans := table.request.rows(member.source, hints.skip_rows):
            rows = {row for row in member.rows if any(table.numbers[row] in own for own in spans)}
            table.note_rows(_drop(table, member, rows), f"passed over for {name}, as asked")
        padding = _drop_padding(table, member)
        kept = table.request.rows(member.source, hints.keep_rows)
        member.kept = {number for span in kept for number in table.numbers if number in span}
        by_sample.append(_drop(table, member, summary_rows(table, member, labels, searched)))
        padding += _drop_padding(table, member)
        table.note_rows(padding, f"cells such as NA at the end of {name} were taken as padding")
    for member, numbers in zip(table.members, by_sample, strict=True):
        whose = f" of {member.quoted}" * any(other != numbers for other in by_sample)
        table.note_rows(numbers, f"passed over as statistics{whose}")
    settle_hidden_rows(table, hints.hidden)
    for member in table.members:
        if not member.rows:
            table.sheet.check_has_numbers()
            why = "its cells are blank, were all passed over, or are not parted as the header is"
            raise InputError(f"{table.sheet.name} has no values for {member.quoted}: {why}")
        cells, end = table.columns[member.column], member.rows[-1] if table.group is None else 0
        if (row := next((row for row in range(end) if not cells[row].strip()), None)) is not None:
            table.say(f"{table.place(row, member.column)} is blank, with values below it.")


def _drop(table: Table, member: Member, rows: set[int]) -> list[int]:
    if rows:
        member.rows = [row for row in member.rows if row not in rows]
    return [table.numbers[row] for row in sorted(rows)]


def _drop_padding(table: Table, member: Member) -> list[int]:
    cells, numbers = table.columns[member.column], []
    while table.group is None and member.rows:
        if cells[member.rows[-1]].strip().casefold() not in _PADDING:
            break
        numbers.append(table.numbers[member.rows.pop()])
    return numbers


def _unlabelled_summaries(table: Table, labels: Labels) -> list[int]:
    """The rows with a value but no group label, which only statistics may be."""
    if table.group is None:
        return []
    column, marks = table.members[0].column, table.sheet.marks
    numbers = []
    for row, label in enumerate(table.columns[table.group]):
        if not label.strip() and table.columns[column][row].strip():
            number = table.numbers[row]
            is_formula = marks.formulas.get(column, {}).get(number) is Reach.STATISTIC
            is_named = row in labels and labels[row][0] in CLEAR_LABELS
            if not (is_formula or is_named):
                raise InputError(
                    f"{table.place(row, table.group)}: this value has no group label; give it "
                    f"one, or give --skip-rows {number}"
                )
            numbers.append(number)
    return numbers
