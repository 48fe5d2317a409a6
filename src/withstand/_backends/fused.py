"""What a backend is asked to do, and what it offers."""

import math
from dataclasses import dataclass
from typing import Protocol

from .._arrays import Array
from .._families.transform import TransformFamily
from .._methods.methods import Method, Shrinkage
from .._probability.batch import Model

Key = tuple[int, ...]


@dataclass(frozen=True)
class Sampling:
    """Which samples a replication draws, and how they are fitted. Tuples go by population."""

    distributions: tuple[TransformFamily, ...]
    roles: tuple[str, ...]
    sizes: tuple[int, ...]
    observed: tuple[int, ...]  # the smallest values; the rest are censored at the last of them
    shapes: str  # "known", "common" or "separate"
    methods: tuple[Method, ...]
    offset: float  # of the plotting positions
    key: Key

    def log_prior(self, method: Method, population: int) -> float:
        """A shrinkage method's prior. Other methods ignore it."""
        log_rate = float(self.distributions[population]._log_rate)
        if isinstance(method, Shrinkage):
            return method._log_prior(self.roles[population], log_rate)
        return log_rate

    def groups(self) -> list[range]:
        """The populations that are fitted together."""
        count = len(self.sizes)
        return (
            [range(count)] if self.shapes == "common" else [range(p, p + 1) for p in range(count)]
        )


@dataclass(frozen=True)
class Plan:
    """One scenario at one sample size. `model.typical` is the true value."""

    sampling: Sampling
    model: Model
    block: int  # replications in each row of sums

    @property
    def unit(self) -> float:
        """Errors are summed in this unit, so that their fourth powers do not underflow."""
        return 2.0 ** round(math.log2(max(self.model.typical, 1e-70)))


class Backend(Protocol):
    """Both backends give the same numbers, whatever range of replications a call covers."""

    name: str
    kernel: str

    def fits(self, sampling: Sampling, first: int, count: int) -> Array:
        """Log rates and shapes, shaped (2, method, population, replication). NaN if failed."""

    def evaluate(self, model: Model, positions: Array, shapes: Array) -> Array:
        """The model's value for each column of parameters."""

    def sums(self, plan: Plan, first: int, count: int) -> Array:
        """A row of sums (see sums.py) for each block of replications."""
