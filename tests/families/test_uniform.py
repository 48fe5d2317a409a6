import numpy as np
import pytest
from scipy import stats

import withstand as ws

LOAD = ws.Uniform(low=70, high=80)
VALUES = LOAD.rvs(20, random_state=1)


def test_it_is_scipys():
    twin, x = stats.uniform(70, 10), np.array([60, 70.001, 75, 79.999, 90])
    for name in ("pdf", "cdf", "sf"):
        assert getattr(LOAD, name)(x) == pytest.approx(getattr(twin, name)(x), rel=1e-9)
    assert LOAD.ppf([0, 0.3, 1]) == pytest.approx([70, 73, 80])
    assert (LOAD.mean(), LOAD.std()) == pytest.approx((twin.mean(), twin.std()))


def test_two_of_them_fail_in_a_triangle():
    found = ws.failure_probability(strength=ws.Uniform(low=77, high=97), stress=LOAD)
    assert found == pytest.approx(3 * 3 / 2 / (10 * 20), rel=1e-8)
    assert ws.failure_probability(strength=ws.Uniform(low=81, high=97), stress=LOAD) == 0


def test_a_load_factor_stretches_both_ends():
    strength = ws.Normal(mu=100, sigma=5).rvs(15, random_state=2)
    model = {"strength": strength, "family": "normal", "interval": "likelihood", "seed": 1}
    factor = ws.estimate(stress=LOAD, **model).load_factor(0.99)
    stretched = ws.Uniform(low=70 * factor, high=80 * factor)
    assert ws.estimate(stress=stretched, **model).lower_bound == pytest.approx(0.99, abs=1e-4)


def test_its_fit_is_the_range_and_auto_leaves_it_out():
    fitted = ws.fit(VALUES, "uniform").distribution
    assert (fitted.low, fitted.high) == pytest.approx((VALUES.min(), VALUES.max()), rel=1e-12)
    assert "uniform" not in [each.family for each in ws.fit(VALUES, "auto").ranking]


@pytest.mark.parametrize("ends", [(80, 70), (70, 70), (-1e308, 1e308)])
def test_its_ends_must_be_in_order(ends):
    with pytest.raises(ws.InputError, match="high must be above low"):
        ws.Uniform(low=ends[0], high=ends[1])
