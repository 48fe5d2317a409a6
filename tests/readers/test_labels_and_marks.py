"""Labels, dashes, letters and number formats, as labs type them in simulated tables."""

import io
import re
import shlex

import numpy as np
import pytest
import xlsxwriter
import xlwt
from data_files import Reader, Tab, ods, repack
from scipy import optimize, stats

import withstand as ws

X = np.random.default_rng(8).normal(500, 20, 12).round(1)
FIT = "--sample", "x", "--family", "normal"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path, ["x"])


def figures(cli, path, *flags):
    found = cli.json("fit", path, *FIT, *flags)
    return {key: found[key] for key in found if key != "reading"}


def modes(mark, other="shear"):
    return {"x": X, "mode": [mark, other, *["tension", "shear"] * 5]}


@pytest.mark.parametrize("mark", ["-", "--", "—", "/", ".", "??", "n.d.", "not recorded"])
def test_a_mark_for_an_unknown_mode_is_no_survivor(cli, save, mark):
    refusal = cli.refusal("fit", save(modes(mark)), *FIT, "--mode", "mode")
    assert re.search("row 2.*names no mode", refusal)


def test_nor_is_a_blank_where_survivors_are_spelt_out(cli, save):
    refusal = cli.refusal("fit", save(modes("", "none")), *FIT, "--mode", "mode")
    assert re.search("row 2.*names no mode", refusal)


@pytest.mark.slow
def test_censoring_settles_a_dash(cli, save):
    expected, flags = figures(cli, save(modes("none")), "--mode", "mode"), ("--mode", "mode")
    assert "add --censored mode" in cli.refusal("fit", save(modes("-")), *FIT, *flags)
    assert figures(cli, save(modes("-")), *flags, "--censored", "mode") == expected
    assert figures(cli, save(modes("-") | {"runout": [1] + [0] * 11}), *flags) == expected


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--batch", "--mode"])
def test_spellings_of_a_number_are_one_label(cli, save, flag):
    typed = ["1", "1.0", "01", "1.", "2", "02", "2.00", " 2", "3", "3", "3", "3"]
    expected = figures(cli, save({"x": X, "k": np.repeat([1, 2, 3], 4)}), flag, "k")
    assert figures(cli, save({"x": X, "k": typed}), flag, "k") == expected


def test_so_are_those_of_a_group(read):
    assert read("g,value\n1,5.5\n1.0,6.5\n2,7.5\n01,8.5\n", ["1"], group="g") == [[5.5, 6.5, 8.5]]


def test_long_numbers_stay_apart(cli, save):
    lots = np.repeat([f"2024010112000000000{at}" for at in range(3)], 4)
    expected = figures(cli, save({"x": X, "k": np.repeat([1, 2, 3], 4)}), "--batch", "k")
    assert figures(cli, save({"x": X, "k": lots}), "--batch", "k") == expected


def test_the_tenth_lot_is_not_taken_for_the_first(cli, save):
    path = save({"x": X, "k": np.repeat(["1.1", "1.9", "1.10"], 4)})
    assert "one label or two" in cli.refusal("fit", path, *FIT, "--batch", "k")


@pytest.mark.parametrize("header", ["failure mode", "Failure type", "speed", "k"])
def test_two_letters_are_outcomes_only_under_a_header_that_says_so(read, header):
    content = f"x,{header}\n5.5,F\n6.5,S\n7.5,F\n"
    with pytest.raises(ws.InputError, match="may be outcomes") as refusal:
        read(content)
    assert ("--mode" in str(refusal.value)) == ("ailure" in header)
    read(content, censored=[header])
    assert read.flags == [[False, True, False]]
    read(content, mode=[f"x={header}"])
    assert read.flags == [None]


