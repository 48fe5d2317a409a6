"""An event's traced formulas, with nodes that are chosen at its typical members."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array, ArrayPair, Values
from .._families.base import Distribution
from .._families.form import W, X
from .._formulas.composed import LOG_ROOT_TWO_PI
from .._formulas.evaluate import evaluate
from .._formulas.functions import special
from .._formulas.program import Program
from .._formulas.rewrite import solve
from .._probability.batch import Event
from .._probability.traced import ACCURACY, Outline, traced_formulas
from .._probability.trapezoid import CENTRE, ROUGH_TOLERANCE

# Past these, building the formulas would cost more than most calls could gain.
_MOST_POPULATIONS, _MOST_COMPONENTS, _MOST_SPARES = 6, 8, 3
_LEAST_TYPICAL = 1e-40
_BEST_ACCURACY, _WORST_ACCURACY = 1e-9, 1e-4
# Every step, in the normal score, is a multiple of the finest.
_FINEST, _LONGEST = 0.05, 1.0
_FREQUENCIES = np.geomspace(2, 55, 24)
# The check's frequency, in radians a node.
_TURN = 0.95 * math.pi
# Each try's step, over the longest that the typical members allow, and how much deeper it goes.
_TRIES = (0.83, 3.0), (0.55, 10.0), (0.35, 20.0)
# From a table of the typical member's levels, to all the digits of its quantiles.
_NEWTON_STEPS = 4

# The rows of each try, and the fixed symbols' values.
Plan = tuple[list[Array], list[float]]


class TracedCode(NamedTuple):
    sums: Program
    finish: Program
    accuracy: float
    nodes: list[Array]  # the rows of each try
    fixed: list[float]


def traced_code(event: Event, tolerance: float, moving: tuple[int, ...]) -> TracedCode | None:
    """With slopes in the coordinates that are `moving`. None if the event does not suit."""
    accuracy = min(max(tolerance**2, _BEST_ACCURACY), _WORST_ACCURACY)
    if event.is_given and tolerance < ROUGH_TOLERANCE and not event.pair_formula:
        return None
    if (outline := _outline(event)) is None:
        return None
    # The end of one variable's support is a kink only in an integral over the other.
    has_a_choice = outline.cuts and event.layout.loads == "own" and not event.layout.upper
    other = outline._replace(ranks=tuple(-rank for rank in outline.ranks))
    for each in (outline, other) if has_a_choice else (outline,):
        if (formulas := traced_formulas(each, moving)) is None:
            continue
        sums, finish, _ = formulas
        no_nodes: Plan = [np.zeros((len(sums.rows), 1))], []
        if plan := _plan(event, each, accuracy) if sums.outputs else no_nodes:
            return TracedCode(sums.program("sum"), finish.program("once"), accuracy, *plan)
    return None


def _rarer(event: Event) -> float:
    return min(event.typical, max(1 - event.typical, 1e-8))


def _outline(event: Event) -> Outline | None:
    layout = event.layout
    plain = Outline(layout, event.failure, len(event.coordinates))
    if event.pair_formula:
        return plain._replace(chance_below=event.pair_formula)
    if (
        len(layout.roles) > _MOST_POPULATIONS
        or len(layout.strength) > _MOST_COMPONENTS
        or layout.spares > _MOST_SPARES
    ):
        return None
    if event.is_closed:
        return plain._replace(closed_form_rises=event.distributions[0]._rate_transform.rises)
    if (
        (layout.upper and layout.shared)
        or layout.dependence
        or event.is_free_of_transform
        or not event.typical > _LEAST_TYPICAL
        or event.least_halvings > 1
        or any(side == CENTRE for _, side in event.cuts)
    ):
        return None
    return plain._replace(
        forms=tuple(member._form for member in event.distributions),
        ranks=tuple(map(sorted(event.ranks).index, event.ranks)),
        cuts=tuple(event.cuts),
        is_complement=event.typical > 0.5,
        is_rare=_rarer(event) < 1e-3,
    )


@lru_cache(maxsize=64)
@np.errstate(all="ignore")
def _plan(event: Event, outline: Outline, accuracy: float) -> Plan | None:
    """None if the typical members themselves would fail the check."""
    formulas = traced_formulas(outline, ())
    assert formulas
    sums, finish, by_density = formulas
    depth = -math.log(accuracy) - 1.25 * math.log(_rarer(event))
    reaches = [-special().ndtri_exp(-depth - deeper) for _, deeper in _TRIES]
    middle = int((reaches[-1] + _LONGEST) / _FINEST)
    z = _FINEST * np.arange(-middle, middle + 1)
    log_tail, density = special().log_ndtr(-z), np.exp(-z * z / 2 - LOG_ROOT_TWO_PI)
    level, rise = np.log(-log_tail), density / np.exp(log_tail) / -log_tail
    maps = [_typical_map(event.distributions[p], level) for p in by_density]
    fixed = [value for own, _, _ in maps for value in own]

    def rows(step: float, reach: float, turn: Array | float, allowed: float) -> list[Array]:
        stride = max(round(min(step, _LONGEST) / _FINEST), 1)
        step = stride * _FINEST
        count = math.ceil(reach / step - 0.5)
        numbers, later = np.arange(-count, count + 1), np.arange(1, 100)
        kept = middle + stride * numbers
        # The end nodes stand for all beyond them, so that leaving those out causes no bias.
        beyond = (abs(numbers) == count) * np.exp(-(step**2) * later * (count + later / 2)).sum()
        steps = step * (1 + beyond)
        own = (x for _, nodes, run in maps for x in (nodes[kept], steps * (rise * run)[kept]))
        phases = np.cos(turn * numbers) / allowed, np.sin(turn * numbers) / allowed
        return [level[kept], steps * density[kept], *phases, beyond / (1 + beyond), *own]

    # The finest nodes give the typical members' transform, in units of a tenth of the accuracy.
    unit, turns = accuracy / 10, _FINEST * _FREQUENCIES[:, None]
    values: dict[str, Values] = dict(zip(sums.free, event.coordinates.ravel(), strict=True))
    values |= dict(zip(sums.fixed, fixed, strict=True)) | {ACCURACY.data: accuracy}
    values |= dict(zip(sums.rows, rows(_FINEST, reaches[1], turns, unit), strict=True))
    totals = [np.sum(each, axis=-1) for each in evaluate(sums.outputs, values)]
    values |= dict(zip(finish.free[len(sums.free) :], totals, strict=True))
    (doubt,) = evaluate(finish.outputs[:1], values)
    falling = np.log(np.maximum.accumulate(np.ravel(doubt)[::-1]))[::-1] / 2
    if len(falling) == 1 or not falling[-1] < 0:
        return None
    # The check allows what it would measure of them at the step that is just fine enough. Other
    # members' transforms may fall more slowly, so it never allows more than an exponential fall.
    enough = np.interp(0, -falling, _FREQUENCIES)
    measured = np.interp(enough * _TURN / (2 * math.pi), _FREQUENCIES, falling)
    allowed = min(unit * math.exp(measured), accuracy**0.55)
    longest = _TURN / np.interp(-math.log(allowed / unit), -falling, _FREQUENCIES)
    tries = zip(_TRIES, reaches, strict=True)
    nodes = [rows(share * longest, reach, _TURN, allowed) for (share, _), reach in tries]
    return list(map(np.array, nodes)), fixed


def _typical_map(member: Distribution, level: Array) -> tuple[list[float], Array, Array]:
    """Its centre and growth. Then, in widths, its quantiles from there and their slopes."""
    form, level = member._form, np.append(level, [-0.5, 0.5, 0])
    given = dict(zip(form.parameters, member._coordinates(), strict=True))

    def levels_and_widths(w: Values) -> ArrayPair:
        hazard, slope = evaluate(form.hazard_on_axis, given | {W.data: w})
        return np.log(hazard), np.asarray(hazard / slope)

    # Far out, the member's own quantiles could turn to mpmath. Here doubles must do, as they must
    # in the engine, so Newton's method starts from a table around the median.
    place, x = solve(form.axis, W.data, X), member._quantile(np.array(0.5), np.array(0.5))
    median = np.nan if place is None else evaluate([place], given | {"x": x})[0]
    table = median + levels_and_widths(median)[1] * np.sinh(np.linspace(-7, 7, 281))
    found = np.nan_to_num(levels_and_widths(table)[0], nan=-np.inf).clip(-1e3, 1e3)
    w = np.interp(level, np.maximum.accumulate(found), table)
    for _ in range(_NEWTON_STEPS):
        found, widths = levels_and_widths(w)
        w += (level - found) * widths
    fixed = [w[-1], np.log(widths[-2] / widths[-3])]
    return fixed, (w[:-3] - w[-1]) / widths[-1], widths[:-3] / widths[-1]
