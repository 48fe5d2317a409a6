"""Bounds for values in batches, by the generalised pivot of Krishnamoorthy and Mathew (2004).

The batch means give the mean, and the variance of a batch's mean. The spread within the batches
gives the rest of the variance. Neither depends on the share that the batches have in common.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._data.batches import BATCH, Batches
from .._data.rows import Rows, as_columns
from .._formulas.functions import special
from .._model.model import Model
from .._model.populations import Population
from .._model.quantities import Probability, sides
from .._runtime.stages import Key
from .base import Bounds, Case, Problem
from .even import shifted_sobol
from .pivots import SHARING, Pivotal, possible_truths

# In normal scores. Between these, a chi variable is read to about 1e-4.
_GRID = np.linspace(-6, 6, 301)


class Anova(NamedTuple):
    """Of the values, or in the lognormal family of their logarithms. The last axis is the sample.

    Spreads are kept as roots of sums of squares, since the sums may overflow.
    """

    sizes: Array
    means: Array
    residuals: Array  # batch after batch

    @classmethod
    def of(cls, population: Population, rows: Rows) -> "Anova":
        batch = rows.named[BATCH]
        x = as_columns(rows.x)[np.argsort(batch, kind="stable")]
        x = np.log(x) if population.facts.gaussian == "lognormal" else x
        return cls.in_turn(x, np.bincount(batch.astype(np.intp)))

    @classmethod
    def in_turn(cls, x: Array, sizes: Indices) -> "Anova":
        means = np.add.reduceat(x, np.cumsum(sizes) - sizes, axis=0) / sizes[:, None]
        return cls(sizes.astype(float), means, x - np.repeat(means, sizes, axis=0))

    @property
    def freedom(self) -> tuple[int, int]:
        """Between the batches, and within them."""
        return len(self.sizes) - 1, len(self.residuals) - len(self.sizes)

    @property
    def within(self) -> Array:
        return np.asarray(np.hypot.reduce(self.residuals, axis=0))

    @property
    def between(self) -> Array:
        return np.asarray(np.hypot.reduce(self.means - self.means.mean(axis=0), axis=0))

    def effective_freedom(self) -> Array:
        """Satterthwaite's, between the batches. The means of small batches vary more than the
        others, and with the full count a bound held 92% of the time."""
        (between, within), count = self.freedom, len(self.sizes)
        ratio = (self.between / self.within) ** 2 * within / between
        common = np.clip(np.nan_to_num(ratio - np.mean(1 / self.sizes), nan=np.inf), 0, 1e12)
        variances = common + 1 / self.sizes[:, None]
        shares = ((variances / variances.sum(axis=0)) ** 2).sum(axis=0)
        return np.asarray(between**2 / (count * (count - 2) * shares + 1))

    def truths(self, key: Key, count: int) -> Array:
        """(mu and log sigma, sample, draw): what the truth may be, given each sample."""
        (between, within), (score, first, second) = self.freedom, _scores(key, count)
        chis = np.array([_chi(each, first) for each in self.effective_freedom()])
        of_a_mean = self.between[:, None] / np.sqrt(between) / chis
        of_a_value = self.within[:, None] / np.sqrt(within or 1) / _chi(within or 1, second)
        rest = np.sqrt(1 - np.mean(1 / self.sizes)) * of_a_value
        mu = self.means.mean(axis=0)[:, None] - score * of_a_mean / np.sqrt(len(self.sizes))
        return np.array([mu, np.log(np.hypot(of_a_mean, rest))])


# A search for a load factor asks for the same again and again.
@lru_cache(maxsize=2)
def _scores(key: Key, count: int) -> Array:
    """Three normal variables, spread evenly, in an order that no other pivot shares."""
    points = shifted_sobol(key, 3, 1 << (count - 1).bit_length())[:, :count]
    return np.asarray(special().ndtri(np.random.default_rng(key).permutation(points, axis=1)))


def _chi(freedom: float, scores: Array) -> Array:
    """The root of a chi-squared variable over its degrees of freedom."""
    return np.asarray(np.exp(np.interp(scores, _GRID, _log_chis(round(freedom, 3)))))


@lru_cache(maxsize=1024)
def _log_chis(freedom: float) -> Array:
    return np.asarray(np.log(special().chdtri(freedom, special().ndtr(-_GRID)) / freedom) / 2)


def in_batches(model: Model) -> list[Population]:
    return [each for each in model.sampled if isinstance(each.design, Batches)]


def has_batches(case: Case) -> bool:
    return bool(in_batches(case.model))


def of_the_rest(model: Model) -> Model:
    """As if the populations in batches were known."""
    return model.replacing(replace(p, free=(), labels=(), design=None) for p in in_batches(model))


class BatchPivot(Pivotal):
    """Samples that are not in batches keep their own pivots."""

    label = "generalised pivotal, allowing for batches"
    is_final = True
    # A few batches give tails too heavy for a curve, which would err on the hopeful side.
    is_smoothed = False

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        bounds, quantity = super().bounds(problem, areas), problem.quantity
        if isinstance(quantity, Probability) and quantity.event.layout.upper:
            # Every error moves a strength off the middle of its window, so the pivot cannot say
            # how well it may do.
            is_hopeful = (sides(areas) > 0) != quantity.event.failure
            bounds.values[is_hopeful] = quantity.limits(areas)[is_hopeful, None]
        return bounds

    def _values(self, problem: Problem) -> Iterator[tuple[Indices, Array]]:
        data = problem.data
        for columns, fits in self._with_the_rest_moved(problem):
            first = int(data.replications[columns[0]]) // SHARING
            for population in in_batches(data.model):
                anova = Anova.of(population, data.rows()[population.name].take(columns))
                key = data.key_for("batches", first, population.role)
                truths = anova.truths(key, fits.shape[3])
                for index in map(population.form.parameters.index, population.free):
                    fits[index, data.model.numbers[population.name]] = truths[index]
            yield columns, problem.value(fits.reshape(*fits.shape[:2], -1)).reshape(fits.shape[2:])

    def _with_the_rest_moved(self, problem: Problem) -> Iterator[tuple[Indices, Array]]:
        """Runs of columns, each with (coordinate, population, column, draw)."""
        rest, fits = of_the_rest(problem.model), problem.coordinates
        if rest.sampled:
            for columns, moved in possible_truths(problem, rest):
                yield columns, moved.reshape(*moved.shape[:2], len(columns), -1)
            return
        count = problem.budget.pivots(problem.model, problem.quantity, problem.level)
        ends = np.flatnonzero(np.diff(problem.data.replications // SHARING)) + 1
        for columns in np.split(np.arange(problem.columns), ends):
            yield columns, np.repeat(fits[:, :, columns, None], count, axis=3)
