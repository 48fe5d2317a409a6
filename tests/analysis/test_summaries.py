"""A sample of which only the size, mean and standard deviation are known."""

import pickle

import pytest
from scipy import stats

import withstand as ws
from withstand._analysis.statements import reach_sentences

VALUES = ws.Normal(mu=500, sigma=20).rvs(9, 1)
SUMMARY = ws.Sample.summary(n=9, mean=VALUES.mean(), sd=VALUES.std(ddof=1))


@pytest.mark.parametrize("n", [2, 31, 10**6])
def test_the_bound_is_the_noncentral_t(n):
    sample = ws.Sample.summary(n=n, mean=500, sd=20)
    result = ws.estimate(strength=sample, stress=440, family="normal")
    noncentrality = stats.norm.ppf(result.lower_bound) * n**0.5
    assert stats.nct.cdf(3 * n**0.5, n - 1, noncentrality) == pytest.approx(0.95, abs=2e-3)
    factor = stats.nct.ppf(0.95, n - 1, stats.norm.ppf(0.9) * n**0.5) / n**0.5
    assert ws.fit(sample, "normal").allowable(0.9) == pytest.approx(500 - 20 * factor)
    assert 440 * result.load_factor(0.9) == pytest.approx(500 - 20 * factor)


@pytest.mark.parametrize("changes", [{}, {"shape": "common"}, {"interval": "wald"}])
def test_a_summary_says_all_that_its_values_do(changes):
    given = {"stress": VALUES[:6] - 70, "family": "normal", "seed": 1} | changes
    ours, theirs = (ws.estimate(strength=each, **given) for each in (SUMMARY, VALUES))
    assert ours.interval_method == theirs.interval_method
    assert ours.failure_upper_bound == pytest.approx(theirs.failure_upper_bound, rel=1e-3)
    assert ours.fits["strength"].bic == pytest.approx(theirs.fits["strength"].bic)


def test_no_value_is_invented():
    result = ws.estimate(strength=SUMMARY, stress=400, family="normal", seed=1)
    data = result._plotted()[0].data
    assert (len(SUMMARY), len(SUMMARY.values), len(data.points.x), data.tally) == (9, 0, 0, None)
    assert result.fits["strength"].goodness is None
    assert ws.compare(SUMMARY, ["normal"]).to_dicts()[0]["ks"] is None
    assert "A summary cannot show" in reach_sentences(result._layout, result._plotted())[0]
    assert pickle.loads(pickle.dumps(SUMMARY)) == SUMMARY


@pytest.mark.parametrize(
    "changes",
    [{"family": each} for each in ("weibull", "lognormal", "auto", "nonparametric")]
    + [{"method": each} for each in ("mps", "regression", lambda samples: samples[:, 0])],
)
def test_whatever_needs_the_values_is_refused(changes):
    given = {"family": "normal"} | changes
    with pytest.raises(ws.InputError, match="is a summary"):
        ws.fit(SUMMARY, **given)
    with pytest.raises(ws.InputError, match="is a summary"):
        ws.estimate(strength=SUMMARY, stress=400, **given)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"n": 1}, "at least 2"), ({"sd": 0}, "positive"), ({"sd": 1e-15}, "beyond doubles")],
)
def test_bad_summaries_are_refused(changes, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.Sample.summary(**{"n": 5, "mean": 500, "sd": 20} | changes)
