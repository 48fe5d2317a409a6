"""The statistical model: one vector theta, and the map from it to each family's parameters.

Theta has a row for each label, on the parameter's link scale, and a column for each data set.
objective.py has the model's likelihood, and datasets.py draws from it.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from .._arrays import Array, Values
from .._data.designs import Design
from .._errors import InputError
from .._families.base import Distribution
from .._families.copula_formulas import LEAST_CLAYTON
from .._families.copulas import THETA, Copula, Dependence
from .._families.form import Coordinates
from .._families.parameter import Parameter
from .._probability.batch import stacked
from .populations import Population


@dataclass(frozen=True)
class Model:
    """With a `dependence`, the populations are one strength and its stress, sampled in pairs."""

    populations: tuple[Population, ...]
    dependence: Dependence | None = None

    def __post_init__(self) -> None:
        """A common parameter must have one range, and so one link."""
        if len(self.sampled) < 2:
            return
        first: dict[str, Parameter] = {}
        for population in self.sampled:
            for name, label in zip(population.free, population.labels, strict=True):
                this = population.form.parameter(name)
                other = first.setdefault(label, this)
                if (this.low, this.high) != (other.low, other.high):
                    raise InputError(
                        f"{this.name} cannot be common: it runs from {this.low:g} to {this.high:g} "
                        f"in the family of {population.name}, but from {other.low:g} to "
                        f"{other.high:g} in another"
                    )

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Many caches are keyed on a model."""
        return hash((self.populations, self.dependence))

    def __getstate__(self) -> dict[str, object]:
        """Another process hashes its names differently."""
        return {key: value for key, value in vars(self).items() if key != "_hash"}

    # The populations.

    @cached_property
    def sampled(self) -> tuple[Population, ...]:
        return tuple(each for each in self.populations if each.free)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each population's place, by name."""
        return {each.name: number for number, each in enumerate(self.populations)}

    @cached_property
    def groups(self) -> tuple["Model", ...]:
        """The smallest submodels that share no parameter, and so can be fitted separately."""
        linked: list[set[str]] = []
        for population in self.sampled:
            labels = {*population.labels}
            labels = labels.union(*(each for each in linked if each & labels))
            linked = [*(each for each in linked if not each & labels), labels]
        if self.dependence or (len(linked) == 1 and self.sampled == self.populations):
            return (self,)
        group_of = {label: number for number, each in enumerate(linked) for label in each}
        members: dict[int, list[Population]] = {}
        for population in self.sampled:
            members.setdefault(group_of[population.labels[0]], []).append(population)
        return tuple(Model(tuple(each)) for each in members.values())

    @cached_property
    def independent(self) -> "Model":
        """Without the copula, whose parameter is the last of theta."""
        return Model(self.populations) if self.dependence else self

    @property
    def copula(self) -> Copula | None:
        return self.dependence.copula if self.dependence else None

    @property
    def name(self) -> str:
        return self.sampled[0].name if len(self.sampled) == 1 else "the set of samples"

    @property
    def has_only_rates(self) -> bool:
        """Whether each sample has a rate of its own to estimate, and nothing else."""
        is_separate = len(self.groups) == len(self.sampled)
        return is_separate and all(each.has_only_a_rate for each in self.sampled)

    @cached_property
    def keeps_one_transform(self) -> bool:
        """Whether all populations have a rate, and the same transform T even after fitting."""

        def transform_of(population: Population) -> tuple[object, ...] | None:
            member, transform = population.member, population.member._rate_transform
            if transform.key is None:
                return None
            labels = dict(zip(population.free, population.labels, strict=True))
            names, values = member._form.parameters[1:], member._coordinates()[1:]
            return transform.key[0], transform.rises, *map(labels.get, names, values)

        transforms = set(map(transform_of, self.populations))
        return len(transforms) == 1 and None not in transforms

    def only(self, names: Collection[str]) -> "Model":
        return Model(tuple(each for each in self.populations if each.name in names))

    def replacing(self, populations: Iterable[Population]) -> "Model":
        """With these in place of the populations that have their names."""
        by_name = {each.name: each for each in (*self.populations, *populations)}
        return replace(self, populations=tuple(by_name.values()))

    def with_members(self, members: Iterable[Distribution]) -> "Model":
        pairs = zip(self.populations, members, strict=True)
        return self.replacing(replace(each, member=member) for each, member in pairs)

    @cached_property
    def for_bounds(self) -> "Model":
        other = self.replacing(each.for_bounds for each in self.sampled)
        return self if other == self else other

    # The designs.

    @cached_property
    def designs(self) -> tuple[Design, ...]:
        return tuple(each.sampling for each in self.sampled)

    @cached_property
    def draws(self) -> int:
        """How many random numbers a data set takes."""
        return sum(design._draws for design in self.designs)

    @property
    def is_complete(self) -> bool:
        return all(design._is_complete for design in self.designs)

    @property
    def is_by_order(self) -> bool:
        return all(design._is_by_order for design in self.designs)

    def with_designs(self, designs: Mapping[str, Design]) -> "Model":
        return self.replacing(replace(each, design=designs[each.name]) for each in self.sampled)

    def shrunk(self, failures: int, together: bool = False) -> "Model":
        """Designs cut to about this many failures. Pairs, or groups if `together`, cut alike."""
        in_step = together or self.dependence
        parts = [group.sampled for group in self.groups] if in_step else zip(self.sampled)
        designs: dict[str, Design] = {}
        for part in parts:
            share = min(failures / min(each.sampling._failures for each in part), 1)
            designs |= {each.name: each.sampling._shrunk(share) for each in part}
        is_unchanged = designs == {each.name: each.design for each in self.sampled}
        return self if is_unchanged else self.with_designs(designs)

    # Theta.

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The name of each row of theta, group after group."""
        populations = (each for group in self.independent.groups for each in group.populations)
        labels = tuple(dict.fromkeys(label for each in populations for label in each.labels))
        return (*labels, THETA) if self.dependence and not self.dependence.is_known else labels

    @cached_property
    def spans(self) -> list[slice]:
        """Each group's rows of theta."""
        ends = accumulate((len(group.labels) for group in self.groups), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @cached_property
    def places(self) -> list[tuple[int, ...]]:
        """Each sampled population's rows of theta, in the order of its free parameters."""
        place = {label: row for row, label in enumerate(self.labels)}
        return [tuple(place[label] for label in each.labels) for each in self.sampled]

    @cached_property
    def owners(self) -> tuple[tuple[int, ...], ...]:
        """The populations that each row of theta belongs to. A copula's belongs to both."""
        owners: list[list[int]] = [[] for _ in self.labels]
        for population, places in zip(self.sampled, self.places, strict=True):
            for place in places:
                owners[place].append(self.numbers[population.name])
        return tuple(tuple(each) or (0, 1) for each in owners)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The parameter in each row of theta."""
        by_label = {THETA: Parameter.real(THETA)}
        for population in self.sampled:
            parameters = map(population.form.parameter, population.free)
            by_label |= zip(population.labels, parameters, strict=True)
        return [by_label[label] for label in self.labels]

    @cached_property
    def theta(self) -> Array:
        """The members' own theta, as one column."""
        return self.theta_of(self.truth)

    @cached_property
    def truth(self) -> Array:
        """The members' coordinates: (coordinate, population, 1)."""
        return stacked([each.member for each in self.populations], self.copula)

    def mapped(self, theta: Coordinates) -> list[list[Values]]:
        """Each population's coordinates, as a quantity takes them. Theta may be traced."""
        by_population: list[list[Values]] = self.truth[:, :, 0].T.tolist()
        for population, places in zip(self.sampled, self.places, strict=True):
            row = by_population[self.numbers[population.name]]
            coordinates = population.coordinates([theta[place] for place in places])
            row[: len(coordinates)] = coordinates
            if THETA in self.labels:
                row[-1] = theta[-1]
        return by_population

    def coordinates(self, theta: Array) -> Array:
        """`mapped` as the engine takes it: (coordinate, population, column)."""
        coordinates = np.empty((*self.truth.shape[:2], theta.shape[1]))
        for number, rows in enumerate(self.mapped(theta)):
            for index, row in enumerate(rows):
                coordinates[index, number] = row
        if not (is_finite := np.isfinite(coordinates)).all():
            coordinates[:, ~is_finite.all(axis=0)] = np.nan
        return coordinates

    def theta_of(self, coordinates: Array) -> Array:
        """The inverse of `coordinates`."""
        theta = np.empty((len(self.labels), coordinates.shape[2]))
        theta[-1:] = coordinates[-1, 0]
        for population, places in zip(self.sampled, self.places, strict=True):
            values = population.chart.to_chart(coordinates[:, self.numbers[population.name]])
            for name, place in zip(population.free, places, strict=True):
                theta[place] = values[population.form.parameters.index(name)]
        return theta

    def theta_from(self, other: "Model", theta: Array) -> Array:
        """Convert the theta of `other`, which parametrises the same populations differently."""
        return theta if other is self else self.theta_of(other.coordinates(theta))

    def sound_only(self, theta: Array) -> Array:
        """Set to NaN, in place, the parameters that give no distribution."""
        for population, places in zip(self.sampled, self.places, strict=True):
            rows = [theta[place] for place in places]
            coordinates = np.array(np.broadcast_arrays(*population.coordinates(rows)))
            is_finite = np.isfinite(coordinates).all(axis=0)
            is_sound = is_finite & population.member._are_sound(coordinates)
            if not is_sound.all():
                theta[np.ix_(places, ~is_sound)] = np.nan
        return theta

    def copula_at(self, theta: Array) -> Copula | None:
        """`theta` has one column."""
        if self.copula is None or THETA not in self.labels:
            return self.copula
        kind, value = self.copula._kind, float(theta[-1, 0])
        for end in (kind.low, kind.high) if kind.link.from_fold else ():
            # A search stops this near an end that it has reached.
            value = end if abs(value - end) < 3 * LEAST_CLAYTON else value
        return Copula(self.copula.family, value)

    def members(self, theta: Array) -> list[Distribution]:
        """Each population's distribution, checked. `theta` has one column."""
        pairs = zip(self.populations, self.coordinates(theta)[:, :, 0].T, strict=True)
        return [p.member._member(at, **dict(p.exactly)) if p.free else p.member for p, at in pairs]
