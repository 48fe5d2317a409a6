"""The Gumbel family of smallest values, which is that of the logarithm of a Weibull variable."""

import numpy as np
import pytest
from scipy import stats

import withstand as ws

X = stats.gumbel_l(6, 0.1).rvs(20, random_state=1)
Y = stats.gumbel_l(5.5, 0.2).rvs(15, random_state=2)


def test_the_fit_is_scipys():
    fitted = ws.fit(X, "gumbel_min").distribution
    assert (fitted.loc, fitted.scale) == pytest.approx(stats.gumbel_l.fit(X), rel=1e-7)


def test_a_far_tail_keeps_its_digits():
    # With one scale, the difference of two such variables is logistic.
    roles = {"strength": ws.GumbelMin(loc=400, scale=2), "stress": ws.GumbelMin(loc=0, scale=2)}
    assert ws.failure_probability(**roles) == pytest.approx(np.exp(-200), rel=1e-8, abs=0)


@pytest.mark.parametrize("stress", [5.5, Y], ids=["known", "sampled"])
def test_the_bound_is_that_of_the_weibull_on_the_exponentials(stress):
    ours = ws.estimate(strength=X, stress=stress, family="gumbel_min", seed=1)
    twin = ws.estimate(strength=np.exp(X), stress=np.exp(stress), family="weibull", seed=1)
    assert ours.failure_probability == pytest.approx(twin.failure_probability, rel=1e-6)
    assert 1 - np.array(ours.interval) == pytest.approx(1 - np.array(twin.interval), rel=1e-4)


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_so_is_an_allowable(side):
    ours, twin = ws.fit(X, "gumbel_min"), ws.fit(np.exp(X), "weibull")
    expected = np.log(twin.allowable(0.99, side=side))
    assert ours.allowable(0.99, side=side) == pytest.approx(expected, rel=1e-6)
