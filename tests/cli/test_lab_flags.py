"""Batches, trials, truncation, failure modes, summaries and limits, on simulated tables."""

import html
import re
import shlex

import numpy as np
import pytest
from scipy import optimize, stats

import withstand as ws

X = np.random.default_rng(3).normal(500, 20, 18).round(1)
NORMAL = "--family", "normal"
LEVELS, TESTED, FAILED = np.array([[200, 240, 280, 320], [10, 12, 9, 10], [1, 4, 7, 9]])
BY_OUTCOME = {"x": [*LEVELS] * 2, "qty": [*FAILED, *TESTED - FAILED]}
MODES = np.array(["leak", "crack", "leak", "", "crack", "leak"] * 3)


def assert_maximises(fit, loglik, start=(500, 20)):
    best = optimize.minimize(lambda at: -loglik(stats.norm(*at)), start, method="Nelder-Mead").x
    found = fit["distribution"]
    np.testing.assert_allclose([found["mu"], found["sigma"]], best, rtol=1e-5)


def tolerance_factor(n, share, level):
    return stats.nct.ppf(level, n - 1, stats.norm.ppf(share) * n**0.5) / n**0.5


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"No. of failures": FAILED, "x": LEVELS, "n": TESTED}, ""),
        ({"x": LEVELS, "n_tested": TESTED, "passed": TESTED - FAILED}, ""),
        ({"x": LEVELS, "broken": FAILED, "survivors": TESTED - FAILED}, "--trials"),
        ({"x": LEVELS, "a": TESTED, "b": FAILED}, "--trials --count a --failed b"),
        (BY_OUTCOME | {"result": ["Fail"] * 4 + ["Pass"] * 4}, "--trials"),
        (BY_OUTCOME | {"passed": [0] * 4 + [1] * 4}, "--trials"),
        (BY_OUTCOME | {"mark": list("xxxxoooo")}, "--trials --failed mark"),
    ],
)
def test_trials_give_the_binomial_likelihood(cli, save, columns, flags):
    command = "--strength", "x", "--known-stress", 100, *NORMAL, "--interval", "likelihood"
    found = cli.json("estimate", save(columns), *command, *flags.split())["fits"]["strength"]
    assert_maximises(
        found, lambda law: stats.binom.logpmf(FAILED, TESTED, law.cdf(LEVELS)).sum(), (250, 40)
    )


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        ({"x": LEVELS, "tested": FAILED, "failed": TESTED}, "", "row 2.*does not add up"),
        ({"x": LEVELS, "n": [30, 25, 20, 9], "failed": FAILED}, "", "life table.*--trials"),
        ({"x": LEVELS, "failed": FAILED}, "", "--trials"),
        ({"x": LEVELS}, "--trials", "--trials needs each row's outcome"),
        ({"x": LEVELS, "tested": TESTED, "failed": FAILED}, "--resolution 1", "cannot go with"),
        ({"x": LEVELS, "lot": ["a", "", "b", "b"]}, "--batch lot", "row 3.*names no batch"),
        ({"x": LEVELS, "lot": list("aabb")}, "--batch lto", "unknown column 'lto'"),
        ({"x": LEVELS, "m": ["a", "NA", "b", ""]}, "--mode m", "row 3.*names no mode"),
        ({"x": LEVELS, "m": ["none"] * 4}, "--mode m", "no unit has a failure mode"),
        ({"x": LEVELS, "m": list("aabb"), "failed": [1, 0, 1, 1]}, "--mode m", "row 3.*agree"),
        ({"x": LEVELS, "m": list("aabb")}, "--mode m --side upper", "only lower limits"),
        ({"x": LEVELS}, "--truncated-below 210", "200, under"),
        ({"x": LEVELS}, "--truncated-below y=100", "names no sample"),
        ({"x": LEVELS, "e": [1, "", 2, 3]}, "--truncated-below e", "row 3.*not a number"),
        ({"x": LEVELS}, "--summary n=3,mean=1,sd=2", "has no use"),
        ({"x": LEVELS}, "--proportion 98", "proportion"),
        ({"x": LEVELS}, "--level 95", "level"),
    ],
)
def test_what_does_not_fit_is_refused(cli, save, columns, flags, message):
    refusal = cli.refusal("fit", save(columns), "--sample", "x", *NORMAL, *flags.split())
    assert re.search(message, refusal)


def test_batches_show_the_handbook_beside_the_bound(cli, save):
    labels, values = np.repeat([1, 2, 3], 6), X + np.repeat([0, 40, -25], 6)
    command = "fit", save({"lot": labels, "x": values}), "--batch", "lot", *NORMAL
    found, fit = cli.json(*command), ws.fit(ws.Sample(values, batches=labels), "normal")
    assert found["allowables"]["B"] == fit.allowable(0.9) < ws.fit(values, "normal").allowable(0.9)
    assert found["handbook"]["A"] == fit.allowable(0.99, method="cmh17")
    assert cli(*command) == 0
    assert re.search("value +handbook.*ANOVA", cli.out, re.DOTALL)


@pytest.mark.parametrize("entry", [430.0, np.linspace(400, 445, 18).round()])
def test_truncation_by_a_number_or_a_column(cli, save, entry):
    path = save({"x": X} | ({"entry": entry} if np.ndim(entry) else {}))
    flags = "--truncated-below", "entry" if np.ndim(entry) else entry, "--interval", "likelihood"
    found = cli.json("estimate", path, "--strength", "x", "--known-stress", 400, *NORMAL, *flags)
    assert_maximises(found["fits"]["strength"], lambda d: (d.logpdf(X) - d.logsf(entry)).sum())


