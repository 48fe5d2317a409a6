"""The likelihood of all populations together, about a fit."""

import itertools
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from .._arrays import Array, Indices, inverse_root
from .._data.rows import Rows
from .._estimators.base import SampleBatch
from .._estimators.maximise import OF_RESAMPLES, TO_A_SHOULDER
from .._estimators.names import ML
from .._estimators.start import Starts
from .._families.copulas import THETA
from .._formulas.graph import Node, constant, exp, log, symbol
from .._formulas.program import Formulas
from .._formulas.trace import Traced, node_of
from .._model.model import Fitting, Population
from .._model.objective import Motion, Objective, derivatives_of, value_of
from .._model.stages import SLOPE_STEP, Climbed, Foothold, Goal, Height, Stages, Term
from .quantities import Quantity


def _has_other_peaks(population: Population) -> bool:
    """One that is low at the fit can be the highest at a bound. Where a support's end is
    estimated only the fit's own hill counts, as the likelihood has no top."""
    if len(population.free) < 2:
        return False
    return not (population.chart.is_unimodal or population.estimates_an_end)


class Likelihood:
    """Points are (parameter, column), in the coordinates of each group's search in turn."""

    def __init__(self, stages: Stages, fitting: Fitting, samples: Sequence[Rows | None]) -> None:
        self.stages, self.fitting, self._samples = stages, fitting, samples
        work = SampleBatch(stages, fitting, samples, ())
        self.objectives = [
            Objective.of(stages, group, work.samples_of(group)) for group in fitting.joint_groups
        ]
        ends = np.cumsum([0, *(len(each.motions) for each in self.objectives)]).tolist()
        self.spans = [slice(start, end) for start, end in itertools.pairwise(ends)]
        self.motions = tuple(motion for each in self.objectives for motion in each.motions)

    @cached_property
    def _terms_by_group(self) -> list[list[Term]]:
        return [each.terms() for each in self.objectives]

    @cached_property
    def terms(self) -> list[Term]:
        return self._joined(self._terms_by_group)

    @cached_property
    def owners(self) -> tuple[tuple[int, ...], ...]:
        """The populations that each parameter belongs to."""
        return tuple(
            tuple(n for n, own in zip(group.numbers, group.places, strict=True) if place in own)
            or group.numbers
            for group in self.fitting.joint_groups
            for place in range(len(group.labels))
        )

    def _joined(self, by_group: Sequence[Sequence[Term]]) -> list[Term]:
        return [
            term._replace(places=tuple(span.start + place for place in term.places))
            for terms, span in zip(by_group, self.spans, strict=True)
            for term in terms
        ]

    def point(self, coordinates: Array, which: Indices) -> Array:
        return np.vstack(
            [each.to_search(each.group.values(coordinates), which) for each in self.objectives]
        )

    def coordinates(self, at: Array, which: Indices) -> Array:
        parts = zip(self.objectives, self.spans, strict=True)
        return self.fitting.assemble([each.from_search(at[span], which) for each, span in parts])

    def value(self, at: Array, which: Indices) -> Array:
        terms = self._joined([each.terms("value") for each in self.objectives])
        return value_of(self.stages, terms, at, which)

    @cached_property
    def has_limits(self) -> bool:
        return any(goal.leaves_ridges and not goal.is_local for goal in self._goals)

    @property
    def has_other_peaks(self) -> bool:
        return any(map(_has_other_peaks, self.fitting.populations))

    @property
    def crooked(self) -> list[int]:
        """The populations whose likelihood may be far from a parabola, even with many values."""
        pairs = enumerate(zip(self.fitting.populations, self._samples, strict=True))
        return [
            number
            for number, (each, rows) in pairs
            if rows and len(each.free) > 1 and (_has_other_peaks(each) or (rows.above < 0).any())
        ]

    @property
    def only_counted(self) -> tuple[int, ...]:
        """The populations with a spread to estimate from passes and failures alone. Those can
        leave it anywhere from nil to infinite."""
        pairs = enumerate(zip(self.fitting.populations, self._samples, strict=True))
        return tuple(
            number
            for number, (each, rows) in pairs
            if rows and len(each.free) > 1 and not rows.seen.any()
        )

    @property
    def has_a_threshold(self) -> bool:
        """An end of a support that is estimated, and may run off along a ridge."""
        populations = self.fitting.populations
        return any(each.estimates_an_end and not any(each.chart.is_abrupt) for each in populations)

    @cached_property
    def _goals(self) -> list[Goal]:
        return [ML._approach(each, True, True).goal for each in self.objectives]

    def top(self, at: Array, which: Indices) -> Climbed:
        """Uphill from here. A sample with no maximum still has a least upper bound, which the
        search all but reaches."""
        parts = zip(self.objectives, self._terms_by_group, self.spans, self._goals, strict=True)
        points, values, outcomes = zip(
            *(
                self.stages.climb(terms, each.scales, at[None, span], which, _local(goal))
                for each, terms, span, goal in parts
            ),
            strict=True,
        )
        return Climbed(np.vstack(points), np.asarray(sum(values)), np.max(outcomes, axis=0))

    def off_the_flat(self, at: Array, which: Indices) -> Array:
        """At a limit of a family nothing has a slope, so a search from there would never leave
        it, and a bound would hold in that limit alone. These points are where the slope begins."""
        at = at.copy()
        parts = zip(self.objectives, self._terms_by_group, self.spans, self._goals, strict=True)
        for each, terms, span, goal in parts:
            if goal.leaves_ridges:
                at[span] = self.stages.climb(
                    terms, each.scales, at[None, span], which, TO_A_SHOULDER
                ).at
        return at

    def guessed(self, at: Array, which: Indices) -> Array:
        """With a first guess from the data, for each group that may have several peaks."""
        at = at.copy()
        for each, span in zip(self.objectives, self.spans, strict=True):
            if any(map(_has_other_peaks, each.group.populations)) and not self.fitting.dependence:
                at[span] = Starts(each, which).crude
        return at

    def off_the_folds(self, at: Array) -> Array:
        parts = zip(self.objectives, self.spans, strict=True)
        return np.vstack([each.off_the_folds(at[span]) for each, span in parts])

    def unfolded(self, start: Foothold) -> Foothold:
        if self.fitting.dependence is None:
            return start
        at = self.off_the_folds(start.at)
        return start.moved_to(at, (at != start.at).any(axis=0))

    def axes(self, at: Array, which: Indices, mend: bool = False) -> Array:
        """(parameter, axis, column): steps of one standard error, which do not covary."""
        bend = derivatives_of(self.stages, self.terms, at, which)[2]
        axes = np.zeros(bend.shape)
        for span in self.spans:
            axes[span, span] = inverse_root(bend[span, span], mend)
        return axes

    def height(self, quantity: Quantity) -> Height:
        # A little past where a bound may lie, so that a search can step over that.
        low, high = 1.03 * quantity.reach[0], 1.3 * quantity.reach[1]

        def at(points: Array, which: Indices) -> Array:
            found = quantity.height(quantity.value(self.stages, self.coordinates(points, which)))
            return np.where((found > low) & (found < high), found, np.nan)

        free, edges, coordinates = _coordinate_formulas(self.fitting, self.motions)
        outputs, of = quantity.traced([[Traced(node) for node in own] for own in coordinates])
        fixed = np.vstack([each.edges for each in self.objectives])[
            [w.side != 0 for w in self.motions]
        ]
        mapping = _formulas(tuple(map(node_of, outputs)), edges, free)
        return Height(at, mapping, fixed, of, quantity.link, (low, high), self.owners)


