"""Stored files with a formula family, a design, a Bayes method, intervals and a family to fit."""

import json
import shutil
from pathlib import Path

import pytest

import withstand as ws

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.mark.parametrize("resumes", [False, True])
@pytest.mark.parametrize("version", [2, 3, "3-formulas", 4])
def test_stored_files_still_open_and_resume(tmp_path, version, resumes):
    stored = ws.load_result(FORMATS / f"result-{version}.json")
    checkpoint = shutil.copy(FORMATS / f"checkpoint-{version}.json", tmp_path) if resumes else None
    study = FORMATS / f"study-{version}.toml" if resumes else stored.study
    result = ws.run(study, checkpoint=checkpoint)
    assert json.loads(result.to_json())["study"] == json.loads(stored.to_json())["study"]
    for row, expected in zip(result.to_dicts(), stored.to_dicts(), strict=True):
        assert all(row.get(key) == expected.get(key) for key in ("design", "method", "interval"))
        measures = "mean", "mse", "coverage", "length"
        found, wanted = ([each[key] or 0 for key in measures] for each in (row, expected))
        assert found == pytest.approx(wanted, rel=1e-6)


def test_earlier_default_bounds_open_whole_and_are_never_mixed_with_new_ones(tmp_path):
    stored = ws.load_result(FORMATS / "result-2-auto.json")
    assert stored.to_dicts() == json.loads((FORMATS / "result-2-auto.json").read_text())["rows"]
    assert "have since been corrected" in stored.notes[-1]
    assert len(stored.estimates()["estimate"]) == 32 * len(stored.to_dicts())
    checkpoint = shutil.copy(FORMATS / "checkpoint-2-auto.json", tmp_path)
    resumed = ws.run(FORMATS / "study-2-auto.toml", checkpoint=checkpoint)
    assert "2 cell(s) of the checkpoint were run again" in resumed.notes[-1]
    now = {(row["design"], row["method"], row["interval"]): row for row in resumed.to_dicts()}
    for old in stored.to_dicts():
        new = now[old["design"], old["method"], old["interval"] or "auto"]
        assert (new["failed"], new["mse"]) == (old["failed"], pytest.approx(old["mse"], rel=1e-9))


def test_earlier_failures_of_a_search_open_whole_and_are_run_again(tmp_path, monkeypatch):
    monkeypatch.setenv("WITHSTAND_KERNEL", "baseline")
    stored = ws.load_result(FORMATS / "result-2-failed.json")
    assert stored.to_dicts() == json.loads((FORMATS / "result-2-failed.json").read_text())["rows"]
    assert [row["failed"] > 0 for row in stored.to_dicts()] == [False, True, False, True]
    assert "at a limit of its family as failed" in stored.notes[-1]
    stored.to_json(tmp_path / "again.json")
    assert ws.load_result(tmp_path / "again.json") == stored
    assert "at_boundary" not in stored.to_text() + stored.to_text(layout="paper")
    study = FORMATS / "study-2-failed.toml"
    resumed = ws.run(study, checkpoint=shutil.copy(FORMATS / "checkpoint-2-failed.json", tmp_path))
    # The exponential's estimate has a closed form, so its failures stand.
    assert "1 cell(s) of the checkpoint were run again" in resumed.notes[-1]
    for row, fresh in zip(resumed.to_dicts(), ws.run(study).to_dicts(), strict=True):
        keys = "failed", "at_boundary", "mean", "mse"
        assert [*map(row.get, keys)] == pytest.approx([*map(fresh.get, keys)], rel=1e-9)
