"""Intervals of a posterior: with equal tails, or the shortest."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .base import Bounds, Interval, Problem

# Where the shortest interval is looked for: shares of the chance that it leaves out.
_SHARES = np.linspace(0, 1, 41)
# Smoothing narrows towards the ends, where the least length of a skewed posterior lies.
_WIDTHS = 0.01 + 0.3 * _SHARES * (1 - _SHARES)
_NEAR = np.exp(-0.5 * ((_SHARES[:, None] - _SHARES) / _WIDTHS[:, None]) ** 2)


@dataclass(frozen=True)
class Credible(Interval):
    name: str
    is_for_parameters = True
    usual_cost = 1

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        values, chances = problem.shared.keep("posterior", lambda: _ordered(problem))
        bounds = np.full((len(areas), problem.columns), np.nan)
        for column, cdf in enumerate(zip(chances, values, strict=True)):
            if np.isnan(cdf[0][-1]):
                continue
            bounds[:, column] = np.interp(areas, *cdf)
            if self.name == "hpd" and len(areas) > 1:
                bounds[:2, column] = _shortest(*cdf, areas[1] - areas[0])
        label = "highest posterior density" if self.name == "hpd" else "credible, with equal tails"
        return Bounds(bounds, label, is_credible=True)


def _ordered(problem: Problem) -> tuple[Array, Array]:
    """The posterior's points in rising order, and the chance below each."""
    assert problem.fits.posterior is not None
    values, weights = problem.fits.posterior.of(problem.quantity)
    least = np.nanmin(values, axis=1, keepdims=True, initial=np.inf)
    values = np.where(weights == 0, least, values)
    order = np.argsort(values, axis=1)
    values, weights = (np.take_along_axis(each, order, axis=1) for each in (values, weights))
    return values, np.cumsum(weights + 0 * values, axis=1) - weights / 2


def _shortest(chances: Array, values: Array, level: float) -> Array:
    """The lengths are smoothed first, as the least of noisy ones would be too short."""
    starts = (1 - level) * _SHARES
    lengths = np.interp(starts + level, chances, values) - np.interp(starts, chances, values)
    smooth = (_NEAR * lengths).sum(axis=1) / _NEAR.sum(axis=1)
    best = int(np.argmin(smooth))
    start = starts[best]
    if 0 < best < len(starts) - 1:
        before, at, after = smooth[best - 1 : best + 2]
        if (curvature := before - 2 * at + after) > 0:
            start += starts[1] * ((before - after) / (2 * curvature))
    return np.asarray(np.interp([start, start + level], chances, values))
