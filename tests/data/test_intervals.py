"""Values known only within intervals, and one test however it is written."""

import numpy as np
import pytest
from scipy import optimize, stats

import withstand as ws

LEVELS = [500, 490, 500, 510, 500, 510, 520, 510, 500, 490, 480, 490, 500, 510, 500, 490]
FAILED = np.array([1, 0, 0, 1, 0, 0, 1, 1, 1, 1, 0, 0, 0, 1, 1, 0], bool)
UNEVEN = [500, 470, 490, 520, 505, 515, 540, 530, 512, 495, 460, 475, 501, 533, 509, 488]


def bound(sample, **more):
    more = {"stress": 420, "family": "normal", "seed": 1} | more
    return ws.estimate(strength=sample, **more).failure_upper_bound


def in_windows(values, widths, generator):
    low = values - widths * generator.random(len(values))
    return ws.Sample.between(low, low + widths)


@pytest.mark.slow
@pytest.mark.parametrize("levels", [LEVELS, UNEVEN])
def test_a_staircase_is_one_however_it_is_written(levels):
    ends = ws.Sample.between(np.where(FAILED, -np.inf, levels), np.where(FAILED, levels, np.inf))
    assert "staircase" in ws.fit(ends, "normal").remark
    assert bound(ends, stress=480) == bound(ws.Sample.trials(levels, 1, FAILED), stress=480)


def test_a_proof_test_is_one_however_it_is_written():
    survivors = ws.Sample([420], censored=[True], counts=[59])
    assert bound(survivors) == pytest.approx(1 - 0.05 ** (1 / 59))


@pytest.mark.slow
def test_a_bound_holds_where_each_unit_has_its_own_window():
    generator, truth, bounds = np.random.default_rng(1), stats.norm.cdf(-3), []
    for _ in range(20):
        sample = in_windows(generator.normal(500, 30, 12), 60, generator)
        bounds.append(bound(sample, stress=410))
    assert np.mean(np.array(bounds) >= truth) >= 0.9
    assert min(bounds) > truth / 1000


def test_narrow_windows_give_the_bound_of_their_middles():
    generator = np.random.default_rng(2)
    values = generator.lognormal(6, 0.8, 15)
    sample = in_windows(values, values / 10, generator)
    given = {"family": "lognormal", "stress": 30}
    assert bound(sample, **given) == pytest.approx(bound(values, **given), rel=0.2)


@pytest.mark.parametrize("has_own_windows", [False, True])
def test_intervals_may_be_truncated(has_own_windows):
    generator = np.random.default_rng(3)
    lives, entries = 45 * generator.weibull(2.5, 60), generator.uniform(0, 30, 60)
    lives, entries = lives[lives > entries], entries[lives > entries]
    low = lives - 5 * generator.random(len(lives)) if has_own_windows else lives // 5 * 5
    high = np.where(low > 60, np.inf, low + 5)
    # An interval that starts before its entry says no more than an open one.
    sample = ws.Sample.between(np.where(low < entries, -np.inf, low), high, None, entries)

    def cost(point):
        sf = stats.weibull_min(point[0], scale=point[1]).sf
        return -np.log((sf(np.maximum(low, entries)) - sf(high)) / sf(entries)).sum()

    best = optimize.minimize(cost, [2, 40], method="Nelder-Mead", tol=1e-10).x
    fit = ws.fit(sample, "weibull")
    assert [fit.distribution.shape, fit.distribution.scale] == pytest.approx(best, rel=1e-6)
    # With some forty failures, calibration adds little to the plain likelihood bound.
    given = {"family": "weibull", "stress": 15}
    plain = bound(sample, **given, interval="likelihood")
    assert bound(sample, **given) == pytest.approx(plain, rel=0.15)


@pytest.mark.parametrize(
    ("entries", "cause"), [([0, 9], "under its truncated_below"), ([-np.inf, 1], "neither a low")]
)
def test_intervals_that_cannot_have_entered_are_refused(entries, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.Sample.between([-np.inf, 4], [3, 8], truncated_below=entries)


VALUES = np.array([512.0, 498, 530, 476, 505, 521, 489, 508])
COPIES = {
    "reordered": [VALUES, np.sort(VALUES), VALUES[::-1]],
    "with a resolution": [VALUES, ws.Sample(VALUES, resolution=1), list(VALUES)],
    "trials": [
        ws.Sample.trials([450, 480, 510, 540][::way], 20, [1, 5, 12, 18][::way])
        for way in (1, -1, 1)
    ],
}


@pytest.mark.parametrize("copies", COPIES.values(), ids=COPIES)
def test_copies_of_a_test_count_once(copies):
    system = ws.Coherent.parallel(3)
    assert bound(copies, system=system) == bound(copies[0], system=system)
    margin = ws.Margin("max(A, B, C) - 450", dict(zip("ABC", copies, strict=True)))
    with pytest.raises(ws.InputError, match="A and B have the same sample"):
        ws.estimate(margin=margin, family="normal")
