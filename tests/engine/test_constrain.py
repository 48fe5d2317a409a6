"""The constrained fit: every kernel against NumPy, and both against SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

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
def test_each_kernel_finds_what_numpy_does(name, family, monkeypatch):
    from withstand._analysis import analysis
    from withstand._runtime.choose import open_backend
    from withstand._runtime.kernels import available_kernels

    found = []
    for kernel in ["numpy", *available_kernels()]:
        monkeypatch.setattr(analysis, "backend", lambda own=kernel: open_backend(own, 1))
        result = ws.estimate(**PROBLEMS[name], family=family, interval="likelihood", seed=1)
        found.append([*result.failure_interval, result.failure_upper_bound])
    assert np.array(found[1:]) == pytest.approx(np.array(found[:1] * (len(found) - 1)), rel=1e-4)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_profile_of_a_system_is_the_one_that_scipy_finds(k):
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


def test_threads_and_chunks_change_no_bit_of_a_calibrated_bound(monkeypatch):
    def rows(**more):
        strength, stress = ws.Weibull(shape=3, scale=2), ws.Normal(mu=1, sigma=0.2)
        sizes = [{"strength": ws.LifeTest(n=12, time=2), "stress": 6}]
        settings = {"shape": "separate", "interval": "auto", "replications": 20, "seed": 1}
        return ws.simulate(strength=strength, stress=stress, sizes=sizes, **settings, **more)

    whole = rows(threads=2).to_dicts()
    monkeypatch.setattr("withstand._studies.schedule._MOST_SUMS_IN_A_CHUNK", 1)
    assert rows(threads=1).to_dicts() == whole
