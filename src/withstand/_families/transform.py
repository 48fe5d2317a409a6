"""Families in which a transform T(X) is exponential."""

import inspect
import math
import re
from typing import Any, ClassVar

import numpy as np

from .._arrays import Array, ArrayPair, Values, log_one_minus_exp
from .._checks import finite, positive, table
from .._errors import InputError
from .base import Distribution, hazard_tails
from .facts import Facts, Pivots, RateTransform
from .form import Coordinates, Form
from .from_form import log_hazard_of
from .members import Members
from .traced import form_of, other_parameters, other_values


class TransformFamily(Distribution):
    """A family in which T(X) is exponential. Subclass it to write one in Python.

    Set `rising`, write `transform` and `inverse` on arrays, and annotate any further parameters.
    The CDF is 1 - exp(-rate T(x)) if T rises, and exp(-rate T(x)) if it falls.

    Parameters
    ----------
    rate : float
        The rate of T(X).
    **parameters : float
        Those that the subclass annotates.

    Examples
    --------
    >>> import withstand as ws
    >>> import numpy as np
    >>> class Pareto(ws.TransformFamily):
    ...     rising = True
    ...     minimum: float = 1.0
    ...
    ...     def transform(self, x):
    ...         return np.log(x / self.minimum)
    ...
    ...     def inverse(self, t):
    ...         return self.minimum * np.exp(t)
    >>> print(f"{Pareto(rate=3, minimum=2).sf(4):.3f}")
    0.125
    """

    rising: ClassVar[bool]
    rate: float
    _log_rate: Values
    _facts = Facts(shape="shape", is_known_by_default=True, pivots=Pivots(1))

    def __init_subclass__(cls) -> None:
        name = cls.__name__.replace("XII", "_xii")
        cls._family = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()

    def __init__(self, *, rate: float, **parameters: float) -> None:
        names = self._declared()
        defaults = {name: getattr(self, name) for name in names if self._has_default(name)}
        given = table(type(self).__name__, defaults | parameters, names, names)
        checks = {"shape": positive, "scale": positive}
        checked = {name: checks.get(name, finite)(name, given[name]) for name in names}
        super().__init__(**checked, rate=positive("rate", rate))
        vars(self)["_log_rate"] = math.log(self.rate)
        self._check_transform()

    def transform(self, x: Any) -> Any:
        """T(x), running between 0 and infinity over the support."""
        raise InputError(f"{type(self).__name__} must define transform(x)")

    def inverse(self, t: Any) -> Any:
        """The x with T(x) = t. At 0 and at infinity it gives the ends of the support."""
        raise InputError(f"{type(self).__name__} must define inverse(t)")

    def log_slope(self, x: Any) -> Any:
        """``log |T'(x)|``, which only the density needs. By default a central difference."""
        low, high = self._support()
        step = 1e-5 * np.minimum(np.minimum(x - low, high - x), np.abs(x) + 1e-3)
        step = np.maximum(step, 1e3 * np.spacing(np.abs(x) + 1e-200))
        left, right = np.maximum(x - step, low), np.minimum(x + step, high)
        return np.log(np.abs(self.transform(right) - self.transform(left)) / (right - left))

    @classmethod
    def _declared(cls) -> list[str]:
        """The annotated parameters besides the rate."""
        subclasses = [base for base in cls.__mro__[::-1] if issubclass(base, TransformFamily)]
        names = dict.fromkeys(key for base in subclasses for key in inspect.get_annotations(base))
        return [key for key in names if key not in ("rate", "rising") and not key.startswith("_")]

    @classmethod
    def _has_default(cls, name: str) -> bool:
        return hasattr(cls, name) and not callable(getattr(cls, name))

    def _check_transform(self) -> None:
        name = type(self).__name__
        if not isinstance(getattr(self, "rising", None), bool):
            raise InputError(f"{name} must set rising = True or rising = False")
        t = np.array([0.5, 0.75, 1.0])
        with np.errstate(all="ignore"):
            x = np.asarray(self.inverse(t), dtype=float)
            if x.shape != t.shape or not np.allclose(self.transform(x), t, rtol=1e-6):
                raise InputError(f"in {self!r}, transform(inverse(t)) does not give t back")
            if not ((np.diff(x) > 0) == self.rising).all():
                direction = "rise" if self.rising else "fall"
                raise InputError(f"{name} sets rising = {self.rising}, but T does not {direction}")
            if any(map(math.isnan, self._support())):
                raise InputError(f"{name}.inverse must give the support's ends at 0 and infinity")

    @classmethod
    def _keywords(cls) -> tuple[list[str], list[str]]:
        taken, needed = super()._keywords()
        more = cls._declared() if len(taken) < len(cls._arguments()) else []
        return taken + more, needed + [name for name in more if not cls._has_default(name)]

    @property
    def _rate_transform(self) -> RateTransform:
        return _PythonTransform(self)

    @property
    def _form(self) -> Form:
        return form_of(self)

    def _log_hazard(self, x: Values) -> Array:
        low, high = self._support()
        at_low, at_high = (-np.inf, np.inf) if self.rising else (np.inf, -np.inf)
        inside = self._log_rate + self._rate_transform.log_at(np.clip(x, low, high))
        return np.where(x <= low, at_low, np.where(x >= high, at_high, inside))

    def _support(self) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            low, high = sorted(self.inverse(np.array([0.0, np.inf])))
        return float(low), float(high)

    def _logpdf(self, x: Values) -> Array:
        hazard = np.exp(self._log_hazard(x))
        return np.where(hazard < np.inf, self._log_rate + self.log_slope(x) - hazard, -np.inf)

    def _tails(self, x: Values) -> ArrayPair:
        return hazard_tails(self._log_hazard(x), self.rising)

    def _log_tails(self, x: Values) -> ArrayPair:
        log_hazard = self._log_hazard(x)
        hazard = np.exp(log_hazard)
        below = np.where(log_hazard < -40, log_hazard, log_one_minus_exp(hazard))
        return (below, -hazard) if self.rising else (-hazard, below)

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        log_t = log_hazard_of(cdf, sf, self.rising) - self._log_rate
        return self._rate_transform.inverse_of_log(log_t)

    def _coordinates(self) -> tuple[Values, ...]:
        others = (p.coordinate(getattr(self, p.name)) for p in other_parameters(self))
        return self._log_rate, *others

    def _at(self, coordinates: Coordinates) -> Distribution:
        others = zip(self._coordinates()[1:], coordinates[1:], strict=False)
        if all(np.all(current == given) for current, given in others):
            return self._unchecked(_log_rate=coordinates[0], rate=np.exp(coordinates[0]))
        return Members(self._form, coordinates)


class _PythonTransform(RateTransform):
    def __init__(self, member: TransformFamily) -> None:
        self.member, self.rises, self.falls = member, member.rising, not member.rising

    @property
    def key(self) -> tuple[object, ...]:
        return type(self.member), *other_values(self.member).values()

    def log_at(self, x: Values) -> Array:
        t: Array = self.member.transform(x)
        return np.log(t)

    def inverse_of_log(self, log_t: Values) -> Array:
        x: Array = self.member.inverse(np.exp(log_t))
        return x
