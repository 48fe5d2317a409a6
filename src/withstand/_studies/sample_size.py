"""The verb `sample_size`: how many specimens a test campaign needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Flags
from .._calling import explains_misuse
from .._checks import between
from .._errors import InputError
from .._estimators.optimised import ML
from .._families.base import Distribution
from .._intervals.base import Case
from .._intervals.budget import POOLED
from .._intervals.pivots import SHARING
from .._intervals.rules import AUTO
from .._runtime.backend import default_backend
from .._runtime.streams import read_seed
from .._systems.layout import System
from .cell import Cell
from .planning import plan_study
from .study import Scenario, Study

if TYPE_CHECKING:
    from .._analysis.arguments import KnownRole

# No test campaign is larger, and simulating one would be slow.
_LARGEST = 20_000
# Campaigns simulated at first, which settle most sizes, and in each later step.
# Runs of SHARING campaigns share their pivots, so both are multiples of it.
_AT_FIRST, _AT_ONCE = 7 * SHARING, 31 * SHARING


@dataclass(frozen=True, kw_only=True)
class SampleSize:
    """What `sample_size` returns.

    Attributes
    ----------
    size : int
        How many specimens each sample needs.
    assurance, assurance_mcse : float
        The share of campaigns of this size whose bound met the target, and its standard error.
    campaigns : int
        How many were simulated at this size.
    reliability : float
        The true reliability of the distributions that you gave.
    target, level : float
        As given.
    seed : int
        The seed of the draws.
    """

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
    strength: "KnownRole",
    stress: "KnownRole",
    upper: "KnownRole | None" = None,
    system: System | None = None,
    target: float,
    level: float = 0.95,
    assurance: float = 0.8,
    parameters: Mapping[str, str] | None = None,
    seed: int | None = None,
) -> SampleSize:
    """Find how many specimens a test needs, by simulating whole campaigns.

    It supposes that you will name the true families when you estimate.

    Parameters
    ----------
    strength, stress, upper, system
        As in `reliability`. Each distribution is what you expect a population to be, and is sampled
        and fitted in its family. A number is known.
    target : float
        The reliability that the lower bound must reach.
    level : float, default 0.95
        The confidence of that bound.
    assurance : float, default 0.8
        The share of campaigns in which it must do so, from 0.01 to 0.99.
    parameters : dict, optional
        Those that need no estimate, as in ``{"stress.mu": "known"}``.
    seed : int, optional
        It fixes the draws. By default one is drawn, and recorded in the result.

    Returns
    -------
    SampleSize

    Examples
    --------
    >>> import withstand as ws
    >>> ws.sample_size(strength=ws.Normal(mu=500, sigma=20), stress=400, target=0.999, seed=1).size
    19
    """
    target = between("target", target, 1e-6, 1 - 1e-15)
    assurance = between("assurance", assurance, 0.01, 0.99)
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
    successes = cache(
        lambda n: _successes(plan_study(replace(study, sizes=[n]))[0], target, assurance)
    )
    low = max(len(each.free) for each in cell.source.sampled) - 1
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
    """Makes every parameter unknown, as in `estimate`. A study would take shapes as known."""
    return {
        name: "separate"
        for each in scenario._truths
        if isinstance(each, Distribution)
        for name in each._form.parameters[1:]
        if name not in each._facts.fixed
    }


def _successes(cell: Cell, target: float, assurance: float) -> Flags:
    """Whether each campaign's bound meets the target. It stops early once the verdict is plain."""
    model, event, (procedure,) = cell.source, cell.quantity.event, cell.procedures
    is_quick = event.is_closed or bool(event.pair_formula) or len(model.sampled) == 1
    is_quick &= AUTO.cost(Case(model, ML, cell.quantity)) <= 1000 and model.draws < 2000
    procedure = replace(procedure, interval=AUTO, budget=POOLED)
    area, value = (procedure.level, 1 - target) if cell.failure else (1 - procedure.level, target)
    met = np.zeros(0, bool)
    while len(met) < _AT_ONCE * (20 if is_quick else 2):
        data = cell.datasets(default_backend(), len(met), _AT_ONCE if len(met) else _AT_FIRST)
        meets = procedure.is_beyond(data, area, value) != cell.failure
        met = np.append(met, meets & ~np.isnan(procedure.estimates(data).values))
        if abs(met.mean() - assurance) > 4 * math.sqrt(assurance * (1 - assurance) / len(met)):
            break
    return met
