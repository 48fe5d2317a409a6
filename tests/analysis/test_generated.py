"""Properties of `estimate`, on generated problems. WITHSTAND_EXAMPLES asks for more of them."""

import math
import os
from contextlib import suppress
from functools import cache
from unittest import mock

import numpy as np
import pytest
from generated import generate
from held import as_given, cell_of

import withstand as ws
from withstand._estimators import posterior
from withstand._estimators.names import METHODS
from withstand._families.names import FAMILIES
from withstand._intervals.budget import STEADY
from withstand._intervals.names import INTERVALS
from withstand._runtime.backend import Backend
from withstand._runtime.kernels import chosen_kernel
from withstand._studies import planning
from withstand._studies.chunks import chunk_values

NUMBERS = range(int(os.environ.get("WITHSTAND_EXAMPLES", "24")))
WITH_A_UNIT = {"weibull", "normal", "lognormal", "gamma", "gumbel", "frechet", "exponential"}
WITH_A_UNIT |= {"rayleigh", "inverse_rayleigh", "log_logistic"}
HAVE_A_WIDTH = ws.Normal, ws.Gumbel
ALL_METHODS = [*METHODS, ws.Shrinkage(prior=1.0)]
BY_POINTS = 0.1


@cache
def case(number):
    problem = generate(2026, number, most_parts=3)
    return problem, as_given(problem, seed=number)


def attempt(verb, **arguments):
    with suppress(ws.InputError):
        return verb(**arguments)


@cache
def plain(number):
    return attempt(ws.estimate, **case(number)[1])


def each_of(given):
    return list(given) if isinstance(given, list | tuple) else [given]


def roles_of(given):
    return given["margin"].inputs if "margin" in given else given


def scaled(given, factor):
    if isinstance(given, list):
        return [scaled(each, factor) for each in given]
    if isinstance(given, ws.Distribution):
        return given._member(given._facts.scaled(given._coordinates(), math.log(factor)))
    if not isinstance(given, ws.Sample):
        return given * factor
    make, first, second, *rest = given._recipe
    if given.truncated_below is not None:
        rest[-1] = given.truncated_below * factor
    return make(first * factor, second * factor if make == ws.Sample.between else second, *rest)


def bounds_from_the_fit_of(result, backend, cell):
    with mock.patch("withstand._intervals.base.fit", return_value=result._analysis.fits):
        return chunk_values(backend, cell, 0, 1)[1]


@pytest.mark.slow
@pytest.mark.parametrize("number", NUMBERS)
def test_simulate_treats_a_sample_as_estimate_does(number, monkeypatch):
    # With as many resamples, the two must agree in their bounds too.
    monkeypatch.setattr(planning, "QUICK", STEADY)
    monkeypatch.setattr(posterior, "_DRAWS", posterior.STUDY_DRAWS)
    (problem, given), rng = case(number), np.random.default_rng(number)
    backend = Backend(chosen_kernel(), 1)
    for method in ["ml", *rng.choice(ALL_METHODS, 3, replace=False)]:
        # Batches take no other interval.
        interval = "auto" if method == "ml" or problem.kind["design"] == "batches" else None
        # A study refuses by the design, of which one sample may happen to be complete.
        cell = attempt(cell_of, problem=problem, seed=number, methods=[method], interval=interval)
        if cell is None:
            assert method != "ml"
            continue
        ((value,),), bounds, *_ = chunk_values(backend, cell, 0, 1)
        cheapest = "credible" if method == "bayes" else "logit"
        quick = {"method": method, "interval": interval or cheapest}
        result = plain(number) if method == "ml" else attempt(ws.estimate, **given, **quick)
        assert (result is None) == np.isnan(value), (method, str(problem))
        if result is None:
            continue
        # With three parameters, a study's posterior still has other points.
        is_rough = method == "bayes" and problem.kind["family"] in ("weibull3", "dagum")
        near = {"rel": 0.05 if is_rough else 1e-3, "abs": 1e-15}
        # A margin's two figures come from unlike points, and each has a simulation error.
        near = {"rel": BY_POINTS, "abs": 1e-15} if "margin" in given else near
        assert value == pytest.approx(result.failure_probability, **near), method
        if method == "ml" and problem.kind["family"] == "weibull3":
            # Resamples with no maximum magnify a fit's sixth digit, so both sides take one fit.
            bounds = bounds_from_the_fit_of(result, backend, cell)
        if interval:
            rel = BY_POINTS if "margin" in given else 0.01
            assert bounds[0, 2, 0] == pytest.approx(result.failure_upper_bound, rel=rel)


