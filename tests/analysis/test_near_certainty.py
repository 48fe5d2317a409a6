"""Probabilities near 0 and 1 keep their side, their order and their rounding."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import withstand as ws

LOADS = [92, 96, 99, 100, 101, 103, 105, 108, 95, 102]


def test_a_strong_part_is_not_called_unreliable():
    strengths = np.array([189, 202, 209])
    strong, weaker = (
        ws.estimate(strength=each, stress=LOADS, family="normal", interval="pivotal", seed=1)
        for each in (strengths, strengths - 70)
    )
    # R's StressStrength gives 0.974 or 0.998, by method.
    assert 0.974 < strong.lower_bound < 0.998
    assert weaker.lower_bound < strong.lower_bound <= strong.reliability
    assert strong.reliability + strong.failure_probability == 1
    assert 0 < strong.failure_probability < 1e-25
    assert f"1 - {strong.failure_probability:.4g}" in repr(strong)


@pytest.mark.slow
@settings(max_examples=settings.default.max_examples // 2)
@given(
    st.sampled_from(["weibull", "frechet", "normal", "lognormal"]),
    st.sampled_from(["separate", "common"]),
    st.sampled_from([2, 2, 3, 5, 12]),
    st.sampled_from([2, 3, 10]),
    st.floats(0.7, 2.5),
    st.floats(1.01, 3),
    st.integers(0, 10**6),
)
def test_stronger_parts_never_get_a_lower_pivotal_bound(family, shape, n, m, level, factor, seed):
    generator = np.random.default_rng(seed)
    strength, stress = level * generator.weibull(6, n), generator.weibull(4, m)
    if family == "normal":
        # Scaling also widens a normal sample, which only a load that it exceeds can ignore.
        stronger = strength + (factor - 1) * strength.mean()
    else:
        stronger = strength * factor
    before, after = (
        ws.estimate(
            strength=each, stress=stress, family=family, shape=shape, interval="pivotal", seed=1
        )
        for each in (strength, stronger)
    )
    assert after.lower_bound >= before.lower_bound * (1 - 1e-9)
    assert after.failure_upper_bound <= before.failure_upper_bound * (1 + 1e-9)


def test_the_two_probabilities_add_to_one(cli):
    laws = {"strength": ws.Normal(mu=200, sigma=8), "stress": ws.Normal(mu=100, sigma=4.5)}
    assert ws.reliability(**laws) == 1
    assert ws.failure_probability(strength=laws["stress"], stress=laws["strength"]) == 1
    cli(
        "reliability", "--strength", "normal(mu=200, sigma=8)", "--stress", "normal(mu=100,sigma=5)"
    )
    assert f"1 - {stats.norm.sf(100 / np.hypot(8, 5)):.4g}" in cli.out


def test_printed_bounds_are_rounded_outward():
    for seed in range(8):
        result = ws.estimate(
            strength=[9, 11, 12, 14], stress=[5, 7, 10], family="weibull", seed=seed
        )
        text = repr(result)
        assert float(text.split("at least ")[1].split()[0]) <= result.lower_bound
        assert float(text.split("at most ")[1].split()[0]) >= result.failure_upper_bound
