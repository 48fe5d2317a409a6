"""How often the default one-sided 95% bound holds, on simulated data.

    python bench/bound_coverage.py [text that a cell's name must contain ...]

Data are drawn here, with NumPy. Whether a bound holds is settled at the true failure probability
alone, for many data sets at once. On the first few, the bound itself is found: that gives its
median, and checks those verdicts. For two, `ws.estimate` is called, to check that it agrees.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import optimize

import withstand as ws
from withstand._backends.choose import open_backend
from withstand._backends.kernels import chosen_kernel
from withstand._backends.sampling import Sampling
from withstand._backends.streams import stream_key
from withstand._estimation.analysis import PLAUSIBLE
from withstand._estimation.planning import AUTO_FAMILIES, Wanted, plan
from withstand._estimation.system import Question
from withstand._intervals.base import Problem
from withstand._intervals.names import INTERVALS
from withstand._intervals.surface import Likelihood
from withstand._methods.base import Fitted, Work
from withstand._methods.fitting import Fitting, Population
from withstand._methods.names import ML
from withstand._probability.scipy_laws import as_distribution
from withstand._samples.inferred import design_of
from withstand._samples.rows import Rows
from withstand._systems.layout import arrange

DATA_SETS, IN_FULL, LEVEL = 1200, 48, 0.95
MAKERS = {
    "weibull": lambda size, k: ws.Weibull(shape=12 * k, scale=size),
    "normal": lambda size, k: ws.Normal(mu=size, sigma=0.07 * size / k),
    "lognormal": lambda size, k: ws.Lognormal(mu=np.log(size), sigma=0.1 / k),
    "gamma": lambda size, k: ws.Gamma(shape=20 * k, scale=size / 20 / k),
    "gumbel": lambda size, k: ws.Gumbel(loc=size, scale=0.08 * size / k),
}
SYSTEMS = {
    "one": None,
    "series of six": ws.Coherent.series(6),
    "cascade": ws.Cascade(active=2, spares=1, stress_factor=1.05),
    "parallel of three": ws.Coherent.parallel(3),
    "two of three": ws.Coherent.k_of_n(2, 3),
}


@dataclass(frozen=True)
class Cell:
    """`units` strengths give about `failures`. With no `loads`, the load is a known number."""

    strength: str
    stress: str
    censoring: str
    failures: int
    units: int
    loads: int
    pf: float
    system: str = "one"
    auto: bool = False

    def __str__(self):
        load = f"{self.loads} {self.stress} loads" if self.loads else "fixed load"
        sample = f"{self.failures} of {self.units}" if self.failures < self.units else self.units
        family = f"auto, truly {self.strength}" if self.auto else self.strength
        return f"{family} | {self.censoring}, {sample} | {load} | {self.system} | {self.pf:g}"

    @cached_property
    def truth(self):
        system = SYSTEMS[self.system]
        count = len(system.labels) if system else 1
        strengths = [MAKERS[self.strength](100 * (1 + 0.01 * i), 1) for i in range(count)]

        def at(log_size):
            load = MAKERS[self.stress](np.exp(log_size), 0.8) if self.loads else np.exp(log_size)
            return {
                "strength": strengths if system else strengths[0],
                "stress": load,
                "system": system,
            }

        def excess(log_size):
            return np.log(max(ws.failure_probability(**at(log_size)), 1e-300) / self.pf)

        return at(optimize.brentq(excess, 2, 5, xtol=1e-12))


CELLS = [
    *(
        Cell(family, family, *sample, loads, pf)
        for family, sample, loads, pf in [
            ("weibull", ("complete", 5, 5), 5, 1e-6),
            ("weibull", ("complete", 30, 30), 30, 0.1),
            ("weibull", ("complete", 5, 5), 0, 1e-6),
            ("weibull", ("type II", 5, 10), 30, 1e-3),
            ("weibull", ("type II", 5, 30), 0, 1e-6),
            ("weibull", ("type I", 6, 20), 10, 1e-6),
            ("weibull", ("type I", 5, 10), 0, 1e-3),
            ("weibull", ("type I", 5, 50), 0, 0.1),
            ("weibull", ("random", 5, 10), 0, 1e-6),
            ("weibull", ("random", 7, 14), 10, 1e-3),
            ("normal", ("complete", 5, 5), 5, 1e-6),
            ("normal", ("complete", 5, 5), 30, 0.1),
            ("normal", ("complete", 5, 5), 0, 1e-6),
            ("normal", ("type II", 5, 10), 30, 1e-6),
            ("normal", ("type II", 5, 20), 0, 1e-3),
            ("normal", ("type I", 6, 20), 30, 1e-6),
            ("normal", ("type I", 5, 10), 0, 0.1),
            ("normal", ("random", 5, 10), 0, 1e-3),
            ("lognormal", ("complete", 5, 5), 5, 1e-3),
            ("lognormal", ("type II", 5, 10), 5, 0.1),
            ("lognormal", ("type I", 5, 15), 0, 1e-6),
            ("lognormal", ("random", 6, 20), 0, 0.1),
            ("gamma", ("complete", 5, 5), 5, 1e-6),
            ("gamma", ("complete", 5, 5), 5, 0.1),
            ("gamma", ("complete", 5, 5), 0, 1e-3),
            ("gamma", ("type II", 5, 10), 0, 1e-6),
            ("gamma", ("type I", 6, 12), 0, 1e-3),
        ]
    ),
    Cell("weibull", "normal", "complete", 5, 5, 10, 1e-6),
    Cell("lognormal", "gumbel", "type II", 5, 10, 10, 1e-3),
    Cell("normal", "weibull", "type I", 6, 12, 5, 0.1),
    Cell("weibull", "", "complete", 5, 5, 0, 1e-3, auto=True),
    Cell("weibull", "", "complete", 30, 30, 0, 1e-6, auto=True),
    Cell("normal", "", "type II", 5, 10, 0, 1e-6, auto=True),
    Cell("lognormal", "", "complete", 10, 10, 0, 0.1, auto=True),
    Cell("weibull", "gumbel", "complete", 10, 10, 10, 1e-6, auto=True),
    Cell("weibull", "weibull", "complete", 5, 5, 10, 1e-3, "series of six"),
    Cell("normal", "", "type II", 5, 10, 0, 1e-6, "series of six"),
    Cell("weibull", "", "type I", 8, 12, 0, 0.1, "series of six"),
    Cell("weibull", "weibull", "complete", 5, 5, 5, 1e-6, "cascade"),
    Cell("normal", "", "type I", 6, 12, 0, 1e-3, "cascade"),
    Cell("normal", "", "complete", 5, 5, 0, 1e-6, "parallel of three"),
    Cell("weibull", "", "complete", 5, 5, 0, 1e-3, "parallel of three"),
    Cell("weibull", "", "complete", 5, 5, 0, 1e-6, "two of three"),
]


def draw(member, censoring, failures, units, generator):
    """Rows with a column for each data set, and their design if they share one."""
    x = np.sort(member.rvs((units, DATA_SETS), generator), axis=0)
    design, limits = ws.LifeTest(n=units), np.inf
    if censoring == "type II":
        design, limits = ws.LifeTest(n=units, failures=failures), x[failures - 1]
    elif censoring == "type I":
        limits = member.ppf(failures / units)
        design = ws.LifeTest(n=units, time=limits)
    elif censoring == "random":
        # Hazards in proportion, so that each unit fails with the chance failures / units.
        design, limits = (
            None,
            member.isf(generator.random(x.shape) ** (failures / (units - failures))),
        )
    seen = 1.0 * (x <= limits)
    return Rows(np.minimum(x, limits), seen, 0 * seen, 1 - seen, is_sorted=False).in_order(), design


def as_sample(rows, column):
    return ws.Sample(rows.x[:, column], rows.above[:, column] > 0)


class Trial:
    """A cell's data sets, less any with under two failures, for which there is no estimate."""

    def __init__(self, cell):
        self.cell, self.backend = cell, open_backend(chosen_kernel(), 1)
        generator, truth = np.random.default_rng(stream_key(str(cell))), cell.truth
        self.layout, self.members = arrange(
            truth["strength"], truth["stress"], None, truth["system"]
        )
        drawn = [
            draw(member, cell.censoring, cell.failures, cell.units, generator)
            if role == "strength"
            else (
                draw(member, "complete", cell.loads, cell.loads, generator)
                if cell.loads
                else (None, None)
            )
            for role, member in zip(self.layout.roles, self.members, strict=True)
        ]
        kept = np.flatnonzero(np.min([rows.failures for rows, _ in drawn if rows], axis=0) >= 2)
        self.samples = [rows and rows.take(kept) for rows, _ in drawn]
        self.designs, self.count = tuple(design for _, design in drawn), len(kept)

    def fitting(self, families):
        named = zip(self.layout.names, self.layout.roles, families, self.members, strict=True)
        return Fitting(
            tuple(
                plan(Wanted(name, role, family, "separate"), {})
                if family
                else Population(name, role, as_distribution(name, member))
                for name, role, family, member in named
            )
        )

    def choices(self):
        """Each choice of families, with its fits and the data sets that leave it open."""
        cell, roles = self.cell, self.layout.roles
        own = [
            getattr(cell, role) if rows else None
            for role, rows in zip(roles, self.samples, strict=True)
        ]
        options = [AUTO_FAMILIES if cell.auto and family else [family] for family in own]
        fits, scores, which = {}, [{} for _ in own], np.arange(self.count)
        for families in product(*options):
            fitting = self.fitting(families)
            work = Work(self.backend, fitting, self.samples, self.designs, is_study=True)
            fits[families] = fitting, ML._fit(work).coordinates
            likelihood = Likelihood(self.backend, fitting, self.samples)
            value = likelihood.value(likelihood.point(fits[families][1], which), which)
            value -= sum(len(each.free) for each in fitting.populations)
            for number, family in enumerate(families):
                best = scores[number].get(family, np.full(self.count, -np.inf))
                scores[number][family] = np.fmax(best, value)
        for families, (fitting, coordinates) in fits.items():
            is_open = [
                2 * (np.max(list(score.values()), axis=0) - score[family]) <= PLAUSIBLE
                for score, family in zip(scores, families, strict=True)
            ]
            yield (
                fitting,
                coordinates,
                np.all(is_open, axis=0) & ~np.isnan(coordinates).any(axis=(0, 1)),
            )

    def problems(self, fitting, coordinates, columns):
        """Randomly censored samples each have a design of their own."""
        is_random = self.cell.censoring == "random"
        for run in np.array_split(columns, len(columns) if is_random else -(-len(columns) // 400)):
            samples, designs = [rows and rows.take(run) for rows in self.samples], self.designs
            if is_random:
                samples = [rows and as_sample(rows, 0)._rows for rows in samples]
                designs = tuple(rows and design_of(rows) for rows in samples)
            fitted = Fitted(coordinates[:, :, run])
            quantity = Question(self.layout, True)(
                fitting, fitting.members(coordinates[:, :, run[0]])
            )
            quantity = replace(quantity, model=replace(quantity.model, typical=self.cell.pf**1.5))
            sampling = Sampling(fitting, designs, (ML,), 0.0, stream_key(str(self.cell)))
            yield (
                run,
                Problem(self.backend, sampling, quantity, fitted, samples.copy, LEVEL, int(run[0])),
            )

    def by_estimate(self, column):
        samples = [
            as_sample(rows, column) if rows else member
            for rows, member in zip(self.samples, self.members, strict=True)
        ]
        cell, system = self.cell, SYSTEMS[self.cell.system]
        family = {"strength": cell.strength} | ({"stress": cell.stress} if cell.loads else {})
        return ws.estimate(
            strength=samples[:-1] if system else samples[0],
            stress=samples[-1],
            system=system,
            family="auto" if cell.auto else family,
            seed=1,
        ).failure_upper_bound


@np.errstate(all="ignore")
def measure(cell):
    trial, interval = Trial(cell), INTERVALS["auto"]
    in_full = IN_FULL // (3 if cell.auto and cell.loads else 1)
    holds, bounds = np.zeros(trial.count, bool), np.full(in_full, np.nan)
    for fitting, coordinates, is_open in trial.choices():
        if len(columns := np.flatnonzero(is_open & ~holds)):
            for run, problem in trial.problems(fitting, coordinates, columns):
                holds[run] = interval.is_beyond(problem, LEVEL, cell.pf)
        if len(columns := np.flatnonzero(is_open[:in_full])):
            for run, problem in trial.problems(fitting, coordinates, columns):
                bounds[run] = np.fmax(
                    bounds[run], interval.bounds(problem, np.array([LEVEL])).values[0]
                )
    coverage = holds.mean()
    error = np.sqrt(coverage * (1 - coverage) / trial.count)
    differing = int(((bounds >= cell.pf) != holds[:in_full]).sum())
    ratios = " ".join(f"{trial.by_estimate(column) / bounds[column]:.2f}" for column in (0, 1))
    return (
        f"| {cell} | {100 * coverage:.1f} | {100 * error:.2f} | {np.nanmedian(bounds):.2g} "
        f"| {differing} of {in_full} | {ratios} |{' UNDER' * bool(coverage + 2 * error < 0.94)}"
    )


if __name__ == "__main__":
    print(
        "| family | strengths | load | system | pf | holds, % | SE | median bound "
        "| verdicts that differ | estimate / bound here |"
    )
    wanted = [cell for cell in CELLS if all(text in str(cell) for text in sys.argv[1:])]
    with ProcessPoolExecutor() as pool:
        for line in pool.map(measure, wanted):
            print(line, flush=True)
