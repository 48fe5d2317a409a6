"""Choosing and computing the interval of a parametric estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array
from .._backends.choose import open_backend
from .._backends.encoding import model_obstacle, sampling_obstacle
from .._backends.fused import Backend, Sampling
from .._backends.kernels import chosen_kernel
from .._backends.streams import stream_key
from .._backends.threads import read_threads
from .._errors import AccuracyError, InputError
from .._families.base import Distribution
from .._families.location_scale import Gamma
from .._families.powers import PowerFamily
from .._families.transform import TransformFamily
from .._intervals.bounds import (
    draws_for,
    exact_bounds,
    has_exact_interval,
    simulated_bounds,
)
from .._intervals.pivots import (
    classical_pivots,
    has_own_interval,
    simulated_pivots,
    simulated_share,
)
from .._methods.methods import Method
from .._probability.batch import Model
from .._probability.exact import probability
from .group import Group
from .point import fit_group
from .profile import likelihood_bounds

INTERVALS = ("auto", "pivotal", "bootstrap", "likelihood")
_MOST_SIMULATED_VALUES = 30_000


@dataclass(frozen=True)
class IntervalProblem:
    """`model` holds the fits by `method`."""

    model: Model
    groups: Sequence[Group]
    method: Method
    offset: float
    level: float
    seed: int

    def solve(self, kind: str) -> tuple[Array, str]:
        """(low, high, one-sided) in the model's terms, and the name of the method."""
        obstacle = next(filter(None, map(self._pivot_obstacle, self.groups)), None)
        if obstacle and kind in ("pivotal", "bootstrap"):
            raise InputError(f'there is no {kind} interval here: {obstacle}. Use "likelihood"')
        by_likelihood = kind == "likelihood" or obstacle is not None
        has_rates = all(isinstance(each, TransformFamily) for each in self.model.distributions)
        if self.method != "ml" and (
            by_likelihood or not has_rates or not has_own_interval(self.method)
        ):
            bounds, name = self._with_ml_fits().solve(kind)
            return bounds, f"{name}, from the maximum likelihood fit"

        model, samples = self.model, [sample for group in self.groups for sample in group.samples]
        backend = _backend(model_obstacle(model))
        if by_likelihood:
            return likelihood_bounds(backend, model, self.groups, self.level), "profile likelihood"
        censored = not all(sample._is_complete for sample in samples)
        if kind == "auto" and has_exact_interval(model, self.method, censored):
            seen = tuple(sample._seen for sample in samples)
            return exact_bounds(model, model.coordinates[0, :, None], seen, self.level)[
                :, 0
            ], "exact (F)"

        slow = backend.name == "numpy" and model.layout.is_nested
        pivots = self._pivots(draws_for(self.level, 1000 if slow else 10_000))
        fits = model.coordinates[:, :, None]
        bounds = simulated_bounds(backend, model, fits, pivots, kind, self.level)[:, 0]
        if np.isnan(bounds).any():
            if kind == "auto":
                return self.solve("likelihood")
            raise AccuracyError(
                f'too many simulated fits failed for a {kind} interval; use "likelihood"'
            )
        if kind == "bootstrap":
            return bounds, "parametric bootstrap (percentile)"
        return bounds, "generalised pivotal"

    def _with_ml_fits(self) -> "IntervalProblem":
        fitted = tuple(each for group in self.groups for each in fit_group(group))
        typical = probability(self.model.layout, fitted, self.model.failure)
        model = replace(self.model, distributions=fitted, typical=typical)
        return replace(self, model=model, method="ml")

    def _pivot_obstacle(self, group: Group) -> str | None:
        member = group.family.member
        if isinstance(member, Gamma) and not group.family.shape_is_known:
            return "the gamma family has no pivot for its shape"
        if not isinstance(member, TransformFamily):
            complete = all(sample._is_complete for sample in group.samples)
            return None if complete else f"censored {group.family.name} samples are not simulated"
        if not all(sample._stops_at_a_failure for sample in group.samples):
            return "pivots exist only for complete or type II censored samples"
        sampling = self._sampling(group, [member] * len(group.samples), 0)
        if (simulated_share(sampling) * sampling.sizes).max() > _MOST_SIMULATED_VALUES:
            return "the samples are too large to simulate"
        return None

    def _sampling(self, group: Group, fitted: Sequence[Distribution], number: int) -> Sampling:
        # A power family's pivots are the same in every unit, and most accurate in its own.
        truths = [d._at(0.0, d.shape) if isinstance(d, PowerFamily) else d for d in fitted]
        return Sampling(
            distributions=tuple(each for each in truths if isinstance(each, TransformFamily)),
            roles=group.roles,
            sizes=tuple(map(len, group.samples)),
            observed=tuple(sample._seen for sample in group.samples),
            shapes="known" if group.family.shape_is_known else "common",
            methods=(self.method,),
            offset=self.offset,
            key=stream_key(self.seed, "pivots", number),
        )

    def _pivots(self, draws: int) -> Array:
        parts, remaining = [], iter(self.model.distributions)
        for number, group in enumerate(self.groups):
            fitted = [next(remaining) for _ in group.samples]
            sampling = self._sampling(group, fitted, number)
            if sampling.distributions:
                parts.append(
                    simulated_pivots(_backend(sampling_obstacle(sampling)), sampling, draws)
                )
            else:
                known = group.family.shape_is_known
                parts.append(classical_pivots(fitted, sampling.sizes, known, sampling.key, draws))
        return np.concatenate(parts, axis=1)


def _backend(obstacle: str | None) -> Backend:
    return open_backend("numpy" if obstacle else chosen_kernel(), read_threads(None))
