"""Plotting positions P = (i - offset) / (n + 1 - 2 offset)."""

import numpy as np

from .._arrays import Array
from .._checks import choice

OFFSETS = {"mean_rank": 0.0, "benard": 0.3, "hazen": 0.5, "blom": 0.375}


def position_offset(name: object) -> float:
    return OFFSETS[choice("plotting positions", name, OFFSETS)]


def plotting_positions(n: int, offset: float) -> tuple[Array, Array]:
    """P and 1 - P, for the sample in rising order."""
    positions = (np.arange(1, n + 1) - offset) / (n + 1 - 2 * offset)
    return positions, positions[::-1]


def exponential_quantiles(n: int, offset: float, rising: bool) -> Array:
    """q, the value of rate * T(x) at each plotting position."""
    below, above = plotting_positions(n, offset)
    return np.asarray(np.log1p(below / above if rising else above / below))
