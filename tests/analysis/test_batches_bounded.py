"""Bounds, allowables and checks for values in batches. Data are simulated unless they are read."""

import numpy as np
import pytest
from generated import Generated
from held import held
from scipy import stats

import withstand as ws


def simulated(rng, sizes, share, mean=100.0, sd=5.0):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    scores = share**0.5 * rng.normal(size=len(sizes))[labels]
    scores += (1 - share) ** 0.5 * rng.normal(size=len(labels))
    return ws.Sample(mean + sd * scores, batches=labels)


SAMPLE = simulated(np.random.default_rng(1), [5, 5, 5, 5], 0.6)
LOAD = ws.Gumbel(loc=60, scale=3).rvs(12, 1)


def pivot_draws(values, labels, count=400_000):
    rng, groups = np.random.default_rng(2), [values[labels == each] for each in np.unique(labels)]
    means, k = np.array([each.mean() for each in groups]), len(groups)
    a = k * means.var() / rng.chisquare(k - 1, count)
    within = sum(len(each) * each.var() for each in groups) / rng.chisquare(len(values) - k, count)
    rest = 1 - np.mean([1 / len(each) for each in groups])
    return means.mean() - rng.normal(size=count) * np.sqrt(a / k), np.sqrt(a + rest * within)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "bend"), [("normal", np.asarray), ("lognormal", np.log)])
def test_bounds_are_quantiles_of_the_pivot(family, bend):
    mu, sigma = pivot_draws(bend(SAMPLE.values), np.array(SAMPLE.batches))
    fit, z = ws.fit(SAMPLE, family), stats.norm.ppf(0.9)
    near = {"abs": 0.03 * np.median(sigma)}
    assert bend(fit.allowable(0.9)) == pytest.approx(np.quantile(mu - z * sigma, 0.05), **near)
    upper = fit.allowable(0.9, side="upper")
    assert bend(upper) == pytest.approx(np.quantile(mu + z * sigma, 0.95), **near)
    assert fit.intervals["sigma"] == pytest.approx(np.quantile(sigma, [0.025, 0.975]), rel=0.01)
    assert fit.standard_errors == {"mu": None, "sigma": None}

    result = ws.estimate(strength=SAMPLE, stress=75, family=family, seed=1)
    expected = np.quantile(stats.norm.cdf(bend(75), mu, sigma), [0.95, 0.975])
    assert [result.failure_upper_bound, result.failure_interval[1]] == pytest.approx(expected, 0.03)
    assert result.interval_method == "generalised pivotal, allowing for batches"
    assert 75 * result.load_factor(0.9) == pytest.approx(fit.allowable(0.9), rel=2e-3)


def test_batches_of_one_value_have_the_exact_bound_of_independent_values():
    values = SAMPLE.values[:8]
    apart, plain = ws.fit(ws.Sample(values, batches=range(8)), "normal"), ws.fit(values, "normal")
    assert apart.allowable() == pytest.approx(plain.allowable(), abs=0.02)
    assert apart.allowable(method="cmh17") == pytest.approx(plain.allowable())


@pytest.mark.parametrize(("share", "stress"), [(0.5, 85), (0.9, ws.Normal(mu=80, sigma=4))])
def test_the_bound_holds_from_three_unequal_batches(share, stress):
    sizes = {"strength": ws.Batches(sizes=[2, 12, 5], share=share), "stress": 8}
    roles = {"strength": ws.Normal(mu=100, sigma=5), "stress": stress}
    result = ws.simulate(
        **roles, sizes=[sizes], shape="separate", interval="auto", replications=1000, seed=1
    )
    (row,) = result.to_dicts()
    assert row["bound_coverage"] > 0.94
    assert row["coverage"] > 0.9


def test_the_bound_holds_where_small_batches_decide_it():
    settings = {"strength": ws.Normal(mu=100, sigma=5), "stress": 80, "shape": "separate"}
    settings["sizes"] = [ws.Batches(sizes=[1, 2, 30] * 4)]
    assert held(Generated({}, settings, stats.norm.cdf(-4), 0.99), 1, 0, 2000).holds.mean() > 0.94


def test_a_window_limits_only_the_cautious_end():
    result = ws.estimate(strength=SAMPLE, stress=80, upper=120, family="normal", seed=1)
    mu, sigma = pivot_draws(SAMPLE.values, np.array(SAMPLE.batches))
    outside = stats.norm.cdf(80, mu, sigma) + stats.norm.sf(120, mu, sigma)
    assert result.failure_upper_bound == pytest.approx(np.quantile(outside, 0.95), rel=0.03)
    assert result.interval[1] == 1


