"""Power Lindley, sf = (1 + b y / (b + 1)) exp(-b y) with y = x ** a, in two studies.

`plain` has complete samples, every parameter separate, and ML alone.
`paper` is a whole paper: progressive censoring, a common a, a 2-of-4 system, ML with Wald and
bootstrap intervals, and Bayes under three losses with the HPD interval.
"""

import math

import numpy as np
from scipy import stats

from .bayes import BINS, summarised
from .lanes import L, exp, fast, inline, log, summing, uniform

A, B = 2.0, (1.0, 3.0)
REMOVALS = np.array([1.0, 0.0] * 10)
M, SPACING = len(REMOVALS), 1 / (REMOVALS + 1)[::-1].cumsum()[::-1]
_U = 0.125 * np.arange(-25, 28)
NODES = _U - np.exp(-_U)
POINTS = np.exp(NODES)
WEIGHTS = 0.125 * (1 + np.exp(-_U)) * np.exp(NODES - POINTS)
T_POINTS = np.ascontiguousarray(
    stats.t.ppf((stats.qmc.Sobol(3, scramble=False).random_base2(10).T + 2.0**-11) % 1, 5)
)
T_LOG_DENSITY = stats.t.logpdf(T_POINTS, 5).sum(axis=0)


@inline
def rate_of(mean):
    return (1 - mean + math.sqrt((mean - 1) ** 2 + 8 * mean)) / (2 * mean)


@fast
def draw_complete(state, b, z):
    """A mixture of one exponential and two. One's excess over a threshold is the second."""
    for i in range(len(z)):
        for j in range(L):
            z[i, j] = uniform(state, j)
        for j in range(L):
            z[i, j] = log(z[i, j] * min((1 + b) * uniform(state, j), 1.0)) * (-1 / b)
    for i in range(len(z)):
        for j in range(L):
            z[i, j] = log(z[i, j]) * (1 / A)


@fast
def fit_complete(z, fit, s):
    """Newton on the profile likelihood. `fit` gets b and a."""
    n = len(z)
    s[:] = 0
    for i in range(n):
        for j in range(L):
            s[5 * L + j] += z[i, j]
            s[j] += z[i, j] ** 2
    for j in range(L):
        fit[L + j] = 1.2 / math.sqrt(s[j] / n - (s[5 * L + j] / n) ** 2)
    for _ in range(100):
        s[: 5 * L] = 0
        for i in range(n):
            for j in range(L):
                value = z[i, j]
                y = exp(fit[L + j] * value)
                rest, zy = 1 / (1 + y), value * y
                s[j] += y
                s[L + j] += zy
                s[2 * L + j] += zy * value
                s[3 * L + j] += zy * rest
                s[4 * L + j] += zy * rest * value * rest
        unsettled = 0
        for j in range(L):
            a, b, s1, s2 = fit[L + j], rate_of(s[j] / n), s[L + j], s[2 * L + j]
            bend = n / a**2 + b * s2 - s[4 * L + j] - s1 * s1 / (n * (2 / b**2 - 1 / (b + 1) ** 2))
            step = min(max((n / a + s[5 * L + j] + s[3 * L + j] - b * s1) / abs(bend), -a / 2), a)
            fit[j], fit[L + j] = rate_of((s[j] + step * (s1 + step * s2 / 2)) / n), a + step
            unsettled += abs(step) > 3e-5 * a
        if not unsettled:
            break


@fast
def one_component(x, y, s):
    for j in range(L):
        s[j], s[L + j], s[3 * L + j] = 0, x[L + j] / y[L + j], 1 / (1 + x[j])
        s[2 * L + j] = log(x[j]) - s[L + j] * log(y[j])
    for i in range(len(NODES)):
        node, point, weight = NODES[i], POINTS[i], WEIGHTS[i]
        for j in range(L):
            t = exp(s[2 * L + j] + s[L + j] * node)
            s[j] += weight * (y[j] + point) * (1 + t * s[3 * L + j]) * exp(-t)
    for j in range(L):
        s[j] /= y[j] + 1


@fast
def plain(state, n, replications):
    found = np.empty(replications)
    z = np.empty((2, n, L))
    fits = np.empty((2, 2 * L))
    s = np.empty(6 * L)
    for first in range(0, replications, L):
        for k in range(2):
            draw_complete(state, B[k], z[k])
            fit_complete(z[k], fits[k], s)
        one_component(fits[0], fits[1], s)
        for j in range(L):
            found[first + j] = s[j]
    return found, z


