"""Warnings about a result. Each has a code, and this table says which codes withhold a verdict."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from ._errors import CheckWarning

# While one of these stands, a target is never called met.
WITHHOLDING = frozenset(
    {
        # Of the model.
        "family-assumed",
        "family-rejected",
        "common-shape-rejected",
        "copula-rejected",
        "lognormal-mu",
        "negative-values",
        # Of the bound.
        "unsafe-interval",
        "poor-coverage",
        "adaptive-levels",
        # Of a margin's simulation.
        "nothing-found",
        "imprecise",
        "methods-disagree",
        # Of the values, and of the file that holds them.
        "outlier",
        "pile",
        "trend",
        "unused-column",
        "unread-outcomes",
        "unread-modes",
        "unread-pairs",
        "unread-values",
    }
)
# These say what a figure rests on, and leave it fit to sign.
ADVISORY = frozenset(
    {
        "weibull-assumed",
        "few-failures",
        "families-disagree",
        "family-limit",
        "estimated-threshold",
        "separated-trials",
        "one-level",
        "one-test",
        "parts-of-a-batch",
        "handbook-outlier",
        "handbook-method",
        "copula-at-its-end",
        "trivial-bound",
        "credible-bound",
        "no-figure",
    }
)


class Caution(str):
    """One of a result's warnings. It is a `str` that holds the text.

    Attributes
    ----------
    code : str
        Which check it is, such as "family-rejected".
    """

    code: str

    def __new__(cls, code: str, text: str) -> "Caution":
        assert code in WITHHOLDING or code in ADVISORY, code
        caution = super().__new__(cls, text)
        caution.code = code
        return caution

    def __reduce__(self) -> tuple[Any, ...]:
        return Caution, (self.code, str(self))

    @property
    def withholds(self) -> bool:
        """Whether a target is "not shown" to be met while this stands."""
        return self.code in WITHHOLDING

    def reworded(self, text: str) -> "Caution":
        return Caution(self.code, text)


def standing(cautions: Iterable[Caution]) -> list[Caution]:
    """Those that withhold a verdict."""
    return [each for each in cautions if each.withholds]


def as_figures(cautions: Sequence[Caution]) -> dict[str, list[str]]:
    """As JSON has them."""
    return {"warnings": [*map(str, cautions)], "warning_codes": [each.code for each in cautions]}


def verdict(target: float, is_reached: bool | None, cautions: Sequence[Caution]) -> dict[str, Any]:
    """As JSON has it. `meets_target` is None where that is not shown."""
    doubts = [*map(str, standing(cautions))]
    meets = None if is_reached and doubts else is_reached
    return {"target": target, "meets_target": meets, "open_warnings": doubts, "loads": 1}


def warn(cautions: Iterable[Caution], depth: int = 2) -> None:
    """Raise them in Python, at the user's line. That is `depth` calls above the caller."""
    for each in cautions:
        warnings.warn(CheckWarning(each), stacklevel=depth + 2)
