"""Likelihoods that rise to a limit of their family, against the limits' own closed forms."""

import numpy as np
import pytest
from printed_families import PRINTED, defined, members
from scipy import optimize, stats

import withstand as ws

CASES = {case["name"]: case for case in PRINTED}


def family(name):
    return defined(CASES[name])


def at_a_limit(name, limit):
    """The first simulated sample whose fit is said to be this limit."""
    for seed in range(200):
        x = members(CASES[name])[0].rvs(14, seed)
        if f"the {limit} distribution" in (ws.fit(x, family(name)).remark or ""):
            return x
    raise AssertionError(f"no {name} fit is the {limit} distribution")


def gompertz(x):
    def law(log_scale):
        return stats.gompertz(1, scale=np.exp(log_scale))

    return law(optimize.minimize_scalar(lambda t: -law(t).logpdf(x).sum(), (0, 1), tol=1e-12).x)


def power_function(x):
    return stats.powerlaw(1 / np.log(x.max() / x).mean(), scale=x.max())


LIMITS = [
    ("nadarajah_haghighi", "Gompertz", gompertz),
    ("inverse_lomax", "inverse exponential", lambda x: stats.invweibull(1, scale=stats.hmean(x))),
    ("linear_failure_rate", "Rayleigh", lambda x: stats.rayleigh(scale=np.mean(x * x / 2) ** 0.5)),
    ("linear_failure_rate", "exponential", lambda x: stats.expon(scale=x.mean())),
    ("modified_weibull", "Weibull", lambda x: ws.fit(x).distribution),
    ("dagum", "Fréchet", lambda x: ws.fit(x, "frechet").distribution),
    ("dagum", "power function", power_function),
    ("exponentiated_weibull", "power function", power_function),
]


@pytest.mark.parametrize(("name", "limit", "law_of"), LIMITS)
def test_a_fit_is_the_limit_that_it_names_in_any_unit(name, limit, law_of):
    x = at_a_limit(name, limit)
    law = law_of(x)
    for unit in (1, 1e-6, 3e4):
        fit = ws.fit(unit * x, family(name))
        assert f"the {limit} distribution" in fit.remark
        assert fit.loglik + len(x) * np.log(unit) == pytest.approx(law.logpdf(x).sum(), abs=1e-4)
        assert fit.distribution.cdf(unit * x) == pytest.approx(law.cdf(x), abs=1e-4)


@pytest.mark.parametrize("n", [8, 30])
def test_burr_on_large_values_is_pareto(n):
    x = 1 + ws.Exponential(rate=0.01).rvs(n, 1)
    fit = ws.fit(x, family("burr_12"))
    assert "the Pareto distribution" in fit.remark
    assert fit.loglik == pytest.approx(stats.pareto(1 / np.log(x).mean()).logpdf(x).sum(), abs=1e-6)


@pytest.mark.parametrize(
    "formula",
    [
        {"sf": "exp(1 - (1 + x / s)**(1 / b))"},
        {"cdf": "1 - exp(1) / exp(exp(a * log(1 + l * x)))"},
        {"pdf": "a * l * (1 + l*x)**(a - 1) * exp(1 - (1 + l*x)**a)"},
    ],
)
def test_a_limit_does_not_depend_on_how_the_formula_is_written(formula):
    x = at_a_limit("nadarajah_haghighi", "Gompertz")
    fit = ws.fit(x, ws.define_family("again", **formula))
    assert "the Gompertz distribution" in fit.remark
    assert fit.loglik == pytest.approx(gompertz(x).logpdf(x).sum(), abs=1e-5)


def test_an_estimate_says_once_which_parameters_run_off():
    x = at_a_limit("nadarajah_haghighi", "Gompertz")
    result = ws.estimate(strength=x, stress=0.1, family=family("nadarajah_haghighi"), seed=1)
    assert result.failure_probability == pytest.approx(gompertz(x).cdf(0.1), rel=1e-5)
    assert "l runs to zero and a runs to infinity" in result.warnings[0]
    assert " ".join(repr(result).split()).count("Gompertz") == 1
    fit = result.fits["strength"]
    assert (fit.intervals["l"][0], fit.intervals["a"][1]) == (0, np.inf)
    assert fit.standard_errors == {"l": None, "a": None}


@pytest.mark.parametrize("seed", range(6))
def test_a_profile_leaves_the_limit(seed):
    """From the limit itself it would be Gompertz's, which is too narrow."""
    x, load = gompertz(at_a_limit("nadarajah_haghighi", "Gompertz")).rvs(12, seed), 0.02
    result = ws.estimate(
        strength=x, stress=load, family=family("nadarajah_haghighi"), interval="likelihood"
    )
    rate = np.exp(np.linspace(-20, 20, 4000))[:, None]
    for chance in result.failure_interval:
        a = np.log1p(-np.log1p(-chance)) / np.log1p(rate * load)
        grown = np.log1p(rate * x)
        best = (np.log(a * rate) + (a - 1) * grown - np.expm1(a * grown)).sum(axis=1).max()
        assert 2 * (result.fits["strength"].loglik - best) == pytest.approx(3.8415, abs=0.01)


