"""Which sample a column of flags or counts goes with."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from .._checks import show
from .._errors import InputError
from .arrangement import columns_named, named_twice
from .column import Column
from .end_headers import end_pairs
from .hints import COLUMN_FLAGS, addressed
from .labels import conditions_on
from .names import without
from .numbers import rough_number
from .sheets import HEAD_ROWS, MOST_COMPARED
from .table import Table
from .units import without_unit

# Of the steps between specimen numbers. This leaves room for a fresh start in every fourth row.
_STEPS_OF_ONE = 0.7


class Named(NamedTuple):
    """The samples whose name a header has, and the rest of it. [] if it is an unused one's."""

    owners: list[int] | None
    rest: str


@dataclass
class Stated:
    """The columns that the user has named: by flag, and then by the sample's place in the table."""

    by: dict[str, dict[int, int]] = field(default_factory=lambda: {f: {} for f in COLUMN_FLAGS})
    ignored: set[int] = field(default_factory=set)
    conditions: set[int] = field(default_factory=set)

    def under(self, *flags: str) -> set[int]:
        return {column for flag in flags for column in self.by[flag].values()}

    def columns(self) -> set[int]:
        return self.ignored | self.under(*COLUMN_FLAGS)


def stated_columns(table: Table) -> Stated:
    hints, sources = table.request.hints, table.request.everyone
    stated = Stated(conditions={column for _, column, _ in conditions_on(table)})
    for key in ("ignore", *COLUMN_FLAGS):
        for text in getattr(hints, key):
            flag, (owners, name) = key.replace("_", "-"), addressed(text, sources)
            if flag == "mode":
                owners = owners or [each for each in sources if each.role == "strength"]
            own = [at for at, m in enumerate(table.members) if m.source in (owners or sources)]
            columns = columns_named(table.header, name)
            if not (own and columns):
                continue
            if not set(columns) <= set(table.spare_columns()):
                raise InputError(f"--{flag} names {show(name)}, which holds values or their labels")
            if flag == "ignore":
                stated.ignored.update(columns)
                continue
            for sample, column in _pairs(table, flag, columns, own if owners else None).items():
                if stated.by[key].setdefault(sample, column) != column:
                    raise InputError(
                        f"--{flag} names more than one column for a sample; write NAME=COLUMN"
                    )
    if stated.by["censored"].keys() & stated.by["failed"].keys():
        raise InputError("a sample takes either --censored or --failed, not both")
    purposes = stated.under(*COLUMN_FLAGS[:2]), *map(stated.under, COLUMN_FLAGS[2:]), stated.ignored
    if twice := {column for one, other in combinations(purposes, 2) for column in one & other}:
        raise InputError(f"{table.quoted(min(twice))} is named for two purposes; keep one flag")
    return stated


def _pairs(table: Table, flag: str, columns: list[int], own: list[int] | None) -> dict[int, int]:
    """Several columns can have one name, each after its own sample."""
    if len(columns) > 1:
        pairs = {}
        for sample in own or range(len(table.members)):
            after = [each for each in columns if each > table.members[sample].column]
            if table.group is not None or not after or _follows(table, after[0]) != sample:
                raise named_twice(table.place_of_header(columns[1]), table.title(columns[0]))
            pairs[sample] = after[0]
        return pairs
    if own is None and (table.group is not None or len(table.members) == 1):
        own = list(range(len(table.members)))
    own = own or named_owner(table, columns[0])[0]
    if not own:
        example = show(f"{table.members[0].source.name}={table.title(columns[0])}")
        text = f"with a column for each sample, say whose this one is, as in --{flag} {example}"
        raise table.refusal(columns[0], text)
    return dict.fromkeys(own, columns[0])


def _follows(table: Table, column: int) -> int | None:
    before = [(each.column, at) for at, each in enumerate(table.members) if each.column < column]
    return max(before)[1] if before else None


def named_owner(table: Table, column: int) -> Named:
    header, found = table.header[column], []
    names = list(enumerate(table.header if len(table.header) < MOST_COMPARED else ()))
    if table.group is None and any(each.ends for each in table.members):
        pairs = [pair for pair in end_pairs(table.header) if pair.stem and column not in pair[:2]]
        names += [(pair.low, pair.stem) for pair in pairs]
    for other, name in names:
        rest = without(header, name) or without(header, without_unit(name))
        if rest and other not in (column, table.group):
            own = [at for at, each in enumerate(table.members) if each.column == other]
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
) -> list[int] | None:
    """None if it is unclear. `alike` are the columns of its kind, `companions` those of any."""
    everyone = list(range(len(table.members)))
    if (named := named_owner(table, column).owners) is not None:
        return named
    if table.group is not None:
        return everyone
    beside = []
    for member in table.members:
        end = member.column + 1
        while end in companions:
            end += 1
        beside.append([each for each in range(member.column + 1, end) if each in alike])
    if all(beside):
        own = [sample for sample in everyone if column in beside[sample]]
        is_repeated = any(table.header[each[0]] == table.header[column] for each in beside)
        if own or is_repeated:
            return own
    if len(everyone) == 1:
        return everyone
    # Filled in just the rows of one sample, and right after it.
    used = table.used_rows()
    rows = used[table.columns[column].are_filled()[used]]
    own = [sample for sample in everyone if np.array_equal(table.members[sample].rows, rows)]
    return own if len(own) == 1 and column in beside[own[0]] else None


def whose(table: Table, column: int, what: str, flag: str) -> InputError:
    name, example = table.quoted(column), f"{table.members[0].source.name}={table.title(column)}"
    advice = f"give {flag} with NAME=COLUMN, as in {show(example)}, or else --ignore {name}"
    return table.refusal(column, f"cannot tell which sample has the {what} under {name}; {advice}")
