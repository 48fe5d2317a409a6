"""From `family`, `shape` and `parameters` to what is fitted, for given and for drawn samples."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._checks import choice, listed, positive, show, table
from .._data.designs import Design
from .._data.sample import Sample
from .._errors import InputError
from .._families.base import Distribution
from .._families.copulas import Dependence
from .._families.names import FAMILIES, known_family
from .._options import option
from .._systems.layout import Layout
from .model import Model
from .populations import Population, Setting, check_any_free, check_names, plan_population

# Chen has no scale, so its rank would depend on the unit.
AUTO_FAMILIES = (
    *("exponential", "rayleigh", "weibull", "inverse_rayleigh", "frechet"),
    *("normal", "lognormal", "gamma", "gumbel"),
)
# What is tried where no family is named. The Gumbel is for an upper tail that can do harm.
CUSTOMARY = "customary"
_OF_STRENGTHS = "weibull", "normal", "lognormal"
_OF_LOADS = "gumbel", "lognormal", "normal", "weibull"
# None has a single parameter, since that could be fitted to data that show no scatter.
_WIDER = "gumbel", "gamma", "frechet", "gumbel_min"
# For each selection, the place of one of its options.
Choice = tuple[int, ...]


def is_auto(family: object) -> bool:
    """Whether the data choose the family: among ours, or among those of a list."""
    is_a_rule = isinstance(family, str) and family in ("auto", CUSTOMARY)
    return is_a_rule or isinstance(family, list | tuple)


def is_harmed_from_above(layout: Layout, role: str) -> bool:
    """Whether the role's high values can make the part fail. Those of a margin's input may."""
    return role != "upper" and (role != "strength" or bool(layout.upper) or not layout.strength)


def read_candidates(family: object) -> tuple[object, ...]:
    """The families that the data choose among."""
    if isinstance(family, str):
        return _OF_LOADS if family == CUSTOMARY else AUTO_FAMILIES
    candidates, seen = listed("the list of families", family), set()
    for candidate in candidates:
        if is_auto(candidate) or is_nonparametric(candidate):
            raise InputError(
                f"a list of families names each one, so it cannot hold {show(candidate)}"
            )
        if (name := read_family(candidate)[0]._family) in seen:
            raise InputError(f"the list of families has two that are named {name!r}")
        seen.add(name)
    return tuple(candidates)


def is_nonparametric(family: object) -> bool:
    return isinstance(family, str) and family == "nonparametric"


class Assumption(NamedTuple):
    """What the user assumes of a sampled population. `shape` is "separate", "common" or a value."""

    name: str
    role: str
    family: object
    shape: object
    known: Mapping[str, float] = {}
    is_harmed_from_above: bool = True


class Selection(NamedTuple):
    """A choice of family that the data make: a model of the same populations in each candidate.

    The first `customary` options are preferred. The rest count only if none of those is plausible.
    """

    options: tuple[Model, ...]
    customary: int = 0

    @property
    def names(self) -> list[str]:
        return [*self.options[0].numbers]


@dataclass(frozen=True)
class Specification:
    """What is fitted. The `model` has the first family of each selection.

    If it `is_nonparametric`, the model's families only stand in for samples that are counted.
    """

    model: Model
    selections: tuple[Selection, ...] = ()
    is_nonparametric: bool = False
    _chosen: dict[Choice, Model] = field(default_factory=dict, init=False, compare=False)

    def choosing(self, places: Choice) -> Model:
        if any(places) and places not in self._chosen:
            options = (c.options[place] for c, place in zip(self.selections, places, strict=True))
            self._chosen[places] = self.model.replacing(p for m in options for p in m.populations)
        return self._chosen.get(places, self.model)

    @property
    def examples(self) -> list[Model]:
        """A few models that together include every option of every selection."""
        counts = [len(selection.options) for selection in self.selections]
        most = max(counts, default=1)
        return [self.choosing(tuple(n % count for count in counts)) for n in range(most)]

    def changed(self, change: Callable[[Model], Model]) -> "Specification":
        selections = (c._replace(options=tuple(map(change, c.options))) for c in self.selections)
        return replace(self, model=change(self.model), selections=tuple(selections))

    def with_designs(self, designs: Mapping[str, Design]) -> "Specification":
        return self.changed(lambda model: model.with_designs(designs))

    def only(self, names: Collection[str]) -> "Specification":
        selections = tuple(each for each in self.selections if each.names[0] in names)
        return Specification(self.model.only(names), selections)

    def informative(self, name: str, sample: Sample) -> Sample:
        """Drop censored values that say nothing, such as a suspension at zero of a positive value.

        All candidate families drop the same ones, so that their likelihoods can be compared.
        """
        rows = sample._rows
        if self.is_nonparametric or rows.seen.all():
            return sample
        failures = (rows.x if rows.high is None else rows.high)[(rows.seen > 0) | (rows.below > 0)]
        rivals = [m.populations[m.numbers[name]] for m in self.examples]
        ends = [each.fixed_support for each in rivals if each.can_hold(failures).all()]
        lows, highs = np.transpose(ends or [rivals[0].fixed_support])
        return sample._within(lows.max(), highs.min())


def assumptions(
    layout: Layout, known: Sequence[Distribution | None], family: object, shape: object
) -> list[Assumption | Population]:
    """One for each population. `family` and `shape` may go by role."""
    roles = list(dict.fromkeys(layout.roles))
    sampled = list(dict.fromkeys(r for r, law in zip(layout.roles, known, strict=True) if not law))
    family_for_each = dict.fromkeys(roles, family) if is_auto(family) else family
    families = _by_role("family", family_for_each, roles, sampled)
    shapes = _by_role("shape", shape, roles, sampled)
    if isinstance(shape, str):
        choice("shape", shape, ("separate", "common"))
        if shape == "common" and len({repr(families[role]) for role in sampled}) > 1:
            raise InputError(
                f"{option('shape', 'common')} needs one family for all roles, got {show(family)}"
            )
    for setting in () if isinstance(shape, str) else shapes.values():
        if isinstance(setting, str):
            choice("shape for one role", setting, ["separate"])
    return [
        Assumption(
            name,
            role,
            families[role],
            "separate" if shapes[role] is None else shapes[role],
            is_harmed_from_above=is_harmed_from_above(layout, role),
        )
        if law is None
        else Population(name, role, law)
        for name, role, law in zip(layout.names, layout.roles, known, strict=True)
    ]


def _by_role(name: str, given: object, roles: list[str], sampled: list[str]) -> dict[str, object]:
    if isinstance(given, list | tuple):
        if len(given) not in (len(roles), len(sampled)):
            raise InputError(
                f"{name} must list one for each of {', '.join(sampled)}, got {show(given)}"
            )
        return dict(zip(roles if len(given) == len(roles) else sampled, given, strict=True))
    if isinstance(given, Mapping):
        return table(name, given, roles, sampled)
    return dict.fromkeys(roles, given)


def specify(
    given: Sequence[Assumption | Population],
    parameters: Mapping[str, Setting],
    dependence: Dependence | None = None,
) -> Specification:
    """`given` has an Assumption for each sampled population, and each known Population."""
    sampled = {each.name: each for each in given if isinstance(each, Assumption)}
    if is_counted := bool(sampled) and all(is_nonparametric(a.family) for a in sampled.values()):
        if parameters or not all(isinstance(each.shape, str) for each in sampled.values()):
            raise InputError(
                f"{option('family', 'nonparametric')} has no shape, method or interval to choose"
            )
        sampled = {name: each._replace(family="weibull") for name, each in sampled.items()}
    undecided = {n: each for n, each in sampled.items() if is_auto(each.family)}
    shapes = [each.shape for each in undecided.values()]
    whose = {"", *(each.role for each in undecided.values())}
    is_set = any(key.rpartition(".")[0] in whose for key in parameters)
    if undecided and (is_set or not all(isinstance(each, str) for each in shapes)):
        raise InputError(
            f"{option('family', 'auto')} takes no known shape or other parameters, and nor does a "
            "list of families: each means something else in each family"
        )
    groups = [[*undecided.values()]] if "common" in shapes else [[a] for a in undecided.values()]
    selections = tuple(map(_selection, groups))
    first_options = [selection.options[0] for selection in selections]
    planned = {each.name: each for model in first_options for each in model.populations}
    planned |= {n: _population(a, parameters) for n, a in sampled.items() if n not in undecided}
    check_names("parameter", parameters, [(each.role, each.member) for each in planned.values()])
    populations = tuple(a if isinstance(a, Population) else planned[a.name] for a in given)
    check_any_free(populations)
    return Specification(Model(populations, dependence), selections, is_counted)


def _selection(assumed: Sequence[Assumption]) -> Selection:
    """The candidates for populations that share one family."""
    family = assumed[0].family
    candidates, customary = read_candidates(family), 0
    if family == CUSTOMARY:
        usual = _OF_LOADS if any(each.is_harmed_from_above for each in assumed) else _OF_STRENGTHS
        candidates, customary = tuple(dict.fromkeys(usual + _WIDER)), len(usual)
    options = (
        Model(tuple(_population(each._replace(family=candidate), {}) for each in assumed))
        for candidate in candidates
    )
    return Selection(tuple(options), customary)


def read_family(given: object) -> tuple[Distribution, dict[str, Setting]]:
    """A member of the family, and what naming it in this way makes known."""
    if isinstance(given, Distribution):
        if not given._rate_transform.exists:
            raise InputError(
                f"family={given!r} is one distribution. Give its class as the family, and any "
                "known values in parameters="
            )
        return given, dict.fromkeys(given._form.parameters[1:], "known")
    if isinstance(given, type) and issubclass(given, Distribution) and hasattr(given, "_family"):
        return given._template(), {}
    return FAMILIES[known_family(given, [*FAMILIES, "auto", CUSTOMARY])]._template(), {}


def _population(assumption: Assumption, parameters: Mapping[str, Setting]) -> Population:
    name, role, family, shape, known, _ = assumption
    parameters = {f"{role}.{key}": value for key, value in known.items()} | {**parameters}
    member, defaults = read_family(family)
    shape_name, is_a_member = member._facts.shape or "shape", isinstance(family, Distribution)
    if not isinstance(shape, str):
        if is_a_member:
            raise InputError(f"family={family!r} already fixes the shape; leave shape out")
        parameters = {shape_name: positive("shape", shape), **parameters}
    elif shape == "common":
        defaults = {shape_name: shape, **defaults}
    if shape != "separate" and shape_name not in member._form.parameters and not is_a_member:
        raise InputError(
            f"the {member._family} family has no shape. Name one of its parameters, "
            f"{show(list(member._form.parameters))}, in parameters="
        )
    return plan_population(name, role, member, parameters, defaults)
