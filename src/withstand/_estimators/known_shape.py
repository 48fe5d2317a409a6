"""The formulas for a rate when T is known. Each row of a batch is one sample."""

import math

import numpy as np

from .._arrays import Array, log_sum_exp
from .._families.base import Distribution
from .._families.facts import RateTransform
from .positions import exponential_quantiles
from .root import falling_root


def estimate_log_rate(kind: str, family: Distribution, log_t: Array, offset: float) -> Array:
    """`log_t` is log T(x) of complete samples, in rising order of x."""
    transform = family._rate_transform
    n, rising = log_t.shape[1], transform.rises
    if kind == "moments":
        return _moments(transform, log_t)
    if kind == "percentile":
        return _percentile(transform, log_t, exponential_quantiles(n, offset, rising))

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


def mean_rule(transform: RateTransform) -> tuple[Array, Array]:
    """Nodes and weights for E[X], the integral of T^-1(t / rate) exp(-t): trapezoids in log t."""
    if transform.has_own_loops:
        # x grows as t^power, which narrows the integrand and moves its end out.
        power = 1 / transform.shape
        step, low, high = min(0.25, 0.6 / math.sqrt(1 + power)), -34.0, math.log(40 + 3 * power)
    else:
        # Nothing is known of this T, so the rule is finer and wider.
        step, low, high = 0.125, -60.0, math.log(400)
    t = np.exp(np.arange(low, high + step, step))
    return t, step * t * np.exp(-t)


def missing_mean(family: Distribution, rate_is_known: bool) -> str | None:
    """Why the method of moments does not apply, if it does not."""
    transform = family._rate_transform
    if transform.is_power and transform.falls and transform.shape <= 1:
        return (
            "needs a finite mean, and a Frechet distribution has one only for shape > 1, got "
            f"shape={transform.shape:g}"
        )
    if rate_is_known and transform.exists and not transform.has_own_loops:
        with np.errstate(all="ignore"):
            coordinates = family._coordinates()
            if np.isnan(
                _mean(
                    family._at(coordinates)._rate_transform, np.array(coordinates[:1]), np.zeros(1)
                )[0]
            ):
                return (
                    f"needs a finite mean, and that of {family!r} does not exist or has too heavy "
                    "a tail to compute"
                )
    return None


def _values(transform: RateTransform, log_t: Array, log_unit: Array) -> Array:
    """x at these log T. Chen's is in units of exp(log_unit), as it may underflow."""
    if transform.has_own_loops:
        return np.exp(transform.log_inverse(log_t) - log_unit[:, None])
    return np.asarray(transform.inverse_of_log(log_t))


def _observed(transform: RateTransform, log_t: Array) -> tuple[Array, Array]:
    log_unit: Array = np.zeros(len(log_t))
    if transform.has_own_loops:
        log_unit = np.asarray(transform.log_inverse(log_t[:, -1]))
    return _values(transform, log_t, log_unit), log_unit


def _mean(transform: RateTransform, log_rate: Array, log_unit: Array) -> Array:
    """NaN where the rule's last nodes still matter."""
    t, weights = mean_rule(transform)
    terms = _values(transform, np.log(t) - log_rate[:, None], log_unit) * weights
    complete = np.abs(terms[:, [0, -1]]).sum(axis=1) < 1e-12 * np.abs(terms).sum(axis=1)
    return np.where(complete, terms.sum(axis=1), np.nan)


def _moments(transform: RateTransform, log_t: Array) -> Array:
    n = log_t.shape[1]
    if transform.is_power:
        e = transform.exponent
        return np.asarray(e * (math.lgamma(1 + 1 / e) + math.log(n) - log_sum_exp(log_t / e)))
    x, log_unit = _observed(transform, log_t)
    sign = 1 if transform.rises else -1

    def excess(log_rate: Array) -> Array:
        # Too low a rate is what makes a mean infinite.
        gap = sign * (_mean(transform, log_rate, log_unit) - x.mean(axis=1))
        return np.where(np.isnan(gap), np.inf, gap)

    return falling_root(excess, math.log(n) - log_sum_exp(log_t))


def _percentile(transform: RateTransform, log_t: Array, q: Array) -> Array:
    log_q = np.log(q)
    if transform.is_power:
        e = transform.exponent
        return np.asarray(e * (log_sum_exp(2 * log_q / e) - log_sum_exp((log_t + log_q) / e)))
    x, log_unit = _observed(transform, log_t)

    def descent(log_rate: Array) -> Array:
        at = log_q - log_rate[:, None]
        slope = _values(transform, at - 1e-5, log_unit) - _values(transform, at + 1e-5, log_unit)
        residual = x - _values(transform, at, log_unit)
        return np.asarray((residual * slope).sum(axis=1) / np.abs(slope).sum(axis=1))

    return falling_root(descent, math.log(len(q)) - log_sum_exp(log_t))
