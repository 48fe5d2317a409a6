"""Estimators that users write."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .._arrays import Array
from .._checks import choice, show
from .._data.rows import Rows, as_columns
from .._errors import InputError
from .._families.base import Distribution
from .._model.model import Fitting, Group, Population
from .._probability.batch import Event
from .base import Designs, Findings, Fitted, Method, SampleBatch, check_name
from .optimised import one_by_one


class Samples(np.ndarray):
    """A sorted sample in each row, with each value's weights in the likelihood."""

    seen: Array
    below: Array
    above: Array

    def __array_wrap__(self, array: Any, *_: Any, **__: Any) -> Any:
        # What is computed from the values has no weights.
        return np.asarray(array)[()]


def _for_user(rows: Rows, is_paired: bool = False) -> Samples:
    if not is_paired:
        is_counted = rows.x.ndim == 1 and rows.is_complete
        rows = (Rows.complete(one_by_one(rows)) if is_counted else rows).in_order()
    samples = np.array(as_columns(rows.middle).T, order="C").view(Samples)
    for name in ("seen", "below", "above"):
        setattr(samples, name, np.broadcast_to(as_columns(getattr(rows, name)).T, samples.shape))
    samples.flags.writeable = False
    return samples


def samples_by_role(fitting: Fitting, samples: Sequence[Rows | None]) -> dict[str, Any]:
    """As a user's function gets them. What is known stands in for its sample."""
    by_role: dict[str, list[Any]] = {}
    for each, rows in zip(fitting.populations, samples, strict=True):
        known = getattr(each.member, "value", each.member)
        own = known if rows is None else _for_user(rows, fitting.dependence is not None)
        by_role.setdefault(each.role, []).append(own)
    return {role: each if len(each) > 1 else each[0] for role, each in by_role.items()}


def takes(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except (TypeError, ValueError):
        return False
    return True


def checked(who: str, returned: Any, numbers: Any, shape: tuple[int, ...], what: str) -> Array:
    """The numbers that a user's function returned, with NaN for any that is not finite."""
    try:
        array = np.asarray(numbers, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != shape:
        raise InputError(
            f"{who} must return {what} for each of its {shape[-1]} rows, got {show(returned)}"
        )
    return np.where(np.isfinite(array), array, np.nan)


@dataclass(frozen=True)
class Estimator(Method):
    """Your own estimator, to compare with the built-in ones on the same samples.

    `function(samples, family)` gets a read-only array with one sorted sample in each row, and a
    member of the family whose unknown parameters are 1 (so `family.transform` is T). It returns
    the unknown parameter for each row; NaN counts as failed. For several it returns a dict by
    name, or (rates, shapes). The second argument is optional. A bare function in `methods` is
    wrapped in this class under its own name.

    With of="reliability" it is `function(strength, stress)`, with `upper` if there is one, and
    returns R. A role with several populations is a list. With a dependence, its samples are not
    sorted: the two values of a pair are in the same place.

    Under any design, a sample's log-likelihood is the sum of samples.seen * log f(x),
    samples.below * log F(x) and samples.above * log S(x).
    """

    function: Callable[..., Any]
    _: KW_ONLY
    name: str | None = None
    of: str = "parameters"
    _has_pivots = False

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"an Estimator needs a function, got {show(self.function)}")
        choice("value of of=", self.of, ("parameters", "reliability"))
        check_name(self.name)

    @property
    def _kind(self) -> str:
        return "custom"

    @property
    def _name(self) -> str:
        return self.name or getattr(self.function, "__name__", "custom")

    @property
    def _takes_any_family(self) -> bool:  # type: ignore[override]
        return self.of == "reliability"

    @property
    def _who(self) -> str:
        return f"estimator {self._name!r}"

    def _refusal(self, fitting: Fitting, designs: Designs, model: Event | None) -> str | None:
        if self.of == "reliability":
            return "returns R, and so is for estimate or simulate" if model is None else None
        if any(len(group.numbers) > 1 for group in fitting.groups):
            return (
                "sees one sample at a time, so it cannot estimate a common parameter; write it "
                'as Estimator(function, of="reliability")'
            )
        return None

    def _obstacle(self, fitting: Fitting) -> str | None:
        return f"{self._who} is a Python function"

    def _cost(self, fitting: Fitting, model_cost: int, values: int) -> int:
        return values

    def _fit(self, work: SampleBatch) -> Fitted:
        if self.of != "reliability":
            return super()._fit(work)
        assert work.model is not None
        by_role = samples_by_role(work.fitting, work.samples)
        by_name = takes(self.function, **by_role)
        returned = self.function(**by_role) if by_name else self.function(*by_role.values())
        works = checked(self._who, returned, returned, (work.columns,), "a reliability")
        unknown = np.full((*work.fitting.coordinates.shape[:2], work.columns), np.nan)
        return Fitted(unknown, 1 - works if work.model.failure else works, parameters={})

    def _fit_group(self, work: SampleBatch, group: Group, findings: Findings) -> Array:
        population, samples = group.populations[0], _for_user(work.samples_of(group)[0])
        family = _unknowing(population)
        takes_family = takes(self.function, samples, family)
        returned = self.function(samples, family) if takes_family else self.function(samples)
        # In a tuple, a family with both names gives its rate, not its scale.
        own = population.member._form.parameters
        names = [own[population.chart.parameters.index(each)] for each in population.free]
        estimates = [returned] if len(names) == 1 else returned
        if isinstance(returned, Mapping):
            names = list(population.free if set(returned) == set(population.free) else names)
            estimates = [returned[name] for name in names] if set(returned) == set(names) else None
        what = (
            f"a {names[0]}"
            if len(names) == 1
            else f"({', '.join(f'{n}s' for n in names)}), each a number"
        )
        values = checked(self._who, returned, estimates, (len(names), len(samples)), what)
        form = population.chart if tuple(names) == population.free else population.member._form
        found = {
            name: form.parameter(name).coordinate(x) for name, x in zip(names, values, strict=True)
        }
        if tuple(names) == population.free:
            return np.array(list(found.values()))
        everything = dict(zip(own, population.member._coordinates(), strict=True)) | found
        charted = population.member._to_chart(population.chart, list(everything.values()))
        return np.array(
            [charted[population.chart.parameters.index(name)] for name in population.free]
        )


def _unknowing(population: Population) -> Distribution:
    """A member that does not betray the truth."""
    member, coordinates = population.member, population.coordinates([0.0] * len(population.free))
    try:
        return member._member(coordinates, **dict(population.exactly))
    except InputError:
        return member._at(coordinates)
