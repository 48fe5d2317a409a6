"""An objective near the maximum likelihood fit, in coordinates that suit an optimiser."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from .._arrays import Array
from .._errors import AccuracyError
from .._families.base import Distribution
from .._samples.sample import Sample
from .group import Group, log_likelihood

Objective = Callable[[Distribution, Sample], float]
_STEP = 1e-4


def sample_log_likelihood(distribution: Distribution, sample: Sample) -> float:
    return float(log_likelihood(distribution, *sample._sorted))


class Surface:
    """The sum of an objective over samples, as a function of z.

    z = 0 is the given fit, and z is scaled so that the log-likelihood falls as |z|^2 / 2. Each
    population is moved by a shift and a log steepness, both linear in z.
    """

    def __init__(
        self, groups: Sequence[Group], fitted: Sequence[Distribution], objective: Objective
    ) -> None:
        self._samples = [sample for group in groups for sample in group.samples]
        self._fitted, self._objective = fitted, objective
        self._term = lru_cache(8 * len(fitted))(self._compute_term)
        count = len(fitted)
        # moves[population, shift or log steepness, parameter]
        moves = np.zeros((count, 2, count + sum(not g.family.shape_is_known for g in groups)))
        moves[range(count), 0, range(count)] = 1
        first, parameter = 0, count
        for group in groups:
            if not group.family.shape_is_known:
                moves[first : first + len(group.samples), 1, parameter] = 1
                parameter += 1
            first += len(group.samples)
        information = sum(move.T @ self._information(p) @ move for p, move in enumerate(moves))
        try:
            self._moves = moves @ np.linalg.inv(np.linalg.cholesky(information)).T
        except np.linalg.LinAlgError:
            raise AccuracyError("the likelihood is too flat or too rough at its maximum") from None
        self.size = moves.shape[2]

    def coordinates(self, z: Array) -> Array:
        """Positions and shapes, (2, population, point), for a column of z for each point."""
        moved = [
            each._moved(*each._coordinates(), shift, np.exp(log_steepness))
            for each, (shift, log_steepness) in zip(self._fitted, self._moves @ z, strict=True)
        ]
        return np.array(moved).transpose(1, 0, 2)

    def value(self, z: Array) -> float:
        return sum(self._term(p, *move) for p, move in enumerate(self._moves @ z))

    def gradient(self, z: Array) -> Array:
        total = np.zeros(self.size)
        for p, (moves, at) in enumerate(zip(self._moves, self._moves @ z, strict=True)):
            for axis, move in enumerate(moves):
                if move.any():
                    step = _STEP * np.linalg.norm(move) * np.eye(2)[axis]
                    rise = self._term(p, *(at + step)) - self._term(p, *(at - step))
                    total += move * rise / (2 * step[axis])
        return total

    def _member(self, population: int, shift: float, log_steepness: float) -> Distribution:
        each = self._fitted[population]
        return each._at(*each._moved(*each._coordinates(), shift, np.exp(log_steepness)))

    def _compute_term(self, population: int, shift: float, log_steepness: float) -> float:
        member = self._member(population, shift, log_steepness)
        value = self._objective(member, self._samples[population])
        # A wall, so that a line search backs away from parameters that overflow.
        return value if value > -1e100 else -1e100

    def _information(self, population: int) -> Array:
        sample = self._samples[population]
        h = 0.01 / np.sqrt(sample._seen)
        steps = (-h, 0.0, h)
        f = np.array(
            [
                [sample_log_likelihood(self._member(population, a, b), sample) for b in steps]
                for a in steps
            ]
        )
        cross = (f[2, 2] - f[2, 0] - f[0, 2] + f[0, 0]) / 4
        along = f[0, 1] + f[2, 1] - 2 * f[1, 1], f[1, 0] + f[1, 2] - 2 * f[1, 1]
        return np.asarray(-np.array([[along[0], cross], [cross, along[1]]]) / h**2)