@fast
def draw_progressive(state, b, a, z, t):
    """u = b y solves u - log(1 + u / (1 + b)) = t: a quadratic's root, and two Halley steps."""
    t[:L], c = 0, 1 + b
    for i in range(M):
        gap = SPACING[i]
        for j in range(L):
            t[j] -= gap * log(uniform(state, j))
            half = b - t[j] / 2
            z[i, j] = math.sqrt(half * half + 2 * c * t[j]) - half
            t[L + i * L + j] = t[j]
    for _ in range(2):
        for i in range(M):
            for j in range(L):
                u = z[i, j]
                excess = u - log(1 + u / c) - t[L + i * L + j]
                z[i, j] = u - excess * (c + u) * (b + u) / ((b + u) ** 2 - excess / 2)
    for i in range(M):
        for j in range(L):
            z[i, j] = log(z[i, j] / b) / a


@fast
def derivatives(z, log_b, a, s):
    """Leaves, in log b and a: the two scores, and the three second derivatives."""
    s[: 8 * L] = 0
    for j in range(L):
        s[8 * L + j] = 1 / (1 + exp(-log_b[j]))
    for i in range(M):
        r = REMOVALS[i]
        for j in range(L):
            value, share = z[i, j], s[8 * L + j]
            y = exp(a[j] * value)
            both = y / ((1 + y) * (1 + share * y))
            p, q, wy = both * (1 + share * y), both * (1 + y), (r + 1) * y
            bent = r * q * (1 - share * q)
            s[j] += wy
            s[L + j] += wy * value
            s[2 * L + j] += wy * value * value
            s[3 * L + j] += r * q
            s[4 * L + j] += r * q * q
            s[5 * L + j] += value * bent
            s[6 * L + j] += value * (1 + p + share * r * q)
            s[7 * L + j] += value * value * (p * (1 - p) + share * bent)
    for j in range(L):
        share = s[8 * L + j]
        b, slope = share / (1 - share), share * (1 - share)
        by_b = M * (2 - share) - b * s[j] + slope * s[3 * L + j]
        bb = slope * ((1 - 2 * share) * s[3 * L + j] - M - slope * s[4 * L + j]) - b * s[j]
        by_a, ab = M / a[j] + s[6 * L + j] - b * s[L + j], slope * s[5 * L + j] - b * s[L + j]
        aa = s[7 * L + j] - M / a[j] ** 2 - b * s[2 * L + j]
        s[j], s[L + j], s[2 * L + j], s[3 * L + j], s[4 * L + j] = by_b, by_a, bb, ab, aa


@fast
def fit_common(z, fit, tolerance, x, y):
    """Newton, from the rows of `fit`: log b of each sample, and a."""
    for _ in range(100):
        derivatives(z[0], fit[0], fit[2], x)
        derivatives(z[1], fit[1], fit[2], y)
        unsettled = 0
        for j in range(L):
            cx, cy = x[3 * L + j] / x[2 * L + j], y[3 * L + j] / y[2 * L + j]
            bend = abs(x[4 * L + j] + y[4 * L + j] - cx * x[3 * L + j] - cy * y[3 * L + j])
            step = (x[L + j] + y[L + j] - cx * x[j] - cy * y[j]) / bend
            one, other = -x[j] / x[2 * L + j] - cx * step, -y[j] / y[2 * L + j] - cy * step
            size = max(max(abs(one), abs(other)), abs(step) / fit[2, j])
            share = min(1.0, 0.6 / size)
            fit[0, j] += share * one
            fit[1, j] += share * other
            fit[2, j] += share * step
            x[5 * L + j], y[5 * L + j], x[6 * L + j] = cx, cy, bend
            unsettled += size > tolerance
        if not unsettled:
            break


@inline
def two_of_four(b, c):
    """6 S^2 - 8 S^3 + 3 S^4, against the stress's density, in closed form."""
    p, q, r, share = 1 / (2 * b + c), 1 / (3 * b + c), 1 / (4 * b + c), b / (1 + b)
    u, v, w = share * p, share * q, share * r
    two = p * (1 + p + 2 * u * (1 + 2 * p + u * (1 + 3 * p)))
    three = q * (1 + q + 3 * v * (1 + 2 * q + 2 * v * (1 + 3 * q + v * (1 + 4 * q))))
    four = r * (
        1 + r + 4 * w * (1 + 2 * r + 3 * w * (1 + 3 * r + 2 * w * (1 + 4 * r + w * (1 + 5 * r))))
    )
    return c * c / (1 + c) * (6 * two - 8 * three + 3 * four)


