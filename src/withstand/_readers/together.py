"""Refusals of samples that are each read rightly, but cannot be used together."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from .._arrays import Array, Indices
from .._checks import show
from .._errors import InputError
from .._options import option
from .doubts import Reading
from .samples import Measured
from .sheets import row_ranges
from .unit_check import check_units


def check_roles(readings: Sequence[Reading], are_paired: bool) -> None:
    """Strengths and stresses share one unit, and pairs share their rows."""
    check_units([unit for each in readings for unit in each.slim.units])
    _check_companions(readings)
    if not are_paired or len(readings) != 2:
        return
    one, two = readings
    # One blank cell would otherwise pair every later strength with another part's stress.
    if len(lone := np.setxor1d(one.own.rows, two.own.rows)):
        raise InputError(
            f"pairs need {show(one.source.name)} and {show(two.source.name)} side by side, but "
            f"only one has a value in row(s) {row_ranges(lone)}. Mend those rows, or leave them "
            f"out with {option('skip_rows')}"
        )


def check_inputs(readings: Mapping[str, Reading]) -> None:
    """Two inputs of a margin share a test if they read the same from the same rows of one sheet."""
    _check_companions([*readings.values()])
    for (name, one), (other_name, other) in combinations(readings.items(), 2):
        if (one.place, one.mode) != (other.place, other.mode):
            continue
        rows, here, there = np.intersect1d(one.own.rows, other.own.rows, return_indices=True)
        if len(rows) and (_read_at(one.own, here) == _read_at(other.own, there)).all():
            raise InputError(
                f"{name} and {other_name} have the same sample, in row(s) {row_ranges(rows)} of "
                f"{one.slim.sheet}. One test would count as two, and the bound would be too "
                "hopeful. Use one input for both if they are one quantity, or give each its own "
                "specimens"
            )


def _check_companions(readings: Sequence[Reading]) -> None:
    """Read alone, each sample takes a column such as `censored` for its own."""
    for one, two in combinations(readings, 2):
        if one.place != two.place or one.slim.column == two.slim.column:
            continue
        for key in sorted(one.slim.companions.keys() & two.slim.companions.keys()):
            if not (one.slim.companions[key] and two.slim.companions[key]):
                title = key[1]
                raise InputError(
                    f"{one.slim.sheet}: cannot tell whether the column {show(title)} is for "
                    f"{show(one.source.name)} or for {show(two.source.name)}. Read the other with "
                    f"{option('ignore', title)}, or if it is for both, name it for each with "
                    f"{option('censored')}, {option('failed')} or {option('count')}"
                )


def _read_at(own: Measured, places: Indices) -> Array:
    outcomes = own.censored if own.failures is None else own.failures
    both = np.array([own.values, 0 * own.values if outcomes is None else outcomes], float)
    return both[:, places]
