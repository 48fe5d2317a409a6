import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import withstand as ws

X = np.array([0.31, 0.52, 0.64, 0.77, 0.85, 0.98, 1.04, 1.21, 1.33, 1.62])
FLAGS = np.array([0, 0, 1, 0, 0, 1, 0, 0, 1, 1], dtype=bool)
FREE = ["weibull", "frechet", "chen", "normal", "lognormal", "gamma"]


def shape_and_scale(distribution):
    if isinstance(distribution, ws.Lognormal):
        return distribution.sigma, np.exp(distribution.mu)
    return distribution.shape, distribution.scale


@pytest.mark.parametrize(
    ("family", "values", "censored", "expected"),
    [
        ("weibull", [35, 110, 260, 410] + [500] * 196, 196, (0.800161272892211, 65527.37775773461)),
        ("weibull", [1510, 1523], 0, (279.89254104598274, 1519.704696051627)),
        (
            "weibull",
            [3e-13, 7e-8, 2e-4, 0.06, 4, 350, 21e3, 9e5, 6e7, 8e9],
            0,
            (0.08065731905395218, 5993.86438079543),
        ),
        (
            "lognormal",
            [1.2e-5, 2.9e-5, 3.8e-5, 6.1e-5, 9.4e-5, 1.5e-4, 2e-4, 2e-4],
            2,
            (1.2000191999002836, 8.081697479062651e-05),
        ),
        (
            "frechet",
            [22e6, 31e6, 45e6, 60e6, 39e7, 42e7, 44e7, 49e7, 53e7, 75e8],
            0,
            (0.7056377162889433, 97696566.99525654),
        ),
    ],
    ids=["heavy censoring", "two points", "tiny shape", "negative mu", "two populations"],
)
def test_cases_that_break_other_tools(family, values, censored, expected):
    sample = ws.Sample(values, censored=np.arange(len(values)) >= len(values) - censored)
    assert shape_and_scale(ws.fit(sample, family).distribution) == pytest.approx(
        expected, rel=1e-10
    )


@pytest.mark.parametrize("family", FREE)
@pytest.mark.parametrize(
    ("sample", "message"),
    [
        (
            ws.Sample([410, 655, 720, 980, 1150, 1240], censored=[1, 1, 1, 1, 1, 0]),
            "every failure equals the largest",
        ),
        ([47.5] * 5, "every failure equals the largest"),
        (ws.Sample([1, 2], censored=[1, 1]), "every value is censored"),
    ],
)
def test_no_finite_estimate(family, sample, message):
    with pytest.raises(ws.InputError, match=message):
        ws.fit(sample, family)


def test_a_zero():
    values = [0.0, 1.8, 2.6, 4.1, 5.5, 7.9]
    with pytest.raises(ws.InputError, match=r"zero.*unbounded"):
        ws.fit(values)
    assert ws.fit(values, "exponential").distribution.rate == pytest.approx(1 / np.mean(values))


def terms(family, y, a, b):
    """Log density and log survival of log x, in mpmath, for location a and log slope b."""
    z = mp.exp(b) * (y - a)
    if family == "weibull":
        return b + z - mp.exp(z), -mp.exp(z)
    if family == "frechet":
        return b - z - mp.exp(-z), mp.log(-mp.expm1(-mp.exp(-z)))
    if family == "lognormal":
        return b - z * z / 2, mp.log(mp.ncdf(-z))
    k, x = mp.exp(b), mp.exp(y - a)
    return k * (y - a) - x - mp.loggamma(k), mp.log(mp.gammainc(k, x, regularized=True))


