"""A study as plain data: what a study file holds, and what a saved result repeats."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, asdict, fields
from numbers import Real
from pathlib import Path
from typing import Any

from .._checks import choice, listed, show, table
from .._data.designs import Design
from .._data.names import DESIGNS
from .._data.sample import Sample
from .._errors import InputError
from .._estimators.bayes import Bayes
from .._estimators.of_a_rate import Shrinkage
from .._estimators.own import Estimator
from .._families.base import Distribution
from .._families.defined import Definition
from .._families.names import (
    FAMILIES,
    Families,
    build_distribution,
    build_families,
    definition_of,
    describe_distribution,
    family_name,
    is_ours,
    parse_distribution,
)
from .._families.stored import CONVERTED, PI_RENAMED, with_pi_renamed
from .._files.documents import check_format, read_toml
from .._files.files import PathLike
from .._intervals.own import IntervalMethod
from .._margins.margin import Margin
from .._model.specification import read_family
from .._probability.scipy_laws import SciPyLaw
from .._systems.calls import parse_call
from .._systems.layout import ROLES
from .._systems.names import build_system, describe_system, parse_copula
from .migration import ALL, as_list, migrated
from .study import Scenario, Study

STUDY_FORMAT = 4
_SETTINGS = [each.name for each in fields(Study) if each.name not in ("scenarios", "family")]
# Marks what only Python code can define. Such a study's results load, but it cannot be rebuilt.
_PYTHON = "python"
_OF_A_MARGIN = "margin", "inputs", "correlation"
_OF_A_STUDY = "format", "family", "scenario", *_SETTINGS
_OF_A_SCENARIO = tuple(dict.fromkeys([*(each.name for each in fields(Scenario)), *_OF_A_MARGIN]))


def load_study(path: PathLike) -> Study:
    """Read a study file (TOML). `withstand new` writes a commented one to start from."""
    study, notes = read_study(path)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return study


def read_study(path: PathLike) -> tuple[Study, list[str]]:
    """The study, and notes on how its file was read."""
    document, notes = read_toml(path)
    if (renamed := with_pi_renamed(document, 3)) != document:
        notes.append(PI_RENAMED)
    if (converted := migrated(renamed)) != renamed:
        notes.append(CONVERTED)
    try:
        return build_study(converted), notes
    except InputError as error:
        raise InputError(f"{Path(path).name}: {error}") from error


def build_study(document: Mapping[str, Any]) -> Study:
    # First, since a later format may have keys that this one lacks.
    check_format("study", document.get("format", STUDY_FORMAT), STUDY_FORMAT)
    _check_places(document)
    settings = table("study", document, _OF_A_STUDY, ["scenario"])
    settings.pop("format", None)
    given = settings.pop("scenario")
    entries = [given] if isinstance(given, Mapping) else listed("scenario", given)
    inputs = [each.get("inputs") for each in entries if isinstance(each, Mapping)]
    roles = [name for each in inputs if isinstance(each, Mapping) for name in each] or ROLES
    families, fitted = _build_families(settings.pop("family", {}), roles)
    scenarios = [_build_scenario(entry, n, families) for n, entry in enumerate(entries, 1)]
    if isinstance(settings.get("methods"), list):
        settings["methods"] = [_build_method(each, families) for each in settings["methods"]]
    for each in as_list(settings.get("interval")):
        _refuse_python(each)
    if "sizes" in settings:
        settings["sizes"] = _build_sizes(settings["sizes"])
    if isinstance(settings.get("grid"), Mapping):
        settings["grid"] = _flat_grid(settings["grid"])
    return Study(scenarios=scenarios, family=fitted, **settings)


def _check_places(document: Mapping[str, Any]) -> None:
    """In TOML a key belongs to the heading above it, so one that is added last falls under it."""
    if above := [key for key in document if key in _OF_A_SCENARIO and key not in _OF_A_STUDY]:
        raise InputError(f"{above[0]} is a key of a scenario; put it under a line [[scenario]]")
    for entry in as_list(document.get("scenario")):
        for key in entry if isinstance(entry, Mapping) else ():
            if key in _OF_A_STUDY and key not in _OF_A_SCENARIO:
                raise InputError(
                    f"{key} is a key of the whole study; move it above the first [[scenario]]"
                )


def describe_study(study: Study) -> dict[str, Any]:
    settings = {name: getattr(study, name) for name in _SETTINGS}
    settings["scenario"] = [_describe_scenario(scenario) for scenario in study.scenarios]
    return dict(_plain({"format": STUDY_FORMAT, "family": _describe_families(study), **settings}))


def _build_families(given: object, roles: Iterable[str]) -> tuple[Families, Any]:
    """The families that the file can name, and the `family` to fit. A table defines one."""
    entries = given if isinstance(given, Mapping) else {ALL: given}
    named = {
        key: each
        for key, each in entries.items()
        if key in (ALL, *roles) and (not isinstance(each, Mapping) or _PYTHON in each)
    }
    families = build_families({key: each for key, each in entries.items() if key not in named})

    def build(family: object) -> Any:
        _refuse_python(family)
        if isinstance(family, list):
            return list(map(build, family))
        if not isinstance(family, str):
            raise InputError(f'write the family to fit as in family = "normal", got {show(family)}')
        if "(" in family:
            return parse_distribution(family, families)
        name = family_name(family, families)
        is_built_in = name in FAMILIES and families[name] is FAMILIES[name]
        return family if is_built_in else families.get(name, family)

    if ALL in named and len(named) > 1:
        raise InputError("family names one for all and one for a role; name each role, or only all")
    fitted = {key: build(each) for key, each in named.items()}
    return families, fitted.get(ALL, fitted or None)


def _describe_families(study: Study) -> Any:
    members: list[Any] = []

    def describe(family: Any) -> Any:
        if family is None or isinstance(family, str):
            return family
        if isinstance(family, tuple):
            return list(map(describe, family))
        members.append(member := read_family(family)[0])
        return member._family if family is not member and _is_storable(member) else _plain(member)

    given = study.family if isinstance(study.family, Mapping) else {ALL: study.family}
    named = {key: describe(each) for key, each in given.items() if each is not None}
    defined = {name: each.to_dict() for name, each in _definitions(study, members).items()}
    if clash := set(named) & set(defined):
        raise InputError(f"a family that is named {show(clash.pop())} must be renamed")
    if isinstance(named.get(ALL), str) and not defined:
        return named[ALL]
    return named | defined or None


def _definitions(study: Study, fitted: list[Distribution]) -> dict[str, Definition]:
    """The study's formula families, which its description holds whole."""
    truths = [each for scenario in study.scenarios for each in scenario._truths]
    priors = [x for each in study.methods if isinstance(each, Bayes) for x in each.prior.values()]
    definitions: dict[str, Definition | None] = {}
    for member in filter(_is_storable, [*truths, *fitted, *priors]):
        definition = definition_of(member)
        if definitions.setdefault(member._family, definition) != definition:
            raise InputError(f"two different families are named {member._family!r}; rename one")
    return {name: each for name, each in definitions.items() if each}


