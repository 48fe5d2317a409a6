"""The verb `solve`."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._calling import explains_misuse
from .._cautions import standing, warn
from .._checks import between as checked_between
from .._checks import choice, finite, listed, show
from .._data.sample import Sample
from .._errors import AccuracyError, InputError
from .._families.base import Distribution
from .._families.by_moments import MOMENTS
from .._families.names import cautions_about
from .._formulas.functions import special
from .._intervals.base import Bounds, read_level
from .._margins.anchors import NoSuchCase
from .._margins.assessment import assessed
from .._margins.margin import Margin, read_margin
from .._report.estimate_text import probability_text
from .._runtime.backend import default_backend
from .._runtime.streams import read_seed
from .analysis import Analysis
from .diagnostics import Diagnostics
from .fit import fits_of
from .given import Settings, of_margin
from .questions import MarginQuestion

if TYPE_CHECKING:
    from .arguments import FamilyByRole, Shape

# A search ends within this share of the failure probability that is allowed, on its safe side.
# That is a few times the noise of one trial.
_NEAR, _NEAR_A_BOUND = 0.01, 0.04
_PRECISION, _MOST_TRIALS = 0.002, 40
# In beta. An end of the range may be further out than any failure that can be found.
_FARTHEST = 14.0


@explains_misuse
def solve(
    margin: Margin,
    name: str,
    *,
    target: float,
    between: Sequence[float],
    family: "FamilyByRole | None" = None,
    shape: "Shape" = "separate",
    parameters: Mapping[str, float | str] | None = None,
    level: float = 0.95,
    seed: int | None = None,
) -> float:
    """Find the value of a margin's input at which the reliability just meets a target.

    With samples among the inputs, it is the lower confidence bound that meets the target.

    Parameters
    ----------
    margin : Margin
        The part.
    name : str
        An input that is a number, such as "d", or a parameter or moment of one that is a
        distribution, such as "d.mu" or "F.mean". While a mean varies, a `cov` that you gave stays
        as it is. Otherwise the SD does.
    target : float
        The reliability.
    between : pair of float
        The ends of the search.
    family, shape, parameters, level
        As in `estimate`, for the samples.
    seed : int, optional
        It fixes the draws. By default one is drawn.

    Returns
    -------
    float
        The value, which is not rounded to the safe side.

    Warns
    -----
    CheckWarning
        If a check stands against the inputs or their fits.

    Examples
    --------
    >>> import withstand as ws
    >>> rod = ws.Margin("S - 2e4 / A", inputs={"S": ws.Normal(mu=300, sigma=30), "A": 100})
    >>> round(ws.solve(rod, "A", target=0.999, between=(50, 200), seed=1), 1)
    96.5
    """
    with_value, seed = changer(read_margin(margin), name), read_seed(seed)
    allowed = 1 - checked_between("target", target, 1e-6, 1 - 1e-15)
    ends = [finite("each end of between", each) for each in listed("between", between)]
    if len(ends) != 2 or ends[0] == ends[1]:
        raise InputError(f"between must be two different ends, as in (10, 40), got {show(between)}")
    cautions = cautions_about(margin.inputs.values())
    if margin._samples:
        settings = Settings(family, shape, parameters, level=read_level(level), seed=seed)
        analysis = of_margin(margin, settings)
        cautions += Diagnostics(analysis, tuple(fits_of(analysis)), analysis.cautions).warnings
    warn(standing(cautions))

    def bounds_at(analysis: Analysis, value: float) -> Bounds:
        return failure_bounds(with_value(value), analysis)

    def by_the_bound(analysis: Analysis) -> float:
        bounds = partial(bounds_at, analysis)
        return _search(name, lambda x, _: bounds(x).values[0], ends, allowed, _NEAR_A_BOUND)

    def chance(value: float, is_near: bool) -> float:
        precision = _PRECISION if is_near else 0.02
        assessment = assessed(with_value(value), default_backend(), precision, seed)
        if is_near and assessment.failure_probability and not assessment._is_within(0.01):
            raise AccuracyError(f"with {name} = {value:.6g}: {' '.join(assessment.warnings)}")
        return assessment.failure_probability

    if margin._samples:
        return analysis.searched(by_the_bound, partial(bounds_at, analysis), allowed)
    return _search(name, chance, ends, allowed, _NEAR)


def failure_bounds(margin: Margin, analysis: Analysis) -> Bounds:
    """The one-sided bound on failure for the samples' error alone, which is enough for a search."""
    try:
        asked = analysis.asking(question=MarginQuestion(margin))
        bounds = asked.bounds(np.array([analysis.procedure.level]))
    except NoSuchCase:
        return Bounds(np.zeros(1), "no failure was found")
    return bounds._replace(values=np.nan_to_num(bounds.values, nan=1))


