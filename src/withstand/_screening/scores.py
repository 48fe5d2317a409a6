"""Tests on normal scores, whose p-values hardly depend on the family of the values."""

import math

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array

Codes = NDArray[np.intp]  # each row's group, from 0 and with no number left out
# In a long sample, an effect that is this small a share of the variance is sure but harmless.
_LEAST_SHARE = 0.01


def normal_scores(values: Array) -> Array:
    """With mean 0. Equal values share the score of their middle rank."""
    from scipy.special import ndtri

    order = np.argsort(values)
    scores = values[order].astype(float, copy=False)
    edges = np.flatnonzero(np.concatenate([[True], scores[1:] != scores[:-1], [True]]))
    # Blom's positions.
    shares = (edges[:-1] + edges[1:] + 0.25) / (2 * len(values) + 0.5)
    scores[order] = np.repeat(ndtri(shares, out=shares), np.diff(edges))
    scores -= scores.mean()
    return scores


def within_groups(values: Array, codes: Codes) -> Array:
    return np.asarray(values - (np.bincount(codes, values) / np.bincount(codes))[codes])


def share_p(share: float, terms: int, size: int) -> float:
    """The F test: the chance that so many idle terms explain this share of the variance."""
    from scipy.special import betainc

    if size < terms + 2 or not share - terms / (size - 1) > _LEAST_SHARE:
        return 1.0
    return float(betainc((size - terms - 1) / 2, terms / 2, max(1 - share, 0.0)))


def groups_p(values: Array, codes: Codes) -> float:
    """A one-way analysis of variance."""
    if not (scale := np.abs(values).max()) or values.min() == values.max():
        return 1.0
    values = values / scale
    share = 1 - within_groups(values, codes).var() / values.var()
    return share_p(share, int(codes.max()), len(values))


def trend_p(scores: Array) -> float:
    """For a drift along the rows, or for neighbours that are alike, whichever is plainer."""
    size, total = len(scores), float(scores @ scores)
    # Fewer values are in order too often by chance.
    if size < 8 or total < 1e-9:
        return 1.0
    places = np.arange(size) - (size - 1) / 2
    drift = share_p(float(places @ scores) ** 2 / float(places @ places) / total, 1, size)
    # Von Neumann's ratio, as a correlation, has this variance and nearly the law of one.
    alike = 1 - float(np.square(np.diff(scores)).sum()) / (2 * total)
    like_size = math.floor((size**2 - 1) / (size - 2)) + 1
    # Of all orders, 2 ** (size - 1) rise to one peak and then fall, as a short curve does.
    steps = np.sign(np.diff(scores))
    has_one_peak = steps.all() and (np.diff(steps) <= 0).all()
    peak = math.exp((size - 1) * math.log(2) - math.lgamma(size + 1)) if has_one_peak else 1.0
    return min(peak, 2 * drift, share_p(alike**2, 1, like_size) if alike > 0 else 1.0)
