"""Kinds of data whose bound is easily made too hopeful. Each is held to an independent figure."""

from dataclasses import replace

import numpy as np
import pytest
from generated import Generated, Haghighi, Transmuted, generate
from held import arguments_of, cell_of, held, procedure_and_data
from scipy import optimize, stats

import withstand as ws
from withstand._intervals.resampler import Resampler

X = np.array([512.0, 498, 530, 476, 505, 521, 489, 508])
NORMAL_40 = {"stress": 400, "family": "normal", "shape": 40, "seed": 1}


def survivors(levels, counts):
    return ws.Sample(levels, [True] * len(levels), counts)


def coverage(replications, **settings):
    result = ws.simulate(**settings, interval="auto", replications=replications, seed=1)
    (row,) = result.to_dicts()
    assert row["intervals"] == replications - row["failed"]
    return row


def test_each_fit_has_the_bounds_of_its_own_sample():
    pair = ws.estimate(strength=X, stress=X - 100, family="normal", seed=1)
    expected = stats.ttest_1samp(X - 100, 0).confidence_interval()
    assert pair.fits["stress"].intervals["mu"] == pytest.approx(tuple(expected), rel=1e-9)
    parts = {"strength": [X, X - 100], "stress": 300, "system": ws.Coherent.series(2), "seed": 1}
    for family in ("normal", "weibull"):
        second = ws.estimate(**parts, family=family).fits["strength"][1]
        assert second.allowable(0.9) == ws.fit(X - 100, family).allowable(0.9)
    assert ws.fit(X - 100, "normal").allowable(0.9) == pytest.approx(360.3, abs=0.05)


@pytest.mark.slow
def test_parts_in_parallel_with_known_shapes():
    parts = [ws.Weibull(shape=4, scale=0.85)] * 8
    row = coverage(160, strength=parts, stress=1, system=ws.Coherent.parallel(8), sizes=[5])
    assert 0.91 < row["bound_coverage"] < 0.99


@pytest.mark.slow
def test_both_ends_of_a_series_of_many_samples():
    parts = [ws.Weibull(shape=4, scale=4)] * 8
    row = coverage(160, strength=parts, stress=1, system=ws.Coherent.series(8), sizes=[5])
    assert row["coverage"] > 0.9


def test_survivors_say_nothing_of_an_upper_stress():
    result = ws.estimate(strength=survivors([600], [10]), stress=100, upper=5000, shape=8, seed=1)
    assert (result.lower_bound, result.interval) == (0, (0, 1))
    assert "upper stress" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("levels", "counts", "printed"),
    [([600, 450], [1, 20], 2.478e-4), ([600, 100], [1, 99], 3.966e-4)],
)
def test_a_proof_test_at_several_loads(levels, counts, printed):
    result = ws.estimate(strength=survivors(levels, counts), **NORMAL_40)
    assert result.failure_upper_bound == pytest.approx(printed, rel=2e-4)
    assert result.failure_interval[0] == 0


@pytest.mark.parametrize(
    ("family", "shape", "law"),
    [
        ("weibull", 8, lambda s: stats.weibull_min(8, scale=s)),
        ("frechet", 8, lambda s: stats.invweibull(8, scale=s)),
        ("lognormal", 0.1, lambda s: stats.lognorm(0.1, scale=s)),
        ("gamma", 50, lambda s: stats.gamma(50, scale=s / 50)),
        ("gumbel", 40, lambda s: stats.gumbel_r(s, 40)),
    ],
)
def test_a_proof_test_in_any_family(family, shape, law):
    levels, counts = np.array([600, 560, 450]), np.array([2, 3, 20])
    weakest = law(optimize.brentq(lambda s: counts @ law(s).logsf(levels) - np.log(0.05), 400, 900))
    result = ws.estimate(strength=survivors(levels, counts), stress=450, family=family, shape=shape)
    assert result.failure_upper_bound == pytest.approx(weakest.cdf(450), rel=1e-6)
    assert result.fits["strength"].allowable(0.9) == pytest.approx(weakest.ppf(0.1), rel=1e-6)


def test_a_proof_test_against_a_load_that_is_measured_finely():
    loads = ws.Normal(mu=400, sigma=0.01).rvs(10, 1)
    given = {"family": "normal", "shape": {"strength": 40, "stress": "separate"}, "stress": loads}
    result = ws.estimate(strength=survivors([600, 450], [1, 20]), **NORMAL_40 | given)
    assert result.failure_upper_bound == pytest.approx(2.478e-4, rel=0.3)


