"""Which parameters are known, which are common to several populations, and which separate."""

from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, Flags, Values
from .._checks import choice, finite, show, unknown_name
from .._errors import InputError
from .._families.base import Distribution
from .._families.copulas import THETA, Copula, Dependence
from .._families.form import Form
from .._families.parameter import Parameter
from .._probability.batch import stacked

MODES = ("known", "common", "separate")
Setting = str | float


@dataclass(frozen=True)
class Population:
    """`member` has the known values. Free parameters with equal `labels` are one parameter."""

    name: str
    role: str
    member: Distribution
    free: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    named: frozenset[str] = frozenset()
    exactly: tuple[tuple[str, float], ...] = ()

    @cached_property
    def chart(self) -> Form:
        return self.member._chart(self.named, self.member._naming.shape not in self.free)

    @cached_property
    def values(self) -> dict[str, float]:
        """The member's coordinates in the chart."""
        own = self.member._to_chart(self.chart, self.member._coordinates())
        return dict(zip(self.chart.parameters, own, strict=True))

    def charted(self, free: Values) -> dict[str, Values]:
        """All its coordinates in the chart, from a row for each that is free."""
        return self.values | dict(zip(self.free, free, strict=True))

    def coordinates(self, free: Values) -> Values:
        """The same as the member takes them."""
        return self.member._from_chart(self.chart, [*self.charted(free).values()])

    @property
    def has_only_a_rate(self) -> bool:
        return bool(self.free) and self.chart.has_rate and self.free == self.chart.parameters[:1]

    @property
    def only_shifts(self) -> bool:
        """Whether its one free parameter is a location, a scale or a rate."""
        is_first = self.free == self.chart.parameters[:1]
        return self.has_only_a_rate or (is_first and self.member._pivots > 0)

    @property
    def estimates_an_end(self) -> bool:
        """Of its support."""
        return bool(self.free and {*self.free} & (self.chart.low.symbols | self.chart.high.symbols))

    @property
    def fixed_support(self) -> tuple[float, float]:
        """Its ends, or infinity for one that is estimated."""
        chart, free, (low, high) = self.chart, set(self.free), self.member._support()
        return (
            -np.inf if chart.low.symbols & free else low,
            np.inf if chart.high.symbols & free else high,
        )

    def can_hold(self, x: Array) -> Flags:
        low, high = self.fixed_support
        return np.asarray((low < x) & (x < high))

    def also_naming(self, keys: Collection[str]) -> "Population":
        """In the chart that has these parameters."""
        if not self.free:
            return self
        names = {name for name in names_of(self.member) if {name, f"{self.role}.{name}"} & {*keys}}
        return self._renamed(names)

    @property
    def for_bounds(self) -> "Population":
        """In the family's chart for that, if all that the chart changes is its own to estimate."""
        if not self.member._for_bounds:
            return self
        own = {
            name
            for name, label in zip(self.free, self.labels, strict=True)
            if label == f"{self.name}.{name}"
        }
        needed = {*self.chart.parameters} - {self.member._naming.shape}
        is_apt = len(self.free) == len(self.chart.parameters) and needed <= own
        return self._renamed(self.member._for_bounds) if is_apt else self

    def _renamed(self, names: Set[str]) -> "Population":
        renamed = replace(self, named=self.named | names)
        new = dict(zip(self.chart.parameters, renamed.chart.parameters, strict=True))
        labels = [
            old.removesuffix(name) + new[name]
            for name, old in zip(self.free, self.labels, strict=True)
        ]
        return replace(renamed, free=tuple(map(new.__getitem__, self.free)), labels=tuple(labels))


