"""Walking the crest of an objective both ways, to its other peaks and to its limits.

The crest runs along the direction that the data fix least. A step predicts its next point from the
last two, and Newton's method corrects that across the crest. All positive parameters move in logs
here, in which a ridge towards a limit straightens out, so that steps can double. Where the slope
turns from up to down, the maximiser climbs the peak. Where it fades away, that is a limit.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices, inverse_root
from .._model.stages import FLAT, LIMIT, POSITIVE, REAL, ROUNDABOUT, STALLED, Climbed, Goal
from .oracle_linear import dot, times, transposed_times

# From points and the numbers of their columns to the value, the gradient and minus the Hessian.
Measure = Callable[[Array, Indices], tuple[Array, Array, Array]]

# A walk ends this far below the best value, unless it is about to turn up again. From a ridge it
# goes three times as deep, since the start may have missed the main hill altogether.
_DEPTH = 3.0
# Added along the crest, where the objective may curve upwards, so that the rest can be solved.
_STIFFNESS = 30.0
# Of a crest's steepness, which is about twice what it has left to gain. Under the first it has
# settled. Under the second, one that stops fading has met rounding. One that doubles can follow no
# further still has a limit under the third: an unbounded likelihood rises by a half a unit or more.
_SETTLED, _NOISY, _NEARLY_SETTLED = 2e-7, 1e-4, 0.02
# On a flat with less, the way back to the slope cannot be told.
_LOST = 1e-11
# In logs. Past the first a parameter overflows, and past the second a power loses its digits.
_LARGEST_LOG, _LARGEST_EXPONENT = 600.0, 17.0
_MOST_CORRECTIONS, _MOST_MEASURES = 4, 150


class _Crest(NamedTuple):
    """As one point sees it. `slope` and `bend` are along the unit `tangent`."""

    at: Array
    tangent: Array
    value: Array
    gain: Array  # twice the rise from the point to the crest
    distance: Array
    slope: Array
    bend: Array

    def where(self, chosen: Flags, other: "_Crest") -> "_Crest":
        return _Crest(*(np.where(chosen, a, b) for a, b in zip(self, other, strict=True)))

    @property
    def steepness(self) -> Array:
        return np.asarray(np.abs(self.slope) + np.abs(self.bend))

    @property
    def is_fading(self) -> Flags:
        return self.slope * self.bend > 0

    def is_near(self, deficit: Array | float) -> Flags:
        """Near enough for the slope's sign, or far enough below the best for it not to matter.
        A long way to a small gain is a second ridge, which the walk follows as it goes."""
        allowed = 0.1 * np.abs(self.slope) + 0.01 * np.abs(self.bend) + _LOST
        is_a_ridge = (self.gain < 0.01) & (self.distance > 0.5)
        return np.asarray((self.gain < allowed + 0.05 * np.maximum(deficit, 0)) | is_a_ridge)

    def unexplained(self, last: "_Crest") -> Array:
        """Of the rise, by the slopes and bends at both ends: a peak that was leapt, or rounding."""
        rise, square = self.value - last.value, dot(self.at - last.at, self.at - last.at)
        expected = np.sqrt(square) * (last.slope + self.slope) / 2
        expected += square * (self.bend - last.bend) / 12
        return np.asarray(np.abs(rise - expected) - 0.15 * np.abs(rise))

    @property
    def room(self) -> Array:
        """For a step: to where a fading slope settles, or a bend takes the walk to its depth."""
        fade = np.log(np.abs(self.slope) * (10 / _SETTLED)) * self.slope / self.bend
        fall = np.sqrt(2 * _DEPTH / np.maximum(self.bend, 1e-300))
        room = np.minimum(fall, np.where(self.is_fading, fade, 3))
        return np.clip(room, 0.1, np.where(np.abs(self.slope) > _NEARLY_SETTLED, 2, np.inf))


def _crest(at: Array, value: Array, slope: Array, bend: Array, normal: Array) -> _Crest:
    root = inverse_root(bend + _STIFFNESS * normal * normal[:, None], mend=True)
    up, along = transposed_times(root, slope), transposed_times(root, normal)
    up -= along * (dot(along, up) / dot(along, along))
    move, along = times(root, up), times(root, along)
    tangent, gain = along / np.sqrt(dot(along, along)), dot(up, up)
    along_it = dot(slope, tangent), dot(tangent, transposed_times(bend, tangent))
    return _Crest(at + move, tangent, value + gain / 2, gain, np.sqrt(dot(move, move)), *along_it)


def _flattest(bend: Array) -> Array:
    """The covariance of all parameters with the one that varies most."""
    # The small bend keeps the covariance finite along a flat.
    root = inverse_root(bend + 1e-3 * np.eye(len(bend))[:, :, None], mend=True).swapaxes(0, 1)
    widest = np.argmax(dot(root, root), axis=0)
    along = dot(root, np.take_along_axis(root, widest[None, None], axis=1))
    return np.asarray(along / np.sqrt(dot(along, along)))


class _Walk:
    def __init__(self, measure: Measure, scales: Sequence[int], ended: Climbed) -> None:
        self.measure, self.kinds = measure, np.array(scales)[:, None]
        self.is_peak, self.highest = ended.outcome < LIMIT, ended.value
        self.answer = ended._replace(value=np.where(self.is_peak, ended.value, -np.inf))
        bend = measure(ended.at, np.arange(len(ended.value)))[2]
        self.unit = np.where(self.kinds == REAL, 4 / np.abs(np.einsum("iic->ic", bend)) ** 0.5, 1)

    def in_search(self, at: Array) -> Array:
        return np.where(self.kinds == POSITIVE, np.exp(at), at * self.unit)

    def measured(self, at: Array, wanted: Flags) -> tuple[Array, Array, Array]:
        point, (size, count) = self.in_search(at), at.shape
        found = [np.full(shape, np.nan) for shape in (count, (size, count), (size, size, count))]
        own = np.flatnonzero(wanted)
        for whole, part in zip(found, self.measure(point[:, own], own), strict=True):
            whole[..., own] = part
        stretch = np.where(self.kinds == POSITIVE, point, self.unit)
        slope = found[1] * stretch
        in_logs = np.eye(size)[:, :, None] * np.where(self.kinds == POSITIVE, slope, 0)
        return found[0], slope, found[2] * stretch * stretch[:, None] - in_logs

    def origin(self, wanted: Flags) -> tuple[_Crest, Flags]:
        """On the crest beside where the search ended, and whether that was reached."""
        at = np.where(self.kinds == POSITIVE, np.log(self.answer.at), self.answer.at / self.unit)
        value, slope, bend = self.measured(at, wanted)
        origin = _crest(at, value, slope, bend, _flattest(bend))
        for _ in range(2 * _MOST_CORRECTIONS - 1):
            if not (off := np.isfinite(origin.value) & ~origin.is_near(0)).any():
                break
            at = at + (origin.at - at) / np.maximum(origin.distance, 1)
            origin = _crest(at, *self.measured(at, off), origin.tangent).where(off, origin)
        return origin, origin.is_near(0)

    def offer(self, offered: Flags, rival: Climbed) -> None:
        """A true maximum wins a tie with a limit."""
        # Values closer than this are those of one peak, as in _estimators/maximise.py.
        margin = np.where(rival.outcome < self.answer.outcome, -1e-7, 1e-7)
        wins = offered & (rival.value > self.answer.value + margin)
        self.answer = Climbed(*map(np.where, [wins] * 3, rival, self.answer))

    def one_way(self, origin: _Crest, active: Flags, side: Array, shoulder: float = 0) -> Array:
        """Offers the limit, or else the first point steeper than `shoulder`. Returns a point near
        the best peak, or NaN."""
        slope = np.where(self.is_peak, -_LOST, side * origin.slope)
        last = new = origin._replace(tangent=side * origin.tangent, slope=slope)
        # The first step falls by about one, unless that would leap past the nearby crest.
        step = np.minimum(np.sqrt(2 / (np.abs(last.bend) + _LOST)), 1.5)
        trial = normal = turn = np.zeros(last.at.shape)
        moved = corrects = is_blurred = np.zeros(len(step), bool)
        tries, floor = np.zeros(len(step)), np.full(len(step), -np.inf)
        peak, peak_value, is_fading = np.full(last.at.shape, np.nan), floor, last.is_fading
        for left in range(_MOST_MEASURES, -1, -1):
            edge = np.where(self.kinds == POSITIVE, _LARGEST_EXPONENT, _LARGEST_LOG)
            room = np.where(last.tangent > 0, edge - last.at, _LARGEST_LOG + last.at)
            room = np.where(self.kinds == REAL, np.inf, room / (np.abs(last.tangent) + _LOST))
            step = np.minimum(room.min(axis=0), step)
            # Steps of a hundredth of a unit could not reach a limit in the measures allowed.
            is_stuck = (step < 0.01) | (not left)
            unsettled = np.where(is_fading, last.steepness + last.gain, np.inf)
            is_limit = is_blurred | (unsettled < _SETTLED)
            is_limit |= is_stuck & (last.slope > -_SETTLED) & (last.steepness < _NEARLY_SETTLED)
            # Under a huge exponent the bend is all rounding, while the slope still has digits.
            is_limit |= is_stuck & (last.slope > 0) & (last.slope < _NOISY)
            offered = is_limit
            if shoulder:
                offered = last.steepness > shoulder
                is_limit = offered | (is_limit & (np.abs(origin.slope) > _LOST))
                step = np.minimum(0.3 + np.log(shoulder / last.steepness), step)
            here = Climbed(self.in_search(last.at), last.value, np.full(len(step), float(LIMIT)))
            self.offer(offered & active, here)
            deficit = self.highest - last.value
            is_hopeless = deficit > np.where(self.is_peak, _DEPTH, 3 * _DEPTH)
            is_hopeless &= last.slope < np.minimum(2 * last.bend, 0)
            # A crest that has all but levelled out below the best will not climb back to it.
            is_hopeless |= is_fading & (last.steepness * np.maximum(step, 1) < 0.1 * deficit)
            if not (active := active & ~is_limit & ~is_stuck & ~(moved & is_hopeless)).any():
                break

            share = np.minimum(np.maximum(step, 1) / new.distance, 1)
            ahead = last.at + step * (last.tangent + step / 2 * turn)
            trial = np.where(corrects, trial + share * (new.at - trial), ahead)
            normal = np.where(corrects, normal, last.tangent)
            value, slope, bend = self.measured(trial, active)
            new = _crest(trial, value, slope, bend, normal)
            is_valid = (new.gain < 2 * _DEPTH) & (value > floor) & np.isfinite(new.bend)
            is_near = new.is_near(self.highest - new.value)
            unexplained = new.unexplained(last)
            # A step is kept if a cubic explains its rise, to a twentieth of log-likelihood.
            moved = is_valid & is_near & (unexplained < 0.05)
            corrects = is_valid & ~is_near & (tries < _MOST_CORRECTIONS)
            is_flatter = new.steepness < last.steepness
            is_odd = np.where(moved, ~is_flatter & (unexplained > 0), step < 1)
            is_blurred = (unsettled < _NOISY) & ~corrects & is_odd
            is_blurred &= not shoulder
            moved &= ~is_blurred
            is_fading = np.where(moved, is_flatter, is_fading)
            self.highest = np.where(moved, np.maximum(new.value, self.highest), self.highest)

            # The cubic through both ends shows a peak in either half, even beside a valley.
            middle = 1.5 * (new.value - last.value) / step - (last.slope + new.slope) / 4
            is_early = (last.slope > 0) & (middle < 0)
            beside = last.where(is_early, new)
            higher = (last.value + new.value) / 2 + step * (last.slope - new.slope) / 8
            higher = np.maximum(beside.value, higher)
            passed = moved & (is_early | (middle > 0) & (new.slope <= 0))
            # The cubic is rough, so a peak that seems a little lower is still worth a climb.
            passed &= higher > np.maximum(peak_value, self.highest - 0.3)
            peak, peak_value = (
                np.where(passed, beside.at, peak),
                np.where(passed, higher, peak_value),
            )

            turn = np.where(moved, (new.tangent - last.tangent) / step, turn)
            last = new.where(moved, last)
            # The fewer corrections a step needed, the longer the next.
            longer = np.minimum(step * np.select([tries < 1, tries < 2], [2, 1.3], 0.8), last.room)
            step = np.where(moved, longer, np.where(corrects, step, step / 3))
            tries, floor = (tries + 1) * corrects, np.where(corrects, value - 1e-9, -np.inf)
        return self.in_search(peak)


def _shoulders(measure: Measure, scales: Sequence[int], ended: Climbed, shoulder: float) -> Array:
    """Back from a flat. That is first sought towards coordinates of zero, as limits lie far out."""
    way = _Walk(measure, scales, ended._replace(outcome=ended.outcome + np.inf))
    origin, wanted = way.origin(np.isfinite(ended.value))
    way.highest = way.answer.value
    wanted &= origin.steepness < _NEARLY_SETTLED
    side = np.where(dot(origin.at, origin.tangent) < 0, 1.0, -1.0)
    way.one_way(origin, wanted, side, shoulder)
    wanted &= np.isinf(way.answer.value) & (np.abs(origin.slope) > _LOST)
    way.one_way(origin, wanted, -side, shoulder)
    return way.answer.at


def walk(
    measure: Measure,
    scales: Sequence[int],
    ended: Climbed,
    goal: Goal,
    climb: Callable[[Array], Climbed],
) -> Climbed:
    """From where the searches ended."""
    if goal.shoulder:
        return ended._replace(at=_shoulders(measure, scales, ended, goal.shoulder))
    if not (wanted := (ended.outcome >= goal.walks_from) & np.isfinite(ended.value)).any():
        return ended
    way = _Walk(measure, scales, ended)
    origin, is_on_it = way.origin(wanted)
    way.highest = np.where(is_on_it, origin.value, ended.value)
    is_flat = is_on_it & (origin.steepness < _LOST)
    way.answer = way.answer._replace(at=np.where(is_flat, way.in_search(origin.at), ended.at))
    uphill = np.where(origin.slope < 0, -1.0, 1.0)
    for side in (uphill, -uphill):
        if np.isfinite(start := way.one_way(origin, is_on_it & ~is_flat, side)).any():
            peak = climb(start)
            outcome = np.clip(peak.outcome, ROUNDABOUT, LIMIT)
            way.offer(peak.outcome < STALLED, peak._replace(outcome=outcome))
    at, value, outcome = way.answer
    is_short = np.isinf(value) if goal.is_local else ~(value > way.highest - _NEARLY_SETTLED)
    outcome = np.where(is_short & wanted, np.where(is_flat, FLAT, STALLED), outcome)
    return Climbed(at, np.where(is_short, way.highest, value), outcome)
