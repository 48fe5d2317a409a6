"""Studies of formula families against their peers, in interleaved rounds as in test_speed.py.

`-k agree` runs only the checks that the peers compute the same things.
"""

import os
from functools import partial
from pathlib import Path
from unittest import mock

import formula_peers
import numpy as np
import progressive_peers
import progressive_script
import pytest
from problems import FORMULA_N, FORMULA_TRUTH, FORMULAS, run_study, study_named
from test_costs import measured
from test_speed import race, seconds

import withstand as ws
from withstand._backends.kernels import available_kernels

KERNELS = [each for each in available_kernels() if each != "baseline"] or ["baseline"]
# Whole blocks of the engine's, and enough that planning is a small share of a turn.
PROGRESSIVE_REPLICATIONS, SCRIPT_RESAMPLES = 16, 20


def on_kernel(kernel, study):
    def run(replications):
        with mock.patch.dict(os.environ, WITHSTAND_KERNEL=kernel):
            return run_study(study, replications)

    return run


def peers_of(name):
    peers = {"numba": partial(formula_peers.numba_formula, name, FORMULA_TRUTH, FORMULA_N)}
    if name == "burr":
        peers["scipy loop"] = partial(formula_peers.scipy_burr, FORMULA_TRUTH, FORMULA_N)
    return peers


@pytest.mark.parametrize("name", FORMULAS)
def test_formula_peers_agree(name):
    study, (_, fit, reliability) = study_named(name), formula_peers.PARTS[name]
    members = study.scenarios[0].strength, study.scenarios[0].stress
    family = type(members[0])
    for seed in range(0, 10, 2):
        samples = [each.rvs(FORMULA_N, seed + i) for i, each in enumerate(members)]
        strength, stress = (ws.fit(x, family).distribution for x in samples)
        found = [value for x in samples for value in fit(np.log(x))]
        assert found == pytest.approx(
            [strength.rate, strength.shape, stress.rate, stress.shape], rel=1e-8
        )
        expected = ws.reliability(strength=strength, stress=stress)
        assert reliability(*found) == pytest.approx(expected, abs=1e-7)
    expected = run_study(study, 40_000).to_dicts()[0]["mse"]
    for label, peer in peers_of(name).items():
        count = 200 if label == "scipy loop" else 40_000
        assert peer(count) == pytest.approx(expected, rel=4 * 2 / count**0.5), label


def test_progressive_peers_agree_on_one_sample():
    study, generator = study_named("progressive"), np.random.default_rng(2)
    assert [list(each.removals) for each in study.sizes] == progressive_peers.PLANS.tolist()
    removals = progressive_peers.PLANS[1]
    x = progressive_script.draw(generator, np.log([1.5, 3, 2]), removals)
    strength, stress = (ws.Sample.progressive(each, removals) for each in x)
    family = type(study.scenarios[0].strength)
    given = {
        "strength": strength,
        "stress": stress,
        "family": family,
        "parameters": study.parameters,
    }
    ml, mps, bayes = (
        ws.estimate(**given, method=method, interval=interval, seed=1)
        for method, interval in zip(study.methods, ("logit", "bootstrap", "hpd"), strict=True)
    )
    z, leaving = np.log(x), removals + 1.0
    rates, shape, error, spread = progressive_peers.fit_ml(z, leaving, 1.0)
    spaced = progressive_peers.fit_mps(z, leaving, rates, shape)[0]
    found = [progressive_peers.reliability(each) for each in (rates, spaced)]
    assert found == pytest.approx([ml.reliability, mps.reliability], abs=1e-8)
    low, high = (np.log(end / (1 - end)) for end in ml.interval)
    assert 2 * progressive_peers.Z * error == pytest.approx(high - low, rel=1e-4)
    mean, *shortest = progressive_peers.bayes(z, leaving, shape, spread)
    assert mean == pytest.approx(bayes.reliability, abs=5e-4)

    estimates, bounds, _ = progressive_script.replication(generator, x, removals, 80)
    assert estimates[:2] == pytest.approx(found, abs=1e-5)
    assert estimates[2] == pytest.approx(bayes.reliability, abs=0.01)
    assert bounds[0] == pytest.approx(ml.interval, abs=1e-4)
    assert bounds[3:] == pytest.approx(np.array([mps.interval, shortest]), abs=0.06)
    assert shortest == pytest.approx(bayes.interval, abs=0.015)


