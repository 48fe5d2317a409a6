"""Columns that say how a sample was taken: a progressive test's removals, or ranks in sets."""

import re

from .._checks import show
from .._errors import InputError
from .companions import Stated, named_owner
from .counts import Counts, read_whole
from .hints import Note
from .names import words
from .numbers import rough_number
from .sheets import filled
from .table import Table

_REMOVALS = re.compile(r"\b(removals?|removed|withdrawn|withdrawals?)\b")
_RANKS = re.compile(r"\branks?\b")
_MEANINGS = {
    "removals": "how many survivors were withdrawn at each value",
    "ranks": "each value's rank in its own set",
}


def check_schemes(table: Table, stated: Stated) -> None:
    """Such a column changes the likelihood, so it is never just passed over."""
    for column in sorted(set(table.spare_columns()) - stated.columns()):
        header = words(table.header[column])
        flag = "removals" if _REMOVALS.search(header) else "ranks"
        if flag == "ranks" and not _RANKS.search(header):
            continue
        if named_owner(table, column)[0] == [] or len(getattr(stated, flag)) == len(table.members):
            continue
        samples = [[*map(rough_number, filled(table.cells(column, m)))] for m in table.members]
        numbers = [each for own in samples for each in own if each == each]
        # Ranks that never repeat are the order of a sorted table.
        is_order = all(len(set(own)) == len(own) for own in samples) or any(n % 1 for n in numbers)
        if any(numbers) and not (flag == "ranks" and is_order):
            name = show(table.title(column))
            also = ", --censored if it marks the row's own unit" * (flag == "removals")
            raise InputError(
                f"{table.place_of_header(column)}: give --{flag} {name} if it says "
                f"{_MEANINGS[flag]}{also}, or else --ignore {name}"
            )


def read_scheme(table: Table, stated: Stated, flag: str, decimal: str | None) -> dict[int, Counts]:
    found = {}
    for sample, column in getattr(stated, flag).items():
        member = table.members[sample]
        found[sample] = read_whole(table, member, column, decimal, flag)
        text = (
            f"Column {show(table.title(column))} of {table.sheet.name} says, for "
            f"{show(member.source.name)}, {_MEANINGS[flag]}."
        )
        table.notes.append(Note(text, "taken"))
    return found
