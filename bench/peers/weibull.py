"""Two Weibull samples with shapes of their own, by ML: complete, progressive or hybrid censored,
with the Wald interval or the percentile bootstrap. A test is (spacing, leaving, log of its time
limit), and a fit has rows of log rate, shape, failures, mean z and variance of the shape.
"""

import math

import numpy as np

from .lanes import L, exp, fast, log, uniform

RATES, SHAPE = (0.5, 1.5), 2.0
# The last step is taken, so the errors left are about the squares of these, as in the engine.
OF_REPLICATIONS, OF_RESAMPLES = 1e-4, 1e-3
_U = 0.125 * np.arange(-25, 26)
NODES = _U - np.exp(-_U)
WEIGHTS = 0.125 * (1 + np.exp(-_U)) * np.exp(NODES - np.exp(NODES))


def life_test(removals, time=1e300):
    leaving = np.array(removals) + 1.0
    return 1 / leaving[::-1].cumsum()[::-1], leaving, math.log(time)


@fast
def draw(state, test, truth, z, sums):
    """z = log x, cut at the limit. `sums` gets the failures and their total z."""
    spacing, _, limit = test
    for j in range(L):
        sums[0, j] = sums[1, j] = sums[2, j] = 0.0
    for i in range(len(spacing)):
        gap = spacing[i]
        for j in range(L):
            sums[2, j] -= gap * log(uniform(state, j))
            z[i, j] = sums[2, j]
    for i in range(len(spacing)):
        for j in range(L):
            value = (log(z[i, j]) - truth[0, j]) / truth[1, j]
            seen = 1.0 if value <= limit else 0.0
            sums[0, j] += seen
            sums[1, j] += seen * value
            z[i, j] = min(value, limit)


@fast
def start_from_data(test, z, sums, fit):
    """The shape at which the failures' mean z lies as far below the last as it should."""
    spacing = test[0]
    for j in range(L):
        fit[1, j] = 0.0
    hazard = total = 0.0
    for i in range(len(spacing)):
        total += log(hazard + spacing[i] / 2)
        hazard += spacing[i]
        expected = log(hazard - spacing[i] / 2) - total / (i + 1)
        for j in range(L):
            fit[1, j] = expected if sums[0, j] == i + 1 else fit[1, j]
    for j in range(L):
        fit[1, j] = max(fit[1, j], 0.3) / (z[len(spacing) - 1, j] - sums[1, j] / sums[0, j])


@fast
def fit_ml(test, z, sums, fit, tolerance, s):
    """Halley's method on the profile likelihood, from the shapes in `fit`."""
    leaving = test[1]
    for _ in range(50):
        for j in range(L):
            s[0, j] = s[1, j] = s[2, j] = s[3, j] = 0.0
        for i in range(len(leaving)):
            weight = leaving[i]
            for j in range(L):
                value = z[i, j]
                t = weight * exp(fit[1, j] * value)
                s[0, j] += t
                s[1, j] += t * value
                s[2, j] += t * value * value
                s[3, j] += t * value * value * value
        unsettled = 0
        for j in range(L):
            shape, seen = fit[1, j], sums[0, j]
            mean = s[1, j] / s[0, j]
            spread = s[2, j] / s[0, j] - mean * mean
            skew = s[3, j] / s[0, j] - mean * (3 * spread + mean * mean)
            score, bend = 1 / shape + sums[1, j] / seen - mean, 1 / shape**2 + spread
            step = score / max(bend + score / bend * (skew / 2 - 1 / shape**3), bend / 2)
            step = min(max(step, -shape / 2), shape)
            fit[0, j] = log(seen / s[0, j]) - step * (mean + step * spread / 2)
            fit[1, j], fit[2, j], fit[3, j] = shape + step, seen, mean + step * spread
            fit[4, j] = 1 / (seen * (1 / (shape + step) ** 2 + spread + step * skew))
            unsettled += abs(step / shape) ** 3 > tolerance**2
        if not unsettled:
            break


@fast
def reliability(x, y, out, with_error):
    """R in out[0] and, if asked, its standard error in out[1]."""
    for j in range(L):
        out[0, j] = out[1, j] = out[2, j] = 0.0
        out[3, j] = x[1, j] / y[1, j]
        out[4, j] = x[0, j] - out[3, j] * y[0, j]
    for i in range(len(NODES)):
        node, weight = NODES[i], WEIGHTS[i]
        for j in range(L):
            hazard = exp(out[4, j] + out[3, j] * node)
            part = weight * exp(-hazard)
            out[0, j] += part
            out[1, j] += part * hazard
            out[2, j] += part * hazard * node
    for j in range(L if with_error else 0):
        ratio, by_rate = out[3, j], out[1, j]
        by_shape = (out[2, j] - y[0, j] * by_rate) / y[1, j]
        variance = by_rate**2 / x[2, j] + (by_shape - x[3, j] * by_rate) ** 2 * x[4, j]
        variance += ratio**2 * (
            by_rate**2 / y[2, j] + (by_shape - y[3, j] * by_rate) ** 2 * y[4, j]
        )
        out[1, j] = math.sqrt(variance)


@fast
def study(state, test, replications, resamples):
    """Estimates and the ends of the bootstrap's interval or, with no resamples, of Wald's."""
    found, values = np.empty((3, replications)), np.empty(resamples + L)
    z, sums, scratch = np.empty((len(test[0]), L)), np.empty((3, L)), np.empty((4, L))
    truth = np.empty((2, 2, L))
    fits = np.empty((2, 5, L))
    again = np.empty((2, 5, L))
    near = np.empty((2, 2, L))
    out = np.empty((5, L))
    for k in range(2):
        truth[k, 0], truth[k, 1] = math.log(RATES[k]), SHAPE
    for first in range(0, replications, L):
        for k in range(2):
            draw(state, test, truth[k], z, sums)
            start_from_data(test, z, sums, fits[k])
            fit_ml(test, z, sums, fits[k], OF_REPLICATIONS, scratch)
        reliability(fits[0], fits[1], out, True)
        for j in range(L):
            r, reach = out[0, j], 1.959963984540054 * out[1, j]
            found[0, first + j] = r
            found[1, first + j] = max(r - reach, 0)
            found[2, first + j] = min(r + reach, 1)
        for j in range(L if resamples else 0):
            for k in range(2):
                near[k, 0], near[k, 1] = fits[k, 0, j], fits[k, 1, j]
            for done in range(0, resamples, L):
                for k in range(2):
                    draw(state, test, near[k], z, sums)
                    again[k, 1] = near[k, 1, 0]
                    fit_ml(test, z, sums, again[k], OF_RESAMPLES, scratch)
                reliability(again[0], again[1], out, False)
                for lane in range(L):
                    values[done + lane] = out[0, lane]
            rank = (resamples + 1) // 40
            found[1, first + j] = np.partition(values[:resamples], rank - 1)[rank - 1]
            top = resamples - rank
            found[2, first + j] = np.partition(values[:resamples], top)[top]
    return found
