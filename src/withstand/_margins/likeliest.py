"""The design point: the failure that is nearest to the origin of standard normal space."""

import numpy as np

from .._arrays import Array
from .field import Field
from .modes import modes_of

# Each costs some tens of milliseconds, and a margin may have a hundred.
_MOST_MODES = 8
# Each region needs a start. The step is the best for central differences in standard units.
_STARTS, _STEP = 4, 1e-5


def likeliest_failure(field: Field, failures: Array) -> Array:
    """Among the modes that have most of these failures, whose weights are in the last row."""
    points, modes = failures[:-2], modes_of(field)
    are_in = np.array([each.at(points) < 0 for each in modes])
    found = [points[:, np.argmin((points**2).sum(axis=0))]]
    for number in np.argsort(-(are_in @ failures[-1]), kind="stable")[:_MOST_MODES]:
        mode, own = modes[number], points[:, are_in[number]]
        if own.size:
            found.append(_likeliest_in(mode.field, mode.projected(own)) @ mode.axes)
    return min(found, key=lambda each: each @ each)


def _likeliest_in(field: Field, points: Array) -> Array:
    """From the nearest of these, in directions of their own. It never leaves the failure region,
    so a kink or a step can only cost it digits."""
    found = []
    for _ in range(_STARTS):
        if not points.size:
            break
        start = points[:, np.argmin((points**2).sum(axis=0))]
        found.append(_polished(field, _pruned(field, _closed_in(field, start))))
        points = points[:, found[-1] @ points < 0.7 * found[-1] @ found[-1]]
    return min(found, key=lambda each: each @ each)


def _on_the_edge(field: Field, point: Array) -> Array:
    """The nearest failure on the way to this one, to about seven digits."""
    low, high = 0.0, 1.0
    for _ in range(4):
        shares = np.linspace(low, high, 65)
        first = int(np.argmax(field.at(point[:, None] * shares) < 0))
        low, high = shares[max(first - 1, 0)], shares[first]
    return np.asarray(point * high)


def _closed_in(field: Field, point: Array) -> Array:
    """By the nearest failure in an ever smaller cloud, which needs no slope."""
    point = _on_the_edge(field, point)
    for radius in 0.5 * 0.85 ** np.arange(50):
        cloud = point[:, None] + field.fresh(256, radius / field.size**0.5)[:-2]
        cloud = cloud[:, field.at(cloud) < 0]
        nearest = cloud[:, np.argsort((cloud**2).sum(axis=0))[:1]]
        point = min([point, *nearest.T], key=lambda each: each @ each)
    return _on_the_edge(field, point)


def _pruned(field: Field, point: Array) -> Array:
    """With zero for each coordinate that it fails without, which no slope shows at a corner."""
    for axis in np.eye(len(point)):
        trial = point * (1 - axis)
        if field.at(trial[:, None])[0] < 0:
            point = trial
    return point


def _polished(field: Field, point: Array) -> Array:
    """By SciPy's constrained search, which is kept only if it ends on a nearer failure."""
    from scipy.optimize import minimize

    def slope(at: Array) -> Array:
        ahead, behind = (field.at(at[:, None] + way * np.eye(len(at))) for way in (_STEP, -_STEP))
        return np.asarray((ahead - behind) / (2 * _STEP))

    if not 0 < (size := np.linalg.norm(slope(point))) < np.inf:
        return point
    edge = {"type": "ineq", "fun": lambda at: -field.at(at[:, None]) / size}
    edge["jac"] = lambda at: -slope(at) / size
    search = {"jac": lambda at: at, "constraints": edge, "method": "SLSQP", "tol": 1e-12}
    other = 1.0001 * minimize(lambda at: at @ at / 2, point, **search).x
    if not (np.isfinite(other).all() and field.at(other[:, None])[0] < 0):
        return point
    return min(point, _on_the_edge(field, other), key=lambda each: each @ each)
