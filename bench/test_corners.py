"""The bound of one estimate, and the slowest corners."""

from functools import partial

import numpy as np
import pytest
from test_scaling import seconds

import withstand as ws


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
    seed = np.random.default_rng().integers(99)
    return ws.estimate(strength=x, stress=y, system=system, family="weibull", seed=seed)


def million():
    generator = np.random.default_rng(1)
    x, y = 2 * generator.weibull(3, 10**6), generator.weibull(2, 10**6)
    strength = censored(x, 3 * generator.random(10**6))
    return ws.estimate(
        strength=strength, stress=censored(y, 2.2), family="weibull", seed=1
    ).to_dict()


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
