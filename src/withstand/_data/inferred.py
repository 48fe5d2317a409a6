"""Designs read off one sample, so that more samples like it can be drawn."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, Values
from .._formulas.functions import special
from .designs import Design, Inferred, LifeTest, Source, Steps, TimeLimit
from .gauge import Gauge
from .rows import Rows, as_columns, survival_steps

# Past this many units, only the failures are drawn.
_MOST_UNITS = 300
_MOST_TIMES, _MOST_LEVELS = 40, 200
# A plain test draws a number for every unit, and one with removals for every failure.
_LARGEST_PLAIN = 2000


def nearest_by_order(rows: Rows) -> Design | None:
    """The test with no time limits that is most like the sample, if it has exact or rounded
    failures: each suspension leaves at the failure before it."""
    failures = np.cumsum(rows.seen).astype(np.intp)
    if not failures[-1]:
        return None
    total, left = int(failures[-1]), int(rows.above[failures > 0].sum())
    is_plain = not rows.above[(failures > 0) & (failures < total)].any()
    if is_plain and (left < _LARGEST_PLAIN or total > _LARGEST_PLAIN):
        return LifeTest._plain(total + left, total)
    if failures[-1] > _LARGEST_PLAIN:
        return None
    removals = np.bincount(failures, rows.above)[1:]
    return LifeTest(removals=removals.astype(np.int64).tolist())


def distance_from_order(rows: Rows, hazard: Array, hazard_at_high: Array | None) -> float:
    """How far the sample is from its nearest test by order, in expected failures.

    `hazard` is the fitted -log S at each row.
    """
    at_last_failure = np.maximum.accumulate(np.where(rows.seen > 0, hazard, 0))
    distance = rows.above.clip(0) @ np.maximum(hazard - at_last_failure, 0) + rows.below.sum()
    if hazard_at_high is not None:
        # Rounding loses information as the square of an interval's probability.
        distance += rows.seen @ (np.exp(-hazard) - np.exp(-hazard_at_high)) ** 2
    return float(distance)


@dataclass(frozen=True, eq=False)
class Limits:
    """The law of the limits at which units are censored. What `shares` leaves over has none."""

    times: Array
    shares: Array

    @classmethod
    def of(cls, x: Array, censored: Array, others: Array) -> "Limits":
        """By Kaplan-Meier, with failures as what censors the limits."""
        at = np.flatnonzero(censored)
        # A failure at a limit comes first, so it is no longer at risk of that limit.
        left = survival_steps(censored[at], np.add.reduceat(np.append(others[1:], 0.0), at))
        shares = -np.diff(left, prepend=1.0)
        return cls(x[at][shares > 0], shares[shares > 0])

    def draw(self, uniforms: Array) -> Array:
        places = np.searchsorted(np.cumsum(self.shares) + 1e-12, uniforms)
        return np.append(self.times, np.inf)[places]

    def coarse(self, most: int = _MOST_TIMES) -> "Limits":
        if len(self.times) <= most:
            return self
        groups = np.arange(len(self.times)) * most // len(self.times)
        shares = np.bincount(groups, self.shares).astype(float)
        totals = np.bincount(groups, self.shares * self.times)
        return Limits(totals[shares > 0] / shares[shares > 0], shares[shares > 0])


def _uniforms(source: Source, count: int) -> Array:
    return np.exp(-source.hazards(Steps.independent(count)))


@dataclass(frozen=True, eq=False)
class Observed(Inferred):
    """Units censored at random limits on either side, and perhaps read within intervals."""

    units: int
    failures: int
    upper: Limits
    lower: Limits
    gauge: Gauge | None = None

    def __post_init__(self) -> None:
        is_right_censored = not (self.gauge or len(self.lower.times))
        vars(self)["_sums_from_the_top"] = False if is_right_censored else None
        vars(self)["_has_intervals"] = self.gauge is not None
        vars(self)["_needs_one_truth"] = self._is_by_failure

    @property
    def _units(self) -> int:
        return self.units

    @property
    def _failures(self) -> int:
        return self.failures

    @property
    def _unbroken(self) -> int:
        return self.units if len(self.upper.times) > 1 else self.failures

    @property
    def _time_limit(self) -> TimeLimit | None:
        is_plain = not (self.gauge or len(self.lower.times) or self._is_by_failure)
        is_one = len(self.upper.times) == 1 and self.upper.shares[0] == 1
        return TimeLimit(float(self.upper.times[0])) if is_plain and is_one else None

    @property
    def _is_by_failure(self) -> bool:
        return self.units > max(_MOST_UNITS, 3 * self.failures + 60)

    @property
    def _drawn_rows(self) -> int:
        return 2 * self.failures + 60 if self._is_by_failure else self.units

    @property
    def _draws(self) -> int:
        is_random = len(self.upper.times) and not (self._is_by_failure or self._time_limit)
        limits = bool(is_random) + bool(len(self.lower.times))
        return self._drawn_rows * (1 + limits + (self.gauge.draws if self.gauge else 0))

    def _shrunk(self, share: float) -> Design:
        if share == 1:
            return self
        units, failures = (max(round(n * share), 1) for n in (self.units, self.failures))
        upper, lower = self.upper.coarse(units), self.lower.coarse(units)
        return Observed(units, failures, upper, lower, self.gauge)

    def _draw(self, source: Source) -> Rows:
        rows = self._by_failure(source) if self._is_by_failure else self._by_unit(source)
        x, seen, drawn = rows.x, as_columns(rows.seen), self._drawn_rows

        def uniforms() -> Array:
            return np.pad(_uniforms(source, drawn), ((0, len(x) - drawn), (0, 0)))

        if len(self.lower.times):
            limits = -self.lower.draw(uniforms())
            below = seen * (x < limits)
            x, seen = np.where(below > 0, limits, x), seen - below
            rows = replace(rows, x=x, seen=seen, below=below, is_sorted=False)
        return self.gauge.read(rows, uniforms) if self.gauge else rows

    def _by_unit(self, source: Source) -> Rows:
        x = source.values(source.hazards(Steps.of(self.units, np.ones(self.units))))
        if not len(self.upper.times) or self._time_limit:
            return Rows.complete(x)
        limits = self.upper.draw(_uniforms(source, self.units))
        seen = (x <= limits).astype(float)
        return Rows(np.minimum(x, limits), seen, np.zeros(len(x)), 1 - seen, is_sorted=False)

    def _by_failure(self, source: Source) -> Rows:
        """Draws only the failures. The survivors are split among the limits by their shares."""
        upper = self.upper.coarse()
        times = np.append(0.0, source.hazards_at(upper.times))
        staying = np.maximum(1 - np.append(0.0, np.cumsum(upper.shares)), 0)
        # Failures come at an even pace in this exposure: the integral of the share still on test.
        exposures = np.append(0.0, np.cumsum(staying[:-1] * np.diff(times)))
        gaps = source.hazards(Steps.independent(self._drawn_rows))
        exposure: Values = 0.0
        units = np.full(gaps.shape[1], float(self.units))
        t, seen, left = np.zeros_like(gaps), np.zeros_like(gaps), [units]
        for index, gap in enumerate(gaps):
            exposure = exposure + gap / np.maximum(units, 1e-300)
            span = np.searchsorted(exposures, exposure) - 1
            is_seen = (staying[span] > 1e-9) & (units * staying[span] >= 1)
            share = np.where(is_seen, staying[span], 1)
            reached = times[span] + (exposure - exposures[span]) / share
            t[index] = np.where(is_seen, reached, times[-1])
            seen[index], units = is_seen, units - is_seen / share
            left.append(units)
        failed_by = np.array([(seen * (t <= time)).sum(axis=0) for time in times[1:]], dtype=int)
        above = np.take_along_axis(np.array(left), failed_by, axis=0) * upper.shares[:, None]
        x = np.vstack([source.values(t), np.broadcast_to(upper.times[:, None], above.shape)])
        weights = np.vstack([seen, 0 * above]), np.zeros(len(x)), np.vstack([0 * seen, above])
        return Rows(x, *weights, is_sorted=False)


@dataclass(frozen=True, eq=False)
class PassOrFail(Inferred):
    """At each of the `levels`, so many units were `tested` once. In all, `failed` did fail."""

    levels: Array
    tested: Array
    failed: int
    _adjective, _has_intervals, _needs_one_truth = "pass or fail", True, True

    def __post_init__(self) -> None:
        vars(self)["_is_unfailed"] = not self.failed

    @property
    def _units(self) -> int:
        return round(float(self.tested.sum()))

    @property
    def _failures(self) -> int:
        """The rarer outcome is the one that informs."""
        return max(min(self.failed, self._units - self.failed), 1)

    @property
    def _only_level(self) -> float | None:
        return float(self.levels[0]) if len(self.levels) == 1 else None

    @property
    def _draws(self) -> int:
        return len(self.levels)

    def _draw(self, source: Source) -> Rows:
        chances = -np.expm1(-source.hazards_at(self.levels))
        uniforms = _uniforms(source, self._draws)
        failed = np.array(list(map(_binomial, self.tested, chances, uniforms)))
        x = np.broadcast_to(self.levels[:, None], failed.shape)
        return Rows(x, 0 * self.levels, failed, self.tested[:, None] - failed)

    def _shrunk(self, share: float) -> Design:
        """Neighbouring levels become one, if there are many."""
        groups = np.arange(self._draws) * min(_MOST_LEVELS, self._draws) // self._draws
        tested = np.bincount(groups, self.tested)
        levels = np.bincount(groups, self.tested * self.levels) / tested
        return PassOrFail(levels, np.ceil(share * tested), round(share * self.failed))


def _binomial(trials: float, chance: float, uniforms: Array) -> Array:
    """Its quantiles, from a table of all counts that have any real probability."""
    chance = float(np.nan_to_num(chance))
    mean, reach = trials * chance, 8 * np.sqrt(trials * chance * (1 - chance)) + 20
    low, high = np.floor(max(mean - reach, 0)), np.ceil(min(mean + reach, trials))
    counts = np.linspace(low, high, int(min(high - low + 1, 4000))).round()
    below = special().betaincc(counts[:-1] + 1, trials - counts[:-1], chance)
    return np.asarray(counts[np.searchsorted(below, uniforms)])


def design_of(rows: Rows) -> Design:
    """A test by order if the sample is exactly one, and otherwise its own censoring and gauge."""
    is_by_order = rows.high is None and not rows.below.any() and rows.seen.all()
    if is_by_order and (test := nearest_by_order(rows)):
        return test
    if not rows.failures:
        return PassOrFail(rows.x, rows.below + rows.above, round(rows.below.sum()))
    x, failed = rows.middle, rows.seen + rows.below
    upper = Limits.of(x, rows.above, failed)
    lower = Limits.of(-x[::-1], rows.below[::-1], (rows.seen + rows.above)[::-1])
    units = round(failed.sum() + rows.above.sum())
    return Observed(units, round(failed.sum()), upper, lower, Gauge.of(rows))
