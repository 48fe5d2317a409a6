"""Sobol's points. Importing scipy.stats for them would take longer than all the rest of a bound.

sobol.npz holds the direction numbers of Joe and Kuo (2008) for the first 6,000 dimensions, as
SciPy distributes them.
"""

import math
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array

Integers = NDArray[np.int64]


def sobol_points(dimensions: int, count: int) -> Array:
    """(dimension, point), each at the middle of its stratum. `count` is a power of two."""
    # A fixed shift keeps the first point from being the far corner.
    shifts = (np.arange(1, dimensions + 1) * (math.sqrt(5) - 1) / 2 % 1 * count).astype(int)
    strata = _strata(dimensions, count.bit_length() - 1)
    return np.asarray(((strata ^ shifts[:, None]) + 0.5) / count)


@cache
def _table() -> tuple[Integers, Integers]:
    """Each dimension's polynomial and first directions."""
    with (files(__package__) / "sobol.npz").open("rb") as file:
        arrays = np.load(file)
        return arrays["polynomials"].astype(np.int64), arrays["firsts"].astype(np.int64)


def _strata(dimensions: int, bits: int) -> Integers:
    polynomials, firsts = _table()
    strata = np.zeros((dimensions, 1), np.int64)
    for direction in _directions(polynomials[:dimensions], firsts[:dimensions], bits):
        # Reflecting gives the order of Gray's code.
        strata = np.hstack([strata, strata[:, ::-1] ^ direction[:, None]])
    return strata


def _directions(polynomials: Integers, firsts: Integers, bits: int) -> Integers:
    """(bit, dimension), by Sobol's recurrence. The first dimension's are all one."""
    degrees, each = np.frexp(polynomials)[1] - 1, np.arange(len(polynomials))
    odd = np.ones((bits, len(each)), np.int64)
    for bit in range(bits):
        later = odd[np.maximum(bit - degrees, 0), each]
        for back in range(1, bit + 1):
            is_a_term = (polynomials >> np.maximum(degrees - back, 0)) & (back <= degrees)
            later ^= is_a_term * (odd[bit - back] << back)
        given = firsts[:, min(bit, firsts.shape[1] - 1)]
        odd[bit, 1:] = np.where(bit < degrees, given, later)[1:]
    return odd << np.arange(bits)[::-1, None]
