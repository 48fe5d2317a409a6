"""The likelihood ratio, with the law of its root found by simulation.

Samples of the same design are drawn from the fit that is *constrained* to the bound. The bound is
the value at which the data's signed root meets the wanted quantile of theirs. Drawing at the free
fit instead would leave much of the error in place.
"""

import math
from dataclasses import replace

import numpy as np

from .._arrays import Array, Flags, Indices
from .._backends.compiled import model_work
from .._backends.road import drawn_work
from .._backends.sampling import Draws, Sampling
from .._backends.streams import stream_key
from .._formulas.functions import special
from .._methods.maximise import OF_RESAMPLES, maximise
from .._samples.inferred import shrunk
from .base import Bounds, Interval, Problem
from .constrained import Place, constrained
from .even import batch_size, even_uniforms, in_batches
from .order import smooth_quantile
from .profile import Profile
from .quantities import Probability
from .surface import Likelihood, Surface, dot

# A larger sample is simulated at this size. How far r is from normal falls as the root of that.
_MOST_FAILURES = 400
_PILOT, _IN_STUDIES = 256, 256
_MOST_FAILED = 0.05
_LABEL = "calibrated likelihood"


class _Resampler:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.profile, sampling = problem, Profile.of(problem), problem.sampling
        designs = [d and shrunk(d, min(_MOST_FAILURES / d._failures, 1)) for d in sampling.designs]
        self.sampling = replace(
            sampling, designs=tuple(designs), key=stream_key(*sampling.key, "calibration")
        )
        # A smaller sample has wider errors, which the searches' axes should match.
        self.widths = np.ones((len(self.profile.normal), 1, 1))
        for group, span in zip(
            sampling.fitting.groups, self.profile.surface.likelihood.spans, strict=True
        ):
            old, new = (each[group.numbers[0]] for each in (sampling.designs, designs))
            self.widths[span] = math.sqrt(old._failures / new._failures) if old and new else 1
        self.share = 1 / float(self.widths.min())

    def roots(self, place: Place, columns: Indices, draws: Draws) -> Array:
        """(column, draw): r in samples drawn at each place, for the value that it has there."""
        problem, parent = self.problem, self.profile.surface.take(columns)
        truth, repeat = parent.coordinates(place.y), draws.count // len(columns)
        work = drawn_work(problem.backend, self.sampling, replace(draws, truth=truth))
        assert work.near is not None
        likelihood, which = (
            Likelihood(work.stages, work.fitting, work.samples),
            np.arange(draws.count),
        )
        # A sample with no maximum still has a least upper bound, which the search all but reaches.
        tops = [
            maximise(each, each.group.values(work.near), True, goal=OF_RESAMPLES)
            for each in likelihood.objectives
        ]
        axes = np.repeat(self.widths * parent.axes, repeat, axis=2)
        surface = Surface(
            likelihood, problem.quantity, likelihood.point(work.near, which), axes, which
        )
        curve = np.repeat(place.curve * self.widths * self.widths[:, 0], repeat, axis=2)
        start = Place(np.zeros(surface.origin.shape), np.zeros(draws.count), curve)
        found = constrained(surface, np.repeat(parent.height(place.y), repeat), start, 5e-3)
        problem.tick()
        drop = np.maximum(sum(each.value for each in tops) - found.peak, 0)
        return np.asarray(np.sign(found.place.pull) * np.sqrt(2 * drop)).reshape(-1, repeat)

    def quantiles(self, place: Place, score: float, count: int) -> Array:
        count = max(count >> int(-2 * math.log2(self.share)), min(count, _PILOT))
        return score + self.share * (self._simulated(place, score, count) - score)

    def _simulated(self, place: Place, score: float, count: int) -> Array:
        problem, columns = self.problem, np.arange(self.problem.columns)
        is_lost = np.isnan(self.profile.surface.height(place.y))
        if is_lost.all():
            return np.full(len(columns), score)
        step, parts = batch_size(self.sampling), []
        if problem.first is None:
            batches = in_batches(self.sampling, count, even_uniforms(self.sampling, count))
            roots = [self.roots(place, columns, draws) for draws in batches]
            return smooth_quantile(np.hstack(roots), score, _MOST_FAILED)
        for run in np.array_split(columns, min(-(-len(columns) * count // step), len(columns))):
            draws = Draws((problem.first + int(run[0])) * count, len(run) * count)
            parts.append(self.roots(place.take(run), run, draws))
        return np.where(is_lost, score, smooth_quantile(np.vstack(parts), score, _MOST_FAILED))


class Calibrated(Interval):
    name, needs_ml = "calibrated", True

    def cost(self, sampling: Sampling) -> int:
        return 30_000

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        is_blind = _is_past_a_threshold(problem)
        if is_blind.all():
            return Bounds(np.full((len(areas), problem.columns), np.nan), _LABEL)
        resampler, scores = _Resampler(problem), special().ndtri(areas)
        columns = np.tile(np.arange(problem.columns), len(areas))
        runs = np.split(np.arange(len(columns)), len(areas))
        heights, place = resampler.profile.solve(np.repeat(scores, problem.columns), columns)
        has_one_way = len(problem.sampling.fitting.groups) <= 2
        # The quantile changes slowly with the bound, so each round corrects the one before.
        for counts in list(zip(*_counts(problem, areas), strict=True))[resampler.share < 0.2 :]:
            parts = map(resampler.quantiles, map(place.take, runs), scores, counts)
            roots = np.concatenate(list(parts))
            heights, place = resampler.profile.solve(roots, columns, place if has_one_way else None)
        values = problem.quantity.at_height(np.where(np.isnan(roots), np.nan, heights))
        return Bounds(np.where(is_blind, np.nan, values.reshape(len(areas), -1)), _LABEL)

    def is_beyond(self, problem: Problem, area: float, value: float) -> Flags:
        """One calibration at that value settles it, and stops as soon as the verdict is plain."""
        resampler, live = _Resampler(problem), np.arange(problem.columns)
        profile, score = resampler.profile, float(special().ndtri(area))
        target = np.full(problem.columns, problem.quantity.height(value))
        side = np.sign(target - profile.estimate)
        tried = [
            profile.root_at(target, live, Place.at(start)) for start in profile.starts(side, live)
        ]
        best = np.argmin([np.nan_to_num(np.abs(root), nan=np.inf) for root, _ in tried], axis=0)
        observed = np.array([root for root, _ in tried])[best, live]
        places = zip(*(place for _, place in tried), strict=True)
        place = Place(*(np.concatenate(each, axis=-1) for each in places)).take(
            best * len(live) + live
        )
        # A value that no fit reaches is far beyond the bound on its own side.
        verdict, live = side < 0, live[~np.isnan(observed)]
        roots, first = np.empty((len(live), 0)), (problem.first or 0) * 2**12
        for count in (32, 96, 384, 1024):
            if not len(live):
                break
            roots = np.hstack(
                [roots, resampler.roots(place.take(live), live, Draws(first, len(live) * count))]
            )
            first, margin = (
                first + len(live) * count,
                score
                + resampler.share * (smooth_quantile(roots, score, _MOST_FAILED) - score)
                - observed[live],
            )
            verdict[live] = margin >= 0
            is_open = ~(np.abs(margin) > 7 / math.sqrt(roots.shape[1]))
            live, roots = live[is_open], roots[is_open]
        return np.asarray(verdict)


def _is_past_a_threshold(problem: Problem) -> Flags:
    """A fitted threshold can make a probability exactly nil. The search has no way out from there,
    and would call the part certain."""
    populations = problem.sampling.fitting.populations
    moves = any((p.chart.low.symbols | p.chart.high.symbols) & {*p.free} for p in populations)
    return np.isin(problem.estimate, (0, 1)) & (moves and isinstance(problem.quantity, Probability))


def _counts(problem: Problem, areas: Array) -> list[tuple[int, ...]]:
    """The resamples of each round, for each area. The last area is the one that gets signed."""
    needed = 2 ** math.ceil(math.log2(4 / (1 - problem.level)))
    if problem.first is not None:
        return [(_IN_STUDIES // 4, max(_IN_STUDIES, needed))] * len(areas)
    signed = _steadying_count(problem)
    counts = [min(signed // 4, 2048)] * (len(areas) - 1) + [signed]
    return [(_PILOT, max(count, needed, 2 * _PILOT)) for count in counts]


def _steadying_count(problem: Problem) -> int:
    """Enough that another seed moves a bound by about 2%, as far as they are affordable."""
    quantity, sampling, normal = problem.quantity, problem.sampling, Profile.of(problem).normal
    if not isinstance(quantity, Probability):
        return 4096
    work = len(normal) * model_work(quantity.loaded_model)
    if work > 30_000 or not all(each._is_compilable for each in quantity.model.distributions):
        return 1024
    most = 4096
    # Even uniforms take much less of the noise out of censored samples.
    is_quick = work <= 2000 and all(
        p.member._pivots > 1 for p in sampling.fitting.populations if p.free
    )
    if is_quick and not sampling.is_complete:
        most *= 8 if work <= 400 and sampling.values <= 128 else 2
    wanted = 1000 * float(np.nan_to_num(dot(normal, normal)[0], nan=100))
    return int(2 ** math.ceil(math.log2(min(max(wanted, 2048), most))))
