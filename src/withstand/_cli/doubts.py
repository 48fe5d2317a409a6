"""Warnings that a file's values may not be independent measurements of one population."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags
from .._checks import show
from .._errors import InputError
from .._readers.censoring import is_of_modes, mode_of
from .._readers.column import Column
from .._readers.hints import Note, SampleLocation
from .._readers.names import plain
from .._readers.samples import Measured
from .._readers.sheets import row_ranges
from .._screening.extremes import at_the_top, outliers, pile_p
from .._screening.order import (
    are_set_levels,
    gaps_p,
    is_a_staircase,
    is_a_walk,
    is_smooth,
    is_sorted,
)
from .._screening.scores import Codes, groups_p, normal_scores, share_p, trend_p, within_groups

# How often each check may speak of a clean file. Groups get the most, as they are hardest to see.
_GROUPS, _PAIRS, _TREND, _PILE = 0.018, 0.004, 0.002, 0.001
# Beyond this, counts are not spread out into a row for each unit.
_MOST_UNITS = 2_000_000
_WHEN = re.compile(r"(19|20)\d\d|\d+[-./]\d+[-./]\d+.*")


class _Split(NamedTuple):
    title: str
    labels: list[str]
    codes: Codes

    @property
    def weight(self) -> float:
        """Its share of the false alarms. Most tables have years or dates, and seldom as groups."""
        return 0.35 if all(map(_WHEN.fullmatch, self.labels)) else 1.0


def doubts_about(
    samples: Sequence[tuple[SampleLocation, Measured]],
    are_paired: bool = False,
    tied: Sequence[set[SampleLocation]] = (),
) -> list[Note]:
    """The checks of one kind share their chance of a false alarm.

    The model allows for the correlation of each pair of samples that is `tied`.
    """
    checked, texts = [_Checked(*each, len(samples)) for each in samples], list[str]()
    level = _GROUPS / max(sum(split.weight for each in checked for split in each.splits), 1)
    with np.errstate(all="ignore"):
        for each in checked:
            texts += filter(None, each.warnings(level))
        # The samples that `compare` takes are not joined in one bound.
        joined = [each for each in checked if each.source.role != "sample" and _is_plain(each.own)]
        for sheet in sorted({each.own.sheet for each in joined if not are_paired}):
            texts += _of_pairs([each for each in joined if each.own.sheet == sheet], tied)
    return [Note(text, "doubt") for text in texts]


def _is_plain(own: Measured) -> bool:
    """A row is then one unit, and its place in the file is free."""
    return own.ends is None and "removals" not in own.schemes and _units(own) is None


def _units(own: Measured) -> Codes | None:
    """The row of each unit, if counts make that differ from the rows."""
    if own.counts is None or (own.counts == 1).all():
        return None
    is_few = own.counts.sum(dtype=float) <= _MOST_UNITS
    return np.repeat(np.arange(len(own.counts)), own.counts if is_few else own.counts > 0)


def _split(title: str, cells: Column, recurring: int = 2) -> _Split | None:
    """None unless the labels recur. A column of specimen numbers is turned away quickly."""
    texts = dict.fromkeys(cells)
    if not 1 < len(texts) <= len(cells) / recurring:
        return None
    labels: dict[str, int] = {}
    code = {text: labels.setdefault(plain(text), len(labels)) for text in texts}
    shown = {at: text.strip() for text, at in reversed(code.items())}
    codes = np.fromiter(map(code.__getitem__, cells), np.intp, len(cells))
    return _Split(title, [shown[at] for at in range(len(labels))], codes) if labels else None


def _splits(own: Measured) -> Iterator[_Split]:
    seen = set()
    for title, cells in sorted(own.unused, key=lambda each: each[0] not in own.ignored):
        split = _split(title, cells)
        # A column that only repeats the values, or another column, says nothing new.
        if split and split.labels[1:] and (key := split.codes.tobytes()) not in seen:
            seen.add(key)
            first = np.unique(split.codes, return_index=True)[1]
            if (own.values != own.values[first][split.codes]).any():
                yield split


class _Checked:
    """One sample, with the checks that each give at most one warning about it."""

    def __init__(self, source: SampleLocation, own: Measured, samples: int) -> None:
        self.own, self.samples, self.source = own, samples, source
        self.name, self.splits = f"{show(source.name)} in {own.sheet}", list(_splits(own))
        self.censored = np.zeros(len(own.values), bool) if own.censored is None else own.censored
        self.units = np.arange(len(own.values)) if (units := _units(own)) is None else units
        # Survivors are often listed last, or labelled as such, which says nothing of the rest.
        self.failed = self._units_in(~self.censored)
        self.exact = self.failed if own.ends is None else self._units_in(own.ends[0] == own.ends[1])
        self.is_vouched_for = all(map(own.kept.__contains__, own.rows))

    def _units_in(self, rows: Flags) -> Codes:
        return self.units if rows.all() else self.units[rows[self.units]]

    @property
    def values(self) -> Array:
        """Of the failures."""
        is_all = _is_plain(self.own) and len(self.failed) == len(self.units)
        return self.own.values if is_all else self.own.values[self.failed]

    @cached_property
    def scores(self) -> Array:
        return normal_scores(self.values) if len(self.failed) else np.zeros(0)

    def warnings(self, level: float) -> list[str | None]:
        if not len(self.failed):
            return []
        if levels := self._levels():
            return [levels]
        values, scores = self.values, self.scores
        # Values that share a batch are alike by design, so only what is left of them is tested.
        if (batches := self.own.schemes.get("batch")) is not None:
            codes = np.unique(np.array(batches)[self.failed], return_inverse=True)[1]
            values = scores = within_groups(scores, codes)
        chances = [_groups_p(values, scores, own, self.failed) / own.weight for own in self.splits]
        unlike = [self.splits[at] for at in np.argsort(chances) if chances[at] < level]
        if self.own.censored is None and self.own.ends is None:
            named = (_split(*each, 1) for each in self.own.unused if is_of_modes(each[0]))
            columns = self._open([*filter(None, named), *self.splits])
            modes = (_of_modes(each, scores, self.failed) for each in columns)
            if text := next(filter(None, modes), None):
                return [text, self._outliers()]
        return [self._groups(unlike), self._outliers(), self._pile(), self._trend(scores, unlike)]

    def _open(self, splits: list[_Split]) -> list[_Split]:
        return [split for split in splits if split.title not in self.own.ignored]

    def _rows(self, places: Iterable[int] = ()) -> str:
        """As a flag takes them: all rows, unless these are few."""
        text = row_ranges(self.own.rows[at] for at in places)
        if not text or text.endswith("..."):
            text = f"{self.own.rows[0]}-{self.own.rows[-1]}"
        return show(f"{self.source.name}={text}") if self.samples > 1 else text

    def _levels(self) -> str | None:
        values, censored = self.own.values, self.censored
        if self.is_vouched_for or self.own.ends is not None:
            return None
        if _is_plain(self.own) and is_a_staircase(values, censored):
            raise InputError(
                f"the values of {self.name} go down after a failure and up after a survivor, like "
                "a staircase test, where a failure shows only that the strength is below its "
                f"level; give --trials, or if each failure's strength was measured, --keep-rows "
                f"{self._rows()}"
            )
        is_set = censored.any() and are_set_levels(values[self.units], censored[self.units])
        if not (is_set or is_a_walk(values)):
            return None
        return (
            f"The values of {self.name} look like the levels of a staircase, or of another pass or "
            "fail test. If so, these figures are too hopeful: give --trials, with each row's "
            f"outcome. If each value was measured, give --keep-rows {self._rows()}."
        )

    def _groups(self, unlike: list[_Split]) -> str | None:
        if not (unlike := self._open(unlike)):
            return None
        title, labels, codes = unlike[0]
        codes, values = codes[self.failed], self.values
        means = np.bincount(codes, values) / np.bincount(codes)
        low, high, name = int(np.nanargmin(means)), int(np.nanargmax(means)), show(title)
        more = f" So does {', '.join(show(each.title) for each in unlike[1:6])}." * bool(unlike[1:])
        # To choose rows by how they failed would drop the units that outlasted that mode.
        advice = (
            f"If they are failure modes, give --mode {name}."
            if is_of_modes(title)
            else f"If they are batches, give --batch {name}. If they are conditions, choose one, "
            f"as in --where {show(f'{title}={labels[low]}')}."
        )
        return (
            f"The column {name} splits {self.name} into unlike groups, with means from "
            f"{means[low]:.5g} ({show(labels[low])}) to {means[high]:.5g} ({show(labels[high])})."
            f"{more} The bound assumes one population, and may be too hopeful. {advice} To pool "
            f"them, give --ignore {name}."
        )

    def _outliers(self) -> str | None:
        own = self.own
        found = np.unique(self.exact[outliers(own.values[self.exact])])
        if not (far := [at for at in found if own.rows[at] not in own.kept]):
            return None
        return (
            f"An outlier: {self.name} has {', '.join(f'{own.values[at]:.10g}' for at in far)} in "
            f"row(s) {row_ranges(own.rows[at] for at in far)}, far from the rest. If that is a "
            f"slip, a total or a date, mend it or give --skip-rows {self._rows(far)}. If it was "
            f"measured, give --keep-rows {self._rows(far)}."
        )

    def _pile(self) -> str | None:
        own, values = self.own, self.own.values.copy()
        values[self.units] = at_the_top(values[self.units])
        top = self.exact[values[self.exact] == values[self.units].max()]
        is_open = "removals" not in own.schemes and any(own.rows[at] not in own.kept for at in top)
        if not is_open or pile_p(values[self.exact]) >= _PILE / self.samples:
            return None
        most = own.values[top].min()
        pile = f"{len(top)} values of {self.name} pile up at the largest, {most:.10g}"
        lone = f"The values of {self.name} end at a round number, {most:.10g}"
        return (
            f"{pile if len(top) > 1 else lone}. If the values there are "
            f"runouts or the limit of the gauge, type them as >{most:.10g}, or mark them in a "
            "column and give --censored COLUMN. If they were measured, give --keep-rows "
            f"{self._rows(top)}."
        )

    def _trend(self, scores: Array, unlike: list[_Split]) -> str | None:
        values, rows = self.values, self.failed
        # Groups that have their own warning are not counted again.
        for split in unlike:
            scores = within_groups(scores, split.codes[rows])
        is_open = _is_plain(self.own) and not self.is_vouched_for
        if not is_open or trend_p(scores) >= _TREND / self.samples:
            return None
        # People sort their tables, and that hides the order of the tests.
        groups = [None, *(split.codes[rows] for split in self.splits)]
        for flag in {"batch", "mode"} & {*self.own.schemes}:
            groups.append(np.unique(self.own.schemes[flag], return_inverse=True)[1][rows])
        if any(is_sorted(values, codes) for codes in groups) and not is_smooth(values):
            return None
        return (
            f"The values of {self.name} have a trend in the order of the rows, but the bound "
            "assumes independent specimens. If this is a machine's raw curve, give one peak for "
            "each specimen instead. If the test drifted or changed, give --batch or --where. If "
            f"the order means nothing, give --keep-rows {self._rows()}."
        )


def _of_modes(split: _Split, scores: Array, rows: Codes) -> str | None:
    """A column of words in which some rows have none may tell failures from survivors."""
    title, labels, codes = split
    if len(labels) > 100:
        return None
    is_none = np.array([not mode_of(label) for label in labels])
    named = [label for label, none in zip(labels, is_none, strict=True) if not none]
    lacking = is_none[codes[rows]]
    if not (
        lacking.any() and named and (is_of_modes(title) or all(each[0].isalpha() for each in named))
    ):
        return None
    last_longer = scores[lacking].mean() > 0 and groups_p(scores, lacking.astype(np.intp)) < 0.05
    if not (is_of_modes(title) or (last_longer and lacking.mean() < 0.5)):
        return None
    pool = f", or --censored {show(title)} to pool the modes" * is_of_modes(title)
    marks = " or ".join(show(each) if each else "a blank" for each in labels if each not in named)
    return (
        f"The column {show(title)} looks like failure modes, with {marks} in {lacking.sum()} rows, "
        f"and all rows are taken as failures. If those units survived, give --mode {show(title)}"
        f"{pool}. If not, give --ignore {show(title)}."
    )


def _groups_p(values: Array, scores: Array, split: _Split, rows: Codes) -> float:
    codes = np.unique(split.codes[rows], return_inverse=True)[1]
    # Values that were sorted on their own rise with any column of years or dates.
    are_runs = 0 < codes.max() == np.count_nonzero(np.diff(codes)) and np.ptp(values)
    if are_runs and is_sorted(values) and all(label[:1].isdigit() for label in split.labels):
        return gaps_p(values, codes)
    # Scores cannot show that a few values lie far apart. The values can, less reliably.
    is_few = len(values) <= 12 and np.bincount(codes).min() > 1
    return min(groups_p(scores, codes), 100 * groups_p(values, codes) if is_few else 1.0)


def _of_pairs(samples: list[_Checked], tied: Sequence[set[SampleLocation]]) -> Iterator[str]:
    """Columns that are each sorted have lost their pairs."""
    is_shared = np.bincount(np.concatenate([each.own.rows[each.failed] for each in samples])) > 1
    if not is_shared.any() or all(is_sorted(each.own.values) for each in samples):
        return
    scores = np.zeros((len(samples), len(is_shared)))
    has = np.zeros_like(scores)
    for at, each in enumerate(samples):
        rows = each.own.rows[each.failed]
        scores[at, rows], has[at, rows] = each.scores, 1
    # Each sum is over the rows that two samples share.
    sizes, sums = has @ has.T, scores @ has.T
    squares = np.array([row**2 @ has.T for row in scores]) - sums**2 / sizes
    r = (scores @ scores.T - sums * sums.T / sizes) / np.sqrt(squares * squares.T)
    is_tied = np.array([[{a.source, b.source} in tied for a in samples] for b in samples])
    pairs = np.argwhere(np.triu((sizes >= 6) & np.isfinite(r) & ~is_tied, 1))
    chances = [share_p(r[one, two] ** 2, 1, int(sizes[one, two])) for one, two in pairs]
    if chances and min(chances) < _PAIRS / len(pairs):
        one, two = pairs[np.argmin(chances)]
        can_be_paired = {samples[at].source.role for at in (one, two)} == {"strength", "stress"}
        yield (
            f"{show(samples[one].source.name)} and {samples[two].name} "
            f"are paired by row, with a correlation of {r[one, two]:.2f}. "
            "The bound assumes that they are independent, and may be too hopeful if they are not."
            + " If each row is one part with its own load, give --paired."
            * can_be_paired
        )
