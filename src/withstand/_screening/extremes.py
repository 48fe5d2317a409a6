"""What is wrong at the ends of a sample: values far from the rest, or a pile at the largest."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array

_MOST_OUTLIERS = 3
_NEIGHBOURS = 5


def outliers(values: Array) -> NDArray[np.intp]:
    """The places of values beyond a gap of several times the spread of the rest.

    Logarithms tame a skewed family, and the gap is wide enough for Student's t with 3 degrees.
    """
    size = len(values)
    if size < 6:
        return np.empty(0, np.intp)
    order = np.argsort(values)
    rising = np.log(values[order]) if values.min() > 0 else values[order] / 4
    found = []
    for places, x in ((order, rising), (order[::-1], -rising[::-1])):
        for many in range(min(_MOST_OUTLIERS, max(size // 8, 1)), 0, -1):
            edge = x[-many - 1]
            spread = max(edge - x[(size - many) // 2], (edge - x[1]) / 2)
            # The spread of a few values is often small by chance.
            if 0 < spread < (x[-many] - edge) / (4 + 120 / (size - many - 2) ** 2):
                found += list(places[-many:])
                break
    return np.unique(np.array(found, np.intp))


def pile_p(values: Array) -> float:
    """The chance of so many at the largest value, were it no likelier than the steps below it."""
    from scipy.special import betainc

    levels, ties = np.unique(values, return_counts=True)
    below = ties[-_NEIGHBOURS - 1 : -1]
    if not len(below) or ties[-1] <= below.max():
        return 1.0
    near = [Decimal(f"{each:.12g}").normalize() for each in levels[-len(below) - 1 :]]
    digits = [int(each.as_tuple().exponent) for each in near]
    # Ties elsewhere show a coarse gauge, whatever digits a change of unit has left.
    step = np.diff(levels).min() if ties[:-1].max() > 1 else 10.0 ** min(digits)
    share = step / (levels[-1] - levels[-len(below) - 1] + step)
    # A limit is a rounder number than a measurement.
    roundness = min(1.0, 3 * 10.0 ** (min(digits) - digits[-1]))
    # One of the pile is there by being the largest.
    chance = float(betainc(ties[-1] - 1, below.sum() + 1, share)) * roundness
    # Two can also be one row typed twice, or a coarse gauge in other units.
    return chance if ties[-1] > 2 or roundness < 0.1 else 1.0
