"""What is known of a family beyond its Form. Each fact names something or allows a shortcut."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Pair, Values
from .._formulas.graph import Node, symbol
from .form import Coordinates, Form

# On a probability plot: the logarithms of the two tails at a value's plotting position.
LOG_BELOW, LOG_ABOVE = symbol("#below"), symbol("#above")


def _shifted(coordinates: Coordinates, shift: Values, steepness: Values) -> Coordinates:
    return coordinates[0] + shift, *coordinates[1:]


def _shift_between(truth: Coordinates, fitted: Coordinates) -> Pair:
    return fitted[0] - truth[0], np.ones(np.shape(fitted[0]))


class Pivots(NamedTuple):
    """A pivot is the (shift, steepness) that moves a true member onto its estimate."""

    # How many of the first coordinates have errors whose law is free of the truth, and nearly so.
    exact: int = 0
    rough: int = 0
    # The member that is `steepness` times as concentrated, and whose standardised variable is
    # `shift` where the given one's is zero.
    moved: Callable[[Coordinates, Values, Values], Coordinates] = _shifted
    between: Callable[[Coordinates, Coordinates], Pair] = _shift_between


class Facts(NamedTuple):
    # The parameter that `shape=` means.
    shape: str | None = None
    # Those that the family's name fixes, as the shape of an exponential.
    fixed: frozenset[str] = frozenset()
    # Those that mean something else in other families, so that one setting cannot serve both.
    unshared: frozenset[str] = frozenset()
    # Keywords that are only a way to give another parameter.
    aliases: frozenset[str] = frozenset()
    # Whether a study takes all but the first as known, unless told otherwise.
    is_known_by_default: bool = False
    # Naming these gives a chart in which bounds are easier to search for.
    for_bounds: frozenset[str] = frozenset()
    pivots: Pivots = Pivots()
    # "normal" or "lognormal", if X or log X is normal with the two coordinates.
    gaussian: str | None = None
    # The coordinates of exp(log_factor) * X, if the family has a scale.
    scaled: Callable[[Coordinates, float], Coordinates] | None = None
    # P(X < Y), from the coordinates of two members.
    chance_below: Callable[[Coordinates, Coordinates], Array] | None = None
    # How far x lies from the line of a probability plot, if that is not a plot of log hazards.
    plot_residual: Node | None = None
    # If that calls Python: from the log tails at the positions, one that does not, and its rows.
    plot_series: Callable[..., tuple[Node, dict[str, Array]]] | None = None


def _unchanged(coordinates: Coordinates) -> Coordinates:
    return coordinates


class Chart(NamedTuple):
    """The family in the parameters that are fitted, and the maps from and to its coordinates."""

    form: Form
    to_chart: Callable[[Coordinates], Coordinates] = _unchanged
    from_chart: Callable[[Coordinates], Coordinates] = _unchanged


class RateTransform:
    """The T for which T(X) is exponential, with the first coordinate as the log of its rate.

    This class itself stands for none, and so answers no to every question.
    """

    rises = falls = False
    # T is a function of x^shape, which the engine draws and fits in loops written for it.
    has_own_loops = False
    shape: Values = 1.0
    # T is x^exponent itself, so that a multiple of X has the same T.
    is_power = False

    @property
    def exists(self) -> bool:
        return self.rises or self.falls

    @property
    def exponent(self) -> Values:
        return self.shape if self.rises else -self.shape

    @property
    def is_tied_to_unit(self) -> bool:
        """It has a shape and no scale, so a fit of its shape depends on the size of the values."""
        return self.has_own_loops and not self.is_power

    @property
    def key(self) -> tuple[object, ...] | None:
        """Equal for the same T. The first item is equal where only parameters differ."""
        return None

    def log_at(self, x: Values) -> Array:
        """log T(x)."""
        raise NotImplementedError

    def inverse_of_log(self, log_t: Values) -> Array:
        raise NotImplementedError


NO_RATE = RateTransform()
