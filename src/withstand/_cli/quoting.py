"""A command as one line to paste into a shell."""

import os
import re
import shlex
from collections.abc import Sequence

_BARE = re.compile(r"[\w./+-][\w./+=:-]*")
# Between double quotes sh, cmd.exe or PowerShell still acts on these.
_ACTIVE = '"$`!“”„'


def command_line(arguments: Sequence[str], windows: bool = os.name == "nt") -> str:
    """For sh, cmd.exe and PowerShell alike if it can be, and otherwise for this system's shells."""
    # cmd.exe takes what stands between two of these as a variable, even across arguments.
    has_variable = windows and "".join(arguments).count("%") > 1
    words = [word for each in arguments if (word := _quoted(each, windows))]
    if len(words) == len(arguments) and not has_variable:
        return " ".join(words)
    literals = ", ".join(f"'{''.join(map(_escaped, each))}'" for each in arguments)
    python = "python" if windows else "python3"
    return f'{python} -c "import subprocess; subprocess.run([{literals}])"'


def _quoted(text: str, windows: bool) -> str | None:
    """None if no quotes can carry it. A line break, for one, would not survive the page."""
    if not text.isprintable():
        return None
    if _BARE.fullmatch(text):
        return text
    # Windows PowerShell drops an empty argument, and sh halves a pair of backslashes.
    is_changed = not text or text.endswith("\\") or (not windows and "\\\\" in text)
    if not is_changed and set(text).isdisjoint(_ACTIVE):
        return f'"{text}"'
    return None if windows else shlex.quote(text)


def _escaped(character: str) -> str:
    """As Python reads it in a string, and as every shell leaves it alone."""
    if character.isprintable() and character not in _ACTIVE + "%'\\":
        return character
    code = ord(character)
    return f"\\x{code:02x}" if code < 256 else f"\\U{code:08x}"
