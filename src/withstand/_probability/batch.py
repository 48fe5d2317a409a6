"""One system's probability under many sets of fitted parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._arrays import Array
from .._families.base import Distribution
from .._families.copulas import Copula
from .._families.form import Coordinates
from .._systems.coherent import Coherent
from .._systems.layout import Layout
from .closed_form import WIDEST_SPREAD, closed_form, has_closed_form, spread
from .integrals import integrate
from .reweighted import Reweighted
from .trapezoid import CENTRE, MOST_HALVINGS, Cut, TrapezoidRule
from .variables import all_have_logs, variable_of

# A variable this many times narrower than the one integrated over makes a step in the integrand,
# so the range of integration is cut there.
_NARROW = 24
# Each cut is another integral, and past this many, halving the step is cheaper.
_MOST_CUTS = 16


@dataclass(frozen=True)
class Event:
    """The event that a system works or fails, with a distribution for each population.

    `one_transform` says that all the fits share one rate transform T. With `failure`, the failure
    probability is computed, which keeps its digits when R is near one. `typical` is a rough value
    of the result, and sets how far into the tails quadrature goes.
    """

    layout: Layout
    distributions: tuple[Distribution, ...]
    one_transform: bool
    failure: bool
    typical: float
    # For a margin: weighted points that replace the system. Its populations are the sampled inputs.
    points: Reweighted | None = None
    # Populations whose fits may be arbitrarily narrow, so that their CDFs act as steps.
    unsteady: tuple[int, ...] = ()
    # The engine may then leave an error of about 5e-5 of the rarer side, in place of 1e-9.
    is_rough: bool = False
    # It is about given data, where only resamples are many enough to repay tracing it.
    is_given: bool = False

    def __post_init__(self) -> None:
        # The shortcuts for a shared T all assume that the populations are independent.
        vars(self)["one_transform"] &= self.layout.dependence is None

    @cached_property
    def is_closed(self) -> bool:
        """Whether the probability has a closed form at any fitted parameters."""
        return self.one_transform and has_closed_form(self.layout, self.distributions[0])

    @property
    def is_free_of_transform(self) -> bool:
        """Whether the value depends on the rates alone, and on T only through its direction."""
        return self.one_transform and self.layout.log_factor == 0

    @cached_property
    def has_own_loops(self) -> bool:
        """Whether the engine has loops written for the family of every population."""
        return all(member._rate_transform.has_own_loops for member in self.distributions)

    @property
    def has_fixed_loads(self) -> bool:
        loads = self.layout.stress + self.layout.upper
        return all(self.distributions[number]._is_constant for number in loads)

    @property
    def pair_formula(self) -> Callable[[Coordinates, Coordinates], Array] | None:
        """P(X < Y), if this is one strength against one stress in a family that has a formula."""
        first, *others = self.distributions
        is_pair = self.layout.is_single and not (self.layout.upper or self.layout.dependence)
        return first._facts.chance_below if is_pair and others[0]._kind() == first._kind() else None

    @cached_property
    def widths(self) -> list[float]:
        """Each population's interquartile range, on the scale that quadrature uses."""
        if self.is_free_of_transform or (
            self.one_transform and self.distributions[0]._rate_transform.is_power
        ):
            return [1.0] * len(self.distributions)
        in_logs = all_have_logs(self.distributions)
        return [_width(member, in_logs) for member in self.distributions]

    @property
    def ranks(self) -> list[float]:
        """Each population's rank. A component is integrated over its lower-ranked population."""
        return [math.inf if p in self.unsteady else w for p, w in enumerate(self.widths)]

    @cached_property
    def cuts(self) -> list[Cut]:
        """The places at which to split the integrals, because the integrand has a kink or a step.

        These are the ends of a variable's support, and the centre of a very narrow variable.
        """
        if self.is_closed or self.is_free_of_transform:
            return []
        ends = np.array([member._support() for member in self.distributions], dtype=float)
        moves = np.array([member._moving_ends() for member in self.distributions])
        outermost = np.array([ends[:, 0].min(), ends[:, 1].max()])
        is_shifted = (ends != 0) & bool(self.layout.log_factor)
        # An end that moves may be finite in a fit, though it is infinite here.
        is_cut = moves | (np.isfinite(ends) & ((ends != outermost) | is_shifted))
        cuts = [(int(population), int(side)) for population, side in np.argwhere(is_cut)]
        steps = sorted({*self._narrow(), *self.unsteady})
        has_room = len(steps) * (1 + self.layout.spares) <= _MOST_CUTS
        return cuts + [(population, CENTRE) for population in steps if has_room]

    @property
    def _widest(self) -> float:
        """The greatest width among the variables that are integrated over."""
        layout = self.layout
        is_over_strengths = layout.upper and not (
            layout.loads == "shared" and layout.each_in_window
        )
        over = {
            *(layout.strength if is_over_strengths else ()),
            *(() if layout.upper and not layout.is_nested else layout.stress + layout.upper),
        }
        return max(self.widths[population] for population in over)

    def _narrow(self) -> list[int]:
        """The populations that are narrow enough to make a step in the integrand."""
        layout = self.layout
        if isinstance(layout.system, Coherent) and layout.loads == "own" and not layout.upper:
            return []  # Each component is integrated over the narrower of its two.
        least = self._widest / _NARROW
        return [p for p, width in enumerate(self.widths) if 1e-150 < width < least]

    @property
    def least_halvings(self) -> int:
        """How often the trapezoid rule must halve its step before it may stop.

        With too few, a window between narrow stresses could fall between two nodes. A strong
        dependence also makes a sharp turn in the integrand that the two coarsest steps both miss.
        """
        cut = {population for population, side in self.cuts if side == CENTRE}
        widths = [w for p, w in enumerate(self.widths) if w > 1e-150 and p not in cut] or [1.0]
        ratio = self._widest / min(widths) if self.layout.upper else 1.0
        return int(
            min(max(math.log2(ratio) - 2, 2 if self.layout.dependence else 1), MOST_HALVINGS)
        )

    @property
    def depth(self) -> float:
        """Quadrature ignores tails with a probability below exp(-depth)."""
        return min(32 - 1.5 * math.log(max(self.typical, 1e-300)), 680.0)

    @cached_property
    def coordinates(self) -> Array:
        return stacked(self.distributions, self.layout.dependence)


