"""What an interval is for: a system's probability, a quantile or a parameter."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Values
from .._families.base import Distribution
from .._families.known import Multiple
from .._families.parameter import Parameter
from .._formulas.trace import Traced
from .._model.model import Group
from .._model.stages import AS_IT_IS, LOG_ODDS, LOGARITHM, Exceeded, Stages
from .._probability.batch import Event

# Formulas, and what makes the quantity of them. With None, the first formula is the quantity.
Traces = tuple[list[Values], Event | Exceeded | None]


class Quantity:
    """Searches work on its *height*: the value taken onto the real line by its `link`."""

    # Past these heights it has too few digits to be searched on.
    reach = -1e300, 1e300

    @property
    def has_several_causes(self) -> bool:
        """Whether unrelated changes of the parameters can each be what moves it most."""
        return False

    @property
    def is_local(self) -> bool:
        """Whether its value is accurate only for parameters that the data allow."""
        return False

    @property
    def link(self) -> int:
        raise NotImplementedError

    def value(self, stages: Stages, coordinates: Array) -> Array:
        raise NotImplementedError

    def with_unsteady(self, numbers: tuple[int, ...]) -> "Quantity":
        """The same, ready for any width of these populations."""
        return self

    def traced(self, coordinates: list[list[Traced]]) -> Traces:
        """The same for the engine, from each population's coordinates."""
        raise NotImplementedError

    def height(self, value: Values) -> Array:
        value = np.asarray(value)
        if self.link == LOG_ODDS:
            return np.asarray(np.log(value) - np.log1p(-value))
        return np.asarray(np.log(value) if self.link == LOGARITHM else value)

    def at_height(self, height: Values) -> Array:
        height = np.asarray(height)
        if self.link == LOG_ODDS:
            return np.asarray(np.exp(-np.logaddexp(0, -height)))
        return np.asarray(np.exp(height) if self.link == LOGARITHM else height)

    def slope(self, value: Array) -> Array:
        """Of the value against its height."""
        if self.link == LOG_ODDS:
            return value * (1 - value)
        return value if self.link == LOGARITHM else np.ones_like(value)

    def in_range(self, value: Array) -> Array:
        return np.asarray(np.clip(value, *self.at_height([-np.inf, np.inf])))

    def limits(self, areas: Array) -> Array:
        """The bounds that hold whatever the data."""
        return self.at_height(sides(areas) * np.inf)

    def or_limits(self, bounds: Array, areas: Array) -> Array:
        return np.where(np.isnan(bounds), self.limits(areas)[:, None], bounds)


def sides(areas: Array) -> Array:
    """1 for an upper bound, and -1 for a lower one."""
    return np.where(areas < 0.5, -1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Probability(Quantity):
    """The model's value, with every stress multiplied by `factor`."""

    model: Event
    factor: float = 1.0
    reach = -660.0, 16.0

    @property
    def link(self) -> int:
        return LOG_ODDS

    @property
    def has_several_causes(self) -> bool:
        """Unlike parts can each be to blame, and so can either side of a window. So can a
        margin's modes, even with one sample: a mode of known inputs can hide the sample's."""
        layout = self.model.layout
        return len(set(layout.units)) > 1 or bool(layout.upper) or self.model.points is not None

    @property
    def is_local(self) -> bool:
        """A margin's points were gathered round the fit."""
        return self.model.points is not None

    def with_unsteady(self, numbers: tuple[int, ...]) -> Quantity:
        model = self.model
        has_a_formula = model.is_a_known_pair and model.distributions[0]._gaussian
        if not numbers or model.points or model.has_fixed_loads or has_a_formula:
            return self
        return replace(self, model=replace(model, unsteady=numbers))

    @cached_property
    def loaded_model(self) -> Event:
        if self.factor == 1:
            return self.model
        model, members = self.model, list(self.model.distributions)
        for number in set(model.layout.stress):
            member = members[number]
            scaled = member._scaled(member._coordinates(), math.log(self.factor))
            members[number] = (
                Multiple(member, self.factor) if scaled is None else member._at(scaled)
            )
        is_one = model.one_transform and members[0]._rate_transform.is_power
        return replace(model, distributions=tuple(members), one_transform=is_one)

    def loaded(self, coordinates: Array) -> Array:
        """The coordinates that `loaded_model` takes."""
        if self.factor != 1:
            coordinates = coordinates.copy()
            self._load(coordinates.swapaxes(0, 1))
        return coordinates

    def _load(self, by_population: Values) -> None:
        for number in set(self.model.layout.stress) if self.factor != 1 else ():
            member, own = self.model.distributions[number], by_population[number]
            for index, row in enumerate(member._scaled(own, math.log(self.factor)) or ()):
                own[index] = row

    def value(self, stages: Stages, coordinates: Array) -> Array:
        return stages.evaluate(self.loaded_model, self.loaded(coordinates))

    def traced(self, coordinates: list[list[Traced]]) -> Traces:
        self._load(coordinates)
        model = self.loaded_model
        if model.is_a_known_pair:
            # Where the engine lacks the formula's function, it integrates.
            with suppress(TypeError):
                pair = coordinates[:: 1 if model.failure else -1]
                return [model.distributions[0]._chance_below(*pair)], None
        return [each for row in zip(*coordinates, strict=True) for each in row], model


@dataclass(frozen=True, eq=False)
class OfOnePopulation(Quantity):
    member: Distribution
    number: int


@dataclass(frozen=True, eq=False)
class Quantile(OfOnePopulation):
    """The value that this `share` of the population exceeds."""

    share: float

    @property
    def link(self) -> int:
        is_positive = not self.member._moving_ends()[0] and self.member._support()[0] == 0
        return LOGARITHM if is_positive else AS_IT_IS

    def traced(self, coordinates: list[list[Traced]]) -> Traces:
        own = coordinates[self.number][: len(self.member._form.parameters)]
        return list(own), Exceeded(self.member, self.share)

    def value(self, stages: Stages, coordinates: Array) -> Array:
        members = self.member._at(coordinates[:, self.number])
        share = np.full(coordinates.shape[2], self.share)
        return np.asarray(members._quantile(1 - share, share))


@dataclass(frozen=True, eq=False)
class ParameterValue(OfOnePopulation):
    name: str

    @property
    def link(self) -> int:
        is_positive = self.member._chart({self.name}, False).parameter(self.name).is_positive
        return LOGARITHM if is_positive else AS_IT_IS

    def value(self, stages: Stages, coordinates: Array) -> Array:
        return np.asarray(self._of(coordinates[:, self.number]))

    def traced(self, coordinates: list[list[Traced]]) -> Traces:
        return [self._of(coordinates[self.number])], None

    def _of(self, coordinates: Values) -> Values:
        chart = self.member._chart({self.name}, False)
        own = self.member._to_chart(chart, coordinates)[chart.parameters.index(self.name)]
        return chart.parameter(self.name).value(own)


@dataclass(frozen=True, eq=False)
class FreeParameter(Quantity):
    """One that a group estimates, under its own link. It is for intervals that make no search."""

    group: Group
    place: int

    @property
    def _parameter(self) -> Parameter:
        return self.group.ranges[self.place]

    def value(self, stages: Stages, coordinates: Array) -> Array:
        return self.at_height(self.group.values(coordinates)[self.place])

    def height(self, value: Values) -> Array:
        return np.asarray(self._parameter.coordinate(np.asarray(value)))

    def at_height(self, height: Values) -> Array:
        return np.asarray(self._parameter.value(np.asarray(height)))

    def slope(self, value: Array) -> Array:
        return np.asarray(np.exp(self._parameter.log_slope(self.height(value))))
