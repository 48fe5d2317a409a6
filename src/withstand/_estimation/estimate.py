"""The verb `estimate`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array
from .._backends.streams import read_seed
from .._errors import AccuracyError, InputError
from .._families.base import Distribution
from .._families.names import cautions_about, is_ours
from .._intervals.base import Bounds, read_level, tail_areas
from .._intervals.counted import Counted
from .._intervals.names import read_interval
from .._methods.assumptions import (
    Choice,
    assume,
    assumptions,
    by_role,
    check_contestants,
    check_countable,
    is_auto,
    is_nonparametric,
    read_family,
)
from .._methods.fitting import Fitting, read_parameters
from .._methods.names import ML, read_method
from .._methods.positions import position_offset
from .._probability.exact import both_probabilities
from .._probability.scipy_laws import as_distribution, is_a_law
from .._samples.sample import Sample, as_sample, is_nested
from .._systems.layout import Layout, System, arrange
from .analysis import Analysis
from .diagnostics import Diagnostics
from .fit import Fit, as_compared, fits_of
from .fittable import check_countable_sample
from .one_level import at_one_level, is_at_one_level
from .remarks import PARTS_OF_A_BATCH, has_parts_in_batches
from .result import Estimate
from .system import SystemChance

_NO_BOUND = (
    "No bound could be found, so the one given is trivial. The data say too little about the "
    "parameters, or the fit leaves no overlap with the load. More failures, a known or common "
    "shape, or a family without a threshold would help."
)
_CREDIBLE = (
    "This is a credible bound, not a confidence bound: it rests on the prior, and may hold less "
    'often than its level says. The method "ml" gives one to sign.'
)
_PAIRED = (
    "The list has one built-in family for each role, so they are paired with the roles in order. "
    "A dict by role says that plainly. For the data to choose, give each role the list, as in "
    'family={"strength": [...], "stress": [...]}.'
)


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
    each component. `family` is a name, a class, a dict by role, "auto", a list for "auto" to
    choose among, or "nonparametric". `parameters` makes any parameter "common", "separate" or a
    known number, and `shape` is short for one of them. Read the result's `warnings`: they say when
    the data reject the model.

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
    firsts = _first_of_each_test(layout, given, samples)
    cautions, kept = cautions_about(laws) + _repeats(layout, firsts), sorted(set(firsts))
    numbers = tuple(map(kept.index, firsts))
    samples, laws = [samples[n] for n in kept], [laws[n] for n in kept]
    layout = layout.merged(numbers)

    def is_plain() -> bool:
        is_default = (estimator, interval) == (ML, "auto") and shape in ("separate", "common")
        return is_default and not parameters

    if is_at_one_level(layout, samples, laws) and is_plain() and _has_no_fit(layout, laws, family):
        assert samples[0] is not None and laws[1] is not None
        works, fails, found = at_one_level(samples[0], laws[1], level)
        analysis, fits = None, list[Fit]()
    elif is_nonparametric(family):
        if not is_plain():
            raise InputError('family="nonparametric" has no shape, method or interval to choose')
        works, fails, found = _counted(layout, samples, laws, level)
        analysis, fits = None, []
    else:
        if paired := _paired_with_roles(layout, laws, family):
            cautions += [_PAIRED] * (not any(map(is_auto, family)))
            family = paired
        wanted = assumptions(layout, laws, family, shape)
        assumed = assume(wanted, read_parameters(parameters, ("common", "separate"), numbers=True))
        check_contestants(assumed, [estimator])
        families = (getattr(each, "family", None) for each in wanted)
        compared = [s and as_compared(f, s) for f, s in zip(families, samples, strict=True)]
        chosen = Analysis.of(assumed, compared, estimator, offset, seed)
        analysis, works, fails = _fitted(layout, chosen)
        cautions += [PARTS_OF_A_BATCH] * has_parts_in_batches(layout, samples)
        fits = fits_of(analysis, partial(_failure_with, layout, analysis))
        is_unfailed = any(s and not (s._seen or s._rows.below.any()) for s in samples)
        if analysis.separated or (estimator is ML and is_unfailed):
            # The fit is then only supposed, and no other interval can rest on it.
            bounding = bounding if bounding.always_answers else read_interval("auto")
        areas = tail_areas(level, fails < works)
        found = analysis.bounds(SystemChance(layout, fails < works), bounding, level, areas)
    cautions += [found.caution] if found.caution else []
    cautions += [_NO_BOUND] * bool(np.isnan(found.values[-1])) + [_CREDIBLE] * found.is_credible
    return Estimate(
        **_figures(works, fails, found.values),
        level=level,
        interval_method=found.label,
        seed=seed,
        _layout=layout,
        _numbers=numbers,
        _samples=tuple(samples),
        _known=tuple(laws),
        _diagnostics=Diagnostics(analysis, tuple(fits), tuple(cautions)),
        _interval=bounding.name,
        credible=found.is_credible,
    )


def _is_several(given: object) -> bool:
    """Whether this is a list of populations. A list of numbers is one sample."""
    if not isinstance(given, list | tuple) or not given:
        return False
    return any(is_nested(each) or hasattr(each, "cdf") for each in given[:201])


def _paired_with_roles(
    layout: Layout, laws: Sequence[Distribution | None], family: Any
) -> dict[str, Any] | None:
    """Released programs give several sampled roles their families as a list, in order."""
    roles = list(dict.fromkeys(layout.roles))
    sampled = list(dict.fromkeys(r for r, law in zip(layout.roles, laws, strict=True) if not law))
    is_one_each = isinstance(family, list | tuple) and len(family) in (len(roles), len(sampled))
    if not is_one_each or len(sampled) < 2:
        return None
    paired = by_role("family", family, roles, sampled)
    own = [paired[role] for role in sampled]
    is_paired = any(map(is_auto, own)) or all(is_ours(read_family(each)[0]) for each in own)
    return paired if is_paired else None


def _has_no_fit(layout: Layout, laws: Sequence[Distribution | None], family: Any) -> bool:
    """To trials at one level, which can give only one parameter."""
    if is_nonparametric(family):
        return True
    assumed = assume(assumptions(layout, laws, family, "separate"), {})
    return bool(assumed.contests) or len(assumed.populations[0].free) > 1


def _first_of_each_test(
    layout: Layout, given: Sequence[Any], samples: Sequence[Sample | None]
) -> list[int]:
    """For each population, the first in its role that has the same test.

    Two tests can count the same survivors, but they never measure the same values.
    """
    first: dict[object, int] = {}
    for_each = []
    for number, (role, own, sample) in enumerate(zip(layout.roles, given, samples, strict=True)):
        is_measured = sample is not None and np.count_nonzero(sample._rows.seen) > 1
        test = number if sample is None else sample if is_measured else (id(own),)
        for_each.append(first.setdefault((role, test), number))
    return for_each


def _repeats(layout: Layout, firsts: Sequence[int]) -> list[str]:
    names = {
        n: [name for name, own in zip(layout.names, firsts, strict=True) if own == n]
        for n in firsts
    }
    return [
        f"{', '.join(own[:-1])} and {own[-1]} have the same sample. It counts as one test, of one "
        "population that these parts are drawn from."
        for own in names.values()
        if len(own) > 1
    ]


def _counted(
    layout: Layout,
    samples: Sequence[Sample | None],
    laws: Sequence[Distribution | None],
    level: float,
) -> tuple[float, float, Bounds]:
    for name, sample in zip(layout.names, samples, strict=True):
        if sample is not None:
            check_countable_sample(name, sample)
    check_countable(layout, laws, [each._implied_design if each else None for each in samples])
    counted = Counted.of(laws, [each._rows if each else None for each in samples])
    works, fails = (float(counted.value(failure)[0]) for failure in (False, True))
    found = counted.bounds(fails < works, tail_areas(level, fails < works))
    return works, fails, found._replace(values=found.values[:, 0])


def _fitted(layout: Layout, analysis: Analysis) -> tuple[Analysis, float, float]:
    """With R and the failure probability."""
    fitting, chance = Fitting(analysis.populations), SystemChance(layout, True)
    # A method that gives R itself needs the model first, and only its depth depends on the fit.
    model = chance.about(fitting, [each.member for each in fitting.populations], 1e-30).model
    if analysis.method._has_posterior:
        model = chance(fitting, analysis.with_fit().members).model
    analysis = analysis.with_fit(model)
    if analysis.fitted.value is None:
        return analysis, *both_probabilities(layout, analysis.members)
    if np.isnan(fails := float(analysis.fitted.value[0])):
        name = analysis.method._name
        raise InputError(f"the method {name!r} gave no estimate of R for these samples")
    return analysis, 1 - fails, fails


def _failure_with(layout: Layout, analysis: Analysis, choice: Choice) -> float | None:
    members = dict(enumerate(analysis.members))
    for contest, own, place in zip(
        analysis.assumed.contests, analysis.results, choice, strict=True
    ):
        members |= zip(contest.numbers, own[place].members, strict=True)
    chance = SystemChance(layout, True).value(
        analysis.assumed.choosing(choice), [*members.values()]
    )
    return None if np.isnan(chance) else chance


def _figures(works: float, fails: float, bounds: Array) -> dict[str, Any]:
    """`bounds` are on the smaller of the two probabilities."""
    failure = fails < works
    bounds = np.where(np.isnan(bounds), [0, 1, failure], bounds)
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
