"""An input of a part file that is a sample. Its keys are the reading flags of `estimate`."""

import re
from argparse import ArgumentError, ArgumentParser, Namespace
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array, Indices
from .._cautions import Caution
from .._checks import choice, finite, show, table
from .._data.sample import Sample
from .._errors import InputError
from .._families.names import Families
from .._readers.hints import Note
from .._readers.samples import Measured
from .._readers.sheets import row_ranges
from .model import read_family
from .reading import Read, add_reading, doubts_about_inputs, read_input

_FIGURES = "n", "mean", "sd"


@dataclass(frozen=True)
class Sampled:
    """A summary has no `path`, and was not `read`. A failure `mode` is one of its column's."""

    sample: Sample
    family: Any
    parameters: dict[str, float]
    path: Path | None = None
    read: Read | None = None
    unit: str | None = None
    mode: str | None = None


def read_sampled(
    entry: Mapping[str, Any], folder: Path, families: Families, unit: str | None
) -> Sampled:
    if "summary" in entry:
        given = table("summarised input", entry, ["summary", "family", "parameters"])
        sample = Sample.summary(**table("summary", given["summary"], _FIGURES, _FIGURES))
        return Sampled(sample, _family(given, families), _known(given))
    keys = ["file", "column", "family", "parameters", "summary", "of_mode", *_defaults()]
    given = table("sampled input", entry, keys, ["file", "column"])
    family, known = _family(given, families), _known(given)
    path, options = folder / _word("file", given["file"]), _options(given)
    try:
        read = read_input(options, path, _word("column", given["column"]), unit)
    except InputError as error:
        raise InputError(_with_keys(str(error))) from None
    found, mode = read.samples[0], None
    if isinstance(found, dict):
        if "of_mode" not in given:
            raise InputError(
                f"the column has the failure modes {show([*found])}. Give each an input of its "
                'own, with of_mode = "NAME", and join them in the margin with min(...)'
            )
        mode = choice("failure mode", _word("of_mode", given["of_mode"]), found)
        found = found[mode]
    elif "of_mode" in given:
        raise InputError("of_mode goes with mode, the column that says how each unit failed")
    return Sampled(found, family, known, path, read, read.measured[0].unit, mode)


def check_apart(sampled: Mapping[str, Sampled]) -> None:
    """Two inputs share a test if they read the same from the same rows of one sheet."""
    for (name, one), (other_name, other) in combinations(sampled.items(), 2):
        if not (one.path and other.path and one.read and other.read) or one.mode != other.mode:
            continue
        first, second = one.read.measured[0], other.read.measured[0]
        rows, here, there = np.intersect1d(first.rows, second.rows, return_indices=True)
        is_one_sheet = first.sheet == second.sheet and one.path.samefile(other.path)
        if is_one_sheet and len(rows) and (_read_at(first, here) == _read_at(second, there)).all():
            raise InputError(
                f"{name} and {other_name} have the same sample, in row(s) {row_ranges(rows)} of "
                f"{first.sheet}. One test would count as two, and the bound would be too hopeful. "
                "Use one input for both if they are one quantity, or give each its own specimens"
            )


def _read_at(own: Measured, places: Indices) -> Array:
    outcomes = own.censored if own.failures is None else own.failures
    return np.array([own.values, 0 * own.values if outcomes is None else outcomes], float)[
        :, places
    ]


def notes_on(sampled: Mapping[str, Sampled], tied: Collection[tuple[str, str]]) -> list[Note]:
    reads = {name: each.read for name, each in sampled.items() if each.read}
    # A reader speaks as if of the only sample, as in "No column was taken as censoring."
    notes = [n.reworded(f"{name}: {n.text}") for name, own in reads.items() for n in own.notes]
    notes += doubts_about_inputs(reads, tied)
    left_out = _modes_left_out(sampled.values())
    notes += [Note(Caution("unread-modes", text), "doubt") for text in left_out]
    return [note.reworded(_with_keys(note.text)) for note in dict.fromkeys(notes)]


def _modes_left_out(sampled: Collection[Sampled]) -> Iterator[str]:
    taken = [each.sample for each in sampled if each.mode]
    for each in sampled:
        modes = each.read.samples[0] if each.read else None
        for mode, sample in modes.items() if isinstance(modes, dict) else ():
            if sample not in taken:
                yield (
                    f"No input takes the failure mode {show(mode)} of {each.path}, so the bound "
                    "leaves out the parts that would fail in that way. Give it an input, with "
                    f"of_mode = {show(mode)}."
                )


@cache
def _parser() -> ArgumentParser:
    parser = ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    add_reading(parser)
    return parser


def _defaults() -> dict[str, Any]:
    return vars(_parser().parse_args([]))


def _options(given: Mapping[str, Any]) -> Namespace:
    """Through the command's own parser, so that a key and its flag cannot come to differ."""
    typed = []
    for key, default in _defaults().items():
        if key not in given:
            continue
        flag, value = "--" + key.replace("_", "-"), given[key]
        if isinstance(default, bool):
            if not isinstance(value, bool):
                raise InputError(f"{key} must be true or false, got {show(value)}")
            if value:
                typed.append(flag)
        else:
            several = isinstance(default, list) and isinstance(value, list)
            typed += [f"{flag}={_word(key, each)}" for each in (value if several else [value])]
    try:
        return _parser().parse_args(typed)
    except ArgumentError as error:
        raise InputError(_with_keys(str(error))) from None


def _word(key: str, given: object) -> str:
    # Some versions of argparse drop a value that is just two hyphens.
    if isinstance(given, bool) or not isinstance(given, str | int | float) or given in ("", "--"):
        raise InputError(f"{key} must be a name in quotes, or a number; got {show(given)}")
    return str(given)


def _family(entry: Mapping[str, Any], families: Families) -> Any:
    if (given := entry.get("family")) is None:
        return None
    names = given if isinstance(given, list) and given else [given]
    return read_family(families, ",".join(_word("family", each) for each in names))


def _known(given: Mapping[str, Any]) -> dict[str, float]:
    if not isinstance(own := given.get("parameters", {}), Mapping):
        raise InputError(f"write parameters as {{ shape = 12 }}, got {show(own)}")
    return {key: finite(f"the parameter {show(key)}", each) for key, each in own.items()}


def _with_keys(message: str) -> str:
    """The readers' advice names flags, which `assess` does not have."""
    flags = re.findall(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)", message)
    if not (own := [each for each in flags if each.replace("-", "_") in _defaults()]):
        return message
    key = own[0].replace("-", "_")
    return f"{message.rstrip('.')}. In a part file, --{own[0]} is the input's key {key}."
