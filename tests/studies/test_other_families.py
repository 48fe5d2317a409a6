"""`simulate(family=...)`: a whole procedure, measured where its family may be wrong."""

import json

import numpy as np
import pytest
from drawn import drawn
from scipy import stats

import withstand as ws

TRUTH = {"strength": ws.Weibull(shape=9, scale=500), "stress": 300, "sizes": [20], "seed": 1}
PAIR = TRUTH | {"stress": ws.Lognormal(mu=5.8, sigma=0.1), "replications": 6}
STUDY = """
seed = 1
sizes = [12]
replications = 16
interval = "auto"
{family}
[[scenario]]
strength = "weibull(shape=9, scale=500)"
stress = 300
"""
LOGISTIC = '[family.mine]\nsf = "1 / (1 + (x / s)**k)"'


def test_a_wrong_family_is_as_hopeful_as_a_plain_simulation_finds():
    (row,) = ws.simulate(**TRUTH, family="normal", interval="auto", replications=2000).to_dicts()
    x = TRUTH["strength"].rvs((20_000, 20), 1)
    t = np.sqrt(20) * (x.mean(axis=1) - 300) / x.std(axis=1, ddof=1)
    held = np.mean(t < stats.nct.ppf(0.95, 19, np.sqrt(20) * stats.norm.ppf(row["true"])))
    assert row["bound_coverage"] == pytest.approx(held, abs=3 * row["bound_coverage_mcse"])
    assert row["bound_coverage"] < 0.9


@pytest.mark.parametrize(
    "model",
    [
        {"family": "auto"},
        {"family": "auto", "shape": "common", "method": "mps"},
        {"family": "nonparametric"},
        {"family": {"strength": "gumbel", "stress": "auto"}},
        {"family": ws.Gamma, "shape": {"strength": 50, "stress": "separate"}},
        {"family": "normal", "parameters": {"stress.sigma": 30}, "method": "regression"},
    ],
    ids=str,
)
def test_each_replication_is_what_estimate_gives(model):
    settings = {key: each for key, each in model.items() if key != "method"}
    study = ws.simulate(**PAIR, **settings, methods=[model.get("method", "ml")]).estimates()
    interval = "auto" if model["family"] == "nonparametric" else "logit"
    strengths, stresses = (each.x for each in drawn(**PAIR))
    expected = [
        ws.estimate(strength=x, stress=y, **model, interval=interval).reliability
        for x, y in zip(strengths, stresses, strict=True)
    ]
    assert study["estimate"] == pytest.approx(expected, rel=1e-6)


def test_its_own_family_by_name_is_the_study_with_separate_shapes():
    named, plain = ws.simulate(**TRUTH, family="weibull"), ws.simulate(**TRUTH, shape="separate")
    assert named.to_dicts()[0]["mse"] == pytest.approx(plain.to_dicts()[0]["mse"], rel=1e-6)
    assert named.parameter_errors()[0]["true"] == plain.parameter_errors()[0]["true"]
    known = ws.simulate(**TRUTH, family="weibull", shape="known").to_dicts()[0]
    assert known["mse"] == pytest.approx(ws.simulate(**TRUTH).to_dicts()[0]["mse"], rel=1e-6)


def test_a_sample_that_the_family_cannot_hold_has_failed():
    truth = {"strength": ws.Normal(mu=2, sigma=1), "stress": 0.5, "sizes": [10], "seed": 1}
    (row,) = ws.simulate(**truth, family="exponential", replications=4000).to_dicts()
    assert row["failed"] / 4000 == pytest.approx(1 - stats.norm.cdf(2) ** 10, abs=0.02)


def test_a_test_in_which_nothing_failed_has_the_bound_of_a_proof_test():
    study = TRUTH | {"sizes": [ws.LifeTest(n=10, time=300)], "interval": "auto", "replications": 16}
    found = ws.simulate(**study, family="weibull", shape=9).estimates()
    proof = ws.estimate(strength=ws.Sample([300], [True], [10]), stress=300, shape=9)
    assert np.median(found["estimate"]) == pytest.approx(proof.reliability)
    assert np.median(found["lower_bound"]) == pytest.approx(0.05**0.1)
    # Maximum likelihood itself has no estimate there, but the bound still counts.
    plain = ws.simulate(**study).estimates()
    assert np.isnan(plain["estimate"]).mean() > 0.5
    assert plain["lower_bound"] == pytest.approx(found["lower_bound"])


