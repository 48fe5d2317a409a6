"""Fit samples that share one unknown shape."""

from collections.abc import Sequence

from .._arrays import Array
from .likelihood import best_position, best_shape
from .observations import Observations
from .regression import regression_position, regression_shape

UNKNOWN_SHAPE_METHODS = ("ml", "regression")
# Beyond this a Chen rate is not a usable double, and the fit has failed.
LARGEST_CHEN_LOG_RATE = 600.0


def fit_common_shape(
    method: str, samples: Sequence[Observations], offset: float
) -> tuple[list[Array], Array]:
    """A position for each sample, and the shape."""
    if method == "ml":
        shape = best_shape(samples)
        return [best_position(data, shape) for data in samples], shape
    shape = regression_shape(samples, offset)
    return [regression_position(data, shape, offset) for data in samples], shape
