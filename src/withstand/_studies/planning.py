"""From a study to its cells: every check is made here, before any work starts."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

from .. import _limits
from .._checks import table
from .._data.designs import Design, LifeTest
from .._data.pairs import paired_designs
from .._errors import InputError
from .._estimators.base import Designs, check_method
from .._estimators.names import ML
from .._estimators.positions import position_offset
from .._estimators.posterior import STUDY_DRAWS
from .._families.base import Distribution
from .._intervals.base import check_interval
from .._intervals.batches import check_batches
from .._intervals.budget import draws_for
from .._intervals.names import read_interval
from .._intervals.own import IntervalMethod
from .._intervals.pivots import SHARING
from .._intervals.quantities import Probability
from .._margins.anchors import layout_of
from .._margins.margin import Margin
from .._model.assumptions import Assumed, check_countable, is_nonparametric
from .._model.model import Fitting
from .._probability.batch import Event
from .._probability.exact import probability
from .._probability.scipy_laws import as_distribution
from .._runtime.backend import Backend, model_work
from .._runtime.encoding import model_obstacle
from .._runtime.fused import fused_work, is_one_loop
from .._runtime.kernels import chosen_kernel
from .._runtime.sampling import LEAST_PROBABILITY, Plan, Sampling
from .._runtime.streams import stream_key
from .._systems.layout import Layout, arrange
from . import margins
from .grid import Case, cases
from .other_families import plan_assumed
from .populations import check_drawable, plan_dependence, plan_fitting
from .study import Study, method_names

# A block is the least that a thread or a chunk takes: about 0.1 ms of work, in drawn values.
# Changing either number regroups the sums, and so changes their last bits.
_BLOCK_WORK = 2**17
_LARGEST_BLOCK = 1024
# About how much longer a joint fit takes than those of its margins.
_COST_OF_PAIRS = 8


@dataclass(frozen=True)
class Cell:
    """One case at one size or design.

    It has a row of results for each method or, if there are `intervals`, for each of those: the
    number of a method, and the name of an interval that applies to it or None.
    """

    labels: dict[str, Any]
    methods: tuple[str, ...]
    true: float
    plan: Plan
    intervals: tuple[tuple[int, str | None], ...]
    lists_intervals: bool
    level: float
    work: int  # the rough cost of a replication
    # With `family=`: what is fitted, unless values are only counted.
    assumed: Assumed | None = None
    is_counted: bool = False
    # The user's intervals, by name. Any other name is one of ours.
    own: Mapping[str, IntervalMethod] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def obstacle(self) -> str | None:
        return self.plan.sampling.obstacle() or model_obstacle(self.plan.model)

    @property
    def is_fused(self) -> bool:
        return self.plan.sampling.fused is self.plan.sampling and not self.intervals

    @cached_property
    def draws(self) -> Hashable | None:
        """The same for cells that can run together."""
        return self.plan.draws if not self.intervals and is_one_loop(self.plan) else None

    @property
    def values(self) -> int:
        """How many numbers a replication may hold at once, besides resamples."""
        sampling = self.plan.sampling
        has_posterior = any(method._has_posterior for method in sampling.methods)
        drawn = 8 if sampling.fused is sampling and not self.intervals else sampling.values
        return drawn + 4 * STUDY_DRAWS * has_posterior + 2000 * bool(self.intervals)


def plan_study(study: Study, backend: Backend | None = None) -> list[Cell]:
    """The study must have a seed. Every cell uses the same streams, so none depends on another.

    The `backend` finds a margin's points, whose last bits depend on its kernel.
    """
    cells = []
    for case in cases(study):
        try:
            if margin := case.scenario.margin:
                backend = backend or Backend(chosen_kernel(), 1)
                cells += _plan_margin(study, case, margin, backend)
            else:
                cells += _plan_case(study, case)
        except InputError as error:
            if len(study.scenarios) == 1 and not case.point:
                raise
            where = f" at {case.point}" if case.point else ""
            raise type(error)(f"scenario {case.name!r}{where}: {error}") from error
    return cells


def _plan_case(study: Study, case: Case) -> list[Cell]:
    scenario = case.scenario
    layout, given = arrange(scenario.strength, scenario.stress, scenario.upper, scenario.system)
    truths, assumed, truth = list(map(as_distribution, layout.names, given)), None, None
    layout = layout.joined_by(scenario.dependence)
    study, dependence = plan_dependence(study, layout)
    if study.family is None:
        fitting = replace(plan_fitting(study, layout, truths), dependence=dependence)
    else:
        assumed = replace(plan_assumed(study, layout, truths, case.methods), dependence=dependence)
        fitting = assumed.choosing((0,) * len(assumed.contests))
        truth = _drawn_from(fitting, truths)
    offset, key = position_offset(study.positions), stream_key(study.seed)
    entries = scenario.sizes or study.sizes or ()
    designs = [_designs(layout, fitting, entry, case.censoring) for entry in entries]
    samplings = [Sampling(fitting, each, case.methods, offset, key, truth) for each in designs]
    members = tuple(each.member for each in fitting.populations)
    model = Event(layout, members, fitting.keeps_one_transform, False, 1.0)
    is_counted = is_nonparametric(study.family)
    for sampling in samplings:
        _check_size(sampling)
        if is_counted:
            known = [None if each.free else each.member for each in fitting.populations]
            check_countable(layout, known, sampling.designs)
            continue
        for method in case.methods:
            check_method(method, fitting, sampling.designs, model)
        check_drawable(sampling)
    true = probability(layout, truths, failure=False)
    if true < LEAST_PROBABILITY:
        raise InputError(f"the true reliability is {true:.3g}, too small for errors to be measured")
    # So near one, only the failure probability keeps its digits.
    typical = probability(layout, truths, failure=True) if true > 0.999 else true
    model = replace(model, failure=true > 0.999, typical=typical)
    labels = {"scenario": case.name, **case.point}
    cells = [_cell(study, labels, true, sampling, model, assumed) for sampling in samplings]
    if is_counted:
        return [replace(each, methods=("nonparametric",), is_counted=True) for each in cells]
    return cells


def _plan_margin(study: Study, case: Case, margin: Margin, backend: Backend) -> list[Cell]:
    """A cell's populations are the inputs that it samples. The others are in its points."""
    offset, key, planned = position_offset(study.positions), stream_key(study.seed), []
    for entry in case.scenario.sizes or study.sizes or ():
        names = margins.sampled_inputs(margin, entry)
        layout, truths = layout_of(names), [margin._law(name) for name in names]
        assumed = plan_assumed(margins.for_inputs(study, names), layout, truths, case.methods)
        margins.check_assumed(margin, assumed, case.methods)
        fitting = Fitting(assumed.populations)
        designs = _designs(layout, fitting, entry, case.censoring)
        sampling = Sampling(
            fitting, designs, case.methods, offset, key, _drawn_from(fitting, truths)
        )
        _check_size(sampling)
        for method in case.methods:
            check_method(method, fitting, designs, Event(layout, tuple(truths), False, False, 1.0))
        check_drawable(sampling)
        planned.append((sampling, assumed))
    truth, labels = margins.true_value(margin, backend), {"scenario": case.name, **case.point}
    cells = []
    for sampling, assumed in planned:
        model = margins.model_of(truth, sampling, backend, study.interval is not None)
        cell = _cell(study, labels, truth.reliability, sampling, model, assumed)
        cells.append(replace(cell, notes=margins.truth_note(truth)))
    return cells


