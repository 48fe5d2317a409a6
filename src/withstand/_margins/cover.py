"""Building a mixture for importance sampling, under which no known failure has a large weight."""

import numpy as np

from .._arrays import Array
from .explore import Descent
from .field import Field
from .mixture import MOST_COMPONENTS, Mixture, moments
from .modes import Mode

# A failure is covered if its weight is under this many times the probability.
_HEAVY = 40.0
# Subset simulation copies its points, so about this many are worth one independent point.
_KIN = 6.0
# The step of finite differences, in standard normal units.
_STEP = 1e-4


def typical_failures(descents: list[Descent], size: int) -> Array:
    """Nearly independent failures from each descent. The last row has weights that add to one."""
    total, groups = sum(descent.chance for descent in descents), [np.empty((size + 2, 0))]
    for descent in descents:
        points = descent.points[:, :: int(_KIN)].copy()
        points[-1] = descent.chance / total / points.shape[1]
        groups.append(points)
    return np.hstack(groups)


def first_mixture(
    modes: list[Mode], descents: list[Descent], others: Array, chance: float
) -> Mixture:
    """A mixture with a component for each descent, extended to cover the `others` failures too."""
    points = np.hstack([*(descent.points for descent in descents), others])[:-2]
    groups = [descent.points[:-2, :: int(_KIN)] for descent in descents] or [
        points[:, :: int(_KIN)]
    ]
    start = np.zeros((1, len(points))), np.ones((1, len(points)))
    fits = [moments(group, np.ones((1, group.shape[1])), *start) for group in groups]
    means, variances = map(np.vstack, zip(*fits, strict=True))
    shares = np.array([descent.chance for descent in descents] or [chance]) / chance
    return covering(modes, Mixture(means, variances, shares, chance), points)


def covering(modes: list[Mode], mixture: Mixture, points: Array) -> Mixture:
    """The mixture, with new components for failures whose weights are too large, worst first."""
    ratios = np.logaddexp.reduce(mixture.log_ratios(points), axis=0)
    is_open, centres, wasted = ratios < -np.log(_HEAVY), list[Array](), 0
    while is_open.any() and len(mixture.shares) + len(centres) < MOST_COMPONENTS and wasted < 8:
        worst = int(np.argmin(np.where(is_open, ratios, np.inf)))
        centre = _centre_in_its_mode(modes, points[:, worst])
        gains = _log_ratios(centre, points, mixture.unit) - ratios
        if len(members := np.flatnonzero(gains > 0)[:: int(_KIN)]) > 2:
            start = centre[None], np.ones((1, len(points)))
            centre = moments(points[:, members], np.ones((1, len(members))), *start)[0][0]
        gains = _log_ratios(centre, points, mixture.unit) - ratios
        is_open[worst] = False
        if gains[worst] < 1:
            # Its region is thin, or its coordinates are just unusual. No component would help.
            wasted += 1
            continue
        centres.append(centre)
        ratios = ratios + np.logaddexp(0, gains)
        is_open &= (ratios < -np.log(_HEAVY)) & (gains < gains[worst] - 3)
    if not centres:
        return mixture
    return Mixture(
        np.vstack([mixture.means, *centres]),
        np.vstack([mixture.variances, np.ones((len(centres), len(points)))]),
        np.append(mixture.shares / mixture.shares.sum(), np.full(len(centres), 2 / len(centres))),
        mixture.unit,
    )


def _log_ratios(centre: Array, points: Array, unit: float) -> Array:
    return np.asarray(centre @ points + (np.log(unit) - centre @ centre / 2))


def _centre_in_its_mode(modes: list[Mode], point: Array) -> Array:
    mode = next((each for each in modes[:-1] if each.at(point[:, None])[0] < 0), modes[-1])
    return np.asarray(_centre(mode.field, mode.projected(point)) @ mode.axes)


def _centre(field: Field, point: Array) -> Array:
    """The point projected onto the margin's gradient. Its other components are only noise."""
    values = field.at(point[:, None] + _STEP * np.eye(field.size, field.size + 1, 1))
    slope = values[1:] - values[0]
    if np.isfinite(slope).all() and slope.any():
        slope /= np.abs(slope).max()
        centre = slope * (slope @ point) / (slope @ slope)
        # At a corner or a step, the projection can fall outside the failure region.
        if field.size > 6 or field.at(1.1 * centre[:, None])[0] < 0:
            return np.asarray(centre)
    return point if field.size <= 6 else point * (point**2 > 2 + 2 * np.log(field.size))
