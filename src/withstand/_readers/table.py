"""The rows under a header, as columns."""

import re
from array import array
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .. import _limits
from .._arrays import Array, Flags, Indices
from .._cautions import Caution
from .._checks import show
from .._errors import InputError
from .._options import option
from .aligned import SPACES, line_up
from .arrangement import Arrangement
from .column import Column
from .hints import COLUMN_FLAGS, Kind, Note, Request, SampleLocation
from .names import as_typed, plain, words
from .numbers import is_a_value, looks_like_a_number, read_numbers, rough_number
from .sheets import Ragged, Row, Run, Sheet, as_rows, column_letters, filled, row_ranges
from .units import UNIT_HEADERS, may_be_a_unit

# Rows kept longer would be scanned again and again by the garbage collector.
_ROWS_AT_ONCE = 256
# A look at what a column holds needs no more cells.
_GLANCE = 1000
_RULE = re.compile(r"(?=.*[-=_─═~*]{3})[-=_─═~*+|:\s]*", re.DOTALL)


class Ends(NamedTuple):
    """A sample's low and high column, as the file has them."""

    columns: tuple[int, int]
    cells: tuple[Column, Column]


@dataclass(eq=False)
class Member:
    """A sample in a table. `rows` are rising positions in the table's columns."""

    source: SampleLocation
    column: int
    rows: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    ends: Ends | None = None
    kept: set[int] = field(default_factory=set)  # the numbers of the rows that --keep-rows names
    stated: dict[str, int] = field(default_factory=dict)  # by flag, the column that it names

    @property
    def quoted(self) -> str:
        return show(as_typed(self.source.name))


@dataclass
class Table:
    sheet: Sheet
    request: Request
    header: list[str]
    header_row: int
    group: int | None
    members: list[Member]
    # Of the rows, as the user sees them.
    numbers: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    columns: list[Column] = field(default_factory=list)
    units: Row | None = None
    ignored: set[int] = field(default_factory=set)  # the columns that --ignore names
    conditions: set[int] = field(default_factory=set)  # and those that --where does
    doubted: set[int] = field(default_factory=set)  # and those that have a doubt of their own
    notes: list[Note] = field(default_factory=list)

    def cells(self, column: int, *members: Member) -> Column:
        return Column.joined(self.columns[column].take(member.rows) for member in members)

    def distinct(self, column: int, *members: Member) -> set[str]:
        """Among the rows of these samples, or else of all."""
        return set(self.cells(column, *members or self.members))

    def rough(self, column: int, member: Member) -> list[float]:
        """The first of its cells, for a look at what they hold. NaN where there is no number."""
        return [*map(rough_number, self.cells(column, member).first(_GLANCE))]

    def glance(self, column: int, *members: Member) -> list[float]:
        """The same without blanks, of these samples or else of the whole table."""
        cells = self.cells(column, *members) if members else self.columns[column]
        return [*map(rough_number, filled(cells.first(_GLANCE)))]

    def read(self, cells: Column, place: Callable[[int], str]) -> Array:
        return read_numbers(cells, self.sheet.delimiter, self.request.hints.decimal, place)

    def unit_cell(self, column: int) -> str:
        """What the row of units has, if there is one."""
        return "".join(self.units[1][column : column + 1]) if self.units else ""

    def used_rows(self) -> Indices:
        return np.unique(np.concatenate([member.rows for member in self.members]))

    def among(self, member: Member, numbers: Collection[int]) -> Flags:
        """Whether each of the sample's rows has one of these numbers."""
        if not numbers:
            return np.zeros(len(member.rows), bool)
        return np.isin(self.numbers[member.rows], [*numbers])

    def place(self, row: int, column: int) -> str:
        return self.sheet.place(self.numbers[row], column)

    def places(self, column: int, *members: Member) -> Callable[[int], str]:
        """The place of each of those `cells`."""
        return lambda at: self.place(np.concatenate([each.rows for each in members])[at], column)

    def place_of_header(self, column: int) -> str:
        return self.sheet.place(self.header_row, column)

    def title(self, column: int) -> str:
        """The column as a flag would name it."""
        return as_typed(self.header[column]) or column_letters(column)

    def quoted(self, column: int) -> str:
        return show(self.title(column))

    def refusal(self, column: int, text: str) -> InputError:
        return InputError(f"{self.place_of_header(column)}: {text}")

    def warn(self, column: int, text: str) -> None:
        self.say(self._about(column, text), "warning")

    def doubt(self, column: int, code: str, text: str) -> None:
        """That the file may be misread. The text names the flag that answers it."""
        self.doubted.add(column)
        self.say(Caution(code, self._about(column, text)), "doubt")

    def _about(self, column: int, text: str) -> str:
        return f"{self.place_of_header(column)}: {self.quoted(column)} {text}."

    def say(self, text: str, kind: Kind = "note") -> None:
        self.notes.append(Note(text, kind))

    def stated(self, *flags: str) -> set[int]:
        """The columns that these flags name, for any sample."""
        return {each.stated[flag] for each in self.members for flag in flags if flag in each.stated}

    def settled(self) -> set[int]:
        return self.ignored | self.stated(*COLUMN_FLAGS)

    def spare_columns(self, but: Collection[int] = ()) -> list[int]:
        taken = {self.group, *but, *(member.column for member in self.members)}
        taken |= {at for each in self.members if each.ends for at in each.ends.columns}
        return [index for index in range(len(self.header)) if index not in taken]

    def note_rows(self, numbers: Iterable[int], what: str, kind: Kind = "note") -> None:
        if own := set(numbers):
            rows = "rows" if len(own) > 1 else "row"
            self.say(f"{self.sheet.name}, {rows} {row_ranges(own)}: {what}.", kind)


