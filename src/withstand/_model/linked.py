"""A quantity as a function of theta or of a search's parameters, in a form that the engine runs."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._arrays import Array, Indices
from .._formulas.program import Formulas
from .._formulas.trace import node_of
from .._runtime.backend import Backend
from .._runtime.stages import IN_LOGS, Axes, LinkedQuantity
from .model import Model
from .objective import SearchLink, traced
from .quantities import Quantity

# In standard errors. A central difference errs by about its square.
_CENTRAL_STEP = 1e-4

_formulas = lru_cache(maxsize=32)(Formulas)


def linked(
    backend: Backend, model: Model, quantity: Quantity, links: Sequence[SearchLink], edges: Array
) -> LinkedQuantity:
    """`links` and `edges` are those of an Objective."""
    # A little past where a bound may lie, so that a search can step over that.
    reach = low, high = 1.03 * quantity.reach[0], 1.3 * quantity.reach[1]

    def at(points: Array, which: Indices) -> Array:
        parts = zip(links, points, edges, strict=True)
        theta = np.array([link.coordinate(row, edge[which]) for link, row, edge in parts])
        eta = quantity.link(quantity.value(backend, model.coordinates(theta)))
        return np.where((eta > low) & (eta < high), eta, np.nan)

    free = tuple(f"#free {place}" for place in range(len(links)))
    mapped = model.mapped([link.traced(name) for link, name in zip(links, free, strict=True)])
    outputs, of, link_kind = quantity.traced([[traced(node_of(x)) for x in r] for r in mapped])
    ends = [place for place, link in enumerate(links) if link.side]
    names = tuple(f"#edge {free[place]}" for place in ends)
    mapping = _formulas(tuple(map(node_of, outputs)), (), names, free)
    return LinkedQuantity(at, mapping, edges[ends], of, link_kind, reach, model.owners)


@lru_cache(maxsize=8)
def _of_theta(backend: Backend, model: Model, quantity: Quantity) -> LinkedQuantity:
    size = len(model.labels)
    return linked(backend, model, quantity, [SearchLink(IN_LOGS)] * size, np.zeros((size, 1)))


def at_fits(backend: Backend, model: Model, quantity: Quantity, theta: Array, axes: Axes) -> Array:
    """Rows of its value and, if there are axes, of its standard error by the delta method."""
    of_theta = _of_theta(backend, model, quantity)
    if (rows := backend.at_fits(of_theta, theta, axes)) is not None:
        if of_theta.of is None:
            # A parameter is traced on its link scale.
            rows[0] = quantity.inverse_link(rows[0])
            rows[1:] *= quantity.slope(rows[0])
        return rows
    points = beside(model, theta, axes, (_CENTRAL_STEP, -_CENTRAL_STEP) if axes else ())
    values = quantity.value(backend, model.coordinates(points.reshape(len(theta), -1)))
    value, *others = values.reshape(points.shape[1:])
    if not axes:
        return np.array([value])
    ahead, behind = np.split(np.array(others), 2)
    return np.array([value, length((ahead - behind) / (2 * _CENTRAL_STEP))])


def beside(model: Model, theta: Array, axes: Axes, steps: Sequence[float]) -> Array:
    """(parameter, point, column): each fit, and then the fit moved along each axis by each step."""
    points = np.repeat(theta[:, None], 1 + len(steps) * len(theta), axis=1)
    for number, step in enumerate(steps):
        moved = points[:, 1 + number * len(theta) :]
        for span, block in zip(model.spans, axes, strict=True):
            moved[span, span] += step * block
    return points


def length(slopes: Array) -> Array:
    """Along the first axis. Squares of tiny probabilities would underflow."""
    return np.asarray(np.hypot.reduce(slopes, axis=0, initial=0))
