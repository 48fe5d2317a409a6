"""Values that a share of one population exceeds or stays under: our own, and the handbook's."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from .._data.batches import Batches
from .._data.sample import Sample
from .._errors import AccuracyError, InputError
from .._estimators.base import Method
from .._estimators.optimised import ML
from .._formulas.functions import special
from .._intervals.base import tail_areas
from .._intervals.batches import Anova
from .._model.quantities import Quantile
from .._model.specification import CUSTOMARY, Assumption, specify
from .._options import option
from .analysis import Analysis
from .handbook import (
    FAMILIES,
    Flow,
    by_anova,
    by_hanson_koopmans,
    by_normal,
    by_weibull,
    follow_flow,
)
from .procedure import Procedure
from .questions import PopulationQuestion


class Limits(NamedTuple):
    """An allowable. If the data chose the family, `by_family` has its value in each that counts."""

    value: float
    by_family: dict[str, float]


def limits(analysis: Analysis, number: int, share: float, level: float, side: str) -> Limits:
    """The limit on one `side` for a `share` of the population of this `number`."""
    exceeding = share if side == "lower" else 1 - share
    question = PopulationQuestion(
        lambda m: Quantile(m.populations[number].member, number, exceeding)
    )
    areas = tail_areas(level, side == "upper")[2:]
    bounds = analysis.asking(question=question, level=level).bounds(areas)
    by_family = {
        option.sampled[0].member._family: float(value)
        for selection, values in zip(analysis.selections, bounds.by_family, strict=True)
        for option, (value,) in zip(selection.options, values, strict=True)
        if np.isfinite(value)
    }
    return Limits(as_found(bounds.values[0]), by_family)


def as_found(bound: float) -> float:
    if np.isnan(bound):
        raise AccuracyError(
            "the bound could not be found: the data say too little about the parameters. More "
            "failures, or a known parameter, would help"
        )
    return float(bound)


def as_loads(analysis: Analysis, sample: Sample) -> Analysis:
    """The sample refitted in the customary families of loads: a Weibull's upper tail is light."""
    (population,), method = analysis.model.populations, analysis.method
    if len(population.free) < 2 or not method._takes_any_family:
        raise InputError(
            "with known parameters or this method, an upper limit needs its family named. If the "
            f"values are known to be Weibull, give {option('family', 'weibull')}"
        )
    return _refitted(analysis, sample, CUSTOMARY, method)


def _refitted(analysis: Analysis, sample: Sample, family: str, method: Method) -> Analysis:
    assumption = Assumption(analysis.model.name, "stress", family, "separate")
    procedure = Procedure(specify([assumption], {}), PopulationQuestion(), method)
    return Analysis.of(procedure, [sample], analysis.seed)


def handbook_flow(analysis: Analysis, sample: Sample, is_named: bool) -> Flow:
    """The handbook's choice of method. A family that the user named is tested first."""
    population, design = analysis.model.populations[0], sample._design
    family, is_free = population.member._family, len(population.free) == 2
    is_alone = len(analysis.samples) == 1 and not analysis.selections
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
    """The handbook's basis value, by the `method` that `handbook_flow` chose."""
    (population,) = analysis.model.populations
    if sample._summary:
        return by_normal(*sample._summary, share, level)
    if method == "nonparametric":
        value = _order_statistic(sample, share, level, "lower")
        return by_hanson_koopmans(sample._rows.expanded(), share, level) if value is None else value
    if method == "ANOVA":
        value = by_anova(Anova.of(population, sample._rows), share, level)
        return math.exp(value) if population.member._family == "lognormal" else value
    x = sample._rows.expanded()
    if method == "weibull":
        pooled = _refitted(analysis, Sample(x), "weibull", ML)
        by_formula = by_weibull(len(x), pooled.members[0], share, level)
        return by_formula or limits(pooled, 0, share, level, "lower").value
    x = np.log(x) if method == "lognormal" else x
    value = by_normal(len(x), float(x.mean()), float(x.std(ddof=1)), share, level)
    return math.exp(value) if method == "lognormal" else value


def _order_statistic(sample: Sample, share: float, level: float, side: str) -> float | None:
    """The innermost value that is a limit in any family. None if the sample is too small."""
    rows, n = sample._rows, len(sample)

    def is_too_far_in(rank: int) -> bool:
        # The share of the population beyond the value of this rank is a beta variable.
        return bool(special().betainc(rank, n - rank + 1, 1 - share) < level)

    if rank := bisect.bisect_left(range(1, n + 1), True, key=is_too_far_in):
        place = rank if side == "lower" else n + 1 - rank
        return float(rows.x[np.searchsorted(np.cumsum(rows.seen), place)])
    return None


def order_limit(sample: Sample, share: float, level: float, side: str) -> float:
    """An allowable with no family."""
    if (value := _order_statistic(sample, share, level, side)) is not None:
        return value
    needed = max(math.ceil(math.log1p(-level) / math.log(share)), len(sample) + 1)
    advice = "Use a family"
    if side == "lower":
        advice += (
            """, or the handbook's method (in Python, method="cmh17"), whose Hanson-Koopmans """
            "figure assumes a log-concave CDF"
        )
    raise InputError(
        f"with no family, a limit for {100 * share:.12g}% at {100 * level:.6g}% confidence needs "
        f"at least {needed:,} values, and the sample has {len(sample):,}. {advice}"
    )
