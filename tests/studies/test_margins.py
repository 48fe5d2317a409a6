"""Studies of a margin, against closed forms and against studies of a strength and a stress."""

import json
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import withstand as ws
from withstand._probability.batch import stacked
from withstand._studies.checkpoint import Checkpoint
from withstand._studies.planning import plan_study
from withstand._studies.replications import backend_like

S, F = ws.Normal(mu=10, sigma=1), ws.Normal(mu=5, sigma=0.8)
GAP = ws.Margin("S - k * F", inputs={"S": S, "F": F, "k": 1})
FILE = """
sizes = [{ S = 10 }, { S = "life_test(n=12, failures=8)", F = 6 }]
family = { F = "lognormal" }
replications = 64
seed = 1

[[scenario]]
margin = "S - 4*F / (pi * d**2)"
inputs = { S = "lognormal(mean=300, sd=30)", F = "gumbel(mean=45e3, sd=5e3)", d = 18 }
correlation = [["S", "F", 0.2]]
"""


def fails(result, key="estimate"):
    return 1 - result.estimates()[key]


@cache
def small():
    sizes = [{"S": 8}, {"F": 8}, {"S": 8, "F": 5}, 12]
    return ws.simulate(margin=GAP, sizes=sizes, interval="logit", replications=100, seed=1)


def written(tmp_path, text):
    (path := tmp_path / "study.toml").write_text(text)
    return path


@pytest.mark.parametrize("factor", [0.6, 1.5, 3.0])
def test_each_estimate_is_the_closed_form_at_its_own_fits(factor):
    margin, seen = ws.Margin(GAP.formula, {**GAP.inputs, "k": factor}, {("S", "F"): 0.4}), []

    def exact(mu, sigma, load, spread):
        variance = sigma**2 + (factor * spread) ** 2 - 0.8 * sigma * factor * spread
        return (mu - factor * load) / np.sqrt(variance)

    def by_formula(S, F):
        seen.append(exact(S.mean(axis=1), S.std(axis=1), F.mean(axis=1), F.std(axis=1)))
        return stats.norm.cdf(seen[-1])

    methods = ["ml", ws.Estimator(by_formula, of="reliability")]
    sizes = [{"S": 15, "F": 8}]
    result = ws.simulate(margin=margin, sizes=sizes, methods=methods, replications=400, seed=2)
    ours, theirs = result.to_dicts()
    beta = exact(10, 1, 5, 0.8)
    rare = ours["true"] if beta < 0 else 1 - ours["true"]
    assert rare == pytest.approx(stats.norm.sf(abs(beta)), rel=0.007)
    assert ours["bias"] == pytest.approx(theirs["bias"], abs=theirs["bias_mcse"] / 2)
    seen.clear()
    found, betas = stats.norm.ppf(result.estimates()["estimate"][:400]), np.concatenate(seen)
    has_digits = np.abs(betas) < 7.5
    assert np.quantile(np.abs(found - betas)[has_digits], 0.95) < 0.03


def test_the_points_add_no_bias_where_samples_leave_little():
    (row,) = ws.simulate(margin=GAP, sizes=[50_000], replications=64, seed=1).to_dicts()
    assert row["bias_mcse"] < 0.008 * (1 - row["true"])
    assert abs(row["bias"]) < 3 * row["bias_mcse"]


@pytest.mark.parametrize(
    ("strength", "design", "family"),
    [
        (ws.Weibull(shape=12, scale=10), 5, "weibull"),
        (S, ws.LifeTest(n=20, failures=10), "lognormal"),
    ],
)
def test_a_bound_is_that_of_the_same_strength_and_stress(strength, design, family):
    load = ws.Normal(mu=6, sigma=0.8)
    both = {"interval": "calibrated", "replications": 3, "seed": 3}
    margin = ws.Margin("S - F", inputs={"S": strength, "F": load})
    ours = ws.simulate(margin=margin, sizes=[{"S": design}], family=family, **both)
    known = {"stress.mu": "known", "stress.sigma": "known"}
    roles = {"strength": strength, "stress": load, "family": {"strength": family}}
    theirs = ws.simulate(**roles, sizes=[{"strength": design}], parameters=known, **both)
    assert fails(ours) == pytest.approx(fails(theirs), rel=0.06)
    assert fails(ours, "lower_bound") == pytest.approx(fails(theirs, "lower_bound"), rel=0.1)


