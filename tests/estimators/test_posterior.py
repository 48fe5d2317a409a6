"""The posterior's rule, tables, interpolation and intervals, against direct computations."""

import numpy as np
import pytest
from drawn import drawn
from scipy import optimize, stats

import withstand as ws
from withstand._estimators import importance, polynomials
from withstand._intervals.credible import _Ends
from withstand._runtime.backend import Backend
from withstand._studies.chunks import chunk_values
from withstand._studies.planning import plan_study

PRIOR = ws.Gamma(shape=2, rate=1)
WEIBULLS = {"strength": ws.Weibull(shape=2, rate=0.5), "stress": ws.Weibull(shape=2, rate=1.5)}
BOTH = ws.Bayes(prior={"rate": PRIOR, "shape": PRIOR})
BY_SCALE = ws.Bayes(prior={"scale": PRIOR, "shape": PRIOR})


def replications(kernel, first, count, strength, stress, shape="known", **settings):
    """Each method's R or, if that is near one, 1 - R, and the last interval's bounds."""
    backend = Backend(kernel, 1)
    scenarios = [ws.Scenario(strength=strength, stress=stress)]
    study = ws.Study(scenarios=scenarios, shape=shape, replications=count, **settings)
    (cell,) = plan_study(study, backend)
    values, bounds, _ = chunk_values(backend, cell, first, count)
    return values, bounds[-1]


def shortest(quantile):
    start = optimize.minimize_scalar(lambda p: quantile(p + 0.95) - quantile(p), bounds=(0, 0.05)).x
    return quantile(np.array([start, start + 0.95]))


@pytest.mark.parametrize("n", [4, 30])
def test_a_table_gives_the_posterior_of_a_ratio_of_rates(kernel, n):
    losses = [{}, {"loss": "linex", "c": 3}, {"loss": "entropy", "c": 2}]
    methods = [ws.Bayes(prior={"rate": PRIOR}, **loss) for loss in losses]
    study = WEIBULLS | {"sizes": [n], "methods": methods, "seed": 1}
    values, tails = replications(kernel, 0, 5, **study, interval="credible")
    _, hpd = replications(kernel, 0, 5, **study, interval="hpd")
    x, y = (1 + (each.x**2).sum(axis=1) for each in drawn(**study, replications=5))
    odds = np.exp(np.linspace(-12, 12, 401))
    weights = stats.betaprime.pdf(odds, n + 2, n + 2) * odds
    for column, ratio in enumerate(y / x):

        def quantile(chance, ratio=ratio):
            return 1 / (1 + ratio * stats.betaprime.isf(chance, n + 2, n + 2))

        r = 1 / (1 + ratio * odds)
        mean, linex, entropy = np.average([r, np.exp(-3 * r), r**-2], axis=1, weights=weights)
        expected = mean, -np.log(linex) / 3, entropy**-0.5
        assert values[:, column] == pytest.approx(expected, abs=1e-6)
        assert tails[:, column] == pytest.approx(quantile(np.array([0.025, 0.975, 0.05])), abs=3e-5)
        low, high = shortest(quantile)
        assert hpd[:2, column] == pytest.approx([low, high], abs=0.01 * (high - low))
        assert hpd[1, column] - hpd[0, column] == pytest.approx(high - low, rel=1e-3)


def test_a_probability_too_steep_for_a_table_keeps_its_digits(kernel):
    """The mean of exp(-rate t) is the gamma's Laplace transform."""
    study = {"strength": 25, "stress": ws.Exponential(rate=1), "sizes": [40], "seed": 1}
    (ml, bayes), bounds = replications(
        kernel, 0, 6, **study, methods=["ml", ws.Bayes()], interval="credible"
    )
    totals = -40 * 25 / np.log(ml)
    assert bayes == pytest.approx((1 + 25 / totals) ** -40, rel=1e-6, abs=0)
    rates = stats.gamma.isf([[0.025], [0.975], [0.95]], 40) / totals
    assert bounds == pytest.approx(np.exp(-25 * rates), rel=2e-3, abs=0)


@pytest.mark.parametrize("n", [3, 20])
def test_interpolating_the_likelihood_changes_nothing(kernel, monkeypatch, n):
    study = WEIBULLS | {"sizes": [n], "shape": "common", "methods": [BOTH], "interval": "hpd"}
    interpolated = replications(kernel, 0, 12, **study, seed=1)
    monkeypatch.setattr(importance, "_SMOOTH", 0)
    for ours, direct in zip(
        interpolated, replications(kernel, 0, 12, **study, seed=1), strict=True
    ):
        assert (ours != direct).any()
        assert ours == pytest.approx(direct, abs=1e-5)


@pytest.mark.parametrize(("n", "is_fitted"), [(2, False), (30, True)])
def test_a_surface_stands_in_for_r_only_where_it_is_close(kernel, monkeypatch, n, is_fitted):
    study = WEIBULLS | {"sizes": [n], "shape": "separate", "methods": [BOTH], "seed": 1}
    fitted = np.vstack(replications(kernel, 0, 6, **study, interval="credible"))
    monkeypatch.setattr(polynomials, "_CLOSE", 0)
    direct = np.vstack(replications(kernel, 0, 6, **study, interval="credible"))
    assert ((fitted != direct).all(axis=0) == is_fitted).all()
    # As shares of the interval's width. Sobol's points leave about ten times as much.
    errors = np.abs(fitted - direct) / (direct[2] - direct[1])
    assert errors[0].max() < 1e-4
    assert errors[1:].max() < 5e-3


