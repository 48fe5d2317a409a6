"""Columns that say how many units share a row's value."""

import re
from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._checks import show
from .._errors import InputError
from .._options import option
from .companions import is_serial, is_surely_serial, named_owner, owners_of, whose
from .names import vocabulary, words
from .numbers import rough_number
from .sheets import Merged
from .table import Member, Table
from .units import is_unit, split_unit

Counts = NDArray[np.int64]
_FREQUENCIES = vocabulary("frequency, frequencies, freq, fréquence, frecuencia, frequenza, частота")
COUNT_HEADERS = _FREQUENCIES | vocabulary(
    "count, counts, quantity, quantities, qty, number in state, number of units, no of units,"
    "number of items, number of specimens, anzahl, häufigkeit, stückzahl, effectif, quantité,"
    "cantidad, quantidade, quantità, aantal, antal, количество"
)
# These are counts in some programs, and something else in others.
_POSSIBLE_HEADERS = re.compile(
    r"^(n|f|num|number|nombre|weights?|wts?|w|cases|units|items|pieces|pcs|reps|repeats|tally)$"
    r"|\b(counts?|freq|frequency|qty|quantity|multiplicity|occurrences)\b(?! k?hz)|^(number|no) of "
)
# These are labels or settings, except in `group size` or `number in batch`.
_OTHER_HEADERS = re.compile(
    r"^(?!.*\b(size|in|per)\b).*\b(batch|lot|heat|cast|charge|group|series|run|set|id|(?<= )n[or]"
    r"|specimen|sample|coupon|day|week|month|year|date|hour|time|age|shift|operator|machine|rig"
    r"|station|position|cavity|mou?ld|panel|plate|layer|grade|class|mode|temp|temperature|humidity"
    r"|rh|thickness|width|length|diameter|angle|speed|rate)\b"
)
# A double holds every whole number up to this.
_MOST = 10**15
# Some value is rare in any table of counts. Where none is, the numbers are more likely settings.
_RARE_TO_ASK, _RARE_TO_WARN = 20, 50


def count_candidates(table: Table, columns: Collection[int]) -> list[int]:
    """Those with a usual header, unless a row of units says that a frequency is in Hz."""
    return [
        column
        for column in columns
        if words(named_owner(table, column).rest) in COUNT_HEADERS
        and table.cells(column, *table.members).are_filled().any()
        and not is_unit(table.unit_cell(column))
    ]


def read_counts(
    table: Table, candidates: list[int], companions: set[int]
) -> dict[Member, tuple[int, Counts]]:
    """By sample: the column that is taken, and its counts."""
    said = {each: each.stated["count"] for each in table.members if "count" in each.stated}
    chosen = dict(said)
    for column in candidates:
        owners = owners_of(table, column, {*candidates, *said.values()}, companions)
        if owners is None and len(said) < len(table.members):
            raise whose(table, column, "counts", option("count"))
        if own := [member for member in owners or () if member not in said]:
            _check_plausible(table, column, own)
        if any(chosen.setdefault(member, column) != column for member in own):
            raise _ask(table, column, "is a second column of counts")
    return {m: (chosen[m], _read(table, m, chosen[m])) for m in table.members if m in chosen}


def _check_plausible(table: Table, column: int, members: list[Member]) -> None:
    samples = [table.rough(column, member) for member in members]
    if all(is_surely_serial(own) for own in samples):
        raise _ask(table, column, "rises by one, like specimen numbers")
    if words(named_owner(table, column).rest) in _FREQUENCIES:
        is_steady = all(len(set(own)) == 1 for own in samples) and max(map(max, samples)) > 1
        # A rig is set to 5, 10 or 30 Hz.
        if is_steady or all(each % 5 == 0 for own in samples for each in own):
            raise _ask(table, column, "could be counts, or the frequency of a test")


def _advice(title: str, also: str = "") -> str:
    count, ignore = option("count", title), option("ignore", title)
    return f"give {count} if it says how many units share each value, {also}or {ignore}"