def test_modes_are_in_series_under_one_load(cli, save, tmp_path):
    command = "estimate", save({"x": X, "how": MODES}), "--strength", "x", "--mode", "how", *NORMAL
    load = "--known-stress", "normal(mu=450, sigma=30)"
    found = cli.json(*command, *load, "--interval", "wald", "--report", tmp_path / "r.html")
    laws = []
    for fit, mode in zip(found["fits"]["strength"], ["crack", "leak"], strict=True):
        own = mode == MODES
        assert_maximises(fit, lambda d, own=own: d.logpdf(X[own]).sum() + d.logsf(X[~own]).sum())
        laws.append(stats.norm(fit["distribution"]["mu"], fit["distribution"]["sigma"]))
    works = stats.norm(450, 30).expect(lambda y: laws[0].sf(y) * laws[1].sf(y))
    assert found["reliability"] == pytest.approx(works)
    assert "(crack)" in (tmp_path / "r.html").read_text()
    assert "--system" in cli.refusal(*command, *load, "--system", "parallel(n=2)")


def test_the_allowable_of_modes_is_where_the_series_meets_the_proportion(cli, save, tmp_path):
    path, model = save({"x": X, "how": MODES}), ("--mode", "how", "--shape", 25)
    found = cli.json("fit", path, *model, "--proportion", 0.9, "--plot", tmp_path / "p.svg")
    load = "--known-stress", found["allowables"]["0.9"]
    bound = cli.json("estimate", path, "--strength", "x", *model, *load)["lower_bound"]
    assert bound == pytest.approx(0.9, abs=1e-3)
    assert "needs a family" in cli.refusal("fit", path, *model[:2], "--family", "nonparametric")
    assert "leak" in (tmp_path / "p.svg").read_text()


def test_a_summary_gives_the_noncentral_t(cli):
    summary, least = "n=30,mean=500,sd=20", 500 - 20 * tolerance_factor(30, 0.99, 0.95)
    assert cli.json("fit", "--summary", summary)["allowables"]["A"] == pytest.approx(least)
    found = cli.json("estimate", "--summary-strength", summary, "--known-stress", least)
    assert found["lower_bound"] == pytest.approx(0.99)
    assert "n=30,mean=500,sd=20" in cli.refusal("fit", "--summary", "n=30,mean=500")
    assert "FILE" in cli.refusal("estimate", "--summary-strength", summary, "--stress", "y")


def test_an_upper_limit_is_rounded_up_and_its_report_repeats_it(cli, save, tmp_path):
    flags = "--side", "upper", "--proportion", 0.98, "--level", 0.9, "--report", tmp_path / "r.html"
    assert cli("fit", *NORMAL, save({"<i>": X}), *flags) == 0
    limit = X.mean() + X.std(ddof=1) * tolerance_factor(18, 0.98, 0.9)
    printed, page = cli.out, (tmp_path / "r.html").read_text()
    assert f"{np.ceil(100 * limit) / 100:g}  98% stay under it, with 90% confidence" in printed
    assert f"&lt;i&gt; is {np.ceil(100 * limit) / 100:g}" in page
    assert "<i>" not in page
    assert cli(*shlex.split(html.unescape(re.findall("<pre>withstand (.*)</pre>", page)[0]))) == 0
    assert cli.out == printed


def test_without_a_model_the_handbook_stands_in_only_for_too_few(cli, save):
    values = np.append(X, X[:11] + 0.05)
    command = "fit", save({"x": values}), "--family", "nonparametric"
    assert "handbook" not in cli.json(*command, "--proportion", 0.9)
    found = cli.json(*command)
    assert found["allowables"] == {"A": None, "B": values.min()}
    assert 0 < found["handbook"]["A"] < values.min()
    assert cli(*command) == 0
    assert "log-concave" in cli.out


def test_paired_rows_take_a_copula_and_must_stay_side_by_side(cli, save):
    load = (600 - X / 2 + np.random.default_rng(1).normal(0, 4, 18)).round(1)
    command = "--strength", "x", "--stress", "y", *NORMAL
    path = save({"x": X, "y": load})
    assert "--paired" in cli.json("estimate", path, *command)["warnings"][0]
    found = cli.json("estimate", path, *command, "--paired")
    assert found["dependence"]["theta"] == pytest.approx(np.corrcoef(X, load)[0, 1])
    differences = ws.estimate(strength=X - load, stress=0, family="normal")
    assert found["failure_upper_bound"] == pytest.approx(differences.failure_upper_bound)
    assert not found["warnings"]
    named = cli.json("estimate", path, *command, "--paired", "frank", "--interval", "logit")
    assert named["dependence"]["family"] == "frank"
    path = save({"x": ["", *X[1:]], "y": [*load[:-1], ""]})
    assert "row(s) 2,19" in cli.refusal("estimate", path, *command, "--paired")


def test_known_distributions_take_a_dependence(cli):
    roles = "--strength", "normal(mu=5, sigma=1)", "--stress", "normal(mu=3, sigma=1)"
    found = cli.json("reliability", *roles, "--dependence", "gaussian(theta=0.5)")
    assert found["failure_probability"] == pytest.approx(stats.norm.sf(2))