def changer(margin: Margin, name: str) -> Callable[[float], Margin]:
    """A function that gives the margin with the input or parameter `name` set to a value."""
    if not isinstance(name, str):
        raise InputError(f'name what to solve for, as in "d" or "d.mu", got {show(name)}')
    key, dot, parameter = name.partition(".")
    given = margin.inputs[choice("input to solve for", key, margin.inputs)]
    if isinstance(given, float) and not dot:
        return lambda value: margin._with({key: value})
    if isinstance(given, float):
        raise InputError(f"{key} is a number, so it has no parameter; solve for {key!r} alone")
    if not isinstance(given, Distribution):
        kind = "a sample" if isinstance(given, Sample) else "from SciPy"
        raise InputError(f"{key} is {kind}, so it has no parameter; solve for another input")
    parameters, has_moments = given._parameters(), given._takes_moments
    names = [*parameters, *(each for each in MOMENTS if has_moments and each not in parameters)]
    if not dot:
        choices = [f"{key}.{each}" for each in names]
        raise InputError(f"{key} is a distribution; solve for one of {show(choices)}")
    given._check_named({parameter: None})
    choice(f"parameter of {key}", parameter, names)
    return lambda value: margin._with({key: given._varied(**{parameter: value})})


def _search(
    name: str,
    chance: Callable[[float, bool], float],
    between: Sequence[float],
    allowed: float,
    near: float,
) -> float:
    """By false position on beta, which is nearly straight in most inputs. Brent's method would
    spend its last trials on the noise."""
    ends = list(between)
    wanted = _beta(allowed - near / 2 * min(allowed, 1 - allowed))
    chances = [chance(each, False) for each in ends]
    gaps = [_beta(each) - wanted for each in chances]
    if (gaps[0] > 0) == (gaps[1] > 0):
        tried = zip(chances, ends, strict=True)
        at = " and ".join(f"{probability_text(1 - p, p, 4)} at {x:.6g}" for p, x in tried)
        which, verb = ("both", "meet") if gaps[0] > 0 else ("neither", "meets")
        raise InputError(
            f"{which} of the ends of {name} {verb} the target, with {at}. Give a range in which "
            "one does and the other does not"
        )
    if gaps[0] > 0:
        ends, gaps = ends[::-1], gaps[::-1]
    last, miss, span = -1, math.inf, abs(ends[1] - ends[0])
    for _ in range(_MOST_TRIALS):
        is_far = max(map(abs, gaps)) > 8
        share = 0.5 if is_far else gaps[0] / (gaps[0] - gaps[1])
        value = ends[0] + share * (ends[1] - ends[0])
        failure = chance(value, is_near := miss < 0.15)
        if is_near and 0 <= allowed - failure <= near * min(allowed, 1 - allowed):
            return value
        gap = _beta(failure) - wanted
        # A rough trial so near the answer might fall on its wrong side.
        if is_near or abs(gap) > 0.03:
            side = int(gap > 0)
            ends[side], gaps[side] = value, gap
            # Illinois' rule: an end that stays put counts for less.
            if side == last:
                gaps[1 - side] /= 2
            last = side
        miss = abs(gap)
        if abs(ends[1] - ends[0]) < 1e-7 * span:
            break
    return ends[1]


def _beta(chance: float) -> float:
    return float(np.clip(-special().ndtri(chance), -_FARTHEST, _FARTHEST))