def _ask(table: Table, column: int, why: str) -> InputError:
    name = table.quoted(column)
    return table.refusal(column, f"{name} {why}; {_advice(table.title(column))}")


def read_whole(table: Table, member: Member, column: int, what: str) -> Counts:
    cells, name = table.cells(column, member), table.quoted(column)
    place = table.places(column, member)

    def refusal(index: int, why: str) -> InputError:
        return InputError(
            f"{place(index)}: the {what[:-1]} {show(str(cells[index]))} {why}; if {name} does "
            f"not hold {what}, give {option('ignore', table.title(column))}"
        )

    for index, cell in enumerate(cells):
        if isinstance(cell, Merged):
            raise refusal(index, "is merged over several rows, and could be for each or for all")
        if not cell.isdecimal() and np.isnan(rough_number(cell)):
            raise refusal(index, f"is {getattr(cell, 'what', 'not a number')}")
    counts = table.read(cells, place)
    if (wrong := (counts < 0) | (counts % 1 != 0) | (counts > _MOST)).any():
        raise refusal(int(np.argmax(wrong)), f"is not a whole number from 0 to {_MOST:.0e}")
    return counts.astype(np.int64)


def _read(table: Table, member: Member, column: int) -> Counts:
    counts, name = read_whole(table, member, column, "counts"), table.quoted(column)
    text = (
        f"Counts of {member.quoted} are from column {name} of {table.sheet.name}: "
        f"{len(counts)} rows stand for {counts.sum(dtype=float):.0f} values."
    )
    table.say(text, "taken")
    return counts


def check_unused(table: Table, column: int, uncounted: Mapping[Member, Array]) -> None:
    """Ask about a column of whole numbers that may be counts. `uncounted` has the values."""
    owners, header = named_owner(table, column)
    members = [each for each in uncounted if owners is None or each in owners]
    samples = [table.glance(column, each) for each in members]
    numbers = [number for own in samples for number in own]
    if not all(each >= 0 and each % 1 == 0 for each in numbers) or max(numbers, default=0) < 2:
        return
    if is_serial(table.glance(column)) or all(is_serial(own) for own in samples if len(own) > 1):
        return
    if _POSSIBLE_HEADERS.search(words(header)) and min(numbers) < _RARE_TO_ASK:
        raise _ask(table, column, "looks like counts")
    is_something_else = _OTHER_HEADERS.search(words(header)) or split_unit(header)[1]
    if is_something_else or min(numbers) >= _RARE_TO_WARN:
        return
    pairs = zip(members, samples, strict=True)
    if any(own and _may_be_counts(own, uncounted[member]) for member, own in pairs):
        also = (
            f"{option('censored')} or {option('failed')} if it holds flags, "
            if set(numbers) <= {0, 1, 2}
            else ""
        )
        advice = _advice(table.title(column), also)
        table.doubt(column, "unread-values", f"looks like counts, but is not used; {advice}")


def _may_be_counts(numbers: list[float], values: Array) -> bool:
    """A table of counts lists its values in order and once each, or most of them are single."""
    steps = np.diff(values)
    # It may start again for survivors, or for another group.
    is_listed = min((steps <= 0).sum(), (steps >= 0).sum()) <= max(len(steps) / 5, 1)
    are_single = numbers.count(1) >= len(numbers) / 2 and max(numbers) > 3
    return (is_listed or are_single) and not _is_numbering(numbers)


def _is_numbering(own: list[float]) -> bool:
    """Counts repeat here and there. Years and specimens never do, and batches do in runs.

    Up to seven counts may all differ by chance, and a batch has three rows or more.
    """
    if len(set(own)) == len(own):
        return own == sorted(own) or len(own) > 7 or max(own) == len(own)
    return len(set(own)) == 1 or (own == sorted(own) and len(own) >= 3 * len(set(own)))
