"""Spacings, distances, the UMVUE and Bayes, against direct computations."""

import mpmath as mp
import numpy as np
import pytest
from drawn import drawn
from scipy import optimize, special, stats

import withstand as ws

X = stats.weibull_min(2.2, scale=1.5).rvs(14, 1)
Y = stats.weibull_min(2.2, scale=0.8).rvs(11, 2)


def criterion(method, cdf):
    n, i = len(cdf), np.arange(1, len(cdf) + 1)
    return {
        "mps": lambda: -np.log(np.diff([0, *cdf, 1])).sum(),
        "cdf_ls": lambda: ((cdf - i / (n + 1)) ** 2).sum(),
        "cdf_wls": lambda: ((cdf - i / (n + 1)) ** 2 / (i * (n - i + 1))).sum() * n,
        "cramer_von_mises": lambda: ((cdf - (2 * i - 1) / (2 * n)) ** 2).sum(),
        "anderson_darling": lambda: -((2 * i - 1) * np.log(cdf * (1 - cdf[::-1]))).sum(),
    }[method]()


def least(cost, start):
    options = {"xatol": 1e-9, "fatol": 1e-14}
    return np.exp(optimize.minimize(cost, np.log(start), method="Nelder-Mead", options=options).x)


CDFS = {
    "weibull": lambda x, shape, scale: -np.expm1(-((x / scale) ** shape)),
    "frechet": lambda x, shape, scale: np.exp(-((x / scale) ** -shape)),
    "gamma": lambda x, shape, scale: special.gammainc(shape, x / scale),
}
DISTANCES = ["mps", "cdf_ls", "cdf_wls", "cramer_von_mises", "anderson_darling"]


@pytest.mark.parametrize("family", CDFS)
@pytest.mark.parametrize("method", DISTANCES)
def test_each_optimises_its_criterion(method, family):
    best = least(lambda at: criterion(method, CDFS[family](np.sort(X), *np.exp(at))), [1, 1])
    found = ws.fit(X, family, method=method).distribution
    assert (found.shape, found.scale) == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize("backend", ["compiled", "numpy"])
def test_a_study_gives_what_fit_gives(backend):
    strength, stress = ws.Weibull(shape=2, scale=2), ws.Weibull(shape=3, scale=1)
    settings = {"strength": strength, "stress": stress, "sizes": [9], "shape": "separate"}
    settings |= {"replications": 3, "seed": 1}
    result = ws.simulate(**settings, methods=DISTANCES, backend=backend)
    x, y = (each.x for each in drawn(**settings))
    expected = [
        ws.reliability(
            strength=ws.fit(a, method=method).distribution,
            stress=ws.fit(b, method=method).distribution,
        )
        for method in DISTANCES
        for a, b in zip(x, y, strict=True)
    ]
    np.testing.assert_allclose(result.estimates()["estimate"], expected, rtol=1e-8)


def test_spacings_with_removals_and_ties():
    x, removals = np.sort(X)[:6], np.array([2, 0, 0, 3, 0, 1])

    def cost(at):
        cdf = CDFS["weibull"](x, *np.exp(at))
        return criterion("mps", cdf) - removals @ np.log1p(-cdf)

    found = ws.fit(ws.Sample.progressive(x, removals), method="mps").distribution
    assert (found.shape, found.scale) == pytest.approx(least(cost, [2, 1]), rel=2e-6)
    tied, apart = (ws.fit([*X, X[3] + gap], method="mps").distribution for gap in (0, 1e-5))
    assert (tied.shape, tied.scale) == pytest.approx((apart.shape, apart.scale), rel=1e-4)


@pytest.mark.parametrize(("n", "m"), [(1, 4), (5, 1), (2, 2), (3, 9), (40, 25), (1000, 700)])
@pytest.mark.parametrize("rate", [0.3, 1.02, 4])
def test_the_umvue_is_its_series(n, m, rate):
    x, y = ws.Exponential(rate=1).rvs(n, 1), ws.Exponential(rate=rate).rvs(m, 2)
    with mp.workdps(400):
        ratio = mp.mpf(y.sum()) / x.sum()
        series = (
            mp.hyp2f1(1 - n, 1, m, ratio) if ratio <= 1 else 1 - mp.hyp2f1(1 - m, 1, n, 1 / ratio)
        )
    found = ws.estimate(strength=x, stress=y, family="exponential", method="umvue")
    assert found.reliability == pytest.approx(float(series), rel=1e-10)


