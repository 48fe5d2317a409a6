"""A table as terminal text, Markdown, LaTeX or HTML, and rows as CSV."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from .escape import display_width, for_csv, for_latex, for_markdown, printable
from .table import Entry, Number, Table


def as_text(table: Table) -> str:
    def cells(row: Sequence[Entry]) -> list[str]:
        return [printable(str(entry)) for entry in row]

    columns = zip(cells(table.header), *map(cells, table.rows), strict=True)
    widths, numeric = [max(map(display_width, column)) for column in columns], table.numeric

    def line(row: Sequence[Entry]) -> str:
        padded = []
        for cell, width, right in zip(cells(row), widths, numeric, strict=True):
            gap = " " * (width - display_width(cell))
            padded.append(gap + cell if right else cell + gap)
        return "  ".join(padded).rstrip()

    head = [line(table.header), "  ".join("-" * width for width in widths)]
    parts = [
        printable(table.title),
        "\n".join([*head, "\n\n".join("\n".join(map(line, group)) for group in table.groups)]),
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

    rule = f"| {' | '.join('---:' if right else '---' for right in table.numeric)} |"
    parts = [
        table.title.strip() and f"**{for_markdown(table.title.strip())}**",
        "\n".join([line(table.header), rule, *map(line, table.rows)]),
        for_markdown(" ".join(table.notes)),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_latex(table: Table) -> str:
    def number(entry: Number) -> str:
        power = "" if entry.exponent is None else rf"{{\times}}10^{{{entry.exponent}}}"
        digits = re.sub(r"^-", "{-}", entry.digits) + power
        return rf"$\mathbf{{{digits}}}$" if entry.bold else f"${digits}$"

    def line(row: Sequence[Entry]) -> str:
        return " & ".join(_cells(row, for_latex, number)) + r" \\"

    lines = [
        *(f"% {printable(text)}" for text in (table.title, *table.notes) if text),
        rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in table.numeric)}}}",
        r"\toprule",
        line(table.header),
        r"\midrule",
        "\n\\addlinespace\n".join("\n".join(map(line, group)) for group in table.groups),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def as_html(table: Table) -> str:
    def text(entry: str) -> str:
        return html.escape(printable(entry))

    def line(row: Sequence[Entry], tag: str = "td") -> str:
        cells = _cells(row, text, lambda n: f"<b>{n}</b>" if n.bold else str(n))
        return "<tr>" + "".join(f'<{tag} dir="auto">{cell}</{tag}>' for cell in cells) + "</tr>"

    bodies = "".join(f"<tbody>{''.join(map(line, group))}</tbody>" for group in table.groups)
    # The classes stop a notebook from reading $...$ in a name as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table><caption>{text(table.title)}</caption>'
        f"<thead>{line(table.header, 'th')}</thead>{bodies}</table>"
        f"<p>{text(' '.join(table.notes))}</p></div>"
    )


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
