"""Each input as a function of its normal score."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._families.base import Distribution
from .._formulas.functions import special

# In the order of the engine's enum.
STRAIGHT, EXPONENTIAL, TABULATED = range(3)
# A table reaches a tail of 8e-45. At a score of 6, its cubics move a probability by under 1e-4 of
# itself, even where the input grows as fast as 1 / tail.
_REACH, _NODES_A_UNIT = 14, 64
_SCORES = np.arange(-_REACH * _NODES_A_UNIT, _REACH * _NODES_A_UNIT + 1) / _NODES_A_UNIT


class Transforms(NamedTuple):
    """The maps from normal scores to inputs.

    With t = shift + scale * score, an input is t, exp(t) or its table at index t, by its kind.
    """

    kinds: list[int]
    shifts: list[float]
    scales: list[float]
    tables: Array

    def of(self, places: list[int]) -> "Transforms":
        return Transforms(
            [self.kinds[place] for place in places],
            [self.shifts[place] for place in places],
            [self.scales[place] for place in places],
            self.tables[places],
        )

    def values(self, scores: Array) -> Array:
        x = np.array(self.shifts)[:, None] + np.array(self.scales)[:, None] * scores
        kinds = np.array(self.kinds)
        x[kinds == EXPONENTIAL] = np.exp(x[kinds == EXPONENTIAL])
        x[kinds == TABULATED] = _from_tables(self.tables[kinds == TABULATED], x[kinds == TABULATED])
        return np.asarray(x)


def transforms_of(names: Sequence[str], laws: Sequence[Distribution]) -> Transforms:
    is_tabulated = not all(law._facts.gaussian for law in laws)
    transforms = Transforms([], [], [], np.zeros((len(laws), len(_SCORES) if is_tabulated else 1)))
    for name, law, table in zip(names, laws, transforms.tables, strict=True):
        if law._facts.gaussian:
            mean, log_sigma = law._coordinates()
            kind = STRAIGHT if law._facts.gaussian == "normal" else EXPONENTIAL
            shift, scale = float(mean), float(np.exp(log_sigma))
        else:
            table[:] = _table(name, law)
            kind, shift, scale = TABULATED, _REACH * _NODES_A_UNIT, _NODES_A_UNIT
        transforms.kinds.append(kind)
        transforms.shifts.append(shift)
        transforms.scales.append(scale)
    return transforms


@lru_cache(maxsize=1)
def _tails() -> tuple[Array, Array]:
    return special().ndtr(_SCORES), special().ndtr(-_SCORES)


# The fits that a bound explores differ in few of their inputs. A table takes 14 kB.
@lru_cache(maxsize=256)
def _table(name: str, law: Distribution) -> Array:
    with np.errstate(all="ignore"):
        x = np.asarray(law._quantile(*_tails()), float)
    known = np.flatnonzero(np.abs(x) < 1e300)
    # Beyond a tail of 1e-15, a quantile that cannot be computed takes the last good value.
    if np.isnan(x[np.abs(_SCORES) < 8]).any() or not len(known):
        raise InputError(f"the quantiles of {name}, {law!r}, could not be computed")
    return np.asarray(np.interp(_SCORES, _SCORES[known], x[known]))


def _from_tables(tables: Array, place: Array) -> Array:
    """Cubic interpolation at fractional indices, with a table for each row."""
    place = np.clip(place, 1, tables.shape[1] - 3)
    t, node = place % 1, place.astype(np.intp) + tables.shape[1] * np.arange(len(tables))[:, None]
    b = tables.take(node)
    a, c, d = (tables.take(node + step) - b for step in (-1, 1, 2))
    return np.asarray(b + t * (c + (t - 1) * ((a + c) / 2 + (t + 1) * (d - 3 * c - a) / 6)))
