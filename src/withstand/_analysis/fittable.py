"""Whether given samples can be fitted, and if not, why."""

from collections.abc import Sequence

import numpy as np

from .._data.rows import Rows
from .._data.sample import Sample
from .._errors import InputError
from .._estimators.base import Method
from .._model.model import Group, Population


def informative(population: Population, rows: Rows) -> Rows:
    """Without suspensions before the support starts, and their like, which say nothing."""
    return rows.within(*population.fixed_support)


def check_failures(population: Population, rows: Rows) -> None:
    if not (rows.failures or (rows.below.any() and rows.above.any())):
        way = "down" if rows.below.any() else "up"
        hint = ". With a known shape, estimate still bounds a strength" * (way == "up")
        raise InputError(
            f"{population.name} has no finite estimate: every value is censored, so the "
            f"likelihood keeps rising as the distribution moves {way}{hint}"
        )


def check_summary(population: Population, is_chosen: bool, method: Method) -> None:
    start = f"{population.name} is a summary of n, mean and SD"
    if is_chosen or population.member._gaussian != "normal":
        raise InputError(
            f'{start}, which is enough for the normal family alone. Use family="normal", or give '
            "the values"
        )
    if method._kind != "ml" and not method._has_posterior:
        raise InputError(f"{start}, and the method {method._name!r} needs the values; use 'ml'")


def check_countable_sample(name: str, sample: Sample) -> None:
    if sample._summary:
        raise InputError(f'{name} is a summary, and family="nonparametric" needs the values')


def check_values(population: Population, rows: Rows) -> None:
    name, family = population.name, population.member._family
    low, high = population.fixed_support
    least, most = (rows.x if rows.high is None else rows.high).min(), rows.x.max()
    if max(-least, most) > 1e300 and low == -np.inf:
        raise InputError(f"{name} has values beyond 1e300, too large to be summed")
    is_possible = (
        population.has_only_a_rate and most > low and np.isfinite(population.member.logpdf(low))
    )
    if least == low == 0 and not is_possible:
        raise InputError(
            f"{name} has a value of zero, and the {family} family needs positive values: "
            "at zero its likelihood is unbounded or nil. If the zero stands for no measurement, "
            "leave it out; if not, choose another family"
        )
    if least < low or (least == low and not is_possible) or most >= high:
        rule = "positive values" if (low, high) == (0, np.inf) else f"values in ({low:g}, {high:g})"
        raise InputError(
            f"{name} has the value {most if most >= high else least:g}, and the {family} family "
            f"needs {rule}; check the values and their unit, or choose another family"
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
        elif all(rows.is_complete and rows.failures == 1 for rows in samples):
            cause = "a single value shows no scatter"
        raise InputError(
            f"{group.name} has no finite estimate of the shape: {cause}, so the likelihood rises "
            "for ever as the distribution narrows (the shape diverges). Give more distinct values, "
            "or a known shape"
        )
