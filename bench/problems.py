"""The work that the engine and its peers are timed on: the first experiment of each paper."""

from dataclasses import dataclass, replace

import withstand as ws
from withstand._published.papers import load_paper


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


def paper_problem(name, n):
    study = load_paper(name).study
    scenario = replace(study.scenarios[0], sizes=None)
    roles = [each for each in (scenario.strength, scenario.stress, scenario.upper) if each]
    rates = [d.rate for role in roles for d in (role if isinstance(role, tuple) else [role])]
    return Problem(name, n, replace(study, scenarios=[scenario], sizes=[n]), tuple(rates))


def unknown_shape_problem(n):
    """Weibull maximum likelihood, with one shape fitted to both samples."""
    scenario = ws.Scenario(strength=ws.Weibull(shape=2, rate=1), stress=ws.Weibull(shape=2, rate=3))
    study = ws.Study(scenarios=[scenario], sizes=[n], shape="common", seed=1)
    return Problem("weibull-common-shape", n, study, (1.0, 3.0))
