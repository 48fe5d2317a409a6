"""Intervals of a posterior: with equal tails, or the shortest."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._runtime.backend import Backend
from .base import Bounds, Interval, Problem

# Where the shortest interval is looked for: shares of the chance that it leaves out.
_SHARES = np.linspace(0, 1, 41)
# Smoothing narrows towards the ends, where the least length of a skewed posterior lies.
_WIDTHS = 0.01 + 0.3 * _SHARES * (1 - _SHARES)
_NEAR = np.exp(-0.5 * ((_SHARES[:, None] - _SHARES) / _WIDTHS) ** 2)
_SMOOTHING = _NEAR / _NEAR.sum(axis=0)


@dataclass(frozen=True)
class Credible(Interval):
    name: str
    is_for_parameters = True
    usual_cost = 1

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        assert problem.fits.posterior is not None
        ends = _Ends(tuple(areas.tolist()), self.name == "hpd" and len(areas) > 1)
        label = "highest posterior density" if self.name == "hpd" else "credible, with equal tails"
        return Bounds(
            problem.fits.posterior.summary(problem.quantity, ends), label, is_credible=True
        )


@dataclass(frozen=True)
class _Ends:
    """The quantiles at these areas. The first two may give way to the shortest interval."""

    areas: tuple[float, ...]
    is_shortest: bool

    def __call__(self, backend: Backend, values: Array, weights: Array) -> Array:
        out = np.empty((len(values), len(self.areas)))
        arguments = values, weights, np.array(self.areas), _SMOOTHING if self.is_shortest else None
        backend.run(10 * values.size, len(out), backend.engine.credible_bounds, *arguments, out)
        return out.T
