"""The inputs of a page: their figures, and the data themselves."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._data.designs import RankedSet
from .._data.sample import Sample
from .plotted import Plotted, moments_of
from .table import Entry, Table, number_or_dash

# Of a longer sample, the appendix has the lowest and the highest rows, half of these each.
MOST_ROWS = 500


class _Input(NamedTuple):
    name: str
    family: str
    mean: float | None
    sd: float | None


def inputs_table(result: Mapping[str, Any], populations: Sequence[Plotted]) -> Table:
    """A margin's `populations` are only its samples."""
    inputs = _of_margin(result) if "margin" in result else map(_of_population, populations)
    samples = {each.name: each for each in populations if each.data}
    rows: list[list[Entry]] = []
    for name, family, mean, sd in inputs:
        sample = samples.get(name)
        sample_mean, sample_sd = sample.measured if sample else (None, None)
        rows.append(
            [
                name,
                result.get("units", {}).get(name) or result.get("unit") or "-",
                family,
                number_or_dash(mean, 6),
                number_or_dash(sample_mean, 6),
                number_or_dash(sd, 4),
                number_or_dash(sample_sd, 4),
                sample.data.description if sample and sample.data else "taken as known",
            ]
        )
    header = ["input", "unit", "family", "mean", "sample mean", "SD", "sample SD", "evidence"]
    filled = [index for index in range(len(header)) if any(row[index] != "-" for row in rows)]
    return Table("", header, [rows]).columns(filled)


def _of_population(population: Plotted) -> _Input:
    if population.law is None:
        return _Input(population.name, "none", None, None)
    family = "fixed" if population.constant is not None else population.law._family
    return _Input(population.name, family, *moments_of(population.law))


def _of_margin(result: Mapping[str, Any]) -> list[_Input]:
    inputs = []
    for name, each in result["inputs"].items():
        written = (each["distribution"] or "fixed").partition("(")[0].lower()
        family = result.get("fits", {}).get(name, {}).get("family", written)
        inputs.append(_Input(name, family, each["mean"], each["sd"]))
    return inputs


def listed_rows(sample: Sample) -> dict[int, str]:
    """The rows of the appendix, by their places from 1 in the order given, with all digits."""
    low, high = sample._columns.low, sample._columns.high
    if sample.resolution:
        low, high = sample.values, np.where(sample.censored, np.inf, sample.values)
    places = np.arange(len(low))
    if len(places) > MOST_ROWS:
        rising = np.argsort(sample.values, kind="stable")
        places = np.concatenate([rising[: MOST_ROWS // 2], rising[-MOST_ROWS // 2 :]])
    rows = {}
    for place in places.tolist():
        text = _interval_text(low[place], high[place])
        if sample.counts[place] != 1:
            text += f" ×{sample.counts[place]:,}"
        if sample.batches:
            batch = sample.batches[place]
            text += f", batch {batch if isinstance(batch, str) else _digits(batch)}"
        if sample.truncated_below is not None and np.isfinite(sample.truncated_below[place]):
            text += f", entered at {_digits(sample.truncated_below[place])}"
        if isinstance(sample._design, RankedSet):
            text += f", rank {sample._design._ranks[place]:.0f}"
        rows[place + 1] = text
    return rows


def _interval_text(low: float, high: float) -> str:
    if low == high:
        return _digits(low)
    if np.isinf(high):
        return f"> {_digits(low)}"
    return f"≤ {_digits(high)}" if np.isinf(low) else f"{_digits(low)} to {_digits(high)}"


def _digits(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
