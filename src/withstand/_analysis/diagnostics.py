"""The checks of an estimate's model, and the warnings that they give."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from .._cautions import Caution
from .._data.batches import Batches
from .._data.designs import RankedSet, Records
from .._data.inferred import PassOrFail
from .._model.model import Model
from .._model.populations import Population
from .._options import option
from .._report.estimate_text import p_text
from .analysis import Analysis
from .goodness import Test, check_family, common_shape_test
from .handbook import outlier_cautions
from .remarks import SEPARATED

if TYPE_CHECKING:
    from .fit import Fit

# The chance that data from the right model are said to reject it, shared among all the samples.
_FALSE_ALARMS = 0.015
# The bound's coverage has been measured from this many failures.
_FEW_FAILURES = 5
_DISAGREEMENT = 100.0


@dataclass(frozen=True)
class Diagnostics:
    """`untested` has each sample's fit. The tests are slow, so they run when first asked for."""

    analysis: Analysis = field(compare=False)
    untested: tuple["Fit", ...]
    cautions: tuple[Caution, ...] = ()

    @cached_property
    def _populations(self) -> list[tuple["Fit", Population]]:
        """Each fit, and its population."""
        pairs = zip(self.analysis.model.populations, self.analysis.samples, strict=True)
        sampled = [population for population, sample in pairs if sample]
        return list(zip(self.untested, sampled, strict=False))

    @cached_property
    def fits(self) -> tuple["Fit", ...]:
        tested = []
        for fit, population in self._populations:
            data = self.analysis.data_of(Model((population,)), "tests", population.name)
            tested.append(replace(fit, goodness=fit.goodness or check_family(data, fit.sample)))
        return tuple(tested)

    @cached_property
    def common_shape_test(self) -> Test | None:
        populations = tuple(each for _, each in self._populations)
        if (
            self.analysis.model.dependence
            or len(populations) < 2
            or not all(each.facts.shape in each.free for each in populations)
            or any(isinstance(each.design, Batches) for each in populations)
            or len({each.member._kind() for each in populations}) > 1
        ):
            return None
        return common_shape_test(self.analysis.data_of(Model(populations), "tests", "shape"))

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        by_code = {
            "few-failures": self._few_failures(),
            "family-limit": self._limits(),
            "separated-trials": self._separated(),
            "estimated-threshold": self._thresholds(),
            "adaptive-levels": self._chosen_levels(),
            "family-rejected": self._rejections(),
            "common-shape-rejected": self._unlike_shapes(),
            "families-disagree": self._disagreements(),
        }
        cautions = (Caution(code, text) for code, texts in by_code.items() for text in texts)
        # The test of a family sees only the values within their batches.
        in_batches = [fit.sample._rows.x for fit in self.untested if fit.sample.batches]
        given = *self.analysis.doubts, *self.cautions
        return *given, *dict.fromkeys(cautions), *outlier_cautions(in_batches)

    def _few_failures(self) -> Iterator[str]:
        for fit in self.untested:
            rows, is_ranked = fit.sample._rows, isinstance(fit.sample._design, Records | RankedSet)
            count = int(rows.failures if is_ranked else rows.failures + rows.below.sum())
            if not count:
                yield (
                    f"The {fit.name} data have no failure. The bound allows for that. The estimate "
                    "and the fit shown suppose that one was about to happen, and only the shape "
                    "that you gave vouches for them."
                )
            elif count < _FEW_FAILURES:
                failures = f"{count} failures" if count > 1 else "1 failure"
                yield (
                    f"The {fit.name} data have only {failures}: too few to check the model, on "
                    "which the bound then rests entirely."
                )

    def _limits(self) -> Iterator[str]:
        for fit, population in self._populations:
            remark = self.analysis.limits.get(population.name)
            if remark and population.name not in self.analysis.separated:
                yield f"{fit.name}: {remark}"

    def _separated(self) -> Iterator[str]:
        for fit, population in self._populations:
            if population.name in self.analysis.separated:
                yield f"{fit.name}: {SEPARATED}"

    def _thresholds(self) -> Iterator[str]:
        for _, population in self._populations:
            if len(population.free) > 1 and population.has_a_threshold:
                yield (
                    f"The {population.member._family} family's threshold is estimated, and the "
                    "bound rests heavily on it. Give the threshold, or compare with a family that "
                    "has none."
                )

    def _chosen_levels(self) -> Iterator[str]:
        """Levels that are set in advance are nearly always used for several units each."""
        for fit in self.untested:
            sample, rows = fit.sample, fit.sample._rows
            is_set = isinstance(sample._design, PassOrFail)
            if is_set and rows.below.any() and len(sample) < 2 * len(rows.x):
                yield (
                    f"The levels of {fit.name} are taken as set in advance. If each was chosen "
                    "from the results before it, the bound's coverage may be as low as 80%. For a "
                    "staircase, list the trials in the order that they were run."
                )

    def _rejections(self) -> Iterator[str]:
        threshold = min(max(_FALSE_ALARMS / max(len(self.fits), 1), 0.001), 0.01)
        for fit in self.fits:
            if fit.goodness and fit.goodness.p_value <= threshold:
                rivals = f", the best of {len(fit.ranking)}" if fit.ranking else ""
                yield (
                    f"The {fit.name} data reject the {fit.family} model{rivals} "
                    f"(p = {fit.goodness.p_value:.2g}), so every figure that rests on it may be "
                    "wrong. Look at the probability plot, and try another family, or "
                    f"{option('family', 'nonparametric' if fit.ranking else 'auto')}."
                )

    def _unlike_shapes(self) -> Iterator[str]:
        is_common = any(p.facts.shape in p.labels for _, p in self._populations)
        test = self.common_shape_test if is_common else None
        if test and test.p_value <= 0.01:
            advice = option("shape", "separate")
            yield f"The data reject a common shape ({p_text(test.p_value)}). Use {advice}."

    def _disagreements(self) -> Iterator[str]:
        """Customary families nearly always differ far out, as the table of families shows."""
        fits = {population.name: fit for fit, population in self._populations}
        for fit in (fits[s.names[0]] for s in self.analysis.selections if not s.customary):
            chances = {
                candidate.family: candidate.failure_probability
                for candidate in fit.ranking
                if candidate.plausible and candidate.failure_probability is not None
            }
            if not chances:
                continue
            best, worst = next(iter(chances)), max(chances, key=chances.__getitem__)
            if chances[worst] > _DISAGREEMENT * chances[best]:
                yield (
                    f"Families that fit the {fit.name} data disagree: the failure probability is "
                    f"{chances[best]:.2g} if they are {best}, and {chances[worst]:.2g} if {worst}. "
                    "The bound holds for both, and the estimate only for the first."
                )
