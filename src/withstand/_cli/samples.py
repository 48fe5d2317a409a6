"""From a sample's columns, and what the flags say of how it was taken, to a Sample."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import choice, show
from .._data.sample import Sample
from .._errors import InputError
from .._readers.hints import Note, SampleLocation, one_for
from .._readers.samples import Measured
from .._systems.coherent import Coherent
from .arguments import number_or_word, read_settings

# One sample for each failure mode, in which the other modes' failures are censored.
Modes = dict[str, Sample]


def build_sample(
    own: Measured, source: SampleLocation, sources: Sequence[SampleLocation], options: Namespace
) -> tuple[Sample | Modes, list[Note]]:
    records = one_for(source, "--records", options.records, sources)
    size = one_for(source, "--set-size", options.set_size, sources)
    step = one_for(source, "--resolution", options.resolution, sources)
    levels = [*filter(is_a_level, options.truncated_below)]
    least = one_for(source, "--truncated-below", levels, sources)
    name, notes = show(source.name), []
    try:
        if least is not None:
            if "truncated_below" in own.schemes:
                raise InputError("--truncated-below gives it both a number and a column")
            if not isinstance(level := number_or_word(least), float):
                raise InputError(f"--truncated-below {show(least)} names no sample")
            own = replace(own, schemes={**own.schemes, "truncated_below": level})
            notes.append(f"A unit below {least} would not have been among the values of {name}.")
        sample = _build(own, records, size, step)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if records is not None:
        notes.append(f"The values of {name} are {records} records, in the order of the rows.")
    if step is not None:
        notes.append(f"The values of {name} are rounded to a gauge step of {step}.")
    if own.failures is not None and own.counts is not None:
        notes.append(
            f"The values of {name} are the levels of pass or fail trials: {own.failures.sum()} of "
            f"{own.counts.sum()} units failed, and so were weaker than their level."
        )
    if isinstance(sample, dict):
        failed = ", ".join(f"{each._seen} failed by {show(mode)}" for mode, each in sample.items())
        left = len(next(iter(sample.values()))) - sum(each._seen for each in sample.values())
        notes.append(
            f"Each failure mode of {name} is a part in series, independent of the others and "
            f"censored by them: {failed}, and {left} did not fail."
        )
    unit = f", in {show(own.unit)}" if own.unit else ""
    place = Note(f"{name} is from {own.place}{unit}.", "source", own.unit)
    return sample, [place, *(Note(text, "taken") for text in notes)]


def is_a_level(text: str) -> bool:
    """Whether --truncated-below gives a number here, rather than a column."""
    return isinstance(number_or_word(text.rpartition("=")[2]), float)


def settled(own: Measured, are_trials: bool) -> Measured:
    """With the outcomes that --trials and --mode give to its rows."""
    if (modes := own.schemes.get("mode")) is not None:
        survived = np.array([not mode for mode in modes])
        if own.censored is not None and (wrong := own.censored != survived).any():
            raise InputError(
                f"{own.sheet}, row {own.rows[int(np.argmax(wrong))]}: the failure mode does not "
                "agree with the censoring; a failure needs a mode, and a survivor has none"
            )
        return replace(own, censored=survived)
    if are_trials and own.censored is not None and own.ends is None and own.failures is None:
        tested = np.ones(len(own.values), np.int64) if own.counts is None else own.counts
        return replace(own, censored=None, counts=tested, failures=tested * ~own.censored)
    return own


def _check_kinds(own: Measured, records: str | None, step: str | None) -> None:
    is_plain = own.ends is None and own.failures is None
    alone = {
        "--records": records is not None,
        "--ranks": "ranks" in own.schemes,
        "pass or fail trials": own.failures is not None,
        "a low and a high column, or values with <": own.ends is not None,
    }
    allowed = ("ranks",) if own.ends is None else ("ranks", "truncated_below")
    schemes = {f"--{flag.replace('_', '-')}": True for flag in own.schemes if flag not in allowed}
    others = {
        "--resolution": step is not None,
        "censoring flags": own.ends is None and own.censored is not None and own.censored.any(),
        "counts": is_plain and own.counts is not None and (own.counts != 1).any(),
    }
    given = [kind for kind, is_given in (alone | schemes | others).items() if is_given]
    if len(given) > 1 and (given[0] in alone or (given[0] == "--removals" and len(schemes) > 1)):
        raise InputError(f"{given[0]} cannot go with {given[1]}; NAME= limits a flag to one sample")


def _build(
    own: Measured, records: str | None, size: str | None, step: str | None
) -> Sample | Modes:
    _check_kinds(own, records, step)
    if "ranks" in own.schemes:
        if size is None or not size.isdecimal():
            raise InputError("--ranks needs --set-size, the whole number of units in a set")
        return Sample.ranked(own.values, own.schemes["ranks"], int(size))
    if records is not None:
        return Sample.records(
            own.values, choice("--records", records, ("upper", "lower")) == "lower"
        )
    if own.failures is not None and own.counts is not None:
        return Sample.trials(own.values, own.counts, own.failures)
    if own.ends is not None:
        entry = own.schemes.get("truncated_below")
        return Sample.between(own.ends[0], own.ends[1], own.counts, truncated_below=entry)
    resolution = None if step is None else number_or_word(step)
    more = {
        key: own.schemes[flag]
        for flag, key in (("batch", "batches"), ("truncated_below", "truncated_below"))
        if flag in own.schemes
    }
    if "mode" in own.schemes:
        modes = np.array(own.schemes["mode"], object)
        if not (
            named := sorted(set(modes if own.counts is None else modes[own.counts > 0]) - {""})
        ):
            raise InputError("no unit has a failure mode; without failures, give --censored")
        return {m: Sample(own.values, modes != m, own.counts, resolution, **more) for m in named}
    sample = Sample(own.values, own.censored, own.counts, resolution, **more)
    if (removals := own.schemes.get("removals")) is None:
        return sample
    left = removals > 0
    return Sample(
        np.append(sample.values, sample.values[left]),
        np.append(sample.censored, left[left]),
        np.append(sample.counts, removals[left]),
        resolution,
    )


def read_summary(flag: str, text: str) -> Sample:
    given = read_settings(flag, [text], number_or_word, "figure")
    if set(given) != {"n", "mean", "sd"} or any(isinstance(each, str) for each in given.values()):
        raise InputError(f"write a summary as in --{flag} n=30,mean=500,sd=20, not {show(text)}")
    return Sample.summary(**given | ({"n": int(given["n"])} if given["n"] % 1 == 0 else {}))


def in_series(modes: Modes) -> dict[str, Any]:
    """The keyword arguments of `estimate`. A part is as strong as its weakest mode."""
    return {"strength": [*modes.values()], "system": Coherent.series(len(modes), window="system")}
