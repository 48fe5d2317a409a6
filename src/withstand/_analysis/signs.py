"""Checks of the signs of strengths and loads. A minus sign can make any part look sound."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .._cautions import Caution
from .._data.sample import Sample
from .._families.base import Distribution
from .._systems.layout import Layout

# A load is negative if this share of it is. One that is centred on zero is not.
_MOST = 0.9
_IF_MEANT = "If the signs are meant, write the part as a margin, such as S - F."


def sign_cautions(layout: Layout, given: Sequence[Sample | Distribution]) -> list[Caution]:
    """Between two stresses a value may have any sign, so a window is not checked."""
    texts = []
    for strength, stress in dict.fromkeys(() if layout.upper else layout.units):
        load, most = _quantiles(given[stress])
        name, sample = layout.names[strength], given[strength]
        if most < 0 and load < _quantiles(sample)[0]:
            texts.append(
                f"{layout.names[stress]} is negative, so the larger it is in size, the safer the "
                "part seems. If the sign stands for compression, give strength and stress without "
                f"signs. {_IF_MEANT}"
            )
        elif load > 0 and isinstance(sample, Sample) and (least := _values(sample).min()) < 0:
            texts.append(
                f"{name} has the negative value {least:g}. If a minus sign marks a unit that "
                f"survived, give the value without it, and mark it as censored. {_IF_MEANT}"
            )
    return [Caution("negative-values", text) for text in dict.fromkeys(texts)]


def _values(sample: Sample) -> Array:
    if sample._summary:
        return np.array([sample._summary.mean])
    low, high, weight, _ = sample._columns
    return np.where(np.isinf(high), low, high)[weight > 0]


def _quantiles(given: Sample | Distribution) -> Array:
    if isinstance(given, Sample):
        return np.quantile(_values(given), [0.5, _MOST])
    return np.asarray(given.ppf([0.5, _MOST]))
