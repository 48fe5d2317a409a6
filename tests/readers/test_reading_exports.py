"""What test machines and statistics programs write around the numbers."""

import pytest
from data_files import Reader, Tab, ods, xls, xlsx

import withstand as ws

A, B = [512, 498, 530, 476, 505], [452, 421, 483, 438, 465]
BODY = "".join(f"{n},{a},{b}\n" for n, (a, b) in enumerate(zip(A, B, strict=True), 1))
TABLE = "id,a,b\n" + BODY
PAIRS = "".join(f"{a},{b}\n" for a, b in zip(A, B, strict=True))


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.mark.parametrize(
    "label",
    [
        *("Mean", "Average:", "Mittelwert", "Moyenne", "Среднее", "平均值", "x̄", "Mean (N)"),
        *("Std. Dev.", "S.D.", "Standard deviation", "Écart-type", "Desviación estándar"),
        *("Coefficient of variation", "CV %", "Mean + 3 SD", "Grand Total", "Maximum"),
    ],
)
def test_labelled_statistics_are_passed_over(read, label):
    assert read(f"{TABLE}{label},504.2,451.8\n") == [A, B]
    assert read.notes[0] == "data, row 7: passed over as statistics."


def test_a_table_of_statistics_with_its_own_header(read):
    footer = "\nSerie,a,b\nn = 5,N,N\nx,504.2,451.8\ns,19.8,23.9\nν,3.92,5.3\n"
    assert read(f",a,b\n,N,N\n{BODY}{footer}") == [A, B]
    assert read.notes[:2] == [
        "data, row 2: passed over as units.",
        "data, rows 9-13: passed over as statistics.",
    ]


def test_unknown_labels_below_a_statistic_belong_to_the_footer(read):
    assert read(f"{TABLE}Mean,504.2,451.8\nSpec limit,400,500\n") == [A, B]


def test_a_header_with_a_comma_is_not_guessed_at(read):
    assert read("a,d\n512,7\n498,3\n", ["a"]) == [[512, 498]]
    with pytest.raises(ws.InputError, match="one column with decimal commas, or two"):
        read("a, N\n512,5\n", ["a"])
    assert read("a, N\n512,5\n", ["a, N"]) == [[512.5]]


def test_statistics_for_each_group(read):
    content = "g,id,value\na,1,4\na,2,6\na,Mean,5\nb,1,2\nb,2,3\nb,Mean,2.5\n,Total,15\n"
    assert read(content) == [[4, 6], [2, 3]]


def test_a_suspension_is_no_standard_deviation(read):
    content = "g,value,result\na,10,F\na,20,F\na,30,F\na,10,S\nb,1,F\n"
    assert read(content) == [[10, 20, 30, 10], [1]]


def test_rows_can_be_ruled_in_and_out(read):
    content = f"{TABLE}Max,500,440\n"
    with pytest.raises(ws.InputError, match=r"row 7, column 1.*--skip-rows a=7.*--keep-rows"):
        read(content)
    assert read(content, keep_rows=["7"]) == read(content, ignore=["id"]) == [[*A, 500], [*B, 440]]
    assert read(content, skip_rows=["2-3,7"]) == [A[2:], B[2:]]
    assert read(content, skip_rows=["a=7"], keep_rows=["b=7"]) == [A, [*B, 440]]


@pytest.mark.parametrize(
    "content",
    [
        "a b\n1.5 2\n3 4\n",
        '"a" "b"\n"1" 1.5 2\n"2" 3 4\n',
        "a\tb\n1\t1.5\t2\n2\t3\t4\n",
        "     a  b\n0  1.5  2\n1  3.0  4\n2  NaN  NaN\n",
        ",a (N),b (N)\nS1,1.5,2\nS2,3,4\n",
        "a,b\n-,-\n1.5,2\n3,4\n",
        "# a b\n1,5 2\n3 4\n",
        "a\t\tb\n1.5\t2\n3\t\t4\n",
        "a\tb\n1.5\t\t2\n3\t\t\t4\n",
        "| a | b |\n|---|---|\n| 1.5 | 2 |\n| 3 | 4 |\n",
        "Test no    a (N)   b (N)\n=======  =====  =====\n"
        "Probe 1    1.5     2\nProbe 2    3       4\n",
        "Name:  Pull, 1993\nData:  2 variables, a and b\n\n"
        "Data:   a      b\n   15E-1  2.0\n   3E0    4\n",
        "a    b\nN    N\n---  ---\n1.5  2\n3    4\n*    *\n",
        "g  value\na  1.5\na  3\nb  2\nb  4\n",
        "a 1.5\na 3\nb 2\nb 4\n",
        'Speed:\t5\nResults Table 1\n,a,b\n,(N),(N)\n"1","1.5","2"\n"2","3","4"\n',
        "a [MPa],b [N/mm²]\n1.5,2\n3,4\n",
        "g,force,rate\n-,kN,mm/min\na,1.5,\na,3,\nb,2,\nb,4,\n",
    ],
)
def test_exports_are_read_without_editing(read, content):
    assert read(content) == [[1.5, 3], [2, 4]]


