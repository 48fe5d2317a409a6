"""Columns that say how a sample was taken: removals, ranks, batches, failure modes and entry."""

import re
from typing import Any

from .._checks import show
from .._errors import InputError
from .censoring import mode_of
from .companions import named_owner
from .counts import read_whole
from .labels import check_label
from .names import plain, words
from .numbers import rough_number
from .sheets import filled
from .table import Member, Table

_REMOVALS = re.compile(r"\b(removals?|removed|withdrawn|withdrawals?)\b")
_RANKS = re.compile(r"\branks?\b")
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
            name = table.quoted(column)
            also = ", --censored if it marks the row's own unit" * (flag == "removals")
            advice = f"give --{flag} {name} if it says {SCHEMES[flag]}{also}"
            raise table.refusal(column, f"{advice}, or else --ignore {name}")


def read_schemes(table: Table, member: Member) -> dict[str, Any]:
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
        else:
            found[flag] = _labels(table, member, column, flag)
        origin = f"Column {table.quoted(column)} of {table.sheet.name}"
        table.say(f"{origin} says, for {member.quoted}, {meaning}.", "taken")
    return found


def _labels(table: Table, member: Member, column: int, flag: str) -> list[str]:
    """Each in its first spelling. The mode of a unit that did not fail is blank."""
    cells, first, labels = table.cells(column, member), dict[str, str](), {}
    for cell, row in dict(zip(cells, member.rows, strict=True)).items():
        check_label(table, column, row)
        is_missing = plain(cell) in ("", "na", "n/a", "nan", "null", "-", "?")
        if (label := mode_of(cell) if flag == "mode" else None if is_missing else cell) is None:
            advice = ", or none if the unit did not fail" * (flag == "mode")
            raise InputError(
                f"{table.places(column, member)(cells.index(cell))}: {show(str(cell))} names no "
                f"{flag}; write its {flag}{advice}, or name the row with --skip-rows"
            )
        labels[cell] = first.setdefault(plain(label).rstrip("."), label.strip())
    return [labels[cell] for cell in cells]
