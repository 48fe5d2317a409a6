"""The pass that stores no sample gives what the stages give on the stored ones."""

import numpy as np
import pytest
from formula_families import CASES

import withstand as ws
from withstand._intervals.bootstrap import _refitted
from withstand._intervals.pivots import refitted
from withstand._runtime.backend import Backend
from withstand._runtime.one_pass import fits_in_one_pass
from withstand._runtime.road import Replications
from withstand._runtime.sampling import Draws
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
    "past a segment": (
        (ws.Gumbel(loc=3e5, scale=1e5), ws.Gumbel(loc=0, scale=1e5)),
        {"sizes": [700]},
    ),
    "gamma": (
        (ws.Gamma(shape=3, scale=1e-6), ws.Gamma(shape=2, scale=1e-6)),
        {"shape": "separate"},
    ),
}


def sampling_of(members, settings):
    scenario = ws.Scenario(strength=members[0], stress=members[1])
    (cell,) = plan_study(ws.Study(scenarios=[scenario], seed=1, **{"sizes": [35]} | settings))
    return cell.plan.sampling


@np.errstate(all="ignore")
def both_ways(backend, sampling, method, draws):
    """The fits, those of the stages, and where the pass alone had settled them."""
    drawn = Replications(backend, sampling, draws)
    is_settled = fits_in_one_pass(backend, sampling, method, draws).are_settled.all(axis=0)
    return drawn.fit(method).coordinates, method._fit(drawn.work()).coordinates, is_settled


@pytest.mark.parametrize("name", STUDIES)
def test_it_fits_the_samples_that_the_stages_draw(kernel, name):
    backend, sampling = Backend(kernel, 1), sampling_of(*STUDIES[name])
    for method in sampling.methods:
        found, staged, is_settled = both_ways(backend, sampling, method, Draws(5, 43))
        assert is_settled.mean() > 0.5
        np.testing.assert_allclose(found, staged, rtol=1e-7, atol=1e-7)
        alone = both_ways(backend, sampling, method, Draws(11, 1))[0]
        np.testing.assert_array_equal(alone[:, :, 0], found[:, :, 6])


@pytest.mark.parametrize("name", ["common shape", "common, no quantile", "from the top"])
@pytest.mark.parametrize("has_uniforms", [False, True])
def test_resamples_of_several_truths(kernel, name, has_uniforms):
    backend, sampling = Backend(kernel, 1), sampling_of(*STUDIES[name])
    truth = sampling.fitting.coordinates + np.array([0, 0.3, -0.2])
    uniforms = np.random.default_rng(1).random((sampling.values, 21)) if has_uniforms else None
    draws = Draws(7, 21, truth, uniforms)
    found, staged, is_settled = both_ways(backend, sampling, sampling.methods[0], draws)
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
def test_spacings_that_share_their_tails_give_the_same_fits(kernel, members, settings):
    sampling = sampling_of(members, settings | {"methods": ["mps"]})
    draws = Draws(2, 20, sampling.fitting.coordinates + np.array([0, 0.1]))
    found, staged, is_settled = both_ways(Backend(kernel, 1), sampling, sampling.methods[0], draws)
    is_peak = is_settled & (np.abs(staged) < 8).all(axis=(0, 1))
    assert is_peak.mean() > 0.7
    np.testing.assert_allclose(found[..., is_peak], staged[..., is_peak], rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize(
    ("members", "settings", "is_all_in_one_pass"),
    [
        (*STUDIES["common shape"], True),
        (*STUDIES["from the top"], True),
        ((ws.Lomax(rate=3), ws.Lomax(rate=4)), {"parameters": {"scale": "separate"}}, False),
    ],
)
@np.errstate(all="ignore")
def test_the_axes_of_errors_are_those_of_the_stages(kernel, members, settings, is_all_in_one_pass):
    backend, sampling = Backend(kernel, 1), sampling_of(members, settings)
    draws = Draws(4, 42, sampling.fitting.coordinates + np.array([0, 0.2]))
    in_one_pass = Replications(backend, sampling, draws).with_axes_in_one_pass(sampling.methods[0])
    is_found = ~np.isnan(in_one_pass).any(axis=(0, 1, 2))
    assert is_found.any()
    assert is_found.all() == is_all_in_one_pass
    found, staged = (each(backend, sampling, draws, True) for each in (_refitted, refitted))
    steps, expected = ((each - each[:, :, :1])[..., is_found] for each in (found, staged))
    np.testing.assert_allclose(steps, expected, rtol=1e-6, atol=1e-13)
    assert not np.isnan(found[:, :, 0]).any()


@pytest.mark.parametrize("shifts", [None, [0.0], [0.0, 0.2, -0.1]])
def test_a_limit_is_that_of_the_stages(kernel, shifts):
    """For a light-tailed sample the best Lomax is an exponential, whose rate is rate / scale."""
    members = ws.Lomax(rate=6), ws.Lomax(rate=8)
    sampling = sampling_of(members, {"parameters": {"scale": "separate"}, "sizes": [15]})
    draws = Draws(3, 60, shifts and sampling.fitting.coordinates + shifts)
    found, staged, is_settled = both_ways(Backend(kernel, 1), sampling, sampling.methods[0], draws)
    is_peak = staged[0] < 10
    assert is_settled.any()
    assert 0 < is_peak.mean() < 1
    np.testing.assert_allclose(found[:, is_peak], staged[:, is_peak], rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(found[0] - found[1], staged[0] - staged[1], atol=1e-5)


@pytest.mark.parametrize(
    ("members", "settings"),
    [
        (BURR, {"sizes": [ws.LifeTest(n=30, time=1)]}),
        (BURR, {"sizes": [ws.RankedSet(size=5, cycles=6)]}),
        (BURR, {"sizes": [8]}),
        (CASES["exponentiated weibull"].members(), {"methods": ["cdf_ls"]}),
        ([ws.Weibull3(shape=3, scale=1, threshold=1)] * 2, {"parameters": {"shape": "known"}}),
    ],
)
def test_what_needs_the_stages(kernel, members, settings):
    sampling = sampling_of(members, settings)
    backend = Backend(kernel, 1)
    assert fits_in_one_pass(backend, sampling, sampling.methods[0], Draws(0, 4)) is None
