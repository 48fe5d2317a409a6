"""From `family`, `shape` and `parameters` to what is fitted, for given and for drawn samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._checks import choice, listed, positive, show, table
from .._data.designs import Design
from .._errors import InputError
from .._families.base import Distribution
from .._families.copulas import Dependence
from .._families.names import FAMILIES, known_family
from .._systems.layout import Layout
from .model import Fitting, Population, Setting, check_any_free, check_names, plan_population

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
# For each contest, the place of one of its options.
Choice = tuple[int, ...]


def is_auto(family: object) -> bool:
    """Whether the data choose the family: among ours, or among those of a list."""
    is_a_rule = isinstance(family, str) and family in ("auto", CUSTOMARY)
    return is_a_rule or isinstance(family, list | tuple)


def is_harmed_from_above(layout: Layout, role: str) -> bool:
    """Whether the role's high values can make the part fail. Those of a margin's input may."""
    return role != "upper" and (role != "strength" or bool(layout.upper) or not layout.strength)


def read_candidates(family: Any) -> tuple[Any, ...]:
    """The families that the data choose among."""
    if isinstance(family, str):
        return _OF_LOADS if family == CUSTOMARY else AUTO_FAMILIES
    candidates, seen = listed("the list of families", family), set()
    for each in candidates:
        if is_auto(each) or is_nonparametric(each):
            raise InputError(f"a list of families names each one, so it cannot hold {show(each)}")
        if (name := read_family(each)[0]._family) in seen:
            raise InputError(f"the list of families has two that are named {name!r}")
        seen.add(name)
    return tuple(candidates)


def is_nonparametric(family: object) -> bool:
    return isinstance(family, str) and family == "nonparametric"


class Assumption(NamedTuple):
    """Of one sampled population. `shape` is "separate", "common" or a value."""

    name: str
    role: str
    family: object
    shape: object
    known: Mapping[str, float] = {}
    is_harmed_from_above: bool = True


class Contest(NamedTuple):
    """Populations whose family the data choose, and those populations in each family.

    If the first so many options are `customary`, the rest count only where none of those will do.
    """

    numbers: tuple[int, ...]
    options: tuple[tuple[Population, ...], ...]
    customary: int = 0


@dataclass(frozen=True)
class Assumed:
    populations: tuple[Population, ...]
    contests: tuple[Contest, ...] = ()
    dependence: Dependence | None = None

    def choosing(self, places: Choice) -> Fitting:
        populations = dict(enumerate(self.populations))
        for contest, place in zip(self.contests, places, strict=True):
            populations |= zip(contest.numbers, contest.options[place], strict=True)
        return Fitting(tuple(populations.values()), self.dependence)

    def only(self, numbers: tuple[int, ...]) -> "Assumed":
        own = [each for each in self.contests if each.numbers == numbers]
        return Assumed(
            tuple(self.populations[number] for number in numbers),
            tuple(each._replace(numbers=tuple(range(len(numbers)))) for each in own),
        )


def assumptions(
    layout: Layout, known: Sequence[Distribution | None], family: Any, shape: Any
) -> list[Assumption | Population]:
    """One for each population. `family` and `shape` may go by role."""
    roles = list(dict.fromkeys(layout.roles))
    sampled = list(dict.fromkeys(r for r, law in zip(layout.roles, known, strict=True) if not law))
    family_for_each = dict.fromkeys(roles, family) if is_auto(family) else family
    families = by_role("family", family_for_each, roles, sampled)
    shapes = by_role("shape", shape, roles, sampled)
    if isinstance(shape, str):
        choice("shape", shape, ("separate", "common"))
        if shape == "common" and len({repr(families[role]) for role in sampled}) > 1:
            raise InputError(f'shape="common" needs one family for all roles, got {show(family)}')
    for each in () if isinstance(shape, str) else shapes.values():
        if isinstance(each, str):
            choice("shape for one role", each, ["separate"])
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


def by_role(name: str, given: Any, roles: list[str], sampled: list[str]) -> dict[str, Any]:
    if isinstance(given, list | tuple):
        if len(given) not in (len(roles), len(sampled)):
            raise InputError(
                f"{name} must list one for each of {', '.join(sampled)}, got {show(given)}"
            )
        return dict(zip(roles if len(given) == len(roles) else sampled, given, strict=True))
    if isinstance(given, Mapping):
        return table(name, given, roles, sampled)
    return dict.fromkeys(roles, given)


def assume(given: Sequence[Assumption | Population], parameters: Mapping[str, Setting]) -> Assumed:
    """A Population among the given is known."""
    sampled = {n: each for n, each in enumerate(given) if isinstance(each, Assumption)}
    undecided = {n: each for n, each in sampled.items() if is_auto(each.family)}
    shapes = [each.shape for each in undecided.values()]
    whose = {"", *(each.role for each in undecided.values())}
    is_set = any(key.rpartition(".")[0] in whose for key in parameters)
    if undecided and (is_set or not all(isinstance(each, str) for each in shapes)):
        raise InputError(
            'family="auto" takes no known shape or other parameters, and nor does a list of '
            "families: each means something else in each family"
        )
    groups = [undecided] if "common" in shapes else [{n: each} for n, each in undecided.items()]
    contests = tuple(map(_contest, groups))
    first = {n: each for c in contests for n, each in zip(c.numbers, c.options[0], strict=True)}
    populations = tuple(
        each if isinstance(each, Population) else first.get(n) or _population(each, parameters)
        for n, each in enumerate(given)
    )
    members = [(populations[n].role, populations[n].member) for n in sampled]
    check_names("parameter", parameters, members)
    check_any_free(populations)
    return Assumed(populations, contests)


def _contest(assumed: Mapping[int, Assumption]) -> Contest:
    """Of populations that have one family between them."""
    family = next(iter(assumed.values())).family
    candidates, customary = read_candidates(family), 0
    if family == CUSTOMARY:
        own = _OF_LOADS if any(a.is_harmed_from_above for a in assumed.values()) else _OF_STRENGTHS
        candidates, customary = tuple(dict.fromkeys(own + _WIDER)), len(own)
    options = (
        tuple(_population(each._replace(family=candidate), {}) for each in assumed.values())
        for candidate in candidates
    )
    return Contest(tuple(assumed), tuple(options), customary)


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
    own, is_a_member = member._naming.shape or "shape", isinstance(family, Distribution)
    if not isinstance(shape, str):
        if is_a_member:
            raise InputError(f"family={family!r} already fixes the shape; leave shape out")
        parameters = {own: positive("shape", shape), **parameters}
    elif shape == "common":
        defaults = {own: shape, **defaults}
    if shape != "separate" and own not in member._form.parameters and not is_a_member:
        raise InputError(
            f"the {member._family} family has no shape. Name one of its parameters, "
            f"{show(list(member._form.parameters))}, in parameters="
        )
    return plan_population(name, role, member, parameters, defaults)


def check_countable(
    layout: Layout, known: Sequence[Distribution | None], designs: Sequence[Design | None]
) -> None:
    """Whether family="nonparametric" can take these populations."""
    if not layout.is_single:
        raise InputError('family="nonparametric" is for one component; a system needs a family')
    if layout.dependence:
        raise InputError(
            'family="nonparametric" takes no copula. Give the differences of the pairs as the '
            "strength, and 0 as the stress"
        )
    for name, law, design in zip(layout.names, known, designs, strict=True):
        if law is not None and not law._is_constant:
            raise InputError(
                f'{name} is a distribution, and family="nonparametric" takes samples and numbers'
            )
        if design is not None and not design._is_complete:
            raise InputError(
                f'{name} has {design._adjective} values, which family="nonparametric" cannot use'
            )


def check_contestants(assumed: Assumed, methods: Sequence[Any]) -> None:
    if assumed.contests and any(method._has_posterior for method in methods):
        raise InputError(
            'family="auto" takes no Bayes method, and nor does a list of families: a prior means '
            'something else in each family. Name the family, which fit(values, "auto").ranking '
            "can suggest"
        )
