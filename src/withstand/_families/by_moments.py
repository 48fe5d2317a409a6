"""A member given by its mean and standard deviation, in place of its own parameters."""

import math
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np

from .._calling import explains_misuse
from .._checks import finite, positive
from .._errors import InputError
from .._formulas.functions import special

MOMENTS = ("mean", "sd", "cov")


def also_by_moments(constructor: Callable[..., None]) -> Callable[..., None]:
    """For a family with `_from_moments`. Its signature keeps to the parameters that it stores."""
    constructor = explains_misuse(constructor)

    @wraps(constructor)
    def either(self: Any, *positional: Any, **given: Any) -> None:
        if given.keys().isdisjoint(MOMENTS):
            constructor(self, *positional, **given)
            return
        mean, sd = _read(type(self).__name__, given)
        with np.errstate(all="ignore"):
            own = self._from_moments(mean, sd)
        try:
            constructor(self, *positional, **own)
        except InputError as error:
            raise InputError(f"mean={mean!r} and sd={sd!r} are too extreme: {error}") from None
        vars(self)["_made_from"] = {key: float(given[key]) for key in MOMENTS if key in given}

    return either


def _read(family: str, given: Mapping[str, Any]) -> tuple[float, float]:
    if given.keys() not in ({"mean", "sd"}, {"mean", "cov"}):
        raise InputError(
            f"{family} takes both mean= and sd=, or mean= and cov=, or else only its own "
            "parameters; got " + ", ".join(f"{key}=" for key in given)
        )
    mean = finite("mean", given["mean"])
    if "sd" in given:
        return mean, positive("sd", given["sd"])
    sd = positive("cov", given["cov"]) * abs(mean)
    if not 0 < sd < math.inf:
        raise InputError(f"cov is the sd over the mean, so with mean={mean:g} give sd= instead")
    return mean, sd


def squared_variation(mean: float, sd: float) -> float:
    """(sd / mean)^2, in a family of positive values."""
    ratio = sd / positive("mean", mean)
    if not 1e-150 < ratio < 1e150:
        raise InputError(f"sd must be from 1e-150 to 1e150 times the mean, got {ratio:g} times")
    return ratio * ratio


def log_moment_ratio(power: float) -> float:
    """log(E[Y^2] / E[Y]^2), where Y is an exponential variable to this power, above -1/2."""
    if abs(power) > 0.05:
        return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power)
    # There the two terms cancel, and their series do so exactly.
    n = np.arange(2, 20)
    return float((special().zeta(n) * (2.0**n - 2) / n) @ (-power) ** n)


def power_with_variation(squared: float) -> float:
    """The positive power whose variable has this `squared_variation`, by bisection."""
    low, high, wanted = 1e-151, 1e3, math.log1p(squared)
    while low < (middle := math.sqrt(low * high)) < high:
        low, high = (middle, high) if log_moment_ratio(middle) < wanted else (low, middle)
    return low
