"""Rows among a sample's values that hold statistics, not measurements."""

import math
import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from .._arrays import Array, Indices
from .._checks import show
from .._errors import InputError
from .._options import option
from .censoring import content_of, is_about_censoring
from .formulas import Reach
from .names import plain, words
from .numbers import looks_like_a_number, rough_number
from .sheets import row_ranges
from .summary_labels import CLEAR_LABELS, bears_out, is_short, last_digit, rounding, statistic_label
from .table import Member, Table

# How many of the last rows are searched. A spreadsheet's block of statistics is a few rows long,
# and a program's has a few dozen, all labelled.
_UNLABELLED_ROWS, _LABELLED_ROWS = 8, 60
# Fewer values than these sum to the next by chance, and more are slow to search.
_FEWEST_SUMMED, _MOST_SUMMED = 4, 100_000
# In standard deviations: a mean may be of all rows but an outlier or two.
_MEAN_SLACK = 0.25
_HAS_A_LETTER = re.compile(r"[^\W\d_eE]|⌀")
_DIGIT = re.compile(r"\d")

Labels = dict[int, tuple[str, int]]  # by row: the statistic, and the column of its label


def find_labels(table: Table, columns: Collection[int]) -> Labels:
    names = frozenset(word for name in table.request.names for word in words(name).split())
    labels: Labels = {}
    for column in columns:
        cells = table.columns[column]
        if not any(map(_HAS_A_LETTER.search, cells.texts())):
            continue
        found = {text: label for text in set(cells) if (label := statistic_label(text, names))}
        # Among flags, S is a suspension and N is no.
        if found and content_of(table.header[column], set(cells)):
            found = {text: label for text, label in found.items() if len(label) > 1}
        for row, cell in enumerate(cells if found else ()):
            if cell in found and (row not in labels or is_short(labels[row][0])):
                labels[row] = found[cell], column
    return labels


def summary_rows(table: Table, member: Member, labels: Labels, searched: Sequence[int]) -> Indices:
    """Those to pass over. A row that could be either is asked about, unless it is kept."""
    rows = member.rows[~table.among(member, member.kept)] if member.kept else member.rows
    formulas = table.sheet.marks.formulas.get(member.column, {})
    totals = {number for number, reach in formulas.items() if reach is Reach.STATISTIC}
    certain = member.rows[table.among(member, totals - member.kept)]

    start, strangers = len(rows), _strangers(table, member, rows, searched)
    for row in rows[::-1]:
        is_marked = row in strangers or row in labels or table.numbers[row] in formulas
        if not (is_marked or _repeats_header(table, member, row)):
            break
        start -= 1
    with np.errstate(all="ignore"):
        end = _start_of_footer(table, member, rows, start, labels, certain)
        data = np.setdiff1d(rows[:end], certain) if len(certain) else rows[:end]
        _check_unlabelled(table, member, data)
    odd = [*data[np.isin(data, [*strangers])]]
    if odd and not (odd[0] in labels and labels[odd[0]][0] in CLEAR_LABELS):
        column = strangers[odd[0]]
        why = f"{show(table.columns[column][odd[0]].strip())} is unlike the specimen numbers"
        raise row_doubt(table, member, odd, column, why + ", and may label no measurement")
    _check_data(table, member, data, labels)
    return np.append(certain, rows[end:])


def _strangers(
    table: Table, member: Member, rows: Indices, searched: Sequence[int]
) -> dict[int, int]:
    """The rows with a word such as `Target` where the others have a specimen's number."""
    column = min(searched, default=member.column)
    if column >= member.column or is_about_censoring(table.header[column]):
        return {}
    cells = table.columns[column]
    own = cells.take(rows)
    is_worded = own.where(lambda cell: cell[:1].isalpha() and not _DIGIT.search(cell))
    if not is_worded.any():
        return {}
    numbered = sum(1 for cell in set(own) if _DIGIT.search(cell))
    # Specimen numbers nearly all differ, and are not outnumbered by far by words.
    if numbered < max(3, 0.8 * (~is_worded).sum(), len({*cells.take(rows[is_worded])}) / 3):
        return {}
    return {row: column for row in rows[is_worded] if len(cells[row].strip()) > 2}


def _repeats_header(table: Table, member: Member, row: int) -> bool:
    """Test machines give their table of statistics the header and the units again."""
    cell = table.columns[member.column][row]
    repeated = map(plain, [table.header[member.column], table.unit_cell(member.column)])
    return bool(cell.strip()) and plain(cell) in repeated and not looks_like_a_number(cell)


