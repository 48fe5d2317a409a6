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

# The budget for a precision of 1%, in calls that each draw `Field.at_once` values: ten seconds.
_MOST_CALLS = 32
_MOST_RESTARTS = 8
# The largest pilot sample, in blocks. It is kept in memory, with a weight for each component.
_LARGEST_PILOT = 16
# The effective size of the failures that are kept, from which bounds are worked out.
_LEAST_FAILURES = 300
# NaN margins are tolerated up to this share of the failures, or up to this probability.
_UNDEFINED_SHARE, _UNDEFINED_CHANCE = 1e-3, 1e-15


@dataclass(frozen=True, eq=False)
class Measured:
    """A failure probability `chance` and its standard error.

    If no failure was found, `chance` is 0, and `error` is about the most that it could be.
    """

    chance: float
    error: float
    # Given failure: the mean of each coordinate, and then the mean of each one's square.
    moments: Array
    # Failures with their weights in the last row, and the law to draw more from.
    points: Array
    mixture: Mixture | None = None
    # How many points from that law are worth one independent failure.
    variance: float = 1.0
    doubt: Caution | None = None


def measure(field: Field, precision: float, earlier: dict[int, Search] | None = None) -> Measured:
    """Find the failure regions, and then sample them until the relative error is `precision`.

    Measurements of one margin under different laws can share their searches in `earlier`.
    """
    modes = modes_of(field)
    searches = search(field, modes, {} if earlier is None else earlier)
    thrown = [searched.thrown for searched in searches]
    if modes[0].field is not field:
        # A point where the margin is NaN may be in no cut set, so search the whole margin for it.
        thrown.append(throw(field, -np.inf))
    others = np.hstack(thrown)
    reached = [searched for searched in searches if searched.descent.points.size]
    if not (reached or others.size):
        most = sum(
            3 * searched.descent.chance / walkers(searched.mode.field) for searched in searches
        )
        return Measured(0.0, most, np.zeros(2 * field.size), others)
    reached.sort(key=lambda searched: -searched.descent.chance)
    descents = [searched.descent for searched in reached]
    guess = sum(descent.chance for descent in descents) or _guess(others)
    mixture = first_mixture(modes, descents, others, guess)
    measured = _by_importance(
        field, modes, mixture, typical_failures(descents, field.size), precision
    )
    if not reached:
        return measured
    gap = math.log(max(measured.chance, 1e-300) / descents[0].chance)
    if gap < -5 * descents[0].noise - 0.2 or not measured.error <= precision * measured.chance:
        return _with_more_descents(field, measured, reached, precision)
    return measured


def _guess(points: Array) -> float:
    """A rough probability, as if the failure region were a half-space at the nearest point."""
    square = (points[:-2] ** 2).sum(axis=0).min() - len(points) + 3
    return max(math.exp(-max(square, 0) / 2) / 10, 1e-250)


def _budget(field: Field, precision: float) -> int:
    """The number of evaluations allowed. It grows if a precision finer than 1% is asked for."""
    return int(_MOST_CALLS * field.at_once / (field.size + 4) * max(0.01 / precision, 1) ** 2)