@fast
def weigh(z, fit, axes, s):
    """R in the first 1,024 of `s` and the weights in the next. Every prior is gamma(2, 1)."""
    P = 1024
    for p in range(P):
        move = axes[4] * T_POINTS[2, p]
        s[2 * P + p] = a = fit[2] * exp(move / fit[2])
        s[P + p] = (2 * M + 2) * move / fit[2] - a - T_LOG_DENSITY[p]
        s[7 * P + p] = move
    for k in range(2):
        z_sum = z[k].sum()
        for p in range(P):
            log_b = fit[k] + axes[k] * T_POINTS[k, p] - axes[2 + k] * s[7 * P + p]
            s[3 * P + p] = b = exp(log_b)
            s[P + p] += (2 * M + 2) * log_b - M * log(1 + b) + s[2 * P + p] * z_sum
            s[4 * P + p], s[5 * P + p], s[6 * P + p] = b / (1 + b), 1.0, 1.0
        for i in range(M):
            value, r = z[k, i], REMOVALS[i]  # which is 0 or 1
            for p in range(P):
                y = exp(s[2 * P + p] * value)
                s[5 * P + p] += (r + 1) * y
                s[6 * P + p] *= (1 + y) * (1 + r * s[4 * P + p] * y)
        for p in range(P):
            s[P + p] += log(s[6 * P + p]) - s[3 * P + p] * s[5 * P + p]
            s[p] = two_of_four(s[p], s[3 * P + p]) if k else s[3 * P + p]
    top = s[P + 1]
    for p in range(P):
        s[P + p] = exp(s[P + p] - top)


@summing
def other_losses(values, weights):
    total = linex = entropy = 0.0
    for p in range(len(values)):
        total += weights[p]
        linex += weights[p] * exp(-values[p])
        entropy += weights[p] / values[p]
    return -math.log(linex / total), total / entropy


@fast
def paper(state, replications, resamples):
    """Rows: ML, Wald's ends, the bootstrap's ends, the posterior mean, HPD's ends, two losses."""
    found, values, t = np.empty((10, replications)), np.empty(resamples + L), np.empty((M + 1) * L)
    z = np.empty((2, M, L))
    redrawn = np.empty((2, M, L))
    fit = np.empty((3, L))
    again = np.empty((3, L))
    x = np.empty(9 * L)
    y = np.empty(9 * L)
    u = np.empty(9 * L)
    v = np.empty(9 * L)
    s = np.empty(8192)
    below = np.empty(BINS)
    for first in range(0, replications, L):
        for k in range(2):
            draw_progressive(state, B[k], A, z[k], t)
        for j in range(L):
            fit[2, j] = a = 2.4 / (z[0, :, j].std() + z[1, :, j].std())
            for k in range(2):
                fit[k, j] = math.log(rate_of(((REMOVALS + 1) * np.exp(a * z[k, :, j])).mean()))
        fit_common(z, fit, 1e-4, x, y)
        for j in range(L):
            out, b, c = found[:, first + j], math.exp(fit[0, j]), math.exp(fit[1, j])
            axes = (
                (-x[2 * L + j]) ** -0.5,
                (-y[2 * L + j]) ** -0.5,
                x[5 * L + j],
                y[5 * L + j],
                x[6 * L + j] ** -0.5,
            )
            out[0] = r = two_of_four(b, c)
            by_b = 1e7 * (two_of_four(b * (1 + 1e-7), c) - r)
            by_c = 1e7 * (two_of_four(b, c * (1 + 1e-7)) - r)
            reach = 1.959963984540054 * math.sqrt(
                (by_b * axes[0]) ** 2
                + (by_c * axes[1]) ** 2
                + ((by_b * axes[2] + by_c * axes[3]) * axes[4]) ** 2
            )
            out[1], out[2] = max(r - reach, 0), min(r + reach, 1)
            weigh(z[:, :, j].copy(), fit[:, j].copy(), axes, s)
            out[5], out[6], out[7] = summarised(s[:1024], s[1024:2048], below)
            out[8], out[9] = other_losses(s[:1024], s[1024:2048])
            for done in range(0, resamples, L):
                draw_progressive(state, b, fit[2, j], redrawn[0], t)
                draw_progressive(state, c, fit[2, j], redrawn[1], t)
                for k in range(3):
                    again[k] = fit[k, j]
                fit_common(redrawn, again, 1e-3, u, v)
                for lane in range(L):
                    u[lane] = two_of_four(exp(again[0, lane]), exp(again[1, lane]))
                for lane in range(L):
                    values[done + lane] = u[lane]
            rank = (resamples + 1) // 40
            out[3] = np.partition(values[:resamples], rank - 1)[rank - 1]
            out[4] = np.partition(values[:resamples], resamples - rank)[resamples - rank]
    return found, z
