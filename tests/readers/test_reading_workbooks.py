"""Nothing in a workbook is used or dropped unseen, whatever its format."""

import datetime
import io
import struct

import pytest
import xlrd
import xlsxwriter
from data_files import ERROR, WORKBOOKS, Formula, Reader, Tab, ods, repack, xls, xlsx

import withstand as ws
from withstand._readers import workbook
from withstand._readers.formulas import Reach, reach_of
from withstand._readers.xls import _formulas

ROWS = [["a", "b"], [49.125, 31.218], [52.812, 38.562], [46.375, 29.906]]
A, B = ([row[column] for row in ROWS[1:]] for column in (0, 1))


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.fixture(params=WORKBOOKS)
def save(request):
    return WORKBOOKS[request.param]


def test_a_numeric_cell_stays_a_number(read, save):
    assert read(save(Tab([*ROWS, ["51,5"]]))) == [[*A, 51.5], B]
    assert "'51,5' was read as 51.5" in read.notes[-1]
    assert read(save(Tab([*ROWS, ["1.250"]])), decimal=",") == [[*A, 1250], B]


def test_a_hidden_sheet_is_used_only_by_name(read, save):
    old = Tab([["a", "b"], [1, 2]], "old", hidden=True)
    assert read(save(old, Tab(ROWS))) == [A, B]
    assert "hidden sheet(s) ['old']" in read.notes[0]
    content = save(Tab([["x", "y"], [3, 4]]), old)
    with pytest.raises(ws.InputError, match="hidden; give --sheet old"):
        read(content)
    assert read(content, sheet=["old"]) == [[1], [2]]


def test_hidden_rows_are_asked_about(read, save):
    content = save(Tab(ROWS, hidden_rows=[2]))
    with pytest.raises(ws.InputError, match=r"row\(s\) 3:.*--hidden"):
        read(content)
    assert read(content, hidden="use") == [A, B]
    assert read(content, hidden="skip") == [A[::2], B[::2]]
    assert "row 3: hidden, and passed over" in read.notes[0]


def test_hidden_columns_are_named(read, save):
    read(save(Tab([["a", "a censored", "b", "c"], [1, 1, 2, 0.5]], hidden_columns=[1, 3])))
    assert read.flags == [[True], None]
    assert "'a censored' is a hidden column" in read.doubts[0]
    assert "'c' (hidden)" in read.notes[0]


def test_merged_labels_and_flags_hold_for_each_row(read, save):
    rows = [["g", "value", "censored"], ["a", 1], [None, 2, "yes"], [None, 3], ["b", 4]]
    assert read(save(Tab(rows, merges=[(1, 0, 3, 0), (2, 2, 3, 2)]))) == [[1, 2, 3], [4]]
    assert read.flags == [[False, True, True], [False]]
    assert "rows 3-4: a merged cell of 'censored'" in read.notes[-1]


def test_a_formula_on_its_own_row_is_data(read, save):
    rows = [["kg", "a", "b"], *([n / 2, Formula(f"A{n}*9.81", n * 4.905), 7] for n in (2, 3, 4))]
    rows.append([None, Formula("SUM(B2:B4)/3", 14.7), 8])
    assert read(save(Tab(rows))) == [[2 * 4.905, 3 * 4.905, 4 * 4.905], [7, 7, 7, 8]]
    assert "row 5: passed over as statistics of 'a'" in read.notes[0]


def test_formulas_below_a_column_are_passed_over_even_if_uncomputed(read, save):
    footer = [[Formula("AVERAGE(A2:A4)", 49.4)], [Formula("STDEV(A2:A4)")], [Formula("A6/A5", 0.1)]]
    assert read(save(Tab([*ROWS, *footer]))) == [A, B]
    assert "rows 5-7" in read.notes[0]


