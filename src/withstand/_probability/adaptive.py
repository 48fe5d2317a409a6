"""Adaptive quadrature: the accurate rule behind `reliability` and `failure_probability`.

It integrates over probability, not over x, so the unit, heavy tails and infinite densities of the
integration variable do not matter. The coordinate w runs over the real line, and the tail beyond w
has probability exp(-|w|) / 2. Each panel uses the Clenshaw-Curtis rule, whose nodes include the
panel's ends, so a step in the integrand cannot go unseen between two panels.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from .._arrays import Array, ArrayPair, Indices, Values
from .._errors import AccuracyError
from .variables import Points, Term, Variable

# exp(-700) is near the least normal double.
DEEPEST = 700.0
_ORDER = 24
_PANEL_TOLERANCE = 2e-12
_TOTAL_TOLERANCE = 5e-9
_MOST_PANELS = 20_000
_PANELS_AT_ONCE = 8192
# The edges of the first panels, in |w|.
_EDGES = np.array([0, 1, 3, 8, 18, 36, 70, 130, 250, 450, DEEPEST])
# The values of w at which other variables' quantiles are checked for an abrupt change.
_LANDMARKS = np.array([-230, -27, -6, -1, 0, 1, 6, 27, 230.0])
_ROUNDING = 4 * np.finfo(float).eps


@cache
def _panel_rule() -> tuple[Array, Array, Array]:
    """Nodes on [-1, 1], weights, and the map to the last Chebyshev coefficients."""
    nodes = np.cos(np.pi * np.arange(_ORDER, -1, -1) / _ORDER)
    coefficients = np.asarray(
        np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, _ORDER)), float
    )
    even = np.arange(0, _ORDER + 1, 2)
    return nodes, 2 / (1 - even**2) @ coefficients[even], coefficients[-4:].T


def _tails_at(w: Array) -> ArrayPair:
    tail = 0.5 * np.exp(-np.abs(w))
    return np.where(w < 0, tail, 1 - tail), np.where(w < 0, 1 - tail, tail)


def _coordinate(cdf: Values, sf: Values) -> Array:
    """The w that has these tails: the inverse of `_tails_at`."""
    return np.where(cdf < sf, np.log(2 * cdf), -np.log(2 * sf))


class AdaptiveRule:
    """Adaptive quadrature that ignores tails with a probability below exp(-depth).

    It computes every integral twice, as two draws: with each point moved down by its rounding
    error, and moved up. A large difference means that doubles cannot tell the variables apart.
    """

    def __init__(self, variables: Sequence[Variable], in_logs: bool, depth: float) -> None:
        self.variables, self.in_logs, self.depth = variables, in_logs, depth
        self._edges = cache(self._find_edges)

    def tails(self, population: int, at: Points, log_factor: float = 0.0) -> ArrayPair:
        origin, law = self.variables[population]
        slope, shift = at.seen_from(origin, log_factor, self.in_logs)
        x = np.clip(slope * at.offset + shift, -np.finfo(float).max, np.finfo(float).max)
        blur = _ROUNDING * np.abs(x) + _ROUNDING * abs(shift) + np.finfo(float).tiny
        low, high = (slope * end + shift for end in at.support)
        return law._tails(np.clip(x + (2 * at.draw - 1) * blur, low, high))

    def is_constant(self, population: int) -> bool:
        low, high = self.variables[population][1]._support()
        return bool(low == high)

    def expect(
        self, population: int, term: Term, limit: Points | None = None, above: bool = True
    ) -> Array:
        draw = np.arange(2)[:, None] if limit is None else limit.draw
        row, low, high = self._first_panels(population, len(draw), limit, above)
        most = _MOST_PANELS + 4 * len(row)
        total: Values = 0.0
        error: Values = 0.0

        def by_row(values: Array) -> Array:
            return np.array([np.bincount(row, output, len(draw)) for output in values])

        while len(row):
            if len(row) > most:
                raise _rough()
            value, doubt = self._panels(population, term, row, draw, low, high)
            allowed = _PANEL_TOLERANCE * (total + by_row(value)) + np.exp(-self.depth)
            split = (doubt > allowed[:, row]).any(axis=0) & (high - low > 1e-13)
            total, error = total + by_row(value * ~split), error + by_row(doubt * ~split)
            middle = (low[split] + high[split]) / 2
            row = np.tile(row[split], 2)
            low, high = np.concatenate([low[split], middle]), np.concatenate([middle, high[split]])
        if limit is None and (error > _TOTAL_TOLERANCE * total + 1e3 * np.exp(-self.depth)).any():
            raise _rough()
        return np.asarray(total)

    def _first_panels(
        self, population: int, rows: int, limit: Points | None, above: bool
    ) -> tuple[Indices, Array, Array]:
        """The starting panels: the integral that each belongs to, and its two edges in w."""
        edges = np.tile(self._edges(population), (rows, 1))
        if limit is not None:
            bound = np.clip(_coordinate(*self.tails(population, limit)), -self.depth, self.depth)
            edges = np.maximum(edges, bound) if above else np.minimum(edges, bound)
        wanted = np.diff(edges) > 0
        # Keep one panel, so that even an empty integral returns the right number of outputs.
        wanted[0, 0] = True
        row, panel = np.nonzero(wanted)
        return row, edges[row, panel], edges[row, panel + 1]

    def _panels(
        self, population: int, term: Term, row: Indices, draw: Indices, low: Array, high: Array
    ) -> ArrayPair:
        """Each panel's integral and error estimate."""
        nodes, weights, last_coefficients = _panel_rule()
        origin, law = self.variables[population]
        values, doubts = [], []
        for start in range(0, len(row), _PANELS_AT_ONCE):
            part = slice(start, start + _PANELS_AT_ONCE)
            # Inner integrals have most of their panels in common.
            distinct, which = np.unique(low[part] + 1j * high[part], return_inverse=True)
            half = (distinct.imag - distinct.real)[:, None] / 2
            cdf, sf = _tails_at(distinct.real[:, None] + half * (1 + nodes))
            offset = law._quantile(cdf, sf)[which]
            points = Points(origin, offset, row[part], draw[row[part]], law._support())
            integrand = np.array(term(points)) * (np.minimum(cdf, sf) * half)[which]
            if not np.isfinite(integrand).all():
                raise AccuracyError("a distribution gave NaN as a probability or a quantile")
            values.append(integrand @ weights)
            doubts.append(np.abs(integrand @ last_coefficients).max(axis=-1))
        return np.concatenate(values, axis=1), np.concatenate(doubts, axis=1)

    def _find_edges(self, population: int) -> Array:
        """Standard edges, plus those where another variable ends or changes abruptly."""
        integrated_origin, integrated = self.variables[population]
        landmarks = _LANDMARKS[np.abs(_LANDMARKS) < self.depth]
        abrupt = []
        for origin, law in self.variables:
            if law is not integrated:
                low, high = law._support()
                offsets = np.array([low, *law._quantile(*_tails_at(landmarks)), high])
                w = _coordinate(*integrated._tails(offsets + (origin - integrated_origin)))
                close = np.abs(np.diff(w[1:-1])) < 0.05
                abrupt += [w[0], w[-1], *w[1:-2][close], *w[2:-1][close]]
        extra = np.unique([w for w in abrupt if abs(w) < self.depth])
        standard = np.minimum(_EDGES, self.depth)
        return np.unique([*standard, *-standard, *extra[:: 1 + len(extra) // 100]])


def _rough() -> AccuracyError:
    return AccuracyError(
        "the integral does not settle to a relative error of 1e-8: a distribution is too rough, "
        "too noisy or too narrow for double precision"
    )
