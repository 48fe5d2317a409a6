"""One seed, one answer: on any number of threads, on every kernel, and on NumPy."""

from functools import cache

import numpy as np
import pytest
from systems import KINDS, chen, frechet, problems, weibull

import withstand as ws

ALL_TEN = [
    *("ml", "unbiased", "moments", "ls", "wls", "regression", "percentile"),
    ws.Shrinkage(weight="constant", prior=0.9, psi=0.4),
    ws.Shrinkage(weight="size", prior_offset=0.05),
    ws.Shrinkage(weight="thompson", prior_ratio={"strength": 1.5, "stress": 0.8, "upper": 1}),
]
MAKERS = {"weibull": weibull, "frechet": frechet, "chen": chen}
MAKERS |= {
    kind.__name__: lambda rate, kind=kind: kind(rate=rate)
    for kind in (ws.Exponential, ws.Rayleigh, ws.InverseRayleigh)
}
BOTH = ["ml", "regression"]


def pair(make, **settings):
    return problems(make)["single window"] | settings


CASES = {
    f"all ten, {name}": pair(make, methods=ALL_TEN, sizes=[3, 70]) for name, make in MAKERS.items()
}
for name in ("weibull", "frechet", "chen"):
    make = MAKERS[name]
    CASES[f"censored, {name}"] = pair(make, censoring={"strength": 0.4, "upper": 0.8})
    for shape in ("common", "separate"):
        CASES[f"{shape}, {name}"] = pair(
            make, shape=shape, methods=BOTH, sizes=[5, 40], positions="benard"
        )
        CASES[f"{shape}, censored, {name}"] = pair(make, shape=shape, methods=BOTH, censoring=0.4)
    for kind in KINDS:
        CASES[f"{kind}, {name}"] = problems(make)[kind] | {
            "methods": ["ml", "wls"],
            "replications": 11,
        }
        CASES[f"{kind}, separate, {name}"] = problems(make)[kind] | {
            "shape": "separate",
            "replications": 3,
        }
CASES |= {
    "long samples": pair(
        weibull,
        methods=ALL_TEN,
        sizes=[{"strength": 2500, "stress": 1023, "upper": 65}],
        replications=9,
    ),
    "totals on test": pair(
        weibull,
        sizes=[
            ws.LifeTest(removals=[2, 0, 3]),
            ws.LifeTest(n=9, failures=4, group=3),
            ws.LifeTest(n=1500, failures=30),
            ws.Records(5, k=2),
        ],
    ),
    "totals of lower records": pair(frechet, sizes=[ws.Records(5, lower=True)]),
    "long samples, ml alone": pair(frechet, sizes=[1500], replications=9),
    "tiny samples": problems(frechet)["single"]
    | {"shape": "separate", "methods": BOTH, "sizes": [2, 3], "replications": 1500},
    "one replication": pair(weibull, replications=1),
    "common cascade": problems(frechet)["cascade"] | {"shape": "common"},
    "mixed kinds": {
        "strength": ws.Weibull(shape=9, scale=2),
        "stress": frechet(1),
        "upper": chen(0.01),
        "shape": "common",
    },
    "narrow strength": {
        "strength": ws.Weibull(shape=40, scale=2),
        "stress": weibull(1),
        "shape": "separate",
    },
    "narrow window": {
        "strength": weibull(1),
        "stress": ws.Weibull(shape=300, scale=1),
        "upper": ws.Weibull(shape=300, scale=1.02),
    },
    "pascals": {
        "strength": ws.Weibull(shape=60, scale=5.2e8),
        "stress": ws.Weibull(shape=60, scale=5e8),
        "shape": "common",
    },
    "nearly certain cascade": {
        "strength": weibull(1e-4),
        "stress": weibull(1),
        "system": ws.Cascade(active=2, spares=3, stress_factor=1.1),
    },
    "too many states": {
        "strength": [weibull(1 + i / 9) for i in range(14)],
        "stress": weibull(2),
        "system": ws.Coherent.k_of_n(5, 14),
    },
    "rates far apart": {"strength": weibull(1), "stress": weibull(1e99), "upper": weibull(2)},
    "another family": problems(lambda rate: ws.Lomax(rate=rate))["each window"]
    | {"methods": ["ls", ALL_TEN[-1]]},
    "another falling family": pair(
        lambda rate: ws.ExponentiatedExponential(rate=rate), censoring=0.3
    ),
    "another family by quadrature": problems(lambda rate: ws.Gompertz(rate=rate))[
        "shared stress, own uppers"
    ]
    | {"replications": 3},
    "pivotal": pair(weibull, shape="common", interval="pivotal", replications=19),
    "bootstrap": pair(frechet, methods=["ls"], interval="bootstrap", replications=19),
}


