"""In a formula pi is the constant. An older file's parameter of that name is read as pi_."""

import json
import shutil
from contextlib import nullcontext
from math import exp, inf, pi
from pathlib import Path

import pytest

import withstand as ws

FORMATS = Path(__file__).parents[1] / "formats"
FORMULA = "exp(-pi * x**2 / (4 + m * x))"
MIXTURE = "pi * exp(-a * x) + (1 - pi) * exp(-b * x)"
Either = ws.define_family("either", sf=FORMULA)


def test_it_is_the_constant():
    assert Either(m=2).sf(1) == pytest.approx(exp(-pi / 6))
    assert list(ws.fit(Either(m=2).rvs(50, 1), Either).distribution._parameters()) == ["m"]


@pytest.mark.parametrize(
    "call",
    [
        lambda: Either(pi=1, m=2),
        lambda: ws.fit([1, 2, 3], Either, parameters={"pi": 3}),
        lambda: ws.define_family("mine", sf=FORMULA, real=["pi"]),
        lambda: ws.define_family("mine", sf=FORMULA, bounds={"pi": (0, 9)}),
        lambda: ws.define_family("mine", sf="(pi / x)**a", support=("pi", inf)),
    ],
)
def test_it_cannot_be_a_parameter(call):
    with pytest.raises(ws.InputError, match="pi is the constant"):
        call()


def study_file(folder, top="", given="", more=""):
    (folder / "study.toml").write_text(
        f'{top}\nreplications = 8\nseed = 1\nsizes = [20]\n[family.either]\nsf = "{FORMULA}"\n'
        f'{more}\n[[scenario]]\nstrength = "either({given}m=2)"\nstress = "either({given}m=1)"\n'
    )
    return folder / "study.toml"


@pytest.mark.parametrize("top", ["", "format = 3"])
@pytest.mark.parametrize("given", ["pi=1, ", ""])
def test_an_older_study_file_may_mean_either(tmp_path, top, given):
    with pytest.warns(UserWarning, match="pi_") if given else nullcontext():
        result = ws.run(study_file(tmp_path, top, given))
    assert result.study.scenarios[0].strength.sf(1) == pytest.approx(exp(-(1 if given else pi) / 6))
    result.to_json(tmp_path / "result.json")
    assert ws.run(ws.load_result(tmp_path / "result.json").study).to_dicts() == result.to_dicts()


def test_the_newest_format_has_only_the_constant(tmp_path):
    with pytest.raises(ws.InputError, match="pi is the constant"):
        ws.load_study(study_file(tmp_path, "format = 4", "pi=1, "))


def test_only_the_family_whose_pi_has_a_setting_is_renamed(tmp_path):
    top = 'format = 3\nparameters = { strength.pi = "separate" }'
    more = "".join(f'[family.{name}]\nsf = "{FORMULA}"\n' for name in ("one", "two"))
    more += '[family]\nstrength = "one"\nstress = "two"'
    with pytest.warns(UserWarning, match="pi_"):
        fitted = ws.load_study(study_file(tmp_path, top, more=more)).family
    assert [fitted[role]._keywords()[0] for role in ("strength", "stress")] == [["pi_", "m"], ["m"]]


def test_a_stored_result_opens_whole_and_its_checkpoint_resumes(tmp_path):
    rows = json.loads((FORMATS / "result-4-pi.json").read_text().replace('.pi"', '.pi_"'))["rows"]
    stored = ws.load_result(FORMATS / "result-4-pi.json")
    assert stored.to_dicts() == rows
    assert "stress.pi_" in stored.to_text(parameters=True)
    checkpoint = shutil.copy(FORMATS / "checkpoint-4-pi.json", tmp_path)
    with pytest.warns(UserWarning, match="pi_"):
        resumed = ws.run(FORMATS / "study-2-pi.toml", checkpoint=checkpoint)
    for again in (ws.run(stored.study), resumed):
        for row, expected in zip(again.to_dicts(), rows, strict=True):
            keys = "stress.pi_", "true", "mean", "mse"
            assert [*map(row.get, keys)] == pytest.approx([*map(expected.get, keys)], rel=1e-6)


@pytest.mark.parametrize("bounds", ["", "bounds = { pi = [0, 1] }"])
def test_a_families_file_keeps_its_mixture(cli, tmp_path, bounds):
    (tmp_path / "own.toml").write_text(f'[family.mix]\nsf = "{MIXTURE}"\n{bounds}')
    roles = "--strength", "mix(pi_=0.25, a=1, b=2)", "--stress", "1"
    assert cli("reliability", "--families", tmp_path / "own.toml", *roles) == 0
    assert "pi_" in cli.err
    assert f"{0.25 * exp(-1) + 0.75 * exp(-2):.9f}" in cli.out


def test_a_part_file_keeps_its_mixture_and_its_input_called_pi(cli, tmp_path):
    (tmp_path / "part.toml").write_text(
        f'format = 1\nmargin = "S - pi"\n[family.mix]\nsf = "{MIXTURE}"\n'
        '[inputs]\nS = "mix(pi=0.25, a=1, b=2)"\npi = 1'
    )
    inputs = cli.json("assess", tmp_path / "part.toml")["inputs"]
    assert "read as pi_" in cli.err
    assert list(inputs) == ["S", "pi"]
    assert inputs["S"]["distribution"] == "Mix(pi_=0.25, a=1.0, b=2.0)"


def test_the_name_of_a_function_can_name_a_parameter():
    family = ws.define_family("mine", sf="exp(-(gamma(1 + 1 / gamma) * x / erf)**gamma)")
    assert family(gamma=2, erf=3).sf(3) == pytest.approx(exp(-pi / 4))