def test_intervals_may_be_truncated(cli, save):
    low, entry = X // 10 * 10, np.minimum(X // 10 * 10, [400, 470, 490] * 4)
    path = save({"x low": low, "x high": low + 10, "entry": entry})
    found = figures(cli, path, "--truncated-below", "entry")["distribution"]

    def loss(parameters):
        law = stats.norm(*parameters)
        return -np.log((law.cdf(low + 10) - law.cdf(low)) / law.sf(entry)).sum()

    best = optimize.minimize(loss, (500, 20), method="Nelder-Mead").x
    np.testing.assert_allclose([found["mu"], found["sigma"]], best, rtol=1e-5)


def xlsx_with(code, values):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["x", *values])
        sheet.write(2, 0, values[1], book.add_format({"num_format": code}))
    return content.getvalue()


def xls_with(code, values):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row, cell in enumerate(["x", *values]):
        sheet.write(row, 0, cell, xlwt.easyxf(num_format_str=code if row == 2 else "General"))
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("write", [xlsx_with, xls_with])
@pytest.mark.parametrize(
    ("code", "is_censored"),
    [
        ('">"0', True),
        ("\\>\\ #,##0.0", True),
        ('"≥ "General', True),
        ('[Red]">"0.0" kN";-0', True),
        ('[>=100]">"0;0', True),
        ('[>=200]">"0;0', False),
        ("[>100]0.0;0.00", False),
        ('0;"<"0', False),
        ("+0.00E+00", False),
        ('_(* #,##0_);_(* (#,##0);_(* "-"_)', False),
    ],
)
def test_a_sign_in_a_number_format_is_read(read, write, code, is_censored):
    assert read(write(code, [90.5, 100.125, 80.5])) == [[90.5, 100.125, 80.5]]
    assert read.flags == [[False, True, False] if is_censored else None]


@pytest.mark.parametrize("code", ['0"+"', '0" (runout)"', '0" >"'])
def test_another_mark_in_a_number_format_is_asked_about(read, code):
    with pytest.raises(ws.InputError, match=r"row 3.*may mean censoring"):
        read(xlsx_with(code, [90.5, 100, 80.5]))


def test_a_sign_that_an_ods_cell_shows_is_read(read):
    content = ods(Tab([["x"], [90.5], [100.125], [80.5]]))
    content = repack(content, lambda xml: xml.replace(b'125"><text:p>', b'125"><text:p>&gt;'))
    assert read(content) == [[90.5, 100.125, 80.5]]
    assert read.flags == [[False, True, False]]


@pytest.mark.parametrize("gap", ["\n", "\r\n", "\u00a0", " \u200b"])
def test_advice_on_a_header_can_be_pasted(cli, tmp_path, gap):
    rows = "".join(f"{value},{at % 2}\n" for at, value in enumerate(X))
    (path := tmp_path / "x.csv").write_bytes(f'"Break{gap}force","Test{gap}flag"\n{rows}'.encode())
    (name,) = re.findall(
        "Did you mean ('.*?')", cli.refusal("fit", path, "--sample", "Brake force")
    )
    command = "fit", path, "--sample", *shlex.split(name), "--family", "normal"
    (flag,) = re.findall("--failed '.*?'", cli.refusal(*command))
    assert cli(*command, *shlex.split(flag)) == 0


@pytest.mark.parametrize(
    "content",
    [
        "x,note\n512.5\n498\n530\n",
        "x (MPa),note,lot\n512.5\n498\n530\n",
        "x;note\n512,5\n498\n530\n",
        "x;\n512,5;\n498;\n530;\n",
        "x,\n512.5\n498\n530\n",
    ],
)
def test_the_other_columns_may_be_empty(read, content):
    assert read(content) == [[512.5, 498, 530]]


@pytest.mark.parametrize("name", ["other.csv", "other.XLSX", "other"])
def test_a_report_overwrites_no_other_kind_of_file(cli, save, tmp_path, name):
    (other := tmp_path / name).write_text("y\n1\n")
    assert "other.html" in cli.refusal("fit", save({"x": X}), *FIT, "--report", other)
    assert other.read_text() == "y\n1\n"
