"""A target is called met only where no check stands against it. All the data are simulated."""

import json
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

FOLDER = Path(__file__).parent / "verdicts"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
PINS = Path(__file__).parents[2] / "docs/examples/simulated_pins.csv"
SOUND = "estimate", PINS, "--strength", "strength", "--known-stress", 300, "--target", 0.999
SCORES = (np.arange(40) * 17 % 40 + 0.5) / 40


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["kind"][:50])
def test_inputs_that_once_passed_or_were_misread(case, cli, monkeypatch):
    monkeypatch.chdir(FOLDER)
    if cli(*case["command"], "--format", "json"):
        assert case.get("may_refuse") or case.get("passes") is False, cli.err
        assert cli.err.startswith("withstand: error:")
        return
    result = json.loads(cli.out)
    assert "passes" not in case or result["meets_target"] is not True
    assert case.get("naming", "") in cli.err
    for path, right in case.get("value", {}).items():
        found = reduce(dict.__getitem__, path.split("."), result)
        assert found == pytest.approx(right, rel=case["tolerance"])


def test_a_sound_part_meets_its_target_for_one_load(cli, tmp_path):
    result = cli.json(*SOUND)
    assert (result["meets_target"], result["open_warnings"], result["loads"]) == (True, [], 1)
    cli(*SOUND, "--report", tmp_path / "r.html")
    for shown in (cli.out, (tmp_path / "r.html").read_text(encoding="utf-8")):
        assert "The bound meets the target of 0.999." in shown
        assert "This is for one load." in shown


def two_humps():
    return np.where(SCORES < 0.5, 480, 560) + 3 * stats.norm.ppf(np.roll(SCORES, 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "flags", "code", "answer"),
    [
        (two_humps(), ["--known-stress", 100], "family-rejected", "--family nonparametric"),
        (
            None,
            ["--known-stress", 300, "--interval", "logit"],
            "unsafe-interval",
            "--interval auto",
        ),
        (None, ["--known-stress=-700"], "negative-values", "without signs"),
        (None, ["--known-stress", "normal(mu=-700, sigma=50)"], "negative-values", "without signs"),
        (
            None,
            ["--summary-stress", "n=30,mean=200,sd=9"],
            "family-assumed",
            "--family stress=normal",
        ),
    ],
)
def test_a_doubt_withholds_the_verdict_everywhere(values, flags, code, answer, cli, save, tmp_path):
    path = PINS if values is None else save({"strength": values})
    command = "estimate", path, "--strength", "strength", *flags, "--target", 0.99
    result = cli.json(*command, "--report", tmp_path / "r.html")
    assert result["lower_bound"] > 0.99 and result["meets_target"] is None
    doubt = result["warnings"][result["warning_codes"].index(code)]
    assert answer in doubt and doubt in result["open_warnings"]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Target NOT shown to be met" in page and "not enough to show" not in page
    cli(*command)
    for shown in (page, " ".join(cli.out.split())):
        assert "It is NOT shown that the part meets" in shown and answer in shown
        assert "bound meets" not in shown


def test_a_miss_is_a_miss_whatever_the_doubts(cli):
    result = cli.json(*SOUND[:4], "--known-stress", 480, "--target", 0.99, "--interval", "wald")
    assert result["meets_target"] is False and result["open_warnings"]


def test_known_distributions_get_the_same_checks(cli):
    command = "reliability", "--strength", "normal(mu=500, sigma=20)", "--target", 0.999
    assert cli.json(*command, "--stress", 400)["meets_target"] is True
    assert cli.json(*command, "--stress=-700")["meets_target"] is None
    cli(*command, "--stress=-700")
    assert "NOT shown" in cli.out and "one load" in cli.out and "negative" in cli.out


@pytest.mark.slow
def test_a_part_file_needs_no_family(cli, save, tmp_path):
    save({"load": stats.gumbel_r.ppf(SCORES[:12], 95, 8).round(1)})
    (part := tmp_path / "part.toml").write_text(
        'margin = "S - F"\n[inputs]\nS = 175\nF = { file = "x.csv", column = "load" }\n'
    )
    result = cli.json("assess", part, "--target", 0.9999, "--solve", "S")
    families = {each["family"] for each in result["fits"]["F"]["ranking"]}
    assert families == {"gumbel", "lognormal", "normal", "weibull"}
    assert result["meets_target"] is False
    assert stats.gumbel_r.sf(result["solution"]["value"], 95, 8) < 1e-4


@pytest.mark.slow
def test_a_solved_part_waits_for_its_checks_too(cli, save, tmp_path):
    save({"strength": two_humps()})
    (part := tmp_path / "part.toml").write_text(
        'margin = "S - F"\n[inputs]\nF = 100\n'
        'S = { file = "x.csv", column = "strength", family = "normal" }\n'
    )
    cli("assess", part, "--target", 0.999, "--solve", "F")
    assert "NOT shown" in cli.out and "But for the warnings, the target is just met" in cli.out


def test_an_upper_limit_is_shown_under_each_family(cli, save):
    path = save({"load": stats.gumbel_r.ppf(SCORES[:12], 95, 8).round(1)})
    command = "fit", path, "--side", "upper", "--proportion", 0.99
    result = cli.json(*command)
    by_family = result["allowables_by_family"]["0.99"]
    assert result["allowables"]["0.99"] == max(by_family.values())
    for family, limit in by_family.items():
        assert cli.json(*command, "--family", family)["allowables"]["0.99"] == limit
    assert "--family normal" in cli.refusal(
        "fit", "--summary", "n=9,mean=5,sd=1", "--side", "upper"
    )


ONE_LEVEL = {"load": [450], "tested": [20], "failed": [1]}


@pytest.mark.parametrize(
    ("columns", "keys"),
    [(ONE_LEVEL, "parameters = { sigma = 20 }"), ({"load": two_humps()}, 'skip_rows = "{row}"')],
)
def test_a_part_file_cannot_count_a_test_twice(columns, keys, cli, save, tmp_path):
    save(columns)
    inputs = [
        f'{name} = {{ file = "x.csv", column = "load", family = "normal", {keys} }}\n'.replace(
            "{row}", str(row)
        )
        for row, name in enumerate("AB", 2)
    ]
    (part := tmp_path / "part.toml").write_text(
        'margin = "max(A, B) - 400"\n[inputs]\n' + "".join(inputs)
    )
    assert "A and B have the same sample" in cli.refusal("assess", part)
