"""A system's probability as what an analysis is asked, and what follows from its bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._errors import AccuracyError, InputError
from .._families.base import Distribution
from .._intervals.base import Bounds, Interval
from .._intervals.quantities import Probability
from .._model.model import Fitting
from .._probability.batch import Event
from .._report.progress import activity
from .._systems.layout import Layout
from .analysis import Analysis, backend


@dataclass(frozen=True)
class SystemChance:
    """The system's failure probability, or if not `failure` its reliability."""

    layout: Layout
    failure: bool
    factor: float = 1.0

    def __call__(self, fitting: Fitting, members: Sequence[Distribution]) -> Probability:
        # A bound may lie as far below the estimate again as that lies below one.
        typical = np.nan_to_num(self.value(fitting, members), nan=0.0) ** 2
        return self.about(fitting, members, max(float(typical), 1e-300))

    def value(self, fitting: Fitting, members: Sequence[Distribution]) -> float:
        """By the quick rule."""
        probability = self.about(fitting, members, 1e-300)
        with np.errstate(all="ignore"):
            return float(probability.value(backend(), probability.model.coordinates)[0])

    def about(
        self, fitting: Fitting, members: Sequence[Distribution], typical: float
    ) -> Probability:
        model = Event(
            self.layout, tuple(members), fitting.keeps_one_transform, self.failure, typical
        )
        return Probability(model, self.factor)


def load_factor(
    analysis: Analysis, layout: Layout, interval: Interval, level: float, target: float
) -> float:
    """The greatest factor on the stresses at which the lower bound is still the target."""

    def bounds_at(factor: float) -> Bounds:
        chance = SystemChance(layout, True, factor)
        return analysis.bounds(chance, interval, level, np.array([level]))

    search = partial(_load_factor, layout=layout, interval=interval, level=level, target=target)
    return analysis.searched(search, bounds_at, 1 - target)


def _load_factor(
    analysis: Analysis, layout: Layout, interval: Interval, level: float, target: float
) -> float:
    from scipy.optimize import brentq

    allowed, tried = math.log1p(-target) - math.log(target), dict[float, float]()
    are_exact: list[bool] = []

    def excess(log_factor: float) -> float:
        if log_factor not in tried:
            chance = SystemChance(layout, True, math.exp(log_factor))
            found = analysis.bounds(chance, interval, level, np.array([level]), tick)
            # Between the levels of separated trials, the likelihood allows any probability.
            if np.isnan(found.values[0]) and not analysis.separated:
                raise AccuracyError(
                    f"no bound could be found at a load factor of {chance.factor:.4g}"
                )
            bound = min(max(np.nan_to_num(found.values[0], nan=1), 1e-300), 1 - 1e-16)
            tried[log_factor] = math.log(bound) - math.log1p(-bound) - allowed
            are_exact.append(found.is_exact)
        return tried[log_factor]

    with activity() as tick:
        way = -1 if excess(0.0) > 0 else 1
        near, far = 0.0, way * _first_step(analysis, layout, excess(0.0))
        while (excess(far) > 0) == (way < 0):
            if abs(far) > 200:
                cause = "the data do not show the strength to be that sure"
                raise InputError(
                    f"no factor on the stress gives a lower bound of {target!r}: "
                    + (cause if way < 0 else "every factor exceeds it")
                )
            near, far = far, 2.5 * far
        precision = 1e-12 if all(are_exact) else 1e-4 * abs(far)
        root = brentq(excess, near, far, xtol=precision)
    return math.exp(root - precision * (excess(root) > 0))


def _first_step(analysis: Analysis, layout: Layout, excess: float) -> float:
    """From how fast the estimate itself moves with the factor."""
    fitting, chance = Fitting(analysis.populations), SystemChance(layout, True)
    before, after = (
        replace(chance, factor=f).value(fitting, analysis.members) for f in (1.0, 1.001)
    )
    if not 0 < before < after < 0.99:
        return 0.1
    return min(max(1.5 * abs(excess) * 0.001 / math.log(after / before), 1e-4), 1.0)
