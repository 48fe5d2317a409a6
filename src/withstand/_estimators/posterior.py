"""A posterior, with no Markov chain: as weighted points, or by a rule where one will do."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Indices
from .._formulas.functions import special
from .._formulas.trace import node_of
from .._model.datasets import Datasets, Memo
from .._model.model import Model
from .._model.objective import Objective, traced
from .._model.quantities import Quantity
from .fitting import fit
from .gamma_posterior import GammaRule, Summary, gamma_shapes, known_only
from .importance import ImportanceSample, in_slices, weigh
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
            return summary(data.backend, *self._points.of(quantity))
        shifts = rule.shifts(self.log_rates)
        return (rule.summary if data.is_given else rule.tabulated)(data.backend, summary, shifts)

    @property
    def _draws(self) -> int:
        return _DRAWS if self.data.is_given else study_draws(self.data.model)

    @property
    def _points(self) -> "_Points":
        return self._memo.keep(_Points, lambda: _Points(self.data, self.priors, self._draws))


class _Points:
    """The groups' importance samples together. They are weighed a slice of columns at a time."""

    def __init__(self, data: Datasets, priors: Priors, draws: int) -> None:
        model, self.data, self.draws = data.model, data, draws
        self.samples = [
            ImportanceSample(objective, priors, span.start, len(model.labels), draws)
            for span, objective in Objective.of(data, with_edges=False).groups
        ]
        self.theta = [node for each in self.samples for node in each.theta]
        mapped = model.mapped([*map(traced, self.theta)])
        self.coordinates = [node_of(each) for row in zip(*mapped, strict=True) for each in row]
        self._values = Memo()

    @cached_property
    def mean(self) -> Array:
        count = self.data.columns
        return self._weigh(np.arange(count), np.empty((0, count, self.draws)))

    def of(self, quantity: Quantity) -> tuple[Array, Array]:
        """Its value at each point, and the weights. Only the last quantity's are kept."""
        if quantity not in self._values:
            self._values.clear()
        return self._values.keep(quantity, lambda: self._of(quantity))

    def _of(self, quantity: Quantity) -> tuple[Array, Array]:
        data, draws, means = self.data, self.draws, []
        quantity, shape = quantity if data.is_given else quantity.rough, data.model.truth.shape[:2]
        slices, rows = [*in_slices(np.arange(data.columns), draws)], 1 + len(self.coordinates)
        # The allocator keeps one large block for the next chunk, but would give several back.
        block = np.empty((2 * data.columns + rows * len(slices[0]), draws))
        values, weights, room = np.split(block, [data.columns, 2 * data.columns])
        for columns in slices:
            kept = room[: rows * len(columns)].reshape(rows, -1, draws)
            means.append(self._weigh(columns, kept))
            found = quantity.value(data.backend, kept[1:].reshape(*shape, -1))
            values[columns], weights[columns] = known_only(found.reshape(-1, draws), kept[0])
        # The mean comes with them, and so needs no pass of its own.
        self.mean = np.hstack(means)
        return values, weights

    def _weigh(self, columns: Indices, kept: Array) -> Array:
        outputs = self.theta + (self.coordinates if len(kept) else [])
        return weigh(self.samples, outputs, columns, kept, _USELESS * self.draws)[1:]
