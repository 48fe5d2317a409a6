"""A role that was meant as something else is told what to type."""

from pathlib import Path

import pytest

import withstand as ws

PINS = Path(__file__).parents[2] / "docs/examples/simulated_pins.csv"
ESTIMATE = "estimate", PINS, "--strength", "strength"
MISTAKEN = "lognormal(mu=300, sigma=30)"


@pytest.mark.parametrize(
    "command",
    [
        ("reliability", "--strength", MISTAKEN, "--stress", 200),
        ("sample-size", "--strength", MISTAKEN, "--stress", 200, "--target", 0.5),
        (*ESTIMATE, "--known-stress", MISTAKEN, "--interval", "likelihood"),
    ],
    ids=lambda each: each[0],
)
def test_a_mu_that_looks_like_a_mean_gets_one_warning(cli, command):
    assert cli(*command) == 0, cli.err
    assert cli.err.count("of the logarithm") == cli.err.count("mean=300, sd=30") == 1


@pytest.mark.parametrize("meant", ["mean=300, sd=30", "mu=26, sigma=0.05", "mu=16, sigma=2.5"])
def test_a_lognormal_that_may_be_meant_gets_none(cli, meant):
    assert cli("reliability", "--strength", f"lognormal({meant})", "--stress", 200) == 0
    assert cli.err == ""


def test_an_estimate_holds_the_warning():
    load = ws.Lognormal(mu=30, sigma=3)
    result = ws.estimate(strength=[41, 45, 52, 47, 49], stress=load, interval="likelihood", seed=1)
    assert "mean=30, sd=3" in result.warnings[0]


def test_a_study_holds_it_in_its_notes():
    strength = ws.Lognormal(mu=30, sigma=3)
    result = ws.simulate(strength=strength, stress=20, sizes=[5], replications=4, seed=1)
    assert "mean=30, sd=3" in result.notes[0]


@pytest.mark.parametrize("verb", [ws.reliability, ws.failure_probability])
def test_a_bare_probability_comes_with_a_python_warning(verb):
    with pytest.warns(UserWarning, match="mean=300, sd=30") as caught:
        verb(strength=ws.Lognormal(mu=300, sigma=30), stress=200)
    assert [each.filename for each in caught] == [__file__]


def test_a_value_in_place_of_a_name_is_told_its_flag(cli):
    assert "--known-stress 60" in cli.refusal(*ESTIMATE, "--stress", 60)
    load = "normal(mu=60, sigma=2)"
    assert f'--known-stress "{load}"' in cli.refusal(*ESTIMATE, "--stress", load)
    assert "--known" not in cli.refusal(*ESTIMATE, "--stress", "load (kN)")
    assert "mu=" in cli.refusal(*ESTIMATE, "--known-stress", "normal(75, 20)")
