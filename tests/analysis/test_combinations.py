"""The table of what does not combine, and that `estimate` and `simulate` agree on all the rest."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from held import sample_of

import withstand as ws
from withstand._analysis.combinations import OF_COUNTING, OF_INTERVALS, OF_MODELS
from withstand._analysis.features import FEATURES
from withstand._estimators import posterior
from withstand._intervals.base import Bounds
from withstand._runtime.backend import default_backend
from withstand._studies.planning import plan_study

TABLES = OF_COUNTING, OF_MODELS, OF_INTERVALS


def test_the_manual_has_the_table():
    page = (Path(__file__).parents[2] / "docs/combinations.md").read_text(encoding="utf-8")
    rows = [f"| {key} | {'; '.join(row)} |" for table in TABLES for key, row in table.items()]
    shown = [line for line in page.splitlines() if line.startswith("| ")]
    assert [line for line in shown if not line.startswith(("| This", "| ---"))] == rows


def test_the_table_uses_every_feature_and_no_other():
    used = {name for table in TABLES for key, row in table.items() for name in (key, *row)}
    assert used == set(FEATURES)


STRENGTH, STRESS = ws.Lognormal(mu=1, sigma=0.3), ws.Lognormal(mu=0.4, sigma=0.25)
X = np.sort(STRENGTH.rvs(12, 1))
# A sample stands for the design that it implies.
SIZES = {
    "complete": 12,
    "type II": ws.LifeTest(n=12, failures=9),
    "time limit": ws.LifeTest(n=12, time=3),
    "progressive": ws.LifeTest(removals=[2, 0, 0, 0, 0, 0, 0, 0, 0, 0]),
    "random censoring": ws.Sample(X, censored=np.arange(12) % 4 == 1),
    "rounded": ws.Sample(X.round(1), resolution=0.1),
    "truncated": ws.Sample(X, truncated_below=1.2),
    "records": ws.Records(6),
    "ranked": ws.RankedSet(size=3, cycles=4),
    "batches": ws.Batches(sizes=[4, 4, 4], share=0.3),
    "trials": ws.Trials(levels=[2, 2.7, 3.5], tested=10),
}
FAMILIES = {
    "named": "lognormal",
    "wrong": "weibull",
    "list": ["lognormal", "gamma"],
    "counted": "nonparametric",
}
METHODS = {
    "ml": "ml",
    "mps": "mps",
    "regression": "regression",
    "bayes": "bayes",
    "umvue": "umvue",
    "own": ws.Estimator(lambda strength, stress: 0.5 + 0 * strength[:, 0], of="reliability"),
}
QUESTIONS = {
    "part": {},
    "system": {"system": ws.Coherent.parallel(2)},
    "pairs": {"dependence": ws.Copula("frank", theta=2)},
    "margin": {"margin": "strength - stress"},
}


def as_asked(question, strength, stress):
    roles, more = {"strength": strength, "stress": stress}, QUESTIONS[question]
    return {"margin": ws.Margin(more["margin"], roles)} if "margin" in more else roles | more


def first_samples(question, sizes):
    """The first data set of any study with these sizes and the seed 1."""
    kind = "pairs" if question == "pairs" else "part"
    scenario = ws.Scenario(**as_asked(kind, STRENGTH, STRESS))
    try:
        (cell,) = plan_study(ws.Study(scenarios=[scenario], sizes=[sizes], seed=1))
    except ws.InputError:
        return first_samples("part", sizes)
    rows = cell.datasets(default_backend(), 0, 1).rows()
    return [sample_of(rows[each.name], each.design) for each in cell.source.populations]


def outcome(verb, **arguments):
    try:
        return verb(**arguments)
    except ws.InputError as error:
        return error


# Every third holds each pair of features.
MATRIX = [
    tuple(name for _, name in choice)
    for choice in product(*map(enumerate, (QUESTIONS, SIZES, FAMILIES, METHODS)))
    if sum(place for place, _ in choice) % 3 == 0
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::withstand.CheckWarning")
@pytest.mark.parametrize(("question", "size", "family", "method"), MATRIX)
def test_a_replication_is_estimate_on_its_sample(question, size, family, method, monkeypatch):
    monkeypatch.setattr(posterior, "_DRAWS", posterior.STUDY_DRAWS)
    # Bounds are compared in test_generated.py, and would take most of the time.
    found = Bounds(np.array([[0.1], [0.9], [0.5]]), "")
    monkeypatch.setattr("withstand._analysis.procedure.Procedure.bounds", lambda *_: found)
    sizes, model = {"strength": SIZES[size], "stress": 12}, {"family": FAMILIES[family], "seed": 1}
    given = as_asked(question, *first_samples(question, sizes))
    one = outcome(ws.estimate, **given, **model, method=METHODS[method])
    truth = as_asked(question, STRENGTH, STRESS)
    settings = {"sizes": [sizes], "methods": [METHODS[method]], "replications": 1}
    settings["interval"] = "auto" if size == "batches" else None
    if question == "pairs":
        settings["parameters"] = {"dependence.theta": "known"}
    many = outcome(ws.simulate, **truth, **model, **settings)
    assert isinstance(one, ws.InputError) == isinstance(many, ws.InputError), (one, many)
    if not isinstance(one, ws.InputError):
        # A margin's two figures come from unlike points.
        near = 0.05 if question == "margin" else 1e-4
        assert 1 - many.to_dicts()[0]["mean"] == pytest.approx(one.failure_probability, rel=near)
