"""Known roles, targets, allowables and sampling schemes, against theory or the Python verbs."""

import math

import numpy as np
import pytest
from scipy import stats

import withstand as ws

VALUES = [467.0, 476.0, 489.0, 495.0, 498.0, 505.0, 512.0, 521.0, 530.0, 541.0]
MEAN, SD, N = np.mean(VALUES), np.std(VALUES, ddof=1), len(VALUES)
NORMAL = "--strength", "x", "--family", "normal"
QUICK_LOAD = "--known-stress", 400, "--interval", "likelihood"
QUICK = *NORMAL, *QUICK_LOAD


@pytest.fixture
def save(tmp_path):
    def write(**columns):
        rows = [columns, *zip(*columns.values(), strict=True)]
        (tmp_path / "data.csv").write_text("".join(",".join(map(str, r)) + "\n" for r in rows))
        return tmp_path / "data.csv"

    return write


def tolerance_limit(share):
    return MEAN - SD * stats.nct.ppf(0.95, N - 1, stats.norm.ppf(share) * N**0.5) / N**0.5


def test_the_load_factor_is_the_tolerance_limit_over_the_load(cli, save):
    command = "estimate", save(x=VALUES), *NORMAL, "--known-stress", 400, "--target", 0.999
    found = cli.json(*command)
    assert found["load_factor"] == pytest.approx(tolerance_limit(0.999) / 400)
    assert (found["meets_target"], found["known"]) == (False, {"stress": "400"})
    assert cli(*command) == 0
    assert "does NOT meet the target of 0.999" in cli.out
    assert f"Load factor {math.floor(found['load_factor'] * 1e4) / 1e4}:" in cli.out


def test_a_target_without_a_family_has_a_verdict_but_no_factor(cli, save):
    model = "--strength", "x", "--known-stress", 400, "--family", "nonparametric"
    found = cli.json("estimate", save(x=VALUES), *model, "--target", 0.5)
    assert (found["meets_target"], found["load_factor"]) == (True, None)
    assert "no load factor" in cli.err


def test_known_components_keep_their_place(cli, save):
    first = "--known-strength", "normal(mu=480, sigma=30)", "--system", "series(n=2)"
    found = cli.json("estimate", save(x=VALUES), *first, *QUICK)
    assert list(found["known"]) == ["strength[1]", "stress"]
    expected = stats.norm.sf(400, 480, 30) * stats.norm.sf(400, MEAN, np.std(VALUES))
    assert found["reliability"] == pytest.approx(expected)


def test_allowables_are_tolerance_limits_rounded_down(cli, save):
    command = "fit", save(x=VALUES), "--sample", "x", "--family", "normal"
    found = cli.json(*command)
    limits = {"A": tolerance_limit(0.99), "B": tolerance_limit(0.9)}
    assert found["allowables"] == pytest.approx(limits)
    assert found["intervals"]["mu"] == pytest.approx(
        stats.t.interval(0.95, N - 1, MEAN, SD / N**0.5)
    )
    assert cli(*command) == 0
    assert all(f" {math.floor(100 * each) / 100:g} " in cli.out for each in limits.values())


def test_sample_size_and_reliability_take_numbers(cli):
    roles = "--strength", "normal(mu=500, sigma=20)", "--stress", 400
    assert cli.json("reliability", *roles)["failure_probability"] == pytest.approx(
        stats.norm.cdf(-5)
    )
    found = cli.json("sample-size", *roles, "--target", 0.9)
    expected = ws.sample_size(strength=ws.Normal(mu=500, sigma=20), stress=400, target=0.9, seed=1)
    assert found["size"] == expected.size


@pytest.mark.parametrize(("stress", "end"), [(400, "."), ("normal(mu=400, sigma=9)", " for each")])
def test_a_sample_size_says_if_there_are_several_samples(cli, stress, end):
    roles = "--strength", "normal(mu=500, sigma=20)", "--stress", stress
    assert cli("sample-size", *roles, "--target", 0.9) == 0
    assert f"specimens{end}" in cli.out


def test_compare_finds_the_only_sample(cli, save):
    file = save(x=[512, 498, 530, 476, 505, 521])
    alone, named = (cli.json("compare", file, *more) for more in ((), ("--sample", "x")))
    assert "the only one found" in str(alone.pop("reading"))
    assert alone.items() <= named.items()


def test_families_from_a_file_with_known_parameters(cli, save, tmp_path):
    (tmp_path / "own.toml").write_text('[family.Own]\nsf = "exp(-(x / b)**a)"\n')
    own = "--families", tmp_path / "own.toml"
    found = cli.json("reliability", *own, "--strength", "own(a=2, b=10)", "--stress", 1)
    assert found["reliability"] == pytest.approx(math.exp(-0.01))
    model = "--strength", "x", "--family", "own", "--parameters", "a=2"
    fits = cli.json("estimate", save(x=VALUES), *QUICK_LOAD, *own, *model)["fits"]
    assert fits["strength"]["distribution"]["b"] == pytest.approx(np.mean(np.square(VALUES)) ** 0.5)


