"""`estimate` for a margin with samples among its inputs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _limits
from .._arrays import Array
from .._cautions import Caution
from .._data.sample import Sample
from .._errors import InputError
from .._estimators.names import ML
from .._families.base import Distribution
from .._files.files import PathLike
from .._formulas.functions import special
from .._intervals.base import Bounds, Interval, tail_areas
from .._intervals.quantities import Probability, sides
from .._intervals.rules import AUTO
from .._intervals.surface import Likelihood
from .._intervals.surroundings import surroundings
from .._margins.anchors import Anchored, NoSuchCase, check_sampled, layout_of
from .._margins.assessment import Assessed, assessed
from .._margins.margin import Margin
from .._model.assumptions import is_nonparametric
from .._model.model import Fitting
from .._report.margin_text import margin_text
from .._report.plotted import Origin
from .._report.progress import activity
from .analysis import Analysis, backend, fit_work, given_work
from .assessment import Assessment
from .diagnostics import Diagnostics
from .figures import cautions_of, figures_of
from .fit import fits_of
from .fittable import check_failures, informative
from .margin_statements import given_sentences, reach_sentences
from .result import Estimate
from .settings import Settings

# Relative standard errors. The estimate's is well under its bound's own noise, and a rival
# family's figure is only shown to two digits.
_PRECISION, _OF_A_RIVAL = 0.005, 0.03
_NO_ESTIMATE = Caution(
    "no-figure",
    "At the best fit the rarer event was never found, so its estimate is given as 0. The bound "
    "rests on other fits that the data allow.",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class MarginEstimate(Estimate):
    """`assessment` is of the margin at the fits, with each input's share and the design point.

    `uncertainty` has each sample's share in how unsure the probability is. More specimens help
    most where that is greatest.
    """

    assessment: Assessment
    uncertainty: dict[str, float]
    _margin: Margin

    def load_factor(self, target: float) -> float:
        raise InputError("a margin has no one stress to multiply; use solve on its load")

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. `inputs` describes each input, and a sample by its fit."""
        inputs, fits = self._margin.inputs, self.fits
        known = {name: repr(self._margin._law(name)) for name in inputs if name not in fits}
        more = {"known": known, "uncertainty": self.uncertainty}
        return super().to_dict() | self.assessment._about_inputs() | more

    def plot(self, path: PathLike | None = None) -> Any:
        """A matplotlib Figure: the shares, the design point, and probability plots."""
        return self._picture({}, path)

    def _cautious(self) -> float:
        return self.failure_upper_bound

    def _meets(self, target: float) -> bool:
        return self.failure_upper_bound <= 1 - target

    def _picture(self, more: Mapping[str, Any], path: PathLike | None) -> Any:
        from .._report.margin_plot import plot_margin

        return plot_margin(self.to_dict() | dict(more), self._plotted(), path)

    def _page(self, origin: Origin, more: Mapping[str, Any]) -> str:
        from .._report.margin_page import margin_page

        result, samples = self.to_dict() | dict(more), self._plotted()
        model = [*self.assessment._definitions(), *given_sentences(self._diagnostics.analysis)]
        return margin_page(result, samples, model, reach_sentences(result, samples), origin)

    def _repr_html_(self) -> str:
        from .._report.margin_page import margin_fragment

        return margin_fragment(self.to_dict())

    def __repr__(self) -> str:
        return margin_text(self.to_dict()).rstrip("\n")


@dataclass(frozen=True, eq=False)
class _MarginChance:
    """What an analysis is asked: the failure probability or, if not `failure`, the reliability."""

    margin: Margin
    analysis: Analysis
    failure: bool
    tick: Callable[[], None]
    _anchored: dict[Fitting, Anchored] = field(default_factory=dict)

    def __call__(self, fitting: Fitting, members: Sequence[Distribution]) -> Probability:
        return Probability(self.anchored(fitting).model())

    def uncertainty(self) -> dict[str, float]:
        """In the best families or, if nothing fails in those, in the first where something does."""
        best = Fitting(self.analysis.populations)
        fitting = best if best in self._anchored else next(iter(self._anchored), best)
        return self.anchored(fitting).uncertainty()

    def anchored(self, fitting: Fitting) -> Anchored:
        if fitting not in self._anchored:
            work = given_work(fitting.populations, self.analysis.samples)
            around = surroundings(
                Likelihood(work.stages, fitting, work.samples), fit_work(work, ML)[0].coordinates
            )
            given = work.stages, self.analysis.seed, self.failure, self.tick
            self._anchored[fitting] = Anchored(self.margin, fitting, around, *given)  # type: ignore[arg-type]
        return self._anchored[fitting]