def run_case(name, **settings):
    return ws.simulate(**{"sizes": [12], "replications": 203, "seed": 4} | CASES[name] | settings)


@cache
def on_numpy(name):
    return run_case(name, backend="numpy")


@pytest.mark.parametrize("name", CASES)
@pytest.mark.usefixtures("numpy_stages")
def test_every_kernel_agrees_with_numpy(kernel, name):
    compiled, plain = run_case(name, backend="compiled"), on_numpy(name)
    assert (compiled.backend, compiled.kernel, plain.backend) == ("compiled", kernel, "numpy")
    for ours, theirs in zip(compiled.to_dicts(), plain.to_dicts(), strict=True):
        assert ours["failed"] == 0
        for key, value in theirs.items():
            close = pytest.approx(value, rel=1e-9, abs=1e-9) if isinstance(value, float) else value
            assert ours[key] == close, key
        assert ours["mse"] == pytest.approx(theirs["mse"], rel=1e-7, abs=0)


@pytest.mark.parametrize(
    "name", ["all ten, weibull", "separate, censored, frechet", "cascade, chen"]
)
def test_threads_change_no_bit(kernel, name):
    results = [
        run_case(name, replications=5003, threads=threads).to_dicts() for threads in (1, 2, 5)
    ]
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("backend", ["compiled", "numpy"])
@pytest.mark.parametrize("name", ["all ten, frechet", "separate, weibull", "pivotal"])
def test_chunks_change_no_bit(monkeypatch, backend, name):
    settings = {"backend": backend, "replications": 50 if name == "pivotal" else 2500}
    whole = run_case(name, **settings).to_dicts()
    monkeypatch.setattr("withstand._studies.schedule._MOST_SUMS_IN_A_CHUNK", 1)
    assert run_case(name, **settings, threads=1).to_dicts() == whole


def test_a_replication_does_not_depend_on_how_many_follow():
    few, many = (
        run_case("separate, chen", replications=count, sizes=[8], methods=["ml"])
        for count in (5, 40)
    )
    assert np.array_equal(few.estimates()["estimate"], many.estimates()["estimate"][:5])


def test_methods_do_not_change_each_other():
    alone, among = (run_case("all ten, weibull", methods=methods) for methods in (["ml"], ALL_TEN))
    assert alone.to_dicts()[0]["mse"] == pytest.approx(among.to_dicts()[0]["mse"], rel=1e-12)


def test_a_million_values_a_sample(kernel):
    result = run_case(
        "single, weibull",
        sizes=[1_000_000],
        methods=["ml", "regression", "percentile"],
        replications=3,
    )
    assert all(0 < row["rmse"] < 2e-3 for row in result.to_dicts())


@pytest.mark.parametrize("kind", KINDS)
def test_the_engines_quadrature_equals_the_exact_value(kernel, kind):
    def make(rate):
        return (
            (ws.Weibull if rate < 1 else ws.Frechet)(shape=1 + 2 * rate, scale=1 / rate)
            if rate > 0.25
            else chen(rate)
        )

    # With no weight on the data, every estimate is R at the true parameters.
    truth = ws.Shrinkage(prior_ratio=1, psi=0)
    (row,) = ws.simulate(
        **problems(make)[kind], sizes=[2], methods=[truth], replications=1, backend="compiled"
    ).to_dicts()
    assert abs(row["bias"]) < 1e-9 * row["true"]


def test_an_unsupported_kernel_is_refused(monkeypatch):
    monkeypatch.setenv("WITHSTAND_KERNEL", "avx1024")
    with pytest.raises(ws.InputError, match=r"WITHSTAND_KERNEL.*baseline"):
        run_case("one replication")
