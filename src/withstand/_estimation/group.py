"""Samples that are fitted together: one sample, or several that share a shape."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arrays import Array, Values
from .._families.base import Distribution
from .._methods.likelihood import best_position
from .._methods.observations import observe
from .._methods.unknown_shape import fit_common_shape
from .._samples.sample import Flags, Sample
from .families import Family

Batch = tuple[Array, Flags]  # sorted samples, one a row, and their flags


@dataclass(frozen=True)
class Group:
    family: Family
    samples: tuple[Sample, ...]
    names: tuple[str, ...]
    roles: tuple[str, ...]
    given: tuple[Sample, ...] = field(init=False)

    def __post_init__(self) -> None:
        lowest = self.family.member._support()[0]
        informative = tuple(sample._above(lowest) for sample in self.samples)
        vars(self).update(given=self.samples, samples=informative)

    @property
    def name(self) -> str:
        return self.names[0] if len(self.names) == 1 else "the set of samples"

    @property
    def batches(self) -> list[Batch]:
        return [(x[None], flags[None]) for x, flags in (each._sorted for each in self.samples)]

    def alone(self, index: int) -> "Group":
        one = slice(index, index + 1)
        return Group(self.family, self.given[one], self.names[one], self.roles[one])


def fit_batches(
    family: Family, batches: list[Batch], method: str = "ml", offset: float = 0
) -> list[Any]:
    """For each sample, its fits as one distribution whose parameters are columns."""
    member = family.member
    data = [observe(member, *batch) for batch in batches]
    if family.shape_is_known:
        shape = np.full(len(batches[0][0]), member._coordinates()[1])
        positions = [best_position(each, shape) for each in data]
    else:
        positions, shape = fit_common_shape(method, data, offset)
    return [member._at(position[:, None], shape[:, None]) for position in positions]


def log_likelihood(distribution: Distribution, x: Array, censored: Flags) -> Values:
    """Summed along the last axis."""
    if not censored.any():
        return distribution._logpdf(x).sum(axis=-1)
    if x.ndim == 1:
        survived = distribution._log_tails(x[censored])[1]
        return distribution._logpdf(x[~censored]).sum() + survived.sum()
    terms: Values = np.where(censored, distribution._log_tails(x)[1], distribution._logpdf(x))
    return terms.sum(axis=-1)
