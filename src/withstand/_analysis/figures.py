"""From an estimate and its bounds to the figures and cautions of a result."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._cautions import Caution
from .._errors import AccuracyError
from .._intervals.base import Bounds, Interval
from .._intervals.rules import AUTO, CALIBRATED

_NO_BOUND = Caution(
    "trivial-bound",
    "No bound could be found, so the one given is trivial. The data say too little about the "
    "parameters, or the fit leaves no overlap with the load. More failures, a known or common "
    "shape, or a family without a threshold would help.",
)
_CREDIBLE = Caution(
    "credible-bound",
    "This is a credible bound, not a confidence bound: it rests on the prior, and may hold less "
    'often than its level says. The method "ml" gives one to sign.',
)


def cautions_of(found: Bounds, interval: Interval) -> list[Caution]:
    cautions = [found.caution] if found.caution else []
    if np.isnan(found.values[-1]):
        cautions.append(_NO_BOUND)
    if found.is_credible:
        cautions.append(_CREDIBLE)
    elif interval not in (AUTO, CALIBRATED):
        text = (
            f"The {interval.name} interval is for comparison, and its bound can hold far less "
            'often than its level says. For one to sign, give interval="auto".'
        )
        cautions.append(Caution("unsafe-interval", text))
    return cautions


def figures_of(works: float, fails: float, bounds: Array) -> dict[str, Any]:
    """`bounds` are on the smaller of the two probabilities."""
    failure = fails < works
    bounds = np.where(np.isnan(bounds), [0, 1, failure], bounds)
    tiny = np.finfo(float).tiny
    low, high, one_sided = np.maximum(bounds, [0, tiny, tiny * failure]).tolist()
    # Rounded outward, so that an interval within 1e-16 of one keeps a width.
    below_one = float(np.nextafter(1, 0))
    small = (low, high), one_sided
    large = (min(1 - high, below_one), 1 - low), 1 - one_sided
    if not (low < high and large[0][0] < large[0][1]):
        raise AccuracyError(
            "the interval is beyond double precision: the samples are too far apart, or their "
            "values too nearly equal"
        )
    of_works, of_fails = (large, small) if failure else (small, large)
    return {
        "reliability": 1 - fails if failure else works,
        "failure_probability": fails if failure else 1 - works,
        "interval": of_works[0],
        "lower_bound": min(of_works[1], below_one),
        "failure_interval": of_fails[0],
        "failure_upper_bound": of_fails[1],
    }
