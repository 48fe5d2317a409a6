"""The table that chooses a bound. Nothing else does.

The first row whose condition holds gives the bound, with its label and its cost. A sample for
which that row finds none goes on to the next.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Flags
from .._cautions import Caution
from .._estimators.of_a_rate import OfARate
from .._runtime.sampling import Sampling
from . import exact, theorems
from .base import Bounds, Interval, Problem, from_ml
from .batches import BatchPivot, has_batches
from .calibrated import Calibrated
from .credible import Credible
from .implied import as_implied
from .pivots import Pivotal
from .quantities import Probability, Quantity, sides

Rule = tuple[Callable[[Sampling, Quantity], bool], Interval]


@dataclass(frozen=True)
class ByRules(Interval):
    name: str
    rules: tuple[Rule, ...]
    # For pairs and margins. The other rows' theorems are of independent strengths and stresses.
    of_other_models: tuple[Rule, ...]
    needs_ml: bool = False
    always_answers = True

    def rows_for(self, sampling: Sampling, quantity: Quantity) -> Iterator[Interval]:
        is_a_margin = isinstance(quantity, Probability) and quantity.model.points is not None
        rules = self.of_other_models if sampling.fitting.dependence or is_a_margin else self.rules
        for interval in (each for holds, each in rules if holds(sampling, quantity)):
            yield interval
            if interval.is_final:
                return

    def cost(self, sampling: Sampling, quantity: Quantity) -> int:
        return next(self.rows_for(sampling, quantity)).cost(sampling, quantity)

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        parts = as_implied(problem)
        found = [self._bounds(part.problem, areas) for part in parts]
        if len(parts) == 1 and parts[0].problem.columns == problem.columns:
            return found[0]
        heights, shares = np.zeros((len(areas), problem.columns)), np.zeros(problem.columns)
        for part, own in zip(parts, found, strict=True):
            heights[:, part.columns] += part.shares * problem.quantity.height(own.values)
            shares[part.columns] += part.shares
        label, *others = dict.fromkeys(each.label for each in found or [Bounds(shares, "")])
        label += ", blended with calibrated" * bool(others)
        return Bounds(problem.quantity.at_height(heights / shares), label)

    def _bounds(self, problem: Problem, areas: Array) -> Bounds:
        rows = self.rows_for(problem.sampling, problem.quantity)
        found = next(rows).bounds(problem, areas)
        while problem.by_ml is None and len(missing := np.flatnonzero(np.isnan(found.values[-1]))):
            if (interval := next(rows, None)) is None:
                break
            values, again = found.values, interval.bounds(problem.take(missing), areas)
            values[:, missing], found = again.values, again._replace(values=values)
        return found

    def is_beyond(self, problem: Problem, area: float, value: float) -> Flags:
        """A blend lies between its parts, so it is needed only where they disagree."""
        votes = np.zeros((2, problem.columns), bool)
        for columns, part, _ in as_implied(problem):
            interval = next(self.rows_for(part.sampling, part.quantity))
            verdict = interval.is_beyond(part, area, value)
            votes[:, columns] |= np.array([~verdict, verdict])
        if len(split := np.flatnonzero(votes.all(axis=0))):
            votes[1, split] = super().is_beyond(problem.take(split), area, value)
        return np.asarray(votes[1])


class OfTheMlFit(Interval):
    def cost(self, sampling: Sampling, quantity: Quantity) -> int:
        return AUTO.cost(sampling.by_ml, quantity)

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        assert problem.by_ml is not None
        return from_ml(AUTO, problem.by_ml(), areas)


class NothingKnown(Interval):
    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        caution = Caution(
            "trivial-bound",
            "A strength in which nothing failed may be any amount higher, so these data cannot "
            "show that it stays under the upper stress. The lower bound is therefore 0.",
        )
        values = np.repeat(problem.quantity.limits(areas)[:, None], problem.columns, axis=1)
        return Bounds(values, "trivial, with no failures", is_exact=True, caution=caution)


class CautiousEndOnly(Calibrated):
    """Nothing limits how strong a population without failures may be."""

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        values = np.repeat(problem.quantity.limits(areas)[:, None], problem.columns, axis=1)
        if (own := self._is_cautious(problem, areas)).any():
            values[own] = super().bounds(problem, areas[own]).values
        return Bounds(values, "calibrated likelihood, with no failures")

    def is_beyond(self, problem: Problem, area: float, value: float) -> Flags:
        if self._is_cautious(problem, np.array(area)):
            return super().is_beyond(problem, area, value)
        return np.full(problem.columns, area >= 0.5)

    def _is_cautious(self, problem: Problem, areas: Array) -> Flags:
        assert isinstance(problem.quantity, Probability)
        return np.asarray((sides(areas) > 0) == problem.quantity.model.failure)


def _has_a_posterior(sampling: Sampling, quantity: Quantity) -> bool:
    return sampling.methods[0]._has_posterior and isinstance(quantity, Probability)


def _has_its_own_pivot(sampling: Sampling, quantity: Quantity) -> bool:
    is_of_rates = all(group.has_only_a_rate for group in sampling.fitting.groups)
    is_of_rates &= isinstance(sampling.methods[0], OfARate)
    return is_of_rates and theorems.has_one_pivot(sampling, quantity)


def _is_not_ml(sampling: Sampling, quantity: Quantity) -> bool:
    return sampling.methods[0]._kind != "ml"


_OF_OTHER_METHODS: tuple[Rule, ...] = (
    (_has_a_posterior, Credible("credible")),
    (_has_its_own_pivot, Pivotal()),
    (_is_not_ml, OfTheMlFit()),
)
_OF_COUNTS: tuple[Rule, ...] = (
    (theorems.has_no_failure_in_a_window, NothingKnown()),
    (theorems.all_survived, exact.NoFailures()),
    (theorems.has_no_failure, CautiousEndOnly()),
)
_EXACT: tuple[Rule, ...] = (
    (theorems.is_one_count, exact.Binomial()),
    (theorems.is_one_rate, exact.OneRate()),
    (theorems.is_a_ratio_of_rates, exact.TwoRates()),
    (theorems.is_a_normal_mean, exact.NormalMean()),
    (theorems.is_a_normal_spread, exact.NormalSpread()),
    (theorems.is_a_normal_quantile, exact.ToleranceLimit()),
    (theorems.is_a_normal_distance, exact.DistanceInSigmas()),
    (theorems.has_one_pivot, Pivotal()),
)
_ALL_ELSE: Rule = (lambda sampling, quantity: True, Calibrated())
_OF_BATCHES: Rule = (has_batches, BatchPivot())
_OF_OTHER_MODELS: tuple[Rule, ...] = (
    (_is_not_ml, OfTheMlFit()),
    _OF_BATCHES,
    (theorems.has_normal_differences, exact.NormalDifferences()),
    _ALL_ELSE,
)

AUTO = ByRules(
    "auto", (*_OF_OTHER_METHODS, _OF_BATCHES, *_OF_COUNTS, *_EXACT, _ALL_ELSE), _OF_OTHER_MODELS
)
CALIBRATED = ByRules("calibrated", (*_OF_COUNTS, _ALL_ELSE), (_ALL_ELSE,), needs_ml=True)
