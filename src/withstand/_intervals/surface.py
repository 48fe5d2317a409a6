"""The likelihood as bound searches use it: its maximum, its limits, and a quantity on it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._arrays import Array, Indices
from .._data.rows import Rows
from .._estimators.maximise import OF_RESAMPLES, TO_A_SHOULDER, Strategy
from .._estimators.optimised import ML
from .._estimators.start import Starts
from .._model.linked import linked
from .._model.objective import Objective
from .._model.populations import Population
from .._model.quantities import Quantity
from .._runtime.stages import Climbed, Goal, Iterate, LinkedQuantity


def _has_other_peaks(population: Population) -> bool:
    """Whether a peak that is low at the fit may be the highest at a bound.

    With an estimated end of the support the likelihood is unbounded, so only the fit's peak counts.
    """
    is_one_peak = population.form.is_unimodal or population.estimates_an_end
    return len(population.free) > 1 and not is_one_peak


class Likelihood(Objective):
    def coordinates(self, at: Array, which: Indices) -> Array:
        return self.model.coordinates(self.theta(at, which))

    @cached_property
    def _goals(self) -> list[Goal]:
        parts = (part for _, part in self.groups)
        return [Strategy.to(p, OF_RESAMPLES, ML._modality(p.model), True).goal for p in parts]

    @property
    def has_limits(self) -> bool:
        return any(goal.leaves_ridges and not goal.is_local for goal in self._goals)

    @property
    def has_other_peaks(self) -> bool:
        return any(map(_has_other_peaks, self.model.sampled))

    @property
    def non_quadratic(self) -> tuple[int, ...]:
        """The populations whose likelihood may be far from a parabola, even with many values."""
        return self._with_a_spread(lambda p, _: _has_other_peaks(p) or p.sampling._is_truncated)

    @property
    def only_counted(self) -> tuple[int, ...]:
        """The populations whose spread rests on passes and failures alone, so may be anything."""
        return self._with_a_spread(lambda _, rows: not rows.seen.any())

    def _with_a_spread(self, holds: Callable[[Population, Rows], bool]) -> tuple[int, ...]:
        pairs = zip(self.model.sampled, self.samples, strict=True)
        return tuple(
            self.model.numbers[p.name] for p, rows in pairs if len(p.free) > 1 and holds(p, rows)
        )

    def top(self, at: Array, which: Indices) -> Climbed:
        """Maximise from `at`. A sample with no maximum all but reaches its least upper bound."""
        ends = []
        for (span, part), goal in zip(self.groups, self._goals, strict=True):
            # Where a support's end is estimated, a walk would leave the hill for an unbounded rise.
            goal = OF_RESAMPLES if goal.is_local else goal
            ends.append(self.backend.climb(part.terms, part.scales, at[None, span], which, goal))
        points, values, outcomes = zip(*ends, strict=True)
        return Climbed(np.vstack(points), np.asarray(sum(values)), np.max(outcomes, axis=0))

    def off_the_flat(self, at: Array, which: Indices) -> Array:
        """Move each point at a limit of its family back to where the likelihood has a slope.

        A search could never leave the limit, and its bound would hold in that limit alone.
        """
        at = at.copy()
        for (span, part), goal in zip(self.groups, self._goals, strict=True):
            if goal.leaves_ridges:
                search = part.terms, part.scales, at[None, span], which, TO_A_SHOULDER
                at[span] = self.backend.climb(*search).at
        return at

    def guessed(self, at: Array, which: Indices) -> Array:
        """With a first guess from the data, for each group that may have several peaks."""
        at = at.copy()
        for span, part in self.groups:
            if part.has_other_peaks and not self.model.dependence:
                at[span] = Starts(part, which).crude
        return at

    def unfolded(self, start: Iterate) -> Iterate:
        at = self.off_the_folds(start.at)
        return start if at is start.at else start.moved_to(at, (at != start.at).any(axis=0))

    def linked(self, quantity: Quantity) -> LinkedQuantity:
        return linked(self.backend, self.model, quantity, self.links, self.edges)
