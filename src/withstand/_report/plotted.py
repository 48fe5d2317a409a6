"""What a picture or a page is made from: the populations, and where their data came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._arrays import Array
from .._errors import InputError
from .._families.base import Distribution
from .._files.documents import json_number

BAND_LEVEL = 0.95
BAND_LABEL = f"{BAND_LEVEL:.0%} band for the fitted line"


class Statements(NamedTuple):
    """What a page says of an answer's model, and of how far that is stretched beyond the data."""

    model: Sequence[str]
    reach: Sequence[str] = ()
    governing: Mapping[str, Any] = {}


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
    """A known population has no `data`, and one without a model has no `law`."""

    name: str
    role: str
    law: Distribution | None
    data: Data | None = None
    band: Band | None = None

    @property
    def constant(self) -> float | None:
        return float(self.law._support()[0]) if self.law and self.law._is_constant else None


def moments_of(law: Distribution) -> tuple[float | None, float | None]:
    """The mean and the SD. A heavy tail may have neither, and no probability needs them."""

    def moment(find: Callable[[Distribution], float]) -> float | None:
        try:
            return json_number(find(law))
        except InputError:
            return None

    # From the base class, since a family's parameters may have these names.
    return moment(Distribution.mean), moment(Distribution.std)
