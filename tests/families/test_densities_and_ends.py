"""Families given by a density, and supports that end where their formula does."""

import pickle
from math import inf

import numpy as np
import pytest
from more_families import MORE
from printed_families import PRINTED, defined
from scipy import integrate, optimize, special, stats

import withstand as ws

FAMILY = {case["name"]: case for case in PRINTED + MORE}
Pareto, Extreme, Wald = (defined(FAMILY[name]) for name in ("generalised_pareto", "gev", "wald"))


@pytest.mark.parametrize("k", [-3, -1, -0.2, -1e-9, 0, 1e-13, 0.4])
def test_either_sign_of_the_shape_and_through_zero(k):
    x = np.array([-40, -1, 0.1, 0.6, 1.9, 9.9, 10.1, 50])
    stress = ws.Normal(mu=1, sigma=2)
    for own, other in (
        (Pareto(k=k, s=2), stats.genpareto(k, scale=2)),
        (Extreme(k=k, m=1, s=2), stats.genextreme(-k, 1, 2)),
    ):
        with np.errstate(all="ignore"):
            for name in ("cdf", "sf", "pdf"):
                assert getattr(own, name)(x) == pytest.approx(getattr(other, name)(x), 1e-9, 0)
        assert own.ppf([0, 0.3, 1]) == pytest.approx(other.ppf([0, 0.3, 1]), rel=1e-12)
        expected = integrate.quad(lambda u, o=other: special.ndtr((o.ppf(u) - 1) / 2), 0, 1)[0]
        assert ws.reliability(strength=own, stress=stress) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("k", [-0.3, 0, 0.3])
def test_a_censored_fit_keeps_within_the_support(k):
    x, limit = Pareto(k=k, s=2).rvs(200, 2), Pareto(k=k, s=2).ppf(0.95)

    def cost(at):
        law = stats.genpareto(at[0], scale=at[1])
        return -law.logpdf(x[x < limit]).sum() - (x >= limit).sum() * law.logsf(limit)

    best = optimize.minimize(cost, [k, 2], method="Nelder-Mead", options={"xatol": 1e-7})
    fit = ws.fit(ws.Sample(np.minimum(x, limit), x >= limit), Pareto)
    assert (fit.distribution.k, fit.distribution.s) == pytest.approx(best.x, abs=1e-5)


def test_fits_whose_support_ends_are_integrated_up_to_that_end():
    def through_fit(strength, stress):
        fits = [[ws.fit(x, Pareto).distribution for x in each] for each in (strength, stress)]
        assert min(each.k for each in fits[0]) < -0.1
        return [ws.reliability(strength=a, stress=b) for a, b in zip(*fits, strict=True)]

    roles = {"strength": Pareto(k=0.01, s=1), "stress": Pareto(k=0.3, s=2)}
    for backend in ("auto", "numpy"):
        methods = ["ml", ws.Estimator(through_fit, of="reliability")]
        settings = {"sizes": [60], "replications": 6, "seed": 1, "backend": backend}
        ours, theirs = (
            ws.simulate(**roles, methods=methods, **settings).estimates()["estimate"].reshape(2, -1)
        )
        np.testing.assert_allclose(ours, theirs, rtol=1e-7)


def test_there_is_no_likelihood_past_an_end_where_the_density_stays_finite():
    member = ws.define_family("flat", sf="1 - a * x")(a=0.5)
    assert member.ppf(1) == 2
    with np.errstate(all="ignore"):
        assert member._at(member._coordinates())._logpdf(np.array([1.9, 2.1])) == pytest.approx(
            [np.log(0.5), -inf]
        )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pdf": "2 * a * exp(-a * x)"}, "its density integrates to 2 from 0 to inf, and not to 1"),
        ({"pdf": "x * exp(-a * x)"}, "its density integrates to"),
        ({"pdf": "0.7979 * exp(-x**2 / (2 * a**2)) / a"}, "integrates to 1.0000"),
        ({"pdf": "a / (1 + x)"}, "has no integral"),
        ({"pdf": "a * (a * x - 0.5) * 2 * exp(-a * x)"}, "its density is negative"),
        ({"pdf": "a * sqrt(-x)"}, "no distribution"),
        ({"pdf": "a * exp(-a * x)", "sf": "exp(-a * x)"}, "exactly one"),
        ({"sf": "(1 + sqrt(1 - x / a)) / 2"}, "no distribution"),
    ],
)
def test_what_is_no_distribution_is_refused(settings, message):
    with pytest.raises(ws.InputError, match=message):
        ws.define_family("mine", **settings)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_an_integrated_density_in_any_unit(unit):
    own, other = Wald(l=400 * unit, m=2 * unit), stats.invgauss(2 / 400, scale=400 * unit)
    x = unit * np.array([0.7, 1.5, 2, 2.5, 6])
    assert own.logcdf(x) == pytest.approx(other.logcdf(x), rel=1e-8, abs=0)
    assert own.logsf(x) == pytest.approx(other.logsf(x), rel=1e-8, abs=0)


def test_a_density_with_a_kink():
    laplace = "exp(-sqrt((x - m)**2) / s) / (2 * s)"
    member = ws.define_family("laplace", pdf=laplace, real=["m"], support=(-inf, inf))(m=3, s=2)
    x = np.array([-60, 1, 2.999, 3, 3.001, 90])
    assert member.cdf(x) == pytest.approx(stats.laplace(3, 2).cdf(x), rel=1e-9, abs=0)


def test_a_study_by_density_is_the_study_by_cdf():
    found = [
        ws.simulate(
            strength=family(l=4, m=2),
            stress=family(l=4, m=1),
            sizes=[30, ws.LifeTest(n=30, failures=20)],
            methods=["ml", "mps"],
            replications=8,
            seed=1,
        ).estimates()["estimate"]
        for family in (Wald, defined(FAMILY["inverse_gaussian"]))
    ]
    np.testing.assert_allclose(*found, rtol=1e-7)
    assert pickle.loads(pickle.dumps(Wald(l=4, m=2))) == Wald(l=4, m=2)


class Traced(ws.TransformFamily):
    rising = True
    power: float = 1.0

    def transform(self, x):
        return -np.log(special.erfc(np.sinh(x) ** self.power))

    def inverse(self, t):
        return np.arcsinh(special.erfcinv(np.exp(-t)) ** (1 / self.power))


def test_numpy_code_with_these_functions_is_traced():
    member = Traced(rate=2, power=1.5)
    assert member._is_compilable
    fitted = ws.fit(member.rvs(2000, 1), Traced).distribution
    assert (fitted.rate, fitted.power) == pytest.approx((2, 1.5), rel=0.08)
