"""Whole grids, the bound of one estimate, and the slowest corners."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numba_peers import numba_peer, numba_sharing
from problems import paper_problem, run_study
from test_formulas import KERNELS, on_kernel
from test_speed import HEADLINE, race, seconds

import withstand as ws
from withstand._published.papers import load_paper


def ten_scenarios():
    study = paper_problem(HEADLINE, 60).study
    (first,) = study.scenarios
    scenarios = [
        replace(
            first, name=str(i), stress=[ws.Rayleigh(rate=0.5 + 0.2 * i + k / 10) for k in range(3)]
        )
        for i in range(10)
    ]
    return replace(study, scenarios=scenarios)


def test_ten_scenarios_against_one(benchmark, report):
    studies = {1: paper_problem(HEADLINE, 60).study, 10: ten_scenarios()}
    contestants = {(k, n): on_kernel(k, study) for k in KERNELS for n, study in studies.items()}
    times = race(benchmark, contestants, turn=0.3)
    for kernel in KERNELS:
        ratio = np.median(times[kernel, 10] / times[kernel, 1])
        report("ten Rayleigh 3+1 scenarios over one, n = 60", f"{kernel:10}{ratio:.2f}x")
        assert ratio < 5


def test_a_papers_whole_grid(benchmark, report):
    study = load_paper(HEADLINE).study
    cells = [
        paper_problem(HEADLINE, n, index)
        for index, scenario in enumerate(study.scenarios)
        for n in scenario.sizes or study.sizes
    ]
    by_size = [[each for each in cells if each.n == n] for n in sorted({each.n for each in cells})]
    alone = [numba_peer(each, 500, "inlined") for each in by_size[0]]
    assert numba_sharing(by_size[0], 500) == pytest.approx(np.array(alone), rel=1e-9)
    peers = {
        "numba, cell by cell": lambda count: [numba_peer(each, count, "inlined") for each in cells],
        "numba, sharing": lambda count: [numba_sharing(each, count) for each in by_size],
    }
    times = race(benchmark, {k: on_kernel(k, study) for k in KERNELS} | peers, turn=0.6)
    for peer in peers:
        ratios = "".join(f"  {k} {np.median(times[peer] / times[k]):6.1f}x" for k in KERNELS)
        report(f"{HEADLINE}: all {len(cells)} cells", f"{peer:24}{ratios}")
    assert np.median(times["numba, cell by cell"] / times[KERNELS[0]]) > 1


def test_two_threads(benchmark, report):
    contestants = {n: partial(run_study, ten_scenarios(), threads=n) for n in (1, 2)}
    times = race(benchmark, contestants, turn=0.5)
    speed_up = np.median(times[1] / times[2])
    report("two threads against one", f"{'ten scenarios':24}{speed_up:.2f}x")
    assert speed_up > 1


def censored(x, limits):
    return ws.Sample(np.minimum(x, limits), x > limits)


X, Y = ws.Weibull(shape=12, scale=500).rvs(30, 1), ws.Weibull(shape=8, scale=250).rvs(30, 2)
SAMPLES = {
    "complete": X,
    "type I": censored(X, np.quantile(X, 0.7)),
    "random": censored(X, ws.Weibull(shape=12, scale=520).rvs(30, 3)),
}


def timed(benchmark, report, name, call):
    call()
    times = []
    benchmark.pedantic(lambda: times.append(seconds(lambda _: call(), 1)), rounds=3)
    report("seconds, on all threads", f"{name:64}{np.median(times):6.2f}")
    return np.median(times)


@pytest.mark.parametrize(
    ("family", "sample", "stress"),
    [
        *(("weibull", sample, Y) for sample in SAMPLES),
        *((family, "type I", Y) for family in ("normal", "gamma", "auto")),
        *(("normal", sample, 300) for sample in ("type I", "random")),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_estimate_with_its_calibrated_bound_and_checks(
    benchmark, report, family, sample, stress
):
    settings = {"strength": SAMPLES[sample], "stress": stress, "family": family, "seed": 1}
    name = (
        f"calibrated, {family}, {sample}, {'a fixed load' if np.isscalar(stress) else '30 loads'}"
    )
    taken = timed(
        benchmark, report, name, lambda: ws.estimate(**settings, interval="calibrated").to_dict()
    )
    assert taken < (10 if family == "auto" else 3)


def window(kind):
    return ws.reliability(
        strength=[ws.Weibull(shape=3 + i / 50, scale=10 + i / 30) for i in range(100)],
        stress=ws.Weibull(shape=2, scale=3),
        upper=ws.Weibull(shape=4, scale=25),
        system=ws.Coherent.k_of_n(80, 100, window=kind),
    )


def narrow(system):
    x, y = ws.Weibull(shape=300, scale=100).rvs(20, 1), ws.Weibull(shape=3, scale=60).rvs(20, 2)
    return ws.estimate(
        strength=x, stress=y, system=system, seed=np.random.default_rng().integers(99)
    )


def million():
    generator = np.random.default_rng(1)
    x, y = 2 * generator.weibull(3, 10**6), generator.weibull(2, 10**6)
    strength = censored(x, 3 * generator.random(10**6))
    return ws.estimate(strength=strength, stress=censored(y, 2.2), seed=1).to_dict()


CORNERS = {
    "80 of 100 unlike components, each in the window": partial(window, "each"),
    "the same, with the system in the window": partial(window, "system"),
    "a narrow strength, 2 of 3": partial(narrow, ws.Coherent.k_of_n(2, 3)),
    "a narrow strength, 2+1 cascade": partial(
        narrow, ws.Cascade(active=2, spares=1, stress_factor=1.1)
    ),
    "a million censored values a sample": million,
}


@pytest.mark.parametrize("name", CORNERS)
def test_a_corner(benchmark, report, name):
    assert timed(benchmark, report, name, CORNERS[name]) < 10
