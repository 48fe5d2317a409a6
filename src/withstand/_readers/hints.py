"""What the user says of the files, and what the reader says back."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, Literal

from .._checks import choice, number_or_word, only_value, show
from .._errors import InputError
from .._files.files import PathLike
from .._options import option
from .names import plain

Kind = Literal["taken", "unused", "note", "warning", "doubt", "source"]
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
HIDDEN_ROWS = "use", "skip"
FLAGS = "censored", "failed"
# The flags that give each sample a column besides its values.
COLUMN_FLAGS = *FLAGS, "count", "removals", "ranks", "batch", "mode", "truncated_below"


@dataclass(frozen=True)
class SampleLocation:
    """Where a sample is: its file, and the header or the label that it has there."""

    path: PathLike
    name: str
    role: str = ""
    # If it has been read already, as a pipe cannot be read again.
    content: bytes | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Hints:
    """The options of `read_sample`. An entry of a list may start with `NAME=` or `ROLE=`."""

    group: str | None = None
    value: str | None = None
    censored: Sequence[str] = ()
    failed: Sequence[str] = ()
    count: Sequence[str] = ()
    ignore: Sequence[str] = ()
    sheet: Sequence[str] = ()
    skip_rows: Sequence[str] = ()
    keep_rows: Sequence[str] = ()
    hidden: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    low: Sequence[str] = ()
    high: Sequence[str] = ()
    removals: Sequence[str] = ()
    ranks: Sequence[str] = ()
    batch: Sequence[str] = ()
    mode: Sequence[str] = ()
    truncated_below: Sequence[str] = ()
    resolution: Sequence[str] = ()
    records: Sequence[str] = ()
    set_size: Sequence[str] = ()
    where: Sequence[str] = ()  # COLUMN=VALUE, for all samples
    trials: bool = False

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Hints":
        """From keywords, flags or a part file's keys. None stands for one that was not given."""
        found: dict[str, Any] = {}
        for each in fields(cls):
            if (given := options.get(key := each.name)) is None:
                continue
            if key == "where" and isinstance(given, Mapping):
                given = [f"{name}={x}" for name, own in given.items() for x in _several(own)]
            if each.default == ():
                found[key] = [as_word(key, word) for word in _several(given)]
            elif each.default is None:
                found[key] = as_word(key, given)
            elif isinstance(given, bool):
                found[key] = given
            else:
                raise InputError(f"{key} must be true or false, got {show(given)}")
        if "hidden" in found:
            choice("choice for hidden rows", found["hidden"], HIDDEN_ROWS)
        if "decimal" in found:
            found["decimal"] = DECIMAL_MARKS[choice("decimal", found["decimal"], DECIMAL_MARKS)]
        return cls(**found)

    def columns(self, key: str) -> list[str]:
        """Those that this option names. A sample may also be truncated below a number."""
        texts = getattr(self, key)
        return [text for text in texts if key != "truncated_below" or not is_a_level(text)]

    def other_columns(self) -> list[str]:
        """Those that are said to hold neither values nor their ends."""
        return [text for flag in ("ignore", *COLUMN_FLAGS) for text in self.columns(flag)]


def _several(given: object) -> Iterable[object]:
    return (
        given if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]
    )


def as_word(key: str, given: object) -> str:
    if isinstance(given, bool) or not isinstance(given, str | Real) or given == "":
        raise InputError(f"{key} must be a name or a number, got {show(given)}")
    return str(given)


def is_a_level(text: str) -> bool:
    return isinstance(number_or_word(text.rpartition("=")[2]), float)


@dataclass(frozen=True)
class Request:
    """The samples that are wanted of one sheet. A hint may name any sample of `everyone`."""

    sources: Sequence[SampleLocation]
    hints: Hints
    everyone: Sequence[SampleLocation]

    @property
    def names(self) -> list[str]:
        return [source.name for source in self.sources]

    def rows(self, source: SampleLocation, texts: Sequence[str]) -> list[range]:
        spans = []
        for text in meant_for(source, texts, self.everyone):
            for part in text.split(","):
                found = re.fullmatch(r"\s*(\d{1,9})(?:-(\d{1,9}))?\s*", part)
                if not found or not (span := range(int(found[1]), int(found[2] or found[1]) + 1)):
                    raise InputError(f"give rows as in 3,14-17 or NAME=14, not {show(text)}")
                spans.append(span)
        return spans


@dataclass(frozen=True)
class Note:
    """The terminal shows a `note` and a `warning`. The report and the JSON have the others too.

    A `note` says that the reader dropped or guessed something unasked. What is `taken` as flags or
    counts, and what is `unused`, is routine. A `source` says where a sample is. A `doubt`
    withholds a verdict until an option answers it, and its text is a `Caution`.
    """

    text: str
    kind: Kind = "note"
    unit: str | None = None  # that of a `source`, if its column has one


def addressed(
    text: str, sources: Sequence[SampleLocation]
) -> tuple[list[SampleLocation] | None, str]:
    """The samples that `NAME=REST` is for, or None if it names none, and the rest."""
    for mark in re.finditer("=", text):
        owner = plain(text[: mark.start()])
        named = [each for each in sources if plain(each.name) == owner]
        if owners := named or [each for each in sources if each.role and each.role == owner]:
            return owners, text[mark.end() :]
    return None, text


def meant_for(
    source: SampleLocation, texts: Sequence[str], sources: Sequence[SampleLocation]
) -> Iterator[str]:
    for text in texts:
        owners, rest = addressed(text, sources)
        if owners is None or source in owners:
            yield rest


def one_for(
    source: SampleLocation, key: str, texts: Sequence[str], sources: Sequence[SampleLocation]
) -> str | None:
    """What is said for this sample by name, or else for all."""
    named = [text for text in texts if source in (addressed(text, sources)[0] or ())]
    own = meant_for(source, named or texts, sources)
    return only_value(f"{option(key)} for {show(source.name)}", own)