# With family="auto", one member takes part in many events.
@lru_cache(maxsize=64)
def _width(member: Distribution, in_logs: bool) -> float:
    quartiles = np.array([0.25, 0.75])
    with np.errstate(all="ignore"):
        low, high = variable_of(member, in_logs)[1]._quantile(quartiles, 1 - quartiles)
        width = abs(float(high - low))
    return 1e150 if math.isnan(width) else min(max(width, 1e-150), 1e150)


def stacked(members: Sequence[Distribution], copula: Copula | None = None) -> Array:
    """The members' coordinates, as an array of shape (coordinate, population, 1).

    A family with fewer coordinates is padded with zeros. A copula's theta is added as the last
    coordinate of every population.
    """
    by_member = [member._coordinates() for member in members]
    count = max(2, *map(len, by_member))
    theta = [copula._coordinate] if copula else []
    rows = [[*row, *[0.0] * (count - len(row)), *theta] for row in by_member]
    return np.array(rows).T[:, :, None].copy()


def evaluate(event: Event, coordinates: Array) -> Array:
    """The event's value for each column of coordinates, or NaN where one is not finite."""
    values: Array = np.full(coordinates.shape[2], np.nan)
    waiting = np.isfinite(coordinates).all(axis=(0, 1))
    layout, first = event.layout, event.distributions[0]
    with np.errstate(all="ignore"):
        if event.is_closed:
            transform = first._rate_transform
            shape = np.exp(coordinates[1, 0]) if transform.has_own_loops else np.ones(len(values))
            closed = waiting & (spread(layout, coordinates[0], shape) <= WIDEST_SPREAD)
            if closed.any():
                rates, rising = coordinates[0][:, closed], transform.rises
                values[closed] = closed_form(layout, rates, shape[closed], rising, event.failure)
            waiting &= ~closed
        if chance_below := event.pair_formula:
            pair = coordinates[:, :, waiting].swapaxes(0, 1)
            values[waiting] = chance_below(*pair[:: 1 if event.failure else -1])
        elif waiting.any():
            rule = TrapezoidRule(
                event.distributions, coordinates[:, :, waiting], event.depth, event.least_halvings
            )
            rule.cut_at(event.cuts, layout)
            thetas = coordinates[-1, 0, waiting] if layout.dependence else None
            values[waiting] = integrate(layout, rule, event.failure, event.ranks, thetas)
    return np.clip(values, 0, 1)
