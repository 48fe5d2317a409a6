"""One maximiser for all families, units and kinds of censoring."""

import tracemalloc

import numpy as np
import pytest
from formula_families import CASES
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import withstand as ws

TRUTHS = [case.family(**case.strength) for case in CASES.values()] + [
    ws.Weibull(shape=8, scale=1),
    ws.Frechet(shape=2, scale=1),
    ws.Normal(mu=10, sigma=1),
    ws.Lognormal(mu=0, sigma=1),
    ws.Gamma(shape=3, scale=1),
    ws.Gumbel(loc=5, scale=1),
    ws.Lomax(rate=1.5),
    ws.BurrXII(shape=3, rate=0.8),
    ws.Gompertz(rate=0.1),
    ws.ExponentiatedExponential(rate=3),
]


def censored(x, kind, generator):
    """The two ends of each value."""
    if kind == "right":
        limits = generator.permutation(x) + x.std()
        return np.minimum(x, limits), np.where(x > limits, np.inf, x)
    if kind == "both":
        low, high = np.quantile(x, [0.2, 0.7])
        return np.where(x < low, -np.inf, np.minimum(x, high)), np.where(
            x > high, np.inf, np.maximum(x, low)
        )
    if kind == "intervals":
        edges = np.array([-np.inf, *np.quantile(x, [0.1, 0.3, 0.5, 0.7, 0.9]), np.inf])
        return edges[np.searchsorted(edges, x) - 1], edges[np.searchsorted(edges, x)]
    return x, x


def loglik_at(member, coordinates, low, high):
    law, exact = member._at(coordinates), low == high
    (cdf_low, sf_low), (cdf_high, sf_high) = law._tails(low[~exact]), law._tails(high[~exact])
    chances = np.where(cdf_high < sf_low, cdf_high - cdf_low, sf_low - sf_high)
    return law._logpdf(low[exact]).sum() + np.log(chances).sum()


@pytest.mark.slow
@given(
    st.sampled_from(TRUTHS),
    st.integers(-6, 6),
    st.sampled_from([8, 25]),
    st.sampled_from(["none", "right", "both", "intervals"]),
    st.integers(0, 10**6),
)
def test_no_search_beats_a_fit(truth, decade, n, kind, seed):
    generator = np.random.default_rng(seed)
    low, high = censored(truth.rvs(n, generator) * 10.0**decade, kind, generator)
    try:
        fit = ws.fit(ws.Sample.between(low, high), type(truth))
    except ws.InputError as error:
        assert not truth._form.is_unimodal, error
        assert "no finite" in str(error)
        return
    member = fit.distribution
    ours = np.array(member._coordinates())
    units = [
        10.0**decade if each.is_real and member._facts.gaussian != "lognormal" else 1
        for each in member._form.ranges
    ]

    def cost(moves):
        return np.nan_to_num(
            -loglik_at(member, ours + moves * units, low, high), nan=1e300, neginf=1e300
        )

    with np.errstate(all="ignore"):
        assert -cost(np.zeros(len(ours))) == pytest.approx(fit.loglik, abs=1e-7)
        for spread in (0.3, 1.5, 4):
            start = spread * generator.normal(size=len(ours))
            found = optimize.minimize(cost, start, method="Nelder-Mead", options={"maxfev": 200})
            assert -found.fun < fit.loglik + 1e-6


def test_a_ridge_towards_a_limit_is_no_maximum():
    """Burr XII tends to Pareto here, as its shape grows."""
    generator = np.random.default_rng(1)
    ends = censored(ws.BurrXII(shape=3, rate=0.8).rvs(8, generator) * 10.0, "right", generator)
    assert "the Pareto distribution" in ws.fit(ws.Sample.between(*ends), ws.BurrXII).remark


@pytest.mark.parametrize("n", [8, 30])
def test_a_curved_ridge_ends_at_its_limit(n):
    """On values above one, this Burr's likelihood rises for ever as c grows with c k fixed."""
    pareto = CASES["burr"].family(c=1e5, k=1e-5)
    for seed in range(8):
        fitted = ws.fit(x := 3 * pareto.rvs(n, seed), type(pareto)).distribution
        assert fitted.c * fitted.k == pytest.approx(1 / np.log(x).mean(), rel=1e-5)
    settings = {"strength": pareto, "stress": 2, "sizes": [n], "seed": 1, "replications": 16}
    for backend in ("compiled", "numpy"):
        assert ws.simulate(**settings, backend=backend).to_dicts()[0]["at_boundary"] == 16


def test_a_start_keeps_its_exponent_positive():
    """From a negative one, the true maximum would be taken for a runaway."""
    case, generator = CASES["exponentiated weibull"], np.random.default_rng([8, 3, 8, 0])
    x = case.family(**case.strength).rvs(8, generator) * 1e-6
    assert ws.fit(x, case.family).loglik > ws.fit(x, "frechet").loglik + 0.19


