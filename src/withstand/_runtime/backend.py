"""The backend: arrays and threads around the engine.

What the engine cannot compile goes to NumPy. A study says so beforehand, from its obstacles. The
searches are always the engine's, and ask Python for such values (dialogue.py).
"""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from functools import cached_property, lru_cache, partial
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._arrays import Array, Indices
from .._checks import choice
from .._data.designs import Steps
from .._errors import InputError
from .._families.base import Distribution
from .._probability import batch
from .._probability.batch import Event
from . import in_numpy
from .dialogue import Etas, answer_searches
from .encoding import encode_event, event_obstacle
from .kernels import chosen_kernel, load_kernel
from .laws import member_code
from .quantity_code import encode_quantity
from .stages import (
    Axes,
    Climbed,
    Constrained,
    Draws,
    Goal,
    Iterate,
    Key,
    LinkedQuantity,
    Term,
    TermCode,
    encode_term,
    term_of_points,
)
from .threads import read_threads, run_in_new_thread

if TYPE_CHECKING:
    from .._engine.interface import Evaluator, Stop

Part = TypeVar("Part")
Code = TypeVar("Code")
# Which samples, how many there are, and whether each is folded across the lanes.
_Samples = tuple[Indices, int, bool]

BACKENDS = ("auto", "compiled", "numpy")
# Work is counted in drawn values, about a nanosecond each. Below this, threads cost more than
# they save, since an idle virtual core can take milliseconds to wake, and Ctrl-C needs no help.
_SMALL_WORK = 12_000_000
# Ctrl-C can wait for this much, which then needs no thread to watch it.
_PROMPT = 50_000_000
# A bound's few searches of long samples take some tenths of a second, which Ctrl-C can wait for.
# Each thread would need its own copy, of tens of megabytes, and the allocator would keep that.
_FEW_TASKS, _BRIEF = 3, 400_000_000
# From this many rows, a sample takes all the lanes, and a thread's memory is that of one sample.
_LONG_SAMPLE = 4096

# Once glibc has freed a block of 16 MB, it keeps smaller arrays' memory rather than faulting it in
# anew for each. No page of this one is touched.
np.empty(2**21)


def event_work(event: Event) -> int:
    """The rough cost of one evaluation."""
    if event.points:
        return event.points.values.size + len(event.points.log_weights)
    layout = event.layout
    size = len(layout.strength) * 2 ** getattr(layout.system, "spares", 0)
    if event.is_closed:
        return int(size * (len(layout.strength) if layout.loads == "shared" else 1))
    return len(layout.strength) * (30_000 if layout.is_nested else 200)


def backend_name(requested: object, obstacle: str | None) -> str:
    """The name of the route to take. `obstacle` is why some of the plan needs NumPy, if it does."""
    name = choice("backend", requested, BACKENDS)
    if name == "compiled" and obstacle:
        raise InputError(f'backend="compiled" cannot run this: {obstacle}. Use "auto" or "numpy"')
    return "numpy" if name == "numpy" else "compiled"


def default_backend() -> "Backend":
    """The backend for given data. It is cached, since cached pivots are keyed on it."""
    return _kept(chosen_kernel(), read_threads(None))


