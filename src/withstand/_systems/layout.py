"""Which population each component draws its strength and its loads from."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from .._checks import show
from .._errors import InputError
from .._families.copulas import Copula, read_copula
from .cascade import Cascade
from .coherent import Coherent

ROLES = ("strength", "stress", "upper")
System = Cascade | Coherent
# "own": every component has loads of its own. "shared": all have the same.
# "mixed": one of the two stresses is shared and the other is not.
Loads = Literal["own", "shared", "mixed"]
ONE_COMPONENT = Coherent.series(1)


@dataclass(frozen=True)
class Layout:
    """A system with numbered populations. `strength`, `stress` and `upper` go by component."""

    system: System
    roles: tuple[str, ...]
    names: tuple[str, ...]
    strength: tuple[int, ...]
    stress: tuple[int, ...]
    upper: tuple[int, ...]
    shared: frozenset[str]
    dependence: Copula | None = None

    def joined_by(self, dependence: object) -> "Layout":
        if (copula := read_copula(dependence)) and (self.upper or not self.is_single):
            raise InputError(
                "dependence joins one component's strength and stress, so it takes no system or "
                "upper stress"
            )
        return replace(self, dependence=copula)

    @property
    def loads(self) -> Loads:
        if not self.shared:
            return "own"
        return "shared" if len(self.shared) == 1 + bool(self.upper) else "mixed"

    @property
    def is_single(self) -> bool:
        return isinstance(self.system, Coherent) and len(self.strength) == 1

    @property
    def each_in_window(self) -> bool:
        return bool(self.upper) and getattr(self.system, "window", None) == "each"

    @property
    def is_nested(self) -> bool:
        """Whether quadrature needs a double integral."""
        return self.loads == "mixed" or (self.loads == "shared" and self.each_in_window)

    @property
    def spares(self) -> int:
        return self.system.spares if isinstance(self.system, Cascade) else 0

    @property
    def log_factor(self) -> float:
        """log k, where k is how much harder each replacement in a cascade is loaded."""
        if not isinstance(self.system, Cascade) or not self.system.spares:
            return 0.0
        return math.log(self.system.stress_factor) - math.log(self.system.strength_factor)

    @property
    def units(self) -> list[tuple[int, ...]]:
        """Each component's populations: (strength, stress), or (strength, stress, upper)."""
        return list(zip(*filter(None, (self.strength, self.stress, self.upper)), strict=True))

    def renumbered(self, number: Sequence[int]) -> "Layout":
        """The layout with population i replaced by population number[i]."""
        strength, stress, upper = (
            tuple(number[index] for index in getattr(self, role)) for role in ROLES
        )
        return replace(self, strength=strength, stress=stress, upper=upper)

    def merged(self, number: Sequence[int]) -> "Layout":
        """Populations that get the same number become one, with the name of the first."""
        kept = [number.index(each) for each in range(max(number) + 1)]
        roles, names = (tuple(own[index] for index in kept) for own in (self.roles, self.names))
        return replace(self.renumbered(number), roles=roles, names=names)


def arrange(
    strength: object,
    stress: object,
    upper: object,
    system: object,
    is_several: Callable[[Any], bool] = lambda value: isinstance(value, list | tuple),
) -> tuple[Layout, list[Any]]:
    """Read the roles of a verb. Returns the layout, and the populations in its order."""
    system = ONE_COMPONENT if system is None else system
    if not isinstance(system, Cascade | Coherent):
        raise InputError(
            "system must be a Cascade, a Coherent or None, such as Coherent.series(3) or "
            f"Cascade(active=3, spares=1); got {show(system)}"
        )
    count = len(system.labels)
    populations: list[Any] = []
    roles: list[str] = []
    names: list[str] = []
    index: dict[str, tuple[int, ...]] = {"upper": ()}
    shared = set()
    for role, given in zip(ROLES, (strength, stress, upper), strict=True):
        if role == "upper" and given is None:
            continue
        first = len(populations)
        if isinstance(given, Mapping) or is_several(given):
            populations += _by_component(role, given, system)
            names += [f"{role}[{label}]" if count > 1 else role for label in system.labels]
            index[role] = tuple(range(first, first + count))
        else:
            populations.append(given)
            names.append(role)
            index[role] = (first,) * count
            if role != "strength" and isinstance(system, Coherent) and count > 1:
                shared.add(role)
        roles += [role] * (len(populations) - first)
    by_component = index["strength"], index["stress"], index["upper"]
    layout = Layout(system, tuple(roles), tuple(names), *by_component, frozenset(shared))
    if layout.upper:
        _check_window(layout)
    return layout, populations


def _by_component(role: str, given: Any, system: System) -> list[Any]:
    labels = system.labels
    if isinstance(given, Mapping):
        if set(given) != set(labels):
            raise InputError(
                f"{role} must have exactly the component labels {show(list(labels))} as keys, "
                f"got {show(list(given))}"
            )
        return [given[label] for label in labels]
    if len(given) != len(labels):
        advice = "give one for each, or a single one for all"
        if system is ONE_COMPONENT:
            advice = "give one, or name a system such as a series. Measured values are for estimate"
        raise InputError(
            f"{role} lists {len(given)} population(s), but the system has {len(labels)} "
            f"component(s); {advice}"
        )
    return list(given)


def _check_window(layout: Layout) -> None:
    system = layout.system
    if isinstance(system, Cascade):
        raise InputError("a Cascade takes no upper stress: its model has one load per position")
    if layout.is_single:
        return
    if system.window is None:
        raise InputError(
            "with an upper stress and several components, the system needs a window. "
            'window="each": a component works while its own strength is between the stresses. '
            'window="system": the system works while its strength, that of the best path\'s '
            "weakest member, is between them"
        )
    if system.window == "system" and layout.loads != "shared":
        raise InputError(
            'window="system" compares one system strength with one stress and one upper stress, '
            'so neither can be a list; with a load for each component use window="each"'
        )
