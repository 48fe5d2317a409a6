"""The formulas for a rate when T is known. Each row of a batch is one sample."""

import math

import numpy as np

from .._arrays import Array, log_sum_exp
from .._families.base import Distribution
from .positions import exponential_quantiles


def estimate_log_rate(kind: str, family: Distribution, log_t: Array, offset: float) -> Array:
    """`log_t` is log T(x) of complete samples, in rising order of x. For the methods that look at
    x, T must be a power."""
    transform = family._rate_transform
    n, rising = log_t.shape[1], transform.rises
    if kind == "moments":
        e = transform.exponent
        return np.asarray(e * (math.lgamma(1 + 1 / e) + math.log(n) - log_sum_exp(log_t / e)))
    if kind == "percentile":
        e, log_q = transform.exponent, np.log(exponential_quantiles(n, offset, rising))
        return np.asarray(e * (log_sum_exp(2 * log_q / e) - log_sum_exp((log_t + log_q) / e)))

    # In units of its largest value no T overflows.
    log_unit = log_t.max(axis=1)
    t = np.exp(log_t - log_unit[:, None])
    if kind in ("ml", "unbiased"):
        return np.asarray(np.log((n if kind == "ml" else n - 1) / t.sum(axis=1)) - log_unit)

    q = exponential_quantiles(n, offset, rising)
    rank = np.arange(1.0, n + 1)
    weight = 1 / (rank * rank[::-1]) if kind == "wls" else np.ones(n)
    if kind == "regression":
        t = t - t.mean(axis=1, keepdims=True)
    return np.asarray(np.log(_dot(t, weight * q) / _dot(t * t, weight)) - log_unit)


def _dot(rows: Array, weights: Array) -> Array:
    # Not `@`: BLAS rounds a row differently according to the rows around it.
    return np.asarray((rows * weights).sum(axis=1))
