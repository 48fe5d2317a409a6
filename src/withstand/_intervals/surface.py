"""The likelihood of all populations together, about a fit."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, Indices, inverse_root
from .._methods.base import Work
from .._methods.fitting import Fitting
from .._methods.objective import Objective, derivatives_of, value_of
from .._methods.stages import Stages
from .._samples.rows import Rows
from .quantities import Quantity

# Of a forward difference, in standard errors.
AXIS_STEP = 1e-5


class Likelihood:
    """Points are (parameter, column), in the coordinates of each group's search in turn."""

    def __init__(self, stages: Stages, fitting: Fitting, samples: Sequence[Rows | None]) -> None:
        self.stages, self.fitting = stages, fitting
        work = Work(stages, fitting, samples, ())
        self.objectives = [
            Objective.of(stages, group, work.samples_of(group)) for group in fitting.groups
        ]
        ends = np.cumsum([0, *(len(group.labels) for group in fitting.groups)]).tolist()
        self.spans = [slice(start, end) for start, end in itertools.pairwise(ends)]
        self.terms = {
            order: [
                term._replace(places=tuple(span.start + place for place in term.places))
                for objective, span in zip(self.objectives, self.spans, strict=True)
                for term in objective.terms(order)
            ]
            for order in ("value", "newton")
        }

    def point(self, coordinates: Array, which: Indices) -> Array:
        return np.vstack(
            [each.to_search(each.group.values(coordinates), which) for each in self.objectives]
        )

    def coordinates(self, at: Array, which: Indices) -> Array:
        parts = zip(self.objectives, self.spans, strict=True)
        return self.fitting.assemble([each.from_search(at[span], which) for each, span in parts])

    def value(self, at: Array, which: Indices) -> Array:
        return value_of(self.stages, self.terms["value"], at, which)

    def derivatives(self, at: Array, which: Indices) -> tuple[Array, Array, Array]:
        return derivatives_of(self.stages, self.terms["newton"], at, which)

    def axes(self, at: Array, which: Indices) -> Array:
        """(parameter, axis, column): steps of one standard error, which do not covary."""
        return inverse_root(self.derivatives(at, which)[2])


def with_error_axes(work: Work, fits: Array, steps: Sequence[float] = (AXIS_STEP,)) -> Array:
    """(coordinate, population, 1 + axes, column): the fits, then each moved along each axis."""
    likelihood, which = (
        Likelihood(work.stages, work.fitting, work.samples),
        np.arange(fits.shape[2]),
    )
    at = likelihood.point(fits, which)
    axes = likelihood.axes(at, which)
    moved = np.concatenate([at[:, None] + step * axes for step in steps], axis=1)
    coordinates = likelihood.coordinates(moved.reshape(len(at), -1), np.tile(which, moved.shape[1]))
    return np.concatenate(
        [fits[:, :, None], coordinates.reshape(*fits.shape[:2], -1, len(which))], axis=2
    )


def times(matrices: Array, vectors: Array) -> Array:
    """With columns last, and summed in a fixed order."""
    return np.asarray(sum(matrices[:, k] * row for k, row in enumerate(vectors)))


def dot(one: Array, other: Array) -> Array:
    return np.asarray(sum(a * b for a, b in zip(one, other, strict=True)))


@dataclass(frozen=True, eq=False)
class Surface:
    """The likelihood and a quantity's height at origin + axes y, with its own columns for y."""

    likelihood: Likelihood
    quantity: Quantity
    origin: Array
    axes: Array
    which: Indices

    def take(self, columns: Indices) -> "Surface":
        return replace(
            self,
            origin=self.origin[:, columns],
            axes=self.axes[:, :, columns],
            which=self.which[columns],
        )

    def coordinates(self, y: Array) -> Array:
        return self.likelihood.coordinates(self._at(y), self.which)

    def value(self, y: Array) -> Array:
        return self.likelihood.value(self._at(y), self.which)

    def derivatives(self, y: Array) -> tuple[Array, Array, Array]:
        value, slope, bend = self.likelihood.derivatives(self._at(y), self.which)
        across = self.axes.swapaxes(0, 1)
        return (
            value,
            times(across, slope),
            times(across[:, :, None], times(bend[:, :, None], self.axes)),
        )

    def height(self, y: Array) -> Array:
        """NaN where the quantity has run out of digits."""
        return self._heights(self._at(y), self.which)

    def normal(self, y: Array, height: Array) -> Array:
        """The height's gradient."""
        moved = self._at(y)[:, None] + AXIS_STEP * self.axes
        ahead = self._heights(moved.reshape(len(y), -1), np.tile(self.which, len(y)))
        return (ahead.reshape(y.shape) - height) / AXIS_STEP

    def _at(self, y: Array) -> Array:
        return self.origin + times(self.axes, y)

    def _heights(self, at: Array, which: Indices) -> Array:
        quantity, (low, high) = self.quantity, self.quantity.reach
        height = quantity.height(
            quantity.value(self.likelihood.stages, self.likelihood.coordinates(at, which))
        )
        return np.where((height > 1.03 * low) & (height < 1.3 * high), height, np.nan)
