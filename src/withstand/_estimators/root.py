"""Newton's method on many equations at once, kept inside a bracket."""

from collections.abc import Callable

import numpy as np

from .._arrays import Array

_MOST_ITERATIONS = 100
# The last step is taken, so the error left is about its square.
_TOLERANCE = 1e-7
# A slope's error only slows Newton's method, so a forward difference will do.
_DIFFERENCE = 1e-6


def falling_root(function: Callable[[Array], Array], start: Array) -> Array:
    """Where each element of a function falls through zero, or NaN.

    A NaN value counts as past the root.
    """
    at = np.array(start, dtype=float)
    low, high = np.full(at.shape, -np.inf), np.full(at.shape, np.inf)
    reach, previous = np.ones(at.shape), high
    for _ in range(_MOST_ITERATIONS):
        value = function(at)
        slope = (function(at + _DIFFERENCE) - value) / _DIFFERENCE
        step = -value / slope
        settled = (slope < 0) & (np.abs(step) < _TOLERANCE)
        if (settled | np.isnan(at)).all():
            break
        short = value > 0
        low, high = np.where(short, at, low), np.where(short, high, at)
        bracketed = np.isfinite(high - low)
        trusted = (slope < 0) & (low < at + step) & (at + step < high)
        trusted &= np.abs(step) < np.where(bracketed, 0.75 * previous, reach)
        safe = np.where(bracketed, (low + high) / 2, at + np.where(short, reach, -reach))
        target = np.where(trusted, at + step, safe)
        reach, previous = np.where(trusted, reach, 2 * reach), np.abs(target - at)
        at = np.where(settled, at, target)
    return np.where(settled, at + step, np.nan)
