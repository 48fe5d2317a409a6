"""Each input's share: the slope of the log probability in the log spread of its normal score."""

import numpy as np

from .._arrays import Array
from .field import Field
from .measure import Measured, draw_failures

# The effective number of failures behind a correlated input's slope.
_FAILURES = 12_000
# The step of its finite difference is chosen to change the probability by about this share.
_CHANGE = 0.3


def shares_of(field: Field, measured: Measured) -> Array:
    """The shares, which add to one. An input in which less scatter would do harm gets zero."""
    means, squares = np.split(measured.moments, 2)
    # For an independent input, this is the mean of the derivative of its log density.
    slopes, shifts = squares - 1, means**2
    if (mixing := field.state.mixing) is not None:
        places = np.flatnonzero(np.count_nonzero(mixing, axis=1) > 1).tolist()
        slopes[places] = _by_differences(field, measured, mixing, places)
        shifts = (mixing @ means) * (np.linalg.pinv(mixing, rcond=0.05) @ means)
    # Near a probability of a half, no scatter matters and the slopes are only noise. For a flat
    # margin, the shifts of the means are in the same proportions.
    slopes += max(1 - slopes.sum(), 0) * shifts
    # Noise in each of many inputs would add up to a share of its own.
    noise = min(3 * measured.error / measured.chance, np.abs(slopes).max() / 10)
    slopes = np.maximum(slopes - noise, 0)
    return np.asarray(slopes / (slopes.sum() or 1))


def _by_differences(
    field: Field, measured: Measured, mixing: Array, places: list[int]
) -> list[float]:
    """The slopes of correlated inputs, from the failures that remain when a score is scaled.

    The derivative of the density would need the inverse of the correlations, which may have none.
    """
    points = measured.points
    if measured.mixture is not None:
        points = draw_failures(field, measured.mixture, measured.variance, _FAILURES)
    scores, weights = mixing @ points[:-2], points[-1] / points[-1].sum()
    step = _CHANGE / (2 + np.abs(np.split(measured.moments, 2)[1] - 1).sum())
    of_scores = field.beside(field.state._replace(mixing=None), field.sign)

    def log_kept(place: int, factor: float) -> float:
        scaled = scores.copy()
        scaled[place] *= factor
        return float(np.log(max(weights[of_scores.at(scaled) < 0].sum(), 1e-3)))

    return [(log_kept(place, 1 + step) - log_kept(place, 1 - step)) / step for place in places]
