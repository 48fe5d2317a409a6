"""Tables from which the engine draws a family whose quantiles would each need a search."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Array

# From hazards to a column of values for each member.
Solve = Callable[[Array], Array]

# Log hazards. Fewer than one value in 1e10 of a complete sample lies outside them.
_FIRST, _LAST = -24.0, 4.125
_START_STEP, _PIECE_STEP, _COEFFICIENTS = 1 / 8, 1 / 16, 6
# Of a draw's log hazard. Estimates then move by far less than the 1e-9 that a seed fixes them to.
_TOLERANCE = 3e-12


class Table(NamedTuple):
    """Both go by the log of the hazard, from `first`."""

    starts: Array | None = None  # for Newton's method, on the axis
    first: float = _FIRST
    start_step: float = _START_STEP
    pieces: Array | None = None  # of the quantile function itself
    piece_step: float = _PIECE_STEP


def start_hazards() -> Array:
    return np.asarray(np.exp(np.arange(_FIRST, _LAST + _START_STEP / 2, _START_STEP))[:, None])


def quantile_pieces(solve: Solve) -> Array:
    """A polynomial for each step, highest power first, in the share of the step less a half.

    Each passes through Chebyshev's points, and is checked where such a one errs most: at its
    ends. One that is off is NaN, and its draws are solved for.
    """
    nodes = np.cos(np.pi * (np.arange(_COEFFICIENTS) + 0.5) / _COEFFICIENTS) / 2
    shares = np.append(nodes, [-0.5, 0.5])
    middles = np.arange(_FIRST + _PIECE_STEP / 2, _LAST, _PIECE_STEP)
    values = solve(np.exp(middles[:, None] + _PIECE_STEP * shares))
    with np.errstate(all="ignore"):
        level = values[:, :1]
        inverse = np.linalg.inv(np.vander(nodes))
        pieces = ((values - level)[:, None, :-2] * inverse).sum(axis=2)
        pieces[:, -1:] += level
        ends = (pieces[:, None] * np.vander(shares[-2:], _COEFFICIENTS)).sum(axis=2)
        allowed = _TOLERANCE * np.abs(pieces[:, -2:-1]) / _PIECE_STEP + 2e-15 * np.abs(level)
        is_sound = (np.abs(ends - values[:, -2:]) <= allowed).all(axis=1)
    # These two stand for all beyond them.
    is_sound[[0, -1]] = False
    return np.where(is_sound[:, None], pieces, np.nan)
