"""Warnings that a file's values may not be independent measurements of one population."""

import zlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Flags, Indices
from .._cautions import Caution
from .._checks import show
from .._data.designs import RankedSet, Records
from .._data.sample import Sample
from .._errors import InputError
from .._files.files import PathLike, as_path
from .._options import option
from .._screening.covariates import Covariate, predictors, rows_to_test
from .._screening.extremes import at_the_top, outliers, pile_p
from .._screening.order import are_set_levels, is_a_staircase, is_a_walk, is_smooth, is_sorted
from .._screening.pairs import strongest_pair
from .._screening.scores import Codes, censored_scores, normal_scores, trend_p, within_groups
from .arrangement import columns_named
from .building import Modes
from .covariates import read_covariates
from .hints import Note, SampleLocation
from .names import as_typed
from .samples import Measured
from .sheets import row_ranges
from .unused_columns import of_modes, of_predictors

# How often each check may speak of a clean file. Columns get the most, as groups are hard to see.
_COLUMNS, _PAIRS, _TREND, _PILE = 0.015, 0.003, 0.002, 0.001
# Beyond this, counts are not spread out into a row for each unit.
_MOST_UNITS = 2_000_000


@dataclass(frozen=True, eq=False)
class Reading:
    """What a sample keeps of its file, so that it can be checked beside those that it is used with.

    Of the other columns it keeps only the `covariates`, which have a few thousand rows at most.
    """

    source: SampleLocation
    slim: Measured  # without its rows
    packed_rows: bytes
    notes: Sequence[Note]
    is_one_of_several: bool  # whether its options had to serve other samples too
    is_drawn: bool  # levels, records and ranked sets are not, so the checks do not hold for them
    covariates: Sequence[Covariate] = ()
    of_levels: Caution | None = None
    of_modes: Caution | None = None
    mode: str | None = None  # the failure mode that the sample stands for, among the `modes`
    modes: Sequence[str] = ()

    @property
    def own(self) -> Measured:
        steps = np.frombuffer(zlib.decompress(self.packed_rows), np.intp)
        return replace(self.slim, rows=steps.cumsum())

    @property
    def place(self) -> tuple[PathLike, str]:
        return self.source.path, self.slim.sheet

    @property
    def citation(self) -> str:
        """For a report: the file, any sheet, and the header or the label."""
        return ", ".join(filter(None, [self.slim.sheet, self.source.name]))

    @property
    def test(self) -> Hashable:
        """Equal for the failure modes of one column."""
        return self.source, self.slim.sheet, self.packed_rows

    def in_role(self, role: str) -> "Reading":
        return replace(self, source=replace(self.source, role=role))


def attach_reading(
    sample: Sample | Modes,
    source: SampleLocation,
    own: Measured,
    notes: Sequence[Note],
    is_one_of_several: bool,
) -> None:
    """Make the checks that need the whole table, and keep what the others need."""
    by_mode: list[tuple[str | None, Sample]] = (
        [*sample.items()] if isinstance(sample, dict) else [(None, sample)]
    )
    is_ranked = any(isinstance(vars(s).get("_design"), Records | RankedSet) for _, s in by_mode)
    is_drawn = own.failures is None and not is_ranked
    source = replace(source, path=as_path(source.path).resolve(), content=None)
    reading = Reading(
        source, _slim(own, by_mode[0][1]), _packed(own.rows), notes, is_one_of_several, is_drawn
    )
    if is_drawn:
        with np.errstate(all="ignore"):
            checked = _Checked(reading, [reading])
            covariates = read_covariates(own, checked.tested)
            reading = replace(
                reading, covariates=covariates, of_levels=checked.levels(), of_modes=of_modes(own)
            )
    modes = [mode for mode, _ in by_mode if mode]
    for mode, each in by_mode:
        vars(each)["_reading"] = replace(reading, mode=mode, modes=modes)


