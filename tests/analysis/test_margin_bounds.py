"""Margins with samples, against the same as a strength and a stress. Data are simulated."""

import numpy as np
import pytest
from scipy import stats
from sum_of_normals import bound_on_sum

import withstand as ws

STRENGTH, LOAD = ws.Weibull(mean=300, sd=30), ws.Gumbel(mean=140, sd=16)
X, Y = STRENGTH.rvs(10, 1), LOAD.rvs(8, 2)
SAMPLES = {
    "complete": (X, "weibull"),
    "censored": (ws.Sample(np.minimum(X, 310), censored=X > 310), "lognormal"),
    "trials": (ws.Sample.trials([260, 300, 340], 10, [1, 5, 9]), "normal"),
    "summary": (ws.Sample.summary(n=12, mean=300, sd=25), "normal"),
    "batches": (ws.Sample(STRENGTH.rvs(20, 3), batches=np.arange(20) // 4), "normal"),
    "several families": (X, ["normal", "lognormal"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", SAMPLES)
def test_any_kind_of_sample_gets_the_bound_that_it_has_as_a_strength(kind):
    sample, family = SAMPLES[kind]
    margin = ws.Margin(
        "log(abs(S) + 1e-9) - log(2 * F) - where(S < 0, 99, 0)",
        {"S": sample, "F": ws.Gumbel(mean=70, sd=8)},
    )
    found = ws.estimate(margin=margin, family={"S": family}, seed=1)
    plain = ws.estimate(strength=sample, stress=LOAD, family=family, seed=1)
    assert found.failure_probability == pytest.approx(plain.failure_probability, rel=0.02)
    assert found.failure_upper_bound == pytest.approx(plain.failure_upper_bound, rel=0.08)
    assert found.beta_lower_bound == pytest.approx(stats.norm.isf(found.failure_upper_bound))
    assert found.fits["S"].distribution == plain.fits["strength"].distribution


def test_the_sample_that_leaves_most_doubt_is_named():
    given = {"family": {"S": "weibull", "F": "gumbel"}, "seed": 1, "interval": "likelihood"}
    few_loads = ws.Margin("S - F", {"S": STRENGTH.rvs(3000, 1), "F": Y})
    few_coupons = ws.Margin("S - F", {"S": X, "F": LOAD.rvs(3000, 1)})
    assert ws.estimate(margin=few_loads, **given).uncertainty["F"] > 0.9
    result = ws.estimate(margin=few_coupons, **given)
    assert result.uncertainty["S"] > 0.9
    assert result.to_dict()["importance"] == result.assessment.importance


def test_a_correlation_with_a_known_input_agrees_with_theory():
    """With a known sigma, the bound is that on the mean, and the difference is normal."""
    load, x = ws.Normal(mu=150, sigma=20), stats.norm(300, 30).rvs(6, 1)
    margin = ws.Margin("S - F", {"S": x, "F": load}, {("S", "F"): -0.6})
    result = ws.estimate(margin=margin, family="normal", shape=30, seed=1)
    least = x.mean() - stats.norm.ppf(0.95) * 30 / 6**0.5
    expected = stats.norm.sf((least - 150) / np.sqrt(30**2 + 20**2 + 1.2 * 30 * 20))
    assert result.failure_upper_bound == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("mean", [290, 710])
@pytest.mark.parametrize("seed", range(3))
def test_where_the_sample_hardly_matters_the_simulation_sets_the_width(mean, seed):
    inputs = {"S": stats.norm(500, 0.01).rvs(200, seed), "F": ws.Normal(mu=mean, sigma=60)}
    result = ws.estimate(margin=ws.Margin("S - F", inputs), family="normal", seed=seed)
    (low, high), error = result.failure_interval, result.assessment.mcse
    assert low < result.failure_probability - 1.9 * error
    assert high > result.failure_probability + 1.9 * error
    assert result.failure_upper_bound > result.failure_probability + 1.6 * error
    assert high - low < 10 * error
    assert low - error < stats.norm(mean, 60).sf(500) < high + error


def test_a_mode_that_the_best_fit_clears_still_counts():
    """At the fits, the second mode is a million times the rarer. Its sample is small, though."""
    inputs = {"S": stats.norm(10, 1).rvs(2000, 1), "T": [9.4, 9.8, 10, 10.2, 10.6]}
    result = ws.estimate(margin=ws.Margin("min(S - 6, T - 7)", inputs), family="normal", seed=1)
    alone = ws.estimate(strength=inputs["T"], stress=7, family="normal")
    assert result.assessment.importance["S"] > 0.99
    assert result.failure_upper_bound > 0.9 * alone.failure_upper_bound


@pytest.mark.slow
def test_a_sum_of_many_samples_has_the_bound_of_its_closed_form():
    """Left as they are, the points' noise shrinks the resamples' roots, and so the bound."""
    inputs = {f"x{i}": stats.norm(10, 1).rvs(10, i) for i in range(16)}
    margin = ws.Margin(" + ".join(inputs) + " - 148", inputs)
    found = ws.estimate(margin=margin, family="normal", seed=1).failure_upper_bound
    assert found == pytest.approx(bound_on_sum([*inputs.values()], 148, 8000), rel=0.1)


def test_a_hidden_mode_counts_among_many_samples():
    """The margin is smooth, so only the brief searches at far fits can find where T is below 7."""
    inputs = {f"x{i}": stats.norm(10, 1).rvs(500, i) for i in range(12)}
    text, small = " + ".join(inputs) + " - 105 - exp(50 * (7.05 - T))", [9.4, 9.8, 10, 10.2, 10.6]
    given = {"family": "normal", "interval": "likelihood", "level": 0.99, "seed": 1}
    result = ws.estimate(margin=ws.Margin(text, inputs | {"T": small}), **given)
    alone = ws.estimate(strength=small, stress=7, **given)
    assert result.assessment.importance["T"] < 0.01
    assert result.failure_upper_bound == pytest.approx(alone.failure_upper_bound, rel=0.15)


def test_a_part_that_mostly_fails_has_a_bound_too():
    found = ws.estimate(margin=ws.Margin("S - 330", {"S": X}), seed=1)
    plain = ws.estimate(strength=X, stress=330, seed=1)
    assert found.lower_bound == pytest.approx(plain.lower_bound, rel=0.08)


@pytest.mark.parametrize(
    ("inputs", "more", "cause"),
    [
        ({"S": STRENGTH}, {}, "use assess"),
        ({}, {"family": "nonparametric"}, "needs a family"),
        ({}, {"family": {"T": "normal"}}, "'T'"),
        ({}, {"family": "weibull3"}, "no end of a support"),
        ({}, {"method": "umvue"}, "not for a margin"),
        ({}, {"stress": 3}, "without stress"),
        ({"S": ws.Sample([400], censored=[True])}, {"shape": 3}, "every value is censored"),
        ({"F": -1}, {"family": "weibull"}, "no case was found in which the part fails"),
    ],
)
def test_what_has_no_bound_is_refused(inputs, more, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.estimate(margin=ws.Margin("S - F", {"S": X, "F": LOAD} | inputs), **more)


def test_bayes_for_a_margin_gives_students_predictive_probability():
    margin = ws.Margin("S - 2 * F", {"S": X, "F": 110})
    result = ws.estimate(margin=margin, family="normal", method="bayes", seed=1)
    score = (220 - X.mean()) / X.std(ddof=1)
    assert result.credible
    assert result.failure_probability == pytest.approx(stats.t.cdf(score / 1.1**0.5, 9), rel=0.03)
    # With this prior, the credible bound is the exact confidence bound.
    exact = ws.estimate(strength=X, stress=220, family="normal").failure_upper_bound
    assert result.failure_upper_bound == pytest.approx(exact, rel=0.03)
