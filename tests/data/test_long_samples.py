"""What spares a long sample's memory must give what the plain way does."""

import numpy as np
import pytest
from scipy import stats

import withstand as ws
from withstand._analysis import distances
from withstand._data.inferred import Limits
from withstand._data.rows import merged
from withstand._screening.scores import normal_scores


def tied_sample(seed, size=60):
    generator = np.random.default_rng(seed)
    return (1 + generator.weibull(2, size)).round(1), generator.random(size) < seed / 5


@pytest.mark.parametrize("seed", range(6))
def test_rows_without_counts_are_those_that_merging_gives(seed):
    values, censored = tied_sample(seed)
    found = ws.Sample(values, censored)._rows
    expected = merged(values, 1.0 * ~censored, 0 * values, 1.0 * censored)
    for name in ("x", "seen", "below", "above"):
        assert np.array_equal(getattr(found, name), getattr(expected, name))


@pytest.mark.parametrize("seed", range(6))
def test_the_law_of_the_limits_is_kaplan_and_meiers(seed):
    values, censored = tied_sample(seed)
    rows = ws.Sample(values, censored)._rows
    limits = Limits.of(rows.x, rows.above, rows.seen)
    turned = stats.CensoredData(values[censored], right=values[~censored] - 1e-6)
    assert np.array_equal(limits.times, np.unique(values[censored]))
    assert limits.shares.cumsum() == pytest.approx(stats.ecdf(turned).cdf.evaluate(limits.times))


def test_normal_scores_are_bloms():
    values = tied_sample(0)[0]
    expected = stats.norm.ppf((stats.rankdata(values) - 0.375) / (len(values) + 0.25))
    assert normal_scores(values) == pytest.approx(expected - expected.mean())


@pytest.mark.parametrize("share", [0, 0.3])
def test_the_distance_is_the_same_in_blocks(monkeypatch, share):
    generator = np.random.default_rng(1)
    sample = ws.Sample(generator.weibull(2, 40), generator.random(40) < share)
    whole = ws.estimate(strength=sample, stress=0.1, seed=1).fits["strength"].goodness
    monkeypatch.setattr(distances, "_ROWS_AT_ONCE", 7)
    in_blocks = ws.estimate(strength=sample, stress=0.1, seed=1).fits["strength"].goodness
    assert in_blocks.statistic == pytest.approx(whole.statistic, rel=1e-11)
    assert in_blocks.p_value == whole.p_value
