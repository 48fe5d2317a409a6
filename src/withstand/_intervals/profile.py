"""Profile likelihood: the quantity's value at which the likelihood ratio has a given root."""

import numpy as np

from .._arrays import Array, Indices
from .._backends.sampling import Sampling
from .._formulas.functions import special
from .._methods.stages import REAL
from .base import Bounds, Interval, Problem
from .constrained import Place, constrained
from .surface import Likelihood, Surface, dot

_ITERATIONS = 40
# Of the root. The last step is taken, so the error left is about its square.
_SETTLED = 2e-3


class Profile:
    """The signed root r of a problem's likelihood ratio, which rises with the quantity."""

    def __init__(self, problem: Problem) -> None:
        self.problem, which = problem, np.arange(problem.columns)
        likelihood = Likelihood(problem.backend, problem.sampling.fitting, problem.samples())
        origin = likelihood.point(problem.coordinates, which)
        axes, zero = likelihood.axes(origin, which), np.zeros(origin.shape)
        self.surface = Surface(likelihood, problem.quantity, origin, axes, which)
        self.top = self.surface.value(zero)
        self.estimate = problem.quantity.height(problem.estimate)
        self.normal = self.surface.normal(zero, self.surface.height(zero))
        # An end of the support that touches the data has no slope there, so starts leave it.
        ways = [way for each in likelihood.objectives for way in each.ways]
        self._nudge = np.array([[0.7 * (bool(way.side) and way.scale == REAL)] for way in ways])

    @classmethod
    def of(cls, problem: Problem) -> "Profile":
        return problem.keep("profile", lambda: cls(problem))

    def root_at(self, target: Array, columns: Indices, start: Place) -> tuple[Array, Place]:
        start = start._replace(y=start.y + self._nudge * (np.abs(start.y) < 0.3))
        place, peak, arrived = constrained(self.surface.take(columns), target, start, 1e-6)
        root = np.sign(place.pull) * np.sqrt(2 * np.maximum(self.top[columns] - peak, 0))
        return np.where(arrived, root, np.nan), place

    def starts(self, roots: Array, columns: Indices) -> list[Array]:
        """Up the quantity's slope. With several groups the blame can fall on any one of them, and
        each way is a maximum of its own."""
        normal, spans = self.normal[:, columns], self.surface.likelihood.spans
        ways = [normal]
        for span in spans if len(spans) > 2 else ():
            own = 0.2 * normal / np.sqrt(dot(normal, normal))
            own[span] = normal[span] / np.sqrt(dot(normal[span], normal[span]) + 1e-300)
            ways.append(own)
        return [self._in_reach(roots * way / np.sqrt(dot(way, way)), columns) for way in ways]

    def _in_reach(self, start: Array, columns: Indices) -> Array:
        """Where the fit's own value has underflowed, look along every axis for one that has not."""
        size, surface, start = len(start), self.surface.take(columns), np.nan_to_num(start)
        is_lost = ~np.isfinite(surface.height(start) + surface.value(start))
        lost = np.flatnonzero(is_lost & ~np.isnan(self.top[columns]))
        for radius in (0, 1, 2, 4, 8, 16):
            if not len(lost):
                break
            ways = radius * np.hstack([np.eye(size), -np.eye(size)])
            tried, y = surface.take(np.repeat(lost, 2 * size)), np.tile(ways, len(lost))
            merit = (tried.value(y) + 0 * tried.height(y)).reshape(len(lost), -1)
            merit = np.where(np.isfinite(merit), merit, -np.inf)
            start[:, lost] = ways[:, np.argmax(merit, axis=1)]
            lost = lost[np.isinf(merit).all(axis=1)]
        return start

    def solve(
        self, roots: Array, columns: Indices, near: Place | None = None
    ) -> tuple[Array, Place]:
        """The heights at which r has these values (infinite if never), and the fits there."""
        start = near or Place.at(np.hstack(self.starts(roots, columns)))
        count = start.y.shape[1] // len(roots)
        heights, place = self._search(np.tile(roots, count), np.tile(columns, count), start)
        self.problem.tick()
        reached = heights.reshape(count, -1) * np.sign(roots)
        best = np.argmax(np.nan_to_num(reached, nan=-np.inf, posinf=np.inf), axis=0)
        best = best * len(roots) + np.arange(len(roots))
        return heights[best], place.take(best)

    def _search(self, roots: Array, columns: Indices, start: Place) -> tuple[Array, Place]:
        """Newton's method, kept inside a bracket."""
        (lowest, highest), place = self.problem.quantity.reach, start.take(np.arange(len(roots)))
        target, estimate = self.surface.take(columns).height(place.y), self.estimate[columns]
        # With no start, the quantity is out of reach wherever the data let the parameters be.
        beyond = np.where(estimate < lowest, -np.inf, np.where(estimate > highest, np.inf, np.nan))
        heights = np.where(np.isnan(target), beyond, np.nan)
        low, high = np.full(len(roots), -np.inf), np.full(len(roots), np.inf)
        live = np.flatnonzero(~np.isnan(target + roots))
        target, estimate = np.clip(target, lowest, highest), np.clip(estimate, lowest, highest)
        unit = np.nan_to_num(np.sqrt(dot(self.normal, self.normal))[columns], nan=30.0)
        for _ in range(_ITERATIONS):
            if not len(live):
                break
            at, wanted, centre = target[live], roots[live], estimate[live]
            root, found = self.root_at(at, columns[live], place.take(live))
            failed = np.isnan(root)
            place.put(live[~failed], found.take(np.flatnonzero(~failed)))
            place.curve[:, :, live[failed]] = 0
            step = (wanted - root) * np.where(np.abs(root) > 1e-3, root / found.pull, unit[live])
            # A fit that fails is taken to lie beyond the answer, but never to be it.
            is_short = np.where(failed, at < centre, root < wanted)
            low[live] = np.where(is_short, at, low[live])
            high[live] = np.where(is_short, high[live], at)
            settled = np.abs(wanted - root) < _SETTLED
            is_out = ~failed & np.where(is_short, at >= highest, at <= lowest)
            limit = np.where(is_out, np.where(is_short, np.inf, -np.inf), np.nan)
            heights[live] = np.where(settled, at + step, limit)
            most = 2 * np.abs(at - centre) + unit[live]
            ahead = at + np.clip(np.where(failed, (centre - at) / 3, step), -most, most)
            is_inside = (low[live] < ahead) & (ahead < high[live])
            ahead = np.where(is_inside, ahead, low[live] / 2 + high[live] / 2)
            target[live] = np.clip(ahead, lowest, highest)
            live = live[~settled & ~is_out & (high[live] - low[live] > 1e-5 * unit[live])]
        return heights, place


class ProfileLikelihood(Interval):
    """It takes r as standard normal, which with few failures is far too hopeful."""

    name, needs_ml = "likelihood", True

    def cost(self, sampling: Sampling) -> int:
        return 200

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        roots = np.repeat(special().ndtri(areas), problem.columns)
        columns = np.tile(np.arange(problem.columns), len(areas))
        heights = Profile.of(problem).solve(roots, columns)[0].reshape(len(areas), -1)
        return Bounds(problem.quantity.at_height(heights), "profile likelihood")
