"""Constructors that take a mean and a standard deviation, in place of the parameters."""

import math
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np

from .._calling import explains_misuse
from .._checks import finite, positive
from .._errors import InputError
from .._formulas.functions import special
from .base import Distribution

MOMENTS = ("mean", "sd", "cov")


def constructor(init: Callable[..., None]) -> Callable[..., None]:
    """For a family's `__init__`, whose signature keeps to the parameters that it stores.

    It explains a wrong call and, if the family has `_from_moments`, takes the moments too.
    """
    init = explains_misuse(init)

    @wraps(init)
    def either(self: Distribution, *positional: object, **given: Any) -> None:
        self._check_named(given)
        if not self._takes_moments or given.keys().isdisjoint(MOMENTS):
            init(self, *positional, **given)
            return
        mean, sd = _read(type(self).__name__, given)
        with np.errstate(all="ignore"):
            parameters = self._from_moments(mean, sd)
        try:
            init(self, *positional, **parameters)
        except InputError as error:
            raise InputError(f"mean={mean!r} and sd={sd!r} are too extreme: {error}") from None
        vars(self)["_made_from"] = {key: float(given[key]) for key in MOMENTS if key in given}

    return either


def _read(family: str, given: Mapping[str, object]) -> tuple[float, float]:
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
