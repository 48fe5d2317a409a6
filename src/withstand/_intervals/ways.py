"""Where the searches for a bound start: steps from the fit that move the quantity most."""

import itertools
from functools import cached_property

import numpy as np

from .._arrays import Array, Indices
from .._model.quantities import ParameterValue, Probability, Quantile
from .._runtime.stages import SLOPE_STEP, Iterate
from .base import Problem
from .surface import Likelihood

# Where a constrained likelihood can have several maxima, this many more starts are followed.
_OTHER_WAYS = 3
# Of the bracket round a way's length.
_HALVINGS = 8
# A quantile this far out moves much as the end of a support does.
FAR_TAIL = 1e-6


class Ways:
    """A *way* is a step from the fit, along axes of one standard error that do not covary."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.quantity, which = problem, problem.quantity, np.arange(problem.columns)
        # A parameter's own bound may lie where only its own form reaches.
        is_a_parameter = isinstance(self.quantity, ParameterValue)
        model = problem.model if is_a_parameter else problem.model.for_bounds
        self.likelihood = likelihood = Likelihood.of(problem.data.under(model))
        self.has_several_ways, self._is_local = likelihood.has_other_peaks, False
        if isinstance(self.quantity, Probability):
            self.quantity = self.quantity.with_unsteady(likelihood.only_counted)
            self.has_several_ways |= self.quantity.has_several_causes
            # A margin's points were gathered round the fit, and are accurate only there.
            self._is_local = self.quantity.event.points is not None
        self.height = likelihood.height(self.quantity)
        fit = likelihood.point(model.theta_from(problem.model, problem.fits.theta), which)
        self.origin = likelihood.off_the_flat(fit, which)
        self.axes = likelihood.axes_at(self.origin, which, mend=True)
        self.unit = np.hypot.reduce(self.axes, axis=1)
        self.top = np.fmax(likelihood.top(fit, which).value, likelihood.value(fit, which))
        self.estimate = problem.quantity.height(problem.estimate)
        heights = self._heights(_slope_steps(len(self.origin), problem.columns), which)
        self.normal = (heights[1:] - heights[0]) / SLOPE_STEP
        self.spread = np.hypot.reduce(self.normal, axis=0, initial=0)

    def _points(self, ways: Array, columns: Indices) -> Array:
        """From (axis, way, column) to (parameter, way, column)."""
        found = np.repeat(self.origin[:, None, columns], ways.shape[1], axis=1)
        for span in self.likelihood.model.spans:
            for axis in range(span.start, span.stop):
                found[span] += self.axes[span, axis, None][:, :, columns] * ways[axis]
        return found

    def _heights(self, ways: Array, columns: Indices) -> Array:
        points = self._points(ways, columns).reshape(len(ways), -1)
        return self.height.at(points, np.tile(columns, ways.shape[1])).reshape(ways.shape[1:])

    def starts(self, roots: Array, columns: Indices) -> Iterate:
        """One or several for each root, by start and then by root. The first is up the slope."""
        ways = np.nan_to_num(roots * self.normal[:, columns] / self.spread[columns])[:, None]
        if self._is_local or self.likelihood.has_other_peaks:
            ways = self._plausible(ways, columns)
        if self.has_several_ways:
            ways = np.hstack([ways, self._other_ways(roots, columns)])
        size, each = len(ways), np.tile(columns, ways.shape[1])
        ways, heights = self._in_reach(ways.reshape(size, -1), each)
        parts = [self._points(ways[:, None], each)[:, 0], self.unit[:, each], heights]
        if self.likelihood.has_other_peaks:
            pairs = zip(parts, self._inland, strict=True)
            parts = [np.concatenate([own, more[..., columns]], axis=-1) for own, more in pairs]
        at, unit, heights = parts
        curve = np.zeros((size * (size + 1) // 2, len(heights)))
        return Iterate(at, unit, heights, np.zeros(len(heights)), np.full(at.shape, np.nan), curve)

    @cached_property
    def _inland(self) -> tuple[Array, Array, Array]:
        """A start, its units and its height. From a fit at a limit of its family, every way stays
        on the ridge, and a hill among the ordinary members would go unseen."""
        which = np.arange(self.problem.columns)
        at = self.likelihood.guessed(self.origin, which)
        unit = np.hypot.reduce(self.likelihood.axes_at(at, which, mend=True), axis=1)
        return at, unit, self.height.at(at, which)

    def _other_ways(self, roots: Array, columns: Indices) -> Array:
        """The blame can fall on any one population, even one that the fit finds blameless. These
        are the steps of one population, or along one axis, that move the quantity most."""
        owners = np.array([each[0] for each in self.likelihood.owners])
        own = (owners[:, None] == np.unique(owners))[:, :, None] * self.normal[:, None, columns]
        both = np.hstack([np.eye(len(owners)), -np.eye(len(owners))])[:, :, None]
        ways = roots * np.hstack([np.nan_to_num(own / np.hypot.reduce(own)), both + 0 * roots])
        ways = self._plausible(ways, columns)
        reached = np.nan_to_num(np.sign(roots) * self._heights(ways, columns), nan=-np.inf)
        # Two ways of one population mostly end alike, so each population's best comes first.
        movers, is_spare = np.hstack([np.unique(owners), owners, owners]), np.ones(reached.shape)
        for mover in np.unique(owners):
            its_own = np.flatnonzero(movers == mover)
            is_spare[its_own[reached[its_own].argmax(axis=0)], np.arange(len(columns))] = 0
        best = np.lexsort((-reached, is_spare), axis=0)[:_OTHER_WAYS]
        return np.take_along_axis(ways, best[None], axis=1)

    def _plausible(self, ways: Array, columns: Indices) -> Array:
        """Each way ends where the likelihood has fallen as its length promises.

        Further out, a local quantity has false peaks, and a way has left the hill that it was to
        find. Further in, a mode that a small sample allows may still be hidden by another.
        """
        which, allowed = np.tile(columns, ways.shape[1]), (ways**2).sum(axis=0) / 2
        factor = np.ones(allowed.shape)
        for halving in range(_HALVINGS):
            points = self._points(factor * ways, columns).reshape(len(ways), -1)
            fall = (self.top[which] - self.likelihood.value(points, which)).reshape(allowed.shape)
            is_near = fall <= allowed
            factor = factor * 2.0 ** (np.where(is_near, 1, -1) / 2**halving)
        # The near end of the last bracket.
        return np.asarray(ways * factor / 2.0 ** (2 / 2**_HALVINGS))

    def _in_reach(self, ways: Array, columns: Indices) -> tuple[Array, Array]:
        """Where a start has no height or no likelihood, look along `_lines` for one that has."""
        size = len(ways)

        def tried(ways: Array, columns: Indices) -> tuple[Array, Array]:
            points = self._points(ways, columns).reshape(size, -1)
            which = np.tile(columns, ways.shape[1])
            heights = self.height.at(points, which)
            merit = self.likelihood.value(points, which) + 0 * heights
            merit = np.where(np.isfinite(merit), merit, -np.inf)
            return merit.reshape(ways.shape[1:]), heights.reshape(ways.shape[1:])

        (merit,), (heights,) = tried(ways[:, None], columns)
        lost = np.flatnonzero(np.isinf(merit) & np.isfinite(self.top[columns]))
        if not len(lost):
            return ways, heights
        lines = self._lines(columns[lost])
        for radius in (0, 1, 2, 4, 8, 16):
            merit, own = tried(radius * lines, columns[lost])
            best, each = np.argmax(merit, axis=0), np.arange(len(lost))
            ways[:, lost], heights[lost] = radius * lines[:, best, each], own[best, each]
            is_lost = np.isinf(merit).all(axis=0)
            lost, lines = lost[is_lost], lines[:, :, is_lost]
            if not len(lost):
                break
        return ways, heights

    def _lines(self, columns: Indices) -> Array:
        """Each axis, and the ways that stretch a tail of every population at once. Parts in
        parallel whose fitted supports all end above the load can fail only if they all move."""
        size, model = len(self.origin), self.likelihood.model
        points = self._points(_slope_steps(size, len(columns)), columns).reshape(size, -1)
        coordinates = self.likelihood.coordinates(points, np.tile(columns, size + 1))
        # By the strengths' tail and then the loads', each lower and then upper.
        together = np.zeros((size, 2, 2, len(columns)))
        for each, (end, sign) in itertools.product(model.sampled, enumerate((-1, 1))):
            far = Quantile(each.member, model.numbers[each.name], FAR_TAIL if end else 1 - FAR_TAIL)
            values = far.value(self.likelihood.backend, coordinates).reshape(size + 1, -1)
            slope = sign * (values[1:] - values[0])
            own = together[:, end] if each.role == "strength" else together[:, :, end]
            own += np.nan_to_num(slope / np.hypot.reduce(slope, initial=0))[:, None]
        alone = np.eye(size)[:, :, None] + np.zeros(len(columns))
        lines = np.hstack([alone, together.reshape(size, 4, -1)])
        return np.hstack([lines, -lines])


def _slope_steps(size: int, columns: int) -> Array:
    """No step, and then a small one along each axis."""
    return np.repeat(SLOPE_STEP * np.eye(size, size + 1, 1)[:, :, None], columns, axis=2)
