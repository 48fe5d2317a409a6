"""What other packages may ask of a family, beyond its form, its law and its members (base.py).

Each of these facts is optional, and its default declines.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from .._arrays import Array, Pair, Values
from .._cautions import Caution
from .._formulas.graph import Node, log, symbol
from .form import Coordinates, Form
from .from_form import FromForm

# On a probability plot: the logarithms of the two tails at a value's plotting position.
LOG_BELOW, LOG_ABOVE = symbol("#below"), symbol("#above")


class Law(Protocol):
    """The part of a distribution that quadrature needs."""

    def _support(self) -> Pair: ...

    def _tails(self, x: Values) -> Pair:
        """(cdf, sf) at x."""

    def _quantile(self, cdf: Values, sf: Values) -> Values:
        """The point with these tails. The smaller of the two carries the digits."""


class Naming(NamedTuple):
    """How users speak of a family's parameters."""

    keywords: tuple[str, ...]
    shape: str | None  # the one that `shape=` means
    fixed: frozenset[str]  # by the family's name, as is the shape of an exponential
    # Whether a study takes all but the first as known, unless told otherwise.
    is_known_by_default: bool
    # Those that mean something else in other families, so that one setting cannot serve both.
    unshared: frozenset[str] = frozenset()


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

    def log_at(self, x: Values) -> Values:
        """log T(x)."""
        raise NotImplementedError

    def inverse_of_log(self, log_t: Values) -> Values:
        raise NotImplementedError

    def log_inverse(self, log_t: Values) -> Values:
        """If it `has_own_loops`: log x, which cannot overflow."""
        raise NotImplementedError


NO_RATE = RateTransform()


class OptionalFacts(FromForm):
    # For checking what users give.

    @classmethod
    def _check_named(cls, given: Mapping[str, object]) -> None:
        """Refuses a parameter's name that has several meanings. A value, if any, is for advice."""

    def _are_sound(self, coordinates: Coordinates) -> Values:
        """Whether each column is a distribution at all."""
        return True

    def _caution(self) -> Caution | None:
        """A sentence for the user who gave it, if its parameters look like a known mistake."""
        return None

    # For fitting.

    @property
    def _rate_transform(self) -> RateTransform:
        return NO_RATE

    def _chart(self, named: Collection[str], shape_is_known: bool) -> Form:
        """The form to fit in, where a family has two ways to name its parameters."""
        return self._form

    # Naming these gives a chart in which bounds are easier to search for, if nothing is known.
    _for_bounds: ClassVar[frozenset[str]] = frozenset()

    def _to_chart(self, chart: Form, coordinates: Coordinates) -> Values:
        return coordinates

    def _from_chart(self, chart: Form, coordinates: Coordinates) -> Values:
        return coordinates

    def _plot_residual(self, chart: Form) -> Node:
        """How far a value lies from the line of a probability plot."""
        return log(-(LOG_ABOVE if chart.is_upper else LOG_BELOW)) - log(-chart.tail)

    def _first_by_moments(self, x: Array) -> Array | None:
        """The first coordinate that gives each row's mean, if a formula does."""
        return None

    def _as_gamma(self) -> tuple[float, float] | None:
        """Its shape and rate, if it is a gamma distribution, and so a conjugate prior."""
        return None

    # For probabilities.

    _is_constant: ClassVar[bool] = False
    # A static method, if there is a formula: P(X < Y), from the coordinates of two members.
    _chance_below: ClassVar[Any] = None

    @property
    def _is_compilable(self) -> bool:
        return self._form.is_compilable

    @property
    def _has_noisy_tails(self) -> bool:
        return False

    def _to_within(self, error: float, spend: Callable[[int], None]) -> Self:
        """The same law, which may save work by letting its probabilities be this far off.

        Before it works out points in more digits it tells `spend` how many, which may refuse.
        """
        return self

    def _moving_ends(self) -> tuple[bool, bool]:
        """Whether each end of the support depends on the parameters."""
        return bool(self._form.low.symbols), bool(self._form.high.symbols)

    def _in_logs(self) -> tuple[float, Law] | None:
        """The same for log X, in the families where it cannot overflow."""
        return None

    def _scaled(self, coordinates: Coordinates, log_factor: float) -> Values:
        """The coordinates of exp(log_factor) * X, or None if that is not in the family."""
        return None

    # For bounds. A pivot is the (shift, steepness) that moves a true member onto its estimate.

    # How many of the first coordinates have errors whose law is free of the truth. Past that,
    # `_rough_pivots` have one that changes little.
    _pivots: ClassVar[int] = 0
    _rough_pivots: ClassVar[int] = 0
    # "normal" or "lognormal", if X or log X is normal with the two coordinates.
    _gaussian: ClassVar[str | None] = None

    def _moved(self, coordinates: Coordinates, shift: Values, steepness: Values) -> Values:
        """The member that is `steepness` times as concentrated, and whose standardised variable
        is `shift` where the given one's is zero."""
        return coordinates[0] + shift, *coordinates[1:]

    def _pivot_between(self, truth: Coordinates, fitted: Coordinates) -> Pair:
        return fitted[0] - truth[0], np.ones(np.shape(fitted[0]))

    def _standard(self, coordinates: Coordinates) -> Values:
        """A member with the same pivots, in a unit where they keep most digits."""
        return coordinates
