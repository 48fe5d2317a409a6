"""From a study to its cells: every check is made here, before any work starts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _limits
from .._analysis.procedure import Procedure
from .._analysis.questions import Question, SystemQuestion
from .._errors import InputError
from .._estimators.base import with_offset
from .._estimators.fused import fused_shapes
from .._estimators.optimised import ML
from .._estimators.positions import position_offset
from .._families.base import Distribution
from .._intervals.base import NO_INTERVAL
from .._intervals.budget import QUICK
from .._intervals.names import read_interval
from .._intervals.own import IntervalMethod
from .._margins.anchors import layout_of
from .._model.datasets import Datasets
from .._model.quantities import Probability
from .._model.specification import Specification
from .._probability.exact import probability
from .._probability.scipy_laws import as_distribution
from .._runtime.backend import Backend, default_backend
from .._runtime.stages import Draws
from .._runtime.streams import stream_key
from .._systems.layout import Layout, arrange
from . import margins
from .cell import LEAST_PROBABILITY, Cell, Line
from .grid import Case, cases
from .populations import check_drawable, source_of, specification_of
from .sizes import design_labels, designs_of, sizes_by_name
from .study import Study, method_names


@np.errstate(all="ignore")
def plan_study(study: Study, backend: Backend | None = None) -> list[Cell]:
    """The study must have a seed. Every cell uses the same streams, so none depends on another.

    The `backend` finds a margin's points, whose last bits depend on its kernel.
    """
    cells, backend = [], backend or default_backend()
    for case in cases(study):
        try:
            plan = _of_a_margin if case.scenario.margin else _of_a_system
            cells += plan(study, case, backend)
        except InputError as error:
            if len(study.scenarios) == 1 and not case.point:
                raise
            where = f" at {case.point}" if case.point else ""
            raise type(error)(f"scenario {case.name!r}{where}: {error}") from error
    return cells


class Truth(NamedTuple):
    """`summed` is the true value of what the question asks: R or the failure probability."""

    question: Question
    reliability: float
    summed: float
    notes: tuple[str, ...] = ()


def _of_a_system(study: Study, case: Case, backend: Backend) -> list[Cell]:
    scenario = case.scenario
    layout, given = arrange(scenario.strength, scenario.stress, scenario.upper, scenario.system)
    layout = layout.joined_by(scenario.dependence)
    laws = [*map(as_distribution, layout.names, given)]
    specification = specification_of(study, layout, laws)
    if (works := probability(layout, laws, failure=False)) < LEAST_PROBABILITY:
        raise InputError(
            f"the true reliability is {works:.3g}, too small for errors to be measured"
        )
    # So near one, only the failure probability keeps its digits.
    summed = probability(layout, laws, failure=True) if works > 0.999 else works
    truth = Truth(SystemQuestion(layout, works > 0.999, true=summed), works, summed)
    entries = study._sizes_of(scenario)
    return [_cell(study, case, backend, layout, laws, specification, x, truth) for x in entries]


def _of_a_margin(study: Study, case: Case, backend: Backend) -> list[Cell]:
    """A cell's populations are the inputs that it samples. The others are in its points."""
    margin, planned = case.scenario.margin, []
    assert margin is not None
    for entry in study._sizes_of(case.scenario):
        layout = layout_of(names := margins.sampled_inputs(margin, entry))
        laws = [margin._law(name) for name in names]
        specification = specification_of(margins.for_inputs(study, names), layout, laws)
        if known := [each.name for each in specification.model.populations if not each.free]:
            raise InputError(f"every parameter of {known[0]} is known, so give it no size")
        planned.append(partial(_cell, study, case, backend, layout, laws, specification, entry))
    assessed = margins.true_value(margin, backend)
    question = margins.question_of(assessed, study)
    truth = Truth(question, assessed.reliability, assessed._rarer, margins.truth_note(assessed))
    return [cell_for(truth) for cell_for in planned]


