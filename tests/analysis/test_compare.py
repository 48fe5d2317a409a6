"""Rival families on the same samples. The values are simulated, unless they are read."""

import csv
import io
import itertools
import json
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import withstand as ws
from withstand._estimators.optimised import MaximumLikelihood

TRUTH = ws.Weibull(shape=2.5, scale=40)
X = TRUTH.rvs(40, random_state=1)
FORMULA = "1 / (1 + (x / s)**k)"
LogLogistic = ws.define_family("log_logistic", sf=FORMULA)
FIGURES = ["parameters", "standard_errors", "loglik", "aic", "bic", "ks", "ks_p", "ad", "ad_p"]


def row_of(sample, family="weibull", seed=1):
    (row,) = ws.compare(sample, [family], seed=seed).to_dicts()
    return row


def plain_anderson_darling(x, law):
    x, n = np.sort(x), len(x)
    return -n - (2 * np.arange(n) + 1) @ (law.logcdf(x) + law.logsf(x[::-1])) / n


@pytest.mark.parametrize("x", [X, X.round()], ids=["distinct", "tied"])
def test_rows_are_the_fits_best_first_with_scipys_statistics(x):
    families = {"exponential": "exponential", "log_logistic": LogLogistic, "gamma": ws.Gamma}
    table = ws.compare(x, list(families.values()), seed=1)
    rows = table.to_dicts()
    assert [row["aic"] for row in rows] == sorted(ws.fit(x, f).aic for f in families.values())
    for row in rows:
        fit = ws.fit(x, families[row["family"]])
        assert families[row["family"]] == "exponential" or row["ad_p"] > 0.01
        assert row["parameters"] == fit.distribution._parameters()
        assert all(row[key] == getattr(fit, key) for key in ("standard_errors", "loglik", "bic"))
        assert row["ks"] == pytest.approx(stats.kstest(x, fit.distribution.cdf).statistic)
        assert row["ad"] == pytest.approx(plain_anderson_darling(x, fit.distribution))
    assert rows[-1] == row_of(x, "exponential")
    assert rows[-1]["ks_p"] < 0.01
    assert ("gauge step of 1" in repr(table)) == (x is not X)
    assert pickle.loads(pickle.dumps(table)).to_dicts() == rows


def test_p_values_are_scipys_which_allow_for_the_fitting():
    row = row_of(X, "gumbel")
    for name in ("ks", "ad"):
        theirs = stats.goodness_of_fit(stats.gumbel_r, X, statistic=name, n_mc_samples=999, rng=1)
        assert row[name] == pytest.approx(theirs.statistic, rel=1e-6)
        assert row[f"{name}_p"] == pytest.approx(theirs.pvalue, abs=0.07)


def test_censored_statistics_are_distances_from_kaplan_and_meier():
    limits = ws.Uniform(low=20, high=60).rvs(40, random_state=2)
    x, censored = np.minimum(X, limits), limits < X
    row = row_of(ws.Sample(x, censored))
    law, steps = (
        ws.Weibull(**row["parameters"]),
        stats.ecdf(stats.CensoredData.right_censored(x, censored)).cdf,
    )
    around = np.append(x, x - 1e-9)
    assert row["ks"] == pytest.approx(np.abs(steps.evaluate(around) - law.cdf(around)).max())
    edges = np.append(0, np.sort(x))
    pieces = [
        integrate.quad(lambda u, a=a: (steps.evaluate(a) - u) ** 2 / (u - u * u), *law.cdf([a, b]))
        for a, b in itertools.pairwise(edges)
    ]
    assert row["ad"] == pytest.approx(40 * sum(value for value, _ in pieces))


@pytest.mark.parametrize("is_censored", [False, True])
def test_p_values_are_uniform_if_the_family_is_right(is_censored):
    generator, rows = np.random.default_rng(5), []
    for seed in range(80):
        x = TRUTH.rvs(20, generator)
        limits = generator.uniform(20, 80, 20) if is_censored else np.inf
        rows.append(row_of(ws.Sample(np.minimum(x, limits), x > limits), seed=seed))
    for name in ("ks_p", "ad_p"):
        assert stats.kstest([row[name] for row in rows], "uniform").pvalue > 0.01


def test_an_end_that_touches_the_data_leaves_the_test_its_power():
    assert row_of(ws.Uniform(low=1, high=9).rvs(60, random_state=1), "uniform")["ad_p"] > 0.05
    assert row_of(TRUTH.rvs(200, random_state=1), "uniform")["ad_p"] < 0.01


def test_a_family_without_a_fit_stays_with_its_reason():
    table = ws.compare(X - 30, ["weibull", "normal"], seed=1)
    fitted, unfitted = table.to_dicts()
    assert (fitted["family"], fitted["reason"]) == ("normal", None)
    assert [unfitted[key] for key in FIGURES] == [None] * len(FIGURES)
    assert "needs positive values" in unfitted["reason"]
    assert "weibull [1]" in repr(table)
    assert "[1] Not fitted: the sample has the value" in repr(table)


