"""The engine's own families, in which T is a function of x^shape: the power laws and Chen."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from .._arrays import Array, ArrayPair, Pair, Values, log_expm1_exp, log_log1p_exp
from .._checks import positive
from .._errors import InputError
from .._formulas.graph import apply, exp, log, symbol
from .base import Distribution, hazard_tails
from .by_moments import constructor, log_moment_ratio, power_with_variation, squared_variation
from .facts import Chart, Facts, Pivots, RateTransform
from .form import Coordinates, Form, X
from .from_form import Law, log_hazard_of
from .parameter import Parameter
from .transform import TransformFamily


@cache
def _power_form(rising: bool, first: str, unit_rate: float = 1.0) -> Form:
    """The first parameter is "rate", or else a scale, which is 1 where the rate is `unit_rate`."""
    exponent = (1 if rising else -1) * exp(symbol("shape"))
    by_rate = exponent * log(X) + symbol("rate")
    by_scale = exponent * (log(X) - symbol(first)) + math.log(unit_rate)
    level = by_rate if first == "rate" else by_scale
    log_pdf = symbol("shape") + level - log(X) - exp(level)
    ranges = Parameter(first), Parameter("shape")
    return Form(ranges, -exp(level), rising, log_pdf, has_rate=first == "rate", is_unimodal=True)


def _chen_form() -> Form:
    w = exp(symbol("shape")) * log(X)
    tail = -exp(symbol("rate")) * apply("expm1", exp(w))
    log_pdf = symbol("rate") + symbol("shape") + w - log(X) + exp(w) + tail
    ranges = Parameter("rate"), Parameter("shape")
    return Form(ranges, tail, True, log_pdf, has_rate=True, is_unimodal=True)


class _PowerTransform(RateTransform):
    """T(x) is x^exponent or, if not `is_power`, Chen's expm1 of that.

    Working in logs, no unit or shape overflows.
    """

    has_own_loops = True

    def __init__(self, shape: Values, rises: bool, is_power: bool) -> None:
        self.shape, self.rises, self.falls, self.is_power = shape, rises, not rises, is_power

    @property
    def key(self) -> tuple[object, ...]:
        return "power" if self.is_power else "chen", self.exponent

    def from_log_power(self, log_power: Array) -> Array:
        """log T, from the logarithm of x^exponent."""
        return log_power if self.is_power else log_expm1_exp(log_power)

    def to_log_power(self, log_t: Values) -> Values:
        return log_t if self.is_power else log_log1p_exp(log_t)

    def log_at(self, x: Values) -> Array:
        return self.from_log_power(self.exponent * np.log(x))

    def inverse_of_log(self, log_t: Values) -> Array:
        return np.exp(self.log_inverse(log_t))

    def log_inverse(self, log_t: Values) -> Array:
        log_x: Array = np.divide(self.to_log_power(log_t), self.exponent)
        return log_x


def _pivots(is_power: bool) -> Pivots:
    """Chen's shape has no exact pivot, as it has no scale to go with it."""
    transform = _PowerTransform(1.0, True, is_power)

    def moved(coordinates: Coordinates, shift: Values, steepness: Values) -> Pair:
        log_power = np.multiply(steepness, transform.to_log_power(-coordinates[0]))
        return shift - transform.from_log_power(log_power), coordinates[1] + np.log(steepness)

    def between(truth: Coordinates, fitted: Coordinates) -> Pair:
        steepness = np.exp(fitted[1] - truth[1])
        return fitted[0] - moved(truth, 0.0, steepness)[0], steepness

    return Pivots(2 if is_power else 1, 2, moved, between)


def _power_facts(sign: int, *fixed: str) -> Facts:
    """`sign` is that of the exponent."""
    return TransformFamily._facts._replace(
        fixed=frozenset(fixed),
        pivots=_pivots(is_power=True),
        scaled=lambda at, log_factor: (at[0] - sign * np.exp(at[1]) * log_factor, at[1]),
    )


@cache
def _scale_chart(rising: bool, name: str, unit_rate: float) -> Chart:
    sign, log_unit = -1 if rising else 1, math.log(unit_rate)
    return Chart(
        _power_form(rising, name, unit_rate),
        lambda at: ((at[0] - log_unit) * np.exp(-at[1]) * sign, at[1]),
        lambda at: (at[0] * np.exp(at[1]) * sign + log_unit, at[1]),
    )


