"""Counting with no model, against every combination written out."""

import numpy as np
import pytest
from scipy import stats

import withstand as ws


@pytest.mark.parametrize("has_upper", [False, True])
@pytest.mark.parametrize("digits", [0, 8])
def test_the_bound_rests_on_delongs_variance(has_upper, digits):
    generator = np.random.default_rng(digits)
    x, y, z = (generator.normal(m, 2, n).round(digits) for m, n in ((0, 23), (-2, 17), (3, 12)))
    roles = {"strength": x, "stress": y} | ({"upper": z} if has_upper else {})

    def works(tie):
        under = np.heaviside(z - x[:, None, None], tie) if has_upper else 1
        return np.heaviside(x[:, None, None] - y[:, None], tie) * under

    share, smallest = works(0.5).mean(), min(map(len, roles.values()))
    placements = [works(0.5).mean(axis=others) for others in ((1, 2), (0, 2), (0, 1))]
    variance = sum(stats.sem(each) ** 2 for each in placements[: len(roles)])
    evidence = smallest * min(share, 1 - share)
    trials = (evidence + 1) / (evidence * variance / (share * (1 - share)) + 1 / smallest)
    hits = works(0).mean() * trials

    result = ws.estimate(**roles, family="nonparametric")
    assert trials > smallest
    assert result.reliability == pytest.approx(share, rel=1e-14)
    assert result.lower_bound == pytest.approx(stats.beta.ppf(0.05, hits, trials - hits + 1))
