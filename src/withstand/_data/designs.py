"""How a sample comes about. A design stands wherever a sample size does."""

import copy
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import Field, astuple, dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from .. import _limits
from .._arrays import Array
from .._checks import choice, finite, listed, show, whole
from .._errors import InputError
from .rows import Rows

# A ranked set takes hundreds of random numbers for each value, so it draws about this many at a
# time. The engine's one pass, which takes no more than this, needs them in one piece.
_DRAWS_AT_ONCE = 4096


class Steps(NamedTuple):
    """Failures in order, on the scale of t = -log S, where no sort is needed (Renyi, 1953).

    Each gap is a standard exponential over the number still on test. Where `fresh` is positive,
    that many units start anew at t = 0. Then `leaving` units go, or `late` past a time limit.
    """

    fresh: Array
    leaving: Array
    late: Array

    @classmethod
    def of(cls, units: float, leaving: Array, late: Array | None = None) -> "Steps":
        fresh = np.zeros(len(leaving))
        fresh[0] = units
        return cls(fresh, leaving, leaving if late is None else late)

    @classmethod
    def independent(cls, count: int) -> "Steps":
        """Each unit is a test of its own, so the values come in no order."""
        ones = np.ones(count)
        return cls(ones, ones, ones)

    @property
    def on_test(self) -> Array:
        """Before each failure, if there is no time limit."""
        gone = np.cumsum(self.leaving) - self.leaving
        latest = np.maximum.accumulate(np.where(self.fresh > 0, np.arange(len(gone)), 0))
        return np.asarray(self.fresh[latest] + gone[latest] - gone)


class TimeLimit(NamedTuple):
    """A test ends at this time or, if that is later, once so many `failures` have come."""

    time: float
    failures: int = 0

    def applied_to(self, rows: Rows) -> Rows:
        """From the rows that it would give without a limit, each of which is one failure."""
        end = np.maximum(rows.x[self.failures - 1], self.time) if self.failures else self.time
        seen = (rows.x <= end).astype(float)
        return Rows(np.minimum(rows.x, end), seen, rows.below, rows.above[:, None] + (1 - seen))


class Source(Protocol):
    """Draws from one population, with a column for each replication."""

    # Whether the family has a falling T, whose complete samples are drawn from the top.
    falls: bool

    def hazards(self, steps: Steps, time: float | None = None) -> Array:
        """The cumulative hazard at each failure, as (step, replication)."""

    def values(self, hazards: Array, from_the_top: bool = False) -> Array:
        """x at each -log S or, from the top, at each -log F."""

    def hazards_at(self, x: Array) -> Array:
        """-log S. Only a design that `_needs_one_truth` may ask."""