def test_every_kind_of_censoring_agrees_with_scipy():
    data = stats.CensoredData(
        uncensored=[3.1, 4.4, 5.2, 6.9], left=[2, 2.5], right=[6, 7], interval=[[3, 5], [4, 8]]
    )
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    fitted = ws.fit(data).distribution
    assert (fitted.shape, fitted.scale) == pytest.approx((shape, scale), rel=1e-4)


def test_a_resolution_makes_each_value_an_interval():
    values = np.round(ws.Normal(mu=100, sigma=1).ppf((np.arange(4000) + 0.5) / 4000))
    rounded = ws.fit(ws.Sample(values, resolution=1), "normal")
    assert rounded.distribution.sigma == pytest.approx(1, abs=0.003)
    assert ws.fit(values, "normal").distribution.sigma > 1.03
    assert rounded.loglik == ws.fit(ws.Sample.between(values - 0.5, values + 0.5), "normal").loglik


def test_time_and_memory_go_by_distinct_rows():
    x = np.append(np.linspace(40, 900, 18), 1000)
    sample = ws.Sample(x, x == 1000, np.where(x == 1000, 3_500_000_000, 1))
    settings = {"strength": sample, "stress": 100, "family": "lognormal", "interval": "likelihood"}
    ws.estimate(**settings | {"strength": ws.Sample(x, x == 1000)}).to_dict()
    tracemalloc.start()
    result = ws.estimate(**settings, seed=1).to_dict()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert result["fits"]["strength"]["goodness"]["p_value"] > 0.01
    assert 0.3 < result["failure_probability"] * 3.5e9 < 5


def test_known_common_and_separate_parameters():
    x, y = ws.BurrXII(shape=3, rate=1).rvs(40, 1), ws.BurrXII(shape=3, rate=4).rvs(30, 2)
    result = ws.estimate(
        strength=x,
        stress=y,
        family="burr_xii",
        parameters={"scale": 1, "shape": "common"},
        interval="logit",
    )

    def cost(logs):
        shape, *rates = np.exp(logs)
        return -sum(
            stats.burr12.logpdf(s, shape, k).sum() for s, k in zip((x, y), rates, strict=True)
        )

    shape, first, second = np.exp(optimize.minimize(cost, [1, 0, 1], tol=1e-9).x)
    assert result.reliability == pytest.approx(second / (first + second), rel=1e-6)
    assert result.fits["stress"].distribution.shape == pytest.approx(shape, rel=1e-5)
    assert sum(fit.aic for fit in result.fits.values()) == pytest.approx(
        6 + 2 * cost(np.log([shape, first, second]))
    )
    known = ws.fit(x, "weibull", parameters={"scale": 1.5}).distribution
    assert (known.scale, known.shape) == (
        1.5,
        pytest.approx(stats.weibull_min.fit(x, floc=0, fscale=1.5)[0], 1e-4),
    )
    known = ws.fit(x, "normal", parameters={"mu": 1}).distribution
    assert (known.mu, known.sigma) == (1, pytest.approx(np.sqrt(np.mean((x - 1) ** 2))))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "settings"),
    [
        (lambda k: ws.Normal(mu=k, sigma=1), {"shape": "common"}),
        (lambda k: ws.Lognormal(mu=k, sigma=1), {}),
        (lambda k: ws.Gamma(shape=2, scale=k), {"shape": "separate", "censoring": 0.3}),
        (lambda k: ws.Gumbel(loc=k, scale=1), {}),
        (
            lambda k: ws.Weibull3(shape=3, scale=k, threshold=1),
            {"parameters": {"threshold": "common"}},
        ),
        (lambda k: ws.Lomax(rate=2 / k), {"parameters": {"scale": "common"}}),
        (lambda k: ws.Gompertz(rate=0.2 / k), {"parameters": {"scale": "separate"}}),
        (lambda k: ws.Kumaraswamy(shape=2, rate=3 / k), {"shape": "common"}),
        (lambda k: ws.ExponentiatedExponential(rate=k), {"parameters": {"scale": "common"}}),
        (
            lambda k: ws.Weibull(shape=k, scale=2),
            {"parameters": {"scale": "known", "shape": "separate"}},
        ),
    ],
)
@pytest.mark.usefixtures("numpy_stages")
def test_every_family_is_simulated_on_the_engine(make, settings):
    settings = {"strength": make(2), "stress": make(1), "sizes": [60], "seed": 1} | settings
    compiled = ws.simulate(**settings, replications=600, backend="compiled")
    (row,) = compiled.to_dicts()
    assert row["failed"] < 30
    assert abs(row["bias"]) < 0.01 < row["rmse"] * 3
    plain = ws.simulate(**settings, replications=12, backend="numpy").estimates()["estimate"]
    np.testing.assert_allclose(compiled.estimates()["estimate"][:12], plain, rtol=1e-8)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"shap": 2}, "Did you mean 'shape'"),
        ({"shape": "known"}, "as a number"),
        ({"shape": -2}, "positive"),
        ({"shape": 2, "scale": 1}, "nothing to estimate"),
        ({"rate": 2, "scale": 1}, "one"),
        ([2], "must map"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ws.InputError, match=message):
        ws.fit([1, 2, 4], parameters=parameters)
