"""A cell of a study: one truth at one size or design, and the procedures that it measures."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from .._analysis.procedure import Procedure
from .._estimators.base import Method
from .._estimators.bayes import Bayes
from .._estimators.fused import FusedLoop
from .._intervals.base import Case
from .._intervals.budget import draws_for
from .._intervals.own import IntervalMethod
from .._intervals.pivots import SHARING
from .._model.datasets import Datasets
from .._model.model import Model
from .._model.quantities import Probability
from .._runtime.backend import Backend, event_work
from .._runtime.encoding import event_obstacle
from .._runtime.stages import Draws, Key

# A block is the least that a thread or a chunk takes: about 0.1 ms of work, in drawn values.
# Changing either number regroups the sums, and so changes their last bits.
_BLOCK_WORK = 2**17
_LARGEST_BLOCK = 1024
# About how much longer a joint fit takes than those of its margins.
_COST_OF_PAIRS = 8
# In the least `unit`, the fourth powers of smaller errors come near to underflow.
LEAST_PROBABILITY = 1e-140

# One row of a cell's results: the index of its method, and the name of its interval if it has one.
Line = tuple[int, str | None]


@dataclass(frozen=True, eq=False)
class Cell:
    """The results have a row for each method or, if there are `intervals`, for each of those."""

    labels: dict[str, object]
    source: Model  # the true model, which samples are drawn from
    key: Key
    # The true reliability, and the true value of what is summed: that, or the failure probability.
    true: float
    summed: float
    quantity: Probability  # in the fitted families or, if the data choose those, the true ones
    methods: tuple[str, ...]
    procedures: tuple[Procedure, ...]  # one for each method
    intervals: tuple[Line, ...]
    bounding: Mapping[Line, Procedure]  # for the lines that have a built-in interval
    own: Mapping[str, IntervalMethod]  # the user's intervals, by name
    lists_intervals: bool
    notes: tuple[str, ...]

    def datasets(self, backend: Backend, first: int, count: int) -> Datasets:
        data = Datasets.drawn(backend, self.source, self.key, Draws.of(first, count))
        return replace(
            data, wants_errors=any(p.interval.needs_errors for p in self.bounding.values())
        )

    @property
    def failure(self) -> bool:
        return self.quantity.event.failure

    @property
    def unit(self) -> float:
        """Errors are summed in this unit, so that their fourth powers do not underflow."""
        # A power of two changes no digit. The floor keeps an error of one from overflowing.
        return 2.0 ** round(math.log2(max(self.summed, 1e-70)))

    @cached_property
    def loop(self) -> FusedLoop | None:
        first, methods = self.procedures[0], [each.method for each in self.procedures]
        specification = first.specification
        if specification.model is not self.source or specification.selections or first.is_counted:
            return None
        return FusedLoop.of(self.source, methods, self.key)

    @cached_property
    def _staged(self) -> list[Method]:
        """The methods that the fused loop does not take."""
        fused = self.loop.methods if self.loop else ()
        return [each.method for each in self.procedures if each.method not in fused]

    @property
    def is_fused(self) -> bool:
        return not (self._staged or self.intervals)

    @cached_property
    def is_one_loop(self) -> bool:
        """Whether the engine goes all the way from draws to sums."""
        return self.is_fused and self.loop is not None and self.loop.can_sum(self.quantity.event)

    @cached_property
    def draws(self) -> Hashable | None:
        """A key that is equal for cells that can share their random draws, or None."""
        shared = self.loop.shared_draws if self.loop and self.is_one_loop else None
        return shared and (shared, self.block)

    @property
    def obstacle(self) -> str | None:
        """Why some of it needs NumPy, if it does."""
        model = self.procedures[0].specification.model
        reasons = [method._obstacle(model) for method in self._staged]
        for each in model.sampled if self._staged else ():
            if not each.member._is_compilable:
                reasons.append(f"the Python code of {type(each.member).__name__} cannot be traced")
        return next(filter(None, reasons), None) or event_obstacle(self.quantity.event)

    @property
    def values(self) -> int:
        """How many numbers a replication may hold at once, besides resamples."""
        held = (8 if self.is_fused else self.source.draws) + self._points * len(self.source.groups)
        return held + (2000 if self.own else min(8 * self._interval_cost, 2000))

    @property
    def _model(self) -> Model:
        """The one that is fitted or, if the data choose that, the true one."""
        specification = self.procedures[0].specification
        return self.source if specification.selections else specification.model

    @cached_property
    def _interval_cost(self) -> int:
        """That of the dearest, in replications."""
        cases = (
            (p.interval, Case(self._model, p.method, self.quantity)) for p in self.bounding.values()
        )
        return max((interval.cost(case) for interval, case in cases), default=0)

    @cached_property
    def _points(self) -> int:
        """How many points its posteriors take in all. Losses with one prior share theirs."""
        model = self._model
        by_prior = {frozenset(m.prior.items()): m for m in self._staged if isinstance(m, Bayes)}
        return sum(method._points(model, self.quantity) for method in by_prior.values())

    @cached_property
    def work(self) -> int:
        """The rough cost of a replication."""
        first, model, evaluation = self.procedures[0], self._model, event_work(self.quantity.event)
        work = len(self.methods) * evaluation + (self.loop.work if self.loop else 0)
        work += sum(method._cost(model, evaluation) for method in self._staged)
        work += self._points * (20 + evaluation + (0 if model.has_only_rates else model.draws))
        if self.bounding:
            work = work * max(self._interval_cost, 1) * draws_for(first.level, 1000) // 999
        work *= len(first.specification.examples)
        return work * _COST_OF_PAIRS if model.dependence else work

    @cached_property
    def block(self) -> int:
        """The replications in each row of sums."""
        return int(2 ** int(math.log2(min(max(_BLOCK_WORK / self.work, SHARING), _LARGEST_BLOCK))))
