"""Values that a share of one population exceeds or stays under: our own, and the handbook's."""

import math
from typing import NamedTuple

import numpy as np

from .._data.batches import Batches
from .._data.sample import Sample
from .._errors import AccuracyError, InputError
from .._estimators.names import ML
from .._intervals.base import tail_areas
from .._intervals.batches import Anova
from .._intervals.quantities import Quantile
from .._intervals.rules import AUTO
from .._model.assumptions import CUSTOMARY, Assumption, assume
from .analysis import Analysis, as_compared
from .handbook import by_anova, by_normal, by_weibull
from .handbook_flow import FAMILIES, Flow, follow_flow
from .order_limits import order_limit


class Limits(NamedTuple):
    """An allowable, and that in each family which it rests on, if the data chose among several."""

    value: float
    by_family: dict[str, float]


def limits(analysis: Analysis, number: int, share: float, level: float, side: str) -> Limits:
    exceeding = share if side == "lower" else 1 - share
    found = analysis.bounds(
        lambda _, members: Quantile(members[number], number, exceeding),
        AUTO,
        level,
        tail_areas(level, side == "upper")[2:],
    )
    by_family = {
        option[0].member._family: float(value)
        for contest, values in zip(analysis.assumed.contests, found.by_family, strict=True)
        for option, (value,) in zip(contest.options, values, strict=True)
        if np.isfinite(value)
    }
    return Limits(as_found(found.values[0]), by_family)


def as_found(bound: float) -> float:
    if np.isnan(bound):
        raise AccuracyError(
            "the bound could not be found: the data say too little about the parameters. More "
            "failures, or a known parameter, would help"
        )
    return float(bound)


def as_loads(analysis: Analysis, sample: Sample) -> Analysis:
    """A default Weibull fit in the customary families of loads, as its own upper tail is light."""
    (population,), method = analysis.populations, analysis.method
    if len(population.free) < 2 or not method._takes_any_family:
        raise InputError(
            "with known parameters or this method, an upper limit needs its family named. If the "
            'values are known to be Weibull, give family="weibull"'
        )
    assumed = assume([Assumption(population.name, "stress", CUSTOMARY, "separate")], {})
    samples = [as_compared(CUSTOMARY, sample)]
    return Analysis.of(assumed, samples, method, analysis.offset, analysis.seed).with_fit()


def handbook_flow(analysis: Analysis, sample: Sample, is_named: bool) -> Flow:
    """A family that was named is tested first."""
    population, design = analysis.populations[0], sample._implied_design
    family, is_free = population.member._family, len(population.free) == 2
    is_alone = len(analysis.samples) == 1 and not analysis.results
    is_complete = isinstance(design, Batches) or design._is_complete
    if not (family in FAMILIES and is_free and is_alone and is_complete):
        raise InputError(
            'method="cmh17" is for complete samples, in batches or not, in the family "normal", '
            '"weibull" or "lognormal" with nothing known or common, or "nonparametric"'
        )
    if sample._summary:
        return Flow("normal", [])
    return follow_flow(sample._rows, family if is_named else FAMILIES[0])


def by_handbook(
    analysis: Analysis, sample: Sample, method: str, share: float, level: float
) -> float:
    """By the `method` that its flow chose."""
    (population,) = analysis.populations
    if sample._summary:
        return by_normal(*sample._summary, share, level)
    if method == "nonparametric":
        return order_limit(sample, share, level, "lower", True)
    if method == "ANOVA":
        value = by_anova(Anova.of(population, sample._rows), share, level)
        return math.exp(value) if population.member._family == "lognormal" else value
    x = sample._rows.expanded()
    if method == "weibull":
        assumed = assume([Assumption(population.name, "strength", "weibull", "separate")], {})
        pooled = Analysis.of(assumed, [Sample(x)], ML, 0.0, analysis.seed).with_fit()
        by_formula = by_weibull(len(x), pooled.members[0], share, level)
        return by_formula or limits(pooled, 0, share, level, "lower").value
    x = np.log(x) if method == "lognormal" else x
    value = by_normal(len(x), float(x.mean()), float(x.std(ddof=1)), share, level)
    return math.exp(value) if method == "lognormal" else value