def read_table(sheet: Sheet, found: Arrangement, request: Request) -> Table:
    members = [Member(*each) for each in zip(request.sources, found.values, strict=True)]
    table = Table(sheet, request, [*found.header[1]], found.header[0], found.group, members)
    table.columns = [Column() for _ in table.header]
    numbers, rows = array("q"), list[Sequence[str]]()
    for part in _fitted(table, _body(table)):
        if isinstance(part, Run):
            _move_to_columns(table, rows)
            _append(table, part.columns)
            numbers.frombytes(np.arange(part.numbers.start, part.numbers.stop, dtype="q").tobytes())
        elif not numbers and table.units is None and _holds_units(table, part[1]):
            table.units = part
            table.note_rows([part[0]], "passed over as units", "unused")
        else:
            numbers.append(part[0])
            rows.append(part[1])
        if len(rows) == _ROWS_AT_ONCE:
            _move_to_columns(table, rows)
    _move_to_columns(table, rows)
    table.numbers = np.asarray(numbers, np.intp)
    table.header = [*map(str, table.header), *[""] * (len(table.columns) - len(table.header))]
    return table


def _move_to_columns(table: Table, rows: list[Sequence[str]]) -> None:
    if rows:
        _append(table, [*map(Column, zip_longest(*rows, fillvalue=""))])
    rows.clear()


def _append(table: Table, columns: list[Column]) -> None:
    width, earlier = max(len(table.columns), len(columns)), len(table.columns[0])
    if width * (earlier + len(columns[0])) > _limits.DATA_FILE_BYTES:
        raise InputError(f"{table.sheet.name} has more than {_limits.DATA_FILE_BYTES:,} cells")
    table.columns += [Column([""] * earlier) for _ in range(width - len(table.columns))]
    for column, more in zip_longest(table.columns, columns):
        column.extend(more or Column([""] * len(columns[0])))


def _body(table: Table) -> Iterator[Row | Run]:
    """Without the rows that the user has ruled out for every sample."""
    request, above, rules, ruled_out = table.request, [], [], []
    spans = [request.rows(source, request.hints.skip_rows) for source in request.sources]
    skipped = [span for span in spans[0] if all(span in others for others in spans)]
    # The first rows may hold units, and tabs may slip into a gap in the header.
    may_run, taken = not _has_gaps(table), 0
    for part in table.sheet.parts():
        if isinstance(part, Run) and may_run and taken > 1:
            first, last = part.numbers[0], part.numbers[-1]
            is_cut = any(span.start <= last and first < span.stop for span in skipped)
            if len(part.columns) == len(table.header) and not is_cut:
                yield part
                continue
        for number, cells in as_rows(part):
            if number <= table.header_row:
                if number < table.header_row or not filled(table.header):
                    above.append(number)
            elif skipped and any(number in span for span in skipped):
                ruled_out.append(number)
            elif not cells[0][:1].isalnum() and _RULE.fullmatch("".join(cells)):
                rules.append(number)
            else:
                taken += 1
                yield number, cells
    table.note_rows(above, "passed over, above the table")
    table.note_rows(rules, "passed over as a rule", "unused")
    table.note_rows(ruled_out, f"passed over, as {option('skip_rows')} asks", "unused")