class Backend:
    """The stages of a replication, on one kernel of the engine. Each does many columns at once,
    and no column's result depends on which others are computed with it.

    In place of a kernel, "numpy" names the staged route, on which the fused loops stand
    aside and Python joins the stages. That runs on the baseline kernel, which every processor has,
    so the name alone fixes the bits for a checkpoint or a worker.
    """

    _stop: "Stop | None" = None
    _is_halted = False

    def __init__(self, kernel: str, threads: int) -> None:
        self.kernel, self.threads = kernel, threads
        self.is_staged = kernel == "numpy"
        self.name = "numpy" if self.is_staged else "compiled"
        self._prepared: dict[object, tuple[Sequence[object], list[Any]]] = {}

    @cached_property
    def engine(self) -> ModuleType:
        return load_kernel("baseline" if self.is_staged else self.kernel)

    def for_a_pool(self, threads: int) -> "Backend":
        """A backend that works in the calling thread of a pool, until `halt` is called."""
        other = Backend(self.kernel, threads)
        other._stop = self.engine.Stop()
        return other

    def halt(self) -> None:
        self._is_halted = True
        if self._stop:
            self._stop.request()

    def hazards(self, steps: Steps, key: Key, draws: Draws, skipped: int, limits: Array) -> Array:
        """A column for each data set, from its random numbers after those `skipped`."""
        out, source = np.empty((len(steps.fresh), draws.count)), (draws.numbers, draws.uniforms)
        arguments = key, *source, skipped, np.array(steps, dtype=float), limits, out
        self.run(2 * out.size, draws.count, self.engine.hazards, *arguments)
        return out

    def quantiles(
        self,
        family: Distribution,
        coordinates: Array,
        runs: Indices,
        hazards: Array,
        from_the_top: bool,
        is_of_a_cell: bool = False,
    ) -> Array:
        """x at each -log S or, from the top, -log F. Each column of coordinates serves a run."""
        if not family._is_compilable:
            return in_numpy.quantiles(family, coordinates, runs, hazards, from_the_top)
        member = member_code(family._form, False, coordinates, from_the_top, is_of_a_cell)
        out = np.empty(hazards.shape)
        self.run(20 * out.size, len(out[0]), self.engine.quantiles, member, runs, hazards, out)
        return out

    def totals(self, term: Term, at: Array, which: Indices) -> Array:
        """The outputs at each column of parameters, on the sample that `which` names for it."""
        if not term.formulas.is_compilable:
            return in_numpy.totals(term, at, which)
        out = np.empty((len(term.formulas.outputs), len(which)))
        (encoded,), samples = _encoded([term], which, len(at))
        work = len(which) * len(term.rows[0]) * (2 + len(out))
        self.run(work, len(which), self.engine.totals, encoded, at, *samples, out)
        return out

    def derivatives(
        self, terms: Sequence[Term], at: Array, which: Indices
    ) -> tuple[Array, Array, Array]:
        """The value of the terms' sum, its gradient and minus its Hessian, with columns last."""
        size, count = at.shape
        value, gradient = np.zeros(count), np.zeros((size, count))
        information = np.zeros((size, size, count))
        for term in terms:
            outputs = iter(self.totals(term, at, which))
            value += next(outputs)
            for place in term.places:
                gradient[place] += next(outputs)
            for index, row in enumerate(term.places):
                for column in term.places[: index + 1]:
                    information[row, column] -= next(outputs)
                    information[column, row] = information[row, column]
        return value, gradient, information

    def climb(
        self,
        terms: Sequence[Term],
        scales: Sequence[int],
        starts: Array,
        which: Indices,
        goal: Goal,
    ) -> Climbed:
        """Maximise the terms' sum, from the best of (start, parameter, column)."""
        size = len(scales)
        given, out = starts.reshape(-1, len(which)), np.empty((size + 2, len(which)))
        if self._compiles(terms):
            encoded, samples = _encoded(terms, which, size)
            work = 40 * len(which) * sum(len(term.rows[0]) for term in terms)
            arguments = encoded, scales, given, *samples, goal, out, None
            self.run(work, len(which), self.engine.climb, *arguments)
        else:
            bare = (), scales, given, *_samples(which), goal, out
            self._search_by_asking(self.engine.climb, bare, terms, size, which)
        return Climbed(out[:-2], out[-2], out[-1])

    def constrain(
        self,
        terms: Sequence[Term],
        quantity: LinkedQuantity,
        starts: Iterate,
        which: Indices,
        tolerance: float,
    ) -> Constrained:
        """Maximise the terms' sum among parameters at which eta is the start's target."""
        given, size = np.ascontiguousarray(np.vstack(starts)), len(starts.at)
        out = np.empty((2 + len(given), len(which)))
        code = encode_quantity(quantity, lambda event: self.evaluators(event)[0])
        if code is not None and self._compiles(terms):
            encoded, samples = _encoded(terms, which, size)
            cost = event_work(quantity.of) if isinstance(quantity.of, Event) else 10
            work = len(which) * (40 * sum(len(term.rows[0]) for term in terms) + 10 * size * cost)
            arguments = encoded, code, given, *samples, tolerance, out, None
            self.run(work, len(which), self.engine.constrain, *arguments)
        else:
            bare = (), None, given, *_samples(which), tolerance, out
            self._search_by_asking(self.engine.constrain, bare, terms, size, which, quantity.at)
        at, unit, scalars, gradient, hessian = np.split(out[2:], np.cumsum([size, size, 2, size]))
        end = Iterate(at, unit, scalars[0], scalars[1], gradient, hessian)
        return Constrained(out[0], out[1] > 0, end)

    def evaluate(self, event: Event, coordinates: Array) -> Array:
        """Its probability for each column of (coordinate, population, column)."""
        at = coordinates.reshape(-1, coordinates.shape[2])
        if event.points:
            (value,) = self.totals(term_of_points(event), at, np.zeros(at.shape[1], np.intp))
            return np.where(np.isfinite(at).all(axis=0), value.clip(0, 1), np.nan)
        (evaluator,) = self.evaluators(event)
        if evaluator is None:
            return batch.evaluate(event, coordinates)
        out = np.empty((1, at.shape[1]))
        work = out.size * (10 + event_work(event))
        self.run(work, out.size, self.engine.evaluate, evaluator, at, out)
        return np.asarray(out[0])

    def at_fits(self, quantity: LinkedQuantity, theta: Array, axes: Axes) -> Array | None:
        """Rows of the value and, given axes, its standard error. None if it cannot be compiled."""
        code = encode_quantity(quantity, lambda event: self.evaluators(event)[0])
        if code is None:
            return None
        rows = [each.reshape(len(each) ** 2, -1) for each in axes]
        out = np.empty((2 if axes else 1, theta.shape[1]))
        work = out.size * (10 + (event_work(quantity.of) if isinstance(quantity.of, Event) else 0))
        self.run(work, theta.shape[1], self.engine.at_fits, code, theta, rows, out)
        return out

    def prepared(
        self, encode: Callable[[ModuleType, Part], Code], parts: Sequence[Part]
    ) -> list[Code]:
        """`encode(engine, part)` for each. The last call is cached, for a plan's next chunk."""
        last, prepared = self._prepared.get(encode, ((), []))
        if list(map(id, last)) != list(map(id, parts)):
            prepared = [encode(self.engine, part) for part in parts]
            self._prepared[encode] = parts, prepared
        return prepared

    def evaluators(self, *events: Event) -> list["Evaluator | None"]:
        """None for an event that the engine cannot evaluate."""
        return self.prepared(_evaluator, events)

    def _compiles(self, terms: Sequence[Term]) -> bool:
        return all(term.formulas.is_compilable for term in terms)

    def _search_by_asking(
        self,
        function: Callable[..., None],
        arguments: tuple[object, ...],
        terms: Sequence[Term],
        size: int,
        which: Indices,
        etas: Etas | None = None,
    ) -> None:
        """Run a search of the engine's on values that the stages compute for it."""
        # Counted as no work, it stays in this thread.
        search = partial(self.run, 0, 1, function, *arguments)
        derivatives = partial(self.derivatives, terms)
        answer_searches(self.engine, search, size, which, derivatives, etas)

    def run(
        self,
        work: int,
        tasks: int,
        function: Callable[..., None],
        *arguments: object,
    ) -> None:
        """Call a function of the engine, with as many threads as its work and tasks deserve."""
        is_small = work < _SMALL_WORK or (tasks <= _FEW_TASKS and work < _BRIEF)
        threads = 1 if is_small else min(self.threads, tasks)
        stop = self._stop or self.engine.Stop()
        if is_small or self._stop or (threads == 1 and work < _PROMPT):
            function(*arguments, threads, stop)
        else:
            run_in_new_thread(lambda: function(*arguments, threads, stop), stop.request)
        if self._is_halted:
            raise CancelledError


_kept = lru_cache(maxsize=1)(Backend)


def _evaluator(engine: ModuleType, event: Event) -> "Evaluator | None":
    return None if event_obstacle(event) else engine.Evaluator(encode_event(event))


def _samples(which: Indices, is_folded: bool = False) -> _Samples:
    return np.ascontiguousarray(which, np.int64), int(which.max()) + 1, is_folded


def _encoded(terms: Sequence[Term], which: Indices, size: int) -> tuple[list[TermCode], _Samples]:
    """The terms and their samples, as the engine takes them."""
    longest = max(len(term.rows[0]) for term in terms)
    # One sample at fewer points than there are lanes would leave lanes idle. Folding fills them,
    # and pays once each lane has several rows.
    is_one = all(each.ndim == 1 for term in terms for each in term.rows) and len(which) < 8
    is_folded = longest >= _LONG_SAMPLE or (is_one and longest > 64)
    assert all(max(term.places, default=0) < size for term in terms)
    encoded = [encode_term(term, is_folded) for term in terms]
    return encoded, _samples(which, is_folded)
