"""The likelihood ratio, with the law of its root found by simulation.

Samples of the same design are drawn from the fit that is *constrained* to the bound. The bound is
the value at which the data's signed root meets the wanted quantile of theirs. Drawing at the free
fit instead would leave much of the error in place.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .._formulas.functions import special
from .._model.quantities import sides
from .._runtime.stages import Iterate
from .base import Bounds, Interval, Problem
from .order import order_statistics, smooth_quantile
from .profile import Profile
from .resampler import FEW_PARAMETERS, Resampler

# With a greater share of resamples unfitted, those left no longer describe the root.
_MOST_FAILED = 0.05
# Roots this near each other are a tie. Searches leave a few thousandths.
_TIE = 0.01
# A bound stays on its own side of the estimate, where r is at least this.
_LEAST_ROOT = 0.02
# Where resamples cannot be fitted, the root moves out by this, to a more cautious value.
_AWAY = 0.6
# More than calibration adds to a root with five values.
_OUTSIDE = 1.0
# The most resamples of a pilot.
_PILOT = 128
# One sample in this many is resampled for a pool.
_BORDERLINE = 16


class _Rounds(NamedTuple):
    """Calibration repeats while a round moves the root by more than these, up to `most` times."""

    with_few: float
    with_all: float
    most: int


# A smooth quantile moves by at most a third as much as the root at which it was drawn. With ties
# it need not be smooth, and the answer is closed in on from both sides.
_SMOOTH, _WITH_TIES = _Rounds(0.45, 0.25, 4), _Rounds(0.3, 0.02, 8)


class Calibrated(Interval):
    name, needs_ml = "calibrated", True
    usual_cost = 5000

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        full = _counts(problem, areas)
        resampler = Resampler(problem, int(full.max()))
        profile, count = resampler.profile, problem.columns
        # There is a search for each area and column.
        columns, side = np.tile(np.arange(count), len(areas)), np.repeat(sides(areas), count)
        scores = np.repeat(np.abs(special().ndtri(areas)), count)
        distance = np.maximum(scores, _LEAST_ROOT)
        etas, iterates = _first_tries(profile, side, distance, columns)
        rounds = _WITH_TIES if resampler.has_ties else _SMOOTH
        for counts, enough, is_rough in _passes(profile, full, rounds):
            counts = np.repeat(counts, count)
            live = np.flatnonzero(_can_move(etas, side, iterates))
            bracket = np.repeat([[0], [np.inf]], len(columns), axis=1)
            for left in range(rounds.most)[::-1]:
                if not len(live):
                    break
                near, here = iterates.take(live), distance[live]
                roots = resampler.roots(near, columns[live], counts[live].tolist(), 0, is_rough)
                move = _moves(resampler, roots, side[live], here, scores[live])
                move = np.where(np.isnan(move) & (left > 0), _AWAY, move)
                bracket[:, live] = np.where([move >= 0, move < 0], here, bracket[:, live])
                distance[live], is_open = _next(here, move, bracket[:, live], enough, not left)
                solved, ends = profile.solve(side[live] * distance[live], columns[live], near)
                etas[live] = np.where(np.isnan(move), np.nan, solved)
                iterates.put(live, ends)
                live = live[is_open & _can_move(etas, side, iterates)[live]]
        values = problem.quantity.inverse_link(etas).reshape(len(areas), -1)
        return Bounds(values, "calibrated likelihood")

    def is_beyond(self, problem: Problem, area: float, value: float) -> Flags:
        """One calibration at that value settles it, and stops as soon as the verdict is plain."""
        counts, side = (24, 40, 64, 128), float(sides(np.array(area)))
        resampler, target = Resampler(problem, sum(counts)), float(problem.quantity.link(value))
        profile, score = resampler.profile, abs(float(special().ndtri(area)))
        # The bound reaches whatever is on the other side of the estimate. If it cannot be found,
        # it is the trivial one, and reaches everything.
        reaches = np.ones(problem.columns, bool)
        live = np.flatnonzero(side * (target - profile.estimate) > 0)
        is_lost = np.zeros(problem.columns, bool)
        if len(live):
            observed, iterates = profile.roots_at(target, live, score)
            is_lost[live], kept = np.isnan(observed), np.flatnonzero(~np.isnan(observed))
            live, distance, iterates = live[kept], side * observed[kept], iterates.take(kept)
        if problem.budget.is_pooled and len(live):
            wanted = _pooled_root(resampler, iterates, live, distance, side, score)
            if not np.isnan(wanted):
                reaches[live], live = distance <= wanted, live[:0]
        roots = np.empty((len(live), 0))
        for count in counts:
            if not len(live):
                break
            more = resampler.roots(iterates, live, [count] * len(live), roots.shape[1])
            roots, ones = np.hstack([roots, np.array(more)]), np.ones(len(live))
            move = _moves(resampler, list(roots), side * ones, distance, score * ones)
            reaches[live], is_lost[live] = move >= 0, np.isnan(move)
            # The move's standard error is about 2 over the root of the count.
            kept = np.flatnonzero(np.abs(move) <= 4.5 / math.sqrt(roots.shape[1]))
            live, roots, distance = live[kept], roots[kept], distance[kept]
            iterates = iterates.take(kept)
        if len(lost := np.flatnonzero(is_lost)):
            # Where there is no fit at the value, or none of its resamples, only the bound can say.
            (bound,) = self.bounds(problem.take(lost), np.array([area])).values
            reaches[lost] = ~(side * (bound - value) < 0)
        return reaches if side > 0 else ~reaches


def _passes(profile: Profile, full: Indices, rounds: _Rounds) -> list[tuple[Indices, float, bool]]:
    """Each has its resamples, the move that ends it, and whether rough roots will do."""
    last = full, rounds.with_all, False
    if len(profile.origin) > FEW_PARAMETERS or full.max() > 1024:
        return [(np.minimum(full // 4, _PILOT), rounds.with_few, False), last]
    # With so little at stake a pilot costs more than it saves, unless the first root is too far
    # out. One rough round then comes near enough.
    return [(np.full(len(full), _PILOT), math.inf, True), last] if profile.is_multistart else [last]


def _pooled_root(
    resampler: Resampler,
    iterates: Iterate,
    columns: Indices,
    distance: Array,
    side: float,
    score: float,
) -> float:
    """The distance that calibration asks of the borderline samples, which alone it can decide.

    All are constrained to one value, so their fits there, and their roots' laws, are much alike.
    """
    wanted, count = score, -(-len(columns) // _BORDERLINE)
    # A pilot finds where the border is.
    for resamples in (32, 256):
        near = np.sort(np.argsort(np.abs(distance - wanted))[:count])
        roots = resampler.roots(iterates.take(near), columns[near], [resamples] * count)
        one = np.ones(1)
        pooled = [np.concatenate(roots)]
        wanted += float(_moves(resampler, pooled, side * one, wanted * one, score * one)[0])
    return wanted


def _first_tries(
    profile: Profile, side: Array, distance: Array, columns: Indices
) -> tuple[Array, Iterate]:
    """The first etas and their fits. With several starts, the root begins further out.

    A small sample needs a greater root, and its worst part may not show at the plain one. The
    sweep settles coverage at the true value, and so cannot see that fault.
    """
    if not profile.is_multistart:
        return profile.solve(side * distance, columns)
    distance += _OUTSIDE
    etas, iterates = profile.solve(side * distance, columns)
    if len(lost := np.flatnonzero(~np.isfinite(etas))):
        distance[lost] -= _OUTSIDE
        etas[lost], nearer = profile.solve(side[lost] * distance[lost], columns[lost])
        iterates.put(lost, nearer)
    return etas, iterates


def _can_move(etas: Array, side: Array, iterates: Iterate) -> Flags:
    """Where eta is finite, or infinite on the estimate's side, which a greater root may change."""
    return np.asarray(np.isfinite(etas) | (side * etas < 0) & np.isfinite(iterates.target))