def test_a_sample_without_a_test_keeps_its_fits():
    table = ws.compare(ws.Sample.records(np.sort(X)[::5]), "weibull", seed=1)
    (row,) = table.to_dicts()
    assert row["standard_errors"]["shape"] > 0
    assert [row[key] for key in FIGURES[-4:]] == [None] * 4
    assert "There is no test of the sample" in repr(table)


def test_a_fits_remark_is_its_rows_note_and_a_missing_error_is_a_dash(monkeypatch):
    monkeypatch.setattr(MaximumLikelihood, "_remark", lambda *_: "It is at a limit.")
    table = ws.compare(X, ["uniform"], seed=1)
    assert table.to_dicts()[0]["note"] == "It is at a limit."
    assert "[1] It is at a limit." in repr(table)
    assert repr(table).splitlines()[3].split() == ["high", f"{X.max():.3f}", "-"]


def test_every_form_holds_the_figures_and_keeps_names_as_text(tmp_path):
    name = "=1+$x^$ <b>_\\input{a}|\x1b[2J"
    table = ws.compare({name: X, 7: X[:20]}, [LogLogistic, "rayleigh"], seed=1)
    rows = table.to_dicts()
    assert [row["sample"] for row in rows] == [name, name, "7", "7"]
    assert json.loads(table.to_json())["rows"] == rows
    for row, flat in zip(rows, csv.DictReader(io.StringIO(table.to_csv())), strict=True):
        assert flat["sample"][0] in "'7"
        for key, value in row["standard_errors"].items():
            assert float(flat[f"standard_errors.{key}"]) == value
    assert table.to_pandas()["bic"].tolist() == [row["bic"] for row in rows]
    latex, markdown = table.to_latex(tmp_path / "a.tex"), table.to_markdown()
    assert (tmp_path / "a.tex").read_text() == latex
    assert r"log\_logistic" in latex
    assert "\\input" not in latex
    for text in (latex, markdown, table._repr_html_(), repr(table)):
        assert f"{rows[-1]['aic']:.2f}" in text
        assert "\x1b" not in text
    assert "<b>" not in markdown + table._repr_html_()

    figure = table.plot(tmp_path / "a.png")
    assert (tmp_path / "a.png").stat().st_size
    drawn = {line.get_label(): line for line in figure.axes[1].lines}
    (best,) = (line for label, line in drawn.items() if label == f"1. {rows[0]['family']}")
    fit = ws.fit(X, [LogLogistic, "rayleigh"]).distribution
    assert best.get_ydata() == pytest.approx(fit.cdf(best.get_xdata()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({}, "weibull"), "the dict is empty"),
        (({1: X, "1": X}, "weibull"), "the same name"),
        (({"b": [1, np.nan]}, "weibull"), "b: values must be finite"),
        ((X, ["weibull", "gama"]), "unknown family 'gama'"),
        ((X, "nonparametric"), "cannot hold"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ws.InputError, match=message):
        ws.compare(*arguments)


def test_the_command_gives_what_python_does(cli, tmp_path):
    flags = X > 55
    np.savetxt(tmp_path / "d.csv", np.c_[X, flags], "%.17g", ",", header="x,stopped", comments="")
    (tmp_path / "own.toml").write_text(f'[family.log_logistic]\nsf = "{FORMULA}"\n')
    command = "compare", tmp_path / "d.csv", "--sample", "x", "--censored", "stopped"
    command += "--families", tmp_path / "own.toml", "--family", "weibull,log_logistic"
    table = ws.compare({"x": ws.Sample(X, flags)}, ["weibull", LogLogistic], seed=1)
    result = cli.json(*command)
    assert result["rows"] == table.to_dicts()
    assert "'stopped'" in result["reading"][0]
    for form in ("text", "csv", "markdown", "latex"):
        assert cli(*command, "--format", form) == 0
        assert cli.out.startswith(getattr(table, f"to_{form}")())
    assert cli(*command, "--family", "gamma", "--plot", tmp_path / "a.svg") == 0
    assert "gamma" in cli.out
    assert (tmp_path / "a.svg").stat().st_size
    assert "two purposes" in cli.refusal(*command, "--plot", tmp_path / "d.csv")
    assert "one name twice" in cli.refusal(*command, "--sample", "x")


def test_measured_fibres(cli, shared):
    command = "compare", shared / "data/carbon_fibre.csv", "--sample", "10mm", "--sample", "20mm"
    rows = cli.json(*command, "--family", "weibull")["rows"]
    found = [value for row in rows for value in row["parameters"].values()]
    assert found == pytest.approx([5.049413, 3.314723, 5.504851, 2.650859], rel=1e-6)
