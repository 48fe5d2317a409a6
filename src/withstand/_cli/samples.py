"""Samples that are more or less than one column: a summary, and failure modes in series."""

from typing import Any

from .._checks import number_or_word, show
from .._data.sample import Sample
from .._errors import InputError
from .._readers.building import Modes
from .._systems.coherent import Coherent
from .arguments import read_settings


def read_summary(flag: str, text: str) -> Sample:
    given = read_settings(flag, [text], number_or_word, "figure")
    if set(given) != {"n", "mean", "sd"} or any(isinstance(each, str) for each in given.values()):
        raise InputError(f"write a summary as in --{flag} n=30,mean=500,sd=20, not {show(text)}")
    return Sample.summary(**given | ({"n": int(given["n"])} if given["n"] % 1 == 0 else {}))


def in_series(modes: Modes) -> dict[str, Any]:
    """The keyword arguments of `estimate`. A part is as strong as its weakest mode."""
    return {"strength": [*modes.values()], "system": Coherent.series(len(modes), window="system")}
