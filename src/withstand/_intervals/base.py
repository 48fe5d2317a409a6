"""What every interval is given, and what it gives.

Bounds are quantiles of a confidence distribution: an array with a row for each *area*, and a
column for each sample. NaN is a bound that could not be found.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._arrays import Array, Flags
from .._backends.sampling import Backend, Sampling
from .._checks import between
from .._methods.base import Fitted, Method
from .._samples.rows import Rows
from .quantities import Quantity

Kept = TypeVar("Kept")


def read_level(level: object) -> float:
    return between("level", level, 0.5, 0.9999)


def tail_areas(level: float, failure: bool) -> Array:
    """The two ends of an interval, and the one-sided bound on the side of caution."""
    return np.array([(1 - level) / 2, (1 + level) / 2, level if failure else 1 - level])


def draws_for(level: float, at_least: int) -> int:
    """One less than a round number, so that the usual levels fall on an order statistic."""
    return int(max(at_least, 10 ** math.ceil(math.log10(10 / (1 - level)) - 1e-9))) - 1


@dataclass(frozen=True, eq=False)
class Problem:
    """Samples, their fits by the sampling's one method, and a quantity to be bounded.

    In a study, `first` is the number of the first column's replication. Given data have none, and
    get more draws.
    """

    backend: Backend
    sampling: Sampling
    quantity: Quantity
    fitted: Fitted
    samples: Callable[[], Sequence[Rows | None]]
    level: float
    first: int | None = None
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

    def column(self, index: int) -> "Problem":
        samples = [rows and rows.column(index) for rows in self.samples()]
        return replace(
            self,
            fitted=Fitted(self.coordinates[:, :, index : index + 1]),
            samples=lambda: samples,
            first=None if self.first is None else self.first + index,
            shared={},
        )


class Bounds(NamedTuple):
    values: Array
    label: str


class Interval:
    name: str
    # It takes the maximum likelihood fit, whatever the method.
    needs_ml = False

    def refusal(self, sampling: Sampling) -> str | None:
        """Why it does not apply to the sampling's one method, and what to use instead."""
        if self.needs_ml and sampling.methods[0]._kind != "ml":
            return "it rests on the likelihood, and so is for the method 'ml'"
        return None

    def cost(self, sampling: Sampling) -> int:
        """Roughly, in replications."""
        return 1000

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        raise NotImplementedError

    def is_beyond(self, problem: Problem, area: float, value: float) -> Flags:
        """Whether the bound at this area is at least the value."""
        return np.asarray(self.bounds(problem, np.array([area])).values[0] >= value)
