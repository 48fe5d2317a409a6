"""The result of `estimate` for a margin."""

from dataclasses import dataclass
from typing import Any

from .._errors import InputError
from .._margins.margin import Margin
from .._report.margin_text import margin_text
from .._report.plotted import Plotted, Statements
from .assessment import Assessment
from .result import Estimate
from .statements import given_sentences, reach_sentence


@dataclass(frozen=True, kw_only=True, repr=False)
class MarginEstimate(Estimate):
    """What `estimate` returns for a margin. It is an `Estimate`, with `fits` by input.

    Use `solve` in place of `load_factor`.

    Attributes
    ----------
    assessment : Assessment
        Of the margin at the fits, with each input's share and the design point.
    uncertainty : dict
        Each sample's share in how unsure the probability is. More specimens help most where that is
        greatest.
    """

    assessment: Assessment
    uncertainty: dict[str, float]
    _margin: Margin

    def load_factor(self, target: float) -> float:
        raise InputError("a margin has no one stress to multiply; use solve on its load")

    def to_dict(self) -> dict[str, Any]:
        """That of an `Estimate`, with `uncertainty`, and the inputs as an `Assessment` has them."""
        inputs, fits = self._margin.inputs, self.fits
        known = {name: repr(self._margin._law(name)) for name in inputs if name not in fits}
        more = {"known": known, "uncertainty": self.uncertainty}
        return super().to_dict() | self.assessment._about_inputs() | more

    def _cautious(self) -> float:
        return self.failure_upper_bound

    def _meets(self, target: float) -> bool:
        return self.failure_upper_bound <= 1 - target

    def _statements(self, populations: list[Plotted]) -> Statements:
        at_the_fits = self.assessment._statements([])
        point = self.assessment.design_point
        reach = [
            reach_sentence(each, point[each.name], bool(each.law.cdf(point[each.name]) < 0.5))
            for each in populations
            if point and each.law
        ]
        model = [*at_the_fits.model, *given_sentences(self._analysis, self._layout)]
        return at_the_fits._replace(model=model, reach=reach)

    def __repr__(self) -> str:
        return margin_text(self.to_dict()).rstrip("\n")
