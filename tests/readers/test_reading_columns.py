"""Flags and counts are used, or the user is asked."""

import pytest
from data_files import Reader

import withstand as ws


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def long(header, cells):
    rows = zip("aaab", (5.5, 6.5, 7.5, 3.5), cells.split(","), strict=True)
    return f"g,value,{header}\n" + "".join(f"{g},{value},{cell}\n" for g, value, cell in rows)


def wide(header, cells):
    rows = zip((5.5, 6.5, 7.5), cells.split(","), strict=False)
    return f"a,{header},b,{header}\n" + "".join(f"{x},{cell},{x},{cell}\n" for x, cell in rows)


layouts = pytest.mark.parametrize("layout", [long, wide])


@layouts
@pytest.mark.parametrize(
    "header", ["Censor", "cens", "Censoring", "status", "delta", "CNSR", "zensiert", "flag", "d"]
)
def test_zero_and_one_wait_for_the_user(read, layout, header):
    content = layout(header, "1,0,1,1")
    with pytest.raises(ws.InputError, match=f"{header}.*--censored or --failed.*--ignore"):
        read(content)
    read(content, failed=[header])
    assert read.flags[0] == [False, True, False]
    assert f"column '{header}'" in read.taken[0]
    assert "'0' means censored, '1' means failed" in read.taken[0]
    read(content, censored=[header])
    assert read.flags[0] == [True, False, True]
    read(content, ignore=[header])
    assert (read.flags[0], read.taken[0]) == (None, "No column was taken as censoring.")


@pytest.mark.parametrize("header", ["status", "event", "censored"])
def test_one_and_two_wait_for_the_user(read, header):
    with pytest.raises(ws.InputError, match="--censored or --failed"):
        read(long(header, "2,1,2,2"))
    read(long(header, "2,1,2,2"), censored=[header])
    assert read.flags == [[False, True, False], [False]]


@layouts
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("category", "F,C,F,F"),
        ("State F or S", "F,S,F,F"),
        ("Result", "Broke,Run-out,broken,Failure"),
        ("Befund", "Bruch,Durchläufer,Bruch,Bruch"),
        ("remark", ",runout,,"),
        ("Censor", "No,Yes,No,No"),
        ("censored", ".00,1.00,.00,.00"),
        ("suspended", ",*,,"),
    ],
)
def test_outcomes_count_under_any_header(read, layout, header, cells):
    read(layout(header, cells))
    assert read.flags[0] == [False, True, False]


@layouts
@pytest.mark.parametrize(
    "cells", ["A,C,C,A", "A,C,F,S", "S1,S2,F1,C2", "M,F,M,F", "left,right,left,left"]
)
def test_other_categories_are_no_outcomes(read, layout, cells):
    read(layout("kind", cells))
    assert read.flags == [None, None]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (long("type", "Failed,Left censored,Censored,Failed"), "row 3.*left or interval"),
        (long("type", "F,I,S,F"), "row 3.*left or interval"),
        (long("type", "exact,interval,right,exact"), "row 3.*left or interval"),
        (long("left censored", "0,1,0,0"), "row 3.*left or interval"),
        (long("Last Inspected", "4,5,6,2"), "row 2.*left or interval"),
        (long("dead", "2,1,2,2"), "--censored or --failed"),
        (long("note", ",test stopped early,at grip,"), "'note'"),
        (long("result", "Fail,Pass,Fail,Fail"), "--censored result"),
        (long("grade", "F,C,F,F"), "may be outcomes"),
        (long("result", "F,C,,F"), "row 4, column 3"),
        (long("status", "0,1,2,1"), "cannot tell"),
        ("a,b,result\n1,2,F\n3,4,S\n", "which sample.*NAME=COLUMN"),
        ("a,b,flag\n1,2,0\n3,4,1\n", "which sample.*--ignore flag"),
        ("a,a censored,b,b flag\n1,0,2,0\n3,1,4,1\n", "'b flag'"),
        ("g,value,censored,result\na,1,0,F\na,2,0,S\nb,3,0,F\n", "row 3.*does not agree"),
        ("a,b,count\n1,2,3\n", "which sample.*--count"),
        (long("count", "2,1.5,1,1"), "row 3.*not a whole number.*--ignore"),
        (long("qty", "2,-1,1,1"), "row 3.*not a whole number"),
        (long("qty", "2,,1,1"), "row 3.*not a number"),
        (long("Frequency", "10,10,10,10"), "frequency of a test.*--count"),
        (long("n", "3,1,7,2"), "looks like counts.*--count n"),
    ],
)
def test_what_is_unclear_is_asked(read, content, message):
    with pytest.raises(ws.InputError, match=message):
        read(content)


def test_failure_modes_beside_the_word_censored(read):
    content = long("mode", "Shear,Censored,Mode 2,Shear")
    with pytest.raises(ws.InputError, match="--censored mode"):
        read(content)
    read(content, censored=["mode"])
    assert read.flags == [[False, True, False], [False]]
    with pytest.raises(ws.InputError, match="'Cencored'"):
        read(long("mode", "Shear,Censored,Cencored,Shear"), censored=["mode"])


@pytest.mark.parametrize("none", ["", "None", "-", "OK"])
def test_failure_modes_beside_a_mark_for_none(read, none):
    read(long("failure mode", f"Shear,{none},Mode 2,Shear"), censored=["failure mode"])
    assert read.flags == [[False, True, False], [False]]


def test_a_remark_beside_blanks_is_no_failure_mode(read):
    with pytest.raises(ws.InputError, match="cannot tell if 'timeout'"):
        read(long("remark", ",timeout,,"), censored=["remark"])


def test_words_settle_a_column_of_codes_that_agrees(read):
    read("g,value,Censor,result\na,1,1,Failed\na,2,0,Survived\nb,3,1,Failed\n")
    assert read.flags == [[False, True], [False]]


def test_columns_of_an_unused_sample_are_left_alone(read):
    read("a,b,c,c censored,c count\n1,2,3.5,1,4\n3,4,7.5,0,2\n")
    assert read.flags == read.counts == [None, None]


@layouts
@pytest.mark.parametrize("header", ["Count", "frequency", "Freq", "QTY", "Number in State"])
def test_counts_under_the_usual_headers(read, layout, header):
    read(layout(header, "4,0,9,1"))
    assert read.counts[0] == [4, 0, 9]
    assert f"column '{header}' of data: 3 rows stand for 13 values" in read.taken[0]


def test_other_columns_that_look_like_counts_get_a_warning(read):
    read(long("bolts", "4,1,9,1"))
    assert "--count bolts" in read.doubts[0]
    read(long("bolts", "4,1,9,1"), count=["bolts"])
    assert (read.counts, read.doubts) == ([[4, 1, 9], [1]], [])
    read("a,b,k\n1,2,3\n", count=["b=k"])
    assert read.counts == [None, [3]]


@pytest.mark.parametrize("cells", ["1,2,3,4", "1,2,3,1", "101,107,102,230", "20,20,20,20"])
def test_specimen_numbers_and_settings_get_none(read, cells):
    read(long("k", cells))
    assert (read.counts, read.doubts) == ([None, None], [])


def test_a_flag_must_name_a_column(read):
    with pytest.raises(ws.InputError, match="Did you mean 'bolts'"):
        read(long("bolts", "4,1,9,1"), count=["bolt"])
