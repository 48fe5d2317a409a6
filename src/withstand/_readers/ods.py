"""OpenDocument spreadsheets."""

import re
import zipfile
from collections.abc import Iterator
from itertools import product
from xml.etree.ElementTree import Element

from .formulas import reach_of
from .number_formats import as_shown
from .sheets import UNCOMPUTED, Marks, Merge, Sheet
from .workbook import Workbook, date_cell, error_cell, local_name, xml_events

_TABLE, _OFFICE, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}"
    for space in ("table", "office", "style")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_GAPS = {"s": " ", "tab": "\t", "line-break": "\n"}
_REFERENCE = re.compile(r"\[([^\[\]]*?)\.([$\w]+)(?::[^\[\].]*\.([$\w]+))?\]")


def read_ods(archive: zipfile.ZipFile, book: Workbook) -> None:
    hidden_styles = set()
    marked: list[tuple[Sheet, range, range, Element]] = []
    hidden: list[tuple[Marks, range]] = []
    marks, row, column, depth, folded = Marks(), 1, 0, 0, 0
    for starts, tag, element in xml_events(archive.open("content.xml")):
        if tag == "table":
            # A chart or a frame can hold a table of its own.
            depth += 1 if starts else -1
            if starts and depth == 1:
                marks = Marks(hidden=element.get(_TABLE + "style-name") in hidden_styles)
                book.start_sheet(element.get(_TABLE + "name", ""), marks)
                row, column = 1, 0
        elif tag in ("table-row-group", "table-column-group"):
            if element.get(_TABLE + "display") == "false":
                folded += 1 if starts else -1
        elif starts or depth > 1:
            continue
        elif tag == "style" and any(each.get(_TABLE + "display") == "false" for each in element):
            hidden_styles.add(element.get(_STYLE + "name"))
        elif tag == "table-column":
            columns = range(column, column + _number_of("columns-repeated", element))
            if folded or _is_hidden(element):
                marks.hidden_columns.append(columns)
            column = columns.stop
        elif tag == "table-row":
            rows = range(row, row + _number_of("rows-repeated", element))
            cells: list[str] = []
            for columns, text, cell in _cells(element):
                book.count(rows[-1], columns.stop, (rows.stop - row) * (columns.stop - len(cells)))
                cells += [""] * (columns.start - len(cells)) + [text] * len(columns)
                if any(key.endswith(("}formula", "-spanned")) for key in cell.attrib):
                    marked.append((book.sheets[-1], rows, columns, Element("", cell.attrib)))
            book.add_row(row, cells, rows.stop - row)
            hidden += [(marks, rows)] if cells and (folded or _is_hidden(element)) else []
            row = rows.stop
            element.clear()
    for marks, rows in hidden:
        marks.hidden_rows.update(rows)
    for each in marked:
        _mark(*each)


def _number_of(what: str, element: Element) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _is_hidden(element: Element) -> bool:
    return element.get(_TABLE + "visibility", "visible") != "visible"


def _cells(row: Element) -> Iterator[tuple[range, str, Element]]:
    """Without the blanks, which LibreOffice repeats to the edge of the sheet."""
    end = 0
    for cell in row:
        start, end = end, end + _number_of("columns-repeated", cell)
        if local_name(cell) == "table-cell" and (text := _cell_text(cell)):
            yield range(start, end), text, cell


def _mark(sheet: Sheet, rows: range, columns: range, cell: Element) -> None:
    height, width = _number_of("rows-spanned", cell), _number_of("columns-spanned", cell)
    if height * width > 1:
        across = range(columns.start, columns.start + width)
        sheet.marks.merges += [Merge(range(row, row + height), across) for row in rows]
    if formula := cell.get(_TABLE + "formula"):
        written = _REFERENCE.sub(_as_in_excel, formula.partition("=")[2])
        for row, column in product(rows, columns):
            sheet.marks.add_formula(row, column, reach_of(written, row, column, sheet.tab or ""))


def _as_in_excel(reference: re.Match[str]) -> str:
    sheet, first, last = reference.groups()
    return (sheet.lstrip("$") + "!" if sheet else "") + first + (f":{last}" if last else "")


def _cell_text(cell: Element) -> str:
    paragraphs = [each for each in cell if local_name(each) == "p"]
    for each in (each for own in paragraphs for each in own.iter()):
        each.text = _GAPS.get(local_name(each), each.text)
    shown = "\n".join("".join(each.itertext()) for each in paragraphs)
    kind, is_formula = cell.get(_OFFICE + "value-type"), _TABLE + "formula" in cell.attrib
    if cell.get(_CALC_TYPE) == "error" or (is_formula and shown.startswith(("#", "Err:"))):
        return error_cell(shown)
    if kind in ("date", "time"):
        return date_cell(shown or cell.get(f"{_OFFICE}{kind}-value", kind))
    if kind == "boolean":
        return cell.get(_OFFICE + "boolean-value", shown)
    if kind in ("float", "percentage", "currency") and _OFFICE + "value" in cell.attrib:
        return as_shown(float(cell.attrib[_OFFICE + "value"]), shown)
    if is_formula and kind != "string" and not paragraphs:
        return UNCOMPUTED
    return cell.get(_OFFICE + "string-value") or shown
