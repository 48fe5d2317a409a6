"""Tiny calls, memory and Ctrl-C. Needs Linux."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import withstand as ws

HEADING = "costs"
STUDY = """
import withstand as ws
one = ws.Rayleigh(rate=0.5)
ws.simulate(strength=[one] * 3, stress=[one] * 3, system=ws.Cascade(active=3, spares=1), sizes=[10],
            methods=["ml", "ls", "wls", "percentile", "regression"], replications={})
"""
# Unlike ru_maxrss, this peak does not start from the parent's.
PEAK = "\nprint(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"


def measured(code):
    """Seconds and peak megabytes of a new process."""
    started = time.perf_counter()
    run = subprocess.run(
        [sys.executable, "-c", code + PEAK], capture_output=True, text=True, check=True
    )
    return time.perf_counter() - started, int(run.stdout.split()[-1]) / 1024


X = 2 * np.random.default_rng(2).weibull(3, 30)
PAIR = {"strength": ws.Weibull(shape=2, rate=1), "stress": ws.Weibull(shape=2, rate=3)}
TINY = {
    "simulate, 8 replications": lambda: (
        ws.simulate(**PAIR, sizes=[10], replications=8, seed=1).seed
    ),
    "reliability, closed form": lambda: ws.reliability(**PAIR),
    "reliability, quadrature": lambda: ws.reliability(
        **PAIR | {"stress": ws.Normal(mu=0, sigma=1)}
    ),
    "fit, n = 30": lambda: ws.fit(X).aic,
}


@pytest.mark.parametrize("name", TINY)
def test_tiny_call(benchmark, report, name):
    assert benchmark.pedantic(TINY[name], rounds=30, warmup_rounds=1)
    report(HEADING, f"{name}: {benchmark.stats.stats.median * 1e3:.2f} ms")


def test_memory_does_not_grow_with_replications(benchmark, report):
    few, many = benchmark.pedantic(
        lambda: [measured(STUDY.format(10**power))[1] for power in (5, 8)]
    )
    report(
        HEADING, f"peak memory: {few:.0f} MB at 100,000 replications, {many:.0f} MB at 100 million"
    )
    assert many - few < 20


@pytest.mark.parametrize(
    "settings",
    [
        "sizes=[60]",
        "sizes=[2_000_000], shape='common'",
        "sizes=[1000], shape='separate', interval='auto'",
        "sizes=[1_000_000], shape='separate', methods=['mps']",
        "sizes=[1_000_000], backend='numpy'",
    ],
)
def test_ctrl_c(report, settings):
    code = (
        "import signal, withstand as ws; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "one = ws.Chen(shape=2, rate=1); print(flush=True)\n"
        f"ws.simulate(strength=one, stress=one, replications=10**11, {settings})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        run.stdout.readline()
        time.sleep(1.5)
        started = time.perf_counter()
        os.kill(run.pid, signal.SIGINT)
        run.wait()
        taken = time.perf_counter() - started
    report(HEADING, f"Ctrl-C to exit, {settings}: {taken:.2f} s")
    assert run.returncode == -signal.SIGINT
    assert taken < 1