def test_the_design_has_its_share():
    def catch(samples):
        caught.append(np.array(samples))
        return samples.mean(axis=1)

    caught, design = [], ws.Batches(sizes=[10, 10], share=0.5)
    roles = {"strength": ws.Normal(mu=0, sigma=1), "stress": -1}
    ws.simulate(**roles, sizes=[design], methods=[catch], replications=4000, seed=1)
    values = np.concatenate(caught)
    assert values.var() == pytest.approx(1, rel=0.05)
    assert values.mean(axis=1).var() == pytest.approx(0.5 / 2 + 0.5 / 20, rel=0.07)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"family": "weibull"}, "weibull family has no valid bound"),
        ({"family": "auto"}, "choice among families"),
        ({"family": ["normal", "lognormal"]}, "choice among families"),
        ({"family": "nonparametric"}, "batched values"),
        ({"interval": "calibrated"}, "calibrated interval would take the values as independent"),
        ({"interval": "bootstrap"}, "bootstrap interval would take"),
        ({"method": "bayes", "shape": 5}, "Bayes method"),
        ({"method": "cdf_ls"}, "is batched"),
        ({"stress": LOAD, "shape": "common"}, "in common"),
        ({"stress": LOAD, "family": {"strength": "normal", "stress": "gamma"}}, "exact pivot"),
        ({"strength": [SAMPLE, LOAD + 40], "system": ws.Coherent.series(2)}, "of their own"),
    ],
)
def test_whatever_would_pool_the_batches_is_refused(changes, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.estimate(**{"strength": SAMPLE, "stress": 75, "family": "normal"} | changes)


def test_a_fit_and_a_study_refuse_alike():
    with pytest.raises(ws.InputError, match="in batches"):
        ws.fit(SAMPLE)
    study = {"stress": 0.1, "sizes": [ws.Batches(sizes=[3, 3, 3])], "replications": 4}
    for strength, interval in [
        (ws.Exponential(rate=1), "auto"),
        (ws.Normal(mu=1, sigma=1), "wald"),
    ]:
        with pytest.raises(ws.InputError, match="in batches"):
            ws.simulate(strength=strength, interval=interval, **study)


def test_a_system_says_that_its_parts_are_from_different_batches():
    given = {"strength": SAMPLE, "stress": 85, "family": "normal", "seed": 1}
    one, pair = ws.estimate(**given), ws.estimate(**given, system=ws.Coherent.parallel(2))
    assert pair.failure_upper_bound == pytest.approx(one.failure_upper_bound**2, rel=1e-3)
    assert ["batch of its own" in each for each in pair.warnings] == [True]


@pytest.mark.slow
def test_the_test_of_the_family_sees_through_the_batches():
    def p_value(sample):
        return ws.estimate(strength=sample, stress=50, family="normal", seed=1).fits["strength"]

    rng = np.random.default_rng(3)
    samples = [simulated(rng, [12, 20, 8], 0.95, sd=10) for _ in range(12)]
    # A gauge of about one standard deviation within a batch.
    samples += [ws.Sample(2 * np.round(each.values / 2), batches=each.batches) for each in samples]
    assert stats.kstest([p_value(x).goodness.p_value for x in samples], "uniform").pvalue > 0.01
    skewed = ws.Sample(samples[0].values + rng.exponential(3, 40) ** 2, batches=samples[0].batches)
    assert p_value(skewed).goodness.p_value < 0.01


def test_the_band_of_a_plot_allows_for_the_batches(tmp_path):
    result = ws.estimate(strength=SAMPLE, stress=LOAD, family="normal", seed=1)
    band = result._plotted()[0].band
    (middle,) = np.flatnonzero(band.cdf == 0.5)
    means = [SAMPLE.values[np.array(SAMPLE.batches) == each].mean() for each in range(4)]
    expected = stats.t.interval(0.95, 3, np.mean(means), stats.sem(means))
    assert [band.low[middle], band.high[middle]] == pytest.approx(expected, abs=0.3)
    assert result.common_shape_test is None
    assert "in 4 batches" in repr(result)


def test_the_handbooks_example(shared):
    path = shared / "data/composite_batches.csv"
    labels, values = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    fit = ws.fit(ws.Sample(values, batches=labels), "normal")
    assert [round(fit.allowable(p, method="cmh17"), 1) for p in (0.9, 0.99)] == [63.2, 34.6]
    # These two were found by simulation.
    assert [fit.allowable(p) for p in (0.9, 0.99)] == pytest.approx([60.3, 29.6], abs=0.3)
