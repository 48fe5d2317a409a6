"""What a Monte Carlo study is: scenarios, and the settings that they share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .. import _limits
from .._checks import between, choice, finite, listed, positive, show, table, whole
from .._data.designs import Design
from .._data.sample import Sample
from .._errors import InputError
from .._estimators.base import Method
from .._estimators.names import METHODS, read_method
from .._estimators.positions import position_offset
from .._families.copulas import Copula
from .._intervals.base import read_level
from .._intervals.names import read_interval
from .._intervals.own import IntervalMethod, as_own
from .._margins.margin import Margin, check_roles
from .._model.populations import MODES, read_parameters
from .._probability.scipy_laws import as_distribution, is_a_law
from .._runtime.streams import read_seed
from .._systems.layout import ROLES, System, arrange

if TYPE_CHECKING:
    from .._analysis.arguments import (
        FamilyByRole,
        IntervalLike,
        KnownRole,
        MethodLike,
        Shape,
        SizeByRole,
    )

TARGET_MEASURES = ("mean", "bias", "variance", "mse", "rmse", "mape", "coverage", "length")
_DEFAULT_REPLICATIONS, _DEFAULT_CEILING = 10_000, 100_000_000
# A study's description has these as keys where it also has the names of inputs.
_KEPT_NAMES = ("all", "type")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A system and its true distributions, for a `Study`.

    Parameters
    ----------
    strength, stress, upper, system
        As in `reliability`.
    name : str, optional
        Its label in results. The default is its number.
    sizes : sequence, optional
        As in `simulate`. They replace the study's.
    dependence, margin
        As in `simulate`.

    Examples
    --------
    >>> import withstand as ws
    >>> weak = ws.Scenario(strength=ws.Rayleigh(rate=1), stress=ws.Rayleigh(rate=1), name="weak")
    >>> ws.run(ws.Study(scenarios=[weak], sizes=[10], seed=1)).to_dicts()[0]["scenario"]
    'weak'
    """

    strength: "KnownRole | None" = None
    stress: "KnownRole | None" = None
    upper: "KnownRole | None" = None
    system: System | None = None
    name: str | None = None
    sizes: "Sequence[SizeByRole] | None" = None
    dependence: Copula | None = None
    margin: Margin | None = None

    def __post_init__(self) -> None:
        if self.name is not None and not isinstance(self.name, str):
            raise InputError(f"a scenario's name must be text, got {show(self.name)}")
        others = {"upper": self.upper, "system": self.system, "dependence": self.dependence}
        check_roles(self.margin, self.strength, self.stress, **others)
        if self.margin is None:
            self._read_roles()
        for name, given in self._inputs.items():
            if name in _KEPT_NAMES:
                raise InputError(f"in a study, no input can be named {name!r}; rename it")
            _check_truth(name, given)
        if self.sizes is not None:
            vars(self)["sizes"] = _read_sizes(self.sizes, self._roles)

    @property
    def _inputs(self) -> Mapping[str, Any]:
        return self.margin.inputs if self.margin else {}

    @property
    def _roles(self) -> tuple[str, ...]:
        """What a size, a family or a share of censoring can be given for."""
        return self.margin._varying if self.margin else ROLES

    def _members(self, role: str) -> tuple[Any, ...]:
        """The role's distributions and numbers: none, one, or one for each component."""
        given = getattr(self, role)
        if given is None:
            return ()
        return given if isinstance(given, tuple) else (given,)

    @property
    def _truths(self) -> list[Any]:
        return [*(each for role in ROLES for each in self._members(role)), *self._inputs.values()]

    def _read_roles(self) -> None:
        layout, populations = arrange(self.strength, self.stress, self.upper, self.system)
        layout.joined_by(self.dependence)
        for name, given in zip(layout.names, populations, strict=True):
            _check_truth(name, given)
        for role in ROLES:
            if isinstance(getattr(self, role), list | tuple | Mapping):
                vars(self)[role] = tuple(populations[index] for index in getattr(layout, role))


def _check_truth(name: str, given: object) -> None:
    if isinstance(given, bool) or not is_a_law(given):
        raise InputError(
            f"to be simulated, {name} must be a number or a distribution, such as Weibull or one "
            f"from define_family; got {show(given)}"
        )
    as_distribution(name, given)


