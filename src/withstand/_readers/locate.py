"""Choosing the sheet that holds the samples, or the way to part a text file's columns."""

import re

from .._checks import show, unknown_name
from .._errors import InputError
from .._options import option
from .arrangement import Arrangement, columns_named, find_arrangement
from .hints import Request
from .layouts import other_layout
from .names import plain
from .sheets import NotInSheet, Ragged, Sheet, Unclear, filled
from .table import Table, read_table
from .units import without_unit


def locate(sheets: list[Sheet], request: Request, tab: str | None) -> Table:
    if sheets[0].tab is not None and tab is not None:
        tabs = [sheet.tab or "" for sheet in sheets]
        if not (sheets := [sheet for sheet in sheets if plain(sheet.tab or "") == plain(tab)]):
            raise unknown_name("sheet", tab, tabs)
    try:
        is_text = sheets[0].tab is None
        return _in_text(sheets, request) if is_text else _in_workbook(sheets, request, tab)
    except (NotInSheet, Ragged, Unclear):
        shown = [own for own in sheets if (tab or not own.marks.hidden) and any(own.rows())]
        if request.hints.group or request.hints.value or not (table := _reshaped(shown, request)):
            raise
        return table


def _reshaped(sheets: list[Sheet], request: Request) -> Table | None:
    names, decimal = request.names, request.hints.decimal
    found = (other_layout(s, names, decimal, s.tab is None or not sheets[1:]) for s in sheets)
    if (layout := next(filter(None, found), None)) is None:
        return None
    sheet, arrangement, text = layout
    if sheet.tab is not None and any(found):
        raise InputError(f"{sheet.name}: other sheets fit too; choose with {option('sheet')}")
    if sheet.origin and request.hints.skip_rows:
        raise InputError(
            f"{sheet.name}: {option('skip_rows')} needs values in columns; delete the cells"
        )
    table = read_table(sheet, arrangement, request)
    table.say(text)
    return table


def _in_workbook(sheets: list[Sheet], request: Request, tab: str | None) -> Table:
    hidden = [sheet.tab for sheet in sheets if sheet.marks.hidden]
    found: list[tuple[Sheet, Arrangement]] = []
    misses: list[str] = []
    for sheet in sorted(sheets, key=lambda each: each.marks.hidden):
        is_unasked = sheet.marks.hidden and tab is None
        if is_unasked and found:
            break
        try:
            found.append((sheet, find_arrangement(sheet, request)))
        except NotInSheet as miss:
            misses.append(str(miss))
        if is_unasked and found:
            advice = f"give {option('sheet', sheet.tab)} to use it. {'. '.join(misses[:2])}"
            raise InputError(f"{sheet.name} has the names, but is hidden; {advice}")
    if len(found) > 1:
        fitting = show([sheet.tab for sheet, _ in found])
        raise InputError(
            f"{found[0][0].name}: the sheets {fitting} all fit; choose with {option('sheet')}"
        )
    if not found:
        raise NotInSheet(". ".join(misses[:3]))
    table = read_table(*found[0], request)
    if hidden:
        what = "is hidden" if tab else f"is read, and not the hidden sheet(s) {show(hidden)}"
        table.say(f"{table.sheet.name} {what}.")
    return table


def _check_joined_names(sheet: Sheet, request: Request) -> None:
    """Parted only at spaces, the whole header `a,b` would pass for one name."""
    head = [cells for _, cells in sheet.head()] if sheet.delimiter == "," else []
    for source in request.sources if head and len(head[-1]) > 1 else ():
        parts = filled(source.name.split(","))
        if parts[1:] and any(all(columns_named(row, part) for part in parts) for row in head):
            text = f"{show(source.name)} names {len(parts)} columns; name each on its own"
            raise InputError(f"{sheet.name}: {text}")


def _check_one_column(table: Table) -> None:
    """Under the header `a,b`, the row `512,31` could be two values or one."""
    if table.header[1:] or table.sheet.delimiter == "," or table.request.hints.decimal:
        return
    # One header may well have a comma before its unit, as in "load, kN", or as in "Rp0,2".
    header = table.header[0]
    name = without_unit(header) if ", " in header else header
    is_like_two = "," in re.sub(r"(?<!\d)0,\d", "", name)
    if is_like_two and any("," in text for text in table.columns[0].texts()):
        raise table.refusal(
            0,
            f"{table.quoted(0)} could be one column with decimal commas, or two. If it is two, "
            f"name each on its own. If it is one, give {option('decimal', 'comma')}",
        )


def _in_text(ways: list[Sheet], request: Request) -> Table:
    errors: list[InputError] = []
    for sheet in ways:
        try:
            table = read_table(sheet, find_arrangement(sheet, request), request)
            if not len(table.numbers):
                sheet.check_has_numbers()
            _check_one_column(table)
            return table
        except (NotInSheet, Ragged) as error:
            errors.append(error)
            if isinstance(error, NotInSheet):
                _check_joined_names(sheet, request)
            if isinstance(error, Ragged) and not sheet.delimiter.isspace():
                raise
    # With no delimiter in sight, the names that wide gaps part are the ones to offer.
    is_parted = any(len(cells) > 1 for _, cells in ways[0].head())
    ragged = (error for error in errors if isinstance(error, Ragged))
    raise next(ragged, errors[0 if is_parted else 1])
