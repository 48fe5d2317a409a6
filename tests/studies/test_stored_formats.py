"""Stored files with a formula family, a design, a Bayes method, intervals and a family to fit."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import withstand as ws

FORMATS = Path(__file__).parents[1] / "formats"
RUN_AGAIN = "all its cells were run again"


@pytest.mark.parametrize("path", sorted(FORMATS.glob("result-*.json")), ids=lambda path: path.stem)
def test_a_result_of_another_release_opens_whole_with_one_note(path, tmp_path):
    # A parameter pi is renamed, and with it the grid's column.
    content, stored = json.loads(path.read_text().replace('.pi"', '.pi_"')), ws.load_result(path)
    assert (stored.to_dicts(), stored.version) == (content["rows"], content["version"])
    assert list(stored.notes[:-1]) == content["notes"]
    assert "may give other digits" in stored.notes[-1]
    assert len(stored.estimates()["estimate"]) == sum(x["replications"] for x in content["rows"])
    stored.to_json(tmp_path / "again.json")
    assert ws.load_result(tmp_path / "again.json") == stored


@pytest.mark.parametrize("version", [None, "0.3.0", "99.0"])
def test_a_checkpoint_of_another_release_keeps_only_its_study_and_seed(version, tmp_path):
    study, path = replace(ws.load_study(FORMATS / "study-1.toml"), seed=None), tmp_path / "saved"
    seed = ws.run(study, checkpoint=path, backend="numpy").seed
    content = json.loads(path.read_text())
    assert content.pop("version") == ws.__version__
    path.write_text(json.dumps(content | {"version": version} if version else content))
    with pytest.raises(ws.InputError, match="differs in: replications"):
        ws.run(replace(study, replications=7), checkpoint=path)
    resumed, fresh = ws.run(study, checkpoint=path), ws.run(replace(study, seed=seed))
    assert RUN_AGAIN in resumed.notes[-1]
    assert replace(resumed, notes=resumed.notes[:-1]) == fresh
    assert ws.run(study, checkpoint=path) == fresh


def agreement(row):
    """With an earlier release. A posterior's points and a resample's search are approximate."""
    is_approximate = "bayes" in row["method"] or "bootstrap" in (row.get("interval") or "")
    return 1e-3 if is_approximate else 1e-6


@pytest.mark.parametrize("resumes", [False, True])
@pytest.mark.parametrize("version", [2, 3, "3-formulas", 4, "4-sigma"])
def test_stored_files_still_open_and_resume(tmp_path, version, resumes):
    stored = ws.load_result(FORMATS / f"result-{version}.json")
    checkpoint = shutil.copy(FORMATS / f"checkpoint-{version}.json", tmp_path) if resumes else None
    study = FORMATS / f"study-{version}.toml" if resumes else stored.study
    result = ws.run(study, checkpoint=checkpoint)
    assert any(RUN_AGAIN in note for note in result.notes) == resumes
    described = json.loads(stored.to_json())["study"]
    assert json.loads(result.to_json())["study"] == described | {"format": 4}
    for row, expected in zip(result.to_dicts(), stored.to_dicts(), strict=True):
        assert all(row.get(key) == expected.get(key) for key in ("design", "method", "interval"))
        measures = "mean", "mse", "coverage", "length"
        found, wanted = ([each[key] or 0 for key in measures] for each in (row, expected))
        assert found == pytest.approx(wanted, rel=agreement(row))


def test_earlier_default_bounds_open_whole_and_are_never_mixed_with_new_ones(tmp_path):
    stored = ws.load_result(FORMATS / "result-2-auto.json")
    checkpoint = shutil.copy(FORMATS / "checkpoint-2-auto.json", tmp_path)
    resumed = ws.run(FORMATS / "study-2-auto.toml", checkpoint=checkpoint)
    assert RUN_AGAIN in resumed.notes[-1]
    now = {(row["design"], row["method"], row["interval"]): row for row in resumed.to_dicts()}
    for old in stored.to_dicts():
        new = now[old["design"], old["method"], old["interval"] or "auto"]
        assert (new["failed"], new["mse"]) == (old["failed"], pytest.approx(old["mse"], rel=1e-9))


def test_earlier_failures_of_a_search_open_whole_and_are_run_again(tmp_path, monkeypatch):
    monkeypatch.setenv("WITHSTAND_KERNEL", "baseline")
    stored = ws.load_result(FORMATS / "result-2-failed.json")
    assert [row["failed"] > 0 for row in stored.to_dicts()] == [False, True, False, True]
    assert "at_boundary" not in stored.to_text() + stored.to_text(layout="paper")
    study = FORMATS / "study-2-failed.toml"
    resumed = ws.run(study, checkpoint=shutil.copy(FORMATS / "checkpoint-2-failed.json", tmp_path))
    assert RUN_AGAIN in resumed.notes[-1]
    for row, fresh in zip(resumed.to_dicts(), ws.run(study).to_dicts(), strict=True):
        keys = "failed", "at_boundary", "mean", "mse"
        assert [*map(row.get, keys)] == pytest.approx([*map(fresh.get, keys)], rel=1e-9)


@pytest.mark.parametrize("version", ["4-margin", 5])
def test_a_margin_of_an_earlier_search_is_run_again(version, tmp_path):
    stored = ws.load_result(FORMATS / "result-4-margin.json")
    checkpoint = shutil.copy(FORMATS / f"checkpoint-{version}.json", tmp_path)
    resumed = ws.run(FORMATS / "study-3-margin.toml", checkpoint=checkpoint)
    assert RUN_AGAIN in resumed.notes[-1]
    assert resumed.to_dicts()[0]["mean"] == pytest.approx(stored.to_dicts()[0]["mean"], abs=1e-4)


def same_figures(result, stored):
    for row, expected in zip(result.to_dicts(), stored, strict=True):
        figures = {key: each for key, each in expected.items() if isinstance(each, float)}
        near = agreement(row)
        assert row == expected | {key: pytest.approx(x, rel=near) for key, x in figures.items()}


@pytest.mark.parametrize("name", ["rayleigh", "rayleigh-keys", "rayleigh-sigma"])
def test_an_older_rayleigh_keeps_its_meaning(tmp_path, name):
    """Version 0.3.0 wrote the results and checkpoints."""
    rows = json.loads((FORMATS / f"result-4-{name}.json").read_text())["rows"]
    stored = ws.load_result(FORMATS / f"result-4-{name}.json")
    assert stored.to_dicts() == rows
    with pytest.warns(UserWarning, match="a Rayleigh's scale is the Weibull's"):
        study = ws.load_study(FORMATS / f"study-3-{name}.toml")
    assert study.scenarios == stored.study.scenarios
    fresh = ws.run(study)
    same_figures(fresh, rows)
    checkpoint = shutil.copy(FORMATS / f"checkpoint-4-{name}.json", tmp_path)
    for each in (study, stored.study):
        same_figures(ws.run(each, checkpoint=checkpoint), rows)
    for result in (stored, fresh):
        saved = json.loads(result.to_json(tmp_path / "again.json"))["study"]
        assert saved["format"] == 4
        assert "rayleigh(scale" not in str([each["stress"] for each in saved["scenario"]])
        same_figures(ws.run(ws.load_result(tmp_path / "again.json").study), rows)


def test_an_upgraded_script_resumes_an_older_checkpoint(tmp_path):
    scenarios = [
        ws.Scenario(
            name="rayleigh(scale=1)",
            strength=ws.Rayleigh(sigma=3 / math.sqrt(2)),
            stress=ws.Rayleigh(sigma=1.5 / math.sqrt(2)),
        ),
        ws.Scenario(
            strength=[ws.Rayleigh(sigma=4 / math.sqrt(2)), ws.Weibull(shape=3, scale=4)],
            stress=ws.Rayleigh(rate=0.4),
            system=ws.Coherent.series(2),
        ),
    ]
    methods = ["ml", ws.Bayes(prior={"rate": ws.Rayleigh(sigma=0.5 / math.sqrt(2))})]
    study = ws.Study(scenarios=scenarios, sizes=[8], methods=methods, replications=32, seed=5)
    result = ws.run(study, checkpoint=shutil.copy(FORMATS / "checkpoint-4-rayleigh.json", tmp_path))
    same_figures(result, ws.load_result(FORMATS / "result-4-rayleigh.json").to_dicts())


@pytest.mark.parametrize("line", ["", "format = 4"])
@pytest.mark.parametrize("name", ["rayleigh", "rayleigh-keys"])
def test_a_rayleighs_scale_is_refused_in_a_study_of_no_older_format(tmp_path, cli, name, line):
    text = (FORMATS / f"study-3-{name}.toml").read_text()
    (tmp_path / "s.toml").write_text(text.replace("format = 3", line))
    assert "takes sigma or rate, and no scale" in cli.refusal("run", tmp_path / "s.toml")


def test_a_files_own_family_named_rayleigh_is_not_converted(tmp_path):
    (tmp_path / "s.toml").write_text(
        "format = 3\nsizes = [5]\nreplications = 4\n"
        '[family.rayleigh]\nsf = "exp(-(x/scale)**2/2)"\n'
        '[[scenario]]\nstrength = "rayleigh(scale=2)"\nstress = 1\n'
    )
    (row,) = ws.run(tmp_path / "s.toml").to_dicts()
    assert row["true"] == pytest.approx(stats.rayleigh(scale=2).sf(1))


def test_an_older_part_keeps_the_meaning_of_its_rayleigh(tmp_path, cli):
    older = cli.json("assess", FORMATS / "part-1-rayleigh.toml")
    assert "a Rayleigh's scale is the Weibull's" in cli.err
    load = stats.weibull_min(2, scale=120)
    expected = stats.norm(400, 20).expect(load.sf, lb=0, ub=600, epsabs=0)
    assert older["failure_probability"] == pytest.approx(expected, rel=0.03)
    text = (FORMATS / "part-1-rayleigh.toml").read_text()
    for line in ("", "format = 2"):
        (tmp_path / "p.toml").write_text(text.replace("format = 1", line))
        assert "sigma or rate, and no scale" in cli.refusal("assess", tmp_path / "p.toml")


def test_a_part_of_format_2_opens(cli):
    scale = 20 * math.sqrt(6) / math.pi
    strength = stats.gumbel_l(400 + np.euler_gamma * scale, scale)
    expected = strength.expect(stats.rayleigh(scale=80).sf, lb=0, ub=600)
    found = cli.json("assess", FORMATS / "part-2.toml")["failure_probability"]
    assert found == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
def test_a_checkpoint_with_earlier_bounds_is_run_again(tmp_path, monkeypatch):
    monkeypatch.setenv("WITHSTAND_KERNEL", "baseline")
    study, path = FORMATS / "study-1-intervals.toml", tmp_path / "saved"
    shutil.copy(FORMATS / "checkpoint-1-intervals.json", path)
    resumed = ws.run(study, checkpoint=path)
    assert resumed.to_dicts() == ws.run(study).to_dicts()
    assert any("all its cells were run again" in note for note in resumed.notes)
    assert json.loads(path.read_text())["format"] > 1
    assert not any("again" in note for note in ws.run(study, checkpoint=path).notes)