def test_an_unbounded_likelihood_is_no_limit():
    x = 2 + ws.Weibull(shape=0.5, scale=1).rvs(12, 1)
    shifted = ws.define_family("shifted", cdf="gammainc(a, (x - m) / s)", support=("m", np.inf))
    for each in (ws.Weibull3, shifted):
        with pytest.raises(ws.InputError, match="no finite"):
            ws.fit(x, each)


def test_a_sample_without_two_failures_apart_has_no_limit():
    strength = members(CASES["nadarajah_haghighi"])[0]
    design = ws.LifeTest(n=3, time=1e-4)
    result = ws.simulate(strength=strength, stress=1, sizes=[design], replications=8, seed=1)
    assert result.to_dicts()[0]["failed"] == 8


@pytest.mark.parametrize("name", [name for name in CASES if name != "generalised_pareto"])
def test_no_replication_of_a_printed_family_fails(name):
    strength, stress = members(CASES[name])
    study = {"strength": strength, "stress": stress, "sizes": [30], "seed": 2}
    (row,) = ws.simulate(**study, replications=200).to_dicts()
    assert row["failed"] == 0
    assert abs(row["bias"]) < 0.02


@pytest.mark.parametrize(
    "name", ["nadarajah_haghighi", "transmuted_exponential", "dagum", "marshall_olkin_weibull"]
)
def test_every_kernel_walks_in_one_pass_as_the_stages_do(kernel, name):
    strength, stress = members(CASES[name])
    study = {"strength": strength, "stress": stress, "sizes": [20], "seed": 3, "replications": 24}
    ours, plain = (ws.simulate(**study, backend=each).estimates() for each in ("compiled", "numpy"))
    assert ours["at_boundary"].tolist() == plain["at_boundary"].tolist()
    assert ours["estimate"] == pytest.approx(plain["estimate"], abs=1e-5)


def test_limits_have_the_same_bits_however_they_share_vectors():
    strength, stress = members(CASES["dagum"])
    study = {"strength": strength, "stress": stress, "sizes": [30], "seed": 4}
    many = ws.simulate(**study, replications=300, threads=2).estimates()
    few = ws.simulate(**study, replications=37, threads=1).estimates()
    assert few["at_boundary"].any()
    assert few["estimate"].tolist() == many["estimate"][:37].tolist()


def test_the_better_of_two_peaks_is_found():
    """Along a, this likelihood often has two."""
    log_a, rate = np.linspace(-30, 12, 300)[:, None, None], np.geomspace(0.005, 3, 300)[:, None]
    for seed in range(12):
        x = members(CASES["alpha_power_exponential"])[1].rvs(14, seed) / 3
        density = np.log(3 * rate * log_a / np.expm1(log_a)) - log_a * np.expm1(-3 * rate * x)
        best = (density - 3 * rate * x).sum(axis=2).max()
        assert ws.fit(x, family("alpha_power_exponential")).loglik > best - 1e-9


def test_a_peak_is_no_limit_because_its_start_was_near_one():
    """Matched to the end, these samples' starts have l near zero. Their peaks have it near one."""
    strength = members(CASES["modified_weibull"])[0]
    result = ws.simulate(strength=strength, stress=1, sizes=[8], replications=500, seed=1)
    assert not result.estimates()["at_boundary"][[184, 412, 420, 467]].any()


def test_an_interval_for_an_end_of_the_support_stops_at_the_data():
    intervals = ws.fit([71, 73, 74, 78, 79], "uniform").intervals
    assert (intervals["low"][1], intervals["high"][0]) == pytest.approx((71, 79))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5, 6])
def test_a_threshold_that_runs_off_leaves_a_steady_bound(seed):
    """These bounds were trivial, hopeful or out of order, as searches crawled along the ridge."""
    x = np.sort(ws.Weibull3(shape=8, scale=0.5, threshold=0.6).rvs(30, seed))
    sample = ws.Sample(np.minimum(x, x[14]), censored=np.arange(30) >= 15)
    given = {"strength": sample, "family": "weibull3", "seed": 1}
    heavy, light = (ws.estimate(**given, stress=load) for load in (0.9, 0.88))
    plain = ws.estimate(**given, stress=0.9, interval="likelihood").failure_upper_bound
    assert light.failure_upper_bound < heavy.failure_upper_bound < heavy.failure_interval[1] < 0.5
    assert plain < heavy.failure_upper_bound < 2 * plain
