"""Where the searches for a bound start: in the directions from the fit that move eta most.

A bound has several starts where several parts can take the blame, and where a family may have a
second peak, as a transmuted exponential has. The furthest answer counts.
"""

from itertools import product

import numpy as np

from .._arrays import Array, Indices
from .._caching import unlocked_property
from .._model.quantities import ParameterValue, Probability, Quantile
from .._runtime.stages import SLOPE_STEP, Iterate
from .base import Problem
from .surface import Likelihood

# Where a constrained likelihood can have several maxima, this many more starts are followed.
_OTHER_STEPS = 3
# Bisections of a step's length.
_HALVINGS = 8
# A quantile this far out moves much as the end of a support does.
FAR_TAIL = 1e-6


class Directions:
    """A problem's fits, with their standard errors and the gradient of eta there.

    A *step* is a move from the fit in standardised coordinates, along uncorrelated `axes` of one
    standard error. Steps come as (axis, step, column). `spread` is the standard error of eta.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.quantity, which = problem, problem.quantity, np.arange(problem.columns)
        # A parameter's own bound may lie where only its own form reaches.
        is_a_parameter = isinstance(self.quantity, ParameterValue)
        model = problem.model if is_a_parameter else problem.model.for_bounds
        self.likelihood = likelihood = Likelihood.of(problem.data.under(model))
        self.is_multistart, self._is_local = likelihood.has_other_peaks, False
        if isinstance(self.quantity, Probability):
            self.quantity = self.quantity.with_unsteady(likelihood.only_counted)
            self.is_multistart |= self.quantity.has_several_causes
            # A margin's points were gathered round the fit, and are accurate only there.
            self._is_local = self.quantity.event.points is not None
        self.linked = likelihood.linked(self.quantity)
        fit = likelihood.point(model.theta_from(problem.model, problem.fits.theta), which)
        self.origin = likelihood.off_the_flat(fit, which)
        self.axes = likelihood.axes_at(self.origin, which, mend=True)
        self.unit = np.hypot.reduce(self.axes, axis=1)
        self.top = np.fmax(likelihood.top(fit, which).value, likelihood.value(fit, which))
        self.estimate = problem.quantity.link(problem.estimate)
        etas = self._etas(_slope_steps(len(self.origin), problem.columns), which)
        self.gradient = (etas[1:] - etas[0]) / SLOPE_STEP
        self.spread = np.hypot.reduce(self.gradient, axis=0, initial=0)

    def _points(self, steps: Array, columns: Indices) -> Array:
        """From (axis, step, column) to (parameter, step, column)."""
        points = np.repeat(self.origin[:, None, columns], steps.shape[1], axis=1)
        for span in self.likelihood.model.spans:
            for axis in range(span.start, span.stop):
                points[span] += self.axes[span, axis, None][:, :, columns] * steps[axis]
        return points

    def _etas(self, steps: Array, columns: Indices) -> Array:
        points = self._points(steps, columns).reshape(len(steps), -1)
        return self.linked.at(points, np.tile(columns, steps.shape[1])).reshape(steps.shape[1:])

    def starts(self, roots: Array, columns: Indices) -> Iterate:
        """One or more for each root, by start and then root. The first follows the gradient."""
        steps = np.nan_to_num(roots * self.gradient[:, columns] / self.spread[columns])[:, None]
        if self._is_local or self.likelihood.has_other_peaks:
            steps = self._scaled_to_likelihood(steps, columns)
        if self.is_multistart:
            steps = np.hstack([steps, self._other_steps(roots, columns)])
        size, which = len(steps), np.tile(columns, steps.shape[1])
        steps, etas = self._in_reach(steps.reshape(size, -1), which)
        parts = [self._points(steps[:, None], which)[:, 0], self.unit[:, which], etas]
        if self.likelihood.has_other_peaks:
            pairs = zip(parts, self._interior_start, strict=True)
            parts = [np.concatenate([usual, more[..., columns]], axis=-1) for usual, more in pairs]
        at, unit, etas = parts
        hessian = np.zeros((size * (size + 1) // 2, len(etas)))
        return Iterate(at, unit, etas, np.zeros(len(etas)), np.full(at.shape, np.nan), hessian)

    @unlocked_property
    def _interior_start(self) -> tuple[Array, Array, Array]:
        """A start guessed from the data, with its units and its eta.

        From a fit at a limit of its family, every step stays on the ridge and misses other peaks.
        """
        which = np.arange(self.problem.columns)
        at = self.likelihood.guessed(self.origin, which)
        unit = np.hypot.reduce(self.likelihood.axes_at(at, which, mend=True), axis=1)
        return at, unit, self.linked.at(at, which)

    def _other_steps(self, roots: Array, columns: Indices) -> Array:
        """The steps of a single population, or along a single axis, that move eta most.

        Any one population can decide the bound, even one that hardly matters at the fit.
        """
        owners = np.array([each[0] for each in self.likelihood.model.owners])
        is_owned = owners[:, None] == np.unique(owners)
        gradients = is_owned[:, :, None] * self.gradient[:, None, columns]
        both = np.hstack([np.eye(len(owners)), -np.eye(len(owners))])[:, :, None]
        directions = np.nan_to_num(gradients / np.hypot.reduce(gradients))
        steps = roots * np.hstack([directions, both + 0 * roots])
        steps = self._scaled_to_likelihood(steps, columns)
        reached = np.nan_to_num(np.sign(roots) * self._etas(steps, columns), nan=-np.inf)
        # Two steps of one population mostly end alike, so each population's best comes first.
        movers, is_spare = np.hstack([np.unique(owners), owners, owners]), np.ones(reached.shape)
        for mover in np.unique(owners):
            its_steps = np.flatnonzero(movers == mover)
            is_spare[its_steps[reached[its_steps].argmax(axis=0)], np.arange(len(columns))] = 0
        best = np.lexsort((-reached, is_spare), axis=0)[:_OTHER_STEPS]
        return np.take_along_axis(steps, best[None], axis=1)

    def _scaled_to_likelihood(self, steps: Array, columns: Indices) -> Array:
        """Scale each step so that the log-likelihood falls by its squared length over two.

        Further out, a margin has false peaks, and a step overshoots the peak that it was to find.
        Further in, a mode that a small sample allows may still be hidden by another.
        """
        which, allowed = np.tile(columns, steps.shape[1]), (steps**2).sum(axis=0) / 2
        factor = np.ones(allowed.shape)
        for halving in range(_HALVINGS):
            points = self._points(factor * steps, columns).reshape(len(steps), -1)
            fall = (self.top[which] - self.likelihood.value(points, which)).reshape(allowed.shape)
            is_near = fall <= allowed
            factor = factor * 2.0 ** (np.where(is_near, 1, -1) / 2**halving)
        # The near end of the last bracket.
        return np.asarray(steps * factor / 2.0 ** (2 / 2**_HALVINGS))

    def _in_reach(self, steps: Array, columns: Indices) -> tuple[Array, Array]:
        """Replace a start whose eta or likelihood is not finite by one along `_lines`."""
        size = len(steps)

        def tried(steps: Array, columns: Indices) -> tuple[Array, Array]:
            points = self._points(steps, columns).reshape(size, -1)
            which = np.tile(columns, steps.shape[1])
            etas = self.linked.at(points, which)
            merit = self.likelihood.value(points, which) + 0 * etas
            merit = np.where(np.isfinite(merit), merit, -np.inf)
            return merit.reshape(steps.shape[1:]), etas.reshape(steps.shape[1:])

        (merit,), (etas,) = tried(steps[:, None], columns)
        lost = np.flatnonzero(np.isinf(merit) & np.isfinite(self.top[columns]))
        if not len(lost):
            return steps, etas
        lines = self._lines(columns[lost])
        for radius in (0, 1, 2, 4, 8, 16):
            merit, tried_etas = tried(radius * lines, columns[lost])
            best, index = np.argmax(merit, axis=0), np.arange(len(lost))
            steps[:, lost], etas[lost] = radius * lines[:, best, index], tried_etas[best, index]
            is_lost = np.isinf(merit).all(axis=0)
            lost, lines = lost[is_lost], lines[:, :, is_lost]
            if not len(lost):
                break
        return steps, etas

    def _lines(self, columns: Indices) -> Array:
        """Each axis, and the directions that stretch a tail of every population at once.

        Parallel parts whose fitted supports all end above the load can fail only if they all move.
        """
        size, model = len(self.origin), self.likelihood.model
        points = self._points(_slope_steps(size, len(columns)), columns).reshape(size, -1)
        coordinates = self.likelihood.coordinates(points, np.tile(columns, size + 1))
        # By the strengths' tail and then the loads', each lower and then upper.
        together = np.zeros((size, 2, 2, len(columns)))
        for population, (end, sign) in product(model.sampled, enumerate((-1, 1))):
            share = FAR_TAIL if end else 1 - FAR_TAIL
            far = Quantile(population.member, model.numbers[population.name], share)
            values = far.value(self.likelihood.backend, coordinates).reshape(size + 1, -1)
            slope = sign * (values[1:] - values[0])
            total = together[:, end] if population.role == "strength" else together[:, :, end]
            total += np.nan_to_num(slope / np.hypot.reduce(slope, initial=0))[:, None]
        alone = np.eye(size)[:, :, None] + np.zeros(len(columns))
        lines = np.hstack([alone, together.reshape(size, 4, -1)])
        return np.hstack([lines, -lines])


def _slope_steps(size: int, columns: int) -> Array:
    """No step, and then a small one along each axis."""
    return np.repeat(SLOPE_STEP * np.eye(size, size + 1, 1)[:, :, None], columns, axis=2)
