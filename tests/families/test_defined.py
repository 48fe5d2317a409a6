"""Families from one line, against mpmath and SciPy."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from math import inf

import mpmath as mp
import numpy as np
import pytest
from formula_families import CASES, exact_sf, plain_pdf, plain_sf, scipy_fit
from scipy import integrate, stats
from scipy.optimize import minimize
from systems import KINDS, problems

import withstand as ws

each_case = pytest.mark.parametrize("name", CASES)
Shifted = ws.define_family("shifted", sf="exp(-rate * (x - mu))", real=["mu"], support=("mu", inf))


@each_case
def test_density_tails_and_quantiles(name):
    case = CASES[name]
    member, chances = case.family(**case.strength), np.array([1e-100, 1e-30, 1e-9, 0.01, 0.4])
    lower, upper = member.ppf(chances), member.isf(chances)
    with mp.workdps(260):
        for x, chance in zip([*lower, *upper], [*chances, *chances], strict=True):
            sf = exact_sf(case, x, case.strength)
            pdf = -mp.diff(lambda at: exact_sf(case, at, case.strength), x, h=abs(x) * 1e-60)
            assert float(min(sf, 1 - sf)) == pytest.approx(chance, rel=1e-9)
            found = member.sf(x), member.cdf(x), member.pdf(x), member.logcdf(x), member.logsf(x)
            expected = map(float, (sf, 1 - sf, pdf, mp.log(1 - sf), mp.log(sf)))
            assert found == pytest.approx(tuple(expected), rel=1e-9, abs=0)
    assert stats.kstest(member.rvs(2000, 1), member.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("formula", "sf"),
    [
        ("(1 + a * x) * exp(-a * x)", lambda x: (1 + x) * mp.exp(-x)),
        ("1 - atan(a * x) / (2 * atan(1))", lambda x: 1 - mp.atan(x) / (2 * mp.atan(1))),
        (
            "1 - 2 * (1 - exp(-a * x)) + (1 - exp(-a * x))**2",
            lambda x: mp.exp(-2 * x),
        ),
        ("(exp(-a * x) + exp(-3 * a * x)) / 2", lambda x: (mp.exp(-x) + mp.exp(-3 * x)) / 2),
    ],
)
def test_tails_that_cancel_keep_their_digits(formula, sf):
    member = ws.define_family("cancelling", sf=formula)(a=1)
    with mp.workdps(120):
        for x in (1e-20, 1e-7, 3.0, 40.0, 1e12 if "atan" in formula else 100.0):
            expected = float(sf(mp.mpf(x))), float(1 - sf(mp.mpf(x)))
            assert (member.sf(x), member.cdf(x)) == pytest.approx(expected, rel=1e-10, abs=0)
    assert member.cdf(member.ppf(1e-25)) == pytest.approx(1e-25, rel=1e-9)


@each_case
def test_reliability_and_a_censored_fit(name):
    case = CASES[name]
    strength, stress = case.members()
    expected = integrate.quad(
        lambda y: plain_pdf(case, y, case.stress) * plain_sf(case, y, case.strength),
        *stress.ppf([1e-14, 1 - 1e-14]) if name == "logistic" else (0, inf),
        epsabs=1e-12,
        limit=200,
    )[0]
    assert ws.reliability(strength=strength, stress=stress) == pytest.approx(expected, rel=1e-8)

    x, limit = strength.rvs(150, 3), strength.ppf(0.85)

    def loglik(parameters):
        seen = np.log(plain_pdf(case, x[x <= limit], parameters)).sum()
        return seen + (x > limit).sum() * np.log(plain_sf(case, limit, parameters))

    fit = ws.fit(ws.Sample(np.minimum(x, limit), x > limit), case.family)
    best = scipy_fit(case, loglik, case.strength)
    assert fit.distribution._parameters() == pytest.approx(best, rel=2e-5)
    assert fit.loglik == pytest.approx(loglik(best), abs=1e-9)


def study(name, **settings):
    strength, stress = CASES[name].members()
    few = len(CASES[name].strength) > 2
    settings = {
        "sizes": [200 if few else 40],
        "replications": 11 if few else 43,
        "seed": 3,
    } | settings
    return ws.simulate(strength=strength, stress=stress, **settings)


@cache
def on_numpy(name):
    return study(name, backend="numpy").estimates()["estimate"]


@each_case
@pytest.mark.usefixtures("numpy_stages")
def test_every_kernel_agrees_with_numpy(kernel, name):
    result = study(name, backend="compiled")
    assert result.kernel == kernel
    np.testing.assert_allclose(result.estimates()["estimate"], on_numpy(name), rtol=1e-9)


@pytest.mark.slow
@each_case
def test_a_study_agrees_with_a_plain_scipy_loop(name):
    case, generator, errors = CASES[name], np.random.default_rng(5), []
    # Three parameters from 40 values often have no maximum, and a plain loop cannot tell.
    n = 300 if len(case.strength) > 2 else 40
    (row,) = study(name, sizes=[n], replications=600).to_dicts()
    line = np.linspace(-60, 60, 1200) if name == "logistic" else np.geomspace(1e-9, 1e9, 1200)

    def fitted(truth):
        grid = plain_sf(case, line, truth)
        x = np.interp(-generator.random(n), -grid, line)

        def values(at):
            return {k: a if k == "mu" else np.exp(a) for k, a in zip(truth, at, strict=True)}

        start = [a if key == "mu" else np.log(a) for key, a in truth.items()]
        return values(minimize(lambda at: -np.log(plain_pdf(case, x, values(at))).sum(), start).x)

    with np.errstate(all="ignore"):
        for _ in range(60):
            above, load = (plain_sf(case, line, fitted(p)) for p in (case.strength, case.stress))
            errors.append(np.nansum(-np.diff(load) * (above[1:] + above[:-1]) / 2) - row["true"])
    for measure, terms in (("bias", np.array(errors)), ("mse", np.square(errors))):
        spread = np.hypot(np.sqrt(600 / 60), 1) * row[f"{measure}_mcse"]
        assert abs(row[measure] - terms.mean()) < 3.5 * spread


@pytest.mark.slow
@pytest.mark.parametrize("name", ["power lindley", "exponentiated weibull"])
def test_a_study_gives_what_fit_gives(name):
    def through_fit(strength, stress):
        found = []
        for x, y in zip(strength, stress, strict=True):
            try:
                fits = [ws.fit(each, CASES[name].family).distribution for each in (x, y)]
                found.append(ws.reliability(strength=fits[0], stress=fits[1]))
            except ws.InputError:
                found.append(np.nan)
        return found

    methods = ["ml", ws.Estimator(through_fit, of="reliability")]
    result = study(name, methods=methods, sizes=[12], replications=14)
    ours, theirs = result.estimates()["estimate"].reshape(2, -1)
    is_limit = result.estimates()["at_boundary"][:14]
    np.testing.assert_allclose(ours[~is_limit], theirs[~is_limit], rtol=1e-8)
    # A limit is only approached, and the slowest are left where doubles end.
    np.testing.assert_allclose(ours[is_limit], theirs[is_limit], atol=1e-4)
    assert is_limit.any() == (name == "exponentiated weibull")
    assert result.to_dicts()[0]["failed"] == 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", ["power lindley", "threshold", "normal and gamma"])
@pytest.mark.usefixtures("numpy_stages")
def test_the_engine_evaluates_every_system(kind, family):
    from withstand._probability.batch import Event
    from withstand._runtime.backend import Backend
    from withstand._runtime.kernels import chosen_kernel
    from withstand._systems.layout import arrange

    make = {
        "power lindley": lambda rate: CASES["power lindley"].family(alpha=1 + rate, beta=rate),
        "threshold": lambda rate: ws.Weibull3(shape=1.5, scale=1 / rate, threshold=(rate < 1) / 2),
        "normal and gamma": lambda rate: (
            ws.Normal(mu=1 / rate, sigma=0.5) if rate < 1.2 else ws.Gamma(shape=2, scale=0.5 / rate)
        ),
    }[family]
    problem = problems(make)[kind]
    layout, members = arrange(*(problem[key] for key in ("strength", "stress", "upper", "system")))
    if layout.is_nested and family != "threshold":
        return
    exact = ws.reliability(**problem)
    model = Event(layout, tuple(members), False, False, exact)
    for backend in (chosen_kernel(), "numpy")[: 2 - layout.is_nested]:
        found = Backend(backend, 1).evaluate(model, model.coordinates)[0]
        assert found == pytest.approx(exact, rel=2e-9)


def test_it_pickles_travels_and_is_stored_whole(tmp_path):
    family = CASES["power lindley"].family
    member = family(alpha=2, beta=1)
    assert pickle.loads(pickle.dumps(family)) is family
    assert pickle.loads(pickle.dumps(member)) == member
    settings = {"parameters": {"alpha": "common"}, "replications": 500}
    here = study("power lindley", **settings)
    with ProcessPoolExecutor(1) as pool:
        assert study("power lindley", **settings, executor=pool) == here
    here.to_json(tmp_path / "result.json")
    loaded = ws.load_result(tmp_path / "result.json")
    assert ws.run(loaded.study, checkpoint=tmp_path / "saved", threads=1) == here
    assert "beta * x**alpha" in (tmp_path / "saved").read_text()


def test_it_travels_to_dask_workers():
    from distributed import Client

    with Client(n_workers=1, processes=True, dashboard_address=None, host="127.0.0.1") as client:
        assert study("logistic", executor=client) == study("logistic")


def test_a_threshold():
    x = Shifted(rate=0.5, mu=-3).rvs(25, 1)
    fitted = ws.fit(x, Shifted).distribution
    assert (fitted.mu, fitted.rate) == pytest.approx((x.min(), 1 / np.mean(x - x.min())), rel=1e-9)
    pareto = ws.define_family("pareto", sf="(m / x)**a", support=("m", inf))
    fitted = ws.fit(np.exp(x), pareto).distribution
    assert (np.log(fitted.m), fitted.a) == pytest.approx((x.min(), 1 / np.mean(x - x.min())))
    y = ws.Weibull3(shape=2.5, scale=70, threshold=400).rvs(200, 1)
    shape, threshold, scale = stats.weibull_min.fit(y, 2.5, loc=400, scale=70)
    expected = {"shape": shape, "scale": scale, "threshold": threshold}
    assert ws.fit(y, "weibull3").distribution._parameters() == pytest.approx(expected, rel=1e-4)
    with pytest.raises(ws.InputError, match="no maximum"):
        ws.fit(ws.Weibull3(shape=0.5, scale=1, threshold=4).rvs(30, 1), "weibull3")


def test_gumbel():
    x = stats.gumbel_r(440, 22).rvs(30, 1)
    fitted = ws.fit(x, "gumbel").distribution
    assert (fitted.loc, fitted.scale) == pytest.approx(stats.gumbel_r.fit(x))
    reference = stats.gumbel_r(fitted.loc, fitted.scale)
    assert fitted.logsf([300, 500, 3000]) == pytest.approx(reference.logsf([300, 500, 3000]))


def test_parameters_outside_a_formulas_range_are_refused():
    mixture = ws.define_family("mixture", sf="p * exp(-x) + (1 - p) * exp(-a * x)")
    assert mixture(p=0.3, a=5).sf(1) == pytest.approx(0.3 / np.e + 0.7 * np.exp(-5))
    with pytest.raises(ws.InputError, match="no distribution"):
        mixture(p=3, a=0.5)


class Traced(ws.TransformFamily):
    rising = True
    power: float = 1.0

    def transform(self, x):
        return np.log1p(x**self.power)

    def inverse(self, t):
        return np.expm1(t) ** (1 / self.power)


class Untraceable(Traced):
    def transform(self, x):
        return np.where(x > 0, super().transform(x), 0.0)


@pytest.mark.parametrize("kind", [Traced, Untraceable])
def test_a_transform_family_has_any_parameter_estimated(kind):
    settings = {"sizes": [15], "replications": 9, "seed": 1}
    own, built_in = (
        ws.simulate(
            strength=make(rate=1, **{name: 2}),
            stress=make(rate=3, **{name: 2}),
            parameters={name: "common"},
            **settings,
        )
        for make, name in ((kind, "power"), (ws.BurrXII, "shape"))
    )
    np.testing.assert_allclose(own.estimates()["estimate"], built_in.estimates()["estimate"], 1e-6)
    assert any("cannot be traced" in note for note in own.notes) == (kind is Untraceable)


def test_a_slow_tail_whose_formula_cancels_is_a_distribution():
    family = ws.define_family("slow", sf="(1 - exp(-scale / x))**rate")
    assert not family(rate=0.02, scale=1)._form.is_restricted
    assert ws.fit(family(rate=0.4, scale=1).rvs(400, 9), family).distribution.rate == pytest.approx(
        0.4, 0.15
    )
