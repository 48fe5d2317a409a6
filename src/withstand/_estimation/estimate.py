"""The verb `estimate`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array
from .._backends.streams import read_seed
from .._checks import choice, show, table
from .._errors import AccuracyError, InputError
from .._intervals.base import read_level, tail_areas
from .._intervals.names import read_interval
from .._methods.base import Method
from .._methods.fitting import Fitting, Population, read_parameters
from .._methods.names import ML, read_method
from .._methods.positions import position_offset
from .._probability.exact import both_probabilities
from .._probability.scipy_laws import as_distribution, is_a_law
from .._report.progress import activity
from .._samples.designs import LifeTest
from .._samples.sample import Sample, as_sample, is_nested
from .._systems.layout import Layout, System, arrange
from . import nonparametric
from .analysis import Analysis
from .diagnostics import Diagnostics
from .fit import Fit, analyse, as_compared, choose_families, fits_of
from .planning import Wanted
from .result import Estimate
from .system import Question


def estimate(
    *,
    strength: Any,
    stress: Any,
    upper: Any = None,
    system: System | None = None,
    family: Any = "weibull",
    shape: float | str | Mapping[str, float | str] = "separate",
    parameters: Mapping[str, Any] | None = None,
    method: Any = "ml",
    level: float = 0.95,
    interval: str = "auto",
    positions: str = "mean_rank",
    seed: int | None = None,
) -> Estimate:
    """Reliability from measured samples, with a confidence interval and a lower bound.

    Each role is a sample, a known number or a known distribution; or a list or dict with one for
    each component. `family` is a name, a class, a dict by role, "auto" or "nonparametric".
    `parameters` makes any parameter "common", "separate" or a known number, and `shape` is short
    for one of them. Read the result's `warnings`: they say when the data reject the model.

    >>> result = estimate(strength=[512, 498, 530, 476, 505], stress=400, family="normal")
    >>> round(result.lower_bound, 4)
    0.9831
    """
    layout, given = arrange(strength, stress, upper, system, _is_several)
    laws = [
        as_distribution(name, each) if is_a_law(each) else None
        for name, each in zip(layout.names, given, strict=True)
    ]
    samples = [
        None if law is not None else as_sample(*each)
        for law, *each in zip(laws, layout.names, given, strict=True)
    ]
    if not any(samples):
        raise InputError("no role is a sample, so there is nothing to estimate; use reliability")
    level, seed, offset = read_level(level), read_seed(seed), position_offset(positions)
    estimator, bounding = read_method(method), read_interval(interval)
    common: dict[str, Any] = {
        "level": level,
        "seed": seed,
        "_layout": layout,
        "_samples": tuple(samples),
        "_known": tuple(laws),
    }
    if isinstance(family, str) and family == "nonparametric":
        if (
            (estimator, interval) != (ML, "auto")
            or shape not in ("separate", "common")
            or parameters
        ):
            raise InputError('family="nonparametric" has no shape, method or interval to choose')
        works, fails, bounds = nonparametric.nonparametric_estimate(layout, samples, laws, level)
        figures = _figures(works, fails, fails < works, bounds)
        return Estimate(
            **figures,
            interval_method=nonparametric.METHOD,
            _diagnostics=Diagnostics(None, ()),
            **common,
        )

    settings = read_parameters(parameters, ("common", "separate"), numbers=True)
    wanted = _wanted(layout, laws, family, shape)
    samples = [each and as_compared(own, each) for own, each in zip(wanted, samples, strict=True)]
    populations, rankings = choose_families(wanted, samples, settings)
    if bounding.name == "auto" and estimator._has_posterior:
        bounding = read_interval("credible")
    tested = [_with_a_failure(*each, estimator) for each in zip(populations, samples, strict=True)]
    analysis, works, fails, fits = _point_estimate(
        layout, populations, tested, rankings, estimator, offset, seed
    )
    failure = fails < works
    with activity() as tick:
        bounds, label = analysis.bounds(
            Question(layout, failure), bounding, level, tail_areas(level, failure), tick
        )
    hopeful = 0 if failure else 1
    # The hopeful end has no limit if nothing failed, or if no fit can reach it.
    unfailed = {
        role for role, a, b in zip(layout.roles, samples, tested, strict=True) if a is not b
    }
    if np.isnan(bounds[hopeful]) or unfailed:
        bounds[hopeful] = hopeful
    fits = [
        replace(fit, sample=sample) for fit, sample in zip(fits, filter(None, samples), strict=True)
    ]
    return Estimate(
        **_figures(works, fails, failure, bounds),
        interval_method=label + ", with no failures" * bool(unfailed),
        _diagnostics=Diagnostics(analysis, tuple(fits)),
        _interval=bounding.name,
        **common,
    )


def _is_several(given: object) -> bool:
    """Whether this is a list of populations. A list of numbers is one sample."""
    if not isinstance(given, list | tuple) or not given:
        return False
    return any(is_nested(each) or hasattr(each, "cdf") for each in given[:201])


def _wanted(layout: Layout, laws: Sequence[Any], family: Any, shape: Any) -> list[Any]:
    roles = list(dict.fromkeys(layout.roles))
    sampled = list(
        dict.fromkeys(role for role, law in zip(layout.roles, laws, strict=True) if law is None)
    )
    families, shapes = (
        _by_role("family", family, roles, sampled),
        _by_role("shape", shape, roles, sampled),
    )
    if isinstance(shape, str):
        choice("shape", shape, ("separate", "common"))
        if shape == "common" and len({repr(families[role]) for role in sampled}) > 1:
            raise InputError(f'shape="common" needs one family for all roles, got {show(family)}')
    for each in () if isinstance(shape, str) else shapes.values():
        if isinstance(each, str):
            choice("shape for one role", each, ["separate"])
    return [
        Wanted(name, role, families[role], "separate" if shapes[role] is None else shapes[role])
        if law is None
        else Population(name, role, law)
        for name, role, law in zip(layout.names, layout.roles, laws, strict=True)
    ]


def _by_role(name: str, given: Any, roles: list[str], sampled: list[str]) -> dict[str, Any]:
    if isinstance(given, list | tuple):
        if len(given) not in (len(roles), len(sampled)):
            raise InputError(
                f"{name} must list one for each of {', '.join(sampled)}, got {show(given)}"
            )
        return dict(zip(roles if len(given) == len(roles) else sampled, given, strict=True))
    return (
        table(name, given, roles, sampled)
        if isinstance(given, Mapping)
        else dict.fromkeys(roles, given)
    )


def _with_a_failure(population: Population, sample: Sample | None, method: Method) -> Sample | None:
    """A proof test that all survived bounds the strength just as one that ended at a failure."""
    if sample is None or sample._seen or sample._rows.below.any() or method is not ML:
        return sample
    has_one_parameter = population.free == population.chart.parameters[:1]
    if population.role != "strength" or not (
        has_one_parameter and (population.member._pivots or population.has_only_a_rate)
    ):
        return sample
    x, counts = sample._rows.x, sample._rows.above - (sample._rows.x == sample._rows.x[-1])
    proof = Sample(np.append(x, x[-1]), np.arange(len(x) + 1) < len(x), np.append(counts, 1))
    # With a rising T only the total on test counts. Otherwise the loads are taken as the highest.
    vars(proof)["_design"] = LifeTest(removals=[len(sample) - 1])
    return proof


def _point_estimate(
    layout: Layout,
    populations: Sequence[Population],
    samples: Sequence[Sample | None],
    rankings: Any,
    method: Method,
    offset: float,
    seed: int,
) -> tuple[Analysis, float, float, list[Fit]]:
    fitting = Fitting(tuple(populations))
    # A method that gives R itself needs the model first, and only its depth depends on the fit.
    model = (
        Question(layout, True)
        ._probability(fitting, [each.member for each in populations], 1e-30)
        .model
    )
    if method._has_posterior:
        model = Question(layout, True)(
            fitting, analyse(populations, samples, rankings, method, offset, seed)[0].members
        ).model
    analysis, fitted = analyse(populations, samples, rankings, method, offset, seed, model)
    if fitted.value is None:
        works, fails = both_probabilities(layout, analysis.members)
    elif np.isnan(fails := float(fitted.value[0])):
        raise InputError(f"the method {method._name!r} gave no estimate of R for these samples")
    else:
        works = 1 - fails
    fits = fits_of(analysis, fitted)
    numbers = [number for number, sample in enumerate(samples) if sample is not None]
    for index, ranking in enumerate(analysis.rankings):
        chances = []
        for place, option in enumerate(ranking.options):
            own = (
                None
                if option.aic is None
                else analysis.with_families(
                    tuple(place * (i == index) for i in range(len(rankings)))
                )
            )
            chance = (
                np.nan
                if own is None
                else Question(layout, True).value(Fitting(tuple(own[0])), own[1])
            )
            chances.append(None if np.isnan(chance) else chance)
        for at in map(numbers.index, ranking.numbers):
            candidates = (
                replace(c, failure_probability=p)
                for c, p in zip(fits[at].ranking, chances, strict=True)
            )
            fits[at] = replace(fits[at], ranking=tuple(candidates))
    return analysis, works, fails, fits


def _figures(works: float, fails: float, failure: bool, bounds: Array) -> dict[str, Any]:
    """`bounds` are on the smaller of the two probabilities: the failure's, if `failure`."""
    if np.isnan(bounds).any() and not min(works, fails):
        raise AccuracyError(
            "the bound could not be found: the fit leaves no overlap at all, as when it puts a "
            "threshold beyond the load. Use a family without a threshold, or fit(...).allowable"
        )
    if np.isnan(bounds).any():
        raise AccuracyError(
            "the bound could not be found: the data say too little about the parameters, or too "
            "many simulated fits failed. More failures, or a known or common shape, would help"
        )
    tiny = np.finfo(float).tiny
    low, high, one_sided = np.maximum(bounds, [0, tiny, tiny * failure]).tolist()
    # Rounded outward, so that an interval within 1e-16 of one keeps a width.
    below_one = float(np.nextafter(1, 0))
    small = (low, high), one_sided
    large = (min(1 - high, below_one), 1 - low), 1 - one_sided
    if not (low < high and large[0][0] < large[0][1]):
        raise AccuracyError(
            "the interval is beyond double precision: the samples are too far apart, or their "
            "values too nearly equal"
        )
    of_works, of_fails = (large, small) if failure else (small, large)
    return {
        "reliability": 1 - fails if failure else works,
        "failure_probability": fails if failure else 1 - works,
        "interval": of_works[0],
        "lower_bound": min(of_works[1], below_one),
        "failure_interval": of_fails[0],
        "failure_upper_bound": of_fails[1],
    }
