"""A quantity on its link scale, as the engine reads it."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from .._arrays import Array
from .._formulas.functions import derivative
from .._formulas.graph import add, symbol
from .._formulas.program import Formulas, Program
from .._probability.batch import Event
from .._probability.reweighted import with_slopes
from .._systems.coherent import Coherent
from .laws import LawCode, law_code
from .stages import Exceeded, LinkedQuantity, TermCode, encode_term, term_of_points

# The engine's MOST_OUTCOMES, less two.
_LARGEST_TEAM = 32

# Parameters whose slopes are found in one go, as (place, population).
Team = list[tuple[int, int]]


class QuantityCode(NamedTuple):
    mapping: Program
    fixed: Array
    link: int
    reach: tuple[float, float]
    teams: list[Team]
    evaluator: object = None  # the engine's Evaluator
    law: LawCode | None = None
    level: float = 0.0
    total: list[TermCode] | None = None
    # With an evaluator: the coordinates that the parameters move, and the chain rule from them.
    moving: tuple[int, ...] = ()
    chain: Callable[[], Program] | None = None


def encode_quantity(
    quantity: LinkedQuantity, evaluator_of: Callable[[Event], object]
) -> QuantityCode | None:
    """None if the engine cannot run it."""
    if not quantity.mapping.is_compilable:
        return None
    of, program = quantity.of, quantity.mapping.program("once")
    code = QuantityCode(program, quantity.fixed, quantity.link, quantity.reach, _teams(quantity))
    if isinstance(of, Event) and of.points:
        term = term_of_points(of)
        sloped = term._replace(formulas=with_slopes(term.formulas))
        if not sloped.formulas.is_compilable:
            return None
        return code._replace(total=[encode_term(each, is_folded=True) for each in (term, sloped)])
    if isinstance(of, Event):
        evaluator = evaluator_of(of)
        if evaluator is None:
            return None
        mapping = quantity.mapping
        moving = tuple(i for i, x in enumerate(mapping.outputs) if x.symbols & {*mapping.free})
        chain = partial(_chain_rule, mapping, moving)
        return code._replace(evaluator=evaluator, moving=moving, chain=chain)
    if isinstance(of, Exceeded):
        if not of.member._is_compilable:
            return None
        law = law_code(of.member._form, False)
        hazard = -math.log(of.share) if law.is_upper else -math.log1p(-of.share)
        return code._replace(law=law, level=hazard if law.takes_hazards else math.log(hazard))
    return code


@lru_cache(maxsize=64)
def _chain_rule(mapping: Formulas, moving: tuple[int, ...]) -> Program:
    """The gradient, from the parameters, the value, and its slopes in the moving coordinates."""
    slopes = {symbol(f"#slope {index}"): mapping.outputs[index] for index in moving}
    change = add((1.0, slope * output) for slope, output in slopes.items())
    gradient = tuple(derivative(change, name) for name in mapping.free)
    free = *mapping.free, "#value", *(slope.data for slope in slopes)
    return Formulas(gradient, (), mapping.fixed, free).program("once")


def _teams(quantity: LinkedQuantity) -> list[Team]:
    """The k-th parameters of all populations in one role can move together (see slopes.pxi)."""
    roles = _roles_that_move_together(quantity.of) if isinstance(quantity.of, Event) else {}
    teams: dict[object, Team] = {}
    for place, (number, *others) in enumerate(quantity.owners):
        rank = quantity.owners[:place].count((number,))
        key = (roles[number], rank) if number in roles and not others else place
        teams.setdefault(key, []).append((place, number))
    return [
        team[start : start + _LARGEST_TEAM]
        for team in teams.values()
        for start in range(0, len(team), _LARGEST_TEAM)
    ]


def _roles_that_move_together(event: Event) -> dict[int, str]:
    layout, roles = event.layout, dict(enumerate(event.layout.roles))
    if event.is_closed:
        return {}
    if not isinstance(layout.system, Coherent) or layout.loads == "own":
        return roles
    return {} if layout.upper else {n: role for n, role in roles.items() if role == "strength"}
