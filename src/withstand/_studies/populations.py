"""What a study estimates in each population, and whether its samples can be drawn and fitted."""

from collections.abc import Sequence
from dataclasses import replace

from .._checks import choice
from .._errors import InputError
from .._estimators.known_shape import missing_mean
from .._estimators.of_a_rate import METHODS_ON_X, Shrinkage
from .._families.base import Distribution
from .._families.copulas import THETA, Dependence
from .._model.model import (
    Fitting,
    Population,
    Setting,
    check_any_free,
    check_names,
    names_of,
    plan_population,
)
from .._runtime.sampling import Sampling
from .._systems.layout import Layout
from .study import Study

# log(1e100), rounded up so that 1e100 itself is allowed.
_WIDEST_LOG_RATE = 230.26


def plan_dependence(study: Study, layout: Layout) -> tuple[Study, Dependence | None]:
    """The study, less what its parameters say of theta."""
    settings = dict(study.parameters or {})
    mode = settings.pop(THETA, None)
    if mode is not None:
        if not any(each.dependence for each in study.scenarios):
            raise InputError(f"parameters names {THETA}, but no scenario has a dependence")
        choice(f"setting of {THETA}", mode, ("known", "separate"))
        study = replace(study, parameters=settings)
    return study, Dependence(layout.dependence, mode == "known") if layout.dependence else None


def plan_fitting(study: Study, layout: Layout, members: Sequence[Distribution]) -> Fitting:
    settings = study.parameters or {}
    sampled = [each for each in zip(layout.roles, members, strict=True) if not each[1]._is_constant]
    check_names("parameter", settings, sampled)
    # "separate" passes over a family that fixes the parameter, if it also names one that does not.
    estimable = {
        key
        for role, member in sampled
        for name in set(names_of(member)) - member._naming.fixed
        for key in (name, f"{role}.{name}")
        if settings.get(key) == "separate"
    }
    populations, shapes = [], set()
    for name, role, member in zip(layout.names, layout.roles, members, strict=True):
        if member._is_constant:
            populations.append(Population(name, role, member))
            continue
        names, shape = member._form.parameters, member._naming.shape or "shape"
        defaults: dict[str, Setting] = dict.fromkeys(
            names[1:] if member._naming.is_known_by_default else (), "known"
        )
        if study.shape != "known":
            if shape not in names or shape in member._naming.fixed:
                raise InputError(
                    f"shape={study.shape!r} estimates a shape, as of Weibull, Frechet and Chen, "
                    f'but {name} is {member!r}; use shape="known", or name a parameter in '
                    "parameters="
                )
            defaults[shape] = study.shape
            shapes.add(shape)
        passed = estimable & {key for x in member._naming.fixed for key in (x, f"{role}.{x}")}
        own = {key: setting for key, setting in settings.items() if key not in passed}
        populations.append(plan_population(name, role, member, own, defaults))
    if study.shape == "common" and len(shapes) > 1:
        raise InputError(
            f'shape="common" cannot make one parameter of {" and ".join(sorted(shapes))}'
        )
    check_any_free(populations)
    return Fitting(tuple(populations))


def check_drawable(sampling: Sampling) -> None:
    needs_data = not all(method._has_posterior for method in sampling.methods)
    drawn = sampling.truth or sampling.fitting
    for each, design in zip(drawn.populations, sampling.designs, strict=True):
        if design is None:
            continue
        member, name = each.member, each.name
        if design._failures < len(each.free) and needs_data:
            raise InputError(
                f"estimating {' and '.join(each.free)} needs a sample with at least "
                f"{len(each.free)} uncensored value(s), but {name} has {design._failures}"
            )
        if member._rate_transform.has_own_loops and not 0.01 <= member._rate_transform.shape <= 1e4:
            raise InputError(
                f"to be simulated, {name} needs a shape from 0.01 to 10000, got {member!r}"
            )
        log_rate = member._coordinates()[0]
        if (
            member._rate_transform.exists
            and not member._rate_transform.is_power
            and abs(log_rate) > _WIDEST_LOG_RATE
        ):
            raise InputError(
                f"to be simulated, {name} needs a rate from 1e-100 to 1e100, got {member!r}"
            )
        if (time := getattr(design, "time", None)) is not None and not member.cdf(time) > 0:
            raise InputError(f"no unit of {name}, {member!r}, can fail by the time {time:g}")
        for method in sampling.methods:
            if method._kind == "moments" and (reason := missing_mean(member, True)):
                raise InputError(f"method 'moments' {reason}")
            if (
                method._kind in METHODS_ON_X
                and member._rate_transform.has_own_loops
                and member._rate_transform.shape < 0.1
            ):
                raise InputError(
                    f"to be simulated, method {method._kind!r} needs shape >= 0.1, but {name} is "
                    f"{member!r}"
                )
            if (
                isinstance(method, Shrinkage)
                and abs(method._log_prior(each.role, log_rate) - log_rate) > 100
            ):
                raise InputError(
                    f"the prior of {method._name!r} is over 1e43 times off the rate of {name}"
                )
