"""Samples truncated from below: screened parts and late entry. The data are simulated."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import withstand as ws
from withstand._analysis.analysis import given_data
from withstand._model.model import Model
from withstand._model.populations import Population
from withstand._runtime.stages import Draws
from withstand._runtime.streams import stream_key

LIFE = ws.Weibull(shape=3, scale=10)


def late(rng, count, limit=np.inf):
    """Units that failed before their entry are never seen."""
    lives, entries = LIFE.rvs(count, rng), rng.choice([0, 4, 6, 8.5], count)
    lives, entries = lives[lives > entries], entries[lives > entries]
    return ws.Sample(np.minimum(lives, limit), lives > limit, truncated_below=entries)


SAMPLE = late(np.random.default_rng(1), 60, 12)


def test_the_fit_maximises_the_conditional_likelihood():
    def loglik(shape, scale):
        law, x = stats.weibull_min(shape, scale=scale), SAMPLE.values
        own = np.where(SAMPLE.censored, law.logsf(x), law.logpdf(x))
        return (own - law.logsf(SAMPLE.truncated_below)).sum()

    best = optimize.minimize(lambda at: -loglik(*at), [3, 10], method="Nelder-Mead")
    fit = ws.fit(SAMPLE)
    assert [fit.distribution.shape, fit.distribution.scale] == pytest.approx(best.x, rel=1e-4)
    assert fit.loglik == pytest.approx(-best.fun)
    assert "truncated" in fit.remark
    assert pickle.loads(pickle.dumps(SAMPLE)) == SAMPLE


def test_an_exponential_forgets_its_entry():
    excess = np.append(ws.Exponential(rate=1).rvs(7, 1), 0)
    sample = ws.Sample(excess + 5, truncated_below=5)
    result = ws.estimate(strength=sample, stress=0.01, family="exponential", seed=1)
    rate = stats.chi2.ppf(0.95, 16) / (2 * excess.sum())
    assert result.failure_upper_bound == pytest.approx(-np.expm1(-0.01 * rate), rel=0.03)


def test_an_entry_before_the_support_changes_nothing():
    values = LIFE.rvs(10, 1)
    plain, entered = (
        ws.estimate(strength=ws.Sample(values, truncated_below=entry), stress=2, seed=1)
        for entry in (None, 0)
    )
    assert entered.lower_bound == plain.lower_bound


def test_resamples_are_truncated_and_censored_as_the_sample_is():
    model = Model((Population("x", "strength", LIFE, ("rate",), ("rate",)),))
    data = given_data(model, {"x": SAMPLE._within(0, np.inf)}, stream_key(1))
    (rows,) = data.resample("", Draws.of(0, 400)).samples
    entries = np.sort(SAMPLE.truncated_below)[:, None]
    x, censored = rows.x[3:], rows.above[3:] > 0
    assert rows.x[:3, 0].tolist() == [4, 6, 8.5]
    assert (-rows.above[:3, 0]).tolist() == np.unique(entries, return_counts=True)[1][1:].tolist()
    assert (x[censored] == 12).all()
    assert censored.mean() == pytest.approx((LIFE.sf(12) / LIFE.sf(entries)).mean(), abs=0.01)
    shares = (LIFE.cdf(x) - LIFE.cdf(entries)) / (LIFE.cdf(12) - LIFE.cdf(entries))
    assert stats.kstest(shares[~censored], "uniform").pvalue > 0.01


def test_a_screened_test_that_stopped_at_a_failure_has_its_exact_bound():
    sample = ws.Sample([5.1, 5.2, 5.4, 5.4], [0, 0, 0, 1], [1, 1, 1, 9], truncated_below=5)
    result = ws.estimate(strength=sample, stress=0.01, family="exponential", seed=1)
    rate = stats.chi2.ppf(0.95, 6) / (2 * 4.3)
    assert result.failure_upper_bound == pytest.approx(-np.expm1(-0.01 * rate), rel=0.03)


def test_the_check_and_the_plot_allow_for_truncation():
    def result(sample, family="weibull"):
        return ws.estimate(strength=sample, stress=2, family=family, interval="logit", seed=1)

    rng = np.random.default_rng(2)
    samples = [late(rng, 40, 12) for _ in range(10)]
    screened = [x[x > 6.5] for x in LIFE.rvs(5 * 80, rng).reshape(5, -1)]
    samples += [ws.Sample(np.round(x), truncated_below=6.5) for x in screened]
    p_values = [result(each).fits["strength"].goodness.p_value for each in samples]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    assert "reject the exponential" in result(late(rng, 100), "exponential").warnings[-1]
    lives = LIFE.rvs(4000, rng)
    points = result(ws.Sample(lives[lives > 7], truncated_below=7))._plotted()[0].data.points
    assert points.cdf == pytest.approx(LIFE.cdf(points.x), abs=0.04)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ws.Sample([3, 1], truncated_below=2), "index 1 is 1, under its truncated_below"),
        (lambda: ws.Sample([3, 4], truncated_below=[1]), "2 values but 1 in truncated_below"),
        (lambda: ws.Sample([3, 4], truncated_below=[1, np.nan]), "index 1 is nan"),
        (lambda: ws.Sample([3, 4], [1, 1], truncated_below=[3, 4]), "none was observed"),
        (lambda: ws.Sample([3, 4], [0, 1], [1, 10**6], truncated_below=1), "may hold 20,000"),
        (lambda: ws.Sample([3, 4], batches=[1, 2], truncated_below=1), "exact values"),
        (lambda: ws.fit(SAMPLE, method="mps"), "truncated"),
        (lambda: ws.fit(SAMPLE, method="regression"), "truncated"),
        (lambda: ws.fit(SAMPLE, "nonparametric"), "truncated"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(ws.InputError, match=cause):
        make()