def test_every_method_has_the_default_bound():
    found = ws.simulate(**TRUTH, methods=["mps", "cdf_ls"], interval="auto", replications=50)
    by_ml = ws.simulate(**TRUTH, interval="auto", replications=50).to_dicts()[0]
    assert [row["length"] for row in found.to_dicts()] == pytest.approx([by_ml["length"]] * 2)


@pytest.mark.parametrize(
    ("text", "family"),
    [
        ('family = "normal"', "normal"),
        ('family = "nonparametric"', "nonparametric"),
        ('family = { strength = "auto" }', {"strength": "auto"}),
        (
            f'[family]\nall = "mine"\n{LOGISTIC}',
            ws.define_family("mine", sf="1 / (1 + (x / s)**k)"),
        ),
        ('family = "weibull(shape=8, rate=1)"', ws.Weibull(shape=8, rate=1)),
    ],
    ids=["name", "nonparametric", "by role", "formula", "known transform"],
)
def test_in_a_study_file_and_back_from_a_result(tmp_path, text, family):
    (tmp_path / "study.toml").write_text(STUDY.format(family=text))
    result = ws.run(tmp_path / "study.toml", checkpoint=tmp_path / "saved.json")
    direct = ws.simulate(**TRUTH | {"sizes": [12]}, family=family, interval="auto", replications=16)
    assert result.to_dicts() == direct.to_dicts()
    assert json.loads(direct.to_json(tmp_path / "result.json"))["study"]["format"] == 4
    again = ws.run(ws.load_result(tmp_path / "result.json").study)
    assert again.to_dicts() == direct.to_dicts()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"family": "normol"}, "normal"),
        ({"family": "normal", "shape": "known"}, "only in its own family"),
        ({"family": "auto", "methods": ["bayes"]}, "a prior means something else"),
        ({"family": "auto", "interval": "pivotal"}, "no pivotal interval"),
        ({"family": "nonparametric", "methods": ["mps"]}, "no shape, method or interval"),
        ({"family": "nonparametric", "censoring": 0.2}, "censored"),
        ({"family": "kumaraswamy"}, "no best fit"),
        ({"shape": 3}, "shape"),
    ],
)
def test_mistakes_are_named(changes, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.simulate(**TRUTH | changes, replications=4)


def test_parameters_of_another_family_have_no_true_values():
    with pytest.raises(ws.InputError, match="no true values"):
        ws.simulate(**TRUTH, family="normal", replications=4).parameter_errors()


def test_trials_at_one_level_get_clopper_and_pearsons_bound():
    strength, design = ws.Weibull(shape=9, scale=500), ws.Trials(levels=[380], tested=30)
    settings = {"family": "weibull", "interval": "auto", "replications": 50, "seed": 1}
    found = ws.simulate(strength=strength, stress=380, sizes=[design], **settings).estimates()
    passed = 30 * found["estimate"]
    assert passed.min() < 29 and passed.max() == 30
    assert found["lower_bound"] == pytest.approx(stats.beta.ppf(0.05, passed, 31 - passed))


def test_a_law_from_scipy_is_known_and_a_sample_stands_for_its_design(tmp_path):
    sample = ws.Sample([410, 450, 480, 480], censored=[0, 0, 0, 1], counts=[1, 1, 1, 7])
    settings = {"strength": ws.Weibull(shape=9, scale=500), "replications": 20, "seed": 1}
    given = ws.simulate(**settings, stress=stats.norm(300, 20), sizes=[sample])
    plain = ws.simulate(
        **settings,
        stress=ws.Normal(mu=300, sigma=20),
        parameters={"stress.mu": "known"},
        sizes=[ws.LifeTest(n=10, failures=3)],
    )
    assert given.estimates()["estimate"] == pytest.approx(plain.estimates()["estimate"], rel=1e-6)
    given.to_json(tmp_path / "result.json")
    again = ws.load_result(tmp_path / "result.json")
    assert again.to_dicts() == given.to_dicts()
    with pytest.raises(ws.InputError, match="defined in Python"):
        again.estimates()


def test_an_estimator_with_no_bootstrap_of_its_own_says_whose_it_takes():
    roles = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=3)}
    settings = {"sizes": [10], "interval": "bootstrap", "replications": 16, "seed": 1}
    result = ws.simulate(**roles, **settings, methods=[lambda samples: 1 / samples.mean(axis=1)])
    assert result.to_dicts()[0]["intervals"] == 16
    assert any("that of the ML fit" in note for note in result.notes)
