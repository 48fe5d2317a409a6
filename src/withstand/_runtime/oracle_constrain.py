"""The constrained maximiser in NumPy: the greatest likelihood at one height of a quantity.

It is sequential quadratic programming. The likelihood's curvature is exact, and the height's is
learnt from its gradients (the symmetric rank-one update). Each step is pulled back onto the
constraint before it is judged, by its likelihood less a price on what it still misses.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices, inverse_root
from .._model.objective import derivatives_of, value_of
from .._model.stages import SLOPE_STEP, Constrained, Foothold, Height, Stages, Term
from .oracle_linear import dot, times, transposed_times

# Twenty parts take about a dozen steps.
_STEPS, _SHORTENINGS, _DAMPINGS = 50, 8, 6
# A search that can get no further has still arrived, if so little is left to gain.
_NEAR_ENOUGH = 1e-4


def _normal(height: Height, at: Array, unit: Array, here: Array, which: Indices) -> Array:
    moved = at[:, None] + SLOPE_STEP * np.eye(len(at))[:, :, None] * unit[:, None]
    ahead = height.at(moved.reshape(len(at), -1), np.tile(which, len(at)))
    return np.asarray((ahead.reshape(at.shape) - here) / SLOPE_STEP)


class _Proposal(NamedTuple):
    """Newton's move, which also closes the gap, and the cheapest way to raise the height by one."""

    move: Array
    back: Array
    root: Array  # of the inverse of the curvature
    pull: Array
    gain: Array
    rise: Array
    length: Array
    is_indefinite: Flags


def _propose(slope: Array, bend: Array, normal: Array, gap: Array, damping: Array) -> _Proposal:
    # Curvature added across the constraint changes no step, and makes the matrix definite.
    weight = (sum(np.abs(bend[k, k]) for k in range(len(slope))) + 1e-6) / dot(normal, normal)
    bend = bend + weight * normal * normal[:, None] + np.eye(len(slope))[:, :, None] * damping
    root, is_indefinite = inverse_root(bend, mend=True), np.isnan(inverse_root(bend)[-1, -1])
    across, uphill = transposed_times(root, normal), transposed_times(root, slope)
    multiplier = -(gap + dot(across, uphill)) / dot(across, across)
    whitened = uphill + multiplier * across
    move, back = times(root, whitened), times(root, across) / dot(across, across)
    pull, gain = multiplier + weight * gap, dot(whitened, whitened)
    rise = dot(slope, move) + (weight * gap * gap - gain) / 2
    return _Proposal(move, back, root, pull, gain, rise, np.sqrt(dot(move, move)), is_indefinite)


def constrain(
    stages: Stages,
    terms: Sequence[Term],
    height: Height,
    starts: Foothold,
    which: Indices,
    tolerance: float,
) -> Constrained:
    count, size = len(which), len(starts.at)
    live, lower = np.arange(count), np.tril_indices(size)
    end = starts.take(live)
    at, unit, target, pull, normal, triangle = end.take(live)
    curve = np.zeros((size, size, count))
    curve[lower] = curve[lower[::-1]] = triangle
    peak, arrived, here = np.full(count, np.nan), np.zeros(count, bool), height.at(at, which)
    if np.isnan(normal[0]).any():
        normal = np.where(np.isnan(normal[0]), _normal(height, at, unit, here, which), normal)
    # A resample's peak is about the root of `size` standard errors from where it was drawn.
    reach = np.full(count, max(4, 1.5 * math.sqrt(size)))
    for _ in range(_STEPS):
        value, slope, bend = derivatives_of(stages, terms, at, which)
        slope, bend, gap = slope * unit, bend * unit * unit[:, None], here - target
        step = _propose(slope, bend - pull * curve, normal, gap, 0 * gap)
        # Where the curvature is not definite, what was learnt of the height is wrong here.
        if step.is_indefinite.any():
            curve = np.where(step.is_indefinite, 0, curve)
            step = _propose(slope, bend - pull * curve, normal, gap, 0 * gap)
        damping = np.zeros(len(live))
        for tried in range(_DAMPINGS):
            # A step far too long comes from a curvature that is only just definite.
            is_long = (step.length > 2 * reach) & (step.gain > 1) & (tried < 2)
            if not (is_wild := step.is_indefinite | is_long).any():
                break
            damping = np.where(is_wild, 4 * damping + 0.25, damping)
            step = _propose(slope, bend - pull * curve, normal, gap, damping)
        move, back, root, pull, gain, rise, length, _ = step

        done = gain < tolerance
        last = np.where(done, at + move * unit, at)
        end.put(live, Foothold(last, unit, target, pull, normal, curve[lower]))
        peak[live] = value + np.where(done, rise, -np.abs(pull * gap))
        arrived[live] = done | (gain < _NEAR_ENOUGH)
        share = np.minimum(1, reach / length)
        # A price above the pull makes the constrained peak the best, and its floor serves where
        # the pull is nil.
        price = 1.5 * np.abs(pull) + 1e-3 / np.sqrt(dot(normal, normal))
        merit = value - price * np.abs(gap)
        new_at, new_here = at.copy(), np.full(len(live), np.nan)
        trying = np.flatnonzero(~done & np.isfinite(gain))
        for _ in range(_SHORTENINGS):
            if not len(trying):
                break
            trial, own = (at + share * move * unit)[:, trying], which[trying]
            over = height.at(trial, own) - (here - share * gap)[trying]
            trial = trial - over * (back * unit)[:, trying]
            reached = height.at(trial, own)
            missed = price[trying] * np.abs(reached - target[trying])
            gains = value_of(stages, terms, trial, own) - missed > merit[trying]
            new_at[:, trying[gains]], new_here[trying[gains]] = trial[:, gains], reached[gains]
            trying = trying[~gains]
            share[trying] *= 0.3
        going = np.flatnonzero(~np.isnan(new_here))
        if not len(going):
            break

        # The reach follows the step that succeeded, with room to grow.
        reach = np.where(share < 1, 2.5 * share * length, np.maximum(reach, 2 * length))[going]
        taken, before = ((new_at - at) / unit)[:, going], normal[:, going]
        live, which, here, at = live[going], which[going], new_here[going], new_at[:, going]
        unit, target, pull, curve = (each[..., going] for each in (unit, target, pull, curve))
        normal = _normal(height, at, unit, here, which)
        miss = normal - before - times(curve, taken)
        along, seen = dot(miss, taken), transposed_times(root[..., going], miss)
        # The update multiplies the curvature along one axis by 1 - softening. It is held to 0.3 to
        # 4 times, and a miss at right angles to the step, or a step within rounding, is ignored.
        softening = pull * dot(seen, seen) / along
        is_sound = (np.abs(softening) < 30) & (dot(taken, taken) > 1e-9)
        along = along * np.maximum(1, np.maximum(softening / 0.7, softening / -3))
        curve = curve + np.where(is_sound, miss * miss[:, None] / along, 0)
    return Constrained(peak, arrived, end)
