"""Drawing, starting and searching in one pass of the engine, which stores no sample.

A design that goes by order alone gives every replication the same rows, but for their values. So it
is drawn once with each value's own number in its place, and the method says what it would sum over
that sample. The engine then picks the values by those numbers.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Flags, inverse_root
from .._data.designs import Steps
from .._estimators.base import Designs, Method
from .._estimators.guesses import LEVELS, POINTS, SIZE, SPREAD
from .._estimators.maximise import Approach
from .._estimators.optimised import Optimised
from .._estimators.start import Matching, Starts
from .._families.base import Distribution
from .._families.form import X
from .._formulas.graph import ZERO, Node, exp, in_order, log, substitute, symbol
from .._formulas.program import Formulas
from .._model.model import Fitting
from .._model.objective import HIGH, Objective
from .._model.stages import SLOPE_STEP, Stages, Term
from .backend import Backend, encode_term
from .laws import law_code
from .sampling import Draws, Sampling

# Beyond this the samples outgrow the caches, and the stages cost no more.
_MOST_VALUES = 4096
# Planning runs no stage, so all backends share its plans.
_PLANNER = Backend("numpy", 1)


class Drawing(NamedTuple):
    number: int  # of the population
    member: Distribution
    in_logs: bool
    spacing: Array  # one over the units on test, before each failure that is needed
    draws: int
    from_the_top: bool


class Start(NamedTuple):
    term: Term
    guesses: Formulas
    picks: list[int]
    fixed: list[float]
    places: tuple[int, ...]


class Search(NamedTuple):
    """One group's. Rows of whole numbers in its terms are picks among the values drawn."""

    objective: Objective
    terms: list[Term]
    starts: list[Start]  # none for resamples
    approach: Approach

    def values(self, ends: Array) -> tuple[Array, Flags, Flags]:
        """From what the engine wrote: the values, where they need no second look, and which
        are limits."""
        (at, start), outcome = np.split(ends[:-1], 2), ends[-1]
        is_peak, is_limit = self.approach.verdicts(self.objective, at, start, outcome)
        is_settled = (is_peak | is_limit) & ~self.approach.doubts(outcome)
        return self.objective.from_search(at, np.zeros(1, np.intp)), is_settled, is_limit

    def beside(self, ends: Array, bends: Array) -> Array:
        """(label, axis, column): the values a short step along each axis of the errors."""
        size = len(self.objective.motions)
        matrices = np.zeros((size, size, bends.shape[1]))
        matrices[np.tril_indices(size)] = bends
        moved = ends[:size, None] + SLOPE_STEP * inverse_root(matrices)
        return self.objective.from_search(moved, np.zeros(1, np.intp))


class OnePass(NamedTuple):
    drawings: list[Drawing]
    searches: list[Search]


class Searched(NamedTuple):
    values: Sequence[Array]  # each group's
    are_settled: Flags  # by group and column: whether they are beyond doubt
    at_boundary: Flags  # by population and column
    beside: Sequence[Array]  # if asked for: each group's values, moved along its axes of error


class _Numbers:
    """A source whose values are their own numbers, from one, with a sign that keeps their order."""

    def __init__(self, member: Distribution) -> None:
        self.falls = member._rate_transform.falls

    def hazards(self, steps: Steps, time: float | None = None) -> Array:
        self.steps = steps
        return np.arange(1.0, len(steps.fresh) + 1)[:, None]

    def values(self, hazards: Array, from_the_top: bool = False) -> Array:
        self.needed, self.from_the_top = int(hazards.max()), from_the_top
        return -hazards if from_the_top else hazards

    def hazards_at(self, x: Array) -> Array:
        raise AssertionError("a design by order has no times")


class _Picker(NamedTuple):
    first: int
    in_logs: bool

    def picks(self, numbers: Array) -> Array:
        return np.abs(numbers).astype(np.intp).ravel() + (self.first - 1)  # type: ignore[return-value]

    def term(self, term: Term) -> Term:
        names = tuple(name for name in term.formulas.rows if name in (X.data, HIGH.data))
        rows = zip(term.formulas.rows, term.rows, strict=True)
        return term._replace(
            formulas=_on_logs(term.formulas, names) if self.in_logs else term.formulas,
            rows=tuple(self.picks(each) if name in names else each for name, each in rows),
        )

    def start(self, matching: Matching, places: tuple[int, ...]) -> Start:
        (each,), (term,) = matching.objective.group.populations, matching.objective.terms()
        known = {name: value for name, value in each.values.items() if name not in each.free}
        guesses = _on_points(matching.formulas, tuple(known), self.in_logs)
        fixed = [*matching.levels[:, 0], *known.values()]
        return Start(self.term(term), guesses, self.picks(matching.points).tolist(), fixed, places)


@lru_cache(maxsize=256)
def _on_logs(formulas: Formulas, names: tuple[str, ...]) -> Formulas:
    logs = {name: exp(symbol(name)) for name in names}
    outputs = tuple(substitute(each, logs) for each in formulas.outputs)
    return Formulas(outputs, formulas.rows, formulas.fixed, formulas.free)


@lru_cache(maxsize=256)
def _on_points(guesses: tuple[Node, ...], known: tuple[str, ...], in_logs: bool) -> Formulas:
    def size(node: Node) -> Node:
        return exp(log(node * node) / 2)

    sizes = {SIZE.data: size(POINTS[2]), SPREAD.data: size(POINTS[4] - POINTS[0]) / 4}
    names = tuple(each.data for each in (*POINTS, *LEVELS))
    formulas = Formulas(tuple(substitute(each, sizes) for each in guesses), (), names + known)
    return _on_logs(formulas, names[: len(POINTS)]) if in_logs else formulas


