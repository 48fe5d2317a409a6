"""Expanding a study's grid into cases."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

from .._checks import choice
from .._errors import InputError
from .._estimators.base import Method
from .._estimators.names import read_method
from .._estimators.of_a_rate import PRIOR_KINDS, Shrinkage
from .._families.base import Distribution
from .._families.by_moments import MOMENTS
from .._families.copulas import THETA
from .._margins.margin import Margin
from .._systems.cascade import Cascade
from .._systems.coherent import Coherent
from .._systems.layout import ROLES
from .study import Scenario, Study, read_censoring, scenario_name


@dataclass(frozen=True)
class Case:
    """A scenario at one point of the grid."""

    name: str
    point: dict[str, float]
    scenario: Scenario
    methods: tuple[Method, ...]
    censoring: float | Mapping[str, float]


def cases(study: Study) -> Iterator[Case]:
    for number, scenario in enumerate(study.scenarios, 1):
        name = scenario_name(scenario, number)
        known = _grid_keys(scenario, study) if study.grid else []
        for key in study.grid:
            _check_named(scenario, key)
            choice(f"grid key (for scenario {name!r})", key, known)
        for values in product(*study.grid.values()):
            point = dict(zip(study.grid, values, strict=True))
            try:
                yield _case(study, name, scenario, point)
            except InputError as error:
                raise InputError(f"at the grid point {point}: {error}") from error


def _check_named(scenario: Scenario, key: str) -> None:
    """Let each distribution that the key would change refuse it, as it can explain why."""
    group, _, name = key.rpartition(".")
    members = [x for role in ROLES if group in (role, "all") for x in scenario._members(role)]
    members += [member for label, member in scenario._inputs.items() if group == f"inputs.{label}"]
    for member in members:
        if isinstance(member, Distribution):
            member._check_named({name: None})


def _grid_keys(scenario: Scenario, study: Study) -> list[str]:
    keys = ["censoring", THETA] if scenario.dependence else ["censoring"]
    groups = {role: scenario._members(role) for role in ROLES}
    for group, members in (groups | {"all": sum(groups.values(), ())}).items():
        names = [set(x._names()) if isinstance(x, Distribution) else {"value"} for x in members]
        keys += [f"{group}.{name}" for name in sorted(set.intersection(*names) if names else ())]
    for name, law in scenario._inputs.items():
        if isinstance(law, Distribution):
            keywords = [*law._names(), *(MOMENTS if law._takes_moments else ())]
            keys += [f"inputs.{name}.{key}" for key in keywords]
        else:
            keys.append(f"inputs.{name}")
    if isinstance(scenario.system, Cascade):
        keys += [f"system.{each.name}" for each in fields(Cascade) if each.name != "fresh_stress"]
    elif scenario.system is not None and scenario.system._threshold:
        keys += ["system.k", "system.n"]
    if any(isinstance(method, Shrinkage) for method in study.methods):
        keys += [f"methods.{name}" for name in (*PRIOR_KINDS, "psi")]
        keys += [f"methods.{kind}.{role}" for kind in PRIOR_KINDS for role in ROLES if groups[role]]
    return keys


def _case(study: Study, name: str, scenario: Scenario, point: dict[str, float]) -> Case:
    def changes(group: str) -> dict[str, Any]:
        prefix = f"{group}."
        return {key.removeprefix(prefix): point[key] for key in point if key.startswith(prefix)}

    changed: dict[str, Any] = {}
    for role in ROLES:
        parameters, members = changes("all") | changes(role), scenario._members(role)
        if parameters and members:
            varied = tuple(_changed_distribution(each, parameters) for each in members)
            changed[role] = varied if isinstance(getattr(scenario, role), tuple) else varied[0]
    if parameters := changes("system"):
        changed["system"] = _changed_system(scenario.system, parameters)
    if scenario.margin and (parameters := changes("inputs")):
        changed["margin"] = _changed_margin(scenario.margin, parameters)
    if THETA in point and scenario.dependence:
        changed["dependence"] = replace(scenario.dependence, theta=point[THETA])
    return Case(
        name,
        point,
        replace(scenario, **changed) if changed else scenario,
        tuple(_changed_method(read_method(method), changes("methods")) for method in study.methods),
        read_censoring(point.get("censoring", study.censoring), study._roles),
    )


def _changed_distribution(
    given: Distribution | float, changes: dict[str, float]
) -> Distribution | float:
    return given._varied(**changes) if isinstance(given, Distribution) else changes["value"]


def _changed_margin(margin: Margin, changes: dict[str, float]) -> Margin:
    by_input: dict[str, dict[str, float]] = {}
    for key, value in changes.items():
        name, _, parameter = key.partition(".")
        by_input.setdefault(name, {})[parameter or "value"] = value
    inputs = margin.inputs
    return margin._with({n: _changed_distribution(inputs[n], x) for n, x in by_input.items()})


def _changed_system(system: Any, changes: dict[str, Any]) -> Cascade | Coherent:
    if isinstance(system, Cascade):
        return replace(system, **changes)
    sizes = {"k": system._threshold, "n": len(system.labels)} | changes
    return Coherent.k_of_n(**sizes, window=system.window)


def _changed_method(method: Method, changes: dict[str, Any]) -> Method:
    if not isinstance(method, Shrinkage) or not changes:
        return method
    for key, value in sorted(changes.items()):
        kind, _, role = key.partition(".")
        if role:
            # The other roles keep their prior; under another kind of prior, they get the truth.
            rest = getattr(method, kind)
            if rest is None:
                rest = {"prior_ratio": 1.0, "prior_offset": 0.0}.get(kind)
            by_role = rest if isinstance(rest, dict) else dict.fromkeys(ROLES, rest)
            value = {each: x for each, x in by_role.items() if x is not None} | {role: value}
        cleared: dict[str, Any] = dict.fromkeys(PRIOR_KINDS) if kind in PRIOR_KINDS else {}
        method = replace(method, **(cleared | {kind: value}))
    return method