class ShapedFamily(TransformFamily):
    shape: float
    _is_power: ClassVar[bool]

    @property
    def _rate_transform(self) -> _PowerTransform:
        return _PowerTransform(self.shape, self.rising, self._is_power)

    def transform(self, x: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.exp(self._rate_transform.log_at(x))

    def inverse(self, t: Any) -> Any:
        with np.errstate(all="ignore"):
            return self._rate_transform.inverse_of_log(np.log(t))

    def log_slope(self, x: Any) -> Any:
        power = self._rate_transform.exponent - 1
        return np.log(self.shape) + np.where(power == 0, 0.0, power * np.log(x))

    def _check_transform(self) -> None:
        """Skipped, since the tests cover these transforms."""

    def _support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def _in_logs(self) -> tuple[float, Law]:
        return 0.0, _LogLaw(self)

    def _coordinates(self) -> Pair:
        return self._log_rate, np.log(self.shape)

    def _at(self, coordinates: Coordinates) -> Self:
        is_own = np.all(coordinates[1] == np.log(self.shape))
        shape = self.shape if is_own else np.exp(coordinates[1])
        return self._unchecked(_log_rate=coordinates[0], rate=np.exp(coordinates[0]), shape=shape)


@dataclass(frozen=True)
class _LogLaw:
    """The law of log X."""

    of: ShapedFamily

    def _support(self) -> Pair:
        return -np.inf, np.inf

    def _tails(self, x: Values) -> ArrayPair:
        of, transform = self.of, self.of._rate_transform
        log_t = transform.from_log_power(np.multiply(transform.exponent, x))
        return hazard_tails(of._log_rate + log_t, of.rising)

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        of = self.of
        return of._rate_transform.log_inverse(log_hazard_of(cdf, sf, of.rising) - of._log_rate)


class Chen(ShapedFamily):
    """Chen's bathtub family, with the CDF 1 - exp(-rate (exp(x^shape) - 1)).

    Parameters
    ----------
    shape, rate : float
        Positive. There is no scale, so a fit depends on the unit.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Chen(shape=2, rate=0.5).sf(1):.4f}")
    0.4235
    """

    rising = True
    _form, _is_power = _chen_form(), False
    _facts = TransformFamily._facts._replace(pivots=_pivots(is_power=False))

    @constructor
    def __init__(self, *, shape: float, rate: float) -> None:
        super().__init__(shape=shape, rate=rate)

    def log_slope(self, x: Any) -> Any:
        return super().log_slope(x) + x**self.shape


class PowerFamily(ShapedFamily):
    """T(x) = x^exponent. Of `rate` and `scale`, the one not given may overflow; neither is used."""

    scale: float
    _is_power = True
    _example: ClassVar = {"rate": 1.0}
    # What users call its scale, and the rate at which that is 1.
    _scale_name: ClassVar[str] = "scale"
    _unit_rate: ClassVar[float] = 1.0

    @constructor
    def __init__(
        self, *, shape: float, rate: float | None = None, scale: float | None = None
    ) -> None:
        self._set_parameters(shape, rate, scale)

    def _set_parameters(self, shape: float, rate: float | None, scale: float | None) -> None:
        name, unit_rate = self._scale_name, self._unit_rate
        if (rate is None) == (scale is None):
            raise InputError(f"{type(self).__name__} takes exactly one of rate= and {name}=")
        vars(self)["shape"] = positive("shape", shape)
        given = {} if self._facts.fixed else {"shape": self.shape}
        exponent = float(self._rate_transform.exponent)
        with np.errstate(all="ignore"):
            if scale is None:
                Distribution.__init__(self, **given, rate=positive("rate", rate))
                log_rate, root = math.log(self.rate), -1 / np.float64(exponent)
                vars(self)[name] = float(np.power(self.rate, root) / np.power(unit_rate, root))
            else:
                scale = positive(name, scale)
                Distribution.__init__(self, **given, **{name: scale})
                log_rate = math.log(unit_rate) - exponent * math.log(scale)
                vars(self)["rate"] = unit_rate * float(np.power(scale, -exponent))
        if not (math.isfinite(log_rate) and math.isfinite(log_rate / self.shape)):
            raise InputError(f"shape={shape!r} is too extreme for double precision")
        vars(self)["_log_rate"] = log_rate

    @property
    def _form(self) -> Form:
        return _power_form(self.rising, "rate")

    def _chart(self, named: Collection[str], shape_is_known: bool) -> Chart:
        """With the shape free, fit the scale: it is far less correlated with it than the rate."""
        name = self._scale_name
        if {"rate", name} <= set(named):
            raise InputError(
                f"the rate and the {name} of {self._family} are one parameter; name one"
            )
        if "rate" in named or (shape_is_known and name not in named):
            return Chart(self._form)
        return _scale_chart(self.rising, name, self._unit_rate)

    def _log_mean(self) -> float:
        power = 1 / float(self._rate_transform.exponent)
        return math.lgamma(1 + power) - power * float(self._log_rate) if power > -1 else math.inf

    def _mean(self) -> float:
        return float(np.exp(self._log_mean()))

    def _std(self) -> float:
        if (power := 1 / float(self._rate_transform.exponent)) <= -0.5:
            return math.inf
        ratio = log_moment_ratio(power)
        return float(np.exp(self._log_mean() + (ratio + np.log(-np.expm1(-ratio))) / 2))

    def _as_gamma(self) -> tuple[float, float] | None:
        return (1.0, self.rate) if self._rate_transform.exponent == 1 else None

    def _changed(self, **parameters: float) -> Self:
        kept = self._parameters()
        if {"rate", self._scale_name} & set(parameters):
            kept = {key: value for key, value in kept.items() if key == "shape"}
        return type(self)(**kept | parameters)

    def _member(self, coordinates: Coordinates, **exactly: float) -> Self:
        log_rate, shape = float(coordinates[0]), exactly.get("shape", math.exp(coordinates[1]))
        given = {} if self._facts.fixed else {"shape": shape}
        log_scale = (math.log(self._unit_rate) - log_rate) / (shape if self.rising else -shape)
        prefers_rate = bool(self._facts.fixed) and abs(log_rate) < 700
        with np.errstate(over="ignore"):
            if known := {key: exactly[key] for key in ("rate", self._scale_name) if key in exactly}:
                return type(self)(**given, **known)
            if prefers_rate or abs(log_scale) > 700:
                return type(self)(**given, rate=float(np.exp(log_rate)))
        return type(self)(**given, **{self._scale_name: math.exp(log_scale)})


class Weibull(PowerFamily):
    """The Weibull family, with the CDF 1 - exp(-(x / scale)^shape).

    Parameters
    ----------
    shape : float
        Positive. It is also called the modulus.
    rate, scale : float
        Give one. The rate is scale^-shape. `Distribution` says how to give moments.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Weibull(shape=12, scale=500).cdf(400):.4f}")
    0.0664
    """

    rising, _facts = True, _power_facts(1)

    @staticmethod
    def _from_moments(mean: float, sd: float) -> dict[str, float]:
        power = power_with_variation(squared_variation(mean, sd))
        return {"shape": 1 / power, "scale": mean * math.exp(-math.lgamma(1 + power))}


class Frechet(PowerFamily):
    """The Fréchet family, with the CDF exp(-(x / scale)^-shape).

    Parameters
    ----------
    shape : float
        Positive.
    rate, scale : float
        Give one. The rate is scale^shape.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Frechet(shape=3, scale=2).rate:.1f}")
    8.0
    """

    rising, _facts = False, _power_facts(-1)


class _FixedPower(PowerFamily):
    rising, _facts = True, _power_facts(1, "shape")

    @constructor
    def __init__(self, *, rate: float | None = None, scale: float | None = None) -> None:
        self._set_parameters(self.shape, rate, scale)


class Exponential(_FixedPower):
    """The exponential family, with the CDF 1 - exp(-rate x). It is the Weibull of shape 1.

    Parameters
    ----------
    rate, scale : float
        Give one. The scale is the mean, 1 / rate.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Exponential(rate=4).mean():.2f}")
    0.25
    """

    shape = 1.0


def _no_scale(given: object) -> InputError:
    scale, sigma, rate = "scale", "scale/sqrt(2)", "1/scale**2"
    if isinstance(given, int | float) and 1e-150 < given < 1e150:
        scale, sigma, rate = f"{given:.15g}", repr(float(given) / math.sqrt(2)), f"{given**-2:.15g}"
    return InputError(
        "the Rayleigh family takes sigma or rate, and no scale, since programs differ in what "
        f"that means. For the scale of SciPy, OpenTURNS and MATLAB, write sigma={scale}. For the "
        f"Weibull's scale, which is sqrt(2) times theirs, write sigma={sigma} or rate={rate}"
    )


class Rayleigh(_FixedPower):
    """The Rayleigh family, with the CDF 1 - exp(-x^2 / (2 sigma^2)). It is the Weibull of shape 2.

    Parameters
    ----------
    rate, sigma : float
        Give one. The rate is 1 / (2 sigma^2). SciPy, OpenTURNS and MATLAB call sigma the scale. The
        Weibull's scale is sqrt(2) times as large, so `scale` is refused as a keyword. The attribute
        `scale` is the Weibull's.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Rayleigh(sigma=2).rate:.3f}")
    0.125
    """

    shape = 2.0
    sigma: float
    _scale_name, _unit_rate = "sigma", 0.5
    _facts = _FixedPower._facts._replace(unshared=frozenset({"sigma"}))

    @constructor
    def __init__(self, *, rate: float | None = None, sigma: float | None = None) -> None:
        self._set_parameters(self.shape, rate, sigma)
        # As in every power family, this attribute is the Weibull's scale.
        vars(self)["scale"] = math.sqrt(2) * self.sigma

    @classmethod
    def _check_named(cls, given: Mapping[str, object]) -> None:
        if "scale" in given:
            raise _no_scale(given["scale"])


class WeibullOfShape2(_FixedPower):
    """The Rayleigh of a stored study that varies its scale, or gives it a setting or a prior."""

    shape = 2.0


WeibullOfShape2._family = "weibull_of_shape_2"


class InverseRayleigh(_FixedPower):
    """The inverse Rayleigh family, with the CDF exp(-rate / x^2). It is the Fréchet of shape 2.

    Parameters
    ----------
    rate, scale : float
        Give one. The rate is scale^2.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.InverseRayleigh(rate=4).cdf(2):.4f}")
    0.3679
    """

    rising, _facts = False, _power_facts(-1, "shape")
    shape = 2.0
