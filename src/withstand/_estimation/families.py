"""Which family to fit, and whether a sample can have an estimate in it."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._checks import choice, positive, show
from .._errors import InputError
from .._families.base import Distribution
from .._families.location_scale import Gamma, GaussianFamily, Normal
from .._families.names import FAMILIES, family_name
from .._families.powers import Exponential, ShapedFamily
from .._families.transform import TransformFamily
from .._samples.sample import Sample

_FITTED_BY_NAME = {
    name: kind
    for name, kind in FAMILIES.items()
    if issubclass(kind, ShapedFamily | GaussianFamily | Gamma)
}
# Chen has no scale, so its rank would depend on the unit.
AUTO_FAMILIES = tuple(name for name in _FITTED_BY_NAME if name != "chen")


@dataclass(frozen=True)
class Family:
    """`member` is any member of the family; it has the known shape, if there is one."""

    member: Distribution
    shape_is_known: bool

    @property
    def name(self) -> str:
        return self.member._family


def read_family(given: object, shape: object, also: Sequence[str] = ()) -> Family:
    """`given` is a name, a class, or a distribution whose T is taken as known."""
    if isinstance(given, TransformFamily):
        if shape is not None:
            raise InputError(f"family={given!r} already fixes the shape; leave shape out")
        return Family(given, True)
    if isinstance(given, type) and issubclass(given, Distribution):
        given = getattr(given, "_family", given)
    name = family_name(given) if isinstance(given, str) else given
    if isinstance(name, str) and name in FAMILIES and name not in _FITTED_BY_NAME:
        raise InputError(
            f"only the rate of {name} can be fitted. In Python, give its other parameters with "
            f"family={FAMILIES[name].__name__}(rate=1, ...)"
        )
    kind = _FITTED_BY_NAME[choice("family", name, [*_FITTED_BY_NAME, *also])]
    value = 1.0 if shape is None else positive("shape", shape)
    if issubclass(kind, ShapedFamily) and kind._shape_is_fixed:
        if shape is not None and value != kind.shape:
            raise InputError(f"the {name} family has shape {kind.shape:g}, got shape={show(shape)}")
        return Family(kind(rate=1), True)
    if issubclass(kind, GaussianFamily):
        return Family(kind(mu=0, sigma=value), shape is not None)
    unit = {"scale" if kind is Gamma else "rate": 1.0}
    return Family(kind(shape=value, **unit), shape is not None)


def check_values(family: Family, sample: Sample, name: str) -> None:
    x, member = sample._sorted[0], family.member
    if not sample._seen:
        raise InputError(
            f"{name} has no finite estimate: every value is censored, so the likelihood keeps "
            "rising as the distribution moves up"
        )
    low, high = member._support()
    zero_is_possible = isinstance(member, Exponential) and x[-1] > 0
    if isinstance(member, Normal):
        if max(-x[0], x[-1]) > 1e300:
            raise InputError(f"{name} has values beyond 1e300, too large to be summed")
    elif x[0] == low == 0 and not zero_is_possible:
        raise InputError(
            f"{name} has a value of zero, and the {family.name} family needs positive values: "
            "at zero its likelihood is unbounded or nil"
        )
    elif x[0] < low or (x[0] == low != 0) or x[-1] >= high:
        rule = (
            "positive values"
            if (low, high) == (0, float("inf"))
            else f"values in ({low:g}, {high:g})"
        )
        outside = x[-1] if x[-1] >= high else x[0]
        raise InputError(
            f"{name} has the value {outside:g}, and the {family.name} family needs {rule}"
        )


def has_no_spread(sample: Sample) -> bool:
    x, censored = sample._sorted
    return bool(x[~censored][0] == x[-1])


def check_spread(samples: Sequence[Sample], name: str) -> None:
    if all(map(has_no_spread, samples)):
        raise InputError(
            f"{name} has no finite estimate of the shape: every failure equals the largest value, "
            "so the likelihood rises for ever as the distribution narrows (the shape diverges). "
            "Give more distinct values, or a known shape"
        )
