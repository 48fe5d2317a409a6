"""The Rayleigh goes by SciPy's sigma, and no way in takes a scale."""

import math
import re

import numpy as np
import pytest
from scipy import integrate, stats

import withstand as ws

X = stats.rayleigh(scale=100).rvs(20, random_state=1)
PAIR = {"strength": ws.Rayleigh(sigma=3), "stress": ws.Rayleigh(sigma=1)}
MARGIN = ws.Margin("500 - W", inputs={"W": ws.Rayleigh(sigma=100)})
ON_SCALE = ws.Bayes(prior={"scale": ws.Gamma(shape=2, scale=50)})


def study(grid, **scenario):
    return ws.Study(scenarios=[ws.Scenario(**scenario)], sizes=[5], replications=4, grid=grid)


def test_sigma_is_scipys_scale():
    strength, load = stats.norm(500, 30), stats.rayleigh(scale=100)
    found = ws.failure_probability(
        strength=ws.Normal(mu=500, sigma=30), stress=ws.Rayleigh(sigma=100)
    )
    assert found == pytest.approx(strength.expect(load.sf, lb=0, ub=900, epsabs=0), rel=1e-7)
    by_rate = ws.Rayleigh(rate=5e-5)
    assert (by_rate.sigma, by_rate.scale) == pytest.approx((100, 100 * math.sqrt(2)))
    assert ws.Rayleigh(sigma=100).rate == pytest.approx(5e-5)
    assert repr(ws.Rayleigh(sigma=100)) == "Rayleigh(sigma=100.0)"


def test_the_refusal_gives_both_meanings():
    with pytest.raises(ws.InputError) as raised:
        ws.Rayleigh(scale=100)
    given = re.findall(r"(sigma|rate)=([\d.e-]+\d)", str(raised.value))
    medians = [ws.Rayleigh(**{key: float(value)}).ppf(0.5) for key, value in given]
    of_weibull = stats.weibull_min(2, scale=100).median()
    assert medians == pytest.approx([stats.rayleigh(scale=100).median(), of_weibull, of_weibull])


@pytest.mark.parametrize(
    "call",
    [
        lambda: ws.Rayleigh(scale=1, rate=1),
        lambda: ws.Rayleigh(scale="wide"),
        lambda: ws.fit(X, "rayleigh", parameters={"scale": 100}),
        lambda: ws.fit(X, "rayleigh", ON_SCALE),
        lambda: ws.estimate(
            strength=5 * X, stress=X, family="rayleigh", parameters={"stress.scale": 100}
        ),
        lambda: ws.estimate(
            strength=5 * X,
            stress=X,
            family={"strength": "weibull", "stress": "rayleigh"},
            parameters={"scale": "common"},
        ),
        lambda: ws.simulate(**PAIR, sizes=[5], parameters={"stress.scale": "known"}),
        lambda: ws.simulate(**PAIR, sizes=[5], methods=[ON_SCALE]),
        lambda: ws.run(study({"stress.scale": [1]}, **PAIR)),
        lambda: ws.run(study({"all.scale": [1]}, **PAIR)),
        lambda: ws.run(study({"inputs.W.scale": [1]}, margin=MARGIN)),
        lambda: ws.solve(MARGIN, "W.scale", target=0.999, between=(50, 200)),
    ],
)
def test_a_scale_is_refused(call):
    with pytest.raises(ws.InputError, match=r"SciPy.*sigma=.*Weibull's.*sigma=.* or rate="):
        call()


def test_a_command_refuses_a_scale(cli):
    refusal = cli.refusal("reliability", "--strength", "500", "--stress", "Rayleigh(Scale=100)")
    assert all(each in refusal for each in ("sigma=100.", "sigma=70.71", "rayleigh(sigma=...)"))


def test_one_sigma_cannot_serve_a_normal_and_a_rayleigh():
    model = {"strength": 5 * X, "stress": X, "family": {"strength": "normal", "stress": "rayleigh"}}
    with pytest.raises(ws.InputError, match=r"as in 'strength\.sigma'"):
        ws.estimate(**model, parameters={"sigma": 30})
    fits = ws.estimate(**model, parameters={"stress.sigma": 30}, interval="wald").fits
    assert fits["stress"].distribution == ws.Rayleigh(sigma=30)


def test_a_fit_shows_sigma_and_no_scale():
    fit = ws.fit(X, "rayleigh")
    assert fit.to_dict()["distribution"]["sigma"] == pytest.approx(stats.rayleigh.fit(X, floc=0)[1])
    assert "scale" not in f"{fit.to_dict()} {fit} {fit.standard_errors} {fit.intervals}"


def test_a_prior_on_sigma_is_on_scipys_scale():
    prior = stats.gamma(40, scale=2)
    sigmas = np.linspace(40, 200, 2001)
    density = prior.pdf(sigmas) * stats.rayleigh(scale=sigmas).pdf(X[:, None]).prod(axis=0)
    chances = stats.rayleigh(scale=sigmas).sf(60)
    expected = integrate.simpson(density * chances) / integrate.simpson(density)
    bayes = ws.Bayes(prior={"sigma": ws.Gamma(shape=40, scale=2)})
    found = ws.estimate(strength=X, stress=60, family="rayleigh", method=bayes, seed=1)
    assert found.reliability == pytest.approx(expected, rel=1e-4)


def test_solve_and_a_grid_go_by_sigma():
    found = ws.solve(MARGIN, "W.sigma", target=0.999, between=(50, 200), seed=1)
    assert found == pytest.approx(500 / stats.rayleigh.ppf(0.999), rel=2e-3)
    rows = ws.run(study({"stress.sigma": [4]}, strength=ws.Rayleigh(rate=1), stress=PAIR["stress"]))
    assert rows.to_dicts()[0]["true"] == pytest.approx(0.5 / (0.5 + 4**2))


def test_a_study_measures_the_estimate_of_sigma():
    rows = ws.simulate(**PAIR, sizes=[10], replications=4000, seed=1).parameter_errors()
    assert [row["parameter"] for row in rows] == ["strength.sigma", "stress.sigma"]
    expected = 3 * stats.chi(20).mean() / math.sqrt(20)
    assert rows[0]["mean"] == pytest.approx(expected, abs=4 * rows[0]["mean_mcse"])
