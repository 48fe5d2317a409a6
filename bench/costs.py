"""What each option of a study costs, and how much of a study's time is spent in the engine.

    python bench/costs.py [--only PART_OF_A_NAME] [--family PART_OF_A_NAME]

It runs on one thread, in families that the races do not use, with every parameter unknown.
`--only` picks options and other studies, and `--family` picks families and skips the other studies.
A shared machine's speed drifts, so each round times all of a family's options in turn, and a ratio
is the median over the rounds. All data are simulated.
"""

import argparse
import os
import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "tests"))

from printed_families import PRINTED, members
from tables import figure, print_header, print_row

import withstand as ws
from withstand._runtime.backend import Backend

ROUNDS = 3
# Seconds of processor time for a run, and the fewest replications that fill the widest vectors.
TURN, FEWEST = 0.3, 8
PLAIN = "Plain ML"
TARGETS = {
    "n = 10": 1.2,
    "Wald": 1.6,
    "Progressive": 1.5,
    "Hybrid": 2,
    "Ranked set": 3,
    "Bootstrap": 1000,
    "Bayes and HPD": 400,
    "Calibrated": 4000,
}
# No family may be over this many times a target, which is for the median.
WORST_OVER_TARGET = 3
ENGINE_TARGET = 0.9

CASES = {case["name"]: case for case in PRINTED}
FAMILIES = {
    "gumbel": (ws.Gumbel(loc=5, scale=1), ws.Gumbel(loc=3, scale=1.2)),
    "lognormal": (ws.Lognormal(mu=1, sigma=0.5), ws.Lognormal(mu=0.3, sigma=0.6)),
    "gompertz": (ws.Gompertz(rate=0.1, scale=1), ws.Gompertz(rate=0.4, scale=1)),
    "kumaraswamy": (ws.Kumaraswamy(rate=1.5, shape=3), ws.Kumaraswamy(rate=3, shape=2)),
    **{
        name: members(CASES[name])
        for name in ("log_logistic", "unit_gompertz", "birnbaum_saunders", "inverse_gaussian")
    },
}


def study(pair, **settings):
    return {"strength": pair[0], "stress": pair[1], "sizes": [30]} | settings


def options(pair):
    names = pair[0]._form.parameters
    prior = {
        name: ws.Normal(mu=0, sigma=10)
        if pair[0]._form.parameter(name).is_real
        else ws.Gamma(shape=2, rate=1)
        for name in names
    }
    # About half of each role's tests end at the limit.
    hybrid = {
        role: ws.LifeTest(n=30, failures=20, time=float(member.ppf(0.65)), stop="first")
        for role, member in zip(("strength", "stress"), pair, strict=True)
    }
    changes = {
        PLAIN: {},
        "n = 10": {"sizes": [10]},
        "Wald": {"interval": "wald"},
        "Progressive": {"sizes": [ws.LifeTest(removals=[1, 0] * 10)]},
        "Hybrid": {"sizes": [hybrid]},
        "Ranked set": {"sizes": [ws.RankedSet(size=5, cycles=6)]},
        "Bootstrap": {"interval": "bootstrap"},
        "Bayes and HPD": {"methods": [ws.Bayes(prior=prior)], "interval": "hpd"},
        "Calibrated": {"interval": "calibrated"},
    }
    unknown = dict.fromkeys(names, "separate")
    return {name: study(pair, parameters=unknown, **each) for name, each in changes.items()}


def other_studies():
    weibulls = ws.Weibull(shape=2, rate=1), ws.Weibull(shape=2, rate=3)
    normals = ws.Normal(mu=5, sigma=1), ws.Normal(mu=3, sigma=1)
    gammas = ws.Gamma(shape=3, scale=2), ws.Gamma(shape=2, scale=1)
    burrs = ws.BurrXII(rate=1.5, shape=2.5), ws.BurrXII(rate=3, shape=2)
    uniforms = ws.Uniform(low=1, high=4), ws.Uniform(low=0, high=2)

    def weibull(**settings):
        return study(weibulls, shape="separate", **settings)

    estimators = "mps", "cdf_ls", "cdf_wls", "cramer_von_mises", "anderson_darling", "regression"
    intervals = "auto", "pivotal", "likelihood", "logit", "bootstrap_bc", "bootstrap_t"
    return {
        "Weibull, records": weibull(sizes=[ws.Records(8)]),
        "Normal, trials": study((normals[0], 3), sizes=[ws.Trials(levels=[4, 5, 6], tested=10)]),
        "Normal, a staircase": study((normals[0], 3), sizes=[ws.Staircase(n=30, start=5, step=1)]),
        "Weibull, pairs": weibull(dependence=ws.Copula("frank", theta=4)),
        **{f"Weibull, `{name}`": weibull(methods=[name]) for name in estimators},
        "Gamma, `regression`": study(gammas, shape="separate", methods=["regression"]),
        **{
            f"{family}, known shape, `{name}`": study(pair, methods=[name])
            for family, pair in {"Weibull": weibulls, "Burr XII": burrs}.items()
            for name in ("moments", "percentile")
        },
        "Weibull, known shape, `umvue`": study(weibulls, methods=["umvue"]),
        "Weibull, known shape, `auto`": study(weibulls, interval="auto"),
        **{f"Weibull, `{name}`": weibull(interval=name) for name in intervals},
        "Weibull, Bayes and `credible`": weibull(methods=["bayes"], interval="credible"),
        "Weibull, 2 of 4": weibull(system=ws.Coherent.k_of_n(2, 4)),
        "Weibull, a 3+1 cascade": weibull(system=ws.Cascade(active=3, spares=1)),
        "Weibull, a window": weibull(upper=ws.Weibull(shape=2, rate=0.3)),
        "Nonparametric": study(weibulls, family="nonparametric"),
        "Nonparametric, with its bound": study(weibulls, family="nonparametric", interval="auto"),
        "Uniform": study(uniforms),
    }


