"""Correlation between samples that stand on the same rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .scores import normal_scores, share_p

_LEAST_ROWS = 6


class Pair(NamedTuple):
    first: int
    second: int
    correlation: float


def strongest_pair(
    rows: Sequence[Indices], values: Sequence[Array], is_open: Flags, level: float
) -> Pair | None:
    """The surest correlation of normal scores, among the pairs for which `is_open` holds.

    Those pairs share the `level`, which is the chance of a false alarm.
    """
    is_shared = np.bincount(np.concatenate(rows)) > 1
    if not is_shared.any():
        return None
    scores = np.zeros((len(rows), len(is_shared)))
    has = np.zeros_like(scores)
    for at, own in enumerate(rows):
        if len(own):
            scores[at, own], has[at, own] = normal_scores(values[at]), 1
    # Each sum is over the rows that two samples share.
    sizes, sums = has @ has.T, scores @ has.T
    squares = np.array([row**2 @ has.T for row in scores]) - sums**2 / sizes
    r = (scores @ scores.T - sums * sums.T / sizes) / np.sqrt(squares * squares.T)
    pairs = np.argwhere(np.triu((sizes >= _LEAST_ROWS) & np.isfinite(r) & is_open, 1))
    chances = [share_p(r[one, two] ** 2, 1, int(sizes[one, two])) for one, two in pairs]
    if not chances or min(chances) >= level / len(pairs):
        return None
    one, two = pairs[np.argmin(chances)]
    return Pair(one, two, r[one, two])
