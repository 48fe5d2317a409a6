"""Point estimates of a group's distributions, by any method."""

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._families.base import Distribution
from .._families.location_scale import Gamma, Lognormal
from .._families.powers import Chen
from .._families.transform import TransformFamily
from .._methods.known_shape import check_mean_exists, estimate_log_rate
from .._methods.methods import (
    Estimator,
    Method,
    Shrinkage,
    check_sample_size,
    kind_of,
    name_of,
    read_method,
)
from .._methods.observations import observe
from .._methods.regression import regression_position
from .._methods.unknown_shape import LARGEST_CHEN_LOG_RATE, UNKNOWN_SHAPE_METHODS
from .families import check_spread, check_values
from .group import Group, fit_batches
from .spacings import maximise_spacings


def read_fit_method(given: object) -> Method:
    method = read_method(given, also=("mps",))
    if isinstance(method, Estimator):
        raise InputError(
            "a function as the method is for simulate; call it on your sample directly"
        )
    return method


def fit_group(group: Group, method: Method = "ml", offset: float = 0.0) -> list[Distribution]:
    _check(group, method)
    with np.errstate(all="ignore"):
        coordinates = _coordinates(group, method, offset)
    return [
        _checked_member(group, name, method, *map(float, each))
        for name, each in zip(group.names, coordinates.T, strict=True)
    ]


def _check(group: Group, method: Method) -> None:
    family, kind = group.family, kind_of(method)
    allowed = [*UNKNOWN_SHAPE_METHODS, "mps", *["moments"] * family.shape_is_known]
    has_rate = isinstance(family.member, TransformFamily)
    if kind not in allowed and not (has_rate and family.shape_is_known):
        cause = (
            "needs a known shape" if has_rate else f"does not exist for the {family.name} family"
        )
        raise InputError(f"method {name_of(method)!r} {cause}; use one of: {', '.join(allowed)}")
    for sample, name in zip(group.samples, group.names, strict=True):
        check_values(family, sample, name)
        check_sample_size(method, len(sample), name)
        if kind != "ml" and not sample._is_complete:
            raise InputError(
                f"{name} has censored values, which method {name_of(method)!r} cannot use; use 'ml'"
            )
    if not family.shape_is_known:
        check_spread(group.samples, group.name)
    elif kind == "moments" and isinstance(family.member, TransformFamily):
        check_mean_exists(family.member, rate_is_known=False)
    elif kind == "regression" and has_rate and np.ptp(group.samples[0]._sorted[0]) == 0:
        raise InputError(f"{group.name} has no regression line: all its values are equal")


def _coordinates(group: Group, method: Method, offset: float) -> Array:
    family, kind = group.family, kind_of(method)
    if kind == "mps":
        return maximise_spacings(group, fit_group(group))
    if kind == "ml" or not family.shape_is_known:
        fits = fit_batches(family, group.batches, kind, offset)
        return np.array([[np.ravel(part)[0] for part in each._coordinates()] for each in fits]).T

    member, (x, censored) = family.member, group.batches[0]
    shape = np.array([member._coordinates()[1]])
    if isinstance(member, TransformFamily):
        prior = method._log_prior(group.roles[0], None) if isinstance(method, Shrinkage) else 0.0
        position = estimate_log_rate(method, member, member._log_transform(x), offset, prior)
    elif kind == "regression":
        position = regression_position(observe(member, x, censored), shape, offset)
    elif isinstance(member, Gamma | Lognormal):
        spread = np.log(shape) if isinstance(member, Gamma) else shape**2 / 2
        position = np.log(x[0, -1]) + np.log(np.mean(x / x[0, -1])) - spread
    else:
        position = x.mean(axis=1)
    return np.array([position, shape])


def _checked_member(
    group: Group, name: str, method: Method, position: float, shape: float
) -> Distribution:
    member = group.family.member
    problem = f"{name} has no finite {name_of(method)!r} estimate in the {group.family.name} family"
    if isinstance(member, Chen) and not abs(position) < LARGEST_CHEN_LOG_RATE:
        raise InputError(
            f"{problem}: its rate is beyond double precision. Chen has no scale parameter, so it "
            "suits values near 1; change the unit"
        )
    if not np.isfinite([position, shape]).all():
        raise InputError(f"{problem}: its equation has no root within double precision")
    try:
        return member._member(position, shape)
    except InputError as error:
        raise InputError(f"{problem}: {error}") from error
