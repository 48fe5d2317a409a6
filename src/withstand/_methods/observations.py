"""A batch of samples on the scale where their family is simplest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Values
from .._families.base import Distribution
from .._families.location_scale import Normal
from .._families.powers import Chen, ShapedFamily
from .._families.transform import TransformFamily


@dataclass(frozen=True)
class Observations:
    """One sample a row, in rising order of x.

    y + centre is x for the normal, log T(x) for a family known only by its T, and log x for the
    rest. Taking out the centre is what makes a fit independent of the unit.
    """

    family: Distribution
    y: Array
    centre: float
    censored: NDArray[np.bool_]

    @cached_property
    def seen(self) -> Array:
        """How many values of each sample are not censored."""
        return np.asarray(self.y.shape[1] - self.censored.sum(axis=1), dtype=float)

    @cached_property
    def hidden(self) -> tuple[NDArray[np.intp], ...]:
        """Rows and columns of the censored values."""
        return np.nonzero(self.censored)

    def sum_seen(self, values: Values) -> Array:
        return np.asarray(np.sum(values, axis=1, where=~self.censored))

    def sum_hidden(self, values: Array) -> Array:
        """Sum, by row, values given for the censored places alone."""
        return np.asarray(np.bincount(self.hidden[0], values, len(self.y)), dtype=float)


def observe(family: Distribution, x: Array, censored: NDArray[np.bool_]) -> Observations:
    middle = float(x[0, x.shape[1] // 2])
    if isinstance(family, Normal):
        return Observations(family, x - middle, middle, censored)
    if isinstance(family, TransformFamily) and not isinstance(family, ShapedFamily):
        return Observations(family, family._log_transform(x), 0.0, censored)
    if isinstance(family, Chen):
        return Observations(family, np.log(x), 0.0, censored)
    middle = middle or float(x[0, -1])
    near = np.abs(x - middle) < middle / 2
    y = np.where(near, np.log1p((x - middle) / middle), np.log(x) - np.log(middle))
    return Observations(family, y, float(np.log(middle)), censored)