@pytest.mark.parametrize(("failed", "tested"), [(1, 20), (3, 10), (40, 100_000)])
def test_pass_or_fail_at_one_load_is_clopper_pearson(failed, tested):
    trials = ws.Sample.between([-np.inf, 400], [400, np.inf], [failed, tested - failed])
    test, result = stats.binomtest(failed, tested), ws.estimate(strength=trials, **NORMAL_40)
    assert result.failure_interval == pytest.approx(tuple(test.proportion_ci(0.95)), rel=1e-6)
    assert result.failure_upper_bound == pytest.approx(test.proportion_ci(0.9).high, rel=1e-6)
    # A resample that ties with the data counts as at least as extreme.
    calibrated = ws.estimate(strength=trials, **NORMAL_40, interval="calibrated")
    assert calibrated.failure_upper_bound == pytest.approx(result.failure_upper_bound, rel=0.03)


def test_without_a_model_it_takes_59_values_to_show_95_per_cent():
    def bound(values):
        return ws.estimate(strength=values, stress=0, family="nonparametric").lower_bound

    assert bound(np.arange(1, 53)) == pytest.approx(0.05 ** (1 / 52), rel=1e-12)
    assert bound(np.arange(1, 59)) < 0.95 < bound(np.arange(1, 60))
    # A strength that only equals its load fails.
    assert bound(np.arange(60)) == pytest.approx(stats.beta.ppf(0.05, 59, 2), rel=1e-12)


@pytest.mark.parametrize("parts", [[ws.Sample(X)] * 3, [X, X.copy(), list(X)]])
def test_one_sample_given_for_several_parts_is_one_test(parts):
    given = {"stress": 440, "system": ws.Coherent.parallel(3), "seed": 1}
    result, once = ws.estimate(strength=parts, **given), ws.estimate(strength=X, **given)
    assert result.failure_upper_bound == once.failure_upper_bound
    assert len(result.fits["strength"]) == 3
    assert "one test" in result.warnings[0]


def test_two_proof_tests_with_the_same_outcome_are_still_two():
    given = {"stress": 500, "system": ws.Coherent.series(2), "shape": 8, "seed": 1}
    two = ws.estimate(strength=[survivors([600], [10]), survivors([600], [10])], **given)
    one = ws.estimate(strength=[survivors([600], [10])] * 2, **given)
    # In series, the worst case puts all the risk in one part, and each has been tested ten times.
    assert two.lower_bound == pytest.approx(0.05 ** ((5 / 6) ** 8 / 10), rel=0.01)
    assert one.lower_bound == pytest.approx(0.05 ** ((5 / 6) ** 8 / 5), rel=1e-6)


def test_a_credible_bound_is_called_one_and_gives_no_verdict(cli, tmp_path):
    (tmp_path / "x.csv").write_text("\n".join(["x", *map(str, X)]))
    command = "estimate", tmp_path / "x.csv", "--strength", "x", "--known-stress", 400
    command += "--family", "weibull"
    by_ml, by_bayes = (cli.json(*command, "--method", each) for each in ("ml", "bayes"))
    assert (by_ml["credible"], by_bayes["credible"]) == (False, True)
    assert "credible bound, not a confidence bound" in by_bayes["warnings"][0]
    ends = sorted([by_ml["lower_bound"], by_bayes["lower_bound"]])
    for target in (ends[0] - 1e-4, sum(ends) / 2, ends[1] + 1e-4):
        verdict = cli.json(*command, "--method", "bayes", "--target", target)
        assert verdict["meets_target"] == (by_ml["lower_bound"] >= target)
    assert cli(*command, "--method", "bayes", "--target", 0.9) == 0
    assert "95% credible bound" in cli.out
    assert "The 95% confidence bound, which is" in cli.out


def test_a_prior_needs_a_named_family():
    with pytest.raises(ws.InputError, match="a prior means something else"):
        ws.estimate(strength=X, stress=X - 60, family="auto", method=ws.Bayes())


