"""The arguments that say how to read data files, and the samples that they give."""

import hashlib
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple, cast

from .._arrays import Indices
from .._cautions import Caution
from .._checks import show
from .._data.sample import Sample
from .._errors import InputError
from .._readers.hints import Hints, Note, SampleLocation, one_for
from .._readers.only_sample import only_sample
from .._readers.samples import Measured, read_samples
from .._readers.sheets import row_ranges
from .._readers.units import unit_key
from .._report.escape import printable
from .._report.plotted import Origin
from .doubts import doubts_about
from .output import tell
from .quoting import command_line
from .samples import Modes, build_sample, is_a_level, settled

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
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
    ("--records", "[NAME=]{upper,lower}", "the values are records, in the order of the rows"),
    ("--ranks", "[NAME=]COLUMN", "each value's rank, from 1, in its own set"),
    ("--set-size", "[NAME=]K", "how many units each ranked set has"),
    ("--batch", "[NAME=]COLUMN", "each value's batch, lot or heat"),
    ("--mode", "[NAME=]COLUMN", "how each unit failed; each mode is a part in series"),
    ("--truncated-below", "[NAME=]COLUMN", "or a number: weaker units were screened out"),
    ("--ignore", "[NAME=]COLUMN", "a column that has no bearing on the values"),
    ("--skip-rows", "[NAME=]ROWS", "rows that hold no measurements, such as 3,14-17"),
    ("--keep-rows", "[NAME=]ROWS", "measurements, though they look like something else"),
)


def add_files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="one for all samples, or one for each in the order strength, stress, upper",
    )


def add_reading(parser: ArgumentParser) -> None:
    reading = parser.add_argument_group("reading the files, where they are not plain").add_argument
    reading("--group", metavar="COLUMN", help="the column of group labels")
    reading("--value", metavar="COLUMN", help="the column of values")
    for flag, metavar, meaning in _REPEATABLE:
        reading(flag, action="append", default=[], metavar=metavar, help=meaning)
    reading(
        "--trials",
        action="store_true",
        help="each value is a level, with a flag for pass or fail, or counts of tested and failed",
    )
    reading("--hidden", choices=("use", "skip"), help="what to do with hidden or filtered rows")
    reading("--decimal", choices=_DECIMAL_MARKS, metavar="{point,comma}", help="the decimal mark")
    reading("--encoding", help="such as cp1251")


def read_files(
    options: Namespace, names: Mapping[str, Sequence[str]]
) -> tuple[list[Sample | Modes], list[Note]]:
    """A sample for each of the `names`, which go by role."""
    if not names:
        check_no_file(options)
        return [], []
    return _read(options, _sources(options.files, names))


def read_one_sample(options: Namespace) -> tuple[str, Sample | Modes, list[Note]]:
    """Of the one file. Its name too, which the user may leave out if the file has no other."""
    if options.sample is not None:
        source, said = SampleLocation(options.files[0], options.sample, "sample"), []
    else:
        source = only_sample(options.files[0], _hints(options))
        said = [Note(f"The sample is {show(source.name)}, the only one found.", "taken")]
    (sample,), notes = _read(options, [source])
    return source.name, sample, said + notes


def check_no_file(options: Namespace) -> None:
    """Where there are only summaries, a file or a flag for reading it would go unused."""
    flags = [flag for flag, _, _ in _REPEATABLE] + ["--trials", "--group", "--value", "--sample"]
    given = [flag for flag in flags if vars(options).get(flag[2:].replace("-", "_"))]
    if unused := [*options.files, *given]:
        raise InputError(f"a summary takes the place of a file, so {show(unused[0])} has no use")


def _hints(options: Namespace) -> Hints:
    given = {field.name: getattr(options, field.name) for field in fields(Hints)}
    given["decimal"] = _DECIMAL_MARKS.get(options.decimal)
    given["truncated_below"] = [each for each in options.truncated_below if not is_a_level(each)]
    return Hints(**given)


class Read(NamedTuple):
    """Samples whose values are not yet checked. The checks hold for those that were `drawn`."""

    samples: list[Sample | Modes]
    notes: list[Note]
    drawn: list[tuple[SampleLocation, Measured]]
    measured: list[Measured]


def read_input(options: Namespace, path: Path, column: str, unit: str | None) -> Read:
    """One input of a margin. Unlike roles, inputs share neither their flags nor their unit."""
    read = _unchecked(options, [SampleLocation(path, column)])
    if unit and (found := read.measured[0].unit) and unit_key(unit) != unit_key(found):
        raise InputError(
            f"its column is in {show(found)}, but [units] says {show(unit)}. Nothing is "
            f"converted: put any factor in the margin, and write {show(found)} under [units]"
        )
    return read


