"""Bytes to text, for every file that people edit or export."""

import codecs
from contextlib import suppress

from .._checks import show
from .._errors import InputError

SAVE_AS_UTF8 = "Save it as UTF-8: in Notepad, choose that under Encoding in Save As"
# The one code page that is assumed. A short file does not show which other it might be in.
WESTERN = "cp1252"
_ENCODINGS = "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", WESTERN


def encoding_of(content: bytes) -> str:
    # chardet's tables take 0.1 s and 25 MB to load, which plain UTF-8 need not pay.
    with suppress(UnicodeDecodeError):
        if "\0" not in content.decode("utf-8"):
            return "utf-8"
    import chardet

    found = chardet.detect(content, max_bytes=len(content), include_encodings=_ENCODINGS)
    return codecs.lookup(found["encoding"] or "utf-8").name


def decode(content: bytes, encoding: str, name: str, advice: str = SAVE_AS_UTF8) -> str:
    """The text, without a byte-order mark and with every kind of line end as a newline."""
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "ignore").count("\n") + 1
        problem = f"{name} is not a text file in {encoding}, as line {line} shows"
        raise InputError(f"{problem}. {advice}") from None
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
