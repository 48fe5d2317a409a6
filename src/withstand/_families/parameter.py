"""A parameter: its name, its range, and the link from that range onto the real line."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._arrays import Array, Values
from .._checks import finite, positive, show
from .._errors import InputError
from .._formulas.graph import Node, apply, log, rewritten, substitute, symbol
from .._formulas.trace import Traced, node_of

# A map gives back the kind of thing that it was given.
Mapped = TypeVar("Mapped", Node, float, Array, Values)
_END = 40.0


def _also_on_graphs(on_numbers: Callable[..., Any]) -> Callable[["Parameter", Mapped], Mapped]:
    def on_either(parameter: "Parameter", given: Mapped) -> Mapped:
        if isinstance(given, Node):
            return node_of(on_numbers(parameter, Traced(given)))
        mapped: Mapped = on_numbers(parameter, given)
        return mapped

    on_either.__doc__ = on_numbers.__doc__
    return on_either


@dataclass(frozen=True)
class Parameter:
    """It lies between `low` and `high`, and is positive unless they say otherwise.

    Formulas and fits hold its *coordinate*, which rises with it over the whole real line: the
    value itself, the logarithm of its distance from a lone end, or the log odds between two.
    """

    name: str
    low: float = 0.0
    high: float = math.inf

    @classmethod
    def real(cls, name: str) -> "Parameter":
        return cls(name, -math.inf, math.inf)

    @property
    def is_real(self) -> bool:
        return self.low == -math.inf and self.high == math.inf

    @property
    def is_positive(self) -> bool:
        """Whether its range is all the positive numbers, and so its link the logarithm."""
        return self.low == 0 and self.high == math.inf

    @property
    def is_bounded(self) -> bool:
        return self.low > -math.inf and self.high < math.inf

    @property
    def formula(self) -> Node:
        """Its value, in the symbol that stands for its coordinate."""
        return self.value(symbol(self.name))

    @_also_on_graphs
    def coordinate(self, value: Values) -> Values:
        """The link."""
        if self.is_bounded:
            return np.log(value - self.low) - np.log(self.high - value)
        if self.high < math.inf:
            return -np.log(self.high - value)
        return value if self.is_real else np.log(value - self.low)

    def finite_coordinate(self, value: Values) -> Values:
        """An end of the range gets a coordinate whose value is the end, to a double's digits."""
        with np.errstate(divide="ignore"):
            return np.nan_to_num(self.coordinate(value), nan=np.nan, posinf=_END, neginf=-_END)

    def in_its_value(self, node: Node) -> Node:
        """A formula in its coordinate, with the symbol standing for the value instead."""
        coordinate, value = symbol(self.name), symbol("#value")
        if self.is_bounded:
            # There and back through the log odds would round, and fail at the ends.
            drop, share = (
                apply("softplus", -coordinate),
                (value - self.low) / (self.high - self.low),
            )
            (node,) = rewritten([node], lambda part: -log(share) if part is drop else part)
        return substitute(node, {self.name: self.coordinate(coordinate), value.data: coordinate})

    @_also_on_graphs
    def value(self, coordinate: Values) -> Values:
        """The inverse of the link."""
        if self.is_bounded:
            return self.low + (self.high - self.low) * np.exp(-np.logaddexp(0, -coordinate))
        if self.high < math.inf:
            return self.high - np.exp(-coordinate)
        return coordinate if self.is_real else self.low + np.exp(coordinate)

    @_also_on_graphs
    def log_slope(self, coordinate: Values) -> Values:
        """The log derivative of `value`. For a real parameter it is one 0, which broadcasts."""
        if self.is_bounded:
            drop: Values = np.logaddexp(0, -coordinate)
            return math.log(self.high - self.low) - coordinate - 2 * drop
        if self.high < math.inf:
            return -coordinate
        return 0.0 if self.is_real else coordinate

    def checked(self, given: object) -> float:
        number = (positive if self.is_positive else finite)(self.name, given)
        if not self.low <= number <= self.high:
            ends = ("at least", self.low), ("at most", self.high)
            rule = " and ".join(f"{side} {end:g}" for side, end in ends if math.isfinite(end))
            raise InputError(f"{self.name} must be {rule}, got {show(given)}")
        return number
