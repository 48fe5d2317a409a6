"""The engine's traced formulas, far from the members that their nodes were chosen for."""

from dataclasses import replace

import numpy as np
import pytest
from formula_families import CASES as FAMILIES
from scipy import special

import withstand as ws
from withstand._families.known import Constant
from withstand._formulas.graph import symbol
from withstand._formulas.program import Formulas
from withstand._model.quantities import Probability
from withstand._probability.batch import Event, evaluate
from withstand._runtime.backend import Backend
from withstand._runtime.quantity_code import encode_quantity
from withstand._runtime.stages import LOG_ODDS, LinkedQuantity
from withstand._runtime.traced_code import traced_code
from withstand._systems.layout import arrange

LINDLEY = FAMILIES["power lindley"].family
WEAK, STRONG = ws.Weibull(shape=2, scale=1), ws.Weibull(shape=3, scale=2)
CASCADE = ws.Cascade(active=2, spares=1, stress_factor=1.3)
# Strength, stress, upper stress and system.
CASES = {
    "a pair": (STRONG, WEAK, None, None),
    "mostly failing": (WEAK, STRONG, None, None),
    "one in 1e8": (ws.Weibull(shape=8, scale=10), ws.Weibull(shape=8, scale=1), None, None),
    "heavy tails": (ws.Lomax(rate=0.6), ws.Frechet(shape=0.8, scale=0.1), None, None),
    "narrow": (ws.Lognormal(mu=0.7, sigma=1e-4), WEAK, None, None),
    "an end": (ws.Weibull(shape=10, scale=3), ws.Normal(mu=2, sigma=0.25), None, None),
    "by density": (STRONG, ws.Gamma(shape=5, scale=0.2), None, None),
    "a shared load": (
        LINDLEY(alpha=1.5, beta=1),
        LINDLEY(alpha=1.5, beta=2),
        None,
        ws.Coherent.k_of_n(2, 4),
    ),
    "own loads": ([STRONG, STRONG], [WEAK, Constant(value=1)], None, ws.Coherent.parallel(2)),
    "a window": (STRONG, WEAK, ws.Weibull(shape=3, scale=4), None),
    "a cascade": (STRONG, WEAK, None, CASCADE),
    "normals": (ws.Normal(mu=5, sigma=1), ws.Normal(mu=1, sigma=0.5), None, None),
    "gammas": (ws.Gamma(shape=9, scale=2), ws.Gamma(shape=2, scale=1), None, None),
}


def event_and_fits(name, count=24):
    layout, members = arrange(*CASES[name])
    event = Event(layout, tuple(members), False, True, 1e-3)
    event = replace(event, typical=evaluate(event, event.coordinates)[0])
    assert traced_code(event, 0, ())
    noise = np.random.default_rng(1).normal(size=(*event.coordinates.shape[:2], count))
    return event, event.coordinates + noise * np.linspace(0, 0.4, count)


def value_and_gradient(kernel, event, coordinates):
    """Each parameter is half of a coordinate, and has a unit of 0.1."""
    backend, at = Backend(kernel, 1), coordinates.reshape(-1, coordinates.shape[2]) / 2
    free = tuple(f"#free {place}" for place in range(len(at)))
    mapping = Formulas(tuple(2 * symbol(name) for name in free), (), (), free)
    owners = tuple((place % coordinates.shape[1],) for place in range(len(at)))
    linked = LinkedQuantity(None, mapping, np.zeros((0, 1)), event, LOG_ODDS, (-9, 9), owners)
    code = encode_quantity(linked, lambda each: backend.evaluators(each)[0])
    out = np.empty((1 + len(at), at.shape[1]))
    backend.engine.probe_quantity(code, at, np.full(at.shape, 0.1), 0, out)
    return out[0], out[1:] / 0.2


@pytest.mark.parametrize("name", CASES)
def test_values_have_their_accuracy(kernel, name):
    event, fits = event_and_fits(name)
    backend, exact = Backend(kernel, 1), evaluate(replace(event, typical=1e-30), fits)
    rarer = np.minimum(exact, 1 - exact) + 1e-7 * (exact > 0.5)
    for quantity, allowed in ((Probability(event), 1e-8), (Probability(event).rough, 3e-4)):
        assert (abs(quantity.value(backend, fits) - exact) <= allowed * rarer).all()


@pytest.mark.parametrize("name", CASES)
def test_the_gradient_is_that_of_numpys_values(kernel, name):
    event, fits = event_and_fits(name, 6)
    value, gradient = value_and_gradient(kernel, event, fits)
    steps = 1e-5 * np.eye(len(gradient)).reshape(-1, *fits.shape[:2], 1)
    slopes = np.array([evaluate(event, fits + x) - evaluate(event, fits - x) for x in steps]) / 2e-5
    assert value == pytest.approx(evaluate(event, fits), rel=1e-8)
    assert (abs(gradient - slopes) <= 1e-6 * abs(slopes).max(axis=0)).all()


def test_a_small_value_keeps_its_digits_where_the_typical_one_is_near_one(kernel):
    layout, members = arrange(STRONG, WEAK, None, None)
    event = Event(layout, tuple(members), False, False, 0.9)
    fits = event.coordinates.copy()
    fits[0, 1] = -30
    found = Backend(kernel, 1).evaluate(event, fits)
    # So small a CDF is its rate times x^2.
    assert found == pytest.approx(np.exp(-30) * 4 * special.gamma(5 / 3), rel=1e-9, abs=0)


def test_a_lane_depends_on_no_other(kernel):
    event, fits = event_and_fits("a pair")
    fits[1, 0, ::5] += 4
    fits[0, 0, 7] = np.nan
    together = np.vstack(value_and_gradient(kernel, event, fits))
    alone = [np.vstack(value_and_gradient(kernel, event, fits[..., [i]])) for i in range(24)]
    assert np.array_equal(together, np.hstack(alone), equal_nan=True)
    assert np.isnan(together).any(axis=0).tolist() == [i == 7 for i in range(24)]


def test_two_rates_have_the_logistic_slope(kernel):
    layout, members = arrange(ws.Exponential(rate=1), ws.Exponential(rate=3), None, None)
    fits = np.zeros((2, 2, 4))
    fits[0, 0] = -300, -20, 0, 2
    event, exact = Event(layout, tuple(members), True, True, 0.25), special.expit(fits[0, 0])
    value, gradient = value_and_gradient(kernel, event, fits)
    assert value[1:] == pytest.approx(exact[1:], rel=1e-13, abs=0)
    assert gradient[0, 1:] == pytest.approx((exact * (1 - exact))[1:], rel=1e-13, abs=0)
    assert 0 <= value[0] < 1e-100


def test_gammas_too_narrow_for_their_formula_are_integrated(kernel):
    pair = ws.Gamma(shape=4e7, scale=1), ws.Gamma(shape=4e7, scale=0.99999)
    layout, members = arrange(*pair, None, None)
    event = Event(layout, tuple(members), False, True, 0.5)
    exact = special.betainc(4e7, 4e7, 0.99999 / 1.99999)
    assert Backend(kernel, 1).evaluate(event, event.coordinates) == pytest.approx(exact, rel=1e-7)
