"""Cases that a textbook solves from sufficient statistics, in plain scalar Numba on NumPy's own
generator: normal and gamma ML, and the UMVUE and Wald interval under progressive censoring.
"""

import math

import numpy as np

from .lanes import summing

N, M = 30, 20


@summing
def normal_fit(generator, mu):
    first = second = 0.0
    for _ in range(N):
        x = generator.standard_normal()
        first, second = first + x, second + x * x
    return mu + first / N, second / N - (first / N) ** 2


@summing
def normal(generator, replications):
    found = np.empty(replications)
    for r in range(replications):
        x, y = normal_fit(generator, 5.0), normal_fit(generator, 3.0)
        found[r] = 0.5 * math.erfc((y[0] - x[0]) / math.sqrt(2 * (x[1] + y[1])))
    return found


@summing
def gamma_fit(generator, shape, scale):
    total, product = 0.0, 1.0
    for _ in range(N):
        x = generator.standard_gamma(shape)
        total, product = total + x, product * x
    gap = math.log(total / N) - math.log(product) / N
    a = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(2):
        value, slope = 0.0, 0.0
        for i in range(8):
            value, slope = value + 1 / (a + i), slope - 1 / (a + i) ** 2
        r = 1 / (a + 8)
        q = r * r
        value += math.log(a * r) + r / 2 + q * (1 / 12 - q * (1 / 120 - q * (1 / 252 - q / 240)))
        slope += 1 / a - r - q * (0.5 + r * (1 / 6 - q * (1 / 30 - q / 42)))
        a = 1 / (1 / a + (value - gap) / (a * a * slope))
    return a, scale * total / N / a


@summing
def beta_cdf(a, b, x):
    is_turned = x > a / (a + b)
    a, b, x = (b, a, 1 - x) if is_turned else (a, b, x)
    term, total, k = 1.0, 1.0, 0
    while term > 1e-12 * total:
        term *= (a + b + k) / (a + 1 + k) * x
        total, k = total + term, k + 1
    total *= math.exp(
        a * math.log(x)
        + b * math.log(1 - x)
        + math.lgamma(a + b)
        - math.lgamma(a + 1)
        - math.lgamma(b)
    )
    return 1 - total if is_turned else total


@summing
def gamma(generator, replications):
    found = np.empty(replications)
    for r in range(replications):
        x, y = gamma_fit(generator, 3.0, 2.0), gamma_fit(generator, 2.0, 1.0)
        found[r] = beta_cdf(y[0], x[0], x[1] / (x[1] + y[1]))
    return found


@summing
def exponential(generator, replications):
    """Under any progressive plan the total on test is a sum of M exponentials."""
    found = np.empty((4, replications))
    for r in range(replications):
        x = y = 0.0
        for _ in range(M):
            x, y = x + generator.standard_exponential(), y + generator.standard_exponential() / 3
        estimate, ratio, total = x / (x + y), min(x, y) / max(x, y), 1.0
        for k in range(M - 2, -1, -1):
            total = 1 - total * ratio * ((M - 1 - k) / (M + k))
        reach = 1.959963984540054 * estimate * (1 - estimate) * math.sqrt(2 / M)
        found[0, r] = estimate
        found[1, r] = estimate - reach
        found[2, r] = min(estimate + reach, 1)
        found[3, r] = total if y < x else 1 - total
    return found
