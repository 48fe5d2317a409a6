"""Priors: which parameter each belongs to, its formula, and whether it is conjugate."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._families.base import Distribution
from .._families.parameter import Parameter
from .._formulas.graph import ZERO, substitute, symbol
from .._formulas.program import Formulas
from .._formulas.trace import node_of
from .._model.model import Model
from .._model.objective import SearchLink, summed_formulas, traced
from .._model.populations import check_names

Priors = Mapping[str, Distribution]
# A gamma prior's shape and rate. Two zeros stand for the density 1 / value.
Conjugate = tuple[float, float]


def priors_by_label(given: Priors, model: Model) -> dict[str, Distribution]:
    check_names("parameter in the prior", given, [(p.role, p.member) for p in model.sampled])
    priors: dict[str, Distribution] = {}
    unused = set(given)
    for population in model.sampled:
        for name, label in zip(population.free, population.labels, strict=True):
            keys = [key for key in (f"{population.role}.{name}", name) if key in given]
            unused -= set(keys)
            if keys and priors.setdefault(label, given[keys[0]]) != given[keys[0]]:
                raise InputError(f"{name} is common to the roles, so it takes one prior")
    if unused:
        raise InputError(f"there is a prior for {min(unused)!r}, but that parameter is known")
    return priors


@lru_cache(maxsize=256)
def prior_formulas(prior: Distribution | None, parameter: Parameter, link: SearchLink) -> Formulas:
    """The log density of the coordinate, or for an end of the support, of its log gap."""
    coordinate, formula = symbol("value"), ZERO
    if prior is not None:
        known = dict(zip(prior._form.parameters, map(float, prior._coordinates()), strict=True))
        x, log_slope = parameter.value(traced(coordinate)), parameter.log_slope(traced(coordinate))
        formula = substitute(prior._form.log_pdf, known | {"x": node_of(x)}) + node_of(log_slope)
    formulas = summed_formulas(formula, ("x",), (), ("value",), (link,), "newton")
    if not link.side:
        return formulas
    value, gradient, hessian = formulas.outputs
    return Formulas((value + coordinate, gradient + 1, hessian), ("x",), formulas.fixed, ("value",))


def conjugate_priors(model: Model, priors: Priors) -> list[Conjugate | None]:
    """By sampled population: its rate's prior, if that rate can be integrated out."""
    found: list[Conjugate | None] = []
    for population in model.sampled:
        label = population.labels[0]
        is_own = sum(label in other.labels for other in model.sampled) == 1
        is_a_rate = population.has_total and population.free[0] == population.form.parameters[0]
        prior = priors[label]._as_gamma() if label in priors else (0.0, 0.0)
        found.append(prior if is_own and is_a_rate and not model.dependence else None)
    return found


def updated_log_rate(prior: Conjugate, log_total: Array) -> Array:
    """The log of the gamma posterior's rate, given that of the total on test."""
    if not prior[1]:
        return log_total
    # Several times as fast as NumPy's logaddexp.
    log_rate = math.log(prior[1])
    return np.maximum(log_total, log_rate) + np.log1p(np.exp(-np.abs(log_total - log_rate)))
