"""The calibrated bound's time and tightness, beside another build. The data are simulated.

    python bench/bounds_beside.py PYTHON_OF_THE_OTHER_BUILD

Each build runs this file in a process of its own, and they take turns.
"""

import json
import subprocess
import sys
import time

import numpy as np

import withstand as ws

RNG = np.random.default_rng(1)
X, Y = 2 * RNG.weibull(3, 30), RNG.weibull(3, 30)
STOPPED = ws.Sample(np.minimum(X, 2.1), X > 2.1)
PARTS, LOADS = [100 * RNG.weibull(12, 10) for _ in range(20)], 60 * RNG.weibull(8, 10)
AT_30 = {
    "two Weibull samples": {"strength": X, "stress": Y},
    "the same, one censored at a time": {"strength": STOPPED, "stress": Y},
    "two normal samples": {"strength": X, "stress": Y, "family": "normal"},
    "Weibull against lognormal": {
        "strength": X,
        "stress": Y,
        "family": {"strength": "weibull", "stress": "lognormal"},
    },
    "two gamma samples": {"strength": X, "stress": Y, "family": "gamma"},
    "censored, against a fixed load": {"strength": STOPPED, "stress": 0.5},
}
OF_20 = {
    "20 in parallel, fixed load": {"stress": 100, "system": ws.Coherent.parallel(20)},
    "20 in series, fixed load": {"stress": 50, "system": ws.Coherent.series(20)},
    "20 in series, sampled load": {"stress": LOADS, "system": ws.Coherent.series(20)},
    "15 of 20, sampled load": {"stress": 1.3 * LOADS, "system": ws.Coherent.k_of_n(15, 20)},
}
# Parts, values of each, the known shape if any, and the load.
SERIES = {
    "series of 6, unknown shapes": (6, 5, "separate", 0.3),
    "series of 8, known shapes": (8, 5, 4, 0.25),
    "series of 3, unknown shapes": (3, 15, "separate", 0.15),
}


def seconds(problem, seed):
    started = time.perf_counter()
    ws.estimate(**{"family": "weibull"} | problem, interval="calibrated", seed=seed).to_dict()
    return time.perf_counter() - started


def bound(**problem):
    try:
        model = {"family": "weibull", "interval": "calibrated"}
        return ws.estimate(**problem, **model, seed=1).failure_upper_bound
    except ws.AccuracyError:
        return np.nan


def measure(name):
    if name in SERIES:
        count, size, shape, load = SERIES[name]
        given = {"stress": load, "system": ws.Coherent.series(count), "shape": shape}
        data = np.random.default_rng(2).weibull(4, (12, count, size))
        return [bound(strength=list(x), **given) for x in data]
    # The first call loads SciPy.
    seconds(AT_30.get(name, AT_30["two Weibull samples"]), 0)
    if name in OF_20:
        return seconds({"strength": PARTS} | OF_20[name], 1)
    return np.median([seconds(AT_30[name], seed) for seed in range(1, 12)])


def main(other):
    for name in [*AT_30, *OF_20, *SERIES]:
        theirs, ours = (
            np.array(json.loads(subprocess.check_output([python, __file__, "--measure", name])))
            for python in (other, sys.executable)
        )
        if name in SERIES:
            low, middle, high = np.nanquantile(ours / theirs, [0, 0.5, 1])
            print(f"{name}: our bound over theirs is {middle:.3f} ({low:.2f} to {high:.2f})")
            print(f"  not found: {np.isnan(ours).sum()} against {np.isnan(theirs).sum()}")
        else:
            print(f"{name}: {ours:.3f} s against {theirs:.3f} s, {theirs / ours:.1f} times as fast")


if __name__ == "__main__":
    if sys.argv[1] == "--measure":
        print(json.dumps(measure(sys.argv[2])))
    else:
        main(sys.argv[1])
