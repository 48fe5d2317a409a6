"""Data files as people save them."""

import io
import zipfile

import openpyxl
import pytest
from data_files import Reader

import withstand as ws
from withstand import _limits
from withstand._readers.hints import Hints, SampleLocation
from withstand._readers.samples import read_samples

NAMES = ["Résistance", "Load"]
VALUES = [[10.5, 1200.25, 9.0], [4.125, 6.5]]
WIDE = "Résistance,Load\n10.5,4.125\n1200.25,6.5\n9,\n"
LONG = "sample,value\nRésistance,10.5\nLoad,4.125\nother,n/a\n"
LONG += "Résistance,1200.25\nLoad,6.5\nRésistance,9\n"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path, NAMES)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def as_workbook(text):
    rows = [
        [float(c) if c[:1].isdigit() else c or None for c in line.split(",")]
        for line in text.splitlines()
    ]
    return workbook(notes=[["Read me"]], data=[["Title"], [], *rows])


SAVED_AS = {
    "clean": lambda text: text,
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs, decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "semicolons": lambda text: text.replace(",", ";"),
    "semicolons, decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "grouped": lambda text: text.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "grouped and quoted": lambda text: text.replace("1200.25", '"1,200.25"'),
    "stated separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "titles": lambda text: "Tensile tests; batch 7\nOperator,A\nYear,2024\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,\n"),
    "spaces": lambda text: text.replace(",", " ,\u00a0 ").replace("\n", " \n "),
    "upper case": lambda text: text.upper(),
    "ragged": lambda text: text.replace(",\n", "\n").rstrip(),
    "empty first column": lambda text: "," + text.replace("\n", "\n,"),
    "xlsx": as_workbook,
}


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("text", [WIDE, LONG], ids=["columns", "rows"])
def test_every_form_gives_the_clean_result(read, text, form):
    assert read(SAVED_AS[form](text)) == VALUES


@pytest.mark.parametrize(
    ("names", "page"), [(["Прочность", "Нагрузка"], "cp1251"), (["المتانة", "الإجهاد"], "cp1256")]
)
def test_another_code_page_must_be_named(read, names, page):
    content = f"{names[0]};{names[1]}\n1,5;2\n".encode(page)
    with pytest.raises(ws.InputError, match="encoding taken as cp1252"):
        read(content, names)
    assert read(content, names, encoding=page) == [[1.5], [2]]


