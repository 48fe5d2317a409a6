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
    """Lomax(*, rate, scale=1)

    The Lomax family, with the CDF 1 - (1 + x / scale)^-rate.

    Parameters
    ----------
    rate, scale : float
        Positive.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Lomax(rate=2, scale=10).sf(10):.4f}")
    0.2500
    """

    rising = True
    scale: float = 1.0

    def transform(self, x: Any) -> Any:
        return np.log1p(x / self.scale)

    def inverse(self, t: Any) -> Any:
        return self.scale * np.expm1(t)

    def log_slope(self, x: Any) -> Any:
        return -np.log(self.scale + x)


class BurrXII(TransformFamily):
    """BurrXII(*, rate, shape, scale=1)

    The Burr XII family, with the CDF 1 - (1 + (x / scale)^shape)^-rate.

    Parameters
    ----------
    rate, shape, scale : float
        Positive.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.BurrXII(rate=2, shape=2).sf(2):.4f}")
    0.0400
    """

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
    """Gompertz(*, rate, scale=1)

    The Gompertz family, with the CDF 1 - exp(-rate (exp(x / scale) - 1)).

    Parameters
    ----------
    rate, scale : float
        Positive.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Gompertz(rate=1, scale=10).sf(10):.4f}")
    0.1794
    """

    rising = True
    scale: float = 1.0

    def transform(self, x: Any) -> Any:
        return np.expm1(x / self.scale)

    def inverse(self, t: Any) -> Any:
        return self.scale * np.log1p(t)

    def log_slope(self, x: Any) -> Any:
        return x / self.scale - np.log(self.scale)


class Kumaraswamy(TransformFamily):
    """Kumaraswamy(*, rate, shape)

    The Kumaraswamy family on (0, 1), with the CDF 1 - (1 - x^shape)^rate.

    Parameters
    ----------
    rate, shape : float
        Positive.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Kumaraswamy(rate=2, shape=2).sf(0.5):.4f}")
    0.5625
    """

    rising = True
    shape: float

    def transform(self, x: Any) -> Any:
        return -_log1mexp(-self.shape * np.log(x))

    def inverse(self, t: Any) -> Any:
        return np.exp(log_one_minus_exp(t) / self.shape)

    def log_slope(self, x: Any) -> Any:
        return np.log(self.shape * x ** (self.shape - 1)) + self.transform(x)


class ExponentiatedExponential(TransformFamily):
    """ExponentiatedExponential(*, rate, scale=1)

    The exponentiated exponential family, with the CDF (1 - exp(-x / scale))^rate.

    Parameters
    ----------
    rate, scale : float
        Positive. The rate is the exponent, and not 1 / scale.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.ExponentiatedExponential(rate=2).cdf(1):.4f}")
    0.3996
    """

    rising = False
    scale: float = 1.0

    def transform(self, x: Any) -> Any:
        return -_log1mexp(x / self.scale)

    def inverse(self, t: Any) -> Any:
        return -self.scale * log_one_minus_exp(t)

    def log_slope(self, x: Any) -> Any:
        return self.transform(x) - x / self.scale - np.log(self.scale)
