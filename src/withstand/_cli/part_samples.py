"""An input of a part file that is a sample. Its keys are the keywords of `read_sample`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import msgspec

from .._checks import choice, show, table
from .._data.sample import Sample
from .._errors import InputError
from .._families.names import Families
from .._files.documents import checked
from .._readers.hints import Hints, Note
from .._readers.reading import read_sample
from .._readers.units import unit_key
from .model import read_family

_FIGURES = "n", "mean", "sd"
_OPTIONS = [each.name for each in fields(Hints)]


class _Entry(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    family: str | list[str] | None = None
    parameters: dict[str, float] = msgspec.field(default_factory=dict)

    def family_among(self, families: Families) -> Any:
        names = ",".join(self.family) if isinstance(self.family, list) else self.family
        return None if names is None else read_family(families, names)


class _InAFile(_Entry):
    file: str
    column: str | int | float
    of_mode: str | int | float | None = None


class _Summarised(_Entry):
    summary: dict[str, Any]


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
        summarised = checked(entry, _Summarised)
        sample = Sample.summary(**table("summary", summarised.summary, _FIGURES, _FIGURES))
        return Sampled(sample, summarised.family_among(families), summarised.parameters)
    options = {key: each for key, each in entry.items() if key in _OPTIONS}
    given = checked({key: each for key, each in entry.items() if key not in _OPTIONS}, _InAFile)
    family, path = given.family_among(families), folder / given.file
    sample = read_sample(path, str(given.column), **options)
    if isinstance(sample, dict):
        if given.of_mode is None:
            raise InputError(
                f"the column has the failure modes {show([*sample])}. Give each an input of its "
                'own, with of_mode = "NAME", and join them in the margin with min(...)'
            )
        sample = sample[choice("failure mode", str(given.of_mode), sample)]
    elif given.of_mode is not None:
        raise InputError("of_mode goes with mode, the column that says how each unit failed")
    found = sample._reading.slim.unit
    if unit and found and unit_key(unit) != unit_key(found):
        raise InputError(
            f"its column is in {show(found)}, but [units] says {show(unit)}. Nothing is "
            f"converted: put any factor in the margin, and write {show(found)} under [units]"
        )
    return Sampled(sample, family, given.parameters, path, found)


def notes_on(sampled: Mapping[str, Sampled]) -> list[Note]:
    """The reader speaks as if of the only sample, so each note starts with its input's name."""
    return [
        replace(note, text=f"{name}: {note.text}")
        for name, each in sampled.items()
        if each.path
        for note in each.sample._reading.notes
        if note.kind != "doubt"
    ]
