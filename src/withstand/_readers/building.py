"""From a sample's columns, and what the options say of how it was taken, to a Sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._checks import choice, number_or_word, show
from .._data.sample import Sample
from .._errors import InputError
from .._options import option
from .hints import Hints, Note, SampleLocation, is_a_level, one_for
from .samples import Measured

# One sample for each failure mode, in which the other modes' failures are censored.
Modes = dict[str, Sample]


def build_sample(
    own: Measured, source: SampleLocation, sources: Sequence[SampleLocation], hints: Hints
) -> tuple[Sample | Modes, list[Note]]:
    records = one_for(source, "records", hints.records, sources)
    size = one_for(source, "set_size", hints.set_size, sources)
    step = one_for(source, "resolution", hints.resolution, sources)
    levels = [*filter(is_a_level, hints.truncated_below)]
    least = one_for(source, "truncated_below", levels, sources)
    name, notes = show(source.name), []
    try:
        if least is not None:
            if "truncated_below" in own.schemes:
                raise InputError(f"{option('truncated_below')} gives it both a number and a column")
            if not isinstance(level := number_or_word(least), float):
                raise InputError(f"{option('truncated_below', least)} names no sample")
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
        option("records"): records is not None,
        option("ranks"): "ranks" in own.schemes,
        "pass or fail trials": own.failures is not None,
        "a low and a high column, or values with <": own.ends is not None,
    }
    allowed = ("ranks",) if own.ends is None else ("ranks", "truncated_below")
    schemes = {option(flag): True for flag in own.schemes if flag not in allowed}
    others = {
        option("resolution"): step is not None,
        "censoring flags": own.ends is None and own.censored is not None and own.censored.any(),
        "counts": is_plain and own.counts is not None and (own.counts != 1).any(),
    }
    given = [kind for kind, is_given in (alone | schemes | others).items() if is_given]
    if given[1:] and (given[0] in alone or (given[0] == option("removals") and len(schemes) > 1)):
        raise InputError(
            f"{given[0]} cannot go with {given[1]}; NAME= limits an option to one sample"
        )


def _build(
    own: Measured, records: str | None, size: str | None, step: str | None
) -> Sample | Modes:
    _check_kinds(own, records, step)
    if "ranks" in own.schemes:
        if size is None or not size.isdecimal():
            raise InputError(
                f"{option('ranks')} needs {option('set_size')}, the whole number of units in a set"
            )
        return Sample.ranked(own.values, own.schemes["ranks"], int(size))
    if records is not None:
        return Sample.records(
            own.values, choice("kind of records", records, ("upper", "lower")) == "lower"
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
            raise InputError(
                f"no unit has a failure mode; without failures, give {option('censored')}"
            )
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
