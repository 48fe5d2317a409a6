"""R under a copula, against the textbook's formulas."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats
from textbook_copulas import CASES, conditional

import withstand as ws
from withstand._probability.batch import Event
from withstand._runtime.backend import Backend
from withstand._runtime.kernels import available_kernels
from withstand._systems.layout import arrange

PAIRS = [
    (ws.Weibull(shape=9, scale=500), ws.Gumbel(loc=250, scale=20)),
    (ws.Exponential(rate=1), ws.Exponential(rate=3)),
    (ws.Lognormal(mu=1, sigma=0.05), ws.Gamma(shape=8, scale=0.1)),
]


@pytest.mark.parametrize(("name", "theta"), CASES)
def test_both_conditional_tails_keep_their_digits(name, theta):
    chances = [mpmath.mpf(each) for each in (1e-20, 1e-4, 0.3)]
    with mpmath.workdps(600 if name in ("clayton", "gumbel") else 120):
        chances += [1 - each for each in chances]
        for u in chances:
            for v in chances[::2]:
                below = conditional(name, u, v, theta)
                tails = [np.array([float(x), float(1 - x)]) for x in (u, v)]
                with np.errstate(all="ignore"):
                    ours = ws.Copula(name, theta)._conditional(*tails, theta)
                assert ours == pytest.approx([float(below), float(1 - below)], rel=1e-9, abs=1e-70)


@pytest.mark.parametrize("rho", [-0.999, -0.6, 0, 0.6, 0.999])
@pytest.mark.parametrize("distance", [0.5, 6, 20])
def test_normal_margins_with_a_gaussian_copula_have_a_normal_difference(rho, distance):
    spread = np.sqrt(30**2 + 20**2 - 2 * rho * 30 * 20)
    roles = {"strength": ws.Normal(mu=distance * spread, sigma=30), "stress": stats.norm(0, 20)}
    found = ws.failure_probability(**roles, dependence=ws.Copula("gaussian", rho))
    assert found == pytest.approx(stats.norm.sf(distance), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "theta"), CASES[1::4] + CASES[2::4])
def test_against_plain_quadrature(name, theta):
    strength, stress = PAIRS[0]

    def fails(y):
        with mpmath.workdps(40):
            v = 1 - mpmath.mpf(float(stress.sf(y)))
            u = 1 - mpmath.exp(-((mpmath.mpf(y) / 500) ** 9))
            return float(conditional(name, u, v, theta)) * stress.pdf(y)

    expected = integrate.quad(fails, 180, 1000, points=[250, 300, 400], epsabs=0, epsrel=1e-9)[0]
    given = {"strength": strength, "stress": stress, "dependence": ws.Copula(name, theta)}
    assert ws.failure_probability(**given) == pytest.approx(expected, rel=1e-7)
    assert ws.reliability(**given) == pytest.approx(1 - expected, abs=1e-9)


@pytest.mark.parametrize(("name", "theta"), CASES)
@pytest.mark.usefixtures("numpy_stages")
def test_every_kernel_agrees_with_the_careful_rule(name, theta):
    for strength, stress in PAIRS:
        copula = ws.Copula(name, theta)
        true = ws.failure_probability(strength=strength, stress=stress, dependence=copula)
        layout = arrange(strength, stress, None, None)[0].joined_by(copula)
        model = Event(layout, (strength, stress), True, True, true)
        for kernel in [*available_kernels(), "numpy"]:
            (found,) = Backend(kernel, 1).evaluate(model, model.coordinates)
            assert found == pytest.approx(true, rel=1e-7), kernel


def test_what_cannot_depend_on_anything_is_independent():
    strength, stress = PAIRS[0]
    for load, copula in (300, ws.Copula("frank", 5)), (stress, ws.Copula("clayton", 0)):
        given = {"strength": strength, "stress": load}
        assert ws.reliability(**given, dependence=copula) == ws.reliability(**given)


def test_one_distribution_in_both_roles_gives_a_half():
    both = dict.fromkeys(["strength", "stress"], ws.Weibull(shape=2, scale=1))
    assert ws.reliability(**both, dependence=ws.Copula("clayton", 3)) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ws.Copula("gausian", 0.5), "gaussian"),
        (lambda: ws.Copula("gaussian", 1), "between -1 and 1"),
        (lambda: ws.Copula("clayton", -0.5), "For a negative dependence"),
        (lambda: ws.Copula("gumbel", 0.5), "from 1 to 200"),
        (lambda: ws.Copula("fgm", np.nan), "theta"),
        (lambda: ws.reliability(strength=2, stress=1, dependence="frank"), "must be a Copula"),
        (
            lambda: ws.reliability(strength=2, stress=1, upper=3, dependence=ws.Copula("fgm", 1)),
            "no system or upper",
        ),
    ],
)
def test_bad_copulas_are_refused(make, cause):
    with pytest.raises(ws.InputError, match=cause):
        make()
