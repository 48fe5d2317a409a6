"""The verb `sample_size`: how many specimens a test campaign needs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .._analysis.analysis import backend
from .._calling import explains_misuse
from .._checks import between
from .._errors import InputError
from .._families.base import Distribution
from .._intervals.budget import POOLED
from .._intervals.pivots import SHARING
from .._intervals.quantities import Probability
from .._intervals.rules import AUTO
from .._report.progress import activity
from .._runtime.streams import read_seed
from .._systems.layout import System
from .planning import Cell, plan_study
from .procedure import Procedure
from .study import Scenario, Study

# No test campaign is larger, and simulating one would be slow.
_LARGEST = 20_000
# Campaigns: a first few that settle most sizes, and then steps. Each is whole runs of pivots.
_AT_FIRST, _AT_ONCE = 7 * SHARING, 31 * SHARING


@dataclass(frozen=True, kw_only=True)
class SampleSize:
    """`assurance` is the share of simulated campaigns of this `size` whose bound met the target."""

    size: int
    assurance: float
    assurance_mcse: float
    campaigns: int
    reliability: float
    target: float
    level: float
    seed: int


@explains_misuse
def sample_size(
    *,
    strength: Any,
    stress: Any,
    upper: Any = None,
    system: System | None = None,
    target: float,
    level: float = 0.95,
    assurance: float = 0.8,
    parameters: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> SampleSize:
    """The least n a sample at which the lower bound reaches `target` in that share of campaigns.

    Each distribution is what you expect a population to be, and is sampled and fitted in its
    family. A number is known. So is what `parameters` calls "known", as in {"stress.mu": "known"}.

    >>> import withstand as ws
    >>> ws.sample_size(strength=ws.Normal(mu=500, sigma=20), stress=400, target=0.999, seed=1).size
    19
    """
    target, assurance = (
        between("target", target, 1e-6, 1 - 1e-15),
        between("assurance", assurance, 0.01, 0.99),
    )
    scenario = Scenario(strength=strength, stress=stress, upper=upper, system=system)
    study = Study(
        scenarios=[scenario], sizes=[10], parameters=parameters, level=level, seed=read_seed(seed)
    )
    study = replace(study, parameters=_all_estimated(scenario) | dict(study.parameters or {}))
    (cell,) = plan_study(study)
    if cell.true <= target:
        raise InputError(
            f"the reliability of these distributions is {cell.true:.9g}, so no test can show "
            f"{target!r}; lower the target or the load"
        )
    with activity() as tick:
        successes = cache(
            lambda n: _successes(plan_study(replace(study, sizes=[n]))[0], target, assurance, tick)
        )
        low = max(len(each.free) for each in cell.plan.sampling.fitting.populations) - 1
        # The smallest samples have the slowest searches, and are seldom the answer.
        high = 8 * (low + 1)
        while successes(high).mean() < assurance:
            if high == _LARGEST:
                raise InputError(
                    f"even {_LARGEST:,} a sample would not do: the reliability, {cell.true:.9g}, "
                    f"is too near the target {target!r}; lower the target or the load"
                )
            low, high = high, min(2 * high, _LARGEST)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if successes(middle).mean() >= assurance else (middle, high)
    share, count = float(successes(high).mean()), len(successes(high))
    error = math.sqrt(share * (1 - share) / count)
    assert study.seed is not None
    return SampleSize(
        size=high,
        assurance=share,
        assurance_mcse=error,
        campaigns=count,
        reliability=cell.true,
        target=target,
        level=study.level,
        seed=study.seed,
    )


def _all_estimated(scenario: Scenario) -> dict[str, str]:
    """As `estimate` would have it, where a study takes shapes as known."""
    return {
        name: "separate"
        for each in scenario._truths
        if isinstance(each, Distribution)
        for name in each._form.parameters[1:]
        if name not in each._naming.fixed
    }


def _successes(cell: Cell, target: float, assurance: float, tick: Callable[[], None]) -> np.ndarray:
    """Whether each campaign's bound meets the target. It stops early once the verdict is plain."""
    sampling, model = cell.plan.sampling, cell.plan.model
    is_quick = model.is_closed or model.is_a_known_pair or len(sampling.fitting.estimated) == 1
    is_quick &= AUTO.cost(sampling, Probability(model)) <= 1000 and sampling.values < 2000
    area, value = (cell.level, 1 - target) if model.failure else (1 - cell.level, target)
    found = np.zeros(0, bool)
    while len(found) < _AT_ONCE * (20 if is_quick else 2):
        procedure = Procedure(backend(), cell, len(found), _AT_ONCE if len(found) else _AT_FIRST)
        with np.errstate(all="ignore"):
            problem = replace(procedure.problem(()), tick=tick, budget=POOLED)
            meets = AUTO.is_beyond(problem, area, value) != model.failure
        found = np.append(found, meets & ~np.isnan(problem.estimate))
        if abs(found.mean() - assurance) > 4 * math.sqrt(assurance * (1 - assurance) / len(found)):
            break
    return found
