"""Tables and plots of studies with designs and lists of intervals."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import withstand as ws
from withstand._report.table import with_error

NASTY = "a & b_c 5% $x$ |y| \\end *z*"
PAIR = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=3)}
PLANS = [ws.LifeTest(removals=[5, 0, 0, 0, 0]), ws.LifeTest(removals=[0, 0, 0, 0, 5])]


@pytest.fixture(scope="module")
def result():
    methods, intervals = ["ml", "umvue", ws.Bayes(name=NASTY)], ["wald", "logit", "hpd"]
    return ws.simulate(
        **PAIR, sizes=PLANS, methods=methods, interval=intervals, replications=40, seed=1
    )


def shown(row, *measures):
    return [str(with_error(row[each], row[f"{each}_mcse"])) for each in measures]


def markdown_cells(text):
    """By table, without the rule."""
    return [
        [
            [cell.strip() for cell in line[2:-2].replace("**", "").split(" | ")]
            for line in block.splitlines()
            if "---" not in line
        ]
        for block in text.split("\n\n")
        if block.startswith("|")
    ]


def test_the_paper_layout_puts_each_figure_in_its_place(result):
    estimates, intervals = markdown_cells(result.to_markdown(layout="paper"))
    assert estimates[0][:5] == ["design", "ml: bias", "ml: MSE", "umvue: bias", "umvue: MSE"]
    assert intervals[0][1:5:2] == ["ml, wald: coverage", "ml, logit: coverage"]
    assert len(estimates) == len(intervals) == 4
    for number, plan in enumerate(PLANS):
        wald, logit, umvue, hpd = (row for row in result.to_dicts() if row["design"] == str(plan))
        assert estimates[2 + number][1:] == [
            x for row in (wald, umvue, hpd) for x in shown(row, "bias", "mse")
        ]
        assert intervals[2 + number][1:] == [
            x for row in (wald, logit, hpd) for x in shown(row, "coverage", "length")
        ]


def test_parameters_stand_under_the_reliability(result):
    table = markdown_cells(result.to_markdown(layout="paper", parameters=True))[0]
    assert [line[1] for line in table[2:]] == ["R", "strength.rate", "stress.rate"] * 2
    first = result.parameter_errors()[0]
    assert table[3][2:7] == ["1", *shown(first, "bias", "mse"), "-", "-"]
    long = markdown_cells(result.to_markdown(parameters=True))[1]
    assert long[1][1:] == ["ml", "strength.rate", "1", *shown(first, "mean", "bias", "mse")]


def test_the_long_table_gives_a_method_once(result):
    header, *lines = markdown_cells(result.to_markdown())[0]
    columns = dict(zip(header, zip(*lines, strict=True), strict=True))
    assert columns["interval"] == ("wald", "logit", "-", "hpd") * 2
    assert [bool(each) for each in columns["MSE"]] == [True, False, True, True] * 2
    assert len(set(filter(None, columns["design"]))) == 2
    header, *lines = markdown_cells(result.to_markdown(measures=["mse"]))[0]
    assert "interval" not in header and len(lines) == 6


@pytest.mark.parametrize(("measure", "second"), [("mse", "umvue"), ("coverage", "ml, logit")])
def test_plots_keep_designs_and_intervals_apart(result, measure, second):
    figure = result.plot(measure)
    [axes] = figure.axes
    assert [" ".join(tick.get_text().split()) for tick in axes.get_xticklabels()] == [
        *map(str, PLANS)
    ]
    assert [list(each.lines[0].get_xdata()) for each in axes.containers] == [[0, 1]] * 3
    assert figure.legends[0].get_texts()[1].get_text().strip() == second


def test_a_loaded_result_prints_the_same(result, tmp_path):
    result.to_json(tmp_path / "a.json")
    loaded = ws.load_result(tmp_path / "a.json")
    for layout in ("long", "paper"):
        assert loaded.to_text(layout=layout, parameters=True) == result.to_text(
            layout=layout, parameters=True
        )


def test_failures_are_shown():
    result = ws.simulate(**PAIR, sizes=[ws.LifeTest(n=5, time=0.2)], replications=50, seed=1)
    header, _, line = markdown_cells(result.to_markdown(layout="paper"))[0]
    assert (header[-1], line[-1]) == ("ml: failed", str(result.to_dicts()[0]["failed"]))


def columns_of(table):
    return dict(zip(table[0], zip(*table[1:], strict=True), strict=True))


@pytest.mark.parametrize("is_listed", [False, True])
def test_lost_intervals_are_shown(is_listed):
    def sometimes(strength, stress, level):
        low = np.where(strength[:, 0] > stress[:, 0], 0.5, np.nan)
        return low, low + 0.4

    interval = [ws.IntervalMethod(sometimes)] if is_listed else ws.IntervalMethod(sometimes)
    result = ws.simulate(**PAIR, sizes=[5], interval=interval, replications=50, seed=1)
    (row,) = result.to_dicts()
    assert row["failed"] == 0 < row["intervals"] < 50
    assert "intervals" in result.to_text()
    long = columns_of(markdown_cells(result.to_markdown())[0])
    assert long["intervals"] == (str(row["intervals"]),)
    header, _, line = markdown_cells(result.to_markdown(layout="paper"))[1]
    assert header[-1].endswith("failed") and line[-1] == str(50 - row["intervals"])


def test_a_method_with_no_intervals_is_shown(result):
    settings = {"sizes": [5], "methods": ["ml", "umvue"], "replications": 50, "seed": 1}
    one = ws.simulate(**PAIR, interval="wald", **settings)
    assert columns_of(markdown_cells(one.to_markdown())[0])["intervals"] == ("50", "0")
    header, _, line = markdown_cells(one.to_markdown(layout="paper"))[1]
    assert (header[-1], line[-1]) == ("umvue: failed", "50")
    assert "no interval here: umvue." in result.to_text(layout="paper")
    methods = {"methods": ["ml", "ls"]}
    other = ws.simulate(**PAIR, interval="wald", **settings | methods)
    assert "no interval here: ls." in other.to_text(parameters=True)


def test_whole_counts_of_intervals_are_not_shown():
    result = ws.simulate(**PAIR, sizes=[5], interval="wald", replications=50, seed=1)
    assert "intervals" not in result.to_text()
    assert "failed" not in result.to_text(layout="paper")


@pytest.mark.parametrize("settings", [{"layout": "wide"}, {"parameters": "shape"}])
def test_bad_settings_are_refused(result, settings):
    with pytest.raises(ws.InputError, match=next(iter(settings))):
        result.to_text(**settings)


@pytest.fixture(scope="module")
def large():
    study = ws.Study(
        scenarios=[ws.Scenario(name=NASTY, **PAIR)],
        sizes=[10, 20, 50, 100],
        methods=["ml", "unbiased", "ls", "wls", "regression", "percentile", "moments"],
        grid={"stress.rate": [1, 2, 3, 4]},
        replications=2000,
        seed=1,
    )
    return ws.run(study)


def test_wide_text_is_cut_and_loses_nothing(large):
    text = large.to_text(layout="paper")
    assert max(map(len, text.splitlines())) <= 100
    assert all(each in text for row in large.to_dicts() for each in shown(row, "bias", "mse"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_fits_the_page(result, large, tmp_path):
    tables = [each.to_latex(layout="paper", parameters=True) for each in (result, large)]
    head = r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text("\n".join([head, *tables, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "a.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout


def test_the_progressive_example(cli, tmp_path):
    path = tmp_path / "a.toml"
    assert cli("new", path, "--example", "progressive") == 0
    assert len(path.read_text().splitlines()) < 30 and ws.load_study(path).replications == 1000
    outputs = ["--layout", "paper", "--parameters", "-o", tmp_path / "a.json"]
    assert cli("run", path, "--replications", 4, *outputs) == 0
    assert all(each in cli.out for each in ("20 of 40 (1*20)", "bayes, hpd", "stress.rate"))
    rows = ws.load_result(tmp_path / "a.json").to_dicts()
    assert [row["interval"] for row in rows] == [
        "logit",
        "bootstrap",
        "bootstrap_t",
        "bootstrap",
        "hpd",
    ] * 3
    assert all(row["intervals"] == 4 and 0.15 < row["length"] < 0.45 for row in rows)


def test_the_manual_shows_each_design_with_its_label():
    page = (Path(__file__).parents[2] / "docs/designs.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(.*?)` \|.*\| `(.*?)` \|$", page, re.MULTILINE)
    assert listed and all(
        str(eval(call, {name: getattr(ws, name) for name in ws.__all__})) == label
        for call, label in listed
    )
