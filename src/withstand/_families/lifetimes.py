"""Five families with a rate and a T. Their forms are traced from `transform`, as a user's is."""

from typing import Any

import numpy as np

from .._arrays import log_one_minus_exp
from .._formulas.trace import Traced
from .transform import TransformFamily


def _log1mexp(x: Any) -> Any:
    """log(1 - exp(-x)). A graph cannot branch, and is rewritten to keep its digits instead."""
    return np.log(1 - np.exp(-x)) if isinstance(x, Traced) else log_one_minus_exp(x)


class Lomax(TransformFamily):
    """CDF 1 - (1 + x / scale)^-rate."""

    rising = True
    scale: float = 1.0

    def transform(self, x: Any) -> Any:
        return np.log1p(x / self.scale)

    def inverse(self, t: Any) -> Any:
        return self.scale * np.expm1(t)

    def log_slope(self, x: Any) -> Any:
        return -np.log(self.scale + x)


class BurrXII(TransformFamily):
    """CDF 1 - (1 + (x / scale)^shape)^-rate."""

    rising = True
    shape: float
    scale: float = 1.0

    def transform(self, x: Any) -> Any:
        return np.logaddexp(0, self.shape * np.log(x / self.scale))

    def inverse(self, t: Any) -> Any:
        return self.scale * np.exp((t + log_one_minus_exp(t)) / self.shape)

    def log_slope(self, x: Any) -> Any:
        power = (self.shape - 1) * np.log(x / self.scale) if self.shape != 1 else 0.0
        return np.log(self.shape / self.scale) + power - self.transform(x)


class Gompertz(TransformFamily):
    """CDF 1 - exp(-rate (exp(x / scale) - 1))."""

    rising = True
    scale: float = 1.0

    def transform(self, x: Any) -> Any:
        return np.expm1(x / self.scale)

    def inverse(self, t: Any) -> Any:
        return self.scale * np.log1p(t)

    def log_slope(self, x: Any) -> Any:
        return x / self.scale - np.log(self.scale)


class Kumaraswamy(TransformFamily):
    """CDF 1 - (1 - x^shape)^rate on (0, 1)."""

    rising = True
    shape: float

    def transform(self, x: Any) -> Any:
        return -_log1mexp(-self.shape * np.log(x))

    def inverse(self, t: Any) -> Any:
        return np.exp(log_one_minus_exp(t) / self.shape)

    def log_slope(self, x: Any) -> Any:
        return np.log(self.shape * x ** (self.shape - 1)) + self.transform(x)


class ExponentiatedExponential(TransformFamily):
    """CDF (1 - exp(-x / scale))^rate."""

    rising = False
    scale: float = 1.0

    def transform(self, x: Any) -> Any:
        return -_log1mexp(x / self.scale)

    def inverse(self, t: Any) -> Any:
        return -self.scale * log_one_minus_exp(t)

    def log_slope(self, x: Any) -> Any:
        return self.transform(x) - x / self.scale - np.log(self.scale)
