"""The checks that stand against a figure, as Python raises them."""

import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import withstand as ws
from withstand._cautions import ADVISORY, WITHHOLDING

pytestmark = pytest.mark.filterwarnings("error::withstand.CheckWarning")
PINS = np.array([512.0, 498, 530, 476, 505, 521, 489, 508])
HUMPS = np.concatenate([PINS / 10 + 400, PINS / 10 + 500, PINS / 11 + 404, PINS / 11 + 504])
PART = ws.Margin("S - F", {"S": HUMPS, "F": 100})
NEVER = ws.Margin("1 + S**2", {"S": ws.Normal(mu=0, sigma=1)})
CALLS = [
    ("family-rejected", lambda: ws.estimate(strength=HUMPS, stress=100, seed=1)),
    ("family-rejected", lambda: ws.estimate(margin=PART, family="normal", seed=1)),
    ("family-rejected", lambda: ws.solve(PART, "F", target=0.99, between=(9, 450), seed=1)),
    ("family-rejected", lambda: ws.fit(HUMPS).allowable()),
    ("family-rejected", lambda: ws.fit(HUMPS).allowable(side="upper")),
    (
        "unsafe-interval",
        lambda: ws.estimate(strength=PINS, stress=400, interval="bootstrap", seed=1),
    ),
    ("negative-values", lambda: ws.estimate(strength=PINS, stress=-PINS, family="normal", seed=1)),
    ("negative-values", lambda: ws.estimate(strength=-PINS, stress=-700, family="normal", seed=1)),
    (
        "negative-values",
        lambda: ws.estimate(strength=[*PINS, -9], stress=1, family="nonparametric"),
    ),
    ("nothing-found", lambda: ws.assess(NEVER, seed=1)),
]


@pytest.mark.slow
@pytest.mark.parametrize(("code", "call"), CALLS)
def test_a_check_warns_at_the_line_of_the_call(code, call):
    with pytest.warns(ws.CheckWarning) as caught:
        call()
    assert [(each.message.code, each.filename) for each in caught] == [(code, __file__)]


@pytest.mark.parametrize(
    "given",
    [
        {"strength": PINS[:3], "stress": 400},
        {"strength": PINS - 500, "stress": 0, "family": "normal"},
        {"strength": PINS - 500, "stress": -90, "upper": 90, "family": "normal"},
        {"strength": PINS, "stress": ws.Normal(mu=0, sigma=100)},
    ],
)
def test_what_is_fit_to_sign_raises_nothing(given):
    assert not any(each.withholds for each in ws.estimate(**given, seed=1).warnings)


def test_a_warning_keeps_its_code_when_pickled():
    result = pickle.loads(pickle.dumps(ws.estimate(strength=PINS[:3], stress=400, seed=1)))
    assert [each.code for each in result.warnings] == result.to_dict()["warning_codes"]
    assert result.warnings[0].code == "few-failures"


@pytest.mark.slow
def test_few_sound_parts_have_their_verdict_withheld():
    generator, doubted = np.random.default_rng(1), 0
    for seed in range(50):
        strength, stress = generator.lognormal(6, 0.05, 15), generator.gumbel(150, 12, 15)
        with warnings.catch_warnings(record=True, action="always") as caught:
            ws.estimate(strength=strength, stress=stress, interval="logit", seed=seed)
        doubted += any(each.message.code != "unsafe-interval" for each in caught)
    assert doubted <= 2


def test_the_manual_lists_every_code_and_what_it_does():
    page = (Path(__file__).parents[2] / "docs/verdicts.md").read_text(encoding="utf-8")
    first, second = page.split("## Warnings that leave")
    listed = [{*re.findall(r"^\| `([a-z-]+)`", each, re.MULTILINE)} for each in (first, second)]
    assert listed == [WITHHOLDING, ADVISORY]