def test_bayes_gives_the_conjugate_answer(cli, save):
    model = "--strength", "x", "--known-stress", 50, "--family", "exponential", "--method", "bayes"
    command = "estimate", save(x=VALUES), *model, "--prior", "rate=gamma(shape=3, scale=0.001)"
    rate = 1000 + sum(VALUES)
    assert cli.json(*command)["reliability"] == pytest.approx((rate / (rate + 50)) ** 13, rel=1e-3)
    found = cli.json(*command, "--loss", "entropy", "--loss-c", 10)
    assert found["reliability"] == pytest.approx((1 - 500 / rate) ** 1.3, rel=1e-3)


REMOVALS, RANKS = [2, 0, 0, 3, 0, 0, 0, 0, 0, 4], [1, 1, 2, 1, 3, 2, 2, 3, 1, 3]
LOWS, HIGHS = [-math.inf, 480, 500, 505, 520], [480, 500, 520, 505, math.inf]
BETWEEN = ws.Sample.between(LOWS, HIGHS)


@pytest.mark.parametrize(
    ("columns", "flags", "sample"),
    [
        ({"x": VALUES, "R": REMOVALS}, "--removals R", ws.Sample.progressive(VALUES, REMOVALS)),
        ({"x": VALUES, "r": RANKS}, "--ranks r --set-size 3", ws.Sample.ranked(VALUES, RANKS, 3)),
        ({"x": VALUES[::-1]}, "--records lower", ws.Sample.records(VALUES[::-1], lower=True)),
        ({"x": VALUES}, "--resolution 1", ws.Sample(VALUES, resolution=1)),
        ({"low": LOWS, "high": HIGHS}, "", BETWEEN),
        ({"set": "xxxxx", "Start": LOWS, "End": HIGHS}, "", BETWEEN),
        ({"a": LOWS, "b": HIGHS}, "--low a --high b", BETWEEN),
        ({"x": VALUES, "lower": [1] * N, "upper": [900] * N}, "--ignore upper", VALUES),
    ],
)
def test_a_file_gives_the_sample_that_python_would(cli, save, columns, flags, sample):
    found = cli.json("estimate", save(**columns), *QUICK, *flags.split())
    assert found["fits"]["strength"]["loglik"] == pytest.approx(
        ws.fit(sample, "normal").loglik, 1e-10
    )


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        *(({"x": VALUES, own: REMOVALS}, "", "--removals") for own in ("removals", "Withdrawn")),
        ({"x": VALUES, "rank": RANKS}, "", "--ranks"),
        ({"x": VALUES, "rank": RANKS}, "--ranks rank", "--set-size"),
        ({"x": VALUES}, "--records upper --resolution 1", "cannot go with"),
        ({"x": VALUES, "lower": [1] * N, "upper": [900] * N}, "", "could be the ends"),
        ({"x low": [3, 5], "x high": [4, 4]}, "", "row 3, column 1 (A): the low end is above"),
        ({"x low": [3, 5], "x high": [4, 6], "censored": [0, 1]}, "", "do not agree"),
        ({"x low (N)": [3, 5], "x high (kN)": [4, 6]}, "", "units differ"),
        ({"x low": [3, "*", 5], "x high": [4, "*", 6]}, "", "row 3"),
        ({"set": "yyyyy", "low": LOWS, "high": HIGHS}, "", "'x'"),
        ({"x": VALUES}, "--parameters sigma", "NAME=VALUE"),
        ({"x": VALUES}, "--loss linex", "--method bayes"),
        ({"x": VALUES}, "--known-upper 600kN", "no unit"),
    ],
)
def test_what_could_change_the_answer_is_asked(cli, save, columns, flags, message):
    assert message in cli.refusal("estimate", save(**columns), *QUICK, *flags.split())


def test_one_of_two_sides_is_not_taken_for_an_interval(cli, save):
    path = save(left=VALUES, right=[each + 0.5 for each in VALUES])
    assert "--ignore right" in cli.refusal("fit", path, "--sample", "left")


def test_the_text_shows_verdicts_and_the_gauge_step(cli, save):
    rounded = np.round(np.random.default_rng(1).normal(50, 2, 40)) * 10
    assert cli("estimate", save(x=rounded), "--strength", "x", *QUICK_LOAD, "--family", "auto") == 0
    rows = {line.split()[0]: line for line in cli.out.splitlines() if line}
    assert rows["exponential"].endswith("ruled out")
    assert rows["normal"].endswith("plausible")
    chance = stats.norm.cdf(400, rounded.mean(), rounded.std())
    assert float(rows["normal"].split()[3]) == pytest.approx(chance, 0.01)
    assert "gauge step of 10." in cli.out
