"""Estimators that a study reads off series or searches for, against SciPy on the same samples."""

import numpy as np
import pytest
from drawn import drawn
from scipy import optimize, special, stats

import withstand as ws

Cubic = ws.define_family("cubic", sf="exp(-rate * (x + x**3))")


def study_of(member, method, size=12, replications=12, **settings):
    """The strength's samples, and each one's estimate of the chance to exceed the median."""
    given = {"strength": member, "stress": float(member.ppf(0.5)), "sizes": [size], "seed": 3}
    given |= {"replications": replications, **settings}
    result = ws.simulate(**given, methods=[method])
    return drawn(**given | {"stress": member})[0].x, result.estimates()["estimate"]


def at_rate(member, log_rate):
    return type(member)(**member._parameters() | {"rate": np.exp(log_rate)})


@pytest.mark.parametrize(
    ("member", "mean"),
    [
        (ws.Lomax(rate=2.5), lambda rate: 1 / (rate - 1)),
        (ws.BurrXII(rate=1.5, shape=2.5), lambda rate: rate * special.beta(rate - 0.4, 1.4)),
        (ws.Kumaraswamy(rate=2, shape=3), lambda rate: rate * special.beta(4 / 3, rate)),
        (ws.ExponentiatedExponential(rate=2), lambda rate: special.psi(rate + 1) + np.euler_gamma),
    ],
    ids=lambda each: getattr(each, "_family", ""),
)
def test_moments_match_the_mean(member, mean):
    least = {ws.Lomax: 1.001, ws.BurrXII: 0.401}.get(type(member), 1e-3)
    samples, found = study_of(member, "moments")
    rates = [optimize.brentq(lambda r, x=x: mean(r) - x.mean(), least, 99) for x in samples]
    expected = [at_rate(member, np.log(rate)).sf(member.ppf(0.5)) for rate in rates]
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "member", [ws.Lomax(rate=0.2), ws.ExponentiatedExponential(rate=2), Cubic(rate=1)], ids=repr
)
def test_percentiles_are_nearest(member):
    samples, found = study_of(member, "percentile", replications=3)
    for x, estimate in zip(samples, found, strict=True):

        def distance(log_rate, x=x):
            return np.log(np.sum((x - at_rate(member, log_rate).ppf(np.arange(1, 13) / 13)) ** 2))

        best = optimize.minimize_scalar(distance, bounds=(-3, 2), options={"xatol": 1e-9}).x
        assert estimate == pytest.approx(at_rate(member, best).sf(member.ppf(0.5)), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_percentiles_do_not_depend_on_the_unit(unit):
    x = ws.Lomax(rate=2).rvs(10, 1)
    one, other = (ws.fit(x * s, ws.Lomax(rate=1, scale=s), "percentile") for s in (1, unit))
    assert other.distribution.rate == pytest.approx(one.distribution.rate, rel=1e-10)


# At the first shape, about half the fits lie beyond the series.
@pytest.mark.parametrize(("shape", "size"), [(0.25, 12), (3, 12), (1e4, 12), (0.4, 200)])
def test_the_gammas_plot_is_straightest(shape, size):
    member, positions = ws.Gamma(shape=shape, scale=2), np.arange(1, size + 1) / (size + 1)
    samples, found = study_of(member, "regression", size, 6 if size < 99 else 2, shape="separate")
    for x, estimate in zip(samples, found, strict=True):

        def gaps(log_shape, x=x):
            return np.log(x / special.gammaincinv(np.exp(log_shape), positions))

        around = np.log(shape) - 0.1, np.log(shape)
        best = optimize.minimize_scalar(lambda u: np.var(gaps(u)), around, tol=1e-10).x
        fitted = stats.gamma(np.exp(best), scale=np.exp(gaps(best).mean()))
        assert estimate == pytest.approx(fitted.sf(member.ppf(0.5)), rel=1e-6)
