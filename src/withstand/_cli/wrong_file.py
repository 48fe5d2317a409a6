"""A file that was given to the wrong command."""

from collections.abc import Sequence
from itertools import pairwise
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
    if (kind := _kind_of(Path(file))) in (None, command and COMMANDS[command].reads):
        return None
    if kind == "JSON":
        return f"no command reads JSON; if {file} is a result, open it in Python by load_result"
    reader = next(name for name, each in COMMANDS.items() if each.reads == kind)
    whose = f", which {command} does not read" if command else ", and a command comes first"
    return f"{file} is a {kind} file{whose}; type: {example_of(reader, command_line([file]))}"


def _kind_of(path: Path) -> str | None:
    try:
        # A pipe cannot be read a second time.
        if not path.is_file():
            return None
        keys = read_toml(path)[0].keys()
    except OSError:
        return None
    except InputError:
        return _BY_ENDING.get(path.suffix.lower())
    if keys & {"scenario", "sizes"}:
        return "study"
    return "part" if keys >= {"margin", "inputs"} else None
