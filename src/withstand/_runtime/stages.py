"""What the stages of a backend take and give."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .._data.rows import as_columns
from .._families.base import Distribution
from .._formulas.program import Formulas, Program
from .._probability.batch import Event

Key = tuple[int, ...]
# For each group of a model, (parameter, axis, column): uncorrelated steps of one standard error.
Axes = tuple[Array, ...]
# These three are in the order of the engine's enums. How a search moves a parameter:
IN_LOGS, POSITIVE, REAL, FROZEN = range(4)
# How it ended: at a maximum, easily or not; at a limit; on a flat; or stalled. No search is NEVER.
SMOOTH, EVENTFUL, UNSURE, LIMIT, FLAT, STALLED, NEVER = range(7)
# A quantity's link:
AS_IT_IS, LOGARITHM, LOG_ODDS = range(3)
# Of a forward difference, in standard errors. Quadrature is smooth to about its square.
SLOPE_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Draws:
    """Data sets to be drawn. Each column of `theta` serves a run of them.

    Without a theta they are drawn from the model's own members, as in a study.
    """

    numbers: Indices  # which select their streams or, if there are `uniforms`, their columns
    runs: Indices
    theta: Array | None = None
    # In place of the streams: a row for each random number of a data set.
    uniforms: Array | None = None

    @classmethod
    def of(
        cls, first: int, count: int, theta: Array | None = None, uniforms: Array | None = None
    ) -> "Draws":
        """Numbered from `first`, and split evenly among the columns of `theta`."""
        truths = 1 if theta is None else theta.shape[1]
        return cls(
            np.arange(first, first + count), np.full(truths, count // truths), theta, uniforms
        )

    @property
    def count(self) -> int:
        return len(self.numbers)

    @property
    def truths(self) -> Indices:
        """Each data set's column of theta."""
        return np.repeat(np.arange(len(self.runs)), self.runs)

    def take(self, columns: Indices) -> "Draws":
        """`columns` are in rising order."""
        truths, runs = np.unique(self.truths[columns], return_counts=True)
        theta = None if self.theta is None else self.theta[:, truths]
        return Draws(self.numbers[columns], runs, theta, self.uniforms)


class Term(NamedTuple):
    """Formulas to be summed over rows. Arrays have a column for each sample, or serve all."""

    formulas: Formulas
    rows: tuple[Array, ...]
    weight: Array | None
    fixed: Array
    places: tuple[int, ...]  # of the free symbols, among all the parameters


# As the engine takes one: its program, its weights and rows, its fixed values and its places.
TermCode = tuple[Program, list[Array], Array, tuple[int, ...]]


def encode_term(term: Term, is_folded: bool = False) -> TermCode:
    weight, mode = term.weight, "weighted"
    if is_folded:
        weight = np.broadcast_to(1.0, len(term.rows[0])) if weight is None else weight
    elif weight is None or (weight.ndim == 1 and weight.all()):
        mode = "sum" if weight is None else "counted"
    arrays = [as_columns(each) for each in (weight, *term.rows) if each is not None]
    return term.formulas.program(mode), arrays, term.fixed, term.places


def term_of_points(event: Event) -> Term:
    """A margin's probability, from all its coordinates in a row."""
    assert event.points is not None
    formulas = event.points.formulas(event.failure, len(event.coordinates))
    places = tuple(range(len(formulas.free)))
    return Term(formulas, event.points.rows, None, np.zeros((0, 1)), places)


class Goal(NamedTuple):
    """A search ends with a step that is shorter than `size` and promises under half this `gain`.

    A value above `enough` needs no small gain, and a first start that has one needs no rivals.
    A long step that promises under `ridge_gain` is on a ridge, and ends it too. After the outcome
    `walks_from`, or a worse one, the crest is walked for other peaks and for limits. If it rises
    without a limit, only a goal that `is_local` keeps a lower peak. With a `shoulder`, an end on a
    flat is only taken back along its crest until that is so steep.
    """

    gain: float
    size: float
    iterations: int = 150
    enough: float = math.inf
    ridge_gain: float = 0.0
    walks_from: int = NEVER
    is_local: bool = False
    shoulder: float = 0.0

    @property
    def leaves_ridges(self) -> bool:
        return self.ridge_gain > 0


class Climbed(NamedTuple):
    at: Array
    value: Array
    outcome: Array

    def take(self, columns: Indices) -> "Climbed":
        return Climbed(*(each[..., columns] for each in self))

    def put(self, columns: Indices, other: "Climbed") -> None:
        for array, new in zip(self, other, strict=True):
            array[..., columns] = new


class Exceeded(NamedTuple):
    """The value that this `share` of a family's member exceeds."""

    member: Distribution
    share: float


class LinkedQuantity(NamedTuple):
    """Eta, a quantity on its link scale, as a function of a search's parameters."""

    # In NumPy: at each column of parameters, for the sample that is named for it.
    at: Callable[[Array, Indices], Array]
    # For the engine: the coordinates that `of` takes or, if that is None, the quantity itself.
    mapping: Formulas
    fixed: Array
    of: Event | Exceeded | None
    link: int
    reach: tuple[float, float]  # outside which it is NaN
    owners: tuple[tuple[int, ...], ...]  # the populations that each parameter belongs to


class Iterate(NamedTuple):
    """The state of a constrained search, which maximises at eta = `target`. Columns are last."""

    at: Array
    unit: Array  # about a standard error of each parameter, in which the last two are measured
    target: Array
    # Lagrange's: how fast the peak falls as the target rises. It has the sign of target - estimate.
    multiplier: Array
    gradient: Array  # eta's gradient, or NaN if that is yet to be found
    hessian: Array  # the lower triangle of eta's second derivatives

    def take(self, columns: Indices) -> "Iterate":
        return Iterate(*(each.take(columns, axis=-1) for each in self))

    def put(self, columns: Indices, other: "Iterate") -> None:
        for array, new in zip(self, other, strict=True):
            array[..., columns] = new

    def followed_by(self, other: "Iterate") -> "Iterate":
        return Iterate(*(np.concatenate(pair, axis=-1) for pair in zip(self, other, strict=True)))

    def moved_to(self, at: Array, where: Flags) -> "Iterate":
        """Moved to `at` in the columns `where`, whose gradients are then to be found again."""
        gradient = np.where(where, np.nan, self.gradient)
        return self._replace(at=np.where(where, at, self.at), gradient=gradient)


class Constrained(NamedTuple):
    """The constrained maximum, `peak`. Where the search has not `arrived`, it is too low."""

    peak: Array
    arrived: Flags
    end: Iterate
