"""A sheet of any file as rows of text, with what a workbook knows besides."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, islice
from typing import NamedTuple

from .._checks import show
from .._errors import InputError
from .column import Column
from .formulas import Reach

Row = tuple[int, Sequence[str]]  # its number as the user sees it, and its cells
# How far down a header is looked for: a test machine may list a hundred settings above it.
HEAD_ROWS = 200
# Comparing each header with each other takes too long in a wider sheet.
MOST_COMPARED = 1000
# A note must stay short enough to be read.
_MOST_NAMES, _MOST_SPANS = 12, 40


class NotInSheet(InputError):
    """Another sheet, or another way to part the columns, may have the names."""


class Ragged(InputError):
    """A row's cells do not match the header's."""


class Unclear(InputError):
    """Several columns could hold the values."""


class Number(str):
    """A cell that the workbook stores as a number: no decimal mark has a say in it."""

    __slots__ = ()


class Limit(str):
    """Such a number, behind the < or > that its format shows."""

    __slots__ = ()


class Merged(str):
    """The text of a merged cell, repeated in each row that it covers."""

    __slots__ = ()


class Unusable(str):
    """A cell that is neither a measurement nor a label, such as a date or an error."""

    what: str

    def __new__(cls, text: str, what: str) -> "Unusable":
        cell = super().__new__(cls, text)
        cell.what = what
        return cell


UNCOMPUTED = Unusable("=...", "a formula with no stored value; recalculate the workbook and save")


class Run(NamedTuple):
    """Lines in a row that each have a digit, and the same number of cells."""

    numbers: range
    columns: list[Column]


def as_rows(part: Row | Run) -> Iterable[Row]:
    if isinstance(part, Run):
        return zip(part.numbers, map(list, zip(*part.columns, strict=True)), strict=True)
    return [part]


class Merge(NamedTuple):
    rows: range
    columns: range


@dataclass
class Marks:
    """What a workbook says of its cells. Rows count from 1, and columns from 0."""

    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    # By column, then by row. Formulas that keep to their own row are not listed.
    formulas: dict[int, dict[int, Reach]] = field(default_factory=dict)

    def add_formula(self, row: int, column: int, reach: Reach | None) -> None:
        if reach is not None:
            self.formulas.setdefault(column, {})[row] = reach


@dataclass(frozen=True)
class Sheet:
    """`parts` starts afresh at each call, and leaves out empty rows."""

    name: str
    parts: Callable[[], Iterator[Row | Run]]
    delimiter: str = ""
    tab: str | None = None
    marks: Marks = field(default_factory=Marks)
    origin: Callable[[int, int], str] | None = None  # each cell's place, if cells were moved

    def rows(self) -> Iterator[Row]:
        return chain.from_iterable(map(as_rows, self.parts()))

    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))

    def place(self, row: int, column: int) -> str:
        if self.origin:
            return self.origin(row, column) if row else self.name
        return f"{self.name}, row {row}, column {column + 1} ({column_letters(column)})"

    def check_has_numbers(self) -> None:
        """For when the samples are not found: then this is the cause, whatever their names."""
        rows = self.rows()
        if (first := next(rows, None)) is None:
            raise NotInSheet(f"{self.name} is empty")
        if not any(each.isdigit() for _, cells in rows for cell in cells for each in cell):
            raise NotInSheet(
                f"{self.name} has no numbers below row {first[0]}, which holds "
                f"{show(filled(first[1]))}; put the values under a header, one in each row"
            )


def column_letters(column: int) -> str:
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


def filled(cells: Iterable[str]) -> list[str]:
    return [text for cell in cells if (text := cell.strip())]


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + (", ..." if len(names) > _MOST_NAMES else "")


def row_ranges(rows: Iterable[int]) -> str:
    """Such as `3,14-17`, which is also how a flag takes them."""
    runs = groupby(enumerate(sorted(set(rows))), lambda pair: pair[1] - pair[0])
    spans = [[row for _, row in run] for _, run in runs]
    texts = [f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans]
    return ",".join(texts[:_MOST_SPANS]) + (",..." if len(texts) > _MOST_SPANS else "")
