"""The verb `estimate`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._calling import explains_misuse
from .._cautions import Caution, standing, warn
from .._data.columns import check_indexes
from .._data.pairs import check_pairs
from .._data.sample import Sample, as_sample, is_nested
from .._errors import InputError
from .._estimators.names import ML, read_method
from .._estimators.positions import position_offset
from .._families.base import Distribution
from .._families.copulas import Copula
from .._families.names import cautions_about, is_ours
from .._intervals.base import Bounds, Interval, read_level, tail_areas
from .._intervals.counted import Counted
from .._intervals.names import read_interval
from .._intervals.rules import AUTO
from .._margins.margin import Margin, check_roles
from .._model.assumptions import (
    Choice,
    assume,
    assumptions,
    by_role,
    check_countable,
    is_auto,
    is_nonparametric,
    read_family,
)
from .._model.model import Fitting
from .._probability.exact import both_probabilities
from .._probability.scipy_laws import as_distribution, is_a_law
from .._runtime.streams import read_seed
from .._systems.layout import Layout, System, arrange
from .analysis import Analysis
from .diagnostics import Diagnostics
from .figures import cautions_of, figures_of
from .fit import Fit, fits_of
from .fittable import check_countable_sample
from .of_margin import fitted_inputs, margin_estimate
from .one_level import at_one_level, is_at_one_level
from .paired import copula_cautions, fitted_copula, read_dependence
from .remarks import system_cautions
from .result import Estimate
from .settings import Settings
from .signs import sign_cautions
from .system import SystemChance

_PAIRED = Caution(
    "families-by-role",
    "The list has one built-in family for each role, so they are paired with the roles in order. "
    "A dict by role says that plainly. For the data to choose, give each role the list, as in "
    'family={"strength": [...], "stress": [...]}.',
)


@explains_misuse
def estimate(
    *,
    strength: Any = None,
    stress: Any = None,
    upper: Any = None,
    system: System | None = None,
    family: Any = None,
    shape: float | str | Mapping[str, float | str] = "separate",
    parameters: Mapping[str, Any] | None = None,
    method: Any = "ml",
    level: float = 0.95,
    interval: str = "auto",
    positions: str = "mean_rank",
    seed: int | None = None,
    dependence: str | Copula | None = None,
    margin: Margin | None = None,
) -> Estimate:
    """Reliability from measured samples, with a confidence interval and a lower bound.

    Each role is a sample, a known number or a known distribution; or a list or dict with one for
    each component. With no `family`, the bound holds across the customary families of each role.
    Otherwise that is a name, a class, a dict by role, "auto", a list for "auto" to choose among, or
    "nonparametric". `parameters` makes any parameter "common", "separate" or a known number, and
    `shape` is short for one of them. With `dependence`, the i-th strength and stress are a pair: it
    is a copula's name, or a Copula if theta is known. A `margin` with samples among its inputs
    takes the place of the roles, and `family` then goes by input. A check that stands against the
    bound raises a CheckWarning. The result's `warnings` has those, and milder ones too.

    >>> result = estimate(strength=[512, 498, 530, 476, 505], stress=400, family="normal")
    >>> round(result.lower_bound, 4)
    0.9831
    """
    check_roles(margin, strength, stress, upper=upper, system=system, dependence=dependence)
    level, seed, offset = read_level(level), read_seed(seed), position_offset(positions)
    estimator, bounding = read_method(method), read_interval(interval)
    settings = Settings(family, shape, parameters, estimator, offset, seed)
    if margin is None:
        layout, given = arrange(strength, stress, upper, system, _is_several)
        result = _of_roles(layout, given, dependence, settings, bounding, level)
    else:
        result = margin_estimate(margin, fitted_inputs(margin, settings), bounding, level)
    warn(standing(result.warnings))
    return result


def _of_roles(
    layout: Layout,
    given: Sequence[Any],
    dependence: str | Copula | None,
    settings: Settings,
    bounding: Interval,
    level: float,
) -> Estimate:
    laws = [
        as_distribution(name, each) if is_a_law(each) else None
        for name, each in zip(layout.names, given, strict=True)
    ]
    # One object that stands for several parts stays one object, and so one test.
    read = {
        id(each): as_sample(name, each)
        for name, each, law in zip(layout.names, given, laws, strict=True)
        if law is None
    }
    samples = [read.get(id(each)) for each in given]
    if not any(samples):
        raise InputError("no role is a sample, so there is nothing to estimate; use reliability")
    if joined := read_dependence(dependence):
        layout = layout.joined_by(joined.copula)
        check_pairs(*samples)
        check_indexes(strength=given[0], stress=given[1])
    firsts = _first_of_each_test(layout, samples)
    cautions, kept = cautions_about(laws) + _repeats(layout, firsts), sorted(set(firsts))
    numbers = tuple(map(kept.index, firsts))
    samples, laws = [samples[n] for n in kept], [laws[n] for n in kept]
    layout = layout.merged(numbers)
    cautions += sign_cautions(layout, [s or law for s, law in zip(samples, laws, strict=True)])  # type: ignore[misc]
    is_plain = settings.is_plain and bounding is AUTO
    if is_at_one_level(layout, samples, laws) and is_plain and _has_no_fit(layout, laws, settings):
        assert samples[0] is not None and laws[1] is not None
        works, fails, found = at_one_level(samples[0], laws[1], level)
        analysis, fits = None, list[Fit]()
    elif is_nonparametric(settings.family):
        if not is_plain:
            raise InputError('family="nonparametric" has no shape, method or interval to choose')
        works, fails, found = _counted(layout, samples, laws, level)
        analysis, fits = None, []
    else:
        if paired := _paired_with_roles(layout, laws, settings.family):
            cautions += [_PAIRED] * (not any(map(is_auto, paired.values())))
            settings = settings._replace(family=paired)
        analysis, works, fails = _fitted(layout, settings.analysis(layout, samples, laws, joined))
        layout = layout.joined_by(fitted_copula(analysis))
        cautions += [*analysis.cautions, *copula_cautions(analysis)]
        cautions += system_cautions(layout, analysis)
        is_unfailed = any(s and not (s._seen or s._rows.below.any()) for s in samples)
        if analysis.separated or (settings.method is ML and is_unfailed):
            # The fit is then only supposed, and no other interval can rest on it.
            bounding = bounding if bounding.always_answers else AUTO
        areas = tail_areas(level, fails < works)
        found = analysis.bounds(SystemChance(layout, fails < works), bounding, level, areas)
        bounds = [each if fails < works else 1 - each for each in found.by_family]
        fits = fits_of(analysis, partial(_failure_with, layout, analysis), bounds)
    cautions += cautions_of(found, bounding)
    return Estimate(
        **figures_of(works, fails, found.values),
        level=level,
        interval_method=found.label,
        seed=settings.seed,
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


def _has_no_fit(layout: Layout, laws: Sequence[Distribution | None], settings: Settings) -> bool:
    """To trials at one level, which can give only one parameter."""
    family = settings.family
    if isinstance(family, Mapping):
        family = family.get("strength")
    if family is None or is_nonparametric(family):
        return True
    assumed = assume(assumptions(layout, laws, family, "separate"), {})
    return bool(assumed.contests) or len(assumed.populations[0].free) > 1


def _first_of_each_test(layout: Layout, samples: Sequence[Sample | None]) -> list[int]:
    """For each population, the first in its role that has the same test."""
    first: dict[object, int] = {}
    return [
        first.setdefault((role, sample._test), number)
        if sample is not None and layout.roles.count(role) > 1
        else number
        for number, (role, sample) in enumerate(zip(layout.roles, samples, strict=True))
    ]


def _repeats(layout: Layout, firsts: Sequence[int]) -> list[Caution]:
    names = {
        n: [name for name, own in zip(layout.names, firsts, strict=True) if own == n]
        for n in firsts
    }
    return [
        Caution(
            "one-test",
            f"{', '.join(own[:-1])} and {own[-1]} have the same sample. It counts as one test, of "
            "one population that these parts are drawn from.",
        )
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
        return analysis, *both_probabilities(
            layout.joined_by(fitted_copula(analysis)), analysis.members
        )
    if np.isnan(fails := float(analysis.fitted.value[0])):
        name = analysis.method._name
        raise InputError(f"the method {name!r} gave no estimate of R for these samples")
    return analysis, 1 - fails, fails


def _failure_with(layout: Layout, analysis: Analysis, choice: Choice) -> float | None:
    fitting, members = analysis.assumed.choosing(choice), analysis.members_with(choice)
    chance = SystemChance(layout, True).value(fitting, members)
    return None if np.isnan(chance) else chance
