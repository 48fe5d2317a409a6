"""A system's probability from known distributions, to eight digits."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress

import numpy as np

from .._checks import own_warnings
from .._errors import AccuracyError
from .._families.base import Distribution
from .._systems.layout import Layout
from .adaptive import DEEPEST, AdaptiveRule
from .batch import Event
from .closed_form import WIDEST_SPREAD, closed_form, has_closed_form, shares_transform, spread
from .integrals import integrate
from .scipy_laws import CheckedLaw, as_distribution
from .trapezoid import TrapezoidRule
from .variables import Variable, all_have_logs, variable_of

# The relative error that the manual promises.
_TOLERANCE = 1e-8
# Below this the promise is an absolute error, and a doubtful value is no longer refused.
_SMALLEST = 1e-105
# Points that one probability may work out in more digits, each of which takes about a millisecond.
_MOST_EXACT_POINTS = 20_000
# The trapezoid rule is tried from this many populations, and trusted down to this probability.
_MANY, _LEAST_BY_TRAPEZOIDS = 16, 1e-9


def to_the_last_digit(layout: Layout, distributions: Sequence[object], failure: bool) -> float:
    """The probability. Near one it is taken from its complement, which rounding spoils less."""
    value = probability(layout, distributions, failure)
    if value > 1 - 1e-6:
        with suppress(AccuracyError):
            return 1 - probability(layout, distributions, not failure)
    return value


def both_probabilities(layout: Layout, distributions: Sequence[object]) -> tuple[float, float]:
    """(works, fails). The larger is one minus the smaller, so they add to one."""
    fails = probability(layout, distributions, failure=True)
    if fails <= 0.5:
        return 1 - fails, fails
    works = probability(layout, distributions, failure=False)
    return works, 1 - works


def probability(layout: Layout, distributions: Sequence[object], failure: bool) -> float:
    layout, distinct = _merge_equal(layout, distributions)
    copula = layout.dependence
    if copula and (copula._is_independent or any(member._is_constant for member in distinct)):
        layout = layout.joined_by(None)
    # SciPy warns about far tails that are checked here anyway.
    ours = not any(member._family == "scipy" for member in distinct)
    with (
        np.errstate(all="ignore"),
        nullcontext() if ours else own_warnings(),
    ):
        value = _by_closed_form(layout, distinct, failure)
        if value is None and ours:
            value = _by_trapezoids(layout, distinct, failure)
        if value is None:
            value = _by_quadrature(layout, distinct, failure)
    return min(max(value, 0.0), 1.0)


def _merge_equal(layout: Layout, given: Sequence[object]) -> tuple[Layout, list[Distribution]]:
    """The layout with equal populations merged, so that each is computed once."""
    numbers: dict[Distribution, int] = {}
    members = map(as_distribution, layout.names, given)
    return layout.renumbered([numbers.setdefault(one, len(numbers)) for one in members]), [*numbers]


def _by_closed_form(
    layout: Layout, distributions: list[Distribution], failure: bool
) -> float | None:
    first = distributions[0]
    if layout.dependence or not (
        shares_transform(distributions) and has_closed_form(layout, first)
    ):
        return None
    log_rates = np.array([member._coordinates()[0] for member in distributions])
    shape, rises = first._rate_transform.shape, first._rate_transform.rises
    # A huge log rate has a rounding error of its own, which quadrature measures.
    if spread(layout, log_rates, shape) > WIDEST_SPREAD or np.abs(log_rates).max() > 1e5:
        return None
    return float(closed_form(layout, log_rates, shape, rises, failure))


def _by_trapezoids(
    layout: Layout, distributions: list[Distribution], failure: bool
) -> float | None:
    """The probability by the trapezoid rule, or None if that rule does not suit.

    The adaptive rule is slow on a double integral over many components. The trapezoid rule is as
    accurate there if every distribution is smooth and none is narrow.
    """
    if not layout.is_nested or len(distributions) < _MANY:
        return None
    event = Event(layout, tuple(distributions), False, failure, _LEAST_BY_TRAPEZOIDS)
    is_rough = any(member._has_noisy_tails or member._is_constant for member in distributions)
    if (
        is_rough
        or event.cuts
        or max(event.widths) > 16 * min(event.widths)
        or min(event.widths) < 1e-3
    ):
        return None
    rule = TrapezoidRule(distributions, event.coordinates, event.depth, 1, 4, _TOLERANCE)
    (value,) = integrate(layout, rule, failure)
    return float(value) if value > _LEAST_BY_TRAPEZOIDS else None


def _by_quadrature(layout: Layout, distributions: list[Distribution], failure: bool) -> float:
    in_logs = all_have_logs(distributions)
    variables = [_variable(member, in_logs) for member in distributions]
    depth, spend = 45.0, _allowance()
    while True:
        # The rule ignores tails below exp(-depth), so no law needs to be more accurate than that.
        variables = [
            (
                origin,
                law._to_within(np.exp(-depth), spend) if isinstance(law, Distribution) else law,
            )
            for origin, law in variables
        ]
        low, high = integrate(layout, AdaptiveRule(variables, in_logs, depth), failure)
        value = float(low + high) / 2
        if np.isnan(value):
            raise AccuracyError("a strength is too narrow, or too far out, for double precision")
        needed = min(30 - np.log(value), DEEPEST)
        if needed <= depth:
            break
        depth = min(needed + 3, DEEPEST)
    allowed = _TOLERANCE * max(value, _SMALLEST)
    if abs(high - low) > 2 * allowed:
        raise AccuracyError(
            "the distributions overlap in a range too narrow, or too far out, for double "
            f"precision: rounding alone moves the result between {min(low, high):.9g} and "
            f"{max(low, high):.9g}"
        )
    noise = _noise(layout, variables, failure)
    if noise > allowed:
        raise AccuracyError(
            f"a distribution's tail is only accurate to about {noise:.0e}, too little for a "
            f"result near {value:.1e} to have a relative error of 1e-8"
        )
    return value


def _allowance() -> Callable[[int], None]:
    """A counter of points worked out in extra digits, which raises once there are too many.

    It counts points, not time, so that the same problem is refused on every machine.
    """
    spent = 0

    def spend(points: int) -> None:
        nonlocal spent
        spent += points
        if spent > _MOST_EXACT_POINTS:
            raise AccuracyError(
                "at these parameters a family's formula loses its digits, and working it out in "
                "more would take too long. Write it without a difference of nearly equal terms, "
                "or use the simpler family that it tends to there"
            )

    return spend


def _variable(distribution: Distribution, in_logs: bool) -> Variable:
    if distribution._has_noisy_tails:
        names = ("pdf", "cdf", "sf", "ppf")
        return 0.0, CheckedLaw([getattr(distribution, name) for name in names], (0.0, np.inf))
    return variable_of(distribution, in_logs)


def _noise(layout: Layout, variables: list[Variable], failure: bool) -> float:
    """A bound on the error from inaccurate tails, counting those that affect a small result."""
    noise = [getattr(law, "noise", (0.0, 0.0)) for _, law in variables]
    if layout.upper:
        return float(np.sum(noise))

    def exposed(population: int, other: int, side: int) -> float:
        """A tail's error, times the chance that the other variable lies inside that end."""
        if not noise[population][side] or layout.log_factor:
            return float(noise[population][side])
        (origin, law), (other_origin, other_law) = variables[population], variables[other]
        end = np.array([law._support()[side] + (origin - other_origin)])
        return float(noise[population][side] * other_law._tails(end)[1 - side][0])

    weak, strong = (0, 1) if failure else (1, 0)
    return sum(exposed(x, y, weak) + exposed(y, x, strong) for x, y in layout.units)
