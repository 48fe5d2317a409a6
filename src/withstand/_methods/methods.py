"""The estimators that users name, configure or write."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .._checks import between, choice, finite, positive, show, table
from .._errors import InputError
from .._systems.layout import ROLES

PLAIN_METHODS = ("ml", "unbiased", "moments", "ls", "wls", "regression", "percentile")
WEIGHTS = ("constant", "size", "thompson")
SHRINKAGE_METHODS = tuple(f"shrinkage_{weight}" for weight in WEIGHTS)
# These look at x itself. The rest see only T(x), and behave alike in every family.
METHODS_ON_X = ("moments", "percentile")
PRIOR_KINDS = ("prior", "prior_offset", "prior_ratio")
_SMALLEST_SAMPLE = {
    "unbiased": 2,
    "regression": 2,
    "shrinkage_constant": 2,
    "shrinkage_size": 2,
    "shrinkage_thompson": 3,
}

Prior = float | Mapping[str, float] | None


@dataclass(frozen=True, kw_only=True)
class Shrinkage:
    """The unbiased rate u pulled towards a prior: w u + (1 - w) prior.

    `weight` picks w: "constant" is psi, "size" is exp(-n) / n, and "thompson" grows towards psi
    as u moves away from the prior. Give the prior as a rate (`prior`) or, in a simulation, as the
    true rate plus `prior_offset` or times `prior_ratio`. Each is a number, or a dict by role.
    `name` labels the results, and defaults to "shrinkage_<weight>".
    """

    weight: str = "constant"
    prior: Prior = None
    prior_offset: Prior = None
    prior_ratio: Prior = None
    psi: float = 0.03
    name: str | None = None

    def __post_init__(self) -> None:
        choice("shrinkage weight", self.weight, WEIGHTS)
        vars(self)["psi"] = between("psi", self.psi, 0, 1)
        _check_name(self.name)
        if sum(getattr(self, kind) is not None for kind in PRIOR_KINDS) != 1:
            raise InputError("Shrinkage takes exactly one of prior, prior_offset and prior_ratio")
        kind, value = self._prior
        check = finite if kind == "prior_offset" else positive
        if isinstance(value, Mapping):
            by_role = table(kind, value, ROLES)
            vars(self)[kind] = {role: check(kind, each) for role, each in by_role.items()}
        else:
            vars(self)[kind] = check(kind, value)

    def __hash__(self) -> int:
        return hash((self.weight, self._prior[0], self.psi, self.name))

    @property
    def _prior(self) -> tuple[str, Any]:
        kind = next(kind for kind in PRIOR_KINDS if getattr(self, kind) is not None)
        return kind, getattr(self, kind)

    @property
    def _settings(self) -> str:
        kind, value = self._prior
        return f"{kind}={value}" + (f", psi={self.psi}" if self.psi != Shrinkage.psi else "")

    def _log_prior(self, role: str, true_log_rate: float | None) -> float:
        kind, value = self._prior
        if isinstance(value, Mapping):
            value = table(kind, value, ROLES, [role])[role]
        if kind == "prior":
            return math.log(value)
        if true_log_rate is None:
            raise InputError(
                f"{kind} is relative to the true rate, which only a simulation knows; give prior="
            )
        if kind == "prior_ratio":
            return true_log_rate + math.log(value)
        rate = math.exp(min(true_log_rate, 709))
        if rate + value <= 0:
            raise InputError(
                f"prior_offset={value!r} makes the prior of the {role} rate {rate:g} not positive"
            )
        return math.log(rate + value) if true_log_rate < 709 else true_log_rate


@dataclass(frozen=True)
class Estimator:
    """Your own estimator, to compare with the built-in ones on the same simulated samples.

    `function(samples, family)` gets a read-only array with one sorted sample in each row, and the
    population's distribution with its rate set to 1 (so `family.transform` is T). It returns a
    rate for each row; NaN counts as failed. With shape="separate" the family's shape is 1 too, and
    it returns (rates, shapes). The second argument is optional. A bare function in `methods` is
    wrapped in this class under its own name.
    """

    function: Callable[..., Any]
    _: KW_ONLY
    name: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"an Estimator needs a function, got {show(self.function)}")
        _check_name(self.name)

    def _call(self, samples: Any, family: Any) -> Any:
        try:
            inspect.signature(self.function).bind(samples, family)
        except (TypeError, ValueError):
            return self.function(samples)
        return self.function(samples, family)


Method = str | Shrinkage | Estimator


def read_method(given: object, also: tuple[str, ...] = ()) -> Method:
    if isinstance(given, Shrinkage | Estimator):
        return given
    if callable(given) and not isinstance(given, type):
        return Estimator(given)
    name = choice("method", given, (*PLAIN_METHODS, *also, *SHRINKAGE_METHODS))
    if name in SHRINKAGE_METHODS:
        weight = name.removeprefix("shrinkage_")
        raise InputError(
            f"{name} needs a prior, and none is neutral: write Shrinkage(weight={weight!r}, "
            f'prior=...), or {{weight = "{weight}", prior = ...}} in a study file'
        )
    return name


def kind_of(method: Method) -> str:
    """The built-in name of the formula, or "custom"."""
    if isinstance(method, Shrinkage):
        return f"shrinkage_{method.weight}"
    return "custom" if isinstance(method, Estimator) else method


def name_of(method: Method) -> str:
    if isinstance(method, Estimator):
        return method.name or getattr(method.function, "__name__", "custom")
    return getattr(method, "name", None) or kind_of(method)


def check_sample_size(method: Method, n: int, population: str) -> None:
    if n < (least := _SMALLEST_SAMPLE.get(kind_of(method), 1)):
        raise InputError(
            f"method {name_of(method)!r} needs a sample of at least {least}, "
            f"but {population} has {n}"
        )


def _check_name(name: object) -> None:
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise InputError(f"name must be text that is not empty, got {show(name)}")
