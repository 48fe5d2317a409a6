"""Intervals from known laws: chi-squared, F, normal and noncentral t."""

from collections.abc import Callable

import numpy as np

from .._arrays import Array, Values
from .._formulas.functions import special
from .._methods.on_test import has_total
from .._methods.root import falling_root, with_slope
from .._systems.coherent import Coherent
from .base import Bounds, Interval, Problem
from .quantities import Parameter, Probability, Quantile

# From chances to the coordinates at those quantiles of a pivot, on which the quantity is monotone.
Law = Callable[[float], Array]


class Exact(Interval):
    name, needs_ml = "exact", True

    def __init__(self, label: str, law: Law) -> None:
        self.label, self.law = label, law

    def bounds(self, problem: Problem, areas: Array) -> Bounds:
        rows = []
        for area in areas:
            ends = [problem.value(self.law(chance)) for chance in (area, 1 - area)]
            rows.append(np.maximum(*ends) if area > 0.5 else np.minimum(*ends))
        return Bounds(np.array(rows), self.label)


def exact_interval(problem: Problem) -> Exact | None:
    """The one that applies, if any does."""
    quantity = problem.quantity
    if problem.method._kind != "ml" or (
        isinstance(quantity, Probability) and quantity.model.layout.upper
    ):
        return None
    return next(filter(None, (find(problem) for find in (_chi_squared, _ratio, _gaussian))), None)


def _moved(problem: Problem, number: int, index: int, to: Values) -> Array:
    coordinates = problem.coordinates.copy()
    coordinates[index, number] = to
    return coordinates


def _totals(problem: Problem) -> bool:
    """Whether only rates are estimated, each from a total on test."""
    fitting, designs = problem.sampling.fitting, problem.sampling.designs
    return all(
        group.has_only_a_rate and has_total(group.populations[0], designs[group.numbers[0]])
        for group in fitting.groups
    )


def _chi_squared(problem: Problem) -> Exact | None:
    estimated = problem.sampling.fitting.estimated
    if len(estimated) > 1 or not _totals(problem):
        return None
    (number,), design = estimated, problem.sampling.designs[estimated[0]]
    assert design is not None
    failures: Values = design._failures
    if not design._is_by_order:
        failures = next(rows for rows in problem.samples() if rows is not None).failures

    def law(chance: float) -> Array:
        # A test that ends at a time might have been about to see one more failure.
        shape = failures + (chance > 0.5 and not design._is_by_order)
        ratio = special().gammaincinv(shape, chance) / failures
        return _moved(problem, number, 0, problem.coordinates[0, number] + np.log(ratio))

    return Exact(
        "exact (chi-squared)"
        if design._is_by_order
        else "chi-squared, for a test that ends at a time",
        law,
    )


def _ratio(problem: Problem) -> Exact | None:
    """R is then a function of the ratio of two rates."""
    quantity, designs = problem.quantity, problem.sampling.designs
    if not (isinstance(quantity, Probability) and quantity.loaded_model.is_closed):
        return None
    first, second = designs[:2]
    if not (quantity.model.layout.is_single and first and second and _totals(problem)):
        return None
    if not (first._is_by_order and second._is_by_order):
        return None

    def law(chance: float) -> Array:
        ratio = special().fdtri(2 * first._failures, 2 * second._failures, chance)
        return _moved(problem, 0, 0, problem.coordinates[0, 0] + np.log(ratio))

    return Exact("exact (F)", law)