def test_bytes_that_cp1252_lacks_ask_for_the_encoding(read):
    with pytest.raises(ws.InputError, match=r"line 1.*--encoding cp932"):
        read("a,b,性能\n1,2,3\n".encode("cp932"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("name", ["µm", "Größe", "Last €", "x – y"])
def test_a_short_file_keeps_its_accents(read, name, encoding):
    assert read(f"{name}\n1.5\n2.5\n".encode(encoding), [name]) == [[1.5, 2.5]]


def test_labels_that_are_numbers(read):
    assert read("kV,minutes\n30,32\n30,7.5\n32,1.5\n", ["30", "32"]) == [[32, 7.5], [1.5]]
    assert read("30,32\n7.5,1.5\n", ["30", "32"]) == [[7.5], [1.5]]


def test_two_columns_need_no_header(read):
    assert read("a,1\nb,2\na,3\n", ["a", "b"]) == [[1, 3], [2]]


@pytest.mark.parametrize(
    ("header", "cells", "hints"),
    [
        ("censored", "1 0", None),
        ("Censored?", "TRUE false", None),
        ("censored", "x ", None),
        ("event", "0 1", None),
        ("status", "S F", None),
        ("status", "Suspended Failed", None),
        ("status", "0 1", Hints(failed=["status"])),
        ("zensiert", "1 0", Hints(censored=["zensiert"])),
    ],
)
def test_censoring_columns(read, header, cells, hints):
    hidden, seen = cells.split(" ")
    read(f"group,value,{header}\na,1,{hidden}\na,2,{seen}\nb,3,{seen}\n", ["a", "b"], hints)
    assert read.flags == [[True, False], [False]]


def test_censoring_beside_a_column(read):
    read("a,a_censored,b\n1,1,5\n2,0,6\n,,7\n", ["a", "b"])
    assert read.flags == [[True, False], None]
    read("a,censored,b,censored\n1,1,5,0\n", ["a", "b"])
    assert read.flags == [[True], [False]]
    read("a,b,flag\n1,5,1\n", ["a", "b"], Hints(censored=["b=flag"]))
    assert read.flags == [None, [True]]


def test_what_is_left_unread_is_said(read):
    assert read("g,value\na,1\naa,2\nb,3\n", ["a", "b"]) == [[1], [3]]
    assert "'aa' (row 3)" in read.notes[0]
    assert read("a,b,c\n1,2,x\n,3,y\n4,NA,z\n", ["a", "b"]) == [[1, 4], [2, 3]]
    assert [
        word in note for word, note in zip(["padding", "row 3", "'c'"], read.notes, strict=True)
    ] == [True] * 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,4 MPa\n", r"row 3, column 2 \(B\): '4 MPa' is not a number"),
        ("a,b\n1,NA\n3,4\n", "row 2, column 2"),
        ("a,b\n1,1_0\n", "row 2, column 2"),
        ("a,b\n1,1e999\n", "too large"),
        ("a,b\n1,5,2,5\n", "row 2, column 3.*more cells"),
        ("a\tb\n1,250\t950\n", "row 2, column 1.*--decimal"),
        ("a;b\n1.250;950\n", "row 2, column 1.*--decimal"),
        ("a;b\n1,5;2.5\n", "row 2, column 2.*decimal mark"),
        ("a,b,a\n1,2,3\n", "two columns are named"),
        ("a,b,censored\n1,2,0\n", "which sample"),
        ("id,a,b\n1,1,2\nMean,1,2\n2,3,4\n", "row 3, column 1.*summaries"),
        ('a,b,note\n1,2,"5 inch\n3,4,x\n', "row 2.*quotation mark"),
        ("aa,b\n1,2\n", "Did you mean 'aa'"),
        ("a,b\n1,\n", "no values for 'b'"),
        ("g,value\na,1\n,2\nb,3\n", "row 3, column 1.*no group label"),
        ("g,value\na,\na,1\nb,3\n", "row 2, column 2"),
        ("g,value,status\na,1,1\nb,3,0\n", "row 2, column 3.*--censored or --failed"),
        ("g,value,censored\na,1,0\na,2,\nb,3,1\n", "row 3, column 3"),
        ("g,x,y\na,1,1\nb,3,0\n", "--value"),
        ("", "empty"),
        (b"\x89PNG\0\0\0\x01\x02\0\0\x03\0\0\x05", "not a text file"),
        (b"a,b,note\r1,2,ok\r3,4,o\0k\r", "line 3 has a zero byte"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
        (workbook(one=[["a", "b"], [1, 2]], two=[["a", "b"], [3, 4]]), "--sheet"),
        (workbook(one=[["a", "b"], [1, 2], [3, "=A3*2"]]), "row 3, column 2.*formula"),
    ],
    ids=lambda each: each[:24] if isinstance(each, str) else "bytes",
)
def test_what_is_unclear_is_refused_with_its_place(read, content, message):
    with pytest.raises(ws.InputError, match=message):
        read(content, ["a", "b"])


def test_options_settle_what_is_unclear(read):
    assert read("a\tb\n1,250\t950\n", ["a", "b"], decimal=".") == [[1250], [950]]
    assert read("g,x,y\na,1,2\nb,3,4\n", ["a", "b"], Hints(value="y")) == [[2], [4]]
    assert read(
        workbook(one=[["a", "b"], [1, 2]], two=[["a", "b"], [3, 4]]), ["a", "b"], sheet=["Two"]
    ) == [[3], [4]]


def test_large_files_are_refused_at_once(read, tmp_path, monkeypatch):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(_limits.DATA_FILE_BYTES + 1)
    with pytest.raises(ws.InputError, match="200 MB"):
        read_samples([SampleLocation(tmp_path / "huge", "a")], Hints())
    monkeypatch.setattr(_limits, "DATA_FILE_BYTES", 2**20)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(2**21))
    with pytest.raises(ws.InputError, match="unpacks"):
        read(packed.getvalue())
