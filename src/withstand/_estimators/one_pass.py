"""Drawing, starting and searching in one pass of the engine, which stores no sample.

A design that goes by order alone gives every replication the same rows, but for their values. So it
is drawn once with each value's own number in its place, and the method says what it would sum over
that sample. The engine then picks the values by those numbers.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices, inverse_root
from .._data.designs import Steps
from .._families.base import Distribution
from .._families.form import X
from .._formulas.graph import ZERO, Node, exp, in_order, log, substitute, symbol
from .._formulas.program import Formulas
from .._model.datasets import Datasets
from .._model.likelihood import HIGH
from .._model.model import Model
from .._model.objective import Objective
from .._runtime.laws import law_code
from .._runtime.stages import SLOPE_STEP, Term, encode_term
from .base import Fits, Method
from .guesses import LEVELS, POINTS, SIZE, SPREAD
from .maximise import OF_REPLICATIONS, OF_RESAMPLES, Strategy
from .optimised import Optimised
from .start import Matching, Starts

# Beyond this the samples outgrow the caches, and the stages cost no more.
_MOST_VALUES = 4096
# A plan has one data set, of the values' numbers.
_FIRST = np.zeros(1, np.intp)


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
    """One group's search. Integer rows in its terms are indices into the values drawn."""

    objective: Objective
    terms: list[Term]
    starts: list[Start]  # none for resamples
    strategy: Strategy

    def encoded(self, near: Array | None) -> tuple[object, ...]:
        objective, strategy = self.objective, self.strategy
        matchings = [
            (encode_term(term), (guesses.program("once"), picks, fixed), places, strategy.of_starts)
            for term, guesses, picks, fixed, places in self.starts
        ]
        start = None if near is None else objective.point(near, _FIRST)
        return list(map(encode_term, self.terms)), objective.scales, strategy.goal, start, matchings

    def read(self, ends: Array, triangle: Array | None) -> tuple[Array, Flags, Flags]:
        """From what the engine wrote: theta and any points beside it, as (parameter, point,
        column); whether it needs no second look; and whether it is a limit."""
        (at, start), outcome = np.split(ends[:-1], 2), ends[-1]
        is_peak, is_limit = self.strategy.verdicts(self.objective, at, start, outcome)
        is_settled, points = (is_peak | is_limit) & ~self.strategy.doubts(outcome), at[:, None]
        if triangle is not None:
            information = np.zeros((len(at), *at.shape))
            information[np.tril_indices(len(at))] = triangle
            points = np.hstack([points, points + SLOPE_STEP * inverse_root(information)])
        return self.objective.theta(points, _FIRST), is_settled, is_limit


class Passed(NamedTuple):
    """What `Search.read` gives, for each group."""

    thetas: tuple[Array, ...]
    are_settled: tuple[Flags, ...]
    are_limits: tuple[Flags, ...]

    @property
    def doubtful(self) -> Indices:
        return np.flatnonzero(~np.all(self.are_settled, axis=0))

    def fits(self, data: Datasets, method: Method) -> Fits:
        """Only the doubtful replications are drawn again, and go through the stages."""
        columns = self.doubtful
        doubtful = data.redrawn(columns) if len(columns) else data
        for group, theta, is_settled, is_limit in zip(data.model.groups, *self, strict=True):
            if len(again := np.flatnonzero(~is_settled[columns])):
                fits = method._fit(doubtful.take(again).under(group))
                theta[:, 0, columns[again]], is_limit[columns[again]] = fits.theta, fits.is_limit
        theta = data.model.sound_only(np.vstack([each[:, 0] for each in self.thetas]))
        return replace(Fits.of(theta), is_limit=np.any(self.are_limits, axis=0))

    def with_axes(self, model: Model) -> Array:
        """As `fits_with_axes` gives. The doubtful columns are still to be replaced."""
        theta = model.sound_only(np.vstack([each[:, 0] for each in self.thetas]))
        points = np.repeat(theta[:, None], 1 + len(theta), axis=1)
        for span, beside in zip(model.spans, self.thetas, strict=True):
            points[span, 1 + span.start : 1 + span.stop] = beside[:, 1:]
        return points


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
        (population,), (term,) = matching.objective.model.sampled, matching.objective.terms
        guesses = _on_points(matching.formulas, tuple(population.known), self.in_logs)
        fixed = [*matching.levels[:, 0], *population.known.values()]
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


