"""Estimators by name."""

from .._checks import choice
from .._errors import InputError
from .base import Method
from .bayes import Bayes
from .of_a_rate import WEIGHTS, Formula, Moments, Regression
from .optimised import Distance, MaximumLikelihood, Spacings
from .own import Estimator
from .umvue import Umvue

ML = MaximumLikelihood()
METHODS: dict[str, Method] = {
    method._kind: method
    for method in (
        *(ML, Formula("unbiased", smallest=2), Moments(), Formula("ls"), Formula("wls")),
        *(Regression(), Formula("percentile"), Spacings(), Umvue(), Bayes()),
        *map(Distance, ("cdf_ls", "cdf_wls", "cramer_von_mises", "anderson_darling")),
    )
}
SHRINKAGE_METHODS = tuple(f"shrinkage_{weight}" for weight in WEIGHTS)


def read_method(given: object) -> Method:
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
    return METHODS[name]