def _start_of_footer(
    table: Table, member: Member, rows: Indices, start: int, labels: Labels, certain: Indices
) -> int:
    """The first of the last rows that is beyond doubt."""
    cells = table.columns[member.column]
    # A label that recurs, such as the outcome S or the operator Max, starts no footer.
    seen: set[str] = set()
    above: Array | None = None
    for index in range(max(start, len(rows) - _LABELLED_ROWS, 1), len(rows)):
        row = rows[index]
        if row in certain or _repeats_header(table, member, row):
            return index
        if row not in labels:
            continue
        label, column = labels[row]
        # SD on its own is also a direction or a state, so it must be the standard deviation.
        is_lone = index == len(rows) - 1 and len(table.columns[column][row].strip()) < 4
        if label == "other" and not (is_lone and table.columns[column][row].isupper()):
            return index
        if above is None:
            seen = {labels[each][0] for each in rows[:index] if each in labels}
        above = np.array([*map(rough_number, cells.take(np.setdiff1d(rows[:index], certain)))])
        above, value = above[np.isfinite(above)], rough_number(cells[row])
        if label == "mean":
            # A label can be meant for a shorter column beside this one.
            slack = _MEAN_SLACK * np.std(above) + last_digit(value) if len(above) > 1 else math.inf
            if abs(value - np.sum(above) / len(above)) > slack:
                why = f"{show(table.columns[column][row].strip())} is not the mean of those above"
                raise row_doubt(table, member, rows[index:], column, f"the value beside {why}")
            return index
        if label == "other":
            return index if bears_out("s", value, above) else len(rows)
        later = {labels[each][0] for each in rows[index:] if each in labels}
        is_backed = not all(map(is_short, later)) or {"min", "max"} <= later
        if label not in seen and (is_backed or bears_out(label, value, above)):
            return index
        seen.add(label)
    return len(rows)


def _check_data(table: Table, member: Member, data: Indices, labels: Labels) -> None:
    formulas = table.sheet.marks.formulas.get(member.column, {})
    for row in data if labels or formulas else ():
        if row in labels and labels[row][0] in CLEAR_LABELS:
            column = labels[row][1]
            why = f"{show(table.columns[column][row].strip())} looks like a row of summaries"
            raise row_doubt(table, member, [row], column, why + ", but stands among measurements")
        if formulas.get(table.numbers[row]) is Reach.DOUBTFUL:
            why = "this formula draws on other rows, and may be a summary"
            raise row_doubt(table, member, [row], member.column, why)


def _check_unlabelled(table: Table, member: Member, data: Indices) -> None:
    """A sheet saved as text keeps the results of its formulas, and nothing to mark them."""
    cells = table.columns[member.column]
    if not _FEWEST_SUMMED < len(data) <= _MOST_SUMMED:
        return
    values = np.array([*map(rough_number, cells.take(data))])
    for index in range(max(len(data) - _UNLABELLED_ROWS, _FEWEST_SUMMED), len(data)):
        above, rest = values[:index], values[index:]
        # A short number can be the sum by chance, and is then left to the check for outliers.
        is_long = len(f"{rest[0]:.9g}".replace(".", "").strip("0")) > 4 and rest[0] > above.max()
        is_sum = abs(above.sum() - rest[0]) <= rounding(rest[0]) < np.abs(above).max()
        if is_sum and (is_long or _stands_apart(table, data, index)):
            why = "this value is the sum of those above it"
            raise row_doubt(table, member, data[index:], member.column, why)
        if not np.isfinite(above).all() or not bears_out("mean", rest[0], above):
            continue
        # By chance a coarse measurement often equals the mean, so more must speak for it.
        spread = np.std(above)
        has_deviation = any(
            bears_out("s", each, above) and not above.min() <= each <= above.max() for each in rest
        )
        # No gauge reads one value to more digits than the rest, and to a hundredth of their spread.
        is_finer = last_digit(rest[0]) < min(spread / 100, *map(last_digit, above[:200]))
        if spread and (has_deviation or is_finer or _stands_apart(table, data, index)):
            why = "this value is the mean of those above it, and may start rows of summaries"
            raise row_doubt(table, member, data[index:], member.column, why)


def _stands_apart(table: Table, data: Indices, index: int) -> bool:
    """It is the first row after a gap, or the first without a specimen number."""
    first, last, row = (table.numbers[data[at]] for at in (0, index - 1, index))
    if table.group is None and last - first == index - 1 and row > last + 1:
        return True
    numbered = (bool(_DIGIT.search(table.columns[0][data[at]])) for at in range(index + 1))
    return 0 in table.spare_columns() and all(n == (at < index) for at, n in enumerate(numbered))


def row_doubt(
    table: Table, member: Member, rows: Iterable[int], column: int, why: str
) -> InputError:
    rows = [*rows]
    own = f"{member.source.role or member.source.name}={row_ranges(table.numbers[rows])}"
    ignore = f", or {option('ignore', table.title(column))}" if column != member.column else ""
    return InputError(
        f"{table.place(rows[0], column)}: {why}; give {option('skip_rows', own)}, or for "
        f"measurements {option('keep_rows', own)}{ignore}"
    )
