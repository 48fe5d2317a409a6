"""What every distribution offers: SciPy's method names over a few private primitives."""

import copy
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Pair, Values
from .._checks import show
from .._errors import InputError


class Law(Protocol):
    """The part of a distribution that quadrature needs."""

    def _support(self) -> tuple[float, float]: ...

    def _tails(self, x: Values) -> Pair:
        """(cdf, sf) at x."""

    def _quantile(self, cdf: Values, sf: Values) -> Values:
        """The point with these tails. The smaller of the two carries the digits."""


class Distribution:
    """An immutable continuous distribution, with its parameters as attributes."""

    _family: ClassVar[str]
    _given: tuple[str, ...]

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

    def _support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def _logpdf(self, x: Values) -> Values:
        raise NotImplementedError

    def _tails(self, x: Values) -> Pair:
        raise NotImplementedError

    def _log_tails(self, x: Values) -> Pair:
        raise NotImplementedError

    def _quantile(self, cdf: Values, sf: Values) -> Values:
        raise NotImplementedError

    def _centred(self) -> tuple[float, Law]:
        """An origin and the law of X - origin, which keeps digits that X itself would lose."""
        return 0.0, self

    def _in_logs(self) -> tuple[float, Law] | None:
        """The same for log X, in the families where it cannot overflow."""
        return None

    def _coordinates(self) -> Pair:
        """(position, shape): the two numbers that estimators work on, in every family."""
        raise NotImplementedError

    def _at(self, position: Values, shape: Values) -> Self:
        """An unchecked member of the family. The coordinates may be arrays: a batch of members."""
        raise NotImplementedError

    def _moved(self, position: Values, shape: Values, shift: Values, steepness: Values) -> Pair:
        """The coordinates of a member that is `steepness` times as concentrated as the given one,
        and whose standardised variable is `shift` where the given one's is zero."""
        raise NotImplementedError

    def _member(self, position: float, shape: float) -> Self:
        """The checked member of the family at these coordinates, fit to hand to users."""
        with np.errstate(all="ignore"):
            return type(self)(**self._at(position, shape)._parameters())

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
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), *self._parameters().items()))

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
