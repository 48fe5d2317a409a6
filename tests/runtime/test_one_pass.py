"""The pass that stores no sample gives what the stages give on the stored ones."""

from dataclasses import replace

import numpy as np
import pytest
from formula_families import CASES

import withstand as ws
from withstand._estimators import maximise, one_pass
from withstand._estimators.fitting import error_axes, fit
from withstand._estimators.one_pass import fits_in_one_pass
from withstand._model.datasets import Datasets
from withstand._runtime.backend import Backend
from withstand._runtime.stages import Draws
from withstand._studies.planning import plan_study

BURR, LINDLEY, INVERSE = (
    CASES[name].members() for name in ("burr", "power lindley", "inverse lindley")
)
REMOVALS = ws.LifeTest(removals=[2] * 13 + [0, 5])
STUDIES = {
    **{
        name: (case.members(), {})
        for name, case in CASES.items()
        if name not in ("exponentiated weibull", "inverse lindley")
    },
    "no rate, lower tail": (INVERSE, {"censoring": 0.3}),
    "common shape": (BURR, {"parameters": {"c": "common"}, "sizes": [REMOVALS]}),
    "common, no quantile": (LINDLEY, {"parameters": {"beta": "common"}, "censoring": 0.2}),
    "known rate": (BURR, {"parameters": {"k": "known"}}),
    "spacings": (BURR, {"methods": ["mps"], "sizes": [REMOVALS]}),
    "distances": (BURR, {"methods": ["anderson_darling", "cdf_wls"]}),
    "records": (BURR, {"sizes": [ws.Records(14, k=3)]}),
    "lower records": (CASES["logistic"].members(), {"sizes": [ws.Records(13, lower=True)]}),
    "from the top": (CASES["generalised exponential"].members(), {"censoring": 0.25}),
    "groups": (LINDLEY, {"sizes": [ws.LifeTest(n=25, failures=20, group=3)]}),
    "few values": (LINDLEY, {"sizes": [8]}),
    "ranked set": (BURR, {"sizes": [ws.RankedSet(size=5, cycles=6)]}),
    "extreme ranks": (LINDLEY, {"sizes": [ws.RankedSet(size=4, cycles=5, ranks="extreme")]}),
    "time limit": (BURR, {"sizes": [ws.LifeTest(n=30, time=1)]}),
    "time limit, lower tail": (INVERSE, {"sizes": [ws.LifeTest(n=30, time=4)]}),
    "first of two": (LINDLEY, {"sizes": [ws.LifeTest(removals=[1, 0] * 9, time=1, stop="first")]}),
    "last of two": (BURR, {"sizes": [ws.LifeTest(n=30, failures=15, time=0.6, stop="last")]}),
    "last of two, from the top": (
        CASES["generalised exponential"].members(),
        {"sizes": [ws.LifeTest(n=30, failures=15, time=1, stop="last")]},
    ),
    "past a segment": (
        (ws.Gumbel(loc=3e5, scale=1e5), ws.Gumbel(loc=0, scale=1e5)),
        {"sizes": [700]},
    ),
    "gamma": (
        (ws.Gamma(shape=3, scale=1e-6), ws.Gamma(shape=2, scale=1e-6)),
        {"shape": "separate"},
    ),
}


def cell_of(members, settings):
    scenario = ws.Scenario(strength=members[0], stress=members[1])
    (cell,) = plan_study(ws.Study(scenarios=[scenario], seed=1, **{"sizes": [35]} | settings))
    return cell


def drawn(kernel, cell, first, count, shifts=None, uniforms=None):
    """Resamples, if `shifts` move the true coordinates."""
    model = cell.source
    theta = None if shifts is None else model.theta_of(model.truth + np.array(shifts))
    draws = Draws.of(first, count, theta, uniforms)
    return Datasets.drawn(Backend(kernel, 1), model, cell.key, draws)


def by_stages(data):
    """Stored, and searched as given data are: from the data alone, and to the same tolerance."""
    return replace(data.with_rows(data.rows()), near={}, is_doubtful=True)


@np.errstate(all="ignore")
def both_routes(data, procedure):
    """The fits, those of the stages, and where the pass alone had settled them."""
    method, passed = procedure.method, fits_in_one_pass(data, procedure.method)
    is_settled = passed.exists
    thetas = fit(data, method).theta, fit(by_stages(data), method).theta
    return *map(data.model.coordinates, thetas), is_settled


@pytest.fixture
def fine_resamples(monkeypatch):
    """A resample's search may stop well short of its peak, which would hide a wrong sample."""
    monkeypatch.setattr(one_pass, "OF_RESAMPLES", maximise.OF_DATA)
    monkeypatch.setattr(maximise, "OF_RESAMPLES", maximise.OF_DATA)
    one_pass._planned.cache_clear()
    yield
    one_pass._planned.cache_clear()


@pytest.mark.parametrize("name", STUDIES)
def test_it_fits_the_samples_that_the_stages_draw(kernel, name):
    cell = cell_of(*STUDIES[name])
    for procedure in cell.procedures:
        found, staged, is_settled = both_routes(data := drawn(kernel, cell, 5, 43), procedure)
        assert is_settled.mean() > 0.5
        # A limit has no parameters of its own, so there the two need only give one R.
        is_peak = ~fit(data, procedure.method).is_limit
        np.testing.assert_allclose(found[..., is_peak], staged[..., is_peak], rtol=1e-7, atol=1e-7)
        values = [cell.quantity.value(data.backend, each) for each in (found, staged)]
        np.testing.assert_allclose(*values, atol=1e-7)
        alone = both_routes(drawn(kernel, cell, 11, 1), procedure)[0]
        np.testing.assert_array_equal(alone[:, :, 0], found[:, :, 6])