@given(
    st.sampled_from(["weibull", "frechet", "lognormal", "gamma"]),
    st.floats(0.1, 60),
    st.integers(-30, 30),
    st.integers(3, 9),
    st.sampled_from([0, 0.5]),
    st.integers(0, 10**6),
)
def test_ml_is_the_root_of_the_score_in_any_unit(family, shape, decade, n, share, seed):
    generator = np.random.default_rng(seed)
    x = np.sort(generator.weibull(min(shape, 8) if family == "gamma" else shape, n)) * 10.0**decade
    flags = (generator.random(n) < share) & (np.arange(n) > 1)
    fitted, scale = shape_and_scale(ws.fit(ws.Sample(x, flags), family).distribution)
    a, b = np.log(scale), np.log(fitted) * (-1 if family == "lognormal" else 1)
    with mp.workdps(25):

        def loglik(a, b):
            return sum(
                terms(family, mp.log(each), a, b)[int(flag)]
                for each, flag in zip(x, flags, strict=True)
            )

        slope = mp.matrix([mp.diff(loglik, (a, b), order) for order in ((1, 0), (0, 1))])
        aa, ab, bb = (mp.diff(loglik, (a, b), order) for order in ((2, 0), (1, 1), (0, 2)))
        assert mp.norm(mp.lu_solve(mp.matrix([[aa, ab], [ab, bb]]), slope)) < 2e-8


def neighbours(distribution):
    parameters = distribution._parameters()
    return [
        type(distribution)(**parameters | {key: value * factor})
        for key, value in parameters.items()
        for factor in (0.9999, 1.0001)
    ]


@pytest.mark.parametrize("family", FREE)
def test_ml_and_spacings_are_maxima(family):
    def loglik(d):
        return d.logpdf(X[~FLAGS]).sum() + d.logsf(X[FLAGS]).sum()

    def spacings(d):
        return np.log(np.diff([0, *d.cdf(X), 1])).sum()

    fit = ws.fit(ws.Sample(X, FLAGS), family)
    assert (fit.loglik, fit.aic) == pytest.approx((loglik(fit.distribution), 4 - 2 * fit.loglik))
    assert fit.loglik > max(map(loglik, neighbours(fit.distribution)))
    assert ws.fit(stats.CensoredData.right_censored(X, FLAGS), family).loglik == fit.loglik
    best = ws.fit(X, family, "mps").distribution
    assert spacings(best) > max(map(spacings, neighbours(best)))


def test_rank_regression_is_the_probability_plots_line():
    p = (np.arange(1, 11) - 0.3) / 10.4
    for family, heights in (
        ("weibull", np.log(-np.log1p(-p))),
        ("frechet", -np.log(-np.log(p))),
        ("lognormal", special.ndtri(p)),
    ):
        line = stats.linregress(np.log(X), heights)
        shape, scale = shape_and_scale(
            ws.fit(X, family, "regression", positions="benard").distribution
        )
        assert 1 / shape == pytest.approx(line.slope if family == "lognormal" else 1 / line.slope)
        assert np.log(scale) == pytest.approx(-line.intercept / line.slope)
    for truth in (ws.Chen(shape=0.7, rate=0.2), ws.Gamma(shape=3, scale=7)):
        fitted = ws.fit(truth.ppf(p), type(truth), "regression", positions="benard").distribution
        assert fitted._parameters() == pytest.approx(truth._parameters())


