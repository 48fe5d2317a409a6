"""A part file: a margin, its inputs, and the data files that some of them name."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._checks import choice, finite, show, table
from .._errors import InputError
from .._families.names import Families, build_families
from .._families.stored import CONVERTED, PI_RENAMED, is_rayleigh, with_pi_renamed, with_sigma
from .._files.documents import check_format, read_toml
from .._files.files import PathLike
from .._margins.margin import Margin
from .._readers.hints import Note
from .arguments import read_known
from .part_samples import Sampled, notes_on, read_sampled

PART_FORMAT = 2
_KEYS = "format", "name", "margin", "correlation", "inputs", "units", "family"
_FLAGS = "target", "solve", "between", "precision", "level", "seed", "report", "plot"
_SAMPLE = '{ file = "coupons.csv", column = "strength", family = "normal" }'


@dataclass(frozen=True)
class Part:
    """`model` holds keyword arguments of `estimate`, and `files` every file that was read."""

    name: str | None
    margin: Margin
    units: dict[str, str]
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
    _check_places(document)
    if (renamed := with_pi_renamed(document, 1)) != document:
        document, notes = renamed, [*notes, Note(PI_RENAMED)]
    given = table("part file", document, _KEYS, ["margin", "inputs"])
    formula = _text("margin", given["margin"])
    name = _text("name", given["name"]) if "name" in given else None
    if not isinstance(entries := given["inputs"], Mapping):
        raise InputError(f"write the inputs as a table under [inputs], got {show(entries)}")
    families, correlation = build_families(given.get("family", {})), _pairs(given)
    if given.get("format") == 1:
        converted = {k: _from_format_1(x, given.get("family", {})) for k, x in entries.items()}
        if converted != entries:
            entries, notes = converted, [*notes, Note(CONVERTED)]
    units = table("units", given.get("units", {}), entries)
    units = {key: _text(f"the unit of {key}", each).strip() for key, each in units.items()}
    inputs, sampled = {}, dict[str, Sampled]()
    for key, entry in entries.items():
        try:
            if isinstance(entry, Mapping) and entry.keys() & {"file", "column", "summary"}:
                sampled[key] = read_sampled(entry, path.parent, families, units.get(key))
            inputs[key] = sampled[key].sample if key in sampled else _known(entry, families)
        except InputError as error:
            raise InputError(f"input {show(key)}: {error}") from error
    margin = Margin(formula, inputs, correlation)
    known = {f"{key}.{p}": x for key, each in sampled.items() for p, x in each.parameters.items()}
    model = {
        "family": {key: each.family for key, each in sampled.items()},
        "shape": "separate",
        "parameters": known or None,
    }
    units = {key: each.unit for key, each in sampled.items() if each.unit} | units
    files = [str(path), *(str(each.path) for each in sampled.values() if each.path)]
    return Part(name, margin, units, model, files, notes + notes_on(sampled))


def _from_format_1(entry: object, defined: Collection[str]) -> object:
    """In format 1, a known Rayleigh could have the Weibull's scale."""
    return with_sigma(entry) if isinstance(entry, str) and is_rayleigh(entry, defined) else entry


def _check_places(document: Mapping[str, Any]) -> None:
    """In TOML, a key that is added at the end of a file falls into the last table."""
    for title in ("inputs", "units"):
        own = document.get(title)
        for key, kind in (("margin", str), ("correlation", list)):
            if key not in document and isinstance(own, Mapping) and isinstance(own.get(key), kind):
                raise InputError(f"{key} stands under [{title}]; move it above the first [table]")
    for key in document:
        if key in _FLAGS:
            raise InputError(f"{key} is no key of a part file; give it to the command as --{key}")
        if key not in _KEYS and key in re.findall(r"\w+", str(document.get("margin"))):
            raise InputError(f"{key} is an input of the margin; put it under a line [inputs]")


def _text(what: str, given: object) -> str:
    if not isinstance(given, str):
        raise InputError(f"{what} must be text in quotes, got {show(given)}")
    return given


def _known(entry: object, families: Families) -> Any:
    if isinstance(entry, str):
        return read_known(entry, families, f"For measured values: {_SAMPLE}")
    if isinstance(entry, int | float):
        return finite("it", entry)
    raise InputError(
        'write a number, a distribution such as "normal(mu=20, sigma=0.1)", or a table with a '
        f"file, a column and a family, such as {_SAMPLE}; got {show(entry)}"
    )


def _pairs(given: Mapping[str, Any]) -> dict[tuple[str, str], float]:
    rows, found = given.get("correlation", []), {}
    if not isinstance(rows, list) or not all(isinstance(r, list) and len(r) == 3 for r in rows):
        raise InputError(f'write correlation as [["S", "d", 0.2]], got {show(rows)}')
    for *names, value in rows:
        first, second = (choice("input in correlation", each, given["inputs"]) for each in names)
        if (first, second) in found:
            raise InputError(f"correlation gives {show(first)} and {show(second)} twice")
        found[first, second] = value
    return found
