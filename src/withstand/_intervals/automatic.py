"""Choosing among the intervals, without a jump where the choice changes.

A test that stopped at a failure and one that stopped a moment later have all but the same
likelihood, yet differ in design. So a sample that is near a test by order gets that test's bound,
one that is far gets its own, and between them the two are blended.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, Flags
from .._backends.sampling import Sampling
from .._methods.of_a_rate import OfARate
from .._samples.inferred import distance_from_order, nearest_by_order
from .._systems.coherent import Coherent
from .base import Bounds, Interval, Problem
from .calibrated import Calibrated
from .exact import exact_interval
from .pivots import Pivotal, pivot_kind
from .profile import ProfileLikelihood
from .quantities import Probability

# In expected failures.
_NEAR, _FAR = 0.02, 0.3
# With more samples the profile is too slow, and the hopeful end is left open.
_MOST_PROFILED = 12


@dataclass(frozen=True)
class Blended(Interval):
    """ "calibrated", or "auto": exact where that exists, then pivotal, then calibrated."""

    name: str

    def refusal(self, sampling: Sampling) -> str | None:
        method = sampling.methods[0]
        has_rates = all(
            each.member._rising is not None for each in sampling.fitting.populations if each.free
        )
        if method._kind == "ml" or (
            self.name == "auto"
            and isinstance(method, OfARate)
            and has_rates
            and pivot_kind(sampling)
        ):
            return None
        return "it rests on the likelihood, and so is for the method 'ml'"

    def cost(self, sampling: Sampling) -> int:
        return (Pivotal() if self.name == "auto" and pivot_kind(sampling) else Calibrated()).cost(
            sampling
        )

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        parts = list(self._parts(problem))
        if len(parts) == 1 and parts[0][1].columns == problem.columns:
            return self._bounds(parts[0][1], areas)
        heights, labels = np.zeros((len(areas), problem.columns)), []
        for columns, part, share in parts:
            values, label = self._bounds(part, areas)
            heights[:, columns] += np.where(share > 0, share * problem.quantity.height(values), 0)
            labels.append(label)
        label = labels[0] if len(set(labels)) == 1 else f"{labels[0]}, blended with calibrated"
        return Bounds(problem.quantity.at_height(heights), label)

    def is_beyond(self, problem: Problem, area: float, value: float) -> Flags:
        """A blend lies between its parts, so it is needed only where they disagree."""
        votes = np.zeros((2, problem.columns), bool)
        for columns, part, share in self._parts(problem):
            verdict = self._choice(part).is_beyond(part, area, value)
            votes[:, columns] |= (share > 0) & np.array([~verdict, verdict])
        for column in np.flatnonzero(votes.all(axis=0)).tolist():
            votes[1, column] = super().is_beyond(problem.column(column), area, value)[0]
        return np.asarray(votes[1])

    def _choice(self, problem: Problem) -> Interval:
        if self.name == "auto":
            if exact := exact_interval(problem):
                return exact
            kind = pivot_kind(problem.sampling)
            if kind and problem.method._kind != "ml":
                return Pivotal()
            # Where pivots are only rough, as Chen's are, they held 92% of the time.
            if kind == "exact" and not _is_fitted_apart(problem):
                return Pivotal()
            if kind == "exact" and not _is_redundant(problem):
                return Summed()
        return Calibrated()

    def _bounds(self, problem: Problem, areas: Array) -> Bounds:
        chosen = self._choice(problem)
        found = chosen.bounds(problem, areas)
        if (
            np.isnan(found.values).any()
            and chosen.name == "pivotal"
            and problem.first is None
            and problem.method._kind == "ml"
        ):
            return Calibrated().bounds(problem, areas)
        return found

    def _parts(self, problem: Problem) -> Iterator[tuple[slice, Problem, Array]]:
        """Columns, the problem that they are treated as, and the share that its bounds get."""
        nearness = np.zeros(problem.columns)
        if not problem.sampling.is_by_order:
            for column in range(problem.columns):
                one, nearness[column] = _by_order(problem.column(column))
                if nearness[column]:
                    yield slice(column, column + 1), one, nearness[column : column + 1]
        if (nearness < 1).any():
            yield slice(None), problem, 1 - nearness


def _is_fitted_apart(problem: Problem) -> bool:
    """Whether components have samples of their own, with unknown shapes. Their pivots are skewed,
    which no longer cancels once they are combined."""
    fitting = problem.sampling.fitting
    if not isinstance(problem.quantity, Probability):
        return False
    units = {
        tuple(n for n in unit if n in fitting.estimated)
        for unit in problem.quantity.model.layout.units
    }
    return len(units) > 1 and any(len(each.free) > 1 for each in fitting.populations)


def _is_redundant(problem: Problem) -> bool:
    """Chances are then multiplied, and pivots held 85% of the time for three in parallel."""
    assert isinstance(problem.quantity, Probability)
    system = problem.quantity.model.layout.system
    return isinstance(system, Coherent) and not system._is_series


class Summed(Pivotal):
    """Where chances of failure add up, pivots overstate the sum. The cautious end is then safe, but
    the hopeful one can miss more often than not, so the profile likelihood widens it."""

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        assert isinstance(problem.quantity, Probability)
        (values, label), failure = super().bounds(problem, areas), problem.quantity.model.failure
        hopeful = areas < 0.5 if failure else areas > 0.5
        if hopeful.any():
            limit = float(not failure)
            wider = np.array(limit)
            if len(problem.sampling.fitting.groups) <= _MOST_PROFILED:
                found = ProfileLikelihood().bounds(problem, areas[hopeful]).values
                wider = np.where(np.isnan(found), limit, found)
            values[hopeful] = (np.minimum if failure else np.maximum)(values[hopeful], wider)
        return Bounds(values, label + ", with its hopeful end widened")


def _by_order(problem: Problem) -> tuple[Problem, float]:
    """One sample's nearest test by order, and how near that is, from 0 to 1."""
    designs, distance = list(problem.sampling.designs), 0.0
    for number, (design, rows) in enumerate(zip(designs, problem.samples(), strict=True)):
        if design is not None and rows is not None and not design._is_by_order:
            fit = problem.sampling.fitting.populations[number].member._at(
                problem.coordinates[:, number, 0]
            )
            at_high = None if rows.high is None else -fit._log_tails(rows.high)[1]
            distance += distance_from_order(rows, -fit._log_tails(rows.x)[1], at_high)
            designs[number] = nearest_by_order(rows) if distance < _FAR else None
            if designs[number] is None:
                return problem, 0.0
    nearness = min((_FAR - distance) / (_FAR - _NEAR), 1.0)
    return replace(problem, sampling=replace(problem.sampling, designs=tuple(designs))), nearness
