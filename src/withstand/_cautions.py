"""Warnings about a result. Each has a code, and this table says which codes withhold a verdict."""

from typing import Any

# While one of these stands, a target is never called met.
WITHHOLDING = frozenset(
    {
        # Of the model.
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
        "few-failures",
        "families-disagree",
        "family-limit",
        "separated-trials",
        "one-level",
        "one-test",
        "parts-of-a-batch",
        "few-batches",
        "copula-at-its-end",
        "trivial-bound",
        "credible-bound",
        "no-figure",
    }
)


class Caution(str):
    """The text of a warning, with its `code`."""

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
