"""Failure probabilities of any two distributions, against closed forms and mpmath."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import withstand as ws


def assert_fails_with(expected, tolerance=1e-8, **problem):
    assert ws.failure_probability(**problem) == pytest.approx(float(expected), rel=tolerance, abs=0)


@pytest.mark.parametrize(
    ("strength", "stress", "expected"),
    [
        (stats.weibull_min(5, scale=310), stats.lognorm(2.9, scale=85), 0.3427732814823049),
        (stats.norm(5.6e8, 3e7), stats.lognorm(0.11, scale=2.1e8), 2.912795870057256e-15),
        (stats.weibull_min(28, scale=610), stats.weibull_min(7, scale=120), 4.055559250954645e-19),
        (stats.norm(470, 12), stats.norm(200, 9), 9.740948918937151e-73),
        (
            ws.Weibull(shape=5, scale=310),
            ws.Lognormal(mu=np.log(85), sigma=2.9),
            0.3427732814823049,
        ),
        (ws.Normal(mu=470, sigma=12), ws.Normal(mu=200, sigma=9), 9.740948918937151e-73),
        # The `reliability` package's own examples.
        (stats.lognorm(0.25, 50, np.exp(1.8)), stats.weibull_min(4, scale=40), 0.0215591411),
        (stats.norm(80, 7), stats.norm(50, 5), 0.000243844048),
        (stats.gamma(3, 3, 2), stats.weibull_min(3, 1, 2), 0.00170782407),
    ],
)
def test_cases_that_break_other_tools(strength, stress, expected):
    assert_fails_with(expected, strength=strength, stress=stress)


HARD = {
    "spike": (stats.norm(3, 1e-9), stats.norm(0, 1), special.ndtr(-3)),
    "spike far from zero": (
        ws.Normal(mu=2.0**40 + 2.0**-10, sigma=3e-4),
        ws.Normal(mu=2.0**40, sigma=4e-4),
        special.ndtr(-(2.0**-10) / 5e-4),
    ),
    "heavy tails": (stats.cauchy(1e40), stats.cauchy(), 2 / np.pi / 1e40),
    "infinite densities, shifted": (
        stats.gamma(0.1, 5),
        stats.gamma(0.05, 5),
        special.betainc(0.1, 0.05, 0.5),
    ),
    "infinite density inside": (stats.dweibull(0.3, 1), stats.dweibull(0.3, 1, 7), 0.5),
    "supports that touch": (stats.uniform(1, 1), stats.uniform(0, 1), 0.0),
    "supports that barely overlap": (stats.uniform(1 - 2.0**-20, 1), stats.uniform(0, 1), 2.0**-41),
    "tiny shapes": (
        ws.Weibull(shape=0.002, scale=1),
        ws.Frechet(shape=0.002, scale=1),
        1 - 2 * special.k1(2),
    ),
    "kinks": (
        stats.rv_histogram((np.arange(1, 41), np.arange(41.0)), density=True),
        stats.uniform(0, 40),
        1 - np.average(np.arange(40) + 0.5, weights=np.arange(1, 41)) / 40,
    ),
    "far tail of a huge gamma shape": (
        ws.Gamma(shape=1e7, scale=1.01),
        ws.Gamma(shape=1e7, scale=1),
        5.693961209331e-110,  # the beta integral, by mpmath
    ),
    "huge gamma shapes": (ws.Gamma(shape=1e5, scale=1), ws.Gamma(shape=1e5, scale=1), 0.5),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_kinds(name):
    strength, stress, expected = HARD[name]
    assert_fails_with(expected, strength=strength, stress=stress)


def test_the_newer_kind_of_scipy_distribution():
    strength = stats.Normal(mu=470, sigma=12)
    assert_fails_with(special.ndtr(-18), strength=strength, stress=9 * stats.Normal() + 200)
    rare_spike = stats.Mixture(
        [stats.Normal(), stats.Normal(mu=470, sigma=1e-3)], weights=[1 - 1e-6, 1e-6]
    )
    assert_fails_with(0.5e-6, strength=strength, stress=rare_spike)


@pytest.mark.slow
@pytest.mark.parametrize(
    "transform",
    [
        lambda x: stats.truncate(x, lb=5),
        lambda x: stats.exp(x),
        lambda x: stats.log(abs(x)),
        abs,
        lambda x: stats.order_statistic(x, r=2, n=5),
        lambda x: x**2,
        lambda x: x**3,
        lambda x: 2**x,
        lambda x: -x,
        lambda x: stats.Mixture([x, x + 3]),
        lambda _: stats.truncate(stats.Normal(), lb=-1),
        lambda _: 2 * stats.exp(stats.Normal()) + 10,
    ],
)
def test_transforms_of_a_shifted_scipy_distribution(transform):
    given = transform(2 * stats.Normal() + 10)
    low, high = given.icdf([0.2, 0.6])
    expected = integrate.quad(given.cdf, low, high)[0] / (high - low)
    other = stats.uniform(low, high - low)
    assert_fails_with(expected, strength=given, stress=other)
    assert_fails_with(1 - expected, strength=other, stress=given)


def test_a_tail_computed_as_one_minus_the_other_is_mended():
    class Careless(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-x)

        def _cdf(self, x):
            return 1 - np.exp(-x)

    assert_fails_with(np.exp(-149.5), strength=ws.Normal(mu=150, sigma=1), stress=Careless(a=0)())
    assert_fails_with(1e-30, strength=Careless(a=0)(), stress=ws.Exponential(rate=1e30))


def test_what_cannot_be_resolved_is_refused():
    # A twentieth or more of each lies within one double of the upper end.
    strength, stress = (stats.genpareto(-power, scale=power) for power in (20, 12.5))
    with pytest.raises(ws.AccuracyError):
        ws.failure_probability(strength=strength, stress=stress)

    # Most of this strength lies below the smallest double.
    beyond = {"strength": ws.Weibull(shape=0.1, rate=1e34), "stress": ws.Lomax(rate=1)}
    with pytest.raises(ws.AccuracyError):
        ws.failure_probability(
            **beyond, upper=ws.Lomax(rate=1), system=ws.Coherent.k_of_n(2, 3, window="system")
        )

    class OnlyRough(stats.rv_continuous):
        def _cdf(self, x):
            return 1 - np.exp(-x)

    with pytest.raises(ws.AccuracyError):
        ws.failure_probability(strength=ws.Normal(mu=60, sigma=1), stress=OnlyRough(a=0)())


def law(name, shape, scale):
    """Ours, then in mpmath the CDF and the density of log X at w."""
    s, at = mp.mpf(shape), mp.log(scale)
    if name == "lognormal":
        ours = ws.Lognormal(mu=float(at), sigma=1 / shape)
        return ours, lambda w: mp.ncdf(s * (w - at)), lambda w: s * mp.npdf(s * (w - at))
    if name == "gamma":
        return (
            ws.Gamma(shape=shape, scale=scale),
            lambda w: mp.gammainc(s, 0, mp.exp(w - at), regularized=True) if w - at < 8 else 1,
            lambda w: mp.exp(s * (w - at) - mp.exp(min(w - at, 20))) / mp.gamma(s),
        )
    sign = 1 if name == "weibull" else -1

    def hazard(w):
        return mp.exp(min(sign * s * (w - at), 20))

    return (
        (ws.Weibull if sign > 0 else ws.Frechet)(shape=shape, scale=scale),
        lambda w: -mp.expm1(-hazard(w)) if sign > 0 else mp.exp(-hazard(w)),
        lambda w: s * hazard(w) * mp.exp(-hazard(w)),
    )


names, shapes = st.sampled_from(["weibull", "frechet", "lognormal", "gamma"]), st.floats(0.3, 30)


# In a large unit, a lognormal's mu can look like a mean.
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In lognormal")
@given(names, shapes, names, shapes, st.floats(-1, 4), st.integers(-30, 30))
def test_random_pairs_in_any_unit(first, first_shape, second, second_shape, margin, decade):
    strength, cdf, _ = law(first, first_shape, 10.0**decade * np.exp(margin))
    stress, _, density = law(second, second_shape, 10.0**decade)
    # The integrand is log-concave in w, so one peak holds all of it.
    w = decade * np.log(10) + np.sinh(np.linspace(-6, 6, 6001))
    with np.errstate(over="ignore"):
        height = strength.logcdf(np.exp(w)) + stress.logpdf(np.exp(w)) + w
    assume(height.max() > -200)
    inside = np.flatnonzero(height > height.max() - 32)
    edges = w[np.linspace(inside[0] - 1, inside[-1] + 1, 30).astype(int)]
    with mp.workdps(20):
        scale = mp.exp(height.max())
        expected = scale * mp.quad(
            lambda v: cdf(v) * density(v) / scale, edges, method="gauss-legendre", maxdegree=4
        )
    assert_fails_with(expected, strength=strength, stress=stress)
