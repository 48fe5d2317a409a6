"""Warnings about the columns that are not used, with the flags that would use them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._arrays import Array, Indices
from .._cautions import Caution
from .._checks import show
from .._options import option
from .._screening.covariates import Covariate
from .censoring import is_of_modes, mode_of
from .hints import SampleLocation
from .names import as_typed
from .samples import Measured

# More labels are remarks or measurements.
_MOST_MODES = 100


def of_modes(own: Measured) -> Caution | None:
    """A column of failure modes in which some rows have none may tell failures from survivors."""
    if own.censored is not None or own.ends is not None:
        return None
    for title, cells in own.unused:
        is_open = is_of_modes(title) and title not in own.ignored
        sizes = Counter(map(str.strip, cells) if is_open else ())
        marks = [label for label in sizes if len(sizes) <= _MOST_MODES and not mode_of(label)]
        if 0 < len(marks) < len(sizes):
            name, rows = show(title), sum(sizes[mark] for mark in marks)
            shown = " or ".join(show(mark) if mark else "a blank" for mark in marks)
            return Caution(
                "unread-modes",
                f"The column {name} looks like failure modes, with {shown} in {rows} rows, and "
                "all rows are taken as failures. If those units survived, give "
                f"{option('censored', title)}, and {option('mode', title)} to keep the modes "
                f"apart. If not, give {option('ignore', title)}.",
            )
    return None


def of_predictors(
    found: Sequence[Covariate], own: Measured, source: SampleLocation, units: Indices, scores: Array
) -> Caution | None:
    """One warning for all, with advice on the first. `scores` are those of the `units`."""
    if not (columns := [each for each in found if each.title not in own.ignored]):
        return None
    column, name = columns[0], show(columns[0].title)
    sample = f"{show(as_typed(source.name))} in {own.sheet}"
    if column.has_groups:
        low, high = _extreme_groups(column, scores)
        effect = f"splits {sample} into unlike groups, from {show(low)} up to {show(high)}"
        advice = _for_groups(column.title, high if source.role == "stress" else low, own)
        if own.censored is None and not is_of_modes(column.title) and mode_of(high) == "":
            advice += f" If {show(high)} marks a survivor, give {option('mode', column.title)}."
    else:
        effect = f"predicts {sample}, which {_slope(column, scores)}"
        advice = (
            "If it is a condition of the test, use only the rows that are like the part in "
            f"service, with {option('where')} or {option('skip_rows')}."
        )
    if _may_be_entry(column.numbers, own.values[units]) and "truncated_below" not in own.schemes:
        advice += (
            " If it is each unit's age or level at entry, give "
            f"{option('truncated_below', column.title)}."
        )
    more = f" So does {', '.join(show(each.title) for each in columns[1:])}." if columns[1:] else ""
    flags = option("ignore", [each.title for each in columns])
    return Caution(
        "unused-column",
        f"The column {name} {effect}.{more} The bound assumes one population, and may be too "
        f"hopeful. {advice} If it is a result of the test, or to pool the rows, give {flags}.",
    )


def _extreme_groups(column: Covariate, scores: Array) -> tuple[str, str]:
    codes = column.codes[column.tested]
    means = np.bincount(codes, scores[column.tested]) / np.bincount(codes)
    return column.labels[np.nanargmin(means)], column.labels[np.nanargmax(means)]


def _for_groups(title: str, worst: str, own: Measured) -> str:
    # To choose rows by how they failed would drop the units that outlasted that mode.
    if is_of_modes(title):
        return f"If they are failure modes, give {option('mode', title)}."
    where = option("where", f"{title}={worst}")
    advice = f"If they are conditions, choose one, as in {where}."
    if own.ends is None and (own.censored is None or not own.censored.any()):
        return f"If they are batches, give {option('batch', title)}. {advice}"
    return advice


def _slope(column: Covariate, scores: Array) -> str:
    known = column.tested & np.isfinite(column.numbers)
    numbers = column.numbers[known]
    way = "rises" if np.corrcoef(numbers, scores[known])[0, 1] > 0 else "falls"
    return f"{way} as it goes from {numbers.min():.5g} to {numbers.max():.5g}"


def _may_be_entry(numbers: Array, values: Array) -> bool:
    """Never above its own value, but on the same scale."""
    return bool(not (numbers > values).any() and (numbers > values.min()).any())
