"""Study files and results as editors and web pages leave them."""

import os
from pathlib import Path

import pytest

import withstand as ws

TEXT = """seed = 3
replications = 10
sizes = [5, 10]

[[scenario]]
name = "first"
strength = "weibull(shape=2, rate=1)"
stress = "weibull(shape=2, rate=3)"
"""
off_windows = pytest.mark.skipif(os.name == "nt", reason="Windows knows its own code page")


@pytest.fixture
def load(tmp_path):
    def loader(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return ws.load_study(tmp_path / "study.toml")

    return loader


@off_windows
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "cp932") for name in ("強度", "表", "性能", "テスト", "材", "ソ A", "A\u3000B")),
        *(("强度", "gbk"), ("功", "big5"), ("강도", "cp949"), ("вал", "cp1251")),
    ],
)
def test_a_name_in_another_script_asks_for_utf8(load, name, encoding):
    with pytest.raises(ws.InputError, match=r"is not (UTF-8|Unicode).*Save it as UTF-8"):
        load(TEXT.replace("first", name), encoding)


@off_windows
def test_a_wide_space_in_cp932_asks_for_utf8(load):
    with pytest.raises(ws.InputError, match=r"is not UTF-8.*Save it as UTF-8"):
        load(TEXT.replace("seed = 3", "seed\u3000= 3"), "cp932")


def test_a_code_page_does_not_matter_in_comments(load):
    commented = TEXT.replace("seed = 3", "seed = 3  # 乱数の表")
    assert load(commented, "cp932") == load(TEXT)
    with pytest.raises(ws.InputError, match=r"line 1, column 8\)\. The line is 'seed = x'"):
        load(commented.replace("= 3  #", "= x  #"), "cp932")


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [(b"= 3", b"= 3 # \xb5", "1, column 12"), (b'e"', b'e\xb5"', "6, column 14")],
)
def test_a_stray_byte_in_utf8_is_found(tmp_path, old, new, place):
    content = TEXT.replace("first", "Größe").encode()
    (tmp_path / "study.toml").write_bytes(content.replace(old, new, 1))
    with pytest.raises(ws.InputError, match=f"not UTF-8 at line {place},"):
        ws.load_study(tmp_path / "study.toml")


@off_windows
@pytest.mark.parametrize("name", ["5 µm", "„Maß“"])
def test_a_guess_at_the_code_page_is_told(load, name):
    with pytest.warns(UserWarning, match="read as cp1252"):
        assert load(TEXT.replace("first", name), "cp1252").scenarios[0].name == name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", pytest.param("cp1252", marks=off_windows)])
@pytest.mark.parametrize(
    "typed", ["\xa0" * 4 + "seed = 3", "seed\xa0= 3", "seed =\xa03", "seed = 3\xa0"]
)
def test_a_no_break_space_is_named(load, typed, encoding):
    with pytest.raises(ws.InputError, match=r"line 1.*no-break space; replace each"):
        load(TEXT.replace("seed = 3", typed), encoding)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5, 10", "5,\u300010", "ideographic space; replace"),
        ("5, 10", "5，10", "fullwidth comma; delete it, or retype it"),
        ("seed = 3", "seed = −3", "minus sign"),
        ("seed", "\u200bseed", "zero width space"),
        ('"first"', '"first”', "curly"),
    ],
)
def test_a_look_alike_is_named(load, old, new, message):
    with pytest.raises(ws.InputError, match=message):
        load(TEXT.replace(old, new))


def test_a_distribution_may_have_no_break_spaces(load):
    assert load(TEXT.replace(", rate", ",\xa0rate")) == load(TEXT)


@pytest.mark.parametrize(
    ("encoding", "message"), [("utf-8", "no-break space"), ("cp1252", "Save it as UTF-8")]
)
def test_a_result_names_the_cause_too(tmp_path, encoding, message):
    text = (Path(__file__).parents[1] / "formats/result-2.json").read_text(encoding="utf-8")
    (tmp_path / "result.json").write_text(text.replace(": ", ":\xa0"), encoding=encoding)
    with pytest.raises(ws.InputError, match=message):
        ws.load_result(tmp_path / "result.json")
