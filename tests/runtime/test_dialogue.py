"""The engine's searches, on values that only Python can compute."""

import threading

import numpy as np
import pytest
from scipy import optimize, stats

import withstand as ws
from withstand._runtime.dialogue import answer_searches
from withstand._runtime.kernels import load_kernel
from withstand._runtime.stages import EVENTFUL, IN_LOGS, LIMIT, Goal

X = ws.BurrXII(shape=2, rate=1).rvs(20, 1)


def burr_that_calls(watch):
    """Burr XII with a scale of one, in code that cannot be traced."""

    class Untraceable(ws.TransformFamily):
        rising = True
        power: float = 1.0

        def transform(self, x):
            x = np.asarray(x, float)
            watch()
            return np.log1p(x**self.power)

        def inverse(self, t):
            return np.expm1(t) ** (1 / self.power)

    return Untraceable


def study(family, replications, **settings):
    return ws.simulate(
        strength=family(rate=1, power=2),
        stress=0.3,
        sizes=[12],
        parameters={"power": "separate"},
        replications=replications,
        seed=1,
        **settings,
    )


def climbed(kernel, derivatives, starts, goal):
    """The parameters, the value and the outcome. Column k is sample k."""
    engine, (size, count) = load_kernel(kernel), starts.shape
    which, out = np.arange(count), np.empty((size + 2, count))

    def search(dialogue):
        scales = [IN_LOGS] * size
        engine.climb([], scales, starts, which, count, False, goal, out, dialogue, 1, engine.Stop())

    answer_searches(engine, search, size, which, derivatives)
    return out[:-2], out[-2], out[-1]


def test_every_search_reaches_the_top_of_rosenbrocks_valley(kernel):
    asked = []

    def derivatives(at, which):
        asked.append(len(which))
        points = (at - which / 10).T
        gradients = np.array([optimize.rosen_der(each) for each in points])
        hessians = np.array([optimize.rosen_hess(each) for each in points])
        return -optimize.rosen(points.T), -gradients.T, hessians.T

    starts = np.random.default_rng(1).normal(size=(2, 37))
    at, value, outcome = climbed(kernel, derivatives, starts, Goal(1e-12, 1e-3))
    assert at == pytest.approx(np.tile(1 + np.arange(37) / 10, (2, 1)), abs=1e-8)
    assert value == pytest.approx(0, abs=1e-12)
    assert (outcome <= EVENTFUL).all()
    # All ask together, and one that has ended asks no more.
    assert asked[0] == 37
    assert asked == sorted(asked, reverse=True)
    assert asked[-1] < 4


def test_a_walk_follows_a_curved_ridge_to_its_limit(kernel):
    """-exp(-a) - (b - atan a)^2 rises to zero as a grows."""

    def derivatives(at, _):
        a, b = at
        gap, turn = b - np.arctan(a), 1 / (1 + a * a)
        along = np.exp(-a) + 2 * turn**2 + 4 * gap * a * turn**2
        slope = np.array([np.exp(-a) + 2 * gap * turn, -2 * gap])
        return -np.exp(-a) - gap**2, slope, np.array([[along, -2 * turn], [-2 * turn, 2 + 0 * a]])

    starts = np.random.default_rng(1).normal(size=(2, 11))
    goal = Goal(1e-12, 1e-3, ridge_gain=1e-2, walks_from=EVENTFUL)
    (a, b), value, outcome = climbed(kernel, derivatives, starts, goal)
    assert (outcome == LIMIT).all()
    assert value == pytest.approx(0, abs=1e-6)
    assert b == pytest.approx(np.arctan(a), abs=1e-4)


@pytest.mark.slow
def test_a_family_in_python_has_the_bounds_of_its_formula():
    formula = ws.define_family("burr", sf="(1 + x**power)**(-rate)")
    ours, compiled = (
        ws.estimate(strength=X[:8], stress=0.2, family=family, interval="likelihood")
        for family in (burr_that_calls(lambda: None), formula)
    )
    assert ours.failure_interval == pytest.approx(compiled.failure_interval, rel=1e-4)


def test_a_scipy_load_gives_the_bounds_of_the_built_in_law():
    ours, compiled = (
        ws.estimate(strength=X, stress=load, family="weibull", interval="calibrated", seed=1)
        for load in (stats.lognorm(0.3, scale=0.2), ws.Lognormal(mu=np.log(0.2), sigma=0.3))
    )
    assert ours.failure_interval == pytest.approx(compiled.failure_interval, rel=1e-4)


def test_a_search_does_not_depend_on_those_beside_it():
    family = burr_that_calls(lambda: None)
    few, many = (study(family, count).estimates()["estimate"] for count in (3, 10))
    assert few.tolist() == many[:3].tolist()


@pytest.mark.usefixtures("threads_always")
def test_users_code_is_called_from_the_callers_thread_alone():
    callers = set()
    study(burr_that_calls(lambda: callers.add(threading.get_ident())), 10, threads=2)
    assert callers == {threading.get_ident()}


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_or_ctrl_c_passes_through_a_search(kernel, error):
    rounds = []

    def derivatives(at, _):
        rounds.append(at)
        if len(rounds) == 3:
            raise error
        return -np.cosh(at[0]), -np.sinh(at), np.cosh(at)[None]

    with pytest.raises(error):
        climbed(kernel, derivatives, np.full((1, 9), 5.0), Goal(1e-12, 1e-3))
