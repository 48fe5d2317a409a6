"""Drawing and searching in one pass of the engine, which stores no sample.

A design that goes by order alone gives every replication the same rows, but for their values. So it
is drawn once with each value's own number in its place, and the method says what it would sum over
that sample. The engine then picks the values by those numbers, after any time limit.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .._data.designs import Steps
from .._data.rows import Rows
from .._families.form import X
from .._formulas.graph import ZERO, exp, in_order, log, substitute, symbol
from .._formulas.program import Formulas
from .._model.datasets import Datasets
from .._model.likelihood import HIGH, SEEN
from .._model.model import Model
from .._model.objective import Objective
from .._model.populations import Population
from .._runtime.laws import member_code
from .._runtime.stages import SMOOTH, Term, TermCode, encode_term
from .base import Fits, Method
from .maximise import OF_RESAMPLES, Strategy, quick_goal
from .optimised import ML, Optimised

# Beyond this the samples outgrow the caches, and the stages cost no more.
_MOST_VALUES = 4096
# A plan has one data set, of the values' numbers.
_FIRST = np.zeros(1, np.intp)


class Drawing(NamedTuple):
    """One population's sample. one_pass.pxi explains the fields that the engine reads."""

    in_logs: bool
    from_the_top: bool
    spacing: list[float]
    carried: list[float]
    is_kept: list[bool]
    unused: int
    rows: int
    limit: float | None
    awaited: int
    first: int  # of its entries, among all that are drawn

    @property
    def length(self) -> int:
        return self.rows * (1 if self.limit is None else 2)

    def term(self, term: Term) -> Term:
        """With entries in place of the values' numbers."""
        names = tuple(name for name in term.formulas.rows if name in (X.data, HIGH.data))
        firsts = dict.fromkeys(names, self.first) | {SEEN.data: self.first + self.rows}
        rows: list[Any] = [
            _places(x) + firsts[name] if name in firsts else x
            for name, x in zip(term.formulas.rows, term.rows, strict=True)
        ]
        formulas = _on_logs(term.formulas, names) if self.in_logs else term.formulas
        return term._replace(formulas=formulas, rows=tuple(rows))


class Search(NamedTuple):
    """One group's search. Integer rows in its terms pick from the entries that are drawn."""

    objective: Objective
    terms: list[TermCode]
    slopes: list[TermCode]  # for a sprint, if it may take one
    entries: list[int]
    strategy: Strategy

    def judge(self, theta: Array, outcome: Array, start: Array, is_limit: Flags) -> None:
        """In place: theta becomes NaN where it is in doubt, and limits are marked."""
        objective = self.objective
        if len(odd := np.flatnonzero(outcome != SMOOTH)):
            at, first = objective.point(theta[:, odd], _FIRST), start.max(axis=1, keepdims=True)
            is_found, are_limits = self.strategy.trusted(objective, at, first, outcome[odd])
            theta[:, odd[~is_found]] = np.nan
            is_limit[odd[is_found & are_limits]] = True
        if any(each.form.is_restricted for each in objective.model.sampled):
            objective.model.sound_only(theta)


class _Numbers:
    """A source whose values are their own numbers, from one, with a sign that keeps their order."""

    def __init__(self, falls: bool) -> None:
        self.falls = falls

    def hazards(self, steps: Steps, time: float | None = None) -> Array:
        self.steps = steps
        return np.arange(len(steps.fresh), dtype=float)[:, None]

    def values(self, hazards: Array, from_the_top: bool = False) -> Array:
        # Batches, for one, mix their hazards. No value then has a number.
        self.is_plain = np.isin(hazards, np.arange(len(self.steps.fresh))).all()
        self.kept, self.from_the_top = np.unique(hazards).astype(np.intp), from_the_top
        return (np.searchsorted(self.kept, hazards) + 1.0) * (-1 if from_the_top else 1)

    def hazards_at(self, x: Array) -> Array:
        raise AssertionError("a design by order has no times")


def _places(numbers: Array) -> Indices:
    return np.abs(numbers).astype(np.intp).ravel() - 1


@lru_cache(maxsize=256)
def _on_logs(formulas: Formulas, names: tuple[str, ...]) -> Formulas:
    logs = {name: exp(symbol(name)) for name in names}
    outputs = tuple(substitute(each, logs) for each in formulas.outputs)
    return replace(formulas, outputs=outputs)


