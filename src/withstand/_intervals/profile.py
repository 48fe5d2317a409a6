"""Profile likelihood: the quantity's value at which the likelihood ratio has a given root."""

from functools import cached_property

import numpy as np

from .._arrays import Array, Indices
from .._estimators.base import Fits
from .._formulas.functions import special
from .._model.quantities import Probability, Quantile
from .._runtime.stages import REAL, Iterate
from .base import Bounds, Interval, Problem
from .directions import FAR_TAIL, Directions

# Newton's method needs three or four. This many also lets bisection close a bracket.
_ITERATIONS = 40
# How often a constrained search that has not converged may resume from where it stopped.
_LEGS = 4
# The tolerance on r. The last step is taken, so the error left is about its square.
_SETTLED = 2e-3
# In standard errors: well above what two searches of one hill differ by.
_SLACK = 0.05


class Profile(Directions):
    """The signed root r of a problem's likelihood ratio, which rises with the quantity."""

    @classmethod
    def of(cls, problem: Problem) -> "Profile":
        return problem.shared.keep("profile", lambda: cls(problem))

    def root_at(self, start: Iterate, columns: Indices) -> tuple[Array, Iterate]:
        """r at each start's target, and the constrained fits there."""
        # An end of the support that touches the data has no slope there, so starts leave it.
        touches = [link.side != 0 and link.scale == REAL for link in self.likelihood.links]
        if any(touches):
            is_near = np.array(touches)[:, None] & (np.abs(start.at) < 0.3 * start.unit)
            start = start.moved_to(start.at + 0.7 * start.unit * is_near, is_near.any(axis=0))
        roots, end = np.full(len(columns), np.nan), self.likelihood.unfolded(start)
        end = end.take(np.arange(len(columns)))
        live, before = np.arange(len(columns)), np.full(len(columns), -np.inf)
        for _ in range(_LEGS):
            # The engine takes a start with a gradient to be on its target.
            end.gradient[:, live] = np.nan
            peak, arrived, reached = self.likelihood.backend.constrain(
                self.likelihood.terms, self.linked, end.take(live), columns[live], 1e-6
            )
            end.put(live, reached)
            # Along a ridge it never arrives, but soon stops gaining.
            if (is_stuck := ~arrived & (np.abs(peak - before[live]) < _SETTLED)).any():
                missed = self.linked.at(reached.at, columns[live]) - reached.target
                arrived |= is_stuck & (np.abs(reached.multiplier * missed) < _SETTLED)
            fall = np.maximum(self.top[columns[live]] - peak, 0)
            root = np.sign(reached.multiplier) * np.sqrt(2 * fall)
            roots[live], before[live] = np.where(arrived, root, np.nan), peak
            if not len(live := live[~arrived & np.isfinite(peak)]):
                break
            end.hessian[:, live] = 0
        return roots, end

    def solve(
        self, roots: Array, columns: Indices, near: Iterate | None = None
    ) -> tuple[Array, Iterate]:
        """The etas at which r has these values (infinite if never), and the fits there."""
        start, first = near, np.arange(len(roots))
        if start is None or self.is_multistart:
            start = self.starts(roots, columns)
            if near is not None:
                start.put(first, near)
            elif self._parts:
                start = start.followed_by(self._weakest_part(start.take(first), roots, columns))
        count = len(start.target) // len(roots)
        etas, ends, allowed = self._search(np.tile(roots, count), np.tile(columns, count), start)
        reached = etas.reshape(count, -1) * np.sign(roots)
        best = np.argmax(np.nan_to_num(reached, nan=-np.inf, posinf=np.inf), axis=0)
        etas, ends = etas[best * len(roots) + first], ends.take(best * len(roots) + first)
        if count > 1:
            # A search that was lost may still have shown that the data allow more than that.
            furthest = np.fmax.reduce(allowed.reshape(count, -1) * np.sign(roots))
            slack = _SLACK * np.nan_to_num(self.spread[columns])
            etas[furthest > etas * np.sign(roots) + slack] = np.nan
        if near is not None and len(lost := np.flatnonzero(np.isnan(etas))):
            etas[lost], afresh = self.solve(roots[lost], columns[lost])
            ends.put(lost, afresh)
        return etas, ends

    @cached_property
    def _parts(self) -> list[tuple[slice, "Profile"]]:
        """The rows of theta and the low tail's profile of each `non_quadratic` strength."""
        if not isinstance(self.quantity, Probability):
            return []
        problem, strengths, parts = self.problem, set(self.quantity.event.layout.strength), []
        if len(strengths) < 2:
            return []
        non_quadratic = strengths & {*self.likelihood.non_quadratic}
        for group, span in zip(problem.model.groups, problem.model.spans, strict=True):
            for number, population in enumerate(group.populations):
                if problem.model.numbers[population.name] in non_quadratic:
                    alone = problem.on(problem.data.under(group), Fits.of(problem.fits.theta[span]))
                    alone.quantity = Quantile(population.member, number, 1 - FAR_TAIL)
                    parts.append((span, Profile(alone)))
        return parts

    def _weakest_part(self, start: Iterate, roots: Array, columns: Indices) -> Iterate:
        """Each start moves to where one part is as weak as its root allows, if that is worse."""
        assert isinstance(self.quantity, Probability)
        toward = 1 if self.quantity.event.failure else -1
        cautious = np.flatnonzero(toward * roots > 0)
        for span, part in self._parts if len(cautious) else ():
            end = part.solve(-np.abs(roots[cautious]), columns[cautious])[1]
            at, unit = self.origin[:, columns[cautious]], self.unit[:, columns[cautious]]
            at[span], unit[span] = end.at, end.unit
            etas = self.linked.at(at, columns[cautious])
            is_worse = toward * etas > toward * start.target[cautious]
            for kept, new in ((start.at, at), (start.unit, unit), (start.target, etas)):
                kept[..., cautious[is_worse]] = new[..., is_worse]
        return start

    def roots_at(self, target: float, columns: Indices, score: float) -> tuple[Array, Iterate]:
        """r at one eta, and the fits there. NaN if it was not found.

        These fits can miss a hill, and r then seems too far from zero. So an r beyond `score` is
        believed only if the search for that score stops short of this eta.
        """
        side = np.where(target < self.estimate[columns], -1.0, 1.0)
        # As far as the quantity's slope suggests, within where bounds lie.
        distance = np.abs(target - self.estimate[columns]) / self.spread[columns]
        start = self.starts(side * np.clip(np.nan_to_num(distance, nan=2), 0.1, 2), columns)
        count, first = len(start.target) // len(columns), np.arange(len(columns))
        start = start._replace(target=np.full(len(start.target), target))
        roots, ends = self.root_at(start, np.tile(columns, count))
        best = np.argmin(np.nan_to_num(np.abs(roots), nan=np.inf).reshape(count, -1), axis=0)
        roots, ends = roots[best * len(columns) + first], ends.take(best * len(columns) + first)
        if self.is_multistart and len(far := np.flatnonzero(side * roots > score)):
            reached = self.solve(side[far] * score, columns[far])[0]
            roots[far[side[far] * (reached - target) > 0]] = np.nan
        return roots, ends

    def _search(
        self, roots: Array, columns: Indices, start: Iterate
    ) -> tuple[Array, Iterate, Array]:
        """Solve r(eta) = root by Newton's method, kept inside a bracket.

        Returns the etas, the fits there, and the furthest etas at which r fell short of the root.
        """
        (lowest, highest), iterates = self.problem.quantity.reach, start.take(np.arange(len(roots)))
        target, estimate = iterates.target.copy(), self.estimate[columns]
        # With no start, the quantity is out of reach wherever the data let the parameters be.
        beyond = np.where(estimate < lowest, -np.inf, np.where(estimate > highest, np.inf, np.nan))
        etas = np.where(np.isnan(target), beyond, np.nan)
        is_past = beyond * roots > 0
        etas[is_past] = beyond[is_past]
        low, high = np.full(len(roots), -np.inf), np.full(len(roots), np.inf)
        live = np.flatnonzero(~np.isnan(target + roots) & ~is_past)
        target, estimate = np.clip(target, lowest, highest), np.clip(estimate, lowest, highest)
        last_good, last_failed = estimate.copy(), np.full(len(roots), np.nan)
        allowed = np.full(len(roots), np.nan)
        failed_twice = np.zeros(len(roots), bool)
        unit = np.nan_to_num(self.spread[columns], nan=30.0)
        for _ in range(_ITERATIONS):
            if not len(live):
                break
            at, wanted, centre = target[live], roots[live], estimate[live]
            root, reached = self.root_at(iterates.take(live)._replace(target=at), columns[live])
            failed = np.isnan(root)
            # A fit far past the answer may lie along a ridge, from which there is no way back.
            kept = np.flatnonzero(np.abs(root) < np.abs(wanted) + 0.3)
            iterates.put(live[kept], reached.take(kept))
            iterates.hessian[:, live[failed]] = 0
            # The slope of r against eta is the multiplier over r.
            per_root = np.where(np.abs(root) > 1e-3, root / reached.multiplier, unit[live])
            step = (wanted - root) * per_root
            # A fit that fails is taken to lie beyond the answer, but never to be it.
            good = last_good[live] = np.where(failed, last_good[live], at)
            is_short = np.where(failed, at < good, root < wanted)
            low[live] = np.where(is_short, at, low[live])
            high[live] = np.where(is_short, high[live], at)
            settled = np.abs(wanted - root) < _SETTLED
            is_out = ~failed & np.where(is_short, at >= highest, at <= lowest)
            limit = np.where(is_short, np.inf, -np.inf)
            # If r jumps over the wanted value, the answer is the nearest eta found past it.
            is_past = ~failed & (is_short == (wanted < 0))
            limit = np.where(is_out, limit, np.where(is_past, at, etas[live]))
            etas[live] = np.where(settled, at + step, limit)
            allowed[live] = np.where(~failed & ~is_past, at, allowed[live])
            most = 2 * np.abs(at - centre) + unit[live]
            retreat = np.clip((good - at) / 3, -unit[live], unit[live])
            ahead = at + np.clip(np.where(failed, retreat, step), -most, most)
            # On the other side of the estimate lie the slowest searches, and seldom the answer.
            ahead = np.where((at - centre) * (ahead - centre) < 0, centre, ahead)
            # A fit may have failed only for its far start, so it is tried again from nearby.
            failed_twice[live] |= failed & (at == last_failed[live])
            wall = last_failed[live] = np.where(failed, at, last_failed[live])
            again = ((wall - at) * (ahead - wall) > 0) & (np.abs(wall - at) < unit[live] / 2)
            again &= ~failed_twice[live] & (wall == np.where(is_short, high[live], low[live]))
            ahead = np.where(again, wall, ahead)
            high[live[again & is_short]], low[live[again & ~is_short]] = np.inf, -np.inf
            is_inside = (low[live] < ahead) & (ahead < high[live])
            ahead = np.where(is_inside, ahead, low[live] / 2 + high[live] / 2)
            target[live] = np.clip(ahead, lowest, highest)
            # Just where fits begin to fail is no answer, and so needs few digits.
            is_wide = high[live] - low[live] > np.where(failed, 1e-2, 1e-5) * unit[live]
            live = live[~settled & ~is_out & is_wide]
        return etas, iterates, allowed


class ProfileLikelihood(Interval):
    """It takes r as standard normal, which with few failures is far too hopeful."""

    name, needs_ml = "likelihood", True
    usual_cost = 200

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        roots = np.repeat(special().ndtri(areas), problem.columns)
        columns = np.tile(np.arange(problem.columns), len(areas))
        etas = Profile.of(problem).solve(roots, columns)[0].reshape(len(areas), -1)
        return Bounds(problem.quantity.inverse_link(etas), "profile likelihood")
