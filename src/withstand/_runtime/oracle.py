"""The NumPy backend: written to be read. It checks the engine, and runs what cannot be compiled."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Array, Indices
from .._data.designs import Steps
from .._data.rows import as_columns
from .._estimators.base import Method
from .._estimators.known_shape import estimate_log_rate
from .._estimators.of_a_rate import OfARate
from .._families.base import Distribution, hazard_tails
from .._families.powers import Frechet, Weibull
from .._formulas.evaluate import evaluate
from .._model.model import Fitting, Population
from .._model.objective import derivatives_of
from .._model.stages import (
    Climbed,
    Constrained,
    Foothold,
    Goal,
    Height,
    Key,
    Term,
    value_by_points,
)
from .._probability import batch
from .._probability.batch import Event
from . import oracle_climb, oracle_constrain
from .road import drawn_work
from .sampling import Draws, Plan, Sampling
from .streams import hazards_from, uniforms

# Keeps each of NumPy's temporary arrays to 2 MB.
_VALUES_AT_ONCE = 2**18
# Beyond this a Chen rate is not a usable double, and the fit has failed.
LARGEST_CHEN_LOG_RATE = 600.0


class NumpyBackend:
    name = kernel = "numpy"

    def hazards(self, steps: Steps, key: Key, first: int, skipped: int, limits: Array) -> Array:
        uniform = uniforms(key, first, len(limits), skipped, skipped + len(steps.fresh))
        return hazards_from(steps, np.ascontiguousarray(uniform.T), limits)

    def quantiles(
        self,
        family: Distribution,
        coordinates: Array,
        repeat: int,
        hazards: Array,
        from_the_top: bool,
        is_of_a_cell: bool = False,
    ) -> Array:
        truth = np.repeat(coordinates, repeat if coordinates.shape[1] > 1 else 1, axis=1)
        members, level = family._at(truth), np.log(hazards)
        transform = members._rate_transform
        if transform.falls if from_the_top else transform.rises:
            return np.asarray(transform.inverse_of_log(level - truth[0]))
        return np.asarray(members._quantile(*hazard_tails(level, not from_the_top)))

    def totals(self, term: Term, at: Array, which: Indices) -> Array:
        step = max(1, _VALUES_AT_ONCE // 8 // len(term.rows[0]))
        parts = [slice(start, start + step) for start in range(0, len(which), step)]
        return np.hstack([_totals(term, at[:, part], which[part]) for part in parts])

    def climb(
        self,
        terms: Sequence[Term],
        scales: Sequence[int],
        starts: Array,
        which: Indices,
        goal: Goal,
    ) -> Climbed:
        def measure(at: Array, columns: Indices) -> tuple[Array, Array, Array]:
            return derivatives_of(self, terms, at, which[columns])

        return oracle_climb.climb(measure, scales, starts, goal)

    def constrain(
        self,
        terms: Sequence[Term],
        height: Height,
        starts: Foothold,
        which: Indices,
        tolerance: float,
    ) -> Constrained:
        return oracle_constrain.constrain(self, terms, height, starts, which, tolerance)

    def evaluate(self, model: Event, coordinates: Array) -> Array:
        if model.points:
            return value_by_points(self, model, coordinates)
        return batch.evaluate(model, coordinates)

    def fits_in_one_pass(
        self, sampling: Sampling, method: Method, draws: Draws, with_axes: bool = False
    ) -> None:
        return None

    def fused_sums(self, plans: Sequence[Plan], first: int, count: int) -> Array | None:
        return None

    def fused_fits(self, sampling: Sampling, first: int, count: int) -> Array:
        """Like the fused loop, it never forms x, which might overflow."""
        is_complete = sampling.is_complete
        fit = (
            self._from_hazards if sampling.shapes == "known" and is_complete else self._standardised
        )
        step = max(1, _VALUES_AT_ONCE // max(sampling.values, 128))
        starts = range(first, first + count, step)
        parts = [fit(sampling, Draws(start, min(step, first + count - start))) for start in starts]
        fits = np.concatenate(parts, axis=-1)
        return np.where(np.isfinite(fits).all(axis=0), fits, np.nan)

    def _from_hazards(self, sampling: Sampling, draws: Draws) -> Array:
        fitting, skipped = sampling.fitting, 0
        fits = np.empty((2, len(sampling.methods), len(fitting.estimated), draws.count))
        for index, design in enumerate(each for each in sampling.designs if each is not None):
            population, n = fitting.populations[fitting.estimated[index]], design._units
            member, limits = population.member, np.full(draws.count, np.inf)
            t = self.hazards(Steps.of(n, np.ones(n)), sampling.key, draws.first, skipped, limits)
            transform = member._rate_transform
            log_t = np.log((t if transform.rises else t[::-1]).T.copy()) - member._coordinates()[0]
            skipped += n
            fits[1, :, index] = transform.shape
            for row, method in zip(fits[0], sampling.methods, strict=True):
                if isinstance(method, OfARate):
                    row[index] = method._log_rate(population, log_t, sampling.offset, True)
                else:
                    row[index] = estimate_log_rate("ml", member, log_t, sampling.offset)
        return fits

    def _standardised(self, sampling: Sampling, draws: Draws) -> Array:
        """The general road, on powers of x in which the true shape and rate are near one."""
        fitting, is_known = sampling.fitting, sampling.shapes == "known"
        shapes = [each.member._rate_transform.shape for each in fitting.populations]
        units = [shapes[fitting.estimated[0]] if sampling.shapes == "common" else k for k in shapes]

        def standard(each: Population, shape: float) -> Population:
            if each.member._rate_transform.is_tied_to_unit and not is_known:
                return replace(each, member=each.member._changed(shape=shape))
            power = (Weibull if each.member._rate_transform.rises else Frechet)(shape=shape, rate=1)
            return (
                replace(each, member=power, free=("rate",) if is_known else each.free)
                if each.free
                else each
            )

        relative = [shape / unit for shape, unit in zip(shapes, units, strict=True)]
        populations = tuple(map(standard, fitting.populations, relative))
        work = drawn_work(self, replace(sampling, fitting=Fitting(populations)), draws)
        # The fused loop solves for a shape to the last digits, as a fit of data does.
        work = replace(work, is_study=is_known)
        fits = np.array(
            [method._fit(work).coordinates[:2] for method in sampling.methods]
        ).swapaxes(0, 1)
        for number in fitting.estimated:
            member, (log_rate, shape) = fitting.populations[number].member, fits[:, :, number]
            shape[:] = np.exp(shape + math.log(units[number]))
            if member._rate_transform.is_tied_to_unit and not is_known:
                log_rate[np.abs(log_rate) >= LARGEST_CHEN_LOG_RATE] = np.nan
            else:
                log_rate += shape / shapes[number] * member._coordinates()[0]
        return fits[:, :, fitting.estimated]


def _totals(term: Term, at: Array, which: Indices) -> Array:
    def chosen(array: Array) -> Array:
        return array[:, which] if array.ndim > 1 and array.shape[1] > 1 else as_columns(array)

    formulas, shape = term.formulas, (len(term.rows[0]), len(which))
    values = dict(zip(formulas.rows, map(chosen, term.rows), strict=True))
    values |= dict(zip(formulas.fixed, chosen(term.fixed), strict=True))
    values |= dict(zip(formulas.free, at[list(term.places)], strict=True))
    totals = []
    for output in evaluate(formulas.outputs, values):
        if term.weight is not None:
            output = np.where(chosen(term.weight) != 0, chosen(term.weight) * output, 0)
        output = np.ascontiguousarray(np.broadcast_to(output, shape))
        # Row by row, as NumPy would add up a lone column in another order.
        totals.append(output.sum(axis=0) if shape[1] > 1 else np.cumsum(output)[-1:])
    return np.array(totals)
