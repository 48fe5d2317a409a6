"""From failures to a mixture that gives none of them a heavy weight."""

import numpy as np

from .._arrays import Array
from .field import Field
from .mixture import MOST_COMPONENTS, Mixture, moments

# A failure is covered if its weight is under this many times the probability.
_HEAVY = 40.0
# Walkers share their ancestors, so about this many are worth one independent point.
_KIN = 6.0
_STEP = 1e-4


def first_mixture(field: Field, typical: Array, others: Array, chance: float) -> Mixture:
    """`typical` failures follow their own law. `others` may lie in regions of any probability."""
    points = np.hstack([typical, others])[:-2]
    own = typical[:-2] if typical.size else points
    own = own[:, :: int(_KIN)]
    start = np.zeros((1, field.size)), np.ones((1, field.size))
    whole = Mixture(*moments(own, np.ones((1, own.shape[1])), *start), np.ones(1), chance)
    return covering(field, whole, points)


def covering(field: Field, mixture: Mixture, points: Array) -> Mixture:
    """With a new component for each of these failures that would be too heavy, heaviest first."""
    ratios = np.logaddexp.reduce(mixture.log_ratios(points), axis=0)
    is_open, centres, wasted = ratios < -np.log(_HEAVY), list[Array](), 0
    while is_open.any() and len(mixture.shares) + len(centres) < MOST_COMPONENTS and wasted < 8:
        worst = int(np.argmin(np.where(is_open, ratios, np.inf)))
        centre = _centre(field, points[:, worst])
        gains = _log_ratios(centre, points, mixture.unit) - ratios
        if len(members := np.flatnonzero(gains > 0)[:: int(_KIN)]) > 2:
            start = centre[None], np.ones((1, field.size))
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
        np.vstack([mixture.variances, np.ones((len(centres), field.size))]),
        np.append(mixture.shares / mixture.shares.sum(), np.full(len(centres), 2 / len(centres))),
        mixture.unit,
    )


def _log_ratios(centre: Array, points: Array, unit: float) -> Array:
    return np.asarray(centre @ points + (np.log(unit) - centre @ centre / 2))


def _centre(field: Field, point: Array) -> Array:
    """The point without its parts along the edge of the region, which are only noise."""
    values = field.at(point[:, None] + _STEP * np.eye(field.size, field.size + 1, 1))
    slope = values[1:] - values[0]
    if np.isfinite(slope).all() and slope.any():
        slope /= np.abs(slope).max()
        centre = slope * (slope @ point) / (slope @ slope)
        # At a corner or a step, that misses the region.
        if field.size > 6 or field.at(1.1 * centre[:, None])[0] < 0:
            return np.asarray(centre)
    return point if field.size <= 6 else point * (point**2 > 2 + 2 * np.log(field.size))
