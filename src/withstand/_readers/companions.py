"""Which sample a column of flags or counts goes with."""

from collections.abc import Collection, Sequence
from itertools import combinations, count, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from .._checks import show
from .._errors import InputError
from .._options import option
from .arrangement import columns_named, named_twice
from .column import Column
from .end_headers import end_pairs
from .hints import COLUMN_FLAGS, FLAGS, addressed
from .labels import conditions_on
from .names import without
from .numbers import rough_number
from .sheets import HEAD_ROWS, MOST_COMPARED
from .table import Member, Table
from .units import without_unit

# Of the steps between specimen numbers. This leaves room for a fresh start in every fourth row.
_STEPS_OF_ONE = 0.7


class Named(NamedTuple):
    """The samples whose name a header has, and the rest of it. [] if it is an unused one's."""

    owners: list[Member] | None
    rest: str


def take_stated(table: Table) -> None:
    """Find the columns that the user has named, and give each to its sample."""
    hints, sources = table.request.hints, table.request.everyone
    table.conditions = {column for _, column, _ in conditions_on(table)}
    for key in ("ignore", *COLUMN_FLAGS):
        for text in hints.columns(key):
            owners, name = addressed(text, sources)
            if key == "mode":
                owners = owners or [each for each in sources if each.role == "strength"]
            own = [each for each in table.members if each.source in (owners or sources)]
            if not (own and (columns := columns_named(table.header, name))):
                continue
            if not set(columns) <= set(table.spare_columns()):
                raise InputError(
                    f"{option(key)} names {show(name)}, which holds values or their labels"
                )
            if key == "ignore":
                table.ignored.update(columns)
                continue
            for member, column in _pairs(table, key, columns, own if owners else []).items():
                if member.stated.setdefault(key, column) != column:
                    raise InputError(
                        f"{option(key)} names more than one column for a sample; write NAME=COLUMN"
                    )
    if any({*FLAGS} <= each.stated.keys() for each in table.members):
        raise InputError(
            f"a sample takes either {option('censored')} or {option('failed')}, not both"
        )
    # A column of modes may also be the one that marks the survivors.
    outcomes = *FLAGS, "mode"
    others = (table.stated(flag) for flag in COLUMN_FLAGS if flag not in outcomes)
    purposes = table.stated(*outcomes), *others, table.ignored
    if twice := {column for one, other in combinations(purposes, 2) for column in one & other}:
        raise InputError(f"{table.quoted(min(twice))} is named for two purposes; keep one flag")


def _pairs(table: Table, flag: str, columns: list[int], own: list[Member]) -> dict[Member, int]:
    """Several columns can have one name, each after its own sample."""
    if len(columns) > 1:
        pairs = {}
        for member in own or table.members:
            after = min((each for each in columns if each > member.column), default=0)
            is_next = not any(member.column < each.column < after for each in table.members)
            if table.group is not None or not (after and is_next):
                raise named_twice(table.place_of_header(columns[1]), table.title(columns[0]))
            pairs[member] = after
        return pairs
    if not own and (table.group is not None or len(table.members) == 1):
        own = table.members
    if not (owners := own or named_owner(table, columns[0]).owners):
        example = option(flag, f"{table.members[0].source.name}={table.title(columns[0])}")
        text = f"with a column for each sample, say whose this one is, as in {example}"
        raise table.refusal(columns[0], text)
    return dict.fromkeys(owners, columns[0])


def named_owner(table: Table, column: int) -> Named:
    header, found = table.header[column], []
    names = list(enumerate(table.header if len(table.header) < MOST_COMPARED else ()))
    if table.group is None and any(each.ends for each in table.members):
        pairs = [pair for pair in end_pairs(table.header) if pair.stem and column not in pair[:2]]
        names += [(pair.low, pair.stem) for pair in pairs]
    for other, name in names:
        rest = without(header, name) or without(header, without_unit(name))
        if rest and other not in (column, table.group):
            own = [each for each in table.members if each.column == other]
            if own or (table.group is None and _holds_measurements(table.columns[other])):
                found.append(Named(own, rest))
    # `load 2 censored` belongs to `load 2`, not to `load`.
    return min(found, key=lambda each: len(each.rest), default=Named(None, header))


def is_surely_serial(numbers: Sequence[float]) -> bool:
    """Three measurements or counts rise by one too often by chance."""
    return len(numbers) > 3 and is_serial(numbers)


def _holds_measurements(cells: Column) -> bool:
    numbers = [each for each in map(rough_number, cells.first(HEAD_ROWS)) if each == each]
    return bool(numbers) and not is_serial(numbers)


def is_serial(numbers: Sequence[float]) -> bool:
    """Like specimen numbers: they rise by one, but for a few gaps or fresh starts."""
    steps = [after - before for before, after in pairwise(numbers)]
    return bool(steps) and steps.count(1) >= _STEPS_OF_ONE * len(steps)


def owners_of(
    table: Table, column: int, alike: Collection[int], companions: Collection[int]
) -> list[Member] | None:
    """None if it is unclear. `alike` are the columns of its kind, `companions` those of any."""
    if (named := named_owner(table, column).owners) is not None:
        return named
    if table.group is not None:
        return table.members
    beside = {}
    for member in table.members:
        following = takewhile(companions.__contains__, count(member.column + 1))
        beside[member] = [each for each in following if each in alike]
    own = [member for member in table.members if column in beside[member]]
    if all(beside.values()):
        is_repeated = any(table.header[at[0]] == table.header[column] for at in beside.values())
        if own or is_repeated:
            return own
    if len(table.members) == 1:
        return table.members
    # Filled in just the rows of one sample, and right after it.
    used = table.used_rows()
    rows = used[table.columns[column].are_filled()[used]]
    fitting = [member for member in table.members if np.array_equal(member.rows, rows)]
    return fitting if len(fitting) == 1 and fitting[0] in own else None


def whose(table: Table, column: int, what: str, flag: str) -> InputError:
    name, example = table.quoted(column), f"{table.members[0].source.name}={table.title(column)}"
    advice = (
        f"give {flag} with NAME=COLUMN, as in {show(example)}, or else "
        f"{option('ignore', table.title(column))}"
    )
    return table.refusal(column, f"cannot tell which sample has the {what} under {name}; {advice}")
