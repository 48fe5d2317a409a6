"""HTML with no script and nothing to fetch. Every text passes through `escaped`."""

import base64
import html
import io
from collections.abc import Iterable, Sequence
from typing import Any

from .escape import printable
from .table import Entry, Number, Table

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.5em; margin: 0 0 .6em }
h2 { font-size: 1.15em; margin: 1.4em 0 .4em; border-bottom: 1px solid #bbb; break-after: avoid }
p, ul { margin: .45em 0 }
table { border-collapse: collapse; margin: .7em 0 .4em; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600 }
th, td { text-align: left; vertical-align: top; padding: .2em 1.1em .2em 0;
  border-bottom: 1px solid #ddd }
th { border-color: #555 }
.number { text-align: right; white-space: nowrap }
.answer, .warning { padding: .6em .9em; border-left: 4px solid #0072b2; background: #eef5fa }
.answer { font-size: 1.15em }
.warning, .missed { border-color: #d55e00; background: #fdf1e8 }
.note { font-size: .88em; color: #555; margin: .15em 0; break-before: avoid }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f4f4f4;
  padding: .6em .9em; font-size: .88em }
img { width: 100% }
table, img, pre, p { break-inside: avoid }
@page { margin: 16mm }
@media print { body { font-size: 10pt; margin: 0; max-width: none }
  img { max-height: 130mm; object-fit: contain } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def escaped(text: str) -> str:
    # A notebook typesets what stands between two dollars, unless they are in different elements.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def element(tag: str, text: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{escaped(text)}</{tag}>"


def paragraphs(texts: Iterable[str], kind: str = "") -> str:
    return "".join(element("p", text, kind) + "\n" for text in texts)


def tables_html(tables: Iterable[Table]) -> str:
    return "".join(map(_table, tables))


def fragment(content: str) -> str:
    """For a notebook."""
    return f"<div>\n{content}</div>"


def _table(table: Table) -> str:
    kinds = [' class="number"' if each else ' dir="auto"' for each in table.numeric]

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
    return f"<table>{caption}<thead>{head}</thead>\n{bodies}</table>\n{notes}"


def picture(figure: Any, description: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=150, metadata={"Software": None})
    encoded = base64.b64encode(content.getvalue()).decode()
    return f'<img alt="{html.escape(description)}" src="data:image/png;base64,{encoded}">\n'


def page(title: str, body: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n{element('h1', title)}\n{body}</body>\n</html>\n"
    )
