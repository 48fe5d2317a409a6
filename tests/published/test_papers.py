import csv
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import withstand as ws
from withstand._published.comparison import compare
from withstand._published.papers import load_paper, paper_names


@cache
def reproduced(name):
    paper = load_paper(name)
    return compare(paper, ws.run(replace(paper.study, replications=100_000), backend="compiled"))


@pytest.mark.slow
@pytest.mark.parametrize("name", paper_names())
def test_exact_values_and_reference_cells(shared, name):
    experiments = json.loads((shared / "published/studies.json").read_text())[name]["experiments"]
    ours = reproduced(name)
    exact = [each["exact_r"] for each in experiments]
    assert [each["ours"] for each in ours["true_values"]] == pytest.approx(exact, abs=1e-10, rel=0)
    with (shared / "published/cells.csv").open() as file:
        cells = [row for row in csv.DictReader(file) if row["study"] == name]
    for cell, reference in zip(ours["cells"], cells, strict=True):
        assert (cell["method"], cell["printed"]) == (reference["method"], reference["printed"])
        value = float(reference["reference"])
        # The references are rounded to seven digits.
        allowed = 4 * np.hypot(cell["ours_mcse"], float(reference["reference_mcse"])) + 5e-7 * value
        assert abs(cell["ours"] - value) <= allowed, reference


@pytest.mark.parametrize(
    ("name", "true_values", "cells", "winner"),
    [
        ("rayleigh-cascade-3-1", 6, 122, "ml"),
        ("frechet-cascade-3-1", 10, 270, "ml"),
        ("weibull-cascade-2-2", 1, 97, "ml"),
        ("chen-coherent-window", 4, 69, "ml"),
        ("inverse-rayleigh-window", 4, 96, "shrinkage_size"),
    ],
)
def test_verdicts(name, true_values, cells, winner):
    ours = reproduced(name)
    assert sum(each["verdict"] == "agrees" for each in ours["true_values"]) == true_values
    # A value on the edge of the rule can fall either way.
    assert abs(sum(each["verdict"] == "agrees" for each in ours["cells"]) - cells) <= 2
    assert next(iter(ours["best_by_us"]["wins"])) == winner


def test_verdicts_follow_the_run():
    paper = load_paper("frechet-cascade-3-1")
    wrong = replace(paper.study, replications=2000, grid={"stress.rate": [9]})
    comparison = compare(paper, ws.run(wrong))
    assert {each["verdict"] for each in comparison["true_values"]} == {"differs"}
    assert "No cause is known" in comparison["differences"][0]["cause"]


def test_the_command(cli):
    assert cli("reproduce", "--replications", 2000) == 0
    assert all(name in cli.out for name in paper_names())
    assert cli.out.count("\n") < 70
    assert cli("reproduce", "chen-coherent-window", "--replications", "2e3") == 0
    assert "1.0620e-05" in cli.out
    assert "DIFFERS" in cli.out
    assert (
        len(
            cli.json("reproduce", "chen-coherent-window", "--replications", 100)["studies"][0][
                "cells"
            ]
        )
        == 72
    )
    assert "Did you mean 'chen-coherent-window'" in cli.refusal("reproduce", "chen-coherent")
