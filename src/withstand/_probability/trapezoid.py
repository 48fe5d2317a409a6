"""The trapezoid rule: fast quadrature for one system under thousands of sets of parameters.

Each integration variable is written as a function of a standard exponential
t = exp(u - exp(-u)). The integrand then dies double-exponentially at both ends of u, and the
trapezoid rule squares its error each time the step is halved. _engine/quadrature.pxi is the same
rule in vectors.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, ArrayPair, Indices, Values
from .._families.base import Distribution
from .._systems.layout import Layout
from .variables import Points, Term, Variable, all_have_logs, variable_of

# The first step suits laws of similar widths. The last resolves one that is 8,000 times narrower.
FIRST_STEP = 0.25
MOST_HALVINGS = 13
# The relative change allowed at the last halving. The error left is about its square.
TOLERANCE, ROUGH_TOLERANCE = 1e-6, 7e-3
# This keeps each temporary array to 2 MB.
_POINTS_AT_ONCE = 2**18

# A place to split integrals: a population, and 0 for the start of its support, 1 for the end, or
# CENTRE for the point where its cumulative hazard is one.
Cut = tuple[int, int]
CENTRE = 2


def node_range(depth: float) -> tuple[int, int]:
    """The first and last multiple of FIRST_STEP, so that the tails left out are exp(-depth)."""
    reach = np.log(depth) / FIRST_STEP
    return -int(np.ceil(reach)), int(np.ceil(reach + 0.1))


def negligible(depth: float) -> float:
    """An absolute change too small to matter."""
    return math.exp(8 - depth)


class TrapezoidRule:
    """The rule for many draws of parameters. `coordinates` is (coordinate, population, draw)."""

    def __init__(
        self,
        families: Sequence[Distribution],
        coordinates: Array,
        depth: float,
        least_halvings: int,
        most_halvings: int = MOST_HALVINGS,
        tolerance: float = TOLERANCE,
    ) -> None:
        self.families, self.coordinates = families, coordinates
        self.in_logs, self.depth = all_have_logs(families), depth
        self.least_halvings, self.most_halvings = least_halvings, most_halvings
        self.tolerance = tolerance
        self._cuts: list[tuple[int, Array]] = []

    def cut_at(self, cuts: Sequence[Cut], layout: Layout) -> None:
        """Split the integrals over the other populations at these places."""
        draws = np.arange(self.coordinates.shape[2])[:, None]
        for population, side in cuts:
            origin, law = self._variable(population, draws)
            middle = np.array(-np.expm1(-1.0)), np.array(np.exp(-1.0))
            place = origin + (law._quantile(*middle) if side == CENTRE else law._support()[side])
            for j in range(layout.spares + 1 if layout.log_factor else 1):
                shift = -j * layout.log_factor
                moved = place + shift if self.in_logs else place * np.exp(shift)
                self._cuts.append((population, moved + np.zeros(draws.shape)))

    def is_constant(self, population: int) -> bool:
        return self.families[population]._is_constant

    def tails(self, population: int, at: Points, log_factor: float = 0.0) -> ArrayPair:
        origin, law = self._variable(population, at.draw)
        slope, shift = at.seen_from(origin, log_factor, self.in_logs)
        return law._tails(slope * at.offset + shift)

    def expect(
        self, population: int, term: Term, limit: Points | None = None, above: bool = True
    ) -> Array:
        """As `Rule.expect`. A draw whose integral does not converge gives NaN."""
        draw = np.arange(self.coordinates.shape[2])[:, None] if limit is None else limit.draw
        start, end = np.full(draw.shape, -np.inf), np.full(draw.shape, np.inf)
        if limit is not None:
            (start if above else end)[:] = limit.origin + limit.offset
        origin, law = self._variable(population, draw)
        if self.is_constant(population):
            at = Points(
                origin, law._support()[0] + 0.0 * draw, np.arange(len(draw)), draw, law._support()
            )
            mass = 1.0 if limit is None else self.tails(population, limit)[above]
            return np.asarray((np.array(term(at)) * mass)[:, :, 0])
        cuts = [
            np.clip(place[draw[:, 0]], start, end)
            for owner, place in self._cuts
            if owner != population
        ]
        if not cuts:
            if limit is None:
                return self._piece(population, term, draw)
            cdf, sf = self.tails(population, limit)
            chances = (cdf, sf, 0 * sf) if above else (0 * cdf, cdf, sf)
            return self._piece(population, term, draw, chances)
        total: Values = 0.0
        for low, high in pairwise(np.sort([start, *cuts, end], axis=0)):
            (before, rest), (upto, after) = law._tails(low - origin), law._tails(high - origin)
            mass = np.maximum(np.where(upto < rest, upto - before, rest - after), 0)
            if mass.any() or np.ndim(total) == 0:
                piece = self._piece(population, term, draw, (before, mass, after), (low, high))
                total = total + np.where(mass[:, 0] > 0, piece, 0)
        return np.asarray(total)

    def _piece(
        self,
        population: int,
        term: Term,
        draw: Indices,
        chances: tuple[Array, Array, Array] | None = None,
        ends: ArrayPair | None = None,
    ) -> Array:
        """The integral over one piece of the range, or without `chances` over all of it.

        `chances` are the probabilities below, within and above the piece, and `ends` its limits.
        """
        first, last = node_range(self.depth)

        def weighted_sum(u: NDArray[np.floating], rows: Indices) -> Array:
            t = np.exp(u - np.exp(-u))
            weight = t * (1 + np.exp(-u)) * np.exp(-t)
            sums = []
            for row in np.array_split(
                rows, min(len(rows), 1 + len(rows) * len(u) // _POINTS_AT_ONCE)
            ):
                cdf, sf, mass = -np.expm1(-t), np.exp(-t), np.ones((1, 1))
                if self.families[population]._rate_transform.falls:
                    # So that t is rate * T(x), as in the engine.
                    cdf, sf = sf, cdf
                if chances is not None:
                    before, mass, after = (column[row] for column in chances)
                    cdf, sf = mass * cdf + before, mass * sf + after
                origin, law = self._variable(population, draw[row])
                offset = law._quantile(np.maximum(cdf, 1e-300), np.maximum(sf, 1e-300))
                offset = offset + np.zeros((len(row), 1))
                if ends is not None:
                    # Rounding must not carry a node across a step.
                    low, high = (np.clip(column[row], -1e308, 1e308) for column in ends)
                    blur = [
                        4e-16 * (np.abs(column) + abs(origin)) + 1e-300 for column in (low, high)
                    ]
                    offset = np.clip(offset, low - origin + blur[0], high - origin - blur[1])
                values = np.array(term(Points(origin, offset, row, draw[row], law._support())))
                sums.append((values * weight).sum(axis=-1) * mass[:, 0])
            return np.concatenate(sums, axis=1)

        rows, step = np.arange(len(draw)), FIRST_STEP
        total = step * weighted_sum(step * np.arange(first, last + 1), rows)
        for halving in range(self.most_halvings):
            midpoints = first * FIRST_STEP + step * (np.arange((last - first) << halving) + 0.5)
            step /= 2
            finer = total[:, rows] / 2 + step * weighted_sum(midpoints, rows)
            change = np.abs(finer - total[:, rows])
            total[:, rows] = finer
            if halving + 1 >= self.least_halvings:
                rows = rows[(change > self.tolerance * finer + negligible(self.depth)).any(axis=0)]
            if not len(rows):
                break
        total[:, rows] = np.nan
        return total

    def _variable(self, population: int, draw: Indices) -> Variable:
        member = self.families[population]._at(self.coordinates[:, population][:, draw])
        return variable_of(member, self.in_logs)
