"""The Rayleigh as older file formats wrote it, where its scale was the Weibull's."""

import math
from collections.abc import Collection, Mapping

from .._checks import positive
from .._errors import InputError
from .names import family_name, parameters_in
from .powers import Rayleigh, WeibullOfShape2

CONVERTED = (
    "This file states an older format, in which a Rayleigh's scale is the Weibull's, and it was "
    "read so. SciPy's scale is sigma here, and that is the Weibull's scale / sqrt(2). Write sigma "
    "or rate, and state the newest format."
)


def is_rayleigh(entry: object, defined: Collection[str]) -> bool:
    """Of a family's name, or a member's text or table. A file's own `defined` names come first."""
    text = entry.get("family") if isinstance(entry, Mapping) else entry
    if not isinstance(text, str) or Rayleigh._family in defined:
        return False
    return family_name(text.partition("(")[0], [*defined, Rayleigh._family]) == Rayleigh._family


def with_sigma(entry: object) -> object:
    """A Rayleigh by its sigma, if it was by its scale. One that is wrong is left to be refused."""
    try:
        parameters = _parameters(entry)
        if [*parameters] != ["scale"]:
            return entry
        sigma = positive("scale", parameters["scale"]) / math.sqrt(2)
    except InputError:
        return entry
    return f"{Rayleigh._family}(sigma={sigma!r})"


def as_weibull(entry: object) -> object:
    """A Rayleigh as the same family under the name that has kept its scale."""
    name = WeibullOfShape2._family
    if isinstance(entry, Mapping):
        return entry if "sigma" in entry else {**entry, "family": name}
    _, bracket, rest = str(entry).partition("(")
    return entry if "sigma" in rest.lower() else name + bracket + rest


def _parameters(entry: object) -> dict[str, object]:
    if isinstance(entry, Mapping):
        given = {key: each for key, each in entry.items() if key != "family"}
    else:
        rest = str(entry).strip().partition("(")[2]
        given = parameters_in(rest[:-1]) if rest.endswith(")") else {}
    lowered = {key.lower(): each for key, each in given.items()}
    return lowered if len(lowered) == len(given) else {}