@pytest.mark.parametrize(
    ("tab", "message"),
    [
        (Tab([*ROWS, [ERROR, 1]]), "row 5, column 1.*#DIV/0!.*error cell"),
        (Tab([*ROWS, [1, datetime.date(2024, 5, 3)]]), "row 5, column 2.*a date"),
        (Tab([*ROWS, [1, Formula("A5*2")]]), "row 5, column 2.*no stored value"),
        (Tab([*ROWS, ["1.250"]]), "row 5, column 1.*--decimal"),
        (Tab([*ROWS, [None, Formula("MAX(A2:A4)", 52.812)]]), "row 5.*--skip-rows"),
        (Tab([*ROWS, [5, 1], [None, 2]], merges=[(4, 0, 5, 0)]), "row 5, column 1.*merged"),
        (Tab([*ROWS, [5]], merges=[(4, 0, 4, 1)]), "row 5, column 1.*merged"),
        (Tab([["a", None, "b"], [1.5, 2.5, 3]], merges=[(0, 0, 0, 1)]), "merged.*--ignore B"),
        (Tab([["a", "b", "c"], [1, 2, Formula("A2>1")]]), "no stored value.*--ignore c"),
        (Tab([["g", "value"], ["a", 1], [ERROR, 2], ["b", 3]]), "row 3.*error cell"),
        (Tab([["a", "a censored", "b"], [1, ERROR, 2]]), "row 2, column 2.*error cell"),
        (
            Tab([["a", "a count", "b"], [1, 4, 2], [3, None, 5]], merges=[(1, 1, 2, 1)]),
            "row 2, column 2.*merged",
        ),
    ],
)
def test_unclear_cells_are_refused(read, save, tab, message):
    with pytest.raises(ws.InputError, match=message):
        read(save(tab))


def test_the_total_row_of_a_table(read):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        columns = [{"header": name, "total_function": "sum", "total_value": 99} for name in "ab"]
        table = {"data": ROWS[1:], "columns": columns, "total_row": True}
        book.add_worksheet().add_table("A1:B5", table)
    assert read(content.getvalue()) == [A, B]
    assert "row 5: passed over as statistics" in read.notes[0]


def test_a_formula_that_cells_share(read):
    content = xlsx(Tab([*ROWS, [Formula("SUM(A2:A4)", 148), Formula("SUM(B2:B4)", 99)]]))
    shared = repack(
        content,
        lambda part: part.replace(b"<f>SUM(B2:B4)</f>", b'<f t="shared" si="0"/>').replace(
            b"<f>", b'<f t="shared" ref="A5:B5" si="0">'
        ),
    )
    assert read(shared) == [A, B]


def test_a_formula_that_cells_share_in_xls():
    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def cell(column):
        return record(6, struct.pack("<HH16xHBHH", 4, column, 5, 1, 4, 0))

    # SUM of the three cells above, in references relative to each cell.
    tokens = struct.pack("<BhhHH", 0x2D, -3, -1, 0xC000, 0xC000) + b"\x19\x10\0\0"
    shared = record(0x4BC, struct.pack("<HHBB2xH", 4, 4, 0, 1, len(tokens)) + tokens)
    book = xlrd.open_workbook(file_contents=xls(Tab(ROWS)))
    stream = record(0x809) + cell(0) + shared + cell(1) + record(0xA)
    assert list(_formulas(book, stream, 0)) == [(5, 0, "SUM(A2:A4)"), (5, 1, "SUM(B2:B4)")]


@pytest.mark.parametrize(
    ("formula", "reach"),
    [
        ("_xlfn.STDEV.S($B$2:$B$8)", Reach.STATISTIC),
        ("ROUND(average(A2:C8),1)", Reach.STATISTIC),
        ("AVERAGE(strengths)", Reach.DOUBTFUL),
        ("(B2+B3)/2", Reach.DOUBTFUL),
        ("B8+5", Reach.STEP),
        ("AVERAGE(C9:E9)", None),
        ("A9/MAX(A2:A20)", None),
        ("MAX('Raw 1'!B2:B800)", None),
        ("Tests[[#This Row],[kg]]*9.81", None),
        ("VLOOKUP(A9,F2:G30,2)", None),
        ("AVERAGE(51,52)", None),
    ],
)
def test_what_a_formula_in_b9_reaches(formula, reach):
    assert reach_of(formula, 9, 1) is reach


