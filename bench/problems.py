"""The work that the engine and its peers are timed on: the first experiment of each paper."""

import tomllib
from dataclasses import dataclass, replace

import withstand as ws
from withstand._published.papers import load_paper, study_text
from withstand._simulation.description import build_study


@dataclass(frozen=True)
class Problem:
    name: str
    n: int
    study: ws.Study
    rates: tuple[float, ...]  # strengths, then stresses, then the upper stress

    @property
    def values(self):
        """Drawn in one replication."""
        return self.n * len(self.rates)

    def engine(self, replications, threads=1):
        study = replace(self.study, replications=replications)
        return [row["mse"] for row in ws.run(study, threads=threads, backend="compiled").to_dicts()]


def paper_problem(name, n, index=0):
    study = load_paper(name).study
    scenario = replace(study.scenarios[index], sizes=None)
    roles = [each for each in (scenario.strength, scenario.stress, scenario.upper) if each]
    rates = [d.rate for role in roles for d in (role if isinstance(role, tuple) else [role])]
    return Problem(name, n, replace(study, scenarios=[scenario], sizes=[n]), tuple(rates))


def unknown_shape_problem(n):
    """Weibull maximum likelihood, with one shape fitted to both samples."""
    scenario = ws.Scenario(strength=ws.Weibull(shape=2, rate=1), stress=ws.Weibull(shape=2, rate=3))
    study = ws.Study(scenarios=[scenario], sizes=[n], shape="common", seed=1)
    return Problem("weibull-common-shape", n, study, (1.0, 3.0))


FORMULAS = {
    "burr": "(1 + x**shape)**-rate",
    "power_lindley": "(1 + rate * x**shape / (rate + 1)) * exp(-rate * x**shape)",
}
FORMULA_TRUTH, FORMULA_N = (1.5, 2.5, 3.0, 2.0), 30


def formula_study(name):
    """One component, with the rate and shape of each population unknown."""
    family = ws.define_family(name, sf=FORMULAS[name])
    strength, stress = (family(rate=k, shape=c) for k, c in (FORMULA_TRUTH[:2], FORMULA_TRUTH[2:]))
    scenario = ws.Scenario(strength=strength, stress=stress)
    return ws.Study(
        scenarios=[scenario], sizes=[FORMULA_N], parameters={"shape": "separate"}, seed=1
    )


def study_named(name):
    if name in FORMULAS:
        return formula_study(name)
    return build_study(tomllib.loads(study_text(name)))


def run_study(study, replications, threads=1):
    return ws.run(replace(study, replications=replications), threads=threads, backend="compiled")
