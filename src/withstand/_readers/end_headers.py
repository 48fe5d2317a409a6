"""Headers that name the low and the high end of an interval."""

from collections.abc import Sequence
from typing import NamedTuple

from .names import vocabulary, words
from .sheets import MOST_COMPARED
from .units import without_unit

_OPPOSITES = (
    *(("low", "high"), ("lower", "upper"), ("lo", "hi"), ("start", "end"), ("start", "stop")),
    *(("left", "right"), ("from", "to"), ("von", "bis"), ("min", "max"), ("l", "r"), ("l", "u")),
)
# Beside a name these are more often a side, or the extremes of a load cycle.
_WEAK = "l", "r", "u", "min", "max"
_FILLERS = vocabulary("bound, limit, endpoint, interval, value, censor")


class Pair(NamedTuple):
    """`stem` is the rest of both headers, as `load` is of `load low`."""

    low: int
    high: int
    stem: str


def _stem(header: str, end: str) -> str | None:
    parts = words(without_unit(header)).split()
    if end not in parts:
        return None
    parts.remove(end)
    if parts and end in _WEAK:
        return None
    return " ".join(each for each in parts if each not in _FILLERS)


def end_pairs(header: Sequence[str]) -> list[Pair]:
    pairs = []
    # Rows of numbers are also tried as headers.
    may_pair = len(header) < MOST_COMPARED and any(map(str.isalpha, words(" ".join(header))))
    for low_word, high_word in _OPPOSITES if may_pair else ():
        highs = [_stem(cell, high_word) for cell in header]
        for low, cell in enumerate(header):
            if (stem := _stem(cell, low_word)) is not None and stem in highs:
                start = low if stem in highs[low:] else 0
                pairs.append(Pair(low, highs.index(stem, start), stem))
    return [pair for pair in pairs if pair.low != pair.high]


def pairs_named(header: Sequence[str], name: str) -> list[Pair]:
    return [pair for pair in end_pairs(header) if pair.stem and pair.stem == words(name)]


def is_an_end_of(header: str, name: str) -> bool:
    own = " ".join(each for each in words(without_unit(name)).split() if each not in _FILLERS)
    ends = (end for pair in _OPPOSITES for end in pair if end not in _WEAK)
    return any(_stem(header, end) == own for end in ends)
