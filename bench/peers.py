"""The papers' studies without withstand: a loop, batched NumPy, and SciPy. Each returns MSEs.

`formula` is each paper's reliability, written out for its own system as a script would have it.
numba_peers.py compiles the same functions.
"""

import math

import numpy as np
from scipy import stats

import withstand as ws


def rayleigh_cascade(rate):
    growth = (1.1 / 0.95) ** 2
    none, one = 1.0, 0.0
    for i in range(3):
        ratio = rate[i] / rate[3 + i]
        holds = 1 / (1 + ratio)
        spare = ratio / ((1 + ratio * growth) * (1 + ratio * growth + ratio))
        none, one = none * holds, one * holds + none * spare
    return none + one


def frechet_cascade(rate):
    decay = (1.9 / 0.2) ** -1.2
    none, one = 1.0, 0.0
    for i in range(3):
        ratio = rate[i] / rate[3 + i]
        fails = 1 / (1 + ratio)
        spare = fails - 1 / (1 + ratio * (1 + decay))
        none, one = none * (1 - fails), one * (1 - fails) + none * spare
    return none + one


def weibull_cascade(rate):
    c = (1.8 / 0.2) ** 0.7
    r, s = rate[0] / rate[2], rate[1] / rate[3]
    a0, b0 = 1 / (1 + r), 1 / (1 + s)
    a1, b1 = r / ((1 + r * c) * (1 + r * c + r)), s / ((1 + s * c) * (1 + s * c + s))
    u, v = 1 + r * c * c, 1 + s * c * c
    a2 = r / (u * (u + r)) - r / ((u + r * c) * (u + r * c + r))
    b2 = s / (v * (v + s)) - s / ((v + s * c) * (v + s * c + s))
    return a0 * (b0 + b1 + b2) + a1 * (b0 + b1) + a2 * b0


def chen_window(rate):
    stress, upper = rate[3], rate[4]
    a, b, both = rate[0] + rate[1], rate[0] + rate[2], rate[0] + rate[1] + rate[2]
    return stress * (
        a / ((a + upper) * (a + upper + stress))
        + b / ((b + upper) * (b + upper + stress))
        - both / ((both + upper) * (both + upper + stress))
    )


def inverse_rayleigh_window(rate):
    return rate[0] * rate[2] / ((rate[0] + rate[1]) * (rate[0] + rate[1] + rate[2]))


# The formula, and the exponent e for which x = T^(1/e).
PAPERS = {
    "rayleigh-cascade-3-1": (rayleigh_cascade, 2.0),
    "frechet-cascade-3-1": (frechet_cascade, -1.2),
    "weibull-cascade-2-2": (weibull_cascade, 0.7),
    "chen-coherent-window": (chen_window, 2.0),
    "inverse-rayleigh-window": (inverse_rayleigh_window, -2.0),
}


def method_kinds(problem):
    return [
        f"shrinkage_{each.weight}" if isinstance(each, ws.Shrinkage) else each
        for each in problem.study.methods
    ]


def tables(n, exponent):
    """Spacings, quantiles, weights and percentile weights, in rising order of T."""
    i = np.arange(1.0, n + 1)
    q = -np.log1p(-i / (n + 1))
    return 1 / (n + 1 - i), q, 1 / (i * (n + 1 - i)), q ** (1 / exponent)


def estimate_rates(t, rates, kinds, exponent, q, w, p):
    """Each method's rates, from sorted standard exponentials along the last axis."""
    n, total = t.shape[-1], t @ np.ones(t.shape[-1])
    if {"ls", "regression", "wls"} & set(kinds):
        squares, qt = t * t, t @ q
        tt = squares @ np.ones(n)
    if {"percentile", "moments"} & set(kinds):
        x = np.sqrt(t) if abs(exponent) == 2 else t ** (1 / exponent)
        x = 1 / x if exponent == -2 else x
    unbiased, prior = (n - 1) / total, 1 - 0.001 / rates
    for kind in kinds:
        if kind == "ml":
            ratio = n / total
        elif kind == "ls":
            ratio = qt / tt
        elif kind == "wls":
            ratio = (t @ (w * q)) / (squares @ w)
        elif kind == "regression":
            ratio = (n * qt - total * q.sum()) / (n * tt - total**2)
        elif kind == "percentile":
            ratio = ((p @ p) / (x @ p)) ** exponent
        elif kind == "moments":
            ratio = (n * math.gamma(1 + 1 / exponent) / (x @ np.ones(n))) ** exponent
        else:
            distance = (unbiased - prior) ** 2
            weight = {
                "unbiased": 1,
                "shrinkage_constant": 0.03,
                "shrinkage_size": math.exp(-n) / n,
                "shrinkage_thompson": 0.03 * distance / (distance + unbiased**2 / (n - 2)),
            }[kind]
            ratio = weight * unbiased + (1 - weight) * prior
        yield rates * ratio


def python_loop(problem, replications):
    """A replication at a time, with a sort: how the papers describe their scripts."""
    formula, exponent = PAPERS[problem.name]
    rates, kinds, generator = (
        np.array(problem.rates),
        method_kinds(problem),
        np.random.default_rng(1),
    )
    _, *weights = tables(problem.n, exponent)
    true, total = formula(rates), np.zeros(len(kinds))
    for _ in range(replications):
        t = np.sort(-np.log(generator.random((len(rates), problem.n))))
        for index, fitted in enumerate(estimate_rates(t, rates, kinds, exponent, *weights)):
            total[index] += (formula(fitted) - true) ** 2
    return total / replications


def batched_numpy(problem, replications, sort):
    """Ziggurat draws in batches that fit the cache, ordered by a sort or by a running sum."""
    formula, exponent = PAPERS[problem.name]
    rates, kinds = np.array(problem.rates), method_kinds(problem)
    generator = np.random.Generator(np.random.SFC64(1))
    spacing, *weights = tables(problem.n, exponent)
    true, total, batch = formula(rates), np.zeros(len(kinds)), max(2**17 // problem.values, 1)
    for start in range(0, replications, batch):
        t = generator.standard_exponential(
            (len(rates), min(batch, replications - start), problem.n)
        )
        if sort:
            t.sort()
        else:
            t *= spacing
            np.cumsum(t, axis=-1, out=t)
        for index, fitted in enumerate(
            estimate_rates(t, rates[:, None], kinds, exponent, *weights)
        ):
            total[index] += ((formula(fitted) - true) ** 2).sum()
    return total / replications


def scipy_loop(problem, replications):
    """weibull_min.fit on each sample. It has no common shape, so R takes the mean of the two.

    That is nearly the same estimator, and less work than the engine does for it.
    """
    generator, total = np.random.default_rng(1), 0.0
    true = problem.rates[1] / sum(problem.rates)
    for _ in range(replications):
        (a, _, strength), (b, _, stress) = (
            stats.weibull_min.fit(generator.weibull(2, problem.n) / rate**0.5, floc=0)
            for rate in problem.rates
        )
        total += (1 / (1 + (stress / strength) ** ((a + b) / 2)) - true) ** 2
    return [total / replications]