def test_size_limits_hold_for_every_format(read, save, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_CELLS", 7)
    with pytest.raises(ws.InputError, match="more than 7 cells"):
        read(save(Tab(ROWS)))


def test_repeated_cells_count_towards_the_limit(read):
    repeat = b'table:number-columns-repeated="999999999" office:value-type'
    with pytest.raises(ws.InputError, match="16,384 columns"):
        read(repack(ods(Tab(ROWS)), lambda part: part.replace(b"office:value-type", repeat)))


@pytest.mark.parametrize("late", [255, 256, 257, 600])
def test_a_column_that_starts_far_down_keeps_its_rows(tmp_path, late):
    rows = [[i + 0.5, i + 0.25] if i < 300 else [i + 0.5] for i in range(700)]
    rows[late - 1] = [*[*rows[late - 1], None, None][:3], "run-out"]
    read, book = Reader(tmp_path), xlsx(Tab([["a", "b"], *rows]))
    assert read(book, ["a"], censored=["D"]) == [[i + 0.5 for i in range(700)]]
    assert read.flags == [[i == late - 1 for i in range(700)]]


def repeated_ods(*tabs, rows, columns):
    def repeat(part):
        down = b'number-rows-repeated="%d" table:visibility' % rows
        across = b'table:number-columns-repeated="%d" office:value-type' % columns
        part = part.replace(b"table-row table:visibility", b"table-row table:" + down)
        return part.replace(b"office:value-type", across)

    return repack(ods(*tabs), repeat)


@pytest.mark.parametrize(
    ("rows", "columns", "sheets"),
    [(2**20 + 1, 1, 1), (10**30, 1, 1), (2000, 16_000, 1), (999, 999, 31)],
)
def test_repeats_past_the_limits_are_never_expanded(read, monkeypatch, rows, columns, sheets):
    monkeypatch.setattr("withstand._readers.ods.reach_of", lambda *_: pytest.fail("expanded"))
    tabs = [Tab([[Formula("B1*2", 1.0)]], name=str(at)) for at in range(sheets)]
    with pytest.raises(ws.InputError, match="more than 30,000,000 cells"):
        read(repeated_ods(*tabs, rows=rows, columns=columns))


def test_each_repeat_of_a_row_is_read(read):
    content = repeated_ods(Tab([["a"], [1.5], [2.5], [4]], hidden_rows=[2]), rows=2, columns=1)
    assert read(content, ["a"], hidden="skip") == [[1.5, 1.5, 4, 4]]
    assert any("rows 5-6: hidden" in note for note in read.notes)


def test_all_sheets_are_counted_before_their_cells_are_read(read, save, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_CELLS", 500)
    for reader in ("xls", "xlsx"):
        monkeypatch.setattr(
            f"withstand._readers.{reader}._cell_text", lambda _: pytest.fail("read")
        )
    with pytest.raises(ws.InputError, match="more than 500 cells"):
        read(save(*(Tab([[*[None] * 199, 1]] * 2, name=name) for name in "ab")))


@pytest.mark.parametrize(
    ("formula", "tab", "reach"),
    [
        ("STDEV(Data!B2:B8)", "data", Reach.STATISTIC),
        ("SUM('Ann''s pins'!$B$2:$B$8)", "Ann's pins", Reach.STATISTIC),
        ("STDEV(RawData!B2:B8)", "Data", None),
    ],
)
def test_a_formula_may_name_its_own_sheet(formula, tab, reach):
    assert reach_of(formula, 9, 1, tab) is reach
