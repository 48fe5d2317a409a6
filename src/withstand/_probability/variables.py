"""Random variables as quadrature sees them, and the interface of a quadrature rule."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._arrays import Array, ArrayPair, Indices, Pair, Values
from .._families.base import Distribution
from .._families.from_form import Law

# A variable is origin + offset. Keeping the two apart saves the digits of a narrow or singular
# law far from zero.
Variable = tuple[float, Law]


@dataclass(frozen=True)
class Points:
    """Nodes of quadrature, at `origin + offset`.

    Line i of `offset` belongs to the integral `row[i]`, and uses the parameters `draw[i]`.
    """

    origin: float
    offset: Array
    row: Indices
    draw: Indices
    support: Pair

    def column(self) -> "Points":
        """The same points with one on each line, to serve as the limits of inner integrals."""
        draw = np.broadcast_to(self.draw, self.offset.shape).reshape(-1, 1)
        offset = self.offset.reshape(-1, 1)
        return Points(self.origin, offset, np.arange(len(draw)), draw, self.support)

    def seen_from(self, origin: float, log_factor: float, in_logs: bool) -> tuple[float, float]:
        """(slope, shift) that turn an offset into exp(log_factor) * point - origin."""
        if in_logs:
            return 1.0, (self.origin - origin) + log_factor
        factor = float(np.exp(log_factor))
        return factor, factor * self.origin - origin


# The integrand: one array of values for each output.
Term = Callable[[Points], Sequence[Values]]


class Rule(Protocol):
    """Expectations over numbered populations."""

    def tails(self, population: int, at: Points, log_factor: float = 0.0) -> ArrayPair:
        """The population's (cdf, sf) at exp(log_factor) times the points."""

    def is_constant(self, population: int) -> bool: ...

    def expect(
        self, population: int, term: Term, limit: Points | None = None, above: bool = True
    ) -> Array:
        """E[term] for each output and draw; with a limit, over the part above or below each."""


def all_have_logs(distributions: Sequence[Distribution]) -> bool:
    return all(member._in_logs() is not None for member in distributions)


def variable_of(distribution: Distribution, in_logs: bool) -> Variable:
    return (distribution._in_logs() if in_logs else None) or distribution._centred()
