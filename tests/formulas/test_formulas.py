"""The parser, the algebra, and the engine's instructions against NumPy."""

from contextlib import suppress

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import withstand as ws
from withstand._formulas.composed import COMPOSED
from withstand._formulas.evaluate import evaluate
from withstand._formulas.functions import FUNCTIONS, derivative
from withstand._formulas.graph import apply, log1mexp, symbol
from withstand._formulas.parse import parse_formula
from withstand._formulas.program import Formulas
from withstand._formulas.rewrite import Rewriter
from withstand._formulas.vocabulary import SHAPES, VOCABULARY
from withstand._runtime.backend import Backend
from withstand._runtime.stages import Term

LIBRARY = {name: getattr(mp, name, mp.ncdf) for name in VOCABULARY if name not in SHAPES}
texts = st.recursive(
    st.sampled_from(["x", "x", "a", "b", "1", "2", "0.5"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map(
            lambda parts: "({} {} {})".format(*parts)
        ),
        st.tuples(
            st.sampled_from([*LIBRARY, "-"]),
            inner,
        ).map(lambda parts: "{}({})".format(*parts)),
    ),
    max_leaves=9,
)
POINT = {"x": np.array([0.31, 0.43, 0.77]), "a": np.float64(0.6), "b": np.float64(1.7)}


def by_python(text, **point):
    names = LIBRARY | {key: mp.mpf(x) for key, x in point.items()}
    return eval(text, names)


@given(texts)
def test_rewriting_and_compiling_keep_values_and_slopes(text):
    with np.errstate(all="ignore"), suppress(ws.InputError):
        raw = parse_formula(text)[0]
        (plain,) = evaluate([raw], POINT)
        if not (np.isfinite(plain).all() and np.abs(plain).max() < 1e3):
            return

        def sign(node):
            (value,) = evaluate([node], POINT)
            return int(np.all(value > 0)) - int(np.all(value < 0))

        node = Rewriter(sign).value(raw)
        outputs = node, derivative(node, "a")
        found = [np.sum(each + 0 * POINT["x"]) for each in evaluate(outputs, POINT)]
        if not np.isfinite(found).all():
            return

        def total(a):
            return sum(by_python(text, x=x, a=a, b=1.7) for x in POINT["x"])

        expected = [complex(total(0.6)), complex(mp.diff(total, 0.6))]
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-9)
        formulas = Formulas(outputs, ("x",), ("b",), ("a",))
        term = Term(formulas, (POINT["x"],), None, np.array([[1.7]]), (0,))
        compiled = Backend("baseline", 1).totals(term, np.array([[0.6]]), np.zeros(1, int))
        assert compiled[:, 0] == pytest.approx(found, rel=1e-9, abs=1e-10)


WIDE, SIGNED = np.geomspace(1e-12, 1e6, 101), np.sinh(np.linspace(-6, 6, 101))
ARGUMENTS = dict.fromkeys(["log", "log1p", "stirling", "stirling_slope", "stirling_bend"], WIDE)
ARGUMENTS |= dict.fromkeys(["exp", "expm1", "softplus", "log_ndtr"], SIGNED)
ARGUMENTS |= dict.fromkeys(["sin", "cos", "atan", "acot"], np.r_[SIGNED, WIDE, -WIDE])
ARGUMENTS |= {"log1mexp": -WIDE, "ndtri_exp": -WIDE[:90]}


def in_the_engine(kernel, node, *rows):
    formulas = Formulas((node,), ("x",), (), ("a", "u", "v")[: len(rows)])
    term = Term(formulas, (np.zeros(1),), None, np.zeros((0, 1)), tuple(range(len(rows))))
    return Backend(kernel, 1).totals(term, np.array(rows), np.zeros(len(rows[0]), int))[0]


@pytest.mark.parametrize("name", ARGUMENTS)
def test_every_function_on_vectors(kernel, name):
    found = in_the_engine(kernel, apply(name, symbol("a") + symbol("x")), ARGUMENTS[name])
    with np.errstate(all="ignore"):
        expected = FUNCTIONS[name].on_arrays(ARGUMENTS[name])
    np.testing.assert_allclose(
        found, expected, rtol=2e-12, atol=1e-13 * (name == "stirling") + 1e-300
    )


@pytest.mark.parametrize("shape", [0.02, 0.7, 3, 19, 21, 3000])
def test_the_gamma_tails_on_vectors(kernel, shape):
    u = np.linspace(-7, 4, 12) / np.sqrt(max(shape, 1))
    for name in ("gamma_log_cdf", "gamma_log_sf"):
        node = apply(name, symbol("a"), symbol("u") + symbol("x"))
        ends = [(0, x) if "cdf" in name else (x, mp.inf) for x in shape * np.exp(u)]
        with mp.workdps(30):
            expected = [float(mp.log(mp.gammainc(shape, *e, regularized=True))) for e in ends]
        found = in_the_engine(kernel, node, 0 * u + np.log(shape), u)
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize(("a", "b"), [(0.01, 0.3), (3, 2), (0.6, 4000), (70, 0.02), (900, 500)])
def test_the_beta_tails(kernel, a, b):
    log_odds = np.log(a / b) + np.r_[-800, -30, -3, -0.3, -0.01, 0.02, 0.4, 4, 35, 750]
    node = apply("beta_log_cdf", symbol("a"), symbol("u"), symbol("v") + symbol("x"))

    def exact(t):
        if t > np.log(a / b):
            return mp.log1p(-mp.betainc(b, a, 0, 1 / (1 + mp.exp(t)), regularized=True))
        return mp.log(mp.betainc(a, b, 0, 1 / (1 + mp.exp(-t)), regularized=True))

    with mp.workdps(30):
        expected = [float(exact(t)) for t in log_odds]
    arguments = np.broadcast_arrays(np.log(a), np.log(b), log_odds)
    with np.errstate(all="ignore"):
        by_numpy = FUNCTIONS["beta_log_cdf"].on_arrays(*arguments)
    for found in (in_the_engine(kernel, node, *arguments), by_numpy):
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-300)