@dataclass(frozen=True)
class Group:
    """Populations that share parameters, and so are fitted together."""

    numbers: tuple[int, ...]
    populations: tuple[Population, ...]

    def __post_init__(self) -> None:
        """Populations share a coordinate, which is one value only under one link."""
        if len(self.populations) == 1:
            return
        for each, places in zip(self.populations, self.places, strict=True):
            for own, place in zip(map(each.chart.parameter, each.free), places, strict=True):
                other = self.ranges[place]
                if (own.low, own.high) != (other.low, other.high):
                    raise InputError(
                        f"{own.name} cannot be common: it runs from {own.low:g} to {own.high:g} "
                        f"in the family of {each.name}, but from {other.low:g} to {other.high:g} "
                        "in another"
                    )

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(label for each in self.populations for label in each.labels))

    @cached_property
    def ranges(self) -> tuple[Parameter, ...]:
        """The parameter that each label stands for."""
        found: dict[str, Parameter] = {}
        for each in self.populations:
            for name, label in zip(each.free, each.labels, strict=True):
                found.setdefault(label, each.chart.parameter(name))
        return tuple(found.values())

    @cached_property
    def places(self) -> tuple[tuple[int, ...], ...]:
        place = {label: index for index, label in enumerate(self.labels)}
        return tuple(tuple(map(place.__getitem__, each.labels)) for each in self.populations)

    @property
    def name(self) -> str:
        return self.populations[0].name if len(self.numbers) == 1 else "the set of samples"

    @property
    def has_only_a_rate(self) -> bool:
        return len(self.numbers) == 1 and self.populations[0].has_only_a_rate

    def values(self, coordinates: Array) -> Array:
        """The free parameters, a row for each label, from (coordinate, population, column)."""
        found = np.empty((len(self.labels), coordinates.shape[2]))
        for number, each, places in zip(self.numbers, self.populations, self.places, strict=True):
            own = each.member._to_chart(each.chart, coordinates[:, number])
            for name, place in zip(each.free, places, strict=True):
                found[place] = own[each.chart.parameters.index(name)]
        return found

    def natural(self, values: Array) -> dict[str, Array]:
        """The parameters themselves by label, from a row of coordinates for each."""
        parts = zip(self.labels, self.ranges, values, strict=True)
        return {label: each.value(row) for label, each, row in parts}

    def fill(self, coordinates: Array, values: Array) -> None:
        """The inverse of `values`. A population with one that is NaN has only NaN."""
        for number, each, places in zip(self.numbers, self.populations, self.places, strict=True):
            own = coordinates[:, number]
            for index, row in enumerate(each.coordinates([values[place] for place in places])):
                own[index] = row
            if not (is_finite := np.isfinite(own)).all():
                own[:, ~is_finite.all(axis=0)] = np.nan


@dataclass(frozen=True)
class JointGroup(Group):
    """A strength and a stress in pairs. Theta, if it is estimated, has the last label."""

    dependence: Dependence

    @property
    def _theta(self) -> tuple[str, ...]:
        return () if self.dependence.is_known else (THETA,)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return Group(self.numbers, self.populations).labels + self._theta

    @cached_property
    def ranges(self) -> tuple[Parameter, ...]:
        return (*Group(self.numbers, self.populations).ranges, *map(Parameter.real, self._theta))

    def __post_init__(self) -> None:
        """Each margin's own group has been checked."""

    def values(self, coordinates: Array) -> Array:
        found = super().values(coordinates)
        if self._theta:
            found[-1] = coordinates[-1, 0]
        return found

    def fill(self, coordinates: Array, values: Array) -> None:
        coordinates[-1] = values[-1] if self._theta else self.dependence.copula._coordinate
        super().fill(coordinates, values)


@dataclass(frozen=True)
class Fitting:
    """With a `dependence`, the populations are one strength and its stress, sampled in pairs."""

    populations: tuple[Population, ...]
    dependence: Dependence | None = None

    @property
    def copula(self) -> Copula | None:
        return self.dependence.copula if self.dependence else None

    @cached_property
    def joint_groups(self) -> tuple[Group, ...]:
        """Those whose likelihoods are independent. A copula joins the two margins' into one."""
        if self.dependence is None:
            return self.groups
        return (JointGroup((0, 1), self.populations, self.dependence),)

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        sets: list[tuple[set[str], list[int]]] = []
        for number, each in enumerate(self.populations):
            linked = [one for one in sets if not one[0].isdisjoint(each.labels)]
            numbers = sorted([number, *(other for one in linked for other in one[1])])
            labels = set(each.labels).union(*(one[0] for one in linked))
            sets = [one for one in sets if one not in linked] + [(labels, numbers)] * bool(labels)
        return tuple(
            Group(tuple(numbers), tuple(self.populations[each] for each in numbers))
            for numbers in sorted(numbers for _, numbers in sets)
        )

    @cached_property
    def for_bounds(self) -> "Fitting":
        return replace(self, populations=tuple(each.for_bounds for each in self.populations))

    @cached_property
    def estimated(self) -> list[int]:
        return [number for number, each in enumerate(self.populations) if each.free]

    @cached_property
    def coordinates(self) -> Array:
        """Those of the members: (coordinate, population, 1)."""
        return stacked([each.member for each in self.populations], self.copula)

    def assemble(self, values: Sequence[Array]) -> Array:
        """(coordinate, population, column), from each joint group's values."""
        coordinates = np.repeat(self.coordinates, values[0].shape[1], axis=2)
        for group, own in zip(self.joint_groups, values, strict=True):
            group.fill(coordinates, own)
        return coordinates

    def sound_only(self, coordinates: Array) -> Array:
        """In place, with NaN for parameters that give no distribution."""
        for number in self.estimated:
            own = coordinates[:, number]
            is_sound = np.broadcast_to(self.populations[number].member._are_sound(own), len(own[0]))
            own[:, ~is_sound] = np.nan
        return coordinates

    @cached_property
    def keeps_one_transform(self) -> bool:
        """Whether all populations have a rate, and still the same T once they are fitted."""

        def rest(each: Population) -> tuple[object, ...] | None:
            transform = each.member._rate_transform
            if transform.key is None:
                return None
            labels = dict(zip(each.free, each.labels, strict=True))
            names, own = each.member._form.parameters[1:], each.member._coordinates()[1:]
            kind = transform.key[0], transform.rises
            return kind, *(labels.get(name, value) for name, value in zip(names, own, strict=True))

        found = set(map(rest, self.populations))
        return len(found) == 1 and None not in found

    def members(self, coordinates: Array) -> list[Distribution]:
        """Checked, from (coordinate, population)."""
        return [
            each.member._member(own, **dict(each.exactly)) if each.free else each.member
            for each, own in zip(self.populations, coordinates.T, strict=True)
        ]


