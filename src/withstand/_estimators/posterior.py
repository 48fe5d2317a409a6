"""A posterior, with no Markov chain: as weighted points, or by a rule where one will do."""

import math
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from .._arrays import Array, Indices
from .._formulas.functions import special
from .._model.datasets import Datasets, Memo
from .._model.model import Model
from .._model.objective import Objective
from .._model.quantities import Probability, Quantity
from .fitting import fit
from .gamma_posterior import GammaRule, Summary, filled, gamma_shapes, in_slices
from .importance import ImportanceSample, surface_over
from .optimised import ML
from .priors import Priors, conjugate_priors, updated_log_rate

# A study pays for its points in every replication, and given data only once.
STUDY_DRAWS, _DRAWS = 1024, 2**16
# With a smaller effective share of its points, a posterior is given up.
_USELESS = 0.02


def study_draws(model: Model) -> int:
    return STUDY_DRAWS * (4 if max(len(each.free) for each in model.sampled) > 2 else 1)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Of each data set, or of those in `columns`. Results are NaN for one that has none."""

    data: Datasets
    priors: Priors
    # Of each rate's gamma posterior, if `gamma_shapes` gives their shapes.
    log_rates: Array | None
    columns: Indices | slice = field(default_factory=lambda: slice(None))
    _memo: Memo = field(default_factory=Memo)

    @classmethod
    def of(cls, data: Datasets, model: Model, priors: Priors) -> "Posterior":
        """`model` is that of the data, in the parameters that label the priors."""
        log_rates = None
        if gamma_shapes(model, priors):
            # The fit gives each total on test without storing a sample.
            fitted = model.theta_from(data.model, fit(data, ML).theta)
            parts = zip(conjugate_priors(model, priors), model.designs, fitted, strict=True)
            log_rates = np.array(
                [updated_log_rate(p, np.log(d._failures) - row) for p, d, row in parts if p]
            )
        # The data's caches will hold this, so it must not hold them.
        return cls(replace(data, model=model, fits=Memo(), scratch=Memo()), priors, log_rates)

    def take(self, columns: Indices) -> "Posterior":
        return replace(self, columns=np.arange(self.data.columns)[self.columns][columns])

    @property
    def mean(self) -> Array:
        """Of theta."""
        if self.log_rates is None:
            return self._points.mean[:, self.columns]
        shapes = gamma_shapes(self.data.model, self.priors)
        return np.asarray(special().digamma(shapes)[:, None] - self.log_rates[:, self.columns])

    def summary(self, quantity: Quantity, summary: Summary) -> Array:
        """(result, column). It is kept, since losses with one prior have the same intervals."""
        found = self._memo.keep((quantity, summary), lambda: self._summary(quantity, summary))
        return found[:, self.columns].copy()

    @np.errstate(all="ignore")
    def _summary(self, quantity: Quantity, summary: Summary) -> Array:
        data = self.data
        rule = GammaRule.of(data.model, self.priors, quantity, self._draws)
        if rule is None or self.log_rates is None:
            return summary(data.backend, self._points.values(quantity), self._points.weights)
        shifts = rule.shifts(self.log_rates)
        return (rule.summary if data.is_given else rule.tabulated)(data.backend, summary, shifts)

    @property
    def _draws(self) -> int:
        return _DRAWS if self.data.is_given else study_draws(self.data.model)

    @property
    def _points(self) -> "_Points":
        return self._memo.keep(_Points, lambda: _Points(self.data, self.priors, self._draws))


class _Points:
    """The groups' importance samples together."""

    def __init__(self, data: Datasets, priors: Priors, draws: int) -> None:
        self.data, self.draws, self._values = data, draws, Memo()
        self.samples = [
            ImportanceSample(objective, priors, span.start, len(data.model.labels), draws)
            for span, objective in Objective.of(data, with_edges=False).groups
        ]
        self.rates = tuple(each.first + place for each in self.samples for place in each.rates)
        self.mean = np.vstack([each.mean for each in self.samples])
        self.weights = reduce(np.multiply, (each.points[0] for each in self.samples))
        is_useless = ~np.greater(math.prod(each.share for each in self.samples), _USELESS)
        self.mean[:, is_useless], self.weights[is_useless] = np.nan, 0

    def values(self, quantity: Quantity) -> Array:
        """(column, point). Only the last quantity's are kept."""
        if quantity not in self._values:
            self._values.clear()
        return self._values.keep(quantity, lambda: self._of(quantity))

    def _of(self, quantity: Quantity) -> Array:
        data, weights, columns = self.data, self.weights, np.arange(self.data.columns)
        # Among more points than a study has, a surface's error would be the greater.
        if self.draws > study_draws(data.model) or not isinstance(quantity, Probability):
            values = np.empty(weights.shape)
        else:
            quantity = quantity.rough
            surface = surface_over(len(self.mean), self.rates, self.draws)
            first = self._exactly(quantity, self._theta(columns, surface.nodes))
            values, is_close = surface.fitted(data.backend, first, weights)
            columns = columns[~is_close]
        for part in in_slices(columns, self.draws):
            # A point of no weight may lie anywhere, and would only slow the quadrature.
            theta = np.where(weights[part] > 0, self._theta(part, self.draws), np.nan)
            values[part] = filled(self._exactly(quantity, theta), weights[part])
        return values

    def _theta(self, columns: Indices, count: int) -> Array:
        return np.vstack([each.theta(columns, count) for each in self.samples])

    def _exactly(self, quantity: Quantity, theta: Array) -> Array:
        coordinates = self.data.model.coordinates(theta.reshape(len(theta), -1))
        return quantity.value(self.data.backend, coordinates).reshape(theta.shape[1:])
