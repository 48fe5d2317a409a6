"""Cells that share their draws give the very bits that each gives alone."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import withstand as ws
from withstand._studies import here

CASCADE = ws.Cascade(active=2, spares=1, stress_factor=1.1)
SHRINKAGE = ws.Shrinkage(weight="thompson", prior=0.9)
STUDIES = {
    "rates, systems and priors": (ws.Rayleigh, {"methods": ["ml", "percentile", SHRINKAGE]}),
    "censored": (ws.InverseRayleigh, {"censoring": 0.25}),
    "to a target": (ws.Exponential, {"target_mcse": 0.0012, "replications": 50_000}),
    "chen's moments": (lambda rate: ws.Chen(shape=2, rate=rate), {"methods": ["moments"]}),
}


def study_named(name):
    family, settings = STUDIES[name]
    scenarios = [
        ws.Scenario(
            name=f"{rate}", strength=family(rate=rate), stress=family(rate=2), system=system
        )
        for rate, system in [(0.5, None), (1, CASCADE), (3, CASCADE), (0.1, CASCADE), (1e-5, None)]
    ]
    return ws.Study(scenarios=scenarios, sizes=[8, 20], seed=2, **{"replications": 3000} | settings)


@pytest.mark.parametrize("name", STUDIES)
def test_together_as_alone(name, kernel, monkeypatch):
    study, groups, submit = study_named(name), [], here.Here.submit
    alone = [
        row
        for each in study.scenarios
        for row in ws.run(replace(study, scenarios=[each])).to_dicts()
    ]

    def counted(self, cells, first, count):
        groups.append(len(cells))
        return submit(self, cells, first, count)

    monkeypatch.setattr(here.Here, "submit", counted)
    assert ws.run(study).to_dicts() == alone
    assert (max(groups) == 1) if name == "chen's moments" else (max(groups) >= 3)
    with ThreadPoolExecutor(2) as pool:
        assert ws.run(study, executor=pool).to_dicts() == alone


@pytest.mark.usefixtures("threads_always")
def test_chunks_side_by_side_give_the_same_bits_and_leave_no_thread():
    pair = {"strength": ws.Normal(mu=2, sigma=1), "stress": ws.Gumbel(loc=0, scale=1)}
    settings = pair | {"sizes": [9, 12], "interval": "bootstrap", "replications": 70, "seed": 1}
    alone, before = ws.simulate(**settings, threads=1), threading.active_count()
    assert all(ws.simulate(**settings, threads=count) == alone for count in (2, 5))
    assert threading.active_count() <= before