def read_parameters(given: object, modes: Sequence[str], numbers: bool) -> dict[str, Setting]:
    """Keys are a parameter's name, or a role's and a parameter's as in "strength.shape"."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise InputError(f"parameters must map names to {' or '.join(modes)}, got {show(given)}")
    settings: dict[str, Setting] = {}
    for key, value in given.items():
        if isinstance(value, Mapping) and "." not in key:
            by_role = {f"{key}.{name}": each for name, each in value.items()}
            settings |= read_parameters(by_role, modes, numbers)
        elif value == "known" and value not in modes:
            raise InputError(f"with data, give the known value of {show(key)} as a number")
        elif isinstance(value, str) or not numbers:
            settings[key] = choice(f"setting of the parameter {show(key)}", value, modes)
        else:
            settings[key] = finite(f"the parameter {show(key)}", value)
    return settings


def names_of(member: Distribution) -> list[str]:
    """The parameters that can be named."""
    return list(dict.fromkeys([*member._naming.keywords, *member._form.parameters]))


def check_names(what: str, keys: Collection[str], members: Sequence[tuple[str, Any]]) -> None:
    """`members` are (role, distribution)."""
    plain = [name for _, member in members for name in names_of(member)]
    by_role = [f"{role}.{name}" for role, member in members for name in names_of(member)]
    for key in keys:
        role, _, name = key.rpartition(".")
        reached = [member for own, member in members if role in ("", own)]
        for member in reached:
            member._check_named({name: None})
        if len({name in m._naming.unshared for m in reached if name in names_of(m)}) > 1:
            raise InputError(
                f"{name} means something else in each of these families; give it for one role, "
                f"as in {show(next(each for each in by_role if each.endswith(f'.{name}')))}"
            )
        if key not in plain and key not in by_role:
            raise unknown_name(what, key, dict.fromkeys(by_role if "." in key else plain))


def check_any_free(populations: Sequence[Population]) -> None:
    if any(each.free for each in populations):
        return
    advice = (
        'give a distribution in place of a number, such as "normal(mean=500, sd=20)"'
        if all(each.member._is_constant for each in populations)
        else "take fewer of them as known, or use reliability for known distributions"
    )
    raise InputError(f"every parameter is known, so there is nothing to estimate; {advice}")


def plan_population(
    name: str,
    role: str,
    member: Distribution,
    given: Mapping[str, Setting],
    defaults: Mapping[str, Setting],
) -> Population:
    """What `given` does not name follows `defaults`, and is otherwise estimated separately."""
    keys = {
        each: key for each in names_of(member) for key in (each, f"{role}.{each}") if key in given
    }
    named = {each for each, key in keys.items() if given[key] != "separate"}
    settings = dict(defaults) | {each: given[key] for each, key in keys.items()}
    for each in member._naming.fixed:
        if settings.pop(each, "known") not in ("known", getattr(member, each)) and each in keys:
            raise InputError(
                f"the {member._family} family has {each} {getattr(member, each):g}, got "
                f"{each}={show(given[keys[each]])}"
            )
    exactly = {each: value for each, value in settings.items() if not isinstance(value, str)}
    for parameter in member._form.ranges:
        if parameter.name in exactly:
            parameter.checked(exactly[parameter.name])
    member = member._with_known(exactly) if exactly else member
    known = {each for each, value in settings.items() if value == "known"} | {*exactly}
    known |= member._naming.fixed
    chart = member._chart(named, member._naming.shape in known)
    free = tuple(each for each in chart.parameters if each not in known)
    labels = tuple(
        keys.get(each, each) if settings.get(each) == "common" else f"{name}.{each}"
        for each in free
    )
    exactly = {each: getattr(member, each) for each in chart.parameters if each in known}
    return Population(name, role, member, free, labels, frozenset(named), tuple(exactly.items()))
