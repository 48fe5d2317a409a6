"""Families as older files wrote them: with the Weibull's scale for a Rayleigh, or a parameter pi.

The documents have not been checked yet. Whatever is malformed is passed on, to be refused later.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from .._checks import positive
from .._errors import InputError
from .defined import sound_trials
from .names import family_name, parameters_in
from .powers import Rayleigh, WeibullOfShape2

CONVERTED = (
    "This file states an older format, in which a Rayleigh's scale is the Weibull's, and it was "
    "read so. SciPy's scale is sigma here, and that is the Weibull's scale / sqrt(2). Write sigma "
    "or rate, and state the newest format."
)
PI_RENAMED = (
    "A family in this file has a parameter called pi, which now always means the constant. The "
    "parameter was read as pi_. Give it another name in the file."
)
# TOML nests dotted keys without limit. No parameter lies deeper than this.
_DEEPEST = 8


def is_rayleigh(entry: object, defined: Collection[str]) -> bool:
    """Of a family's name, or a member's text or table. A file's own `defined` names come first."""
    name = Rayleigh._family
    return name not in defined and _family_in(entry, [*defined, name]) == name


def _family_in(entry: object, names: Collection[str]) -> str | None:
    text = entry.get("family") if isinstance(entry, Mapping) else entry
    return family_name(text.partition("(")[0], names) if isinstance(text, str) else None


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
        given = {key: value for key, value in entry.items() if key != "family"}
    else:
        rest = str(entry).strip().partition("(")[2]
        given = parameters_in(rest[:-1]) if rest.endswith(")") else {}
    lowered = {key.lower(): value for key, value in given.items()}
    return lowered if len(lowered) == len(given) else {}


def with_pi_renamed(document: dict[str, Any], last_format: int) -> dict[str, Any]:
    """A study, part or families file with pi_ for each parameter pi, unless its format is later."""
    tables = document.get("family")
    if not isinstance(tables, Mapping) or document.get("format", 1) not in range(last_format + 1):
        return document
    names = [name for name in tables if _has_parameter_pi(name, document)]
    if not names:
        return document
    if re.search(r"\bpi_\b", str([tables[name] for name in names])):
        raise InputError("a family has parameters called pi and pi_; give pi another name")
    renamed: dict[str, Any] = _renamed_uses(document, names, ())
    renamed["family"] |= {name: _renamed_table(tables[name]) for name in names}
    return renamed


def _has_parameter_pi(name: str, document: Mapping[str, Any]) -> bool:
    """It was a parameter if it was given a value or a setting, or made a sounder distribution."""
    tables = document["family"]
    table = tables[name]
    if not isinstance(table, Mapping) or _renamed_table(table) == table:
        return False
    uses = [entry for _, entry in _entries(document) if _family_in(entry, tables) == name]
    roles = [role for role, entry in tables.items() if _family_in(entry, tables) == name]
    settings = [path for path, _ in _entries(document.get("parameters")) if path[-1:] == ("pi",)]
    if any(role == "all" or path[:-1] in ((), (role,)) for role in roles for path in settings):
        return True
    if any(_renamed_uses(entry, [name], ()) != entry for entry in uses):
        return True
    if any(isinstance(entry, str) and "(" in entry for entry in uses):
        return False
    return sound_trials(_renamed_table(table)) > sound_trials(table)


def _entries(entry: object, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], object]]:
    """The entry and all that is nested in it, each with the keys that lead to it."""
    yield path, entry
    if isinstance(entry, list):
        for item in entry:
            yield from _entries(item, path)
    elif isinstance(entry, Mapping) and len(path) < _DEEPEST:
        for key, item in entry.items():
            yield from _entries(item, (*path, *key.split(".")))


def _renamed_table(table: Mapping[str, object]) -> dict[str, object]:
    def renamed(entry: object) -> object:
        return re.sub(r"\bpi\b", "pi_", entry) if isinstance(entry, str) else entry

    def renamed_setting(setting: object) -> object:
        if isinstance(setting, Mapping):
            return {renamed(name): bounds for name, bounds in setting.items()}
        return list(map(renamed, setting)) if isinstance(setting, list) else renamed(setting)

    return {key: renamed_setting(setting) for key, setting in table.items()}


def _renamed_uses(entry: object, names: Collection[str], path: tuple[str, ...]) -> Any:
    """With pi_ in these families' members, and in the keys of grids, settings and priors."""
    is_member = _family_in(entry, names) in names
    if isinstance(entry, list):
        return [_renamed_uses(item, names, path) for item in entry]
    if not isinstance(entry, Mapping) or len(path) >= _DEEPEST:
        is_text = is_member and isinstance(entry, str)
        return re.sub(r"(?i)\bpi(?=\s*=)", "pi_", str(entry)) if is_text else entry
    renamed = {}
    for key, item in entry.items():
        *owners, name = inner = (*path, *key.split("."))
        # An input of a margin may still be called pi.
        is_setting = {"grid", "parameters", "prior"} & set(owners) and owners[-1] != "inputs"
        is_pi = (is_member or is_setting) and name == "pi"
        renamed[key + "_" if is_pi else key] = _renamed_uses(item, names, inner)
    return renamed
