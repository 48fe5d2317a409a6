"""The compiled backend: arrays and threads around the engine.

What the engine cannot run goes to NumPy. A study says so beforehand, from its obstacles.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from .._arrays import Array, Indices
from .._data.designs import Steps
from .._data.rows import as_columns
from .._estimators.base import Method
from .._estimators.of_a_rate import METHODS_ON_X
from .._families.base import Distribution
from .._model.stages import (
    Climbed,
    Constrained,
    Foothold,
    Goal,
    Height,
    Key,
    Term,
    value_by_points,
)
from .._probability.batch import Event
from . import oracle_constrain
from .encoding import encode_model, encode_sampling, model_obstacle, needs_formulas
from .heights import encode_height
from .kernels import load_kernel
from .laws import LawCode, law_code
from .one_pass import Drawing, Search, plan_one_pass
from .oracle import NumpyBackend
from .sampling import Draws, Plan, Sampling, Searched
from .sums import sums_width
from .tables import Table, quantile_pieces, start_hazards, table_of
from .threads import run_in_new_thread

# Work is counted in drawn values, about a nanosecond each. Below this, threads cost more than
# they save, since an idle virtual core can take milliseconds to wake, and Ctrl-C needs no help.
_SMALL_WORK = 1_600_000
# A bound runs dozens of short searches, between which new threads would only be waking up.
_SMALL_SEARCH = 12_000_000
# A bound's few searches of long samples take some tenths of a second, which Ctrl-C can wait for.
# Each thread would need its own copy, of tens of megabytes, and the allocator would keep that.
_FEW_TASKS, _BRIEF = 3, 400_000_000
# From this many rows, a sample takes all the lanes, and a thread's memory is that of one sample.
_LONG_SAMPLE = 4096
# Each takes about 24 kB.
_MOST_TABLES = 256
_NUMPY = NumpyBackend()


def fused_work(sampling: Sampling) -> int:
    """The rough cost of one replication."""
    on_x = any(method._kind in METHODS_ON_X for method in sampling.methods)
    return sampling.values * (6 if sampling.shapes != "known" else 1 + on_x)


def model_work(model: Event) -> int:
    """The rough cost of one evaluation."""
    if model.points:
        return model.points.values.size + len(model.points.log_weights)
    layout = model.layout
    size = len(layout.strength) * 2 ** getattr(layout.system, "spares", 0)
    if model.is_closed:
        return int(size * (len(layout.strength) if layout.loads == "shared" else 1))
    return len(layout.strength) * (30_000 if layout.is_nested else 200)


def is_one_loop(plan: Plan) -> bool:
    """Whether the fused loop goes all the way from draws to sums."""
    sampling = plan.sampling
    return (
        sampling.fused is sampling
        and not plan.model.points
        and None not in sampling.designs
        and not needs_formulas(plan.model)
    )


class CompiledBackend:
    name = "compiled"
    _stop: Any = None
    _is_halted = False

    def __init__(self, kernel: str, threads: int) -> None:
        self.kernel, self.threads = kernel, threads
        self._engine, self._numpy = load_kernel(kernel), _NUMPY
        # The last plans' tables, which their next chunk needs again.
        self._prepared: dict[type, tuple[Sequence[object], list[Any]]] = {}
        # Each holds its code, whose id is then no other's.
        self._tables: dict[object, tuple[LawCode, Table]] = {}

    def for_a_pool(self, threads: int) -> "CompiledBackend":
        """Another, that works in the thread that calls it until it is halted."""
        other = CompiledBackend(self.kernel, threads)
        other._stop = self._engine.Stop()
        return other

    def halt(self) -> None:
        self._is_halted = True
        self._stop.request()

    def hazards(self, steps: Steps, key: Key, first: int, skipped: int, limits: Array) -> Array:
        out = np.empty((len(steps.fresh), len(limits)))
        arguments = key, first, skipped, np.array(steps, dtype=float), limits, out
        self._run(2 * out.size, len(limits), self._engine.hazards, *arguments)
        return out

    def quantiles(
        self,
        family: Distribution,
        coordinates: Array,
        repeat: int,
        hazards: Array,
        from_the_top: bool,
        is_of_a_cell: bool = False,
    ) -> Array:
        if not family._is_compilable:
            return self._numpy.quantiles(family, coordinates, repeat, hazards, from_the_top)
        code = law_code(family._form, False)
        flip = from_the_top == code.is_upper
        table = self._table(code, coordinates, flip, is_of_a_cell)
        return self._quantiles(code, coordinates, repeat, hazards, flip, table)

    def _quantiles(
        self, code: LawCode, coordinates: Array, repeat: int, hazards: Array, *rest: bool | Table
    ) -> Array:
        out = np.empty((len(hazards), repeat * coordinates.shape[1]))
        arguments = code, coordinates, repeat, hazards, *rest, out
        self._run(20 * out.size, len(out[0]), self._engine.quantiles, *arguments)
        return out

    def _table(self, code: LawCode, coordinates: Array, flip: bool, is_of_a_cell: bool) -> Table:
        """Pieces pay only for a member that is drawn from again and again."""
        if is_of_a_cell and code.by_density:
            key = id(code), coordinates.tobytes(), flip
            if (found := self._tables.get(key)) is None:
                if len(self._tables) > _MOST_TABLES:
                    self._tables.clear()
                plain = self._table(code, coordinates, flip, False)
                pieces = quantile_pieces(
                    lambda t: self._quantiles(code, coordinates, t.shape[1], t, flip, plain)
                )
                found = self._tables[key] = code, table_of(plain.starts, pieces)
            return found[1]
        bare = table_of(None, None)
        if code.is_closed:
            return bare
        return table_of(self._quantiles(code, coordinates, 1, start_hazards(), False, bare), None)

    def totals(self, term: Term, at: Array, which: Indices) -> Array:
        if not term.formulas.is_compilable:
            return self._numpy.totals(term, at, which)
        out = np.empty((len(term.formulas.outputs), len(which)))
        (encoded,), samples = _encoded([term], which, len(at))
        work = len(which) * len(term.rows[0]) * (2 + len(out))
        self._run(work, len(which), self._engine.totals, encoded, at, *samples, out)
        return out

    def climb(
        self,
        terms: Sequence[Term],
        scales: Sequence[int],
        starts: Array,
        which: Indices,
        goal: Goal,
    ) -> Climbed:
        if not all(term.formulas.is_compilable for term in terms):
            return self._numpy.climb(terms, scales, starts, which, goal)
        out = np.empty((len(scales) + 2, len(which)))
        encoded, samples = _encoded(terms, which, len(scales))
        work = 40 * len(which) * sum(len(term.rows[0]) for term in terms)
        arguments = encoded, scales, starts.reshape(-1, len(which)), *samples, goal, out
        self._run(work, len(which), self._engine.climb, *arguments, is_search=True)
        return Climbed(out[:-2], out[-2], out[-1])

    def constrain(
        self,
        terms: Sequence[Term],
        height: Height,
        starts: Foothold,
        which: Indices,
        tolerance: float,
    ) -> Constrained:
        code = encode_height(height, lambda model: self._prepare(model)[0], _encoded_term)
        if code is None or not all(term.formulas.is_compilable for term in terms):
            return oracle_constrain.constrain(self, terms, height, starts, which, tolerance)
        given, size = np.ascontiguousarray(np.vstack(starts)), len(starts.at)
        out = np.empty((2 + len(given), len(which)))
        encoded, samples = _encoded(terms, which, size)
        cost = model_work(height.of) if isinstance(height.of, Event) else 10
        work = len(which) * (40 * sum(len(term.rows[0]) for term in terms) + 10 * size * cost)
        arguments = encoded, code, given, *samples, tolerance, out
        self._run(work, len(which), self._engine.constrain, *arguments, is_search=True)
        at, unit, scalars, normal, curve = np.split(out[2:], np.cumsum([size, size, 2, size]))
        end = Foothold(at, unit, scalars[0], scalars[1], normal, curve)
        return Constrained(out[0], out[1] > 0, end)

    def evaluate(self, model: Event, coordinates: Array) -> Array:
        if model.points:
            return value_by_points(self, model, coordinates)
        evaluator = None if model.is_a_known_pair else self._prepare(model)[0]
        if evaluator is None:
            return self._numpy.evaluate(model, coordinates)
        out = np.empty(coordinates.shape[2])
        work = len(out) * (10 + model_work(model))
        self._run(work, len(out), evaluator.evaluate, np.ascontiguousarray(coordinates), out)
        return out

    def fused_fits(self, sampling: Sampling, first: int, count: int) -> Array:
        out = np.empty((2, len(sampling.methods), len(sampling.fitting.estimated), count))
        self._run(count * fused_work(sampling), count, self._prepare(sampling)[0].fits, first, out)
        return out

    def fits_in_one_pass(
        self, sampling: Sampling, method: Method, draws: Draws, with_axes: bool = False
    ) -> Searched | None:
        fitting, is_near = sampling.fitting, draws.truth is not None
        plan = plan_one_pass(
            self._numpy, fitting, sampling.designs, method, sampling.offset, is_near
        )
        if plan is None:
            return None
        truth = fitting.coordinates if draws.truth is None else draws.truth
        drawings = [self._drawing(each, truth, not is_near) for each in plan.drawings]
        sizes = [len(each.objective.motions) for each in plan.searches]
        bends = [np.empty((n * (n + 1) // 2, draws.count)) if with_axes else None for n in sizes]
        groups = [
            (*_encoded_search(each, truth), own)
            for each, own in zip(plan.searches, bends, strict=True)
        ]
        ends = np.cumsum([2 * size + 1 for size in sizes])
        out, repeat = np.empty((ends[-1], draws.count)), draws.count // truth.shape[2]
        arguments = sampling.key, draws.first, draws.uniforms, repeat, drawings, groups, out
        self._run(
            50 * draws.count * sampling.values, draws.count, self._engine.one_pass, *arguments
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

    def _drawing(self, each: Drawing, truth: Array, is_of_a_cell: bool) -> tuple[Any, ...]:
        code = law_code(each.member._form, each.in_logs)
        own = truth[: len(each.member._form.parameters), each.number]
        flip = each.from_the_top == code.is_upper
        return code, own, self._table(code, own, flip, is_of_a_cell), each.spacing, each.draws, flip

    def fused_sums(self, plans: Sequence[Plan], first: int, count: int) -> Array | None:
        if not all(map(is_one_loop, plans)):
            return None
        sampling, block, models = plans[0].sampling, plans[0].block, [p.model for p in plans]
        out = np.empty((len(plans), -(-count // block), sums_width(len(sampling.methods))))
        work = count * (fused_work(sampling) + len(sampling.methods) * sum(map(model_work, models)))
        parts = self._prepare(*(p.sampling for p in plans)), self._prepare(*models), plans
        cells = [(a, b, plan.model.typical, plan.unit) for a, b, plan in zip(*parts, strict=True)]
        self._run(work, out.shape[1], self._engine.block_sums, cells, block, first, count, out)
        return out

    def _prepare(self, *parts: Sampling | Event) -> list[Any]:
        last, prepared = self._prepared.get(type(parts[0]), ((), []))
        if list(map(id, last)) != list(map(id, parts)):
            prepared = list(map(self._encoded, parts))
            self._prepared[type(parts[0])] = parts, prepared
        return prepared

    def _encoded(self, part: Sampling | Event) -> Any:
        if isinstance(part, Sampling):
            return self._engine.Sampler(encode_sampling(part))
        return None if model_obstacle(part) else self._engine.Evaluator(encode_model(part))

    def _run(
        self,
        work: int,
        tasks: int,
        function: Callable[..., None],
        *arguments: Any,
        is_search: bool = False,
    ) -> None:
        least = _SMALL_SEARCH if is_search else _SMALL_WORK
        is_small = work < least or (tasks <= _FEW_TASKS and work < _BRIEF)
        threads = 1 if is_small else min(self.threads, tasks)
        stop = self._stop or self._engine.Stop()
        if is_small or self._stop:
            function(*arguments, threads, stop)
        else:
            run_in_new_thread(lambda: function(*arguments, threads, stop), stop.request)
        if self._is_halted:
            raise CancelledError


def _encoded(terms: Sequence[Term], which: Indices, size: int) -> tuple[list[Any], tuple[Any, ...]]:
    """The terms as the engine takes them; then which samples, how many, and whether folded."""
    longest = max(len(term.rows[0]) for term in terms)
    # One sample at fewer points than there are lanes would leave lanes idle. Folding fills them,
    # and pays once each lane has several rows.
    is_one = all(each.ndim == 1 for term in terms for each in term.rows) and len(which) < 8
    is_folded = longest >= _LONG_SAMPLE or (is_one and longest > 64)
    assert all(max(term.places, default=0) < size for term in terms)
    encoded = [_encoded_term(term, is_folded) for term in terms]
    return encoded, (np.ascontiguousarray(which, np.int64), int(which.max()) + 1, is_folded)


def _encoded_term(term: Term, is_folded: bool = False) -> tuple[Any, ...]:
    weight, mode = term.weight, "weighted"
    if is_folded:
        weight = np.broadcast_to(1.0, len(term.rows[0])) if weight is None else weight
    elif weight is None or (weight.ndim == 1 and weight.all()):
        mode = "sum" if weight is None else "counted"
    arrays = [as_columns(each) for each in (weight, *term.rows) if each is not None]
    return term.formulas.program(mode), arrays, term.fixed, term.places


def _encoded_search(search: Search, truth: Array) -> tuple[Any, ...]:
    objective, approach = search.objective, search.approach
    terms = list(map(_encoded_term, search.terms))
    if not search.starts:
        near = objective.to_search(objective.group.values(truth), np.zeros(1, np.intp))
        return terms, objective.scales, approach.goal, near, []
    matchings = [
        (_encoded_term(term), (guesses.program("once"), picks, fixed), places, approach.of_starts)
        for term, guesses, picks, fixed, places in search.starts
    ]
    return terms, objective.scales, approach.goal, None, matchings
