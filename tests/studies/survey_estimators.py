"""The one-off estimators and intervals of the papers in test_survey.py, as users write them."""

import numpy as np
from scipy import optimize, stats

import withstand as ws

MIDDLES = (np.arange(400) + 0.5) / 400


def of_reliability(function, name=None):
    return ws.Estimator(function, of="reliability", name=name)


def gamma_umvue(shape, units):
    """Gamma strengths of known shape, that meet a fresh exponential stress one after another."""

    def umvue(strength, stress):
        n, m = strength.shape[1], stress.shape[1]
        share = stats.beta.ppf(MIDDLES, units * shape, (n - units) * shape)
        ratio = strength.sum(axis=1) / stress.sum(axis=1)
        return 1 - (np.maximum(1 - np.outer(ratio, share), 0) ** (m - 1)).mean(axis=1)

    return of_reliability(umvue)


@of_reliability
def log_spacing_distance(strength, stress):
    """Frechet samples with a common shape, whose log spacings are brought nearest to equal."""

    def distance(logs, *samples):
        total = 0
        for rate, x in zip(np.exp(logs[:2]), samples, strict=True):
            gaps = np.diff(np.exp(-rate * x ** -np.exp(logs[2])), prepend=0, append=1)
            total += abs(np.log(gaps * len(gaps) + 1e-300)).sum()
        return total

    settings = {"method": "Nelder-Mead", "options": {"xatol": 0.01, "fatol": 0.01}}
    pairs = zip(np.asarray(strength), np.asarray(stress), strict=True)
    fits = np.array([optimize.minimize(distance, [0.3] * 3, xy, **settings).x for xy in pairs])
    return 1 / (1 + np.exp(fits[:, 1] - fits[:, 0]))


def shortest_end(end, shape):
    """Of the intervals from the F pivot of two Weibull samples. An end stands as an estimator."""

    def bound(strength, stress):
        pivot = stats.f(2 * strength.shape[1], 2 * stress.shape[1])
        odds = (stress**shape).mean(axis=1) / (strength**shape).mean(axis=1)
        quantiles = pivot.ppf([0.95 + 0.05 * MIDDLES, 0.05 * MIDDLES])
        ends = 1 / (1 + odds[:, None] * quantiles[:, None])
        return ends[end, np.arange(len(odds)), (ends[1] - ends[0]).argmin(axis=1)]

    return of_reliability(bound, ("low", "high")[end])


def preliminary_test(samples, family):
    """Shrinks halfway to a guess of the rate, unless a 5% test rejects the guess."""
    n, total, guess = samples.shape[1], family.transform(samples).sum(axis=1), 1.5
    is_kept = abs(stats.gamma.cdf(guess * total, n) - 0.5) < 0.475
    return np.where(is_kept, ((n - 1) / total + guess) / 2, (n - 1) / total)


@of_reliability
def approximate_ml(strength, stress):
    """Weibull, common shape: the likelihood equations with exp(z) linear about each quantile."""
    parts = []
    for sample in (strength, stress):
        y, seen, weights = np.log(sample), sample.seen, sample.seen + sample.above
        slope = -np.log1p(-seen.cumsum(axis=1) / (weights.sum(axis=1, keepdims=True) + 1))
        rest = seen - weights * slope * (1 - np.log(slope))
        total = (weights * slope).sum(axis=1)
        mean = (weights * slope * y).sum(axis=1) / total
        y = y - mean[:, None]
        sums = (each.sum(axis=1) for each in (seen, rest * y, weights * slope * y * y))
        parts.append([mean, rest.sum(axis=1) / total, *sums])
    mean, shift, *sums = np.swapaxes(parts, 0, 1)
    count, linear, square = np.sum(sums, axis=1)
    scale = (np.sqrt(linear**2 + 4 * count * square) - linear) / (2 * count)
    location = mean / scale - shift
    return 1 / (1 + np.exp(location[1] - location[0]))


@of_reliability
def shrunk_reliability(strength, stress):
    x, y = (strength**2).mean(axis=1), (stress**2).mean(axis=1)
    return 0.7 * x / (x + y) + 0.3 * 0.6


def penalised_ml(samples):
    """Two-parameter exponential, with the likelihood times the first value's gap from mu."""
    x, weights = np.asarray(samples), samples.seen + samples.above
    mean = (weights * (x - x[:, :1])).sum(axis=1) / (x.shape[1] - 1)
    return {"rate": 1 / mean, "mu": x[:, 0] - mean / weights.sum(axis=1)}


def shifted_moments(samples):
    spread = samples.std(axis=1)
    return {"rate": 1 / spread, "mu": samples.mean(axis=1) - spread}


@of_reliability
def empirical_bayes(strength, stress):
    """Inverse Rayleigh lower records. A gamma prior of shape 2 gets its rate from the marginal."""
    n, m = strength.shape[1], stress.shape[1]
    x, y = strength[:, 0] ** -2 * (1 + 2 / n), stress[:, 0] ** -2 * (1 + 2 / m)
    share = stats.beta.ppf(MIDDLES, n + 2, m + 2)
    return (1 / (1 + np.outer(x / y, (1 - share) / share))).mean(axis=1)
