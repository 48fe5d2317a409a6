"""The posterior where only rates are unknown, and each has a gamma posterior of a fixed shape.

A quantity of one rate, or of the ratio of two, then depends on one variable with a known law, and
the data only shift its logarithm. A rule over that variable replaces the points. In a study, any
summary is one function of the shift, so it is tabulated once and interpolated.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._arrays import Array, Indices
from .._formulas.functions import special
from .._model.model import Model
from .._model.quantities import OfOnePopulation, Quantity
from .._runtime.backend import Backend
from .polynomials import chebyshev
from .priors import Priors, conjugate_priors

# From a quantity's values (column, point) and their weights, to results (result, column).
Summary = Callable[[Backend, Array, Array], Array]
# The rule's nodes are evenly spaced normal scores, out to this.
_REACH = 8.0
# A piece of a table is one standard deviation wide, but at most this. It is trusted if its last
# coefficient is this share of its slope.
_WIDEST, _SMOOTH = 0.25, 2e-3
# Keeps each array of a slice to 1 MB.
_POINTS_AT_ONCE = 2**17


@dataclass(frozen=True)
class GammaRule:
    """The variable is the rate at the first of these rows of theta, over any at the second."""

    model: Model
    quantity: Quantity
    places: tuple[int, ...]
    shapes: tuple[float, ...]
    draws: int

    @classmethod
    def of(cls, model: Model, priors: Priors, quantity: Quantity, draws: int) -> "GammaRule | None":
        if not (shapes := gamma_shapes(model, priors)):
            return None
        places = tuple(range(len(shapes)))
        if isinstance(quantity, OfOnePopulation):
            asked = model.populations[quantity.number]
            places = tuple(place for place in places if model.sampled[place] is asked)
        are_two = len(model.populations) == len(model.sampled) == 2
        if len(places) != 1 and not (are_two and quantity.rests_on_a_ratio):
            return None
        return cls(model, quantity, places, tuple(shapes[place] for place in places), draws)

    def shifts(self, log_rates: Array) -> Array:
        """Of the variable's logarithm, from the logarithms of the posteriors' rates."""
        first, *others = (log_rates[place] for place in self.places)
        return np.asarray(sum(others) - first)

    def summary(self, backend: Backend, summary: Summary, shifts: Array) -> Array:
        (nodes, weights), parts = _rule(self.shapes, self.draws), []
        for part in in_slices(np.arange(len(shifts)), self.draws):
            theta = np.zeros((len(self.model.labels), len(part) * self.draws))
            theta[self.places[0]] = (shifts[part, None] + nodes).ravel()
            values = self.quantity.value(backend, self.model.coordinates(theta))
            values = filled(values.reshape(len(part), -1), weights)
            parts.append(summary(backend, values, weights))
        return np.hstack(parts)

    def tabulated(self, backend: Backend, summary: Summary, shifts: Array) -> Array:
        places = shifts / self.width
        known = places[np.isfinite(places)]
        first, last = (round(known.min()), round(known.max())) if len(known) else (0, 0)
        pieces = np.array([_piece(self, backend, summary, n) for n in range(first, last + 1)])
        out = np.empty((pieces.shape[1], len(shifts)))
        backend.run(out.size, 1, backend.engine.look_up, pieces, first, places, out)
        if len(rough := np.flatnonzero(np.isnan(out).any(axis=0))):
            out[:, rough] = self.summary(backend, summary, shifts[rough])
        return out

    @property
    def width(self) -> float:
        return min(math.sqrt(sum(1 / shape for shape in self.shapes)), _WIDEST)


def gamma_shapes(model: Model, priors: Priors) -> list[float]:
    """Of each rate's posterior, or none if they are not all gamma, with shapes known beforehand."""
    if not (model.is_by_order and model.has_only_rates):
        return []
    pairs = zip(conjugate_priors(model, priors), model.designs, strict=True)
    shapes = [prior[0] + design._failures for prior, design in pairs if prior]
    return shapes if len(shapes) == len(model.sampled) else []


def in_slices(columns: Indices, draws: int) -> Iterator[Indices]:
    step = max(_POINTS_AT_ONCE // draws, 1)
    return (columns[start : start + step] for start in range(0, len(columns), step))


def filled(values: Array, weights: Array) -> Array:
    """Far points that have no value take the heaviest one's, if they weigh next to nothing."""
    if (is_unknown := np.isnan(values)).any():
        is_slight = (is_unknown * weights).sum(axis=1) < 1e-5 * weights.sum(axis=1)
        usual = np.take_along_axis(values, weights.argmax(axis=1)[:, None], axis=1)
        return np.where(is_unknown & is_slight[:, None], usual, values)
    return values


@lru_cache(maxsize=32)
def _rule(shapes: tuple[float, ...], count: int) -> tuple[Array, Array]:
    """Nodes and weights for the log of a standard gamma variable, or of the ratio of two."""
    scores, scipy = np.linspace(-_REACH, _REACH, count), special()
    tails = scipy.ndtr(scores[: count // 2])
    if len(shapes) == 1:
        low, high = np.log([scipy.gammaincinv(*shapes, tails), scipy.gammainccinv(*shapes, tails)])
    else:
        low = scipy.logit(scipy.betaincinv(*shapes, tails))
        high = -scipy.logit(scipy.betaincinv(*shapes[::-1], tails))
    return np.concatenate([low, high[::-1]]), np.exp(-0.5 * scores * scores)[None]


@lru_cache(maxsize=1024)
def _piece(rule: GammaRule, backend: Backend, summary: Summary, middle: int) -> Array:
    """(result, power), or NaN where it is not trusted."""
    nodes, to_powers = chebyshev(6)
    values = rule.summary(backend, summary, (middle + nodes / 2) * rule.width)
    powers = np.einsum("rn,np->rp", values, to_powers)
    return np.where(np.abs(powers[:, -1:]) <= _SMOOTH * np.abs(powers[:, 1:2]), powers, np.nan)
