"""The progressive example in Numba: ML, MPS and Bayes for Burr XII with a common shape.

Samples are (population, failure) arrays of z = log x, and `leaving` is one more than each removal.
A resample's fit starts from the fit that it was drawn at.
"""

import math

import numpy as np
from formula_peers import TOLERANCE, damped, mean_and_deviation
from numba import njit
from numba_peers import draw_inlined, source
from scipy import stats

fast = njit(fastmath=True, error_model="numpy", cache=True)
RATES, SHAPE, PRIOR_SHAPE, PRIOR_RATE = (1.5, 3.0), 2.0, 2.0, 1.0
PLANS = np.array([[20] + [0] * 19, [1] * 20, [0] * 19 + [20]])
# A resample is fitted as closely as the engine fits one.
OF_RESAMPLES = 6e-4
Z = stats.norm.ppf(0.975)
# The posterior is 1,024 weighted Sobol points, as the engine's is.
_POINTS = stats.qmc.Sobol(2, seed=1).random_base2(10).T
T_POINTS = stats.t.ppf(_POINTS[0], 5)
T_LOG_DENSITY = stats.t.logpdf(T_POINTS, 5)
GAMMA_RATIOS = stats.betaprime.ppf(_POINTS[1], 20 + PRIOR_SHAPE, 20 + PRIOR_SHAPE)


@fast
def draw(state, rates, shape, spacing, z):
    for j in range(2):
        t = 0.0
        for i in range(len(spacing)):
            e, state = draw_inlined(state)
            t += e * spacing[i]
            z[j, i] = math.log(math.exp(t / rates[j]) - 1 + 1e-300) / shape
    return state


@fast
def likelihood_sums(z, leaving, shape):
    """The total on test with its two derivatives, and the sample's score and slope."""
    m, product, s0, s1, s2, score, slope = len(z), 1.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(m):
        power = math.exp(shape * z[i])
        inverse = 1 / (1 + power)
        first = z[i] * power * inverse
        second = first * z[i] * inverse
        product *= 1 + power
        if leaving[i] != leaving[min(i + 1, m - 1)] or i == m - 1 or product > 1e150:
            product, s0 = 1.0, s0 + leaving[i] * math.log(product)
        s1 += leaving[i] * first
        s2 += leaving[i] * second
        score += z[i] - first
        slope -= second
    score += m / shape - m * s1 / s0
    return s0, s1, s2, score, slope - m / shape**2 - m * (s2 / s0 - (s1 / s0) ** 2)


@fast
def fit_ml(z, leaving, shape, tolerance=TOLERANCE):
    """The rates, the shape, and the standard errors of logit R and of the log shape."""
    m = z.shape[1]
    for _ in range(100):
        a, b = likelihood_sums(z[0], leaving, shape), likelihood_sums(z[1], leaving, shape)
        slope = a[4] + b[4]
        step = damped(a[3] + b[3], slope, shape)
        shape += step
        if abs(step) < tolerance * shape:
            break
    rates = m / (a[0] + step * a[1]), m / (b[0] + step * b[1])
    error = math.sqrt(2 / m - (a[1] / a[0] - b[1] / b[0]) ** 2 / slope)
    return rates, shape, error, 1 / (shape * math.sqrt(-slope))


@fast
def spacing_sums(z, leaving, rate, shape):
    """The rate's step, as a constant and a multiple of the shape's; the shape's score and slope."""
    t0 = t1 = t2 = by_rate = by_shape = rate_rate = both = shape_shape = 0.0
    for i in range(len(z)):
        power = math.exp(shape * z[i])
        inverse = 1 / (1 + power)
        tail, first = math.log(1 + power), z[i] * power * inverse
        second = first * z[i] * inverse
        d0, d1, d2 = tail - t0, first - t1, second - t2
        t0, t1, t2 = tail, first, second
        odds = 1 / (math.exp(rate * d0) - 1 + 1e-100)
        bend = -odds * (1 + odds)
        by_rate += odds * d0 - leaving[i] * tail
        by_shape += odds * d1 - leaving[i] * first
        rate_rate += bend * d0 * d0
        both += bend * d0 * d1
        shape_shape += odds * d2 - leaving[i] * second + rate * bend * d1 * d1
    both = by_shape + rate * both
    own, along = -by_rate / rate_rate, -both / rate_rate
    return own, along, rate * by_shape + both * own, rate * shape_shape + both * along