@pytest.mark.parametrize(
    ("positions", "offset"), [("mean_rank", 0), ("benard", 0.3), ("hazen", 0.5), ("blom", 0.375)]
)
@pytest.mark.parametrize(("family", "e"), [("weibull", 1.8), ("frechet", -2.5)])
def test_the_ten_formulas(family, e, positions, offset):
    n, i, t = 10, np.arange(1, 11), X**e
    p = (i - offset) / (n + 1 - 2 * offset)
    q, w = -np.log(1 - p if e > 0 else p), (n + 1) ** 2 * (n + 2) / (i * (n - i + 1))
    u = (n - 1) / t.sum()
    distance = (u - 0.7) ** 2
    expected = {
        "ml": n / t.sum(),
        "unbiased": u,
        "moments": (special.gamma(1 + 1 / e) / X.mean()) ** e,
        "ls": q @ t / (t @ t),
        "wls": (w * q) @ t / (w @ t**2),
        "regression": (n * q @ t - t.sum() * q.sum()) / (n * t @ t - t.sum() ** 2),
        "percentile": ((q ** (2 / e)).sum() / (X @ q ** (1 / e))) ** e,
    }
    weights = {
        "constant": 0.03,
        "size": np.exp(-n) / n,
        "thompson": 0.03 * distance / (distance + u * u / (n - 2)),
    }
    expected |= {
        ws.Shrinkage(weight=name, prior=0.7): psi * u + (1 - psi) * 0.7
        for name, psi in weights.items()
    }
    for method, rate in expected.items():
        assert ws.fit(
            X[::-1], family, method, abs(e), positions=positions
        ).distribution.rate == pytest.approx(rate, rel=1e-12)


@pytest.mark.parametrize(
    "member",
    [ws.Chen(shape=0.6, rate=1), ws.Lomax(rate=1), ws.ExponentiatedExponential(rate=1)],
    ids=repr,
)
def test_moments_and_percentiles_without_a_formula(member):
    fitted = ws.fit(X, member, "moments").distribution
    assert integrate.quad(fitted.sf, 0, np.inf, epsabs=1e-12)[0] == pytest.approx(
        X.mean(), rel=1e-8
    )

    def distance(rate):
        return np.sum(
            (X - type(member)(**member._parameters() | {"rate": rate}).ppf(np.arange(1, 11) / 11))
            ** 2
        )

    best = optimize.minimize_scalar(distance, bounds=(0.1, 10), options={"xatol": 1e-10}).x
    assert ws.fit(X, member, "percentile").distribution.rate == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("method", ["ml", "regression", "mps"])
@pytest.mark.parametrize("family", ["weibull", "frechet", "normal", "lognormal", "gamma"])
@pytest.mark.parametrize("unit", [1e-200, 1e9, 1e200])
def test_fits_do_not_depend_on_the_unit(family, method, unit):
    one, other = (ws.fit(X * factor, family, method).distribution for factor in (1, unit))
    np.testing.assert_allclose(
        other.cdf(X * unit), one.cdf(X), rtol=1e-6 if method == "mps" else 1e-8
    )


def test_auto_ranks_and_says_what_it_could_not_fit():
    fit = ws.fit(ws.Normal(mu=1, sigma=1).ppf(np.linspace(0.01, 0.99, 50)), "auto")
    assert fit.family == fit.ranking[0].family == "normal"
    assert all("positive values" in each.reason for each in fit.ranking[2:])
    assert fit.ranking[1].family == "gumbel"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, np.nan, 2],), "index 1 is nan"),
        (([],), "empty"),
        ((["1", "2"],), "numbers"),
        (([1, None],), "numbers"),
        (([[1, 2], [3, 4]],), "flat"),
        ((np.ma.masked_equal([1, 2, 3], 2),), "masked"),
        (([-1, 2],), "positive"),
        ((X, "weibul"), "Did you mean 'weibull'"),
        ((X, "weibull", "ls"), "needs a known shape"),
        ((X, "normal", "wls", 1), "does not exist"),
        ((X, "rayleigh", "ml", 3), "has shape 2"),
        ((X, "frechet", "moments", 0.9), "finite mean"),
        ((X, "rayleigh", ws.Shrinkage(prior_ratio=1)), "only a simulation"),
        ((ws.Sample(X, FLAGS), "weibull", "regression"), "censored"),
        (([2000, 2001, 2002], "chen"), "change the unit"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ws.InputError, match=message):
        ws.fit(*arguments)


@pytest.mark.parametrize(
    ("flags", "message"), [([1], "2 values but 1"), ([0, 2], "true and false")]
)
def test_bad_flags(flags, message):
    with pytest.raises(ws.InputError, match=message):
        ws.Sample([1, 2], censored=flags)
