"""Excel's xlsx workbooks, also as strict OOXML."""

import io
import posixpath
import re
import zipfile
from itertools import product
from typing import IO, Any
from xml.etree.ElementTree import Element

from .formulas import Reach, column_index, reach_of
from .number_formats import in_format
from .sheets import Marks, Merge
from .workbook import Workbook, as_cell, date_cell, error_cell, local_name, xml_events

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_TRUE = ("1", "true")
# Built-in formats of East Asian and Thai dates, which openpyxl takes for numbers.
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}


def read_xlsx(content: bytes, archive: zipfile.ZipFile, book: Workbook) -> None:
    import openpyxl

    if "_rels/.rels" in archive.namelist() and _STRICT.search(archive.read("_rels/.rels")):
        content = _as_transitional(archive)
    loaded = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    (main,) = _links(archive, "", "officeDocument").values()
    links, parts, zero_is_a_stand_in = _links(archive, main, "worksheet"), {}, False
    for _, tag, element in xml_events(archive.open(main)):
        if tag == "sheet":
            link = next((value for key, value in element.items() if key.endswith("}id")), "")
            parts[element.get("name")] = links.get(link, "")
        elif tag == "calcPr":
            # Programs that cannot calculate store 0 for each formula, and ask Excel to do it.
            zero_is_a_stand_in = element.get("fullCalcOnLoad") in _TRUE
    scanned = []
    for tab in loaded.worksheets:
        marks = Marks(hidden=tab.sheet_state != "visible")
        part = archive.open(parts[tab.title])
        scanned.append((tab, marks, _scan(part, tab.title, marks, zero_is_a_stand_in, book)))
    for tab, marks, uncomputed in scanned:
        _mark_totals(archive, parts[tab.title], marks, book)
        book.start_sheet(tab.title, marks)
        # The stored dimensions can be wrong, and would cut rows off.
        tab.reset_dimensions()
        book.add_rows((map(_cell_text, cells) for cells in tab.iter_rows()), uncomputed)


def _cell_text(cell: Any) -> str:
    if cell.data_type == "n" and cell.value and cell.style_array.numFmtId in _LOCAL_DATES:
        return date_cell(f"day {cell.value}")
    if cell.data_type == "n" and cell.value is not None:
        return in_format(cell.value, cell.number_format)
    return error_cell(cell.value) if cell.data_type == "e" else as_cell(cell.value)


def _as_transitional(archive: zipfile.ZipFile) -> bytes:
    """Strict OOXML holds cells in the same way, under namespaces that openpyxl does not know."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            text = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(part))
            copy.writestr(part, text)
    return content.getvalue()


def _scan(
    part: IO[bytes], title: str, marks: Marks, zero_is_a_stand_in: bool, book: Workbook
) -> set[tuple[int, int]]:
    """Fill in what openpyxl's streaming reader leaves out, and give the uncomputed cells."""
    uncomputed: set[tuple[int, int]] = set()
    shared: dict[str | None, Reach | None] = {}
    row, column = 0, -1
    for starts, tag, element in xml_events(part):
        if starts:
            if tag == "row":
                row, column = int(float(element.get("r", row + 1))), -1
        elif tag == "c":
            address = element.get("r")
            column = column_index(address.rstrip("0123456789")) if address else column + 1
            inner = {local_name(child): child for child in element}
            if (formula := inner.get("f")) is not None:
                if formula.text:
                    shared[formula.get("si")] = reach_of(formula.text, row, column, title)
                marks.add_formula(row, column, shared.get(formula.get("si")))
                stored = inner["v"].text if "v" in inner else None
                # A formula whose result is empty text has the type "str".
                is_missing = not stored and element.get("t") not in ("str", "inlineStr")
                if is_missing or (zero_is_a_stand_in and stored == "0"):
                    uncomputed.add((row, column))
        elif tag == "row":
            book.count(row, column + 1, column + 1)
            if _is_hidden(element, "ht"):
                marks.hidden_rows.add(row)
            element.clear()
        elif tag == "col" and _is_hidden(element, "width"):
            first, last = (int(element.attrib[end]) for end in ("min", "max"))
            marks.hidden_columns.append(range(first - 1, last))
        elif tag == "mergeCell":
            marks.merges.append(_area(element.attrib["ref"]))
    return uncomputed


def _is_hidden(element: Element, extent: str) -> bool:
    return element.get("hidden") in _TRUE or float(element.get(extent, 1)) == 0


def _area(reference: str) -> Merge:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return Merge(range(top, bottom + 1), range(left - 1, right))


def _links(archive: zipfile.ZipFile, part: str, kind: str) -> dict[str, str]:
    """The parts of this kind that a part refers to, by the links' ids."""
    folder, name = posixpath.split(part)
    if (listing := posixpath.join(folder, "_rels", f"{name}.rels")) not in archive.namelist():
        return {}
    return {
        link.attrib["Id"]: posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip(
            "/"
        )
        for _, _, link in xml_events(archive.open(listing))
        if link.get("Type", "").endswith(f"/{kind}")
    }


def _mark_totals(archive: zipfile.ZipFile, part: str, marks: Marks, book: Workbook) -> None:
    for target in _links(archive, part, "table").values():
        for starts, tag, table in xml_events(archive.open(target)):
            if starts and tag == "table" and (count := int(table.get("totalsRowCount", 0))):
                rows, columns = _area(table.attrib["ref"])
                book.count(rows[-1], columns.stop, len(rows[-count:]) * len(columns))
                for row, column in product(rows[-count:], columns):
                    marks.add_formula(row, column, Reach.STATISTIC)
