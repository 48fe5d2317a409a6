"""Pass or fail at one level, against a fixed load that is no higher. That needs no family."""

from collections.abc import Sequence

import numpy as np

from .._cautions import Caution
from .._data.sample import Sample
from .._errors import InputError
from .._families.base import Distribution
from .._intervals.base import Bounds, tail_areas
from .._intervals.counted import Counted
from .._systems.layout import Layout


def is_at_one_level(
    layout: Layout, samples: Sequence[Sample | None], laws: Sequence[Distribution | None]
) -> bool:
    if not layout.is_single or layout.upper:
        return False
    (sample, _), (_, load) = samples, laws
    return bool(
        sample is not None
        and sample._is_of_trials
        and len(sample._rows.x) == 1
        and load is not None
        and load._is_constant
        and load._support()[0] <= sample._rows.x[0]
    )


def at_one_level(sample: Sample, load: Distribution, level: float) -> tuple[float, float, Bounds]:
    """R, the failure probability, and bounds on the smaller."""
    rows, size = sample._rows, len(sample)
    works, fails = float(rows.above[0]) / size, float(rows.below[0]) / size
    shares = np.full((3, 1), works), np.full((3, 1), fails)
    counted, failure = Counted(*shares, np.full(1, float(size)), size, True), fails < works
    found = counted.bounds(failure, tail_areas(level, failure))
    values = found.values[:, 0]
    caution = (
        f"Trials at one level cannot show a shape, so no family is fitted: {size:,} are counted."
    )
    if load._support()[0] < rows.x[0]:
        # Under a lighter load, any of those that failed might have held.
        values[int(not failure)] = float(not failure)
        caution += (
            f" The estimate is that at their level, {rows.x[0]:g}. The bound holds for the "
            "lighter load too, and a known shape would raise it."
        )
    return works, fails, found._replace(values=values, caution=Caution("one-level", caution))


def factor_to_the_level(
    samples: Sequence[Sample | None],
    laws: Sequence[Distribution | None],
    lower_bound: float,
    target: float,
) -> float:
    """The bound is the same for every load up to the level, and past it nothing is known."""
    assert samples[0] is not None and laws[1] is not None
    load = float(laws[1]._support()[0])
    if lower_bound < target or load <= 0:
        cause = "the stress is not positive" if load <= 0 else "that takes more trials or a shape"
        raise InputError(f"no greatest factor on the stress has a bound of {target!r}: {cause}")
    return float(samples[0]._rows.x[0]) / load