def test_a_few_batches_are_bounded_as_far_out_as_they_need():
    both = {"interval": "auto", "family": "normal", "replications": 16, "seed": 1}
    design, load = ws.Batches(sizes=[60] * 3, share=0.9), ws.Normal(mu=5, sigma=0.3)
    # The name chooses the pivots' random numbers.
    margin = ws.Margin("strength - F", inputs={"strength": S, "F": load})
    ours = ws.simulate(margin=margin, sizes=[{"strength": design}], **both)
    known = {"stress.mu": "known", "stress.sigma": "known"}
    theirs = ws.simulate(strength=S, stress=load, sizes=[design], parameters=known, **both)
    assert fails(ours, "lower_bound") == pytest.approx(fails(theirs, "lower_bound"), rel=0.1)


def test_all_parameters_are_estimated_unless_they_are_named():
    margin = ws.Margin("S - F", inputs={"S": ws.Weibull(shape=9, scale=10), "F": F})
    given = {"margin": margin, "sizes": [{"S": 6}, {"F": 6}], "replications": 2000, "seed": 1}
    errors = {row["parameter"]: row for row in ws.simulate(**given).parameter_errors()}
    assert {*errors} == {"S.shape", "S.scale", "F.mu", "F.sigma"}
    assert errors["F.mu"]["mse"] == pytest.approx(0.8**2 / 6, abs=3 * errors["F.mu"]["mse_mcse"])
    result = ws.simulate(**given, parameters={"S.shape": "known", "F.sigma": 0.8})
    assert [row["parameter"] for row in result.parameter_errors()] == ["S.rate", "F.mu"]


def test_rows_tables_and_plots_name_the_inputs():
    result = small()
    sizes = [(row["n_F"], row["n_S"]) for row in result.to_dicts()]
    assert sizes == [(None, 8), (8, None), (5, 8), (12, 12)]
    for text in (result.to_text(), result.to_latex(layout="paper"), result.to_markdown()):
        assert all(label in text for label in ("S: 8", "F: 8", "F: 5, S: 8"))
        assert "strength" not in text
    assert result.to_csv().startswith("scenario,n_F,n_S,method,")
    assert any("true R is simulated" in note for note in result.notes)
    pytest.importorskip("matplotlib")
    (axes,) = result.plot("coverage").axes
    assert [x.get_text() for x in axes.get_xticklabels()] == ["S: 8", "F: 8", "F: 5\nS: 8", "12"]


def test_a_saved_result_loads_and_gives_the_same_estimates(tmp_path):
    path = tmp_path / "result.json"
    path.write_text(json.dumps(json.loads(small().to_json()), sort_keys=True))
    loaded = ws.load_result(path)
    assert loaded.to_csv() == small().to_csv()
    assert loaded.study == small().study
    means = loaded.estimates()["estimate"].reshape(4, -1).mean(axis=1)
    assert means == pytest.approx([row["mean"] for row in small().to_dicts()], rel=1e-12)


def test_a_function_runs_on_any_executor_but_is_not_rebuilt_from_a_file(tmp_path):
    margin = ws.Margin(lambda S, F: S - 1.5 * F, inputs={"S": S, "F": F})
    given = {"margin": margin, "sizes": [{"S": 8}], "replications": 300, "seed": 1}
    with ProcessPoolExecutor(1) as pool:
        result = ws.simulate(**given, executor=pool)
    assert result.to_dicts() == ws.simulate(**given).to_dicts()
    true = stats.norm.sf(2.5 / math.hypot(1, 1.2))
    assert 1 - result.to_dicts()[0]["true"] == pytest.approx(true, rel=0.007)
    result.to_json(path := tmp_path / "result.json")
    loaded = ws.load_result(path)
    assert loaded.to_dicts() == result.to_dicts()
    with pytest.raises(ws.InputError, match="defined in Python"):
        loaded.estimates()


def test_threads_and_a_checkpoint_change_no_bit(tmp_path, monkeypatch):
    study = replace(small().study, sizes=[{"S": 8, "F": 5}], replications=3000)
    whole, path, save = ws.run(study, threads=1).to_dicts(), tmp_path / "run.json", Checkpoint.save

    def interrupting(self, tallies, now=False):
        save(self, tallies, now=now)
        if tallies[0].done and not now:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", interrupting)
        ws.run(study, checkpoint=path, threads=2)
    assert 0 < json.loads(path.read_text())["cells"][0]["done"] < 3000
    assert ws.run(study, checkpoint=path, threads=3).to_dicts() == whole


def test_a_file_is_the_same_study_as_python(tmp_path):
    inputs = {"S": ws.Lognormal(mean=300, sd=30), "F": ws.Gumbel(mean=45e3, sd=5e3), "d": 18}
    rod = ws.Margin("S - 4*F / (pi * d**2)", inputs, {("S", "F"): 0.2})
    sizes = [{"S": 10}, {"S": ws.LifeTest(n=12, failures=8), "F": 6}]
    result = ws.run(written(tmp_path, FILE))
    settings = {"family": {"F": "lognormal"}, "replications": 64, "seed": 1}
    assert result.to_dicts() == ws.simulate(margin=rod, sizes=sizes, **settings).to_dicts()
    assert [row["design"] for row in result.to_dicts()] == ["S: 10", "F: 6; S: 8 of 12"]
    result.to_json(path := tmp_path / "result.json")
    assert ws.load_result(path).study == result.study


