"""One component, with both parameters of each population unknown, without withstand.

The Numba kernels have hand-derived derivatives, profile the rate out, start from the data, and
integrate R by the trapezoid rule on fixed nodes. They draw as numba_peers.py's inlined ones do.
A truth is (rate, shape) of the strength, then of the stress. Samples are of z = log x.
"""

import math
from functools import cache

import numpy as np
from numba_peers import draw_inlined, fast, inline, source
from scipy import integrate, optimize

# Newton's error after a step this small is about its square.
TOLERANCE = 1e-5
STEP = 0.2
_U = STEP * np.arange(-15, 16)
BURR_NODES = 2 * np.sinh(_U) - 0.7
BURR_TAILS = np.logaddexp(0, BURR_NODES)
BURR_WEIGHTS = STEP * 2 * np.cosh(_U) * np.exp(BURR_NODES - BURR_TAILS)
LINDLEY_NODES = _U - np.exp(-_U)
LINDLEY_POINTS = np.exp(LINDLEY_NODES)
LINDLEY_WEIGHTS = STEP * (1 + np.exp(-_U)) * np.exp(LINDLEY_NODES - LINDLEY_POINTS)


@inline
def mean_and_deviation(z):
    first = second = 0.0
    for value in z:
        first += value
        second += value * value
    mean = first / len(z)
    return mean, math.sqrt(second / len(z) - mean * mean)


@inline
def damped(score, slope, at):
    step = -score / slope if slope < 0 else math.copysign(at, score)
    return min(max(step, -at / 2), at)


@fast
def draw_burr(state, rate, shape, z):
    for i in range(len(z)):
        e, state = draw_inlined(state)
        z[i] = math.log(math.exp(e / rate) - 1 + 1e-300) / shape
    return state


@fast
def fit_burr(z):
    n, (mean, deviation) = len(z), mean_and_deviation(z)
    shape = 1.55 / deviation
    for _ in range(100):
        # One logarithm of a product stands for a sum of logarithms.
        product, s0, s1, s2 = 1.0, 0.0, 0.0, 0.0
        for value in z:
            power = math.exp(shape * value)
            inverse = 1 / (1 + power)
            product *= 1 + power
            if product > 1e150:
                product, s0 = 1.0, s0 + math.log(product)
            s1 += value * power * inverse
            s2 += value * value * power * inverse * inverse
        s0 += math.log(product)
        score = n / shape + n * mean - s1 - n * s1 / s0
        step = damped(score, -n / shape**2 - s2 - n * (s2 / s0 - (s1 / s0) ** 2), shape)
        shape += step
        if abs(step) < TOLERANCE * shape:
            break
    return n / (s0 + step * (s1 + step * s2 / 2)), shape


@fast
def burr_reliability(rate, shape, stress_rate, stress_shape):
    total, ratio = 0.0, shape / stress_shape
    for i in range(len(BURR_NODES)):
        tail = math.log(1 + math.exp(ratio * BURR_NODES[i]))
        total += BURR_WEIGHTS[i] * math.exp(-rate * tail - stress_rate * BURR_TAILS[i])
    return stress_rate * total


@fast
def draw_lindley(state, rate, shape, z):
    """A mixture of one exponential and two. One's excess over a threshold is the second."""
    threshold = math.log(1 + rate)
    for i in range(len(z)):
        first, state = draw_inlined(state)
        second, state = draw_inlined(state)
        z[i] = math.log((first + max(second - threshold, 0)) / rate + 1e-300) / shape
    return state


@inline
def lindley_rate(mean):
    return (1 - mean + math.sqrt((mean - 1) ** 2 + 8 * mean)) / (2 * mean)


@fast
def fit_lindley(z):
    n, (mean, deviation) = len(z), mean_and_deviation(z)
    shape = 1.2 / deviation
    for _ in range(100):
        s0 = s1 = s2 = u1 = u2 = 0.0
        for value in z:
            power = math.exp(shape * value)
            inverse = 1 / (1 + power)
            s0 += power
            s1 += value * power
            s2 += value * value * power
            u1 += value * power * inverse
            u2 += value * value * power * inverse * inverse
        rate = lindley_rate(s0 / n)
        slope = u2 - n / shape**2 - rate * s2 + s1 * s1 / (n * (2 / rate**2 - 1 / (rate + 1) ** 2))
        step = damped(n / shape + n * mean + u1 - rate * s1, slope, shape)
        shape += step
        if abs(step) < TOLERANCE * shape:
            break
    return lindley_rate((s0 + step * (s1 + step * s2 / 2)) / n), shape


@fast
def lindley_reliability(rate, shape, stress_rate, stress_shape):
    total, ratio, shift = 0.0, shape / stress_shape, math.log(stress_rate)
    for i in range(len(LINDLEY_NODES)):
        t = rate * math.exp(ratio * (LINDLEY_NODES[i] - shift))
        survival = (1 + t / (rate + 1)) * math.exp(-t)
        total += LINDLEY_WEIGHTS[i] * (stress_rate + LINDLEY_POINTS[i]) * survival
    return total / (stress_rate + 1)


PARTS = {
    "burr": (draw_burr, fit_burr, burr_reliability),
    "power_lindley": (draw_lindley, fit_lindley, lindley_reliability),
}


@cache
def formula_kernel(name):
    draw, fit, reliability = PARTS[name]

    @fast
    def kernel(state, truth, n, replications):
        z, true, total = np.empty(n), reliability(*truth), 0.0
        for _ in range(replications):
            state = draw(state, truth[0], truth[1], z)
            rate, shape = fit(z)
            state = draw(state, truth[2], truth[3], z)
            stress_rate, stress_shape = fit(z)
            total += (reliability(rate, shape, stress_rate, stress_shape) - true) ** 2
        return total / replications

    return kernel


def numba_formula(name, truth, n, replications):
    return formula_kernel(name)(source("inlined")[1], truth, n, replications)


def scipy_fit_burr(x):
    def loss(logs):
        rate, shape = np.exp(logs)
        return -np.sum(logs.sum() + (shape - 1) * np.log(x) - (rate + 1) * np.log1p(x**shape))

    return np.exp(optimize.minimize(loss, [0.0, 0.0], method="L-BFGS-B").x)


def scipy_burr_reliability(k, c, stress_k, stress_c):
    def integrand(y):
        density = stress_k * stress_c * y ** (stress_c - 1) * (1 + y**stress_c) ** (-stress_k - 1)
        return density * (1 + y**c) ** -k

    return integrate.quad(integrand, 0, np.inf)[0]


def scipy_burr(truth, n, replications):
    generator, true, total = np.random.default_rng(1), scipy_burr_reliability(*truth), 0.0
    for _ in range(replications):
        x, y = ((generator.random(n) ** (-1 / k) - 1) ** (1 / c) for k, c in (truth[:2], truth[2:]))
        total += (scipy_burr_reliability(*scipy_fit_burr(x), *scipy_fit_burr(y)) - true) ** 2
    return total / replications