@dataclass(frozen=True, kw_only=True)
class Study:
    """Scenarios to simulate at each size and with each method. Run it with `run`.

    Parameters
    ----------
    scenarios : sequence of Scenario
        Either all have a margin, or none has.
    sizes, methods, family, shape, parameters
        As in `simulate`.
    replications : int, optional
        For each cell. The default is 10,000. With `target_mcse` it is a ceiling, and the default is
        100 million.
    target_mcse : float or dict, optional
        Each cell runs until every method's Monte Carlo standard error is this small. Give a number
        for the mean, or a dict by measure such as ``{"mse": 1e-6}``.
    seed, positions, censoring, interval, level
        As in `simulate`.
    grid : dict, optional
        Lists of values by key, such as "stress.rate", "system.spares" or "methods.prior_ratio".
        Every scenario runs at every combination.
    name : str, optional
        A title for the results.

    Examples
    --------
    >>> import withstand as ws
    >>> one = ws.Scenario(strength=ws.Exponential(rate=1), stress=ws.Exponential(rate=3))
    >>> study = ws.Study(scenarios=[one], sizes=[10], grid={"stress.rate": [3, 9]}, seed=1)
    >>> [round(row["true"], 2) for row in ws.run(study).to_dicts()]
    [0.75, 0.9]
    """

    scenarios: Sequence[Scenario]
    sizes: "Sequence[SizeByRole] | None" = None
    methods: "Sequence[MethodLike]" = ("ml",)
    family: "FamilyByRole | None" = None
    shape: "Shape | None" = None
    parameters: Mapping[str, float | str] | None = None
    replications: int | None = None
    target_mcse: float | Mapping[str, float] | None = None
    seed: int | None = None
    positions: str = "mean_rank"
    censoring: float | Mapping[str, float] = 0.0
    interval: "IntervalLike | Sequence[IntervalLike] | None" = None
    level: float = 0.95
    grid: Mapping[str, Sequence[float]] = field(default_factory=dict)
    name: str = ""

    def __post_init__(self) -> None:
        vars(self)["scenarios"] = _read_scenarios(self.scenarios)
        self._read_model()
        position_offset(self.positions)
        if not isinstance(self.name, str):
            raise InputError(f"a study's name must be text, got {show(self.name)}")
        default = _DEFAULT_REPLICATIONS if self.target_mcse is None else _DEFAULT_CEILING
        replications = default if self.replications is None else self.replications
        vars(self).update(
            sizes=None if self.sizes is None else _read_sizes(self.sizes, self._roles),
            methods=read_methods(self.methods),
            interval=_read_intervals(self.interval),
            replications=whole("replications", replications, 1, _limits.REPLICATIONS),
            target_mcse=self._read_target(),
            seed=None if self.seed is None else read_seed(self.seed),
            censoring=read_censoring(self.censoring, self._roles),
            level=read_level(self.level),
            grid=_read_grid(self.grid),
        )
        self._check_cells()

    def _read_model(self) -> None:
        """With a family or a margin, planning checks the rest, as `estimate` would."""
        family, has_family = self.family, self.family is not None or self._is_of_margins
        default = "separate" if has_family else "known"
        shape = default if self.shape is None else self.shape
        if isinstance(shape, str) or not has_family:
            choice("shape", shape, MODES)
        elif isinstance(shape, Mapping | list | tuple):
            shape = _frozen(shape)
        else:
            shape = positive("shape", shape)
        parameters = read_parameters(self.parameters, MODES, numbers=has_family) or None
        vars(self).update(family=_frozen(family), shape=shape, parameters=parameters)

    @property
    def _is_of_margins(self) -> bool:
        return self.scenarios[0].margin is not None

    @property
    def _roles(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(role for each in self.scenarios for role in each._roles))

    @property
    def _intervals(self) -> tuple[str | IntervalMethod, ...]:
        given = () if self.interval is None else self.interval
        return given if isinstance(given, tuple) else (given,)

    @property
    def _grid_points(self) -> int:
        return math.prod(map(len, self.grid.values()))

    @property
    def _cells(self) -> int:
        return self._grid_points * sum(len(self._sizes_of(each)) for each in self.scenarios)

    def _sizes_of(self, scenario: Scenario) -> "Sequence[SizeByRole]":
        return scenario.sizes or self.sizes or ()

    def _read_target(self) -> dict[str, float] | None:
        if self.target_mcse is None:
            return None
        given = self.target_mcse
        is_by_measure = isinstance(given, Mapping)
        targets = table("target_mcse", given, TARGET_MEASURES) if is_by_measure else {"mean": given}
        if not targets:
            raise InputError("target_mcse must name a measure, as in {'mse': 1e-6}")
        if self.interval is None and {"coverage", "length"} & set(targets):
            raise InputError('a target_mcse for coverage or length needs interval="auto"')
        return {measure: positive("target_mcse", value) for measure, value in targets.items()}

    def _check_cells(self) -> None:
        if self.sizes is None and any(each.sizes is None for each in self.scenarios):
            raise InputError("the study needs sizes, such as sizes=[10, 30, 100]")
        if self._cells > _limits.STUDY_CELLS:
            raise InputError(
                f"scenarios x grid x sizes make {show(self._cells)} cells; a study has at most "
                f"{_limits.STUDY_CELLS:,}"
            )