def _is_storable(given: object) -> bool:
    """Whether it is a distribution that a file can rebuild: a built-in one, or a formula."""
    return isinstance(given, Distribution) and bool(is_ours(given) or definition_of(given))


def _plain(value: object) -> Any:
    """Any part of a study as JSON data, without the keys that are not set."""
    match value:
        case Distribution():
            text = describe_distribution(value)
            return text if _is_storable(value) else {_PYTHON: text}
        case Estimator() | IntervalMethod():
            return {_PYTHON: value._name}
        case Sample():
            return {_PYTHON: repr(value)}
        case Bayes():
            settings = {each.name: getattr(value, each.name) for each in fields(value)}
            return _plain({"type": "bayes", **settings})
        case Shrinkage():
            return _plain(asdict(value))
        case Design():
            return _plain({"type": value._name, **value._settings()})
        case Mapping():
            return {key: _plain(each) for key, each in value.items() if each is not None}
        case list() | tuple():
            return [_plain(each) for each in value]
    return {_PYTHON: repr(SciPyLaw(value))} if hasattr(value, "cdf") else value


def _from_table(kind: type[Any], what: str, settings: object) -> object:
    """A dataclass, from a table of its fields."""
    known = fields(kind)
    needed = [each.name for each in known if each.default is each.default_factory is MISSING]
    return kind(**table(what, settings, [each.name for each in known], needed))


def _build_sizes(given: object) -> object:
    """A design is text such as "records(n=8)", or a table with a `type`."""
    _refuse_python(given)
    if isinstance(given, list):
        return [_build_sizes(each) for each in given]
    if isinstance(given, str):
        examples = "life_test(n=30, failures=20), records(n=8) or ranked_set(size=4, cycles=5)"
        name, settings = parse_call(given, "size or design", examples, lambda _: ["n"])
        given = {"type": name, **settings}
    if not isinstance(given, Mapping):
        return given
    if "type" not in given:
        return {role: _build_sizes(each) for role, each in given.items()}
    settings = dict(given)
    name = settings.pop("type")
    # Python's LifeTest and RankedSet come here in small letters.
    name = next((each for each in DESIGNS if name in (each, each.replace("_", ""))), name)
    return _from_table(DESIGNS[choice("design", name, DESIGNS)], name, settings)


