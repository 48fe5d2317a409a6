"""The result of `assess`."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._cautions import as_figures
from .._families.base import Distribution
from .._files.documents import json_number
from .._margins.assessment import Assessed, beta_of
from .._report.margin_text import ERRORS, margin_text
from .._report.plotted import Origin, Plotted, Statements, moments_of
from .answer import Answer
from .safety_factors import margin_factors
from .statements import definition_sentences

_FIGURES = "failure_probability", "reliability", "mcse", "evaluations", "seed"
# A standard error that missed the precision asked for, and this one too, is not to be trusted.
_TRUSTED = 0.01


@dataclass(frozen=True, kw_only=True, repr=False)
class Assessment(Assessed, Answer):
    """What `assess` returns: the figures of a margin whose inputs are known.

    Attributes
    ----------
    failure_probability, reliability : float
        The simulated probabilities.
    mcse : float
        The standard error of both. It says nothing of whether the inputs' distributions are right.
    evaluations : int
        How often the margin was evaluated.
    seed : int
        The seed of the draws.
    warnings : tuple of Caution
        Read them: they say if the precision was not reached, or no failure was found.
    """

    @classmethod
    def _of(cls, assessed: Assessed) -> "Assessment":
        return cls(**{field.name: getattr(assessed, field.name) for field in fields(assessed)})

    def to_dict(self) -> dict[str, Any]:
        """A dict of plain data for JSON. An infinite beta, mean or SD is None.

        It also has the `margin`, its `correlation` and its `inputs`. Each input has a
        `distribution`, a `mean`, an `sd` and a `design_score`, which is the normal score of its
        value at the design point.
        """
        figures = {name: getattr(self, name) for name in _FIGURES} | {
            "beta": json_number(self.beta)
        }
        return figures | self._about_inputs() | as_figures(self.warnings)

    def _cautious(self) -> float:
        """An upper bound on the failure probability that allows for the simulation's error."""
        measured = self._measured
        if not self._is_within(max(self._precision, _TRUSTED)):
            return 1.0
        # A figure that is too low has a standard error that is too low in proportion.
        room = 1 - ERRORS * measured.error / measured.chance
        return min(self.failure_probability + ERRORS * self.mcse / room, 1.0) if room > 0 else 1.0

    def _meets(self, target: float) -> bool | None:
        """Whether the reliability meets the target, or None if the simulation cannot tell."""
        if self._cautious() <= 1 - target:
            return True
        return False if self.failure_probability - ERRORS * self.mcse > 1 - target else None

    def _about_inputs(self) -> dict[str, Any]:
        margin, point = self._margin, self.design_point
        return {
            "margin": margin._text,
            "inputs": {n: _described(margin._law(n), point.get(n)) for n in margin.inputs},
            "correlation": [[*pair, each] for pair, each in (margin.correlation or {}).items()],
            "importance": self.importance,
            "design_point": dict(point),
        }

    def _statements(self, populations: list[Plotted]) -> Statements:
        model = definition_sentences(map(self._margin._law, self._margin.inputs))
        return Statements(model, safety_factors=margin_factors(self._margin))

    def _origin(self) -> Origin:
        call = f"withstand.assess(margin, precision={self._precision!r}, seed={self.seed})"
        return Origin([], [], f"{call}  # with the margin and inputs above")

    def __repr__(self) -> str:
        return margin_text(self.to_dict()).rstrip("\n")


def _described(law: Distribution, at: float | None) -> dict[str, Any]:
    """`design_score` is the normal score of its value at the design point."""
    if law._is_constant:
        value = float(law._support()[0])
        return {"distribution": None, "mean": value, "sd": 0.0, "design_score": None}
    with np.errstate(all="ignore"):
        score = math.nan if at is None else beta_of(float(law.cdf(at)), float(law.sf(at)))
    mean, sd = moments_of(law)
    return {"distribution": repr(law), "mean": mean, "sd": sd, "design_score": json_number(score)}
