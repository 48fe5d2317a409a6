"""From designs to samples to fits to R.

`estimate` is one replication whose samples are given, and `simulate` is many whose samples are
drawn. Resampling inside an interval takes the same road again.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Array, Indices
from .._data.designs import Steps
from .._data.rows import Rows
from .._estimators.base import Findings, Fitted, Method, SampleBatch
from .._families.base import Distribution
from .._families.copulas import drawing_formulas
from .._model.model import Fitting
from .._model.stages import Stages, Term
from .._probability.batch import Event
from .backend import Backend
from .fused import fused_fits
from .one_pass import fits_in_one_pass
from .sampling import Draws, Sampling
from .streams import hazards_from, uniforms_of


class _Source:
    """A design's view of one population."""

    def __init__(
        self, stages: Stages, sampling: Sampling, draws: Draws, number: int, skipped: int
    ) -> None:
        self.stages, self.key, self.draws, self.skipped = stages, sampling.key, draws, skipped
        drawn = sampling.truth or sampling.fitting
        self.member: Distribution = drawn.populations[number].member
        truth = drawn.coordinates if draws.truth is None else draws.truth
        self.truth = truth[: len(self.member._form.parameters), number]
        self.repeat = draws.count // truth.shape[2]
        self.falls = self.member._rate_transform.falls
        self.copula, self.thetas = drawn.copula, truth[-1:, number]

    def hazards(self, steps: Steps, time: float | None = None) -> Array:
        limits = np.full(self.draws.count, np.inf)
        if time is not None:
            at_time = -self.member._at(self.truth)._log_tails(np.array([time]))[1]
            limits = np.repeat(np.broadcast_to(at_time, self.truth.shape[1]), self.repeat)
        start, self.skipped = self.skipped, self.skipped + len(steps.fresh)
        if self.draws.uniforms is not None:
            return hazards_from(steps, self.draws.uniforms[start : self.skipped], limits)
        return self.stages.hazards(steps, self.key, self.draws.first, start, limits)

    def values(self, hazards: Array, from_the_top: bool = False) -> Array:
        given = self.member, self.truth, self.repeat, hazards, from_the_top
        return self.stages.quantiles(*given, is_of_a_cell=self.draws.truth is None)

    def hazards_at(self, x: Array) -> Array:
        return np.asarray(-self.member._at(self.truth[:, 0])._log_tails(x)[1])


class _PairedSource(_Source):
    """The second of a pair, which depends on what the first drew from the same stream."""

    def hazards(self, steps: Steps, time: float | None = None) -> Array:
        assert self.copula is not None
        self.skipped = 0
        first, own = super().hazards(steps).reshape(1, -1), super().hazards(steps)
        thetas = np.tile(np.repeat(self.thetas, self.repeat, axis=1), len(own))
        # Each value is a sample of one row, so that its total is the value itself.
        formulas, rows = drawing_formulas(self.copula.family), (own.reshape(1, -1), first)
        term = Term(formulas, rows, None, np.zeros((0, 1)), (0,))
        return self.stages.totals(term, thetas, np.arange(own.size)).reshape(own.shape)


def draw(stages: Stages, sampling: Sampling, draws: Draws) -> list[Rows | None]:
    """A replication's populations take its random numbers in turn."""
    samples: list[Rows | None] = []
    skipped = 0
    for number, design in enumerate(sampling.designs):
        source = _PairedSource if number and sampling.fitting.dependence else _Source
        samples.append(
            design._draw(source(stages, sampling, draws, number, skipped)) if design else None
        )
        skipped += design._draws if design else 0
    return samples