def _flat_grid(grid: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads an unquoted stress.rate as a table inside a table."""
    flat: dict[str, Any] = {}
    for key, value in grid.items():
        entries = {key: value}
        is_nested = isinstance(value, Mapping) and not {"family", _PYTHON} & set(value)
        if is_nested and key.count(".") < 2:
            entries = _flat_grid({f"{key}.{name}": each for name, each in value.items()})
        if twice := set(flat) & set(entries):
            raise InputError(f"grid gives {show(twice.pop())} twice")
        flat |= entries
    return flat


def _build_scenario(entry: object, number: int, families: Families) -> Scenario:
    try:
        is_a_margin = isinstance(entry, Mapping) and not entry.keys().isdisjoint(_OF_A_MARGIN)
        needed = ["margin", "inputs"] if is_a_margin else ["strength", "stress"]
        settings = table("scenario", entry, _OF_A_SCENARIO, needed)
        if is_a_margin:
            formula, inputs, pairs = (settings.pop(key, []) for key in _OF_A_MARGIN)
            settings["margin"] = _build_margin(formula, inputs, pairs, families)
        for role in set(ROLES) & set(settings):
            given = settings[role]
            built = [_build_distribution(each, families) for each in as_list(given)]
            settings[role] = built if isinstance(given, list) else built[0]
        builders = {"sizes": _build_sizes, "system": build_system, "dependence": parse_copula}
        settings |= {key: builders[key](settings[key]) for key in builders if key in settings}
        return Scenario(**settings)
    except InputError as error:
        raise InputError(f"scenario {number}: {error}") from error


def _build_margin(formula: Any, inputs: object, pairs: object, families: Families) -> Margin:
    _refuse_python(formula)
    if not isinstance(inputs, Mapping):
        raise InputError(
            f'write inputs = {{ S = "normal(mu=300, sigma=30)", d = 20 }}, got {show(inputs)}'
        )
    if not isinstance(pairs, list) or not all(
        isinstance(each, list) and [isinstance(x, str) for x in each] == [True, True, False]
        for each in pairs
    ):
        raise InputError(f'write correlation = [["S", "d", 0.2]], got {show(pairs)}')
    correlation = {(first, second): value for first, second, value in pairs}
    if len(correlation) < len(pairs):
        raise InputError(f"correlation gives a pair twice: {show(pairs)}")
    built = {name: _build_distribution(each, families) for name, each in inputs.items()}
    return Margin(formula, built, correlation)


def _describe_margin(margin: Margin) -> dict[str, Any]:
    formula = margin.formula
    name = getattr(formula, "__name__", "custom")
    return {
        "margin": formula if isinstance(formula, str) else {_PYTHON: name},
        "inputs": {key: _as_floats(each) for key, each in margin.inputs.items()},
        "correlation": [[*pair, x] for pair, x in (margin.correlation or {}).items()] or None,
    }


def _describe_scenario(scenario: Scenario) -> dict[str, Any]:
    described: dict[str, Any] = {"name": scenario.name, "sizes": scenario.sizes}
    if scenario.margin:
        return described | _describe_margin(scenario.margin)
    described |= {role: _as_floats(getattr(scenario, role)) for role in ROLES}
    described["system"] = scenario.system and describe_system(scenario.system)
    copula = scenario.dependence
    return described | {"dependence": copula and f"{copula.family}(theta={copula.theta!r})"}


def _build_distribution(given: object, families: Families) -> Any:
    if isinstance(given, int | float):
        return given
    if isinstance(given, str):
        return parse_distribution(given, families)
    _refuse_python(given)
    if isinstance(given, Mapping) and isinstance(given.get("family"), str):
        parameters = dict(given)
        return build_distribution(parameters.pop("family"), parameters, families)
    raise InputError(f'write a distribution as "weibull(shape=2, rate=0.5)", got {show(given)}')


def _as_floats(given: object) -> object:
    """A known value may be any real number, such as one of NumPy's, which JSON cannot hold."""
    if isinstance(given, tuple):
        return [_as_floats(each) for each in given]
    return float(given) if isinstance(given, Real) else given


def _build_method(given: object, families: Families) -> object:
    """A table is a Shrinkage, unless its `type` or its keys say that it is a Bayes."""
    _refuse_python(given)
    if not isinstance(given, Mapping):
        return given
    settings = dict(given)
    priors = _flat_grid(settings["prior"]) if isinstance(settings.get("prior"), Mapping) else {}
    has_prior_law = any(not isinstance(each, int | float) for each in priors.values())
    kind = settings.pop("type", "bayes" if "loss" in settings or has_prior_law else "shrinkage")
    if choice("method type", kind, ("bayes", "shrinkage")) == "shrinkage":
        return _from_table(Shrinkage, "shrinkage method", settings)
    if priors:
        settings["prior"] = {key: _build_distribution(x, families) for key, x in priors.items()}
    return _from_table(Bayes, "Bayes method", settings)


def _refuse_python(given: object) -> None:
    if isinstance(given, Mapping) and _PYTHON in given:
        raise InputError(
            f"{show(given[_PYTHON])} was defined in Python, and a file holds no code; "
            "run the study from its script"
        )