def test_progressive_studies_agree():
    rows = iter(run_study(study_named("progressive"), 32).to_dicts())
    for estimates, bounds in progressive_peers.numba_progressive(32):
        for line, method in enumerate([0, 0, 0, 1, 2]):
            row, length = next(rows), np.diff(bounds[:, line]).mean()
            assert estimates[:, method].mean() == pytest.approx(
                row["mean"], abs=6 * row["mean_mcse"]
            )
            assert length == pytest.approx(row["length"], abs=6 * row["length_mcse"])


def report_ratios(report, heading, times, unit):
    for name, each in times.items():
        ratios = [
            f"  {k} {np.median(each / times[k]):8.1f}x" for k in KERNELS if name not in KERNELS
        ]
        report(heading, f"{name:16}{np.median(each) / unit:10.2f}{''.join(ratios)}")


@pytest.mark.parametrize("name", FORMULAS)
def test_two_unknown_parameters(benchmark, report, name):
    kernels = {kernel: on_kernel(kernel, study_named(name)) for kernel in KERNELS}
    times = race(benchmark, kernels | peers_of(name), turn=0.5)
    heading = f"{name}, n = {FORMULA_N}: microseconds a replication, and each kernel's speed-up"
    report_ratios(report, heading, times, 1e-6)
    # Power Lindley's peer draws from a mixture, which is cheaper than any quantile function.
    assert np.median(times["numba"] / times[KERNELS[0]]) > {"burr": 1.5, "power_lindley": 0.5}[name]


def in_rounds(benchmark, timers, rounds=3):
    times = {name: [] for name in timers}
    benchmark.pedantic(
        lambda: [times[name].append(timers[name]()) for name in timers], rounds=rounds
    )
    return {name: np.array(each) for name, each in times.items()}


def warmed_timer(contestant, replications):
    contestant(1)
    return lambda: seconds(contestant, replications) / replications


def test_the_progressive_example(benchmark, report):
    contestants = {kernel: on_kernel(kernel, study_named("progressive")) for kernel in KERNELS}
    contestants["numba"] = progressive_peers.numba_progressive
    timers = {k: warmed_timer(each, PROGRESSIVE_REPLICATIONS) for k, each in contestants.items()}
    timers["scipy script"] = partial(progressive_script.script_seconds, SCRIPT_RESAMPLES)
    # A turn is under a second, so the machine's drift would decide the median of a few.
    times = in_rounds(benchmark, timers, rounds=15)
    heading = "the progressive example: seconds for 1,000 replications, and each kernel's speed-up"
    report_ratios(report, heading, times, 1e-3)
    report(
        heading,
        f"All are scaled: from {PROGRESSIVE_REPLICATIONS} replications, and the script from one,"
        f" with {SCRIPT_RESAMPLES} of its 999 resamples.",
    )
    assert np.median(times["scipy script"] / times[KERNELS[0]]) > 100


@pytest.mark.parametrize(("name", "count"), [("burr", 200_000), ("progressive", 32)])
def test_two_threads(benchmark, report, name, count):
    study = study_named(name)
    timers = {n: warmed_timer(partial(run_study, study, threads=n), count) for n in (1, 2)}
    times = in_rounds(benchmark, timers)
    speed_up, each = np.median(times[1] / times[2]), np.median(times[2])
    report(
        "two threads against one",
        f"{name:24}{speed_up:.2f}x, {each * 1e3:.3g} s for 1,000 replications",
    )
    assert speed_up > 1


@pytest.mark.parametrize(("name", "count"), [("burr", 100_000), ("progressive", 16)])
def test_memory_stays_flat(report, name, count):
    code = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import problems\n"
    code += f"problems.run_study(problems.study_named({name!r}), "
    few, many = (measured(f"{code}{times * count}, threads=2)")[1] for times in (1, 10))
    report(
        "peak memory",
        f"{name:24}{few:.0f} MB at {count:,} replications, {many:.0f} MB at ten times",
    )
    assert many < 1.25 * few
