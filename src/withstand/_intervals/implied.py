"""A sample is bounded under the design that it implies, since that is all that `estimate` knows.

A test that stopped at a failure and one that stopped a moment later have all but the same
likelihood, yet differ in design. So a sample that is near a test by order gets that test's bound,
one that is far gets its own, and between them the two are blended.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._data.by_unit import ByUnit
from .._data.designs import Design
from .._data.inferred import design_of, distance_from_order, nearest_by_order
from .._estimators.optimised import ML
from .base import Problem

# In expected failures.
_NEAR, _FAR = 0.02, 0.3


class Part(NamedTuple):
    """Columns, the problem that they are treated as, and the share that its bounds get."""

    columns: Indices
    problem: Problem
    shares: Array


def as_implied(problem: Problem) -> list[Part]:
    """A sample without a fit is in no part."""
    if problem.method is not ML:
        return [Part(np.arange(problem.columns), problem, np.ones(problem.columns))]
    fitted, model = np.flatnonzero(problem.fits.exists), problem.model
    if model.is_by_order:
        return [Part(fitted, problem.take(fitted), np.ones(len(fitted)))] if len(fitted) else []
    alike: dict[tuple[Design, ...], dict[int, float]] = {}
    for column in fitted.tolist():
        for designs, share in _designs_of(problem, column):
            alike.setdefault(designs, {})[column] = share
    parts = []
    for designs, shares in alike.items():
        columns = np.array(list(shares))
        names = [each.name for each in model.sampled]
        implied = model.with_designs(dict(zip(names, designs, strict=True)))
        part = problem.on(problem.data.take(columns).under(implied), problem.fits.take(columns))
        parts.append(Part(columns, part, np.array(list(shares.values()))))
    return parts


def _designs_of(problem: Problem, column: int) -> Iterator[tuple[tuple[Design, ...], float]]:
    model, distance = problem.model, 0.0
    implied, nearest = list(model.designs), list(model.designs)
    for index, (population, samples) in enumerate(
        zip(model.sampled, problem.data.samples, strict=True)
    ):
        if (design := population.sampling)._is_by_order:
            continue
        rows = samples.column(column)
        fit = population.member._at(problem.coordinates[:, model.numbers[population.name], column])
        at_high = None if rows.high is None else -np.asarray(fit._log_tails(rows.high)[1])
        distance += distance_from_order(rows, -np.asarray(fit._log_tails(rows.x)[1]), at_high)
        implied[index] = design._read_off(rows) or design_of(rows)
        by_order = design.nearest_by_order if isinstance(design, ByUnit) else nearest_by_order
        if distance < _FAR and (test := by_order(rows)):
            nearest[index] = test
        else:
            distance = np.inf
    nearness = float(np.clip((_FAR - distance) / (_FAR - _NEAR), 0, 1))
    if nearness > 0:
        yield tuple(nearest), nearness
    if nearness < 1:
        yield tuple(implied), 1 - nearness