@fast
def fit_mps(z, leaving, rates, shape, tolerance=TOLERANCE):
    first, second = rates
    for _ in range(100):
        a, b = spacing_sums(z[0], leaving, first, shape), spacing_sums(z[1], leaving, second, shape)
        step = damped(a[2] + b[2], a[3] + b[3], shape)
        one, other = (a[0] + a[1] * step) / first, (b[0] + b[1] * step) / second
        largest = max(abs(one), abs(other), abs(step) / shape)
        share = min(1.0, 0.6 / largest)
        first, second = first * (1 + share * one), second * (1 + share * other)
        shape += share * step
        if largest < tolerance:
            break
    return (first, second), shape


@fast
def bayes(z, leaving, centre, spread):
    """The posterior mean and the shortest interval. The rates are integrated out."""
    m, count, z_sum = z.shape[1], len(T_POINTS), z.sum()
    values, weights, totals = np.empty(count), np.empty(count), np.empty(2)
    for point in range(count):
        log_shape = math.log(centre) + spread * T_POINTS[point]
        shape = math.exp(log_shape)
        height = (2 * m + PRIOR_SHAPE) * log_shape + shape * (z_sum - PRIOR_RATE)
        for j in range(2):
            product, totals[j] = 1.0, PRIOR_RATE
            for i in range(m):
                product *= 1 + math.exp(shape * z[j, i])
                if leaving[i] != leaving[min(i + 1, m - 1)] or i == m - 1 or product > 1e150:
                    product, tail = 1.0, math.log(product)
                    height -= tail
                    totals[j] += leaving[i] * tail
        height -= (m + PRIOR_SHAPE) * math.log(totals[0] * totals[1])
        weights[point] = height - T_LOG_DENSITY[point]
        values[point] = 1 / (1 + GAMMA_RATIOS[point] * totals[1] / totals[0])
    order = np.argsort(values)
    values, weights = values[order], np.exp(weights[order] - weights.max())
    weights /= weights.sum()
    below = np.cumsum(weights) - weights / 2
    starts = np.linspace(0, 0.05, 41)
    low, high = np.interp(starts, below, values), np.interp(starts + 0.95, below, values)
    best = np.argmin(high - low)
    return (values * weights).sum(), low[best], high[best]


@fast
def reliability(rates):
    return rates[1] / (rates[0] + rates[1])


@fast
def ends(values):
    values.sort()
    rank = (len(values) + 1) // 40
    return values[rank - 1], values[-rank]


@fast
def cell(state, leaving, spacing, replications, resamples):
    """Estimates by ML, MPS and Bayes, and the ends of the example's five intervals."""
    estimates, bounds = np.empty((replications, 3)), np.empty((replications, 5, 2))
    z, again = np.empty((2, len(leaving))), np.empty((2, len(leaving)))
    plain, studentised, spaced = np.empty(resamples), np.empty(resamples), np.empty(resamples)
    for replication in range(replications):
        state = draw(state, RATES, SHAPE, spacing, z)
        rates, shape, error, spread = fit_ml(z, leaving, 1.4 / mean_and_deviation(z[0])[1])
        mps_rates, mps_shape = fit_mps(z, leaving, rates, shape)
        mean, low, high = bayes(z, leaving, shape, spread)
        r = reliability(rates)
        for each in range(resamples):
            state = draw(state, rates, shape, spacing, again)
            own_rates, _, own_error, _ = fit_ml(again, leaving, shape, OF_RESAMPLES)
            plain[each] = own = reliability(own_rates)
            studentised[each] = (own - r) / (own_error * own * (1 - own))
            state = draw(state, mps_rates, mps_shape, spacing, again)
            own_rates, _ = fit_mps(again, leaving, mps_rates, mps_shape, OF_RESAMPLES)
            spaced[each] = reliability(own_rates)
        odds, reach, t = (1 - r) / r, math.exp(Z * error), ends(studentised)
        estimates[replication] = r, reliability(mps_rates), mean
        bounds[replication, 0] = 1 / (1 + odds * reach), 1 / (1 + odds / reach)
        bounds[replication, 1] = ends(plain)
        error *= r * (1 - r)
        bounds[replication, 2] = max(r - t[1] * error, 0.0), min(r - t[0] * error, 1.0)
        bounds[replication, 3] = ends(spaced)
        bounds[replication, 4] = low, high
    return estimates, bounds


def numba_progressive(replications, resamples=999):
    state = source("inlined")[1]
    return [
        cell(state, leaving, 1 / leaving[::-1].cumsum()[::-1], replications, resamples)
        for leaving in PLANS + 1.0
    ]