@pytest.mark.parametrize(
    ("values", "censored", "load", "by"),
    [
        ([2, 2, 2, 2, 2], True, 0.5, "rate"),
        ([0.5, 1, 2], True, 0.5, "scale"),
        ([1.2], False, 0.5, "rate"),
        ([0.6, 0.9, 1.1, 1.5, 1.6, 2.2], False, 0.01, "rate"),
    ],
)
def test_a_skewed_posterior_agrees_with_a_grid(values, censored, load, by):
    logs = np.meshgrid(np.linspace(-25, 4, 700), np.linspace(-7, 3, 400))
    first, shape = np.exp(logs).reshape(2, -1)
    log_rate = np.log(first) if by == "rate" else -shape * np.log(first)
    log_hazards = (log_rate + shape * np.log([*values, load])[:, None]).clip(max=50)
    terms = (not censored) * (log_hazards + np.log(shape)) - np.exp(log_hazards)
    weights = (first * shape) ** 2 * np.exp(terms[:-1].sum(axis=0) - first - shape)
    weights /= weights.sum()
    r = np.exp(-np.exp(log_hazards[-1]))
    order = np.argsort(r)
    starts = np.linspace(0, 0.05, 101)
    lows, highs = np.interp([starts, starts + 0.95], np.cumsum(weights[order]), r[order])
    best = np.argmin(highs - lows)
    width = highs[best] - lows[best]

    sample = ws.Sample(values, censored=[censored] * len(values))
    for loss, expected in [
        ({}, weights @ r),
        ({"loss": "linex", "c": 3}, -np.log(weights @ np.exp(-3 * r)) / 3),
        ({"loss": "entropy", "c": -2}, np.sqrt(weights @ r**2)),
    ]:
        method = ws.Bayes(prior={by: PRIOR, "shape": PRIOR}, **loss)
        result = ws.estimate(
            strength=sample, stress=load, family="weibull", method=method, interval="hpd"
        )
        assert result.reliability == pytest.approx(expected, abs=2e-3 * width)
    assert result.interval == pytest.approx((lows[best], highs[best]), abs=0.01 * width)


@pytest.mark.parametrize(
    "settings",
    [
        {"sizes": [2], "methods": [ws.Bayes()]},
        {"sizes": [ws.LifeTest(n=9, time=1.5)], "methods": [ws.Bayes()]},
        {"sizes": [3], "shape": "common", "methods": [BOTH]},
        {"sizes": [4], "shape": "common", "methods": [BY_SCALE]},
        {"sizes": [ws.LifeTest(n=4, time=0.6)], "shape": "separate", "methods": [BOTH]},
    ],
)
def test_a_replication_does_not_depend_on_its_chunk(kernel, settings):
    study = WEIBULLS | settings | {"interval": "hpd", "seed": 1}
    together = replications(kernel, 0, 11, **study)
    assert np.isfinite(together[1]).all()
    for first, count in (0, 1), (3, 1), (6, 5):
        for part, whole in zip(replications(kernel, first, count, **study), together, strict=True):
            assert (part == whole[:, first : first + count]).all()


def test_a_family_and_a_prior_in_python_give_the_same_posterior():
    class Untraceable(ws.TransformFamily):
        rising = True
        shape: float = 1.0

        def transform(self, x):
            return np.log1p(np.asarray(x, float) ** self.shape)

        def inverse(self, t):
            return np.expm1(t) ** (1 / self.shape)

    class Traceable(Untraceable):
        def transform(self, x):
            return np.log1p(x**self.shape)

    found = []
    for family in Untraceable, Traceable:
        strength, prior = family(shape=2, rate=1), {"rate": PRIOR, "shape": family(shape=3, rate=1)}
        assert strength._is_compilable == (family is Traceable)
        study = {"sizes": [15], "methods": [ws.Bayes(prior=prior)], "interval": "hpd", "seed": 1}
        found.append(np.vstack(replications("numpy", 0, 1, strength, 0.3, "separate", **study)))
    # The proposals differ a little, as one's curvature comes from differences.
    assert found[0] == pytest.approx(found[1], abs=1e-4)


@pytest.mark.parametrize("areas", [(0.025, 0.975, 0.05), (0.25, 0.75, 0.5), (1e-5, 0.99999, 0.3)])
def test_quantiles_of_weighted_points_are_those_of_a_full_sort(kernel, areas):
    generator = np.random.default_rng(1)
    values, weights = generator.normal(size=(7, 500)), generator.exponential(size=(7, 500)) ** 2
    values[1], values[2], values[3] = np.exp(30 * values[1]), np.sort(values[2]), 0.25
    values[4], weights[4] = values[4].clip(-1, 1), 1
    values[5, ::3], weights[5, ::3] = np.nan, 0
    values[6, 9] = np.nan
    found = _Ends(areas, False)(Backend(kernel, 1), values, weights).T
    assert np.isnan(found[6]).all()
    for ours, row, weight in zip(found[:6], values, weights, strict=False):
        order = np.argsort(row)[: np.count_nonzero(weight)]
        below = (np.cumsum(weight[order]) - weight[order] / 2) / weight.sum()
        assert ours == pytest.approx(np.interp(areas, below, row[order]), rel=1e-8, abs=0)
