"""From an estimate and its bounds to the figures of a result."""

import numpy as np

from .._arrays import Array
from .._errors import AccuracyError


def figures_of(value: float, bounds: Array, failure: bool) -> dict[str, object]:
    """The value and its bounds are of the failure probability or, if not `failure`, of R."""
    bounds = np.where(np.isnan(bounds), [0, 1, failure], bounds)
    tiny = np.finfo(float).tiny
    low, high, one_sided = np.maximum(bounds, [0, tiny, tiny * failure]).tolist()
    # Rounded outward, so that an interval within 1e-16 of one keeps a width.
    below_one = float(np.nextafter(1, 0))
    asked = value, (low, high), one_sided
    other = 1 - value, (min(1 - high, below_one), 1 - low), 1 - one_sided
    if not (low < high and other[1][0] < other[1][1]):
        raise AccuracyError(
            "the interval is beyond double precision: the samples are too far apart, or their "
            "values too nearly equal"
        )
    of_works, of_fails = (other, asked) if failure else (asked, other)
    return {
        "reliability": of_works[0],
        "failure_probability": of_fails[0],
        "interval": of_works[1],
        "lower_bound": min(of_works[2], below_one),
        "failure_interval": of_fails[1],
        "failure_upper_bound": of_fails[2],
    }
