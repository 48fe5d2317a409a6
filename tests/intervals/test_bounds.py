"""The bound that gets signed: exact where theory is, steady, and valid far out."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import withstand as ws
from withstand._intervals.exact import _noncentrality

X = stats.norm(500, 20).rvs(12, 4)


def noncentral_bound(x, load, level=0.95):
    n = len(x)
    t = np.sqrt(n) * (x.mean() - load) / x.std(ddof=1)
    delta = optimize.brentq(lambda d: stats.nct.cdf(t, n - 1, d) - level, -5, t)
    return special.ndtr(-delta / np.sqrt(n))


@pytest.mark.parametrize("load", [480, 400, 330])
@pytest.mark.parametrize("n", [3, 12])
def test_a_normal_sample_against_a_load_has_the_noncentral_t(load, n):
    expected = noncentral_bound(X[:n], load)
    found = ws.estimate(strength=X[:n], stress=load, family="normal")
    assert found.failure_upper_bound == pytest.approx(expected, rel=1e-7)
    assert found.interval_method == "exact (noncentral t)"
    in_logs = ws.estimate(
        strength=np.exp(X[:n] / 100), stress=np.exp(load / 100), family="lognormal"
    )
    assert in_logs.failure_upper_bound == pytest.approx(expected, rel=1e-7)
    mirrored = ws.estimate(strength=-load, stress=-X[:n], family="normal")
    assert mirrored.failure_upper_bound == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("freedom", "chance"), [(1, 5e-5), (4, 0.05), (500, 0.975)])
def test_each_noncentrality_has_its_chance_whatever_is_beside_it(freedom, chance):
    t = np.array([-3.2, -0.7, -0.2, 0, 0.1, 2.5, 2.6, 30, np.nan])
    found = _noncentrality(t, freedom, chance)
    assert stats.nct.sf(t[:-1], freedom, found[:-1]) == pytest.approx(chance, rel=1e-8)
    alone = [_noncentrality(each[None], freedom, chance)[0] for each in t]
    np.testing.assert_array_equal(found, alone)


@pytest.mark.parametrize("interval", ["calibrated", "pivotal"])
def test_simulation_finds_the_exact_bounds(interval):
    found = ws.estimate(strength=X, stress=400, family="normal", interval=interval, seed=1)
    assert found.failure_upper_bound == pytest.approx(noncentral_bound(X, 400), rel=0.06)
    x, y = stats.expon(scale=900).rvs(5, 1), stats.expon().rvs(4, 2)
    odds = y.mean() / x.mean() * stats.f.ppf(0.95, 10, 8)
    settings = {"strength": x, "stress": y, "family": "exponential", "seed": 1}
    assert ws.estimate(**settings).failure_upper_bound == pytest.approx(odds / (1 + odds))
    found = ws.estimate(**settings, interval=interval)
    assert found.failure_upper_bound == pytest.approx(odds / (1 + odds), rel=0.03)


@pytest.mark.parametrize("loads", [[600] * 10, [500, 550, 700]])
def test_a_proof_test_with_no_failures(loads):
    survivors = ws.Sample(loads, censored=[True] * len(loads))
    found = ws.estimate(strength=survivors, stress=300, shape=8)
    rate = stats.chi2.ppf(0.95, 2) / 2 / np.sum(np.array(loads, float) ** 8)
    assert found.failure_upper_bound == pytest.approx(-np.expm1(-rate * 300.0**8), rel=1e-9)
    assert found.interval[1] == 1
    assert any("no failure" in each for each in found.warnings)
    with pytest.raises(ws.InputError, match="shape"):
        ws.estimate(strength=survivors, stress=650)


def test_a_proof_test_at_the_load_itself_is_the_success_run():
    survivors = ws.Sample([300], censored=[True], counts=[59])
    for family, parameters in (("weibull", {"shape": 3}), ("normal", {"sigma": 10})):
        found = ws.estimate(
            strength=survivors, stress=300, family=family, parameters=parameters, seed=1
        )
        assert found.lower_bound == pytest.approx(0.05 ** (1 / 59), abs=1e-3)


def stopped(gap, family, seed=1):
    """Six failures of twelve, with the rest taken off a little after the last."""
    x = np.sort(X)
    sample = ws.Sample(np.minimum(x, x[5] + gap * (x > x[5])), x > x[5])
    return ws.estimate(strength=sample, stress=410, family=family, seed=seed).failure_upper_bound


@pytest.mark.parametrize("family", ["weibull", "normal"])
def test_a_nudge_to_the_data_hardly_moves_the_bound(family):
    bounds = [stopped(gap, family) for gap in (0, 1e-6, 0.01, 0.1, 0.2, 0.3)]
    assert bounds[1:3] == pytest.approx([bounds[0]] * 2, rel=0.01)
    assert bounds[3:] == pytest.approx(bounds[2:-1], rel=0.08)


@pytest.mark.parametrize("gap", [0, 3])
def test_the_seed_hardly_moves_the_bound(gap):
    bounds = [stopped(gap, "normal", seed) for seed in range(4)]
    assert max(bounds) < 1.1 * min(bounds)
    assert stopped(gap, "normal", 0) == bounds[0] != bounds[1]


def test_the_bound_holds_at_one_in_a_million_where_the_plain_profile_does_not():
    strength = ws.Normal(mu=500, sigma=20)
    profile, calibrated = ws.simulate(
        strength=strength,
        stress=strength.ppf(1e-6),
        sizes=[ws.LifeTest(n=10, failures=5)],
        shape="separate",
        interval=["likelihood", "calibrated"],
        replications=256,
        seed=1,
    ).to_dicts()
    assert profile["bound_coverage"] < 0.87
    assert 0.92 < calibrated["bound_coverage"] < 0.98


def test_auto_answers_for_every_family_that_the_data_leave_open():
    found = ws.estimate(strength=X, stress=400, family="auto", seed=1)
    ranking = found.fits["strength"].ranking
    assert {"weibull", "normal", "lognormal", "gumbel"} <= {each.family for each in ranking}
    for each in ranking:
        if each.aic is not None and each.aic < ranking[0].aic + 6:
            alone = ws.estimate(strength=X, stress=400, family=each.family, seed=1)
            assert each.failure_probability == pytest.approx(alone.failure_probability, rel=1e-5)
            assert found.failure_upper_bound >= alone.failure_upper_bound
    skewed = stats.gumbel_r(490, 15).ppf(np.arange(1, 13) / 13)
    far = ws.estimate(strength=skewed, stress=400, family="auto", interval="likelihood", seed=1)
    assert any("disagree" in each for each in far.warnings)


def test_two_gamma_samples_have_a_closed_form():
    """The interval rests on it, and the estimate on quadrature."""
    x, y = stats.gamma(30, scale=3).rvs(400, 1), stats.gamma(8, scale=2).rvs(400, 2)
    for pair in ({"strength": x, "stress": y}, {"strength": y, "stress": x}):
        found = ws.estimate(**pair, family="gamma", interval="logit")
        small = min(found.interval, found.failure_interval)
        expected = special.logit(min(found.reliability, found.failure_probability))
        assert special.logit(small).mean() == pytest.approx(expected, rel=1e-8)


RATE = ws.define_family("of_a_rate", cdf="(x / (1 + x))**rate")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("member", "parameters"),
    [
        *((each, None) for each in (ws.Gumbel(loc=400, scale=9), ws.Lognormal(mu=6, sigma=0.1))),
        *((each(shape=9, scale=400), None) for each in (ws.Weibull, ws.Frechet)),
        (ws.Gumbel(loc=4e-6, scale=1e-7), {"scale": 1e-7}),
        (ws.Gamma(shape=9, scale=40), {"shape": 9}),
        (ws.BurrXII(shape=3, rate=2), {"shape": 3, "scale": 1}),
        (RATE(rate=3), None),
    ],
    ids=lambda each: getattr(each, "_family", ""),
)
@pytest.mark.parametrize("role", ["strength", "stress"])
def test_pivots_and_calibration_agree_where_both_are_exact(member, parameters, role):
    x = np.sort(member.rvs(9, 2))
    known = {"strength": member.isf(0.02), "stress": member.ppf(0.02)}
    settings = known | {role: ws.Sample(np.minimum(x, x[6]), x > x[6])}
    settings |= {"family": type(member), "parameters": parameters, "level": 0.9, "seed": 1}
    pivotal, calibrated = (
        ws.estimate(**settings, interval=name) for name in ("pivotal", "calibrated")
    )
    # They rest on different statistics, so they are close and not equal.
    assert pivotal.failure_upper_bound == pytest.approx(calibrated.failure_upper_bound, rel=0.1)


@pytest.mark.slow
def test_both_ends_hold_for_a_series_of_separate_samples():
    (row,) = ws.simulate(
        strength=[ws.Normal(mu=10 + i / 10, sigma=1) for i in range(6)],
        stress=6.5,
        system=ws.Coherent.series(6),
        sizes=[8],
        shape="separate",
        interval="auto",
        replications=64,
        seed=1,
    ).to_dicts()
    assert min(row["coverage"], row["bound_coverage"]) > 0.92


def test_a_load_below_a_fitted_threshold_is_never_called_safe():
    shifted = ws.define_family("shifted", sf="exp(-r * (x - m))", real=["m"], support=("m", np.inf))
    values = shifted(r=0.1, m=100).rvs(12, 1)
    result = ws.estimate(strength=values, stress=99, family=shifted, seed=1)
    assert result.reliability == 1
    # The exact bound, from the two pivots of this family.
    rng, least = np.random.default_rng(1), values.min()
    scale = 2 * (values - least).sum() / rng.chisquare(22, 10**6)
    exact = np.quantile(-np.expm1(-(99 - least) / scale - rng.exponential(1 / 12, 10**6)), 0.95)
    assert 0.8 * exact < result.failure_upper_bound < 1.5 * exact
