"""The compiled backend: arrays and threads around the engine."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Array
from .._methods.methods import METHODS_ON_X
from .._probability.batch import Model
from .encoding import encode_model, encode_sampling
from .fused import Plan, Sampling
from .kernels import load_kernel
from .sums import sums_width
from .threads import run_in_new_thread

# Work is counted in drawn values, about a nanosecond each. Below this, threads cost more than
# they save, and Ctrl-C needs no help.
_SMALL_WORK = 400_000


def sampling_work(sampling: Sampling) -> int:
    """The rough cost of one replication."""
    solved = sampling.shapes != "known" or any(each in METHODS_ON_X for each in sampling.methods)
    return sum(sampling.sizes) * (1 if not solved else 2 if sampling.shapes == "known" else 6)


def model_work(model: Model) -> int:
    """The rough cost of one evaluation."""
    layout = model.layout
    size = len(layout.strength) * 2 ** getattr(layout.system, "spares", 0)
    if model.is_closed:
        return int(size * (len(layout.strength) if layout.loads == "shared" else 1))
    return len(layout.strength) * (30_000 if layout.is_nested else 200)


class CompiledBackend:
    name = "compiled"

    def __init__(self, kernel: str, threads: int) -> None:
        self.kernel, self.threads = kernel, threads
        self._engine = load_kernel(kernel)
        # The last plan's tables, which its next chunk needs again.
        self._prepared: dict[type, tuple[object, Any]] = {}

    def fits(self, sampling: Sampling, first: int, count: int) -> Array:
        out = np.empty((2, len(sampling.methods), len(sampling.sizes), count))
        self._run(count * sampling_work(sampling), count, self._prepare(sampling).fits, first, out)
        return out

    def evaluate(self, model: Model, positions: Array, shapes: Array) -> Array:
        out = np.empty(positions.shape[1])
        columns = np.ascontiguousarray(positions), np.ascontiguousarray(shapes)
        evaluate = self._prepare(model).evaluate
        self._run(len(out) * (10 + model_work(model)), len(out), evaluate, *columns, out)
        return out

    def sums(self, plan: Plan, first: int, count: int) -> Array:
        sampling, model = plan.sampling, plan.model
        out = np.empty((-(-count // plan.block), sums_width(len(sampling.methods))))
        work = count * (sampling_work(sampling) + len(sampling.methods) * model_work(model))
        arguments = self._prepare(sampling), self._prepare(model), model.typical, plan.unit
        self._run(
            work, len(out), self._engine.block_sums, *arguments, plan.block, first, count, out
        )
        return out

    def _prepare(self, part: Sampling | Model) -> Any:
        last, prepared = self._prepared.get(type(part), (None, None))
        if last is not part:
            if isinstance(part, Sampling):
                prepared = self._engine.Sampler(encode_sampling(part))
            else:
                prepared = self._engine.Evaluator(encode_model(part))
            self._prepared[type(part)] = part, prepared
        return prepared

    def _run(self, work: int, tasks: int, function: Callable[..., None], *arguments: Any) -> None:
        stop = self._engine.Stop()
        if work < _SMALL_WORK:
            function(*arguments, 1, stop)
        else:
            threads = min(self.threads, tasks)
            run_in_new_thread(lambda: function(*arguments, threads, stop), stop.request)
