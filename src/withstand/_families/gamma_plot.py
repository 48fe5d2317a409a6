"""The gamma's probability plot, whose quantiles move with its shape and have no formula.

At fixed plotting positions each is a smooth function of the coefficient of variation, so a series
in that can stand for it: a row of the plot holds its own coefficients.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from .._arrays import Array, Values, chebyshev_series
from .._formulas.functions import special
from .._formulas.graph import ZERO, Node, add, apply, exp, log, multiply, symbol, where
from .facts import LOG_ABOVE, LOG_BELOW
from .form import INFINITY, X

_LOG_SHAPE, _LOG_OVER_SCALE = symbol("shape"), log(X) - symbol("scale")
_COEFFICIENTS = tuple(symbol(f"#coefficient {power}") for power in range(32))


def standard_quantile(shape: Values, cdf: Values, sf: Values) -> Array:
    """At a scale of one."""
    shape, cdf, sf = np.broadcast_arrays(shape, cdf, sf)
    z, lower = np.empty(cdf.shape), cdf < sf
    z[lower] = special().gammaincinv(shape[lower], cdf[lower])
    z[~lower] = special().gammainccinv(shape[~lower], sf[~lower])
    return z


def _log_quantile(log_shape: Values, log_cdf: Values, log_sf: Values) -> Array:
    return np.log(standard_quantile(np.exp(log_shape), np.exp(log_cdf), np.exp(log_sf)))


RESIDUAL = _LOG_OVER_SCALE - apply("python", _LOG_SHAPE, LOG_BELOW, LOG_ABOVE, data=_log_quantile)


@lru_cache(maxsize=32)
def residual_by_series(
    log_cdf: tuple[float, ...], log_sf: tuple[float, ...]
) -> tuple[Node, dict[str, Array]]:
    """The residual and the rows that it needs. It is infinite at a shape under a quarter."""

    def scores(places: Array) -> Array:
        # A variation from 0 to 2 gives a place from -1 to 1.
        variations = (2 * (1 + places) / (3 - places))[:, None]
        quantiles = standard_quantile(variations**-2, np.exp(log_cdf), np.exp(log_sf))
        return np.asarray(np.log(quantiles * variations**2) / variations)

    series = chebyshev_series(scores, len(_COEFFICIENTS))
    # As powers, which cost the engine less. The series falls fast enough to lose no digits.
    powers = np.apply_along_axis(chebyshev.cheb2poly, 0, series)

    variation = exp(-_LOG_SHAPE / 2)
    place = apply("whole", 3 - 8 / (2 + variation))
    terms = [(1.0, each * multiply([(place, k)])) for k, each in enumerate(_COEFFICIENTS)]
    log_over_mean = variation * apply("whole", add(terms)) + where(variation - 2, INFINITY, ZERO)
    residual = apply("whole", _LOG_OVER_SCALE - _LOG_SHAPE - log_over_mean)
    return residual, {each.data: row for each, row in zip(_COEFFICIENTS, powers, strict=True)}
