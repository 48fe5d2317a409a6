"""Files with no header, grids, samples along rows, and a sample that is not named."""

import pytest
from data_files import WORKBOOKS, Reader, Tab, xlsx

import withstand as ws
from withstand._readers.hints import Hints
from withstand._readers.only_sample import only_sample

X = [318.1, 301.5, 299.9, 338.1, 320.6, 335.6, 339.8, 298.5]
GRID = [X[:3], X[3:6], X[6:]]
COLUMN = [[each] for each in X]
ONE_SAMPLE = {
    "column": COLUMN,
    "named column": [["force"], *COLUMN],
    "titled column": [["Pins"], ["force"], ["MPa"], *COLUMN],
    "row": [X],
    "named row": [["force", *X]],
    "numbered row": [["no", *range(1, 9)], ["force", *X]],
    "labelled row": [["no", *(f"S{at}" for at in range(8))], ["force", *X]],
    "grid": GRID,
    "titled grid": [["force"], *GRID],
    "table": [["no", "force", "censored"], *([at, each, 0] for at, each in enumerate(X))],
}


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path, ["force"])


def unnamed(read, content, **options):
    read.path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read(content, [only_sample(read.path, Hints(**options)).name], **options)


@pytest.mark.parametrize("rows", ONE_SAMPLE.values(), ids=ONE_SAMPLE)
def test_one_sample_needs_no_name(read, rows):
    texts = [text(rows, each) for each in (",", "\t", " ", ", ")]
    for content in (*texts, text(rows, ";").replace(".", ",")):
        is_doubtful = rows is COLUMN and "." not in content
        assert unnamed(read, content, decimal="," if is_doubtful else None) == [X], content
    for write in WORKBOOKS.values():
        assert unnamed(read, write(Tab(rows))) == [X]


@pytest.mark.parametrize("rows", ONE_SAMPLE.values(), ids=ONE_SAMPLE)
def test_one_sample_may_be_named(read, rows):
    assert read(text(rows)) == [X]


def test_a_row_may_have_a_unit_in_its_name(read):
    assert read(text([["force (kN)", *X]])) == [X]


def test_whole_numbers_parted_by_spaces_are_not_thousands(read):
    assert unnamed(read, "318 301 299\n305 322 310\n") == [[318, 301, 299, 305, 322, 310]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("514,3\n540,2\n505,8\n", "--decimal comma"),
        ("514.3,300.1\n540.2,310.5\n", "header"),
        (text([at, each, each + 3] for at, each in enumerate(X)), "too unlike"),
        (text([each, each + 90, each - 70] for each in X), "too unlike"),
        ("a,b\n1.5,2.5\n3.5,7.5\n", r"\['a', 'b'\].*sample="),
        ("a,1.5,2.5,7\nb,3.5,7.5,9\n", r"\['a', 'b'\].*sample="),
        ("sample,value\na,1.5\na,3\nb,7\nb,2\n", r"\['a', 'b'\].*sample="),
        ("1.5,2.5,7\n3.5,oops,9\n", "header|no numbers|unknown"),
        ("force,1.5,2.5,7\n3.5,7.5,9,4\n", "header"),
        ("n/a,2.5,7\n3.5,4,9\n", "'n/a' in row 1 is not a number"),
        ("#DIV/0!\n1.5\n2.5\n", "header"),
        ("id,force\nA,n/a\nB,2.5\nC,3\n", "row 2.*not a number"),
        ("no\n1\n2\n3\n4\n", "cannot tell"),
        ("1.5\n2.5\noops\n", "row 3.*not a number"),
        ("force,1.5,2.5,7\ncensored,0,perhaps,1\n", r"row 2, column 3 \(C\)"),
    ],
)
def test_what_is_not_plainly_one_sample_is_refused(read, content, message):
    with pytest.raises(ws.InputError, match=message):
        unnamed(read, content)


def test_samples_and_flags_along_rows(read):
    content = "a,1.5,2.5,7,4\na censored,0,0,1,0\nb,3.5,7.5,9\n"
    assert read(content, ["b", "a"]) == [[3.5, 7.5, 9], [1.5, 2.5, 7, 4]]
    assert read.flags == [None, [False, False, True, False]]


def test_columns_with_no_header_go_by_their_letters(read):
    assert read("1,5.5,0\n2,6.5,1\n3,4.5,0\n", ["B"], censored=["C"]) == [[5.5, 6.5, 4.5]]
    assert read.flags == [[False, True, False]]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("name,n,mean,sd\nforce,30,500,20\n", {}, "--value"),
        (text(GRID), {"skip_rows": ["3"]}, "--skip-rows needs"),
        (xlsx(Tab(GRID, hidden_rows=[1])), {}, "hidden"),
        (xlsx(Tab(COLUMN), Tab([["load"], [1.5]], "Loads")), {}, "unknown column"),
        (text([["load"], *COLUMN]), {}, "unknown column"),
    ],
    ids=range(5),
)
def test_a_name_does_not_lead_to_other_numbers(read, content, options, message):
    with pytest.raises(ws.InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize("rows", ["1 5.5\n2 6.5\n", "1\t5.5\nS2   6.5\n"])
def test_spaces_may_stand_where_the_header_has_tabs(read, rows):
    assert read("no\tforce\n" + rows) == [[5.5, 6.5]]


def test_batch_numbers_and_settings_are_no_samples(read):
    rows = [["lot", "speed", "force"], *([1 + at // 4, 2.5, each] for at, each in enumerate(X))]
    assert unnamed(read, text(rows)) == [X]