def _slim(own: Measured, sample: Sample) -> Measured:
    """With the sample's own arrays where they are the same, as a long file's are large."""
    shared = {key: getattr(sample, key) for key in ("values", "censored", "counts")}
    shared = {key: each for key, each in shared.items() if np.array_equal(each, getattr(own, key))}
    return replace(own, **shared, rows=np.zeros(0, np.intp), unused=())


def _packed(rows: Indices) -> bytes:
    """The steps between rows are mostly alike, so they take next to no room."""
    return zlib.compress(np.diff(rows.astype(np.intp), prepend=0).tobytes(), 1)


def doubts_about(
    readings: Mapping[str, Reading], are_joined: bool, tied: Iterable[tuple[str, str]] = ()
) -> list[Caution]:
    """The checks of one kind share their chance of a false alarm.

    The samples `are_joined` if one bound rests on all. Its model allows for the correlation of each
    pair that is `tied`.
    """
    notes = [note for each in readings.values() for note in each.notes]
    cautions = [note.text for note in notes if isinstance(note.text, Caution)]
    drawn = [*{each.test: each for each in readings.values() if each.is_drawn}.values()]
    with np.errstate(all="ignore"):
        checked = [_Checked(each, drawn) for each in drawn]
        weight = sum(column.weight for each in checked for column in each.covariates)
        for each in checked:
            cautions += filter(None, each.warnings(_COLUMNS / max(weight, 1)))
        if are_joined:
            pairs = [{readings[name].source for name in two if name in readings} for two in tied]
            plain = [each for each in checked if _is_plain(each.own)]
            for sheet in sorted({each.own.sheet for each in plain}):
                cautions += _of_pairs([each for each in plain if each.own.sheet == sheet], pairs)
            cautions += _of_modes_left_out([each for each in readings.values() if each.mode])
    return list(dict.fromkeys(cautions))


def _of_modes_left_out(readings: Sequence[Reading]) -> Iterator[Caution]:
    taken = {(each.test, each.mode) for each in readings}
    for each in readings:
        for mode in (mode for mode in each.modes if (each.test, mode) not in taken):
            yield Caution(
                "unread-modes",
                f"The failure mode {show(mode)} of {each.slim.sheet} is not used, so the bound "
                "leaves out the parts that would fail in that way. Give each mode a place in the "
                "margin or the system.",
            )


def _is_plain(own: Measured) -> bool:
    """A row is then one unit, and its place in the file is free."""
    is_counted = own.counts is not None and (own.counts != 1).any()
    return own.ends is None and "removals" not in own.schemes and not is_counted


def _units(own: Measured, rows: Indices) -> Indices:
    """These rows, each as often as it has units."""
    if own.counts is None:
        return rows
    counts = own.counts[rows]
    return np.repeat(rows, counts if counts.sum(dtype=float) <= _MOST_UNITS else counts > 0)