def fits_in_one_pass(data: Datasets, method: Method) -> Fits | None:
    """A group's rows of theta are NaN where its fit is in doubt. None if the stages must run."""
    backend, model, draws = data.backend, data.model, data.unstored_run
    if draws is None or not isinstance(method, Optimised):
        return None
    is_of_a_cell = draws.theta is None
    if (plan := _planned(model, method, not is_of_a_cell)) is None:
        return None
    drawings, searches = plan
    theta = model.theta if draws.theta is None else draws.theta
    truth = model.truth if is_of_a_cell else model.coordinates(theta)
    members = [
        member_code(
            p.member._form, d.in_logs, truth[:, model.numbers[p.name]], d.from_the_top, is_of_a_cell
        )
        for p, d in zip(model.sampled, drawings, strict=True)
    ]
    sizes = [len(each.labels) for each in model.groups if data.wants_errors and method is ML]
    axes = tuple(np.empty((size, size, draws.count)) for size in sizes)
    fits = replace(Fits.of(np.empty((len(theta), draws.count))), axes=axes)
    outcomes, starts, groups = np.empty((len(searches), draws.count)), [], []
    for number, (search, span) in enumerate(zip(searches, model.spans, strict=True)):
        starts.append(search.objective.point(theta[span], _FIRST))
        ends = [*fits.theta[span], outcomes[number]]
        ends += [*axes[number].reshape(-1, draws.count)] if axes else []
        how = search.terms, search.slopes, search.objective.scales, search.strategy.goal
        groups.append((*how, search.entries, starts[-1], ends))
    source = data.key, draws.numbers, draws.uniforms, draws.runs
    work = 20 * draws.count * model.draws
    backend.run(work, draws.count, backend.engine.one_pass, *source, drawings, members, groups)
    for search, span, outcome, start in zip(searches, model.spans, outcomes, starts, strict=True):
        search.judge(fits.theta[span], outcome, start, fits.is_limit)
    return fits


@lru_cache(maxsize=32)
def _planned(
    model: Model, method: Optimised, is_near: bool
) -> tuple[list[Drawing], list[Search]] | None:
    if model.dependence or model.draws > _MOST_VALUES:
        return None
    drawings: dict[str, Drawing] = {}
    samples = {}
    for population in model.sampled:
        design, first = population.sampling, sum(each.length for each in drawings.values())
        if not (population.member._is_compilable and (design._is_by_order or design._time_limit)):
            return None
        if not (drawn := _drawn_by_number(population, first)):
            return None
        rows, drawings[population.name] = drawn
        # The other methods look at the order of the values, and at which are failures.
        if method is not ML and (design._time_limit or not rows.is_sorted):
            return None
        samples[population.name] = rows
    if method._obstacle(model) or not any(map(method._needs_search, model.groups)):
        return None
    searches = []
    whole = Objective.of(Datasets.given(model, samples, ()), method._blocks_in_one_pass)
    for _, objective in whole.groups:
        group = objective.model
        goal = OF_RESAMPLES if is_near else quick_goal(group)
        strategy = Strategy.to(objective, goal, method._modality(group), is_near)
        if any(link.side for link in objective.links):
            return None
        own = [drawings[name] for name in group.numbers]
        entries = [index for each in own for index in range(each.first, each.first + each.length)]
        # Only its value shows that a search has left the support, or the family.
        forms = [each.form for each in group.sampled]
        may_leave = any(x.is_restricted or x.low.symbols or x.high.symbols for x in forms)
        slopes = [] if may_leave else _terms(objective, own, "slopes")
        searches.append(
            Search(objective, _terms(objective, own, "newton"), slopes, entries, strategy)
        )
    return list(drawings.values()), searches


def _terms(objective: Objective, drawings: list[Drawing], order: str) -> list[TermCode]:
    terms = list[Term]()
    for index, drawing in enumerate(drawings):
        blocks = [each if i == index else [] for i, each in enumerate(objective.blocks)]
        terms += map(drawing.term, replace(objective, blocks=blocks).terms_to(order))
    return list(map(encode_term, terms))


def _drawn_by_number(population: Population, first: int) -> tuple[Rows, Drawing] | None:
    design, form = population.sampling, population.member._form
    source = _Numbers(population.member._rate_transform.falls)
    rows = design._draw(source).changed(np.ravel)
    if not source.is_plain:
        return None
    in_logs, needed = form.low is ZERO and log(X) in in_order([form.tail]), source.kept[-1] + 1
    limit, awaited = None, -1
    if design._time_limit:
        limit, failures = design._time_limit
        if in_logs:
            limit = math.log(limit) if limit > 0 else -math.inf
        awaited = int(_places(rows.x)[failures - 1]) if failures else -1
    return rows, Drawing(
        in_logs=in_logs,
        from_the_top=source.from_the_top,
        spacing=(1 / source.steps.on_test[:needed]).tolist(),
        carried=(source.steps.fresh[:needed] == 0).astype(float).tolist(),
        is_kept=np.isin(np.arange(needed), source.kept).tolist(),
        unused=int(design._draws - needed),
        rows=len(source.kept),
        limit=limit,
        awaited=awaited,
        first=first,
    )
