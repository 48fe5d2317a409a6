"""The studies of races.py: what withstand is asked, and the peer that computes the same."""

import math
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from peers import bayes, lindley, rayleigh, textbook, weibull
from peers.lanes import L, new_state

import withstand as ws

ROLES = "strength", "stress"
RESAMPLES, Z = 999, 1.959963984540054
REMOVALS = [1, 0] * 10
PRIOR = ws.Gamma(shape=2, rate=1)
# On one sample. A search and a rule agree closely, but a posterior of 1,024 points less so.
OF_A_FIT, OF_A_POSTERIOR_MEAN, OF_AN_HPD_END = 1e-5, 1e-3, 5e-3


class Race(NamedTuple):
    """`peer` takes a multiple of L replications, and gives measures for each row of the result.

    `gaps` compares the peer with `estimate` on the peer's own samples, as (label, gap, allowed).
    """

    name: str
    settings: dict
    peer: Callable[[int], list[dict[str, float]]]
    replications: int
    peer_replications: int
    gaps: Callable[[], Iterable[tuple[str, float, float]]] = tuple


def measures(true, estimates, low=None, high=None):
    found = {"mean": estimates.mean(), "mse": ((estimates - true) ** 2).mean()}
    if low is not None:
        found["coverage"] = ((low <= true) & (true <= high)).mean()
        found["length"] = (high - low).mean()
    return found


def gaps_to_estimate(samples, found, allowed, **model):
    """Root mean squares. `found` has a row for R and, if the peer has them, for each end."""
    with warnings.catch_warnings(action="ignore", category=ws.CheckWarning):
        results = [ws.estimate(strength=x, stress=y, **model, seed=1) for x, y in samples]
    ours = np.array([(each.reliability, *each.interval) for each in results]).T
    gaps = np.sqrt(((ours[: len(found)] - found) ** 2).mean(axis=1))
    return zip(("R", "the low end", "the high end"), gaps, allowed, strict=False)


def rayleigh_race():
    def peer(count):
        sums = rayleigh.rayleigh(new_state(), count).reshape(2, -1, L).sum(axis=2)
        return [{"mean": mean, "mse": mse} for mean, mse in sums.T / count]

    roles = {role: ws.Rayleigh(rate=x) for role, x in zip(ROLES, rayleigh.RATES, strict=True)}
    settings = roles | {"sizes": [rayleigh.N], "methods": rayleigh.METHODS}
    return Race("Rayleigh, n = 60, six estimators", settings, peer, 1_600_000, 800_000)


WEIBULLS = {
    role: ws.Weibull(shape=weibull.SHAPE, rate=rate)
    for role, rate in zip(ROLES, weibull.RATES, strict=True)
}


def weibull_gaps(test):
    _, leaving, limit = test
    state, fits, out, logs = new_state(), np.empty((2, 5, L)), np.empty((5, L)), []
    for rate, fit in zip(weibull.RATES, fits, strict=True):
        z, sums = np.empty((len(leaving), L)), np.empty((3, L))
        truth = np.array([[math.log(rate)], [weibull.SHAPE]]).repeat(L, 1)
        weibull.draw(state, test, truth, z, sums)
        weibull.start_from_data(test, z, sums, fit)
        weibull.fit_ml(test, z, sums, fit, weibull.OF_REPLICATIONS, np.empty((4, L)))
        logs.append(z)
    weibull.reliability(*fits, out, True)

    def sample(z):
        counts = np.append(z < limit, leaving - (z < limit))
        values, censored = np.exp(np.tile(z, 2)), np.repeat([False, True], len(z))
        return ws.Sample(values[counts > 0], censored[counts > 0], counts[counts > 0])

    samples = [[sample(z[:, lane]) for z in logs] for lane in range(L)]
    found = [out[0], out[0] - Z * out[1]]
    return gaps_to_estimate(samples, found, [OF_A_FIT] * 2, family="weibull", interval="wald")


def weibull_race(name, plan, interval, replications, peer_replications):
    design, test = plan

    def peer(count):
        found = weibull.study(new_state(), test, count, RESAMPLES if interval == "bootstrap" else 0)
        return [measures(0.75, *(found if interval else found[:1]))]

    settings = WEIBULLS | {"sizes": [design], "shape": "separate", "interval": interval}
    gaps = tuple if interval else partial(weibull_gaps, test)
    return Race(f"Weibull, {name}", settings, peer, replications, peer_replications, gaps)


def bayes_race(shape, replications, peer_replications):
    is_known = shape == "known"
    method = ws.Bayes(prior=dict.fromkeys(["rate"] if is_known else ["rate", "shape"], PRIOR))

    def peer(count):
        return [measures(0.75, *bayes.study(new_state(), is_known, count))]

    def gaps():
        t, out = np.empty((2, bayes.N, L)), np.empty((5, L))
        bayes.draw(new_state(), t)
        (bayes.known_shape if is_known else bayes.common_shape)(t, out)
        samples = (t ** (1 / bayes.SHAPE)).transpose(2, 0, 1)[:8]
        model = {"family": "weibull", "shape": bayes.SHAPE if is_known else shape, "method": method}
        allowed = OF_A_POSTERIOR_MEAN, OF_AN_HPD_END, OF_AN_HPD_END
        return gaps_to_estimate(samples, out[:3, :8], allowed, **model, interval="hpd")

    settings = WEIBULLS | {"sizes": [30], "shape": shape, "methods": [method], "interval": "hpd"}
    name = f"Weibull, Bayes and HPD, {shape} shape"
    return Race(name, settings, peer, replications, peer_replications, gaps)


