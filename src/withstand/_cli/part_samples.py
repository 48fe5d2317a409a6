"""An input of a part file that is a sample. Its keys are the keywords of `read_sample`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from .._checks import choice, finite, show, table
from .._data.sample import Sample
from .._errors import InputError
from .._families.names import Families
from .._readers.hints import Hints, Note, as_word
from .._readers.reading import read_sample
from .._readers.units import unit_key
from .model import read_family

_FIGURES = "n", "mean", "sd"
_OPTIONS = [each.name for each in fields(Hints)]


@dataclass(frozen=True)
class Sampled:
    """A summary has no `path`."""

    sample: Sample
    family: Any
    parameters: dict[str, float]
    path: Path | None = None
    unit: str | None = None


def read_sampled(
    entry: Mapping[str, Any], folder: Path, families: Families, unit: str | None
) -> Sampled:
    if "summary" in entry:
        given = table("summarised input", entry, ["summary", "family", "parameters"])
        sample = Sample.summary(**table("summary", given["summary"], _FIGURES, _FIGURES))
        return Sampled(sample, _family(given, families), _known(given))
    keys = ["file", "column", "family", "parameters", "summary", "of_mode", *_OPTIONS]
    given = table("sampled input", entry, keys, ["file", "column"])
    family, known = _family(given, families), _known(given)
    path, column = folder / as_word("file", given["file"]), as_word("column", given["column"])
    sample = read_sample(path, column, **{key: given[key] for key in _OPTIONS if key in given})
    if isinstance(sample, dict):
        if "of_mode" not in given:
            raise InputError(
                f"the column has the failure modes {show([*sample])}. Give each an input of its "
                'own, with of_mode = "NAME", and join them in the margin with min(...)'
            )
        sample = sample[choice("failure mode", as_word("of_mode", given["of_mode"]), sample)]
    elif "of_mode" in given:
        raise InputError("of_mode goes with mode, the column that says how each unit failed")
    found = sample._reading.own.unit
    if unit and found and unit_key(unit) != unit_key(found):
        raise InputError(
            f"its column is in {show(found)}, but [units] says {show(unit)}. Nothing is "
            f"converted: put any factor in the margin, and write {show(found)} under [units]"
        )
    return Sampled(sample, family, known, path, found)


def notes_on(sampled: Mapping[str, Sampled]) -> list[Note]:
    """The reader speaks as if of the only sample, so each note starts with its input's name."""
    return [
        replace(note, text=f"{name}: {note.text}")
        for name, each in sampled.items()
        if each.path
        for note in each.sample._reading.notes
        if note.kind != "doubt"
    ]


def _family(entry: Mapping[str, Any], families: Families) -> Any:
    if (given := entry.get("family")) is None:
        return None
    names = given if isinstance(given, list) and given else [given]
    return read_family(families, ",".join(as_word("family", each) for each in names))


def _known(given: Mapping[str, Any]) -> dict[str, float]:
    if not isinstance(own := given.get("parameters", {}), Mapping):
        raise InputError(f"write parameters as {{ shape = 12 }}, got {show(own)}")
    return {key: finite(f"the parameter {show(key)}", each) for key, each in own.items()}
