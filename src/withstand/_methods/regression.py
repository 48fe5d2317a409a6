"""Rank regression: least squares of the probability plot's height on the data."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array, Pair
from .._families.location_scale import Gamma, Normal
from .._families.powers import Chen, ShapedFamily
from .likelihood import best_shape, log_transform_slope
from .observations import Observations
from .positions import exponential_quantiles, plotting_positions
from .root import falling_root, with_slope


def regression_shape(samples: Sequence[Observations], offset: float) -> Array:
    """The shape that the samples share. Only the largest values may be censored."""
    if any(isinstance(data.family, Chen | Gamma) for data in samples):
        return _curved_shape(samples, offset)
    plots = [(_centred(_seen(data)), _heights(data, offset)) for data in samples]
    unit = np.max([np.abs(y).max(axis=1) for y, _ in plots], axis=0)[:, None]
    covariance = sum((y / unit * height).sum(axis=1) for y, height in plots)
    slope = covariance / sum(((y / unit) ** 2).sum(axis=1) for y, _ in plots) / unit[:, 0]
    return np.asarray(slope if isinstance(samples[0].family, ShapedFamily) else 1 / slope)


def regression_position(data: Observations, shape: Array, offset: float) -> Array:
    family, y = data.family, _seen(data)
    if isinstance(family, Gamma):
        return np.asarray(data.centre + (y - _gamma_heights(data, shape, offset)).mean(axis=1))
    height = _heights(data, offset).mean()
    if isinstance(family, ShapedFamily):
        sign = 1 if family.rising else -1
        log_t = family._bend(sign * shape[:, None] * y)
        return np.asarray(sign * height - log_t.mean(axis=1) - sign * shape * data.centre)
    return np.asarray(data.centre + y.mean(axis=1) - shape * height)


def _seen(data: Observations) -> Array:
    return data.y[:, : int(data.seen[0])]


def _centred(values: Array) -> Array:
    return np.asarray(values - values.mean(axis=-1, keepdims=True))


def _heights(data: Observations, offset: float) -> Array:
    """Rising with x: log q, minus log q for a falling family, or the normal score."""
    n, family = data.y.shape[1], data.family
    if isinstance(family, ShapedFamily):
        log_q = np.log(exponential_quantiles(n, offset, family.rising))
        heights = log_q if family.rising else -log_q
    else:
        heights = Normal(mu=0, sigma=1)._quantile(*plotting_positions(n, offset))
    return np.asarray(heights[: int(data.seen[0])])


def _gamma_heights(data: Observations, shape: Array, offset: float) -> Array:
    standard = Gamma(shape=1, scale=1)._at(0.0, shape[:, None])
    return np.asarray(np.log(standard._quantile(*plotting_positions(data.y.shape[1], offset))))


def _curved_shape(samples: Sequence[Observations], offset: float) -> Array:
    """Where the plot bends with the shape, follow the squared residuals downhill."""
    start = best_shape(samples)

    def residual_and_motion(data: Observations, shape: Array) -> Pair:
        family = data.family
        if isinstance(family, ShapedFamily):
            sign = 1 if family.rising else -1
            w = sign * shape[:, None] * _seen(data)
            return sign * _heights(data, offset) - family._bend(w), log_transform_slope(family, w)
        more, less = (_gamma_heights(data, shape * (1 + step), offset) for step in (1e-4, -1e-4))
        return data.y - _gamma_heights(data, shape, offset), (more - less) / 2e-4

    def descent(log_ratio: Array) -> Array:
        pairs = [residual_and_motion(data, start * np.exp(log_ratio)) for data in samples]
        along = sum((_centred(residual) * motion).sum(axis=1) for residual, motion in pairs)
        return np.asarray(along / np.sqrt(sum((_centred(m) ** 2).sum(axis=1) for _, m in pairs)))

    return np.asarray(start * np.exp(falling_root(with_slope(descent), 0 * start)))
