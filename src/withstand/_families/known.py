"""What can stand in a role without being a family: a number, and a multiple of a distribution."""

from functools import lru_cache

import numpy as np

from .._arrays import Array, ArrayPair, Pair, Values
from .._formulas.graph import ZERO, symbol
from .base import Distribution
from .facts import Facts
from .form import Coordinates, Form
from .from_form import Law
from .parameter import Parameter

_VALUE = symbol("value")


class Constant(Distribution):
    """A strength or a load that is known exactly. A strength that only equals its load fails."""

    _family, _is_constant = "constant", True
    _facts = Facts(scaled=lambda at, log_factor: (at[0] * np.exp(log_factor),))
    _form = Form((Parameter.real("value"),), ZERO, True, ZERO, _VALUE, _VALUE, inverse=_VALUE)
    value: float

    def _support(self) -> Pair:
        return self.value, self.value

    def _tails(self, x: Values) -> ArrayPair:
        return np.where(x >= self.value, 1.0, 0.0), np.where(x < self.value, 1.0, 0.0)

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        return self.value + np.zeros(np.shape(cdf))

    def _mean(self) -> float:
        return self.value

    def _std(self) -> float:
        return 0.0

    def _in_logs(self) -> tuple[float, Law] | None:
        return (0.0, Constant(value=np.log(self.value))) if np.all(self.value > 0) else None

    def __repr__(self) -> str:
        return f"{self.value:.10g}"


class Multiple(Distribution):
    """`factor` times a member of a family that has no scale. It keeps that member's coordinates."""

    of: Distribution
    factor: float

    def __init__(self, of: Distribution, factor: float) -> None:
        vars(self).update(of=of, factor=factor, _given=("of", "factor"), _family=of._family)

    @property
    def _form(self) -> Form:
        return _scaled_form(self.of._form, self.factor)

    @property
    def _is_compilable(self) -> bool:
        return self.of._is_compilable

    def _coordinates(self) -> tuple[Values, ...]:
        return self.of._coordinates()

    def _at(self, coordinates: Coordinates) -> Distribution:
        return Multiple(self.of._at(coordinates), self.factor)

    def _support(self) -> Pair:
        low, high = self.of._support()
        return self.factor * low, self.factor * high

    def _moving_ends(self) -> tuple[bool, bool]:
        return self.of._moving_ends()

    def _tails(self, x: Values) -> ArrayPair:
        return self.of._tails(x / self.factor)

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        return self.factor * self.of._quantile(cdf, sf)


_scaled_form = lru_cache(maxsize=16)(Form.scaled)
