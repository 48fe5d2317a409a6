"""Columns that say how a sample was taken: removals, ranks, batches, failure modes and entry."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Array, Flags
from .._checks import show
from .._errors import InputError
from .._options import option
from .censoring import flag_meanings, mode_of
from .companions import is_surely_serial, named_owner
from .counts import read_whole
from .labels import check_label, label_key, note_spellings
from .names import plain, words
from .numbers import rough_number
from .sheets import filled
from .table import Member, Table

_REMOVALS = re.compile(r"\b(removals?|removed|withdrawn|withdrawals?)\b")
_RANKS = re.compile(r"\branks?\b")
_ENTRY = re.compile(r"\b(entry|entered|enrol|truncat|eintritt|proof load|(start|initial) age)")
SCHEMES = {
    "removals": "how many survivors were withdrawn at each value",
    "ranks": "each value's rank in its own set",
    "batch": "each value's batch",
    "mode": "how each unit failed",
    "truncated_below": "the level below which a unit would not have been in the sample",
}


def check_schemes(table: Table) -> None:
    """Such a column changes the likelihood, so it is never just passed over."""
    for column in table.spare_columns(table.settled()):
        header = words(table.header[column])
        flag = "removals" if _REMOVALS.search(header) else "ranks"
        if flag == "ranks" and not _RANKS.search(header):
            continue
        if named_owner(table, column).owners == [] or all(flag in m.stated for m in table.members):
            continue
        samples = [[*map(rough_number, filled(table.cells(column, m)))] for m in table.members]
        numbers = [each for own in samples for each in own if each == each]
        # Ranks that never repeat are the order of a sorted table.
        is_order = all(len(set(own)) == len(own) for own in samples) or any(n % 1 for n in numbers)
        if any(numbers) and not (flag == "ranks" and is_order):
            name = table.title(column)
            also = (
                f", {option('censored')} if it marks the row's own unit"
                if flag == "removals"
                else ""
            )
            advice = f"give {option(flag, name)} if it says {SCHEMES[flag]}{also}"
            raise table.refusal(column, f"{advice}, or else {option('ignore', name)}")


def warn_of_entry(table: Table, column: int, values: Mapping[Member, Array]) -> bool:
    """Whether the column looks like ages at entry, without which the units seem to last longer."""
    if not _ENTRY.search(words(table.header[column])):
        return False
    for member, own in values.items():
        ages = np.array(table.rough(column, member))
        is_under = (ages > 0).any() and not (ages > own[: len(ages)]).any()
        if is_under and not is_surely_serial(ages.tolist()):
            name = table.title(column)
            text = (
                f"is not used. If it says {SCHEMES['truncated_below']}, these figures are too "
                f"hopeful: give {option('truncated_below', name)}. If not, give "
                f"{option('ignore', name)}"
            )
            table.doubt(column, "unused-column", text)
            return True
    return False


def read_schemes(table: Table, member: Member, censored: Flags | None) -> dict[str, Any]:
    """By flag, an entry for each of the sample's rows."""
    found: dict[str, Any] = {}
    for flag in (flag for flag in SCHEMES if flag in member.stated):
        column, meaning = member.stated[flag], SCHEMES[flag]
        cells, is_shared = table.cells(column, member), table.group is not None
        if flag in ("removals", "ranks"):
            found[flag] = read_whole(table, member, column, flag)
        elif is_shared and not filled(cells) and filled(table.cells(column, *table.members)):
            meaning = "nothing, as its cells are blank"
        elif flag == "truncated_below":
            found[flag] = table.read(cells, table.places(column, member))
        elif flag == "mode":
            found[flag] = _modes(table, member, column, censored)
        else:
            found[flag] = _batches(table, member, column)
        origin = f"Column {table.quoted(column)} of {table.sheet.name}"
        table.say(f"{origin} says, for {member.quoted}, {meaning}.", "taken")
    return found


def _labels(table: Table, member: Member, column: int) -> dict[str, str]:
    """For each distinct cell, the first spelling of its label."""
    rows = dict(zip(table.cells(column, member), member.rows, strict=True))
    first: dict[str | float, str] = {}
    for row in rows.values():
        check_label(table, column, row)
    note_spellings(table, column, rows)
    return {cell: first.setdefault(label_key(cell.rstrip(". ")), cell.strip()) for cell in rows}


def _batches(table: Table, member: Member, column: int) -> list[str]:
    cells, labels = table.cells(column, member), _labels(table, member, column)
    for cell in labels:
        if plain(cell) in ("na", "n/a", "nan", "null") or not words(cell):
            raise _unnamed(table, member, column, cells.index(cell), "batch")
    return [labels[cell] for cell in cells]


def _modes(table: Table, member: Member, column: int, censored: Flags | None) -> list[str]:
    """Blank for a unit that did not fail. Its flag settles a cell that could mean either."""
    cells, labels = table.cells(column, member), _labels(table, member, column)
    modes = {cell: mode_of(cell) and label for cell, label in labels.items()}
    # Where survivors are spelt out, a blank is more likely a mode that nobody wrote down.
    if any(mode == "" and cell.strip() for cell, mode in modes.items()):
        modes |= {cell: None for cell in modes if not cell.strip()}
    unclear = cells.where(lambda cell: modes[cell] is None)
    for at in np.flatnonzero(unclear if censored is None else unclear & ~censored)[:1]:
        advice = ", or none if the unit did not fail"
        if censored is None and flag_meanings(table.title(column), labels, True).get(cells[at]):
            advice += (
                f" (if all such units survived, add {option('censored', table.title(column))})"
            )
        raise _unnamed(table, member, column, int(at), "mode", advice)
    return [modes[cell] or "" for cell in cells]


def _unnamed(
    table: Table, member: Member, column: int, at: int, what: str, advice: str = ""
) -> InputError:
    cell = str(table.columns[column][member.rows[at]])
    return InputError(
        f"{table.place(member.rows[at], column)}: {show(cell)} names no {what}; write its "
        f"{what}{advice}, or name the row with {option('skip_rows')}"
    )
