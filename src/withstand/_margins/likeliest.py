"""The design point: the failure that is nearest to the origin of standard normal space."""

import numpy as np

from .._arrays import Array
from .field import Field
from .modes import modes_of

# The modes that are searched. Each costs tens of milliseconds, and a margin may have a hundred.
_MOST_MODES = 8
# The starts in each mode, which may have several regions, and the step of central differences.
_STARTS, _STEP = 4, 1e-5


def likeliest_failure(field: Field, failures: Array) -> Array:
    """The design point, sought in the modes that hold most of the weight of these failures."""
    points, modes = failures[:-2], modes_of(field)
    are_in = np.array([mode.at(points) < 0 for mode in modes])
    candidates = [points[:, np.argmin((points**2).sum(axis=0))]]
    for number in np.argsort(-(are_in @ failures[-1]), kind="stable")[:_MOST_MODES]:
        mode, in_mode = modes[number], points[:, are_in[number]]
        if in_mode.size:
            candidates.append(_likeliest_in(mode.field, mode.projected(in_mode)) @ mode.axes)
    return min(candidates, key=_squared_length)


def _squared_length(point: Array) -> float:
    return float(point @ point)


def _likeliest_in(field: Field, points: Array) -> Array:
    """One mode's design point, from the nearest of these failures in several directions.

    The search never leaves the failure region, so a kink or a step can only cost it digits.
    """
    candidates = []
    for _ in range(_STARTS):
        if not points.size:
            break
        start = points[:, np.argmin((points**2).sum(axis=0))]
        candidates.append(_polished(field, _pruned(field, _closed_in(field, start))))
        points = points[:, candidates[-1] @ points < 0.7 * candidates[-1] @ candidates[-1]]
    return min(candidates, key=_squared_length)


def _on_the_edge(field: Field, point: Array) -> Array:
    """The first failure on the line from the origin to this point, to about seven digits."""
    low, high = 0.0, 1.0
    for _ in range(4):
        shares = np.linspace(low, high, 65)
        first = int(np.argmax(field.at(point[:, None] * shares) < 0))
        low, high = shares[max(first - 1, 0)], shares[first]
    return np.asarray(point * high)


def _closed_in(field: Field, point: Array) -> Array:
    """Move to the nearest failure in ever smaller random clouds. This needs no gradient."""
    point = _on_the_edge(field, point)
    for radius in 0.5 * 0.85 ** np.arange(50):
        cloud = point[:, None] + field.fresh(256, radius / field.size**0.5)[:-2]
        cloud = cloud[:, field.at(cloud) < 0]
        nearest = cloud[:, np.argsort((cloud**2).sum(axis=0))[:1]]
        point = min([point, *nearest.T], key=_squared_length)
    return _on_the_edge(field, point)


def _pruned(field: Field, point: Array) -> Array:
    """Zero each coordinate that the failure does not need. At a corner no gradient shows these."""
    for axis in np.eye(len(point)):
        trial = point * (1 - axis)
        if field.at(trial[:, None])[0] < 0:
            point = trial
    return point


def _polished(field: Field, point: Array) -> Array:
    """Refine the point by SciPy's constrained search, if that ends on a nearer failure."""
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
    return min(point, _on_the_edge(field, other), key=_squared_length)
