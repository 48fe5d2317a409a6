"""The probability that a field is below zero, to a given precision."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arrays import Array
from .._cautions import Caution
from .._errors import InputError
from .cover import covering, first_mixture, typical_failures
from .explore import Search, descend, search, throw, walkers
from .field import HEAVIEST, MOMENTS, SQUARES, TOTAL, UNDEFINED, Field
from .mixture import BLOCK, Mixture
from .modes import Mode, modes_of

# The values that may be drawn for a precision of 1%, in calls of `at_once`: some ten seconds.
_MOST_CALLS = 32
_MOST_RESTARTS = 8
# In blocks. Its points are held, with a weight for each component.
_LARGEST_PILOT = 16
# The effective size of the failures that are kept, from which bounds are worked out.
_LEAST_FAILURES = 300
# A formula may give no number in this share of the failures, or with this probability.
_UNDEFINED_SHARE, _UNDEFINED_CHANCE = 1e-3, 1e-15


@dataclass(frozen=True, eq=False)
class Measured:
    """If no failure was found, `chance` is 0, and `error` about the most that it could be."""

    chance: float
    error: float
    # Of the coordinates where the part fails: their means, and then those of their squares.
    moments: Array
    # Failures with their weights in the last row, and the law to draw more from.
    points: Array
    mixture: Mixture | None = None
    # How many points from that law are worth one independent failure.
    variance: float = 1.0
    doubt: Caution | None = None


def measure(field: Field, precision: float) -> Measured:
    modes = modes_of(field)
    searches = search(field, modes)
    thrown = [each.thrown for each in searches]
    if modes[0].field is not field:
        # Where the margin is no number, no cut set need happen.
        thrown.append(throw(field, -np.inf))
    others = np.hstack(thrown)
    reached = [each for each in searches if each.descent.points.size]
    if not (reached or others.size):
        most = sum(3 * each.descent.chance / walkers(each.mode.field) for each in searches)
        return Measured(0.0, most, np.zeros(2 * field.size), others)
    reached.sort(key=lambda each: -each.descent.chance)
    descents = [each.descent for each in reached]
    guess = sum(each.chance for each in descents) or _guess(others)
    mixture = first_mixture(modes, descents, others, guess)
    found = _by_importance(field, modes, mixture, typical_failures(descents, field.size), precision)
    if not reached:
        return found
    gap = math.log(max(found.chance, 1e-300) / descents[0].chance)
    if gap < -5 * descents[0].noise - 0.2 or not found.error <= precision * found.chance:
        return _with_more_descents(field, found, reached, precision)
    return found


def _guess(points: Array) -> float:
    """As if the nearest failure lay on a plane."""
    square = (points[:-2] ** 2).sum(axis=0).min() - len(points) + 3
    return max(math.exp(-max(square, 0) / 2) / 10, 1e-250)


def _budget(field: Field, precision: float) -> int:
    """In evaluations. A finer precision was asked for on purpose, and may take longer."""
    return int(_MOST_CALLS * field.at_once / (field.size + 4) * max(0.01 / precision, 1) ** 2)


def _by_importance(
    field: Field, modes: list[Mode], mixture: Mixture, typical: Array, precision: float
) -> Measured:
    """The `typical` failures stand for the modes that a sample hits too seldom to show."""
    pilot, end = 1 + field.size // 8, field.evaluations + _budget(field, precision)
    for restart in range(_MOST_RESTARTS):
        for _ in range(1 + (field.size > 8) + (restart > 0)):
            points = field.failures(mixture, pilot)
            if points.size:
                _check_defined(field, points, mixture.unit / (pilot * BLOCK))
                unit = mixture.unit * points[-1].sum() / (pilot * BLOCK)
                pooled = _pooled(points, typical)
                mixture = replace(mixture.refitted(pooled[:-2], pooled[-1]), unit=unit)
        least = partial(_least_error, typical[-1], mixture.weights(typical[:-2]))
        sums, heavy = _sums(field, mixture, least, precision, end, restart + 1 < _MOST_RESTARTS)
        if heavy is None:
            break
        mixture, pilot = covering(modes, mixture, heavy), min(2 * pilot, _LARGEST_PILOT)
    count, total = len(sums) * BLOCK, sums.sum(axis=0)
    if total[UNDEFINED] > _UNDEFINED_SHARE * total[TOTAL]:
        _check_defined(field, field.failures(mixture, 16), mixture.unit / (16 * BLOCK))
    chance = mixture.unit * total[TOTAL] / count
    moments = total[MOMENTS:] / max(total[TOTAL], 1e-300)
    error = _relative_error(sums, least)
    variance = 1 + count * error**2
    if chance and variance * _LEAST_FAILURES > pilot * BLOCK:
        points = draw_failures(field, mixture, variance, _LEAST_FAILURES)
    return Measured(chance, chance * error, moments, points, mixture, variance)


def draw_failures(field: Field, mixture: Mixture, variance: float, count: int) -> Array:
    """Weighted failures that are worth about `count` independent ones, if time allows."""
    blocks = math.ceil(min(variance * count, _budget(field, 0.01) / 8) / BLOCK)
    step, found = blocks * BLOCK / (8 * count), []
    for start in range(0, blocks, _LARGEST_PILOT):
        points = field.failures(mixture, min(blocks - start, _LARGEST_PILOT))
        # Systematic resampling, since the many light points would fill the memory.
        points[-1] = np.diff(np.round(np.cumsum(points[-1]) / step), prepend=0)
        found.append(points[:, points[-1] > 0])
    return np.hstack(found)


def _pooled(*samples: Array) -> Array:
    """Weighted failures, with each sample counted by its effective size."""
    found = []
    for points in samples:
        weights = points[-1] / points[-1].sum()
        found.append(np.vstack([points[:-1], weights / (weights @ weights)]))
    return np.hstack(found)


def _least_error(masses: Array, weights: Array, count: int) -> float:
    """Of a sample of this size, by the weights that it would give to typical failures.

    Its own weights understate the error if it has missed the heavy ones. Failures that are too
    heavy for it to hit even once are simply left out, and so their mass is their error.
    """
    is_hit = weights < count
    variance = max(float(masses[is_hit] @ weights[is_hit]) - 1, 0) / count
    return math.sqrt(variance + masses[~is_hit].sum() ** 2)


def _relative_error(sums: Array, least: Callable[[int], float]) -> float:
    total, squares, count = sums[:, TOTAL].sum(), sums[:, SQUARES].sum(), len(sums) * BLOCK
    if not total:
        return math.inf
    return max(math.sqrt(max(squares / total**2 - 1 / count, 0)), least(count))


def _sums(
    field: Field,
    mixture: Mixture,
    least: Callable[[int], float],
    precision: float,
    end: int,
    may_restart: bool,
) -> tuple[Array, Array | None]:
    """Each block's, until they are precise enough. If one weight shows that the mixture has missed
    something, they stop there, with the coordinates of that block's failures."""
    sums, blocks = np.empty((0, MOMENTS + 2 * field.size)), 4
    most = max(
        field.at_once // (BLOCK * (field.size + 4 + len(mixture.shares) * field.size // 32)), 2
    )
    while True:
        first, more = field.sample(mixture, min(blocks, most))
        sums, worst = np.vstack([sums, more]), int(np.argmax(more[:, HEAVIEST]))
        error, is_spent = _relative_error(sums, least), field.evaluations >= end
        is_lopsided = sums[:, HEAVIEST].max() ** 2 > 0.2 * sums[:, SQUARES].sum()
        is_new = more[worst, HEAVIEST] == sums[:, HEAVIEST].max() > 0
        if is_lopsided and is_new and may_restart and not is_spent and error > precision / 4:
            return sums, field.failures(mixture, 1, first + worst * BLOCK)[:-2]
        if error <= precision or is_spent:
            return sums, None
        # A tenth more than seems needed, so that one more round is usually the last.
        blocks = math.ceil(len(sums) * min(1.1 * (error / precision) ** 2 - 1, 16))


