"""From the arguments of `fit` and `estimate` to populations, and whether samples can fit them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._checks import choice, positive, show
from .._errors import InputError
from .._families.base import Distribution
from .._families.names import FAMILIES, family_name
from .._methods.fitting import Group, Population, Setting, plan_population
from .._samples.rows import Rows

# Chen has no scale, so its rank would depend on the unit.
AUTO_FAMILIES = (
    *("exponential", "rayleigh", "weibull", "inverse_rayleigh", "frechet"),
    *("normal", "lognormal", "gamma", "gumbel"),
)


def is_auto(family: object) -> bool:
    return isinstance(family, str) and family == "auto"


def read_family(given: object) -> tuple[Distribution, dict[str, Setting]]:
    """A member of the family, and what naming it in this way makes known."""
    if isinstance(given, Distribution):
        if given._rising is None:
            raise InputError(
                f"family={given!r} is one distribution. Give its class as the family, and any "
                "known "
                "values in parameters="
            )
        return given, dict.fromkeys(given._form.parameters[1:], "known")
    if isinstance(given, type) and issubclass(given, Distribution) and hasattr(given, "_family"):
        return given._template(), {}
    name = family_name(given) if isinstance(given, str) else given
    return FAMILIES[choice("family", name, [*FAMILIES, "auto"])]._template(), {}


class Wanted(NamedTuple):
    """A population as the arguments describe it. `shape` is "separate", "common" or a value."""

    name: str
    role: str
    family: object
    shape: object


def plan(wanted: Wanted, parameters: Mapping[str, Setting]) -> Population:
    name, role, family, shape = wanted
    member, defaults = read_family(family)
    own = member._shape_name or "shape"
    if not isinstance(shape, str):
        if isinstance(family, Distribution):
            raise InputError(f"family={family!r} already fixes the shape; leave shape out")
        parameters = {own: positive("shape", shape), **parameters}
    elif shape == "common":
        defaults = {own: shape, **defaults}
    if (
        shape != "separate"
        and own not in member._form.parameters
        and not isinstance(family, Distribution)
    ):
        raise InputError(
            f"the {member._family} family has no shape. Name one of its parameters, "
            f"{show(list(member._form.parameters))}, in parameters="
        )
    return plan_population(name, role, member, parameters, defaults)


def informative(population: Population, rows: Rows) -> Rows:
    """Without suspensions before the support starts, and their like, which say nothing."""
    return rows.within(*_fixed_support(population))


def _fixed_support(population: Population) -> tuple[float, float]:
    chart, free = population.chart, set(population.free)
    low, high = population.member._support()
    return (
        -np.inf if chart.low.symbols & free else low,
        np.inf if chart.high.symbols & free else high,
    )


def check_values(population: Population, rows: Rows, has_prior: bool) -> None:
    name, family = population.name, population.member._family
    if not (has_prior or rows.failures or (rows.below.any() and rows.above.any())):
        raise InputError(
            f"{name} has no finite estimate: every value is censored, so the likelihood keeps "
            f"rising as the distribution moves {'down' if rows.below.any() else 'up'}"
            + ". With a known shape, estimate still bounds a strength"
            * (not rows.below.any())
        )
    low, high = _fixed_support(population)
    least, most = (rows.x if rows.high is None else rows.high).min(), rows.x.max()
    if max(-least, most) > 1e300 and low == -np.inf:
        raise InputError(f"{name} has values beyond 1e300, too large to be summed")
    is_possible = (
        population.has_only_a_rate and most > low and np.isfinite(population.member.logpdf(low))
    )
    if least == low == 0 and not is_possible:
        raise InputError(
            f"{name} has a value of zero, and the {family} family needs positive values: "
            "at zero its likelihood is unbounded or nil"
        )
    if least < low or (least == low and not is_possible) or most >= high:
        rule = "positive values" if (low, high) == (0, np.inf) else f"values in ({low:g}, {high:g})"
        raise InputError(
            f"{name} has the value {most if most >= high else least:g}, and the {family} family "
            f"needs {rule}"
        )


def has_no_spread(rows: Rows) -> bool:
    """Whether one point could stand for every row."""
    ends = rows.x if rows.high is None else rows.high
    up_to = ends[(rows.seen > 0) | (rows.below > 0)]
    return bool(
        len(up_to)
        and up_to.min() >= rows.x[(rows.seen > 0) | (rows.above > 0)].max(initial=-np.inf)
    )


def check_spread(group: Group, samples: Sequence[Rows]) -> None:
    if len(group.labels) > len(group.populations) and all(map(has_no_spread, samples)):
        cause = "every failure equals the largest value"
        if any(rows.high is not None or rows.below.any() for rows in samples):
            cause = "its intervals all have a point in common"
        raise InputError(
            f"{group.name} has no finite estimate of the shape: {cause}, so the likelihood rises "
            "for ever as the distribution narrows (the shape diverges). Give more distinct values, "
            "or a known shape"
        )
