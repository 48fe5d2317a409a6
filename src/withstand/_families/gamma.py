"""The gamma distribution."""

from functools import cache

import numpy as np

from .._arrays import Array, Pair, Values
from .._checks import positive
from .._errors import InputError
from .._formulas.functions import gamma_log_density, gamma_log_tails, special
from .._formulas.graph import ZERO, Node, apply, log, symbol
from .base import Distribution
from .by_moments import also_by_moments, squared_variation
from .form import INFINITY, Form, X
from .location_scale import log_mean
from .parameter import Parameter
from .protocol import LOG_ABOVE, LOG_BELOW, Naming


@cache
def _gamma_form() -> Form:
    u = log(X) - symbol("scale") - symbol("shape")
    tail = apply("gamma_log_sf", symbol("shape"), u)
    log_pdf = gamma_log_density(symbol("shape"), u) - log(X)
    parts = (Parameter("scale"), Parameter("shape")), tail, True, log_pdf, ZERO, INFINITY
    return Form(*parts, is_unimodal=True)


def _log_quantile(log_shape: Values, log_cdf: Values, log_sf: Values) -> Values:
    standard = Gamma(shape=1, scale=1)._unchecked(shape=np.exp(log_shape))
    return np.log(standard._quantile(np.exp(log_cdf), np.exp(log_sf)))


class Gamma(Distribution):
    """Density proportional to x^(shape - 1) exp(-x / scale).

    Or give `rate`, which is 1 / scale, or else `mean` and `sd`.
    """

    _family, _shape_name, _is_known_by_default, _pivots = "gamma", "shape", True, 1
    shape: float
    scale: float

    @also_by_moments
    def __init__(
        self, *, shape: float, scale: float | None = None, rate: float | None = None
    ) -> None:
        if (rate is None) == (scale is None):
            raise InputError("Gamma takes exactly one of scale= and rate=")
        if scale is None:
            scale = positive("1 / rate", 1 / positive("rate", rate))
        super().__init__(shape=positive("shape", shape), scale=positive("scale", scale))

    @classmethod
    def _template(cls) -> Distribution:
        return cls(shape=1, scale=1)

    @property
    def _naming(self) -> Naming:
        """A rate is only a way to give the scale, as a mean is."""
        return super()._naming._replace(keywords=("shape", "scale"))

    @staticmethod
    def _from_moments(mean: float, sd: float) -> dict[str, float]:
        squared = squared_variation(mean, sd)
        return {"shape": 1 / squared, "scale": mean * squared}

    def _mean(self) -> Values:
        return self.shape * self.scale

    def _std(self) -> Values:
        return np.sqrt(self.shape) * self.scale

    @property
    def _form(self) -> Form:
        return _gamma_form()

    def _logpdf(self, x: Values) -> Values:
        k, z = self.shape, x / self.scale
        plain = special().xlogy(k - 1, z) - z - special().gammaln(k)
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
        return special().gammainc(self.shape, z), special().gammaincc(self.shape, z)

    def _log_tails(self, x: Values) -> Pair:
        return gamma_log_tails(self.shape, np.maximum(x, 0) / self.scale)

    def _quantile(self, cdf: Values, sf: Values) -> Values:
        shape, cdf, sf = np.broadcast_arrays(self.shape, cdf, sf)
        z, lower = np.empty(cdf.shape), cdf < sf
        z[lower] = special().gammaincinv(shape[lower], cdf[lower])
        z[~lower] = special().gammainccinv(shape[~lower], sf[~lower])
        return self.scale * z

    @property
    def _has_noisy_tails(self) -> bool:
        # SciPy's incomplete gamma function loses digits in the tails of huge shapes.
        return self.shape > 1e4

    @staticmethod
    def _chance_below(own: Values, other: Values) -> Values:
        share = special().expit(other[0] - own[0])
        return special().betainc(np.exp(own[1]), np.exp(other[1]), share)

    def _as_gamma(self) -> tuple[float, float]:
        return self.shape, 1 / self.scale

    def _scaled(self, coordinates: Values, log_factor: float) -> Pair:
        return coordinates[0] + log_factor, coordinates[1]

    def _standard(self, coordinates: Values) -> Pair:
        return 0 * coordinates[0], coordinates[1]

    def _plot_residual(self, chart: Form) -> Node:
        standard = apply("python", symbol("shape"), LOG_BELOW, LOG_ABOVE, data=_log_quantile)
        return log(X) - symbol("scale") - standard

    def _first_by_moments(self, x: Array) -> Array:
        return np.asarray(log_mean(x) - np.log(self.shape))
