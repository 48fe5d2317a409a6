"""One system's probability under many sets of fitted parameters."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Array
from .._families.base import Distribution
from .._families.location_scale import GaussianFamily, Normal
from .._families.transform import TransformFamily
from .._systems.layout import Layout
from .closed_form import WIDEST_SPREAD, closed_form, has_closed_form, shares_transform, spread
from .integrals import integrate
from .trapezoid import TrapezoidRule, least_halvings
from .variables import all_have_logs, variable_of


@dataclass(frozen=True)
class Model:
    """A system, a distribution for each population, and how their shapes are estimated.

    With `failure` the model is evaluated as the failure probability, which has the digits when R
    is near one. `typical` is about the value to expect, and sets how far quadrature reaches.
    """

    layout: Layout
    distributions: tuple[Distribution, ...]
    shapes: str  # "known", "common" or "separate"
    failure: bool
    typical: float

    @cached_property
    def _keeps_one_transform(self) -> bool:
        return self.shapes != "separate" and shares_transform(self.distributions)

    @cached_property
    def is_closed(self) -> bool:
        """Whether fitted parameters keep a closed form."""
        return self._keeps_one_transform and has_closed_form(self.layout, self.distributions[0])

    @property
    def is_free_of_transform(self) -> bool:
        """Whether the value depends on the rates alone, and on T only through its direction."""
        return self._keeps_one_transform and self.layout.log_factor == 0

    @property
    def is_gaussian_pair(self) -> bool:
        """One normal strength against one normal stress, or the same in logs."""
        kinds = {type(each) for each in self.distributions}
        is_pair = self.layout.is_single and not self.layout.upper
        return is_pair and len(kinds) == 1 and issubclass(kinds.pop(), GaussianFamily)

    @cached_property
    def widths(self) -> list[float]:
        """Each population's interquartile range, on the scale that quadrature uses."""
        if self._keeps_one_transform:
            return [1.0] * len(self.distributions)
        in_logs, quartiles = all_have_logs(self.distributions), np.array([0.25, 0.75])
        laws = [variable_of(each, in_logs)[1] for each in self.distributions]
        with np.errstate(all="ignore"):
            ranges = [np.ptp(law._quantile(quartiles, 1 - quartiles)) for law in laws]
        return [float(np.clip(np.nan_to_num(each, nan=np.inf), 1e-150, 1e150)) for each in ranges]

    @property
    def depth(self) -> float:
        return min(32 - 1.5 * math.log(max(self.typical, 1e-300)), 680.0)

    @cached_property
    def coordinates(self) -> Array:
        """Positions and shapes of the distributions: two rows, and a column for each population."""
        return np.array([each._coordinates() for each in self.distributions], dtype=float).T.copy()


def evaluate(model: Model, positions: Array, shapes: Array) -> Array:
    """The model's value for each column of parameters, or NaN where one is not finite."""
    values: Array = np.full(positions.shape[1], np.nan)
    waiting = np.isfinite(positions).all(axis=0) & np.isfinite(shapes).all(axis=0)
    first = model.distributions[0]
    with np.errstate(all="ignore"):
        if model.is_closed and isinstance(first, TransformFamily):
            closed = waiting & (spread(model.layout, positions, shapes[0]) <= WIDEST_SPREAD)
            if closed.any():
                values[closed] = closed_form(
                    model.layout,
                    positions[:, closed],
                    shapes[0, closed],
                    first.rising,
                    model.failure,
                )
            waiting &= ~closed
        if model.is_gaussian_pair:
            margin = Normal(mu=0, sigma=1)._at(positions[0] - positions[1], np.hypot(*shapes))
            values[waiting] = margin._tails(0.0)[not model.failure][waiting]
        elif waiting.any():
            rule = TrapezoidRule(
                model.distributions,
                positions[:, waiting],
                shapes[:, waiting],
                model.depth,
                least_halvings(model.layout, model.widths),
            )
            values[waiting] = integrate(model.layout, rule, model.failure, model.widths)
    return np.clip(values, 0, 1)
