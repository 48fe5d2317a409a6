"""Estimators that users write."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .._arrays import Array
from .._checks import choice, show
from .._data.rows import Rows, as_columns
from .._errors import InputError
from .._families.base import Distribution
from .._model.datasets import Datasets
from .._model.model import Model
from .._model.populations import Population
from .._model.quantities import Probability, Quantity
from .base import Fits, Method, check_name


class SampleArray(np.ndarray):
    """A sorted sample in each row, with each value's weights in the likelihood."""

    seen: Array
    below: Array
    above: Array

    def __array_wrap__(self, array: object, *_: object, **__: object) -> Any:
        # What is computed from the values has no weights.
        return np.asarray(array)[()]


def _for_user(rows: Rows, is_paired: bool = False) -> SampleArray:
    if not is_paired:
        is_counted = rows.x.ndim == 1 and rows.is_complete
        rows = (Rows.complete(rows.expanded()) if is_counted else rows).in_order()
    samples = np.array(as_columns(rows.middle).T, order="C").view(SampleArray)
    for name in ("seen", "below", "above"):
        setattr(samples, name, np.broadcast_to(as_columns(getattr(rows, name)).T, samples.shape))
    samples.flags.writeable = False
    return samples


def samples_by_role(data: Datasets) -> dict[str, object]:
    """As a user's function gets them. What is known stands in for its sample."""
    by_role: dict[str, list[object]] = {}
    for population in data.model.populations:
        given = getattr(population.member, "value", population.member)
        if population.free:
            given = _for_user(data.rows()[population.name], data.model.dependence is not None)
        by_role.setdefault(population.role, []).append(given)
    return {role: each if len(each) > 1 else each[0] for role, each in by_role.items()}


def takes(function: Callable[..., object], /, *arguments: object, **keywords: object) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except (TypeError, ValueError):
        return False
    return True


def checked(
    who: str, returned: object, numbers: object, shape: tuple[int, ...], what: str
) -> Array:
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

    A bare function among the methods is wrapped in this class.

    Parameters
    ----------
    function : callable
        ``function(samples, family)`` gets a read-only array with one sorted sample in each row, and
        optionally a member of the family whose unknown parameters are 1, so that
        ``family.transform`` is T. It returns the unknown parameter for each row, with NaN for a
        failure. For several it returns a dict by name, or (rates, shapes).
    name : str, optional
        Its label in results. The default is the function's name.
    of : {"parameters", "reliability"}, default "parameters"
        With "reliability" it is ``function(strength, stress)``, with `upper` if there is one, and
        returns R. A known role comes as its number or distribution, and one with several
        populations as a list. Pairs come unsorted, with the two values of each in the same place.
        An estimator of a common parameter needs this form.

    Notes
    -----
    The array has three arrays of weights. Under any design, the log-likelihood is the sum of
    ``samples.seen * log f(x)``, ``samples.below * log F(x)`` and ``samples.above * log S(x)``. A
    test with a time limit pads its rows with values of no weight, so use the weights and not the
    row's length.

    Examples
    --------
    >>> import withstand as ws
    >>> mine = ws.Estimator(lambda samples: 1 / samples.mean(axis=1), name="mine")
    >>> print(f"{ws.fit([1, 2, 5], 'exponential', mine).distribution.rate:.3f}")
    0.375
    """

    function: Callable[..., Any]
    _: KW_ONLY
    name: str | None = None
    of: str = "parameters"
    _kind = "custom"

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"an Estimator needs a function, got {show(self.function)}")
        choice("value of of=", self.of, ("parameters", "reliability"))
        check_name(self.name)
        gives_r = self.of == "reliability"
        vars(self).update(_gives_parameters=not gives_r, _takes_any_family=gives_r)

    @property
    def _name(self) -> str:
        return self.name or getattr(self.function, "__name__", "custom")

    @property
    def _who(self) -> str:
        return f"estimator {self._name!r}"

    def _obstacle(self, model: Model) -> str | None:
        return f"{self._who} is a Python function"

    def _cost(self, model: Model, evaluation: int) -> int:
        return model.draws

    def _estimate(self, data: Datasets, quantity: Quantity) -> Array | None:
        if self._gives_parameters:
            return None
        assert isinstance(quantity, Probability)
        by_role = samples_by_role(data)
        by_name = takes(self.function, **by_role)
        returned = self.function(**by_role) if by_name else self.function(*by_role.values())
        works = checked(self._who, returned, returned, (data.columns,), "a reliability")
        return 1 - works if quantity.event.failure else works

    def _fit(self, data: Datasets) -> Fits:
        (population,), samples = data.model.sampled, _for_user(data.samples[0])
        family = _unknowing(population)
        takes_family = takes(self.function, samples, family)
        returned = self.function(samples, family) if takes_family else self.function(samples)
        # A family with both names gives its rate, unless a dict names its scale.
        form, free = population.member._form, population.free
        names = [form.parameters[population.form.parameters.index(name)] for name in free]
        estimates = [returned] if len(names) == 1 else returned
        if isinstance(returned, Mapping):
            form, names = (population.form, [*free]) if {*returned} == {*free} else (form, names)
            estimates = [returned[name] for name in names] if {*returned} == {*names} else None
        plural = f"({', '.join(f'{name}s' for name in names)}), each a number"
        what = f"a {names[0]}" if len(names) == 1 else plural
        values = checked(self._who, returned, estimates, (len(names), len(samples)), what)
        links = [form.parameter(name).coordinate for name in names]
        theta = np.array([link(row) for link, row in zip(links, values, strict=True)])
        if tuple(names) == free:
            return Fits.of(theta)
        coordinates = np.repeat(data.model.truth, len(samples), axis=2)
        coordinates[list(map(form.parameters.index, names)), 0] = theta
        return Fits.of(data.model.theta_of(coordinates))


def _unknowing(population: Population) -> Distribution:
    """A member with the free coordinates at zero, which hides the truth from a user's function."""
    member, coordinates = population.member, population.coordinates([0.0] * len(population.free))
    try:
        return member._member(coordinates, **dict(population.exactly))
    except InputError:
        return member._at(coordinates)
