"""Finding where a part fails, with no assumption that the margin is smooth or has one region.

Subset simulation (Au and Beck, 2001) follows the margin downhill, and gives a rough probability. It
can miss a region that the margin does not slope towards, so points are also drawn ("thrown") from
much wider normal laws. One run of subset simulation is called a *descent*.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .field import Field
from .modes import Mode

# Each level keeps one point in _KEPT, and moves _KEPT copies of it by _STEPS Markov steps.
_KEPT, _STEPS = 4, 6
# With fewer walkers, a descent's probability is too often out by a factor of three.
_FEWEST_WALKERS = 256
# The least probability searched for. The inputs' quantile tables do not reach much further.
LEAST = 1e-40
# The standard deviations of the wider laws, the points drawn from each, and the most failures kept.
_SPREADS, _THROWN, _CAUGHT = (1.6, 2.5, 4.0), 4096, 128
# A mode with under this share of the probability need not be followed to its end.
_NEGLIGIBLE = 1e-5
_JUST_BELOW_ZERO = -np.finfo(float).tiny


class Descent(NamedTuple):
    """The result of subset simulation. `points` holds the failures, if any were found.

    With failures, `chance` is a rough failure probability. Without, it is the probability of a
    margin as low as `level`, and so too high. `noise` is about the standard error of its logarithm.
    """

    points: Array
    chance: float
    noise: float
    level: float


class Search(NamedTuple):
    """What the search of one mode found, with its points in the whole margin's coordinates."""

    mode: Mode
    descent: Descent
    thrown: Array


def walkers(field: Field) -> int:
    """The number of points in a descent. More inputs allow more regions, each harder to locate."""
    return max(field.afforded(1024 * min(1 + field.size // 12, 8)), _FEWEST_WALKERS)


def search(field: Field, modes: list[Mode], latest: dict[int, Search]) -> list[Search]:
    """`latest` has each mode's last search, by its number. One that still serves is used again."""
    least = LEAST
    # With many modes, keep fewer points from each, so that the total stays about the same.
    step = 1 + len(modes) // 16
    for number, mode in enumerate(modes):
        if number not in latest or not _serves(latest[number], mode.field, least):
            descent = descend(mode.field, mode.field.fresh(walkers(mode.field)), least)
            descent = descent._replace(points=mode.lifted(field, descent.points[:, ::step]))
            latest[number] = Search(mode, descent, mode.lifted(field, throw(mode.field)[:, ::step]))
        if (descent := latest[number].descent).points.size:
            least = max(least, _NEGLIGIBLE * descent.chance)
    return [*latest.values()]


def _serves(earlier: Search, field: Field, least: float) -> bool:
    """Whether a search had the same laws and effort as this field, and did not give up too soon."""
    other, descent = earlier.mode.field, earlier.descent
    was, now = other.state.transforms, field.state.transforms
    is_alike = was[:-1] == now[:-1] and np.array_equal(was.tables, now.tables)
    went_far = descent.points.size > 0 or descent.chance <= least
    return is_alike and other.effort == field.effort and went_far


@lru_cache(maxsize=256)
def _steps(halves: int, count: int) -> Array:
    """Preconditioned Crank-Nicolson steps, which leave the normal law as it is. The sizes vary
    about 2^(-halves / 2), since regions differ in width."""
    sizes = np.minimum(2 ** (-halves / 2) * np.resize([2, 1, 0.5], count), 1)
    return np.column_stack([np.sqrt(1 - sizes**2), sizes])


def descend(field: Field, points: Array, least: float = LEAST) -> Descent:
    """Subset simulation from a sample of the inputs. It gives up below the `least` probability."""
    count, chance, levels, halves, stuck = points.shape[1], 1.0, 0, 1, 0
    last, turns = np.inf, np.arange(count)
    while chance > least and stuck < 8:
        values = points[-2]
        level = max(_next_level(values), _JUST_BELOW_ZERO)
        if level == last:
            # On a plateau, go on from whatever lies under it. If nothing does, walk and look again.
            level = values[values < last].max(initial=-np.inf) if values.min() < last else last
            level = max(level, _JUST_BELOW_ZERO)
        stuck = stuck + 1 if level == last else 0
        kept = np.flatnonzero(values <= level)
        chance, levels, last = chance * len(kept) / count, levels + count / len(kept) - 1, level
        if len(kept) < count:
            # Copies do not divide evenly, so rotate which points get the extra one.
            points = points.take(kept[(turns + field.evaluations // 7) % len(kept)], axis=1)
        field.walk(points, _steps(halves, _STEPS), level)
        if level < 0:
            return Descent(points, chance, math.sqrt(6 * (levels + 0.1) / count), 0.0)
        taken = points[-1].sum() / (_STEPS * count)
        # Aim to accept 40% of the steps, and adapt fast: a thin band narrows fourfold each level.
        halves = min(max(halves + round(12 * (0.4 - taken)), 0), 80)
    return Descent(points[:, :0], chance, math.sqrt(6 * (levels + 0.1) / count), float(last))


def _next_level(values: Array) -> float:
    """Just under the lower quartile. Keeping the quartile's own point would bias the result."""
    kept = len(values) // _KEPT
    level = np.partition(values, kept)[kept]
    is_a_plateau = np.count_nonzero(values < level) < kept // 2
    return float(level if is_a_plateau else np.nextafter(level, -np.inf))


def throw(field: Field, level: float = _JUST_BELOW_ZERO) -> Array:
    """Draw from wider laws, keep the points at or under the level, and walk them inward."""
    caught = []
    for spread in _SPREADS:
        points = field.fresh(field.afforded(_THROWN), spread)
        caught.append(points[:, np.flatnonzero(points[-2] <= level)[: field.afforded(_CAUGHT)]])
    points = np.ascontiguousarray(np.hstack(caught))
    for halves, count in (1, 6), (3, 12), (5, 12 + 6 * (field.size // 4)):
        if points.size:
            field.walk(points, _steps(halves, count), level)
    return points
