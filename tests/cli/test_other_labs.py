"""Simulated tables in other labs' words and layouts. None gives a wrong figure in silence."""

import re

import numpy as np
import pytest
from data_files import doubts_of

X = np.random.default_rng(7).normal(500, 20, 20).round(1)
GRID, LIVES = X.reshape(5, 4), [3423000, 6520600, 7490700, 5459100, 2210300, 8801500, 4100900]
LEVELS, FAILED = [200, 220, 240, 260, 280, 300], np.array([0, 2, 5, 9, 15, 19])
WALK = np.cumsum([1, -1, -1, 1, 1, 1, -1, 1, -1, -1, 1, -1])


def table(*columns):
    return grid(zip(*columns, strict=True))


def grid(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def tally(tested, failed, cells=FAILED):
    return table(["x", *LEVELS], [tested, *[120] * 6], [failed, *cells])


def modes(header, none):
    return table(["x", *X], [header, *[none, "Riss", "Leck", "Riss"] * 5])


WARNED = {
    "late runouts": (table(["x", 10000340, *LIVES, 10000012, 10001100]), "3 values.*>10000012"),
    "one runout": (table(["x", *LIVES[:3], 10**7, *LIVES[3:]]), "round number.*runouts"),
    "German modes": (modes("Versagensart", "--"), "failure modes, with '--'"),
    "French modes": (modes("mode de défaillance", "aucune"), "failure modes, with 'aucune'"),
    "unclear modes": (modes("failure location", "NF"), "failure modes, with 'NF'"),
    "tally": (tally("n", "r"), "'r' climbs.*--trials"),
    "tally with counts": (tally("Anzahl", "kaputt"), "'kaputt' climbs.*--trials"),
    "tally of shares": (tally("k", "part", FAILED / 20), "'part' climbs"),
    "tally of fractions": (tally("k", "hits", [f"{n}/20" for n in FAILED]), "'hits' climbs"),
    "short staircase": (table(["x", *(400 + 15 * WALK[:7])]), "staircase"),
    "staircase in per cent": (table(["x", *(400 * 1.05**WALK).round()]), "staircase"),
    "one mixed level": (
        table(["x", *np.repeat(LEVELS[:4], 5)], ["failed", *[0] * 8, *[1] * 12]),
        "pass or fail",
    ),
    "sum of three": (table(["x", 510, 495, 502, 1507]), "outlier.*--skip-rows 5"),
    "skewed sum": (table(["x", 12, 150, 48, 310, 95, 22, 640, 1277]), "outlier.*--skip-rows 9"),
    "short curve": (table(["x", 10, 400, 810, 1600, 2210, 2480, 2430, 300, 20, 5]), "curve"),
    "grid under one header": (grid([["x", "", "", ""], *GRID]), "'B' has no header"),
}
REFUSED = {
    "per cent": (tally("tested", "failed (%)", 5 * FAILED), "cannot tell if '10'"),
    "per cent below": (tally("tested", "failed\n-,-,%", 5 * FAILED), "cannot tell if '10'"),
    "mean with no label": (
        table(["id", *(f"S{at}" for at in range(20)), ""], ["x", *X, X.mean().round(1)]),
        "row 22.*mean of those above",
    ),
    "a long sum": (table(["x", *X, X.sum().round(1)]), "row 22.*sum of those above"),
    "decimal commas in a row": (", ".join(map(str, X)).replace(".", ","), "within numbers"),
    "and in a named row": ("x," + ",".join(map(str, X)).replace(".", ","), "within numbers"),
    "years above a grid": (grid([range(2019, 2023), *GRID]), "numbers the columns"),
    "sums below a grid": (grid([*GRID, GRID.sum(0).round(1)]), "sums up"),
    "means beside a grid": (grid(np.c_[GRID, GRID.mean(1).round(1)]), "sums up"),
    "two bare columns": (grid(X.reshape(10, 2)), "is no header.*letter"),
    "a column of signs": (table(["x", *X], ["q", "<", *["="] * 19]), "'<' under 'q'.*left"),
    "a requirement": (table(["x", "≥450", *X]), "row 2.*requirement.*--keep-rows strength=2"),
    "spaces or thousands": ("x\tno\n70 101\n68 102\n", "tabs.*spaces"),
}


@pytest.fixture
def command(tmp_path):
    def command(content):
        (path := tmp_path / "x.csv").write_text(content, encoding="utf-8")
        return "estimate", path, "--strength", "x", "--known-stress", 1, "--family", "normal"

    return lambda content, *flags: (*command(content), "--interval", "wald", *flags)


@pytest.mark.parametrize(("content", "message"), WARNED.values(), ids=WARNED)
def test_one_warning_names_the_cause_and_its_last_flag_closes_it(cli, command, content, message):
    (doubt,) = doubts_of(cli.json(*command(content, "--target", 0.5)))
    assert re.search(message, doubt)
    flag = re.findall(r"give (--keep-rows|--ignore) '?([^']+?)'?\.$", doubt)[-1]
    assert doubts_of(cli.json(*command(content, "--target", 0.5, *flag))) == []


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(cli, command, content, message):
    assert re.search(message, cli.refusal(*command(content)))


@pytest.mark.parametrize(
    "content",
    [
        table(["x", 3, 5, 8, 7, 6, 9, 38]),
        table(["x", 5, 7, 5, 8, 6, 9, 5, 7, 6, 8, 5, 9], ["censored", *[1, 0] * 6]),
        table(["x", *range(10, 130, 10)], ["censored", *[0, 0, 1] * 4]),
    ],
    ids=["sum by chance", "zigzag", "rising"],
)
def test_what_may_well_be_measured_is_not_refused(cli, command, content):
    assert cli(*command(content)) == 0


def test_a_histogram_is_no_tally(cli, command):
    counts = np.array([1, 4, 9, 8, 3, 1])
    content = table(["x", *LEVELS], ["count", *counts], ["so far", *counts.cumsum()])
    assert doubts_of(cli.json(*command(content, "--target", 0.5))) == []


def test_where_takes_a_status_and_tells_of_other_spellings(cli, command):
    content = table(["x", *X], ["status", *["valid", "void"] * 10], ["lot", *["1.1"] * 19, "1.10"])
    found = cli.json(*command(content, "--where", "status=valid"))
    assert found["fits"]["strength"]["distribution"]["mu"] == pytest.approx(X[::2].mean())
    assert cli(*command(content, "--ignore", "status", "--where", "lot=1.1")) == 0
    assert "['1.1', '1.10'] under 'lot' are taken as one label" in cli.err


@pytest.mark.parametrize("header", ["a,b", "a, b", "x1,x2", "stress,cycles", "a,b (MPa)"])
def test_two_columns_named_as_one_are_not_read_as_decimals(cli, tmp_path, header):
    (path := tmp_path / "x.csv").write_text(f"{header}\n512,31\n498,29\n530,35\n476,33\n505,30\n")
    command = "fit", path, "--sample", header, "--family", "normal"
    assert "one column with decimal commas, or two" in cli.refusal(*command)
    found = cli.json(*command, "--decimal", "comma")
    assert found["distribution"]["mu"] == pytest.approx(504.516)


@pytest.mark.parametrize("header", ["Rp0,2", "F, kN", "Load (peak, kN)"])
def test_one_header_may_have_a_comma(cli, tmp_path, header):
    (path := tmp_path / "x.csv").write_text(f"{header}\n512,31\n498,29\n530,35\n476,33\n505,30\n")
    found = cli.json("fit", path, "--sample", header, "--family", "normal")
    assert found["distribution"]["mu"] == pytest.approx(504.516)