def _drawn_from(fitting: Fitting, truths: Sequence[Distribution]) -> Fitting:
    pairs = zip(fitting.populations, truths, strict=True)
    return replace(fitting, populations=tuple(replace(each, member=x) for each, x in pairs))


def _cell(
    study: Study,
    labels: dict[str, Any],
    true: float,
    sampling: Sampling,
    model: Event,
    assumed: Assumed | None,
) -> Cell:
    contests, evaluation = assumed.contests if assumed else (), model_work(model)
    rivals = [sampling]
    if assumed and contests:
        # Their bounds are those of maximum likelihood, in each of the families.
        counts = [len(each.options) for each in contests]
        fittings = (assumed.choosing(tuple(n % own for own in counts)) for n in range(max(counts)))
        rivals = [replace(sampling, fitting=each, methods=(ML,)) for each in fittings]
    intervals = _intervals(study, sampling, rivals if contests else ())
    work = len(sampling.methods) * evaluation + (
        fused_work(sampling) if sampling.fused.methods else 0
    )
    work += sum(
        m._cost(sampling.fitting, evaluation, sampling.values)
        for m in sampling.methods
        if not sampling.is_fused(m)
    )
    quantity = Probability(model)
    own = {each._name: each for each in study._intervals if isinstance(each, IntervalMethod)}
    costs = [
        1 if name in own else read_interval(name).cost(sampling.by(sampling.methods[n]), quantity)
        for n, name in intervals
        if name
    ]
    work = work * max(costs) * draws_for(study.level, 1000) // 999 if costs else work
    work *= len(rivals) * (_COST_OF_PAIRS if model.layout.dependence else 1)
    block = 2 ** int(math.log2(min(max(_BLOCK_WORK / work, SHARING), _LARGEST_BLOCK)))
    if _names_designs(study):
        labels = labels | {"design": _design_label(model, sampling.designs)}
    roles = margins.all_sampled(study) if model.points else study._roles
    labels = labels | _size_labels(roles, model.layout, sampling.designs)
    names, is_list = tuple(method_names(sampling.methods)), isinstance(study.interval, tuple)
    plan = Plan(sampling, model, block)
    return Cell(labels, names, true, plan, intervals, is_list, study.level, work, assumed, own=own)


