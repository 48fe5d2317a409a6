"""What a study fits to each true population, and whether its samples can be drawn and fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._analysis.analysis import given_data
from .._checks import choice
from .._data.sample import Sample
from .._errors import InputError
from .._estimators.base import Method
from .._estimators.fitting import fit
from .._estimators.of_a_rate import METHODS_ON_X, Shrinkage
from .._estimators.on_values import missing_mean
from .._estimators.optimised import ML
from .._families.base import Distribution
from .._families.copulas import THETA, Dependence
from .._model.model import Model
from .._model.populations import (
    Population,
    Setting,
    check_any_free,
    check_names,
    names_of,
    plan_population,
)
from .._model.specification import (
    Assumption,
    Specification,
    assumptions,
    is_auto,
    is_nonparametric,
    read_family,
    specify,
)
from .._systems.layout import Layout
from .study import Study

# log(1e100), rounded up so that 1e100 itself is allowed.
_WIDEST_LOG_RATE = 230.26
_QUANTILES = (np.arange(100) + 0.5) / 100


def specification_of(study: Study, layout: Layout, truths: Sequence[Distribution]) -> Specification:
    settings, copula = dict(study.parameters or {}), layout.dependence
    if THETA in settings and not any(each.dependence for each in study.scenarios):
        raise InputError(f"parameters names {THETA}, but no scenario has a dependence")
    mode = choice(f"setting of {THETA}", settings.pop(THETA, "separate"), ("known", "separate"))
    dependence = Dependence(copula, mode == "known") if copula else None
    if study.family is None:
        populations = _as_in_papers(str(study.shape), settings, layout, truths)
        return Specification(Model(populations, dependence))
    return _as_estimate_would(study, settings, layout, truths, dependence)


def is_known(truth: Distribution) -> bool:
    """A number or a law of SciPy's, which has no family to be fitted in."""
    return truth._is_constant or not truth._coordinates()


def _as_in_papers(
    shapes: str, settings: Mapping[str, Setting], layout: Layout, truths: Sequence[Distribution]
) -> tuple[Population, ...]:
    """With no `family`: each in its true family, by default with only one parameter unknown."""
    sampled = [pair for pair in zip(layout.roles, truths, strict=True) if not is_known(pair[1])]
    check_names("parameter", settings, sampled)
    # "separate" passes over a family that fixes the parameter, if it also names one that does not.
    estimable = {
        key
        for role, member in sampled
        for name in set(names_of(member)) - member._facts.fixed
        for key in (name, f"{role}.{name}")
        if settings.get(key) == "separate"
    }
    populations, estimated = [], set()
    for name, role, member in zip(layout.names, layout.roles, truths, strict=True):
        if is_known(member):
            populations.append(Population(name, role, member))
            continue
        names, facts = member._form.parameters, member._facts
        known = names[1:] if facts.is_known_by_default else ()
        defaults: dict[str, Setting] = dict.fromkeys(known, "known")
        if shapes != "known":
            if (shape := facts.shape or "shape") not in names or shape in facts.fixed:
                raise InputError(
                    f"shape={shapes!r} estimates a shape, as of Weibull, Frechet and Chen, but "
                    f'{name} is {member!r}; use shape="known", or name a parameter in parameters='
                )
            defaults[shape] = shapes
            estimated.add(shape)
        passed = estimable & {key for x in facts.fixed for key in (x, f"{role}.{x}")}
        applied = {key: setting for key, setting in settings.items() if key not in passed}
        populations.append(plan_population(name, role, member, applied, defaults))
    if shapes == "common" and len(estimated) > 1:
        raise InputError(
            f'shape="common" cannot make one parameter of {" and ".join(sorted(estimated))}'
        )
    check_any_free(populations)
    return tuple(populations)


def _as_estimate_would(
    study: Study,
    settings: Mapping[str, Setting],
    layout: Layout,
    truths: Sequence[Distribution],
    dependence: Dependence | None,
) -> Specification:
    """With a `family`. "known" becomes the true number; members are those nearest the truth."""
    known = [key for key, setting in settings.items() if setting == "known"]
    sampled = [pair for pair in zip(layout.roles, truths, strict=True) if not is_known(pair[1])]
    check_names("parameter", known, sampled)
    values = [_known_values(known, *pair) for pair in zip(layout.roles, truths, strict=True)]
    laws = [truth if fixed is None else None for truth, fixed in zip(truths, values, strict=True)]
    family = study.family
    if isinstance(family, Mapping):
        family = dict.fromkeys(layout.roles) | {**family}
    shape = "separate" if study.shape == "known" else study.shape
    wanted = assumptions(layout, laws, family, shape)
    for number, (assumption, truth, fixed) in enumerate(zip(wanted, truths, values, strict=True)):
        if isinstance(assumption, Assumption) and fixed is not None:
            if study.shape == "known" and truth._facts.shape and not truth._facts.fixed:
                fixed[truth._facts.shape] = getattr(truth, truth._facts.shape)
            wanted[number] = _knowing(assumption, truth, fixed)
    others = {key: setting for key, setting in settings.items() if key not in known}
    specification = specify(wanted, others, dependence)
    if specification.is_nonparametric:
        return specification
    by_name = dict(zip(layout.names, truths, strict=True))
    selections = []
    for selection in specification.selections:
        options = tuple(_nearest(option, by_name) or option for option in selection.options)
        selections.append(selection._replace(options=options))
    model = specification.model.replacing(p for c in selections for p in c.options[0].populations)
    for group in model.independent.groups:
        if not any(group.sampled[0].name in selection.names for selection in selections):
            if (nearest := _nearest(group, by_name)) is None:
                raise InputError(
                    f"the {group.sampled[0].member._family} family has no best fit to "
                    f"{by_name[group.sampled[0].name]!r}, so its estimates would fail; choose "
                    "another family"
                )
            model = model.replacing(nearest.populations)
    return Specification(model, tuple(selections))


