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
# With a narrower component, the weights would have no fourth moment, so the estimate of their
# standard error would be unreliable.
_LEAST_VARIANCE = 0.76
# Every component keeps some points, in case its share is underestimated.
_SPARE = 0.15


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of normal laws. `means` and `variances` have the shape (component, coordinate).

    Importance weights are divided by `unit`, a rough failure probability, to keep them near one.
    """

    means: Array
    variances: Array
    shares: Array
    unit: float

    def __post_init__(self) -> None:
        # Round, so that the last bits of a threaded matrix product cannot change the points drawn.
        for name in ("means", "variances"):
            vars(self)[name] = np.round(getattr(self, name) * 4096) / 4096

    @cached_property
    def counts(self) -> Array:
        """The number of slots that each component gets in a block: at least one."""
        spare = SLOTS - len(self.shares)
        ends = np.round(np.cumsum(self.shares) * (spare / self.shares.sum()))
        return np.asarray(1 + np.diff(ends, prepend=0))

    @cached_property
    def slots(self) -> Array:
        return np.repeat(np.arange(len(self.shares), dtype=np.intc), self.counts.astype(np.intp))

    @cached_property
    def shapes(self) -> Array:
        """Means, standard deviations, and the linear and square coefficients of `log_ratios`."""
        precisions = 1 / self.variances
        return np.array(
            [self.means, self.variances**0.5, self.means * precisions, (1 - precisions) / 2]
        )

    @cached_property
    def levels(self) -> Array:
        """The constant terms of `log_ratios`."""
        at_zero = -(self.means * self.shapes[2] + np.log(self.variances)).sum(axis=1) / 2
        return np.asarray(at_zero + np.log(self.counts * (self.unit / SLOTS)))

    def log_ratios(self, points: Array) -> Array:
        """log(unit * share * density / standard normal density), as (component, point)."""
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
        """The mixture after one step of the EM algorithm on weighted failures."""
        by_component = self._parts(points)[0] * (weights / weights.sum())
        masses = by_component.sum(axis=1)
        # Under a hundred thousandth of the failures, a region can do without a component.
        kept = masses > 1e-5
        means, variances = moments(
            points, by_component[kept], self.means[kept], self.variances[kept]
        )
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
        """The importance weights of these points."""
        return np.exp(self._parts(points)[1])


def moments(points: Array, weights: Array, means: Array, variances: Array) -> tuple[Array, Array]:
    """The points' means and variances for each row of weights, shrunk towards the given ones."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    noise = (weights**2).sum(axis=1, keepdims=True)
    sample_means = weights @ points.T
    means = means + _beyond_noise(sample_means - means, noise * variances)
    spread = weights @ (points**2).T - (2 * sample_means - means) * means
    variances = variances * np.exp(_beyond_noise(np.log(spread.clip(0.5) / variances), 2 * noise))
    return means, variances.clip(_LEAST_VARIANCE, 25)


def _beyond_noise(change: Array, noise: Array) -> Array:
    """The changes, shrunk towards zero where their variance `noise` could explain them.

    Among many coordinates, noise alone would ruin a component. So a large change is kept whole,
    and the small ones are shrunk together by James and Stein's rule.
    """
    squares = change**2 / noise
    is_large = squares > 4 + 2 * np.log(change.shape[1])
    count, total = (~is_large).sum(axis=1), np.where(is_large, 0, squares).sum(axis=1)
    share = np.maximum(1 - 1.3 * count / (total + 1e-300), 0)
    return np.asarray(change * np.where(is_large, 1, share[:, None]))
