"""Sobol's points, shifted to the middles of their strata."""

import math

import numpy as np

from .._arrays import Array


def sobol_points(dimensions: int, count: int) -> Array:
    """(dimension, point), each at the middle of its stratum. `count` is a power of two."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, scramble=False).random_base2(count.bit_length() - 1)
    strata = (points.T * count).astype(np.int64, order="C")
    # A fixed shift keeps the first point from being the far corner.
    shifts = (np.arange(1, dimensions + 1) * (math.sqrt(5) - 1) / 2 % 1 * count).astype(int)
    return np.asarray(((strata ^ shifts[:, None]) + 0.5) / count)
