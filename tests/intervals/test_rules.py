"""Which row of the table a problem gets. A pivot is used only where it is the only one."""

import pytest

import withstand as ws

X, Y, Z = (ws.Normal(mu=mu, sigma=20).rvs(6, mu) for mu in (500, 510, 420))
PARALLEL, SERIES = ws.Coherent.parallel(2), ws.Coherent.series(2)
STANDBY = ws.Cascade(active=1, spares=1, stress_factor=1.1)
STOPPED = ws.Sample([470, 480, 510], [False, False, True], [1, 1, 4])
ROWS = {
    "exact (chi-squared)": [{"shape": 20}, {"shape": 20, "system": STANDBY, "upper": None}],
    "exact (F)": [{"stress": Z, "shape": 20}, {"stress": Z, "shape": 20, "system": STANDBY}],
    "exact (normal)": [{"family": "normal", "shape": 20, "stress": ws.Gumbel(loc=400, scale=9)}],
    "exact (noncentral t)": [
        {"family": "lognormal", "system": PARALLEL},
        {"family": "normal", "stress": Z, "shape": "common", "system": SERIES},
    ],
    "generalised pivotal": [
        {},
        {"system": PARALLEL},
        {"stress": Z, "shape": "common"},
        {"stress": Z, "shape": {"strength": 20, "stress": 10}},
        {"stress": Z, "shape": 20, "family": {"strength": "normal", "stress": "gumbel"}},
        {"shape": 20, "method": "ls"},
    ],
    "generalised pivotal, from the maximum likelihood fit": [{"method": "mps"}],
    "generalised pivotal, allowing for batches": [
        {"strength": ws.Sample(X, batches=[1, 1, 2, 2, 3, 3]), "family": "normal"},
        {"stress": ws.Sample(Z, batches=[1, 1, 2, 2, 3, 3]), "family": "lognormal"},
    ],
    "calibrated likelihood": [
        {"stress": Z},
        {"stress": ws.Gumbel(loc=400, scale=9)},
        {"stress": [420, 440], "system": SERIES},
        {"system": STANDBY},
        {"upper": 560, "shape": 20},
        {"strength": [X, Y], "system": PARALLEL, "shape": 20},
        {"strength": [X, Y], "system": SERIES, "shape": "common"},
        {"strength": STOPPED, "shape": 20},
        {"stress": Z, "shape": 20, "family": {"strength": "normal", "stress": "weibull"}},
        {"strength": X / 500, "stress": 0.8, "family": "chen"},
    ],
    "calibrated likelihood, from the maximum likelihood fit": [
        {"strength": [X, Y], "system": PARALLEL, "shape": 20, "method": "ls"}
    ],
}


@pytest.mark.parametrize(
    ("label", "changes"), [(label, each) for label, cases in ROWS.items() for each in cases]
)
def test_the_row(label, changes):
    result = ws.estimate(**{"strength": X, "stress": 440, "family": "weibull", "seed": 1} | changes)
    assert result.interval_method == label
    assert result.interval[0] < result.lower_bound < result.interval[1]
