"""The quick rule is planned from the populations' widths."""

import numpy as np
import pytest
from scipy import integrate, stats

import withstand as ws
from withstand._families.known import Constant
from withstand._probability.batch import Event, evaluate, stacked
from withstand._runtime.backend import default_backend
from withstand._systems.layout import arrange


@pytest.mark.parametrize("parts", [1, 2])
@pytest.mark.parametrize("sigma", [1e-7, 1e-3, 0.1, 50])
def test_a_rule_planned_for_one_width_takes_any_other(parts, sigma):
    """Passes and failures alone leave a population's width open."""
    load, system = ws.Weibull(shape=6, scale=0.8), ws.Coherent.parallel(parts)
    layout, members = arrange(ws.Normal(mu=1, sigma=0.1), load, None, system)
    model = Event(layout, tuple(members), False, True, 1e-3, unsteady=(0,))
    coordinates = stacked([ws.Normal(mu=1, sigma=sigma), load])

    def integrand(x):
        return stats.weibull_min.pdf(x, 6, scale=0.8) * stats.norm.cdf(x, 1, sigma) ** parts

    steps = np.clip(1 + sigma * np.array([-8, 0, 8]), 0.1, 2)
    expected = integrate.quad(integrand, 0, 3, points=steps, epsabs=0, limit=200)[0]
    for rule in (default_backend().evaluate, evaluate):
        assert rule(model, coordinates)[0] == pytest.approx(expected, rel=1e-6)


def test_a_window_needs_no_fine_rule_if_the_narrow_load_is_what_is_integrated_over():
    strength, system = ws.Normal(mu=5, sigma=2), ws.Coherent.k_of_n(2, 2, window="each")
    layout, members = arrange(strength, ws.Normal(mu=1, sigma=1e-6), Constant(value=9), system)
    model = Event(layout, tuple(members), False, False, 0.5)
    assert model.least_halvings == 1
    for rule in (default_backend().evaluate, evaluate):
        expected = (2 * stats.norm.cdf(2) - 1) ** 2
        assert rule(model, model.coordinates)[0] == pytest.approx(expected, rel=1e-9)
