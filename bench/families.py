"""The printed families and the generalised extreme value, at n = 30 with every parameter unknown.

    python bench/families.py speed     each one's cost beside Burr XII's, its failures and start
    python bench/families.py maxima    whether SciPy finds a better likelihood, from several starts
    python bench/families.py changes   how often a study's estimate is not that of `estimate`

`maxima` and `changes` may be followed by names of families. All data are simulated.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("tests", "tests/runtime")]

import numpy as np
from more_families import MORE
from printed_families import PRINTED, members
from tables import figure, print_header, print_row
from test_one_pass import by_stages, cell_of

import withstand as ws
from withstand._estimators.fitting import fit
from withstand._model.objective import Objective
from withstand._runtime.backend import default_backend

CASES = {case["name"]: case for case in PRINTED + MORE if case in PRINTED or case["name"] == "gev"}
ROUNDS, TURN, SAMPLES, UNITS, SPREADS = 5, 0.4, 200, (1, 1e-3, 1e4), (0, 1, 2.5, 4)
COMPARED, CHANGE, SIZES = 500, 1e-4, (8, 12, 20, 30)
# These are also compared under other designs and methods.
VARIED = "burr_12", "power_lindley", "inverse_lomax", "transmuted_exponential", "dagum"


def study(name, replications):
    strength, stress = members(CASES[name])
    settings = {"sizes": [30], "replications": replications, "seed": 1, "threads": 1}
    started = time.process_time()
    (row,) = ws.simulate(strength=strength, stress=stress, **settings).to_dicts()
    return row, (time.process_time() - started) / replications


def start(name):
    """From the formula to the end of a study of eight replications, in a new process."""
    started = time.perf_counter()
    study(name, 8)
    print(time.perf_counter() - started)


def speed():
    counts = {name: study(name, 8) and int(TURN / study(name, 4096)[1]) for name in CASES}
    ratios = {}
    print_header("Family", "µs", "Times Burr XII", "First result", "Failed", "At a limit")
    for name, count in counts.items():
        turns = [(study(name, count), study("burr_12", counts["burr_12"])) for _ in range(ROUNDS)]
        ratios[name] = np.median([own[1] / burr[1] for own, burr in turns])
        row, cost = turns[0][0][0], np.median([own[1] for own, _ in turns])
        first = float(subprocess.check_output([sys.executable, __file__, "start", name]))
        shares = (f"{row[key] / count:.1%}" for key in ("failed", "at_boundary"))
        print_row(name, figure(1e6 * cost), figure(ratios[name]), f"{first:.2f} s", *shares)
    for label, summary in ("Median", np.median), ("Worst", max):
        print_row(f"**{label}**", "", f"**{figure(summary([*ratios.values()]))}**", "", "", "")


def best_by_scipy(centre, x, generator):
    from scipy import optimize

    def cost(coordinates):
        value = centre._at(coordinates)._logpdf(x).sum()
        return -value if np.isfinite(value) else 1e300

    best, origin = -np.inf, np.array(centre._coordinates())
    for spread in SPREADS:
        first = origin + spread * generator.normal(size=len(origin))
        options = {"maxfev": 120 * len(origin)}
        found = optimize.minimize(cost, first, method="Nelder-Mead", options=options)
        try:
            # In more digits where needed, so that rounding wins nothing.
            best = max(best, centre._member(found.x).logpdf(x).sum())
        except ws.InputError:
            continue
    return best


@np.errstate(all="ignore")
def maxima(*names):
    for name in names or CASES:
        truths, generator, gaps = members(CASES[name]), np.random.default_rng(1), []
        family, units = type(truths[0]), (1,) if "support" in CASES[name] else UNITS
        grid = (np.arange(200) + 0.5) / 200
        for number in range(SAMPLES):
            truth, unit = truths[number % 2], units[number % len(units)]
            x, centre = unit * truth.rvs(30, generator), ws.fit(unit * truth.ppf(grid), family)
            try:
                ours = ws.fit(x, family).loglik
            except ws.InputError:
                continue
            gaps.append(best_by_scipy(centre.distribution, x, generator) - ours)
        print(
            f"{name:26}{len(gaps)} fits, {np.sum(np.array(gaps) > 1e-4)} beaten by over 1e-4, "
            f"the most by {max(gaps):.1e}",
            flush=True,
        )


@np.errstate(all="ignore")
def compared(name, settings):
    """By replication: how far apart the routes' R are, and how much higher the quick fit is."""
    cell = cell_of(members(CASES[name]), settings)
    (procedure,), quick = cell.procedures, cell.datasets(default_backend(), 0, COMPARED)
    careful, method, which = by_stages(quick), procedure.method, np.arange(COMPARED)
    objective, estimates, heights = Objective.of(careful, method._blocks), [], []
    for data in quick, careful:
        estimates.append(procedure.estimates(data).values)
        height = objective.value(objective.point(fit(data, method).theta, which), which)
        heights.append(np.where(np.isnan(estimates[-1]), -np.inf, height))
    gaps = np.where(np.isnan(estimates).all(axis=0), 0, np.abs(np.subtract(*estimates)))
    return gaps, np.subtract(*heights)


def print_changes(names, columns):
    def described(gaps, leads):
        if not (is_changed := ~(gaps <= CHANGE)).any():
            return "0"
        largest = "no fit" if np.isnan(gaps).any() else figure(gaps.max())
        return f"{is_changed.sum()} ({(is_changed & (leads > 0)).sum()} higher), {largest}"

    print_header("Family", *columns)
    rows = []
    for name in names:
        rows.append([compared(name, settings(name)) for settings in columns.values()])
        print_row(name, *(described(*each) for each in rows[-1]))
    totals = (described(*np.hstack(column)) for column in zip(*rows, strict=True))
    print_row(f"**All {len(names) * COMPARED:,}**", *totals)


def time_limits(name):
    roles = zip(("strength", "stress"), members(CASES[name]), strict=True)
    return {"sizes": [{role: ws.LifeTest(n=20, time=float(each.ppf(0.6))) for role, each in roles}]}


def changes(*names):
    print(
        f"Of {COMPARED} estimates of R: how many differ by over {CHANGE:g} between a study and "
        "`estimate`, in how many of those the study's fit is the higher, and the largest gap."
    )
    print_changes(names or CASES, {f"n = {n}": lambda _, n=n: {"sizes": [n]} for n in SIZES})
    others = {
        "12 records": lambda _: {"sizes": [ws.Records(12, k=2)]},
        "Time limit": time_limits,
        "Progressive": lambda _: {"sizes": [ws.LifeTest(removals=[1, 0] * 6)]},
    }
    for method in "mps", "cdf_ls", "anderson_darling":
        others[f"`{method}`"] = lambda _, method=method: {"sizes": [20], "methods": [method]}
    print_changes(names or VARIED, others)


if __name__ == "__main__":
    commands = {"speed": speed, "start": start, "maxima": maxima, "changes": changes}
    commands[sys.argv[1]](*sys.argv[2:])
