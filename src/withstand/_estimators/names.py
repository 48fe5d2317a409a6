"""Estimators by name."""

from .._checks import choice
from .._errors import InputError
from .base import Method, with_offset
from .bayes import Bayes
from .of_a_rate import SHRINKAGE_METHODS, Formula, Moments, Regression
from .optimised import ML, Distance, Spacings
from .own import Estimator
from .positions import position_offset
from .umvue import Umvue

METHODS: dict[str, Method] = {
    method._kind: method
    for method in (
        *(ML, Moments("moments"), Regression("regression"), Spacings(), Umvue(), Bayes()),
        *map(Formula, ("unbiased", "ls", "wls", "percentile")),
        *map(Distance, ("cdf_ls", "cdf_wls", "cramer_von_mises", "anderson_darling")),
    )
}


def read_method(given: object, positions: object = "mean_rank") -> Method:
    offset = position_offset(positions)
    if isinstance(given, Method):
        return given
    if callable(given) and not isinstance(given, type):
        return Estimator(given)
    name = choice("method", given, (*METHODS, *SHRINKAGE_METHODS))
    if name in SHRINKAGE_METHODS:
        weight = name.removeprefix("shrinkage_")
        raise InputError(
            f"{name} needs a prior, and none is neutral: write Shrinkage(weight={weight!r}, "
            f'prior=...), or {{weight = "{weight}", prior = ...}} in a study file'
        )
    return with_offset(METHODS[name], offset)
