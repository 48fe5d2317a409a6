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


def censored_scores(low: Array, high: Array, entry: Array) -> Array:
    """The mean normal score of what is known of each value, less that of what its entry allows.

    A value lies between `low` and `high`, which are equal if it is exact and infinite if open.
    The shares come from the product-limit estimate, so the scores have mean 0 however the units
    are censored or truncated.
    """
    failed = np.isfinite(high)
    # For that estimate alone, a failure is put in the middle of its interval.
    last = np.where(np.isfinite(low), low, high) / 2 + np.where(failed, high, low) / 2
    times, failures = np.unique(last[failed], return_counts=True)
    entered = np.searchsorted(np.sort(np.minimum(entry, last)), times, "right")
    at_risk = entered - np.searchsorted(np.sort(last), times)
    # A little more at risk keeps the share that survives above 0, as later entries need.
    surviving = np.concatenate([[1.0], np.cumprod(1 - failures / (at_risk + 0.1))])
    before = np.where(
        low == high, np.searchsorted(times, low), np.searchsorted(times, low, "right")
    )
    after = np.where(failed, surviving[np.searchsorted(times, high, "right")], 0.0)
    at_entry = surviving[np.searchsorted(times, entry)]
    return _mean_score(surviving[before], after) - _mean_score(at_entry, np.zeros(len(entry)))


def _mean_score(before: Array, after: Array) -> Array:
    """Of a standard normal value whose survival function lies between these shares."""
    from scipy.special import ndtri

    densities = np.exp(-np.square(ndtri([before, after])) / 2) / math.sqrt(2 * math.pi)
    return np.asarray((densities[0] - densities[1]) / (before - after))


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


def slope_p(scores: Array, numbers: Array) -> float:
    """For a correlation with the ranks of the numbers, so that no one number decides it."""
    if not (np.ptp(scores) and np.ptp(numbers)):
        return 1.0
    share = float(np.corrcoef(scores, normal_scores(numbers))[0, 1]) ** 2
    # A few values are in the same order, or in the reverse, by chance.
    return max(share_p(share, 1, len(scores)), 2 * math.exp(-math.lgamma(len(scores) + 1)))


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
