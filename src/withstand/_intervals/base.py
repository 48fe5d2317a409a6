"""What every interval is given, and what it gives.

Bounds are quantiles of a confidence distribution: an array with a row for each *area*, and a
column for each sample. NaN is a bound that could not be found.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._arrays import Array, Flags, Indices
from .._cautions import Caution
from .._checks import between
from .._data.rows import Rows
from .._errors import InputError
from .._estimators.base import Fitted, Method
from .._model.model import Fitting
from .._runtime.backend import Backend
from .._runtime.sampling import Sampling
from .budget import Budget
from .quantities import Quantile, Quantity

Kept = TypeVar("Kept")


def read_level(level: object) -> float:
    return between("level", level, 0.5, 0.9999)


def tail_areas(level: float, failure: bool) -> Array:
    """The two ends of an interval, and the one-sided bound on the side of caution."""
    # Even at a level of a half, a lower bound must be told from an upper one.
    one_sided = level if failure else min(1 - level, 0.5 - 1e-16)
    return np.array([(1 - level) / 2, (1 + level) / 2, one_sided])


@dataclass(frozen=True, eq=False)
class Problem:
    """Samples, their fits by the sampling's one method, and a quantity to be bounded.

    Given data are replication 0.
    """

    backend: Backend
    sampling: Sampling
    quantity: Quantity
    fitted: Fitted
    samples: Callable[[], Sequence[Rows | None]]
    level: float
    replications: Indices  # the number of each column's, which names its random streams
    budget: Budget
    # The same samples fitted by maximum likelihood, if the method is another.
    by_ml: Callable[[], "Problem"] | None = None
    tick: Callable[[], None] = lambda: None  # called as the work goes on
    # What the intervals of one problem share, such as resamples.
    shared: dict[str, Any] = field(default_factory=dict)

    @property
    def method(self) -> Method:
        return self.sampling.methods[0]

    @property
    def coordinates(self) -> Array:
        return self.fitted.coordinates

    @property
    def columns(self) -> int:
        return int(self.coordinates.shape[2])

    @property
    def estimate(self) -> Array:
        return self.keep("estimate", lambda: self.value(self.coordinates))

    def value(self, coordinates: Array) -> Array:
        return self.quantity.value(self.backend, coordinates)

    def keep(self, name: str, make: Callable[[], Kept]) -> Kept:
        if name not in self.shared:
            self.shared[name] = make()
        return self.shared[name]  # type: ignore[no-any-return]

    def take(self, columns: Indices) -> "Problem":
        """`columns` are in rising order."""
        if len(columns) == self.columns:
            return self
        by_ml, posterior = self.by_ml, self.fitted.posterior
        posterior = posterior and (posterior[0][columns], posterior[1][columns])
        return replace(
            self,
            fitted=Fitted(self.coordinates[:, :, columns], posterior=posterior),
            samples=cache(lambda: [rows and rows.take(columns) for rows in self.samples()]),
            replications=self.replications[columns],
            by_ml=by_ml and cache(lambda: by_ml().take(columns)),
            shared={},
        )

    def of_a_tail(self, numbers: Sequence[int], number: int, share: float) -> "Problem":
        """With only these populations, and for the value that this share of one is below."""
        sampling = self.sampling
        fitting = Fitting(tuple(sampling.fitting.populations[each] for each in numbers))
        designs = tuple(sampling.designs[each] for each in numbers)
        place = numbers.index(number)
        return replace(
            self,
            sampling=replace(sampling, fitting=fitting, designs=designs, truth=None),
            quantity=Quantile(fitting.populations[place].member, place, 1 - share),
            fitted=Fitted(self.coordinates[: len(fitting.coordinates), list(numbers)]),
            samples=lambda: [self.samples()[each] for each in numbers],
            by_ml=None,
            shared={},
        )


class Bounds(NamedTuple):
    values: Array
    label: str  # for people to read, and never for code
    is_credible: bool = False  # a posterior probability, which promises no coverage
    is_exact: bool = False  # free of simulation error
    caution: Caution | None = None  # for whoever signs it
    # For each choice of family, (option, column): the last area's bound there, where it was found.
    by_family: Sequence[Array] = ()


class Interval:
    name: str
    # It takes the maximum likelihood fit, whatever the method.
    needs_ml = False
    # A study counts a bound that it could not find as the trivial one, as `estimate` gives it.
    # For the intervals of papers it leaves that replication out, as they do.
    always_answers = False
    # Whether a study measures it for each parameter too, as papers do.
    is_for_parameters = False
    # Whether no later row of the table would be valid where this one finds no bound.
    is_final = False

    def refusal(self, sampling: Sampling) -> str | None:
        """Why it does not apply to the sampling's one method, and what to use instead."""
        if self.needs_ml and sampling.methods[0]._kind != "ml":
            return "it rests on the likelihood, and so is for the method 'ml'"
        return None

    def cost(self, sampling: Sampling, quantity: Quantity) -> int:
        """Roughly, in replications."""
        return 1000

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        raise NotImplementedError

    def is_beyond(self, problem: Problem, area: float, value: float) -> Flags:
        """Whether the bound at this area is at least the value."""
        return np.asarray(self.bounds(problem, np.array([area])).values[0] >= value)


def check_interval(interval: Interval, sampling: Sampling) -> None:
    """One that does not suit the method may still suit the maximum likelihood fit."""
    if (own := interval.refusal(sampling)) and (by_ml := interval.refusal(sampling.by_ml)):
        reason = own if sampling.methods[0]._has_pivots else by_ml
        raise InputError(f"there is no {interval.name} interval here: {reason}")


def find_bounds(interval: Interval, problem: Problem, areas: Array) -> Bounds:
    if problem.by_ml is None or not interval.refusal(problem.sampling):
        return interval.bounds(problem, areas)
    return from_ml(interval, problem.by_ml(), areas)


def from_ml(interval: Interval, by_ml: Problem, areas: Array) -> Bounds:
    """Several methods of a study may ask for the same."""
    found = by_ml.keep(f"{interval.name} {areas.tolist()}", lambda: interval.bounds(by_ml, areas))
    return found._replace(label=f"{found.label}, from the maximum likelihood fit")