def test_a_staircase_has_an_estimate_and_a_bound():
    levels = np.array([300, 310, 320, 310, 320, 330, 320, 310, 300, 310, 320, 310, 320, 330, 320.0])
    failed = np.append(np.diff(levels) < 0, True)
    sample = ws.Sample.between(np.where(failed, -np.inf, levels), np.where(failed, levels, np.inf))
    result = ws.estimate(strength=sample, stress=280, family="normal", seed=1)
    data = stats.CensoredData(left=levels[failed], right=levels[~failed])
    fitted = stats.norm(*stats.norm.fit(data, loc=315, scale=10))
    assert result.failure_probability == pytest.approx(fitted.cdf(280), rel=1e-2)
    assert 0.01 < result.failure_upper_bound < 0.5


def test_a_load_under_the_fitted_threshold_has_an_estimate_and_a_bound():
    values = ws.Weibull3(shape=3, scale=0.5, threshold=0.6).rvs(20, 3)
    near, far = (
        ws.estimate(strength=values, stress=c, family="weibull3", seed=1) for c in (0.68, 0.3)
    )
    assert near.reliability == far.reliability == 1
    # No model is needed to see that 20 values above the load show this much.
    assert 0.05 ** (1 / 20) < near.lower_bound < far.lower_bound < 1


def test_without_a_bound_the_estimate_stands_and_says_why(monkeypatch):
    from withstand._intervals.profile import Profile

    monkeypatch.setattr(Profile, "root_at", lambda _, start, columns: (np.nan * columns, start))
    result = ws.estimate(strength=X, stress=X - 60, seed=1)
    assert (result.lower_bound, result.interval) == (0, (0, 1))
    assert result.reliability > 0.9
    assert result.warnings[0].startswith("No bound could be found")


def test_the_output_says_which_regression_it_is():
    known, free = (
        ws.estimate(strength=X, stress=400, method="regression", shape=s) for s in (3, "separate")
    )
    assert "It is not rank regression" in repr(known)
    assert "regression: rank regression" in repr(free)
    assert "intercept" in ws.fit(X, method="regression", shape=3).remark


def test_a_proof_test_has_its_bound_at_any_level_and_under_any_name():
    proof = {"strength": survivors([600], [10]), "stress": 600, "shape": 8}
    for interval in ("pivotal", "wald", "calibrated"):
        assert ws.estimate(**proof, interval=interval).lower_bound == pytest.approx(0.05**0.1)
    median = ws.estimate(**proof, level=0.5)
    assert median.lower_bound == pytest.approx(0.5**0.1)
    assert median.fits["strength"].allowable(0.5**0.1, level=0.5) == pytest.approx(600)


def test_spares_with_estimated_thresholds_get_no_verdict():
    parts = [ws.Weibull3(shape=3, scale=0.5, threshold=0.6).rvs(20, seed) for seed in (3, 4)]

    def codes(**more):
        given = {"strength": parts, "stress": 0.9, "system": ws.Coherent.parallel(2)} | more
        result = ws.estimate(**given, family="weibull3", interval="logit", seed=1)
        return {each.code for each in result.warnings} - {"unsafe-interval"}

    assert codes() == {"poor-coverage", "estimated-threshold"}
    assert codes(system=ws.Coherent.series(2)) == {"estimated-threshold"}
    assert codes(parameters={"threshold": 0.6}) == set()


def test_samples_that_overlap_show_no_more_than_samples_that_do_not():
    strengths, loads = np.arange(5.0) + 100, np.arange(30.0)
    apart, overlapping = (
        ws.estimate(strength=strengths, stress=[*loads, last], family="nonparametric").lower_bound
        for last in (99, 100.5)
    )
    assert apart == pytest.approx(0.05 ** (1 / 5))
    assert overlapping <= apart


def test_a_study_calibrates_a_bound_that_starts_at_certainty():
    """The fitted threshold is mostly above the load, and so R is estimated as one."""
    strength = ws.Uniform(low=70, high=80)
    study = {"sizes": [10], "interval": "auto", "replications": 200, "seed": 1}
    (row,) = ws.simulate(strength=strength, stress=70.2, **study).to_dicts()
    assert row["bound_coverage"] > 0.92