def _cell(
    study: Study,
    case: Case,
    backend: Backend,
    layout: Layout,
    laws: Sequence[Distribution],
    specification: Specification,
    entry: object,
    truth: Truth,
) -> Cell:
    sizes = sizes_by_name(specification.model, entry, case.censoring)
    specification = specification.with_designs(designs_of(sizes, bool(layout.dependence)))
    model, source = specification.model, source_of(specification.model, laws)
    is_streamed = model is source and fused_shapes(source) in ("known", "separate")
    if source.draws > (most := _limits.DRAWN_VALUES if is_streamed else _limits.STORED_VALUES):
        raise InputError(
            f"here the samples of a replication may hold {most:,} values in all, got "
            f"{source.draws:,}"
        )
    methods = [with_offset(each, position_offset(study.positions)) for each in case.methods]
    # Papers leave out a sample with no failure, and so does a study that names no family.
    settings = NO_INTERVAL, study.level, QUICK, study.family is None and not case.scenario.margin
    procedures = [Procedure(specification, truth.question, method, *settings) for method in methods]
    for procedure in procedures:
        procedure.check()
    if not procedures[0].is_counted:
        check_drawable(model, source, methods)
    intervals, bounding = _intervals(study, procedures)
    key = stream_key(study.seed)
    is_named = not (specification.selections or procedures[0].is_counted)
    data = Datasets.drawn(backend, source, key, Draws.of(0, 1)).under(model if is_named else source)
    quantity = truth.question.quantity(data, methods[0])
    assert isinstance(quantity, Probability)
    names = ["nonparametric"] if specification.is_nonparametric else method_names(methods)
    return Cell(
        labels={"scenario": case.name, **case.point, **design_labels(study, model, sizes)},
        source=source,
        key=key,
        true=truth.reliability,
        summed=truth.summed,
        quantity=quantity,
        methods=tuple(names),
        procedures=tuple(procedures),
        intervals=intervals,
        bounding=bounding,
        own={each._name: each for each in study._intervals if isinstance(each, IntervalMethod)},
        lists_intervals=isinstance(study.interval, tuple),
        notes=(*truth.notes, *_notes_on(intervals, bounding, names)),
    )


def _intervals(
    study: Study, procedures: Sequence[Procedure]
) -> tuple[tuple[Line, ...], dict[Line, Procedure]]:
    """The lines of a cell, and the procedure of each that has a built-in interval.

    An interval goes with the methods that it suits, or else is that of the ML fit. The user's own
    goes with the first method.
    """
    names: list[list[str | None]] = [[] for _ in procedures] if study._intervals else []
    bounding: dict[Line, Procedure] = {}
    for name in study._intervals:
        if isinstance(name, IntervalMethod):
            names[0].append(name._name)
            continue
        interval = read_interval(name)
        asked = {n: replace(each, interval=interval) for n, each in enumerate(procedures)}
        is_for_all = interval.always_answers or not procedures[0].omits_supposed
        if not (is_for_all and replace(asked[0], method=ML).suits_the_method):
            asked = {n: each for n, each in asked.items() if each.suits_the_method} or asked
        for number, procedure in asked.items():
            procedure.check()
            for model in procedure.specification.examples:
                procedure.check_interval(model)
            names[number].append(name)
            bounding[number, name] = procedure
    lines = tuple((n, name) for n, of_method in enumerate(names) for name in of_method or [None])
    return lines, bounding


def _notes_on(
    intervals: Sequence[Line], bounding: dict[Line, Procedure], names: Sequence[str]
) -> Iterator[str]:
    if without := [names[number] for number, name in intervals if name is None]:
        yield f"No interval that was asked for applies to {', '.join(without)}."
    borrowing = (names[n] for (n, _), each in bounding.items() if not each.suits_the_method)
    if borrowers := ", ".join(dict.fromkeys(borrowing)):
        yield f"Where {borrowers} has no such interval of its own, it takes that of the ML fit."
