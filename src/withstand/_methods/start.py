"""Where a search starts, found from the data alone and so in any unit.

Each parameter is tried as a pure number and as the powers of the data's size that it could be.
The best such guess is then moved until the distribution passes through five points of the sample.
"""

from dataclasses import replace
from itertools import islice, product

import numpy as np

from .._arrays import Array, Indices, Pair, Values, log_one_minus_exp
from .._families.form import LEVEL
from .._formulas.graph import log
from .._samples.rows import Rows, as_columns
from .fitting import Group, Population
from .objective import Block, Objective, Way
from .stages import FROZEN, IN_LOGS, POSITIVE, REAL

_SHARES = np.array([0, 0.25, 0.5, 0.75, 1])
_WEIGHTS = np.array([1.0, 3, 4, 3, 1])
_MOST_GUESSES, _MOST_ROWS = 125, 10_000
_TOLERANCE, _ITERATIONS = 0.3, 40


def _thinned(rows: Rows) -> Rows:
    """Of one long sample, runs of rows as one. A start needs no more."""
    if rows.x.ndim > 1 or len(rows.x) < 4 * _MOST_ROWS or rows.high is not None:
        return rows
    starts = np.arange(0, len(rows.x), len(rows.x) // _MOST_ROWS)
    summed = rows.changed(lambda each: np.add.reduceat(each, starts))
    return replace(summed, x=rows.x[(starts + np.append(starts[1:], len(rows.x))) // 2])


def _summary(population: Population, rows: Rows) -> Pair:
    """Five values of the sample, and the level of each by Nelson and Aalen's estimate."""
    rows, chart = _thinned(rows.in_order()), population.chart
    x = rows.x
    if rows.high is not None:
        low = chart.low.data if chart.low.op == "constant" else np.inf
        x = np.minimum(np.maximum(x, low), rows.high) / 2 + rows.high / 2
    seen, below, above = map(as_columns, (rows.seen, rows.below, rows.above))
    from_the_top = bool((below < 0).any())
    is_ranked = not from_the_top and bool((seen * below).any()) and bool((seen > 0).all())
    ending = seen if is_ranked or from_the_top else seen + below
    leaving = below if from_the_top else above * (not is_ranked)
    if from_the_top:
        x, ending, leaving = x[::-1], ending[::-1], leaving[::-1]
    at_risk = np.cumsum((ending + leaving)[::-1], axis=0)[::-1] + 0.5
    gains, counted = np.log(at_risk / (at_risk - ending)), np.cumsum(ending, axis=0)
    wanted = np.clip(_SHARES[:, None] * counted[-1], 0.5, counted[-1] - 0.5)
    places = np.array([np.minimum((counted < each).sum(axis=0), len(x) - 1) for each in wanted])
    hazard = np.take_along_axis(np.cumsum(gains, axis=0) - gains / 2, places, axis=0)
    if from_the_top == chart.is_upper:
        hazard = -log_one_minus_exp(hazard)
    x = as_columns(x)
    x = x[places[:, 0]] if places.shape[1] == 1 else np.take_along_axis(x, places, axis=0)
    return x, np.log(hazard)


def _guesses(population: Population, ways: list[Way], x: Array) -> Array:
    """(guess, parameter, column), in the search's coordinates."""
    chart, middle, spread = population.chart, x[2], np.abs(x[4] - x[0]) / 4
    size = np.where(middle != 0, np.abs(middle), np.where(spread > 0, spread, 1))
    spread = np.where(spread > 0, spread, size)
    log_size, log_spread, zero = np.log(size), np.log(spread), 0 * size
    is_anchored = chart.low.op == "constant" and chart.low.data == 0

    def options(name: str, way: Way) -> list[Values]:
        if way.side:
            gap = spread if name in chart.real else np.minimum(spread / size, 1)
            return [np.sqrt(gap / 8) if way.scale == REAL else np.log(gap)]
        if name in chart.real:
            return [middle] if name == chart.location else [zero, log_size, middle]
        if name in chart.exponents:
            return [zero + (way.scale == POSITIVE)]
        logs = [zero, log_size, -log_size] + [log_spread, -log_spread] * (not is_anchored)
        return [np.exp(each) for each in logs] if way.scale == POSITIVE else logs

    listed = list(map(options, population.free, ways))
    if (
        chart.has_rate
        and population.free[0] == chart.parameters[0]
        and all(len(each) == 1 for each in listed[1:])
    ):
        # The levels are linear in the log of a rate, so one guess at it is as good as another.
        listed[0] = listed[0][:1]
    plainest = sorted(product(*(range(len(each)) for each in listed)), key=np.count_nonzero)
    return np.array(
        [list(map(list.__getitem__, listed, c)) for c in islice(plainest, _MOST_GUESSES)]
    )


class Starts:
    """For the columns `which` of an objective."""

    def __init__(self, objective: Objective, which: Indices) -> None:
        self.objective, self.count, group = objective, len(which), objective.group
        is_all = self.count == objective.columns
        self.alone: list[tuple[Objective, Array]] = []
        for each, rows, places in zip(
            group.populations, objective.samples, group.places, strict=True
        ):
            x, level = _summary(each, rows if is_all else rows.take(which))
            residual = LEVEL - log(-each.chart.tail)
            ways = [objective.ways[place] for place in places]
            matching = replace(
                objective,
                group=Group((0,), (each,)),
                blocks=[[Block(residual, {"x": x, LEVEL.data: level}, _WEIGHTS, squared=True)]],
                ways=tuple(ways),
                edges=objective.edges[list(places)][:, which],
            )
            self.alone.append((matching, _guesses(each, ways, x)))

    def first(self) -> Array:
        return self._matched({})

    def others(self) -> list[Array]:
        """With each parameter in turn held far to either side, and the rest matched again."""
        crude = self._joined([self._match(*each, {}, iterations=1) for each in self.alone])
        starts = [crude]
        shared = len(self.objective.group.populations[0].free) if len(self.alone) > 4 else None
        for place, way in enumerate(self.objective.ways[:shared]):
            for shift in (-3.5, -1.3, 1.3, 3.5) if way.scale != REAL else ():
                held = (
                    crude[place] + shift if way.scale == IN_LOGS else crude[place] * np.exp(shift)
                )
                starts.append(self._matched({place: held}))
        return starts

    def _matched(self, held: dict[int, Array]) -> Array:
        places = self.objective.group.places

        def each_alone(held: dict[int, Array]) -> Array:
            own = [
                {i: held[place] for i, place in enumerate(each) if place in held} for each in places
            ]
            return self._joined([self._match(*a, b) for a, b in zip(self.alone, own, strict=True)])

        found = each_alone(held)
        uses = np.bincount(np.concatenate(places))
        return (
            each_alone({int(i): found[i] for i in np.flatnonzero(uses > 1)} | held)
            if uses.max() > 1
            else found
        )

    def _match(
        self,
        matching: Objective,
        guesses: Array,
        held: dict[int, Array],
        iterations: int = _ITERATIONS,
    ) -> Array:
        scales = [FROZEN if i in held else scale for i, scale in enumerate(matching.scales)]
        if held:
            guesses = guesses.copy()
            guesses[:, list(held)] = list(held.values())
        tolerance, which = _TOLERANCE * (iterations > 1), np.arange(self.count)
        return matching.stages.climb(
            matching.terms(), scales, guesses, which, tolerance, iterations
        ).at

    def _joined(self, parts: list[Array]) -> Array:
        """A shared parameter starts at the least of its populations' values for an exponent, which
        is the safe side, and otherwise at their mean."""
        if len(parts) == 1:
            return parts[0]
        places, values = np.concatenate(self.objective.group.places), np.concatenate(parts)
        joins = [np.min if scale == POSITIVE else np.mean for scale in self.objective.scales]
        return np.array([join(values[places == i], axis=0) for i, join in enumerate(joins)])
