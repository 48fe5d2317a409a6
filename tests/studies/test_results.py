"""Tables, files and plots of a result."""

import csv
import io
import json
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from systems import weibull

import withstand as ws
from withstand._files import files
from withstand._report.table import with_error

FORMATS = Path(__file__).parents[1] / "formats"
NASTY = ["=1+1", "[a] & b_c 5% $x$ |y| {z} #1 \\end ~^", "<b>bold</b> *x*\x1b[2J\nnext", "متانة"]


def study(names=NASTY, **settings):
    scenarios = [ws.Scenario(name=name, strength=weibull(1), stress=weibull(2)) for name in names]
    return ws.Study(
        **{
            "scenarios": scenarios,
            "sizes": [5, 20],
            "methods": ["ml", "ls"],
            "replications": 40,
            "seed": 1,
        }
        | settings
    )


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.22031, 0.00047, "0.2203(5)"),
        (0.22031, 0.00013, "0.22031(13)"),
        (0.22031, 0.00096, "0.2203(10)"),
        (0.22031, 0.000999, "0.2203(10)"),
        (4.3931e-10, 3e-13, "4.393(3)e-10"),
        (-1e-7, 0.0004, "0.0000(4)"),
        (2.4e6, 3e4, "2.40(3)e6"),
        (1.0, 0.0, "1"),
        (0.5, None, "0.5"),
    ],
)
def test_digits_match_the_error(value, error, text):
    assert str(with_error(value, error)) == text


def test_names_stay_text():
    result = ws.run(study())
    cells = [row["scenario"] for row in csv.DictReader(io.StringIO(result.to_csv()))]
    assert cells[::4] == ["'=1+1", NASTY[1], r"<b>bold</b> *x*\x1b[2J\nnext", NASTY[3]]
    assert r"\[a\] \& b_c 5% \$x\$ \|y\| {z} \#1 \\end \~^" in result.to_markdown()
    assert r"\<b\>bold\</b\> \*x\*" in result.to_markdown()
    assert (
        r"{[}a{]} \& b\_c 5\% \$x\$ \textbar{}y\textbar{} \{z\} \#1 \textbackslash{}end"
        in result.to_latex()
    )
    assert "&lt;b&gt;bold" in result._repr_html_()
    assert [row["scenario"] for row in json.loads(result.to_json())["rows"]][::4] == NASTY
    for text in (repr(result), result.to_markdown(), result.to_latex(), result._repr_html_()):
        assert "\x1b" not in text
        assert NASTY[3] in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles(tmp_path):
    ws.run(study(NASTY[:3])).to_latex(tmp_path / "table.tex")
    preamble = r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs}"
    (tmp_path / "a.tex").write_text(preamble + r"\begin{document}\input{table}\end{document}")
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, capture_output=True
    )
    assert run.returncode == 0, run.stdout


def test_plots(tmp_path):
    result = ws.run(study(NASTY[:3], interval="auto", grid={"stress.rate": [1, 2]}))
    for measure, against in (("mse", "size"), ("bias", "stress.rate"), ("coverage", "size")):
        figure = result.plot(measure, against=against, path=tmp_path / "a.png")
        expected = [
            row[measure]
            for row in result.to_dicts()
            if row["method"] == "ml" and row["scenario"] == NASTY[0]
        ]
        drawn = figure.axes[0].containers[0].lines[0].get_ydata().tolist()
        assert drawn == (expected[:2] if against == "size" else expected[::2])
    with pytest.raises(ws.InputError, match="Did you mean 'mse'"):
        result.plot("mes")


def test_json_loads_again_and_reruns(tmp_path):
    result = ws.run(study(grid={"stress.rate": [1, 2.5]}, seed=None))
    result.to_json(tmp_path / "a.json")
    loaded = ws.load_result(tmp_path / "a.json")
    assert loaded == result == ws.run(loaded.study)
    (tmp_path / "b.json").write_text(json.dumps(json.loads(result.to_json()), sort_keys=True))
    assert ws.load_result(tmp_path / "b.json").to_csv() == result.to_csv()
    assert loaded.to_pandas().shape == (32, len(result.to_dicts()[0]))