def test_parts_in_parallel_can_fail_though_every_fitted_threshold_is_above_the_load():
    parts = [ws.Weibull3(shape=2, scale=0.3, threshold=0.8).rvs(15, seed) for seed in (1, 2)]
    given = {"strength": parts, "stress": 0.7, "system": ws.Coherent.parallel(2), "seed": 1}
    result = ws.estimate(**given, family="weibull3")
    assert result.failure_probability == 0
    # SciPy's fits with both thresholds under the load are plausible, so the bound must reach them.
    law, fall, chance = stats.weibull_min, 0, 1
    for x in parts:
        best, lower = law(*law.fit(x, 2, loc=0.8, scale=0.3)), law(*law.fit(x, floc=0.58))
        fall += best.logpdf(x).sum() - lower.logpdf(x).sum()
        chance *= lower.cdf(0.7)
    assert 0 < 2 * fall < stats.norm.ppf(0.95) ** 2
    assert 1e-6 < chance < result.failure_upper_bound < 0.05


@pytest.mark.slow
def test_unlike_parts_in_parallel_can_fail_though_no_fitted_support_holds_the_load():
    parts = [ws.Weibull3(shape=2, scale=0.3, threshold=0.8), ws.Uniform(low=0.8, high=1.2)]
    study = {"stress": 0.81, "system": ws.Coherent.parallel(2), "sizes": [15]}
    assert coverage(60, strength=parts, **study)["bound_coverage"] > 0.9


@pytest.mark.parametrize("failed", [(3, 7, 8), (4, 5, 8), (5, 8, 7), (3, 6, 8)])
def test_a_bound_is_found_on_the_higher_of_two_hills(failed):
    """The transmuted exponential is an exponential both at q = 0 and at q = 1."""

    def cdf(x, r, q):
        return -np.expm1(-r * x) * (1 + q * np.exp(-r * x))

    levels = np.array([0.39, 1, 2])
    trials = ws.Sample.trials(levels, [10] * 3, failed)
    result = ws.estimate(strength=trials, stress=0.01, family=Transmuted, interval="likelihood")
    r, q = np.meshgrid(np.geomspace(0.1, 4, 700), np.linspace(-1, 1, 700))
    heights = stats.binom.logpmf(failed, 10, cdf(levels, r[..., None], q[..., None])).sum(axis=2)
    allowed = cdf(0.01, r, q)[2 * (heights.max() - heights) < stats.chi2.ppf(0.95, 1)]
    ends = 1 - np.array(result.interval[::-1])
    assert ends == pytest.approx([allowed.min(), allowed.max()], rel=0.02)


@pytest.mark.parametrize(
    "parts",
    [
        # One search is lost on its way to certain failure.
        ([0.868, 0.993, 1.042, 0.936, 1.059], [0.885, 0.995, 1.082, 0.791, 1.062]),
        # As fitted, the second part is blameless.
        ([1.062, 1.196, 1.234, 0.915, 1.319], [0.864, 1.035, 1.001, 1.003, 0.828]),
    ],
)
def test_a_series_is_no_surer_than_any_of_its_parts(parts):
    samples = [ws.Sample(each, truncated_below=0.724) for each in parts]
    loads = [0.027, 0.034, 0.053, 0.059, 0.064, 0.068, 0.07, 0.071, 0.074, 0.078]
    given = {"stress": loads, "family": "weibull", "interval": "likelihood", "level": 0.99}
    alone = max(ws.estimate(strength=each, **given).failure_upper_bound for each in samples)
    series = ws.estimate(strength=samples, system=ws.Coherent.series(2), **given)
    assert series.failure_upper_bound >= 0.999 * alone


@pytest.mark.slow
@pytest.mark.parametrize(("number", "kind"), [(351, "dagum"), (514, "truncated")])
def test_a_series_finds_the_far_hill_of_a_part_that_looks_sound(number, kind):
    problem = generate(7, number)
    assert kind in problem.kind.values()
    given = arguments_of(problem, cell_of(problem, 1), 4) | {
        "interval": "likelihood",
        "level": 0.99,
    }
    parts = [ws.estimate(**given | {"strength": x, "system": None}) for x in given["strength"]]
    alone = max(each.failure_upper_bound for each in parts)
    assert ws.estimate(**given).failure_upper_bound >= 0.999 * alone


def test_a_fit_at_a_limit_of_its_family_has_an_interval_that_leaves_the_ridge():
    """Most of these fits run to a limit, and the truth is on a hill far from it."""
    problem = generate(1232, 225)
    assert (problem.kind["family"], problem.kind["design"]) == ("dagum", "truncated")
    assert held(problem, 5, 0, 64).covers.mean() > 0.88


