"""A part file: a margin, its inputs, and the data files that some of them name."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from .._checks import finite, show, table
from .._errors import InputError
from .._families.names import Families, build_families
from .._families.stored import CONVERTED, PI_RENAMED, is_rayleigh, with_pi_renamed, with_sigma
from .._files.documents import check_format, checked, read_toml
from .._files.files import PathLike
from .._margins.margin import Margin
from .._readers.hints import Note
from .._report.labels import by_input
from .arguments import read_known
from .part_samples import Sampled, notes_on, read_sampled

PART_FORMAT = 2
_SAMPLE = '{ file = "coupons.csv", column = "strength", family = "normal" }'


class _PartFile(msgspec.Struct, forbid_unknown_fields=True):
    margin: str
    inputs: dict[str, Any]
    format: int = PART_FORMAT
    name: str | None = None
    correlation: list[tuple[str, str, float]] = msgspec.field(default_factory=list)
    units: dict[str, str] = msgspec.field(default_factory=dict)
    descriptions: dict[str, str] = msgspec.field(default_factory=dict)
    sources: dict[str, str] = msgspec.field(default_factory=dict)
    family: dict[str, Any] = msgspec.field(default_factory=dict)


@dataclass(frozen=True)
class Part:
    """`model` holds keyword arguments of `estimate`, and `files` every file that was read."""

    name: str | None
    margin: Margin
    units: dict[str, str]
    texts: dict[str, dict[str, str]]  # its descriptions and sources, by input
    model: dict[str, Any]
    files: list[str]
    notes: list[Note]


def read_part(path: PathLike) -> Part:
    document, notes = read_toml(path)
    try:
        return _build(document, Path(path), [Note(each) for each in notes])
    except InputError as error:
        raise InputError(f"{Path(path).name}: {error}") from error


def _build(document: dict[str, Any], path: Path, notes: list[Note]) -> Part:
    # First, since a later format may have keys that this one lacks.
    check_format("part file", document.get("format", PART_FORMAT), PART_FORMAT)
    if (renamed := with_pi_renamed(document, 1)) != document:
        document, notes = renamed, [*notes, Note(PI_RENAMED)]
    given = checked(document, _PartFile)
    families, entries = build_families(given.family), given.inputs
    correlation = {(first, second): value for first, second, value in given.correlation}
    if len(correlation) < len(given.correlation):
        raise InputError("correlation gives one pair of inputs twice")
    if given.format == 1:
        converted = {key: _from_format_1(each, given.family) for key, each in entries.items()}
        if converted != entries:
            entries, notes = converted, [*notes, Note(CONVERTED)]
    units = {key: each.strip() for key, each in table("units", given.units, entries).items()}
    inputs, sampled = {}, dict[str, Sampled]()
    for key, entry in entries.items():
        try:
            if isinstance(entry, Mapping) and entry.keys() & {"file", "column", "summary"}:
                sampled[key] = read_sampled(entry, path.parent, families, units.get(key))
            inputs[key] = sampled[key].sample if key in sampled else _known(entry, families)
        except InputError as error:
            raise InputError(f"input {show(key)}: {error}") from error
    margin = Margin(given.margin, inputs, correlation)
    known = {f"{key}.{p}": x for key, each in sampled.items() for p, x in each.parameters.items()}
    model = {
        "family": {key: each.family for key, each in sampled.items()},
        "shape": "separate",
        "parameters": known or None,
    }
    units = {key: each.unit for key, each in sampled.items() if each.unit} | units
    files = [str(path), *(str(each.path) for each in sampled.values() if each.path)]
    texts = {
        "descriptions": by_input("descriptions", given.descriptions, entries),
        "sources": by_input("sources", given.sources, entries),
    }
    return Part(given.name, margin, units, texts, model, files, notes + notes_on(sampled))


def _from_format_1(entry: object, defined: Collection[str]) -> object:
    """In format 1, a known Rayleigh could have the Weibull's scale."""
    return with_sigma(entry) if isinstance(entry, str) and is_rayleigh(entry, defined) else entry


def _known(entry: object, families: Families) -> Any:
    if isinstance(entry, str):
        return read_known(entry, families, f"For measured values: {_SAMPLE}")
    if isinstance(entry, int | float):
        return finite("it", entry)
    raise InputError(
        'write a number, a distribution such as "normal(mu=20, sigma=0.1)", or a table with a '
        f"file, a column and a family, such as {_SAMPLE}; got {show(entry)}"
    )
