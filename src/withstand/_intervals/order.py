"""Quantiles of resampled values. Each row is one sample's, and NaN is a fit that failed."""

import numpy as np

from .._arrays import Array, Values
from .._formulas.functions import special

# In normal scores.
_BANDWIDTH = 0.4


def order_statistics(values: Array, areas: Array, most_failed: float) -> Array:
    """(area, row): the order statistic of rank (count + 1) * area, leaving out NaN."""
    ordered, count = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1)
    areas = areas if areas.ndim > 1 else areas[:, None]
    rank = np.clip((count + 1) * np.nan_to_num(areas) - 1, 0, np.maximum(count - 1, 0))
    rows = np.arange(len(values))
    below, above = (ordered[rows, step(rank).astype(int)] for step in (np.floor, np.ceil))
    usable = (count >= (1 - most_failed) * values.shape[1]) & ~np.isnan(areas)
    between = np.where(above > below, below + (rank - np.floor(rank)) * (above - below), below)
    return np.where(usable, between, np.nan)


def smooth_quantile(values: Array, score: Values, most_failed: float, degree: int = 1) -> Array:
    """Read off a polynomial through the sorted values near this normal score, for less noise."""
    count = (~np.isnan(values)).sum(axis=1, keepdims=True)
    scores = special().ndtri((np.arange(1, values.shape[1] + 1) - 0.375) / (count + 0.25)) - score
    is_near = np.abs(scores) < 5 * _BANDWIDTH
    scores, near = np.where(is_near, scores, 0), np.where(is_near, np.sort(values, axis=1), 0)
    weights = is_near * np.exp(-0.5 * (scores / _BANDWIDTH) ** 2)

    def along(one: Array, other: Array) -> Array:
        products = (weights * one * other).sum(axis=1, keepdims=True)
        return np.asarray(products / (weights * other * other).sum(axis=1, keepdims=True))

    # Each power of the score less its projections on the lower ones, with its value at zero.
    quantile, basis = np.zeros(count.shape), list[tuple[Array, Array]]()
    for power in range(degree + 1):
        term, at_zero = scores**power, np.full(count.shape, float(power == 0))
        for lower, lower_at_zero in basis:
            share = along(term, lower)
            term, at_zero = term - share * lower, at_zero - share * lower_at_zero
        basis.append((term, at_zero))
        quantile += along(near, term) * at_zero
    return np.where(count >= (1 - most_failed) * values.shape[1], quantile, np.nan)[:, 0]
