"""A study as plain data: what a study file holds, and what a saved result repeats."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from .._checks import listed, show, table
from .._errors import InputError
from .._families.base import Distribution
from .._families.names import (
    FAMILIES,
    build_distribution,
    describe_distribution,
    family_name,
    parse_distribution,
)
from .._files.documents import check_format, read_toml
from .._files.files import PathLike
from .._methods.methods import Estimator, Method, Shrinkage, name_of
from .._systems.layout import ROLES
from .._systems.names import build_system, describe_system
from .study import Scenario, Study

STUDY_FORMAT = 1
_SETTINGS = [each.name for each in fields(Study) if each.name != "scenarios"]
# Marks what only Python code can define. Such a study's results load, but it cannot be rebuilt.
_PYTHON = "python"


def load_study(path: PathLike) -> Study:
    """Read a study file (TOML). `withstand new` writes a commented one to start from."""
    return read_study(path)[0]


def read_study(path: PathLike) -> tuple[Study, list[str]]:
    """The study, and notes on how its file was read."""
    document, notes = read_toml(path)
    try:
        return build_study(document), notes
    except InputError as error:
        raise InputError(f"{Path(path).name}: {error}") from error


def build_study(document: object) -> Study:
    settings = table("study", document, ["format", "scenario", *_SETTINGS], ["scenario"])
    check_format("study", settings.pop("format", STUDY_FORMAT), STUDY_FORMAT)
    given = settings.pop("scenario")
    entries = [given] if isinstance(given, Mapping) else listed("scenario", given)
    scenarios = [_build_scenario(entry, number) for number, entry in enumerate(entries, 1)]
    if isinstance(settings.get("methods"), list):
        settings["methods"] = [_build_method(each) for each in settings["methods"]]
    if isinstance(settings.get("grid"), Mapping):
        settings["grid"] = _flat_grid(settings["grid"])
    return Study(scenarios=scenarios, **settings)


def describe_study(study: Study) -> dict[str, Any]:
    settings = {name: getattr(study, name) for name in _SETTINGS}
    settings["methods"] = [_describe_method(method) for method in study.methods]
    scenarios = [_describe_scenario(scenario) for scenario in study.scenarios]
    described: dict[str, Any] = _plain({"format": STUDY_FORMAT, **settings, "scenario": scenarios})
    return described


def _plain(value: Any) -> Any:
    """As JSON would give it back, less the keys that are not set."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items() if each is not None}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def _flat_grid(grid: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads an unquoted stress.rate as a table inside a table."""
    flat: dict[str, Any] = {}
    for key, value in grid.items():
        entries = {key: value}
        if isinstance(value, Mapping) and key.count(".") < 2:
            entries = _flat_grid({f"{key}.{name}": each for name, each in value.items()})
        if twice := set(flat) & set(entries):
            raise InputError(f"grid gives {show(twice.pop())} twice")
        flat |= entries
    return flat


def _build_scenario(entry: object, number: int) -> Scenario:
    try:
        known = [each.name for each in fields(Scenario)]
        settings = table("scenario", entry, known, ["strength", "stress"])
        for role in set(ROLES) & set(settings):
            given = settings[role]
            several = isinstance(given, list)
            settings[role] = (
                [*map(_build_distribution, given)] if several else _build_distribution(given)
            )
        if "system" in settings:
            settings["system"] = build_system(settings["system"])
        return Scenario(**settings)
    except InputError as error:
        raise InputError(f"scenario {number}: {error}") from error


def _describe_scenario(scenario: Scenario) -> dict[str, Any]:
    described: dict[str, Any] = {"name": scenario.name, "sizes": scenario.sizes}
    for role in ROLES:
        given = getattr(scenario, role)
        if isinstance(given, tuple):
            described[role] = [_describe_distribution(each) for each in given]
        elif given is not None:
            described[role] = _describe_distribution(given)
    return described | {"system": scenario.system and describe_system(scenario.system)}


def _build_distribution(given: object) -> Distribution:
    if isinstance(given, str):
        return parse_distribution(given)
    _refuse_python(given)
    if isinstance(given, Mapping) and isinstance(given.get("family"), str):
        parameters = dict(given)
        return build_distribution(family_name(parameters.pop("family")), parameters)
    raise InputError(f'write a distribution as "weibull(shape=2, rate=0.5)", got {show(given)}')


def _describe_distribution(distribution: Distribution) -> Any:
    text = describe_distribution(distribution)
    return text if FAMILIES.get(distribution._family) is type(distribution) else {_PYTHON: text}


def _build_method(given: object) -> object:
    _refuse_python(given)
    if not isinstance(given, Mapping):
        return given
    return Shrinkage(**table("shrinkage method", given, [each.name for each in fields(Shrinkage)]))


def _describe_method(method: Method) -> Any:
    if isinstance(method, Estimator):
        return {_PYTHON: name_of(method)}
    return asdict(method) if isinstance(method, Shrinkage) else method


def _refuse_python(given: object) -> None:
    if isinstance(given, Mapping) and _PYTHON in given:
        raise InputError(
            f"{show(given[_PYTHON])} was defined in Python, and a file holds no code; "
            "run the study from its script"
        )
