"""The quick quadrature rule, for one system under thousands of sets of parameters.

Each integration variable is written as a function of a standard exponential
t = exp(u - exp(-u)). The integrand then dies double-exponentially at both ends of u, and the
trapezoid rule squares its error each time the step is halved. _engine/quadrature.pxi is the same
rule in vectors.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Array, Indices, Pair, Values
from .._families.base import Distribution
from .._systems.layout import Layout
from .variables import Points, Term, Variable, all_have_logs, variable_of

FIRST_STEP = 0.25
MOST_HALVINGS = 13
# The change at the last halving. The error left is about its square.
TOLERANCE = 1e-6
_POINTS_AT_ONCE = 2**18


def node_range(depth: float) -> tuple[int, int]:
    """The first and last multiple of FIRST_STEP, so that the tails left out are exp(-depth)."""
    reach = np.log(depth) / FIRST_STEP
    return -int(np.ceil(reach)), int(np.ceil(reach + 0.1))


def negligible(depth: float) -> float:
    """An absolute change too small to matter."""
    return math.exp(8 - depth)


def least_halvings(layout: Layout, widths: Sequence[float]) -> int:
    """A window between narrow stresses could otherwise fall between two nodes, unseen."""
    ratio = max(widths) / min(widths) if layout.upper else 1.0
    return int(min(max(math.log2(ratio) - 2, 1), MOST_HALVINGS))


class TrapezoidRule:
    """`positions` and `shapes` have a row for each population and a column for each draw."""

    def __init__(
        self,
        families: Sequence[Distribution],
        positions: Array,
        shapes: Array,
        depth: float,
        least_halvings: int,
    ) -> None:
        self.families, self.positions, self.shapes = families, positions, shapes
        self.in_logs, self.depth = all_have_logs(families), depth
        self.least_halvings = least_halvings

    def tails(self, population: int, at: Points, log_factor: float = 0.0) -> Pair:
        origin, law = self._variable(population, at.draw)
        slope, shift = at.seen_from(origin, log_factor, self.in_logs)
        return law._tails(slope * at.offset + shift)

    def expect(
        self, population: int, term: Term, limit: Points | None = None, above: bool = True
    ) -> Array:
        """A draw that does not settle comes out as NaN."""
        draw = np.arange(self.positions.shape[1])[:, None] if limit is None else limit.draw
        region: Values = None if limit is None else self.tails(population, limit)
        first, last = node_range(self.depth)

        def weighted_sum(u: Values, rows: Indices) -> Array:
            t = np.exp(u - np.exp(-u))
            weight = t * (1 + np.exp(-u)) * np.exp(-t)
            sums = []
            for row in np.array_split(
                rows, min(len(rows), 1 + len(rows) * len(u) // _POINTS_AT_ONCE)
            ):
                cdf, sf, mass = -np.expm1(-t), np.exp(-t), np.ones((1, 1))
                if not getattr(self.families[population], "rising", True):
                    # So that t is rate * T(x), as in the engine.
                    cdf, sf = sf, cdf
                if region is not None:
                    below, beyond = region[0][row], region[1][row]
                    mass = beyond if above else below
                    cdf, sf = mass * cdf + above * below, mass * sf + (not above) * beyond
                origin, law = self._variable(population, draw[row])
                offset = law._quantile(np.maximum(cdf, 1e-300), np.maximum(sf, 1e-300))
                values = np.array(term(Points(origin, offset, row, draw[row], law._support())))
                sums.append((values * weight).sum(axis=-1) * mass[:, 0])
            return np.concatenate(sums, axis=1)

        rows, step = np.arange(len(draw)), FIRST_STEP
        total = step * weighted_sum(step * np.arange(first, last + 1), rows)
        for halving in range(MOST_HALVINGS):
            midpoints = first * FIRST_STEP + step * (np.arange((last - first) << halving) + 0.5)
            step /= 2
            finer = total[:, rows] / 2 + step * weighted_sum(midpoints, rows)
            change = np.abs(finer - total[:, rows])
            total[:, rows] = finer
            if halving + 1 >= self.least_halvings:
                rows = rows[(change > TOLERANCE * finer + negligible(self.depth)).any(axis=0)]
            if not len(rows):
                break
        total[:, rows] = np.nan
        return total

    def _variable(self, population: int, draw: Indices) -> Variable:
        position, shape = self.positions[population, draw], self.shapes[population, draw]
        return variable_of(self.families[population]._at(position, shape), self.in_logs)