def _frozen(given: Any) -> Any:
    """A copy, so that a later change to the caller's own changes no study."""
    if isinstance(given, Mapping):
        return {key: _frozen(each) for key, each in given.items()}
    return tuple(given) if isinstance(given, list) else given


def read_methods(given: object) -> tuple[Method | str, ...]:
    """A built-in method with no settings is kept as its name."""
    several = not isinstance(given, str) and hasattr(given, "__iter__")
    methods = tuple(map(read_method, listed("methods", given) if several else [given]))
    if len(methods) > _limits.METHODS:
        raise InputError(f"methods may list at most {_limits.METHODS}, got {len(methods)}")
    names = method_names(methods)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"methods lists {show(name)} twice; drop one, or give it a name=")
    return tuple(each._kind if each is METHODS.get(each._kind) else each for each in methods)


def method_names(methods: Sequence[Method]) -> list[str]:
    """Methods that would share a name are told apart by their settings."""
    names = [method._name for method in methods]
    return [
        f"{name}({method._settings})" if names.count(name) > 1 and method._settings else name
        for name, method in zip(names, methods, strict=True)
    ]


def _read_intervals(given: object) -> object:
    """A single interval is not put in a tuple: the rows then have no "interval" column."""
    if given is None:
        return None
    is_alone = isinstance(given, str) or as_own(given) is not None
    intervals: list[Any] = [given] if is_alone else listed("interval", given)
    intervals = [as_own(each) or each for each in intervals]
    ours = [read_interval(each).name for each in intervals if not isinstance(each, IntervalMethod)]
    names = [each._name if isinstance(each, IntervalMethod) else each for each in intervals]
    if len(set(ours)) < len(ours) or len(set(names)) < len(names):
        advice = "; drop one, or give your own a name=" if len(ours) < len(names) else ""
        raise InputError(f"interval lists one twice: {show(names)}{advice}")
    return intervals[0] if is_alone else tuple(intervals)


def read_censoring(given: object, roles: Sequence[str]) -> float | dict[str, float]:
    if isinstance(given, Mapping):
        by_role = table("censoring", given, roles)
        return {role: between("censoring", share, 0, 1) for role, share in by_role.items()}
    return between("censoring", given, 0, 1)


def _read_scenarios(given: object) -> tuple[Scenario, ...]:
    scenarios = [given] if isinstance(given, Scenario) else listed("scenarios", given)
    seen = set()
    for number, scenario in enumerate(scenarios, 1):
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenarios must hold Scenario objects, got {show(scenario)}")
        if (name := scenario_name(scenario, number)) in seen:
            raise InputError(f"two scenarios are named {show(name)}")
        seen.add(name)
    if len({each.margin is None for each in scenarios}) > 1:
        raise InputError(
            "either every scenario of a study has a margin, or none has. Write the others as "
            'margins too, such as "strength - stress", or run two studies'
        )
    return tuple(scenarios)


def scenario_name(scenario: Scenario, number: int) -> str:
    return str(number) if scenario.name is None else scenario.name


def _read_sizes(given: object, roles: Sequence[str]) -> "tuple[SizeByRole, ...]":
    def size(value: object) -> int | Design | Sample:
        if isinstance(value, Design | Sample):
            return value
        return whole("a sample size in sizes", value, 1, _limits.SAMPLE_SIZE)

    def by_role(entry: object) -> "SizeByRole":
        return {
            role: [size(each) for each in value] if isinstance(value, list | tuple) else size(value)
            for role, value in table("sizes", entry, roles).items()
        }

    alone = isinstance(given, Mapping) or not hasattr(given, "__iter__")
    entries = [given] if alone else listed("sizes", given)
    return tuple(by_role(each) if isinstance(each, Mapping) else size(each) for each in entries)


def _read_grid(given: object) -> dict[str, tuple[float, ...]]:
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise InputError(f"grid must map parameter names to lists of values, got {show(given)}")
    grid = {}
    for key, values in given.items():
        what = f"grid {show(key)}"
        numbers = [finite(f"each value of {what}", each) for each in listed(what, values)]
        if len(set(numbers)) < len(numbers):
            raise InputError(f"{what} lists a value twice")
        grid[key] = tuple(int(x) if x.is_integer() and abs(x) < 1e15 else x for x in numbers)
    return grid
