"""Strengths and stresses that were measured in pairs. All data are simulated."""

import json

import mpmath
import numpy as np
import pytest
from generated import Generated
from held import held
from scipy import optimize, stats
from textbook_copulas import cdf, conditional, log_density

import withstand as ws

STRENGTH, STRESS = stats.weibull_min(9, scale=500), stats.gumbel_r(280, 25)
FAMILY = {"strength": "weibull", "stress": "gumbel"}


def pairs(rho, n=25, seed=1, laws=(STRENGTH, STRESS)):
    scores = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, rho], [rho, 1]], n)
    values = (law.ppf(stats.norm.cdf(z)) for law, z in zip(laws, scores.T, strict=True))
    return dict(zip(("strength", "stress"), values, strict=True))


@pytest.mark.parametrize(
    ("name", "rho", "ends"),
    [
        ("gaussian", -0.6, (-0.99, 0.99)),
        ("clayton", 0.6, (1e-6, 20)),
        ("frank", -0.6, (-30, -1e-3)),
        ("gumbel", 0.6, (1, 20)),
        ("gumbel", -0.6, (1, 20)),
        ("fgm", 0.1, (-1, 1)),
        ("fgm", -0.8, (-1, 1)),
    ],
)
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from SciPy 1.15
def test_the_estimate_has_the_greatest_joint_likelihood(name, rho, ends):
    given = pairs(rho)
    x, y = given.values()

    def cost(at):
        one, other = stats.weibull_min(at[0], scale=100 * at[1]), stats.gumbel_r(*10 * at[2:4])
        joint = log_density(name, one.cdf(x), other.cdf(y), at[4])
        return -(one.logpdf(x) + other.logpdf(y) + joint).sum()

    limits = [(5, 14), (4.7, 5.3), (26, 30), (1.8, 3.5), ends]
    start = [9, 5, 28, 2.5, np.clip(3 * rho, *ends) if name != "gaussian" else 0]
    best = optimize.minimize(cost, start, bounds=limits, method="SLSQP", tol=1e-11)
    result = ws.estimate(**given, family=FAMILY, dependence=name, interval="logit")
    strength, stress = (each.distribution for each in result.fits.values())
    ours = [strength.shape, strength.scale / 100, stress.loc / 10, stress.scale / 10]
    assert [*ours, result.dependence.theta] == pytest.approx(best.x, rel=1e-4)
    again = ws.reliability(strength=strength, stress=stress, dependence=result.dependence)
    assert result.reliability == pytest.approx(again, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["normal", "lognormal"])
def test_normal_pairs_get_the_noncentral_t_of_their_differences(family):
    given = pairs(-0.6, 10, laws=(stats.norm(500, 30), stats.norm(350, 25)))
    scale = np.log if family == "lognormal" else np.asarray

    def bound(factor):
        d = scale(given["strength"]) - scale(factor * given["stress"])
        t = d.mean() / stats.sem(d)
        shift = optimize.brentq(lambda x: stats.nct.sf(t, 9, x) - 0.05, -20, 40, xtol=1e-13)
        return stats.norm.cdf(shift / np.sqrt(10))

    result = ws.estimate(**given, family=family, dependence="gaussian")
    assert result.lower_bound == pytest.approx(bound(1), rel=1e-7)
    assert result.lower_bound < ws.estimate(**given, family=family, seed=1).lower_bound
    assert bound(result.load_factor(0.999)) == pytest.approx(0.999, rel=1e-7)
    calibrated = ws.estimate(
        **given, family=family, dependence="gaussian", interval="calibrated", seed=1
    )
    assert calibrated.failure_upper_bound == pytest.approx(result.failure_upper_bound, rel=0.05)


