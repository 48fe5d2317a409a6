"""Fits of values that agree in most of their digits, against mpmath."""

import mpmath
import numpy as np
import pytest

import withstand as ws

mp = mpmath.mp.clone()
mp.dps = 50
SCORES = np.array([2, 6, -4, 0, -8, 4, -1]) / 4.5


def mean(values):
    return mp.fsum(values) / len(values)


def logs(values):
    return [mp.log(each) for each in values]


def deviation(values):
    middle = mean(values)
    return mp.sqrt(mean([(each - middle) ** 2 for each in values]))


def gamma_shape(values):
    gap = mp.log(mean(values)) - mean(logs(values))
    return mp.exp(mp.findroot(lambda a: (a - mp.digamma(mp.exp(a))) / gap - 1, -mp.log(2 * gap)))


def steepness(values, sign):
    """Of the law of smallest extremes, or with a negative sign of largest."""
    middle, unit = mean(values), deviation(values)
    z = [sign * (each - middle) / unit for each in values]

    def score(k):
        return 1 / k - mean([v * mp.exp(k * v) for v in z]) / mean([mp.exp(k * v) for v in z])

    return mp.findroot(score, 1.2) / unit


@pytest.mark.parametrize("variation", [1e-1, 1e-3, 1e-5, 5e-7])
@pytest.mark.parametrize(
    ("family", "parameter", "exact"),
    [
        ("gamma", "shape", gamma_shape),
        ("normal", "sigma", deviation),
        ("lognormal", "sigma", lambda x: deviation(logs(x))),
        ("weibull", "shape", lambda x: steepness(logs(x), 1)),
        ("frechet", "shape", lambda x: steepness(logs(x), -1)),
        ("gumbel", "scale", lambda x: 1 / steepness(x, -1)),
    ],
)
def test_a_fit_loses_only_the_digits_that_the_values_share(family, parameter, exact, variation):
    for size in (1.3e-7, 2500, 7e9):
        values = size * (1 + variation * SCORES)
        found = getattr(ws.fit(values, family).distribution, parameter)
        expected = float(exact([*map(mp.mpf, values)]))
        assert found == pytest.approx(expected, rel=1e-11 + 4e-15 / variation, abs=0)


def test_every_kernel_keeps_the_digits_of_a_huge_gamma_shape(kernel):
    values = [2500.002, 2500.006, 2499.996, 2500, 2499.992, 2500.004, 2499.999]
    expected = float(gamma_shape([*map(mp.mpf, values)]))
    assert ws.fit(values, "gamma").distribution.shape == pytest.approx(expected, rel=1e-8)
