"""Marks of censoring that a cell's number format shows, as `">"0` does."""

import operator
import re
from functools import lru_cache

from .censoring import outcome_of
from .numbers import ABOVE, BELOW
from .sheets import Limit, Unusable
from .workbook import as_cell

_SIGN = re.compile(f"[{ABOVE}{BELOW}]")
_AROUND_DIGITS = re.compile(r"(\D*)(?:.*\d)?(\D*)", re.DOTALL)
_SECTION = re.compile(r'(?:^|;)((?:"[^"]*"|\\.|[^;])*)')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *([-+]?\d*\.?\d+(?:E[-+]?\d+)?) *\]", re.IGNORECASE)
# Quoted or escaped text, digits, and what shows nothing: colours, conditions and padding.
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|(General|[#?])|\[[^\]]*\]|[_*].', re.IGNORECASE)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}


def in_format(value: float, code: str) -> str:
    """The cell of a number that has this format of Excel's."""
    for condition, shown in _marked_sections(code):
        if condition is None or _COMPARISONS[condition[1]](value, float(condition[2])):
            return as_shown(value, shown)
    return as_cell(value)


def as_shown(value: float, shown: str) -> str:
    """The stored number, with any sign that is shown before it."""
    sign, is_marked = _marks(shown)
    number = as_cell(value)
    if is_marked:
        what = "formatted with a mark that may mean censoring; type a survivor as in >100"
        return Unusable(number, what)
    return Limit(sign + number) if sign else number


@lru_cache(maxsize=256)
def _marks(shown: str) -> tuple[str, bool]:
    """The sign before the digits, and whether there is a mark that is less clear."""
    found = _AROUND_DIGITS.fullmatch(shown)
    before, after = found.groups() if found else ("", "")
    if sign := _SIGN.search(before):
        return sign[0], False
    has_words = any(outcome_of(text) for text in (before, after) if text)
    return "", has_words or bool(_SIGN.search(after)) or after.strip() in ("+", "*")


@lru_cache(maxsize=256)
def _marked_sections(code: str) -> list[tuple[re.Match[str] | None, str]]:
    """Each section's condition, and its text with 0 for digits. Empty if none has a mark."""
    sections = _SECTION.findall(code)[:3]
    conditions = [_CONDITION.search(each) for each in sections]
    if not any(conditions):
        # The sections are then for numbers above zero, below it, and at it.
        usual = ["", "[>=0];", "[>0];[<0];"][len(sections) - 1]
        conditions = [*map(_CONDITION.search, usual.split(";"))]
    texts = [_TOKEN.sub(_shown_for, each) for each in sections]
    is_marked = any(any(_marks(text)) for text in texts)
    return list(zip(conditions, texts, strict=True)) if is_marked else []


def _shown_for(token: re.Match[str]) -> str:
    return "0" if token[3] else token[1] or token[2] or ""