def test_a_margin_that_its_samples_hardly_move():
    """A known input governs. With a quarter of the points in each resample, their noise is half
    of what the fits do, and 92% of bounds hold. The sweep's --only measures that coverage."""
    problem = generate(2412, 291)
    assert (problem.kind["system"], problem.kind["size"]) == ("two modes", "F 8 and G 5 and d 6")
    procedure, data = procedure_and_data(cell_of(problem, 48240583), 0, 200)
    fits, backend = procedure.problem(data), data.backend
    whole = fits.quantity.event

    def misfit(model):
        own, full = (np.log(backend.evaluate(each, fits.coordinates)) for each in (model, whole))
        return np.std(own - full) / np.std(full)

    assert misfit(replace(whole, points=whole.points.thinned(4))) > 0.3
    assert misfit(Resampler(fits, 8).quantity.event) < 0.05


def test_a_margin_whose_only_sample_is_hidden_by_a_mode_of_known_inputs():
    """The fit leaves only the known mode, and a search from there stops at 36% of the truth."""
    problem, seed = generate(2512, 205), 50240411
    assert (problem.kind["system"], problem.kind["size"]) == ("two modes", "G 5")
    cell, law = cell_of(problem, seed), problem.settings["margin"].inputs["G"]
    x = arguments_of(problem, cell, 3)["margin"].inputs["G"].values
    # The true law is plausible by SciPy's fit, so the bound must reach its probability.
    fit = stats.weibull_min(*stats.weibull_min.fit(x, floc=0))
    assert 2 * (fit.logpdf(x).sum() - law.logpdf(x).sum()) < stats.norm.ppf(0.95) ** 2
    assert held(problem, seed, 3, 1, 1, cell).ratios[0] > 1


@pytest.mark.slow
def test_parts_whose_fits_often_run_to_a_limit():
    """With one generation of resamples, 89% of these bounds hold."""
    part = Haghighi(a=0.9, l=0.3)
    roles = {"strength": [part] * 6, "stress": part.ppf(0.2), "system": ws.Coherent.parallel(6)}
    problem = Generated({}, roles | {"sizes": [10]}, 0.2**6)
    assert 0.92 < held(problem, 1, 0, 640).holds.mean() < 0.97


@pytest.mark.parametrize(
    ("system", "more", "is_warned"),
    [
        (ws.Coherent.parallel(8), {}, True),
        (ws.Coherent.k_of_n(4, 8), {}, True),
        (ws.Coherent.series(8), {}, False),
        (ws.Coherent.parallel(4), {}, True),
        (ws.Coherent.parallel(3), {}, False),
        (ws.Coherent.parallel(8), {"parameters": {"a": 2}}, False),
        (ws.Coherent.parallel(8), {"family": "weibull"}, False),
    ],
)
def test_many_spares_in_a_family_with_limits_get_no_verdict(system, more, is_warned):
    part = Haghighi(a=2, l=0.3)
    samples = [part.rvs(10, seed) for seed in range(len(system.labels))]
    given = {"strength": samples, "stress": part.ppf(0.3), "system": system, "family": Haghighi}
    result = ws.estimate(**given | more, interval="logit", seed=1)
    assert any(each.code == "poor-coverage" for each in result.warnings) == is_warned


@pytest.mark.slow
def test_a_quick_verdict_sees_the_side_of_a_window_that_the_fit_finds_harmless():
    """`sample_size` rests on such verdicts."""
    problem = generate(1233, 161)
    assert (problem.kind["family"], problem.kind["load"]) == (
        "nadarajah_haghighi",
        "fixed load, upper",
    )
    found = held(problem, 5, 0, 48, in_full=48)
    assert found.disagree == 0
    assert found.holds.mean() > 0.93


def test_a_small_sample_in_series_is_not_hidden_by_a_large_one():
    """At the plain root the large sample takes the blame, and its calibration asks for no more."""
    large, small = np.random.default_rng(1).normal(4, 1, 2000), [2.4, 2.8, 3, 3.2, 3.6]
    given = {"stress": 0, "family": "normal", "seed": 1}
    both = ws.estimate(strength=[large, small], system=ws.Coherent.series(2), **given)
    alone = ws.estimate(strength=small, **given)
    assert both.failure_upper_bound == pytest.approx(alone.failure_upper_bound, rel=0.1)
