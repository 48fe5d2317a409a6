"""The maximiser in NumPy: Newton's method, damped to stay where its model holds.

Each parameter has a unit: 1 for a logarithm, itself for an exponent, and for a real one what its
curvature suggests. A step may be `reach` units long. If Newton's is longer, or leads downhill, a
multiple of the identity is added to the curvature until it is not (Levenberg). The reach doubles
after such a step and shrinks after one that lost height.

A search has arrived only when an undamped step promises no gain and is also short. Steps that
gain nothing and stay long mean a ridge that rises towards a boundary. Just beside a curved ridge,
the slope across it looks like a bend along it and makes a step short. So the least bend must also
be well above the steepest slope.

If the goal says so, a search ends as soon as it is on a ridge, and leaves that to oracle_crest.py.
_engine/climb.pxi has the same numbers, each with its reason.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices, inverse_root
from .._model.stages import EVENTFUL, FLAT, FROZEN, POSITIVE, REAL, SMOOTH, STALLED, Climbed, Goal
from .oracle_crest import Measure, walk
from .oracle_linear import dot, times, transposed_times


class _Step(NamedTuple):
    move: Array
    gain: Array
    size: Array
    is_uphill: Flags
    least_pivot: Array


def _solve(slope: Array, bend: Array, damping: Array, reach: Array, is_positive: Flags) -> _Step:
    root = inverse_root(bend + np.eye(len(slope))[:, :, None] * damping)
    half = transposed_times(root, slope)
    move = times(root, half)
    # An exponent may lose at most four fifths of itself.
    size = np.maximum(np.abs(move), np.where(is_positive, -1.25 * move * reach, 0)).max(axis=0)
    pivots = 1 / np.einsum("iic->ic", root) ** 2
    return _Step(move, dot(half, half), size, (pivots > 0).all(axis=0), pivots.min(axis=0))


def climb(measure: Measure, scales: Sequence[int], starts: Array, goal: Goal) -> Climbed:
    def peak_near(start: Array) -> Climbed:
        return _climb(measure, scales, start[None], goal._replace(ridge_gain=0.0))

    return walk(measure, scales, _climb(measure, scales, starts, goal), goal, peak_near)


def _climb(measure: Measure, scales: Sequence[int], starts: Array, goal: Goal) -> Climbed:
    kinds, count = np.array(scales)[:, None], starts.shape[2]
    moves = kinds != FROZEN

    def measured(at: Array, columns: Indices) -> tuple[Array, Array, Array]:
        value, slope, bend = measure(at, columns)
        is_finite = np.isfinite(value + slope.sum(axis=0) + bend.sum(axis=(0, 1)))
        bend = np.where(moves * moves[:, None], bend, np.eye(len(scales))[:, :, None])
        return np.where(is_finite, value, -np.inf), slope * moves, bend

    live = np.arange(count)
    at = starts[0].copy()
    value, slope, bend = measured(at, live)

    def keep(columns: Indices, trial: Array, least: Array) -> Flags:
        new_value, new_slope, new_bend = measured(trial, columns)
        gains = new_value > least
        kept = columns[gains]
        at[:, kept], value[kept] = trial[:, gains], new_value[gains]
        slope[:, kept], bend[:, :, kept] = new_slope[:, gains], new_bend[:, :, gains]
        return gains

    poor = live[value <= goal.enough]
    for each in starts[1:] if len(poor) else ():
        keep(poor, each[:, poor], value[poor])
    outcome = np.full(count, float(STALLED))
    reach, damping, flats = np.full(count, 2.0), np.zeros(count), np.zeros(count)
    last_gain, eventful, better = (
        np.full(count, np.inf),
        np.zeros(count, bool),
        np.ones(count, bool),
    )
    live = live[value > -np.inf]
    for iteration in range(goal.iterations):
        if not len(live):
            break
        curvature = np.maximum(np.abs(np.einsum("iic->ic", bend[:, :, live])), 1e-300)
        unit = np.where(
            kinds == REAL, 4 / np.sqrt(curvature), np.where(kinds == POSITIVE, at[:, live], 1)
        )
        problem = slope[:, live] * unit, bend[:, :, live] * unit * unit[:, None]
        step = _solve(*problem, np.zeros(len(live)), reach[live], kinds == POSITIVE)
        # Rounding may keep the promised gain from falling any further.
        is_noise = better[live] & (0.5 * last_gain[live] < step.gain) & (step.gain < 1e-5)
        done = (step.gain < goal.gain) | is_noise | (value[live] > goal.enough)
        done &= step.is_uphill & (step.size < np.clip(reach[live], min(goal.size, 0.05), goal.size))
        steepest = np.maximum(np.abs(problem[0]).max(axis=0), 1e-12)
        done &= steepest < 100 * goal.size * step.least_pivot
        unfit = ~done & ~(step.is_uphill & (step.size < reach[live]))
        # So near the top, values differ by less than their rounding.
        trusted = ~unfit & (step.gain < 1e-4) & (step.size < 1e-2)
        last_gain[live] = np.where(unfit, np.inf, step.gain)
        eventful[live] |= unfit | ~better[live] | (iteration > 7)
        eventful[live] |= goal.leaves_ridges & done & (step.least_pivot < 2)
        ended = live[done]
        outcome[ended] = np.where(
            step.least_pivot[done] < 1e-7, FLAT, np.where(eventful[ended], EVENTFUL, SMOOTH)
        )
        value[ended] += step.gain[done] / 2
        at[:, ended] += (step.move * unit)[:, done]

        own = np.where(unfit, np.maximum(damping[live] / 8, steepest / (256 * reach[live])), 0)
        for _ in range(60 if unfit.any() else 0):
            step = _solve(*problem, own, reach[live], kinds == POSITIVE)
            unfit &= ~(step.is_uphill & (step.size < reach[live]))
            if not unfit.any():
                break
            own = np.where(unfit, 4 * own, own)
        damping[live] = own
        flats[live] = np.where((step.gain < 1e-9) & ~trusted, flats[live] + 1, 0)
        outcome[live[~done & (flats[live] > 3)]] = FLAT
        going = ~done & ~unfit & (flats[live] <= 3) & (reach[live] > 1e-14)
        if goal.leaves_ridges:
            is_late = iteration > 19 and goal.walks_from <= STALLED
            is_along = (step.gain < goal.ridge_gain) & (step.size > 0.3)
            going &= trusted | ~(is_along | (step.gain < 0.3 * is_late))
        if iteration + 1 == goal.iterations or not going.any():
            break

        trial, live = (at[:, live] + step.move * unit)[:, going], live[going]
        least = np.where(trusted[going], -np.inf, value[live] - 1e-13 * np.abs(value[live]))
        better[live] = gains = keep(live, trial, least)
        wider = np.where(damping[live] > 0, np.minimum(2 * reach[live], 64), reach[live])
        reach[live] = np.where(gains, wider, step.size[going] / 4)
    return Climbed(at, value, outcome)