def _has_gaps(table: Table) -> bool:
    return table.sheet.delimiter == "\t" and len(filled(table.header)) < len(table.header)


def _fitted(table: Table, parts: Iterator[Row | Run]) -> Iterator[Row | Run]:
    """The rows of a text file, once it is sure that each cell is under its own header."""
    sheet, header, has_gaps = table.sheet, table.header, _has_gaps(table)
    width, last_full = len(header), header
    # In `70 100`, a space stands for the header's tab or groups thousands. Other rows may tell.
    all_spaced, part = sheet.delimiter == "\t" and len(filled(header)) > 1, None
    for part in parts:
        if isinstance(part, Run):
            all_spaced = False
            yield part
            continue
        number, cells = part
        if sheet.delimiter == SPACES:
            if len(cells) == width:
                last_full = [*cells]
            elif lined_up := line_up(cells, header, last_full):
                cells = lined_up
            else:
                raise Ragged(
                    f"{sheet.name}, row {number}: cannot match its {len(cells)} cell(s) to the "
                    f"{width} columns; write NA for a missing value, or name it with "
                    f"{option('skip_rows')}"
                )
            cells = [*map(str, cells)]
        elif len(cells) > width and sheet.tab is None and filled(cells[width:]):
            raise Ragged(
                f"{sheet.place(number, width)}: this row has more cells than the header, so its "
                "columns cannot be matched; is a decimal comma or a name missing its quotes?"
            )
        elif (has_gaps and _has_slipped(header, cells)) or (
            len(cells) < width and sheet.delimiter == "\t" and _is_spaced(cells, width)
        ):
            raise Ragged(
                f"{sheet.name}, row {number}: its tabs do not match the header's; put one tab "
                f"between its cells, or give {option('skip_rows', number)}"
            )
        all_spaced = all_spaced and len(cells) == 1 and len(cells[0].split(" ")) == width
        yield number, cells
    if all_spaced and part:
        raise InputError(
            f"{sheet.name}: the header has tabs and the rows have spaces, which could part columns "
            "or group thousands; part the header and the rows in the same way"
        )


def _is_spaced(cells: Sequence[str], width: int) -> bool:
    """Spaces stand where the header has tabs. One between two numbers could group thousands."""
    parts = " ".join(cells).split()
    is_wide = any("  " in cell.strip() for cell in cells) and is_a_value(parts[-1])
    are_numbers = all(map(is_a_value, parts)) and not all(map(is_a_value, filled(cells)))
    return len(parts) == width and (is_wide or are_numbers)


def _has_slipped(header: Sequence[str], cells: Sequence[str]) -> bool:
    """Tabs that line columns up for the eye leave a cell in a gap between two headers."""
    named, used = ([at for at, cell in enumerate(row) if cell.strip()] for row in (header, cells))
    if not named or set(named) <= set(used):
        return False
    in_gaps = [at for at in used if at not in named]
    return any(
        named[0] < at < named[-1] or (len(named) == len(used) and looks_like_a_number(cells[at]))
        for at in in_gaps
    )


def _holds_units(table: Table, cells: Sequence[str]) -> bool:
    own = filled(cells[each.column] for each in table.members if each.column < len(cells))
    if any(map(is_a_value, cells)):
        return False
    label = cells[table.group] if table.group is not None and table.group < len(cells) else ""
    if plain(label) in map(plain, table.request.names):
        return False
    # A dash stands for no unit.
    is_said = bool(own) and (words(filled(cells)[0]) in UNIT_HEADERS or set(own) == {"-"})
    return is_said or any(map(may_be_a_unit, own))
