"""The checks of an estimate's model. They cost more than the estimate, so each waits to be read."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from .._backends.streams import stream_key
from .._methods.names import ML
from .._report.estimate_text import p_text
from .._samples.batches import Batches
from .._samples.designs import RankedSet, Records
from .analysis import Analysis
from .family_checks import check_family
from .fit import Fit
from .goodness import Test, common_shape_test
from .remarks import SEPARATED

# Of good data, about this share gets a warning that it rejects the model, however many samples.
_FALSE_ALARMS = 0.02
# The bound's coverage has been measured from this many failures.
_FEW_FAILURES = 5
_DISAGREEMENT = 100.0


@dataclass(frozen=True)
class Diagnostics:
    """`untested` holds a fit for each sample, in order."""

    analysis: Analysis | None = field(compare=False)
    untested: tuple[Fit, ...]
    cautions: tuple[str, ...] = ()

    @property
    def _sampled(self) -> list[int]:
        samples = self.analysis.samples if self.analysis else ()
        return [number for number, sample in enumerate(samples) if sample is not None]

    @cached_property
    def fits(self) -> tuple[Fit, ...]:
        tested = []
        for fit, number in zip(self.untested, self._sampled, strict=True):
            assert self.analysis is not None
            key = stream_key(self.analysis.seed, "tests", number)
            alone, _ = fit._source or (None, 0)
            is_own = alone is not None and alone.method is ML and len(alone.samples) == 1
            own = alone.fitted.coordinates if alone and is_own else None
            goodness = check_family(self.analysis.populations[number], fit.sample, key, own)
            tested.append(replace(fit, goodness=goodness))
        return tuple(tested)

    @cached_property
    def common_shape_test(self) -> Test | None:
        if self.analysis is None or self.analysis.assumed.dependence:
            return None
        populations = [self.analysis.populations[number] for number in self._sampled]
        has_shapes = all(each.member._naming.shape in each.free for each in populations)
        if (
            len(populations) < 2
            or not has_shapes
            or any(isinstance(fit.sample._design, Batches) for fit in self.untested)
            or len({each.member._kind() for each in populations}) > 1
        ):
            return None
        samples = [fit.sample for fit in self.untested]
        return common_shape_test(
            populations, samples, stream_key(self.analysis.seed, "tests", "shape")
        )

    def warnings(self) -> list[str]:
        return [
            *self.cautions,
            *self._few_failures(),
            *self._limits(),
            *self._thresholds(),
            *self._chosen_levels(),
            *self._rejections(),
            *self._disagreements(),
        ]

    def _few_failures(self) -> list[str]:
        found = []
        for fit in self.untested:
            rows, is_ranked = fit.sample._rows, isinstance(fit.sample._design, Records | RankedSet)
            count = int(rows.failures + rows.below.sum() * (not is_ranked))
            if not count:
                found.append(
                    f"The {fit.name} data have no failure. The bound allows for that. The estimate "
                    "and the fit shown suppose that one was about to happen, and only the shape "
                    "that you gave vouches for them."
                )
            elif count < _FEW_FAILURES:
                found.append(
                    f"The {fit.name} data have only {count} failure{'s' * (count > 1)}: too few to "
                    "check the model, on which the bound then rests entirely."
                )
        return found

    def _limits(self) -> list[str]:
        if self.analysis is None:
            return []
        limits = self.analysis.limits | dict.fromkeys(self.analysis.separated, SEPARATED)
        pairs = zip(self.untested, self._sampled, strict=True)
        return [f"{fit.name}: {limits[number]}" for fit, number in pairs if number in limits]

    def _thresholds(self) -> list[str]:
        populations = self.analysis.populations if self.analysis else ()
        families = {
            each.member._family
            for each in populations
            if len(each.free) > 1 and each.estimates_an_end and not any(each.chart.is_abrupt)
        }
        return [
            f"The {family} family's threshold is estimated, and no method is known to keep its "
            "coverage then: for parts in parallel, 95% bounds held in as few as 92% of simulated "
            "tests. Give the threshold, or compare with a family that has none."
            for family in sorted(families)
        ]

    def _chosen_levels(self) -> list[str]:
        """Levels that are set in advance are nearly always used for several units each."""
        return [
            f"The levels of {fit.name} are taken as set in advance. If each was chosen from the "
            "results before it, the bound's coverage may be as low as 80%. For a staircase, list "
            "the trials in the order that they were run."
            for fit in self.untested
            if fit.sample._is_of_trials and not fit.sample._design
            if fit.sample._rows.below.any() and len(fit.sample) < 2 * len(fit.sample._rows.x)
        ]

    def _rejections(self) -> list[str]:
        assert self.analysis is not None or not self.untested
        threshold = min(max(_FALSE_ALARMS / max(len(self.fits), 1), 0.001), 0.01)
        found = [
            f"The {fit.name} data reject the {fit.family} model (p = {fit.goodness.p_value:.2g}), "
            "so every figure that rests on it may be wrong. Look at the probability plot, and "
            "try another family."
            for fit in self.fits
            if fit.goodness and fit.goodness.p_value <= threshold
        ]
        populations = self.analysis.populations if self.analysis else ()
        is_common = any(each.member._naming.shape in each.labels for each in populations)
        test = self.common_shape_test if is_common else None
        if test and test.p_value <= 0.01:
            found.append(
                f"The data reject a common shape ({p_text(test.p_value)}). Use separate shapes."
            )
        return found

    def _disagreements(self) -> list[str]:
        found = {}
        for fit in self.untested:
            rivals = [
                each
                for each in fit.ranking
                if each.plausible and each.failure_probability is not None
            ]
            worst = max(rivals, key=lambda each: each.failure_probability or 0, default=None)
            if worst and (worst.failure_probability or 0) > _DISAGREEMENT * (
                rivals[0].failure_probability or 0
            ):
                found[fit.ranking] = (
                    f"Families that fit the {fit.name} data disagree: the failure probability is "
                    f"{rivals[0].failure_probability:.2g} if they are {rivals[0].family}, and "
                    f"{worst.failure_probability:.2g} if {worst.family}. The bound holds for both, "
                    "and the estimate only for the first."
                )
        return list(found.values())