@pytest.mark.slow
def test_each_side_keeps_the_allowables_of_its_own_sample():
    given = pairs(0.7)
    result = ws.estimate(**given, family=FAMILY, dependence="frank", seed=1)
    alone = ws.fit(given["strength"], "weibull")
    assert result.fits["strength"].allowable(0.9) == alone.allowable(0.9)
    assert result.warnings == ()
    assert "joined by the frank copula" in result.to_html()
    assert f"frank copula, theta = {result.dependence.theta:.4g}" in repr(result)
    factor = result.load_factor(0.99)
    loaded = given | {"stress": factor * given["stress"]}
    again = ws.estimate(**loaded, family=FAMILY, dependence="frank", seed=1)
    assert again.failure_upper_bound == pytest.approx(0.01, rel=0.05)


def test_a_known_theta_is_kept():
    copula, given = ws.Copula("gaussian", -0.6), pairs(-0.6) | {"family": FAMILY, "seed": 1}
    known = ws.estimate(**given, dependence=copula)
    assert known.dependence == copula
    assert known.lower_bound < ws.estimate(**given).lower_bound
    none = ws.estimate(**given, dependence=ws.Copula("gaussian", 0), interval="likelihood")
    apart = ws.estimate(**given, interval="likelihood")
    assert none.failure_interval == pytest.approx(apart.failure_interval, rel=1e-4)


@pytest.mark.parametrize(
    ("dependence", "rho", "warning"),
    [
        ("clayton", -0.8, "far better than clayton"),
        ("gumbel", -0.2, "at the end of the gumbel"),
        (ws.Copula("gaussian", 0.7), -0.5, "far better than gaussian"),
    ],
)
def test_a_copula_that_cannot_show_the_pairs_draws_a_warning(dependence, rho, warning):
    result = ws.estimate(**pairs(rho), family=FAMILY, dependence=dependence, interval="logit")
    assert any(warning in each for each in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {"family": ["weibull", "normal", "gumbel"]},
        {"method": "mps"},
        {"family": "weibull", "shape": "common"},
        {"interval": "bootstrap", "level": 0.9},
    ],
    ids=str,
)
def test_other_models_allow_for_the_dependence_too(more):
    given = pairs(-0.7, 12) | {"family": FAMILY, "seed": 1} | more
    joined, apart = ws.estimate(**given, dependence="gaussian"), ws.estimate(**given)
    assert joined.dependence.theta < -0.3
    assert joined.lower_bound < apart.lower_bound < apart.reliability


X = np.array([5.0, 7, 6, 9, 8])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"stress": X[:4]}, "5 and 4"),
        ({"stress": 3}, "must be samples"),
        ({"strength": X[:2], "stress": X[1:3]}, "at least 3 pairs"),
        ({"stress": ws.Sample(X, resolution=0.1)}, "one value in each row"),
        ({"stress": X / 2}, "on one curve"),
        ({"stress": X / 2, "family": "normal"}, "on one curve"),
        ({"stress": X / 2, "dependence": "clayton"}, "on one curve"),
        ({"stress": 0 * X + 1}, "no finite estimate of the shape"),
        ({"method": "bayes"}, "no prior for a copula"),
        ({"interval": "pivotal"}, "independent"),
        ({"family": "weibull3"}, "no end of a support"),
        ({"family": "nonparametric"}, "differences of the pairs"),
        ({"system": ws.Coherent.series(2)}, "no system"),
        ({"dependence": True}, "copula"),
    ],
)
def test_what_cannot_be_pairs_is_refused(given, cause):
    usual = {"strength": X, "stress": [2, 4, 5, 3, 2.5], "dependence": "gaussian"}
    with pytest.raises(ws.InputError, match=cause):
        ws.estimate(**usual | given)


