import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import withstand as ws
from withstand._families.names import describe_distribution, parse_distribution

TWINS = [
    (ws.Exponential(rate=2), stats.expon(scale=0.5)),
    (ws.Rayleigh(rate=0.5), stats.rayleigh()),
    (ws.Rayleigh(sigma=3), stats.rayleigh(scale=3)),
    (ws.Weibull(shape=1.8, rate=0.7), stats.weibull_min(1.8, scale=0.7 ** (-1 / 1.8))),
    (ws.Weibull(shape=0.4, scale=3), stats.weibull_min(0.4, scale=3)),
    (ws.Frechet(shape=1.2, scale=3), stats.invweibull(1.2, scale=3)),
    (ws.InverseRayleigh(rate=4), stats.invweibull(2, scale=2)),
    (ws.Chen(shape=2, rate=1), stats.exponpow(2)),
    (ws.Normal(mu=80, sigma=7), stats.norm(80, 7)),
    (ws.Lognormal(mu=-1, sigma=1.7), stats.lognorm(1.7, scale=np.exp(-1))),
    (ws.Gamma(shape=3, scale=2), stats.gamma(3, scale=2)),
    (ws.Gumbel(loc=8, scale=2), stats.gumbel_r(8, 2)),
    (ws.GumbelMin(loc=8, scale=2), stats.gumbel_l(8, 2)),
    (ws.Lomax(rate=3, scale=2), stats.lomax(3, scale=2)),
    (ws.BurrXII(rate=3, shape=2, scale=5), stats.burr12(2, 3, scale=5)),
    (ws.Gompertz(rate=0.3, scale=2), stats.gompertz(0.3, scale=2)),
    (ws.Kumaraswamy(rate=3, shape=1), stats.beta(1, 3)),
    (ws.Kumaraswamy(rate=1, shape=2.5), stats.beta(2.5, 1)),
    (ws.ExponentiatedExponential(rate=2.5, scale=2), stats.exponweib(2.5, 1, scale=2)),
]


@pytest.mark.parametrize(("ours", "theirs"), TWINS, ids=lambda each: str(each)[:16])
def test_methods_match_scipy(ours, theirs):
    q = np.array([1e-5, 0.01, 0.3, 0.5, 0.9, 0.9999])
    for name in ("ppf", "isf"):
        np.testing.assert_allclose(getattr(ours, name)(q), getattr(theirs, name)(q), rtol=1e-9)
    x = np.append(theirs.ppf(q), -1.0)
    for name in ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf"):
        expected = getattr(theirs, name)(x)
        np.testing.assert_allclose(getattr(ours, name)(x), expected, rtol=1e-9, atol=1e-15)
    assert stats.kstest(ours.rvs(size=2000, random_state=1), theirs.cdf).pvalue > 0.001
    assert (ours.cdf(np.inf), ours.sf(-np.inf), ours.pdf(np.inf)) == (1, 1, 0)
    assert isinstance(ours.cdf(1.0), float)


@pytest.mark.parametrize("distribution", [ours for ours, _ in TWINS], ids=repr)
def test_is_an_immutable_value(distribution):
    for copy in (
        pickle.loads(pickle.dumps(distribution)),
        parse_distribution(describe_distribution(distribution)),
    ):
        assert copy == distribution
        assert hash(copy) == hash(distribution)
    with pytest.raises(AttributeError, match="immutable"):
        distribution.rate = 2


def test_rate_and_scale_are_the_papers_and_scipys():
    assert ws.Weibull(shape=2, scale=10).rate == pytest.approx(0.01)
    assert ws.Frechet(shape=2, rate=9).scale == pytest.approx(3)
    assert ws.Weibull(shape=60, scale=5e8).cdf(5e8) == pytest.approx(1 - np.exp(-1), rel=1e-11)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
@pytest.mark.parametrize("family", [ws.Normal, ws.Gamma])
def test_a_density_holds_in_any_unit(family, unit):
    plain, scaled = (family(mean=3 * each, sd=each) for each in (1, unit))
    assert scaled.pdf(4 * unit) * unit == pytest.approx(plain.pdf(4), rel=1e-12)


@pytest.mark.parametrize(("shape", "at_zero"), [(0.5, np.inf), (1, 0.5), (2, 0), (1e9, 0)])
@pytest.mark.parametrize("family", [ws.Gamma, ws.Weibull])
def test_a_density_has_its_limit_at_zero(family, shape, at_zero):
    assert family(shape=shape, scale=2).pdf(0) == at_zero


def test_gamma_log_tails_survive_underflow():
    assert ws.Gamma(shape=3, scale=1).logsf(2000) == pytest.approx(-2000 + np.log(1 + 2000 + 2e6))
    assert ws.Gamma(shape=3, scale=1).logcdf(1e-200) == pytest.approx(
        3 * np.log(1e-200) - np.log(6)
    )


@pytest.mark.parametrize("bad", [0, -1, float("nan"), float("inf"), "1", None, True, [1], 10**400])
@pytest.mark.parametrize(
    "family", [ws.Exponential, ws.Lomax, lambda rate: ws.Chen(shape=1, rate=rate)]
)
def test_bad_rates_are_named(family, bad):
    with pytest.raises(ws.InputError, match="rate"):
        family(rate=bad)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ws.Weibull(shape=1, rate=1, scale=1), "exactly one"),
        (lambda: ws.BurrXII(rate=1), "shape"),
        (lambda: ws.Lomax(rate=1, scael=2), "Did you mean 'scale'"),
        (lambda: ws.Normal(mu=0, sigma=1).ppf(2), "between 0 and 1"),
        (lambda: ws.Normal(mu=0, sigma=1).cdf(np.nan), "NaN"),
        (lambda: parse_distribution("weibul(shape=1, rate=1)"), "Did you mean 'weibull'"),
        (lambda: parse_distribution("weibull(3, 250)"), "name=number"),
        (lambda: parse_distribution("weibull(shape=1, shape=2)"), "twice"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ws.InputError, match=message):
        call()


class Pareto(ws.TransformFamily):
    rising = True
    minimum: float = 1.0

    def transform(self, x):
        return np.log(x / self.minimum)

    def inverse(self, t):
        return self.minimum * np.exp(t)


def test_a_users_family_needs_only_its_transform():
    ours, x = Pareto(rate=3, minimum=2), np.array([1, 2.5, 40])
    np.testing.assert_allclose(ours.sf(x), stats.pareto(3, scale=2).sf(x))
    np.testing.assert_allclose(ours.pdf(x), stats.pareto(3, scale=2).pdf(x), rtol=1e-8)
    assert integrate.quad(ours.pdf, 2, np.inf)[0] == pytest.approx(1)


def test_a_users_mistakes_are_caught():
    class Backwards(Pareto):
        rising = False

    class Mismatched(Pareto):
        def inverse(self, t):
            return 1 + t

    with pytest.raises(ws.InputError, match="does not fall"):
        Backwards(rate=1)
    with pytest.raises(ws.InputError, match="does not give t back"):
        Mismatched(rate=1)
