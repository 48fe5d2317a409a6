"""What a backend offers: the stages of a replication, each for many replications at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from .._arrays import Array, Indices
from .._families.base import Distribution
from .._formulas.program import Formulas
from .._probability.batch import Model
from .._samples.designs import Steps

Key = tuple[int, ...]
# How a search moves a parameter, and how it ended. In the order of the engine's enums.
IN_LOGS, POSITIVE, REAL, FROZEN = range(4)
SMOOTH, EVENTFUL, FLAT, STALLED = range(4)


class Term(NamedTuple):
    """Formulas to be summed over rows. Arrays have a column for each sample, or serve all."""

    formulas: Formulas
    rows: tuple[Array, ...]
    weight: Array | None
    fixed: Array
    places: tuple[int, ...]  # of the free symbols, among all the parameters


class Goal(NamedTuple):
    """A search ends with a step that is shorter than `size` and promises under half this `gain`.

    A value above `enough` needs no small gain, and a first start that has one needs no rivals.
    """

    gain: float
    size: float
    iterations: int = 150
    enough: float = math.inf


class Climbed(NamedTuple):
    at: Array
    value: Array
    outcome: Array


class Stages(Protocol):
    """No column's result depends on which others are computed with it."""

    def __hash__(self) -> int: ...

    def hazards(self, steps: Steps, key: Key, first: int, skipped: int, limits: Array) -> Array:
        """A column for each limit, from the streams of replications `first`, `first` + 1, ..."""

    def quantiles(
        self,
        family: Distribution,
        coordinates: Array,
        repeat: int,
        hazards: Array,
        from_the_top: bool,
    ) -> Array:
        """x at each -log S or, from the top, -log F. Each column of coordinates serves `repeat`."""

    def totals(self, term: Term, at: Array, which: Indices) -> Array:
        """The outputs at each column of parameters, on the sample that `which` names for it."""

    def climb(
        self,
        terms: Sequence[Term],
        scales: Sequence[int],
        starts: Array,
        which: Indices,
        goal: Goal,
    ) -> Climbed:
        """Maximise the terms' sum, from the best of (start, parameter, column).

        Their outputs are a value, its gradient and the lower triangle of its Hessian.
        """

    def evaluate(self, model: Model, coordinates: Array) -> Array:
        """The model's value for each column of (coordinate, population, column)."""
