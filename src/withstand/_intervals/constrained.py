"""The greatest likelihood among parameters that give a quantity one value, for many samples.

It is sequential quadratic programming. The likelihood's curvature is exact, and the quantity's is
learnt from its gradients (the symmetric rank-one update). Each step is pulled back onto the
constraint before it is judged.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices, inverse_root
from .surface import Surface, dot, times

_ITERATIONS, _HALVINGS = 50, 8
# A search that can get no further has still arrived, if so little is left to gain.
_NEAR_ENOUGH = 1e-4


class Place(NamedTuple):
    """A point, with what a search has learnt there. Columns are last."""

    y: Array
    # How fast the peak falls as the target rises. It has the sign of target - estimate.
    pull: Array
    curve: Array  # of the quantity's height

    @classmethod
    def at(cls, y: Array) -> "Place":
        return cls(y, np.zeros(y.shape[1]), np.zeros((len(y), *y.shape)))

    def take(self, columns: Indices) -> "Place":
        return Place(*(each[..., columns] for each in self))

    def put(self, columns: Indices, other: "Place") -> None:
        for own, new in zip(self, other, strict=True):
            own[..., columns] = new


class Constrained(NamedTuple):
    """Where it has not `arrived`, `peak` is the best so far, and so too low."""

    place: Place
    peak: Array
    arrived: Flags


def constrained(surface: Surface, target: Array, start: Place, tolerance: float) -> Constrained:
    (y, pull, curve), count = start, len(target)
    live, height, reach = np.arange(count), surface.height(y), np.full(count, 4.0)
    found = Constrained(start.take(live), np.full(count, np.nan), np.zeros(count, bool))
    normal = surface.normal(y, height)
    for _ in range(_ITERATIONS):
        value, slope, bend = surface.derivatives(y)
        gap, bend, steepness = height - target, bend - pull * curve, dot(normal, normal)
        # Curvature added across the constraint changes no step, and makes the matrix definite.
        weight = sum(np.abs(bend[k, k]) for k in range(len(y))) / steepness
        root = inverse_root(bend + weight * normal * normal[:, None], mend=True)
        across, uphill = times(root.swapaxes(0, 1), normal), times(root.swapaxes(0, 1), slope)
        multiplier = -(gap + dot(across, uphill)) / dot(across, across)
        whitened = uphill + multiplier * across
        move, back = times(root, whitened), times(root, across) / dot(across, across)
        pull, gain = multiplier + weight * gap, dot(whitened, whitened)

        done = gain < tolerance
        last_step = dot(slope, move) - dot(move, times(bend, move)) / 2
        found.place.put(live, Place(np.where(done, y + move, y), pull, curve))
        found.peak[live] = np.where(done, value + last_step, value - np.abs(pull * gap))
        found.arrived[live] = done | (gain < _NEAR_ENOUGH)
        length = np.sqrt(dot(move, move))
        share = np.minimum(1, reach / length)
        price = 1.5 * np.abs(pull) + 1e-3 / np.sqrt(steepness)
        merit = value - price * np.abs(gap)
        new_y, new_height = y.copy(), np.full(len(live), np.nan)
        trying = np.flatnonzero(~done & np.isfinite(gain))
        for _ in range(_HALVINGS):
            if not len(trying):
                break
            part, wanted = surface.take(trying), (height - share * gap)[trying]
            trial = (y + share * move)[:, trying]
            trial = trial - back[:, trying] * (part.height(trial) - wanted)
            reached = part.height(trial)
            missed = price[trying] * np.abs(reached - target[trying])
            gains = part.value(trial) - missed > merit[trying]
            new_y[:, trying[gains]], new_height[trying[gains]] = trial[:, gains], reached[gains]
            trying = trying[~gains]
            share[trying] *= 0.3
        going = np.flatnonzero(~np.isnan(new_height))
        if not len(going):
            break

        reach = np.where(share < 1, 2.5 * share * length, np.maximum(reach, 2 * length))[going]
        surface, live, target, pull = surface.take(going), live[going], target[going], pull[going]
        step, y, height = (new_y - y)[:, going], new_y[:, going], new_height[going]
        before, normal, curve = normal[:, going], surface.normal(y, height), curve[:, :, going]
        miss = normal - before - times(curve, step)
        along, size = dot(miss, step), dot(step, step)
        is_sound = (along**2 > 1e-4 * dot(miss, miss) * size) & (size > 1e-9)
        curve = curve + np.where(is_sound, miss * miss[:, None] / along, 0)
    return found
