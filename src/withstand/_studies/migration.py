"""A study of format 1 to 3 as one of format 4, in which a Rayleigh has a sigma and no scale.

The document has not been checked yet. Whatever is malformed is passed on, to be refused later.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._families.stored import as_weibull, is_rayleigh, with_pi_renamed, with_sigma
from .._systems.layout import ROLES

Document = dict[str, Any]
ALL = "all"  # in place of a role: every role
# TOML reads a key such as inputs.F.scale as tables within tables.
_DEEPEST = 3


def migrated(study: Document) -> Document:
    """Equal to the study, if it states no older format or has nothing to convert."""
    if type(study.get("format")) is not int or not 1 <= study["format"] <= 3:
        return study
    converted = _converted(study)
    return study if converted == study else converted | {"format": 4}


def _converted(study: Document) -> Document:
    study = with_pi_renamed(study, 3)
    family = study.get("family")
    by_role = family if isinstance(family, Mapping) else {ALL: family}
    defined = [name for name, each in by_role.items() if isinstance(each, Mapping)]
    fitted = {role: each for role, each in by_role.items() if role not in defined}

    def changed(entry: object, change: Callable[[object], object], depth: int = _DEEPEST) -> object:
        if depth and isinstance(entry, list):
            return [changed(each, change, depth - 1) for each in entry]
        if depth and isinstance(entry, Mapping) and not isinstance(entry.get("family"), str):
            return {key: changed(each, change, depth - 1) for key, each in entry.items()}
        return change(entry) if is_rayleigh(entry, defined) else entry

    def has_a_rayleigh(entry: object) -> bool:
        return any(is_rayleigh(each, defined) for each in as_list(entry))

    scenarios = as_list(study.get("scenario"))
    true_roles = {role for each in scenarios for role, x in _truths(each) if has_a_rayleigh(x)}
    roles = true_roles | {role for role, each in fitted.items() if has_a_rayleigh(each)}
    priors = [each.get("prior") for each in as_list(study.get("methods")) if isinstance(each, dict)]
    # A grid, a setting or a prior may tie the scale to another family's, so no sigma can stand in.
    keeps_scale = _names_a_scale(study.get("grid"), true_roles) or any(
        _names_a_scale(each, roles) for each in (study.get("parameters"), *priors)
    )

    def member(entry: object) -> object:
        return changed(entry, as_weibull if keeps_scale else with_sigma)

    def families(given: object) -> object:
        if isinstance(given, Mapping):
            return {**given, **{role: member(each) for role, each in fitted.items()}}
        return member(given)

    def inputs(given: object) -> object:
        return _with(given, dict.fromkeys(given, member)) if isinstance(given, Mapping) else given

    of_a_scenario = dict.fromkeys(ROLES, member) | {"inputs": inputs}
    of_a_method = {"prior": lambda prior: changed(prior, with_sigma)}
    changes = {
        "family": families,
        "scenario": lambda given: _with(given, of_a_scenario),
        "methods": lambda given: _with(given, of_a_method),
    }
    return dict(_with(study, changes))


def _with(given: object, changes: Mapping[str, Callable[[object], object]]) -> Any:
    """A table, or each table of a list, with the values of these keys changed."""
    if isinstance(given, list):
        return [_with(each, changes) if isinstance(each, Mapping) else each for each in given]
    if not isinstance(given, Mapping):
        return given
    return {key: changes[key](each) if key in changes else each for key, each in given.items()}


def as_list(given: object) -> list[object]:
    """A file may give one item in place of a list of them."""
    return given if isinstance(given, list) else [given]


def _truths(scenario: object) -> Iterator[tuple[str, object]]:
    if isinstance(scenario, Mapping):
        yield from ((role, scenario.get(role)) for role in ROLES)
        if isinstance(inputs := scenario.get("inputs"), Mapping):
            yield from inputs.items()


def _names_a_scale(table: object, roles: set[str]) -> bool:
    """Of one of these roles. A sigma counts too, since it once passed over the Rayleigh."""
    for key in _dotted_keys(table) if roles else ():
        owner, name = [ALL, *key.split(".")][-2:]
        if name in ("scale", "sigma") and (owner in roles or ALL in (owner, *roles)):
            return True
    return False


def _dotted_keys(table: object, depth: int = _DEEPEST) -> Iterator[str]:
    for key, value in table.items() if depth and isinstance(table, Mapping) else ():
        yield key
        yield from (f"{key}.{inner}" for inner in _dotted_keys(value, depth - 1))
