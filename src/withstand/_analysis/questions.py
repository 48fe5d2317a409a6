"""What a procedure estimates. A Question builds its Quantity for whichever families are fitted."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._arrays import Array
from .._data.batches import Batches
from .._errors import InputError
from .._estimators.base import Method
from .._estimators.fitting import fit_or_refuse
from .._estimators.optimised import ML
from .._families.base import Distribution
from .._formulas.functions import special
from .._intervals.surface import Likelihood
from .._margins.anchors import POINTS, Anchored, Surroundings
from .._margins.assessment import Assessed, assessed
from .._margins.margin import Margin
from .._model.datasets import Datasets, Memo
from .._model.model import Model
from .._model.quantities import Probability, Quantity, sides
from .._probability.batch import Event
from .._runtime.stages import SLOPE_STEP, Draws
from .._systems.layout import Layout

# Relative standard errors of a margin's simulated probability: for an estimate (well under its
# bound's noise), the aim for a study's true value, and the worst that a study accepts.
OF_AN_ESTIMATE, OF_A_TRUTH, WORST_OF_A_TRUTH = 0.005, 0.002, 0.02
# How many pilot data sets a study draws, to learn how widely its fits will scatter.
_PILOTS = 64


class Question:
    # Of a system: None for a margin, or for one population.
    layout: Layout | None = None
    # Whether a probability is that of failure, which has the digits when R is near one.
    failure = True

    @property
    def is_of_one_part(self) -> bool:
        return self.layout is not None and self.layout.is_single

    def quantity(self, data: Datasets, method: Method) -> Quantity:
        raise NotImplementedError

    def failure_at(self, data: Datasets, theta: Array) -> float:
        """The failure probability at one theta, to two digits or better."""
        raise NotImplementedError

    def widened(self, bounds: Array, areas: Array, estimates: Array) -> Array:
        """The bounds, widened by any simulation error in the probability itself."""
        return bounds


@dataclass(frozen=True)
class PopulationQuestion(Question):
    """A quantile or a parameter. `fit` itself asks for neither."""

    of: Callable[[Model], Quantity] | None = None

    def quantity(self, data: Datasets, method: Method) -> Quantity:
        assert self.of is not None
        return self.of(data.model)


@dataclass(frozen=True, eq=False)
class SystemQuestion(Question):
    """With every stress multiplied by `factor`. A study knows the `true` value.

    `maps` go by population, from a fitted member to the distribution that the system meets.
    """

    layout: Layout = field()
    failure: bool = True
    factor: float = 1.0
    true: float | None = None
    maps: Mapping[int, Callable[[Distribution], Distribution]] = field(default_factory=dict)
    _asked: dict[Model, Probability] = field(default_factory=dict, init=False)

    def quantity(self, data: Datasets, method: Method) -> Probability:
        if (model := data.model) in self._asked:
            return self._asked[model]
        if self.true is None:
            theta = fit_or_refuse(data, method).theta
            # A bound may lie as far below the estimate again as that lies below one.
            typical = max(float(np.nan_to_num(self._value(data, theta))) ** 2, 1e-300)
            quantity = self._at(model, theta, typical)
        else:
            members = [each.member for each in model.populations]
            quantity = self._about(model, self.layout, members, self.true)
        return self._asked.setdefault(model, quantity)

    def failure_at(self, data: Datasets, theta: Array) -> float:
        return replace(self, failure=True)._value(data, theta)

    def in_service(self, members: Sequence[Distribution]) -> tuple[Distribution, ...]:
        return tuple(self.maps[n](x) if n in self.maps else x for n, x in enumerate(members))

    @np.errstate(all="ignore")
    def _value(self, data: Datasets, theta: Array) -> float:
        """At one theta, by the quick rule."""
        probability = self._at(data.model, theta, 1e-300)
        return float(probability.value(data.backend, probability.event.coordinates)[0])

    def _at(self, model: Model, theta: Array, typical: float) -> Probability:
        layout = self.layout.joined_by(model.copula_at(theta))
        return self._about(model, layout, model.members(theta), typical)

    def _about(
        self, model: Model, layout: Layout, members: Sequence[Distribution], typical: float
    ) -> Probability:
        one_transform = model.keeps_one_transform and not self.maps
        event = Event(layout, self.in_service(members), one_transform, self.failure, typical)
        return Probability(replace(event, is_given=self.true is None), self.factor)


@dataclass(frozen=True, eq=False)
class MarginQuestion(Question):
    """The sampled inputs are the populations. A study knows the `truth`.

    `error` is the relative standard error of a simulated estimate.
    """

    margin: Margin
    failure: bool = True
    error: float = OF_AN_ESTIMATE
    truth: Assessed | None = None
    points: int = POINTS
    # True if `_asked` will have every model before this is sent to a worker.
    is_answered: bool = False
    _asked: dict[Model, Probability] = field(default_factory=dict, init=False)
    _anchored: Memo = field(default_factory=Memo, init=False)

    def __getstate__(self) -> dict[str, object]:
        """The margin may be a Python function, which a worker then need not be able to load."""
        return vars(self) | ({"margin": None, "truth": None} if self.is_answered else {})

    def quantity(self, data: Datasets, method: Method) -> Probability:
        if data.model not in self._asked:
            event = self.anchored(data, method).event(self.points)
            self._asked[data.model] = Probability(self._scaled(event, data))
        return self._asked[data.model]

    def failure_at(self, data: Datasets, theta: Array) -> float:
        return self.assessed(data, data.model.members(theta), 0.03).failure_probability

    def assessed(
        self, data: Datasets, members: Sequence[Distribution], precision: float, seed: int = 0
    ) -> Assessed:
        margin = self.margin._with(dict(zip(data.model.numbers, members, strict=True)))
        return assessed(margin, data.backend, precision, seed)

    def anchored(self, data: Datasets, method: Method) -> Anchored:
        def make() -> Anchored:
            if data.source is None:
                centre = fit_or_refuse(data, method if method._has_posterior else ML).theta
                around = _surroundings(data, centre)
            else:
                pilots = data.under(data.source).resample("pilots", Draws.of(0, _PILOTS))
                around = _surroundings(pilots.under(data.model), data.model.theta)
            return Anchored(self.margin, data, around, self.failure)

        return self._anchored.keep(data.model, make)

    def uncertainty(self, data: Datasets, method: Method) -> dict[str, float]:
        """Each sample's share of the uncertainty, in families under which something fails."""
        first = data.model if data.model in self._asked else next(iter(self._asked), data.model)
        return self.anchored(data.under(first), method).uncertainty()

    def widened(self, bounds: Array, areas: Array, estimates: Array) -> Array:
        """The samples' error and the simulation's add as squares, in logs.

        The bounds come from other points than the estimate, so where the samples hardly matter one
        could otherwise lie on its wrong side.
        """
        side, score = sides(areas)[:, None], special().ndtri(areas)[:, None]
        of_samples = np.maximum(side * np.log(bounds / estimates), 0)
        widened = estimates * np.exp(side * np.hypot(of_samples, score * self.error))
        return np.where(estimates > 0, np.minimum(widened, 1), bounds)

    def _scaled(self, event: Event, data: Datasets) -> Event:
        """Rescales the weights to the true value, lest the points' fixed error pass for bias."""
        if (centre := self.truth) is None:
            return event
        if data.model != data.source:
            centre = self.assessed(data, [p.member for p in data.model.populations], OF_A_TRUTH)
        wanted = centre.failure_probability if self.failure else centre.reliability
        (summed,), points = data.backend.evaluate(event, data.model.truth), event.points
        assert points is not None
        if summed > 0 and centre._is_within(WORST_OF_A_TRUTH):
            points = replace(points, log_weights=points.log_weights + np.log(wanted / summed))
        return replace(event, points=points)