def _check_defined(field: Field, points: Array, unit: float) -> None:
    is_undefined = points[-2] == -np.inf
    mass = points[-1, is_undefined].sum()
    is_real = mass > _UNDEFINED_SHARE * points[-1].sum() and mass * unit > _UNDEFINED_CHANCE
    if is_real and field.is_strict:
        own = points[:-2, is_undefined]
        nearest = field.inputs(own[:, [np.argmin((own**2).sum(axis=0))]])
        where = ", ".join(f"{name} = {x[0]:.4g}" for name, x in [*nearest.items()][:8])
        raise InputError(
            f"the margin is not a number with a probability of about {mass * unit:.1g}, as at "
            f"{where}. Look for a root, a logarithm or a power of a negative value, and give that "
            "input a family that cannot be negative"
        )


def _descend_each(field: Field, searches: list[Search]) -> Array:
    """Failures whose weights add to the probability. Each counts in the first mode that has it."""
    found = []
    for number, (mode, first, _) in enumerate(searches):
        share = first.chance / searches[0].descent.chance
        descent = descend(mode.field, mode.field.fresh(max(round(8192 * share), 1024)))
        points = mode.lifted(field, descent.points)
        points[-1] = descent.chance / max(points.shape[1], 1)
        for earlier in searches[:number]:
            points = points[:, earlier.mode.at(points[:-2]) >= 0]
        found.append(points)
    return np.hstack(found)


def _with_more_descents(
    field: Field, found: Measured, searches: list[Search], precision: float
) -> Measured:
    """Slow, but at home in thin or winding regions, where a mixture is not. Their spread gives
    their error. The `searches` start with the likeliest mode."""
    chances: list[float] = []
    end = field.evaluations + _budget(searches[0].mode.field, precision)
    error, points = math.inf, searches[0].descent.points
    points[-1] = 1
    while len(chances) < 16 or (field.evaluations < end and error > precision * np.mean(chances)):
        failures = _descend_each(field, searches)
        chances.append(failures[-1].sum())
        points = failures if failures.size else points
        error = float(np.std(chances, ddof=1) / math.sqrt(len(chances))) if chances[1:] else error
    chance = float(np.mean(chances))
    points[-2], points[-1] = field.at(points[:-2]), points[-1] / points[-1].sum()
    _check_defined(field, points, chance)
    moments = np.vstack([points[:-2], points[:-2] ** 2]) @ points[-1]
    other = Measured(chance, error, moments, points)
    if not found.chance or abs(chance - found.chance) < 4 * math.hypot(error, found.error):
        return found if found.chance and found.error < error else other
    # Either method errs by missing something, and so the higher figure is the likelier.
    higher = max(found, other, key=lambda each: each.chance)
    doubt = f"Two methods disagree, with {found.chance:.3g} and {chance:.3g}. The higher is given."
    return replace(higher, doubt=Caution("methods-disagree", doubt))
