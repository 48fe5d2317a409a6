"""The posterior where only rates are unknown, and each has a gamma posterior of a fixed shape.

A quantity of one rate, or of the ratio of two, then depends on one variable with a known law, and
the data only shift its logarithm. A rule over that variable replaces the points. In a study, any
summary is one function of the shift, so it is tabulated once and interpolated.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._arrays import Array
from .._formulas.functions import special
from .._model.model import Model
from .._model.quantities import OfOnePopulation, Probability, Quantity
from .._runtime.backend import Backend
from .importance import in_slices
from .priors import Priors, conjugate_priors

# From a quantity's values (column, point) and their weights, to results (result, column).
Summary = Callable[[Backend, Array, Array], Array]
# The rule's nodes are evenly spaced normal scores, out to this.
_REACH = 8.0
# A table is made in blocks of this many cubic pieces. Each is a quarter of a standard deviation
# wide, but at most this. It is trusted if its fourth difference is this share of its first.
_PIECES, _WIDEST, _SMOOTH = 16, 1 / 16, 0.02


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
        if len(places) != 1 and not _is_of_a_ratio(model, quantity):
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
            parts.append(summary(backend, *known_only(values.reshape(len(part), -1), weights)))
        return np.hstack(parts)

    def tabulated(self, backend: Backend, summary: Summary, shifts: Array) -> Array:
        places = shifts / self._step
        known = places[np.isfinite(places)]
        if not len(known):
            return self.summary(backend, summary, shifts)
        first, last = (math.floor(each) // _PIECES for each in (known.min(), known.max()))
        pieces = np.vstack([_pieces(self, backend, summary, n) for n in range(first, last + 1)])
        out = np.empty((pieces.shape[1], len(shifts)))
        backend.run(out.size, 1, backend.engine.cubic_pieces, pieces, first * _PIECES, places, out)
        if len(rough := np.flatnonzero(np.isnan(out).any(axis=0))):
            out[:, rough] = self.summary(backend, summary, shifts[rough])
        return out

    @property
    def _step(self) -> float:
        return min(math.sqrt(sum(1 / shape for shape in self.shapes)) / 4, _WIDEST)


def gamma_shapes(model: Model, priors: Priors) -> list[float]:
    """Of each rate's posterior, or none if they are not all gamma, with shapes known beforehand."""
    if not (model.is_by_order and model.has_only_rates):
        return []
    pairs = zip(conjugate_priors(model, priors), model.designs, strict=True)
    shapes = [prior[0] + design._failures for prior, design in pairs if prior]
    return shapes if len(shapes) == len(model.sampled) else []


def known_only(values: Array, weights: Array) -> tuple[Array, Array]:
    """Far points that quadrature cannot reach are dropped, if they weigh next to nothing."""
    if (is_unknown := np.isnan(values)).any():
        is_slight = np.where(is_unknown, weights, 0).sum(axis=1) < 1e-5 * weights.sum(axis=1)
        weights = np.where(is_unknown & is_slight[:, None], 0, weights)
    return values, weights


def _is_of_a_ratio(model: Model, quantity: Quantity) -> bool:
    if not isinstance(quantity, Probability) or quantity.event.points:
        return False
    event, are_two = quantity.loaded_event, len(model.populations) == len(model.sampled) == 2
    return are_two and (event.is_closed or event.is_free_of_transform)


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
def _pieces(rule: GammaRule, backend: Backend, summary: Summary, block: int) -> Array:
    """(piece, result, power): cubics through four values each, or NaN where not trusted."""
    shifts = (block * _PIECES + np.arange(-2, _PIECES + 3, dtype=np.float64)) * rule._step
    values = rule.summary(backend, summary, shifts).T
    first, second, third, fourth = (np.diff(values, order, axis=0) for order in range(1, 5))
    first, second, third = first[2:-2], second[1:-2], third[1:-1]
    powers = values[2:-3], first - second / 2 - third / 6, second / 2, third / 6
    is_smooth = np.maximum(np.abs(fourth[:-1]), np.abs(fourth[1:])) <= _SMOOTH * np.abs(first)
    return np.ascontiguousarray(np.where(is_smooth[:, :, None], np.stack(powers, axis=2), np.nan))
