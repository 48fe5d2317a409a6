"""Intervals from known laws: binomial, chi-squared, F, normal and noncentral t.

rules.py says where each holds.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebval

from .._arrays import Array, Values, chebyshev_series
from .._data.designs import Design
from .._data.inferred import PassOrFail
from .._estimators.root import falling_root
from .._formulas.functions import special
from .._model.quantities import OfOnePopulation, Probability, Quantile, sides
from .base import Bounds, Interval, Problem

# A noncentrality is smooth in asinh t, so a short series serves for each piece of that axis.
_PIECE_WIDTH, _PIECE_TERMS, _PIECE_TOLERANCE = 0.5, 12, 1e-10


class KnownLaw(Interval):
    """A subclass gives the coordinates `at` a pivot's quantile. The quantity is monotone in it."""

    label: str
    usual_cost = 10

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        @cache
        def end(level: float, is_high: bool) -> Array:
            return problem.value(self.at(problem, level if is_high else 1 - level))

        levels = np.maximum(areas, 1 - areas).tolist()
        # The widest pair shows which way the quantity runs, so the others need one end each.
        low, high = end(max(levels), False), end(max(levels), True)
        rows = np.tile(np.maximum(low, high), (len(areas), 1))
        for row, level, side in zip(rows, levels, sides(areas), strict=True):
            for is_high, columns in (side > 0, low < high), (side < 0, low > high):
                if columns.any():
                    np.copyto(row, end(level, is_high), where=columns)
        return Bounds(rows, self.label, is_exact=True)

    def at(self, problem: Problem, chance: float) -> Array:
        raise NotImplementedError


def _moved(problem: Problem, number: int, index: int, to: Values) -> Array:
    coordinates = problem.coordinates.copy()
    coordinates[index, number] = to
    return coordinates


def _tested(problem: Problem) -> tuple[int, tuple[Design, ...]]:
    """The first population that is estimated, and the designs of all that are."""
    return problem.model.numbers[problem.model.sampled[0].name], problem.model.designs


def _with_hazard(problem: Problem, design: PassOrFail, hazard: float) -> Array:
    """The coordinates at which -log S at the level of a tested unit averages this."""
    number, member = _tested(problem)[0], problem.model.sampled[0].member
    fit = problem.coordinates[:, number]

    def shifted(shift: Array) -> list[Values]:
        return [member._facts.pivots.moved(fit, shift, 1.0)[0], *fit[1:]]

    def excess(shift: Array) -> Array:
        hazards = -member._at(shifted(shift))._log_tails(design.levels[:, None])[1]
        return np.asarray(np.log(design.tested @ hazards / design._units / hazard))

    start = np.zeros(problem.columns)
    sign = np.sign(excess(start) - excess(start + 1e-3))
    shift = falling_root(lambda shift: sign * excess(shift), start)
    return _moved(problem, number, 0, shifted(shift)[0])


class Binomial(KnownLaw):
    label = "exact (Clopper-Pearson)"

    def at(self, problem: Problem, chance: float) -> Array:
        _, (design,) = _tested(problem)
        assert isinstance(design, PassOrFail)
        failed = design.failed + (chance >= 0.5)
        share = special().betaincinv(failed, design._units - failed + 1, chance)
        return _with_hazard(problem, design, -np.log1p(-share))


class NoFailures(KnownLaw):
    """The weakest member under which all would still survive with the chance left over."""

    label = "exact, with no failures"

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        weakest = np.array([problem.value(self.at(problem, max(a, 1 - a))) for a in areas])
        stronger = problem.value(self.at(problem, 1e-6))
        # Nothing limits how strong they may be.
        is_limited = sides(areas)[:, None] * (weakest - stronger) > 0
        values = np.where(is_limited, weakest, problem.quantity.limits(areas)[:, None])
        return Bounds(values, self.label, is_exact=True)

    def at(self, problem: Problem, chance: float) -> Array:
        _, (design,) = _tested(problem)
        assert isinstance(design, PassOrFail)
        return _with_hazard(problem, design, -np.log1p(-chance) / design._units)


class OneRate(KnownLaw):
    label = "exact (chi-squared)"

    def at(self, problem: Problem, chance: float) -> Array:
        number, (design,) = _tested(problem)
        ratio = special().gammaincinv(design._failures, chance) / design._failures
        return _moved(problem, number, 0, problem.coordinates[0, number] + np.log(ratio))


class TwoRates(KnownLaw):
    label = "exact (F)"

    def at(self, problem: Problem, chance: float) -> Array:
        number, (first, second) = _tested(problem)
        ratio = special().fdtri(2 * first._failures, 2 * second._failures, chance)
        return _moved(problem, number, 0, problem.coordinates[0, number] + np.log(ratio))


class NormalMean(KnownLaw):
    label = "exact (normal)"

    def at(self, problem: Problem, chance: float) -> Array:
        number, (design,) = _tested(problem)
        mean, log_sigma = problem.coordinates[:2, number]
        error = np.exp(log_sigma) * special().ndtri(chance) / np.sqrt(design._units)
        return _moved(problem, number, 0, mean + error)


def _pooled(problem: Problem) -> tuple[Array, Array, int]:
    """The fitted sigma, the usual unbiased spread, and its degrees of freedom."""
    number, designs = _tested(problem)
    total, sigma = sum(each._units for each in designs), np.exp(problem.coordinates[1, number])
    return sigma, sigma * np.sqrt(total / (total - len(designs))), total - len(designs)


