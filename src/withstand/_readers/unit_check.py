"""Making sure that all samples are in one unit."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from .._checks import show
from .._errors import InputError
from .._options import option
from .companions import named_owner
from .names import words
from .sheets import filled
from .table import Member, Table
from .units import UNIT_HEADERS, is_unit, split_unit, unit_key

# A column with more different texts holds remarks or numbers.
_MOST_UNITS = 20


@dataclass(frozen=True)
class Unit:
    text: str
    place: str
    column: str | None = None  # set if it is from a column of units


def unit_columns(table: Table, columns: Collection[int]) -> list[int]:
    found = []
    for column in columns:
        texts = set(filled(table.distinct(column)))
        if len(texts) > _MOST_UNITS or not (known := set(filter(is_unit, texts))):
            continue
        is_named = not UNIT_HEADERS.isdisjoint(words(table.header[column]).split())
        # Single letters are more often grades or outcomes.
        if is_named or (known == texts and any(len(each) > 1 for each in texts)):
            found.append(column)
    return found


def units_of(table: Table, member: Member, columns: Collection[int]) -> Iterator[Unit]:
    """Each place where the table states the sample's unit."""
    header = table.place_of_header(member.column)
    if unit := split_unit(table.header[member.column])[1]:
        yield Unit(unit, header)
    if table.group is not None and (unit := split_unit(member.source.name)[1]):
        yield Unit(unit, table.place(member.rows[0], table.group))
    if table.units and unit_key(text := table.unit_cell(member.column).strip()):
        yield Unit(text, table.sheet.place(table.units[0], member.column))
    for column in columns:
        if _is_for(table, member, column):
            cells = table.cells(column, member)
            for text in dict.fromkeys(cells):
                if unit_key(text):
                    place = table.place(member.rows[cells.index(text)], column)
                    yield Unit(text.strip(), place, table.title(column))


def _is_for(table: Table, member: Member, column: int) -> bool:
    if (owners := named_owner(table, column).owners) is not None:
        return member in owners
    if column == member.column + 1:
        return True
    # Right after another column of numbers, it is that one's.
    is_alone = table.group is not None or len(table.members) == 1
    before = table.cells(column - 1, member)[0].strip() if column else ""
    has_own = member.column + 1 in unit_columns(table, table.spare_columns())
    is_named = words(table.header[column]) in UNIT_HEADERS
    return is_alone and not has_own and (is_named or not before[:1].isdigit())


def check_units(units: Sequence[Unit]) -> None:
    for unit in units:
        if unit_key(unit.text) != unit_key(units[0].text):
            column = unit.column or units[0].column
            ignore = f", or give {option('ignore', column)} if those are no units" if column else ""
            raise InputError(
                f"the units differ: {show(units[0].text)} in {units[0].place}, but "
                f"{show(unit.text)} in {unit.place}; convert the values to one unit{ignore}"
            )
