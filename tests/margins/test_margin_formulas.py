"""What a margin's text means, and what is refused."""

import pickle

import numpy as np
import pytest
from hard_margins import UNIT, normals, total
from scipy import stats

import withstand as ws
from withstand._margins.field import open_field
from withstand._runtime.backend import Backend
from withstand._runtime.kernels import available_kernels

MEANINGS = {
    "abs(a) - min(a, b, 0.3) + max(b, -a)": lambda a, b: (
        abs(a) - np.minimum(np.minimum(a, b), 0.3) + np.maximum(b, -a)
    ),
    "where(a < b, a**11, b^-3) / 2 / a": lambda a, b: np.where(a < b, a**11, b**-3) / 2 / a,
    "where(a >= 0, sqrt(a), b) - pi": lambda a, b: np.where(a >= 0, abs(a) ** 0.5, b) - np.pi,
    "2**a - (1 + b**2)**-0.3 * tanh(a)": lambda a, b: 2**a - (1 + b**2) ** -0.3 * np.tanh(a),
    "min(log(a), b)": lambda a, b: np.minimum(np.log(a), b),
    "max(b, a**1.5)": lambda a, b: np.maximum(b, a**1.5),
    "where(sqrt(a) < 1, a, b)": lambda a, b: np.where(a < 1, a, b) + 0 * np.sqrt(a),
}


@pytest.mark.parametrize("text", MEANINGS)
@pytest.mark.parametrize("name", [*available_kernels(), "numpy"])
def test_a_formula_means_what_numpy_does_and_hides_no_nan(text, name, monkeypatch):
    if name == "numpy":
        monkeypatch.setattr("withstand._margins.field.is_compilable", lambda _: False)
    points = np.random.default_rng(1).normal(size=(2, 301))
    margin = ws.Margin(text, {"a": UNIT, "b": UNIT})
    with np.errstate(all="ignore"):
        found = open_field(margin, Backend(name, 1), 1, 1).at(points)
        expected = MEANINGS[text](*points)
    assert found == pytest.approx(np.where(np.isnan(expected), -np.inf, expected), rel=1e-12)


def test_the_micro_sign_can_name_an_input():
    margin = ws.Margin("\u00b5 - a", {"\u00b5": 2, "a": UNIT})
    assert ws.assess(margin, seed=1).beta == pytest.approx(2, abs=0.02)


def test_a_margin_pickles_and_may_have_inputs_named_x_pi_or_min():
    margin = ws.Margin(
        "x * pi - min", {"x": UNIT, "pi": 2, "min": [1.0, 2, 3]}, {("x", "min"): 0.5}
    )
    assert pickle.loads(pickle.dumps(margin)) == margin


@pytest.mark.parametrize(
    ("formula", "inputs", "correlation", "cause"),
    [
        ("a - c", None, None, "unknown input in the formula 'c'"),
        ("a - 1", None, None, r"\['b'\] unused"),
        ("a - b + " + "0 + " * 3000 + "0", None, None, "length of 10,000"),
        ("a - " + "abs(" * 50 + "b" + ")" * 50, None, None, "depth"),
        ("__import__('os').getcwd() + a + b", None, None, "a formula has only inputs"),
        ("a < b", None, None, "a formula has only inputs"),
        ("where(a, a, b)", None, None, "write where"),
        ("min(a) - b", None, None, "two arguments or more"),
        ("gammainc(a, b)", None, None, "only the last argument"),
        ("a / (b - b)", None, None, "divides by zero"),
        (3, None, None, "a formula or a function"),
        (lambda a: a, None, None, r"\['b'\] unused"),
        (lambda a, b, c: a, None, None, "must take just"),
        ([], None, None, "1 to 128 modes"),
        (["a", ["b"]], None, None, "or a list of them"),
        (["a - b", "c"], None, None, "unknown input in the formula 'c'"),
        (["a", lambda a: a], None, None, r"\['b'\] unused"),
        (total(101), normals(101), None, "100 inputs"),
        ("a - b", {"a": 1, "b": 2}, None, "every input is a fixed number"),
        ("a - b", {"a": UNIT, "b": "normal"}, None, "b must be a number"),
        ("a - b", {"a": UNIT, "b": np.nan}, None, "b must be"),
        ("a - b", {"a": UNIT, "b c": 1}, None, "must be a word"),
        ("a - b", None, {("a", "c"): 0.5}, "input in correlation"),
        ("a - b", None, {("a", "b"): 1.5}, "between -1 and 1"),
        ("a - b", None, {("a", "b"): 0.5, ("b", "a"): 0.4}, "twice"),
        ("a - b", {"a": UNIT, "b": 1}, {("a", "b"): 0.5}, "fixed number"),
        (total(3), normals(3), {("x0", "x1"): 0.9, ("x1", "x2"): 0.9}, "not positive definite"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_bad_margin_is_refused(formula, inputs, correlation, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.Margin(formula, inputs or {"a": UNIT, "b": UNIT}, correlation)


def test_log10_counts_decades():
    margin = ws.Margin("log10(N) - 6", {"N": ws.Lognormal(mu=16, sigma=0.6)})
    expected = stats.norm(16, 0.6).cdf(np.log(1e6))
    assert ws.assess(margin, seed=1).failure_probability == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(
    ("typed", "meant"), [("ln", "log"), ("arcsin", "asin"), ("SQRT", "sqrt"), ("MIN", "min")]
)
def test_another_name_of_a_function_gets_a_hint(typed, meant):
    with pytest.raises(ws.InputError, match=f"Did you mean '{meant}'"):
        ws.Margin(f"{typed}(a)", {"a": UNIT})


@pytest.mark.parametrize(
    "typed", ["log2", "LOG", "cosec", "cot", "asinh", "atan2", "exp2", "sqr", "lgamma", "erfinv"]
)
def test_no_hint_names_a_function_with_another_answer(typed):
    for define in (
        lambda: ws.Margin(f"{typed}(a)", {"a": UNIT}),
        lambda: ws.define_family("own", sf=f"{typed}(a * x)"),
    ):
        with pytest.raises(ws.InputError, match=f"unknown function '{typed}'. Choose from"):
            define()
