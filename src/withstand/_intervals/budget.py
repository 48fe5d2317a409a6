"""How many resamples a bound may take. The method is the same on every budget."""

import math

from .._model.model import Model
from .._model.quantities import Probability, Quantity
from .._probability.trapezoid import CENTRE
from .._runtime.backend import event_work

# A larger sample's pivots are simulated at this size and rescaled. What that leaves wrong is of
# the order of 1 / 2000 of a standard error.
LARGEST_PIVOTED = 2000
# A larger sample is calibrated at this many failures. How far the likelihood's root is from normal
# falls as the square root of that number.
LARGEST_CALIBRATED = 400
# In drawn values, about a nanosecond each: what a steady bound may spend on resamples.
_AFFORDABLE = 10**8
# With no more passes and failures than this, many resamples have no overlap.
_FEW_TRIALS = 20


def draws_for(level: float, at_least: int) -> int:
    """One less than a round number, so that the usual levels fall on an order statistic."""
    return int(max(at_least, 10 ** math.ceil(math.log10(10 / (1 - level)) - 1e-9))) - 1


class Budget:
    """The least that keeps a bound's coverage, for measuring that over many samples."""

    # Whether the uniforms are spread evenly (see even.py), or independent.
    is_even = False
    # Whether samples that are held to one value share their calibration there.
    is_pooled = False

    def resamples(self, level: float) -> int:
        return draws_for(level, 1000)

    def pivots(self, model: Model, quantity: Quantity, level: float) -> int:
        return draws_for(level, 1000)

    def roots(self, model: Model, quantity: Quantity, spread: float) -> int:
        """`spread` is the standard error of the quantity on its link scale."""
        return 256


class Steady(Budget):
    """Enough that another seed moves a bound by about 2%, as far as that is affordable."""

    is_even = True

    def resamples(self, level: float) -> int:
        return draws_for(level, 10_000)

    def pivots(self, model: Model, quantity: Quantity, level: float) -> int:
        drawn = sum(min(each._draws, LARGEST_PIVOTED) for each in model.designs)
        # With more failures the pivots are narrower, and their noise moves a bound less.
        fewest = min(each._failures for each in model.designs)
        wanted = 2**16 >> sum(fewest >= step for step in (8, 16, 30, 100))
        affordable = _AFFORDABLE / (10 * drawn + 5 * _evaluation(model, quantity))
        count = min(wanted * _unevenness(model), max(affordable, 2**12))
        return _power_of_two(max(count, draws_for(level, 1000)))

    def roots(self, model: Model, quantity: Quantity, spread: float) -> int:
        drawn = sum(min(each._draws, 3 * LARGEST_CALIBRATED) for each in model.designs)
        size = len(model.independent.labels)
        # A search takes about 3 + size / 4 steps, each with a gradient of at most six evaluations.
        step = 30 * drawn + 2 * min(size + 2, 8) * _evaluation(model, quantity) + size**3 / 20
        affordable = _AFFORDABLE / (200 * drawn + (3 + size / 4) * step)
        wanted = 500 * spread**2 * _unevenness(model) ** 3
        # The root of a system of many parts is skewed, and its far quantiles are the noisier.
        wanted *= max(size / 8, 1)
        return _power_of_two(max(min(wanted, affordable), 512 if size <= 8 else 1024))


class Pooled(Budget):
    """For the share of many like samples whose bound passes a value, and not for any one's."""

    is_pooled = True


QUICK, STEADY, POOLED = Budget(), Steady(), Pooled()


def _power_of_two(count: float) -> int:
    return int(2 ** math.ceil(math.log2(count)))


def _unevenness(model: Model) -> int:
    """Even uniforms take much less of the noise out of censored samples and of pairs."""
    return 1 if model.is_complete and not model.dependence else 2


def _evaluation(model: Model, quantity: Quantity) -> int:
    """The rough cost of one value."""
    if not isinstance(quantity, Probability):
        return 10
    event = quantity.loaded_event
    layout, members = event.layout, event.distributions
    if event.points:
        return event_work(event) // 2
    if event.has_fixed_loads:
        return 20 * len(layout.strength)
    if event.typical < 1e-200:
        # So far out, closed forms give way, and quadrature takes several more halvings.
        return 5000 * len(layout.strength)
    narrow = sum(side == CENTRE for _, side in event.cuts)
    pieces = 1 + narrow * (1 + getattr(layout.system, "spares", 0))
    # NumPy is that much slower. So is the rule where many fits run to a step, or where they do so
    # along a ridge, as in a family that has no scale and location.
    is_slow = not all(each._is_compilable for each in members) or any(
        model.populations[number].sampling._units <= _FEW_TRIALS
        or members[number]._facts.pivots.exact < 2
        for number in event.unsteady
    )
    return int(event_work(event) * pieces**2 * (30 if is_slow else 1))
