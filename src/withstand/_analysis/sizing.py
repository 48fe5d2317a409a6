"""From `solve` to a value for a drawing: found without a range, rounded, and checked again."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any, NamedTuple

import numpy as np

from .._errors import AccuracyError, InputError
from .._margins.assessment import beta_of
from .._margins.margin import Margin
from .._report.margin_text import ERRORS
from .assessment import Assessment
from .estimate import estimate
from .given import Settings, of_margin
from .known import assess
from .margin_result import MarginEstimate
from .solve import changer, failure_bounds, solve

# In beta: a gap from the target that no noise explains, and one that is too small to matter.
_CLEAR, _CLOSE = 0.05, 0.03
# The search goes out by steps that double, to a factor of about 1e11 each way.
_FIRST_STEP, _MOST_STEPS = 0.1, 9
_DIGITS = range(4, 13)


@dataclass(frozen=True)
class Judge:
    """How a margin is judged. `model` and `level` are for samples, and `precision` without them."""

    model: Mapping[str, Any]
    level: float
    precision: float
    seed: int

    def __call__(self, margin: Margin) -> Assessment | MarginEstimate:
        if not margin._samples:
            return assess(margin, precision=self.precision, seed=self.seed)
        result = estimate(margin=margin, **self.model, level=self.level, seed=self.seed)
        assert isinstance(result, MarginEstimate)
        return result

    def quick(self, margin: Margin) -> Callable[[Margin], float]:
        """The failure probability, or its bound, of margins that have this one's samples."""
        if not margin._samples:
            return lambda each: assess(each, precision=0.02, seed=self.seed).failure_probability
        analysis = of_margin(margin, Settings(**self.model, level=self.level, seed=self.seed))
        return lambda each: float(failure_bounds(each, analysis).values[0])


class Sized(NamedTuple):
    """`result` is of the margin with this value. The `safer` values lie up (1) or down (-1)."""

    value: float
    safer: int
    ends: tuple[float, float]
    result: Assessment | MarginEstimate


def sized(
    margin: Margin, name: str, target: float, ends: Sequence[float] | None, judge: Judge
) -> Sized:
    """A round value at which `judge` itself finds the target met, and only just."""
    with_value, chance = changer(margin, name), judge.quick(margin)

    def gap(value: float) -> float:
        return _spare(chance(with_value(value)), target)

    def judged(value: float) -> Assessment | MarginEstimate:
        return judge(with_value(value))

    low, high = sorted(ends or _range(name, gap, *_present(margin, name)))
    # A verdict keeps some standard errors in hand, so the search must leave room for them.
    room = 0 if margin._samples else min(ERRORS * judge.precision, 0.9)
    aim = min(target + room * min(target, 1 - target), 1 - 1e-15)
    settings = {**judge.model, "level": judge.level, "seed": judge.seed}
    exact = solve(margin, name, target=aim, between=(low, high), **settings)
    safer = 1 if gap(high) > gap(low) else -1
    if rounded := _rounded(exact, safer, (low, high), target, judged):
        return rounded
    raise AccuracyError(
        f"the target is reached near {name} = {exact:.6g}, but a second run did not confirm that. "
        "Assess the part with that value, and read the warnings"
    )


def _spare(chance: float, target: float) -> float:
    """By how much beta exceeds the target's."""
    return float(np.clip(beta_of(1 - chance, chance), -40, 40)) - beta_of(target, 1 - target)


def _present(margin: Margin, name: str) -> tuple[float, float]:
    """The current value of `name`, and a scale for steps from it in case that is zero."""
    key, _, parameter = name.partition(".")
    given = margin.inputs[key]
    if isinstance(given, float):
        return given, 1.0
    values = given._parameters()
    if parameter not in values:
        mean, sd = given.mean(), given.std()
        values = {"mean": mean, "sd": sd, "cov": sd / abs(mean) if mean else 0.0}
    return float(values[parameter]), float(np.ptp(given.ppf([0.16, 0.84])))


def _range(name: str, gap: Callable[[float], float], start: float, unit: float) -> list[float]:
    """Two values, clearly on either side of the target. It goes the way that promises more, and
    keeps the sign of the start: a diameter of -20 would serve a formula as well as one of 20."""
    tried = {start: gap(start)}
    steps, latest = {1: 0, -1: 0}, dict.fromkeys((1, -1), tried[start])
    while steps:
        wanted = -1 if max(tried.values()) > _CLEAR else 1
        direction = max(steps, key=lambda each: (wanted * latest[each], -steps[each]))
        reach = direction * _FIRST_STEP * 2 ** steps[direction]
        value = start * math.exp(reach) if start else unit * math.sinh(reach)
        try:
            latest[direction] = tried[value] = gap(value)
            steps[direction] += 1
        except InputError:
            # So far out, there is no distribution or no margin.
            steps[direction] = _MOST_STEPS
        steps = {each: count for each, count in steps.items() if count < _MOST_STEPS}
        safe, unsafe = ([x for x in tried if side * tried[x] > _CLEAR] for side in (1, -1))
        if safe and unsafe:
            return min(([a, b] for a in safe for b in unsafe), key=lambda two: abs(two[0] - two[1]))
    verdict = "every" if min(tried.values()) > -_CLEAR else "no"
    raise InputError(
        f"{verdict} value of {name} that was tried, from {min(tried):.4g} to {max(tried):.4g}, "
        "meets the target. Solve for another input, or give a range with --between LOW HIGH"
    )


def _rounded(
    exact: float,
    safer: int,
    ends: tuple[float, float],
    target: float,
    judged: Callable[[float], Assessment | MarginEstimate],
) -> Sized | None:
    """Rounds to the safe side, to the fewest digits that give away almost no beta."""
    best, size = None, Decimal(exact or ends[1] - ends[0]).adjusted()
    for digits in _DIGITS:
        step = Decimal(1).scaleb(size + 1 - digits)
        first = (Decimal(exact) / step).to_integral(ROUND_CEILING if safer > 0 else ROUND_FLOOR)
        for push in (0, 1, 2, 4, 8, 16):
            value = float(np.clip(float((first + safer * push) * step), *ends))
            result = judged(value)
            if meets := result._meets(target):
                best = Sized(value, safer, ends, result)
            # Where no failure is found at all, it is the rounding that went too far.
            if meets or not result.failure_probability:
                break
        else:
            break
        if meets and _spare(result._cautious(), target) < _CLOSE:
            break
    return best
