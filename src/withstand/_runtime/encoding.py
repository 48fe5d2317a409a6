"""Models as the plain numbers that the engine reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import accumulate

from .._families.base import Distribution
from .._families.copulas import conditional_formulas
from .._families.facts import RateTransform
from .._formulas.program import Program
from .._probability.batch import Event
from .._probability.closed_form import WIDEST_SPREAD, spread
from .._probability.trapezoid import ROUGH_TOLERANCE, TOLERANCE, negligible, node_range
from .._systems.coherent import Coherent
from .._systems.layout import Layout
from .._systems.race import build_race
from .laws import LawCode, law_code
from .traced_code import TracedCode, traced_code

# In the order of the engine's enums.
_RISING_POWER, _FALLING_POWER, CHEN = range(3)
_CASCADE, _OWN, _SHARED, _SYSTEM_WINDOW, _EACH_WINDOW, _SHARED_STRESS, _SHARED_UPPER = range(7)


@dataclass(frozen=True)
class EventCode:
    form: int
    failure: bool
    is_closed: bool
    kinds: list[int]
    widths: Sequence[float]
    is_strength: list[bool]
    strength: Sequence[int]
    stress: Sequence[int]
    upper: Sequence[int]
    twin: list[int]
    spares: int
    log_factor: float
    diagram: Sequence[list[int]]  # component, if it works, if it fails
    race: Sequence[Sequence[int]]  # each state's first step; each step's clock, count and target
    node_range: tuple[int, int]
    least_halvings: int
    negligible: float
    widest_spread: float
    depth: float
    fresh_stress: bool
    has_shapes: bool
    is_nested: bool
    tolerance: float
    traced: Callable[[float, tuple[int, ...]], TracedCode | None]
    # By population, where the engine has no loops of its own for the families.
    laws: list[LawCode]
    in_logs: bool
    typical: list[float]
    cuts: list[int]
    copula: Program | None


def needs_formulas(event: Event) -> bool:
    """Whether the engine's own loops, on rates and shapes alone, cannot evaluate it."""
    if event.has_own_loops:
        return bool(event.cuts or event.layout.dependence)
    is_near = spread(event.layout, event.coordinates[0, :, 0], 1) < WIDEST_SPREAD
    return not (event.is_free_of_transform and is_near)


def event_obstacle(event: Event) -> str | None:
    """Why the engine cannot evaluate this event, if it cannot."""
    layout, members = event.layout, event.distributions
    if event.points:
        return None
    for member in members if needs_formulas(event) else ():
        if not member._is_compilable:
            return f"the system's reliability depends on the Python code of {member!r}"
    if _system_kind(layout) == _SYSTEM_WINDOW and any(
        members[p]._is_constant for p in layout.strength
    ):
        return "a constant strength is between two stresses"
    return None


def transform_kind(transform: RateTransform) -> int:
    """Where T does not matter, any other family runs as a power family of shape 1."""
    if transform.is_tied_to_unit:
        return CHEN
    return _RISING_POWER if transform.rises else _FALLING_POWER


def _is_positive(member: Distribution) -> bool:
    """Whether all its values are, whatever its parameters."""
    form = member._form
    if member._is_constant:
        return bool(member._support()[0] > 0)
    return form.low.op == "exp" or (form.low.op == "constant" and form.low.data >= 0)


def encode_event(event: Event) -> EventCode:
    layout, system = event.layout, event.layout.system
    kinds = [transform_kind(each._rate_transform) for each in event.distributions]
    diagram: list[list[int]] = [[], [], []]
    race: list[Sequence[int]] = [[0], [], [], []]
    if isinstance(system, Coherent):
        nodes = system._diagram
        diagram = [each.tolist() for each in (nodes.component, nodes.if_works, nodes.if_fails)]
    if event.is_closed and layout.loads == "shared":
        states = build_race(layout, kinds[0] != _FALLING_POWER).states
        steps = (step for state in states for step in state)
        race = [[0, *accumulate(map(len, states))], *zip(*steps, strict=True)]
    units, copula = layout.units, layout.dependence
    by_formula = event.distributions if needs_formulas(event) else ()
    in_logs = all(map(_is_positive, by_formula))
    return EventCode(
        form=_system_kind(layout),
        failure=event.failure,
        is_closed=event.is_closed and not by_formula,
        kinds=kinds,
        widths=event.ranks,
        is_strength=[role == "strength" for role in layout.roles],
        strength=layout.strength,
        stress=layout.stress,
        upper=layout.upper,
        twin=[units.index(unit) for unit in units],
        spares=getattr(system, "spares", 0),
        log_factor=layout.log_factor,
        diagram=diagram,
        race=race,
        node_range=node_range(event.depth),
        least_halvings=event.least_halvings,
        negligible=negligible(event.depth),
        widest_spread=WIDEST_SPREAD,
        depth=event.depth,
        fresh_stress=getattr(system, "fresh_stress", False),
        has_shapes=event.has_own_loops,
        is_nested=layout.is_nested,
        tolerance=ROUGH_TOLERANCE if event.is_rough else TOLERANCE,
        traced=cache(partial(traced_code, event)),
        laws=[law_code(each._form, in_logs) for each in by_formula],
        in_logs=in_logs,
        typical=event.coordinates[:, :, 0].T.ravel().tolist(),
        cuts=[3 * population + side for population, side in event.cuts],
        copula=conditional_formulas(copula.family).program("each") if copula else None,
    )


def _system_kind(layout: Layout) -> int:
    if not isinstance(layout.system, Coherent):
        return _CASCADE
    if layout.loads == "own":
        return _OWN
    if layout.loads == "mixed":
        return _SHARED_STRESS if "stress" in layout.shared else _SHARED_UPPER
    if not layout.upper:
        return _SHARED
    return _EACH_WINDOW if layout.each_in_window else _SYSTEM_WINDOW