@pytest.mark.slow
@pytest.mark.parametrize("number", NUMBERS)
def test_any_call_returns_or_is_refused(number):
    given, rng = case(number)[1], np.random.default_rng(number)
    strange = [[1.0], [1.0, 1.0, 1.0], [0.0, 1.0, 2.0], [-1.0, 1.0, 2.0], [1e-200, 1.0, 1e200]]
    strange += [ws.Sample([1, 2], [True, True]), ws.Sample.between([-np.inf, 2], [1, np.inf])]
    choices = {
        "family": [*FAMILIES, "auto", "auto", "nonparametric"],
        "method": ALL_METHODS,
        "interval": list(INTERVALS),
        "shape": ["common", 0.1, 3.0],
        "level": [0.5, 0.99],
        "strength": strange,
        "stress": [*strange, 0, -1, 1e30],
    }
    if margin := given.get("margin"):
        del choices["strength"], choices["stress"]
        choices["margin"] = [margin._with({min(margin._samples): each}) for each in strange]
    for _ in range(4):
        changed = {
            key: own[rng.integers(len(own))] for key, own in choices.items() if rng.random() < 0.3
        }
        changed |= {"parameters": None} if "family" in changed else {}
        if (result := attempt(ws.estimate, **given | changed)) is not None:
            low, high = result.interval
            assert 0 <= low < high <= 1, changed
            assert 0 <= result.lower_bound < 1, changed
            assert 0 <= result.reliability <= 1, changed
            assert "nan" not in repr(result).split(), changed


@pytest.mark.slow
@pytest.mark.parametrize("number", NUMBERS)
def test_a_role_that_shares_nothing_is_fitted_as_if_alone(number):
    given, result = case(number)[1], plain(number)
    if result is None or "common" in given["parameters"].values() or not result.fits:
        return
    role = list(result.fits)[-1]
    family = given["family"] if isinstance(given["family"], str) else given["family"][role]
    known = {k.partition(".")[2]: x for k, x in given["parameters"].items() if k.startswith(role)}
    fit, sample = each_of(result.fits[role])[-1], each_of(roles_of(given)[role])[-1]
    if (alone := attempt(ws.fit, sample=sample, family=family, parameters=known)) is None:
        assert sample.censored.all()
        return
    # Pairs share their estimates, though not their bounds.
    if "dependence" not in given:
        assert (fit.distribution, fit.loglik) == (alone.distribution, alone.loglik)
    assert attempt(fit.allowable) == attempt(alone.allowable)
    assert attempt(lambda: fit.intervals) == attempt(lambda: alone.intervals)


@pytest.mark.slow
@pytest.mark.parametrize("number", NUMBERS)
def test_a_bound_does_not_depend_on_the_unit_or_the_order_of_parts(number):
    (problem, given), result = case(number), plain(number)
    if result is None:
        return
    if margin := given.get("margin"):
        # The formula has the unit of the strengths and the loads.
        loads = [name for name in margin.inputs if name in "STFG"]
        inputs = margin._with(
            {name: scaled(margin.inputs[name], 6894.757) for name in loads}
        ).inputs
        turned = ws.Margin(margin.formula, dict(reversed(inputs.items())), margin.correlation)
        parameters = {
            key: x * 6894.757 if key[0] in loads and given["family"][key[0]] in HAVE_A_WIDTH else x
            for key, x in given["parameters"].items()
        }
        other = ws.estimate(**given | {"margin": turned, "parameters": parameters})
        assert other.failure_probability == pytest.approx(result.failure_probability, rel=1e-5)
        assert other.failure_upper_bound == pytest.approx(result.failure_upper_bound, rel=0.01)
        return
    changed = {}
    if isinstance(given["strength"], list) and isinstance(given["system"], ws.Coherent):
        changed["strength"] = given["strength"][::-1]
    if problem.kind["family"] in WITH_A_UNIT:
        roles = [role for role in ("strength", "stress", "upper") if role in given]
        changed = {role: scaled((given | changed)[role], 6894.757) for role in roles}
        changed["parameters"] = dict(given["parameters"])
        for key, value in given["parameters"].items():
            if value != "common" and given["family"][key.split(".")[0]] in HAVE_A_WIDTH:
                changed["parameters"][key] = value * 6894.757
    if changed:
        other = ws.estimate(**given | changed)
        assert other.failure_probability == pytest.approx(result.failure_probability, rel=1e-5)
        assert other.failure_upper_bound == pytest.approx(result.failure_upper_bound, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("number", NUMBERS)
def test_a_bound_never_falls_when_strengths_rise_or_loads_fall(number):
    (problem, given), result = case(number), plain(number)
    if result and (margin := given.get("margin")):
        lighter = margin._with({"k": 0.97 * margin.inputs["k"]})
        bound = ws.estimate(**given | {"margin": lighter}).failure_upper_bound
        assert bound <= result.failure_upper_bound
    if "margin" in given:
        return
    is_sampled = isinstance(given["stress"], ws.Sample)
    is_shared = is_sampled and "common" in given["parameters"].values()
    if result is None or is_shared:
        return
    stress = given["stress"]
    typical = (
        np.median(stress.values) if is_sampled else getattr(stress, "ppf", lambda _: stress)(0.5)
    )
    changes = [{"stress": scaled(stress, 0.97)}] * bool(typical > 0)
    if problem.kind["family"] in WITH_A_UNIT and "upper" not in given and number % 2:
        changes = [{"strength": scaled(given["strength"], 1.03)}] * bool(typical > 0)
    # In a window the load may have no say at all, and then only the resamples' noise is left.
    most = result.failure_upper_bound * (1.01 if "upper" in given else 1)
    for changed in changes:
        assert ws.estimate(**given | changed).failure_upper_bound <= most