def censored_pairs(rho, n=30):
    x, y = pairs(rho, n, seed=4).values()
    return {
        "strength": ws.Sample(np.minimum(x, 490), censored=x > 490),
        "stress": ws.Sample(np.minimum(y, 300), censored=y > 300),
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rho"),
    [
        ("gaussian", -0.6),
        ("gaussian", 0.9),
        ("clayton", 0.6),
        ("frank", -0.6),
        ("gumbel", 0.6),
        ("fgm", 0.1),
    ],
)
def test_censored_pairs_have_the_greatest_joint_likelihood(name, rho):
    given = censored_pairs(rho)
    first, second = given.values()

    def log_likelihood(shape, scale, loc, spread, theta):
        one, other = stats.weibull_min(shape, scale=scale), stats.gumbel_r(loc, spread)
        total = one.logpdf(first.values)[~first.censored].sum()
        total += other.logpdf(second.values)[~second.censored].sum()
        rows = one.cdf(first.values), other.cdf(second.values), first.censored, second.censored
        for u, v, is_u_censored, is_v_censored in zip(*rows, strict=True):
            if is_u_censored and is_v_censored:
                total += np.log(1 - u - v + cdf(name, u, v, theta))
            elif is_u_censored or is_v_censored:
                censored, seen = map(mpmath.mpf, (u, v) if is_u_censored else (v, u))
                total += np.log(1 - float(conditional(name, censored, seen, theta)))
            else:
                total += log_density(name, u, v, theta)
        return total

    result = ws.estimate(**given, family=FAMILY, dependence=name, interval="logit")
    strength, stress = (each.distribution for each in result.fits.values())
    ours = np.array([strength.shape, strength.scale, stress.loc, stress.scale])
    ours = np.append(ours, result.dependence.theta)
    assert (first.censored & second.censored).any()
    with mpmath.workdps(40):
        top = log_likelihood(*ours)
        for step in 1e-3 * np.diag(ours):
            ahead, behind = log_likelihood(*ours + step), log_likelihood(*ours - step)
            # The vertex of the parabola through the three is within 2e-5 of ours.
            assert abs(ahead - behind) < 0.04 * (2 * top - ahead - behind)


@pytest.mark.slow
def test_the_bound_of_censored_pairs_holds():
    roles = {"strength": ws.Normal(mu=500, sigma=30), "stress": ws.Normal(mu=380, sigma=25)}
    settings = {"dependence": ws.Copula("gaussian", theta=-0.5), "family": "normal"}
    truth = ws.failure_probability(**roles, dependence=settings["dependence"])
    sizes = [{"strength": ws.LifeTest(n=20, time=510), "stress": 20}]
    holds = held(Generated({}, roles | settings | {"sizes": sizes}, truth), 1, 0, 480).holds
    assert 0.925 < holds.mean() < 0.98


@pytest.mark.slow
def test_the_command_takes_censored_pairs(cli, tmp_path):
    given = censored_pairs(-0.6)
    cells = [
        [f"{'>' * c}{x:.17g}" for x, c in zip(s.values, s.censored.tolist(), strict=True)]
        for s in given.values()
    ]
    rows = map(",".join, zip(*cells, strict=True))
    (path := tmp_path / "pairs.csv").write_text("\n".join(["strength,stress", *rows]))
    flags = [
        "--strength",
        "strength",
        "--stress",
        "stress",
        "--paired",
        "--family",
        "normal",
        "--format",
        "json",
    ]
    assert cli("estimate", path, *flags) == 0, cli.err
    result = ws.estimate(**given, family="normal", dependence="gaussian", seed=1)
    assert json.loads(cli.out)["failure_upper_bound"] == result.failure_upper_bound


def test_bayes_with_a_known_copula_gives_the_posterior_mean():
    """With normal pairs and known spreads, the difference of the means has a normal posterior."""
    given = pairs(-0.6, 10, laws=(stats.norm(500, 30), stats.norm(400, 25)))
    known = {"family": "normal", "shape": {"strength": 30, "stress": 25}}
    result = ws.estimate(**given, **known, dependence=ws.Copula("gaussian", -0.6), method="bayes")
    variance, gap = 30**2 + 25**2 + 2 * 0.6 * 30 * 25, (given["strength"] - given["stress"]).mean()
    assert result.failure_probability == pytest.approx(
        stats.norm.sf(gap / np.sqrt(1.1 * variance)), rel=1e-3
    )
