"""Families given by formulas, each with the same distribution written for mpmath and for NumPy."""

from math import inf
from typing import Any, NamedTuple

import mpmath as mp
import numpy as np
from scipy import optimize, special

import withstand as ws


class Case(NamedTuple):
    family: Any
    sf: Any  # of (library, x, **parameters)
    strength: dict
    stress: dict

    def members(self):
        return self.family(**self.strength), self.family(**self.stress)


class _NumPy:
    exp, log, sqrt, ncdf = np.exp, np.log, np.sqrt, special.ndtr


LINE = {"support": (-inf, inf)}
CASES = {
    "lindley": Case(
        ws.define_family("lindley", sf="(1 + t * x / (t + 1)) * exp(-t * x)"),
        lambda m, x, t: (1 + t * x / (t + 1)) * m.exp(-t * x),
        {"t": 0.5},
        {"t": 2},
    ),
    "power lindley": Case(
        ws.define_family(
            "power_lindley", sf="(1 + beta * x**alpha / (beta + 1)) * exp(-beta * x**alpha)"
        ),
        lambda m, x, alpha, beta: (1 + beta * x**alpha / (beta + 1)) * m.exp(-beta * x**alpha),
        {"alpha": 2, "beta": 1},
        {"alpha": 1.5, "beta": 3},
    ),
    "burr": Case(
        ws.define_family("burr", cdf="1 - (1 + x^c)^-k"),
        lambda m, x, c, k: (1 + x**c) ** -k,
        {"c": 3, "k": 1.2},
        {"c": 2, "k": 3},
    ),
    "generalised exponential": Case(
        ws.define_family("generalised_exponential", cdf="(1 - exp(-lam * x))**a"),
        lambda m, x, lam, a: 1 - (1 - m.exp(-lam * x)) ** a,
        {"lam": 1, "a": 4},
        {"lam": 2, "a": 1.5},
    ),
    "logistic": Case(
        ws.define_family("logistic", cdf="1 / (1 + exp((mu - x) / s))", real=["mu"], **LINE),
        lambda m, x, mu, s: 1 - 1 / (1 + m.exp((mu - x) / s)),
        {"mu": 3, "s": 1},
        {"mu": -1, "s": 2},
    ),
    "log-logistic": Case(
        ws.define_family("log_logistic", cdf="x**b / (a**b + x**b)"),
        lambda m, x, a, b: a**b / (a**b + x**b),
        {"a": 5, "b": 4},
        {"a": 2, "b": 2.5},
    ),
    "birnbaum-saunders": Case(
        ws.define_family("fatigue_life", cdf="normal_cdf((sqrt(x / b) - sqrt(b / x)) / a)"),
        lambda m, x, a, b: m.ncdf((m.sqrt(b / x) - m.sqrt(x / b)) / a),
        {"a": 0.4, "b": 3},
        {"a": 0.7, "b": 1},
    ),
    "inverse lindley": Case(
        ws.define_family("inverse_lindley", cdf="(1 + t / ((1 + t) * x)) * exp(-t / x)"),
        lambda m, x, t: 1 - (1 + t / ((1 + t) * x)) * m.exp(-t / x),
        {"t": 4},
        {"t": 1},
    ),
    "exponentiated weibull": Case(
        ws.define_family("exponentiated_weibull", cdf="(1 - exp(-(x / s)**k))**a"),
        lambda m, x, s, k, a: 1 - (1 - m.exp(-((x / s) ** k))) ** a,
        {"s": 2, "k": 1.5, "a": 1.3},
        {"s": 1, "k": 1.2, "a": 0.8},
    ),
}


def plain_sf(case, x, parameters):
    return case.sf(_NumPy, x, **parameters)


def plain_pdf(case, x, parameters):
    """By a complex step, which has no cancellation."""
    step = 1e-30 * np.abs(x)
    return -plain_sf(case, x + 1j * step, parameters).imag / step


def exact_sf(case, x, parameters):
    return case.sf(mp, mp.mpf(x), **{name: mp.mpf(each) for name, each in parameters.items()})


def scipy_fit(case, loglik, start):
    """The parameters that maximise loglik(parameters), searched from `start`."""

    def parameters(at):
        return {key: x if key == "mu" else np.exp(x) for key, x in zip(start, at, strict=True)}

    def cost(at):
        with np.errstate(all="ignore"):
            return np.nan_to_num(-loglik(parameters(at)), nan=1e300, neginf=1e300, posinf=1e300)

    at = [x if key == "mu" else np.log(x) for key, x in start.items()]
    options = {"xatol": 1e-9, "fatol": 1e-13, "maxiter": 3000}
    return parameters(optimize.minimize(cost, at, method="Nelder-Mead", options=options).x)
