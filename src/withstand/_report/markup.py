"""HTML with no script and nothing to fetch. Every text passes through `escaped`."""

import base64
import html
import io
from collections.abc import Iterable, Sequence
from typing import Any

from .escape import printable
from .table import Entry, Number, Table

_STYLE = """
html { -webkit-text-size-adjust: 100%; print-color-adjust: exact }
body { font: 15px/1.4 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 52rem; margin: 1.2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5em; line-height: 1.2; margin: 0 0 .5em }
h2 { font-size: 1.15em; margin: 1.4em 0 .4em; border-bottom: 1px solid #bbb; break-after: avoid }
p { margin: .45em 0 }
table { border-collapse: collapse; margin: .7em 0 .4em; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600 }
th, td { text-align: left; vertical-align: top; padding: .2em 1.1em .2em 0;
  border-bottom: 1px solid #ddd }
th { border-color: #555; overflow-wrap: normal }
td:first-child { min-width: 6em }
.number { text-align: right }
td.number { white-space: nowrap }
.verdict, .warning { padding: .3em .8em; border-left: 6px solid #0072b2; background: #eef5fa }
.verdict p { margin: .25em 0 }
.verdict .headline { font-size: 1.3em; font-weight: 700; line-height: 1.2 }
.met { border-color: #00795a; background: #e9f6f1 }
.missed { border-color: #b3261e; background: #fcebea }
.doubtful, .warning { border-color: #c77c00; background: #fdf4e1 }
.figures { display: flex; flex-wrap: wrap; gap: .5em; margin: .6em 0 }
.figures div { flex: 1 1 12em; padding: .35em .8em; border: 1px solid #ccc }
.figures p { margin: 0 }
.figures .value { font-size: 1.2em; font-weight: 700 }
.pictures { display: grid; grid-template-columns: 1fr 1fr; gap: .6em 1.2em; align-items: start;
  margin: .6em 0 }
img { width: 100% }
.note { font-size: .88em; color: #555; margin: .15em 0 }
table + .note, pre + .note, .pictures + .note { break-before: avoid }
pre { white-space: pre-wrap; background: #f4f4f4; padding: .6em .9em; font-size: .88em }
tr, img, pre, p, .verdict, .figures { break-inside: avoid }
@media screen and (max-width: 640px) {
  body { font-size: 14px; margin: .7rem auto; padding: 0 .7rem }
  h1 { font-size: 1.3em }
  .pictures { grid-template-columns: 1fr }
  .figures { gap: 0 }
  .figures div { flex-basis: 100%; display: grid; grid-template-columns: 1fr auto; gap: 0 .5em;
    align-items: center; padding: .15em 0; border-width: 0 0 1px }
  .figures .value { font-size: 1.1em }
  .figures .note { grid-column: 1 / 3; text-align: right }
  .cards, .cards tbody, .cards caption { display: block }
  .cards thead { display: none }
  .cards tr { display: flex; flex-wrap: wrap; gap: .15em 1.2em; padding: .4em 0;
    border-bottom: 1px solid #ddd }
  .cards td { padding: 0; border: 0; text-align: left }
  .cards td:empty { display: none }
  .cards td:first-child { flex-basis: 100%; font-weight: 600 }
  .cards td + td::before { content: attr(data-label); display: block; font-size: .85em;
    color: #555 } }
@page { size: A4; margin: 16mm;
  @bottom-right { content: counter(page) " of " counter(pages); font: 8pt sans-serif } }
@media print { body { font-size: 9.5pt; margin: 0; padding: 0; max-width: none } }
"""
# Columns. More than these do not fit side by side in 360 pixels.
_MOST_ON_A_PHONE = 3
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def escaped(text: str) -> str:
    # A notebook typesets what stands between two dollars, unless they are in different elements.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def element(tag: str, text: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{escaped(text)}</{tag}>"


def paragraphs(texts: Iterable[str], kind: str = "") -> str:
    return "".join(element("p", text, kind) + "\n" for text in texts)


def box(content: str, kind: str) -> str:
    return f'<div class="{kind}">\n{content}</div>\n'


def tables_html(tables: Iterable[Table]) -> str:
    return "".join(map(_table, tables))


def page_tables(tables: Iterable[Table]) -> str:
    """On a phone, each row of a wide table becomes a card, whose cells carry their headings."""
    return "".join(_table(each, len(each.header) > _MOST_ON_A_PHONE) for each in tables)


def fragment(content: str) -> str:
    """For a notebook."""
    return f"<div>\n{content}</div>"


def _table(table: Table, has_cards: bool = False) -> str:
    kinds = [' class="number"' if each else ' dir="auto"' for each in table.numeric]
    if has_cards:
        pairs = zip(kinds, table.header, strict=True)
        kinds = [f'{kind} data-label="{html.escape(printable(name))}"' for kind, name in pairs]

    def line(row: Sequence[Entry], tag: str = "td") -> str:
        texts = [
            f"<b>{each}</b>" if isinstance(each, Number) and each.bold else escaped(str(each))
            for each in row
        ]
        cells = (f"<{tag}{kind}>{text}</{tag}>" for text, kind in zip(texts, kinds, strict=True))
        return f"<tr>{''.join(cells)}</tr>\n"

    caption = element("caption", table.title) if table.title else ""
    bodies = "".join(f"<tbody>{''.join(map(line, group))}</tbody>" for group in table.groups)
    head, notes = line(table.header, "th"), paragraphs(table.notes, "note")
    kind = ' class="cards"' if has_cards else ""
    return f"<table{kind}>{caption}<thead>{head}</thead>\n{bodies}</table>\n{notes}"


def picture(figure: Any, description: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=220, metadata={"Software": None})
    encoded = base64.b64encode(content.getvalue()).decode()
    return (
        f'<img alt="{html.escape(printable(description))}" src="data:image/png;base64,{encoded}">\n'
    )


def page(title: str, body: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(printable(title))}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n{element('h1', title)}\n{body}</body>\n</html>\n"
    )
