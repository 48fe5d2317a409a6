"""Normal, lognormal and gamma. SciPy is imported on first use, to keep start-up quick."""

from importlib import import_module
from types import ModuleType
from typing import Self

import numpy as np

from .._arrays import Pair, Values
from .._checks import finite, positive
from .base import Distribution, Law


def _special() -> ModuleType:
    return import_module("scipy.special")


class GaussianFamily(Distribution):
    """X, or a function of it, is normal with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float

    def __init__(self, *, mu: float, sigma: float) -> None:
        super().__init__(mu=finite("mu", mu), sigma=positive("sigma", sigma))

    def _straighten(self, x: Values) -> Values:
        return x

    def _score(self, x: Values) -> Values:
        return (self._straighten(x) - self.mu) / self.sigma

    def _logpdf(self, x: Values) -> Values:
        return -0.5 * self._score(x) ** 2 - np.log(self.sigma) - 0.5 * np.log(2 * np.pi)

    def _tails(self, x: Values) -> Pair:
        z = self._score(x)
        small = _special().ndtr(-np.abs(z))
        return np.where(z < 0, small, 1 - small), np.where(z < 0, 1 - small, small)

    def _log_tails(self, x: Values) -> Pair:
        z = self._score(x)
        return _special().log_ndtr(z), _special().log_ndtr(-z)

    def _quantile(self, cdf: Values, sf: Values) -> Values:
        z = _special().ndtri(np.minimum(cdf, sf))
        return self.mu + self.sigma * np.where(cdf < sf, z, -z)

    def _coordinates(self) -> Pair:
        return self.mu, self.sigma

    def _moved(self, position: Values, shape: Values, shift: Values, steepness: Values) -> Pair:
        return position - shift * shape / steepness, shape / steepness

    def _at(self, position: Values, shape: Values) -> Self:
        return self._replace(mu=position, sigma=shape)


class Normal(GaussianFamily):
    """Mean `mu` and standard deviation `sigma`."""

    _family = "normal"

    def _support(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def _centred(self) -> tuple[float, Law]:
        origin = float(np.ravel(self.mu)[0])
        return origin, self._at(self.mu - origin, self.sigma)


class Lognormal(GaussianFamily):
    """log X is normal with mean `mu` and standard deviation `sigma`."""

    _family = "lognormal"

    def _straighten(self, x: Values) -> Values:
        return np.log(np.maximum(x, 0))

    def _logpdf(self, x: Values) -> Values:
        return np.where(x > 0, super()._logpdf(x) - np.log(x), -np.inf)

    def _quantile(self, cdf: Values, sf: Values) -> Values:
        return np.exp(super()._quantile(cdf, sf))

    def _in_logs(self) -> tuple[float, Law]:
        return 0.0, Normal(mu=0, sigma=1)._at(self.mu, self.sigma)


class Gamma(Distribution):
    """Density proportional to x^(shape - 1) exp(-x / scale)."""

    _family = "gamma"
    shape: float
    scale: float

    def __init__(self, *, shape: float, scale: float) -> None:
        super().__init__(shape=positive("shape", shape), scale=positive("scale", scale))

    def _logpdf(self, x: Values) -> Values:
        k, z = self.shape, x / self.scale
        plain = _special().xlogy(k - 1, z) - z - _special().gammaln(k)
        if np.any(k > 1000):
            # Those terms are each near k log k, and cancel. Stirling's series takes that out.
            u = (z - k) / k
            log_ratio = np.where(u > -0.5, np.log1p(u), np.log(z / k))
            stirling = np.log(2 * np.pi * k) / 2 + (1 - 1 / (30 * k * k)) / (12 * k)
            plain = np.where(
                (k > 1000) & (z > 0), k * (log_ratio - u) - log_ratio - stirling, plain
            )
        return np.where(z < np.inf, plain, -np.inf) - np.log(self.scale)

    def _tails(self, x: Values) -> Pair:
        z = np.maximum(x, 0) / self.scale
        return _special().gammainc(self.shape, z), _special().gammaincc(self.shape, z)

    def _log_tails(self, x: Values) -> Pair:
        cdf, sf = self._tails(x)
        k, z = self.shape, np.maximum(x, 0) / self.scale
        log_cdf = np.where(cdf < sf, np.log(cdf), np.log1p(-sf))
        log_sf = np.where(sf < cdf, np.log(sf), np.log1p(-cdf))
        if np.any(np.minimum(cdf, sf) < 1e-300):
            # Where a tail underflows, the start of its continued fraction or series is enough.
            front = _special().xlogy(k, z) - z - _special().gammaln(k)
            fraction = z - k + 1 + (k - 1) / (z - k + 3 + 2 * (k - 2) / (z - k + 5))
            series = k - k * z / (k + 1 + z / (k + 2 - (k + 1) * z / (k + 3)))
            log_sf = np.where((sf < 1e-300) & (z < np.inf), front - np.log(fraction), log_sf)
            log_cdf = np.where(cdf < 1e-300, front - np.log(series), log_cdf)
        return log_cdf, log_sf

    def _quantile(self, cdf: Values, sf: Values) -> Values:
        shape, cdf, sf = np.broadcast_arrays(self.shape, cdf, sf)
        z, lower = np.empty(cdf.shape), cdf < sf
        z[lower] = _special().gammaincinv(shape[lower], cdf[lower])
        z[~lower] = _special().gammainccinv(shape[~lower], sf[~lower])
        return self.scale * z

    def _coordinates(self) -> Pair:
        return np.log(self.scale), self.shape

    def _moved(self, position: Values, shape: Values, shift: Values, steepness: Values) -> Pair:
        return position - 2 * np.log(steepness) - shift / np.sqrt(shape), shape * steepness**2

    def _at(self, position: Values, shape: Values) -> Self:
        return self._replace(scale=np.exp(position), shape=shape)