@pytest.mark.parametrize("name", COMPOSED)
def test_a_composed_functions_slopes_are_those_of_its_body(name):
    count = COMPOSED[name].body.__code__.co_argcount
    a = symbol("a")
    inner = [a, 2 * a + 1, a - 0.1, log1mexp(a - 0.1)][:count]
    node = apply(name, *([-a] if name in ("log_gamma", "log_half_cauchy") else inner))
    at, step = np.array([-0.3, -0.05, -1e-3]), 1e-7
    with np.errstate(all="ignore"):
        ahead, behind = (evaluate([node], {"a": at + each})[0] for each in (step, -step))
        (slope,) = evaluate([derivative(node, "a")], {"a": at})
    assert slope == pytest.approx((ahead - behind) / (2 * step), rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sf": "exp(-a * x"}, "cannot parse"),
        ({"sf": "exp(-a x)"}, "cannot parse"),
        ({"sf": "exp(-a * x) # / 2"}, "cannot parse"),
        ({"sf": "exp(-lambda * x)"}, "write lam"),
        ({"sf": "zeta(a * x)"}, "unknown function 'zeta'"),
        ({"cdf": "gammainc(a * x)"}, r"takes the arguments \(a, x\)"),
        ({"cdf": "betainc(a, x, 0.5)"}, "only the last argument of betainc may hold x"),
        ({"sf": "exp(-pi * x) * gamma(-1)"}, "1 to 5 parameters"),
        ({"sf": "exp(-a * x, 2)"}, "one argument"),
        ({"sf": "open('made', 'w')"}, "unknown function"),
        ({"sf": "x.real * a"}, "has only"),
        ({"sf": "exp(-a * x)" + " * 1" * 200}, "length of 500"),
        ({"sf": "exp(-a * " + "atan(" * 45 + "x" + ")" * 46}, "depth of 40"),
        ({"sf": "(" * 240 + "x" + ")" * 240}, "depth of 40"),
        ({"sf": "exp(-a * x / 0)"}, "divides by zero"),
        ({"sf": "exp(-a * x * 1e999)"}, "beyond double"),
        ({"sf": "exp(-a*b*c*d*e*f*x)"}, "1 to 5 parameters"),
        ({"sf": "exp(-x + a - a)"}, "cancels"),
        ({"sf": "exp(-pdf * x)"}, "cannot name a parameter"),
        ({"cdf": "exp(-a * x)"}, "CDF falls"),
        ({"sf": "1 - exp(-a * x)"}, "survival function rises"),
        ({"cdf": "(1 - exp(-a * x)) * (1 - 4 * x * exp(-x) / (1 + x) ** 2)"}, None),
        ({"cdf": "a * x"}, r"leaves \[0, 1\]"),
        ({"cdf": "(1 - exp(-a * x)) / 2"}, "misses its limit"),
        ({"cdf": "1 / (1 + exp(-a * x))"}, "misses its limit"),
        ({"sf": "exp(-a * sqrt(-x))"}, "no distribution"),
        ({"sf": "exp(-a * x)", "real": ["b"]}, "unknown parameter in real"),
        ({"sf": "exp(-a * x)", "support": (1, 0)}, "support is empty"),
        ({"sf": "exp(-a * x)", "support": ("m", np.inf)}, "unknown parameter in support"),
        ({"sf": "exp(-a * x)", "cdf": "x"}, "exactly one"),
        ({"sf": 3}, "must be text"),
    ],
)
def test_what_is_no_family_is_refused(settings, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if message is None:
        assert ws.define_family("mine", **settings)(a=0.1).cdf(np.inf) == 1
        return
    with pytest.raises(ws.InputError, match=message):
        ws.define_family("mine", **settings)
    assert not list(tmp_path.iterdir())


@given(
    texts | st.text("xab01.e+-*/^() ,logexp", max_size=30), st.sampled_from(["cdf", "sf", "pdf"])
)
def test_any_text_is_a_distribution_or_is_refused(text, side):
    for formula in (text, f"exp(-{text})", f"1 / (1 + {text})"):
        with suppress(ws.InputError):
            family = ws.define_family("mine", **{side: formula})
            member = family(**dict.fromkeys(family._keywords()[0], 0.7))
            assert member.cdf(member.ppf([0.1, 0.9])) == pytest.approx([0.1, 0.9], abs=1e-6)


def test_a_family_may_be_written_in_decades():
    family = ws.define_family("decades", cdf="normal_cdf((log10(x) - m) / s)")
    x, law = np.array([3.0, 100, 4e4]), stats.lognorm(0.5 * np.log(10), scale=100)
    assert family(m=2, s=0.5).sf(x) == pytest.approx(law.sf(x), rel=1e-10)
    values = law.rvs(30, random_state=1)
    fitted = ws.fit(values, family).distribution
    assert (fitted.m, fitted.s) == pytest.approx(stats.norm.fit(np.log10(values)), rel=1e-6)
