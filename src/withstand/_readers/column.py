"""A column of cells, held so that millions of them fit in memory."""

import operator
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

import numpy as np

from .._arrays import Flags, Indices

# No text file has this character, and no workbook should.
JOINT = "\0"
_BLOCK_CELLS = 4096


class Column:
    """Each block of plain text is one string, as a string for each cell takes 60 bytes more.

    A workbook's cells know their kind, so blocks of those stay lists.
    """

    def __init__(self, cells: Iterable[str] = ()) -> None:
        self._blocks: list[str | list[str]] = []
        self._starts = [0]
        self._last_read: tuple[int, list[str]] = -1, []
        rest = iter(cells)
        while block := list(islice(rest, _BLOCK_CELLS)):
            is_text = set(map(type, block)) == {str} and JOINT not in "".join(block)
            self._add(JOINT.join(block) if is_text else block, len(block))

    @classmethod
    def of_text(cls, cells: list[str]) -> "Column":
        """Without the look at each cell, for those of a text file."""
        column = cls()
        column._add(JOINT.join(cells), len(cells))
        return column

    @classmethod
    def joined(cls, parts: Iterable["Column"]) -> "Column":
        column = cls()
        for part in parts:
            column.extend(part)
        return column

    def extend(self, other: "Column") -> None:
        self._starts += [len(self) + start for start in other._starts[1:]]
        self._blocks += other._blocks

    def _add(self, block: str | list[str], size: int) -> None:
        self._blocks.append(block)
        self._starts.append(len(self) + size)

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(_cells, self._blocks))

    def __getitem__(self, row: int) -> str:
        at = bisect_right(self._starts, row) - 1
        if self._last_read[0] != at:
            self._last_read = at, _cells(self._blocks[at])
        return self._last_read[1][row - self._starts[at]]

    def first(self, count: int) -> list[str]:
        return list(islice(self, count))

    def index(self, cell: str) -> int:
        return operator.indexOf(self, cell)

    def take(self, rows: Indices) -> "Column":
        """The cells of these rising rows."""
        taken, edges = Column(), np.searchsorted(rows, self._starts)
        for at, block in enumerate(self._blocks):
            own = rows[edges[at] : edges[at + 1]] - self._starts[at]
            if len(own) == self._starts[at + 1] - self._starts[at]:
                taken._add(block, len(own))
            elif len(own):
                taken.extend(Column(map(_cells(block).__getitem__, own.tolist())))
        return taken

    @property
    def is_text(self) -> bool:
        return all(isinstance(block, str) for block in self._blocks)

    def texts(self) -> Iterator[str]:
        """A block at a time, with `JOINT` between its cells, for a search of them all."""
        return (each if isinstance(each, str) else JOINT.join(each) for each in self._blocks)

    def where(self, test: Callable[[str], object]) -> Flags:
        """Equal cells of a block are tested once, which is quick for labels and flags."""
        found = [np.zeros(0, bool)]
        for cells in map(_cells, self._blocks):
            passed = set(filter(test, set(cells)))
            found.append(np.fromiter(map(passed.__contains__, cells), bool, len(cells)))
        return np.concatenate(found)

    def are_filled(self) -> Flags:
        found = np.ones(len(self), bool)
        for at, text in enumerate(self.texts()):
            # With no space of any kind in it, only an empty cell is blank.
            if JOINT * 2 in f"{JOINT}{text}{JOINT}" or text.split() != [text]:
                own = [bool(cell.strip()) for cell in _cells(self._blocks[at])]
                found[self._starts[at] : self._starts[at + 1]] = own
        return found


def _cells(block: str | list[str]) -> list[str]:
    return block.split(JOINT) if isinstance(block, str) else block
