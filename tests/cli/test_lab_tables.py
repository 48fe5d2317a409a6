"""Simulated tables as labs keep them. Each is read rightly, or the output names what is amiss."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "tables"
CASES = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_a_table_is_read_or_its_fault_is_named(cli, case):
    command = [FOLDER / case["file"] if each == "FILE" else each for each in case["command"]]
    status = cli(*command, "--format", "json")
    mu = json.loads(cli.out)["distribution"]["mu"] if status == 0 else None
    said = [line for line in cli.err.splitlines() if not line.startswith("withstand: note:")]
    if case["mu"] is None or mu != pytest.approx(case["mu"], rel=1e-6):
        assert any(case["or_naming"] in line for line in said), cli.err
    assert not any(case.get("not_naming", "\n") in line for line in said)


@pytest.mark.parametrize(
    ("file", "flags"),
    [
        ("c_modes1.csv", ["--censored", "failure mode"]),
        ("c_modes2.csv", ["--censored", "failure mode"]),
        ("e_steps.csv", ["--trials"]),
        ("f_last_row.csv", ["--skip-rows", "14"]),
        ("j_format.xlsx", ["--skip-rows", "12"]),
    ],
)
def test_the_flag_that_is_named_gives_the_right_mean(cli, file, flags):
    (case,) = (case for case in CASES if case["file"] == file)
    command = "fit", FOLDER / file, *case["command"][2:]
    cli(*command)
    assert flags[0] in cli.err or file == "j_format.xlsx"
    found = cli.json(*command, *flags)
    assert found["distribution"]["mu"] == pytest.approx(case["mu"], rel=1e-6)
    assert "give --" not in cli.err
