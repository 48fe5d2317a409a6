"""The law of an importance sample: normal components, placed where the part fails."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array

# As in _engine/margin.pxi. A block has this many slots, each of 8 points from one component.
SLOTS, SLOT_POINTS = 512, 8
BLOCK = SLOTS * SLOT_POINTS
# Each point is weighed against every component, which sets its cost.
MOST_COMPONENTS = 256
# With a narrower component, the weights would have no fourth moment, and so their standard error
# no standard error.
_LEAST_VARIANCE = 0.76
# Every component keeps some points, in case its share is underestimated.
_SPARE = 0.15


@dataclass(frozen=True, eq=False)
class Mixture:
    """`means` and `variances` are (component, coordinate). Weights come in the `unit` given."""

    means: Array
    variances: Array
    shares: Array
    unit: float

    def __post_init__(self) -> None:
        """Rounded, since a threaded matrix product's last bits must not move the points."""
        for name in ("means", "variances"):
            vars(self)[name] = np.round(getattr(self, name) * 4096) / 4096

    @cached_property
    def counts(self) -> Array:
        """Each component's slots. None goes without."""
        spare = SLOTS - len(self.shares)
        ends = np.round(np.cumsum(self.shares) * (spare / self.shares.sum()))
        return np.asarray(1 + np.diff(ends, prepend=0))

    @cached_property
    def slots(self) -> Array:
        return np.repeat(np.arange(len(self.shares), dtype=np.intc), self.counts.astype(np.intp))

    @cached_property
    def shapes(self) -> Array:
        """The means and spreads, and the slopes and bends of `log_ratios`."""
        precisions = 1 / self.variances
        return np.array(
            [self.means, self.variances**0.5, self.means * precisions, (1 - precisions) / 2]
        )

    @cached_property
    def levels(self) -> Array:
        at_zero = -(self.means * self.shapes[2] + np.log(self.variances)).sum(axis=1) / 2
        return np.asarray(at_zero + np.log(self.counts * (self.unit / SLOTS)))

    def log_ratios(self, points: Array) -> Array:
        """Of each component's share of the density to the standard normal's, times the unit."""
        return np.asarray(
            self.shapes[2] @ points + self.shapes[3] @ points**2 + self.levels[:, None]
        )

    def _parts(self, points: Array) -> tuple[Array, Array]:
        """Each component's part in the density at each point, and the log weights of the points."""
        ratios = self.log_ratios(points)
        greatest = ratios.max(axis=0)
        parts = np.exp(ratios - greatest)
        totals = parts.sum(axis=0)
        return parts / totals, -greatest - np.log(totals)

    def refitted(self, points: Array, weights: Array) -> "Mixture":
        """One step of expectation and maximisation, on weighted failures."""
        own = self._parts(points)[0] * (weights / weights.sum())
        masses = own.sum(axis=1)
        # Under a hundred thousandth of the failures, a region can do without a component.
        kept = masses > 1e-5
        means, variances = moments(points, own[kept], self.means[kept], self.variances[kept])
        fitted = Mixture(means, variances, masses[kept] + _SPARE / kept.sum(), self.unit)
        return fitted._reallocated(points, weights)

    def _reallocated(self, points: Array, weights: Array) -> "Mixture":
        """With the shares of least variance: a component that seldom hits its region needs more."""
        if len(self.shares) == 1:
            return self
        parts, log_weights = self._parts(points)
        squares = parts @ (weights * np.exp(log_weights - log_weights.max()))
        shares = np.sqrt(squares * self.counts)
        return replace(self, shares=shares / shares.sum() + _SPARE / len(shares))

    def weights(self, points: Array) -> Array:
        """That an importance sample would give these points."""
        return np.exp(self._parts(points)[1])


def moments(points: Array, weights: Array, means: Array, variances: Array) -> tuple[Array, Array]:
    """For each row of weights. They leave the given ones only as far as the points show that."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    noise = (weights**2).sum(axis=1, keepdims=True)
    found = weights @ points.T
    means = means + _beyond_noise(found - means, noise * variances)
    spread = weights @ (points**2).T - (2 * found - means) * means
    variances = variances * np.exp(_beyond_noise(np.log(spread.clip(0.5) / variances), 2 * noise))
    return means, variances.clip(_LEAST_VARIANCE, 25)


def _beyond_noise(change: Array, noise: Array) -> Array:
    """Among many coordinates, noise alone would ruin a component. So a change counts where it
    stands out alone, or as far as all the small ones do together (James and Stein's rule)."""
    squares = change**2 / noise
    is_large = squares > 4 + 2 * np.log(change.shape[1])
    count, total = (~is_large).sum(axis=1), np.where(is_large, 0, squares).sum(axis=1)
    share = np.maximum(1 - 1.3 * count / (total + 1e-300), 0)
    return np.asarray(change * np.where(is_large, 1, share[:, None]))
