"""Standard errors and the BIC of a fit. The values are simulated."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import withstand as ws
from withstand._analysis.analysis import given_data
from withstand._estimators.base import Fits
from withstand._estimators.optimised import ML

X = ws.Weibull(shape=2.5, scale=40).rvs(60, random_state=1)
SEEN, LEFT = X[X < 50], np.count_nonzero(X >= 50)
CENSORED = ws.Sample(np.minimum(X, 50), X >= 50)
ExpWeibull = ws.define_family("exp_weibull", cdf="(1 - exp(-(x / s)**k))**a")
TWINS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "frechet": lambda shape, scale: stats.invweibull(shape, scale=scale),
    "rayleigh": lambda rate: stats.weibull_min(2, scale=rate**-0.5),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "gumbel": lambda loc, scale: stats.gumbel_r(loc, scale),
    "gompertz": lambda scale, rate: stats.gompertz(rate, scale=scale),
    "weibull3": lambda shape, scale, threshold: stats.weibull_min(shape, threshold, scale),
    ExpWeibull: lambda s, k, a: stats.exponweib(a, k, scale=s),
}


def by_differences(loglik, parameters):
    at = np.array(list(parameters.values()))
    steps = np.diag(1e-4 * np.abs(at))

    def bend(a, b):
        corners = ((i * j, at + i * a + j * b) for i in (1, -1) for j in (1, -1))
        total = sum(sign * loglik(**dict(zip(parameters, x, strict=True))) for sign, x in corners)
        return -total / (4 * a.sum() * b.sum())

    covariance = np.linalg.inv([[bend(a, b) for a in steps] for b in steps])
    return dict(zip(parameters, np.sqrt(np.diag(covariance)), strict=True))


def errors_at(member, sample):
    """As if a search had ended at this member."""
    fit = ws.fit(ws.BurrXII(rate=1, shape=3).rvs(200, random_state=1), type(member))
    data = given_data(fit._source[0].model.with_members([member]), {fit.name: sample}, ())
    data.fits[id(ML), data.model] = Fits.of(data.model.theta)
    specification = replace(fit._source[0].procedure.specification, model=data.model)
    analysis = replace(fit._source[0].asking(specification=specification), data=data)
    return replace(fit, distribution=member, _source=(analysis, 0)).standard_errors


@pytest.mark.parametrize("family", TWINS)
def test_they_are_those_of_scipys_likelihood(family):
    def loglik(**parameters):
        twin = TWINS[family](**parameters)
        return twin.logpdf(SEEN).sum() + LEFT * twin.logsf(50)

    fit = ws.fit(CENSORED, family)
    parameters = fit.distribution._parameters()
    assert fit.standard_errors == pytest.approx(by_differences(loglik, parameters), rel=2e-4)
    assert fit.bic == pytest.approx(len(parameters) * math.log(60) - 2 * loglik(**parameters))


@pytest.mark.parametrize(("unit", "origin"), [(1e-60, 0), (1, 0), (1e60, 0), (1, 1e12)])
def test_a_normals_have_their_formulas_in_any_unit(unit, origin):
    x = origin + unit * X
    expected = {"mu": x.std() / math.sqrt(60), "sigma": x.std() / math.sqrt(120)}
    assert ws.fit(x, "normal").standard_errors == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_known_parameter_has_none_and_a_common_one_has_all_samples():
    fit = ws.fit(X, shape=2)
    assert fit.standard_errors == pytest.approx({"scale": fit.distribution.scale / 2 / 60**0.5})
    assert fit.bic == pytest.approx(math.log(60) - 2 * fit.loglik)
    model = {"family": "normal", "shape": "common", "interval": "wald", "seed": 1}
    fit = ws.estimate(strength=X[:40] + 30, stress=X[40:], **model).fits["stress"]
    sigma = fit.distribution.sigma
    assert fit.standard_errors == pytest.approx({"mu": sigma / 20**0.5, "sigma": sigma / 120**0.5})


def test_an_end_that_touches_the_data_has_none_and_nor_has_another_method():
    shifted = ws.define_family("shifted", sf="exp(-r * (x - m))", real=["m"], support=("m", np.inf))
    fit = ws.fit(X, shifted)
    assert fit.standard_errors == {"r": pytest.approx(fit.distribution.r / 60**0.5), "m": None}
    assert ws.fit(X, "uniform").standard_errors == {"low": None, "high": None}
    assert ws.fit(X, method="mps").standard_errors == {"shape": None, "scale": None}


def test_a_curvature_that_is_only_the_noise_of_differences_gives_none():
    class Untraceable(ws.TransformFamily):
        rising = True
        scale: float = 1.0

        def transform(self, x):
            return np.log1p(np.asarray(x, float) ** 2 / self.scale)

        def inverse(self, t):
            return np.sqrt(self.scale * np.expm1(t))

    # The best fit is the Rayleigh limit.
    far = Untraceable(rate=4e24, scale=5e25)
    assert errors_at(far, ws.Sample([3, 4])) == {"scale": None, "rate": None}


@pytest.mark.parametrize("rate", [1e4, 1e8, 1e14, 1e100])
def test_parameters_on_their_way_to_a_limit_have_none(rate):
    """Burr XII tends to Weibull as its rate grows, and keeps that family's shape."""
    light = ws.Uniform(low=1, high=9).rvs(60, random_state=2)
    weibull = ws.fit(light)
    shape, scale = weibull.distribution.shape, weibull.distribution.scale
    far = ws.BurrXII(rate=rate, shape=shape, scale=scale * rate ** (1 / shape))
    assert errors_at(far, weibull.sample) == {
        "shape": pytest.approx(weibull.standard_errors["shape"], rel=0.01),
        "scale": None,
        "rate": None,
    }
