"""The studies as fused, sort-free Numba kernels with ziggurat draws, in two strengths.

"library" draws from numpy.random.Generator, whose ziggurat Numba compiles. "inlined" keeps a
xoshiro256++ state in registers under a ziggurat of its own, which is the fastest scalar kernel
that we can write. Each is specialised to its study, with fastmath and no bounds checks. A
sample passes through a small buffer: LLVM then vectorises the sums and roots, and the ziggurat's
rare calls no longer push them out of registers.
"""

import math
from functools import cache

import numpy as np
from numba import njit, uint64
from peers import PAPERS, method_kinds, tables

fast = njit(fastmath=True, error_model="numpy")
inline = njit(fastmath=True, error_model="numpy", inline="always")
# Marsaglia and Tsang (2000): the edge and the area of each of 256 layers.
EDGE, AREA = 7.69711747013104972, 3.9496598225815571993e-3


def ziggurat_tables():
    x = [AREA / math.exp(-EDGE), EDGE]
    while len(x) < 256:
        x.append(-math.log(math.exp(-x[-1]) + AREA / x[-1]))
    x = np.array([*x, 0.0])
    return x[:-1] / 2**53, (x[1:] / x[:-1] * 2**53).astype(np.int64), np.exp(-x)


WIDTH, INSIDE, HEIGHT = ziggurat_tables()


@inline
def rotate(x, by):
    return (x << uint64(by)) | (x >> uint64(64 - by))


@inline
def next_bits(state):
    a, b, c, d = state
    return rotate(a + d, 23) + a, (
        a ^ b ^ d,
        a ^ b ^ c,
        a ^ c ^ (b << uint64(17)),
        rotate(b ^ d, 45),
    )


@fast
def draw_outside(bits, state):
    """The ziggurat's rare cases: the tail, and the wedges."""
    while True:
        layer, along = bits & uint64(255), np.int64(bits >> uint64(11))
        x = along * WIDTH[layer]
        if along < INSIDE[layer]:
            return x, state
        bits, state = next_bits(state)
        u = (np.int64(bits >> uint64(11)) + 0.5) * 2.0**-53
        if layer == 0:
            return EDGE - math.log(u), state
        if HEIGHT[layer] + u * (HEIGHT[layer + uint64(1)] - HEIGHT[layer]) < math.exp(-x):
            return x, state
        bits, state = next_bits(state)


@inline
def draw_inlined(state):
    bits, state = next_bits(state)
    layer, along = bits & uint64(255), np.int64(bits >> uint64(11))
    if along < INSIDE[layer]:
        return along * WIDTH[layer], state
    return draw_outside(bits, state)


@fast
def draw_library(generator):
    return generator.standard_exponential(), generator


def source(flavour):
    if flavour == "library":
        return draw_library, np.random.Generator(np.random.SFC64(1))
    return draw_inlined, tuple(np.random.SeedSequence(1).generate_state(4, np.uint64))


@cache
def known_shape_kernel(name, kinds, draw):
    formula, exponent = fast(PAPERS[name][0]), PAPERS[name][1]
    names = ("ml", "ls", "wls", "regression", "percentile", "moments", "unbiased")
    ml, ls, wls, regression, percentile, moments, unbiased = (
        kinds.index(each) if each in kinds else -1 for each in names
    )
    count, gamma = len(kinds), math.gamma(1 + 1 / exponent)

    @fast
    def draw_sorted(state, spacing, sample):
        t = 0.0
        for i in range(len(sample)):
            e, state = draw(state)
            t += e * spacing[i]
            sample[i] = t
        return state

    @fast
    def kernel(state, rates, spacing, q, w, p, replications):
        n, true, q_sum, p_norm = len(q), formula(rates), q.sum(), (p * p).sum()
        fitted, total = np.empty((count, len(rates))), np.zeros(count)
        sample, by_size = np.empty(n), math.exp(-n) / n
        for _ in range(replications):
            for j in range(len(rates)):
                state = draw_sorted(state, spacing, sample)
                st = tt = qt = wtt = wqt = sx = 0.0
                for i in range(n):
                    t = sample[i]
                    st += t
                    tt += t * t
                    qt += q[i] * t
                    if wls >= 0:
                        wtt += w[i] * t * t
                        wqt += w[i] * t * q[i]
                    if percentile >= 0:
                        sx += p[i] * (
                            math.sqrt(t) if exponent == 2 else math.exp(math.log(t) / exponent)
                        )
                    if moments >= 0:
                        sx += 1 / math.sqrt(t)
                rate = rates[j]
                fitted[ml, j] = rate * n / st
                if ls >= 0:
                    fitted[ls, j] = rate * qt / tt
                if wls >= 0:
                    fitted[wls, j] = rate * wqt / wtt
                if regression >= 0:
                    fitted[regression, j] = rate * (n * qt - st * q_sum) / (n * tt - st * st)
                if percentile >= 0:
                    fitted[percentile, j] = rate * (p_norm / sx) ** exponent
                if moments >= 0:
                    fitted[moments, j] = rate * (n * gamma / sx) ** exponent
                if unbiased >= 0:
                    u, prior = rate * (n - 1) / st, rate - 0.001
                    distance = (u - prior) ** 2
                    thompson = 0.03 * distance / (distance + u * u / (n - 2))
                    fitted[unbiased, j] = u
                    fitted[count - 3, j] = prior + 0.03 * (u - prior)
                    fitted[count - 2, j] = prior + by_size * (u - prior)
                    fitted[count - 1, j] = prior + thompson * (u - prior)
            for m in range(count):
                total[m] += (formula(fitted[m]) - true) ** 2
        return total / replications

    return kernel