@pytest.mark.parametrize("key", ["name", "grid", "level"])
@pytest.mark.parametrize("value", [None, 3, ["a"]])
def test_what_tables_and_plots_read_of_a_stored_study_is_checked(key, value, tmp_path):
    content = json.loads(ws.run(study(["a"])).to_json())
    content["study"][key] = value
    (tmp_path / "a.json").write_text(json.dumps(content))
    with pytest.raises(ws.InputError, match=f"the study of the result .* is damaged.*{key}"):
        ws.load_result(tmp_path / "a.json")


def test_a_result_of_python_code_loads_but_holds_no_code(tmp_path):
    result = ws.run(study(["a"], methods=[ws.Estimator(lambda x: 1 / x.mean(axis=1), name="mine")]))
    result.to_json(tmp_path / "a.json")
    assert ws.load_result(tmp_path / "a.json").to_dicts() == result.to_dicts()
    with pytest.raises(ws.InputError, match="defined in Python"):
        ws.load_result(tmp_path / "a.json").estimates()


def test_files_of_format_1_still_open(tmp_path):
    stored = ws.load_result(FORMATS / "result-1.json")
    assert stored.study == ws.load_study(FORMATS / "study-1.toml")
    checkpoint = shutil.copy(FORMATS / "checkpoint-1.json", tmp_path)
    for result in (ws.run(stored.study), ws.run(stored.study, checkpoint=checkpoint)):
        assert [row["mse"] for row in result.to_dicts()] == pytest.approx(
            [row["mse"] for row in stored.to_dicts()], rel=1e-9
        )


def test_estimates_are_in_long_form(tmp_path):
    ws.run(study(["a"], interval="auto")).estimates(tmp_path / "a.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "a.csv").read_text())))
    assert len(rows) == 2 * 2 * 40
    assert (rows[41]["method"], rows[41]["replication"], rows[41]["n_strength"]) == ("ls", "2", "5")
    assert all(float(row["low"]) < float(row["lower_bound"]) < float(row["high"]) for row in rows)


def test_estimates_need_the_rows_of_their_study(tmp_path):
    result = ws.run(study(["a"], sizes=[5, {"strength": 5, "stress": 5}]))
    assert len(result.estimates()["estimate"]) == 2 * 2 * 40
    content = json.loads(result.to_json())
    del content["rows"][-1]
    (tmp_path / "a.json").write_text(json.dumps(content))
    with pytest.raises(ws.InputError, match="not those of its study"):
        ws.load_result(tmp_path / "a.json").estimates()


def test_the_command_saves_every_form(cli, tmp_path):
    names = [f"a.{ending}" for ending in ("csv", "json", "md", "tex", "txt")]
    outputs = [word for name in names for word in ("-o", tmp_path / name)]
    assert (
        cli(
            "run",
            FORMATS / "study-1.toml",
            *outputs,
            "--plot",
            tmp_path / "a.pdf",
            "--measures",
            "rmse",
        )
        == 0
    )
    assert cli.err == ""
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted([*names, "a.pdf"])
    assert (
        (tmp_path / "a.txt").read_text()
        == cli.out
        == ws.load_result(tmp_path / "a.json").to_text(measures=["rmse"])
    )


@pytest.mark.parametrize(
    ("option", "path", "message"),
    [
        ("-o", "missing/a.csv", "does not exist"),
        ("-o", "a.xls", "ending"),
        ("--checkpoint", ".", "folder"),
        ("--plot", "a.doc", "picture type"),
    ],
)
def test_a_bad_output_is_noticed_before_the_work(cli, tmp_path, option, path, message):
    assert message in cli.refusal(
        "run", FORMATS / "study-1.toml", "--replications", 10**12, option, tmp_path / path
    )


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ws.InputError, match="No space"):
        files.write_text(tmp_path / "a.csv", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.csv", "old")]


def test_shrinkage_methods_are_told_apart():
    methods = [ws.Shrinkage(prior=1), ws.Shrinkage(prior=2), ws.Shrinkage(prior=2, name="mine")]
    names = [row["method"] for row in ws.run(replace(study(["a"]), methods=methods)).to_dicts()]
    assert names[:3] == ["shrinkage_constant(prior=1.0)", "shrinkage_constant(prior=2.0)", "mine"]
