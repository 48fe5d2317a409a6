"""Inputs that once gave a wrong figure with no error, and their right values."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from systems import weibull

import withstand as ws

FORMATS = Path(__file__).parent / "formats"
LOADS = [92, 96, 99, 100, 101, 103, 105, 108, 95, 102]
PAIR = {"strength": weibull(0.5), "stress": weibull(1.5), "sizes": [10]}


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


@pytest.mark.parametrize("family", ["weibull", "auto", "gamma", "frechet"])
def test_a_suspension_at_zero_changes_nothing(family):
    values, flags = [0, 0, 120, 340, 410, 520, 610, 700, 700], [1, 1, 0, 0, 0, 0, 0, 1, 1]
    given, without = (
        ws.estimate(
            strength=ws.Sample(values[start:], flags[start:]),
            stress=[60, 85, 72, 110, 95, 66, 78, 90],
            family=family,
            interval="likelihood",
            seed=1,
        )
        for start in (0, 2)
    )
    assert (given.reliability, given.lower_bound) == (without.reliability, without.lower_bound)
    assert len(given.fits["strength"].sample) == 9
    if family == "weibull":
        assert given.reliability == pytest.approx(0.979908278, abs=1e-9)


@pytest.mark.parametrize("truth", [ws.Normal(mu=100, sigma=2), ws.Weibull(shape=60, scale=101)])
def test_ties_do_not_shift_the_spacings_fit(truth):
    rounded = np.round(truth.ppf((np.arange(2000) + 0.5) / 2000))
    fitted = ws.fit(rounded, type(truth), "mps").distribution
    assert fitted.ppf(0.5) == pytest.approx(truth.ppf(0.5), abs=0.03)
    result = ws.estimate(
        strength=rounded, stress=LOADS * 200, family="normal", method="mps", interval="likelihood"
    )
    assert result.interval[0] < result.reliability < result.interval[1]


def by_ml(samples, family):
    return 1 / family.transform(samples).mean(axis=1)


@pytest.mark.parametrize("own", [by_ml, lambda x, family: 0.7 / family.transform(x[:, 5])])
def test_the_error_of_an_efficiency_is_its_spread_over_seeds(own):
    def patchy(samples, family):
        return np.where(samples[:, 0] * 1e6 % 1 < 0.1, np.nan, own(samples, family))

    rows = [
        ws.simulate(**PAIR, methods=["ml", patchy], replications=2000, seed=seed).to_dicts()[1]
        for seed in range(120)
    ]
    spread = np.std([row["efficiency"] for row in rows], ddof=1)
    assert np.mean([row["efficiency_mcse"] for row in rows]) == pytest.approx(spread, rel=0.2)


def test_failing_never_makes_a_method_best():
    def only_when_lucky(samples, family):
        rates = by_ml(samples, family)
        near = np.minimum(abs(np.log(rates / 0.5)), abs(np.log(rates / 1.5))) < 0.15
        return np.where(near, rates, np.nan)

    def worse_and_fails_once(samples, family):
        rates = 1.0 / family.transform(samples[:, 0]) / samples.shape[1]
        return np.where(np.arange(len(rates)) == 0, np.nan, rates)

    methods = ["ml", only_when_lucky, worse_and_fails_once]
    ml, lucky, worse = ws.simulate(**PAIR, methods=methods, replications=4000, seed=1).to_dicts()
    assert lucky["failed"] > 3000 and lucky["mse"] < ml["mse"]
    assert [(row["best"], row["tie"]) for row in (ml, lucky, worse)] == [
        (True, False),
        (False, False),
        (False, False),
    ]


def test_a_note_when_a_few_replications_carry_the_mse():
    def noted(n, rate, seed):
        laws = {"strength": ws.Exponential(rate=rate), "stress": ws.Exponential(rate=1)}
        return any("few replications" in x for x in ws.simulate(**laws, sizes=[n], seed=seed).notes)

    assert all(noted(3, 1e-6, seed) for seed in range(40))
    assert not any(noted(n, rate, 1) for n, rate in [(3, 1), (10, 0.1), (30, 1e-6)])


def test_pandas_columns():
    frame = pd.DataFrame({"x": [3.0, 1.0, 2.0], "out": [1, 0, 0], "y": [1.0, 2.0, None]})
    for other in ({"censored": frame.out}, {"counts": frame.out}):
        with pytest.raises(ws.InputError, match="different pandas indexes"):
            ws.Sample(frame.x.sort_values(), **other)
    assert ws.Sample(frame.x, frame.out) == ws.Sample([3, 1, 2], [1, 0, 0])
    for padded in (frame.y, frame.y.astype("Float64")):
        with pytest.raises(ws.InputError, match=r"stress.*dropna\(\)"):
            ws.estimate(strength=frame.x, stress=padded)


def test_counts_stand_for_repeated_rows():
    values, flags, counts = [4, 5, 6, 7, 9], [0, 0, 1, 0, 0], [2, 3, 4, 1, 0]
    short, long = (
        ws.estimate(strength=each, stress=[1, 2, 4], family="weibull", seed=1)
        for each in (
            ws.Sample(values, flags, counts),
            ws.Sample(np.repeat(values, counts), np.repeat(flags, counts)),
        )
    )
    assert short.to_dict() == long.to_dict()
    for bad in ([1, 2], [1, 1, 1, 1, -1], [1, 1, 1, 1, 0.5], [0] * 5):
        with pytest.raises(ws.InputError, match="counts"):
            ws.Sample(values, counts=bad)


def test_a_checkpoint_with_earlier_bounds_is_run_again(tmp_path, monkeypatch):
    monkeypatch.setenv("WITHSTAND_KERNEL", "baseline")
    study, path = FORMATS / "study-1-intervals.toml", tmp_path / "saved"
    shutil.copy(FORMATS / "checkpoint-1-intervals.json", path)
    resumed = ws.run(study, checkpoint=path)
    assert resumed.to_dicts() == ws.run(study).to_dicts()
    assert any("all its cells were run again" in note for note in resumed.notes)
    assert json.loads(path.read_text())["format"] > 1
    assert not any("again" in note for note in ws.run(study, checkpoint=path).notes)


def test_a_small_sample_in_series_is_not_hidden_by_a_large_one():
    """At the plain root the large sample takes the blame, and its calibration asks for no more."""
    large, small = np.random.default_rng(1).normal(4, 1, 2000), [2.4, 2.8, 3, 3.2, 3.6]
    given = {"stress": 0, "family": "normal", "seed": 1}
    both = ws.estimate(strength=[large, small], system=ws.Coherent.series(2), **given)
    alone = ws.estimate(strength=small, **given)
    assert both.failure_upper_bound == pytest.approx(alone.failure_upper_bound, rel=0.1)