def _surroundings(data: Datasets, centre: Array) -> Surroundings:
    """How theta scatters about `centre`, from the data sets' mean observed information.

    The axes are made linear in theta. In the search's coordinates, a small sample's Weibull shape
    would pass zero within three standard errors.
    """
    likelihood, which = Likelihood.of(data), np.arange(data.columns)
    at = likelihood.point(np.repeat(centre, data.columns, axis=1), which)
    at = likelihood.off_the_flat(at, which) if data.is_given else at
    information = likelihood.derivatives(at, which)[1]
    if not (is_sound := np.isfinite(information).all(axis=(0, 1))).any():
        raise InputError(
            "no data set could be fitted, as each has values that its family cannot hold; choose "
            "another family"
        )
    axes = likelihood.axes(information[:, :, is_sound].mean(axis=2, keepdims=True), True)[:, :, 0]
    around = at[:, :1] + SLOPE_STEP * np.hstack([0 * at[:, :1], axes, -axes])
    theta = likelihood.theta(around, np.zeros(around.shape[1], np.intp))
    slopes = np.subtract(*np.split(theta[:, 1:], 2, axis=1)) / (2 * SLOPE_STEP)
    for design, places in zip(data.model.designs, data.model.places, strict=True):
        if isinstance(design, Batches):
            # The likelihood takes values as independent, but a batch may tell no more than one.
            slopes[list(places)] *= math.sqrt(design._units / len(design.sizes))
    return Surroundings(theta[:, :1], slopes, [each[0] for each in likelihood.model.owners])
