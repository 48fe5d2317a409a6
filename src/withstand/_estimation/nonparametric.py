"""Reliability with no model: the share of all combinations of values that work."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._families.base import Distribution
from .._intervals.base import tail_areas
from .._samples.sample import Sample
from .._systems.layout import Layout

METHOD = "score (Wilson, on the effective sample size)"


def nonparametric_estimate(
    layout: Layout,
    samples: Sequence[Sample | None],
    known: Sequence[Distribution | None],
    level: float,
) -> tuple[float, float, Array]:
    """R, the failure probability, and bounds on the smaller of the two. Ties count half."""
    from scipy.special import ndtri

    if not layout.is_single:
        raise InputError('family="nonparametric" is for one component; a system needs a family')
    values = []
    for name, sample, law in zip(layout.names, samples, known, strict=True):
        if law is not None and not law._is_constant:
            raise InputError(
                f'{name} is a distribution, and family="nonparametric" takes samples and numbers'
            )
        if sample is not None and (sample._design or not sample._rows.is_complete):
            raise InputError(
                f'{name} has censored, rounded or selected values, which family="nonparametric" '
                "cannot use"
            )
        values.append(np.array(law._support()[:1]) if law is not None else sample._rows.expanded())  # type: ignore[union-attr]
    x, y, *upper = values
    over, under = _share_below(y, x), _share_below(-y[::-1], -x)
    capped = _share_below(upper[0], x) if upper else np.zeros(len(x))
    works, fails = float(np.mean(over * (1 - capped))), float(np.mean(under + over * capped))

    # Each value's share of working combinations (DeLong) gives the variance.
    placements = [over * (1 - capped), _share_below(-x[::-1], -y, (1 - capped)[::-1])]
    placements += [_share_below(x, z, over) for z in upper]
    variance = sum(np.var(each) / max(len(each) - 1, 1) for each in placements)

    # As the samples separate that estimate fails, and gives way to Hoeffding's bound: the variance
    # of a proportion in the smallest sample.
    rare, smallest = min(works, fails), min(len(each) for each in samples if each is not None)
    evidence = smallest * rare
    estimated = variance / (works * fails) if rare else 0.0
    per_trial = min((evidence * estimated + 1 / smallest) / (evidence + 1), 1 / smallest)
    z = ndtri(tail_areas(level, failure=fails < works))
    spread = z * np.sqrt(per_trial * (rare * (1 - rare) + z * z * per_trial / 4))
    bounds = (rare + z * z * per_trial / 2 + spread) / (1 + z * z * per_trial)
    return works, fails, np.where((z < 0) & (rare == 0), 0.0, np.clip(bounds, 0, 1))


def _share_below(ordered: Array, points: Array, weights: Array | None = None) -> Array:
    """The weighted share of the ordered values below each point, with half of those equal to it."""
    running = np.append(0.0, np.cumsum(np.ones(len(ordered)) if weights is None else weights))
    below = running[np.searchsorted(ordered, points, "left")]
    up_to = running[np.searchsorted(ordered, points, "right")]
    return np.asarray((below + up_to) / (2 * len(ordered)))
