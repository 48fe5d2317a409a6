"""What every distribution is, and what a family may offer beyond that.

Code outside this package asks a family what it offers, and never what class it is.
"""

import copy
import inspect
from collections.abc import Collection
from functools import lru_cache
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Pair, Values
from .._checks import show
from .._errors import InputError
from .._formulas.graph import Node, log, symbol
from .form import Form

# On a probability plot: the logarithms of the two tails at a value's plotting position.
LOG_BELOW, LOG_ABOVE = symbol("#below"), symbol("#above")


def hazard_tails(log_hazard: Values, rising: bool) -> Pair:
    """(cdf, sf) where -log sf, or if not rising -log cdf, is exp(log_hazard)."""
    hazard = np.exp(log_hazard)
    below, above = -np.expm1(-hazard), np.exp(-hazard)
    return (below, above) if rising else (above, below)


def log_hazard_of(cdf: Values, sf: Values, rising: bool) -> Values:
    """The inverse of hazard_tails."""
    below, above = (cdf, sf) if rising else (sf, cdf)
    return np.log(np.where(below < 0.5, -np.log1p(-below), np.abs(np.log(above))))


class Law(Protocol):
    """The part of a distribution that quadrature needs."""

    def _support(self) -> Pair: ...

    def _tails(self, x: Values) -> Pair:
        """(cdf, sf) at x."""

    def _quantile(self, cdf: Values, sf: Values) -> Values:
        """The point with these tails. The smaller of the two carries the digits."""


