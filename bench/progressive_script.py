"""The progressive example as a researcher's script: SciPy's optimiser and a Metropolis chain."""

import time

import numpy as np
from progressive_peers import PLANS, PRIOR_RATE, PRIOR_SHAPE, RATES, SHAPE, Z
from scipy import optimize, special

CHAIN, BURN_IN, RESAMPLES = 11_000, 1000, 999


def draw(generator, logs, removals):
    on_test = (removals + 1)[::-1].cumsum()[::-1]
    hazards = (generator.exponential(size=(2, len(removals))) / on_test).cumsum(axis=1)
    return np.expm1(hazards / np.exp(logs[:2, None])) ** np.exp(-logs[2])


def minus_log_likelihood(logs, x, removals):
    rates, shape = np.exp(logs[:2, None]), np.exp(logs[2])
    tail = np.log1p(x**shape)
    density = np.log(rates * shape) + (shape - 1) * np.log(x) - (rates + 1) * tail
    return -np.sum(density - removals * rates * tail)


def minus_log_spacings(logs, x, removals):
    log_survival = -np.exp(logs[:2, None]) * np.log1p(x ** np.exp(logs[2]))
    gaps = -np.diff(np.exp(log_survival), prepend=1, append=0)
    return -np.sum(np.log(gaps + 1e-300)) - np.sum(removals * log_survival)


def fit(loss, start, *data):
    return optimize.minimize(loss, start, data, method="BFGS").x


def reliability(logs):
    return special.expit(logs[..., 1] - logs[..., 0])


def logit_error(logs, *data):
    def at(move):
        return minus_log_likelihood(logs + move, *data)

    steps = 1e-3 * np.eye(3)
    bend = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in steps] for b in steps]
    slope = np.array([-1, 1, 0])
    return np.sqrt(slope @ np.linalg.solve(np.array(bend) / 4e-6, slope))


def metropolis(generator, logs, *data):
    def height(at):
        return np.sum(PRIOR_SHAPE * at - PRIOR_RATE * np.exp(at)) - minus_log_likelihood(at, *data)

    chain, current = [], height(logs)
    for _ in range(CHAIN):
        proposal = logs + generator.normal(0, [0.25, 0.25, 0.12])
        proposed = height(proposal)
        if np.log(generator.random()) < proposed - current:
            logs, current = proposal, proposed
        chain.append(logs)
    values = np.sort(reliability(np.array(chain[BURN_IN:])))
    inside = int(0.95 * len(values))
    first = np.argmin(values[inside:] - values[:-inside])
    return values.mean(), values[first], values[first + inside]


def replication(generator, x, removals, resamples):
    """Estimates, intervals, and the seconds that resampling took."""
    ml = fit(minus_log_likelihood, np.zeros(3), x, removals)
    mps = fit(minus_log_spacings, ml, x, removals)
    mean, *shortest = metropolis(generator, ml, x, removals)
    r, error, started, found = (
        reliability(ml),
        logit_error(ml, x, removals),
        time.perf_counter(),
        [],
    )
    for _ in range(resamples):
        again = draw(generator, ml, removals)
        logs = fit(minus_log_likelihood, ml, again, removals)
        own = reliability(logs)
        t = (own - r) / (logit_error(logs, again, removals) * own * (1 - own))
        spaced = fit(minus_log_spacings, mps, draw(generator, mps, removals), removals)
        found.append([own, t, reliability(spaced)])
    plain, t, spaced = np.quantile(found, [0.025, 0.975], axis=0).T
    logit = special.expit(special.logit(r) + Z * error * np.array([-1, 1]))
    bounds = [logit, plain, np.clip(r - t[::-1] * error * r * (1 - r), 0, 1), spaced, shortest]
    return [r, reliability(mps), mean], np.array(bounds), time.perf_counter() - started


def script_seconds(resamples):
    """For one replication of each plan. Fewer resamples are run, and their time is scaled up."""
    generator, started, saved = np.random.default_rng(1), time.perf_counter(), 0.0
    for removals in PLANS:
        x = draw(generator, np.log([*RATES, SHAPE]), removals)
        saved += replication(generator, x, removals, resamples)[2] * (RESAMPLES / resamples - 1)
    return time.perf_counter() - started + saved
