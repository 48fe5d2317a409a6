"""Whether a column that is not used predicts the values, by its labels or by its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Flags, Indices
from .order import are_chosen, gaps_p, is_sorted
from .scores import Codes, groups_p, normal_scores, slope_p, within_groups

# So many rows show any effect that is large enough to matter. Runs keep small groups whole.
_RUNS, _RUN_ROWS = 50, 100
# A test's share of the false alarms, beside 1 for groups. Dates and measurements are seldom
# groups, and a slope is easier to see.
_LESSER_WEIGHT = 0.3
# Fewer rows of a real cause are often in the very order of the values.
_ROWS_OF_A_COPY = 12


@dataclass(frozen=True)
class Covariate:
    """A column, with an entry for each unit. The units of a row share their entry."""

    title: str
    labels: list[str]
    codes: Codes  # each unit's place among the labels
    numbers: Array  # NaN where there is none, and for all but the first unit of a row
    tested: Flags  # the units whose cell may be a cause of their value
    has_groups: bool
    is_a_date: bool

    @property
    def has_slope(self) -> bool:
        """With two labels, a slope is the same test as groups."""
        is_numeric = np.isfinite(self.numbers[self.tested]).sum() > 3
        return bool(is_numeric) and not self.is_a_date and len(self.labels) > 2

    @property
    def weight(self) -> float:
        return self._weight_of_groups + (_LESSER_WEIGHT if self.has_slope else 0.0)

    @property
    def _weight_of_groups(self) -> float:
        if not self.has_groups:
            return 0.0
        is_measured = self.has_slope and (self.numbers % 1 > 0).any()
        return _LESSER_WEIGHT if self.is_a_date or is_measured else 1.0

    def chance(self, scores: Array, values: Array, is_exact: bool) -> float:
        """The lesser p-value of its two tests, each over its weight."""
        chances = [np.inf]
        if self._numbers_sorted_values(values):
            return gaps_p(values, self.codes) / self.weight
        if self.has_groups:
            chances.append(
                self._groups_p(scores, values if is_exact else None) / self._weight_of_groups
            )
        if self.has_slope:
            known = self.tested & np.isfinite(self.numbers)
            chances.append(slope_p(scores[known], self.numbers[known]) / _LESSER_WEIGHT)
        return min(chances)

    def _numbers_sorted_values(self, values: Array) -> bool:
        """Values that were sorted on their own rise with years, and with lots 1, 2 and 3."""
        steps = np.diff(self.numbers[np.isfinite(self.numbers)])
        is_numbering = self.is_a_date or (len(steps) and set(np.abs(steps)) == {0, 1})
        are_runs = self.has_groups and is_sorted(self.codes.astype(float))
        return bool(is_numbering and are_runs and np.ptp(values) and is_sorted(values))

    def _groups_p(self, scores: Array, values: Array | None) -> float:
        codes = np.unique(self.codes[self.tested], return_inverse=True)[1]
        chance = groups_p(scores[self.tested], codes)
        # Scores cannot show that a few values lie far apart. The values can, less reliably.
        if values is not None and len(values) <= 12 and np.bincount(codes).min() > 1:
            return min(chance, 100 * groups_p(values[self.tested], codes))
        return chance

    def residuals(self, scores: Array, units: Flags) -> Array:
        """What it leaves of the scores of these units."""
        if self.has_groups:
            return within_groups(scores, self.codes[units])
        numbers = self.numbers[units]
        ranks = np.zeros(len(numbers))
        if (known := np.isfinite(numbers)).any():
            ranks[known] = normal_scores(numbers[known])
        return scores - ranks * np.nan_to_num(ranks @ scores / (ranks @ ranks))


def predictors(
    covariates: Sequence[Covariate], scores: Array, values: Array, is_exact: bool, level: float
) -> list[Covariate]:
    """Those that predict the scores, the surest first.

    Only if the sample `is_exact` are its values compared too.
    """
    chances = np.array([each.chance(scores, values, is_exact) for each in covariates])
    return [covariates[at] for at in np.argsort(chances) if chances[at] < level]


def rows_to_test(size: int) -> Indices:
    """All rows, or runs of them that are spread evenly over a long table."""
    if size <= _RUNS * _RUN_ROWS:
        return np.arange(size)
    starts = np.linspace(0, size - _RUN_ROWS, _RUNS).astype(np.intp)
    return np.add.outer(starts, np.arange(_RUN_ROWS)).ravel()


def is_a_copy(numbers: Array, values: Array) -> bool:
    """Whether the numbers are the values over again: in other units, as ranks or as shares.

    A cause may be in the very order of the values too, as a fatigue test's stress often is. So
    levels that someone chose, and numbers that fall, are a copy only if they are ranks or shares.
    """
    levels = np.unique(numbers)
    if len(levels) < 3 or not is_as_fine(numbers, values):
        return False
    rises, falls = (_never_falls(sign * numbers, values) for sign in (1, -1))
    if (rises or falls) and _are_ranks(numbers):
        return True
    is_linear = max(np.corrcoef(numbers, each)[0, 1] for each in (values, np.log(values))) > 0.9995
    return bool(is_linear or (rises and len(levels) >= _ROWS_OF_A_COPY and not are_chosen(levels)))


def is_as_fine(numbers: Array, values: Array) -> bool:
    """Whether the numbers vary from row to row as the values do, and are no few set levels."""
    return len(np.unique(numbers)) > len(np.unique(values)) / 2


def _are_ranks(numbers: Array) -> bool:
    """1 to n, or plotting positions, which lie within half a step of (i - 1/2) / n."""
    size = len(numbers)
    shares = np.sort(numbers) / (size if numbers.max() > 1 else 1)
    return bool(np.abs(shares * size - np.arange(0.5, size)).max() < 0.51 + size / 200)


def _never_falls(numbers: Array, values: Array) -> bool:
    return bool((np.diff(numbers[np.lexsort((numbers, values))]) >= 0).all())
