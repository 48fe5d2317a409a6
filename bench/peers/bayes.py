"""The posterior mean of R and its HPD interval, for two Weibull samples of 30 under gamma(2, 1)
priors. With a known shape R is a function of one beta variable, and nothing need be drawn. With a
common shape the posterior is 1,024 weighted Sobol points, as in withstand.
"""

import math

import numpy as np
from scipy import stats

from .lanes import L, exp, fast, log, summing, uniform

N, RATES, SHAPE, PRIOR_SHAPE, PRIOR_RATE = 30, (0.5, 1.5), 2.0, 2.0, 1.0
RATIO = stats.betaprime(N + PRIOR_SHAPE, N + PRIOR_SHAPE)
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(8)
NODES, WEIGHTS = RATIO.ppf(stats.norm.cdf(_SCORES)), _WEIGHTS / _WEIGHTS.sum()
STARTS = np.linspace(0, 0.05, 83)[1:-1]
LOWS, HIGHS = RATIO.isf(STARTS), RATIO.isf(STARTS + 0.95)
_POINTS = (stats.qmc.Sobol(2, scramble=False).random_base2(10).T + 2.0**-11) % 1
T_POINTS, RATIOS = stats.t.ppf(_POINTS[0], 5), RATIO.ppf(_POINTS[1])
T_LOG_DENSITY, BINS = stats.t.logpdf(T_POINTS, 5), 256
SHARES = np.linspace(0, 1, 41)
NEAR = np.exp(
    -0.5 * ((SHARES[:, None] - SHARES) / (0.01 + 0.3 * SHARES * (1 - SHARES))[:, None]) ** 2
)
NEAR /= NEAR.sum(axis=1, keepdims=True)


@fast
def draw(state, t):
    """(population, value, lane) of x ** shape."""
    for k in range(2):
        scale = -1 / RATES[k]
        for i in range(N):
            for j in range(L):
                t[k, i, j] = scale * log(uniform(state, j))


@fast
def known_shape(t, out):
    for j in range(L):
        out[0, j], out[1, j], out[2, j], out[3, j], out[4, j] = 0, 0, 2, PRIOR_RATE, PRIOR_RATE
    for i in range(N):
        for j in range(L):
            out[3, j] += t[0, i, j]
            out[4, j] += t[1, i, j]
    for i in range(len(NODES)):
        for j in range(L):
            out[0, j] += WEIGHTS[i] * out[3, j] / (out[3, j] + NODES[i] * out[4, j])
    for i in range(len(STARTS)):
        for j in range(L):
            a, b = out[3, j] + LOWS[i] * out[4, j], out[3, j] + HIGHS[i] * out[4, j]
            both = out[3, j] / (a * b)
            is_shorter = (a - b) * both < out[2, j] - out[1, j]
            out[1, j] = b * both if is_shorter else out[1, j]
            out[2, j] = a * both if is_shorter else out[2, j]


@summing
def moments(z, shape):
    s0, s1, s2 = PRIOR_RATE, 0.0, 0.0
    for i in range(len(z)):
        t = exp(shape * z[i])
        s0, s1, s2 = s0 + t, s1 + t * z[i], s2 + t * z[i] * z[i]
    return s1 / s0, s2 / s0 - (s1 / s0) ** 2


@fast
def mode(z, z_sum):
    """Of the log shape, with its standard deviation."""
    shape = 1.28 / z[0].std()
    for _ in range(50):
        a, b = moments(z[0], shape), moments(z[1], shape)
        bend = (2 * N + PRIOR_SHAPE) / shape**2 + (N + PRIOR_SHAPE) * (a[1] + b[1])
        step = (
            (2 * N + PRIOR_SHAPE) / shape + z_sum - PRIOR_RATE - (N + PRIOR_SHAPE) * (a[0] + b[0])
        ) / bend
        shape += min(max(step, -shape / 2), shape)
        if abs(step) < 1e-2 * shape:
            break
    return math.log(shape), 1 / (shape * math.sqrt(bend))


@fast
def weigh(z, work):
    """Leaves R in work[0] and the weights in work[1]."""
    z_sum, count = z.sum(), len(T_POINTS)
    centre, spread = mode(z, z_sum)
    for p in range(count):
        work[2, p] = exp(centre + spread * T_POINTS[p])
        work[3, p] = PRIOR_RATE
        work[4, p] = PRIOR_RATE
    for k in range(2):
        shapes, totals = work[2], work[3 + k]
        for i in range(N):
            value = z[k, i]
            for p in range(count):
                totals[p] += exp(shapes[p] * value)
    for p in range(count):
        height = (2 * N + PRIOR_SHAPE) * spread * T_POINTS[p] + work[2, p] * (z_sum - PRIOR_RATE)
        work[1, p] = height - (N + PRIOR_SHAPE) * log(work[3, p] * work[4, p]) - T_LOG_DENSITY[p]
        work[0, p] = work[3, p] / (work[3, p] + RATIOS[p] * work[4, p])
    middle = work[1, 1]
    for p in range(count):
        work[1, p] = exp(work[1, p] - middle)


@summing
def summarised(values, weights, below):
    """The mean and the shortest interval, from a smoothed histogram in place of a sort."""
    total = first = second = 0.0
    for p in range(len(values)):
        total += weights[p]
        first += weights[p] * values[p]
        second += weights[p] * values[p] ** 2
    mean = first / total
    width = 12 * math.sqrt(second / total - mean * mean) / BINS
    origin = mean - width * BINS / 2
    below[:] = 0
    for p in range(len(values)):
        place = min(max((values[p] - origin) / width, 1.0), BINS - 2.0)
        index = int(place)
        below[index] += weights[p] * (1 - (place - index)) / total
        below[index + 1] += weights[p] * (place - index) / total
    for index in range(1, BINS):
        below[index] += below[index - 1]
    # The lengths are smoothed before the least is taken, as in withstand.
    starts = 0.05 * SHARES
    highs = np.interp(starts + 0.95 - 1e-9, below, np.arange(BINS))
    lengths = highs - np.interp(starts + 1e-9, below, np.arange(BINS))
    least, start = 1e300, 0.025
    for i in range(1, len(SHARES) - 1):
        smooth = 0.0
        for k in range(len(SHARES)):
            smooth += NEAR[i, k] * lengths[k]
        least, start = (smooth, starts[i]) if smooth < least else (least, start)
    places = np.interp(np.array([start, start + 0.95]), below, np.arange(BINS))
    low, high = origin + width * (0.5 + places)
    return mean, low, high


@fast
def common_shape(t, out):
    z, work, below = np.empty((2, N)), np.empty((5, len(T_POINTS))), np.empty(BINS)
    for j in range(L):
        for k in range(2):
            for i in range(N):
                z[k, i] = log(t[k, i, j]) / SHAPE
        weigh(z, work)
        out[0, j], out[1, j], out[2, j] = summarised(work[0], work[1], below)


@fast
def study(state, is_known, replications):
    found, t, out = np.empty((3, replications)), np.empty((2, N, L)), np.empty((5, L))
    for first in range(0, replications, L):
        draw(state, t)
        known_shape(t, out) if is_known else common_shape(t, out)
        for k in range(3):
            for j in range(L):
                found[k, first + j] = out[k, j]
    return found
