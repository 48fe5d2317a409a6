"""A margin's bound is searched for only among fits that its points can serve."""

import numpy as np
import pytest
from generated import generate
from held import as_given

import withstand as ws

STRENGTH, LOAD = ws.Weibull(shape=12, scale=1), ws.Weibull(shape=5, scale=1)


def test_small_weibull_samples_give_the_bound_of_a_strength_and_a_stress():
    rng = np.random.default_rng(0)
    strengths, loads = STRENGTH.ppf(rng.random(5)), 0.3 * LOAD.ppf(rng.random(5))
    margin, both = (
        ws.Margin("S - F", {"S": strengths, "F": loads}),
        {"family": "weibull", "seed": 1},
    )
    ours = ws.estimate(margin=margin, **both)
    theirs = ws.estimate(strength=strengths, stress=loads, interval="calibrated", **both)
    assert ours.interval[0] < ours.lower_bound
    assert ours.failure_upper_bound == pytest.approx(theirs.failure_upper_bound, rel=0.2)


@pytest.mark.parametrize("number", [25, 287])
def test_a_start_at_a_shape_near_zero_gives_no_false_peak(number):
    result = ws.estimate(**as_given(generate(1, number), seed=1))
    assert result.interval[0] < result.lower_bound
