"""The studies of test_scaling.py, which a process can load without pytest."""

import tomllib
from dataclasses import replace

import withstand as ws
from withstand._published.papers import load_paper, study_text
from withstand._studies.description import build_study


def rayleigh(scenarios):
    """The Rayleigh paper's first experiment at n = 60, with as many sets of stresses."""
    study = load_paper("rayleigh-cascade-3-1").study
    loads = [[ws.Rayleigh(rate=0.5 + 0.2 * i + k / 10) for k in range(3)] for i in range(scenarios)]
    varied = [
        replace(study.scenarios[0], name=str(i), stress=each, sizes=None)
        for i, each in enumerate(loads)
    ]
    return replace(study, scenarios=varied, sizes=[60])


def one_component(strength, stress, **settings):
    scenario = ws.Scenario(strength=strength, stress=stress)
    return ws.Study(scenarios=[scenario], sizes=[30], seed=1, **settings)


Burr = ws.define_family("burr", sf="(1 + x**shape)**-rate")
BURRS = Burr(rate=1.5, shape=2.5), Burr(rate=3, shape=2)
WEIBULLS = ws.Weibull(shape=2, rate=1), ws.Weibull(shape=2, rate=3)
BAYES = ws.Bayes(prior=dict.fromkeys(["rate", "shape"], ws.Gamma(shape=2, rate=1)))
STUDIES = {
    "one scenario": rayleigh(1),
    "ten scenarios": rayleigh(10),
    "common shape": one_component(*WEIBULLS, shape="common"),
    "burr": one_component(*BURRS),
    "burr, Bayes": one_component(*BURRS, methods=[BAYES], interval="hpd"),
    "burr, bootstrap": one_component(*BURRS, interval="bootstrap"),
    "progressive": build_study(tomllib.loads(study_text("progressive"))),
}


def run_study(name, replications, threads=1):
    study = replace(STUDIES[name], replications=replications)
    return ws.run(study, threads=threads, backend="compiled")
