"""Designs that draw each unit apart, since it has an entry or a partner of its own."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array
from .designs import Design, Inferred, LifeTest, Source, Steps
from .gauge import Gauge
from .rows import Rows, at_risk

# A hazard that no unit gets past.
_CERTAIN = 50.0


@dataclass(frozen=True, eq=False)
class ByUnit(Inferred):
    """A unit for each of the rising `entries`, which are -inf for one that was never screened.

    Units are censored at the `limits`, up to which the censoring has these cumulative `hazards`.
    With a `gauge`, failures are read within intervals.
    A test that `stops` ends at the last of its `failures`.
    """

    entries: Array
    failures: int
    limits: Array
    hazards: Array
    gauge: Gauge | None = None
    stops: bool = False

    def __post_init__(self) -> None:
        vars(self)["_sums_from_the_top"] = None if self.gauge else False
        vars(self).update(_has_intervals=bool(self.gauge), _is_unfailed=not self.failures)
        if np.isfinite(self.entries[-1]):
            vars(self).update(_is_truncated=True, _needs_one_truth=True, _adjective="truncated")
        vars(self)["_is_by_order"] = self._is_complete

    @classmethod
    def of(cls, rows: Rows) -> "ByUnit":
        """The sample's design: type II if it stopped at its last failure, or else `like` it."""
        ends_at_failures = rows.high is None and rows.seen[rows.above >= 0].all()
        return (cls.nearest_by_order(rows) if ends_at_failures else None) or cls.like(rows)

    @classmethod
    def of_test(cls, test: LifeTest) -> "ByUnit | None":
        """The same life test, unit by unit. None if it has removals, groups or stop="last"."""
        if test.removals or test.group > 1 or test.stop == "last":
            return None
        limits = np.array([] if test.time is None else [test.time])
        entries, stops = np.full(test._units, -np.inf), test._failures < test._units
        return cls(entries, test._failures, limits, np.full(len(limits), _CERTAIN), stops=stops)

    @classmethod
    def like(cls, rows: Rows) -> "ByUnit":
        """The censoring's law is by Kaplan-Meier, with units at risk only from their entry."""
        censored, entering = np.maximum(rows.above, 0), np.maximum(-rows.above, 0)
        unscreened = round(float((rows.seen + rows.above).sum()))
        counts = np.append(unscreened, entering).astype(np.intp)
        entries = np.repeat(np.append(-np.inf, rows.x), counts)
        # A failure at a limit comes first, so it is no longer at risk of that limit.
        exposed, is_limit = at_risk(rows.seen, rows.above) - rows.seen, censored > 0
        staying = 1 - censored[is_limit] / np.maximum(exposed[is_limit], censored[is_limit])
        hazards = np.cumsum(-np.log(np.maximum(staying, np.exp(-_CERTAIN))))
        return cls(entries, round(float(rows.failures)), rows.x[is_limit], hazards, Gauge.of(rows))

    @classmethod
    def nearest_by_order(cls, rows: Rows) -> "ByUnit | None":
        """As if it had stopped at its last failure, unless some unit left before that."""
        if not rows.failures or (rows.above[np.cumsum(rows.seen) < rows.failures] > 0).any():
            return None
        design, none = cls.like(rows), np.zeros(0)
        return cls(design.entries, design.failures, none, none, stops=bool(len(design.limits)))

    @property
    def _units(self) -> int:
        return len(self.entries)

    @property
    def _failures(self) -> int:
        return max(self.failures, 1)

    @property
    def _unbroken(self) -> int:
        return 0

    @property
    def _is_complete(self) -> bool:
        return not (self._is_truncated or len(self.limits) or self.gauge or self.stops)

    @property
    def _draws(self) -> int:
        return self._units * (1 + bool(len(self.limits)) + (self.gauge.draws if self.gauge else 0))

    def _draw(self, source: Source) -> Rows:
        steps, is_screened = Steps.independent(self._units), np.isfinite(self.entries)
        points, counts = np.unique(self.entries[is_screened], return_counts=True)
        passed = np.zeros(self._units)
        if self._is_truncated:
            passed[is_screened] = np.repeat(source.hazards_at(points), counts)
        x = source.values(passed[:, None] + source.hazards(steps))
        seen = np.ones(self._units)
        if len(self.limits):
            before = np.append(0, self.hazards)[np.searchsorted(self.limits, self.entries, "right")]
            reached = before[:, None] + source.hazards(steps)
            limits = np.append(self.limits, np.inf)[np.searchsorted(self.hazards, reached)]
            x, seen = np.minimum(x, limits), 1.0 * (x <= limits)
        if self.stops:
            end = np.partition(x, self._failures - 1, axis=0)[self._failures - 1]
            seen = np.reshape(seen, (len(x), -1)) * (x <= end)
            x = np.minimum(x, np.maximum(end, self.entries[:, None]))

        def with_entries(of_units: Array, of_entries: Array) -> Array:
            if of_units.ndim > 1:
                of_entries = of_entries[:, None] + np.zeros(of_units.shape[1])
            return np.concatenate([of_entries, of_units])

        high = None
        if self.gauge:
            exact = Rows(x, seen, 0 * seen, 1 - seen)
            read = self.gauge.read(exact, lambda: np.exp(-source.hazards(steps)))
            assert read.high is not None
            x, high = np.maximum(read.x, self.entries[:, None]), with_entries(read.high, points)
        x, none = with_entries(x, points), np.zeros(len(points))
        weights = with_entries(seen, none), np.zeros(len(x)), with_entries(1 - seen, none - counts)
        return Rows(x, *weights, high, is_sorted=False)

    def _read_off(self, rows: Rows) -> Design:
        return self.of(rows)

    def _shrunk(self, share: float) -> Design:
        units = max(round(share * self._units), 1)
        kept = ((np.arange(units) + 0.5) * self._units / units).astype(np.intp)
        return replace(self, entries=self.entries[kept], failures=round(share * self.failures))
