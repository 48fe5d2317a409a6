"""The arguments that say how to read data files, and the samples that they give."""

import hashlib
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path

import click

from .._checks import show
from .._data.sample import Sample
from .._errors import InputError
from .._options import option
from .._readers.building import Modes
from .._readers.hints import DECIMAL_MARKS, HIDDEN_ROWS, Hints, Note, SampleLocation
from .._readers.reading import read_together
from .._report.plotted import Origin
from .flags import Options, choice_flag, flag

_REPEATABLE = (
    ("--where", "COLUMN=VALUE", "use only the rows with this value in this column"),
    ("--sheet", "[NAME=]SHEET", "the sheet of a workbook"),
    ("--censored", "[NAME=]COLUMN", "flags in which 1 is censored"),
    ("--failed", "[NAME=]COLUMN", "flags in which 1 is a failure"),
    ("--count", "[NAME=]COLUMN", "how many units share each row's value"),
    ("--low", "[NAME=]COLUMN", "the low ends of intervals; blank, * or inf is an open end"),
    ("--high", "[NAME=]COLUMN", "their high ends"),
    ("--resolution", "[NAME=]STEP", "the step of the gauge that the values are rounded to"),
    ("--removals", "[NAME=]COLUMN", "how many survivors were withdrawn at each value"),
    ("--records", "[NAME=]upper|lower", "the values are records, in the order of the rows"),
    ("--ranks", "[NAME=]COLUMN", "each value's rank, from 1, in its own set"),
    ("--set-size", "[NAME=]K", "how many units each ranked set has"),
    ("--batch", "[NAME=]COLUMN", "each value's batch, lot or heat"),
    ("--mode", "[NAME=]COLUMN", "how each unit failed; each mode is a part in series"),
    ("--truncated-below", "[NAME=]COLUMN", "or a number: weaker units were screened out"),
    ("--ignore", "[NAME=]COLUMN", "a column that has no bearing on the values"),
    ("--skip-rows", "[NAME=]ROWS", "rows that hold no measurements, such as 3,14-17"),
    ("--keep-rows", "[NAME=]ROWS", "measurements, though they look like something else"),
)
READING = [
    *(flag(name, repeats=True, metavar=value, help=text) for name, value, text in _REPEATABLE),
    click.Option(
        ["--trials"],
        is_flag=True,
        help="each value is a level, with a flag for pass or fail, or counts of tested and failed",
    ),
    flag("--group", metavar="COLUMN", help="the column of group labels"),
    flag("--value", metavar="COLUMN", help="the column of values"),
    choice_flag("--hidden", HIDDEN_ROWS, help="what to do with hidden or filtered rows"),
    choice_flag("--decimal", DECIMAL_MARKS, metavar="[point|comma]", help="the decimal mark"),
    flag("--encoding", help="such as cp1251, for text that is not UTF-8, UTF-16 or cp1252"),
]


def read_files(
    options: Options, names: Mapping[str, Sequence[str]]
) -> tuple[list[Sample | Modes], list[Note]]:
    """A sample for each of the `names`, which go by role."""
    if not names:
        check_no_file(options)
        return [], []
    return read_together(_sources(options.files, names), Hints.of(vars(options)))


def check_no_file(options: Options) -> None:
    """Where there are only summaries, a file or a flag for reading it would go unused."""
    keys = "sample", *(each.name for each in fields(Hints))
    given = [option(key) for key in keys if vars(options).get(key)]
    if unused := [*options.files, *given]:
        raise InputError(f"a summary takes the place of a file, so {show(unused[0])} has no use")


def _sources(files: Sequence[str], names: Mapping[str, Sequence[str]]) -> list[SampleLocation]:
    wanted = [(name, role) for role, own in names.items() for name in own]
    if not files:
        raise InputError(f"give the FILE that holds {show(wanted[0][0])}")
    if len(files) == 1:
        files = [*files] * len(wanted)
    elif len(files) == len(names):
        files = [file for file, own in zip(files, names.values(), strict=True) for _ in own]
    elif len(files) != len(wanted):
        raise InputError(
            f"there are {len(files)} files for {len(wanted)} sample(s); give one file for all, or "
            f"one for each in the order {', '.join(names)}"
        )
    return [SampleLocation(file, *each) for file, each in zip(files, wanted, strict=True)]


def origin_of(options: Options, notes: Sequence[Note], typed: Sequence[str]) -> Origin:
    return origin_in(
        [*vars(options).get("files", ()), *filter(None, [options.families])], notes, typed
    )


def origin_in(files: Sequence[str], notes: Sequence[Note], typed: Sequence[str]) -> Origin:
    return Origin(_checksums(files), _reading_report(notes), shlex.join(["withstand", *typed]))


def _checksums(files: Sequence[str]) -> list[tuple[str, str]]:
    found = []
    for name in dict.fromkeys(files):
        if not Path(name).is_file():
            found.append((name, "none, since a pipe cannot be read again"))
            continue
        with Path(name).open("rb") as file:
            found.append((name, hashlib.file_digest(file, "sha256").hexdigest()))
    return found


def reading_list(notes: Sequence[Note]) -> list[str]:
    return [note.text for note in notes if note.kind != "source"]


def _reading_report(notes: Sequence[Note]) -> list[str]:
    ordered = [
        n
        for kind in ("source", "warning", "taken", "note", "unused")
        for n in notes
        if n.kind == kind
    ]
    return [f"Warning: {note.text}" if note.kind == "warning" else note.text for note in ordered]