class NormalSpread(KnownLaw):
    label = "exact (chi-squared)"

    def at(self, problem: Problem, chance: float) -> Array:
        assert isinstance(problem.quantity, OfOnePopulation)
        _, spread, freedom = _pooled(problem)
        sigma = spread * np.sqrt(freedom / special().chdtri(freedom, chance))
        return _moved(problem, problem.quantity.number, 1, np.log(sigma))


def tolerance_factor(n: int, freedom: int, z: float, level: float) -> float:
    """The k at which the mean of n less k s is under mu - z sigma, with the chance `level`."""
    from scipy.stats import nct

    return float(nct.ppf(level, freedom, z * np.sqrt(n)) / np.sqrt(n))


class ToleranceLimit(KnownLaw):
    """Of a quantile, or of the mean."""

    label = "exact (noncentral t)"

    def at(self, problem: Problem, chance: float) -> Array:
        quantity, (sigma, spread, freedom) = problem.quantity, _pooled(problem)
        assert isinstance(quantity, OfOnePopulation)
        number, design = quantity.number, problem.model.populations[quantity.number].sampling
        z = float(special().ndtri(quantity.share)) if isinstance(quantity, Quantile) else 0.0
        factor = tolerance_factor(design._units, freedom, z, chance)
        mean = problem.coordinates[0, number] - factor * spread + z * sigma
        return _moved(problem, number, 0, mean)


class DistanceInSigmas(KnownLaw):
    """From a mean to a fixed value, or to another mean."""

    label = "exact (noncentral t)"

    def at(self, problem: Problem, chance: float) -> Array:
        quantity, fits = problem.quantity, problem.coordinates
        assert isinstance(quantity, Probability)
        (number, designs), (sigma, spread, freedom) = _tested(problem), _pooled(problem)
        other = quantity.loaded(fits)[0, 1 - number] / (quantity.factor if number else 1)
        member = problem.model.sampled[0].member
        if len(designs) == 1 and member._facts.gaussian == "lognormal":
            other = np.log(other)
        root = np.sqrt(1 / sum(1 / each._units for each in designs))
        distance = _noncentrality(root * (fits[0, number] - other) / spread, freedom, chance)
        return _moved(problem, number, 0, other + sigma * distance / root)


class NormalDifferences(KnownLaw):
    label = "exact (noncentral t of the differences)"

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        quantity, count = problem.quantity, _tested(problem)[1][0]._units
        assert isinstance(quantity, Probability)
        means, log_sigmas, (rho, _) = quantity.loaded(problem.coordinates)
        first, second = np.exp(log_sigmas)
        sigma = np.hypot(first - second, np.sqrt(2 * (1 - rho) * first) * np.sqrt(second))
        t = (means[0] - means[1]) / sigma * np.sqrt(count - 1) * (-1) ** quantity.event.failure
        distances = [_noncentrality(t, count - 1, area) / np.sqrt(count) for area in areas]
        return Bounds(special().ndtr(distances), self.label, is_exact=True)


def _noncentrality(t: Array, freedom: int, chance: float) -> Array:
    """The one at which a noncentral t exceeds `t` with this chance."""
    place = np.arcsinh(t) / _PIECE_WIDTH
    pieces, found = np.floor(place), np.full(t.shape, np.nan)
    for piece in np.unique(pieces[~np.isnan(pieces)]).tolist():
        inside, series = pieces == piece, _noncentrality_series(piece, freedom, chance)
        if series is None:
            found[inside] = _solved_noncentrality(t[inside], freedom, chance)
        else:
            found[inside] = chebval(2 * (place[inside] - piece) - 1, series)
    return found


@lru_cache(maxsize=4096)
def _noncentrality_series(piece: float, freedom: int, chance: float) -> Array | None:
    """Chebyshev's, or None unless its last two terms are negligible."""

    def solved(places: Array) -> Array:
        t = np.sinh(_PIECE_WIDTH * (piece + (1 + places) / 2))
        return _solved_noncentrality(t, freedom, chance)

    series = chebyshev_series(solved, _PIECE_TERMS)
    is_settled = np.abs(series[-2:]).sum() < _PIECE_TOLERANCE * (1 + abs(series[0]))
    return series if is_settled else None


def _solved_noncentrality(t: Array, freedom: int, chance: float) -> Array:
    # It is that quantile of t s + Z, for a chi variable s. With t huge, SciPy has no digits.
    # Then either Z no longer counts, or the sample is so large that s is normal too.
    s = np.sqrt(special().chdtri(freedom, np.where(t > 0, 1 - chance, chance)) / freedom)
    z, is_huge = special().ndtri(chance), np.abs(t) > 2e3
    small = np.where(is_huge, 0.0, t)
    start = small + np.sign(z) * np.hypot(small * (s - 1), z)
    unit = np.hypot(1, small / np.sqrt(2 * freedom))

    def excess(shift: Array) -> Array:
        # Importing scipy.stats for its `nct` would take half a second. This is NaN far in a tail.
        centre = start + unit * shift
        above = special().nctdtr(freedom, -centre, -small)
        return np.asarray(z - special().ndtri(np.where(np.isnan(above), centre > small, above)))

    solved = start + unit * falling_root(excess, 0 * start)
    middle = t * np.sqrt(special().chdtri(freedom, 0.5) / freedom)
    return np.asarray(np.where(is_huge, middle + np.sign(z) * np.hypot(t * s - middle, z), solved))
