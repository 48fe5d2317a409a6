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
from .._estimators.optimised import ML
from .._model.quantities import Probability, sides
from . import exact, theorems
from .base import Bounds, Case, Interval, Problem, from_ml
from .batches import BatchPivot, has_batches
from .calibrated import Calibrated
from .credible import Credible
from .implied import as_implied
from .pivots import Pivotal

Rule = tuple[Callable[[Case], bool], Interval]


@dataclass(frozen=True)
class ByRules(Interval):
    name: str
    rules: tuple[Rule, ...]
    needs_ml: bool = False
    always_answers = True

    def __reduce__(self) -> str:
        """By its name in this module, since its rules are functions."""
        return self.name.upper()

    def rows_for(self, case: Case) -> Iterator[Interval]:
        for interval in (each for holds, each in self.rules if holds(case)):
            yield interval
            if interval.is_final:
                return

    def cost(self, case: Case) -> int:
        return next(self.rows_for(case)).cost(case)

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        parts = as_implied(problem)
        by_part = [self._bounds(part.problem, areas) for part in parts]
        if len(parts) == 1 and parts[0].problem.columns == problem.columns:
            return by_part[0]
        etas, shares = np.zeros((len(areas), problem.columns)), np.zeros(problem.columns)
        for part, bounds in zip(parts, by_part, strict=True):
            etas[:, part.columns] += part.shares * problem.quantity.link(bounds.values)
            shares[part.columns] += part.shares
        label, *others = dict.fromkeys(each.label for each in by_part or [Bounds(shares, "")])
        if others:
            label += ", blended with calibrated"
        return Bounds(problem.quantity.inverse_link(etas / shares), label)

    def _bounds(self, problem: Problem, areas: Array) -> Bounds:
        rows = self.rows_for(problem.case)
        bounds = next(rows).bounds(problem, areas)
        while problem.method is ML and len(missing := np.flatnonzero(np.isnan(bounds.values[-1]))):
            if (interval := next(rows, None)) is None:
                break
            values, again = bounds.values, interval.bounds(problem.take(missing), areas)
            values[:, missing], bounds = again.values, again._replace(values=values)
        return bounds

    def is_beyond(self, problem: Problem, area: float, value: float) -> Flags:
        """A blend lies between its parts, so it is needed only where they disagree."""
        votes = np.zeros((2, problem.columns), bool)
        for columns, part, _ in as_implied(problem):
            interval = next(self.rows_for(part.case))
            verdict = interval.is_beyond(part, area, value)
            votes[:, columns] |= np.array([~verdict, verdict])
        if len(split := np.flatnonzero(votes.all(axis=0))):
            votes[1, split] = super().is_beyond(problem.take(split), area, value)
        return np.asarray(votes[1])


class OfTheMlFit(Interval):
    def cost(self, case: Case) -> int:
        return AUTO.cost(case._replace(method=ML))

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        return from_ml(AUTO, problem, areas)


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
        if (is_cautious := self._is_cautious(problem, areas)).any():
            values[is_cautious] = super().bounds(problem, areas[is_cautious]).values
        return Bounds(values, "calibrated likelihood, with no failures")

    def is_beyond(self, problem: Problem, area: float, value: float) -> Flags:
        if self._is_cautious(problem, np.array(area)):
            return super().is_beyond(problem, area, value)
        return np.full(problem.columns, area >= 0.5)

    def _is_cautious(self, problem: Problem, areas: Array) -> Flags:
        assert isinstance(problem.quantity, Probability)
        return np.asarray((sides(areas) > 0) == problem.quantity.event.failure)


def _has_a_posterior(case: Case) -> bool:
    return case.method._has_posterior and isinstance(case.quantity, Probability)


def _has_its_own_pivot(case: Case) -> bool:
    is_of_rates = isinstance(case.method, OfARate) and case.model.has_only_rates
    return is_of_rates and theorems.has_one_pivot(case)


def _if_direct(*rules: Rule) -> tuple[Rule, ...]:
    """Rows whose theorems hold for no pairs and no margin."""

    def guarded(holds: Callable[[Case], bool]) -> Callable[[Case], bool]:
        return lambda case: case.is_direct and holds(case)

    return tuple((guarded(holds), interval) for holds, interval in rules)


_OF_OTHER_METHODS = (
    (_has_a_posterior, Credible("credible")),
    *_if_direct((_has_its_own_pivot, Pivotal())),
    (lambda case: case.method is not ML, OfTheMlFit()),
)
_OF_COUNTS = _if_direct(
    (theorems.has_no_failure_in_a_window, NothingKnown()),
    (theorems.all_survived, exact.NoFailures()),
    (theorems.has_no_failure, CautiousEndOnly()),
)
_EXACT = (
    (theorems.has_normal_differences, exact.NormalDifferences()),
    *_if_direct(
        (theorems.is_one_count, exact.Binomial()),
        (theorems.is_one_rate, exact.OneRate()),
        (theorems.is_a_ratio_of_rates, exact.TwoRates()),
        (theorems.is_a_normal_mean, exact.NormalMean()),
        (theorems.is_a_normal_spread, exact.NormalSpread()),
        (theorems.is_a_normal_quantile, exact.ToleranceLimit()),
        (theorems.is_a_normal_distance, exact.DistanceInSigmas()),
        (theorems.has_one_pivot, Pivotal()),
    ),
)
_OF_BATCHES, _ALL_ELSE = (has_batches, BatchPivot()), (lambda case: True, Calibrated())
AUTO = ByRules("auto", (*_OF_OTHER_METHODS, _OF_BATCHES, *_OF_COUNTS, *_EXACT, _ALL_ELSE))
CALIBRATED = ByRules("calibrated", (*_OF_COUNTS, _ALL_ELSE), needs_ml=True)
