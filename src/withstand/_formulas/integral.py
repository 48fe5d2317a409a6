"""A tail as the integral of its density, where no formula gives it or the formula cancels.

The variable runs over the whole line. From the given point, Lobatto panels march downhill until
nothing is left. They shrink where the density is rough, and grow where it is not. Downhill lies the
smaller tail as a rule, which so has all its digits. _engine/density.pxi is the same in vectors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from .._arrays import Array, Flags, Values, log_one_minus_exp
from .evaluate import evaluate, rounding_errors
from .functions import derivative
from .graph import Node, apply, exp, substitute, symbol

PLACE = symbol("#place")
_NODES, _MOST_PANELS = 24, 300
# Of a panel's last Legendre coefficients. Unless it holds a kink, its error is about their square.
_TOLERANCE = 1e-10


@cache
def panel_rule() -> Array:
    """Rows of nodes on [0, 1], their weights, and the weights of the two last coefficients."""
    legendre = np.polynomial.legendre
    inner = legendre.Legendre.basis(_NODES - 1).deriv()
    roots = inner.roots()
    nodes = np.concatenate([[-1], roots - inner(roots) / inner.deriv()(roots), [1]])
    coefficients = np.linalg.inv(legendre.legvander(nodes, _NODES - 1))
    return np.array([(nodes + 1) / 2, *coefficients[[0, -2, -1]]])


@dataclass(frozen=True, repr=False)
class Integral:
    """A function of a place and of the parameters: the log of the tail on this `side` of it.

    With a `factor`, whose mean over the whole line must be zero, it is the factor's mean over that
    tail instead. The tail's derivatives in the parameters are made of those.
    """

    log_density: Node
    names: tuple[str, ...]
    side: int
    factor: Node | None = None

    def __repr__(self) -> str:
        """The same in every process, as it ranks a node."""
        return repr([each.rank for each in self.integrand] + [self.names, self.side])

    def at(self, place: Node, *parameters: Node) -> Node:
        return apply("integral", place, *(parameters or map(symbol, self.names)), data=self)

    @cached_property
    def integrand(self) -> tuple[Node, ...]:
        return (self.log_density,) if self.factor is None else (self.log_density, self.factor)

    @cached_property
    def shape(self) -> tuple[Node, Node]:
        """The two derivatives that give the first panel its direction and width."""
        slope = derivative(self.log_density, PLACE.data)
        return slope, derivative(slope, PLACE.data)

    def slopes(self, node: Node, *arguments: Node) -> list[Node]:
        def mean(factor: Node | None) -> Node:
            return replace(self, factor=factor).at(*arguments)

        here = dict(zip((PLACE.data, *self.names), arguments, strict=True))
        hazard = self.side * exp(substitute(self.log_density, here) - mean(None))
        scores = [derivative(self.log_density, name) for name in self.names]
        if self.factor is None:
            return [-hazard, *map(mean, scores)]
        return [hazard * (node - substitute(self.factor, here))] + [
            mean(derivative(self.factor, name) + self.factor * score) - node * mean(score)
            for name, score in zip(self.names, scores, strict=True)
        ]

    def __call__(self, place: Values, *parameters: Values) -> Values:
        arrays = np.broadcast_arrays(place, *parameters)
        w, *columns = (np.ravel(each).astype(float) for each in arrays)
        upward, log_mass, mean = self.march(w, columns)
        if (again := log_mass > -0.01).any():
            # Downhill led into the body, past a ripple.
            found = self.march(w[again], [each[again] for each in columns], ~upward[again])
            upward[again], log_mass[again], mean[again] = found
        other = log_one_minus_exp(np.maximum(-log_mass, 0))
        own, opposite = (
            (log_mass, other) if self.factor is None else (mean, -mean * np.exp(log_mass - other))
        )
        return np.where(upward == (self.side > 0), own, opposite).reshape(arrays[0].shape)

    def march(
        self, start: Array, columns: Sequence[Array], upward: Flags | None = None
    ) -> tuple[Flags, Array, Array]:
        """The direction, the log of the mass that way, and the factor's mean over it."""
        values = dict(zip(self.names, columns, strict=True))
        slope, bend = (v + 0 * start for v in evaluate(self.shape, values | {PLACE.data: start}))
        if upward is None:
            upward = np.where(np.isnan(slope), start > 0, slope < 0)
        width = np.nan_to_num(10 / np.sqrt(slope**2 + np.abs(bend)), nan=1, posinf=1)
        width = np.maximum(width, 1e-15 * np.abs(start) + 1e-300)
        # No panel can be smoother than the density's own rounding.
        (rough,) = rounding_errors([self.log_density], values | {PLACE.data: start})[1]
        tolerance = _TOLERANCE + 100 * np.minimum(np.nan_to_num(rough), 1) + 0 * start
        w, top = start.copy(), np.full(len(start), -1e300)
        total, moment = np.zeros((2, len(start)))
        (nodes, weights, *last), left = panel_rule(), np.flatnonzero(np.isfinite(start))
        for _ in range(_MOST_PANELS):
            if not len(left):
                break
            h, step = width[left], np.where(upward[left], 1, -1) * width[left]
            at = {name: each[left, None] for name, each in values.items()}
            at[PLACE.data] = w[left, None] + step[:, None] * nodes
            log_f, *factor = evaluate(self.integrand, at)
            log_f = np.where(log_f < np.inf, log_f, -np.inf) + 0 * at[PLACE.data]
            peak = np.maximum(top[left], log_f.max(axis=1))
            f, shrink = np.exp(log_f - peak[:, None]), np.exp(top[left] - peak)
            mass = total[left] * shrink + h * (f @ weights)
            noise = 1e-15 * (np.abs(peak) + 10 * np.abs(w[left]) / h)
            error = h * (np.abs(f @ last[0]) + np.abs(f @ last[1]))
            good = error <= (tolerance[left] + np.minimum(noise, 1e3)) * mass
            kept = left[good]
            for each in factor:
                gain = h * (np.where(f > 0, f * each, 0) @ weights)
                moment[kept] = (moment[left] * shrink + gain)[good]
            total[kept], top[kept], w[kept] = mass[good], peak[good], (w[left] + step)[good]
            width[left] = np.where(good, 2 * h, h / 3)
            left = left[~(good & (f[:, -1] * h <= 1e-16 * mass))]
        total[left] = np.nan
        return upward, np.log(total) + top, np.where(total == 0, 0, moment / total)