def doubts_about_inputs(inputs: Mapping[str, Read], tied: Iterable[tuple[str, str]]) -> list[Note]:
    """The `tied` pairs have a correlation in the model. A column's modes are checked once."""
    drawn = {
        (source, own.sheet, tuple(own.rows)): (source, own)
        for each in inputs.values()
        for source, own in each.drawn
    }
    sources = {name: {source for source, _ in each.drawn} for name, each in inputs.items()}
    pairs = [sources[one] | sources[two] for one, two in tied if {one, two} <= sources.keys()]
    return doubts_about([*drawn.values()], tied=pairs)


def _read(
    options: Namespace, sources: list[SampleLocation]
) -> tuple[list[Sample | Modes], list[Note]]:
    read = _unchecked(options, sources)
    return read.samples, read.notes + doubts_about(read.drawn, bool(vars(options).get("paired")))


def _unchecked(options: Namespace, sources: list[SampleLocation]) -> Read:
    if options.set_size and not options.ranks:
        raise InputError("--set-size goes with --ranks")
    measured, notes = read_samples(sources, _hints(options))
    measured = [settled(own, options.trials) for own in measured]
    if options.trials and all(own.failures is None for own in measured):
        raise InputError(
            "--trials needs each row's outcome. Name its flags with --failed or --censored, or "
            "how many were tested and failed with --count and --failed. Values with < and >, and "
            "low and high ends, need no --trials"
        )
    if vars(options).get("paired"):
        _check_same_rows(sources, [own.rows for own in measured])
    samples, drawn = [], []
    for own, source in zip(measured, sources, strict=True):
        sample, more = build_sample(own, source, sources, options)
        samples.append(sample)
        notes += more
        # Levels, records and ranked sets are not drawn at random, so the checks do not hold.
        is_chosen = own.failures is not None or "ranks" in own.schemes
        if not (is_chosen or one_for(source, "--records", options.records, sources)):
            drawn.append((source, own))
    return Read(samples, notes, drawn, measured)


def _check_same_rows(sources: Sequence[SampleLocation], rows: Sequence[Indices]) -> None:
    """One blank cell would otherwise pair every later strength with another part's stress."""
    if len(rows) == 2 and (lone := sorted({*rows[0]} ^ {*rows[1]})):
        raise InputError(
            f"--paired needs {show(sources[0].name)} and {show(sources[1].name)} side by side, but "
            f"only one has a value in row(s) {row_ranges(lone)}. Mend those rows, or leave them "
            "out with --skip-rows"
        )


def _sources(files: list[str], names: Mapping[str, Sequence[str]]) -> list[SampleLocation]:
    wanted = [(name, role) for role, own in names.items() for name in own]
    if not files:
        raise InputError(f"give the FILE that holds {show(wanted[0][0])}")
    if len(files) == 1:
        files = files * len(wanted)
    elif len(files) == len(names):
        files = [file for file, own in zip(files, names.values(), strict=True) for _ in own]
    elif len(files) != len(wanted):
        raise InputError(
            f"there are {len(files)} files for {len(wanted)} sample(s); give one file for all, or "
            f"one for each in the order {', '.join(names)}"
        )
    return [SampleLocation(file, *each) for file, each in zip(files, wanted, strict=True)]


def origin_of(options: Namespace, notes: Sequence[Note], typed: Sequence[str]) -> Origin:
    return origin_in([*options.files, *filter(None, [options.families])], notes, typed)


def origin_in(files: Sequence[str], notes: Sequence[Note], typed: Sequence[str]) -> Origin:
    return Origin(_checksums(files), _reading_report(notes), command_line(["withstand", *typed]))


def _checksums(files: Sequence[str]) -> list[tuple[str, str]]:
    found = []
    for name in dict.fromkeys(files):
        if not Path(name).is_file():
            found.append((name, "none, since a pipe cannot be read again"))
            continue
        with Path(name).open("rb") as file:
            found.append((name, hashlib.file_digest(file, "sha256").hexdigest()))
    return found


def tell_notes(notes: Sequence[Note]) -> None:
    for note in notes:
        if note.kind in ("note", "warning", "doubt"):
            tell(f"{'note' if note.kind == 'note' else 'warning'}: {note.text}")


def doubts_in(notes: Sequence[Note]) -> list[Caution]:
    return [cast(Caution, note.text) for note in notes if note.kind == "doubt"]


def reading_list(notes: Sequence[Note]) -> list[str]:
    return [note.text for note in notes if note.kind != "source"]


def _reading_report(notes: Sequence[Note]) -> list[str]:
    """Without the doubts, which stand beside the answer."""
    ordered = [
        n for kind in ("source", "warning", "taken", "note") for n in notes if n.kind == kind
    ]
    return [f"Warning: {note.text}" if note.kind == "warning" else note.text for note in ordered]


def reading_text(notes: Sequence[Note]) -> str:
    """What must stay with the result when only standard output is kept."""
    return "\n" + "".join(
        f"{printable(note.text)}\n" for note in notes if note.kind in ("taken", "warning", "doubt")
    )
