"""A coefficient of variation, a gamma's rate, and a lognormal whose mu may be a mean."""

import re

import numpy as np
import pytest
from scipy import stats
from test_moments import BY_MOMENTS

import withstand as ws


@pytest.mark.parametrize("family", BY_MOMENTS)
def test_a_cov_is_the_sd_over_the_mean(family):
    member = family(mean=300, cov=0.125)
    twin = BY_MOMENTS[family](member)
    assert (twin.mean(), twin.std()) == pytest.approx((300, 37.5), rel=1e-9)
    assert member == family(mean=300, sd=37.5)


def test_a_cov_goes_by_the_size_of_a_negative_mean():
    assert ws.Normal(mean=-300, cov=0.1) == ws.Normal(mu=-300, sigma=30)


def test_a_gamma_takes_a_rate(cli):
    assert ws.Gamma(shape=2, rate=4) == ws.Gamma(shape=2, scale=0.25)
    found = cli.json("reliability", "--strength", "gamma(shape=2, rate=4)", "--stress", "0.3")
    assert found["reliability"] == pytest.approx(stats.gamma(2, scale=0.25).sf(0.3), rel=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("normal(mean=3, sd=1, cov=0.1)", "or mean= and cov="),
        ("normal(mu=3, cov=0.1)", "or mean= and cov="),
        ("normal(mean=0, cov=0.1)", "give sd= instead"),
        ("normal(mean=3, cov=-0.1)", "cov must be positive"),
        ("gamma(shape=2)", "exactly one of scale= and rate="),
        ("gamma(shape=2, rate=1, scale=1)", "exactly one of scale= and rate="),
        ("gamma(rate=1)", "needs the key 'shape'"),
        ("gamma(shape=2, rate=0)", "rate must be positive"),
    ],
)
def test_a_mistake_is_named(cli, text, message):
    assert message in cli.refusal("reliability", "--strength", text, "--stress", "1")


@pytest.mark.parametrize(
    ("spread", "name", "between", "expected"),
    [
        ({"cov": 0.1}, "S.mean", (300, 900), 300 / (1 - 0.3)),
        ({"sd": 30}, "S.mean", (300, 900), 300 + 3 * 30),
        ({"sd": 30}, "S.cov", (0.02, 0.3), 100 / 400 / 3),
    ],
)
def test_solve_keeps_the_spread_as_it_was_given(spread, name, between, expected):
    margin = ws.Margin("S - 300", inputs={"S": ws.Normal(mean=400, **spread)})
    found = ws.solve(margin, name, target=stats.norm.cdf(3), between=between, seed=1)
    assert found == pytest.approx(expected, rel=2e-3)


def test_a_stored_study_keeps_a_cov_over_a_grid_of_means(tmp_path):
    margin = ws.Margin("S - 300", inputs={"S": ws.Normal(mean=400, cov=0.1)})
    settings = {"sizes": [10], "replications": 4, "seed": 1, "grid": {"inputs.S.mean": [500]}}
    ws.run(ws.Study(scenarios=[ws.Scenario(margin=margin)], **settings)).to_json(tmp_path / "r")
    (row,) = ws.run(ws.load_result(tmp_path / "r").study).to_dicts()
    assert 1 - row["true"] == pytest.approx(stats.norm.sf(4), rel=0.02)


def cautions(load):
    strengths = load.ppf(0.9) * np.array([1.1, 1.2, 1.25, 1.3, 1.5])
    result = ws.estimate(strength=strengths, stress=load, family="lognormal", seed=1)
    return [each for each in result.warnings if getattr(each, "code", "") == "lognormal-mu"]


@pytest.mark.filterwarnings("ignore:In lognormal")
def test_the_caution_about_mu_says_what_answers_it():
    (caution,) = cautions(ws.Lognormal(mu=44, sigma=0.5))
    assert caution.withholds
    mean, sd = map(float, re.findall(r"mean=(\S+), sd=(\S+)\.(?: |$)", caution)[-1])
    twin = stats.lognorm(0.5, scale=np.exp(44))
    assert (mean, sd) == pytest.approx((twin.mean(), twin.std()), rel=1e-9)
    assert not cautions(ws.Lognormal(mean=mean, sd=sd))


@pytest.mark.parametrize(
    "load",
    [
        ws.Lognormal(mu=np.log(300), sigma=0.1),  # MPa
        ws.Lognormal(mu=np.log(2e9), sigma=0.4),  # Pa
        ws.Lognormal(mu=np.log(2.1e11), sigma=0.1),  # A modulus in Pa
        ws.Lognormal(mu=np.log(1e10), sigma=2),  # Cycles
        ws.Lognormal(mu=np.log(1e-12), sigma=1),
        ws.Lognormal(mean=1e19, cov=2),
        ws.fit([1e19, 3e19, 2e20, 7e18, 6e19], "lognormal").distribution,
    ],
    ids=repr,
)
def test_a_rightly_given_lognormal_draws_no_caution(load):
    assert not cautions(load)


def test_a_lognormal_whose_mean_overflows_is_told_to_change_the_unit():
    with pytest.warns(UserWarning, match="write mean=500, sd=40.*use a larger unit"):
        ws.reliability(strength=ws.Lognormal(mu=500, sigma=40), stress=300)
