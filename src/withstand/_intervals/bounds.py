"""From fits and pivots to confidence bounds.

Bounds are an array of three rows, (low, high, one-sided), with a column for each set of fits.
They are in the model's own terms: if it is evaluated as a failure probability, the one-sided
bound is an upper one.
"""

import math

import numpy as np

from .._arrays import Array
from .._backends.fused import Backend
from .._checks import between
from .._families.transform import TransformFamily
from .._probability.batch import Model

# With a greater share of simulated fits failing, those left no longer describe the estimator.
_MOST_FAILED = 0.01


def read_level(level: object) -> float:
    return between("level", level, 0.5, 0.9999)


def draws_for(level: float, at_least: int) -> int:
    """One less than a round number, so that the usual levels fall on an order statistic."""
    return int(max(at_least, 10 ** math.ceil(math.log10(10 / (1 - level)) - 1e-9))) - 1


def tail_areas(level: float, failure: bool) -> Array:
    return np.array([(1 - level) / 2, (1 + level) / 2, level if failure else 1 - level])


def has_exact_interval(model: Model, method: object, censored: bool) -> bool:
    """R is then a monotone function of a ratio of two gamma variables."""
    first = model.distributions[0]
    return (
        model.layout.is_single
        and not model.layout.upper
        and model.shapes == "known"
        and model.is_closed
        and method == "ml"
        and isinstance(first, TransformFamily)
        and (first.rising or not censored)
    )


def exact_bounds(model: Model, log_rates: Array, observed: tuple[int, ...], level: float) -> Array:
    from scipy.special import expit, fdtri

    first = model.distributions[0]
    assert isinstance(first, TransformFamily)
    # The model's value is rate[up] / (rate[up] + rate[down]).
    up = int(first.rising != model.failure)
    down = 1 - up
    ratio = fdtri(2 * observed[up], 2 * observed[down], tail_areas(level, model.failure))
    return np.asarray(expit(log_rates[up] - log_rates[down] + np.log(ratio)[:, None]))


def simulated_bounds(
    backend: Backend, model: Model, fits: Array, pivots: Array, kind: str, level: float
) -> Array:
    """`fits` is (2, population, set). `kind` is "pivotal" or "bootstrap"."""
    shift, steepness = pivots
    if kind != "bootstrap":
        # Undo each pivot: the truth that this error would have carried to the fit.
        shift, steepness = -shift / steepness, 1 / steepness
    values = _moved_values(backend, model, fits, shift, steepness)
    return _quantiles(values, tail_areas(level, model.failure))


def _moved_values(
    backend: Backend, model: Model, fits: Array, shift: Array, steepness: Array
) -> Array:
    """The model's value with each set of fits (a row) moved by each draw (a column)."""
    _, populations, sets = fits.shape
    moved = np.empty((2, populations, sets, shift.shape[1]))
    with np.errstate(all="ignore"):
        for p, family in enumerate(model.distributions):
            position, shape = fits[:, p, :, None]
            moved[0, p], moved[1, p] = family._moved(position, shape, shift[p], steepness[p])
    return backend.evaluate(model, *moved.reshape(2, populations, -1)).reshape(sets, -1)


def _quantiles(values: Array, areas: Array) -> Array:
    """The order statistics at (count + 1) * area, of the values in each row that are numbers."""
    ordered, count = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1)
    rank = np.clip((count + 1) * areas[:, None] - 1, 0, np.maximum(count - 1, 0))
    rows = np.arange(len(values))
    below, above = (ordered[rows, step(rank).astype(int)] for step in (np.floor, np.ceil))
    usable = count >= (1 - _MOST_FAILED) * values.shape[1]
    return np.where(usable, below + (rank - np.floor(rank)) * (above - below), np.nan)
