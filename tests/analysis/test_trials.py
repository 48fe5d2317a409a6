"""Pass or fail tests, at fixed levels and on a staircase. The data are simulated."""

import pickle
from functools import partial

import numpy as np
import pytest
from drawn import drawn
from generated import Generated
from held import held
from scipy import optimize, stats

import withstand as ws
from withstand._analysis import given
from withstand._intervals.budget import QUICK

LEVELS, FAILED = np.arange(200.0, 320, 20), np.array([0, 2, 5, 9, 15, 18])
STEPS = ws.Sample.trials(LEVELS, 20, FAILED)
SEPARATED = ws.Sample.trials([405, 420, 435], [4, 7, 4], [0, 3, 4])


def staircase(rng, n, start, step):
    levels, failed = [start], []
    for strength in rng.normal(400, 20, n):
        failed.append(strength <= levels[-1])
        levels.append(levels[-1] + (-step if failed[-1] else step))
    return levels[:-1], failed


def test_the_fit_is_a_probit_and_its_check_a_deviance():
    def deviance(mu, sigma):
        full = stats.binom.logpmf(FAILED, 20, FAILED / 20)
        return 2 * (full - stats.binom.logpmf(FAILED, 20, stats.norm.cdf(LEVELS, mu, sigma))).sum()

    best = optimize.minimize(lambda at: deviance(*at), [260, 30], method="Nelder-Mead")
    fit = ws.estimate(strength=STEPS, stress=150, family="normal", seed=1).fits["strength"]
    assert [fit.distribution.mu, fit.distribution.sigma] == pytest.approx(best.x, rel=1e-4)
    assert fit.goodness.statistic == pytest.approx(best.fun, rel=1e-4)
    assert fit.goodness.p_value == pytest.approx(stats.chi2.sf(best.fun, 4), abs=0.05)
    uneven = ws.Sample.trials(LEVELS, 20, [0, 10, 2, 18, 6, 20])
    result = ws.estimate(strength=uneven, stress=150, family="normal", interval="logit", seed=1)
    assert "reject the normal model" in result.warnings[-1]


@pytest.mark.parametrize("failed", [0, 2, 29])
@pytest.mark.parametrize("model", [{}, {"shape": 8}, {"family": "nonparametric"}], ids=str)
def test_one_level_has_the_bound_of_clopper_and_pearson(failed, model):
    result = ws.estimate(strength=ws.Sample.trials([300], [30], [failed]), stress=300, **model)
    exact = stats.binomtest(failed, 30, alternative="less").proportion_ci(0.95).high
    assert result.failure_upper_bound == pytest.approx(exact, rel=1e-6)
    both = stats.binomtest(failed, 30).proportion_ci(0.95)
    assert result.failure_interval == pytest.approx(both, rel=1e-6)


def test_one_level_bounds_a_lighter_load_and_no_heavier_one():
    sample = ws.Sample.trials([300, 300], [10, 20], [1, 1])
    at, under = (ws.estimate(strength=sample, stress=load) for load in (300, 250))
    assert (under.lower_bound, under.interval[1]) == (at.lower_bound, 1)
    assert "estimate is that at their level, 300" in under.warnings[0]
    assert under.load_factor(0.8) == 1.2
    with pytest.raises(ws.InputError, match="more trials"):
        under.load_factor(0.9)
    with pytest.raises(ws.InputError, match="known shape"):
        ws.estimate(strength=sample, stress=301)


def test_a_staircase_is_known_by_its_counts():
    rng = np.random.default_rng(1)
    for _ in range(30):
        levels, failed = staircase(rng, 15, 430, 15)
        design = ws.Sample.trials(levels[::-1], 1, failed[::-1])._design
        is_closed = levels[-1] + (-15 if failed[-1] else 15) == 430
        assert (design.n, design.step) == (15, 15)
        assert design.start == 430 or is_closed
    by_ratio = ws.Sample.trials([100, 200, 400, 200], 1, [0, 0, 1, 0])._design
    assert (by_ratio.start, by_ratio.ratio) == pytest.approx((100, 2))
    assert not isinstance(STEPS._design, ws.Staircase)


def test_an_untidy_staircase_is_still_known_and_other_single_trials_get_a_warning():
    levels, failed = staircase(np.random.default_rng(2), 16, 430, 15)
    for lost in range(16):
        sample = ws.Sample.trials(np.delete(levels, lost), 1, np.delete(failed, lost))
        assert isinstance(sample._design, ws.Staircase)
    uneven = levels + np.random.default_rng(1).uniform(-3, 3, 16)
    assert ws.Sample.trials(uneven, 1, failed)._design.n == 16
    order = np.argsort(uneven)
    sample = ws.Sample.trials(uneven[order], 1, np.array(failed)[order])
    result = ws.estimate(strength=sample, stress=300, family="normal", interval="logit", seed=1)
    assert any("order that they were run" in each for each in result.warnings)


