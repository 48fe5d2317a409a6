"""A table as terminal text, Markdown or LaTeX, and rows as CSV."""

import csv
import io
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from .escape import display_width, for_csv, for_markdown, printable
from .pages import GAP, column_widths, fitted
from .render import render
from .table import Entry, Number, Table

# In characters and rows. The page is that of LaTeX's article class, in its footnote size.
_TEXT_WIDTH, _PAGE_WIDTH, _PAGE_HEIGHT = 100, 85, 42


def as_text(table: Table) -> str:
    return "\n".join(map(_text, fitted(_starred(table), _TEXT_WIDTH)))


def _starred(table: Table) -> Table:
    """Text has no bold, and a table with spans has no column that names the best."""

    def marked(entry: Entry) -> Entry:
        return Number(f"*{entry}") if isinstance(entry, Number) and entry.bold else entry

    if not table.spans:
        return table
    return replace(table, groups=[[[*map(marked, row)] for row in each] for each in table.groups])


def _laid_out(
    table: Table, rows: Sequence[Sequence[str]], style: str, header: Sequence[str] = ()
) -> list[str]:
    from tabulate import tabulate

    return tabulate(
        rows,
        header,
        style,
        colalign=["right" if each else "left" for each in table.numeric],
        # The numbers are already rounded, some of them to the safe side.
        disable_numparse=True,
        preserve_whitespace=True,
    ).split("\n")


def _text(table: Table) -> str:
    # The header goes in as a row, since tabulate would widen each column by two for it.
    cells = [[printable(str(entry)) for entry in row] for row in (table.header, *table.rows)]
    # A last row, which is dropped, keeps each span as wide as its name.
    widths = column_widths(table) if table.spans else [0] * len(table.header)
    cells.append([" " * width for width in widths])
    rule, header, *lines, _, _ = _laid_out(table, cells, "simple")
    head, rows = [header, rule], iter(lines)
    if table.spans:
        columns = range(table.side), *(each for _, each in table.spanned)
        side, *rooms = (sum(widths[index] + GAP for index in each) - GAP for each in columns)
        names = [
            name.center(room - display_width(name) + len(name))
            for name, room in zip(map(printable, table.spans), rooms, strict=True)
        ]
        spanning = names, ["-" * room for room in rooms]
        head[:0] = [(" " * GAP).join([" " * side, *each]).rstrip() for each in spanning]
    body = (
        "\n".join([*filter(None, [printable(heading)]), *(next(rows) for _ in group)])
        for heading, group in table.headed_groups
    )
    parts = [
        printable(table.title),
        "\n".join([*head, "\n\n".join(body)]),
        "\n".join(textwrap.fill(printable(note), _TEXT_WIDTH) for note in table.notes),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_markdown(table: Table) -> str:
    def cell(entry: Entry) -> str:
        if not isinstance(entry, Number):
            return for_markdown(entry)
        return f"**{entry}**" if entry.bold else str(entry)

    # Markdown has no spanning cells, so each column's heading repeats the name above it.
    header, rows = list(table.header), []
    for name, columns in table.spanned:
        header[columns.start : columns.stop] = [f"{name}: {header[index]}" for index in columns]
    for heading, group in table.headed_groups:
        if heading:
            rows.append([f"*{for_markdown(heading.strip())}*"])
        rows += [[*map(cell, row)] for row in group]
    parts = [
        table.title.strip() and f"**{for_markdown(table.title.strip())}**",
        "\n".join(_laid_out(table, rows, "pipe", [*map(cell, header)])),
        for_markdown(" ".join(table.notes)),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_latex(table: Table) -> str:
    pieces = fitted(table, _PAGE_WIDTH, _PAGE_HEIGHT)
    return "\n".join(render("table.tex", table=piece) for piece in pieces)


def csv_lines(rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    """None and NaN are empty cells."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in rows:
        writer.writerow(
            [
                for_csv(each) if isinstance(each, str) else each if each == each else None
                for each in row
            ]
        )
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()