def test_a_grid_moves_a_number_a_parameter_or_a_mean():
    grid = {"inputs.k": [1.2, 1.5], "inputs.F.mean": [6], "inputs.S.sigma": [2]}
    scenario = ws.Scenario(margin=GAP, sizes=[{"S": 5}])
    for row in ws.run(ws.Study(scenarios=[scenario], grid=grid, replications=8)).to_dicts():
        k = row["inputs.k"]
        true = stats.norm.sf((10 - 6 * k) / math.hypot(2, 0.8 * k))
        assert 1 - row["true"] == pytest.approx(true, rel=0.007)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"strength": S}, "without strength"),
        ({"margin": None}, "give strength= and stress="),
        ({"margin": GAP._with({"S": [9, 10, 11]})}, "to be simulated, S must be"),
        ({"margin": ws.Margin("all - 1", {"all": S}), "sizes": [5]}, "no input can be named"),
        ({"margin": ws.Margin("1 + S**2", {"S": S})}, "No failure was found"),
        ({"margin": GAP._with({"S": ws.Uniform(low=5, high=9)})}, "no end of a support"),
        ({"sizes": [{"k": 5}]}, "sizes key 'k'"),
        ({"sizes": [{}]}, "must name an input"),
        ({"sizes": [{"S": 1}]}, "at least 2"),
        ({"family": "nonparametric"}, "needs a family"),
        ({"family": {"F": "normal"}}, "F, which has no size"),
        ({"censoring": {"F": 0.2}}, "F, which has no size"),
        ({"methods": ["umvue"]}, "not for a margin"),
        ({"sizes": [5], "parameters": {"F.mu": 5, "F.sigma": 1}}, "give it no size"),
    ],
)
def test_what_cannot_be_simulated_is_refused(changes, words):
    with pytest.raises(ws.InputError, match=words):
        ws.simulate(**{"margin": GAP, "sizes": [{"S": 5}], "replications": 8} | changes)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('[["S", "F", 0.2]]', '["S", "F", 0.2]', "write correlation"),
        ('[["S", "F", 0.2]]', '[["S", "F", 0.2], ["S", "F", 0.3]]', "a pair twice"),
        ('margin = "S - 4*F / (pi * d**2)"', "", "needs the key 'margin'"),
        ("d = 18", "D = 18", "input in the formula"),
        ("correlation =", "stress = 3\ncorrelation =", "without stress"),
        ("0.2]]", "0.2]]\n[[scenario]]\nstrength = 2\nstress = 1", "or none has"),
        ("0.2]]", "0.2]]\n[grid]\ninputs.S = [1]", "grid key"),
        ("0.2]]", "0.2]]\n[grid]\ninputs.S = { mu = [5], sd = [9] }", "but not both"),
    ],
)
def test_a_faulty_file_is_refused(old, new, words, tmp_path):
    with pytest.raises(ws.InputError, match=words):
        ws.run(written(tmp_path, FILE.replace(old, new)))


@pytest.mark.parametrize("strength", [S, ws.Weibull(shape=12, scale=10)])
def test_the_points_serve_a_mode_that_the_truth_hides(strength):
    """Five values allow a far wider law, under which a mode that was rare is the main one."""
    low, high = map(float, strength.ppf([1e-40 if strength is S else 1e-18, 1e-4]))
    margin = ws.Margin("min(S - a, T - b)", {"S": strength, "T": strength, "a": low, "b": high})
    scenario = ws.Scenario(margin=margin, sizes=[{"S": 5, "T": 40}])
    (cell,) = plan_study(ws.Study(scenarios=[scenario], interval="auto", seed=1))
    for factor in (3, 4, 6, 12):
        change = {"sigma": factor} if strength is S else {"shape": 12 / factor}
        wider = strength._changed(**change)
        found = backend_like("numpy").evaluate(cell.quantity.event, stacked([wider, strength]))
        assert found[0] == pytest.approx(1 - wider.sf(low) * strength.sf(high), rel=0.1)


def test_a_sample_with_no_fit_has_no_estimate():
    coarse = ws.Sample([8, 10, 10, 12, 14], resolution=2)
    study = {"replications": 64, "seed": 1}
    margin = ws.simulate(margin=GAP, sizes=[{"S": coarse}], **study)
    plain = ws.simulate(strength=S, stress=5, sizes=[coarse], shape="separate", **study)
    assert 8 < plain.to_dicts()[0]["failed"] == margin.to_dicts()[0]["failed"] < 60
