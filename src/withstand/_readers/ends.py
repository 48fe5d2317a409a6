"""Samples with a low and a high column: interval, left and right censoring."""

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Array, Flags
from .._checks import show
from .._errors import InputError
from .arrangement import columns_named
from .end_headers import Pair, end_pairs, is_an_end_of
from .hints import Hints, Note, SampleLocation, meant_for
from .names import plain
from .numbers import looks_like_a_number
from .sheets import filled
from .table import Ends, Member, Table
from .unit_check import Unit, check_units, units_of

_UNSIGNED = ("inf", "infinity", "∞")
_OPEN = {"", "*", "na", *_UNSIGNED}
_OPEN_ENDS = (
    _OPEN | {sign + each for sign in "-−" for each in _UNSIGNED},
    _OPEN | {"+" + each for each in _UNSIGNED},
)


def is_open(cell: str, side: int) -> bool:
    return cell.strip().casefold() in _OPEN_ENDS[side]


def join_ends(table: Table, hints: Hints, sources: Sequence[SampleLocation]) -> None:
    """Fill the sample's column with an end from each row, so that it reads as any other."""
    ignored = {
        column
        for member in table.members
        for name in meant_for(member.source, hints.other_columns(), sources)
        for column in columns_named(table.header, name)
    }
    pairs = [each for each in end_pairs(table.header) if ignored.isdisjoint(each[:2])]
    chosen = [
        _stated(table, member, hints, sources) or _recognised(table, member, pairs)
        for member in table.members
    ]
    cells, header = list(table.columns), list(table.header)
    for member, pair in zip(table.members, chosen, strict=True):
        if pair is None:
            continue
        lows, highs = cells[pair.low], cells[pair.high]
        member.ends = Ends(
            (pair.low, pair.high), (lows, highs), (header[pair.low], header[pair.high])
        )
        table.columns[member.column] = [
            high if is_open(low, 0) and (high.strip() or not low.strip()) else low
            for low, high in zip(lows, highs, strict=True)
        ]
        formulas = table.sheet.marks.formulas
        if both := {**formulas.get(pair.low, {}), **formulas.get(pair.high, {})}:
            formulas[member.column] = both
    if table.group is not None and len(set(chosen)) > 1:
        raise InputError("samples that share their columns need the same --low and --high")
    _check_unused(table, pairs, ignored)


def _stated(
    table: Table, member: Member, hints: Hints, sources: Sequence[SampleLocation]
) -> Pair | None:
    low, high = (
        {
            at
            for name in meant_for(member.source, texts, sources)
            for at in columns_named(table.header, name)
        }
        for texts in (hints.low, hints.high)
    )
    if not low and not high:
        return None
    low, high = low or {member.column}, high or {member.column}
    others = {table.group, *(each.column for each in table.members)} - {member.column}
    if (
        len(low | high) != 2
        or low & high
        or member.column not in low | high
        or others & (low | high)
    ):
        raise InputError(
            f"{table.place_of_header(member.column)}: --low and --high must give "
            f"{show(member.source.name)} two columns of its own, one of which is "
            f"{show(table.title(member.column))}; with several samples, write NAME=COLUMN"
        )
    return Pair(low.pop(), high.pop(), "")


def _recognised(table: Table, member: Member, pairs: list[Pair]) -> Pair | None:
    spare = {*table.spare_columns(), member.column}
    pair = next((p for p in pairs if member.column in p[:2] and set(p[:2]) <= spare), None)
    if pair and table.group is None and columns_named(table.header, member.source.name):
        # The user named one column, and `left` and `right` could as well be two samples.
        lows, highs = ({*map(plain, filled(table.columns[at]))} for at in pair[:2])
        is_open_ended = any(each.lstrip("+-−") in _UNSIGNED for each in lows | highs)
        if not (is_open_ended or any(map(looks_like_a_number, lows & highs))):
            raise _ask(table, pair.low, pair.high, pair.low + pair.high - member.column)
    return pair


def _check_unused(table: Table, pairs: list[Pair], ignored: set[int]) -> None:
    spare = set(table.spare_columns()) - ignored
    for member in table.members:
        if member.ends is not None:
            continue
        for low, high, _ in pairs:
            if {low, high} <= spare and _has_numbers(table, low, high):
                raise _ask(table, low, high, high)
        paired = {at for pair in end_pairs(table.header) for at in pair[:2]}
        for column in sorted(spare - paired):
            is_an_end = is_an_end_of(table.header[column], table.header[member.column])
            if is_an_end and _has_numbers(table, column):
                raise _ask(table, min(member.column, column), max(member.column, column), column)


def _has_numbers(table: Table, *columns: int) -> bool:
    return any(any(map(looks_like_a_number, set(table.columns[at]))) for at in columns)


def _ask(table: Table, low: int, high: int, unused: int) -> InputError:
    first, second = show(table.title(low)), show(table.title(high))
    return InputError(
        f"{table.place_of_header(low)}: {first} and {second} could be the ends of intervals that "
        f"hold the values; if so, give --low {first} --high {second} (in a column for each sample, "
        f"name the sample by one of them), or else --ignore {show(table.title(unused))}"
    )


def given_ends(member: Member) -> list[tuple[int, int]]:
    """The side and the row of each end that is not open."""
    sides = enumerate(member.ends.cells if member.ends else ())
    return [
        (side, row) for side, own in sides for row in member.rows if not is_open(own[row], side)
    ]


def read_ends(table: Table, member: Member, numbers: Array, flags: Flags | None) -> Array:
    """A row of low ends and one of high ends. `numbers` are those of `given_ends`."""
    assert member.ends is not None
    columns, cells, titles = member.ends
    check_units([unit for at in columns for unit in _units(table, member, at)])
    ends = np.repeat([[-math.inf], [math.inf]], len(member.rows), axis=1)
    places = {row: index for index, row in enumerate(member.rows)}
    for (side, row), number in zip(given_ends(member), numbers, strict=True):
        ends[side, places[row]] = number
    low, high = ends
    faults = {"the low end is above the high end": low > high}
    if flags is not None:
        high[flags & (low == high)] = math.inf
        faults["the ends do not agree with the row's censoring flag"] = flags != np.isinf(high)
    for fault, wrong in faults.items():
        if wrong.any():
            row = member.rows[int(np.argmax(wrong))]
            raise InputError(
                f"{table.place(row, columns[0])}: {fault} ({show(str(cells[0][row]))} to "
                f"{show(str(cells[1][row]))}); mend it, or --ignore the column that does not belong"
            )
    exact, left, right = (int(each.sum()) for each in (low == high, *np.isinf(ends)))
    text = (
        f"Values of {show(member.source.name)} lie between columns {show(titles[0])} and "
        f"{show(titles[1])} of {table.sheet.name}. Rows: {exact} exact, "
        f"{len(low) - exact - left - right} intervals, {left} left censored, "
        f"{right} right censored."
    )
    table.notes.append(Note(text, "taken"))
    return ends


def _units(table: Table, member: Member, column: int) -> list[Unit]:
    return list(units_of(table, Member(member.source, column, member.rows), ()))
