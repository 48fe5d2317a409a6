"""The papers' case in one loop of the engine, which draws, fits and, if it can, also sums.

It opts in for complete or type II samples of a family with a rate and, if the shape is known, for
any design by order that has a total on test.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._arrays import Array
from .._model.datasets import Datasets
from .._model.model import Model
from .._probability.batch import Event
from .._runtime.backend import Backend, event_work
from .._runtime.encoding import CHEN, needs_formulas, transform_kind
from .._runtime.stages import Key
from .._runtime.sums import sums_width
from .base import Fits, Method
from .of_a_rate import METHODS_ON_X, SHRINKAGE_METHODS, Shrinkage
from .on_values import mean_rule
from .optimised import ML

if TYPE_CHECKING:
    from .._engine.interface import Sampler

# Both in the order of the engine's enums.
_ON_THE_TOTAL = ("ml", "unbiased", *SHRINKAGE_METHODS)
_METHODS = (*_ON_THE_TOTAL, "ls", "wls", "regression", *METHODS_ON_X)
_SHAPES = ("known", "common", "separate")


def fused_shapes(model: Model) -> str | None:
    """One of _SHAPES, if the loop can draw and fit these samples."""
    sampled = model.sampled
    if model.dependence or any(design._covariates for design in model.designs):
        return None
    if model.has_only_rates:
        are_apt = all(each.has_total or each.sampling._is_plain for each in sampled)
        return "known" if are_apt and model.is_by_order else None
    if not all(design._is_plain for design in model.designs):
        return None
    if not all(
        len(each.free) == 2 and each.member._rate_transform.has_own_loops for each in sampled
    ):
        return None
    if len(model.groups) == len(sampled):
        return "separate"
    shares_a_shape = len({each.labels[1] for each in sampled}) == 1
    return "common" if shares_a_shape and len(model.labels) > len(sampled) else None


@dataclass(frozen=True, eq=False)
class FusedLoop:
    """A model and the methods that the loop will run on it."""

    model: Model
    methods: tuple[Method, ...]
    key: Key
    shapes: str

    @classmethod
    def of(cls, model: Model, methods: Sequence[Method], key: Key) -> "FusedLoop | None":
        """With those of the methods that the loop has, or None if it has none."""
        if (shapes := fused_shapes(model)) is None:
            return None
        kinds = {"ml", "regression"}
        if shapes == "known":
            in_order = all(each._is_plain and each._is_complete for each in model.designs)
            kinds = {*(_METHODS if in_order else _ON_THE_TOTAL)}
        if not all(each.member._rate_transform.has_own_loops for each in model.sampled):
            kinds -= {*METHODS_ON_X}
        known = tuple(method for method in methods if method._kind in kinds)
        return cls(model, known, key, shapes) if known else None

    @property
    def _looks_at_x(self) -> bool:
        return any(method._kind in METHODS_ON_X for method in self.methods)

    @property
    def _offset(self) -> float:
        return max(getattr(method, "offset", 0.0) for method in self.methods)

    @property
    def work(self) -> int:
        """The rough cost of one replication."""
        if self.shapes != "known":
            return 6 * self.model.draws
        return self.model.draws * (2 if self._looks_at_x else 1)

    @property
    def shared_draws(self) -> Hashable | None:
        """What loops have in common if they can share their draws and fits.

        With a known shape, an estimate over the true rate does not depend on the rate. Chen's do,
        for the methods that look at x.
        """
        transforms = [each.member._rate_transform for each in self.model.populations]
        if self.shapes != "known" or (self._looks_at_x and not all(t.is_power for t in transforms)):
            return None
        powers = tuple(
            float(t.exponent) if self._looks_at_x else (t.rises, t.falls) for t in transforms
        )
        kinds = tuple(method._kind for method in self.methods)
        return powers, self.model.designs, kinds, self._offset, self.key

    def can_sum(self, event: Event) -> bool:
        """Whether it can go on from its fits to the errors of this probability."""
        is_whole = self.model.sampled == self.model.populations
        return is_whole and not (event.points or needs_formulas(event))


def fused_fits(data: Datasets, methods: Sequence[Method]) -> Iterator[tuple[Method, Fits]]:
    """For those of the methods that the loop knows, if the data are a study's and as drawn."""
    model, run = data.model, data.unstored_run
    if run is None or run.theta is not None or run.uniforms is not None:
        return
    if data.wants_errors and not model.has_only_rates:
        # The one pass keeps the curvature.
        methods = [each for each in methods if each is not ML]
    if (loop := FusedLoop.of(model, methods, data.key)) is None:
        return
    out = np.empty((2, len(loop.methods), len(model.sampled), run.count))
    sampler = _sampler(data.backend.engine, loop)
    data.backend.run(run.count * loop.work, run.count, sampler.fits, run.numbers[0], out)
    sampled = [model.numbers[each.name] for each in model.sampled]
    for method, log_rates, shapes in zip(loop.methods, *out, strict=True):
        if loop.shapes == "known":
            yield method, Fits.of(log_rates)
            continue
        coordinates = np.repeat(model.truth, run.count, axis=2)
        coordinates[:2, sampled] = log_rates, np.log(shapes)
        yield method, Fits.of(model.theta_of(coordinates))


