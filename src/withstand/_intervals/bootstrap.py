"""Intervals from the standard error, and from parametric resamples, which they all share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array
from .._formulas.functions import special
from .._model.datasets import Datasets
from .._model.linked import length
from .._runtime.stages import SLOPE_STEP, Draws
from .base import Bounds, Interval, Problem
from .order import order_statistics
from .pivots import moved_fits, pivot_kind, pivot_sets

# Past this share of resamples with no estimate, the rest no longer describe the estimator.
_MOST_FAILED = 0.1
# Of samples and fits: 8 MB, which hides the cost of a call. The least is two vectors of resamples.
_VALUES_AT_ONCE, _LEAST_AT_ONCE = 2**20, 16


@dataclass(frozen=True)
class Wald(Interval):
    name: str
    needs_ml = needs_errors = is_for_parameters = True
    usual_cost = 5

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        estimate, quantity = problem.estimate, problem.quantity
        offset = special().ndtri(areas)[:, None] * problem.standard_error
        if self.name == "wald":
            return Bounds(quantity.in_range(estimate + offset), "Wald")
        eta = quantity.link(estimate) + offset / quantity.slope(estimate)
        return Bounds(quantity.inverse_link(eta), "Wald on the log-odds")


def resampled(problem: Problem, with_errors: bool) -> Array:
    """(column, 1 or 2, resample): each resample's estimate and, if asked, its standard error."""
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
        values = np.array([each.value(fits).reshape(-1, *pivots.shape[2:]) for each in problems])
        if with_errors:
            value, *others = np.moveaxis(values, 2, 0)
            values = np.stack([value, length(np.array(others) - value) / SLOPE_STEP], axis=2)
        yield values


def _by_refitting(problems: Sequence[Problem], with_errors: bool) -> Iterator[Array]:
    """For each run of columns: (problem, column, 1 or 2, resample)."""
    first = problems[0]
    data, model, count = first.data, first.model, first.budget.resamples(first.level)
    size = max(_VALUES_AT_ONCE // (model.draws + model.truth.size), _LEAST_AT_ONCE)
    step, run = max(size // count, 1), min(size, count)
    for columns in np.split(np.arange(data.columns), range(step, data.columns, step)):
        exists, firsts = first.fits.exists[columns], data.replications[columns, None] * count
        theta, pieces = np.where(exists, first.fits.theta[:, columns], model.theta), []
        for done in range(0, count, run):
            numbers = firsts + np.arange(done, min(done + run, count))
            draws = Draws(numbers.ravel(), np.full(len(columns), numbers.shape[1]), theta)
            resamples = replace(data.resample("resamples", draws), wants_errors=with_errors)
            values = np.array([_estimates(each, resamples) for each in problems])
            pieces.append(values.reshape(*values.shape[:2], *numbers.shape).swapaxes(1, 2))
        yield np.where(exists[:, None, None], np.concatenate(pieces, axis=3), np.nan)


def _estimates(problem: Problem, resamples: Datasets) -> list[Array]:
    other = replace(problem, data=resamples, quantity=problem.quantity.rough)
    return [other.estimate, other.standard_error] if resamples.wants_errors else [other.estimate]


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
    name, needs_ml, needs_errors = "bootstrap_t", True, True
    usual_cost = 3000

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        values, errors = resampled(problem, True).swapaxes(0, 1)
        t = (values - problem.estimate[:, None]) / errors
        offset = order_statistics(t, 1 - areas, _MOST_FAILED) * problem.standard_error
        ends = problem.quantity.in_range(problem.estimate - offset)
        return Bounds(ends, "parametric bootstrap (t)")
