"""Intervals from the standard error, and from parametric resamples, which they all share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array
from .._data.inferred import shrunk
from .._estimators.base import SampleBatch
from .._formulas.functions import special
from .._model.stages import SLOPE_STEP
from .._runtime.backend import Backend
from .._runtime.road import Replications
from .._runtime.sampling import Draws, Sampling
from .._runtime.streams import stream_key
from .base import Bounds, Interval, Problem
from .order import order_statistics
from .pivots import moved_fits, pivot_kind, pivot_sets, refitted
from .quantities import Quantity
from .surface import with_error_axes

# Past this share of resamples with no estimate, the rest no longer describe the estimator.
_MOST_FAILED = 0.1
# With more in a replication, a thousand resamples are slow, and the likelihood's bound is as good.
_MOST_VALUES = 20_000
# Of samples and fits: 8 MB, which hides the cost of a call. The least is two vectors of resamples.
_VALUES_AT_ONCE, _LEAST_AT_ONCE = 2**20, 16
# In standard errors. A central difference errs by about its square.
_CENTRAL_STEP = 1e-4


def standard_error(problem: Problem) -> Array:
    """By the delta method, on the observed information."""

    def compute() -> Array:
        work = SampleBatch(problem.backend, problem.sampling.fitting, problem.samples(), ())
        moved = with_error_axes(work, problem.coordinates, (_CENTRAL_STEP, -_CENTRAL_STEP))[
            :, :, 1:
        ]
        ahead, behind = problem.value(moved.reshape(*moved.shape[:2], -1)).reshape(
            2, -1, problem.columns
        )
        return _length((ahead - behind) / (2 * _CENTRAL_STEP))

    return problem.keep("standard error", compute)


def _length(slopes: Array) -> Array:
    """Along the first axis. Squares of tiny probabilities would underflow."""
    return np.asarray(np.hypot.reduce(slopes, axis=0, initial=0))


@dataclass(frozen=True)
class Wald(Interval):
    name: str
    needs_ml = is_for_parameters = True

    def cost(self, sampling: Sampling, quantity: Quantity) -> int:
        return 5

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        estimate, quantity = problem.estimate, problem.quantity
        reach = special().ndtri(areas)[:, None] * standard_error(problem)
        if self.name == "wald":
            return Bounds(quantity.in_range(estimate + reach), "Wald")
        height = quantity.height(estimate) + reach / quantity.slope(estimate)
        return Bounds(quantity.at_height(height), "Wald on the log-odds")


def resampled(problem: Problem, with_errors: bool) -> Array:
    """(column, 1 + axes, resample): each resample's estimate and, if asked, those beside it."""
    kept = problem.shared.get("resampled")
    if kept is None or (with_errors and kept.shape[1] == 1):
        resample_together([problem], with_errors)
    return np.asarray(problem.shared["resampled"])


def resample_together(problems: Sequence[Problem], with_errors: bool) -> None:
    """Problems that differ only in their quantity need each resample fitted only once."""
    for problem, values in zip(problems, _resampled(problems, with_errors), strict=True):
        problem.shared["resampled"] = values


def _resampled(problems: Sequence[Problem], with_errors: bool) -> Array:
    """(problem, column, 1 + axes, resample)."""
    problem, sampling, parts = problems[0], problems[0].sampling, []

    def values_of(fits: Array, *shape: int) -> Array:
        return np.array([each.value(fits).reshape(shape) for each in problems])

    if pivot_kind(sampling):
        # Moving a fit by pivots gives just what fitting its resamples would.
        for columns, pivots in pivot_sets(problem, with_errors):
            parts.append(values_of(moved_fits(problem, columns, *pivots), -1, *pivots.shape[2:]))
        return np.concatenate(parts, axis=1)
    count = problem.budget.resamples(problem.level)
    source = replace(sampling, key=stream_key(*sampling.key, "resamples"))
    points = 1 + with_errors * sum(len(group.labels) for group in sampling.fitting.joint_groups)
    held = source.values + points * sampling.fitting.coordinates.size
    size = max(_VALUES_AT_ONCE // held, _LEAST_AT_ONCE)
    step, run = max(size // count, 1), min(size, count)
    # Columns in a run have their streams in a run.
    gaps = np.flatnonzero(np.diff(problem.replications) != 1) + 1
    for columns in np.split(
        np.arange(problem.columns), sorted({*gaps, *range(step, problem.columns, step)})
    ):
        truth, start = problem.coordinates[:, :, columns], int(problem.replications[columns[0]])
        is_lost = np.asarray(np.isnan(truth).any(axis=(0, 1)))
        truth, pieces = np.where(is_lost, sampling.fitting.coordinates, truth), []
        for done in range(0, count, run):
            first, each = start * count + done, min(run, count - done)
            draws = Draws(first, truth.shape[2] * each, truth)
            fits = _refitted(problem.backend, source, draws, with_errors)
            values = values_of(fits.reshape(*fits.shape[:2], -1), fits.shape[2], -1, each)
            pieces.append(values.swapaxes(1, 2))
            problem.tick()
        parts.append(np.where(is_lost[:, None, None], np.nan, np.concatenate(pieces, axis=3)))
    return np.concatenate(parts, axis=1)


def _refitted(backend: Backend, sampling: Sampling, draws: Draws, with_errors: bool) -> Array:
    """A resample is drawn again only if the pass that fitted it could not give its errors."""
    drawn = Replications(backend, sampling, draws)
    fits = drawn.with_axes_in_one_pass(sampling.methods[0]) if with_errors else None
    if fits is None:
        return refitted(backend, sampling, draws, with_errors)
    if len(columns := np.flatnonzero(np.isnan(fits).any(axis=(0, 1, 2)))):
        fits[..., columns] = refitted(backend, sampling, drawn.only(columns), True)
    return fits


class Bootstrap(Interval):
    name, is_for_parameters = "bootstrap", True

    def refusal(self, sampling: Sampling) -> str | None:
        if not sampling.methods[0]._has_pivots:
            return f"the method {sampling.methods[0]._name!r} is not resampled"
        is_shrunk = pivot_kind(sampling) and all(
            d is None or shrunk(d, 0.5) is not d for d in sampling.designs
        )
        if sampling.values > _MOST_VALUES and not is_shrunk:
            return 'the samples are too large to resample, and need not be. Use "likelihood"'
        return super().refusal(sampling)

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        values = resampled(problem, False)[:, 0]
        return Bounds(
            order_statistics(values, areas, _MOST_FAILED), "parametric bootstrap (percentile)"
        )


class BiasCorrected(Bootstrap):
    name = "bootstrap_bc"

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        values = resampled(problem, False)[:, 0]
        count, below = (
            (~np.isnan(values)).sum(axis=1),
            (values < problem.estimate[:, None]).sum(axis=1),
        )
        bias = special().ndtri(np.clip(below, 0.5, count - 0.5) / count)
        moved = special().ndtr(2 * bias + special().ndtri(areas)[:, None])
        return Bounds(
            order_statistics(values, moved, _MOST_FAILED), "parametric bootstrap (bias-corrected)"
        )


class Studentised(Bootstrap):
    name, needs_ml = "bootstrap_t", True

    def cost(self, sampling: Sampling, quantity: Quantity) -> int:
        return 3000

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        values, *beside = resampled(problem, True).swapaxes(0, 1)
        t = (values - problem.estimate[:, None]) * SLOPE_STEP / _length(np.array(beside) - values)
        reach = order_statistics(t, 1 - areas, _MOST_FAILED) * standard_error(problem)
        return Bounds(
            problem.quantity.in_range(problem.estimate - reach), "parametric bootstrap (t)"
        )
