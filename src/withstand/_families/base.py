"""What every distribution is to users, and how its members are made."""

import copy
import inspect
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, ArrayPair, Flags, Values
from .._cautions import Caution
from .._checks import show
from .._errors import InputError
from .facts import NO_RATE, Chart, Facts, RateTransform
from .form import Coordinates
from .from_form import FromForm, Law
from .moments import mean_of, std_of

# Methods whose names a user's family may give to parameters, which then hide them.
HIDEABLE = ("mean", "std")


def hazard_tails(log_hazard: Values, rising: bool) -> ArrayPair:
    """(cdf, sf) where -log sf, or if not rising -log cdf, is exp(log_hazard)."""
    hazard = np.exp(log_hazard)
    below, above = -np.expm1(-hazard), np.exp(-hazard)
    return (below, above) if rising else (above, below)


class Distribution(FromForm):
    """An immutable continuous distribution, with its parameters as attributes.

    Every family is a subclass, and has the methods below. Those of x or q take a number or an
    array, and return the same. Make a member by naming its family's parameters.

    `Normal`, `Lognormal`, `Gumbel`, `GumbelMin`, `Weibull` and `Gamma` also take `mean` and `sd` in
    place of their parameters. `cov`, the SD over the size of the mean, may stand for `sd`. The
    member then holds and shows its family's own parameters.

    Parameters
    ----------
    **parameters : float
        Those of the family.

    Examples
    --------
    >>> import withstand as ws
    >>> steel = ws.Normal(mean=300, cov=0.1)
    >>> steel, isinstance(steel, ws.Distribution)
    (Normal(mu=300.0, sigma=30.0), True)
    >>> steel.cdf([240, 300]).round(4).tolist()
    [0.0228, 0.5]
    """

    _family: ClassVar[str]
    _given: tuple[str, ...]
    _facts: ClassVar[Facts] = Facts()
    _is_constant: ClassVar[bool] = False
    # The keywords of its template, besides a 1 for each of the others that it needs.
    _example: ClassVar[Mapping[str, float]] = {}
    # A static method, if it can be given so: its keywords, from a mean and a standard deviation.
    _from_moments: ClassVar[Any] = None
    # Unless its parameters were typed: the moments that gave them, which for a fit are none.
    _made_from: Mapping[str, float] | None = None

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
        """Draw random values.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the array. By default there is one number.
        random_state : int or numpy.random.Generator, optional
            A seed or a generator.

        Returns
        -------
        float or ndarray
        """
        try:
            uniform = np.random.default_rng(random_state).random(size)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"cannot draw size={show(size)} with random_state={show(random_state)}: {error}"
            ) from error
        return self.ppf(np.maximum(uniform, 2.0**-54))

    def mean(self) -> float:
        """The mean, which is infinite if one tail is too heavy. If both are, it is an error.

        Where there is no formula, it is integrated to about 1e-8, and a tail is judged by how it
        falls down to a probability of 1e-304. If that cannot tell, it raises `AccuracyError`. A
        parameter of your own called `mean` hides this method, so then call
        ``Distribution.mean(member)``.
        """
        return self._moment("mean", self._mean)

    def std(self) -> float:
        """The standard deviation, found as `mean` is. It is infinite if a tail is too heavy."""
        return self._moment("standard deviation", self._std)

    def _moment(self, name: str, find: Callable[[], float]) -> float:
        try:
            with np.errstate(all="ignore"):
                return float(find())
        except InputError as error:
            raise type(error)(f"cannot give the {name} of {self!r}: {error}") from None

    def _mean(self) -> float:
        origin, law = self._centred()
        return origin + mean_of(law)

    def _std(self) -> float:
        return std_of(self._centred()[1])

    @property
    def _location(self) -> str | None:
        """The parameter that only shifts the distribution."""
        return None

    def _centred(self) -> tuple[float, Law]:
        """An origin and the law of X - origin, which keeps digits that X itself would lose."""
        if (name := self._location) is None:
            return 0.0, self
        origin = float(np.ravel(getattr(self, name))[0])
        return origin, self._unchecked(**{name: getattr(self, name) - origin})

    @property
    def _takes_moments(self) -> bool:
        """Whether a member can also be made from `mean`, and `sd` or `cov`."""
        return self._from_moments is not None

    @property
    def _rate_transform(self) -> RateTransform:
        return NO_RATE

    def _as_gamma(self) -> tuple[float, float] | None:
        """Its shape and rate, if it is a gamma distribution, and so a conjugate prior."""
        return None

    def _chart(self, named: Collection[str], shape_is_known: bool) -> Chart:
        """The one to fit in, where a family has two ways to name its parameters."""
        return Chart(self._form)

    @classmethod
    def _check_named(cls, given: Mapping[str, object]) -> None:
        """Refuses a parameter's name that has several meanings. A value, if any, is for advice."""

    def _are_sound(self, coordinates: Coordinates) -> Flags | bool:
        """Whether each column is a distribution at all."""
        return True

    def _caution(self) -> Caution | None:
        """A sentence for the user who gave it, if its parameters look like a known mistake."""
        return None

    @classmethod
    @lru_cache(maxsize=256)
    def _names(cls) -> tuple[str, ...]:
        """The keywords that name a parameter."""
        return tuple(key for key in cls._keywords()[0] if key not in cls._facts.aliases)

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
        return cls(**{**dict.fromkeys(cls._keywords()[1], 1.0), **cls._example})

    def _kind(self) -> object:
        """Equal for members of one family."""
        return type(self)

    def _values(self, coordinates: Coordinates) -> dict[str, Values]:
        pairs = zip(self._form.ranges, coordinates, strict=False)
        return {parameter.name: parameter.value(coordinate) for parameter, coordinate in pairs}

    def _at(self, coordinates: Coordinates) -> "Distribution":
        """An unchecked member, or with arrays a batch of members."""
        return self._unchecked(**self._values(coordinates))

    def _member(self, coordinates: Coordinates, **exactly: float) -> Self:
        """The checked member, fit to hand to users. Known values keep their last digit."""
        with np.errstate(all="ignore"):
            values = {k: float(x) for k, x in self._values(coordinates).items()}
            return self._changed(**values | exactly)._unchecked(_made_from={})

    def _changed(self, **parameters: float) -> Self:
        """The checked member that differs in these keywords."""
        return type(self)(**self._parameters() | parameters)

    def _with_known(self, values: dict[str, float]) -> Self:
        """Its other parameters are yet to be estimated, so it need not be a distribution."""
        return self._changed(**values)

    def _varied(self, **changes: float) -> Self:
        """Like `_changed`, but also by moments. The spread stays as it was given: sd or cov."""
        are_own = [key in self._names() for key in changes]
        if all(are_own):
            return self._changed(**changes)
        if any(are_own):
            raise InputError(f"vary the parameters of {self!r} or its mean and sd, but not both")
        moments = self._by_cov or {"mean": self.mean(), "sd": self.std()}
        if changes.keys() - {"mean"}:
            moments = {"mean": moments["mean"]}
        return type(self)(**moments | changes)

    @property
    def _by_cov(self) -> dict[str, float] | None:
        """Its mean and cov, if it was given so. The cov then stays while the mean is varied."""
        moments = dict(self._made_from or {})
        return moments if "cov" in moments else None

    def _unchecked(self, **attributes: object) -> Self:
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def _parameters(self) -> dict[str, float]:
        """The keywords that it was made with."""
        return {name: getattr(self, name) for name in self._given}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Distribution) and other._kind() == self._kind()
        ignored = {"_made_from": None}
        return is_alike and vars(other) | ignored == vars(self) | ignored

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