@pytest.mark.parametrize("name", ["common shape", "common, no quantile", "from the top"])
@pytest.mark.parametrize("has_uniforms", [False, True])
@pytest.mark.usefixtures("fine_resamples")
def test_resamples_of_several_truths(kernel, name, has_uniforms):
    cell = cell_of(*STUDIES[name])
    uniforms = np.random.default_rng(1).random((cell.source.draws, 28)) if has_uniforms else None
    data = drawn(kernel, cell, 7, 21, [0, 0.3, -0.2], uniforms)
    found, staged, is_settled = both_routes(data, cell.procedures[0])
    assert is_settled.all()
    np.testing.assert_allclose(found, staged, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize(
    ("members", "settings"),
    [
        # Seventy rows take three tiles.
        (BURR, {"sizes": [70]}),
        (BURR, {"sizes": [REMOVALS], "parameters": {"c": "common"}}),
        (BURR, {"sizes": [ws.Records(14, k=3)]}),
        (INVERSE, {"censoring": 0.3}),
        (CASES["generalised exponential"].members(), {"sizes": [ws.Records(9, lower=True)]}),
        (
            [ws.define_family("linear_hazard", sf="exp(-a * x - b * x**2)")(a=1, b=2)] * 2,
            {"sizes": [90]},
        ),
    ],
)
@pytest.mark.usefixtures("fine_resamples")
def test_spacings_that_share_their_tails_give_the_same_fits(kernel, members, settings):
    cell = cell_of(members, settings | {"methods": ["mps"]})
    data = drawn(kernel, cell, 2, 20, [0, 0.1])
    found, staged, is_settled = both_routes(data, cell.procedures[0])
    is_peak = is_settled & (np.abs(staged) < 8).all(axis=(0, 1))
    assert is_peak.mean() > 0.7
    np.testing.assert_allclose(found[..., is_peak], staged[..., is_peak], rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("name", ["common shape", "first of two", "from the top", "gamma"])
def test_a_resample_stops_within_a_thousandth_of_a_standard_error(kernel, name):
    """With so many resamples, each truth has a forecast and a table of its own."""
    cell = cell_of(*STUDIES[name])
    data, method = drawn(kernel, cell, 0, 600, [0, 0.2]), cell.procedures[0].method
    found, staged = (fit(each, method).theta for each in (data, by_stages(data)))
    assert (np.abs(found - staged) < 1e-3 * staged[:, :300].std(axis=1, keepdims=True)).all()


@pytest.mark.parametrize("name", ["common shape", "from the top", "time limit", "few values"])
def test_the_axes_of_errors_are_those_of_the_stages(kernel, name):
    cell = cell_of(*STUDIES[name])
    data = replace(drawn(kernel, cell, 4, 42), wants_errors=True)
    fits = fit(data, cell.procedures[0].method)
    assert fits.axes
    staged = error_axes(by_stages(data), replace(fits, axes=()))
    for found, expected in zip(fits.axes, staged, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-13)


def test_samples_with_too_few_failures_are_left_to_the_stages(kernel):
    cell = cell_of(BURR, {"sizes": [ws.LifeTest(n=6, time=0.6)]})
    data = drawn(kernel, cell, 0, 80)
    found, staged, is_settled = both_routes(data, cell.procedures[0])
    is_few = np.any([rows.failures < 2 for rows in data.samples], axis=0)
    assert is_few.any()
    assert not (is_settled & is_few).any()
    np.testing.assert_array_equal(found[..., is_few], staged[..., is_few])


@pytest.mark.parametrize("shifts", [None, [0.0], [0.0, 0.2, -0.1]])
@pytest.mark.usefixtures("fine_resamples")
def test_a_limit_is_that_of_the_stages(kernel, shifts):
    """For a light-tailed sample the best Lomax is an exponential, whose rate is rate / scale."""
    members = ws.Lomax(rate=6), ws.Lomax(rate=8)
    cell = cell_of(members, {"parameters": {"scale": "separate"}, "sizes": [15]})
    data = drawn(kernel, cell, 3, 60, shifts)
    found, staged, is_settled = both_routes(data, cell.procedures[0])
    is_peak = staged[0] < 10
    assert is_settled.any()
    assert 0 < is_peak.mean() < 1
    np.testing.assert_allclose(found[:, is_peak], staged[:, is_peak], rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(found[0] - found[1], staged[0] - staged[1], atol=1e-5)


@pytest.mark.parametrize(
    ("members", "settings"),
    [
        (BURR, {"sizes": [ws.LifeTest(n=30, time=1)], "methods": ["mps"]}),
        (BURR, {"sizes": [ws.Trials(levels=[0.5, 1, 2], tested=10)]}),
        ([ws.Weibull3(shape=3, scale=1, threshold=1)] * 2, {"parameters": {"shape": "known"}}),
    ],
)
def test_what_needs_the_stages(kernel, members, settings):
    cell = cell_of(members, settings)
    assert fits_in_one_pass(drawn(kernel, cell, 0, 4), cell.procedures[0].method) is None
