"""Tests in which each unit meets one load, and only passes or fails."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _limits
from .._arrays import Array, Flags
from .._checks import finite, listed, positive, show, whole
from .._errors import InputError
from .designs import Design, Source, Steps
from .inferred import design_of
from .rows import Rows

# Real staircases lose a specimen or break their rule, in up to this share of their trials. Taking
# one for a test at fixed levels gave a bound that held 80% of the time.
_SLIPS = 0.1
# A staircase is drawn one trial at a time, in Python.
_LONGEST_STAIRCASE = 10_000


class OfTrials(Design):
    _adjective, _has_intervals = "pass or fail", True

    @property
    def _failures(self) -> int:
        return max(self._units // 2, 1)

    @property
    def _draws(self) -> int:
        return self._units

    def _strengths(self, source: Source) -> Array:
        return source.values(source.hazards(Steps.independent(self._units)))

    def _read_off(self, rows: Rows) -> Design:
        return staircase_like(rows) or design_of(rows)


@dataclass(frozen=True, kw_only=True, repr=False)
class Trials(OfTrials):
    """A design for a study, in which units pass or fail at fixed levels.

    Parameters
    ----------
    levels : sequence of float
        The loads at which units are tried.
    tested : int or sequence of int
        How many are tried at each: one number, or one for each level.

    Examples
    --------
    >>> import withstand as ws
    >>> print(ws.Trials(levels=[200, 240], tested=10))
    trials of 10 at 200, 10 at 240
    """

    levels: Sequence[float]
    tested: int | Sequence[int]
    _name: ClassVar[str] = "trials"

    def __post_init__(self) -> None:
        levels = tuple(finite("each of levels", each) for each in listed("levels", self.levels))
        is_listed = np.ndim(self.tested) > 0
        given = listed("tested", self.tested) if is_listed else [self.tested] * len(levels)
        if len(given) != len(levels):
            raise InputError(f"there are {len(levels)} levels but {len(given)} numbers tested")
        tested = tuple(whole("tested", each, 1, _limits.SAMPLE_SIZE) for each in given)
        whole("the number of trials", sum(tested), 1, _limits.SAMPLE_SIZE)
        vars(self).update(levels=levels, tested=tested)

    @property
    def _units(self) -> int:
        return int(np.sum(self.tested))

    @property
    def _only_level(self) -> float | None:
        return None if np.ptp(self.levels) else self.levels[0]

    def _draw(self, source: Source) -> Rows:
        levels, tested = np.array(self.levels)[:, None], np.array(self.tested)
        broke = 1.0 * (self._strengths(source) <= np.repeat(levels, tested, axis=0))
        failed = np.add.reduceat(broke, np.cumsum(tested) - tested, axis=0)
        x = np.broadcast_to(levels, failed.shape)
        return Rows(x, np.zeros(len(x)), failed, tested[:, None] - failed, is_sorted=False)

    def __str__(self) -> str:
        pairs = zip(np.array(self.tested), self.levels, strict=True)
        return "trials of " + ", ".join(f"{count} at {level:.6g}" for count, level in pairs)


@dataclass(frozen=True, kw_only=True, repr=False)
class Staircase(OfTrials):
    """A design for a study, in which the level goes down after a failure and up after a pass.

    Parameters
    ----------
    n : int
        The number of trials, from 2 to 10,000.
    start : float
        The first level. A staircase that starts above zero repeats its level sooner than step down
        to zero.
    step, ratio : float
        Give one: the difference between levels, or their ratio, which is over 1.

    Examples
    --------
    >>> import withstand as ws
    >>> print(ws.Staircase(n=15, start=420, step=15))
    staircase of 15 from 420 by 15
    """

    n: int
    start: float
    step: float | None = None
    ratio: float | None = None
    _name: ClassVar[str] = "staircase"

    def __post_init__(self) -> None:
        if (self.step is None) == (self.ratio is None):
            raise InputError("a Staircase needs a step or a ratio between its levels, but not both")
        vars(self)["n"] = whole("n", self.n, 2, _LONGEST_STAIRCASE)
        if self.ratio is None:
            vars(self).update(start=finite("start", self.start), step=positive("step", self.step))
            return
        vars(self).update(start=positive("start", self.start), ratio=finite("ratio", self.ratio))
        if self.ratio <= 1:
            raise InputError(f"ratio must be over 1, got {show(self.ratio)}")

    @property
    def _units(self) -> int:
        return self.n

    def _read_off(self, rows: Rows) -> Design:
        # With uneven steps only the order showed it, and the rows have none.
        return staircase_like(rows) or (self if _is_mixed(rows) else design_of(rows))

    def _level(self, stairs: Array) -> Array:
        if self.step is None:
            return np.asarray(self.start * np.power(self.ratio or 1.0, stairs))
        return self.start + self.step * stairs

    def _draw(self, source: Source) -> Rows:
        strengths = self._strengths(source)
        x, stairs = np.empty_like(strengths), np.zeros(strengths.shape[1])
        floor = 1e-9 * self.start if self.start > 0 and self.step else -np.inf
        for index, strength in enumerate(strengths):
            x[index] = self._level(stairs)
            ahead = stairs + np.where(strength <= x[index], -1, 1)
            stairs = np.where(self._level(ahead) > floor, ahead, stairs)
        failed = (strengths <= x).astype(float)
        return Rows(x, np.zeros(self.n), failed, 1 - failed, is_sorted=False)

    def __str__(self) -> str:
        by = f"by {self.step:.6g}" if self.step else f"by a ratio of {self.ratio:.6g}"
        return f"staircase of {self.n} from {self.start:.6g} {by}"


def _is_mixed(rows: Rows) -> bool:
    return bool(rows.below.any() and rows.above.any())


def staircase_like(rows: Rows) -> Staircase | None:
    """The staircase that gives about these counts, if one does. Their order is not needed.

    A walk crosses each gap between levels as often up, by a pass, as down, by a failure. Only
    between its start and its end is there one crossing more.
    """
    x, tested = rows.x, rows.below + rows.above
    count = round(float(tested.sum()))
    if not (_is_mixed(rows) and len(x) > 1 and count <= _LONGEST_STAIRCASE):
        return None
    net_rises = np.append(0, rows.above) - np.append(rows.below, 0)
    # At each level, and one beyond either end: how often it was left, less how often reached.
    left = np.diff(net_rises, prepend=0, append=0)
    if np.abs(left).sum() / 2 > 1 + _SLIPS * count:
        return None
    # A walk that ends where it began could have begun anywhere.
    start = x[np.argmax(left[1:-1] if left[1:-1].max() > 0 else tested)]
    return _with_usual_step(count, start, x, np.minimum(tested[1:], tested[:-1]))


def staircase_of(rows: Rows, levels: Array, failed: Flags, counts: ArrayLike) -> Staircase | None:
    """By its counts or, if the trials are given one by one, by their order."""
    is_run = np.asarray(counts) > 0
    if (by_counts := staircase_like(rows)) or np.max(counts) > 1:
        return by_counts
    return _staircase_in_order(levels[is_run], failed[is_run].astype(float))


def _staircase_in_order(levels: Array, failed: Array) -> Staircase | None:
    """Of single trials as they were run, whose steps may be of any size."""
    moves = np.diff(levels) * (1 - 2 * failed[:-1])
    is_mixed = 0 < failed[:-1].sum() < len(moves)
    slips = (moves < 0).sum() + (moves == 0).sum() / 4
    if not is_mixed or len(levels) > _LONGEST_STAIRCASE or slips > _SLIPS * len(levels):
        return None
    return _with_usual_step(len(levels), levels[0], levels, 1.0 * (moves != 0))


def _with_usual_step(count: int, start: float, levels: Array, weights: Array) -> Staircase:
    """By a difference or a ratio, whichever is the more even. Each step counts by its weight."""

    def usual(along: Array) -> tuple[float, float]:
        steps = np.repeat(np.abs(np.diff(along)), weights.astype(np.intp))
        return float(np.median(steps)), float(np.abs(steps / np.median(steps) - 1).mean())

    step, unevenness = usual(levels)
    if levels.min() > 0 and (in_logs := usual(np.log(levels)))[1] < unevenness - 1e-9:
        return Staircase(n=count, start=start, ratio=np.exp(in_logs[0]))
    return Staircase(n=count, start=start, step=step)