def _next(
    here: Array, move: Array, bracket: Array, enough: float, is_last: bool
) -> tuple[Array, Flags]:
    """The root to try next, between those found too near and too far, and whether to go on."""
    (low, high), ahead, is_open = bracket, here + move, np.abs(move) > enough
    is_astray = is_open & ((ahead >= high) | (low > 0) & (ahead <= low))
    ahead = np.where(is_astray, (low + high) / 2, ahead)
    # A search that ends unsettled takes the nearest root that was ruled out.
    gives_up = is_open & np.isfinite(high) & ((high - low < 2 * enough) | is_last)
    ahead = np.maximum(np.where(gives_up, high, ahead), _LEAST_ROOT)
    return ahead, is_open & ~gives_up & (ahead != here)


def _counts(problem: Problem, areas: Array) -> Indices:
    """The resamples for each area. The one-sided bound gets most, as it is what gets signed."""
    profile = Profile.of(problem)
    spread = float(np.nan_to_num(profile.spread[0], nan=10))
    most = problem.budget.roots(problem.model, profile.quantity, spread)
    is_signed = np.isclose(np.maximum(areas, 1 - areas), problem.level)
    counts = np.where(is_signed, most, min(max(most // 8, 256), 1024))
    return np.asarray(np.maximum(counts, 2 ** math.ceil(math.log2(4 / (1 - problem.level)))))


def _moves(
    resampler: Resampler, roots: Sequence[Array], side: Array, distance: Array, scores: Array
) -> Array:
    """How far each data root must move out for its resamples' tail area to equal the score's."""
    moves, sizes = np.empty(len(roots)), np.array([len(each) for each in roots])
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        outward = side[alike, None] * np.array([roots[index] for index in alike.tolist()])
        if resampler.has_ties and resampler.share == 1:
            # A tie counts as at least as extreme, and so does a fit that failed.
            as_far = (~(outward < distance[alike, None] - _TIE)).sum(axis=1)
            seen = -special().ndtri((as_far + 0.5) / (size + 1))
            moves[alike] = np.clip(scores[alike] - seen, -1.5, 1.5)
            continue
        # A search that went astray must count as one far root, however far.
        plain = order_statistics(outward, special().ndtr(scores[alike])[None], 1.0).T
        outward = np.minimum(outward, plain + 1)
        quantiles = smooth_quantile(outward, scores[alike, None], _MOST_FAILED)
        wanted = scores[alike] + resampler.share * (quantiles - scores[alike])
        moves[alike] = wanted - distance[alike]
    return moves
