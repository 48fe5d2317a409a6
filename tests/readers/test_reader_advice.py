"""A refusal says what to type next."""

import pandas as pd
import pytest
from data_files import Reader

import withstand as ws

TWO = "a,b\n506.9,312.0\n498.2,305.5\n511.4,290.1\n"


@pytest.mark.parametrize(
    ("text", "hints", "advice"),
    [
        ("a,b,a\n1,2,3\n", {}, "give one another header"),
        (TWO + "1e999,3\n", {}, "--skip-rows"),
        (TWO + '"4,5\n6,7\n', {}, "close it"),
        (TWO, {"sheet": ["Data"]}, "leave out --sheet"),
    ],
)
def test_a_file_that_is_refused(tmp_path, text, hints, advice):
    with pytest.raises(ws.InputError, match=advice):
        Reader(tmp_path)(text, **hints)


def test_two_headers_given_as_one_name(cli, tmp_path):
    (path := tmp_path / "data.csv").write_text(TWO)
    assert cli("fit", path, "--sample", "a,b") == 2
    assert "names 2 columns; name each on its own" in cli.err


def test_one_header_may_have_a_comma(tmp_path):
    assert Reader(tmp_path)("load, kN\n4,5\n5,25\n", ["load, kN"]) == [[4.5, 5.25]]


def test_a_table_or_a_file_given_as_values():
    with pytest.raises(ws.InputError, match=r"as in table\['a'\]"):
        ws.Sample(pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]}))
    with pytest.raises(ws.InputError, match="read a file first"):
        ws.Sample("data.csv")
