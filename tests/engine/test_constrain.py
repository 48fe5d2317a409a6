"""The constrained fit: against SciPy, and every kernel against the others."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import withstand as ws

PARTS = [ws.Weibull(shape=8, scale=10 + i).rvs(8, i) for i in range(3)]
LOADS = ws.Weibull(shape=5, scale=6).rvs(8, 9)
PROBLEMS = {
    "a pair": {"strength": PARTS[0], "stress": LOADS},
    "a shared load": {"strength": PARTS, "stress": LOADS, "system": ws.Coherent.k_of_n(2, 3)},
    "a cascade": {"strength": PARTS, "stress": 7, "system": ws.Cascade(active=3, spares=1)},
    "a window": {"strength": PARTS[0], "stress": 6, "upper": 13},
}


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.usefixtures("numpy_stages")
def test_each_kernel_finds_the_bounds_that_numpys_values_lead_to(name, family, monkeypatch):
    from withstand._model import datasets
    from withstand._runtime.backend import Backend
    from withstand._runtime.kernels import available_kernels

    found = []
    for kernel in ["numpy", *available_kernels()]:
        monkeypatch.setattr(datasets, "default_backend", lambda own=kernel: Backend(own, 1))
        result = ws.estimate(**PROBLEMS[name], family=family, interval="likelihood", seed=1)
        found.append([*result.failure_interval, result.failure_upper_bound])
    assert np.array(found[1:]) == pytest.approx(np.array(found[:1] * (len(found) - 1)), rel=1e-4)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_profile_of_a_system_is_the_one_that_scipy_finds(kernel, k):
    def laws(theta):
        return [stats.weibull_min(np.exp(a), scale=np.exp(b)) for a, b in theta.reshape(-1, 2)]

    def loss(theta):
        return -sum(law.logpdf(x).sum() for law, x in zip(laws(theta), PARTS, strict=True))

    def log_failure(theta):
        counts = np.ones(1)
        for law in laws(theta):
            counts = np.convolve(counts, [law.cdf(8), law.sf(8)])
        return np.log(counts[:k].sum())

    system = ws.Coherent.k_of_n(k, 3)
    model = {"family": "weibull", "interval": "likelihood"}
    result = ws.estimate(strength=PARTS, stress=8, system=system, **model)
    best = np.log([[f.distribution.shape, f.distribution.scale] for f in result.fits["strength"]])
    held = {"type": "eq", "fun": lambda t: log_failure(t) - np.log(result.failure_upper_bound)}
    least = optimize.minimize(loss, best.ravel(), constraints=held, method="SLSQP", tol=1e-10).fun
    assert np.sqrt(2 * (least - loss(best))) == pytest.approx(stats.norm.ppf(0.95), abs=1e-4)


@pytest.mark.parametrize("load", [ws.Gumbel(loc=5, scale=0.6), stats.gumbel_r(5, 0.6)])
def test_the_profile_under_a_known_load_is_the_one_that_scipy_finds(kernel, load):
    nodes, weights = special.roots_legendre(400)
    loads = 11 + 9 * nodes
    weights = 9 * weights * load.pdf(loads)

    def law(theta):
        return stats.weibull_min(np.exp(theta[0]), scale=np.exp(theta[1]))

    def loss(theta):
        return -law(theta).logpdf(PARTS[0]).sum()

    result = ws.estimate(strength=PARTS[0], stress=load, family="weibull", interval="likelihood")
    fitted, bound = result.fits["strength"].distribution, result.failure_upper_bound
    best = np.log([fitted.shape, fitted.scale])
    held = {"type": "eq", "fun": lambda theta: np.log(weights @ law(theta).cdf(loads) / bound)}
    least = optimize.minimize(loss, best, constraints=held, method="SLSQP", tol=1e-10).fun
    assert np.sqrt(2 * (least - loss(best))) == pytest.approx(stats.norm.ppf(0.95), abs=1e-4)


def test_threads_and_chunks_change_no_bit_of_a_calibrated_bound(monkeypatch):
    def rows(**more):
        strength, stress = ws.Weibull(shape=3, scale=2), ws.Normal(mu=1, sigma=0.2)
        sizes = [{"strength": ws.LifeTest(n=12, time=2), "stress": 6}]
        settings = {"shape": "separate", "interval": "auto", "replications": 20, "seed": 1}
        return ws.simulate(strength=strength, stress=stress, sizes=sizes, **settings, **more)

    whole = rows(threads=2).to_dicts()
    monkeypatch.setattr("withstand._studies.schedule._MOST_SUMS_IN_A_CHUNK", 1)
    assert rows(threads=1).to_dicts() == whole