@cache
def sharing_kernel(name):
    """The Rayleigh study's five estimators, fitted once for all the scenarios of a size."""
    formula = fast(PAPERS[name][0])

    @fast
    def kernel(state, rates, spacing, q, w, p, replications):
        n, q_sum, p_norm = len(q), q.sum(), (p * p).sum()
        true, total = np.array([formula(each) for each in rates]), np.zeros((len(rates), 5))
        ratios, fitted, sample = (
            np.empty((5, rates.shape[1])),
            np.empty(rates.shape[1]),
            np.empty(n),
        )
        for _ in range(replications):
            for j in range(len(fitted)):
                t = st = tt = qt = wtt = wqt = sx = 0.0
                for i in range(n):
                    e, state = draw_inlined(state)
                    t += e * spacing[i]
                    sample[i] = t
                for i in range(n):
                    t = sample[i]
                    st += t
                    tt += t * t
                    qt += q[i] * t
                    wtt += w[i] * t * t
                    wqt += w[i] * t * q[i]
                    sx += p[i] * math.sqrt(t)
                ratios[0, j], ratios[1, j], ratios[2, j] = n / st, qt / tt, wqt / wtt
                ratios[3, j] = (p_norm / sx) ** 2
                ratios[4, j] = (n * qt - st * q_sum) / (n * tt - st * st)
            for scenario in range(len(rates)):
                for m in range(5):
                    for j in range(len(fitted)):
                        fitted[j] = rates[scenario, j] * ratios[m, j]
                    total[scenario, m] += (formula(fitted) - true[scenario]) ** 2
        return total / replications

    return kernel


def numba_sharing(problems, replications):
    first, rates = problems[0], np.array([each.rates for each in problems])
    totals = sharing_kernel(first.name)(
        source("inlined")[1], rates, *tables(first.n, 2), replications
    )
    order = ["ml", "ls", "wls", "percentile", "regression"]
    return totals[:, [order.index(kind) for kind in method_kinds(first)]]


@cache
def unknown_shape_kernel(draw):
    @fast
    def kernel(state, rates, n, replications):
        z, sums, total = np.empty((2, n)), np.empty((2, 2)), 0.0
        true, log_ratio = rates[1] / rates.sum(), math.log(rates[0] / rates[1])
        for _ in range(replications):
            z_sum = spread = 0.0
            for j in range(2):
                first = second = 0.0
                for i in range(n):
                    e, state = draw(state)
                    z[j, i] = value = math.log(e + 1e-300)
                    first += value
                    second += value * value
                z_sum += first
                spread += second - first * first / n
            b = math.pi / math.sqrt(6 * spread / (2 * n - 2))
            for _ in range(100):
                score, slope = 2 / b + z_sum / n, -2 / (b * b)
                for j in range(2):
                    s0 = s1 = s2 = 0.0
                    for i in range(n):
                        t = math.exp(b * z[j, i])
                        s0 += t
                        s1 += t * z[j, i]
                        s2 += t * z[j, i] * z[j, i]
                    sums[j, 0], sums[j, 1] = s0, s1 / s0
                    score -= s1 / s0
                    slope -= s2 / s0 - (s1 / s0) ** 2
                step = max(-score / slope, -b / 2)
                b += step
                if abs(step) < 1e-7 * b:
                    break
            gap = b * log_ratio + step * (sums[1, 1] - sums[0, 1])
            total += (1 / (1 + sums[1, 0] / sums[0, 0] * math.exp(gap)) - true) ** 2
        return np.array([total / replications])

    return kernel


def numba_peer(problem, replications, flavour):
    draw, state = source(flavour)
    rates = np.array(problem.rates)
    if problem.study.shape != "known":
        return unknown_shape_kernel(draw)(state, rates, problem.n, replications)
    kernel = known_shape_kernel(problem.name, tuple(method_kinds(problem)), draw)
    return kernel(state, rates, *tables(problem.n, PAPERS[problem.name][1]), replications)
