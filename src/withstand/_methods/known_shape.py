"""The ten estimators of a rate when T is known. Each row of a batch is one sample."""

import math

import numpy as np

from .._arrays import Array, Values, log_sum_exp
from .._errors import InputError
from .._families.powers import PowerFamily, ShapedFamily
from .._families.transform import TransformFamily
from .methods import Method, Shrinkage, kind_of
from .positions import exponential_quantiles
from .root import falling_root, with_slope


def estimate_log_rate(
    method: Method, family: TransformFamily, log_t: Array, offset: float, log_prior: float = 0.0
) -> Array:
    """`log_t` is log T(x) of complete samples, in rising order of x."""
    kind, n = kind_of(method), log_t.shape[1]
    if kind == "moments":
        return _moments(family, log_t)
    if kind == "percentile":
        return _percentile(family, log_t, exponential_quantiles(n, offset, family.rising))

    # In units of its largest value no T overflows.
    log_unit = log_t.max(axis=1)
    t = np.exp(log_t - log_unit[:, None])
    if kind in ("ml", "unbiased") or isinstance(method, Shrinkage):
        log_rate = np.log((n if kind == "ml" else n - 1) / t.sum(axis=1)) - log_unit
        return (
            _shrink(method, log_rate, log_prior, n) if isinstance(method, Shrinkage) else log_rate
        )

    q = exponential_quantiles(n, offset, family.rising)
    rank = np.arange(1.0, n + 1)
    weight = 1 / (rank * rank[::-1]) if kind == "wls" else np.ones(n)
    if kind == "regression":
        t = t - t.mean(axis=1, keepdims=True)
    return np.asarray(np.log(_dot(t, weight * q) / _dot(t * t, weight)) - log_unit)


def _dot(rows: Array, weights: Array) -> Array:
    # Not `@`: BLAS rounds a row differently according to the rows around it.
    return np.asarray((rows * weights).sum(axis=1))


def _shrink(method: Shrinkage, log_unbiased: Array, log_prior: float, n: int) -> Array:
    log_weight: Values = -n - math.log(n) if method.weight == "size" else np.log(method.psi)
    if method.weight == "thompson":
        distance = np.expm1(log_prior - log_unbiased) ** 2
        log_weight = log_weight - np.log1p(1 / ((n - 2) * distance))
    pulled = np.log1p(-np.exp(log_weight)) + log_prior
    return np.asarray(np.logaddexp(log_weight + log_unbiased, pulled))


def mean_rule(family: TransformFamily) -> tuple[Array, Array]:
    """Nodes and weights for E[X], the integral of T^-1(t / rate) exp(-t): trapezoids in log t."""
    if isinstance(family, ShapedFamily):
        power = 1 / family.shape
        step, low, high = min(0.25, 0.6 / math.sqrt(1 + power)), -34.0, math.log(40 + 3 * power)
    else:
        step, low, high = 0.125, -60.0, math.log(400)
    t = np.exp(np.arange(low, high + step, step))
    return t, step * t * np.exp(-t)


def check_mean_exists(family: TransformFamily, rate_is_known: bool) -> None:
    if isinstance(family, PowerFamily) and not family.rising and family.shape <= 1:
        raise InputError(
            f"method 'moments' needs a finite mean, and a Frechet distribution has one only for "
            f"shape > 1, got shape={family.shape:g}"
        )
    if rate_is_known and not isinstance(family, ShapedFamily):
        with np.errstate(all="ignore"):
            if np.isnan(_mean(family, np.array([family._log_rate]), np.zeros(1))[0]):
                raise InputError(
                    f"method 'moments' needs a finite mean, and that of {family!r} does not exist "
                    "or has too heavy a tail to compute"
                )


def _values(family: TransformFamily, log_t: Values, log_unit: Values) -> Values:
    """x at these log T. Chen's is in units of exp(log_unit), as it may underflow."""
    if isinstance(family, ShapedFamily):
        return np.exp(family._unbend(log_t) / family._exponent - log_unit[:, None])
    return family._inverse_of_log(log_t)


def _observed(family: TransformFamily, log_t: Array) -> tuple[Array, Array]:
    log_unit = np.zeros(len(log_t))
    if isinstance(family, ShapedFamily):
        log_unit = family._unbend(log_t[:, -1]) / family._exponent
    return _values(family, log_t, log_unit), log_unit


def _mean(family: TransformFamily, log_rate: Array, log_unit: Array) -> Array:
    """NaN where the rule's last nodes still matter."""
    t, weights = mean_rule(family)
    terms = _values(family, np.log(t) - log_rate[:, None], log_unit) * weights
    complete = np.abs(terms[:, [0, -1]]).sum(axis=1) < 1e-12 * np.abs(terms).sum(axis=1)
    return np.where(complete, terms.sum(axis=1), np.nan)


def _moments(family: TransformFamily, log_t: Array) -> Array:
    n = log_t.shape[1]
    if isinstance(family, PowerFamily):
        e = family._exponent
        return np.asarray(e * (math.lgamma(1 + 1 / e) + math.log(n) - log_sum_exp(log_t / e)))
    x, log_unit = _observed(family, log_t)
    sign = 1 if family.rising else -1

    def excess(log_rate: Array) -> Array:
        # Too low a rate is what makes a mean infinite.
        gap = sign * (_mean(family, log_rate, log_unit) - x.mean(axis=1))
        return np.where(np.isnan(gap), np.inf, gap)

    return falling_root(with_slope(excess), math.log(n) - log_sum_exp(log_t))


def _percentile(family: TransformFamily, log_t: Array, q: Array) -> Array:
    log_q = np.log(q)
    if isinstance(family, PowerFamily):
        e = family._exponent
        return np.asarray(e * (log_sum_exp(2 * log_q / e) - log_sum_exp((log_t + log_q) / e)))
    x, log_unit = _observed(family, log_t)

    def descent(log_rate: Array) -> Array:
        at = log_q - log_rate[:, None]
        motion = _values(family, at - 1e-5, log_unit) - _values(family, at + 1e-5, log_unit)
        residual = x - _values(family, at, log_unit)
        return np.asarray((residual * motion).sum(axis=1) / np.abs(motion).sum(axis=1))

    return falling_root(with_slope(descent), math.log(len(q)) - log_sum_exp(log_t))
