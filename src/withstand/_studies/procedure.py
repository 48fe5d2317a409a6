"""What `estimate` does with one set of samples, done to each replication of a cell."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Flags, Indices
from .._estimators.base import Fitted, Method, SampleBatch
from .._estimators.names import ML
from .._estimators.separated import as_supposed
from .._intervals.base import Interval, Problem, find_bounds, tail_areas
from .._intervals.budget import QUICK
from .._intervals.counted import Counted
from .._intervals.families import alike, best_of, considered, has_a_fit, worst_plausible
from .._intervals.quantities import Probability
from .._intervals.surface import Likelihood
from .._model.assumptions import Choice
from .._model.model import Fitting, Population
from .._runtime.backend import Backend
from .._runtime.road import Replications, fit_if_possible, value_of_fit
from .._runtime.sampling import Draws
from .planning import Cell


def has_a_limit(fitted: Fitted) -> Flags:
    """By column: whether any population's fit is a limit of its family."""
    if fitted.at_boundary is None:
        return np.zeros(fitted.coordinates.shape[2], bool)
    return np.asarray(fitted.at_boundary.any(axis=0))


class Procedure:
    """With the families that the cell names."""

    def __init__(self, backend: Backend, cell: Cell, first: int, count: int) -> None:
        self.backend, self.cell, self.numbers = backend, cell, np.arange(first, first + count)
        self.drawn = Replications(backend, cell.plan.sampling, Draws(first, count), cell.plan.model)
        self.areas = tail_areas(cell.level, cell.plan.model.failure)
        self._problems: dict[tuple[Choice, int], Problem] = {}

    def values(self, method: Method) -> Array:
        """As `estimate` gives them."""
        return self.problem((), method).estimate

    def measured(self, method: Method) -> Array:
        """Papers leave out a sample with no failure, and so does a study that names no family."""
        if self.cell.assumed or method != ML or self._supposing(self.drawn) is None:
            return self.values(method)
        return value_of_fit(self.backend, self.cell.plan.model, self.drawn.fit(method))

    def at_boundary(self, method: Method) -> Flags:
        return has_a_limit(self.problem((), method).fitted)

    def bounds(self, method: Method, interval: Interval) -> Array:
        return find_bounds(interval, self.problem((), method), self.areas).values

    def problem(self, choice: Choice, method: Method = ML) -> Problem:
        method = ML if method == ML else method
        if (key := (choice, id(method))) not in self._problems:
            drawn = self._drawn(choice)
            assert drawn.model is not None
            supposed = self._supposing(drawn) if method is ML else None
            fitted = drawn.fit(method) if supposed is None else fit_if_possible(ML, supposed)
            sampling = replace(drawn.sampling, methods=(method,), truth=None)
            parts = self.backend, sampling, Probability(drawn.model), fitted, drawn.samples
            self._problems[key] = Problem(
                *parts,
                self.cell.level,
                self.numbers,
                QUICK,
                None if method is ML else lambda: self.problem(choice),
                shared={"estimate": value_of_fit(self.backend, drawn.model, fitted)},
            )
        return self._problems[key]

    def release(self) -> None:
        """Problems refer back to their makers, so their resamples would wait for the collector."""
        for problem in self._problems.values():
            problem.shared.clear()
        self._problems.clear()

    def _drawn(self, choice: Choice) -> Replications:
        return self.drawn

    def _supposing(self, drawn: Replications) -> SampleBatch | None:
        """The samples with a failure or an overlap supposed, if any needs one."""
        if drawn.sampling.is_by_order:
            return None
        supposed = as_supposed(drawn.work())
        return None if supposed is drawn.work() else supposed


class Choosing(Procedure):
    """Where the data choose the family."""

    def values(self, method: Method) -> Array:
        values = np.full(len(self.numbers), np.nan)
        for problem, columns in self._chosen(method):
            values[columns] = problem.estimate[columns]
        return values

    def at_boundary(self, method: Method) -> Flags:
        flags = np.zeros(len(self.numbers), bool)
        for problem, columns in self._chosen(method):
            flags[columns] = has_a_limit(problem.fitted)[columns]
        return flags

    def bounds(self, method: Method, interval: Interval) -> Array:
        return worst_plausible(self._aics, self.problem, interval, self.areas).values

    def _chosen(self, method: Method) -> Iterator[tuple[Problem, Indices]]:
        """Each choice of families that the method can fit, and the columns where it is the best."""
        for choice, columns in alike(best_of(self._aics), has_a_fit(self._aics)):
            drawn = self._drawn(choice)
            if not method._refusal(drawn.sampling.fitting, drawn.sampling.designs, drawn.model):
                yield self.problem(choice, method), columns

    def _drawn(self, choice: Choice) -> Replications:
        assert self.cell.assumed is not None
        return self.drawn.fitted_as(self.cell.assumed.choosing(choice))

    @cached_property
    def _aics(self) -> list[Array]:
        assert self.cell.assumed is not None
        contests = self.cell.assumed.contests
        return [
            considered(each, np.array([self._aic(each.numbers, own) for own in each.options]))
            for each in contests
        ]

    def _aic(self, numbers: tuple[int, ...], populations: tuple[Population, ...]) -> Array:
        whole, fitting = self.drawn.work(), Fitting(populations)
        samples, designs = [whole.samples[n] for n in numbers], [whole.designs[n] for n in numbers]
        work = replace(whole, fitting=fitting, samples=samples, designs=designs)
        fits, which = fit_if_possible(ML, as_supposed(work)), np.arange(len(self.numbers))
        likelihood = Likelihood(self.backend, fitting, samples)
        at = likelihood.point(fits.coordinates, which)
        aic = 2 * len(at) - 2 * likelihood.value(at, which)
        for rows in filter(None, samples):
            # With no failures, only the families with a fixed shape would have a fit.
            aic = np.where(rows.failures + rows.below.sum(axis=0) > 0, aic, np.nan)
        return np.where(np.isfinite(aic), aic, np.nan)


class Counting(Procedure):
    """With family="nonparametric"."""

    def values(self, method: Method) -> Array:
        return self._counted.value(self.cell.plan.model.failure)

    def at_boundary(self, method: Method) -> Flags:
        return np.zeros(len(self.numbers), bool)

    def bounds(self, method: Method, interval: Interval) -> Array:
        return self._counted.bounds(self.cell.plan.model.failure, self.areas).values

    @cached_property
    def _counted(self) -> Counted:
        return Counted.of(self.cell.plan.model.distributions, self.drawn.samples())


def procedure_of(backend: Backend, cell: Cell, first: int, count: int) -> Procedure:
    has_contests = cell.assumed is not None and cell.assumed.contests
    kind = Counting if cell.is_counted else Choosing if has_contests else Procedure
    return kind(backend, cell, first, count)