def fitted_inputs(margin: Margin, settings: Settings) -> Analysis:
    method = settings.method
    if not (samples := margin._samples):
        raise InputError("no input is a sample, so there is nothing to estimate; use assess")
    if is_nonparametric(settings.family):
        raise InputError('a margin needs a family for each sample, and "nonparametric" has none')
    if not method._takes_pairs or getattr(method, "of", None) == "reliability":
        raise InputError(f"method {method._name!r} is not for a margin; use 'ml'")
    _check_distinct(samples)
    layout = layout_of(sorted(samples))
    given = [samples[name] for name in layout.names]
    analysis = settings.analysis(layout, given, [None] * len(given))
    if (count := sum(c.customary > 0 for c in analysis.assumed.contests)) > _limits.UNNAMED_INPUTS:
        raise InputError(
            f"a margin may have {_limits.UNNAMED_INPUTS} samples with no family named, and this "
            f"has {count}. Name the families of those that matter least"
        )
    for each, sample in zip(analysis.populations, filter(None, analysis.samples), strict=True):
        if not each.free:
            raise InputError(f"every parameter of {each.name} is known; give it as a distribution")
        check_failures(each, informative(each, sample._rows))
    check_sampled(margin, Fitting(analysis.populations))
    return analysis.with_fit()


def _check_distinct(samples: Mapping[str, Sample]) -> None:
    first: dict[object, str] = {}
    for name, sample in samples.items():
        if first.setdefault(sample._test, name) != name:
            raise InputError(
                f"{first[sample._test]} and {name} have the same sample. One test would count as "
                "two, and the bound would be too hopeful. Use one input for both if they are one "
                "quantity, or else give each its own specimens"
            )


def _at_the_fits(margin: Margin, analysis: Analysis, members: Sequence[Distribution]) -> Margin:
    return margin._with({p.name: x for p, x in zip(analysis.populations, members, strict=True)})


def failure_bounds(margin: Margin, analysis: Analysis, level: float) -> Bounds:
    """The one-sided bound on failure for the samples' error alone, which is enough for a search."""
    with activity() as tick:
        chance = _MarginChance(margin, analysis, True, tick)
        try:
            found = analysis.bounds(chance, AUTO, level, np.array([level]), tick)
        except NoSuchCase:
            return Bounds(np.zeros(1), "no failure was found")
    return found._replace(values=np.nan_to_num(found.values, nan=1))


def _with_simulation_error(bounds: Array, areas: Array, best: Assessed) -> Array:
    """Of the rarer event. The samples' error and the simulation's add as squares, in logs.

    The bounds come from other points than the estimate, so where the samples hardly matter one
    could otherwise lie on its wrong side.
    """
    if not (chance := best._rarer):
        return bounds
    of_samples = np.maximum(sides(areas) * np.log(bounds / chance), 0)
    of_simulation = special().ndtri(areas) * best.mcse / chance
    widened = chance * np.exp(sides(areas) * np.hypot(of_samples, of_simulation))
    return np.asarray(np.minimum(widened, 1))


def margin_estimate(
    margin: Margin, analysis: Analysis, interval: Interval, level: float
) -> Estimate:
    seed, names = analysis.seed, [each.name for each in analysis.populations]
    with activity() as tick, np.errstate(all="ignore"):

        def assessed_at(members: Sequence[Distribution], precision: float) -> Assessed:
            return assessed(
                _at_the_fits(margin, analysis, members), backend(), precision, seed, tick
            )

        best = assessed_at(analysis.members, _PRECISION)
        works, fails = best.reliability, best.failure_probability
        chance = _MarginChance(margin, analysis, fails < works, tick)
        areas = tail_areas(level, fails < works)
        found = analysis.bounds(chance, interval, level, areas, tick)
        bounds = _with_simulation_error(found.values, areas, best)
        uncertainty = chance.uncertainty()
        by_family = [_with_simulation_error(each, areas[-1:], best) for each in found.by_family]
        fits = fits_of(
            analysis,
            lambda choice: (
                assessed_at(analysis.members_with(choice), _OF_A_RIVAL).failure_probability
            ),
            [each if fails < works else 1 - each for each in by_family],
        )
    # The bound has failures of its own, found under other fits.
    of_the_fit = (_NO_ESTIMATE if c.code == "nothing-found" else c for c in best.warnings)
    cautions = *of_the_fit, *analysis.cautions, *cautions_of(found, interval)
    return MarginEstimate(
        **figures_of(works, fails, bounds),
        level=level,
        interval_method=found.label,
        seed=seed,
        credible=False,
        assessment=Assessment._of(best),
        uncertainty=uncertainty,
        _margin=margin,
        _layout=layout_of(names),
        _numbers=tuple(range(len(names))),
        _samples=analysis.samples,
        _known=(None,) * len(names),
        _diagnostics=Diagnostics(analysis, tuple(fits), cautions),
        _interval=interval.name,
    )