def fits_in_one_pass(data: Datasets, method: Method, with_axes: bool = False) -> Passed | None:
    """None where the stages must run one by one."""
    backend, model, run = data.backend, data.model, data.unstored_run
    if run is None or not isinstance(method, Optimised) or model.dependence:
        return None
    if not model.is_by_order or model.draws > _MOST_VALUES:
        return None
    if (plan := _planned(model, method, run.theta is not None)) is None:
        return None
    drawings, group_searches = plan
    truth = model.truth if run.theta is None else model.coordinates(run.theta)
    drawing_codes = []
    for drawing in drawings:
        code = law_code(drawing.member._form, drawing.in_logs)
        coordinates = truth[: len(drawing.member._form.parameters), drawing.number]
        flip = drawing.from_the_top == code.is_upper
        table = backend.table(code, coordinates, flip, run.theta is None)
        drawing_codes.append((code, coordinates, table, drawing.spacing, drawing.draws, flip))
    sizes = [len(group.labels) for group in model.groups]
    triangles = [np.empty((n * (n + 1) // 2, run.count)) if with_axes else None for n in sizes]
    searches = [
        (*search.encoded(None if run.theta is None else run.theta[span]), triangle)
        for search, span, triangle in zip(group_searches, model.spans, triangles, strict=True)
    ]
    ends = np.cumsum([2 * size + 1 for size in sizes])
    out, repeat = np.empty((ends[-1], run.count)), run.count // truth.shape[2]
    arguments = data.key, run.first, run.uniforms, repeat, drawing_codes, searches, out
    backend.run(50 * run.count * model.draws, run.count, backend.engine.one_pass, *arguments)
    by_group = map(Search.read, group_searches, np.split(out, ends[:-1]), triangles)
    return Passed(*zip(*by_group, strict=True))


@lru_cache(maxsize=32)
def _planned(
    model: Model, method: Optimised, is_near: bool
) -> tuple[list[Drawing], list[Search]] | None:
    drawings: list[Drawing] = []
    samples, pickers = {}, {}
    for population in model.sampled:
        member, design = population.member, population.sampling
        source, form = _Numbers(member), member._form
        rows = samples[population.name] = design._draw(source).changed(np.ravel)
        if not (rows.is_sorted and (rows.seen == 1).all() and member._is_compilable):
            return None
        in_logs = form.low is ZERO and log(X) in in_order([form.tail])
        pickers[population.name] = _Picker(sum(len(d.spacing) for d in drawings), in_logs)
        spacing, number = 1 / source.steps.on_test[: source.needed], model.numbers[population.name]
        drawing = Drawing(number, member, in_logs, spacing, design._draws, source.from_the_top)
        drawings.append(drawing)
    if method._obstacle(model) or not all(map(method._needs_search, model.groups)):
        return None
    searches, goal = [], OF_RESAMPLES if is_near else OF_REPLICATIONS
    whole = Objective.of(Datasets.given(model, samples, ()), method._blocks_in_one_pass)
    for _, objective in whole.groups:
        group = objective.model
        strategy = Strategy.to(objective, goal, method._modality(group), is_near)
        if any(link.side for link in objective.links) or strategy.doubts_any(objective).any():
            return None
        group_pickers, terms = [pickers[name] for name in group.numbers], list[Term]()
        for index, picker in enumerate(group_pickers):
            blocks = [each if i == index else [] for i, each in enumerate(objective.blocks)]
            terms += map(picker.term, replace(objective, blocks=blocks).terms)
        alone = [] if is_near else Starts(objective, _FIRST).alone
        starts = list(map(_Picker.start, group_pickers, alone, group.places))
        searches.append(Search(objective, terms, starts, strategy))
    return drawings, searches
