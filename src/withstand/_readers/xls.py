"""Excel's older, binary workbooks."""

import io
import struct
from collections.abc import Iterator
from typing import Any

from .formulas import Reach, reach_of
from .number_formats import in_format
from .sheets import Marks, Merge
from .workbook import Workbook, as_cell, date_cell, error_cell

_BEGIN, _END, _FORMULA, _SHARED_FORMULA, _ARRAY_FORMULA = 0x809, 0xA, 0x6, 0x4BC, 0x221
_SHEET = 0x85
# The first token of a cell that takes its formula from another cell.
_POINTER = b"\x01"


def read_xls(content: bytes, book: Workbook) -> None:
    import xlrd

    with xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    ) as loaded:
        for tab in map(loaded.sheet_by_index, range(loaded.nsheets)):
            book.count(tab.nrows, tab.ncols, sum(map(tab.row_len, range(tab.nrows))))
        stream = _stream(content)
        for index, (tab, start) in enumerate(zip(loaded.sheets(), _starts(stream), strict=True)):
            name, marks, uncomputed = tab.name, _marks(tab), set()
            for row, column, formula in _formulas(loaded, stream, start):
                reach = Reach.DOUBTFUL if formula is None else reach_of(formula, row, column, name)
                marks.add_formula(row, column, reach)
                # Programs that cannot calculate store empty text.
                if tab.cell_value(row - 1, column) == "" and '""' not in (formula or ""):
                    uncomputed.add((row, column))
            book.start_sheet(name, marks)
            rows = ((_cell_text(cell, loaded) for cell in cells) for cells in tab.get_rows())
            book.add_rows(rows, uncomputed)
            loaded.unload_sheet(index)


def _marks(tab: Any) -> Marks:
    return Marks(
        hidden=bool(tab.visibility),
        hidden_rows={row + 1 for row, info in tab.rowinfo_map.items() if info.hidden},
        hidden_columns=[range(at, at + 1) for at, info in tab.colinfo_map.items() if info.hidden],
        merges=[
            Merge(range(top + 1, bottom + 1), range(left, right))
            for top, bottom, left, right in tab.merged_cells
        ],
    )


def _cell_text(cell: Any, loaded: Any) -> str:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, ""))
    if cell.ctype == xlrd.XL_CELL_DATE:
        return date_cell(f"day {cell.value:g}")
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        known = loaded.format_map.get(loaded.xf_list[cell.xf_index].format_key)
        return in_format(cell.value, (known and known.format_str) or "")
    return as_cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)


def _stream(content: bytes) -> bytes:
    from xlrd.compdoc import CompDoc

    document = CompDoc(content, logfile=io.StringIO())
    return bytes(document.get_named_stream("Workbook") or document.get_named_stream("Book"))


def _starts(stream: bytes) -> list[int]:
    """Where each worksheet's records start. Charts and macros are sheets of other types."""
    listed = (data for kind, data in _records(stream, 0) if kind == _SHEET)
    return [struct.unpack_from("<I", data)[0] for data in listed if data[5] == 0]


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Those of the workbook itself, or of one sheet, which may have charts nested in it."""
    depth = 0
    while start + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, start)
        depth += (kind == _BEGIN) - (kind == _END)
        if not depth:
            return
        yield kind, stream[start + 4 : start + 4 + size]
        start += 4 + size


def _formulas(loaded: Any, stream: bytes, start: int) -> Iterator[tuple[int, int, str | None]]:
    """Row, column and text. xlrd gives only a formula's result, so this walks the records."""
    cells: list[tuple[int, int, bytes]] = []
    shared: dict[bytes, tuple[bytes, bool]] = {}
    for kind, data in _records(stream, start):
        if kind == _FORMULA:
            row, column, size = struct.unpack_from("<HH16xH", data)
            cells.append((row, column, data[22 : 22 + size]))
        elif kind in (_SHARED_FORMULA, _ARRAY_FORMULA) and cells:
            is_relative = kind == _SHARED_FORMULA
            shared[cells[-1][2]] = data[10 if is_relative else 14 :], is_relative
    for row, column, own in cells:
        tokens, is_relative = shared.get(own, (b"", False)) if own[:1] == _POINTER else (own, False)
        yield row + 1, column, _formula_text(loaded, tokens, is_relative, row, column)


def _formula_text(
    loaded: Any, tokens: bytes, is_relative: bool, row: int, column: int
) -> str | None:
    from xlrd import formula

    kind = formula.FMLA_TYPE_SHARED if is_relative else formula.FMLA_TYPE_CELL
    try:
        text = formula.decompile_formula(loaded, tokens, len(tokens), kind, row, column)
    except Exception:  # xlrd does not know every token; the user is then asked about the cell
        return None
    return text if isinstance(text, str) else None
