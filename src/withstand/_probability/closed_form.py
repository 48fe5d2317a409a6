"""Closed forms for the reliability of variables that share one transform T.

Each T(X) is exponential, so think of it as a clock that rings at a random time: of several clocks,
each rings first with a chance in proportion to its rate. Every term is positive, so none cancels.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any, cast

import numpy as np

from .._arrays import Array, Pair, Values
from .._families.base import Distribution
from .._formulas.trace import Traced
from .._systems.cascade import Cascade
from .._systems.diagram import Diagram
from .._systems.layout import Layout
from .._systems.race import build_race, race_is_small

# While log rates and cascade factors span less than this, no product of two of them overflows.
WIDEST_SPREAD = 200.0


def shares_transform(distributions: Sequence[Distribution]) -> bool:
    keys = {member._rate_transform.key for member in distributions}
    return len(keys) == 1 and None not in keys


def has_closed_form(layout: Layout, member: Distribution) -> bool:
    """Whether the layout has one, given that all its variables share the transform of `member`."""
    if isinstance(layout.system, Cascade):
        return member._rate_transform.is_power or layout.log_factor == 0
    return layout.loads == "own" or (layout.loads == "shared" and race_is_small(layout))


def spread(layout: Layout, log_rates: Array, shape: Values) -> Array:
    """The span, in logs, of the rates that the closed form would meet."""
    span: Array = np.ptp(log_rates, axis=0)
    return span + layout.spares * abs(layout.log_factor) * shape


def closed_form(
    layout: Layout, log_rates: Sequence[Array] | Array, shape: Values, rising: bool, failure: bool
) -> Values:
    """R, or the failure probability. `log_rates` has a row for each population."""
    rates = [np.exp(each - log_rates[0]) for each in log_rates]
    system = layout.system
    if isinstance(system, Cascade):
        growth = np.exp(layout.log_factor * shape)
        position = _rising_position if rising else _falling_position
        if system.fresh_stress:
            position = partial(_fresh_position, rising)
        uses = cache(lambda x, y: position(rates[x] / rates[y], growth, system.spares))
        return cascade_probability([uses(*unit) for unit in layout.units], failure)
    if layout.loads == "own":
        components = [_component(rising, *(rates[p] for p in unit)) for unit in layout.units]
        return structure(system._diagram, components, failure)
    values: list[Values] = [float(failure), float(not failure)]
    for steps in build_race(layout, rising).states[2:]:
        total = sum(many * rates[clock] for clock, many, _ in steps)
        values.append(sum(many * rates[clock] / total * values[to] for clock, many, to in steps))
    return values[-1]


def structure(diagram: Diagram, components: Sequence[Pair], failure: bool) -> Array:
    """`Diagram.probability`, for traced values too."""
    if not isinstance(components[0][0], Traced):
        return diagram.probability(components, failure)
    values: list[Any] = [float(failure), float(not failure)]
    for node in range(2, len(diagram.component)):
        works, fails = components[diagram.component[node]]
        high, low = values[diagram.if_works[node]], values[diagram.if_fails[node]]
        values.append(works * high + fails * low)
    return cast(Array, values[-1])


def cascade_probability(positions: Sequence[Sequence[Values] | Array], failure: bool) -> Values:
    """Combine each position's chances of using 0, 1, ..., S spares, and more than S."""
    spares = len(positions[0]) - 2
    used: list[Values] = [1.0, *[0.0] * spares]
    exhausted: Values = 0.0
    for uses in positions:
        exhausted = sum((used[d] * sum(uses[-d - 1 :]) for d in range(spares + 1)), exhausted)
        used = [sum(used[d - j] * uses[j] for j in range(d + 1)) for d in range(spares + 1)]
    return exhausted if failure else sum(used)


def _component(rising: bool, strength: Values, stress: Values, upper: Values | None = None) -> Pair:
    """One component's (works, fails), from the rates of its strength and its stresses.

    It works if the clocks ring in this order: the stress that opens the window in T, then the
    strength, then the stress that closes the window.
    """
    if upper is None:
        of_stress, of_strength = stress / (strength + stress), strength / (strength + stress)
        return (of_stress, of_strength) if rising else (of_strength, of_stress)
    opener, closer = (stress, upper) if rising else (upper, stress)
    rest = strength + closer
    opens, stays_shut = opener / (rest + opener), rest / (rest + opener)
    return opens * (strength / rest), stays_shut + opens * (closer / rest)


def fresh_uses(units: Sequence[Pair]) -> list[Values]:
    """A position's chances, from the (works, fails) of units that meet independent loads."""
    uses: list[Values] = []
    all_failed: Values = 1.0
    for works, fails in units:
        uses.append(all_failed * works)
        all_failed = all_failed * fails
    return [*uses, all_failed]


def _fresh_position(rising: bool, ratio: Values, growth: Values, spares: int) -> list[Values]:
    clocks = (ratio * growth ** (j if rising else -j) for j in range(spares + 1))
    return fresh_uses([_component(rising, clock, 1.0) for clock in clocks])


def _rising_position(ratio: Values, growth: Values, spares: int) -> list[Values]:
    """A position's chances of using 0, 1, ..., S spares, and more than S, for a T that rises.

    Unit j is a clock of rate ratio * growth^j, and fails if it rings before the load's clock.
    """
    clocks = [ratio * growth**j for j in range(spares + 1)]
    holds = [1 + clock for clock in clocks]
    exactly = [_all_ring_before(clocks[:d], holds[d]) / holds[d] for d in range(spares + 1)]
    return [*exactly, _all_ring_before(clocks, 1.0)]


def _all_ring_before(clocks: list[Values], rival: Values) -> Values:
    """The chance that all the clocks ring before the rival, built up over their subsets."""
    chance: list[Values] = [1.0]
    for subset in range(1, 2 ** len(clocks)):
        members = [j for j in range(len(clocks)) if subset >> j & 1]
        total = rival + sum(clocks[j] for j in members)
        chance.append(sum(clocks[j] / total * chance[subset ^ 1 << j] for j in members))
    return chance[-1]


def _falling_position(ratio: Values, growth: Values, spares: int) -> list[Values]:
    """Like `_rising_position`, for a T that falls: a unit works if it rings before the load."""
    uses: list[Values] = []
    total: Values = 1.0
    for j in range(spares + 1):
        clock = ratio / growth**j
        uses.append(clock / (total + clock) / total)
        total = total + clock
    return [*uses, 1 / total]