def drawn_work(
    stages: Stages, sampling: Sampling, draws: Draws, model: Event | None = None
) -> SampleBatch:
    """Resamples are fitted from their truth onward, and a study's samples from their data alone."""
    near = draws.truth
    near = None if near is None else np.repeat(near, draws.count // near.shape[2], axis=2)
    samples = draw(stages, sampling, draws)
    return SampleBatch(
        stages, sampling.fitting, samples, sampling.designs, sampling.offset, model, True, near
    )


def fit_if_possible(method: Method, work: SampleBatch) -> Fitted:
    """A sample from another family may have values that this one cannot."""
    fitted, is_possible = method._fit(work), np.ones(work.columns, bool)
    for each, rows in zip(work.fitting.populations, work.samples, strict=True):
        if rows is not None:
            ends = each.can_hold(rows.x) | each.can_hold(rows.x if rows.high is None else rows.high)
            is_possible &= ends.all(axis=0)
    value = None if fitted.value is None else np.where(is_possible, fitted.value, np.nan)
    return replace(
        fitted, coordinates=np.where(is_possible, fitted.coordinates, np.nan), value=value
    )


class Replications:
    """Some replications of a sampling. Their samples are stored only if something asks for them."""

    def __init__(
        self, backend: Backend, sampling: Sampling, draws: Draws, model: Event | None = None
    ) -> None:
        self.backend, self.sampling, self.draws, self.model = backend, sampling, draws, model
        self._work: SampleBatch | None = None
        self._fused: Array | None = None

    def work(self) -> SampleBatch:
        if self._work is None:
            self._work = drawn_work(self.backend, self.sampling, self.draws, self.model)
        return self._work

    def samples(self) -> Sequence[Rows | None]:
        return self.work().samples

    def fitted_as(self, fitting: Fitting) -> "Replications":
        """The same samples, in other families."""
        assert self.model is not None
        members, is_one = tuple(p.member for p in fitting.populations), fitting.keeps_one_transform
        model = replace(self.model, distributions=members, one_transform=is_one)
        other = Replications(
            self.backend, replace(self.sampling, fitting=fitting), self.draws, model
        )
        other._work = replace(self.work(), fitting=fitting, model=model, shared={})
        return other

    def fit(self, method: Method) -> Fitted:
        sampling, draws = self.sampling, self.draws
        if sampling.truth:
            return fit_if_possible(method, self.work())
        if not (sampling.is_fused(method) and draws.truth is None and draws.uniforms is None):
            return self._searched(method)
        if self.backend.is_staged:
            # The fused loop solves for a shape to the last digits, as a fit of data does.
            return method._fit(replace(self.work(), is_study=sampling.shapes == "known"))
        if method not in sampling.methods:
            return Replications(self.backend, sampling.by(method), draws).fit(method)
        if self._fused is None:
            self._fused = fused_fits(self.backend, sampling.fused, draws.first, draws.count)
        log_rates, shapes = self._fused[:, sampling.fused.methods.index(method)]
        coordinates = np.repeat(sampling.fitting.coordinates, draws.count, axis=2)
        coordinates[0, sampling.fitting.estimated] = log_rates
        if sampling.shapes != "known":
            coordinates[1, sampling.fitting.estimated] = np.log(shapes)
        return Fitted(coordinates)

    def _searched(self, method: Method) -> Fitted:
        found = fits_in_one_pass(self.backend, self.sampling, method, self.draws)
        if found is None:
            return method._fit(self.work())
        values, are_settled, at_boundary, _ = found
        fitting, columns = self.sampling.fitting, np.flatnonzero(~are_settled.all(axis=0))
        if len(columns):
            work = drawn_work(self.backend, self.sampling, self.only(columns), self.model)
        for group, own, is_settled in zip(fitting.groups, values, are_settled, strict=True):
            if len(again := np.flatnonzero(~is_settled[columns])):
                findings = Findings({}, np.zeros((len(at_boundary), len(again)), bool))
                own[:, columns[again]] = method._fit_group(work.take(again), group, findings)
                numbers = np.array(group.numbers)
                at_boundary[numbers[:, None], columns[again]] = findings.at_boundary[numbers]
        return Fitted(fitting.sound_only(fitting.assemble(values)), at_boundary=at_boundary)

    def with_axes_in_one_pass(self, method: Method) -> Array | None:
        """(coordinate, population, 1 + axes, column): each fit, and then that fit moved along
        each axis of its errors. NaN in a column that needs the stages, and None if all do."""
        sampling, fitting, count = self.sampling, self.sampling.fitting, self.draws.count
        if sampling.truth:
            return None
        found = fits_in_one_pass(self.backend, sampling, method, self.draws, with_axes=True)
        if found is None:
            return None
        points, first, values = 1 + sum(map(len, found.values)), 1, []
        for own, beside in zip(found.values, found.beside, strict=True):
            moved = np.repeat(own[:, None], points, axis=1)
            moved[:, first : first + len(own)] = beside
            values.append(moved.reshape(len(own), -1))
            first += len(own)
        coordinates = fitting.assemble(values).reshape(-1, len(fitting.populations), points, count)
        fitting.sound_only(coordinates[:, :, 0])
        coordinates[..., ~found.are_settled.all(axis=0)] = np.nan
        return coordinates

    def only(self, columns: Indices) -> Draws:
        """Draws that give the samples of these columns."""
        draws, truth, sampling = self.draws, self.draws.truth, self.sampling
        if truth is not None and truth.shape[2] > 1:
            truth = truth[:, :, columns // (draws.count // truth.shape[2])]
        if draws.uniforms is not None:
            return Draws(0, len(columns), truth, draws.uniforms[:, columns])
        replications = columns.astype(np.uint64) + np.uint64(draws.first)
        uniforms = uniforms_of(sampling.key, replications, 0, sampling.values)
        return Draws(0, len(columns), truth, uniforms.T)


def value_of_fit(stages: Stages, model: Event, fitted: Fitted) -> Array:
    return stages.evaluate(model, fitted.coordinates) if fitted.value is None else fitted.value
