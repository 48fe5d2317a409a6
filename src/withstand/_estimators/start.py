"""Where a search starts, found from the data alone and so in any unit.

The best of some guesses is moved until the distribution passes through five points of the sample.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, Indices, log_one_minus_exp
from .._caching import unlocked_property
from .._data.rows import Rows, as_columns, at_risk
from .._families.form import LEVEL
from .._formulas.evaluate import evaluate
from .._formulas.graph import Node, log
from .._model.likelihood import Block
from .._model.model import Model
from .._model.objective import Objective
from .._model.populations import Population
from .._runtime.stages import FROZEN, IN_LOGS, POSITIVE, REAL, Goal
from .guesses import LEVELS, POINTS, SHARE, SIZE, SPREAD, guesses

_SHARES = np.array([0, 0.25, 0.5, 0.78, 1])
# About the precision of each point's level, in a sample of thirty.
_WEIGHTS = np.array([0.3, 3, 6, 6, 3])
_MOST_ROWS = 10_000
# Once the levels are within 0.8 of the points', one more step is enough.
OF_STARTS = Goal(0.45, 1.5, 40, enough=-(0.8**2) * float(_WEIGHTS.sum()) / 2)
_BEST_GUESS = Goal(0, 0, 1)


def _thinned(rows: Rows) -> Rows:
    """Merge neighbouring rows of one long sample, since a start needs few."""
    if rows.x.ndim > 1 or len(rows.x) < 4 * _MOST_ROWS or rows.high is not None:
        return rows
    starts = np.arange(0, len(rows.x), len(rows.x) // _MOST_ROWS)
    summed = rows.changed(lambda each: np.add.reduceat(each, starts))
    return replace(summed, x=rows.x[(starts + np.append(starts[1:], len(rows.x))) // 2])


def _summary(population: Population, rows: Rows) -> tuple[Array, Array]:
    """Five values of the sample, and the level of each by Nelson and Aalen's estimate."""
    rows, form = _thinned(rows.in_order()), population.form
    x = rows.x
    if rows.high is not None:
        low = form.low.data if form.low.op == "constant" else np.inf
        x = np.minimum(np.maximum(x, low), rows.high) / 2 + rows.high / 2
    seen, below, above = map(as_columns, (rows.seen, rows.below, rows.above))
    from_the_top = bool((below < 0).any())
    is_ranked = not from_the_top and bool((seen * below).any()) and bool((seen > 0).all())
    ending = seen if is_ranked or from_the_top else seen + below
    leaving = below if from_the_top else np.zeros_like(above) if is_ranked else above
    if from_the_top:
        x, ending, leaving = x[::-1], ending[::-1], leaving[::-1]
    # Half a unit more keeps the last failure's gain finite.
    exposed = at_risk(ending, leaving) + 0.5
    gains, counted = np.log(exposed / (exposed - ending)), np.cumsum(ending, axis=0)
    wanted = np.clip(_SHARES[:, None] * counted[-1], 0.5, counted[-1] - 0.5)
    places = np.array([np.minimum((counted < each).sum(axis=0), len(x) - 1) for each in wanted])
    hazard = np.take_along_axis(np.cumsum(gains, axis=0) - gains / 2, places, axis=0)
    if from_the_top == form.is_upper:
        hazard = -np.asarray(log_one_minus_exp(hazard))
    x = as_columns(x)
    x = x[places[:, 0]] if places.shape[1] == 1 else np.take_along_axis(x, places, axis=0)
    return x, np.log(hazard)


