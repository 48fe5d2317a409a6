"""A parameter's link, and families whose parameters are neither positive nor real."""

from math import inf

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import withstand as ws
from withstand._families.parameter import Parameter
from withstand._formulas.evaluate import evaluate
from withstand._formulas.functions import derivative
from withstand._formulas.graph import as_node, symbol

COORDINATES = np.linspace(-9, 9, 19)
LINKS = [
    (Parameter("a"), np.exp),
    (Parameter.real("a"), lambda c: c),
    (Parameter("a", 2, inf), lambda c: 2 + np.exp(c)),
    (Parameter("a", -inf, 3), lambda c: 3 - np.exp(-c)),
    (Parameter("a", -1, 4), lambda c: -1 + 5 * special.expit(c)),
]


def family(name, sf, *limited, **more):
    bounds = {each.name: (each.low, each.high) for each in limited}
    return ws.define_family(name, sf=sf, bounds=bounds, **more)


# The transmuted exponential, which is a distribution only for a weight from -1 to 1.
Transmuted = family("transmuted", "exp(-b * x) * (1 - w + w * exp(-b * x))", Parameter("w", -1, 1))
SAMPLE = Transmuted(b=2, w=-0.5).rvs(200, 1)


def loglik(b, w, x=SAMPLE):
    return np.log(b * np.exp(-b * x) * (1 - w + 2 * w * np.exp(-b * x))).sum()


@pytest.mark.parametrize(("parameter", "inverse_link"), LINKS)
def test_the_link_runs_both_ways_on_numbers_arrays_and_graphs(parameter, inverse_link):
    values, a = inverse_link(COORDINATES), symbol("a")

    def on(graph, at):
        return evaluate([as_node(graph)], {"a": at})[0] + 0 * at

    assert parameter.value(0.5) == pytest.approx(inverse_link(0.5), rel=1e-14)
    assert parameter.coordinate(inverse_link(0.5)) == pytest.approx(0.5, rel=1e-14)
    for found in (parameter.value(COORDINATES), on(parameter.formula, COORDINATES)):
        assert found == pytest.approx(values, rel=1e-14)
    for found in (parameter.coordinate(values), on(parameter.coordinate(a), values)):
        assert found == pytest.approx(COORDINATES, abs=1e-11)
    slopes = on(derivative(parameter.formula, "a"), COORDINATES)
    for found in (parameter.log_slope(COORDINATES), on(parameter.log_slope(a), COORDINATES)):
        assert np.exp(found) == pytest.approx(slopes, rel=1e-12)


@pytest.mark.parametrize(
    ("parameter", "given", "message"),
    [
        (Parameter("a"), 0, "a must be positive, got 0"),
        (Parameter.real("a"), inf, "a must be a finite number"),
        (Parameter("a", 2, inf), 1, "a must be at least 2, got 1"),
        (Parameter("a", -inf, 3), 3.5, "a must be at most 3, got 3.5"),
        (Parameter("a", -1, 4), -2, "a must be at least -1 and at most 4, got -2"),
    ],
)
def test_a_value_out_of_range_is_refused(parameter, given, message):
    with pytest.raises(ws.InputError, match=message):
        parameter.checked(given)


def test_a_bounded_parameter_gives_the_distribution_as_written():
    member, x = Transmuted(b=2, w=-0.5), np.array([1e-3, 0.4, 3, 40])
    assert member.sf(x) == pytest.approx(1.5 * np.exp(-2 * x) - 0.5 * np.exp(-4 * x), rel=1e-12)
    assert member.isf(member.sf(x)) == pytest.approx(x, rel=1e-9)
    assert not member._form.is_restricted
    works = ws.reliability(strength=member, stress=ws.Exponential(rate=3))
    assert works == pytest.approx(1.5 * 3 / 5 - 0.5 * 3 / 7, rel=1e-9)
    for call in (
        lambda: Transmuted(b=2, w=1.5),
        lambda: ws.fit(SAMPLE, Transmuted, parameters={"w": 1.5}),
    ):
        with pytest.raises(ws.InputError, match="w must be at least -1 and at most 1"):
            call()


def test_a_bounded_parameter_is_fitted():
    best = optimize.minimize(
        lambda p: -loglik(*p), [2, -0.5], method="Nelder-Mead", options={"xatol": 1e-9}
    )
    found = ws.fit(SAMPLE, Transmuted).distribution
    assert [found.b, found.w] == pytest.approx(best.x, rel=1e-6)


