"""Whether given samples can be fitted, and if not, why."""

import numpy as np

from .._data.rows import Rows
from .._errors import InputError
from .._model.datasets import Datasets
from .._model.model import Model
from .._model.populations import Population
from .base import Fits, Method

# Beyond this a Chen rate is not a usable double, and the fit has failed.
_LARGEST_CHEN_LOG_RATE = 600.0


class Unfittable(InputError):
    """Told apart from an error in a user's own estimator, which passes through."""


def check_data(data: Datasets, method: Method) -> None:
    """A prior makes up for a lack of failures or of scatter."""
    for population, rows in zip(data.model.sampled, data.samples, strict=True):
        if not method._has_posterior:
            check_failures(population, rows)
        _check_values(population, rows)
    if not method._has_posterior:
        _check_spread(data.model, data.samples)


def check_fit(model: Model, method: Method, fits: Fits) -> None:
    member = model.sampled[0].member
    problem = f"{model.name} has no finite {method._name!r} estimate in the {member._family} family"
    log_rates = model.coordinates(fits.theta)[0, [model.numbers[p.name] for p in model.sampled]]
    if (
        member._rate_transform.is_tied_to_unit
        and not np.abs(log_rates).max() < _LARGEST_CHEN_LOG_RATE
    ):
        raise Unfittable(
            f"{problem}: its rate is beyond double precision. Chen has no scale parameter, so it "
            "suits values near 1; change the unit"
        )
    if not fits.exists[0]:
        reason = "the best parameters give no distribution, or are beyond double precision"
        raise Unfittable(f"{problem}: {fits.reason or reason}")
    try:
        model.members(fits.theta)
    except InputError as error:
        raise Unfittable(f"there is no finite {method._name!r} estimate: {error}") from error


def check_failures(population: Population, rows: Rows) -> None:
    if not (rows.failures or (rows.below.any() and rows.above.any())):
        direction = "down" if rows.below.any() else "up"
        hint = ". With a known shape, estimate still bounds a strength" if direction == "up" else ""
        raise Unfittable(
            f"{population.name} has no finite estimate: every value is censored, so the "
            f"likelihood keeps rising as the distribution moves {direction}{hint}"
        )


def _check_values(population: Population, rows: Rows) -> None:
    name, family = population.name, population.member._family
    low, high = population.fixed_support
    least, most = (rows.x if rows.high is None else rows.high).min(), rows.x.max()
    if max(-least, most) > 1e300 and low == -np.inf:
        raise Unfittable(f"{name} has values beyond 1e300, too large to be summed")
    is_possible = (
        population.has_only_a_rate and most > low and np.isfinite(population.member.logpdf(low))
    )
    if least == low == 0 and not is_possible:
        raise Unfittable(
            f"{name} has a value of zero, and the {family} family needs positive values: "
            "at zero its likelihood is unbounded or nil. If the zero stands for no measurement, "
            "leave it out; if not, choose another family"
        )
    if least < low or (least == low and not is_possible) or most >= high:
        rule = "positive values" if (low, high) == (0, np.inf) else f"values in ({low:g}, {high:g})"
        raise Unfittable(
            f"{name} has the value {most if most >= high else least:g}, and the {family} family "
            f"needs {rule}; check the values and their unit, or choose another family"
        )


def _has_no_spread(rows: Rows) -> bool:
    """Whether one point could stand for every row."""
    ends = rows.x if rows.high is None else rows.high
    up_to = ends[(rows.seen > 0) | (rows.below > 0)]
    down_to = rows.x[(rows.seen > 0) | (rows.above > 0)]
    return bool(len(up_to) and up_to.min() >= down_to.max(initial=-np.inf))


def _check_spread(group: Model, samples: list[Rows]) -> None:
    if len(group.labels) > len(group.sampled) and all(map(_has_no_spread, samples)):
        cause = "every failure equals the largest value"
        if any(rows.high is not None or rows.below.any() for rows in samples):
            cause = "its intervals all have a point in common"
        elif all(rows.is_complete and rows.failures == 1 for rows in samples):
            cause = "a single value shows no scatter"
        raise Unfittable(
            f"{group.name} has no finite estimate of the shape: {cause}, so the likelihood rises "
            "for ever as the distribution narrows (the shape diverges). Give more distinct values, "
            "or a known shape"
        )
