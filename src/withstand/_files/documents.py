"""Study files (TOML), and results and checkpoints (JSON with a kind and a format version)."""

import hashlib
import json
import math
import re
import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec

from .. import _limits
from .._checks import show
from .._errors import InputError
from .files import PathLike, read_bytes, write_text
from .text import SAVE_AS_UTF8, WESTERN, decode, encoding_of

_Schema = TypeVar("_Schema")
# Many JSON tools hold numbers as doubles. 2^53 itself is what they make of 2^53 + 1.
ROUNDED_FROM = 2**53
SEED_TEXT = "seed_text"


def read_toml(path: PathLike) -> tuple[dict[str, Any], list[str]]:
    """The document, and a note if its code page had to be assumed."""
    content = read_bytes(path, _limits.STUDY_FILE_BYTES)
    text = decode(content, encoding := encoding_of(content), str(path))
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_quoted_line(error, text)}") from None
    # The code page matters only in names, not in comments.
    if encoding != WESTERN or json.dumps(document, ensure_ascii=False, default=str).isascii():
        return document, []
    note = f"{path} is not Unicode, so its names were read as {encoding}. If they look wrong: "
    return document, [f"{note}{SAVE_AS_UTF8}."]


def _quoted_line(error: Exception, text: str) -> str:
    """Quoting shows characters that an editor hides, such as a no-break space."""
    found = re.search(r"line (\d+), column \d+\)$", str(error))
    lines = text.split("\n")
    return f": {show(lines[int(found[1]) - 1])}" if found else ""


def checked(content: object, schema: type[_Schema], problem: str = "") -> _Schema:
    """Plain data as the schema's type. msgspec's message, after `problem`, names the key."""
    try:
        return msgspec.convert(content, schema)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InputError(f"{problem}{error}") from None


def check_format(kind: str, found: object, newest: int) -> None:
    if type(found) is not int or found < 1:
        raise InputError(
            f"the format of a {kind} is a whole number from 1, with no quotes or decimal point; "
            f"this one has {show(found)}"
        )
    if found > newest:
        raise InputError(
            f"this {kind} has format {show(found)}, and this withstand reads formats up to "
            f"{newest}; a newer withstand may read it"
        )


def json_number(value: float | None) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


def document_text(kind: str, version: int, content: Mapping[str, Any]) -> str:
    # ASCII escapes keep control characters in names from reaching a terminal.
    return json.dumps({"withstand": kind, "format": version, **content}, indent=1) + "\n"


def write_document(path: PathLike, kind: str, version: int, content: Mapping[str, Any]) -> None:
    record = seed_record(content.get("study", {}).get("seed"))
    write_text(path, document_text(kind, version, {**record, **content}))


def seed_record(seed: int | None) -> dict[str, str]:
    """A large seed once more as text, which no tool rounds."""
    return {SEED_TEXT: str(seed)} if seed is not None and seed >= ROUNDED_FROM else {}


def read_document(path: PathLike, kind: str, newest: int, schema: type[_Schema]) -> _Schema:
    content = read_bytes(path, _limits.RESULT_FILE_BYTES)
    text = decode(content, encoding_of(content), str(path))
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a withstand {kind}, or is damaged: {error}") from None
    if not isinstance(document, dict) or document.get("withstand") != kind:
        raise InputError(f"{path} is not a withstand {kind}")
    check_format(kind, document.get("format"), newest)
    _check_seed(path, kind, document)
    return checked(document, schema, f"the {kind} {path} is damaged: ")


def _check_seed(path: PathLike, kind: str, document: dict[str, Any]) -> None:
    parts = [part for part in (document, document.get("study")) if isinstance(part, dict)]
    seeds = [part["seed"] for part in parts if isinstance(part.get("seed"), int | float)]
    if SEED_TEXT not in document and not any(seed >= ROUNDED_FROM for seed in seeds):
        return
    for seed in seeds:
        written = document.get(SEED_TEXT, str(seeds[0]))
        if isinstance(seed, float) or str(seed) != written:
            known = f", {show(written)}," if SEED_TEXT in document else ""
            raise InputError(
                f"the {kind} {path} has the seed {seed}, which is not the one it was saved with: "
                "a JSON tool may have rounded it, as many do above 2^53. Use the original file, "
                f'or put the seed\'s digits{known} back wherever it says "seed"'
            )


def fingerprint(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
