"""An engineer's questions: known loads, load factors, allowables and sample sizes."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from systems import KINDS, problems, simulate_physically, weibull

import withstand as ws

X = stats.norm(500, 20).rvs(12, 4)


class Always:
    def __init__(self, value):
        self.value = value

    def rvs(self, size, random_state):
        return np.full(size, self.value)


def replaced(given, by):
    return [by(each) for each in given] if isinstance(given, list) else by(given)


@pytest.mark.slow
@pytest.mark.parametrize("role", ["strength", "stress", "upper"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_number_in_any_role_of_any_system(kind, role):
    problem = problems(weibull)[kind]
    if problem[role] is not None:
        numbers = replaced(problem[role], lambda each: float(each.ppf(0.45)))
        expected = simulate_physically(**problem | {role: replaced(numbers, Always)}, trials=50_000)
        assert ws.reliability(**problem | {role: numbers}) == pytest.approx(expected, abs=0.009)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("load", ["number", "ours", "scipy"])
def test_measured_strengths_against_known_loads(kind, load):
    problem = problems(weibull)[kind]
    known = {
        "number": lambda each: float(each.ppf(0.5)),
        "ours": lambda each: each,
        "scipy": lambda each: stats.weibull_min(each.shape, scale=each.scale),
    }[load]
    loads = {role: problem[role] and replaced(problem[role], known) for role in ("stress", "upper")}
    # A list of numbers would be one sample.
    loads = {role: dict(enumerate(v, 1)) if isinstance(v, list) else v for role, v in loads.items()}
    samples = replaced(problem["strength"], lambda each: each.rvs(30, 1))
    found = ws.estimate(
        **problem | loads | {"strength": samples}, family="weibull", interval="logit"
    )
    fitted = replaced(samples, lambda each: ws.fit(each).distribution)
    expected = ws.reliability(**problem | loads | {"strength": fitted})
    assert found.reliability == pytest.approx(expected, rel=1e-8)
    assert found.interval[0] < found.lower_bound < expected < found.interval[1]


def test_a_known_distribution_of_loads():
    load = ws.Gumbel(loc=400, scale=6)
    found = ws.estimate(strength=X, stress=load, family="normal", seed=1)
    expected = integrate.quad(
        lambda y: load.pdf(y) * special.ndtr((y - X.mean()) / X.std()), 350, 700, epsabs=0
    )[0]
    assert found.failure_probability == pytest.approx(expected, rel=1e-7)
    by_scipy = ws.estimate(strength=X, stress=stats.gumbel_r(400, 6), family="normal", seed=1)
    assert by_scipy.failure_upper_bound == pytest.approx(found.failure_upper_bound, rel=0.15)
    assert list(found.fits) == ["strength"]


def tolerance_factor(n, share, level=0.95):
    return stats.nct.ppf(level, n - 1, special.ndtri(share) * np.sqrt(n)) / np.sqrt(n)


def test_allowables_are_those_of_the_printed_table():
    """One-sided tolerance factors for n = 10, from MMPDS: 2.355 (B-basis) and 3.981 (A-basis)."""
    fit, x = ws.fit(X[:10], "normal"), X[:10]
    for share, factor in ((0.90, 2.355), (0.99, 3.981)):
        assert (x.mean() - fit.allowable(share)) / x.std(ddof=1) == pytest.approx(factor, abs=5e-4)


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_an_allowable_is_the_load_with_that_bound(family):
    allowable = ws.fit(X, family).allowable(0.9, level=0.9)
    found = ws.estimate(strength=X, stress=allowable, family=family, level=0.9, seed=1)
    assert found.lower_bound == pytest.approx(0.9, abs=0.003)


def test_intervals_of_parameters():
    intervals, n, s = ws.fit(X, "normal").intervals, len(X), X.std(ddof=1)
    assert intervals["mu"] == pytest.approx(stats.t.interval(0.95, n - 1, X.mean(), s / np.sqrt(n)))
    expected = s * np.sqrt((n - 1) / stats.chi2.ppf([0.975, 0.025], n - 1))
    assert intervals["sigma"] == pytest.approx(expected)
    fit = ws.fit(X, "weibull")
    # Thoman, Bain and Antle (1969), table 1, n = 12: the ratio of the fitted shape to the true one.
    low, high = fit.distribution.shape / np.array(fit.intervals["shape"])
    assert 1.682 < low < 1.924
    assert 0.695 < high < 0.752


def test_the_load_factor_of_a_fixed_load():
    found = ws.estimate(strength=X, stress=400, family="normal")
    expected = (X.mean() - tolerance_factor(12, 0.999) * X.std(ddof=1)) / 400
    assert found.load_factor(0.999) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("family", "system"), [("weibull", ws.Coherent.series(3)), ("normal", None), ("gumbel", None)]
)
def test_the_load_factor_of_measured_loads(family, system):
    y = stats.norm(300, 20).rvs(15, 5)
    settings = {"strength": X, "family": family, "system": system, "seed": 1}
    factor = ws.estimate(stress=y, **settings).load_factor(0.99)
    assert ws.estimate(stress=y * factor, **settings).lower_bound == pytest.approx(0.99, abs=2e-5)


def test_sample_size_agrees_with_the_power_of_the_noncentral_t():
    def assurance(n):
        return stats.nct.sf(tolerance_factor(n, 0.999) * np.sqrt(n), n - 1, 5 * np.sqrt(n))

    found = ws.sample_size(strength=ws.Normal(mu=500, sigma=20), stress=400, target=0.999, seed=1)
    assert abs(found.size - optimize.brentq(lambda n: assurance(n) - 0.8, 5, 100) - 0.5) < 0.8
    assert found.assurance == pytest.approx(assurance(found.size), abs=3.5 * found.assurance_mcse)
    with pytest.raises(ws.InputError, match="no test can show"):
        ws.sample_size(strength=ws.Normal(mu=500, sigma=20), stress=480, target=0.999)


@pytest.mark.slow
def test_a_sample_size_estimates_each_shape_that_its_family_leaves_open():
    parts = [ws.Weibull(shape=3, scale=5), ws.Rayleigh(rate=20**-2)]
    given = {"strength": parts, "stress": 1, "system": ws.Coherent.series(2), "seed": 1}
    free = ws.sample_size(**given, target=0.95).size
    assert free > 2 * ws.sample_size(**given, target=0.95, parameters={"shape": "known"}).size


def test_a_study_passes_over_a_fixed_shape_only_beside_an_open_one():
    given = {"strength": ws.Weibull(shape=3, scale=5), "stress": ws.Rayleigh(rate=2**-2)}

    def mse(key):
        found = ws.simulate(**given, parameters={key: "separate"}, sizes=[9], seed=1)
        return found.to_dicts()[0]["mse"]

    assert mse("shape") == mse("strength.shape")
    with pytest.raises(ws.InputError, match="rayleigh family has shape 2"):
        mse("stress.shape")


@pytest.mark.parametrize("resolution", [None, 10])
def test_good_rounded_data_pass_the_fit_test(resolution):
    generator = np.random.default_rng(1)
    samples = np.round(generator.normal(500, 20, (12, 100)), -1)

    def p_value(x):
        sample = ws.Sample(x, resolution=resolution)
        found = ws.estimate(strength=sample, stress=300, family="normal", interval="logit", seed=1)
        return found.fits["strength"].goodness.p_value

    assert stats.kstest(list(map(p_value, samples)), "uniform").pvalue > 0.02
    assert p_value(np.round(400 + generator.exponential(25, 100), -1)) < 0.01


def test_the_last_digit_of_a_large_sample_is_no_gauge():
    x = np.random.default_rng(1).normal(500, 20, 200_000)
    settings = {"stress": 300, "family": "normal", "interval": "logit", "seed": 1}
    exact, fine, coarse = (
        ws.estimate(strength=each, **settings).fits["strength"].goodness
        for each in (x, np.round(x, 5), np.round(x))
    )
    assert (fine.step, coarse.step) == (None, 1)
    assert fine.statistic == pytest.approx(exact.statistic, abs=1e-4)


def test_systems_get_warnings_too():
    settings = {"stress": 300, "system": ws.Coherent.series(2), "seed": 1}
    assert not ws.estimate(strength=[X, X + 5], family="normal", **settings).warnings
    (warning,) = ws.estimate(strength=[X, X[:3]], family="normal", **settings).warnings
    assert "3" in warning


def test_the_load_factor_of_a_posterior():
    """With the prior 1 / sigma, the credible bound is that of the noncentral t."""
    found = ws.estimate(strength=X, stress=400, family="normal", method=ws.Bayes())
    expected = (X.mean() - tolerance_factor(12, 0.999) * X.std(ddof=1)) / 400
    assert found.load_factor(0.999) == pytest.approx(expected, rel=2e-3)
