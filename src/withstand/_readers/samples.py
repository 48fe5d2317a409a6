"""Reading named samples from data files."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array, Flags, Indices
from .._checks import show, unknown_name
from .._errors import InputError
from .._files.files import as_path
from .._options import option
from .appearance import check_merged_headers, is_hidden, note_appearance
from .arrangement import columns_named
from .column import Column
from .companions import take_stated
from .counts import Counts, check_unused, count_candidates, read_counts
from .ends import given_ends, join_ends, read_ends
from .flags import flag_candidates, read_flags
from .formats import read_content, read_sheets
from .hints import FLAGS, Hints, Note, Request, SampleLocation, addressed, one_for
from .labels import conditions_on
from .locate import locate
from .names import as_typed, plain
from .rows import choose_rows
from .schemes import SCHEMES, check_schemes, read_schemes, warn_of_entry
from .sheets import UNCOMPUTED, Number, filled, listed
from .signs import censor_by_signs, take_signs
from .table import Member, Table
from .trials import read_tallies, state_outcomes, warn_of_tally
from .unit_check import Unit, check_units, unit_columns, units_of


@dataclass(frozen=True)
class Measured:
    """One sample as its file has it: the arrays have an entry for each row."""

    values: Array
    censored: Flags | None
    counts: Counts | None
    units: tuple[Unit, ...]
    ends: Array | None  # a row of low ends and one of high ends, in place of the values
    failures: Counts | None  # among the counts, if each value is a level of trials
    schemes: Mapping[str, Any]  # by flag
    place: str
    sheet: str
    rows: Indices  # as the user sees them
    kept: Collection[int]  # the rows that the user vouches for
    unused: Sequence[tuple[str, Column]]  # the titles and cells of other columns
    ignored: Collection[str]  # those titles that --ignore names, or that have a doubt already
    column: int  # that of the values
    # The columns of flags and counts, by place and title, and whether an option named each.
    companions: Mapping[tuple[int, str], bool]

    @property
    def unit(self) -> str | None:
        return self.units[0].text if self.units else None


def read_samples(
    sources: Sequence[SampleLocation], hints: Hints
) -> tuple[list[Measured], list[Note]]:
    """A sample for each source, and notes on what was taken and what was passed over."""
    tables = [*_open_tables(sources, hints)]
    if hints.sheet and not any(table.sheet.tab for table in tables):
        raise InputError(f"only xlsx, xls and ods files have sheets; leave out {option('sheet')}")
    for table in tables:
        join_ends(table)
        take_stated(table)
    _check_columns_exist(tables, sources, hints)
    found: dict[SampleLocation, Measured] = {}
    for table in tables:
        choose_rows(table)
        found |= _measure(table)
    samples = [found[source] for source in sources]
    check_units([unit for sample in samples for unit in sample.units])
    notes = [note for table in tables for note in table.notes]
    return samples, list(dict.fromkeys([*notes, *_absences(sources, samples)]))


def _open_tables(sources: Sequence[SampleLocation], hints: Hints) -> Iterator[Table]:
    """One for each sheet that is asked for."""
    groups: dict[tuple[Path, str | None], list[SampleLocation]] = {}
    for source in sources:
        if not source.name.strip():
            raise InputError("a sample's name must not be empty")
        tab = one_for(source, "sheet", hints.sheet, sources)
        own = groups.setdefault((as_path(source.path).resolve(), tab and plain(tab)), [])
        if source.name in (each.name for each in own):
            raise InputError(
                f"{show(source.name)} is named twice, but the samples must be independent; "
                "name another column, or give a file for each"
            )
        own.append(source)
    for (_, tab), own in groups.items():
        request, content = Request(own, hints, sources), own[0].content or read_content(own[0].path)
        yield locate(read_sheets(own[0].path, content, hints.encoding, request.names), request, tab)


def _check_columns_exist(
    tables: list[Table], sources: Sequence[SampleLocation], hints: Hints
) -> None:
    applied = {text for table in tables for text, _, _ in conditions_on(table)}
    named = [addressed(text, sources) for text in (*hints.other_columns(), *hints.low, *hints.high)]
    named += [(None, text.split("=")[0]) for text in hints.where if text not in applied]
    for owners, name in named:
        meant = [t for t in tables if any(m.source in (owners or sources) for m in t.members)]
        if not any(columns_named(each.header, name) for each in meant):
            known = dict.fromkeys(as_typed(c) for table in meant for c in filled(table.header))
            places = " and ".join(f"{each.sheet.name}, row {each.header_row}" for each in meant)
            raise InputError(f"{places}: {unknown_name('column', name, known)}")


def _measure(table: Table) -> dict[SampleLocation, Measured]:
    signs = {member: take_signs(table, member) for member in table.members}
    values, end_numbers = _values(table)
    tallies, tallied = read_tallies(table)
    if table.request.hints.trials:
        state_outcomes(table, tallies)
    check_schemes(table)

    # The other columns are tried as counts, then as units, and then as flags.
    schemes, flagged = table.stated(*SCHEMES) | tallied, table.stated(*FLAGS)
    # In a shared column, what the user says for one sample leaves the others to be settled.
    settled = table.settled() if table.group is None else table.ignored
    free = table.spare_columns(schemes | settled)
    counted = count_candidates(table, sorted(set(free) - flagged - table.conditions))
    free = [each for each in free if each not in {*counted, *table.stated("count")}]
    with_units = unit_columns(table, [each for each in free if each not in flagged])
    candidates = flag_candidates(table, [each for each in free if each not in with_units])
    companions = {*table.settled(), *counted, *with_units, *candidates}
    check_merged_headers(table, companions)
    companions |= {at for m in table.members if m.ends for at in m.ends.columns if at != m.column}
    flags = read_flags(table, candidates, companions)
    counts = read_counts(table, counted, companions)

    # What is left over is asked about, warned of or listed.
    idle = [column for column in free if column not in companions | table.conditions]
    bare = (each for each in table.members if each not in {*tallies, *flags})
    if not any(warn_of_tally(table, each, values[each], idle, counts.get(each)) for each in bare):
        uncounted = {member: own for member, own in values.items() if member not in counts}
        for column in idle:
            if not warn_of_entry(table, column, values):
                check_unused(table, column, uncounted)
    used = {at for at, _ in (*flags.values(), *counts.values())} | schemes | table.conditions
    note_appearance(table, {*range(len(table.header))} - {*table.spare_columns(used)}, schemes)
    unused = table.spare_columns({*used, *with_units})
    _note_unused(table, unused)

    found = {}
    for member, own in values.items():
        if member.column + 1 in idle and table.group is None:
            _warn_of_grid(table, member, own)
        censored = flags[member][1] if member in flags else None
        ends = member.ends and read_ends(table, member, end_numbers[member], censored)
        if (signed := signs[member]) is not None:
            censored, ends = censor_by_signs(table, member, signed, own, censored)
        if member in tallies and (rival := counts.get(member) or flags.get(member)):
            title = table.quoted(rival[0])
            raise InputError(
                f"{title} cannot go with counts of failures; give "
                f"{option('ignore', table.title(rival[0]))}"
            )
        many = counts[member][1] if member in counts else None
        many, failures = tallies.get(member) or (many, None)
        taken = [each[member][0] for each in (flags, counts) if member in each]
        found[member.source] = Measured(
            own,
            censored,
            many,
            tuple(units_of(table, member, with_units)),
            ends,
            failures,
            read_schemes(table, member, censored),
            _place(table, member),
            table.sheet.name,
            table.numbers[member.rows],
            member.kept,
            [(table.title(column), table.cells(column, member)) for column in unused],
            [*map(table.title, table.ignored | table.doubted)],
            member.column,
            {(at, table.title(at)): at in member.stated.values() for at in taken},
        )
    return found


def _place(table: Table, member: Member) -> str:
    first, last = (table.numbers[member.rows[at]] for at in (0, -1))
    label = "" if table.group is None else f" with its label under {table.quoted(table.group)}"
    return (
        f"column {table.quoted(member.column)} of {table.sheet.name}: {len(member.rows):,} "
        f"rows{label}, from row {first} to {last}"
    )


def _values(table: Table) -> tuple[dict[Member, Array], dict[Member, list[Array]]]:
    """By sample: its values, and the ends that it has. One decimal mark must serve for all."""
    ends = {member: given_ends(member) for member in table.members}
    parts = [(each.column, each.rows, table.cells(each.column, each)) for each in table.members]
    parts += [side for own in ends.values() for side in own]
    starts = [0, *accumulate(len(rows) for _, rows, _ in parts)]

    def place(index: int) -> str:
        column, rows, _ = parts[at := bisect_right(starts, index) - 1]
        return table.place(rows[index - starts[at]], column)

    cells = Column.joined(own for _, _, own in parts)
    values = table.read(cells, place)
    if table.sheet.tab is not None:
        typed = [index for index, cell in enumerate(cells) if not isinstance(cell, Number)]
        if 0 < len(typed) < len(cells):
            more = f" So were {len(typed) - 1} more." if len(typed) > 1 else ""
            text = f"the text {show(str(cells[typed[0]]))} was read as {values[typed[0]]:g}.{more}"
            table.say(f"{place(typed[0])}: {text}")
    split = iter(np.split(values, starts[1:-1]))
    return {m: next(split) for m in ends}, {m: [next(split) for _ in ends[m]] for m in ends}


def _note_unused(table: Table, columns: list[int]) -> None:
    names = []
    for column in columns:
        cells, name = table.columns[column], table.quoted(column)
        own = filled(table.cells(column, *table.members)) if table.sheet.tab else ()
        if column not in table.ignored and set(own) == {UNCOMPUTED}:
            raise InputError(
                f"{table.place(cells.index(UNCOMPUTED), column)}: {name} could hold flags or "
                f"counts, but this is {UNCOMPUTED.what}, or give "
                f"{option('ignore', table.title(column))}"
            )
        if table.header[column].strip() or table.cells(column, *table.members).are_filled().any():
            names.append(f"{name} (hidden)" if is_hidden(table, column) else name)
    if names:
        table.say(f"{table.sheet.name}: columns not used: {listed(names)}.", "unused")


def _warn_of_grid(table: Table, member: Member, values: Array) -> None:
    """A grid may have one header, over its first column. Most of the next are then near those."""
    column = member.column + 1
    alike = np.isclose(table.rough(column, member), np.median(values), 0, 2 * np.ptp(values))
    if table.header[member.column] and not table.header[column].strip() and alike.mean() > 0.5:
        text = f"has no header, and numbers like those of {member.quoted}, but is not used"
        advice = f"put a sample in one column, or give {option('ignore', table.title(column))}"
        table.doubt(column, "unread-values", f"{text}; {advice}")


def _absences(sources: Sequence[SampleLocation], samples: list[Measured]) -> list[Note]:
    notes = []
    pairs = list(zip(sources, samples, strict=True))
    for what, lacking in (
        ("censoring", [source for source, sample in pairs if not _has_censoring(sample)]),
        ("counts", [source for source, sample in pairs if sample.counts is None]),
    ):
        if lacking:
            own = f" of {_by_file(lacking)}" if len(lacking) < len(pairs) else ""
            notes.append(Note(f"No column was taken as {what}{own}.", "taken"))
    unstated = [source for source, sample in pairs if not sample.units]
    if 0 < len(unstated) < len(pairs):
        unit = next(sample.unit for sample in samples if sample.unit)
        notes.append(Note(f"No unit is stated for {_by_file(unstated)}; {show(unit)} is assumed."))
    return notes


def _has_censoring(sample: Measured) -> bool:
    is_given = any(each is not None for each in (sample.censored, sample.ends, sample.failures))
    return is_given or not {"removals", "mode"}.isdisjoint(sample.schemes)


def _by_file(sources: list[SampleLocation]) -> str:
    return ", ".join(f"{show(each.name)} in {as_path(each.path).name}" for each in sources)
