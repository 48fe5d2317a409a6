"""A flag given twice means both, or is refused. The last never wins in silence."""

import re
from pathlib import Path

import pytest
from data_files import Tab, xlsx

ROOT = Path(__file__).parents[2]
BOLTS, STUDY = ROOT / "docs/examples/simulated_bolts.csv", ROOT / "tests/formats/study-1.toml"
PINS = ROOT / "docs/examples/simulated_pins.csv"
ROLES = "--strength", "strength", "--stress", "load", "--interval", "likelihood"
FIT = "fit", BOLTS, "--sample", "strength"
LISTS = {
    *("strength", "stress", "upper", "known-strength", "known-stress", "known-upper"),
    *("family", "shape", "parameters", "prior", "output", "measures", "where"),
    *("description", "source"),
    *("summary-strength", "summary-stress", "summary-upper"),
}


@pytest.mark.parametrize(
    "command", ["estimate", "fit", "sample-size", "reliability", "run", "new", "reproduce", "info"]
)
def test_every_flag_with_one_value_refuses_a_second(cli, command):
    assert cli(command, "--help") == 0
    flags = dict(re.findall(r"^  --([\w-]+)(?:, --\w+)? (\S+)", cli.out, re.M))
    assert "format" in flags
    for flag, shown in flags.items():
        values = shown.strip("[]").split("|") if "|" in shown else ["1", "2"]
        values = {"paired": ["frank", "fgm"], "interval": ["wald", "auto"]}.get(flag, values)
        if flag not in LISTS and not shown.startswith("[NAME=]") and len(values) > 1:
            refusal = cli.refusal(command, f"--{flag}", values[0], f"--{flag}={values[1]}")
            assert f"--{flag} takes one value" in refusal


@pytest.mark.parametrize(
    "repeated",
    [
        "--sample load",
        "--loss-c 1 --c 2",
        "--method ml --method mps",
        "--family normal --family weibull",
        "--family strength=normal --family weibull",
        "--shape 2 --shape 3",
        "--method shrinkage_size --prior 1 --prior 2",
        "--sheet a --sheet b",
        "--resolution 1 --resolution 2",
        "--resolution strength=1 --resolution strength=2",
        "--records upper --records lower",
        "--ranks load --set-size 2 --set-size 3",
    ],
)
def test_two_values_for_one_thing_are_refused(cli, tmp_path, repeated):
    (tmp_path / "data.csv").write_text("strength,load\n5,1\n6,2\n8,1\n")
    refusal = cli.refusal("fit", tmp_path / "data.csv", "--sample", "strength", *repeated.split())
    assert "takes one value, but is given" in refusal


def test_the_same_value_twice_passes(cli):
    flags = "--family", "normal", "--resolution", "0.1"
    assert cli.json(*FIT, *flags, *FIT[2:], *flags) == cli.json(*FIT, *flags)


@pytest.mark.parametrize(
    ("flag", "values"),
    [("--family", ["strength=normal", "stress=gumbel"]), ("--shape", ["strength=9", "stress=5"])],
)
def test_settings_by_role_add_up(cli, flag, values):
    apart = cli.json("estimate", BOLTS, *ROLES, flag, values[0], flag, values[1])
    assert apart == cli.json("estimate", BOLTS, *ROLES, flag, ",".join(values))


def test_measures_add_up(cli):
    run = "run", STUDY, "--replications", 8
    assert cli(*run, "--measures", "bias,rmse") == 0
    together = cli.out
    assert cli(*run, "--measures", "bias", "--measures", "rmse,bias") == 0
    assert cli.out == together


@pytest.mark.parametrize("sheets", [("old", "a=new"), ("a=new", "old")])
def test_a_flag_for_one_sample_comes_before_one_for_all(cli, tmp_path, sheets):
    tabs = Tab([["a"], [1], [2], [3]], "old"), Tab([["a"], [11], [12], [13]], "new")
    (tmp_path / "data.xlsx").write_bytes(xlsx(*tabs))
    fit = "fit", tmp_path / "data.xlsx", "--sample", "a", "--family", "normal"
    both = cli.json(*fit, "--sheet", sheets[0], "--sheet", sheets[1])
    assert both == cli.json(*fit, "--sheet", "new")


def test_components_keep_the_order_typed_across_a_roles_flags(cli):
    strengths = "--known-strength=900", "--strength", "strength", "--known-strength", "1"
    given = "estimate", PINS, "--known-stress", 480, "--family", "normal", "--interval", "wald"
    alone = cli.json(*given, "--strength", "strength")["reliability"]
    # The third never holds, so the system is as good as the second.
    system = cli.json(*given, *strengths, "--system", "coherent(paths=[[2], [1, 3]])")
    assert system["reliability"] == pytest.approx(alone)
    assert 0 < alone < 1