PowerLindley = ws.define_family("power_lindley", sf="(1 + b*x**a/(b+1))*exp(-b*x**a)")
LINDLEYS = {role: PowerLindley(a=lindley.A, b=b) for role, b in zip(ROLES, lindley.B, strict=True)}


def lindley_race(n, replications):
    true = ws.reliability(**LINDLEYS)

    def peer(count):
        return [measures(true, lindley.plain(new_state(), n, count)[0])]

    def gaps():
        found, z = lindley.plain(new_state(), n, L)
        samples = np.exp(z).transpose(2, 0, 1)
        return gaps_to_estimate(samples, [found], [OF_A_FIT], family=PowerLindley, interval="wald")

    settings = LINDLEYS | {"sizes": [n]}
    return Race(f"Power Lindley, n = {n}", settings, peer, replications, 160_000, gaps)


def whole_paper_race():
    prior, true = dict.fromkeys("ab", PRIOR), lindley.two_of_four(*lindley.B)
    losses = [ws.Bayes(prior=prior, loss=loss, c=1) for loss in ("linex", "entropy")]
    model = {"system": ws.Coherent.k_of_n(2, 4), "parameters": {"a": "common"}}

    def peer(count):
        found = lindley.paper(new_state(), count, RESAMPLES)[0]
        return [measures(true, *found[x]) for x in ([0, 1, 2], [0, 3, 4], [5, 6, 7], [8], [9])]

    def gaps():
        found, z = lindley.paper(new_state(), L, RESAMPLES)
        values = np.exp(z).transpose(2, 0, 1)[:8]
        samples = [[ws.Sample.progressive(x, REMOVALS) for x in pair] for pair in values]
        compare = partial(gaps_to_estimate, samples, **model, family=PowerLindley)
        yield from compare(found[:2, :8], [OF_A_FIT] * 2, interval="wald")
        allowed = OF_A_POSTERIOR_MEAN, OF_AN_HPD_END
        yield from compare(found[5:7, :8], allowed, method=ws.Bayes(prior=prior), interval="hpd")

    settings = {
        "sizes": [ws.LifeTest(removals=REMOVALS)],
        "methods": ["ml", ws.Bayes(prior=prior), *losses],
        "interval": ["wald", "bootstrap", "hpd"],
    }
    return Race("Power Lindley, a whole paper", LINDLEYS | model | settings, peer, 256, 320, gaps)


def generator():
    return np.random.Generator(np.random.SFC64(1))


def textbook_race(name, kernel, strength, stress, replications):
    true = ws.reliability(strength=strength, stress=stress)

    def peer(count):
        return [measures(true, kernel(generator(), count))]

    settings = {"strength": strength, "stress": stress, "sizes": [30], "shape": "separate"}
    return Race(name, settings, peer, replications, 100_000)


def exponential_race():
    def peer(count):
        found = textbook.exponential(generator(), count)
        return [measures(0.75, *found[:3]), measures(0.75, found[3])]

    settings = {
        "strength": ws.Exponential(rate=1),
        "stress": ws.Exponential(rate=3),
        "sizes": [ws.LifeTest(removals=REMOVALS)],
        "methods": ["ml", "umvue"],
        "interval": "wald",
    }
    return Race("Exponential, progressive, Wald and UMVUE", settings, peer, 1_600_000, 320_000)


COMPLETE = 30, weibull.life_test([0] * 30)
PROGRESSIVE = ws.LifeTest(removals=REMOVALS), weibull.life_test(REMOVALS)
HYBRID = (
    ws.LifeTest(n=30, failures=20, time=1.3, stop="first"),
    weibull.life_test([0] * 19 + [10], 1.3),
)
# Each of our runs takes about a third of a second, of which its planning takes a few hundredths.
RACES = [
    rayleigh_race(),
    weibull_race("complete", COMPLETE, None, 400_000, 160_000),
    weibull_race("complete, Wald", COMPLETE, "wald", 400_000, 160_000),
    weibull_race("progressive", PROGRESSIVE, None, 480_000, 160_000),
    weibull_race("hybrid", HYBRID, None, 480_000, 160_000),
    weibull_race("hybrid, Wald", HYBRID, "wald", 400_000, 160_000),
    weibull_race("hybrid, bootstrap", HYBRID, "bootstrap", 512, 320),
    lindley_race(30, 400_000),
    lindley_race(10, 480_000),
    whole_paper_race(),
    bayes_race("known", 1_600_000, 640_000),
    bayes_race("common", 6400, 3200),
    textbook_race(
        "Normal", textbook.normal, ws.Normal(mu=5, sigma=1), ws.Normal(mu=3, sigma=1), 640_000
    ),
    textbook_race(
        "Gamma", textbook.gamma, ws.Gamma(shape=3, scale=2), ws.Gamma(shape=2, scale=1), 400_000
    ),
    exponential_race(),
]