@dataclass(frozen=True, eq=False)
class Matching:
    """One population's five points, and how far a distribution passes from them."""

    objective: Objective
    points: Array
    levels: Array

    @property
    def formulas(self) -> tuple[Node, ...]:
        (population,) = self.objective.model.sampled
        return guesses(population.form, population.free, self.objective.links)

    @unlocked_property
    def guesses(self) -> Array:
        """(guess, parameter, column)."""
        middle, spread = self.points[2], np.abs(self.points[4] - self.points[0]) / 4
        size = np.where(middle != 0, np.abs(middle), np.where(spread > 0, spread, 1))
        spread = np.where(spread > 0, spread, size)
        symbols = (*POINTS, *LEVELS, SIZE, SPREAD, SHARE)
        given = (*self.points, *self.levels, size, spread, np.minimum(spread / size, 1))
        values = {node.data: value for node, value in zip(symbols, given, strict=True)}
        guessed = evaluate(self.formulas, self.objective.model.sampled[0].values | values)
        columns = np.broadcast_arrays(middle, *guessed)[1:]
        return np.reshape(columns, (-1, len(self.objective.links), len(middle)))

    def match(self, held: dict[int, Array], goal: Goal, first: Array | None = None) -> Array:
        objective, starts = self.objective, self.guesses
        scales = [FROZEN if i in held else scale for i, scale in enumerate(objective.scales)]
        if held or first is not None:
            starts = np.concatenate([starts[:1] if first is None else first[None], starts[1:]])
        for place, value in held.items():
            starts[:, place] = value
        which = np.arange(starts.shape[2])
        return objective.backend.climb(objective.terms, scales, starts, which, goal).at


class Starts:
    """Starts as (parameter, column), for the data sets `which` of an objective."""

    def __init__(self, objective: Objective, which: Indices) -> None:
        self.objective, group = objective, objective.model
        is_all = len(which) == objective.columns
        self.alone: list[Matching] = []
        for population, rows, places in zip(
            group.sampled, objective.samples, group.places, strict=True
        ):
            x, level = _summary(population, rows if is_all else rows.take(which))
            residual = LEVEL - log(-population.form.tail)
            matching = replace(
                objective,
                model=Model((population,)),
                blocks=[[Block(residual, {"x": x, LEVEL.data: level}, _WEIGHTS, squared=True)]],
                links=tuple(objective.links[place] for place in places),
                edges=objective.edges[list(places)][:, which],
            )
            self.alone.append(Matching(matching, x, level))

    @unlocked_property
    def crude(self) -> Array:
        return self._joined([each.match({}, _BEST_GUESS) for each in self.alone])

    def others(self) -> list[Array]:
        """The best guess, then each parameter held far to either side and the rest matched."""
        starts, scales = [self.crude], self.objective.scales
        if len(self.alone) > 4:
            scales = scales[: len(self.objective.model.sampled[0].free)]
        for place, (scale, crude) in enumerate(zip(scales, self.crude, strict=False)):
            for shift in (-3.5, -1.3, 1.3, 3.5) if scale != REAL else ():
                held = crude + shift if scale == IN_LOGS else crude * np.exp(shift)
                starts.append(self.matched({place: held}))
        return starts

    def matched(self, held: dict[int, Array], goal: Goal = OF_STARTS) -> Array:
        places = self.objective.model.places

        def by_population(held: dict[int, Array]) -> list[dict[int, Array]]:
            return [{i: held[k] for i, k in enumerate(each) if k in held} for each in places]

        parts = [a.match(b, goal) for a, b in zip(self.alone, by_population(held), strict=True)]
        joined, uses = self._joined(parts), np.bincount(np.concatenate(places))
        if uses.max() == 1:
            return joined
        shared = by_population({int(i): joined[i] for i in np.flatnonzero(uses > 1)} | held)
        again = zip(self.alone, shared, parts, strict=True)
        return self._joined([a.match(b, goal, first) for a, b, first in again])

    def _joined(self, parts: list[Array]) -> Array:
        """A shared parameter starts at the least of its populations' values for an exponent, which
        is the safe side, and otherwise at their mean."""
        if len(parts) == 1:
            return parts[0]
        places, values = np.concatenate(self.objective.model.places), np.concatenate(parts)
        joins = [np.min if scale == POSITIVE else np.mean for scale in self.objective.scales]
        return np.array([join(values[places == i], axis=0) for i, join in enumerate(joins)])
