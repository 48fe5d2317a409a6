"""The compiled backend: arrays and threads around the engine.

What the engine cannot run goes to NumPy. A study says so beforehand, from its obstacles.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from .._arrays import Array, Indices
from .._families.base import Distribution
from .._methods.of_a_rate import METHODS_ON_X
from .._methods.stages import Climbed, Key, Term
from .._probability.batch import Model
from .._samples.designs import Steps
from .._samples.rows import as_columns
from .encoding import encode_model, encode_sampling, model_obstacle, needs_formulas
from .kernels import load_kernel
from .laws import law_code
from .oracle import NumpyBackend
from .sampling import Plan, Sampling
from .sums import sums_width
from .threads import run_in_new_thread

# Work is counted in drawn values, about a nanosecond each. Below this, threads cost more than
# they save, and Ctrl-C needs no help.
_SMALL_WORK = 400_000
# From this many rows, a sample takes all the lanes, and a thread's memory is that of one sample.
_LONG_SAMPLE = 4096
# The log hazards of a table from which quantiles start: (first, step, how many).
_LEVELS = -24.0, 0.125, 226


def fused_work(sampling: Sampling) -> int:
    """The rough cost of one replication."""
    on_x = any(method._kind in METHODS_ON_X for method in sampling.methods)
    return sampling.values * (6 if sampling.shapes != "known" else 1 + on_x)


def model_work(model: Model) -> int:
    """The rough cost of one evaluation."""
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
        and None not in sampling.designs
        and not needs_formulas(plan.model)
    )


class CompiledBackend:
    name = "compiled"
    _stop: Any = None
    _is_halted = False

    def __init__(self, kernel: str, threads: int) -> None:
        self.kernel, self.threads = kernel, threads
        self._engine, self._numpy = load_kernel(kernel), NumpyBackend()
        # The last plans' tables, which their next chunk needs again.
        self._prepared: dict[type, tuple[Sequence[object], list[Any]]] = {}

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
    ) -> Array:
        if not family._is_compilable:
            return self._numpy.quantiles(family, coordinates, repeat, hazards, from_the_top)
        code, quantiles = law_code(family._form, False), self._engine.quantiles
        first, step, count = _LEVELS
        table, out = np.empty((count, coordinates.shape[1])), np.empty(hazards.shape)
        if not code.is_closed:
            grid = np.exp(first + step * np.arange(count))[:, None]
            self._run(
                100 * table.size,
                len(table[0]),
                quantiles,
                code,
                coordinates,
                1,
                grid,
                False,
                None,
                table,
            )
        arguments = (
            code,
            coordinates,
            repeat,
            hazards,
            from_the_top == code.is_upper,
            (table, first, step),
            out,
        )
        self._run(10 * out.size, len(out[0]), quantiles, *arguments)
        return out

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
        tolerance: float,
        iterations: int,
    ) -> Climbed:
        if not all(term.formulas.is_compilable for term in terms):
            return self._numpy.climb(terms, scales, starts, which, tolerance, iterations)
        out = np.empty((len(scales) + 2, len(which)))
        encoded, samples = _encoded(terms, which, len(scales))
        work = 40 * len(which) * sum(len(term.rows[0]) for term in terms)
        arguments = (
            encoded,
            scales,
            starts.reshape(-1, len(which)),
            *samples,
            tolerance,
            iterations,
            out,
        )
        self._run(work, len(which), self._engine.climb, *arguments)
        return Climbed(out[:-2], out[-2], out[-1])

    def evaluate(self, model: Model, coordinates: Array) -> Array:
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

    def _prepare(self, *parts: Sampling | Model) -> list[Any]:
        last, prepared = self._prepared.get(type(parts[0]), ((), []))
        if list(map(id, last)) != list(map(id, parts)):
            prepared = list(map(self._encoded, parts))
            self._prepared[type(parts[0])] = parts, prepared
        return prepared

    def _encoded(self, part: Sampling | Model) -> Any:
        if isinstance(part, Sampling):
            return self._engine.Sampler(encode_sampling(part))
        return None if model_obstacle(part) else self._engine.Evaluator(encode_model(part))

    def _run(self, work: int, tasks: int, function: Callable[..., None], *arguments: Any) -> None:
        threads = 1 if work < _SMALL_WORK else min(self.threads, tasks)
        stop = self._stop or self._engine.Stop()
        if work < _SMALL_WORK or self._stop:
            function(*arguments, threads, stop)
        else:
            run_in_new_thread(lambda: function(*arguments, threads, stop), stop.request)
        if self._is_halted:
            raise CancelledError


def _encoded(terms: Sequence[Term], which: Indices, size: int) -> tuple[list[Any], tuple[Any, ...]]:
    """The terms as the engine takes them; then which samples, how many, and whether folded."""
    longest = max(len(term.rows[0]) for term in terms)
    is_one = all(each.ndim == 1 for term in terms for each in term.rows) and len(which) < 8
    is_folded = longest >= _LONG_SAMPLE or (is_one and longest > 64)
    encoded = []
    for formulas, rows, weight, fixed, places in terms:
        assert max(places, default=0) < size
        if weight is None and is_folded:
            weight = np.broadcast_to(1.0, len(rows[0]))
        arrays = [as_columns(each) for each in (weight, *rows) if each is not None]
        encoded.append(
            (formulas.program("sum" if weight is None else "weighted"), arrays, fixed, places)
        )
    return encoded, (np.ascontiguousarray(which, np.int64), int(which.max()) + 1, is_folded)