def test_a_short_row_goes_by_where_its_cells_stand(read):
    assert read("   a     b\n 512   452\n       421\n") == [[512], [452, 421]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a (N),b (kN)\n1,2\n", "units differ: 'N' in .*column 1.*'kN' in .*column 2"),
        ("a [mN],b [MN]\n1,2\n", "units differ"),
        ("a_MPa,b_ksi\n1,2\n", "units differ"),
        ("a,b\nN,Kilopond\n1,2\n", "units differ.*row 2"),
        ("a,unit,b,unit\n1,N,2,kN\n", "units differ"),
        ("g,value,Unit\na,1,N\nb,2,kN\n", "units differ.*row 3.*--ignore Unit"),
        ("g,value,k\na,1,MPa\na,1,psi\nb,2,MPa\n", "units differ.*row 3"),
        ("g,F (N)\na,1\ng,F (kN)\nb,2\n", "row 3.*second header"),
        (f"a,b\n{PAIRS}504.2,451.8\n19.8,23.9\n", "row 7.*mean of those above.*a=7-8"),
        (f"{TABLE}Keskmine,504.2,451.8\n", "row 7.*mean of those above"),
        (f"{TABLE}Mean,504.2,499\n", "row 7.*not the mean.*b=7"),
        (f"{TABLE}Spec limit,400,500\nSD,19.8,23.9\n", "row 7.*unlike the specimen numbers"),
        ("g,value,way\na,5,MD\nb,3,MD\nb,4,CD\nb,2,SD\n", "row 5.*--ignore way"),
        ("a (psi),b (1000 psi)\n1,2\n", "units differ"),
        ("a b\n512 452\n421\n", "row 3.*cannot match"),
        ("a b\n1 2\n3 4 5\n", "row 3.*cannot match"),
        ("g,value\na,1\na.,2\na,3\nb,4\n", "row 3.*meant to be 'a'.*--skip-rows 3"),
        ("<html><table>", "HTML or XML"),
    ],
)
def test_what_could_change_the_answer_is_refused(read, content, message):
    with pytest.raises(ws.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "a\n1,5\n3\n",
        "a\nid;a\n1;1,5\n2;3\n",
        "a, kN\n1.5\n3\n",
        "a,1.5\nb,7\na,3\n",
        "a,7\nid,a\n1,1.5\n2,3\n",
    ],
)
def test_a_file_with_one_sample(read, content):
    assert read(content, ["a"]) == [[1.5, 3]]


@pytest.mark.parametrize(
    "content",
    [
        *("a,b", "a;b\n\n", "a\tb\n", "a b\n", "a,b\n,\n", "a,b\nN,N\n", "a,b\nNA,NA\n"),
        *("group,value\n", "Pull tests\ngroup,value\n", "load 1,load 2\n", "a low,a high,b\n"),
        *(save(Tab([row])) for save in (xlsx, xls, ods) for row in (["a", "b"], ["g", "value"])),
    ],
    ids=lambda content: content if isinstance(content, str) else "workbook",
)
def test_a_header_alone_is_named_as_the_cause(read, content):
    with pytest.raises(ws.InputError, match=r"no numbers below row 1.*under a header"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,\n", "no values for 'b': its cells are blank"),
        ("a,b\n12kN,13kN\n", "row 2, column 1.*'12kN' is not a number"),
        (xlsx(Tab([])), "sheet 'Data' is empty"),
    ],
    ids=["blank", "text", "sheet"],
)
def test_other_files_without_values_say_why(read, content, message):
    with pytest.raises(ws.InputError, match=message):
        read(content)