@pytest.mark.parametrize("ratio", [1e-30, 1e-7, 0.999])
@pytest.mark.parametrize(("n", "m"), [(4, 7), (20_000, 30)])
def test_the_umvue_keeps_its_digits_at_both_ends(n, m, ratio):
    x, y = np.full(n, 1 / n), np.full(m, ratio / m)
    # The series is also the mean of K / (m - 1 + K), for a binomial K.
    k = np.arange(1, n)
    expected = (stats.binom.pmf(k, n - 1, ratio) * k / (m - 1 + k)).sum()
    safe = ws.estimate(strength=x, stress=y, family="exponential", method="umvue")
    weak = ws.estimate(strength=y, stress=x, family="exponential", method="umvue")
    found = safe.failure_probability, weak.reliability
    assert found == pytest.approx((expected, expected), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("family", "system", "sizes"),
    [
        (ws.Weibull, None, [2, 3, 10, 1000, {"strength": 2, "stress": 50}]),
        (ws.Frechet, None, [2, 30, ws.Records(3, lower=True)]),
        (ws.Weibull, ws.Coherent.k_of_n(2, 4), [5, ws.LifeTest(removals=[2, 0, 3]), ws.Records(4)]),
        (ws.Frechet, ws.Coherent.k_of_n(3, 4), [6]),
    ],
)
def test_the_umvue_is_unbiased(family, system, sizes):
    problem = {"strength": family(shape=2, scale=1.6), "stress": family(shape=2, scale=1)}
    result = ws.simulate(
        **problem, system=system, sizes=sizes, methods=["ml", "umvue"], replications=20_000, seed=1
    )
    rows = result.to_dicts()
    assert all(abs(row["bias"]) < 3.5 * row["bias_mcse"] for row in rows[1::2])
    assert abs(rows[0]["bias"]) > 5 * rows[0]["bias_mcse"]


PRIOR = {
    "shape": ws.Gamma(shape=4, scale=0.5),
    "strength.rate": ws.Gamma(shape=2, scale=0.3),
    "stress.rate": ws.Gamma(shape=3, scale=0.6),
}


def posterior_on_a_grid(x, y, prior, shapes):
    """R and its weights, over the logarithms of the three parameters."""
    rates = np.geomspace(0.002, 100, 200)
    shape, first, second = np.meshgrid(shapes, rates, rates, indexing="ij", sparse=True)
    log_weight = 0
    for name, value in zip(PRIOR, (shape, first, second), strict=True):
        log_weight = log_weight + (
            prior[name].logpdf(value) + np.log(value) if name in prior else 0
        )
    for values, rate in ((x, first), (y, second)):
        total = (values ** shape[..., None]).sum(axis=-1)
        log_weight = log_weight + len(values) * np.log(rate * shape)
        log_weight = log_weight + shape * np.log(values).sum() - rate * total
    weights = np.exp(log_weight - log_weight.max()).sum(axis=0)
    return (second / (first + second))[0], weights / weights.sum()


@pytest.mark.parametrize(
    ("prior", "shape"),
    [
        ({key: PRIOR[key] for key in ("strength.rate", "stress.rate")}, 2.2),
        ({}, 2.2),
        (PRIOR, "common"),
        ({}, "common"),
        (PRIOR | {"stress.rate": ws.Lognormal(mu=0, sigma=0.4)}, "common"),
    ],
)
def test_bayes_agrees_with_quadrature(prior, shape):
    r, weights = posterior_on_a_grid(
        X, Y, prior, [2.2] if shape == 2.2 else np.geomspace(0.4, 7, 70)
    )
    expected = {
        ("squared", None): (weights * r).sum(),
        ("linex", 3): -np.log((weights * np.exp(-3 * r)).sum()) / 3,
        ("entropy", 2): (weights * r**-2).sum() ** -0.5,
    }
    for (loss, c), value in expected.items():
        method = ws.Bayes(prior=prior, loss=loss, c=c)
        found = ws.estimate(strength=X, stress=Y, shape=shape, method=method)
        assert found.reliability == pytest.approx(value, abs=5e-5)


def test_bayes_in_a_study_agrees_with_quadrature(kernel):
    strength, stress = ws.Weibull(shape=2, rate=0.5), ws.Weibull(shape=2, rate=2)
    settings = {"strength": strength, "stress": stress, "sizes": [10], "shape": "common"}
    settings |= {"replications": 3, "seed": 1, "methods": [ws.Bayes(prior=PRIOR)]}
    found = ws.simulate(**settings).estimates()["estimate"]
    for ours, x, y in zip(found, *(each.x for each in drawn(**settings)), strict=True):
        r, weights = posterior_on_a_grid(x, y, PRIOR, np.geomspace(0.4, 7, 40))
        assert ours == pytest.approx((weights * r).sum(), abs=1e-3)
    plain = ws.simulate(**settings, backend="numpy").estimates()["estimate"]
    np.testing.assert_allclose(found, plain, rtol=1e-8)


