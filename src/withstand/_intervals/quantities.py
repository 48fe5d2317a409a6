"""What an interval is for: a system's probability, a quantile or a parameter."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Values
from .._families.base import Distribution
from .._families.known import Multiple
from .._methods.stages import Stages
from .._probability.batch import Model


class Quantity:
    """Searches work on its *height*: a transform that runs over the real line."""

    # Past these heights it has too few digits to be searched on.
    reach = -1e300, 1e300

    def value(self, stages: Stages, coordinates: Array) -> Array:
        raise NotImplementedError

    def height(self, value: Values) -> Array:
        return np.asarray(value)

    def at_height(self, height: Values) -> Array:
        return np.asarray(height)


@dataclass(frozen=True, eq=False)
class Probability(Quantity):
    """The model's value, with every stress multiplied by `factor`."""

    model: Model
    factor: float = 1.0
    reach = -660.0, 16.0

    @cached_property
    def loaded_model(self) -> Model:
        if self.factor == 1:
            return self.model
        model, members = self.model, list(self.model.distributions)
        for number in set(model.layout.stress):
            member = members[number]
            scaled = member._scaled(member._coordinates(), math.log(self.factor))
            members[number] = (
                Multiple(member, self.factor) if scaled is None else member._at(scaled)
            )
        is_one = model.one_transform and members[0]._kernel == "power"
        return replace(model, distributions=tuple(members), one_transform=is_one)

    def loaded(self, coordinates: Array) -> Array:
        """The coordinates that `loaded_model` takes."""
        if self.factor != 1:
            coordinates = coordinates.copy()
            for number in set(self.model.layout.stress):
                member, own = self.model.distributions[number], coordinates[:, number]
                for index, row in enumerate(member._scaled(own, math.log(self.factor)) or ()):
                    own[index] = row
        return coordinates

    def value(self, stages: Stages, coordinates: Array) -> Array:
        return stages.evaluate(self.loaded_model, self.loaded(coordinates))

    def height(self, value: Values) -> Array:
        return np.asarray(np.log(value) - np.log1p(-np.asarray(value)))

    def at_height(self, height: Values) -> Array:
        return np.asarray(np.exp(-np.logaddexp(0, -np.asarray(height))))


@dataclass(frozen=True, eq=False)
class OfOnePopulation(Quantity):
    member: Distribution
    number: int

    @property
    def is_positive(self) -> bool:
        raise NotImplementedError

    def height(self, value: Values) -> Array:
        return np.asarray(np.log(value) if self.is_positive else value)

    def at_height(self, height: Values) -> Array:
        return np.asarray(np.exp(height) if self.is_positive else height)


@dataclass(frozen=True, eq=False)
class Quantile(OfOnePopulation):
    """The value that this `share` of the population exceeds."""

    share: float

    @property
    def is_positive(self) -> bool:
        return not self.member._moving_ends()[0] and self.member._support()[0] == 0

    def value(self, stages: Stages, coordinates: Array) -> Array:
        members = self.member._at(coordinates[:, self.number])
        share = np.full(coordinates.shape[2], self.share)
        return np.asarray(members._quantile(1 - share, share))


@dataclass(frozen=True, eq=False)
class Parameter(OfOnePopulation):
    name: str

    @property
    def is_positive(self) -> bool:
        return self.name not in self.member._form.real

    def value(self, stages: Stages, coordinates: Array) -> Array:
        chart = self.member._chart({self.name}, False)
        own = self.member._to_chart(chart, coordinates[:, self.number])
        return self.at_height(own[chart.parameters.index(self.name)])
