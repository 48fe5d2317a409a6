"""Bytes to text, for every file that people edit or export."""

import codecs
import re
from collections.abc import Sequence

from .._checks import show
from .._errors import InputError

SAVE_AS_UTF8 = "Save it as UTF-8: in Notepad, choose that under Encoding in Save As"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western first. Numbers read the same in all of them; only names differ.
_CODE_PAGES = tuple(
    f"cp{number}"
    for number in (1252, 1250, 1251, 1256, 1253, 1254, 1255, 1257, 1258, 874, 932, 936, 949, 950)
)


def unicode_encoding(content: bytes) -> str | None:
    """The encoding that the bytes themselves show, or None for some legacy code page."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def check_not_damaged_utf8(content: bytes, name: str) -> None:
    """Read by a code page for the sake of a stray byte, every accent in UTF-8 would be garbled."""
    text = content.decode("utf-8", "surrogateescape")
    strays = [each.start() for each in re.finditer("[\udc80-\udcff]", text)]
    # In cp1252, ß and a closing quote look like a letter of UTF-8 in the range that is left out.
    letters = re.findall("[^\0-\x7f\u07c0-\u07ff\udc80-\udcff]", text)
    if 0 < len(strays) <= len(letters):
        lines = text[: strays[0]].split("\n")
        raise InputError(
            f"{name} is not UTF-8 at line {len(lines)}, column {len(lines[-1]) + 1}, though it is "
            f"elsewhere. Retype or delete the character there. {SAVE_AS_UTF8}"
        )


def code_page(content: bytes, names: Sequence[str]) -> str:
    """The first in which the names that the user asked for turn up."""
    wanted = [name.strip().casefold() for name in names if not name.isascii()]
    for page in _CODE_PAGES:
        try:
            text = content.decode(page).casefold()
        except UnicodeDecodeError:
            continue
        if all(name in text for name in wanted):
            return page
    return "latin-1"


def decode(content: bytes, encoding: str, name: str) -> str:
    """The text, without a byte-order mark and with every kind of line end as a newline."""
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "ignore").count("\n") + 1
        problem = f"{name}, line {line}: this is not {encoding} text"
        raise InputError(f"{problem}. {SAVE_AS_UTF8}") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown text encoding {show(encoding)}") from None
    # Some Windows tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name} is not a text file, or is damaged: line {line} has a zero byte (NUL)"
        )
    return text
