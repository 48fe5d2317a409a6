"""The calibrated bound for a sum of normal inputs, by its closed form and no library code."""

import numpy as np
from scipy import optimize, special


def _constrained(means, variances, sizes, limit, beta):
    """The signed root at this reliability index, and the best means and variances there."""
    gap, fitted = means.sum(axis=-1, keepdims=True) - limit, variances
    # Lagrange's conditions, by damped iteration.
    for _ in range(25):
        spread = np.sqrt(fitted.sum(axis=-1, keepdims=True))
        multiplier = (gap - beta * spread) / (fitted / sizes).sum(axis=-1, keepdims=True)
        shifts = multiplier * fitted / sizes
        wanted = variances + shifts**2 + multiplier * beta * fitted**2 / (sizes * spread)
        fitted = fitted * (wanted / fitted) ** 0.4
    falls = sizes * (np.log(fitted / variances) + (variances + shifts**2) / fitted - 1)
    return np.sign(multiplier[..., 0]) * np.sqrt(falls.sum(axis=-1)), means - shifts, fitted


def bound_on_sum(samples, limit, resamples=20_000):
    """The upper 95% bound on the chance that the inputs add up to less than `limit`."""
    means, variances, sizes = (np.array([*map(each, samples)]) for each in (np.mean, np.var, len))
    data = means, variances, sizes, limit
    estimate = (means.sum() - limit) / np.sqrt(variances.sum())

    def beta_at(root):
        return optimize.newton(lambda b: _constrained(*data, b)[0] - root, estimate - 0.1, tol=1e-6)

    generator, shape = np.random.default_rng(0), (resamples, len(sizes))
    errors = generator.standard_normal(shape) / np.sqrt(sizes)
    ratios = generator.chisquare(sizes - 1, shape) / sizes
    beta = beta_at(special.ndtri(0.95))
    for _ in range(2):
        _, centres, squares = _constrained(*data, beta)
        drawn = centres + np.sqrt(squares) * errors, squares * ratios
        beta = beta_at(np.quantile(_constrained(*drawn, sizes, limit, beta)[0], 0.95))
    return special.ndtr(-beta)