def _gaussian(problem: Problem) -> Exact | None:
    """For complete samples with one sigma, where only a distance in sigmas matters."""
    fitting, quantity, fits = problem.sampling.fitting, problem.quantity, problem.coordinates
    number, group = fitting.estimated[0], fitting.groups[0]
    population, designs = (
        fitting.populations[number],
        [each for each in problem.sampling.designs if each],
    )
    kind = population.member._gaussian
    if not (kind and len(fitting.groups) == 1 and all(each._is_complete for each in designs)):
        return None
    if any(
        each.free != population.free or each.member._gaussian != kind for each in group.populations
    ):
        return None
    total, sigma = sum(each._units for each in designs), np.exp(fits[1, number])
    freedom, n = total - len(designs), 1 / sum(1 / each._units for each in designs)
    if population.free == ("mu",) and len(designs) == 1:
        return Exact(
            "exact (normal)",
            lambda p: _moved(
                problem, number, 0, fits[0, number] + sigma * special().ndtri(p) / np.sqrt(n)
            ),
        )
    if population.free != ("mu", "sigma") or len(group.labels) != len(designs) + 1:
        return None
    spread = sigma * np.sqrt(total / freedom)
    if isinstance(quantity, Parameter) and quantity.name == "sigma":
        return Exact(
            "exact (chi-squared)",
            lambda p: _moved(
                problem,
                quantity.number,
                1,
                np.log(spread) + np.log(freedom / special().chdtri(freedom, p)) / 2,
            ),
        )
    if isinstance(quantity, Quantile | Parameter):
        own, size = quantity.number, designs[quantity.number]._units
        z = float(special().ndtri(quantity.share)) if isinstance(quantity, Quantile) else 0.0

        def tolerance_limit(chance: float) -> Array:
            from scipy.stats import nct

            factor = nct.ppf(chance, freedom, z * np.sqrt(size)) / np.sqrt(size)
            return _moved(problem, own, 0, fits[0, own] - factor * spread + z * sigma)

        return Exact("exact (noncentral t)", tolerance_limit)
    other = _other_side(problem, kind)
    if other is None:
        return None
    t = np.sqrt(n) * (fits[0, number] - other) / spread
    return Exact(
        "exact (noncentral t)",
        lambda p: _moved(
            problem, number, 0, other + sigma * _noncentrality(t, freedom, p) / np.sqrt(n)
        ),
    )


def _other_side(problem: Problem, kind: str) -> Array | None:
    """What the first estimated mean is measured from, if R depends on nothing else."""
    quantity, fitting = problem.quantity, problem.sampling.fitting
    assert isinstance(quantity, Probability)
    layout, loaded = quantity.model.layout, quantity.loaded(problem.coordinates)
    if len(fitting.populations) != 2 or not (
        isinstance(layout.system, Coherent) or not layout.log_factor
    ):
        return None
    # A factor on an estimated normal stress would also change its sigma.
    scale = quantity.factor if fitting.estimated[-1] == 1 else 1.0
    if len(fitting.estimated) == 2:
        return np.asarray(loaded[0, 1]) if scale == 1 or kind == "lognormal" else None
    other = 1 - fitting.estimated[0]
    value = loaded[0, other] / scale
    if not fitting.populations[other].member._is_constant or (
        kind == "lognormal" and value[0] <= 0
    ):
        return None
    return np.asarray(np.log(value) if kind == "lognormal" else value)


def _noncentrality(t: Array, freedom: int, chance: float) -> Array:
    """The one at which a noncentral t exceeds `t` with this chance."""
    from scipy.stats import nct

    # It is that quantile of t s + Z, for a chi variable s. With t huge, Z no longer counts.
    s = np.sqrt(special().chdtri(freedom, np.where(t > 0, 1 - chance, chance)) / freedom)
    z, is_huge = special().ndtri(chance), np.abs(t) > 2e3
    small = np.where(is_huge, 0.0, t)
    start = small + np.sign(z) * np.hypot(small * (s - 1), z)
    unit = np.hypot(1, small / np.sqrt(2 * freedom))

    def excess(shift: Array) -> Array:
        return np.asarray(z - special().ndtri(nct.sf(small, freedom, start + unit * shift)))

    found = start + unit * falling_root(with_slope(excess), 0 * start)
    return np.asarray(np.where(is_huge, t * s, found))
