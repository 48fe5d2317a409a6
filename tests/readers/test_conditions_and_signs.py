"""Rows chosen by --where, and values typed with a sign."""

import numpy as np
import pytest
from data_files import Reader, Tab, xlsx
from scipy import optimize, stats

import withstand as ws

TABLE = "test,T (°C),x\npull,20,1.5\npull,80,2.5\npush,20,3.5\n Pull ,20.0,4.5\npush,-40,5.5\n"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path, ["x"])


@pytest.mark.parametrize(
    ("where", "values"),
    [
        (["test=pull"], [1.5, 2.5, 4.5]),
        (["test=pull", "T=20"], [1.5, 4.5]),
        (["T=80", "T=-40"], [2.5, 5.5]),
    ],
)
def test_where_keeps_the_rows_that_match(read, where, values):
    assert read(TABLE, where=where) == [values]
    assert "only rows with" in read.taken[0]


@pytest.mark.parametrize(
    ("content", "where", "message"),
    [
        (TABLE, ["test"], "COLUMN=VALUE"),
        (TABLE, ["tset=pull"], "unknown column 'tset'"),
        (TABLE, ["test=twist"], "no row.*'twist'.*'push'"),
        (TABLE, ["test=push", "T=80"], "no row.*'80'"),
        (TABLE, ["x=1.5"], "holds the values"),
        ("k,k,x\na,b,1\n", ["k=a"], "two columns"),
        ('k,x\n"1,000",1\n', ["k=1"], "no row"),
        ("k,x\ntension,1\ntension,2\ntensoin,3\n", ["k=tension"], "row 4.*meant to be"),
    ],
)
def test_a_condition_that_is_unclear_is_refused(read, content, where, message):
    with pytest.raises(ws.InputError, match=message):
        read(content, where=where)


def test_where_beside_labels_flags_blanks_and_merged_cells(read):
    content = "g,n,force,censored\na,5,1.5,1\nb,5,2.5,0\na,10,oops,0\na,5,4.5,0\n"
    assert read(content, ["a", "b"], where=["n=5"]) == [[1.5, 4.5], [2.5]]
    assert read.flags == [[True, False], [False]]
    rows = [["k", "x"], ["wet", 1.5], [None, 2.5], ["dry", 3.5]]
    assert read(xlsx(Tab(rows, merges=[(1, 0, 2, 0)])), where=["k=wet"]) == [[1.5, 2.5]]
    assert read(xlsx(Tab(rows)), where=["k=wet"]) == [[1.5]]
    assert "'k' is blank in row(s) 3" in read.doubts[0]
    assert (read(xlsx(Tab(rows)), where=["k=wet"], skip_rows=["3"]), read.doubts) == ([[1.5]], [])


def test_signs_give_the_censored_likelihood(cli, tmp_path):
    exact = [67.8, 50.2, 79.0, 35.8, 13.6, 91.5]
    (path := tmp_path / "x.csv").write_text(
        "\n".join(map(str, ["x", "<5", *exact, "> 100", "≥90"]))
    )

    def loss(at):
        law = stats.norm(*at)
        return -(law.logpdf(exact).sum() + law.logcdf(5) + law.logsf([100, 90]).sum())

    best = optimize.minimize(loss, [60, 40], method="Nelder-Mead").x
    found = cli.json("fit", path, "--sample", "x", "--family", "normal")["distribution"]
    np.testing.assert_allclose([found["mu"], found["sigma"]], best, rtol=1e-5)


def test_signs_in_any_layout(read):
    assert read("g;force\na;>1,5\nb;>2\na;3,5\nb;4\n", ["a", "b"]) == [[1.5, 3.5], [2, 4]]
    assert read.flags == [[True, False], [True, False]]
    assert read(xlsx(Tab([["x", "censored"], [">9", 1], [7, 1], [5, 0]]))) == [[9, 7, 5]]
    assert read.flags == [[True, True, False]]


@pytest.mark.parametrize(
    ("row", "message"),
    [(">9,0", "does not agree"), ("<9,1", "does not agree"), ("<LOD,0", "'<LOD' is not a number")],
)
def test_a_sign_that_is_unclear_is_refused(read, row, message):
    with pytest.raises(ws.InputError, match=f"row 3.*{message}"):
        read(f"x,censored\n5,0\n{row}\n")
