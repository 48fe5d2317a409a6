"""A table as terminal text, Markdown or LaTeX, and rows as CSV."""

import csv
import io
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from .escape import display_width, for_csv, for_latex, for_markdown, printable
from .pages import GAP, column_widths, fitted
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


def _text(table: Table) -> str:
    def cells(row: Sequence[Entry]) -> list[str]:
        return [printable(str(entry)) for entry in row]

    widths, numeric = column_widths(table), table.numeric

    def line(row: Sequence[Entry]) -> str:
        padded = []
        for cell, width, right in zip(cells(row), widths, numeric, strict=True):
            gap = " " * (width - display_width(cell))
            padded.append(gap + cell if right else cell + gap)
        return "  ".join(padded).rstrip()

    head = [line(table.header), "  ".join("-" * width for width in widths)]
    if table.spans:
        names = rules = " " * sum(width + GAP for width in widths[: table.side])
        for name, own in table.spanned:
            room, text = sum(widths[index] + GAP for index in own) - GAP, printable(name)
            names += text.center(room - display_width(text) + len(text)) + " " * GAP
            rules += "-" * room + " " * GAP
        head = [names.rstrip(), rules.rstrip(), *head]
    body = (
        "\n".join([*([printable(heading)] if heading else []), *map(line, group)])
        for heading, group in table.headed_groups
    )
    parts = [
        printable(table.title),
        "\n".join([*head, "\n\n".join(body)]),
        "\n".join(textwrap.fill(printable(note), 100) for note in table.notes),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _cells(
    row: Sequence[Entry], text: Callable[[str], str], number: Callable[[Number], str]
) -> list[str]:
    return [number(entry) if isinstance(entry, Number) else text(entry) for entry in row]


def as_markdown(table: Table) -> str:
    def line(row: Sequence[Entry]) -> str:
        cells = _cells(row, for_markdown, lambda n: f"**{n}**" if n.bold else str(n))
        return f"| {' | '.join(cells)} |"

    # Markdown has no spanning cells, so each column's heading repeats the name above it.
    header, body = list(table.header), []
    for name, own in table.spanned:
        header[own.start : own.stop] = [f"{name}: {header[index]}" for index in own]
    for heading, group in table.headed_groups:
        if heading:
            body.append(f"| *{for_markdown(heading.strip())}* |{'  |' * (len(header) - 1)}")
        body += map(line, group)
    rule = f"| {' | '.join('---:' if right else '---' for right in table.numeric)} |"
    parts = [
        table.title.strip() and f"**{for_markdown(table.title.strip())}**",
        "\n".join([line(header), rule, *body]),
        for_markdown(" ".join(table.notes)),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_latex(table: Table) -> str:
    if not table.spans:
        return _tabular(table)
    return "\n".join(
        "\\begingroup\\footnotesize\\setlength{\\tabcolsep}{3pt}\\noindent\n"
        f"{_tabular(piece)}\\par\\endgroup\\medskip\n"
        for piece in fitted(table, _PAGE_WIDTH, _PAGE_HEIGHT)
    )


def _tabular(table: Table) -> str:
    def number(entry: Number) -> str:
        power = "" if entry.exponent is None else rf"{{\times}}10^{{{entry.exponent}}}"
        digits = re.sub(r"^-", "{-}", entry.digits) + power
        return rf"$\mathbf{{{digits}}}$" if entry.bold else f"${digits}$"

    def line(row: Sequence[Entry]) -> str:
        return " & ".join(_cells(row, for_latex, number)) + r" \\"

    def across(count: int, alignment: str, text: str) -> str:
        return rf"\multicolumn{{{count}}}{{{alignment}}}{{{for_latex(text)}}}"

    def block(heading: str, group: Sequence[Sequence[Entry]]) -> str:
        above = [across(len(table.header), "l", heading) + r" \\"] if heading else []
        return "\n".join([*above, *map(line, group)])

    names = [across(len(own), "c", name) for name, own in table.spanned]
    spanning = [
        " & ".join([""] * table.side + names) + r" \\",
        " ".join(rf"\cmidrule(lr){{{own.start + 1}-{own.stop}}}" for _, own in table.spanned),
    ]
    lines = [
        *(f"% {printable(text)}" for text in (table.title, *table.notes) if text),
        rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in table.numeric)}}}",
        r"\toprule",
        *(spanning if table.spans else ()),
        line(table.header),
        r"\midrule",
        "\n\\addlinespace\n".join(block(*each) for each in table.headed_groups),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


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
