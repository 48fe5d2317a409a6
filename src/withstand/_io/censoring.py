"""Columns that say which values are censored."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._checks import show
from .._errors import InputError

_MEANS_CENSORED = {
    *("censored", "censor", "censoring", "cens", "is censored", "right censored"),
    *("suspended", "suspension", "runout", "run out"),
}
_MEANS_FAILED = {"failed", "failure", "event", "uncensored"}
_MEANS_EITHER = {"status", "state", "delta"}
_YES, _NO = {"1", "1.0", "1,0", "true", "yes", "y", "x"}, {"0", "0.0", "0,0", "false", "no", "n"}
_OUTCOMES = dict.fromkeys([*_MEANS_CENSORED, "survived", "c", "s"], True)
_OUTCOMES |= dict.fromkeys([*_MEANS_FAILED, "fail"], False)


@dataclass(frozen=True)
class FlagColumn:
    """`yes` is whether a true flag means censored; None if the header does not say."""

    index: int
    yes: bool | None


def words(header: str) -> str:
    return re.sub(r"[\W_]+", " ", header.casefold()).strip()


def flag_column(index: int, header: str) -> FlagColumn | None:
    """The column, if its header is about censoring."""
    name = words(header)
    if name in _MEANS_CENSORED or name in _MEANS_FAILED:
        return FlagColumn(index, name in _MEANS_CENSORED)
    return FlagColumn(index, None) if name in _MEANS_EITHER or "censor" in name else None


def read_flags(
    texts: Sequence[str], column: FlagColumn, place: Callable[[int], str]
) -> NDArray[np.bool_]:
    spellings = {text: text.strip().casefold() for text in set(texts)}
    used = set(spellings.values())
    # F is "false" beside T, and "failed" beside S.
    yes, no = _YES | {"t"}, _NO | ({"f"} if "t" in used else set())
    meaning = {"f": False} | _OUTCOMES if not used & (yes | no) else {}
    if column.yes is not None and not used & set(_OUTCOMES):
        meaning |= dict.fromkeys(yes, column.yes) | dict.fromkeys(no, not column.yes)
        # Marking one kind and leaving the other blank is clear. Blanks among both are not.
        if not used & no:
            meaning[""] = not column.yes
    for index, text in enumerate(texts if not used <= set(meaning) else ()):
        if spellings[text] not in meaning:
            unclear = column.yes is None and spellings[text] in yes | no
            advice = (
                "say what 1 means by naming the column with --censored or --failed"
                if unclear
                else "write 1 or 0, true or false, or censored or failed"
            )
            raise InputError(
                f"{place(index)}: cannot tell if {show(text)} means censored; {advice}"
            )
    return np.fromiter((meaning[spellings[text]] for text in texts), bool, len(texts))
