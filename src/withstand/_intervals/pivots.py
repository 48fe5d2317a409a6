"""Pivots: how far fits fall from the truth, in a form that does not depend on the truth.

A pivot is the (shift, steepness) that moves the true member of a family onto the fitted one.
Arrays of them are shaped (2, population, draw).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Array
from .._backends.fused import Backend, Key, Sampling
from .._families.base import Distribution
from .._families.location_scale import Gamma
from .._families.powers import PowerFamily, ShapedFamily
from .._methods.methods import METHODS_ON_X, Method

# A larger sample is simulated at this size and its pivots rescaled. What that leaves wrong is of
# the order of 1 / 2000 of a standard error.
LARGEST_SIMULATED = 2000


def has_own_interval(method: Method) -> bool:
    """Shrinkage leans on a prior and users' estimators are unknown, so neither has a pivot."""
    return isinstance(method, str) and method != "mps"


def pivots_are_exact(sampling: Sampling) -> bool:
    """Whether the pivots' distribution is the same for all true parameters."""
    if all(isinstance(each, PowerFamily) for each in sampling.distributions):
        return True
    return sampling.shapes == "known" and sampling.methods[0] not in METHODS_ON_X


def simulated_share(sampling: Sampling) -> Array:
    """The part of each sample's size that is simulated."""
    share = np.minimum(LARGEST_SIMULATED / np.array(sampling.observed), 1)
    return np.full(len(share), share.max()) if sampling.shapes == "common" else share


def simulated_pivots(backend: Backend, sampling: Sampling, draws: int) -> Array:
    """Pivots of the sampling's one method, with its distributions as the truth."""
    sizes, observed = np.array(sampling.sizes), np.array(sampling.observed)
    share = simulated_share(sampling)
    smaller = replace(
        sampling,
        sizes=tuple(np.rint(sizes * share).astype(int).tolist()),
        observed=tuple(np.rint(observed * share).astype(int).tolist()),
    )
    positions, shapes = backend.fits(smaller, 0, draws)[:, 0]
    pivots = np.empty((2, len(sizes), draws))
    with np.errstate(all="ignore"):
        for p, truth in enumerate(sampling.distributions):
            position, shape = truth._coordinates()
            steepness = shapes[p] / shape
            if isinstance(truth, ShapedFamily):
                position = truth._moved(position, shape, 0.0, steepness)[0]
            pivots[:, p] = positions[p] - position, steepness
            if share[p] < 1:
                pivots[:, p] = (
                    _rescaled(pivots[0, p], share[p]),
                    1 + _rescaled(steepness - 1, share[p]),
                )
    return pivots


def _rescaled(error: Array, share: float) -> Array:
    """Bias falls as 1 / n, and spread as its square root."""
    bias = np.nanmean(error)
    return np.asarray(bias * share + (error - bias) * np.sqrt(share))


def classical_pivots(
    families: Sequence[Distribution],
    sizes: Sequence[int],
    shape_is_known: bool,
    key: Key,
    draws: int,
) -> Array:
    """Pivots of maximum likelihood on complete samples that share a shape, from their known laws.

    For normal and lognormal samples, and for gamma samples of known shape.
    """
    generator, total = np.random.default_rng(key), sum(sizes)
    steepness = np.ones(draws)
    if not shape_is_known:
        steepness = np.sqrt(total / generator.chisquare(total - len(sizes), draws))
    shifts = []
    for family, n in zip(families, sizes, strict=True):
        if isinstance(family, Gamma):
            # Gamma(a) = Gamma(a + 1) U^(1/a), whose logarithm cannot underflow.
            a = n * family.shape
            log_ratio = np.log(generator.gamma(a + 1, size=draws) / a)
            log_ratio -= generator.exponential(size=draws) / a
            shifts.append(-np.sqrt(family.shape) * log_ratio)
        else:
            shifts.append(steepness * generator.normal(size=draws) / np.sqrt(n))
    return np.array([shifts, [steepness] * len(sizes)])
