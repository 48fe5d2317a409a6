"""What to change on the line at which the parser of TOML or JSON stopped."""

import re
import unicodedata

from .._checks import show
from .._errors import InputError
from .files import PathLike

_CURLY_QUOTES = "“”„‘’"
# A # that a quote follows is more likely part of a name.
_COMMENT = re.compile(r'#[^"]*$|(?<=\s)# .*')
_LONGEST_LINE = 500
# Each rule of TOML, after a sign that it was broken. The sign is sought in the parser's complaint
# and, on the next line, in what was typed. The first that is found is told.
_RULES = (
    (r"^Cannot (overwrite|declare)", "That is given twice; keep one"),
    (r'\n.*"[^"]*\\', "In a path, write / in place of each backslash"),
    (r'\n[^"]*("[^"]*"[^"]*)*"[^"]*$', "Close the quotes on that line"),
    (r"^Unclosed array", "Part a list's items with commas, and end it with ]"),
    (r"^Unclosed inline", "Part a table's entries with commas, and close its } on the same line"),
    (r"\n\[", "Write a heading as [name] or [[name]], on a line of its own"),
    (r"\n[^=]*$", "Write each line as key = value, and start a comment with #"),
    (r"= *(True|False|None)$", "Write true or false in small letters, or leave the line out"),
    (
        r"\n[^=]*= *\(?[-+]?\.?\d[^*/]*$",
        "Write a number as 0.95 or 10000, with no comma, % or unit, and a list as [10, 20]",
    ),
    (r"", 'Put text, formulas and distributions in quotes, as in "ml" or "normal(mu=5, sigma=1)"'),
)


def not_toml(error: Exception, text: str, path: PathLike) -> InputError:
    advice = stray_character(error, text)
    if not advice and (line := _COMMENT.sub("", line_of(error, text)[0][:_LONGEST_LINE]).strip()):
        rule = next(rule for sign, rule in _RULES if re.search(sign, f"{error}\n{line}"))
        advice = f" The line is {show(line)}. {rule}."
    elif not advice:
        advice = " Check that each [, { and quote before that is closed."
    return InputError(f"{path} is not valid TOML: {error}.{advice}")


def line_of(error: Exception, text: str) -> tuple[str, int]:
    """The line at which a parser stopped, and the place in it."""
    found = re.findall(r"line (\d+),? column (\d+)", str(error))
    if not found:
        return text.rpartition("\n")[2], 0
    line, column = map(int, found[-1])
    return text.split("\n")[line - 1], column - 1


def stray_character(error: Exception, text: str) -> str:
    """Word processors and web pages put in characters that look like those of the syntax."""
    line, at = line_of(error, text)
    if not (character := line[at : at + 1]).isascii() and not character.isalpha():
        name = f"U+{ord(character):04X} {unicodedata.name(character, '').lower()}".strip()
        if character.isspace():
            return f" The character there is {name}; replace each with an ordinary space."
        if character not in _CURLY_QUOTES:
            return f" The character there is {name}; delete it, or retype it in plain ASCII."
    is_curly = any(quote in line for quote in _CURLY_QUOTES)
    return " If quotes there are curly, retype them as straight ones." if is_curly else ""
