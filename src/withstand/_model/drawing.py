"""Drawing data sets from a model. Its populations take a replication's random numbers in turn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._data.designs import Steps
from .._data.rows import Rows, side_by_side
from .._families.copulas import drawing_formulas
from .._runtime.backend import Backend
from .._runtime.stages import Key, Term
from .._runtime.streams import hazards_from
from .model import Model
from .populations import Population


@dataclass(frozen=True, eq=False)
class Draws:
    """`count` replications, numbered from `first`, split evenly among the columns of `theta`.

    Without a theta they are drawn from the model's own members, as in a study.
    """

    first: int
    count: int
    theta: Array | None = None
    # In place of the streams: a row for each random number of a replication.
    uniforms: Array | None = None


@np.errstate(all="ignore")
def draw(backend: Backend, model: Model, key: Key, runs: Sequence[Draws]) -> dict[str, Rows]:
    """Each population's samples, by name, with the runs side by side."""
    thetas = [run.theta for run in runs if run.theta is not None]
    truths = [model.truth]
    if thetas:
        ends = np.cumsum([theta.shape[1] for theta in thetas])
        truths = np.split(model.coordinates(np.hstack(thetas)), ends[:-1], axis=2)
    parts: dict[str, list[Rows]] = {each.name: [] for each in model.sampled}
    for run, truth in zip(runs, truths, strict=True):
        skipped, partner = 0, None
        for population in model.sampled:
            coordinates = truth[:, model.numbers[population.name]]
            source = _Source(backend, model, population, coordinates, key, run, skipped, partner)
            parts[population.name].append(population.sampling._draw(source))
            skipped += population.sampling._draws
            partner = source.lives if model.dependence else None
    return {name: side_by_side(rows) for name, rows in parts.items()}


@dataclass(eq=False)
class _Source:
    """What a design draws one population from. Its first draws are the lives of its units."""

    backend: Backend
    model: Model
    population: Population
    truth: Array
    key: Key
    draws: Draws
    skipped: int
    partner: Array | None  # the lives that its own are paired with
    lives: Array | None = None

    def __post_init__(self) -> None:
        self.member = self.population.member
        self.coordinates = self.truth[: len(self.member._form.parameters)]
        self.repeat = self.draws.count // self.truth.shape[1]
        self.falls = self.member._rate_transform.falls

    def hazards(self, steps: Steps, time: float | None = None) -> Array:
        limits = np.full(self.draws.count, np.inf)
        if time is not None:
            at_time = -self.member._at(self.coordinates)._log_tails(np.array([time]))[1]
            limits = np.repeat(np.broadcast_to(at_time, self.truth.shape[1]), self.repeat)
        start, self.skipped = self.skipped, self.skipped + len(steps.fresh)
        if self.draws.uniforms is None:
            hazards = self.backend.hazards(steps, self.key, self.draws.first, start, limits)
        else:
            hazards = hazards_from(steps, self.draws.uniforms[start : self.skipped], limits)
        if self.lives is None:
            self.lives = hazards = hazards if self.partner is None else self._paired(hazards)
        return hazards

    def _paired(self, hazards: Array) -> Array:
        assert self.model.copula is not None and self.partner is not None
        thetas = np.tile(np.repeat(self.truth[-1:], self.repeat, axis=1), len(hazards))
        # Each value is a sample of one row, so that its total is the value itself.
        rows = hazards.reshape(1, -1), self.partner.reshape(1, -1)
        term = Term(drawing_formulas(self.model.copula.family), rows, None, np.zeros((0, 1)), (0,))
        return self.backend.totals(term, thetas, np.arange(hazards.size)).reshape(hazards.shape)

    def values(self, hazards: Array, from_the_top: bool = False) -> Array:
        if covariates := self.population.sampling._covariates:
            return self._values_by_unit(hazards, from_the_top, covariates)
        given = self.member, self.coordinates, self.repeat, hazards, from_the_top
        return self.backend.quantiles(*given, is_of_a_cell=self.draws.theta is None)

    def _values_by_unit(
        self, hazards: Array, from_the_top: bool, covariates: Mapping[str, Array]
    ) -> Array:
        """As one row of values, with a column of coordinates for each unit at each truth."""
        coordinates = np.tile(self.coordinates, len(hazards))
        for name, column in covariates.items():
            if name in self.population.known:
                row = self.member._form.parameters.index(name)
                coordinates[row] = np.repeat(column, self.truth.shape[1])
        given = self.member, coordinates, self.repeat, hazards.reshape(1, -1), from_the_top
        return self.backend.quantiles(*given).reshape(hazards.shape)

    def hazards_at(self, x: Array) -> Array:
        return np.asarray(-self.member._at(self.coordinates[:, 0])._log_tails(x)[1])