class _Checked:
    """One sample, with the checks that each give at most one warning about it."""

    def __init__(self, reading: Reading, together: Sequence[Reading]) -> None:
        source, own = reading.source, reading.own
        self.reading, self.own, self.samples, self.source = reading, own, len(together), source
        self.name = f"{show(as_typed(source.name))} in {own.sheet}"
        self.censored = np.zeros(len(own.values), bool) if own.censored is None else own.censored
        self.units = _units(own, np.arange(len(own.values)))
        # Survivors are often listed last, or labelled as such, which says nothing of the rest.
        self.failed = self._units_in(~self.censored)
        self.exact = self.failed if own.ends is None else self._units_in(own.ends[0] == own.ends[1])
        self.is_vouched_for = all(map(own.kept.__contains__, own.rows))
        # The units on which the other columns and the order of the rows are tested.
        self.tested = _units(own, rows_to_test(len(own.values)))
        beside = [each.source.name for each in together if each.place == reading.place]
        self.covariates = [
            column
            for column in reading.covariates
            if not any(columns_named([column.title], name) for name in beside)
        ]

    def _units_in(self, rows: Flags) -> Codes:
        return self.units if rows.all() else self.units[rows[self.units]]

    @property
    def values(self) -> Array:
        """Of the failures."""
        is_all = _is_plain(self.own) and len(self.failed) == len(self.units)
        return self.own.values if is_all else self.own.values[self.failed]

    def warnings(self, level: float) -> list[Caution | None]:
        if not len(self.failed):
            return []
        if self.reading.of_levels:
            return [self.reading.of_levels]
        if self.reading.of_modes:
            return [self.reading.of_modes, self._outliers()]
        found = self._predictors(level)
        columns = of_predictors(found, self.own, self.source, self.tested, self._tested_scores)
        return [columns, self._outliers(), self._pile(), self._trend(found)]

    @cached_property
    def _tested_scores(self) -> Array:
        own, units = self.own, self.tested
        low = own.values[units]
        high = np.where(self.censored[units], np.inf, low)
        if own.ends is not None:
            low, high = own.ends[:, units]
        entry = np.broadcast_to(own.schemes.get("truncated_below", -np.inf), len(own.values))
        return self._within_batches(censored_scores(low, high, entry[units]), units)

    def _predictors(self, level: float) -> list[Covariate]:
        # The values themselves say nothing of a survivor's strength, and are alike in a batch.
        own, units = self.own, self.tested
        is_exact = own.ends is None and not self.censored.any() and "batch" not in own.schemes
        return predictors(self.covariates, self._tested_scores, own.values[units], is_exact, level)

    def _within_batches(self, scores: Array, units: Indices) -> Array:
        """Values that share a batch are alike by design, so only what is left of them is tested."""
        if "batch" not in self.own.schemes:
            return scores
        return within_groups(scores, self._codes("batch", units))

    def _codes(self, flag: str, units: Indices) -> Codes:
        labels = self.own.schemes[flag]
        return np.unique([labels[at] for at in units], return_inverse=True)[1]

    def _rows(self, places: Iterable[int] = ()) -> str:
        """As a flag takes them: all rows, unless these are few."""
        text = row_ranges(self.own.rows[at] for at in places)
        if not text or text.endswith("..."):
            text = f"{self.own.rows[0]}-{self.own.rows[-1]}"
        return f"{as_typed(self.source.name)}={text}" if self.reading.is_one_of_several else text

    def levels(self) -> Caution | None:
        values, censored = self.own.values, self.censored
        if self.is_vouched_for or self.own.ends is not None or not len(self.failed):
            return None
        if _is_plain(self.own) and is_a_staircase(values, censored):
            raise InputError(
                f"the values of {self.name} go down after a failure and up after a survivor, like "
                "a staircase test, where a failure shows only that the strength is below its "
                f"level; give {option('trials', True)}, or if each failure's strength was "
                f"measured, {option('keep_rows', self._rows())}"
            )
        is_set = censored.any() and are_set_levels(values[self.units], censored[self.units])
        if not (is_set or is_a_walk(values)):
            return None
        return Caution(
            "unread-outcomes",
            f"The values of {self.name} look like the levels of a staircase, or of another pass "
            f"or fail test. If so, these figures are too hopeful: give {option('trials', True)}, "
            "with each row's outcome. If each value was measured, give "
            f"{option('keep_rows', self._rows())}.",
        )

    def _outliers(self) -> Caution | None:
        own = self.own
        found = np.unique(self.exact[outliers(own.values[self.exact])])
        if not (far := [at for at in found if own.rows[at] not in own.kept]):
            return None
        rows = self._rows(far)
        return Caution(
            "outlier",
            f"An outlier: {self.name} has {', '.join(f'{own.values[at]:.10g}' for at in far)} in "
            f"row(s) {row_ranges(own.rows[at] for at in far)}, far from the rest. If that is a "
            f"slip, a total or a date, mend it or give {option('skip_rows', rows)}. If it was "
            f"measured, give {option('keep_rows', rows)}.",
        )

    def _pile(self) -> Caution | None:
        own, values = self.own, self.own.values.copy()
        values[self.units] = at_the_top(values[self.units])
        top = self.exact[values[self.exact] == values[self.units].max()]
        is_open = "removals" not in own.schemes and any(own.rows[at] not in own.kept for at in top)
        if not is_open or pile_p(values[self.exact]) >= _PILE / self.samples:
            return None
        most = own.values[top].min()
        pile = f"{len(top)} values of {self.name} pile up at the largest, {most:.10g}"
        lone = f"The values of {self.name} end at a round number, {most:.10g}"
        return Caution(
            "pile",
            f"{pile if len(top) > 1 else lone}. If the values there are runouts or the limit of "
            f"the gauge, type them as >{most:.10g}, or mark them in a column and give "
            f"{option('censored', 'COLUMN')}. If they were measured, give "
            f"{option('keep_rows', self._rows(top))}.",
        )

    def _trend(self, found: list[Covariate]) -> Caution | None:
        failed = ~self.censored[self.tested]
        if self.is_vouched_for or not (_is_plain(self.own) and failed.any()):
            return None
        units = self.tested[failed]
        values = self.own.values[units]
        scores, is_a_curve = self._within_batches(normal_scores(values), units), is_smooth(values)
        # Columns that have their own warning are not counted again.
        for column in () if is_a_curve else found:
            scores = column.residuals(scores, failed)
        # Survivors that are listed last make a trend in all units, and tests that are stopped
        # ever sooner make one in the failures. A drift shows in both.
        if max(trend_p(scores), trend_p(self._tested_scores)) >= _TREND / self.samples:
            return None
        # People sort their tables, and that hides the order of the tests.
        groups = [None, *(each.codes[failed] for each in self.covariates if each.has_groups)]
        groups += [self._codes(flag, units) for flag in {"batch", "mode"} & {*self.own.schemes}]
        if any(is_sorted(values, codes) for codes in groups) and not is_a_curve:
            return None
        return Caution(
            "trend",
            f"The values of {self.name} have a trend in the order of the rows, but the bound "
            "assumes independent specimens. If this is a machine's raw curve, give one peak for "
            f"each specimen instead. If the test drifted or changed, give {option('batch')} or "
            f"{option('where')}. If the order means nothing, give "
            f"{option('keep_rows', self._rows())}.",
        )


