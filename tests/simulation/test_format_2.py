"""Stored files with a formula family, a design, a Bayes method and a list of intervals."""

import json
import shutil
from pathlib import Path

import pytest

import withstand as ws

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.mark.parametrize("resumes", [False, True])
def test_files_of_format_2_still_open_and_resume(tmp_path, resumes):
    stored = ws.load_result(FORMATS / "result-2.json")
    checkpoint = shutil.copy(FORMATS / "checkpoint-2.json", tmp_path) if resumes else None
    result = ws.run(FORMATS / "study-2.toml" if resumes else stored.study, checkpoint=checkpoint)
    assert json.loads(result.to_json())["study"] == json.loads(stored.to_json())["study"]
    for row, expected in zip(result.to_dicts(), stored.to_dicts(), strict=True):
        assert (row["design"], row["interval"]) == (expected["design"], expected["interval"])
        for measure in ("mean", "mse", "coverage", "length"):
            assert row[measure] == pytest.approx(expected[measure], rel=1e-6)
