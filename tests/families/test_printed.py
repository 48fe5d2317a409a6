"""Families as papers print them, against published figures, mpmath and the NumPy backend."""

import mpmath as mp
import numpy as np
import pytest
from more_families import BY_QUADRATURE, IN_CLOSED_FORM, MORE, in_mpmath
from printed_families import PRINTED, defined, members

import withstand as ws
from withstand._families import precise
from withstand._model.objective import summed_formulas
from withstand._probability.batch import Event
from withstand._runtime import in_numpy
from withstand._runtime.backend import Backend
from withstand._runtime.kernels import available_kernels
from withstand._runtime.stages import Term
from withstand._systems.layout import arrange


def each_of(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["name"])


@pytest.fixture
def only_doubles(monkeypatch):
    monkeypatch.setattr(precise, "evaluate_exactly", lambda *_: pytest.fail("it took mpmath"))


@each_of(PRINTED)
def test_the_printed_reliability(case, only_doubles):
    strength, stress = members(case)
    found = ws.reliability(strength=strength, stress=stress)
    assert found == pytest.approx(case["reliability"], abs=5.1e-9)


def exact_tail_and_density(case, x, is_upper, chance, ends):
    side = next(key for key in ("cdf", "sf", "pdf") if key in case)
    formula = in_mpmath(case[side], case["strength"])
    if side != "pdf":
        with mp.workdps(90):
            slope = mp.diff(formula, x, h=abs(x) * mp.mpf(1e-20))
            return formula(x) if (side == "sf") == is_upper else 1 - formula(x), abs(slope)
    # In units of the distance over which the tail falls by e.
    density = formula(x)
    unit = chance / density * (1 if is_upper else -1)
    reach = (mp.mpf(ends[is_upper]) - x) / unit
    cuts = [0, *(each for each in (4, 40) if each < reach), reach]

    def scaled(t):
        return formula(x + unit * t) / density if ends[0] < x + unit * t < ends[1] else 0

    return chance * mp.quad(scaled, cuts), density


@pytest.mark.slow
@each_of(PRINTED[11:] + MORE)
def test_both_tails_keep_their_digits(case):
    member = members(case)[0]
    ends = [float(each) for each in member._support()]
    for is_upper, chance in (False, 1e-30), (False, 1e-6), (True, 1e-6), (True, 1e-30):
        x = float(member.isf(chance) if is_upper else member.ppf(chance))
        if abs(x - ends[is_upper]) < 1e-5 * abs(x):
            continue  # No double is so near that end.
        tail, density = map(float, exact_tail_and_density(case, x, is_upper, chance, ends))
        found = chance, member.sf(x) if is_upper else member.cdf(x), member.pdf(x)
        assert found == pytest.approx((tail, tail, density), rel=1e-9, abs=0)


@pytest.mark.slow
@each_of(PRINTED[11:] + MORE)
def test_the_engine_agrees(case, only_doubles):
    layout, pair = arrange(*members(case), None, None)
    exact = ws.reliability(strength=pair[0], stress=pair[1])
    model, form = Event(layout, tuple(pair), False, False, exact), pair[0]._form
    at, chances = np.array(pair[0]._coordinates())[:, None], np.array([0.01, 0.3, 0.6, 0.99])
    x, first = pair[0].ppf(chances), np.zeros(1, int)
    formulas = summed_formulas(
        form.log_pdf + form.log_sf, ("x",), (), form.parameters, (), "newton"
    )
    term = Term(formulas, (x,), None, np.zeros((0, 1)), tuple(range(len(at))))

    def value(coordinates):
        member = pair[0]._at(coordinates)
        return np.sum(member.logpdf(x) + member.logsf(x))

    steps = 1e-5 * np.eye(len(at))
    slopes = [(value(at[:, 0] + each) - value(at[:, 0] - each)) / 2e-5 for each in steps]
    with np.errstate(all="ignore"):
        oracle = in_numpy.totals(term, at, first)[:, 0]
    assert oracle[1 : 1 + len(at)] == pytest.approx(slopes, rel=1e-5, abs=1e-7)
    for kernel in available_kernels():
        backend = Backend(kernel, 1)
        assert backend.evaluate(model, model.coordinates)[0] == pytest.approx(exact, rel=1e-8)
        drawn = backend.quantiles(pair[0], at, np.array([1]), -np.log1p(-chances)[:, None], False)
        assert drawn[:, 0] == pytest.approx(x, rel=1e-9)
        found = backend.totals(term, at, first)[:, 0]
        assert found[: 1 + len(at)] == pytest.approx(oracle[: 1 + len(at)], rel=1e-8, abs=1e-8)
        # Those in the shapes of gamma and beta tails are second differences.
        assert found == pytest.approx(oracle, rel=1e-4, abs=1e-4)


def test_kernels_are_recognised():
    assert not any(defined(case)._template()._form.is_integrated for case in IN_CLOSED_FORM)
    assert all(defined(case)._template()._form.is_integrated for case in BY_QUADRATURE)


def test_a_density_that_cancels_only_where_it_is_negligible_is_quick(monkeypatch):
    points, exactly = [], precise.evaluate_exactly
    monkeypatch.setattr(
        precise, "evaluate_exactly", lambda *each: points.append(each[2].sum()) or exactly(*each)
    )
    family = ws.define_family("mine", cdf="erf(x) * (1 + q * erfc(x))", bounds={"q": (-1, 1)})
    # The least of two half-normal values, against the greater of two others.
    assert ws.reliability(strength=family(q=1), stress=family(q=-1)) == pytest.approx(1 / 6, 1e-9)
    assert sum(points) < 20