class Design:
    """The base of all designs. names.py lists those that a study can name.

    A design gives `_units`, `_failures`, `_draws` and `_draw`. The other members are facts that
    allow a shortcut, and by default claim none.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]  # every design is a dataclass
    _name: ClassVar[str]
    # Whether it looks only at the order of the values. Estimates then have pivots.
    _is_by_order = False
    _needs_one_truth = False
    _has_intervals = False
    _is_truncated = False
    # Whether it is that of a sample in which nothing failed.
    _is_unfailed = False
    # What its values are, in a refusal by something that needs complete samples.
    _adjective = "censored, rounded or selected"
    # Whether the total of -log S, or if true of -log F, is a gamma variable. None if neither is.
    _sums_from_the_top: bool | None = None

    @property
    def _units(self) -> int:
        """The sample size, as a table gives it."""
        raise NotImplementedError

    @property
    def _failures(self) -> int:
        """How many values it is meant to give."""
        raise NotImplementedError

    @property
    def _unbroken(self) -> int:
        """About how many of the ordered lives that it draws first affect the sample, or 0."""
        return self._failures if self._is_by_order else 0

    @property
    def _time_limit(self) -> TimeLimit | None:
        """If it has one, `_draw` goes by order, and gives the rows that would come without it."""
        return None

    @property
    def _only_level(self) -> float | None:
        """The load that every unit passes or fails, if there is just one."""
        return None

    @property
    def _covariates(self) -> Mapping[str, Array]:
        """Known parameters of the family that have a value for each unit, in the order drawn."""
        return {}

    @property
    def _draws(self) -> int:
        """The random numbers that it takes."""
        raise NotImplementedError

    @property
    def _is_plain(self) -> bool:
        """Complete, or type II censored."""
        return False

    @property
    def _is_complete(self) -> bool:
        return self._is_plain and self._failures == self._units

    def _draw(self, source: Source) -> Rows:
        raise NotImplementedError

    def _read_off(self, rows: Rows) -> "Design | None":
        """The design to bound one of its samples under. None leaves that to `design_of`."""
        return None

    def _shrunk(self, share: float) -> "Design":
        """With this share of its units, if it can be scaled. Otherwise itself."""
        return self

    def _settings(self) -> dict[str, Any]:
        given = {each.name: (getattr(self, each.name), each.default) for each in fields(self)}
        return {name: value for name, (value, default) in given.items() if value != default}

    def __repr__(self) -> str:
        settings = {k: list(v) if isinstance(v, tuple) else v for k, v in self._settings().items()}
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in settings.items())})"


class Inferred(Design):
    """A design inferred from a sample. Samples with equal designs can be bounded together."""

    @cached_property
    def _content(self) -> tuple[bytes, ...]:
        parts = (each if isinstance(each, tuple) else [each] for each in astuple(self))
        return tuple(np.array(each, float).tobytes() for part in parts for each in part)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)


@dataclass(frozen=True, kw_only=True, repr=False)
class LifeTest(Design):
    """A design for a study, in which a test may stop early or withdraw survivors.

    Parameters
    ----------
    n : int, optional
        The units on test. `removals` implies it.
    failures : int, optional
        The test stops at this failure (type II). `removals` implies it.
    time : float, optional
        The test stops at this time or load (type I).
    stop : {"first", "last", "adaptive"}, optional
        Needed with both failures and a time: it stops at the "first" or the "last" of the two.
        `removals` take "first", or "adaptive", under which the removals after the time wait for the
        last failure.
    removals : sequence of int, optional
        How many survivors are withdrawn at each failure (progressive).
    group : int, default 1
        Above 1, each unit is a group of so many, which leaves at its first failure.

    Examples
    --------
    >>> import withstand as ws
    >>> print(ws.LifeTest(removals=[5, 0, 0, 0, 5]))
    5 of 15 (5, 0*3, 5)
    """

    n: int | None = None
    failures: int | None = None
    time: float | None = None
    stop: str | None = None
    removals: Sequence[int] | None = None
    group: int = 1
    _name: ClassVar[str] = "life_test"

    def __post_init__(self) -> None:
        n, failures, most = self.n, self.failures, _limits.SAMPLE_SIZE
        if self.removals is not None:
            given = listed("removals", self.removals)
            removals = tuple(whole("each of removals", r, 0, _limits.COUNTED_VALUES) for r in given)
            n, failures = sum(removals) + len(removals), len(removals)
            if self.n not in (None, n) or self.failures not in (None, failures):
                raise InputError(
                    f"the removals do not add up: {failures} failures and {sum(removals)} removals "
                    f"make n = {n}, but n={show(self.n)} and failures={show(self.failures)} were "
                    "given; leave those two out"
                )
            vars(self)["removals"], most = removals, n
        if n is None:
            raise InputError("a LifeTest needs n or removals")
        n = whole("n", n, 1, most)
        vars(self).update(
            n=n,
            failures=None if failures is None else whole("failures", failures, 1, n),
            time=None if self.time is None else finite("time", self.time),
            group=whole("group", self.group, 1, _limits.SAMPLE_SIZE),
        )
        stops = ("first", "last") if self.removals is None else ("first", "adaptive")
        if self.time is None or failures is None:
            if self.stop is not None:
                raise InputError("stop chooses between a time and a number of failures; give both")
        elif self.stop is None:
            raise InputError(f"with a time and failures, say when to stop: stop is one of {stops}")
        else:
            choice("stop for this test", self.stop, stops)
        vars(self).update(_is_by_order=self.time is None, _sums_from_the_top=False)

    @property
    def _time_limit(self) -> TimeLimit | None:
        if self.time is None or self.stop == "adaptive":
            return None
        return TimeLimit(self.time, self._failures if self.stop == "last" else 0)

    @classmethod
    def _plain(cls, units: int, failures: int) -> "LifeTest":
        return cls(n=2, failures=1 if failures < units else None)._sized(units, failures)

    def _sized(self, units: int, failures: int) -> "LifeTest":
        """A copy that skips the checks, since real data may exceed a study's limit on sizes."""
        other = copy.copy(self)
        vars(other).update(n=units, failures=self.failures and failures)
        return other

    def _shrunk(self, share: float) -> Design:
        if share == 1 or self.removals is not None:
            return self
        return self._sized(*(max(round(n * share), 1) for n in (self._units, self._failures)))

    @property
    def _units(self) -> int:
        return self.n or 0

    @property
    def _unbroken(self) -> int:
        return self._failures

    @property
    def _failures(self) -> int:
        return self.failures or self._units

    @property
    def _draws(self) -> int:
        return self._units if self.removals is None else self._failures

    @property
    def _is_plain(self) -> bool:
        return self.time is None and self.removals is None and self.group == 1

    def _draw(self, source: Source) -> Rows:
        units, group, time = self._units * self.group, self.group, self.time
        kept = self._units if self.stop == "last" else self._failures
        planned = group * (1.0 + np.array(self.removals or np.zeros(self._draws)))
        if self.stop == "adaptive" and time is not None:
            steps = Steps.of(units, planned, np.full(kept, float(group)))
            x = source.values(source.hazards(steps, time))
            leaving = np.where(x <= time, planned[:, None], group)
        else:
            t, leaving = source.hazards(Steps.of(units, planned)), planned[:kept]
            from_the_top = source.falls and self.removals is None and group == 1
            x = source.values((t[::-1] if from_the_top else t)[:kept], from_the_top)
        above = leaving - 1
        above[-1] += units - leaving.sum(axis=0)
        return Rows(x, np.ones(kept), np.zeros(kept), above)

    def _settings(self) -> dict[str, Any]:
        implied = () if self.removals is None else ("n", "failures")
        return {key: value for key, value in super()._settings().items() if key not in implied}

    def __str__(self) -> str:
        parts = [f"{self.failures} of {self.n}" if self.failures else f"{self.n}"]
        if self.group > 1:
            parts.append(f"in groups of {self.group}")
        if self.removals:
            parts.append(f"({runs_text(self.removals)})")
        if self.time is not None:
            joint = {"first": "or by", "last": "and past", "adaptive": "adaptive at", None: "until"}
            parts.append(f"{joint[self.stop]} {self.time:.6g}")
        return " ".join(parts)


