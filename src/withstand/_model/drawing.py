"""Drawing data sets from a model. Its populations take a replication's random numbers in turn."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._data.designs import Steps
from .._data.rows import Rows, side_by_side
from .._families.copulas import drawing_formulas
from .._runtime.backend import Backend
from .._runtime.stages import Draws, Key, Term
from .model import Model
from .populations import Population


@np.errstate(all="ignore")
def draw(backend: Backend, model: Model, key: Key, draws: Draws) -> dict[str, Rows]:
    """Each population's samples, by name."""
    if len(draws.runs) > 1 and any(design._needs_one_truth for design in model.designs):
        runs = np.split(np.arange(draws.count), np.cumsum(draws.runs)[:-1])
        parts = [draw(backend, model, key, draws.take(columns)) for columns in runs]
        return {name: side_by_side([part[name] for part in parts]) for name in parts[0]}
    truth = model.truth if draws.theta is None else model.coordinates(draws.theta)
    samples, skipped, partner = {}, 0, None
    for population in model.sampled:
        coordinates, design = truth[:, model.numbers[population.name]], population.sampling
        source = _Source(backend, model, population, coordinates, key, draws, skipped, partner)
        rows, limit = design._draw(source), design._time_limit
        samples[population.name] = limit.applied_to(rows) if limit else rows
        skipped += design._draws
        partner = source.lives if model.dependence else None
    return samples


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
        self.runs = self.draws.runs
        self.falls = self.member._rate_transform.falls

    def hazards(self, steps: Steps, time: float | None = None) -> Array:
        limits = np.full(self.draws.count, np.inf)
        if time is not None:
            at_time = -self.member._at(self.coordinates)._log_tails(np.array([time]))[1]
            limits = np.repeat(np.broadcast_to(at_time, self.truth.shape[1]), self.runs)
        start, self.skipped = self.skipped, self.skipped + len(steps.fresh)
        hazards = self.backend.hazards(steps, self.key, self.draws, start, limits)
        if self.lives is None:
            self.lives = hazards = hazards if self.partner is None else self._paired(hazards)
        return hazards

    def _paired(self, hazards: Array) -> Array:
        assert self.model.copula is not None and self.partner is not None
        thetas = np.tile(np.repeat(self.truth[-1:], self.runs, axis=1), len(hazards))
        # Each value is a sample of one row, so that its total is the value itself.
        rows = hazards.reshape(1, -1), self.partner.reshape(1, -1)
        term = Term(drawing_formulas(self.model.copula.family), rows, None, np.zeros((0, 1)), (0,))
        return self.backend.totals(term, thetas, np.arange(hazards.size)).reshape(hazards.shape)

    def values(self, hazards: Array, from_the_top: bool = False) -> Array:
        if covariates := self.population.sampling._covariates:
            return self._values_by_unit(hazards, from_the_top, covariates)
        given = self.member, self.coordinates, self.runs, hazards, from_the_top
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
        runs = np.tile(self.runs, len(hazards))
        given = self.member, coordinates, runs, hazards.reshape(1, -1), from_the_top
        return self.backend.quantiles(*given).reshape(hazards.shape)

    def hazards_at(self, x: Array) -> Array:
        return np.asarray(-self.member._at(self.coordinates[:, 0])._log_tails(x)[1])
