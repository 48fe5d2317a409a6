"""From a study to its cells: every check is made here, before any work starts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .. import _limits
from .._backends.compiled import model_work, sampling_work
from .._backends.encoding import model_obstacle, sampling_obstacle
from .._backends.fused import Plan, Sampling
from .._backends.streams import stream_key
from .._checks import table
from .._errors import InputError
from .._families.powers import Chen, Frechet, PowerFamily, Weibull
from .._intervals.bounds import draws_for
from .._methods.known_shape import check_mean_exists
from .._methods.methods import METHODS_ON_X, Method, check_sample_size, kind_of, name_of
from .._methods.positions import position_offset
from .._methods.unknown_shape import UNKNOWN_SHAPE_METHODS
from .._probability.batch import Model
from .._probability.exact import probability
from .._systems.layout import ROLES, Layout, arrange
from .grid import Case, cases
from .study import Study, method_names

_BLOCK_WORK = 2**17
# Replications in a group of this size share their pivots. That saves most of their cost, and
# makes the standard error of a coverage less than 1% too small.
SMALLEST_BLOCK = 16
_LARGEST_BLOCK = 1024


@dataclass(frozen=True)
class IntervalPlan:
    kind: str
    level: float
    draws: int


@dataclass(frozen=True)
class Cell:
    """One case at one sample size: a row of results for each method."""

    labels: dict[str, Any]
    methods: tuple[str, ...]
    true: float
    plan: Plan
    interval: IntervalPlan | None
    work: int  # the rough cost of a replication

    @property
    def obstacle(self) -> str | None:
        return sampling_obstacle(self.plan.sampling) or model_obstacle(self.plan.model)


def plan_study(study: Study) -> list[Cell]:
    """The study must have a seed. Every cell uses the same streams, so none depends on another."""
    cells = []
    for case in cases(study):
        try:
            cells += _plan_case(study, case)
        except InputError as error:
            if len(study.scenarios) == 1 and not case.point:
                raise
            where = f" at {case.point}" if case.point else ""
            raise type(error)(f"scenario {case.name!r}{where}: {error}") from error
    return cells


def _plan_case(study: Study, case: Case) -> list[Cell]:
    scenario = case.scenario
    layout, distributions = arrange(
        scenario.strength, scenario.stress, scenario.upper, scenario.system
    )
    samplings = [
        _sampling(study, case, layout, distributions, entry)
        for entry in scenario.sizes or study.sizes or ()
    ]
    true = probability(layout, distributions, failure=False)
    if true < 1e-140:
        raise InputError(f"the true reliability is {true:.3g}, too small for errors to be measured")
    failure = true > 0.999
    typical = probability(layout, distributions, failure=True) if failure else true
    model = Model(layout, tuple(distributions), study.shape, failure, typical)
    interval = None
    if study.interval:
        interval = IntervalPlan(study.interval, study.level, draws_for(study.level, 1000))

    cells = []
    for sampling in samplings:
        work = sampling_work(sampling) + len(case.methods) * model_work(model)
        work *= interval.draws if interval else 1
        block = 2 ** int(math.log2(min(max(_BLOCK_WORK / work, SMALLEST_BLOCK), _LARGEST_BLOCK)))
        labels = {"scenario": case.name, **case.point, **_size_labels(layout, sampling.sizes)}
        names = tuple(method_names(study.methods))
        cells.append(Cell(labels, names, true, Plan(sampling, model, block), interval, work))
    return cells


def _sampling(
    study: Study, case: Case, layout: Layout, distributions: list[Any], entry: Any
) -> Sampling:
    sizes = _sizes(layout, entry)
    censoring = case.censoring
    shares = [
        censoring.get(r, 0) if isinstance(censoring, Mapping) else censoring for r in layout.roles
    ]
    sampling = Sampling(
        distributions=tuple(distributions),
        roles=layout.roles,
        sizes=sizes,
        observed=tuple(n - int(n * share + 1e-9) for n, share in zip(sizes, shares, strict=True)),
        shapes=study.shape,
        methods=case.methods,
        offset=position_offset(study.positions),
        key=stream_key(study.seed),
    )
    most = _limits.STORED_VALUES if study.shape == "common" else _limits.DRAWN_VALUES
    if sum(sizes) > most:
        raise InputError(
            f"with shape={study.shape!r} the samples of a replication may hold {most:,} values in "
            f"all, got {sum(sizes):,}"
        )
    for population, name in enumerate(layout.names):
        _check_population(sampling, population, name)
        for method in case.methods:
            _check_method(sampling, population, name, method)
    return sampling


def _sizes(layout: Layout, entry: Any) -> tuple[int, ...]:
    if not isinstance(entry, Mapping):
        return (entry,) * len(layout.roles)
    roles = list(dict.fromkeys(layout.roles))
    table("sizes", entry, roles, roles)
    sizes: list[int] = []
    for role in roles:
        count = layout.roles.count(role)
        given = entry[role] if isinstance(entry[role], list) else [entry[role]] * count
        if len(given) != count:
            raise InputError(
                f"sizes lists {len(given)} for {role}, which has {count} population(s)"
            )
        sizes += given
    return tuple(sizes)


def _size_labels(layout: Layout, sizes: tuple[int, ...]) -> dict[str, int | str | None]:
    labels: dict[str, int | str | None] = {}
    for role in ROLES:
        own = [n for n, each in zip(sizes, layout.roles, strict=True) if each == role]
        labels[f"n_{role}"] = (
            "/".join(map(str, own)) if len(set(own)) > 1 else next(iter(own), None)
        )
    return labels


def _check_population(sampling: Sampling, population: int, name: str) -> None:
    family, observed = sampling.distributions[population], sampling.observed[population]
    least = 1 if sampling.shapes == "known" else 2
    if observed < least:
        raise InputError(
            f"shape={sampling.shapes!r} needs a sample with at least {least} uncensored value(s), "
            f"but {name} has {observed}"
        )
    if isinstance(family, PowerFamily | Chen) and not 0.01 <= family.shape <= 1e4:
        raise InputError(
            f"to be simulated, {name} needs a shape from 0.01 to 10000, got {family!r}"
        )
    if not isinstance(family, PowerFamily) and not 1e-100 <= family.rate <= 1e100:
        raise InputError(
            f"to be simulated, {name} needs a rate from 1e-100 to 1e100, got {family!r}"
        )
    if sampling.shapes != "known" and not isinstance(family, Weibull | Frechet | Chen):
        raise InputError(
            f"shape={sampling.shapes!r} estimates the shape of Weibull, Frechet and Chen, but "
            f'{name} is {family!r}; use shape="known" or one of those families'
        )


def _check_method(sampling: Sampling, population: int, name: str, method: Method) -> None:
    family, kind = sampling.distributions[population], kind_of(method)
    n, observed = sampling.sizes[population], sampling.observed[population]
    check_sample_size(method, n, name)
    allowed = UNKNOWN_SHAPE_METHODS if sampling.shapes != "known" else ("ml",)
    if observed < n and kind not in allowed:
        raise InputError(
            f"method {name_of(method)!r} needs complete samples; with censoring and "
            f"shape={sampling.shapes!r} use {' or '.join(allowed)}"
        )
    own_separate = kind == "custom" and sampling.shapes == "separate"
    if sampling.shapes != "known" and kind not in allowed and not own_separate:
        raise InputError(
            f"method {name_of(method)!r} cannot estimate a {sampling.shapes} shape; use "
            + " or ".join(allowed)
        )
    if kind == "moments":
        check_mean_exists(family, rate_is_known=True)
    if kind in METHODS_ON_X and isinstance(family, PowerFamily | Chen) and family.shape < 0.1:
        raise InputError(
            f"to be simulated, method {kind!r} needs shape >= 0.1, but {name} is {family!r}"
        )
    if abs(sampling.log_prior(method, population) - family._log_rate) > 100:
        raise InputError(
            f"the prior of {name_of(method)!r} is over 1e43 times off the rate of {name}"
        )