def _intervals(
    study: Study, sampling: Sampling, rivals: Sequence[Sampling]
) -> tuple[tuple[int, str | None], ...]:
    """A paper's interval goes with the methods that it suits. A study that names a family, or an
    interval meant for signing, takes that of the ML fit for the others, as `estimate` does. The
    user's own rests on no method, and goes with the first."""
    if study.interval is None:
        return ()
    by_method = list(map(sampling.by, sampling.methods))
    applying: list[list[str | None]] = [[] for _ in by_method]
    for name in study._intervals:
        if isinstance(name, IntervalMethod):
            applying[0].append(name._name)
            continue
        interval = read_interval(name)
        check_batches(sampling, bool(rivals), interval.name)
        for each in rivals:
            check_interval(interval, each)
        reasons = [None if rivals else interval.refusal(each) for each in by_method]
        if sampling.truth is not None or interval.always_answers:
            reasons = [reason and interval.refusal(sampling.by_ml) for reason in reasons]
        # These two leave their columns empty if no method has pivots.
        is_left_empty = study.interval in ("pivotal", "bootstrap") and not any(
            method._has_pivots for method in sampling.methods
        )
        if all(reasons) and not is_left_empty:
            raise InputError(f"there is no {name} interval for any of the methods: {reasons[0]}")
        for own in compress(applying, (not reason for reason in reasons)):
            own.append(name)
    return tuple((index, name) for index, own in enumerate(applying) for name in own or [None])


def _designs(layout: Layout, fitting: Fitting, entry: Any, censoring: Any) -> Designs:
    roles = list(dict.fromkeys(layout.roles))
    drawn = [
        role
        for role in roles
        if any(each.free and each.role == role for each in fitting.populations)
    ]
    by_role = (
        table("sizes", entry, roles, drawn)
        if isinstance(entry, Mapping)
        else dict.fromkeys(roles, entry)
    )
    designs: list[Design | None] = []
    for role in roles:
        count, given = layout.roles.count(role), by_role.get(role)
        sizes: list[Any] = given if isinstance(given, list) else [given] * count
        if len(sizes) != count:
            raise InputError(
                f"sizes lists {len(sizes)} for {role}, which has {count} population(s)"
            )
        share = censoring.get(role, 0) if isinstance(censoring, Mapping) else censoring
        for size in sizes:
            each = fitting.populations[len(designs)]
            designs.append(_design(each.name, size, share) if each.free else None)
    return paired_designs(designs) if fitting.dependence else tuple(designs)


def _design(name: str, size: int | Design, share: float) -> Design:
    if isinstance(size, Design):
        if share:
            raise InputError(f"{name} has the design {size!r}, so censoring cannot apply to it too")
        return size
    if not (failures := size - int(size * share + 1e-9)):
        raise InputError(f"the sample of {name} needs at least 1 uncensored value, but has 0")
    return LifeTest(n=size, failures=failures if failures < size else None)


def _check_size(sampling: Sampling) -> None:
    is_streamed = sampling.shapes in ("known", "separate")
    most = _limits.DRAWN_VALUES if is_streamed else _limits.STORED_VALUES
    if sampling.values > most:
        raise InputError(
            f"here the samples of a replication may hold {most:,} values in all, got "
            f"{sampling.values:,}"
        )


def _names_designs(study: Study) -> bool:
    def has_design(entry: Any) -> bool:
        parts = entry.values() if isinstance(entry, Mapping) else entry
        return isinstance(entry, Design) or (
            not isinstance(entry, int) and any(map(has_design, parts))
        )

    return has_design([each.sizes or study.sizes or () for each in study.scenarios])


def _design_label(model: Event, designs: Designs) -> str:
    if model.points:
        return "; ".join(f"{n}: {x}" for n, x in zip(model.layout.names, designs, strict=True))
    texts = [str(design) for design in designs if design is not None]
    return texts[0] if len(set(texts)) == 1 else "; ".join(texts)


def _size_labels(
    roles: Sequence[str], layout: Layout, designs: Designs
) -> dict[str, int | str | None]:
    labels: dict[str, int | str | None] = {}
    for role in roles:
        own = [
            d._units for d, each in zip(designs, layout.roles, strict=True) if d and each == role
        ]
        labels[f"n_{role}"] = (
            "/".join(map(str, own)) if len(set(own)) > 1 else next(iter(own), None)
        )
    return labels
