"""How time and memory grow with threads, scenarios and replications, and the engine's floor.

A shared machine's speed drifts, so each round times every contestant in turn, and a ratio is the
median over rounds. pytest-benchmark runs the rounds; its table shows the time of a whole round.
"""

import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from studies import STUDIES, run_study
from test_costs import measured

from withstand._runtime.kernels import available_kernels, load_kernel


def seconds(contestant, replications):
    started = time.perf_counter()
    contestant(replications)
    return time.perf_counter() - started


def in_rounds(benchmark, contestants, turn):
    """Seconds a replication, for each contestant and round. Each turn takes about `turn`."""
    counts, times = {}, {name: [] for name in contestants}
    for name, contestant in contestants.items():
        contestant(2)
        count = 32
        while (taken := seconds(contestant, count)) < turn / 2:
            count *= 2
        counts[name] = max(int(count * turn / taken), 32)

    def one_round():
        for name, contestant in contestants.items():
            times[name].append(seconds(contestant, counts[name]) / counts[name])

    benchmark.pedantic(one_round, rounds=11)
    return {name: np.array(each) for name, each in times.items()}


def test_ten_scenarios_against_one(benchmark, report):
    names = "one scenario", "ten scenarios"
    times = in_rounds(benchmark, {name: partial(run_study, name) for name in names}, 0.3)
    ratio = np.median(times["ten scenarios"] / times["one scenario"])
    report("ten Rayleigh 3+1 scenarios over one, n = 60", f"{ratio:.2f}x")
    assert ratio < 5


@pytest.mark.parametrize("name", STUDIES)
def test_two_threads(benchmark, report, name):
    times = in_rounds(benchmark, {n: partial(run_study, name, threads=n) for n in (1, 2)}, 0.5)
    speed_up, each = np.median(times[1] / times[2]), np.median(times[2])
    report(
        "two threads against one",
        f"{name:24}{speed_up:.2f}x, {each * 1e3:.3g} s for 1,000 replications",
    )
    assert speed_up > 1


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("burr", 100_000),
        ("burr, Bayes", 10_000),
        ("burr, bootstrap", 200),
        ("progressive", 64),
    ],
)
def test_memory_stays_flat(report, name, count):
    code = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import studies\n"
    code += f"studies.run_study({name!r}, "
    few, many = (measured(f"{code}{times * count}, threads=2)")[1] for times in (1, 10))
    report(
        "peak memory",
        f"{name:24}{few:.0f} MB at {count:,} replications, {many:.0f} MB at ten times",
    )
    assert many < 1.25 * few


def test_floor(benchmark, report):
    values = 6 * 60

    def floor(kernel, replications):
        return load_kernel(kernel).floor(replications, values)

    times = in_rounds(benchmark, {k: partial(floor, k) for k in available_kernels()}, 0.12)
    for kernel, each in times.items():
        cost = np.median(each) / values * 1e9
        report("the floor: random bits and sums alone", f"{kernel:10}{cost:6.2f} ns a value")
        assert cost > 0
