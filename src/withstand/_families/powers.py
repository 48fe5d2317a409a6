"""The engine's own families, in which T is a function of x^shape: the power laws and Chen."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from .._arrays import Pair, Values, log_expm1_exp, log_log1p_exp
from .._checks import positive
from .._errors import InputError
from .base import Distribution, Law
from .transform import TransformFamily, hazard_tails, log_hazard_of


class ShapedFamily(TransformFamily):
    """log T(x) = bend(exponent * log x). Working in logs, no unit or shape overflows."""

    shape: float
    _shape_is_fixed: ClassVar[bool] = False

    def transform(self, x: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.exp(self._log_transform(x))

    def inverse(self, t: Any) -> Any:
        with np.errstate(all="ignore"):
            return self._inverse_of_log(np.log(t))

    def log_slope(self, x: Any) -> Any:
        power = self._exponent - 1
        return np.log(self.shape) + np.where(power == 0, 0.0, power * np.log(x))

    @property
    def _exponent(self) -> Values:
        return self.shape if self.rising else -self.shape

    def _bend(self, w: Values) -> Values:
        return w

    def _unbend(self, log_t: Values) -> Values:
        return log_t

    def _check_transform(self) -> None:
        """These transforms are covered by the tests."""

    def _support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def _log_transform(self, x: Values) -> Values:
        return self._bend(self._exponent * np.log(x))

    def _inverse_of_log(self, log_t: Values) -> Values:
        return np.exp(self._unbend(log_t) / self._exponent)

    def _in_logs(self) -> tuple[float, Law]:
        return 0.0, _LogLaw(self)

    def _coordinates(self) -> Pair:
        return self._log_rate, self.shape

    def _moved(self, position: Values, shape: Values, shift: Values, steepness: Values) -> Pair:
        return shift - self._bend(steepness * self._unbend(-position)), shape * steepness

    def _at(self, position: Values, shape: Values) -> Self:
        return self._replace(_log_rate=position, rate=np.exp(position), shape=shape)


@dataclass(frozen=True)
class _LogLaw:
    """The law of log X."""

    of: ShapedFamily

    def _support(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def _tails(self, x: Values) -> Pair:
        of = self.of
        return hazard_tails(of._log_rate + of._bend(of._exponent * x), of.rising)

    def _quantile(self, cdf: Values, sf: Values) -> Values:
        of = self.of
        return of._unbend(log_hazard_of(cdf, sf, of.rising) - of._log_rate) / of._exponent


class Chen(ShapedFamily):
    """Chen's bathtub distribution: CDF 1 - exp(-rate (exp(x^shape) - 1)). It has no scale."""

    rising = True

    def __init__(self, *, shape: float, rate: float) -> None:
        super().__init__(shape=shape, rate=rate)

    def log_slope(self, x: Any) -> Any:
        return super().log_slope(x) + x**self.shape

    def _bend(self, w: Values) -> Values:
        return log_expm1_exp(w)

    def _unbend(self, log_t: Values) -> Values:
        return log_log1p_exp(log_t)


class PowerFamily(ShapedFamily):
    """T(x) = x^exponent. Of `rate` and `scale`, the one not given may overflow; neither is used."""

    scale: float

    def __init__(
        self, *, shape: float, rate: float | None = None, scale: float | None = None
    ) -> None:
        if (rate is None) == (scale is None):
            raise InputError(f"{type(self).__name__} takes exactly one of rate= and scale=")
        vars(self)["shape"] = positive("shape", shape)
        given = {} if self._shape_is_fixed else {"shape": self.shape}
        with np.errstate(all="ignore"):
            if scale is None:
                Distribution.__init__(self, **given, rate=positive("rate", rate))
                log_rate = math.log(self.rate)
                vars(self)["scale"] = float(np.power(self.rate, -1 / np.float64(self._exponent)))
            else:
                Distribution.__init__(self, **given, scale=positive("scale", scale))
                log_rate = -self._exponent * math.log(self.scale)
                vars(self)["rate"] = float(np.power(self.scale, -self._exponent))
        if not (math.isfinite(log_rate) and math.isfinite(log_rate / self.shape)):
            raise InputError(f"shape={shape!r} is too extreme for double precision")
        vars(self)["_log_rate"] = log_rate

    def _transform_key(self) -> tuple[object, ...]:
        return PowerFamily, self._exponent

    def _member(self, position: float, shape: float) -> Self:
        given = {} if self._shape_is_fixed else {"shape": shape}
        log_scale = -position / (shape if self.rising else -shape)
        prefers_rate = self._shape_is_fixed and abs(position) < 700
        if prefers_rate or abs(log_scale) > 700:
            with np.errstate(over="ignore"):
                return type(self)(**given, rate=float(np.exp(position)))
        return type(self)(**given, scale=math.exp(log_scale))


class Weibull(PowerFamily):
    """CDF 1 - exp(-rate x^shape), or 1 - exp(-(x / scale)^shape)."""

    rising = True


class Frechet(PowerFamily):
    """CDF exp(-rate x^-shape), or exp(-(x / scale)^-shape)."""

    rising = False


class _FixedPower(PowerFamily):
    _shape_is_fixed = True

    def __init__(self, *, rate: float | None = None, scale: float | None = None) -> None:
        super().__init__(shape=type(self).shape, rate=rate, scale=scale)


class Exponential(_FixedPower):
    """CDF 1 - exp(-rate x): Weibull with shape 1."""

    rising = True
    shape = 1.0


class Rayleigh(_FixedPower):
    """CDF 1 - exp(-rate x^2): Weibull with shape 2. `scale` is Weibull's, not SciPy's sigma."""

    rising = True
    shape = 2.0


class InverseRayleigh(_FixedPower):
    """CDF exp(-rate / x^2): Frechet with shape 2."""

    rising = False
    shape = 2.0
