"""The verb `estimate`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Array
from .._calling import explains_misuse
from .._cautions import Caution, standing, warn
from .._errors import AccuracyError, InputError
from .._estimators.names import read_method
from .._families.copulas import Copula
from .._intervals.base import read_level, tail_areas
from .._intervals.names import read_interval
from .._margins.anchors import layout_of
from .._margins.margin import Margin, check_roles
from .._probability.exact import both_probabilities
from .._runtime.streams import read_seed
from .._systems.layout import System, arrange
from .analysis import Analysis
from .assessment import Assessment
from .diagnostics import Diagnostics
from .fit import fits_of
from .given import Settings, is_several, of_margin, of_roles
from .margin_result import MarginEstimate
from .paired import copula_cautions, read_dependence
from .questions import OF_AN_ESTIMATE, MarginQuestion, SystemQuestion
from .remarks import system_cautions
from .result import Estimate

if TYPE_CHECKING:
    from .arguments import FamilyByRole, MethodLike, Role, Shape

_NO_ESTIMATE = Caution(
    "no-figure",
    "At the best fit the rarer event was never found, so its estimate is given as 0. The bound "
    "rests on other fits that the data allow.",
)
_NO_BOUND = Caution(
    "trivial-bound",
    "No bound could be found, so the one given is trivial. The data say too little about the "
    "parameters, or the fit leaves no overlap with the load. More failures, a known or common "
    "shape, or a family without a threshold would help.",
)


@explains_misuse
def estimate(
    *,
    strength: "Role | None" = None,
    stress: "Role | None" = None,
    upper: "Role | None" = None,
    system: System | None = None,
    family: "FamilyByRole | None" = None,
    shape: "Shape" = "separate",
    parameters: Mapping[str, float | str] | None = None,
    method: "MethodLike" = "ml",
    level: float = 0.95,
    interval: str = "auto",
    positions: str = "mean_rank",
    seed: int | None = None,
    dependence: str | Copula | None = None,
    margin: Margin | None = None,
) -> Estimate:
    """Estimate the reliability from samples, with a confidence interval and a lower bound.

    Parameters
    ----------
    strength, stress, upper : array_like, Sample, float or distribution
        Each role is a sample, or is known. In a system it may be a list or a dict with one for each
        component. A list of numbers is one sample, so give known loads for each component as a
        dict. `upper` is optional, as in `reliability`.
    system : Coherent or Cascade, optional
        By default there is one component.
    family : str, type, Distribution, list or dict, optional
        What `fit` takes, or a dict of that by role. By default, or with "customary", the bound
        holds across the customary families of each role that the data leave plausible.
    shape : {"separate", "common"}, float or dict, default "separate"
        Short for the shape's entry in `parameters`, which for the normal and lognormal is sigma. A
        dict goes by role.
    parameters : dict, optional
        By name, "separate" for each sample, "common" to all, or a known number. A prefix, as in
        "strength.scale", limits an entry to one role.
    method : str, Bayes, Shrinkage, Estimator or callable, default "ml"
        The estimator: one that `fit` takes, "umvue", or your own of R.
    level : float, default 0.95
        The confidence of the interval and of the bound, from 0.5 to 0.9999.
    interval : str, default "auto"
        "auto" is the one to sign. It takes an exact bound where there is one, and otherwise
        "pivotal" or "calibrated". For comparison there are "likelihood" (or "profile"), "wald",
        "logit", "bootstrap", "bootstrap_bc" and "bootstrap_t", and with `Bayes` "credible" and
        "hpd".
    positions : str, default "mean_rank"
        As in `fit`.
    seed : int, optional
        It fixes the resamples. By default one is drawn, and recorded in the result.
    dependence : str or Copula, optional
        It makes the i-th strength and stress a pair. Give a copula's name to estimate its theta, or
        a `Copula` if theta is known.
    margin : Margin, optional
        A margin with samples among its inputs, in place of the roles. `family` then goes by input.

    Returns
    -------
    Estimate
        For a margin it is a `MarginEstimate`.

    Warns
    -----
    CheckWarning
        If a check stands against the bound. The result's `warnings` has milder ones too.

    Examples
    --------
    >>> import withstand as ws
    >>> result = ws.estimate(strength=[512, 498, 530, 476, 505], stress=400, family="normal")
    >>> round(result.lower_bound, 4)
    0.9831
    """
    check_roles(margin, strength, stress, upper=upper, system=system, dependence=dependence)
    level, seed = read_level(level), read_seed(seed)
    chosen = read_method(method, positions), read_interval(interval)
    settings = Settings(family, shape, parameters, *chosen, level, seed)
    with np.errstate(all="ignore"):
        if margin is None:
            layout, given = arrange(strength, stress, upper, system, is_several)
            analysis, numbers = of_roles(layout, given, read_dependence(dependence), settings)
            result = _of_a_system(analysis, numbers)
        else:
            result = _of_a_margin(of_margin(margin, settings))
    warn(standing(result.warnings))
    return result


def _of_a_system(analysis: Analysis, numbers: tuple[int, ...]) -> Estimate:
    question = analysis.procedure.question
    assert isinstance(question, SystemQuestion)
    layout, cautions = question.layout, [*analysis.cautions]
    if analysis.procedure.is_counted:
        fails = float(analysis.procedure.estimates(analysis.data).values[0])
        works = 1 - fails
    else:
        layout = layout.joined_by(analysis.model.copula_at(analysis.fits.theta))
        works, fails = both_probabilities(layout, question.in_service(analysis.members))
        cautions += copula_cautions(analysis) + system_cautions(layout, analysis)
    analysis = analysis.asking(question=replace(question, failure=fails < works))
    figures = _figures(analysis, min(works, fails), cautions)
    return Estimate(**figures, _layout=layout, _numbers=numbers)


def _of_a_margin(analysis: Analysis) -> Estimate:
    question, data = analysis.procedure.question, analysis.data
    assert isinstance(question, MarginQuestion)
    best = question.assessed(data, analysis.members, OF_AN_ESTIMATE, analysis.seed)
    failure, error = best.failure_probability < best.reliability, best.mcse / (best._rarer or 1)
    question = replace(question, failure=failure, error=error)
    # The bound has failures of its own, found under other fits.
    cautions = [_NO_ESTIMATE if each.code == "nothing-found" else each for each in best.warnings]
    cautions += analysis.cautions
    return MarginEstimate(
        **_figures(analysis.asking(question=question), best._rarer, cautions),
        assessment=Assessment._of(best),
        uncertainty=question.uncertainty(data.under(analysis.model), analysis.method),
        _margin=question.margin,
        _layout=layout_of([*analysis.model.numbers]),
        _numbers=tuple(analysis.model.numbers.values()),
    )


def _figures(analysis: Analysis, at_the_fit: float, cautions: list[Caution]) -> dict[str, Any]:
    """The fields that all estimates have. `at_the_fit` is the probability that is asked for."""
    procedure, method, value = analysis.procedure, analysis.method, at_the_fit
    if method._has_posterior or not method._gives_parameters:
        value = float(procedure.estimates(analysis.data).values[0])
        if np.isnan(value):
            raise InputError(f"the method {method._name!r} gave no estimate of R for these samples")
    failure = procedure.question.failure
    areas = tail_areas(procedure.level, failure)
    bounds = analysis.bounds(areas, np.array([value]))
    if bounds.caution:
        cautions.append(bounds.caution)
    if np.isnan(bounds.values[-1]):
        cautions.append(_NO_BOUND)
    by_family = [each if failure else 1 - each for each in bounds.by_family]
    fits = [] if procedure.is_counted else fits_of(analysis, by_family)
    return _both_ways(value, bounds.values, failure) | {
        "level": procedure.level,
        "interval_method": bounds.label,
        "credible": bounds.is_credible,
        "seed": analysis.seed,
        "_diagnostics": Diagnostics(analysis, tuple(fits), tuple(cautions)),
    }


def _both_ways(value: float, bounds: Array, failure: bool) -> dict[str, object]:
    """The figures of both R and failure, from those of one: of failure if `failure`."""
    bounds = np.where(np.isnan(bounds), [0, 1, failure], bounds)
    tiny = np.finfo(float).tiny
    low, high, one_sided = np.maximum(bounds, [0, tiny, tiny if failure else 0]).tolist()
    # Rounded outward, so that an interval within 1e-16 of one keeps a width.
    below_one = float(np.nextafter(1, 0))
    asked = value, (low, high), one_sided
    other = 1 - value, (min(1 - high, below_one), 1 - low), 1 - one_sided
    if not (low < high and other[1][0] < other[1][1]):
        raise AccuracyError(
            "the interval is beyond double precision: the samples are too far apart, or their "
            "values too nearly equal"
        )
    of_works, of_fails = (other, asked) if failure else (asked, other)
    return {
        "reliability": of_works[0],
        "failure_probability": of_fails[0],
        "interval": of_works[1],
        "lower_bound": min(of_works[2], below_one),
        "failure_interval": of_fails[1],
        "failure_upper_bound": of_fails[2],
    }
