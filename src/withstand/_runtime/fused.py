"""The papers' case in one loop of the engine, which draws, fits and, if it can, also sums."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from .._arrays import Array
from .._estimators.known_shape import mean_rule
from .._estimators.of_a_rate import METHODS_ON_X, Shrinkage
from .._model.stages import Key
from .backend import Backend, model_work
from .encoding import CHEN, needs_formulas, transform_kind
from .sampling import FUSED_METHODS, Plan, Sampling
from .sums import sums_width

# Beyond this a Chen rate is not a usable double, and the fit has failed (unknown_shape.pxi).
LARGEST_CHEN_LOG_RATE = 600.0
# In the order of the engine's enum.
_SHAPES = ("known", "common", "separate")


def fused_work(sampling: Sampling) -> int:
    """The rough cost of one replication."""
    on_x = any(method._kind in METHODS_ON_X for method in sampling.methods)
    return sampling.values * (6 if sampling.shapes != "known" else 1 + on_x)


def is_one_loop(plan: Plan) -> bool:
    """Whether the fused loop goes all the way from draws to sums."""
    sampling = plan.sampling
    return (
        sampling.fused is sampling
        and not plan.model.points
        and None not in sampling.designs
        and not needs_formulas(plan.model)
    )


def fused_fits(backend: Backend, sampling: Sampling, first: int, count: int) -> Array:
    """Log rates and shapes: (2, method, estimated population, replication). NaN if failed."""
    out = np.empty((2, len(sampling.methods), len(sampling.fitting.estimated), count))
    (sampler,) = backend.prepared(_sampler, [sampling])
    backend.run(count * fused_work(sampling), count, sampler.fits, first, out)
    return out


def fused_sums(backend: Backend, plans: Sequence[Plan], first: int, count: int) -> Array | None:
    """A row of sums (see sums.py) for each plan and block, if one loop can go all the way to
    them. Several plans must have the same `draws`."""
    if backend.is_staged or not all(map(is_one_loop, plans)):
        return None
    sampling, block, models = plans[0].sampling, plans[0].block, [p.model for p in plans]
    out = np.empty((len(plans), -(-count // block), sums_width(len(sampling.methods))))
    work = count * (fused_work(sampling) + len(sampling.methods) * sum(map(model_work, models)))
    samplers = backend.prepared(_sampler, [p.sampling for p in plans])
    parts = samplers, backend.evaluators(*models), plans
    cells = [(a, b, plan.model.typical, plan.unit) for a, b, plan in zip(*parts, strict=True)]
    backend.run(work, out.shape[1], backend.engine.block_sums, cells, block, first, count, out)
    return out


def _sampler(engine: ModuleType, sampling: Sampling) -> Any:
    return engine.Sampler(encode_sampling(sampling))


@dataclass(frozen=True)
class SamplingCode:
    populations: list[tuple[int, float, float, int, int]]  # kind, shape, log rate, size, observed
    shapes: int
    methods: list[int]
    psi: list[float]
    priors: list[float]  # by method and population, over the true rate
    offset: float
    key: Key
    mean_nodes: list[float]
    mean_weights: list[float]


def encode_sampling(sampling: Sampling) -> SamplingCode:
    populations = [sampling.fitting.populations[number] for number in sampling.fitting.estimated]
    designs = [design for design in sampling.designs if design is not None]
    members, methods = [each.member for each in populations], sampling.methods
    log_rates = [float(each._coordinates()[0]) for each in members]
    transforms = [each._rate_transform for each in members]
    chens = [each for each in transforms if transform_kind(each) == CHEN]
    nodes: list[float] = []
    weights: list[float] = []
    if chens and any(method._kind == "moments" for method in methods):
        # The smallest shape needs the finest rule.
        nodes, weights = (part.tolist() for part in mean_rule(min(chens, key=lambda c: c.shape)))
    return SamplingCode(
        populations=[
            (transform_kind(each), each.shape, log_rate, d._units, d._failures)
            for each, log_rate, d in zip(transforms, log_rates, designs, strict=True)
        ],
        shapes=_SHAPES.index(sampling.shapes or ""),
        methods=[FUSED_METHODS.index(method._kind) for method in methods],
        psi=[getattr(method, "psi", 0.0) for method in methods],
        priors=[
            math.exp(method._log_prior(each.role, log_rate) - log_rate)
            if isinstance(method, Shrinkage)
            else 1.0
            for method in methods
            for each, log_rate in zip(populations, log_rates, strict=True)
        ],
        offset=sampling.offset,
        key=sampling.key,
        mean_nodes=nodes,
        mean_weights=weights,
    )
