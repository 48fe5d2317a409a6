"""Study files and results as editors and web pages leave them."""

import json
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
FORMATS = Path(__file__).parents[1] / "formats"


@pytest.fixture
def load(tmp_path):
    def loader(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return ws.load_study(tmp_path / "study.toml")

    return loader


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("強度", "cp932"), ("テスト", "cp932"), ("强度", "gbk"), ("강도", "cp949"), ("вал", "cp1251")],
)
def test_a_name_in_another_script_asks_for_utf8(load, name, encoding):
    with pytest.warns(UserWarning, match=r"is not Unicode.*Save it as UTF-8"):
        load(TEXT.replace("first", name), encoding)


def test_a_code_page_does_not_matter_in_comments(load):
    commented = TEXT.replace("seed = 3", "seed = 3  # зерно")
    assert load(commented, "cp1251") == load(TEXT)
    with pytest.raises(ws.InputError, match=r"line 1, column 8\): 'seed = x"):
        load(commented.replace("= 3  #", "= x  #"), "cp1251")


def test_a_byte_that_cp1252_lacks_asks_for_utf8(load):
    with pytest.raises(ws.InputError, match=r"line 6.*Save it as UTF-8"):
        load(TEXT.replace("first", "性能"), "cp932")


@pytest.mark.parametrize("name", ["5 µm", "„Maß“"])
def test_a_guess_at_the_code_page_is_told(load, name):
    with pytest.warns(UserWarning, match="read as cp1252"):
        assert load(TEXT.replace("first", name), "cp1252").scenarios[0].name == name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "typed", ["\xa0" * 4 + "seed = 3", "seed\xa0= 3", "seed =\xa03", "seed = 3\xa0"]
)
def test_a_no_break_space_is_shown(load, typed, encoding):
    with pytest.raises(ws.InputError, match=r"line 1.*\\xa0"):
        load(TEXT.replace("seed = 3", typed), encoding)


def test_a_distribution_may_have_no_break_spaces(load):
    assert load(TEXT.replace(", rate", ",\xa0rate")) == load(TEXT)


@pytest.mark.parametrize(
    ("encoding", "message"),
    [("utf-8", "damaged.*line 2 column 14"), ("cp1252", "damaged.*line 2 column 14")],
)
def test_a_result_names_the_cause_too(tmp_path, encoding, message):
    text = (FORMATS / "result-2.json").read_text(encoding="utf-8")
    (tmp_path / "result.json").write_text(text.replace(": ", ":\xa0"), encoding=encoding)
    with pytest.raises(ws.InputError, match=message):
        ws.load_result(tmp_path / "result.json")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda result: result.pop("kernel"), "missing.*kernel"),
        (lambda result: result.update(seed=True), "int.*seed"),
        (lambda result: result.update(rows=[]), "length.*rows"),
        (lambda result: result["rows"].append(3), "object.*rows"),
        (lambda result: result["rows"][1].pop("mse"), r"missing.*mse.*\[1\]"),
        (lambda result: result["rows"][1].update(mse="0.1"), r"\[1\]\.mse"),
        (lambda result: result["rows"][1].update(mse=float("nan")), r"\[1\]\.mse"),
        (lambda result: result["rows"][1].update(remark="odd"), r"missing.*remark.*\[0\]"),
    ],
)
def test_a_damaged_result_is_refused_with_the_place(tmp_path, damage, message):
    damage(result := json.loads((FORMATS / "result-4.json").read_bytes()))
    (tmp_path / "result.json").write_text(json.dumps(result))
    with pytest.raises(ws.InputError, match=f"damaged: .*{message}"):
        ws.load_result(tmp_path / "result.json")


@pytest.mark.parametrize("key", ["study", "kernel", "checksum", "cells"])
def test_a_damaged_checkpoint_is_refused_with_the_key(tmp_path, key):
    checkpoint = json.loads((FORMATS / "checkpoint-1.json").read_bytes()) | {key: 3}
    (tmp_path / "saved").write_text(json.dumps(checkpoint))
    with pytest.raises(ws.InputError, match=f"damaged: .*{key}"):
        ws.run(FORMATS / "study-1.toml", checkpoint=tmp_path / "saved")


def test_a_later_format_is_refused_as_such_whatever_its_keys(load):
    with pytest.raises(ws.InputError, match="newer withstand"):
        load(f"format = 99\nnovelty = 1\n{TEXT}")
