"""What is estimated and bounded: a probability, a quantile or a parameter.

A quantity is a function of the populations' coordinates, which the model gives for any theta.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Values
from .._families.base import Distribution
from .._families.copulas import THETA
from .._families.form import Coordinates
from .._families.known import Multiple
from .._families.parameter import Parameter
from .._probability.batch import Event
from .._runtime.backend import Backend
from .._runtime.stages import AS_IT_IS, LOG_ODDS, LOGARITHM, Exceeded

# For the engine: formulas, what to evaluate at them (None to take the first), and the link.
Traces = tuple[list[Values], Event | Exceeded | None, int]


class Quantity:
    """Searches work on *eta*: its value, taken onto the real line by `link`."""

    # Outside this range of eta it has too few digits to be searched on.
    reach = -1e300, 1e300

    @property
    def domain(self) -> Parameter:
        """Its range, which decides its link."""
        raise NotImplementedError

    @cached_property
    def rough(self) -> "Quantity":
        """The same to four or five digits, if that is quicker: for resamples and posteriors."""
        return self

    @property
    def rests_on_a_ratio(self) -> bool:
        """Whether it depends on the populations' rates only through their ratios."""
        return False

    def value(self, backend: Backend, coordinates: Array) -> Array:
        raise NotImplementedError

    def traced(self, coordinates: list[list[Values]]) -> Traces:
        """`value` as formulas for the engine, from each population's traced coordinates."""
        raise NotImplementedError

    @np.errstate(all="ignore")
    def link(self, value: Values) -> Array:
        return np.asarray(self.domain.coordinate(np.asarray(value)))

    def inverse_link(self, eta: Values) -> Array:
        return np.asarray(self.domain.value(np.asarray(eta)))

    def slope(self, value: Array) -> Array:
        """The derivative of the value with respect to eta."""
        return np.asarray(np.exp(self.domain.log_slope(self.link(value))))

    def in_range(self, value: Array) -> Array:
        return np.asarray(np.clip(value, self.domain.low, self.domain.high))

    def limits(self, areas: Array) -> Array:
        """The trivial bounds: the ends of its range."""
        return np.where(areas < 0.5, self.domain.low, self.domain.high)


def sides(areas: Array) -> Array:
    """1 for an upper bound, and -1 for a lower one."""
    return np.where(areas < 0.5, -1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Probability(Quantity):
    """The probability of an event, with every stress multiplied by `factor`."""

    event: Event
    factor: float = 1.0
    reach = -660.0, 16.0

    @property
    def domain(self) -> Parameter:
        return Parameter("probability", 0.0, 1.0)

    @property
    def has_several_causes(self) -> bool:
        """Whether failure can come from unlike parts, a window's sides or a margin's modes."""
        layout = self.event.layout
        return len(set(layout.units)) > 1 or bool(layout.upper) or self.event.points is not None

    @property
    def rests_on_a_ratio(self) -> bool:
        event = self.loaded_event
        return not event.points and (event.is_closed or event.is_free_of_transform)

    def with_unsteady(self, numbers: tuple[int, ...]) -> "Probability":
        """With a quadrature that copes with any spread of these populations, down to a step."""
        event = self.event
        has_a_formula = event.pair_formula and event.distributions[0]._facts.gaussian
        if not numbers or event.points or event.has_fixed_loads or has_a_formula:
            return self
        return replace(self, event=replace(event, unsteady=numbers))

    @cached_property
    def rough(self) -> "Probability":
        event = self.event
        if event.is_rough or event.points or event.is_closed or event.pair_formula:
            return self
        return replace(self, event=replace(event, is_rough=True))

    @cached_property
    def loaded_event(self) -> Event:
        if self.factor == 1:
            return self.event
        event, members = self.event, list(self.event.distributions)
        for number in set(event.layout.stress):
            member = members[number]
            if scaled := member._facts.scaled:
                members[number] = member._at(scaled(member._coordinates(), math.log(self.factor)))
            else:
                members[number] = Multiple(member, self.factor)
        is_one = event.one_transform and members[0]._rate_transform.is_power
        return replace(event, distributions=tuple(members), one_transform=is_one)

    def loaded(self, coordinates: Array) -> Array:
        """The coordinates that `loaded_event` takes."""
        if self.factor != 1:
            coordinates = coordinates.copy()
            self._load(coordinates.swapaxes(0, 1))
        return coordinates

    def _load(self, by_population: list[list[Values]] | Array) -> None:
        for number in set(self.event.layout.stress) if self.factor != 1 else ():
            if scaled := self.event.distributions[number]._facts.scaled:
                for index, row in enumerate(scaled(by_population[number], math.log(self.factor))):
                    by_population[number][index] = row

    def value(self, backend: Backend, coordinates: Array) -> Array:
        return backend.evaluate(self.loaded_event, self.loaded(coordinates))

    def traced(self, coordinates: list[list[Values]]) -> Traces:
        self._load(coordinates)
        in_a_row = [each for row in zip(*coordinates, strict=True) for each in row]
        return in_a_row, self.loaded_event, LOG_ODDS


@dataclass(frozen=True, eq=False)
class OfOnePopulation(Quantity):
    member: Distribution
    number: int


@dataclass(frozen=True, eq=False)
class Quantile(OfOnePopulation):
    """The value that this `share` of the population exceeds."""

    share: float

    @property
    def domain(self) -> Parameter:
        is_positive = not self.member._moving_ends()[0] and self.member._support()[0] == 0
        return Parameter("quantile", 0.0 if is_positive else -math.inf)

    def value(self, backend: Backend, coordinates: Array) -> Array:
        share = np.full(coordinates.shape[2], self.share)
        return np.asarray(self.member._at(coordinates[:, self.number])._quantile(1 - share, share))

    def traced(self, coordinates: list[list[Values]]) -> Traces:
        parameters = coordinates[self.number][: len(self.member._form.parameters)]
        link_kind = LOGARITHM if self.domain.is_positive else AS_IT_IS
        return parameters, Exceeded(self.member, self.share), link_kind


@dataclass(frozen=True, eq=False)
class ParameterValue(OfOnePopulation):
    """One of the family's parameters by any of its names, or the copula's."""

    name: str

    @cached_property
    def domain(self) -> Parameter:
        if self.name == THETA:
            return Parameter.real(THETA)
        return self.member._chart({self.name}, True).form.parameter(self.name)

    def value(self, backend: Backend, coordinates: Array) -> Array:
        return self.inverse_link(self._eta(coordinates[:, self.number]))

    def traced(self, coordinates: list[list[Values]]) -> Traces:
        return [self._eta(coordinates[self.number])], None, AS_IT_IS

    def _eta(self, coordinates: Coordinates) -> Values:
        if self.name == THETA:
            return coordinates[-1]
        chart = self.member._chart({self.name}, True)
        return chart.to_chart(coordinates)[chart.form.parameters.index(self.name)]
