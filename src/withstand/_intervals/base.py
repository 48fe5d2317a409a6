"""What every interval is given, and what it gives.

Bounds are quantiles of a confidence distribution: an array with a row for each *area* (the
probability below the bound), and a column for each sample. NaN is a bound that was not found.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .._caching import unlocked_property
from .._cautions import Caution
from .._checks import between
from .._estimators.base import Fits, Method
from .._estimators.fitting import are_possible, error_axes, fit
from .._estimators.optimised import ML
from .._model.datasets import Datasets, Memo
from .._model.linked import at_fits
from .._model.model import Model
from .._model.quantities import Probability, Quantity
from .._runtime.stages import Axes
from .budget import Budget


def read_level(level: object) -> float:
    return between("level", level, 0.5, 0.9999)


def tail_areas(level: float, failure: bool) -> Array:
    """The two ends of an interval, and the one-sided bound on the side of caution."""
    # Even at a level of a half, a lower bound must be told from an upper one.
    one_sided = level if failure else min(1 - level, 0.5 - 1e-16)
    return np.array([(1 - level) / 2, (1 + level) / 2, one_sided])


class Case(NamedTuple):
    """A problem without its data, which is all that may decide how it is bounded."""

    model: Model
    method: Method
    quantity: Quantity

    @property
    def is_direct(self) -> bool:
        """Whether there is neither a margin nor a dependence, as most exact bounds assume."""
        is_a_margin = isinstance(self.quantity, Probability) and self.quantity.event.points
        return not (is_a_margin or self.model.dependence)


@dataclass(eq=False)
class Problem:
    """Data sets under one model, the method that fits them, and a quantity to be bounded."""

    data: Datasets
    method: Method
    quantity: Quantity
    level: float
    budget: Budget
    # What its intervals share, such as resamples.
    shared: Memo = field(default_factory=Memo, init=False)

    @property
    def model(self) -> Model:
        return self.data.model

    @property
    def case(self) -> Case:
        return Case(self.model, self.method, self.quantity)

    @property
    def columns(self) -> int:
        return self.data.columns

    @unlocked_property
    def fits(self) -> Fits:
        return fit(self.data, self.method)

    @unlocked_property
    def coordinates(self) -> Array:
        return self.model.coordinates(self.fits.theta)

    @unlocked_property
    def estimate(self) -> Array:
        direct = self.method._estimate(self.data, self.quantity)
        if direct is not None:
            return np.where(are_possible(self.data), direct, np.nan)
        if self.data.is_given:
            return self.value(self.coordinates)
        if self.data.wants_errors and self.method is ML:
            return np.asarray(self._with_error[0])
        return np.asarray(self._at_fits(())[0])

    @property
    def standard_error(self) -> Array:
        """Of an ML estimate: by the delta method, on the observed information."""
        return np.asarray(self._with_error[1])

    @unlocked_property
    def _with_error(self) -> Array:
        return self._at_fits(error_axes(self.data, self.fits))

    def _at_fits(self, axes: Axes) -> Array:
        return at_fits(self.data.backend, self.model, self.quantity, self.fits.theta, axes)

    def value(self, coordinates: Array) -> Array:
        return self.quantity.value(self.data.backend, coordinates)

    def by(self, method: Method) -> "Problem":
        """The same problem for another method. It is cached, so that callers share its work."""
        key = id(method), self.model, self.quantity
        return self.data.scratch.keep(key, lambda: replace(self, method=method))

    def on(self, data: Datasets, fits: Fits) -> "Problem":
        """With other data, whose fits are known already."""
        other = replace(self, data=data)
        other.fits = fits
        return other

    def take(self, columns: Indices) -> "Problem":
        """`columns` are in rising order."""
        if len(columns) == self.columns:
            return self
        return self.on(self.data.take(columns), self.fits.take(columns))


class Bounds(NamedTuple):
    values: Array
    label: str  # for people to read, and never for code
    is_credible: bool = False  # a posterior probability, which promises no coverage
    is_exact: bool = False  # free of simulation error
    caution: Caution | None = None  # for whoever signs it
    # For each choice of family, (option, column): the last area's bound there, where it was found.
    by_family: Sequence[Array] = ()


class Interval:
    """A new one gives `name` and `bounds`. What it cannot bound is in _analysis/combinations.py."""

    name: str
    # It takes the maximum likelihood fit, whatever the method.
    needs_ml = False
    # It takes the fit's standard error, which a study then finds with the fit.
    needs_errors = False
    # A study counts a bound that it could not find as the trivial one, as `estimate` gives it.
    # For the intervals of papers it leaves that replication out, as they do.
    always_answers = False
    # Whether a study measures it for each parameter too, as papers do.
    is_for_parameters = False
    # Whether rules.py must not fall back on a later rule where this one finds no bound.
    is_final = False
    # Roughly, in replications.
    usual_cost = 1000

    def cost(self, case: Case) -> int:
        return self.usual_cost

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        raise NotImplementedError

    def is_beyond(self, problem: Problem, area: float, value: float) -> Flags:
        """Whether the bound at this area is at least the value."""
        return np.asarray(self.bounds(problem, np.array([area])).values[0] >= value)


# For a study that measures estimates alone.
NO_INTERVAL = Interval()
NO_INTERVAL.name = "none"


def from_ml(interval: Interval, problem: Problem, areas: Array) -> Bounds:
    """The interval about the ML fit. It is cached, as several methods of a study may ask."""
    by_ml = problem if problem.method is ML else problem.by(ML)
    bounds = by_ml.shared.keep((interval.name, *areas), lambda: interval.bounds(by_ml, areas))
    return bounds._replace(label=f"{bounds.label}, from the maximum likelihood fit")
