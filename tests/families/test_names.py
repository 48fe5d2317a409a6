"""What an unknown family's name is told. A hint must never lead to another distribution."""

import re

import pytest
from scipy import stats

import withstand as ws

VALUES = [1.0, 2.0, 4.0]
# Each of SciPy's families that is one of ours under another name.
SCIPYS = {
    "burr12": "burr_xii",
    "expon": "exponential",
    "gumbel_l": "gumbel_min",
    "gumbel_r": "gumbel",
    "invweibull": "frechet",
    "lognorm": "lognormal",
    "norm": "normal",
    "weibull_min": "weibull",
}


def hint_for(name):
    with pytest.raises(ws.InputError, match="unknown family") as raised:
        ws.fit(VALUES, name)
    found = re.search(r"Did you mean '(\w+)'", str(raised.value))
    return found and found[1]


def test_scipys_names_lead_to_the_same_family_or_to_none():
    names = {name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous)}
    hints = {
        name: hint_for(name)
        for name in names - {"gamma", "gompertz", "lomax", "rayleigh", "uniform"}
    }
    assert {name: hint for name, hint in hints.items() if hint} == SCIPYS


@pytest.mark.parametrize(
    "name",
    [
        *("log_logistic", "inverse_gamma", "inverse_gaussian", "half_normal", "log_gumbel"),
        *("burr_iii", "burr_x", "burr_xi", "lognormal3", "gamma3", "lnormal", "frechet_r"),
        *("extreme_value", "exponentiated_weibull", "generalised_rayleigh", "weibull4"),
    ],
)
def test_a_name_that_is_only_like_ours_gets_no_hint(name):
    assert hint_for(name) is None


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("wiebull", "weibull"),
        ("weibul3", "weibull3"),
        ("Gumble", "gumbel"),
        ("gumble min", "gumbel_min"),
        ("raleigh", "rayleigh"),
        ("exponentiel", "exponential"),
        ("InverseRaleigh", "inverse_rayleigh"),
    ],
)
def test_a_slip_in_typing_gets_a_hint(typed, meant):
    assert hint_for(typed) == meant


def test_a_command_shows_the_form_of_no_other_family(cli):
    known = "reliability", "--stress", "3", "--strength"
    assert "Write it as gumbel_min(loc=" in cli.refusal(*known, "gumbel_l(loc=9, scale=1)")
    refusal = cli.refusal(*known, "weibull_max(shape=2, scale=1)")
    assert "unknown family 'weibull_max'. Choose from" in refusal
    assert "weibull(" not in refusal
