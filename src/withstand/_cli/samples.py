"""From a sample's columns, and what the flags say of how it was taken, to a Sample."""

from argparse import Namespace
from collections.abc import Sequence

import numpy as np

from .._checks import choice, show
from .._errors import InputError
from .._readers.hints import Note, SampleLocation, one_for
from .._readers.samples import Measured
from .._samples.sample import Sample
from .arguments import number_or_word


def build_sample(
    measured: Measured,
    source: SampleLocation,
    sources: Sequence[SampleLocation],
    options: Namespace,
) -> tuple[Sample, list[Note]]:
    records = one_for(source, "--records", options.records, sources)
    size = one_for(source, "--set-size", options.set_size, sources)
    step = one_for(source, "--resolution", options.resolution, sources)
    name, notes = show(source.name), []
    try:
        sample = _build(measured, records, size, step)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if records is not None:
        notes.append(f"The values of {name} are {records} records, in the order of the rows.")
    if step is not None:
        notes.append(f"The values of {name} are rounded to a gauge step of {step}.")
    unit = f", in {show(measured.units[0].text)}" if measured.units else ""
    place = Note(f"{name} is from {measured.place}{unit}.", "source")
    return sample, [place, *(Note(text, "taken") for text in notes)]


def _build(own: Measured, records: str | None, size: str | None, step: str | None) -> Sample:
    has_flags = own.censored is not None and own.censored.any()
    has_counts = own.counts is not None and (own.counts != 1).any()
    kinds = {
        "--records": records is not None,
        "--ranks": own.ranks is not None,
        "a low and a high column, or values with <": own.ends is not None,
        "--removals": own.removals is not None,
        "--resolution": step is not None,
        "censoring flags": has_flags and own.ends is None,
        "counts": has_counts and own.ends is None,
    }
    given = [kind for kind, is_given in kinds.items() if is_given]
    if len(given) > 1 and given[0] in list(kinds)[:3]:
        raise InputError(f"{given[0]} cannot go with {given[1]}; NAME= limits a flag to one sample")
    if own.ranks is not None:
        if size is None or not size.isdecimal():
            raise InputError("--ranks needs --set-size, the whole number of units in a set")
        return Sample.ranked(own.values, own.ranks, int(size))
    if records is not None:
        return Sample.records(
            own.values, choice("--records", records, ("upper", "lower")) == "lower"
        )
    if own.ends is not None:
        return Sample.between(own.ends[0], own.ends[1], own.counts)
    resolution = None if step is None else number_or_word(step)
    sample = Sample(own.values, own.censored, own.counts, resolution)
    if own.removals is None:
        return sample
    left = own.removals > 0
    return Sample(
        np.append(sample.values, sample.values[left]),
        np.append(sample.censored, left[left]),
        np.append(sample.counts, own.removals[left]),
        resolution,
    )
