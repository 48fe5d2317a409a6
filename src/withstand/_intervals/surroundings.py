"""How far a margin's fitted inputs may stray: from one set of samples, or from many of a design."""

import math

import numpy as np

from .._arrays import Array, inverse_root
from .._errors import InputError
from .._margins.anchors import Surroundings
from .._model.objective import Objective, derivatives_of
from .._model.stages import SLOPE_STEP
from .surface import Likelihood


def surroundings(likelihood: Likelihood, fit: Array) -> Surroundings:
    which = np.zeros(1, np.intp)
    origin = likelihood.off_the_flat(likelihood.point(fit, which), which)
    return _along(likelihood, origin, likelihood.axes(origin, which, mend=True)[:, :, 0])


def expected_surroundings(likelihood: Likelihood, centre: Array, count: int) -> Surroundings:
    """From the mean information of `count` sets of samples, which no one wild fit can upset."""
    which = np.arange(count)
    at = likelihood.point(np.repeat(centre, count, axis=2), which)
    bends = derivatives_of(likelihood.stages, likelihood.terms, at, which)[2]
    if not (is_sound := np.isfinite(bends).all(axis=(0, 1))).any():
        raise InputError(
            f"none of {count} simulated data sets could be fitted, as each has values that its "
            "family cannot hold; choose another family"
        )
    bend, axes = bends[:, :, is_sound].mean(axis=2, keepdims=True), np.zeros(bends.shape[:2])
    for span in likelihood.spans:
        axes[span, span] = inverse_root(bend[span, span], True)[:, :, 0]
    return _along(likelihood, at[:, :1], axes)


def _along(likelihood: Likelihood, origin: Array, axes: Array) -> Surroundings:
    """Straight on in the parameters' links. A search takes a Weibull shape as it is, and along its
    axes a small sample's would pass zero within three standard errors."""
    around = origin + SLOPE_STEP * np.hstack([0 * origin, axes, -axes])
    which, lines = np.zeros(around.shape[1], np.intp), []
    for each, span in zip(likelihood.objectives, likelihood.spans, strict=True):
        centre, ahead, behind = np.split(
            each.from_search(around[span], which), [1, 1 + len(axes)], 1
        )
        lines.append((centre, (ahead - behind) / (2 * SLOPE_STEP) * _widening(each)))

    def moved(steps: Array) -> Array:
        return likelihood.fitting.assemble([centre + slopes @ steps for centre, slopes in lines])

    return Surroundings(moved, [each[0] for each in likelihood.owners])


def _widening(objective: Objective) -> float:
    """The likelihood takes values as independent, but a batch may tell no more than one value."""
    batches = [rows.batch for rows in objective.samples if rows.batch is not None]
    return max((math.sqrt(len(each) / len(np.unique(each))) for each in batches), default=1.0)