def test_credible_intervals_of_a_ratio_of_gammas():
    """With the priors 1 / rate, R / (1 - R) is a multiple of an F variable."""
    odds = stats.f(2 * len(Y), 2 * len(X), scale=X.mean() / Y.mean())

    def quantile(chance):
        return odds.ppf(chance) / (1 + odds.ppf(chance))

    settings = {"strength": X, "stress": Y, "family": "exponential", "method": ws.Bayes()}
    found = ws.estimate(**settings)
    assert (*found.interval, found.lower_bound) == pytest.approx(
        quantile([0.025, 0.975, 0.05]), abs=3e-4
    )
    start = optimize.minimize_scalar(lambda p: quantile(p + 0.95) - quantile(p), bounds=(0, 0.05)).x
    shortest = ws.estimate(**settings, interval="hpd").interval
    assert shortest == pytest.approx(quantile([start, start + 0.95]), abs=1.5e-3)


def test_credible_intervals_cover_when_the_truth_comes_from_the_prior():
    generator = np.random.default_rng(2)
    truths = zip(*(each.rvs(120, generator) for each in PRIOR.values()), strict=True)
    covered = []
    for seed, (shape, first, second) in enumerate(truths):
        result = ws.simulate(
            strength=ws.Weibull(shape=shape, rate=first),
            stress=ws.Weibull(shape=shape, rate=second),
            sizes=[ws.LifeTest(removals=[2, 0, 0, 1])],
            shape="common",
            methods=[ws.Bayes(prior=PRIOR)],
            interval=["credible", "hpd"],
            level=0.8,
            replications=16,
            seed=seed,
        )
        covered.append([row["coverage"] for row in result.to_dicts()])
    error = np.std(covered, axis=0) / np.sqrt(len(covered))
    assert (np.abs(np.mean(covered, axis=0) - 0.8) < 3 * error).all()
    assert (error < 0.02).all()


def test_an_estimator_of_ones_own_under_a_design():
    def total_on_test(samples):
        return samples.seen.sum(axis=1) / ((samples.seen + samples.above) * samples).sum(axis=1)

    designs = [
        ws.LifeTest(removals=[1, 0, 4], group=2),
        ws.Records(4, k=2),
        ws.LifeTest(n=30, time=1),
    ]
    result = ws.simulate(
        strength=ws.Exponential(rate=1),
        stress=ws.Exponential(rate=3),
        sizes=designs,
        methods=["ml", total_on_test],
        replications=50,
        seed=1,
    )
    ml, own = result.estimates()["estimate"].reshape(3, 2, -1).swapaxes(0, 1)
    np.testing.assert_allclose(own, ml, rtol=1e-10)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": ["umvue"], "shape": "common"}, "known shape; use 'ml'"),
        ({"methods": ["umvue"], "sizes": [ws.LifeTest(n=9, time=1)]}, "total on test"),
        ({"methods": ["umvue"], "system": ws.Cascade(active=1, spares=1)}, "k-of-n"),
        ({"methods": ["cdf_ls"], "sizes": [ws.Records(5)]}, "complete"),
        ({"methods": [ws.Bayes()], "sizes": [1], "shape": "separate"}, "improper|at least"),
        ({"methods": [ws.Bayes(prior={"shape": PRIOR["shape"]})]}, "that parameter is known"),
        ({"methods": [ws.Bayes(prior={"rat": PRIOR["shape"]})]}, "Did you mean"),
        ({"methods": [ws.Bayes(loss="entropy", c=20)]}, "smaller c"),
        ({"methods": ["ml"], "interval": "hpd"}, "Bayes"),
        ({"methods": ["mps"], "interval": ["hpd"]}, "a Bayes method"),
        (
            {"methods": [ws.Bayes()], "strength": ws.Lomax(rate=1), "stress": ws.Lomax(rate=2)}
            | {"parameters": {"scale": "separate"}},
            "may be improper",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(settings, message):
    problem = {"strength": ws.Weibull(shape=2, rate=1), "stress": ws.Weibull(shape=2, rate=2)}
    with pytest.raises(ws.InputError, match=message):
        ws.simulate(**problem | {"sizes": [8], "replications": 10**9} | settings)


@pytest.mark.parametrize("truth", [ws.Normal(mu=100, sigma=2), ws.Weibull(shape=60, scale=101)])
def test_ties_do_not_shift_the_spacings_fit(truth):
    rounded = np.round(truth.ppf((np.arange(2000) + 0.5) / 2000))
    fitted = ws.fit(rounded, type(truth), "mps").distribution
    assert fitted.ppf(0.5) == pytest.approx(truth.ppf(0.5), abs=0.03)
    result = ws.estimate(
        strength=rounded,
        stress=[92, 96, 99, 100, 101, 103, 105, 108, 95, 102] * 200,
        family="normal",
        method="mps",
        interval="likelihood",
    )
    assert result.interval[0] < result.reliability < result.interval[1]
