"""A sample is bounded under the design that it implies, since that is all that `estimate` knows.

A test that stopped at a failure and one that stopped a moment later have all but the same
likelihood, yet differ in design. So a sample that is near a test by order gets that test's bound,
one that is far gets its own, and between them the two are blended.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._data.inferred import design_of, distance_from_order, nearest_by_order
from .._estimators.base import Designs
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
    if problem.by_ml is not None:
        return [Part(np.arange(problem.columns), problem, np.ones(problem.columns))]
    fitted = np.flatnonzero(~np.isnan(problem.coordinates).any(axis=(0, 1)))
    if problem.sampling.is_by_order:
        return [Part(fitted, problem.take(fitted), np.ones(len(fitted)))] if len(fitted) else []
    alike: dict[Designs, dict[int, float]] = {}
    for column in fitted.tolist():
        for designs, share in _designs_of(problem, column):
            alike.setdefault(designs, {})[column] = share
    parts = []
    for designs, shares in alike.items():
        columns, sampling = np.array(list(shares)), replace(problem.sampling, designs=designs)
        own = replace(problem.take(columns), sampling=sampling, shared={})
        parts.append(Part(columns, own, np.array(list(shares.values()))))
    return parts


def _designs_of(problem: Problem, column: int) -> Iterator[tuple[Designs, float]]:
    own, nearest, distance = list(problem.sampling.designs), list(problem.sampling.designs), 0.0
    for number, (design, rows) in enumerate(zip(own, problem.samples(), strict=True)):
        if design is None or rows is None or design._is_by_order:
            continue
        # Given rows are in that form already, and can be long.
        rows = rows if rows.x.ndim == rows.seen.ndim == 1 else rows.column(column)
        member = problem.sampling.fitting.populations[number].member
        fit = member._at(problem.coordinates[:, number, column])
        at_high = None if rows.high is None else -fit._log_tails(rows.high)[1]
        distance += distance_from_order(rows, -fit._log_tails(rows.x)[1], at_high)
        own[number] = design._read_off(rows) or design_of(rows)
        nearest[number] = nearest_by_order(rows) if distance < _FAR else None
        distance = np.inf if nearest[number] is None else distance
    nearness = float(np.clip((_FAR - distance) / (_FAR - _NEAR), 0, 1))
    if nearness > 0:
        yield tuple(nearest), nearness
    if nearness < 1:
        yield tuple(own), 1 - nearness