def plan_one_pass(
    stages: Stages, fitting: Fitting, designs: Designs, method: Method, offset: float, is_near: bool
) -> OnePass | None:
    """None where the stages must run one by one."""
    if not isinstance(method, Optimised) or method._obstacle(fitting):
        return None
    if not all(each is None or each._is_by_order for each in designs):
        return None
    if sum(each._draws for each in designs if each) > _MOST_VALUES:
        return None
    return _planned(stages, fitting, tuple(designs), method, offset, is_near)


@lru_cache(maxsize=32)
def _planned(
    stages: Stages,
    fitting: Fitting,
    designs: Designs,
    method: Optimised,
    offset: float,
    is_near: bool,
) -> OnePass | None:
    drawings: list[Drawing] = []
    samples, pickers = {}, {}
    for number, design in enumerate(designs):
        if design is None:
            continue
        member = fitting.populations[number].member
        source, form = _Numbers(member), member._form
        samples[number] = design._draw(source).changed(np.ravel)
        are_failures = samples[number].is_sorted and (samples[number].seen == 1).all()
        if not (are_failures and member._is_compilable):
            return None
        in_logs = form.low is ZERO and log(X) in in_order([form.tail])
        pickers[number] = _Picker(sum(len(each.spacing) for each in drawings), in_logs)
        spacing = 1 / source.steps.on_test[: source.needed]
        drawings.append(
            Drawing(number, member, in_logs, spacing, design._draws, source.from_the_top)
        )
    blocks_of = partial(method._blocks_in_one_pass, offset=offset)
    searches = []
    for group in fitting.groups:
        own = [pickers[number] for number in group.numbers]
        objective = Objective.of(stages, group, [samples[n] for n in group.numbers], blocks_of)
        if any(motion.side for motion in objective.motions) or not method._needs_search(
            group, designs
        ):
            return None
        approach = method._approach(objective, True, is_near)
        if approach.doubts_any(objective).any():
            return None
        terms: list[Term] = []
        starts = []
        for index, picker in enumerate(own):
            blocks = [each if i == index else [] for i, each in enumerate(objective.blocks)]
            terms += map(picker.term, replace(objective, blocks=blocks).terms())
        if not is_near:
            alone = Starts(objective, np.zeros(1, np.intp)).alone
            starts = list(map(_Picker.start, own, alone, group.places))
        searches.append(Search(objective, terms, starts, approach))
    return OnePass(drawings, searches)


def fits_in_one_pass(
    backend: Backend, sampling: Sampling, method: Method, draws: Draws, with_axes: bool = False
) -> Searched | None:
    """None if it cannot be done."""
    if backend.is_staged:
        return None
    fitting, is_near = sampling.fitting, draws.truth is not None
    plan = plan_one_pass(_PLANNER, fitting, sampling.designs, method, sampling.offset, is_near)
    if plan is None:
        return None
    truth = fitting.coordinates if draws.truth is None else draws.truth
    drawings = [_drawing(backend, each, truth, not is_near) for each in plan.drawings]
    sizes = [len(each.objective.motions) for each in plan.searches]
    bends = [np.empty((n * (n + 1) // 2, draws.count)) if with_axes else None for n in sizes]
    groups = [
        (*_encoded_search(each, truth), own) for each, own in zip(plan.searches, bends, strict=True)
    ]
    ends = np.cumsum([2 * size + 1 for size in sizes])
    out, repeat = np.empty((ends[-1], draws.count)), draws.count // truth.shape[2]
    arguments = sampling.key, draws.first, draws.uniforms, repeat, drawings, groups, out
    backend.run(
        50 * draws.count * sampling.values, draws.count, backend.engine.one_pass, *arguments
    )
    parts = np.split(out, ends[:-1])
    values, settled, limits = zip(*map(Search.values, plan.searches, parts), strict=True)
    beside = [
        each.beside(part, own)
        for each, part, own in zip(plan.searches, parts, bends, strict=True)
        if own is not None
    ]
    at_boundary = np.zeros((len(fitting.populations), draws.count), bool)
    for group, own in zip(fitting.groups, limits, strict=True):
        at_boundary[list(group.numbers)] = own
    return Searched(values, np.array(settled), at_boundary, beside)


def _drawing(backend: Backend, each: Drawing, truth: Array, is_of_a_cell: bool) -> tuple[Any, ...]:
    code = law_code(each.member._form, each.in_logs)
    own = truth[: len(each.member._form.parameters), each.number]
    flip = each.from_the_top == code.is_upper
    return code, own, backend.table(code, own, flip, is_of_a_cell), each.spacing, each.draws, flip


def _encoded_search(search: Search, truth: Array) -> tuple[Any, ...]:
    objective, approach = search.objective, search.approach
    terms = list(map(encode_term, search.terms))
    if not search.starts:
        near = objective.to_search(objective.group.values(truth), np.zeros(1, np.intp))
        return terms, objective.scales, approach.goal, near, []
    matchings = [
        (encode_term(term), (guesses.program("once"), picks, fixed), places, approach.of_starts)
        for term, guesses, picks, fixed, places in search.starts
    ]
    return terms, objective.scales, approach.goal, None, matchings
