"""The probability that a field is below zero, to a given precision."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .cover import covering, first_mixture
from .explore import Descent, descend, throw
from .field import HEAVIEST, MOMENTS, SQUARES, TOTAL, UNDEFINED, Field
from .mixture import BLOCK, Mixture

# The values that may be drawn for a precision of 1%, in calls of `at_once`: some ten seconds.
_MOST_CALLS = 32
_MOST_RESTARTS = 8
# In blocks. Its points are held, with a weight for each component.
_LARGEST_PILOT = 16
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
    doubt: str | None = None


def walkers(field: Field) -> int:
    """Among many inputs, more regions can hide, and each takes more points to locate."""
    return 1024 * min(1 + field.size // 12, 8)


def measure(field: Field, first: Array, precision: float) -> Measured:
    """`first` are points of the inputs' own law."""
    descent, others = descend(field, first), throw(field)
    if not (descent.points.size or others.size):
        return Measured(0.0, descent.chance * 3 / first.shape[1], np.zeros(2 * field.size), others)
    guess = descent.chance if descent.points.size else _guess(others)
    mixture = first_mixture(field, descent.points, others, guess)
    found = _by_importance(field, mixture, precision)
    gap = math.log(max(found.chance, 1e-300) / descent.chance)
    is_short = gap < -5 * descent.noise - 0.2 and descent.points.size
    if descent.points.size and (is_short or not found.error <= precision * found.chance):
        return _with_more_descents(field, found, descent, precision)
    return found


def _guess(points: Array) -> float:
    """As if the nearest failure lay on a plane."""
    square = (points[:-2] ** 2).sum(axis=0).min() - len(points) + 3
    return max(math.exp(-max(square, 0) / 2) / 10, 1e-250)


def _budget(field: Field, precision: float) -> int:
    """In evaluations. A finer precision was asked for on purpose, and may take longer."""
    return int(_MOST_CALLS * field.at_once / (field.size + 4) * max(0.01 / precision, 1) ** 2)


def _by_importance(field: Field, mixture: Mixture, precision: float) -> Measured:
    pilot, end = 1 + field.size // 8, field.evaluations + _budget(field, precision)
    for restart in range(_MOST_RESTARTS):
        for _ in range(1 + (field.size > 8) + (restart > 0)):
            points = field.failures(mixture, pilot)
            if points.size:
                _check_defined(field, points, mixture.unit / (pilot * BLOCK))
                unit = mixture.unit * points[-1].sum() / (pilot * BLOCK)
                mixture = replace(mixture.refitted(points[:-2], points[-1]), unit=unit)
        sums, heavy = _sums(field, mixture, precision, end, restart + 1 < _MOST_RESTARTS)
        if heavy is None:
            break
        mixture, pilot = covering(field, mixture, heavy), min(2 * pilot, _LARGEST_PILOT)
    count, total = len(sums) * BLOCK, sums.sum(axis=0)
    if total[UNDEFINED] > _UNDEFINED_SHARE * total[TOTAL]:
        _check_defined(field, field.failures(mixture, 16), mixture.unit / (16 * BLOCK))
    chance = mixture.unit * total[TOTAL] / count
    moments = total[MOMENTS:] / max(total[TOTAL], 1e-300)
    return Measured(chance, chance * _relative_error(sums), moments, points, mixture)


def _relative_error(sums: Array) -> float:
    total, squares = sums[:, TOTAL].sum(), sums[:, SQUARES].sum()
    return math.sqrt(max(squares / total**2 - 1 / (len(sums) * BLOCK), 0)) if total else math.inf


def _sums(
    field: Field, mixture: Mixture, precision: float, end: int, may_restart: bool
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
        error, is_spent = _relative_error(sums), field.evaluations >= end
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


def _with_more_descents(
    field: Field, found: Measured, first: Descent, precision: float
) -> Measured:
    """Slow, but at home in thin or winding regions, where a mixture is not. Their spread gives
    their error."""
    chances: list[float] = []
    end, error, points = field.evaluations + _budget(field, precision), math.inf, first.points
    while len(chances) < 16 or (field.evaluations < end and error > precision * np.mean(chances)):
        descent = descend(field, field.fresh(8192))
        chances.append(descent.chance * bool(descent.points.size))
        points = descent.points if descent.points.size else points
        error = float(np.std(chances, ddof=1) / math.sqrt(len(chances))) if chances[1:] else error
    chance, points[-1] = float(np.mean(chances)), 1
    _check_defined(field, points, chance / points.shape[1])
    moments = np.concatenate([points[:-2].mean(axis=1), (points[:-2] ** 2).mean(axis=1)])
    other = Measured(chance, error, moments, points)
    if not found.chance or abs(chance - found.chance) < 4 * math.hypot(error, found.error):
        return found if found.chance and found.error < error else other
    # Either method errs by missing something, and so the higher figure is the likelier.
    higher = max(found, other, key=lambda each: each.chance)
    doubt = f"Two methods disagree, with {found.chance:.3g} and {chance:.3g}. The higher is given."
    return replace(higher, doubt=doubt)