class Summarised(LifeTest):
    """A complete sample of which only the mean and the standard deviation are kept."""

    _adjective = "summarised"


def runs_text(removals: Sequence[int]) -> str:
    """As papers write them: 5, 0*3, 5."""
    starts = [0, *(np.flatnonzero(np.diff(removals)) + 1).tolist(), len(removals)]
    runs = [(removals[a], b - a) for a, b in itertools.pairwise(starts)]
    return ", ".join(f"{value}*{times}" if times > 1 else f"{value}" for value, times in runs)


@dataclass(frozen=True, repr=False)
class Records(Design):
    """A design for a study, which keeps only the record values of a sequence.

    Parameters
    ----------
    n : int
        How many records, up to 400.
    lower : bool, default False
        Whether they are lower records, and not upper ones.
    k : int, default 1
        Each value kept is a new k-th highest, or k-th lowest.

    Examples
    --------
    >>> import withstand as ws
    >>> print(ws.Records(8, lower=True, k=2))
    8 lower 2-records
    """

    n: int
    lower: bool = False
    k: int = 1
    _name: ClassVar[str] = "records"
    _is_by_order = True

    def __post_init__(self) -> None:
        if not isinstance(self.lower, bool | np.bool_):
            raise InputError(f"lower must be true or false, got {show(self.lower)}")
        vars(self).update(
            # The n-th record has a tail of about exp(-n), and doubles end near exp(-700).
            n=whole("the number of records", self.n, 1, 400),
            k=whole("k", self.k, 1, _limits.SAMPLE_SIZE),
            lower=bool(self.lower),
            _sums_from_the_top=bool(self.lower),
        )

    @property
    def _units(self) -> int:
        return self.n

    _failures = _draws = _units

    def _draw(self, source: Source) -> Rows:
        hazards = source.hazards(Steps.of(self.k, np.zeros(self.n)))
        return self._rows(source.values(hazards, self.lower))

    def _rows(self, x: Array) -> Rows:
        """From the records in the order that they were set."""
        beyond, none = np.append(-np.ones(self.n - 1), self.k - 1), np.zeros(self.n)
        if self.lower:
            return Rows(x[::-1], none + 1, beyond[::-1], none)
        return Rows(x, none + 1, none, beyond)

    def __str__(self) -> str:
        kind = f"{self.k}-records" if self.k > 1 else "records"
        return f"{self.n} {'lower' if self.lower else 'upper'} {kind}"