class EngineClock:
    """Adds up the processor time of `Backend.run`, but not of a search that asks Python."""

    def __init__(self):
        self.seconds = 0.0
        run, ask = Backend.run, Backend._search_by_asking

        def timed_run(*arguments, **keywords):
            started = time.process_time()
            run(*arguments, **keywords)
            self.seconds += time.process_time() - started

        def untimed_ask(*arguments):
            before = self.seconds
            ask(*arguments)
            self.seconds = before

        Backend.run, Backend._search_by_asking = timed_run, untimed_ask


class Cost(NamedTuple):
    microseconds: float  # a replication
    engine_share: float


def timed(clock, settings, count):
    started, clock.seconds = time.process_time(), 0.0
    ws.simulate(**settings, replications=count, seed=1, threads=1)
    seconds = time.process_time() - started
    return Cost(1e6 * seconds / count, clock.seconds / seconds)


def replications_in_a_turn(clock, settings):
    # The first run also compiles the formulas, which only a study of seconds would repay.
    timed(clock, settings, FEWEST)
    count = FEWEST
    while (seconds := 1e-6 * count * timed(clock, settings, count).microseconds) < TURN / 4:
        count *= 4
    return FEWEST * max(round(count * TURN / seconds / FEWEST), 1)


def in_rounds(clock, studies):
    """Each study's cost in each round."""
    counts = {name: replications_in_a_turn(clock, each) for name, each in studies.items()}
    costs = {name: [] for name in studies}
    for _ in range(ROUNDS):
        for name, settings in studies.items():
            costs[name].append(timed(clock, settings, counts[name]))
    return costs


def print_costs(clock, families, chosen):
    """Returns the rounds, by family and option."""
    print_header("Family", f"{PLAIN}, µs", *chosen)
    rounds, ratios = {}, []
    for family in families:
        studies = options(FAMILIES[family])
        costs = rounds[family] = in_rounds(clock, {k: studies[k] for k in (PLAIN, *chosen)})
        plain, *others = ([cost.microseconds for cost in each] for each in costs.values())
        ratios.append([median(a / b for a, b in zip(each, plain, strict=True)) for each in others])
        print_row(family, figure(median(plain)), *map(figure, ratios[-1]))
    for label, summary, slack in ("Median", median, 1), ("Worst", max, WORST_OVER_TARGET):
        columns = zip(*ratios, strict=True)
        print_row(f"**{label}**", "", *(f"**{figure(summary(each))}**" for each in columns))
        print_row("Its target", "", *(figure(slack * TARGETS[name]) for name in chosen))
    return rounds


def print_shares(clock, rounds, others):
    def print_study(name, by_family):
        costs = [median(cost.microseconds for cost in each) for each in by_family]
        shares = [median(cost.engine_share for cost in each) for each in by_family]
        least = f"{min(shares):.0%}" if len(shares) > 1 else ""
        print_row(name, figure(median(costs)), f"{median(shares):.0%}", least)
        return median(shares)

    print_header("Study", "µs", "In the engine", "In the worst family")
    shares = [
        print_study(f"{name}, the median family", [each[name] for each in rounds.values()])
        for name in next(iter(rounds.values()), ())
    ]
    shares += [print_study(k, in_rounds(clock, {k: each}).values()) for k, each in others.items()]
    met = sum(share >= ENGINE_TARGET for share in shares)
    print(
        f"\n{met} of {len(shares)} spend at least {ENGINE_TARGET:.0%} of their time in the engine."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", default="", type=str.lower, metavar="PART_OF_A_NAME")
    parser.add_argument("--family", default="", type=str.lower, metavar="PART_OF_A_NAME")
    given = parser.parse_args()
    families = [name for name in FAMILIES if given.family in name]
    chosen = [name for name in TARGETS if given.only in name.lower()]
    has_costs = families and (chosen or given.only in PLAIN.lower())
    others = {} if given.family else other_studies()
    others = {name: each for name, each in others.items() if given.only in name.lower()}
    if not (has_costs or others):
        raise SystemExit("no study has such a name and family")
    print("Microseconds of processor time a replication at n = 30, and multiples of that.")
    clock = EngineClock()
    print_shares(clock, print_costs(clock, families, chosen) if has_costs else {}, others)


if __name__ == "__main__":
    main()