def _by_importance(
    field: Field, modes: list[Mode], mixture: Mixture, typical: Array, precision: float
) -> Measured:
    """Importance sampling from the mixture, which is first refitted to pilot samples.

    The `typical` failures represent the modes that a pilot sample hits too seldom.
    """
    pilot, end = field.afforded(1 + field.size // 8), field.evaluations + _budget(field, precision)
    for restart in range(_MOST_RESTARTS):
        for _ in range(field.afforded(1 + (field.size > 8)) + (restart > 0)):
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
    variance, wanted = 1 + count * error**2, field.afforded(_LEAST_FAILURES)
    if chance and variance * wanted > pilot * BLOCK:
        points = draw_failures(field, mixture, variance, wanted)
    return Measured(chance, chance * error, moments, points, mixture, variance)


def draw_failures(field: Field, mixture: Mixture, variance: float, count: int) -> Array:
    """Weighted failures that are worth about `count` independent ones, if time allows."""
    blocks = math.ceil(min(variance * count, _budget(field, 0.01) / 8) / BLOCK)
    step, batches = blocks * BLOCK / (8 * count), []
    for start in range(0, blocks, _LARGEST_PILOT):
        points = field.failures(mixture, min(blocks - start, _LARGEST_PILOT))
        # Systematic resampling, since the many light points would fill the memory.
        points[-1] = np.diff(np.round(np.cumsum(points[-1]) / step), prepend=0)
        batches.append(points[:, points[-1] > 0])
    return np.hstack(batches)


def _pooled(*samples: Array) -> Array:
    """Weighted failures, with each sample counted by its effective size."""
    reweighted = []
    for points in samples:
        weights = points[-1] / points[-1].sum()
        reweighted.append(np.vstack([points[:-1], weights / (weights @ weights)]))
    return np.hstack(reweighted)


def _least_error(masses: Array, weights: Array, count: int) -> float:
    """A floor on the relative error of `count` points, from the weights of typical failures.

    A sample's own weights understate its error if it has missed the heavy ones. A failure with a
    weight over `count` is unlikely to be drawn at all, so its whole mass counts as error.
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
    """Sample until the error is within the precision, and return each block's sums and None.

    If one weight dominates, the mixture has missed a region. Sampling then stops early, and the
    second result is the coordinates of the failures in that weight's block.
    """
    sums, blocks = np.empty((0, MOMENTS + 2 * field.size)), field.afforded(4)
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
    """Raise if the margin is NaN at more than a negligible part of these failures."""
    is_undefined = points[-2] == -np.inf
    mass = points[-1, is_undefined].sum()
    is_real = mass > _UNDEFINED_SHARE * points[-1].sum() and mass * unit > _UNDEFINED_CHANCE
    if is_real and field.is_strict:
        undefined = points[:-2, is_undefined]
        nearest = field.inputs(undefined[:, [np.argmin((undefined**2).sum(axis=0))]])
        where = ", ".join(f"{name} = {x[0]:.4g}" for name, x in [*nearest.items()][:8])
        raise InputError(
            f"the margin is not a number with a probability of about {mass * unit:.1g}, as at "
            f"{where}. Look for a root, a logarithm or a power of a negative value, and give that "
            "input a family that cannot be negative"
        )


def _descend_each(field: Field, searches: list[Search]) -> Array:
    """One descent in every mode, as failures whose weights add to the probability.

    A failure that lies in several modes counts only in the first of them.
    """
    by_mode = []
    for number, (mode, first, _) in enumerate(searches):
        share = first.chance / searches[0].descent.chance
        descent = descend(mode.field, mode.field.fresh(max(round(8192 * share), 1024)))
        points = mode.lifted(field, descent.points)
        points[-1] = descent.chance / max(points.shape[1], 1)
        for earlier in searches[:number]:
            points = points[:, earlier.mode.at(points[:-2]) >= 0]
        by_mode.append(points)
    return np.hstack(by_mode)


def _with_more_descents(
    field: Field, sampled: Measured, searches: list[Search], precision: float
) -> Measured:
    """Check the `sampled` result against the mean of repeated descents, and return the better.

    Descents are slow, but work in thin or winding regions, which a mixture fits badly. Their
    spread gives their error. The `searches` must start with the likeliest mode.
    """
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
    descended = Measured(chance, error, moments, points)
    if not sampled.chance or abs(chance - sampled.chance) < 4 * math.hypot(error, sampled.error):
        return sampled if sampled.chance and sampled.error < error else descended
    # Either method errs by missing something, and so the higher figure is the likelier.
    higher = max(sampled, descended, key=lambda result: result.chance)
    doubt = (
        f"Two methods disagree, with {sampled.chance:.3g} and {chance:.3g}. The higher is given."
    )
    return replace(higher, doubt=Caution("methods-disagree", doubt))
