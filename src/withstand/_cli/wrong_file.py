"""A file that was given to the wrong command, or whose name the shell has split."""

from collections.abc import Sequence
from itertools import accumulate, pairwise, takewhile
from pathlib import Path

from .._errors import InputError
from .._files.documents import read_toml
from .commands import COMMANDS, example_of
from .quoting import command_line

_BY_ENDING = dict.fromkeys((".csv", ".tsv", ".xlsx", ".xls", ".ods"), "data") | {".json": "JSON"}


def wrong_file(command: str | None, words: Sequence[str]) -> str | None:
    """The advice, if the first word that belongs to no flag is plainly another command's file."""
    free = (word for before, word in pairwise(["", *words]) if "-" not in (before[:1], word[:1]))
    # `new` names a file in order to write it.
    if command == "new" or (file := next(free, None)) is None:
        return None
    if not is_file(file) and (whole := _rejoined(words[words.index(file) :])):
        return f"a name with spaces needs quotes; type {command_line([whole])}"
    if (kind := _kind_of(file)) in (None, command and COMMANDS[command].reads):
        return None
    if kind == "JSON":
        return f"no command reads JSON; if {file} is a result, open it in Python by load_result"
    reader = next(name for name, each in COMMANDS.items() if each.reads == kind)
    whose = f", which {command} does not read" if command else ", and a command comes first"
    return f"{file} is a {kind} file{whose}; type: {example_of(reader, command_line([file]))}"


def is_file(word: str) -> bool:
    try:
        return Path(word).is_file()
    except OSError:
        return False


def _rejoined(words: Sequence[str]) -> str | None:
    parts = list(takewhile(lambda word: not word.startswith("--"), words))
    return next(filter(is_file, accumulate(parts, "{} {}".format)), None)


def _kind_of(file: str) -> str | None:
    # A pipe cannot be read a second time.
    if not is_file(file):
        return None
    try:
        keys = read_toml(file)[0].keys()
    except InputError:
        return _BY_ENDING.get(Path(file).suffix.lower())
    if keys & {"scenario", "sizes"}:
        return "study"
    return "part" if keys >= {"margin", "inputs"} else None