def _of_pairs(samples: list[_Checked], tied: Sequence[set[SampleLocation]]) -> Iterator[Caution]:
    """Columns that are each sorted have lost their pairs."""
    if not samples[1:] or all(is_sorted(each.own.values) for each in samples):
        return
    rows = [each.own.rows[each.failed] for each in samples]
    is_open = np.array([[{a.source, b.source} not in tied for a in samples] for b in samples])
    is_vouched_for = np.array([each.is_vouched_for for each in samples])
    is_open &= ~np.outer(is_vouched_for, is_vouched_for)
    pair = strongest_pair(rows, [each.values for each in samples], is_open, _PAIRS)
    if pair is None:
        return
    one, two = samples[pair.first], samples[pair.second]
    text = (
        f"{show(as_typed(one.source.name))} and {two.name} are paired by row, with a correlation "
        f"of {pair.correlation:.2f}. The bound assumes that they are independent, and may be too "
        "hopeful if they are not."
    )
    if {one.source.role, two.source.role} == {"strength", "stress"}:
        text += (
            f" If each row is one part with its own load, give {option('dependence', 'gaussian')}."
        )
    both = np.concatenate([one.own.rows, two.own.rows])
    span = f"{both.min()}-{both.max()}"
    advice = f"If they are independent, give {option('keep_rows', span)}."
    yield Caution("unread-pairs", f"{text} {advice}")
