"""The factor on the stresses at which a bound just meets a target."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._errors import AccuracyError, InputError
from .._intervals.base import Bounds
from .._intervals.counted import is_at_one_level
from .analysis import Analysis
from .questions import SystemQuestion


def load_factor(analysis: Analysis, target: float) -> float:
    """The greatest factor on the stresses at which the lower bound is still the target."""
    if analysis.procedure.is_counted:
        return _factor_to_the_level(analysis, target)
    search = partial(_load_factor, target=target)
    return analysis.searched(search, partial(failure_bound, analysis), 1 - target)


def failure_bound(analysis: Analysis, factor: float = 1.0) -> Bounds:
    asked = analysis.asking(question=_loaded(analysis, factor))
    return asked.bounds(np.array([analysis.procedure.level]))


def _loaded(analysis: Analysis, factor: float) -> SystemQuestion:
    question = analysis.procedure.question
    assert isinstance(question, SystemQuestion)
    return replace(question, failure=True, factor=factor)


def _factor_to_the_level(analysis: Analysis, target: float) -> float:
    """For trials at one level: the bound is constant up to that load, and unknown past it."""
    if not is_at_one_level(model := analysis.model):
        raise InputError('a load factor needs a family, and "nonparametric" has none')
    load = float(model.populations[1].member._support()[0])
    if 1 - failure_bound(analysis).values[0] < target or load <= 0:
        cause = "the stress is not positive" if load <= 0 else "that takes more trials or a shape"
        raise InputError(f"no greatest factor on the stress has a bound of {target!r}: {cause}")
    return (model.designs[0]._only_level or 0.0) / load


def _load_factor(analysis: Analysis, target: float) -> float:
    from scipy.optimize import brentq

    allowed, tried = math.log1p(-target) - math.log(target), dict[float, float]()
    are_exact: list[bool] = []

    def excess(log_factor: float) -> float:
        if log_factor not in tried:
            bounds = failure_bound(analysis, factor := math.exp(log_factor))
            # Between the levels of separated trials, the likelihood allows any probability.
            if np.isnan(bounds.values[0]) and not analysis.separated:
                raise AccuracyError(f"no bound could be found at a load factor of {factor:.4g}")
            bound = min(max(np.nan_to_num(bounds.values[0], nan=1), 1e-300), 1 - 1e-16)
            tried[log_factor] = math.log(bound) - math.log1p(-bound) - allowed
            are_exact.append(bounds.is_exact)
        return tried[log_factor]

    direction = -1 if excess(0.0) > 0 else 1
    near, far = 0.0, direction * _first_step(analysis, excess(0.0))
    while (excess(far) > 0) == (direction < 0):
        if abs(far) > 200:
            cause = "the data do not show the strength to be that sure"
            cause = cause if direction < 0 else "every factor exceeds it"
            raise InputError(f"no factor on the stress gives a lower bound of {target!r}: {cause}")
        near, far = far, 2.5 * far
    precision = 1e-12 if all(are_exact) else 1e-4 * abs(far)
    root = brentq(excess, near, far, xtol=precision)
    return math.exp(root - precision if excess(root) > 0 else root)


def _first_step(analysis: Analysis, excess: float) -> float:
    """A step in the log factor, from the slope of the estimated failure probability."""
    data, theta = analysis.data.under(analysis.model), analysis.fits.theta
    before, after = (_loaded(analysis, factor).failure_at(data, theta) for factor in (1.0, 1.001))
    if not 0 < before < after < 0.99:
        return 0.1
    return min(max(1.5 * abs(excess) * 0.001 / math.log(after / before), 1e-4), 1.0)
