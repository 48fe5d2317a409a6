"""What every estimator is given, and what it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .._checks import show
from .._data.designs import Design
from .._data.pairs import Pairs
from .._data.rows import Rows
from .._errors import InputError
from .._model.model import Fitting, Group
from .._model.objective import Objective
from .._model.stages import Goal, Stages
from .._probability.batch import Event
from .joint import joined

Designs = Sequence[Design | None]


@dataclass(frozen=True, eq=False)
class SampleBatch:
    """Samples to be fitted, by population. `estimate` has one column, and `simulate` many."""

    stages: Stages
    fitting: Fitting
    samples: Sequence[Rows | None]
    designs: Designs
    offset: float = 0.0  # of the plotting positions
    model: Event | None = None
    is_study: bool = False  # the members are then the truth, and speed counts
    near: Array | None = None  # the coordinates that resamples were drawn from
    shared: dict[Any, Any] = field(default_factory=dict)  # between methods
    # From fitted coordinates to those that the model takes, as under a load factor.
    loaded: Callable[[Array], Array] = lambda coordinates: coordinates

    def samples_of(self, group: Group) -> list[Rows]:
        return [rows for number in group.numbers if (rows := self.samples[number]) is not None]

    def take(self, columns: Indices) -> "SampleBatch":
        near = None if self.near is None else self.near[:, :, columns]
        samples = [rows and rows.take(columns) for rows in self.samples]
        return replace(self, samples=samples, near=near, shared={})

    @property
    def apart(self) -> "SampleBatch":
        """Pairs as two samples."""
        return replace(
            self,
            fitting=Fitting(self.fitting.populations),
            samples=[rows and Rows.complete(np.sort(rows.x, axis=0)) for rows in self.samples],
            designs=[each._apart if isinstance(each, Pairs) else each for each in self.designs],
            near=None if self.near is None else self.near[:-1],
        )

    @property
    def columns(self) -> int:
        return max(rows.columns for rows in self.samples if rows is not None)


@dataclass(frozen=True, eq=False)
class Fitted:
    """`coordinates` is (coordinate, population, column), with NaN where a fit failed."""

    coordinates: Array
    # The model's value, from a method that does not just put the parameters into it.
    value: Array | None = None
    # The model's value at draws from the posterior, and their weights: (column, draw).
    posterior: tuple[Array, Array] | None = None
    # The parameters by label, where their estimates are not the coordinates.
    parameters: dict[str, Array] | None = None
    # Why the first column failed or is a limit, by the number of the group's first population.
    reasons: dict[int, str] = field(default_factory=dict)
    # By population and column: whether the estimate is a limit of its family. None if none is.
    at_boundary: Flags | None = None


class Findings(NamedTuple):
    """What the fit of each group adds, besides its parameters. See Fitted."""

    reasons: dict[int, str]
    at_boundary: Flags

    @property
    def limits(self) -> Flags | None:
        return self.at_boundary if self.at_boundary.any() else None


class Method:
    """Its private names keep the public ones, such as Shrinkage, free for their settings."""

    # Whether the error of its parameters has the same law for every member of a family of shifts.
    _has_pivots = True
    _has_posterior = False
    _smallest_sample = 1
    # A method that gives R by a formula for independent samples cannot take a copula.
    _takes_pairs = True
    # Whether it means the same in every family, so that the data may choose one.
    _takes_any_family = False

    @property
    def _kind(self) -> str:
        raise NotImplementedError

    @property
    def _name(self) -> str:
        return getattr(self, "name", None) or self._kind

    @property
    def _settings(self) -> str | None:
        """What tells it from another of the same name."""
        return None

    def _refusal(self, fitting: Fitting, designs: Designs, model: Event | None) -> str | None:
        """Why it has no meaning here, and what to use instead. It follows the method's name."""
        return None

    def _remark(self, group: Group) -> str | None:
        """What a reader of its fit must be told, if its name could mean two things."""
        return None

    def _obstacle(self, fitting: Fitting) -> str | None:
        """Why it needs NumPy, if it does."""
        return None

    def _cost(self, fitting: Fitting, model_cost: int, values: int) -> int:
        """The rough cost of one replication, in drawn values."""
        return 40 * values

    def _fit(self, work: SampleBatch) -> Fitted:
        fitting = work.fitting
        if fitting.dependence:
            return self._fit_pairs(work)
        findings = Findings({}, np.zeros((len(fitting.populations), work.columns), bool))
        values = [self._fit_group(work, group, findings) for group in fitting.groups]
        coordinates = fitting.sound_only(fitting.assemble(values))
        return Fitted(coordinates, reasons=findings.reasons, at_boundary=findings.limits)

    def _fit_pairs(self, work: SampleBatch) -> Fitted:
        """Each margin by this method, and then theta by the likelihood."""
        margins, (group,) = self._fit(work.apart), work.fitting.joint_groups
        start = np.concatenate([margins.coordinates, np.zeros((1, 2, work.columns))])
        objective = Objective.of(work.stages, group, work.samples_of(group))
        values = joined(objective, group.values(start), self._joint_goal(work))
        return replace(
            margins, coordinates=work.fitting.sound_only(work.fitting.assemble([values]))
        )

    def _joint_goal(self, work: SampleBatch) -> Goal | None:
        """That of a search which then moves the margins too, if this method makes one."""
        return None

    def _fit_group(self, work: SampleBatch, group: Group, findings: Findings) -> Array:
        """The group's free parameters, a row for each label."""
        raise NotImplementedError


def check_method(method: Method, fitting: Fitting, designs: Designs, model: Event | None) -> None:
    for population, design in zip(fitting.populations, designs, strict=True):
        if design is not None and design._units < method._smallest_sample:
            raise InputError(
                f"method {method._name!r} needs a sample of at least {method._smallest_sample}, "
                f"but {population.name} has {design._units}"
            )
    if fitting.dependence:
        _check_pairs(method, fitting)
    if reason := method._refusal(fitting, designs, model):
        raise InputError(f"method {method._name!r} {reason}")


def _check_pairs(method: Method, fitting: Fitting) -> None:
    if not method._takes_pairs:
        raise InputError(
            f"method {method._name!r} takes the samples to be independent; with dependence use 'ml'"
        )
    for each in fitting.populations:
        if each.estimates_an_end:
            raise InputError(
                f"with dependence, no end of the support can be estimated, as one of {each.name} "
                f"is in the {each.member._family} family. Give its value, or use another family"
            )


def incomplete(fitting: Fitting, designs: Designs) -> str | None:
    """The refusal of a method for complete samples."""
    for population, design in zip(fitting.populations, designs, strict=True):
        if design is not None and not design._is_complete:
            return (
                f"needs complete samples, and that of {population.name} is {design._adjective}; "
                "use 'ml'"
            )
    return None


def check_name(name: object) -> None:
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise InputError(f"name must be text that is not empty, got {show(name)}")
