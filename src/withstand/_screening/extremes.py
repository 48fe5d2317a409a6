"""What is wrong at the ends of a sample: values far from the rest, or a pile at the largest."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array

# More values that lie far off together are a second population, which the fit's test shows.
_MOST_OUTLIERS = 3
# The levels under the largest that show how usual ties are there. The density changes over more.
_NEIGHBOURS = 5


def outliers(values: Array) -> NDArray[np.intp]:
    """The places of values beyond a gap of several times the spread of the rest.

    Logarithms tame a skewed family, and the gap is wide enough for Student's t with 3 degrees.
    """
    size, found = len(values), _totals(values)
    # Fewer values give no spread to judge a gap by.
    if size < 6:
        return np.array(found, np.intp)
    # A quarter, so that no difference overflows.
    scaled = np.log(values) if values.min() > 0 else values / 4
    rising = np.sort(scaled)
    for sign, x in ((1, rising), (-1, -rising[::-1])):
        for many in range(min(_MOST_OUTLIERS, max(size // 8, 1)), 0, -1):
            edge = x[-many - 1]
            spread = max(edge - x[(size - many) // 2], (edge - x[1]) / 2)
            # The spread of a few values is often small by chance.
            if 0 < spread < (x[-many] - edge) / (4 + 120 / (size - many - 2) ** 2):
                found += list(np.flatnonzero(sign * scaled > edge))
                break
    return np.unique(np.array(found, np.intp))


def _totals(values: Array) -> list[int]:
    """A first or last value that is the sum of the rest, which in a skewed sample leaves no gap."""
    if len(values) < 4 or values.min() <= 0 or 0 < (at := int(values.argmax())) < len(values) - 1:
        return []
    rest = np.delete(values, at) / values[at]
    # The parts were often rounded after they were added up. If one is most of the sum, the largest
    # two are merely alike.
    return [at] if rest.max() < 2 / 3 and abs(rest.sum() - 1) < 1e-3 else []


def at_the_top(values: Array) -> Array:
    """With those that crowd under the largest made equal to it: a rig stops a little late."""
    most = values.max()
    # Three within a thousandth of the range, and far closer together than the values below them.
    is_near = values >= most - (most / 1000 - values.min() / 1000)
    if is_near.sum() < 3:
        return values
    below = np.unique(values[~is_near])[-_NEIGHBOURS:]
    is_tight = len(below) and np.ptp(values[is_near]) < (most - below[0]) / 200
    return np.where(is_near, most, values) if is_tight else values


def pile_p(values: Array) -> float:
    """The chance of so many at the largest value, were it no likelier than the steps below it."""
    from scipy.special import betainc

    levels, ties = np.unique(values, return_counts=True)
    below = ties[-_NEIGHBOURS - 1 : -1]
    if not len(below) or 1 < below.max() >= ties[-1]:
        return 1.0
    near = [Decimal(f"{each:.12g}").normalize() for each in levels[-len(below) - 1 :]]
    digits = [int(each.as_tuple().exponent) for each in near]
    # Ties elsewhere show a coarse gauge, whatever digits a change of unit has left.
    step = np.diff(levels).min() if ties[:-1].max() > 1 else 10.0 ** min(digits)
    share = step / (levels[-1] - levels[-len(below) - 1] + step)
    # A limit is a rounder number than a measurement.
    roundness = min(1.0, 3 * 10.0 ** (min(digits) - digits[-1]))
    if ties[-1] == 1:
        return float(roundness)
    # One of the pile is there by being the largest.
    chance = float(betainc(ties[-1] - 1, below.sum() + 1, share)) * roundness
    # Two can also be one row typed twice, or a coarse gauge in other units.
    return chance if ties[-1] > 2 or roundness < 0.1 else 1.0
