"""Measure the coverage of the default 95% interval on simulated data.

    python bench/intervals.py [weibull] [systems] [estimate]

"weibull" and "systems" use ws.simulate. "estimate" calls ws.estimate on each sample, for the
cases that ws.simulate does not draw.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
from scipy import optimize

import withstand as ws

TARGETS = (0.5, 0.9, 0.99)


def tuned(make, target, **problem):
    """The strength, as make(log of its size), that gives the system this reliability."""
    return make(
        optimize.brentq(lambda at: ws.reliability(strength=make(at), **problem) - target, -8, 14)
    )


def weibull(shape):
    return lambda at: ws.Weibull(shape=shape, scale=np.exp(at))


def show(label, cells):
    print(
        f"| {label} | "
        + " | ".join(f"{100 * both:.1f} / {100 * one:.1f}" for both, one in cells)
        + " |",
        flush=True,
    )


def simulated(replications, **settings):
    (row,) = ws.simulate(**settings, interval="auto", replications=replications).to_dicts()
    return row["coverage"], row["bound_coverage"]


def complete_weibull():
    stress = weibull(2)(0)
    for seed, ((mode, shape), n) in enumerate(
        product([("known", 2), ("common", 2), ("separate", 2), ("separate", 4)], (10, 30, 100))
    ):
        strengths = [tuned(weibull(shape), target, stress=stress) for target in TARGETS]
        cells = [
            simulated(20_000, strength=each, stress=stress, sizes=[n], shape=mode, seed=seed)
            for each in strengths
        ]
        show(f"{mode}, true shapes {shape} and 2 | {n}", cells)


def systems():
    stress = weibull(2)(0)
    cases = {
        "Weibull, 40% type II censored": {"censoring": 0.4},
        "2+1 cascade": {"system": ws.Cascade(active=2, spares=1, stress_factor=1.2)},
        "2-out-of-3, shared load": {"system": ws.Coherent.k_of_n(2, 3)},
        "series of 3, a load each": {"system": ws.Coherent.series(3), "stress": [stress] * 3},
        "one component between stresses": {"upper": weibull(2)(5)},
        "2-out-of-3, system window": {
            "system": ws.Coherent.k_of_n(2, 3, window="system"),
            "upper": weibull(2)(5),
        },
        "2-out-of-3, each window": {
            "system": ws.Coherent.k_of_n(2, 3, window="each"),
            "upper": weibull(2)(5),
            "shape": "common",
        },
        "Chen": {"stress": ws.Chen(shape=0.8, rate=1)},
    }
    for seed, ((label, case), n) in enumerate(product(cases.items(), (10, 30))):
        settings = {"stress": stress, "shape": "separate"} | case
        problem = {
            key: value for key, value in settings.items() if key not in ("shape", "censoring")
        }
        make = (lambda at: ws.Chen(shape=0.8, rate=np.exp(-at))) if label == "Chen" else weibull(2)
        # Between two stresses R falls again, so the search stays on the rising side.
        capped = (lambda at, make=make: make(min(at, 2.5))) if "upper" in case else make
        strengths = [tuned(capped, target, **problem) for target in TARGETS[:2]]
        cells = [
            simulated(2400, strength=each, sizes=[n], seed=seed, **settings) for each in strengths
        ]
        show(f"{label}, {settings['shape']} shapes | {n}", cells)


def one_estimate(strength, stress, n, censored_share, family, seed):
    generator, samples = np.random.default_rng(seed), []
    for law in (strength, stress):
        values, limit = law.rvs(n, generator), law.isf(censored_share)
        samples.append(ws.Sample(np.minimum(values, limit), values > limit))
    try:
        result = ws.estimate(strength=samples[0], stress=samples[1], family=family, seed=seed)
    except ws.InputError:
        return np.nan, np.nan, np.nan
    return (*result.interval, result.lower_bound)


def by_estimate():
    cases = {
        "normal": (lambda at: ws.Normal(mu=at, sigma=1), "normal", 0, 4000),
        "Weibull, 30% type I censored": (weibull(2), "weibull", 0.3, 600),
        "nonparametric, Weibull data": (weibull(2), "nonparametric", 0, 4000),
    }
    with ProcessPoolExecutor() as pool:
        for (label, (make, family, share, count)), n in product(cases.items(), (10, 30)):
            cells = []
            for target in TARGETS[:2]:
                trial = partial(
                    one_estimate, tuned(make, target, stress=make(0)), make(0), n, share, family
                )
                ends = np.array(list(pool.map(trial, range(count), chunksize=50)))
                low, high, bound = ends[~np.isnan(ends[:, 0])].T
                cells.append(
                    (np.mean((low <= target) & (target <= high)), np.mean(bound <= target))
                )
                if len(low) < len(ends):
                    print(
                        f"{label}, n = {n}, R = {target}: {len(ends) - len(low)} refused",
                        file=sys.stderr,
                    )
            show(f"{label} | {n}", cells)


if __name__ == "__main__":
    parts = {"weibull": complete_weibull, "systems": systems, "estimate": by_estimate}
    for part in sys.argv[1:] or parts:
        parts[part]()