def test_the_staircase_design_is_the_physical_test():
    rng, design = np.random.default_rng(1), ws.Staircase(n=15, start=440, step=15)
    roles = {"strength": ws.Normal(mu=400, sigma=20), "stress": ws.Normal(mu=300, sigma=20)}
    ours = drawn(**roles, sizes=[{"strength": design, "stress": 2}], replications=1000, seed=1)[0]
    theirs = np.array([staircase(rng, 15, 440, 15) for _ in range(1000)])
    for own, other in ((ours.x, theirs[:, 0]), (ours.below, theirs[:, 1])):
        assert stats.ttest_ind(own.mean(axis=1), other.mean(axis=1)).pvalue > 0.01


def test_separated_results_have_a_bound_and_say_what_is_supposed():
    result = ws.estimate(strength=SEPARATED, stress=380, family="normal", interval="wald", seed=1)
    assert result.interval_method == "calibrated likelihood"
    assert any("no likeliest fit" in each for each in result.warnings)
    # The mean is near 420, and a sigma of 15 gives four passes and four failures a chance of 25%.
    assert 0.5 > result.failure_upper_bound > stats.norm.cdf(380, 420, 15)
    assert result.failure_interval[0] == 0
    fit = ws.fit(SEPARATED, "normal")
    assert "no likeliest fit" in fit.remark
    assert fit.standard_errors == {"mu": None, "sigma": None}
    assert fit.intervals["sigma"][0] == 0
    assert result._plotted()[0].data.description == "n = 15 trials, 7 failed"


def test_the_bound_holds_on_short_staircases_that_are_mostly_separated():
    settings = {"strength": ws.Normal(mu=400, sigma=20), "stress": 350, "shape": "separate"}
    settings["sizes"] = [ws.Staircase(n=15, start=410, step=30)]
    holds = held(Generated({}, settings, stats.norm.cdf(-2.5)), 1, 0, 200).holds
    assert len(holds) == 200
    assert holds.mean() > 0.935


def test_a_load_between_separated_levels_has_no_bound_but_a_load_factor(monkeypatch):
    monkeypatch.setattr(given, "Procedure", partial(given.Procedure, budget=QUICK))
    sample = ws.Sample.trials([405, 420], [8, 7], [0, 7])
    result = ws.estimate(strength=sample, stress=410, family="normal", seed=1)
    assert result.lower_bound == 0
    # Eight passes at 405 show what Clopper and Pearson say they do.
    assert 410 * result.load_factor(0.05 ** (1 / 8)) == pytest.approx(405, abs=1)


def test_a_study_file_has_the_designs(tmp_path):
    (tmp_path / "study.toml").write_text(
        'sizes = ["staircase(n=15, start=1, step=0.2)", "trials(levels=[1, 2], tested=9)", '
        '"batches(sizes=[3, 4], share=0.5)"]\nreplications = 4\n'
        '[[scenario]]\nstrength = "normal(mu=1.5, sigma=0.3)"\nstress = 1\n'
    )
    result = ws.run(tmp_path / "study.toml")
    assert result.study.sizes[0] == ws.Staircase(n=15, start=1, step=0.2)
    result.to_json(tmp_path / "result.json")
    assert ws.load_result(tmp_path / "result.json").study == result.study


def test_trials_describe_themselves():
    assert repr(pickle.loads(pickle.dumps(STEPS))) == "Sample(120 trials, 49 failed)"
    assert str(ws.Trials(levels=[1, 2.5], tested=4)) == "trials of 4 at 1, 4 at 2.5"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ws.Sample.trials([1, 2], [3, 3], [1, 4]), "4 failed but only 3"),
        (lambda: ws.Sample.trials([1, 2], [3], [1, 1]), "2 levels but 1 numbers tested"),
        (lambda: ws.Sample.trials([1, 2], 3, [1, 0.5]), "whole numbers"),
        (lambda: ws.Sample.trials([1, 2], 0, [0, 0]), "not all be 0"),
        (lambda: ws.fit(ws.Sample.trials([1, 2], 9, [7, 2]), "normal"), "no finite"),
        (lambda: ws.Trials(levels=[1, 2], tested=[3]), "2 levels but 1"),
        (lambda: ws.Staircase(n=15, start=1), "step or a ratio"),
        (lambda: ws.Staircase(n=15, start=1, ratio=0.9), "over 1"),
    ],
)
def test_bad_trials_are_refused(make, cause):
    with pytest.raises(ws.InputError, match=cause):
        make()
