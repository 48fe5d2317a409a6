"""A population: its family, which of its parameters are unknown, and how it is sampled."""

from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Flags
from .._checks import choice, finite, show, unknown_name
from .._data.designs import Design
from .._errors import InputError
from .._families.base import Distribution
from .._families.facts import Chart, Facts
from .._families.form import Coordinates, Form

MODES = ("known", "common", "separate")
Setting = str | float


@dataclass(frozen=True)
class Population:
    """`member` has the known values, and in a study the true ones.

    Each `free` parameter is the entry of theta that has its label, so equal labels make a
    parameter common. A population with none is known, and has no `design`.
    """

    name: str
    role: str
    member: Distribution
    free: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    # The parameters that the user named. They choose the form, as between a rate and a scale.
    named: frozenset[str] = frozenset()
    # Known values as they were given, since a link would round them.
    exactly: tuple[tuple[str, float], ...] = ()
    design: Design | None = None

    @cached_property
    def form(self) -> Form:
        """The family's formulas, in the parameters that are fitted."""
        return self.chart.form

    @property
    def chart(self) -> Chart:
        return self.member._chart(self.named, self.facts.shape not in self.free)

    @property
    def facts(self) -> Facts:
        return self.member._facts

    @cached_property
    def values(self) -> dict[str, float]:
        """The member's parameters in that form, on their link scales."""
        coordinates = self.chart.to_chart(self.member._coordinates())
        return dict(zip(self.form.parameters, map(float, coordinates), strict=True))

    @cached_property
    def known(self) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if name not in self.free}

    def coordinates(self, free: Coordinates) -> Coordinates:
        """The map from its entries of theta to the family's own coordinates."""
        values = self.values | dict(zip(self.free, free, strict=True))
        return self.chart.from_chart([*values.values()])

    @property
    def sampling(self) -> Design:
        """The design, for callers that know this population to be sampled."""
        assert self.design is not None
        return self.design

    @property
    def has_only_a_rate(self) -> bool:
        return bool(self.free) and self.form.has_rate and self.free == self.form.parameters[:1]

    @property
    def only_shifts(self) -> bool:
        """Whether its one free parameter is a location, a scale or a rate."""
        is_first = self.free == self.form.parameters[:1]
        return self.has_only_a_rate or (is_first and self.facts.pivots.exact > 0)

    @property
    def has_total(self) -> bool:
        """Whether its likelihood is rate^failures exp(-rate total), for a total on test."""
        if self.design is None or not self.form.has_rate:
            return False
        is_summed_alike = self.design._sums_from_the_top == (not self.form.is_upper)
        return self.design._is_complete or is_summed_alike

    @property
    def estimates_an_end(self) -> bool:
        """Whether an end of its support depends on a free parameter."""
        return bool(self.free and {*self.free} & (self.form.low.symbols | self.form.high.symbols))

    @property
    def has_a_threshold(self) -> bool:
        """Whether it estimates an end that need not touch the data, and so may diverge."""
        return self.estimates_an_end and not any(self.form.is_abrupt)

    @property
    def fixed_support(self) -> tuple[float, float]:
        """The ends of its support, with infinity for one that is estimated."""
        form, free, (low, high) = self.form, set(self.free), self.member._support()
        low = -np.inf if form.low.symbols & free else low
        high = np.inf if form.high.symbols & free else high
        return float(low), float(high)

    def can_hold(self, x: Array) -> Flags:
        low, high = self.fixed_support
        return np.asarray((low < x) & (x < high))

    def also_naming(self, keys: Collection[str]) -> "Population":
        """Reparametrised, so that its form has the parameters in `keys`."""
        if not self.free:
            return self
        names = {name for name in names_of(self.member) if {name, f"{self.role}.{name}"} & {*keys}}
        return self._renamed(names)

    @property
    def for_bounds(self) -> "Population":
        """Reparametrised for bound searches, unless that changes a known or common parameter."""
        if not self.facts.for_bounds:
            return self
        separate = {name for name in self.free if f"{self.name}.{name}" in self.labels}
        changed = {*self.form.parameters} - {self.facts.shape}
        is_apt = len(self.free) == len(self.form.parameters) and changed <= separate
        return self._renamed(self.facts.for_bounds) if is_apt else self

    def _renamed(self, names: Set[str]) -> "Population":
        renamed = replace(self, named=self.named | names)
        new = dict(zip(self.form.parameters, renamed.form.parameters, strict=True))
        pairs = zip(self.free, self.labels, strict=True)
        labels = tuple(label.removesuffix(name) + new[name] for name, label in pairs)
        return replace(renamed, free=tuple(new[name] for name in self.free), labels=labels)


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
    return list(dict.fromkeys([*member._names(), *member._form.parameters]))


def check_names(
    what: str, keys: Collection[str], members: Sequence[tuple[str, Distribution]]
) -> None:
    """`members` are (role, distribution)."""
    plain = [name for _, member in members for name in names_of(member)]
    by_role = [f"{role}.{name}" for role, member in members for name in names_of(member)]
    for key in keys:
        role, _, name = key.rpartition(".")
        reached = [member for its_role, member in members if role in ("", its_role)]
        for member in reached:
            member._check_named({name: None})
        if len({name in m._facts.unshared for m in reached if name in names_of(m)}) > 1:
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
    # For each parameter, the key that sets it. One with a role wins.
    keys = {n: key for n in names_of(member) for key in (n, f"{role}.{n}") if key in given}
    named = {param for param, key in keys.items() if given[key] != "separate"}
    settings = dict(defaults) | {param: given[key] for param, key in keys.items()}
    for param in member._facts.fixed:
        if settings.pop(param, "known") not in ("known", getattr(member, param)) and param in keys:
            raise InputError(
                f"the {member._family} family has {param} {getattr(member, param):g}, got "
                f"{param}={show(given[keys[param]])}"
            )
    exactly = {param: value for param, value in settings.items() if not isinstance(value, str)}
    for parameter in member._form.ranges:
        if parameter.name in exactly:
            parameter.checked(exactly[parameter.name])
    member = member._with_known(exactly) if exactly else member
    known = {param for param, value in settings.items() if value == "known"} | {*exactly}
    known |= member._facts.fixed
    form = member._chart(named, member._facts.shape in known).form
    free = tuple(param for param in form.parameters if param not in known)
    labels = tuple(
        keys.get(param, param) if settings.get(param) == "common" else f"{name}.{param}"
        for param in free
    )
    exactly = {param: getattr(member, param) for param in form.parameters if param in known}
    return Population(name, role, member, free, labels, frozenset(named), tuple(exactly.items()))