class Distribution:
    """An immutable continuous distribution, with its parameters as attributes."""

    _family: ClassVar[str]
    _given: tuple[str, ...]
    # The parameter that `shape=` means, and those that the family's name fixes.
    _shape_name: ClassVar[str | None] = None
    _fixed: ClassVar[frozenset[str]] = frozenset()
    # Whether a study takes all but the first parameter as known, unless told otherwise.
    _is_known_by_default: ClassVar[bool] = False
    # "power" or "chen", if the engine has loops of its own for the family.
    _kernel: ClassVar[str | None] = None
    # With _moved: how many of the first coordinates have errors whose law is free of the truth.
    # Past that, `_rough_pivots` have one that changes little.
    _pivots: ClassVar[int] = 0
    _rough_pivots: ClassVar[int] = 0
    # "normal" or "lognormal", if X or log X is normal with the two coordinates.
    _gaussian: ClassVar[str | None] = None
    _is_constant: ClassVar[bool] = False
    # A static method, if there is a formula: P(X < Y), from the coordinates of two members.
    _chance_below: ClassVar[Any] = None

    def __init__(self, **parameters: float) -> None:
        vars(self).update(parameters, _given=tuple(parameters))

    def pdf(self, x: ArrayLike) -> Any:
        """Density at x."""
        with np.errstate(all="ignore"):
            return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Any:
        """Logarithm of the density at x."""
        points = _numbers("x", x)
        low, high = self._support()
        inside = (points >= low) & (points <= high) & np.isfinite(points)
        with np.errstate(all="ignore"):
            return np.where(inside, self._logpdf(points), -np.inf)[()]

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x)."""
        with np.errstate(all="ignore"):
            return self._tails(_numbers("x", x))[0][()]

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x)."""
        with np.errstate(all="ignore"):
            return self._tails(_numbers("x", x))[1][()]

    def logcdf(self, x: ArrayLike) -> Any:
        """log P(X <= x)."""
        with np.errstate(all="ignore"):
            return self._log_tails(_numbers("x", x))[0][()]

    def logsf(self, x: ArrayLike) -> Any:
        """log P(X > x)."""
        with np.errstate(all="ignore"):
            return self._log_tails(_numbers("x", x))[1][()]

    def ppf(self, q: ArrayLike) -> Any:
        """The x with P(X <= x) = q."""
        tail = _probabilities(q)
        with np.errstate(all="ignore"):
            return np.asarray(self._quantile(tail, 1 - tail))[()]

    def isf(self, q: ArrayLike) -> Any:
        """The x with P(X > x) = q."""
        tail = _probabilities(q)
        with np.errstate(all="ignore"):
            return np.asarray(self._quantile(1 - tail, tail))[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random values. `random_state` is a seed or a NumPy generator."""
        try:
            uniform = np.random.default_rng(random_state).random(size)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"cannot draw size={show(size)} with random_state={show(random_state)}: {error}"
            ) from error
        return self.ppf(np.maximum(uniform, 2.0**-54))

    def _support(self) -> Pair:
        return 0.0, np.inf

    def _logpdf(self, x: Values) -> Values:
        raise NotImplementedError

    def _tails(self, x: Values) -> Pair:
        raise NotImplementedError

    def _log_tails(self, x: Values) -> Pair:
        raise NotImplementedError

    def _quantile(self, cdf: Values, sf: Values) -> Values:
        raise NotImplementedError

    def _moving_ends(self) -> tuple[bool, bool]:
        """Whether each end of the support depends on the parameters."""
        return bool(self._form.low.symbols), bool(self._form.high.symbols)

    @property
    def _has_noisy_tails(self) -> bool:
        return False

    def _centred(self) -> tuple[float, Law]:
        """An origin and the law of X - origin, which keeps digits that X itself would lose."""
        return 0.0, self

    def _in_logs(self) -> tuple[float, Law] | None:
        """The same for log X, in the families where it cannot overflow."""
        return None

    # The family, and its members by their coordinates (see form.py). Coordinates are a sequence
    # in the order of the form's parameters, of numbers or of arrays.

    @property
    def _form(self) -> Form:
        raise NotImplementedError

    @property
    def _is_compilable(self) -> bool:
        return self._form.is_compilable

    @classmethod
    @lru_cache(maxsize=256)
    def _arguments(cls) -> tuple[inspect.Parameter, ...]:
        """Cached, as reading signatures would be half the cost of planning a study."""
        return tuple(inspect.signature(cls).parameters.values())

    @classmethod
    def _keywords(cls) -> tuple[list[str], list[str]]:
        """The keywords that the family takes, and those of them that it needs."""
        taken = [p for p in cls._arguments() if p.kind is p.KEYWORD_ONLY]
        return [p.name for p in taken], [p.name for p in taken if p.default is p.empty]

    @classmethod
    def _template(cls) -> "Distribution":
        """Any member, to stand for the family."""
        return cls(**dict.fromkeys(cls._keywords()[1], 1.0))

    def _coordinates(self) -> tuple[Values, ...]:
        return tuple(each.coordinate(getattr(self, each.name)) for each in self._form.ranges)

    def _values(self, coordinates: Values) -> dict[str, Values]:
        pairs = zip(self._form.ranges, coordinates, strict=False)
        return {each.name: each.value(coordinate) for each, coordinate in pairs}

    def _at(self, coordinates: Values) -> "Distribution":
        """An unchecked member, or with arrays a batch of members."""
        return self._replace(**self._values(coordinates))

    def _member(self, coordinates: Values, **exactly: float) -> Self:
        """The checked member, fit to hand to users. Known values keep their last digit."""
        with np.errstate(all="ignore"):
            return self._changed(
                **{k: float(x) for k, x in self._values(coordinates).items()} | exactly
            )

    def _changed(self, **parameters: float) -> Self:
        return type(self)(**self._parameters() | parameters)

    def _with_known(self, values: dict[str, float]) -> Self:
        """Its other parameters are yet to be estimated, so it need not be a distribution."""
        return self._changed(**values)

    def _as_gamma(self) -> tuple[float, float] | None:
        """Its shape and rate, if it is a gamma distribution."""
        return None

    def _are_sound(self, coordinates: Values) -> Values:
        """Whether each column is a distribution at all."""
        return True

    def _chart(self, named: Collection[str], shape_is_known: bool) -> Form:
        """The form to fit in, where a family has two ways to name its parameters."""
        return self._form

    def _to_chart(self, chart: Form, coordinates: Values) -> Values:
        return coordinates

    def _from_chart(self, chart: Form, coordinates: Values) -> Values:
        return coordinates

    def _scaled(self, coordinates: Values, log_factor: float) -> Values:
        """The coordinates of exp(log_factor) * X, or None if that is not in the family."""
        return None

    def _plot_residual(self, chart: Form) -> Node:
        """How far a value lies from the line of a probability plot."""
        return log(-(LOG_ABOVE if chart.is_upper else LOG_BELOW)) - log(-chart.tail)

    def _first_by_moments(self, x: Array) -> Array | None:
        """The first coordinate that gives each row's mean, if a formula does."""
        return None

    # Pivots. One is the (shift, steepness) that moves a true member onto its estimate.

    def _moved(self, coordinates: Values, shift: Values, steepness: Values) -> Values:
        """The member that is `steepness` times as concentrated, and whose standardised variable
        is `shift` where the given one's is zero."""
        return coordinates[0] + shift, *coordinates[1:]

    def _pivot_between(self, truth: Values, fitted: Values) -> Pair:
        return fitted[0] - truth[0], np.ones(np.shape(fitted[0]))

    def _standard(self, coordinates: Values) -> Values:
        """A member with the same pivots, in a unit where they keep most digits."""
        return coordinates

    # A rate. T(X) is then exponential, and the first coordinate is the logarithm of its rate.

    @property
    def _rising(self) -> bool | None:
        """Whether T rises with x. None if the family has no rate."""
        return None

    @property
    def _exponent(self) -> Values:
        """With a `_kernel`: T is a function of x to this power."""
        raise NotImplementedError

    def _log_transform(self, x: Values) -> Values:
        raise NotImplementedError

    def _inverse_of_log(self, log_t: Values) -> Values:
        raise NotImplementedError

    def _log_inverse(self, log_t: Values) -> Values:
        """log x, which with a `_kernel` cannot overflow."""
        raise NotImplementedError

    def _transform_key(self) -> tuple[object, ...] | None:
        """Equal for distributions with the same T, between which closed forms hold."""
        return None if self._rising is None else (self._kind(), *self._coordinates()[1:])

    def _kind(self) -> object:
        return type(self)

    def _replace(self, **attributes: Values) -> Self:
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def _parameters(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self._given}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Distribution) and other._kind() == self._kind()
        return is_alike and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self._kind(), *self._parameters().items()))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._parameters().items())
        return f"{type(self).__name__}({arguments})"


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers, got {show(values)}") from error
    if np.isnan(array).any():
        raise InputError(f"{name} must not hold NaN")
    return array


def _probabilities(q: ArrayLike) -> Array:
    array = _numbers("q", q)
    if ((array < 0) | (array > 1)).any():
        raise InputError(f"q must be between 0 and 1, got {show(q)}")
    return array
