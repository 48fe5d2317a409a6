"""The columns that are not used, without those that only follow from the values."""

import re

import numpy as np

from .._arrays import Array, Flags, Indices
from .._screening.covariates import Covariate, is_a_copy, is_as_fine
from .._screening.scores import Codes
from .censoring import is_about_outcomes, is_of_modes, mode_of
from .companions import is_serial
from .labels import label_key
from .names import as_typed, vocabulary, words
from .numbers import rough_number, split_sign
from .samples import Measured
from .units import is_unit, split_unit, without_unit

_DATE = re.compile(r"(19|20)\d\d|\d+[-./]\d+[-./]\d+.*")
_WITH_UNIT = re.compile(r"(.*\d)\s*(\D+)")
# What a test measures. As a cause, such as a fatigue test's load, these shorten a life.
_RESULTS = vocabulary(
    "load, force, stress, strength, strain, extension, displacement, deflection, modulus, yield,"
    "uts, ys, rm, rp0, fmax, pmax, hardness, kraft, festigkeit, zugfestigkeit, bruchlast"
)
# These follow from the values whether they rise or fall.
_CONSEQUENCES = vocabulary(
    "elongation, reduction, bruchdehnung, rank, probability, cdf, percentile, cumulative, residual"
)
_QUALIFIERS = vocabulary(
    "max, maximum, peak, ultimate, break, breaking, failure, fracture, rupture, tensile, flexural,"
    "compressive, shear, proof, offset, young, youngs, s, elastic, area, median, at, of, in, 0, 2"
)


def read_covariates(own: Measured, units: Indices) -> list[Covariate]:
    """`units` are rising rows."""
    rows, first, of_unit = np.unique(units, return_index=True, return_inverse=True)
    values = own.values[rows]
    survived = np.zeros(len(rows), bool) if own.censored is None else own.censored[rows]
    found: dict[bytes, Covariate] = {}
    # Of columns that part the rows alike, --ignore for one holds for all.
    for title, column in sorted(own.unused, key=lambda each: each[0] not in own.ignored):
        labels, codes = _labels([*column.take(rows)])
        numbers = np.array([*map(_number, labels)])[codes]
        if len(labels) < 2 or _follows_from_values(title, numbers, values):
            continue
        if own.counts is not None and np.array_equal(numbers, own.counts.cumsum()[rows]):
            continue
        tested = ~(survived & _marks_survivors(title, labels, codes, survived))
        by_unit = np.full(len(units), np.nan)
        by_unit[first] = numbers
        has_groups = len(labels) <= len(rows) / 2 and _cuts_across(codes, values)
        is_a_date = all(map(_DATE.fullmatch, labels))
        each = Covariate(
            title, labels, codes[of_unit], by_unit, tested[of_unit], has_groups, is_a_date
        )
        if each.weight and tested.any():
            found.setdefault((codes if has_groups else numbers).tobytes(), each)
    return list(found.values())


def _labels(cells: list[str]) -> tuple[list[str], Codes]:
    """Each in its first spelling, and each cell's place among them."""
    keys = {cell: label_key(cell) for cell in dict.fromkeys(cells)}
    spellings: dict[str | float, str] = {}
    for cell, key in keys.items():
        spellings.setdefault(key, as_typed(cell))
    places = {key: at for at, key in enumerate(spellings)}
    return list(spellings.values()), np.array([places[keys[cell]] for cell in cells], np.intp)


def _number(label: str) -> float:
    """Also that of `20 °C` and `>100`."""
    found = _WITH_UNIT.fullmatch(label)
    return rough_number(split_sign(found[1] if found and is_unit(found[2]) else label)[1])


def _follows_from_values(title: str, numbers: Array, values: Array) -> bool:
    """A copy of the values, another result of the same test, or only the order of the rows."""
    known = np.isfinite(numbers)
    numbers, values = numbers[known], values[known]
    if len(numbers) < 4:
        return False
    is_numbering = is_serial(numbers.tolist()) and not split_unit(title)[1]
    if is_numbering or is_a_copy(numbers, values):
        return True
    name = set(words(without_unit(title)).split()) - _QUALIFIERS
    if not (name and name <= _RESULTS | _CONSEQUENCES and is_as_fine(numbers, values)):
        return False
    return bool(name & _CONSEQUENCES or np.corrcoef(numbers, values)[0, 1] > 0)


def _marks_survivors(title: str, labels: list[str], codes: Codes, survived: Flags) -> bool:
    """Such a column was filled in after the test, and can be compared only among the failures."""
    if is_about_outcomes(title) or is_of_modes(title):
        return True
    marks = (labels[at] for at in np.unique(codes[survived]))
    return all(not mode_of(mark) and np.isnan(_number(mark)) for mark in marks)


def _cuts_across(codes: Codes, values: Array) -> bool:
    """Labels that only repeat the values say nothing new."""
    first = np.unique(codes, return_index=True)[1]
    return bool((values != values[first][codes]).any())