@dataclass(frozen=True, kw_only=True, repr=False)
class RankedSet(Design):
    """A design for a study, which ranks sets of units without error and measures one of each.

    Parameters
    ----------
    size : int
        The units in a set, up to 1,000. Unless `ranks` is a list, a cycle has as many sets.
    cycles : int, default 1
        How often the sets are repeated.
    ranks : {"all", "median", "extreme"} or sequence of int, default "all"
        "all" measures each rank once a cycle, "median" the middle and "extreme" the ends. A list
        gives the rank, from 1, that each set of a cycle yields.

    Examples
    --------
    >>> import withstand as ws
    >>> print(ws.RankedSet(size=4, cycles=5, ranks="median"))
    median ranked set 4 x 5
    """

    size: int
    cycles: int = 1
    ranks: str | Sequence[int] = "all"
    _name: ClassVar[str] = "ranked_set"
    _is_by_order = True

    def __post_init__(self) -> None:
        size = whole("size", self.size, 1, 1000)
        if isinstance(self.ranks, str):
            choice("ranks", self.ranks, ("all", "median", "extreme"))
        else:
            ranks = listed("ranks", self.ranks)
            vars(self)["ranks"] = tuple(whole("each rank", each, 1, size) for each in ranks)
        sets = size if isinstance(self.ranks, str) else len(self.ranks)
        most = _limits.SAMPLE_SIZE // (size * sets) or 1
        vars(self).update(size=size, cycles=whole("cycles", self.cycles, 1, most))

    @cached_property
    def _ranks(self) -> Array:
        k, half = self.size, self.size // 2
        named = {
            "all": list(range(1, k + 1)),
            "median": [(k + 1) // 2] * (k - half) + [half + 1] * half,
            "extreme": [1] * half + [half + 1] * (k % 2) + [k] * half,
        }
        cycle = named[self.ranks] if isinstance(self.ranks, str) else self.ranks
        return np.tile(np.array(cycle, dtype=float), self.cycles)

    @property
    def _units(self) -> int:
        return len(self._ranks)

    _failures = _units

    @property
    def _draws(self) -> int:
        return int(self._ranks.sum())

    def _draw(self, source: Source) -> Rows:
        pieces = (np.cumsum(self._ranks) - 1) // _DRAWS_AT_ONCE
        parts = np.split(self._ranks, np.flatnonzero(np.diff(pieces)) + 1)
        return self._rows(source.values(np.vstack([self._hazards(source, r) for r in parts])))

    def _hazards(self, source: Source, ranks: Array) -> Array:
        """Each set is tested until the unit of its rank fails."""
        ends = np.cumsum(ranks).astype(np.intp)
        fresh, ones = np.zeros(ends[-1]), np.ones(ends[-1])
        fresh[np.append(0, ends[:-1])] = self.size
        return source.hazards(Steps(fresh, ones, ones))[ends - 1]

    def _rows(self, x: Array) -> Rows:
        return Rows(x, np.ones(len(x)), self._ranks - 1, self.size - self._ranks, is_sorted=False)

    def __str__(self) -> str:
        kind = "" if self.ranks == "all" else f"{self.ranks} "
        return f"{kind}ranked set {self.size} x {self.cycles}"
