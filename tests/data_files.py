"""Writing rows of cells in each file format, and reading samples back."""

import datetime
import io
import re
import struct
import zipfile
from dataclasses import dataclass, field, replace
from xml.sax.saxutils import escape, quoteattr

import xlsxwriter
import xlwt

from withstand._options import named_as_flags
from withstand._readers.hints import Hints, SampleLocation
from withstand._readers.samples import read_samples

FLAGS = {key: "--" + key.replace("_", "-") for key in vars(Hints())}
_OF_FILES = "outlier", "pile", "trend", "unused-", "unread-"


class Reader:
    def __init__(self, folder, names=("a", "b")):
        self.path, self.names = folder / "data", names

    def __call__(self, content, names=None, hints=None, **options):
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        sources = [SampleLocation(self.path, name) for name in names or self.names]
        with named_as_flags(FLAGS):
            samples, notes = read_samples(sources, replace(hints or Hints(), **options))
        self.notes, self.taken, self.warnings, self.doubts = (
            [note.text for note in notes if note.kind in kinds]
            for kinds in (["note", "unused"], ["taken"], ["warning"], ["doubt"])
        )
        self.flags = [None if each.censored is None else each.censored.tolist() for each in samples]
        self.counts = [None if each.counts is None else each.counts.tolist() for each in samples]
        return [each.values.tolist() for each in samples]


@dataclass
class Formula:
    text: str
    value: float | None = None


@dataclass
class Tab:
    """Rows and columns count from 0. A merge is top, left, bottom and right, inclusive."""

    rows: list
    name: str = "Data"
    hidden: bool = False
    hidden_rows: list = field(default_factory=list)
    hidden_columns: list = field(default_factory=list)
    merges: list = field(default_factory=list)

    def cells(self):
        for row, cells in enumerate(self.rows):
            yield from ((row, at, cell) for at, cell in enumerate(cells) if cell not in (None, ""))


ERROR = object()


def xlsx(*tabs):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd"}) as book:
        for tab in tabs:
            sheet = book.add_worksheet(tab.name)
            for merge in tab.merges:
                sheet.merge_range(*merge, None)
            for row, column, cell in tab.cells():
                if isinstance(cell, Formula):
                    sheet.write_formula(row, column, cell.text, None, cell.value or 0)
                elif cell is ERROR:
                    sheet.write_formula(row, column, "1/0", None, "#DIV/0!")
                else:
                    sheet.write(row, column, cell)
            for row in tab.hidden_rows:
                sheet.set_row(row, options={"hidden": True})
            for column in tab.hidden_columns:
                sheet.set_column(column, column, options={"hidden": True})
            sheet.hide() if tab.hidden else sheet.activate()
    return content.getvalue()


def repack(content, change):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(packed, "w") as copy:
        for part in source.namelist():
            copy.writestr(part, change(source.read(part)))
    return packed.getvalue()


def strict(*tabs):
    transitional = (
        rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
    )
    return repack(
        xlsx(*tabs),
        lambda part: re.sub(transitional, rb"http://purl.oclc.org/ooxml/\1/", part).replace(
            b"<workbook ", b'<workbook conformance="strict" '
        ),
    )


def xls(*tabs):
    book, content, results = xlwt.Workbook(), io.BytesIO(), []
    for tab in tabs:
        sheet = book.add_sheet(tab.name, cell_overwrite_ok=True)
        sheet.visibility = int(tab.hidden)
        for top, left, bottom, right in tab.merges:
            sheet.merge(top, bottom, left, right)
        for row, column, cell in tab.cells():
            if isinstance(cell, Formula):
                sheet.write(row, column, xlwt.Formula(cell.text))
                results.append(cell.value)
            elif cell is ERROR:
                sheet.row(row).set_cell_error(column, "#DIV/0!")
            elif isinstance(cell, datetime.date):
                sheet.write(row, column, cell, xlwt.easyxf(num_format_str="yyyy-mm-dd"))
            else:
                sheet.write(row, column, cell)
        for row in tab.hidden_rows:
            sheet.row(row).hidden = True
        for column in tab.hidden_columns:
            sheet.col(column).hidden = True
    book.save(content)
    # xlwt stores empty text as each formula's result.
    empty, values = b"\x03\0\0\0\0\0\xff\xff", iter(results)
    return re.sub(
        re.escape(empty),
        lambda _: empty if (value := next(values)) is None else struct.pack("<d", value),
        content.getvalue(),
    )


def _ods_cell(cell, spans):
    if isinstance(cell, Formula):
        text = re.sub(r"[A-Z]\d+(:[A-Z]\d+)?", lambda m: f"[.{m[0].replace(':', ':.')}]", cell.text)
        spans, cell = f"{spans} table:formula={quoteattr('of:=' + text)}", cell.value
    if cell in (None, ""):
        return f"<table:table-cell {spans}/>"
    if cell is ERROR:
        cell, kind = "#DIV/0!", 'table:formula="of:=1/0" office:value-type="float" office:value="0"'
    elif isinstance(cell, datetime.date):
        kind = f'office:value-type="date" office:date-value="{cell}"'
    elif isinstance(cell, str):
        kind = 'office:value-type="string"'
    else:
        cell, kind = "1,0", f'office:value-type="float" office:value="{cell}"'
    return (
        f"<table:table-cell {spans} {kind}><text:p>{escape(str(cell))}</text:p></table:table-cell>"
    )


def _ods_table(tab):
    spans = {
        (top, left): f'table:number-rows-spanned="{bottom - top + 1}" '
        f'table:number-columns-spanned="{right - left + 1}"'
        for top, left, bottom, right in tab.merges
    }
    style = "hidden" if tab.hidden else "shown"
    text = f'<table:table table:name="{tab.name}" table:style-name="{style}">'
    for column in range(max(map(len, tab.rows))):
        shown = "collapse" if column in tab.hidden_columns else "visible"
        text += f'<table:table-column table:visibility="{shown}"/>'
    rest = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    for row, cells in enumerate(tab.rows):
        shown = "filter" if row in tab.hidden_rows else "visible"
        text += f'<table:table-row table:visibility="{shown}">'
        text += "".join(_ods_cell(cell, spans.get((row, at), "")) for at, cell in enumerate(cells))
        text += rest
    return f'{text}<table:table-row table:number-rows-repeated="1048000">{rest}</table:table>'


def ods(*tabs):
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text", "style")
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>"
            '<style:style style:name="hidden"><style:table-properties table:display="false"/>'
            "</style:style></office:automatic-styles><office:body><office:spreadsheet>"
            f"{''.join(map(_ods_table, tabs))}</office:spreadsheet></office:body>"
            "</office:document-content>",
        )
    return content.getvalue()


WORKBOOKS = {"xlsx": xlsx, "strict": strict, "xls": xls, "ods": ods}


def doubts_of(result):
    """The warnings about the file in a command's JSON, without those about the model."""
    pairs = zip(result["warning_codes"], result["warnings"], strict=True)
    return [text for code, text in pairs if code.startswith(_OF_FILES)]
