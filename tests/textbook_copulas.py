"""The five copulas as textbooks print them, with nothing of ours, in mpmath or in NumPy."""

import mpmath
import numpy as np
from scipy import stats

CDFS = {
    "clayton": lambda u, v, t, m: (u**-t + v**-t - 1) ** (-1 / t),
    "frank": lambda u, v, t, m: -m.log1p(m.expm1(-t * u) * m.expm1(-t * v) / m.expm1(-t)) / t,
    "gumbel": lambda u, v, t, m: m.exp(-(((-m.log(u)) ** t + (-m.log(v)) ** t) ** (1 / t))),
    "fgm": lambda u, v, t, m: u * v * (1 + t * (1 - u) * (1 - v)),
}
THETAS = {
    "gaussian": [-0.95, -0.6, 0.3, 0.97],
    "clayton": [1e-5, 0.5, 3, 25],
    "frank": [-30, -2, 1e-6, 6],
    "gumbel": [1.00001, 1.5, 4, 15],
    "fgm": [-1, -0.4, 0.7, 1],
}
CASES = [(name, theta) for name, thetas in THETAS.items() for theta in thetas]


def conditional(name, u, v, theta):
    """P(U < u | V = v), in mpmath."""
    theta = mpmath.mpf(theta)
    if name == "gaussian":
        a, b = (mpmath.sqrt(2) * mpmath.erfinv(2 * each - 1) for each in (u, v))
        return mpmath.ncdf((a - theta * b) / mpmath.sqrt(1 - theta**2))
    step = min(v, 1 - v) * mpmath.mpf(10) ** (-mpmath.mp.dps // 3)
    ahead, behind = (CDFS[name](u, v + way * step, theta, mpmath) for way in (1, -1))
    return (ahead - behind) / (2 * step)


def cdf(name, u, v, theta):
    if name != "gaussian":
        return CDFS[name](u, v, theta, np)
    return stats.multivariate_normal(cov=[[1, theta], [theta, 1]]).cdf(stats.norm.ppf([u, v]))


def log_density(name, u, v, t):
    if name == "gaussian":
        scores = stats.norm.ppf([u, v])
        joint = stats.multivariate_normal(cov=[[1, t], [t, 1]]).logpdf(scores.T)
        return joint - stats.norm.logpdf(scores).sum(axis=0)
    if name == "clayton":
        return np.log((1 + t) * (u * v) ** (-1 - t) * (u**-t + v**-t - 1) ** (-2 - 1 / t))
    if name == "frank":
        below = -np.expm1(-t) - np.expm1(-t * u) * np.expm1(-t * v)
        return np.log(-t * np.expm1(-t) * np.exp(-t * (u + v)) / below**2)
    if name == "gumbel":
        a, b = -np.log(u), -np.log(v)
        total = (a**t + b**t) ** (1 / t)
        return a + b - total + np.log((a * b) ** (t - 1) * total ** (1 - 2 * t) * (total + t - 1))
    return np.log(1 + t * (1 - 2 * u) * (1 - 2 * v))
