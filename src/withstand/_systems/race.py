"""Shared loads in closed form, as a race between exponential clocks.

In T every variable is an exponential clock. The next to ring is drawn in proportion to its rate,
and the order of ringing decides whether the system works. Summing over the states of that race
gives the papers' inclusion-exclusion formulas without their alternating signs.
"""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from .coherent import Coherent
from .diagram import FAILS, WORKS
from .layout import Layout

# Past this many states, quadrature is quicker.
_MOST_STATES = 2200

Step = tuple[int, int, int]  # population, how many of its clocks, next state


@dataclass(frozen=True)
class Race:
    """The steps out of each state. 0 and 1 are the outcomes; the last state is the start."""

    states: tuple[tuple[Step, ...], ...]


def is_alike(layout: Layout) -> bool:
    """Whether only the number of working components matters."""
    system = layout.system
    return isinstance(system, Coherent) and bool(system._threshold) and len({*layout.strength}) == 1


def race_is_small(layout: Layout) -> bool:
    fates = 3 if layout.each_in_window else 2
    return is_alike(layout) or fates ** len(layout.strength) <= _MOST_STATES


@lru_cache(maxsize=32)
def build_race(layout: Layout, rising: bool) -> Race:
    system = layout.system
    assert isinstance(system, Coherent)
    count = len(layout.strength)
    everyone = (1 << count) - 1
    alike, threshold = is_alike(layout), system._threshold
    # Clocks ring in order of T: a falling T meets the upper stress first.
    bounds = layout.stress[0], layout.upper[0] if layout.upper else None
    opener, closer = bounds if rising else bounds[::-1]
    states: list[tuple[Step, ...]] = [(), ()]
    known: dict[tuple[bool, int, int], int] = {}

    def works(mask: int) -> bool:
        return mask.bit_count() >= threshold if threshold else system._diagram.works(mask)

    def outcome(is_open: bool, waiting: int, inside: int) -> int | None:
        if layout.each_in_window:
            return WORKS if works(inside) else None if works(inside | waiting) else FAILS
        system_rang = not works(waiting) if rising else works(everyone & ~waiting)
        if system_rang:
            return WORKS if is_open else FAILS
        return WORKS if is_open and closer is None else None

    def visit(is_open: bool, waiting: int, inside: int) -> int:
        key = (is_open, waiting, inside.bit_count() if alike else inside)
        if key in known:
            return known[key]
        state = outcome(is_open, waiting, inside)
        if state is None:
            steps: Counter[tuple[int, int]] = Counter()
            ringing = [waiting.bit_length() - 1] if alike else range(count)
            for component in ringing:
                if waiting & (bit := 1 << component):
                    counts = is_open and layout.each_in_window
                    after = visit(is_open, waiting ^ bit, inside | bit if counts else inside)
                    steps[layout.strength[component], after] += waiting.bit_count() if alike else 1
            if not is_open and opener is not None:
                steps[opener, visit(True, waiting, inside)] += 1
            if closer is not None:
                steps[closer, FAILS] += 1
            states.append(tuple((clock, many, after) for (clock, after), many in steps.items()))
            state = len(states) - 1
        known[key] = state
        return state

    visit(opener is None, everyone, 0)
    return Race(tuple(states))
