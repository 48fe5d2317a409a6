"""Samples with a low and a high column: interval, left and right censoring."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._arrays import Array, Flags, Indices
from .._checks import show
from .._errors import InputError
from .._options import option
from .arrangement import columns_named
from .column import Column
from .end_headers import Pair, end_pairs, is_an_end_of
from .hints import meant_for
from .names import plain
from .numbers import looks_like_a_number
from .sheets import filled
from .table import Ends, Member, Table
from .unit_check import check_units, units_of

_UNSIGNED = ("inf", "infinity", "∞")
_OPEN = {"", "*", "na", *_UNSIGNED}
_OPEN_ENDS = (
    _OPEN | {sign + each for sign in "-−" for each in _UNSIGNED},
    _OPEN | {"+" + each for each in _UNSIGNED},
)


def _is_open(cell: str, side: int) -> bool:
    return cell.strip().casefold() in _OPEN_ENDS[side]


def join_ends(table: Table) -> None:
    """Fill the sample's column with an end from each row, so that it reads as any other."""
    others = table.request.hints.other_columns()
    ignored = {column for member in table.members for column in _named(table, member, others)}
    pairs = [each for each in end_pairs(table.header) if ignored.isdisjoint(each[:2])]
    chosen = [_stated(table, each) or _recognised(table, each, pairs) for each in table.members]
    cells = list(table.columns)
    for member, pair in zip(table.members, chosen, strict=True):
        if pair is None:
            continue
        lows, highs = cells[pair.low], cells[pair.high]
        member.ends = Ends((pair.low, pair.high), (lows, highs))
        table.columns[member.column] = Column(
            high if _is_open(low, 0) and (high.strip() or not low.strip()) else low
            for low, high in zip(lows, highs, strict=True)
        )
        formulas = table.sheet.marks.formulas
        if both := {**formulas.get(pair.low, {}), **formulas.get(pair.high, {})}:
            formulas[member.column] = both
    if table.group is not None and len(set(chosen)) > 1:
        raise InputError(
            f"samples that share their columns need the same {option('low')} and {option('high')}"
        )
    _check_unused(table, pairs, ignored)


def _named(table: Table, member: Member, texts: Sequence[str]) -> set[int]:
    names = meant_for(member.source, texts, table.request.everyone)
    return {column for name in names for column in columns_named(table.header, name)}


def _stated(table: Table, member: Member) -> Pair | None:
    hints, own = table.request.hints, member.column
    low, high = _named(table, member, hints.low), _named(table, member, hints.high)
    if not low and not high:
        return None
    low, high = low or {own}, high or {own}
    both, free = low | high, {own, *table.spare_columns()}
    if len(both) != 2 or low & high or not {own} <= both <= free:
        raise table.refusal(
            own,
            f"{option('low')} and {option('high')} must give {member.quoted} two columns of its "
            f"own, one of which is {table.quoted(own)}; with several samples, write NAME=COLUMN",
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
    spare = set(table.spare_columns(ignored))
    for member in (each for each in table.members if each.ends is None):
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
    first, second = table.quoted(low), table.quoted(high)
    return InputError(
        f"{table.place_of_header(low)}: {first} and {second} could be the ends of intervals that "
        f"hold the values; if so, give {option('low', table.title(low))} and "
        f"{option('high', table.title(high))} (in a column for each sample, name the sample by "
        f"one of them), or else {option('ignore', table.title(unused))}"
    )


def given_ends(member: Member) -> list[tuple[int, Indices, Column]]:
    """For the low and the high column: which it is, and the rows and cells that are not open."""
    sides = []
    for side, (column, cells) in enumerate(zip(*member.ends or (), strict=True)):
        rows = member.rows[~cells.take(member.rows).where(partial(_is_open, side=side))]
        sides.append((column, rows, cells.take(rows)))
    return sides


def read_ends(table: Table, member: Member, numbers: list[Array], flags: Flags | None) -> Array:
    """A row of low ends and one of high ends. `numbers` are those of `given_ends`."""
    assert member.ends is not None
    columns, cells = member.ends
    check_units([u for at in columns for u in units_of(table, replace(member, column=at), ())])
    ends = np.repeat([[-math.inf], [math.inf]], len(member.rows), axis=1)
    for side, (_, rows, _) in enumerate(given_ends(member)):
        ends[side, np.isin(member.rows, rows)] = numbers[side]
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
                f"{show(str(cells[1][row]))}); mend it, or name the column that does not belong "
                f"with {option('ignore')}"
            )
    exact, left, right = (int(each.sum()) for each in (low == high, *np.isinf(ends)))
    text = (
        f"Values of {member.quoted} lie between columns {table.quoted(columns[0])} and "
        f"{table.quoted(columns[1])} of {table.sheet.name}. Rows: {exact} exact, "
        f"{len(low) - exact - left - right} intervals, {left} left censored, "
        f"{right} right censored."
    )
    table.say(text, "taken")
    return ends
