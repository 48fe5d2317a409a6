"""In a formula pi is the constant, and still a parameter for those who treat it as one."""

import pickle
from math import exp, inf, pi

import pytest

import withstand as ws

FORMULA = "exp(-pi * x**2 / (4 + m * x))"
Either = ws.define_family("either", sf=FORMULA)


def test_it_is_a_constant_unless_it_is_named():
    assert Either(m=2).sf(1) == pytest.approx(exp(-pi / 6))
    assert Either(pi=1, m=2).sf(1) == pytest.approx(exp(-1 / 6))
    x = Either(m=2).rvs(50, 1)
    assert list(ws.fit(x, Either).distribution._parameters()) == ["m"]
    assert ws.fit(x, Either, parameters={"pi": 3}).distribution.pi == 3
    for member in (Either(m=2), Either(pi=1, m=2)):
        assert pickle.loads(pickle.dumps(member)).sf(1) == member.sf(1)


@pytest.mark.parametrize(
    "settings",
    [
        {"sf": "exp(-pi * x)"},
        {"sf": "pi * exp(-a * x) + (1 - pi) * exp(-b * x)"},
        {"sf": FORMULA, "real": ["pi"]},
        {"sf": FORMULA, "bounds": {"pi": (0, 9)}},
        {"sf": "(pi / x)**a", "support": ("pi", inf)},
    ],
)
def test_it_is_a_parameter_where_it_must_be(settings):
    assert "pi" in ws.define_family("mine", **settings)._keywords()[0]


def test_it_cannot_be_given_where_only_the_constant_will_do():
    with pytest.raises(ws.InputError, match="pi is the constant"):
        ws.define_family("half_cauchy", cdf="2 / pi * atan(x / s)")(pi=3, s=1)


@pytest.mark.parametrize("given", ["pi=1, ", ""])
def test_a_study_file_may_mean_either(tmp_path, given):
    (tmp_path / "study.toml").write_text(
        f'replications = 8\nseed = 1\nsizes = [20]\n[family.either]\nsf = "{FORMULA}"\n'
        f'[[scenario]]\nstrength = "either({given}m=2)"\nstress = "either({given}m=1)"\n'
    )
    result = ws.run(tmp_path / "study.toml")
    result.to_json(tmp_path / "result.json")
    assert ws.run(ws.load_result(tmp_path / "result.json").study) == result


def test_the_name_of_a_function_can_name_a_parameter():
    family = ws.define_family("mine", sf="exp(-(gamma(1 + 1 / gamma) * x / erf)**gamma)")
    assert family(gamma=2, erf=3).sf(3) == pytest.approx(exp(-pi / 4))
