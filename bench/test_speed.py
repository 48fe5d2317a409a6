"""The engine against its peers, through the public call.

A shared machine's speed drifts, so each round times every contestant in turn, and a ratio is the
median over rounds. pytest-benchmark runs the rounds; its table shows the time of a whole round.
"""

import os
import time
from functools import partial
from unittest import mock

import numpy as np
import pytest
from numba_peers import numba_peer
from peers import batched_numpy, python_loop, scipy_loop
from problems import paper_problem, unknown_shape_problem

from withstand._backends.kernels import available_kernels, load_kernel
from withstand._published.papers import paper_names

HEADLINE = "rayleigh-cascade-3-1"
WORK = [(name, 60) for name in paper_names()] + [(HEADLINE, n) for n in (10, 1000, 10_000)]
ROUNDS, SECONDS_A_TURN = 11, 0.12


def on_kernel(kernel, problem, threads=1):
    def run(replications):
        with mock.patch.dict(os.environ, WITHSTAND_KERNEL=kernel):
            return problem.engine(replications, threads)

    return run


def peers_of(problem):
    peers = {
        f"numba {each}": partial(numba_peer, problem, flavour=each)
        for each in ("inlined", "library")
    }
    if problem.study.shape != "known":
        return peers | {"scipy loop": partial(scipy_loop, problem)}
    return peers | {
        "numpy, sort": partial(batched_numpy, problem, sort=True),
        "numpy, no sort": partial(batched_numpy, problem, sort=False),
        "python loop": partial(python_loop, problem),
    }


def seconds(contestant, replications):
    started = time.perf_counter()
    contestant(replications)
    return time.perf_counter() - started


def race(benchmark, contestants, turn=SECONDS_A_TURN):
    """Seconds a replication, for each contestant and round."""
    counts, times = {}, {name: [] for name in contestants}
    for name, contestant in contestants.items():
        contestant(2)
        count = 8
        while (taken := seconds(contestant, count)) < turn / 2:
            count *= 2
        counts[name] = max(int(count * turn / taken), 8)

    def one_round():
        for name, contestant in contestants.items():
            times[name].append(seconds(contestant, counts[name]) / counts[name])

    benchmark.pedantic(one_round, rounds=ROUNDS)
    return {name: np.array(each) for name, each in times.items()}


@pytest.mark.parametrize("name", [*paper_names(), "unknown shape"])
def test_every_peer_computes_the_same_study(name):
    problem = unknown_shape_problem(30) if name == "unknown shape" else paper_problem(name, 20)
    expected = problem.engine(10**6)
    for label, peer in peers_of(problem).items():
        count = {"scipy loop": 1000, "python loop": 10_000}.get(label, 200_000)
        # Squared errors vary by less than twice their mean.
        assert peer(count) == pytest.approx(expected, rel=4 * 2 / count**0.5, abs=0), label


def compare(benchmark, report, problem):
    kernels = {kernel: on_kernel(kernel, problem) for kernel in available_kernels()}
    peers = peers_of(problem)
    times = race(benchmark, kernels | peers)
    heading = f"{problem.name}, n = {problem.n}: ns a value, and each kernel's speed-up"
    ratios = {
        peer: {k: float(np.median(times[peer] / times[k])) for k in kernels} for peer in peers
    }
    for name, each in times.items():
        speed_ups = "".join(
            f"  {kernel} {ratio:8.1f}x" for kernel, ratio in ratios.get(name, {}).items()
        )
        report(heading, f"{name:16}{np.median(each) / problem.values * 1e9:10.2f}{speed_ups}")
    benchmark.extra_info["speed-ups"] = ratios
    return ratios


@pytest.mark.parametrize(("name", "n"), WORK)
def test_known_shape(benchmark, report, name, n):
    ratios = compare(benchmark, report, paper_problem(name, n))
    if (name, n) == (HEADLINE, 60):
        for kernel in available_kernels():
            over_numpy = min(ratios[peer][kernel] for peer in ("numpy, sort", "numpy, no sort"))
            assert over_numpy >= {"avx512": 6, "avx2": 3, "baseline": 1}[kernel]


def test_unknown_shape(benchmark, report):
    ratios = compare(benchmark, report, unknown_shape_problem(30))
    assert min(ratios["scipy loop"].values()) > 100


@pytest.mark.parametrize("name", [HEADLINE, "unknown shape"])
def test_two_threads(benchmark, report, name):
    problem = unknown_shape_problem(30) if name == "unknown shape" else paper_problem(name, 60)
    times = race(benchmark, {n: partial(problem.engine, threads=n) for n in (1, 2)}, turn=0.8)
    speed_up = np.median(times[1] / times[2])
    report("two threads against one", f"{name:24}{speed_up:.2f}x")
    assert speed_up > 1


def test_floor(benchmark, report):
    problem = paper_problem(HEADLINE, 60)
    floors = {
        k: partial(lambda k, count: load_kernel(k).floor(count, problem.values), k)
        for k in available_kernels()
    }
    times = race(benchmark, floors | {"numba": partial(numba_peer, problem, flavour="inlined")})
    for kernel in floors:
        cost, ratio = (
            np.median(times[kernel]) / problem.values * 1e9,
            np.median(times["numba"] / times[kernel]),
        )
        report(
            "the floor: random bits and sums alone",
            f"{kernel:10}{cost:6.2f} ns a value, {ratio:.1f}x numba inlined",
        )
        assert cost > 0
