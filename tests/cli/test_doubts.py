"""Warnings about the values themselves, on simulated tables."""

import html
import re
import shlex

import numpy as np
import pytest
from data_files import doubts_of
from scipy import stats

from withstand._screening.scores import groups_p, normal_scores, trend_p

RNG = np.random.default_rng(5)
X, NOISE = RNG.normal(500, 20, (2, 30)).round(1)
LOTS = np.repeat(list("ABCDE"), 6)
QUICK = "--family", "normal"
LOADED = "--strength", "x", *QUICK, "--known-stress", 300
# By the flag that each must name.
DOUBTFUL = {
    "--keep-rows 31": {"x": [*X[:-1], 50.2]},
    "--keep-rows 2": {"x": [5020, *X[1:]]},
    "--censored COLUMN": {"x": np.minimum(X, 510)},
    "runouts": {"x": [*(X[:9] * 3000 // 100 * 100), 2e6, 2e6]},
    "staircase": {"x": 400 + 10 * np.cumsum([1, -1, -1, 1, 1, 1, -1, 1, -1, -1, 1, -1])},
    "curve": {"x": X + 4 * np.arange(30)},
    "--keep-rows 2-31": {"x": (900 * np.sin(np.linspace(0.1, 1.5, 30))).round(1)},
    "--batch lot": {"lot": LOTS, "x": X + np.repeat([0, 70, -40, 10, 60], 6)},
    "--where T=80": {
        "T": [20] * 15 + [80] * 15,
        "x": np.sort(X - 200 * (np.arange(30) > 14))[::-1],
    },
    "--mode cause": {"x": X, "cause": ["wear", "-", "crack"] * 10},
    "--trials": {
        "x": np.repeat([400, 450, 500], 10),
        "failed": [*(at < share for share in (2, 5, 8) for at in range(10))],
    },
}


@pytest.mark.parametrize("named", DOUBTFUL)
def test_each_fault_gives_one_warning_that_its_last_flag_closes(cli, save, named):
    command = "estimate", save(DOUBTFUL[named]), *LOADED, "--target", 0.5, "--interval", "wald"
    (doubt,) = doubts_of(cli.json(*command))
    assert named in doubt
    flag = shlex.split(re.findall(r"give (--(?:keep-rows|ignore) \S+)\.", doubt)[-1])
    assert doubts_of(cli.json(*command, *flag)) == []


def test_a_warning_stands_beside_the_verdict(cli, save, tmp_path):
    path = save({"<b>": LOTS, "x": X + 90 * (LOTS == "B")})
    assert cli("estimate", path, *LOADED, "--target", 0.9, "--report", tmp_path / "r.html") == 0
    page = (tmp_path / "r.html").read_text()
    assert "'<b>'" not in page
    for text in (cli.out.split("\n\nsample")[0], html.unescape(page.split("<h2>")[0])):
        assert re.search("NOT shown.*The column '<b>' splits", text, re.DOTALL)


def test_batches_close_their_warning_and_leave_the_others(cli, save):
    columns = DOUBTFUL["--batch lot"] | {"day": np.repeat(["Mo", "Tu", "We", "Th", "Fr"], 6)}
    command = *LOADED, "--batch", "lot", "--target", 0.5
    assert doubts_of(cli.json("estimate", save(columns), *command)) == []
    columns |= {"air": ["wet", "dry"] * 15, "x": columns["x"] + [0, 80] * 15}
    (doubt,) = doubts_of(cli.json("estimate", save(columns), *command))
    assert "--where air=wet" in doubt


def test_samples_that_go_together_by_row(cli, save):
    command = "--strength", "x", "--stress", "y", *QUICK, "--interval", "wald"
    (doubt,) = doubts_of(cli.json("estimate", save({"x": X, "y": 900 - X + NOISE / 3}), *command))
    assert "correlation of -0.9" in doubt
    assert "--paired" in doubt
    assert doubt.endswith("give --keep-rows 2-31.")
    path = save({"x": X, "y": 900 - X + NOISE / 3})
    assert doubts_of(cli.json("estimate", path, *command, "--keep-rows", "2-31")) == []
    for columns in ({"x": X, "y": NOISE}, {"x": np.sort(X), "y": np.sort(NOISE)}):
        assert doubts_of(cli.json("estimate", save(columns), *command)) == []


@pytest.mark.parametrize("values", [X, np.sort(X), np.sort(X)[::-1], (X / 10).round()])
def test_ordinary_columns_and_sorting_draw_nothing(cli, save, values):
    years, lots = np.repeat([2021, 2022, 2023], 10), np.repeat([1, 2, 3, 4, 5], 6)
    path = save({"no": RNG.permutation(30) + 1, "year": years, "lot": lots, "x": values})
    assert cli("fit", path, "--sample", "x", *QUICK) == 0
    assert "warning" not in cli.err


def test_survivors_that_are_listed_last_make_no_trend(cli, save):
    columns = {"x": [*X[:15], *[600] * 15], "censored": [0] * 15 + [1] * 15}
    path = save(columns | {"origin": ["edge"] * 15 + ["-"] * 15})
    found = cli.json("estimate", path, *LOADED, "--interval", "wald", "--target", 0.5)
    assert doubts_of(found) == []


def test_the_test_of_groups_is_the_analysis_of_variance():
    codes = np.repeat(np.arange(5), 6)
    values = X + 15 * codes
    assert groups_p(values, codes) == pytest.approx(stats.f_oneway(*values.reshape(5, 6)).pvalue)


def test_the_tests_keep_their_level_in_a_skewed_family():
    samples = np.random.default_rng(1).lognormal(0, 2, (2000, 20))
    scores, codes = [*map(normal_scores, samples)], np.arange(20) % 4
    for chances in ([trend_p(s) for s in scores], [groups_p(s, codes) for s in scores]):
        assert 0.01 < np.mean(np.less(chances, 0.02)) < 0.04
