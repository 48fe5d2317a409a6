"""Intervals from the standard error, and from parametric resamples, which they all share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array
from .._data.designs import Inferred
from .._estimators.fitting import fits_with_axes
from .._formulas.functions import special
from .._model.datasets import Datasets
from .._model.drawing import Draws
from .._model.objective import Objective
from .._runtime.stages import SLOPE_STEP
from .base import Bounds, Interval, Problem
from .order import order_statistics
from .pivots import moved_fits, pivot_kind, pivot_sets

# Past this share of resamples with no estimate, the rest no longer describe the estimator.
_MOST_FAILED = 0.1
# Of samples and fits: 8 MB, which hides the cost of a call. The least is two vectors of resamples.
_VALUES_AT_ONCE, _LEAST_AT_ONCE = 2**20, 16
# In standard errors. A central difference errs by about its square.
_CENTRAL_STEP = 1e-4


def standard_error(problem: Problem) -> Array:
    """By the delta method, on the observed information."""

    def compute() -> Array:
        steps = _CENTRAL_STEP, -_CENTRAL_STEP
        moved = Objective.of(problem.data).beside(problem.fits.theta, steps)
        values = problem.value(problem.model.coordinates(moved.reshape(len(moved), -1)))
        ahead, behind = values.reshape(2, -1, problem.columns)
        return _length((ahead - behind) / (2 * _CENTRAL_STEP))

    return problem.shared.keep("standard error", compute)


def _length(slopes: Array) -> Array:
    """Along the first axis. Squares of tiny probabilities would underflow."""
    return np.asarray(np.hypot.reduce(slopes, axis=0, initial=0))


@dataclass(frozen=True)
class Wald(Interval):
    name: str
    needs_ml = is_for_parameters = True
    usual_cost = 5

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        estimate, quantity = problem.estimate, problem.quantity
        offset = special().ndtri(areas)[:, None] * standard_error(problem)
        if self.name == "wald":
            return Bounds(quantity.in_range(estimate + offset), "Wald")
        eta = quantity.link(estimate) + offset / quantity.slope(estimate)
        return Bounds(quantity.inverse_link(eta), "Wald on the log-odds")


def resampled(problem: Problem, with_errors: bool) -> Array:
    """(column, 1 + axes, resample): each resample's estimate and, if asked, those beside it."""
    kept = problem.shared.get("resampled")
    if not isinstance(kept, np.ndarray) or (with_errors and kept.shape[1] == 1):
        resample_together([problem], with_errors)
    return np.asarray(problem.shared["resampled"])


def resample_together(problems: Sequence[Problem], with_errors: bool) -> None:
    """Problems that differ only in their quantity need each resample fitted only once."""
    runs = _by_pivots if pivot_kind(problems[0].model, problems[0].method) else _by_refitting
    values = np.concatenate([*runs(problems, with_errors)], axis=1)
    for problem, estimates in zip(problems, values, strict=True):
        problem.shared["resampled"] = estimates


def _by_pivots(problems: Sequence[Problem], with_errors: bool) -> Iterator[Array]:
    """Moving a fit by pivots gives just what fitting its resamples would."""
    first = problems[0]
    for columns, pivots in pivot_sets(first, first.model, with_errors):
        fits = moved_fits(first.model, first.coordinates[:, :, columns], *pivots)
        yield np.array([each.value(fits).reshape(-1, *pivots.shape[2:]) for each in problems])


def _by_refitting(problems: Sequence[Problem], with_errors: bool) -> Iterator[Array]:
    """For each run of columns: (problem, column, 1 + axes, resample)."""
    first = problems[0]
    data, model, count = first.data, first.model, first.budget.resamples(first.level)
    held = model.draws + (1 + len(model.labels) if with_errors else 1) * model.truth.size
    size = max(_VALUES_AT_ONCE // held, _LEAST_AT_ONCE)
    has_one_truth = any(isinstance(design, Inferred) for design in model.designs)
    step, run = 1 if has_one_truth else max(size // count, 1), min(size, count)
    # Columns in a run have their streams in a run.
    gaps = np.flatnonzero(np.diff(data.replications) != 1) + 1
    breaks = sorted({*gaps, *range(step, data.columns, step)})
    for columns in np.split(np.arange(data.columns), breaks):
        exists, start = first.fits.exists[columns], int(data.replications[columns[0]]) * count
        theta, pieces = np.where(exists, first.fits.theta[:, columns], model.theta), []
        for done in range(0, count, run):
            draws = Draws(start + done, len(columns) * min(run, count - done), theta)
            values = _estimates(problems, data.resample("resamples", draws), with_errors)
            pieces.append(values.reshape(*values.shape[:2], len(columns), -1).swapaxes(1, 2))
        yield np.where(exists[:, None, None], np.concatenate(pieces, axis=3), np.nan)


def _estimates(problems: Sequence[Problem], resamples: Datasets, with_errors: bool) -> Array:
    """(problem, 1 + axes, resample)."""
    if not with_errors:
        return np.array([[replace(each, data=resamples).estimate] for each in problems])
    theta = fits_with_axes(resamples, problems[0].method)
    coordinates = resamples.model.coordinates(theta.reshape(len(theta), -1))
    return np.array([each.value(coordinates).reshape(theta.shape[1:]) for each in problems])


class Bootstrap(Interval):
    name, is_for_parameters = "bootstrap", True

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        values = resampled(problem, False)[:, 0]
        ends = order_statistics(values, areas, _MOST_FAILED)
        return Bounds(ends, "parametric bootstrap (percentile)")


class BiasCorrected(Bootstrap):
    name = "bootstrap_bc"

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        values = resampled(problem, False)[:, 0]
        count = (~np.isnan(values)).sum(axis=1)
        below = (values < problem.estimate[:, None]).sum(axis=1)
        bias = special().ndtri(np.clip(below, 0.5, count - 0.5) / count)
        moved = special().ndtr(2 * bias + special().ndtri(areas)[:, None])
        ends = order_statistics(values, moved, _MOST_FAILED)
        return Bounds(ends, "parametric bootstrap (bias-corrected)")


class Studentised(Bootstrap):
    name, needs_ml = "bootstrap_t", True
    usual_cost = 3000

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        values, *beside = resampled(problem, True).swapaxes(0, 1)
        t = (values - problem.estimate[:, None]) * SLOPE_STEP / _length(np.array(beside) - values)
        offset = order_statistics(t, 1 - areas, _MOST_FAILED) * standard_error(problem)
        ends = problem.quantity.in_range(problem.estimate - offset)
        return Bounds(ends, "parametric bootstrap (t)")