def fused_sums(
    backend: Backend,
    cells: Sequence[tuple[FusedLoop, Event, float]],
    block: int,
    first: int,
    count: int,
) -> Array:
    """A row of sums (see _runtime/sums.py) for each cell and block, in the cell's unit.

    Several cells must have the same `shared_draws`.
    """
    loops, events, units = zip(*cells, strict=True)
    methods = len(loops[0].methods)
    out = np.empty((len(cells), -(-count // block), sums_width(methods)))
    work = count * (loops[0].work + methods * sum(map(event_work, events)))
    parts = backend.prepared(_sampler, loops), backend.evaluators(*events)
    encoded = [*zip(*parts, (event.typical for event in events), units, strict=True)]
    backend.run(work, out.shape[1], backend.engine.block_sums, encoded, block, first, count, out)
    return out


class SamplingCode(NamedTuple):
    populations: list[tuple[int, float, float, int, int]]  # kind, shape, log rate, drawn, observed
    shapes: int
    methods: list[int]
    psi: list[float]
    priors: list[float]  # by method and population, over the true rate
    offset: float
    key: Key
    mean_nodes: list[float]
    mean_weights: list[float]


def _sampler(engine: ModuleType, loop: FusedLoop) -> "Sampler":
    sampled, designs, methods = loop.model.sampled, loop.model.designs, loop.methods
    log_rates = [float(each.member._coordinates()[0]) for each in sampled]
    transforms = [each.member._rate_transform for each in sampled]
    rule = np.zeros(0), np.zeros(0)
    chens = [each for each in transforms if transform_kind(each) == CHEN]
    if chens and any(method._kind == "moments" for method in methods):
        # The smallest shape needs the finest rule.
        rule = mean_rule(min(chens, key=lambda each: each.shape))
    code = SamplingCode(
        populations=[
            (transform_kind(each), float(each.shape), log_rate, design._draws, design._failures)
            for each, log_rate, design in zip(transforms, log_rates, designs, strict=True)
        ],
        shapes=_SHAPES.index(loop.shapes),
        methods=[_METHODS.index(method._kind) for method in methods],
        psi=[getattr(method, "psi", 0.0) for method in methods],
        priors=[
            math.exp(method._log_prior(each.role, log_rate) - log_rate)
            if isinstance(method, Shrinkage)
            else 1.0
            for method in methods
            for each, log_rate in zip(sampled, log_rates, strict=True)
        ],
        offset=loop._offset,
        key=loop.key,
        mean_nodes=rule[0].tolist(),
        mean_weights=rule[1].tolist(),
    )
    sampler: Sampler = engine.Sampler(code)
    return sampler
