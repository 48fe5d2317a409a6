"""Uniforms for resampling given data, spread evenly where that matters most.

A fit's error comes mostly from the mean and spread of a sample's failures, so those take the first
of Sobol's dimensions. Each resample still gets independent uniforms, but a quantile over the
resamples has several times less noise.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, running_sums
from .._data.designs import Design
from .._estimators.sobol import sobol_points
from .._formulas.functions import special
from .._model.model import Model
from .._runtime.stages import Key

# About 32 MB of uniforms. Larger samples have little noise to take out.
_MOST_NUMBERS, _MOST_DIMENSIONS = 2**22, 4000
# Numbers that are worked on at once.
_IN_CACHE = 2**14


def resamples_at_once(model: Model) -> int:
    return max(2**19 // model.draws, 64)


def even_uniforms(model: Model, key: Key, count: int, order: Sequence[int] = ()) -> Array | None:
    """(random number, resample), or None if too many. `count` is a power of two.

    The samples take Sobol's dimensions in this `order`, if one is given.
    """
    if model.draws * count > _MOST_NUMBERS or model.draws > _MOST_DIMENSIONS:
        return None
    return _of_designs(model.designs, key, count, tuple(order or range(len(model.designs))))


# Rival families of one sample ask for the same.
@lru_cache(maxsize=2)
def _of_designs(listed: tuple[Design, ...], key: Key, count: int, order: tuple[int, ...]) -> Array:
    designs = [listed[number] for number in order]
    points = shifted_sobol(key, sum(each._draws + 2 for each in designs), count)
    leading, rest = np.split(points, [2 * len(designs)])
    blocks = np.split(rest, np.cumsum([each._draws for each in designs])[:-1])
    for design, block, steering in zip(designs, blocks, leading.reshape(-1, 2, count), strict=True):
        lives = block[: design._units]
        _steer(lives, min(design._unbroken, len(lives)), *steering)
    return rest if len(blocks) == 1 else np.vstack([blocks[index] for index in np.argsort(order)])


def shifted_sobol(key: Key, dimensions: int, count: int) -> Array:
    shifts = np.random.default_rng(key).integers(2**52, size=(dimensions, 1))
    return (_sobol_bits(dimensions, count) ^ (shifts | 1)) * 2.0**-52


@lru_cache(maxsize=2)
def _sobol_bits(dimensions: int, count: int) -> NDArray[np.int64]:
    return (sobol_points(dimensions, count) * 2**52).astype(np.int64)


def _quantiles(inverse: Callable[..., Array], *parameters: float, at: Array) -> Array:
    """From a table, to about 1e-4, as each one would take a search."""
    scores = special().ndtri(at)
    grid = np.linspace(scores.min(), scores.max(), 200)
    table = np.log(inverse(*parameters, special().ndtr(grid)))
    return np.asarray(np.exp(np.interp(scores, grid, table)))


def _steer(lives: Array, seen: int, mean: Array, spread: Array) -> None:
    """Designs take exp(-gap) for each normalised gap between ordered exponentials."""
    units, functions = len(lives), special()
    if seen < 2:
        return
    if seen == units:
        hazards_of, first = _of_all, functions.ndtri(mean) / seen**0.5
        second = 2 * _quantiles(functions.gammaincinv, (seen - 1) / 2, at=spread)
    else:
        hazards_of, first = _of_the_first, _quantiles(functions.gammaincinv, seen, at=mean)
        second = _quantiles(functions.betaincinv, seen + 1, units - seen, at=spread)
    step = max(_IN_CACHE // units, 16)
    for part in (slice(start, start + step) for start in range(0, len(mean), step)):
        hazards = hazards_of(lives[:seen, part], first[part], second[part])
        hazards[1:] -= hazards[:-1]
        lives[: len(hazards), part] = np.exp(hazards * np.arange(-units, 0)[: len(hazards), None])


def _of_all(lives: Array, mean: Array, squares: Array, /) -> Array:
    """Ordered hazards whose normal scores have this mean, and this sum of squares about it."""
    scores = special().ndtri(lives)
    scores = np.sort(scores - scores.mean(axis=0), axis=0)
    scores *= np.sqrt(squares / (scores**2).sum(axis=0))
    return np.asarray(-np.log(special().ndtr(-scores - mean)))


def _of_the_first(lives: Array, depth: Array, end: Array, /) -> Array:
    """Below the next life, where F is `end`, the earlier ones' depths -log(F / end) are
    exponential, and have this sum."""
    depths = running_sums(-np.log(lives) / np.arange(len(lives), 0, -1)[:, None])[::-1]
    depths *= depth / depths.sum(axis=0)
    return np.asarray(-np.log1p(-end * np.vstack([np.exp(-depths), 1 + 0 * end])))
