"""What a picture or a page is made from: the populations, and where their data came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._data.sample import Sample
from .._errors import InputError
from .._families.base import Distribution
from .._files.documents import json_number

BAND_LEVEL = 0.95
BAND_LABEL = f"{BAND_LEVEL:.0%} band for the fitted line"


class SafetyFactor(NamedTuple):
    """What resists and what loads, each with its value at the means of the inputs."""

    strength: str
    stress: str
    mean_strength: float
    mean_stress: float

    @property
    def ratio(self) -> float:
        """NaN unless both are positive."""
        is_positive = self.mean_strength > 0 and self.mean_stress > 0
        return self.mean_strength / self.mean_stress if is_positive else np.nan


class Statements(NamedTuple):
    """What a page says of an answer's model, and of how far that is stretched beyond the data."""

    model: Sequence[str]
    reach: Sequence[str] = ()
    governing: Mapping[str, Any] = {}
    safety_factors: Sequence[SafetyFactor] = ()


class Origin(NamedTuple):
    """The sources with their SHA-256, how they were read, and what repeats the analysis."""

    checksums: Sequence[tuple[str, str]]
    reading: Sequence[str]
    command: str


class Points(NamedTuple):
    """Rising values, with the shares of the population below and above each."""

    x: Array
    cdf: Array
    sf: Array


class Band(NamedTuple):
    """Confidence limits on the quantile at each pair of tails."""

    low: Array
    high: Array
    cdf: Array
    sf: Array


@dataclass(frozen=True)
class Data:
    size: int
    description: str
    span: tuple[float, float]
    points: Points
    suspensions: Array
    # Distinct values and their counts, if the sample is a plain one that a histogram can show.
    tally: tuple[Array, Array] | None
    # A summary has no values to show, and its span is only room for the fit.
    is_summary: bool = False


@dataclass(frozen=True)
class Plotted:
    """A known population has no `data` or `sample`, and one without a model has no `law`."""

    name: str
    role: str
    law: Distribution | None
    data: Data | None = None
    band: Band | None = None
    sample: Sample | None = None

    @property
    def constant(self) -> float | None:
        return float(self.law._support()[0]) if self.law and self.law._is_constant else None

    @property
    def measured(self) -> tuple[float | None, float | None]:
        """The mean and the SD of a complete sample, as a spreadsheet gives them."""
        if self.sample and (summary := self.sample._summary):
            return summary.mean, summary.sd
        if not (self.data and self.data.tally and self.data.size > 1):
            return None, None
        values, counts = self.data.tally
        with np.errstate(all="ignore"):
            mean = np.average(values, weights=counts)
            sd = np.sqrt(counts @ (values - mean) ** 2 / (counts.sum() - 1))
        return (float(mean), float(sd)) if np.isfinite(sd) else (None, None)


def moments_of(law: Distribution) -> tuple[float | None, float | None]:
    """The mean and the SD. A heavy tail may have neither, and no probability needs them."""

    def moment(find: Callable[[Distribution], float]) -> float | None:
        try:
            return json_number(find(law))
        except InputError:
            return None

    # From the base class, since a family's parameters may have these names.
    return moment(Distribution.mean), moment(Distribution.std)
