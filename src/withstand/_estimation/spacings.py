"""Maximum product of spacings."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array, log_one_minus_exp
from .._errors import AccuracyError
from .._families.base import Distribution
from .._samples.sample import Sample
from .group import Group
from .surface import Surface


def maximise_spacings(group: Group, by_likelihood: Sequence[Distribution]) -> Array:
    """Positions and shapes, (2, sample), found from the maximum likelihood fit."""
    from scipy.optimize import minimize

    surface = Surface([group], by_likelihood, _log_spacings)
    found = minimize(
        lambda z: -surface.value(z),
        np.zeros(surface.size),
        jac=lambda z: -surface.gradient(z),
        method="BFGS",
        options={"gtol": 1e-7},
    )
    if not (np.abs(found.jac).max() < 1e-3 and found.fun < 1e99):
        raise AccuracyError(
            f"the product of spacings of {group.name} has no maximum that could be found"
        )
    return surface.coordinates(found.x[:, None])[:, :, 0]


def _log_spacings(distribution: Distribution, sample: Sample) -> float:
    """A gap between tied values counts as the density there (Cheng and Amin, 1983)."""
    x, ties = np.unique(sample._sorted[0], return_counts=True)
    log_cdf, log_sf = distribution._log_tails(x)
    lower = log_cdf[1:] < log_sf[:-1]
    larger = np.where(lower, log_cdf[1:], log_sf[:-1])
    drop = larger - np.where(lower, log_cdf[:-1], log_sf[1:])
    # Between close values a difference of tails has no digits, and the density has.
    gaps = np.diff(x)
    by_density = distribution._logpdf(x[:-1] + gaps / 2) + np.log(gaps)
    inner = np.where(drop > 1e-4, larger + log_one_minus_exp(drop), by_density)
    tied = ties > 1
    repeats = (ties[tied] - 1) @ distribution._logpdf(x[tied])
    return float(log_cdf[0] + inner.sum() + log_sf[-1] + repeats)