def _known_values(keys: Sequence[str], role: str, truth: Distribution) -> dict[str, float] | None:
    """The true values of the "known" parameters, or None if that leaves none to estimate."""
    if is_known(truth):
        return None
    values = {n: getattr(truth, n) for n in names_of(truth) if {n, f"{role}.{n}"} & {*keys}}
    return None if len({*values, *truth._facts.fixed}) >= len(truth._form.parameters) else values


def _knowing(assumption: Assumption, truth: Distribution, values: dict[str, float]) -> Assumption:
    family = type(truth) if assumption.family is None else assumption.family
    is_named = not (is_auto(family) or is_nonparametric(family))
    if values and not (is_named and read_family(family)[0]._kind() == truth._kind()):
        raise InputError(
            f'the {" and ".join(values)} of {assumption.name} can be "known" only in its own '
            f'family, {truth._family}. Use "separate", or give a number'
        )
    return assumption._replace(family=family, known=values)


def _nearest(group: Model, truths: Mapping[str, Distribution]) -> Model | None:
    """The group at the truths if its families hold them, or else fitted to their quantiles."""
    pairs = [(each, truths[each.name]) for each in group.populations]
    if all(
        each.member._kind() == truth._kind()
        and all(getattr(truth, k) == x for k, x in each.exactly)
        for each, truth in pairs
    ):
        return group.with_members(truth for _, truth in pairs)
    quantiles = [(each, truth.ppf(_QUANTILES)) for each, truth in pairs]
    points = {each.name: x[each.can_hold(x)] for each, x in quantiles}
    if min(map(len, points.values())) < 3:
        return None
    fits = fit(given_data(group, {name: Sample(x) for name, x in points.items()}, ()), ML)
    return group.with_members(group.members(fits.theta)) if fits.exists[0] else None


def source_of(model: Model, truths: Sequence[Distribution]) -> Model:
    """What a study draws from: the true families, under the model's designs."""
    others = [
        replace(plan_population(each.name, each.role, truth, {}, {}), design=each.design)
        for each, truth in zip(model.populations, truths, strict=True)
        if each.free and each.member is not truth
    ]
    return model.replacing(others) if others else model


def check_drawable(model: Model, source: Model, methods: Sequence[Method]) -> None:
    needs_data = not all(method._has_posterior for method in methods)
    for population, true in zip(model.sampled, source.sampled, strict=True):
        member, name, design = true.member, population.name, population.sampling
        transform = member._rate_transform
        if design._failures < len(population.free) and needs_data:
            raise InputError(
                f"estimating {' and '.join(population.free)} needs a sample with at least "
                f"{len(population.free)} uncensored value(s), but {name} has {design._failures}"
            )
        if transform.has_own_loops and not 0.01 <= transform.shape <= 1e4:
            raise InputError(
                f"to be simulated, {name} needs a shape from 0.01 to 10000, got {member!r}"
            )
        log_rate = float(member._coordinates()[0])
        if transform.exists and not transform.is_power and abs(log_rate) > _WIDEST_LOG_RATE:
            raise InputError(
                f"to be simulated, {name} needs a rate from 1e-100 to 1e100, got {member!r}"
            )
        if (time := getattr(design, "time", None)) is not None and not member.cdf(time) > 0:
            raise InputError(f"no unit of {name}, {member!r}, can fail by the time {time:g}")
        for method in methods:
            if method._kind == "moments" and (reason := missing_mean(member, True)):
                raise InputError(f"method 'moments' {reason}")
            if method._kind in METHODS_ON_X and transform.has_own_loops and transform.shape < 0.1:
                raise InputError(
                    f"to be simulated, method {method._kind!r} needs shape >= 0.1, but {name} is "
                    f"{member!r}"
                )
            if not isinstance(method, Shrinkage):
                continue
            if abs(method._log_prior(population.role, log_rate) - log_rate) > 100:
                raise InputError(
                    f"the prior of {method._name!r} is over 1e43 times off the rate of {name}"
                )