def _local(goal: Goal) -> Goal:
    """Where a support's end is estimated, a walk would leave the hill for an unbounded rise."""
    return OF_RESAMPLES if goal.is_local else goal


@lru_cache(maxsize=32)
def _formulas(outputs: tuple[Node, ...], fixed: tuple[str, ...], free: tuple[str, ...]) -> Formulas:
    return Formulas(outputs, (), fixed, free)


@lru_cache(maxsize=32)
def _coordinate_formulas(
    fitting: Fitting, motions: tuple[Motion, ...]
) -> tuple[tuple[str, ...], tuple[str, ...], list[list[Node]]]:
    """`Likelihood.coordinates` as graphs, by population, with their free and fixed symbols."""
    free = tuple(f"#free {place}" for place in range(len(motions)))
    edges = tuple(f"#edge {place}" for place in range(len(motions)))
    labels = [label for group in fitting.joint_groups for label in group.labels]
    moved = {
        label: Traced(motion.coordinate(symbol(name), symbol(edge), log, exp))
        for label, motion, name, edge in zip(labels, motions, free, edges, strict=True)
    }
    found = [list(map(constant, own)) for own in fitting.coordinates[:, :, 0].T.tolist()]
    for number in fitting.estimated:
        each = fitting.populations[number]
        own = each.values | dict(zip(each.free, map(moved.get, each.labels), strict=True))
        coordinates = each.member._from_chart(each.chart, [*own.values()])
        found[number][: len(coordinates)] = map(node_of, coordinates)
        if THETA in moved:
            found[number][-1] = node_of(moved[THETA])
    return (
        free,
        tuple(edge for edge, motion in zip(edges, motions, strict=True) if motion.side),
        found,
    )


def with_error_axes(
    work: SampleBatch, fits: Array, steps: Sequence[float] = (SLOPE_STEP,)
) -> Array:
    """(coordinate, population, 1 + axes, column): the fits, then each moved along each axis."""
    likelihood, which = (
        Likelihood(work.stages, work.fitting, work.samples),
        np.arange(fits.shape[2]),
    )
    at = likelihood.point(fits, which)
    axes = likelihood.axes(at, which)
    moved = np.concatenate([at[:, None] + step * axes for step in steps], axis=1)
    coordinates = likelihood.coordinates(moved.reshape(len(at), -1), np.tile(which, moved.shape[1]))
    return np.concatenate(
        [fits[:, :, None], coordinates.reshape(*fits.shape[:2], -1, len(which))], axis=2
    )
