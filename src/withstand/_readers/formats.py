"""Telling a data file's format from its content."""

import re
from collections.abc import Sequence

from .. import _limits
from .._checks import own_warnings
from .._errors import InputError
from .._files.files import PathLike, as_path, read_bytes
from .._files.text import WESTERN, decode, encoding_of
from .._options import option
from .aligned import aligned_sheets
from .delimited import delimited_sheet
from .ods import read_ods
from .sheets import Sheet
from .workbook import Workbook, open_archive
from .xls import read_xls
from .xlsx import read_xlsx

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_content(path: PathLike) -> bytes:
    return read_bytes(path, _limits.DATA_FILE_BYTES)


def read_sheets(
    path: PathLike, content: bytes, encoding: str | None, names: Sequence[str]
) -> list[Sheet]:
    """A workbook's sheets, or the ways to part a text file into columns, the likeliest first."""
    name = as_path(path).name
    if content.startswith((_ZIP, _COMPOUND)):
        return _workbook_sheets(content, name)
    found = encoding or encoding_of(content)
    advice = f"Save it as UTF-8, or name its encoding, as in {option('encoding', 'cp932')}"
    text = decode(content, found, name, advice)
    if found == WESTERN and not encoding:
        # Names in another code page are garbled, and each message should show why.
        name += f" (encoding taken as {WESTERN})"
    if not text.strip():
        raise InputError(f"{name} is empty")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{name} is HTML or XML; open it in a spreadsheet and save it as .xlsx")
    return [delimited_sheet(name, text, names), *aligned_sheets(name, text, names)]


def _workbook_sheets(content: bytes, name: str) -> list[Sheet]:
    book = Workbook(name)
    problem = "is not a readable xlsx or ods workbook"
    try:
        # openpyxl warns of styles and extensions, none of which holds a value.
        with own_warnings():
            if content.startswith(_COMPOUND):
                problem = "is a damaged, too old or encrypted Excel file; save it as .xlsx or .csv"
                read_xls(content, book)
            else:
                with open_archive(content, name) as archive:
                    if "content.xml" in archive.namelist():
                        read_ods(archive, book)
                    else:
                        read_xlsx(content, archive, book)
    except InputError:
        raise
    except Exception as error:  # the libraries let through whatever a damaged file causes
        raise InputError(f"{name} {problem}: {error}") from error
    if not book.sheets:
        raise InputError(f"{name} has no sheets")
    return book.sheets