def test_a_fit_that_runs_to_an_end_of_the_range_names_it():
    fit = ws.fit(np.linspace(0.6, 1, 20), Transmuted, parameters={"b": 2})
    assert "w runs to -1" in fit.remark
    assert fit.distribution.w == pytest.approx(-1, abs=1e-6)


def test_a_prior_is_on_the_bounded_parameter_itself():
    x, prior = SAMPLE[:30], stats.norm(0.2, 0.5)

    def moment(power):
        return integrate.quad(
            lambda w: w**power * np.exp(loglik(2, w, x)) * prior.pdf(w), -1, 1, epsabs=0
        )[0]

    found = ws.estimate(
        strength=x,
        stress=ws.Exponential(rate=3),
        family=Transmuted,
        parameters={"strength.b": 2},
        method=ws.Bayes(prior={"w": ws.Normal(mu=0.2, sigma=0.5)}),
        seed=1,
    )
    w = moment(1) / moment(0)
    assert found.reliability == pytest.approx((1 - w) * 3 / 5 + w * 3 / 7, rel=1e-4)


def test_a_bounded_end_of_the_support_reaches_the_data():
    shifted = family("shifted", "exp(-b * (x - t))", Parameter("t", -5, 5), support=("t", inf))
    x = shifted(b=2, t=0.01).rvs(40, 1)
    found = ws.fit(x, shifted).distribution
    assert found.t <= x.min()
    assert [found.t, found.b] == pytest.approx([x.min(), 1 / (x.mean() - x.min())], rel=1e-6)


def test_the_engine_and_numpy_agree_on_a_common_bounded_parameter():
    compiled, numpy = (
        ws.simulate(
            strength=Transmuted(b=1, w=-0.5),
            stress=Transmuted(b=3, w=-0.5),
            parameters={"w": "common"},
            sizes=[200],
            replications=16,
            seed=1,
            backend=backend,
        ).to_dicts()[0]
        for backend in ("compiled", "numpy")
    )
    assert compiled["failed"] == numpy["failed"] == 0
    assert compiled["mean"] == pytest.approx(numpy["mean"], rel=1e-7)
    assert abs(compiled["bias"]) < 4 * compiled["bias_mcse"]


def test_a_parameter_cannot_be_common_to_unlike_ranges():
    by_mean = ws.define_family("by_mean", sf="exp(-x / mu)")
    with pytest.raises(ws.InputError, match="mu cannot be common: it runs from 0 to inf"):
        ws.estimate(
            strength=SAMPLE,
            stress=SAMPLE / 2,
            family={"strength": "normal", "stress": by_mean},
            parameters={"mu": "common"},
        )


@pytest.mark.parametrize(("w", "reliability"), [(1, 1 / 2), (0, 2 / 3), (-1, 5 / 6)])
def test_a_member_may_be_at_an_end_of_its_bounds(w, reliability):
    member, stress = Transmuted(b=1, w=w), ws.Exponential(rate=2)
    assert ws.reliability(strength=member, stress=stress) == pytest.approx(reliability, rel=1e-9)
    lower = -np.expm1(-1e-9) * (1 + w + w * np.expm1(-1e-9))
    assert member.cdf(1e-9) == pytest.approx(lower, rel=1e-10, abs=0)
    settings = {"parameters": {"w": "known"}, "sizes": [400], "replications": 100, "seed": 1}
    (row,) = ws.simulate(strength=member, stress=Transmuted(b=2, w=0), **settings).to_dicts()
    assert not row["failed"]
    assert row["mean"] == pytest.approx(reliability, abs=0.006)


def test_an_end_where_the_formula_fails_is_refused():
    power = ws.define_family("power", cdf="(a**(1-exp(-x)) - 1) / (a - 1)", bounds={"a": (1, inf)})
    with pytest.raises(ws.InputError, match="no distribution"):
        power(a=1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": [0, 1]}, "bounds must be as in"),
        ({"bounds": {"b": (0, 1)}}, "unknown parameter in bounds"),
        ({"bounds": {"a": (1, 1)}}, "a low and a higher end"),
        ({"bounds": {"a": (1, 2, 3)}}, "a low and a higher end"),
        ({"bounds": {"a": 1}}, "bounds of a"),
        ({"bounds": {"a": (0, np.nan)}}, "an end of the bounds of a"),
        ({"bounds": {"a": (-1e308, 1e308)}}, "too far apart"),
        ({"bounds": {"a": (0, 1)}, "real": ["a"]}, "both real and bounds"),
    ],
)
def test_bad_bounds_are_refused(settings, message):
    with pytest.raises(ws.InputError, match=message):
        ws.define_family("mine", sf="exp(-a * x)", **settings)
