"""A table with spanning headers, cut into pieces that each fit a page."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .escape import display_width, printable
from .table import Entry, Table

GAP = 2


def column_widths(table: Table) -> list[int]:
    """In characters. A span's first column grows until the span's name fits."""
    columns = zip(table.header, *table.rows, strict=True)
    widths = [max(display_width(printable(str(entry))) for entry in column) for column in columns]
    for name, own in table.spanned:
        room = sum(widths[index] + GAP for index in own) - GAP
        widths[own[0]] += max(display_width(printable(name)) - room, 0)
    return widths


def fitted(table: Table, width: int, height: float = math.inf) -> list[Table]:
    """Every piece repeats the side and the header."""
    if not table.spans:
        return [table]
    pieces = [piece for part in _narrowed(table, width) for piece in _shortened(part, height)]
    pieces = [replace(piece, title="", notes=()) for piece in pieces]
    pieces[0] = replace(pieces[0], title=table.title)
    pieces[-1] = replace(pieces[-1], notes=table.notes)
    return pieces


def _narrowed(table: Table, width: int) -> list[Table]:
    for count in range(1, len(table.spans) + 1):
        step = math.ceil(len(table.spans) / count)
        parts = [_with_spans(table, slice(i, i + step)) for i in range(0, len(table.spans), step)]
        if all(sum(each + GAP for each in column_widths(part)) - GAP <= width for part in parts):
            break
    return parts


def _with_spans(table: Table, which: slice) -> Table:
    kept = [*range(table.side), *(index for _, own in table.spanned[which] for index in own)]
    return replace(table.columns(kept), spans=table.spans[which])


def _shortened(table: Table, height: float) -> Iterator[Table]:
    groups: list[Sequence[Sequence[Entry]]] = []
    headings: list[str] = []
    current, most = "", int(min(height, len(table.rows)))
    for heading, whole in zip(table.headings, table.groups, strict=True):
        current = heading or current
        for start in range(0, len(whole), most):
            group = whole[start : start + most]
            if groups and sum(len(each) + 2 for each in groups) + len(group) > height:
                yield replace(table, groups=groups, headings=headings)
                groups, headings = [], []
            headings.append(heading if groups else current)
            groups.append(group)
    yield replace(table, groups=groups, headings=headings)
