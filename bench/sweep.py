"""How often the default 95% bound holds, on generated problems and simulated data.

    python bench/sweep.py --seed 1 [--problems 300] [--unnamed 100] [--only 17,42] [--save FILE]
    python bench/sweep.py --seed 1 --margins [--by-estimate 200]

Each problem goes through the road that `simulate` takes. Whether a bound holds is settled at the
true value alone, which is far quicker than finding the bound. On the first few data sets the bound
is found too: that gives its median, and checks those verdicts. A problem that comes out low is run
again on fresh streams, and only that second figure counts. The exit status is 1 if one stays low
and `estimate` would give it a verdict.

Problems from number 1000 on name no family. Where the truth is the most cautious customary family,
the price of not naming it is measured too.

A study gives a margin one set of points, round the truth, where `estimate` draws them round each
fit. With --by-estimate, `estimate` itself finds every bound in full, on that many data sets.
"""

import argparse
import json
import math
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from generated import UNNAMED_FROM, generate, is_a_margin
from held import (
    arguments_of,
    cell_of,
    gives_no_verdict,
    held,
    is_most_cautious,
    price_of_not_naming,
)

import withstand as ws

BOUND, INTERVAL = 0.935, 0.90
# The most data sets and seconds, in the first run and in the second.
FIRST, SECOND = (384, 10), (1920, 80)
AT_FIRST, AT_ONCE, IN_FULL, FEWEST = 16, 64, 8, 48
# Data sets for the price of naming no family, and for a margin that names none.
PRICED, OF_A_MARGIN = 32, 48


def is_low(row, errors):
    def short(share, least):
        return share < least - errors * math.sqrt(least * (1 - least) / row["data sets"])

    return short(row["holds"], BOUND) or row["covers"] < INTERVAL


def measure(problem, seed, most, seconds):
    parts, started, cell, drawn = [], time.process_time(), cell_of(problem, seed), 0
    while drawn < most:
        # The slowest problems take seconds for each data set, so their steps stay small.
        is_quick = drawn and time.process_time() - started < 0.2 * drawn
        count = min(AT_ONCE if is_quick else AT_FIRST, most - drawn)
        parts.append(held(problem, seed, drawn, count, 0 if drawn else IN_FULL, cell))
        holds, covers = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
        drawn += count
        # The verdict is plain if it is far too low.
        if len(holds) > 100 and holds.mean() < BOUND - 1.3 / math.sqrt(len(holds)):
            break
        if len(holds) >= FEWEST and time.process_time() - started > seconds:
            break
    return {
        "data sets": len(holds),
        "refused": 1 - len(holds) / drawn,
        "holds": float(holds.mean()) if len(holds) else 1.0,
        "covers": float(covers.mean()) if len(holds) else 1.0,
        "ratio": float(np.median(parts[0].ratios)) if len(parts[0].ratios) else math.nan,
        "trivial": parts[0].trivial,
        "in full": len(parts[0].ratios),
        "disagree": parts[0].disagree,
    }


def measure_by_estimate(problem, seed, count):
    cell, truth = cell_of(problem, seed, family={}), problem.failure_probability
    found, seconds = [], []
    for number in range(count):
        given, started = arguments_of(problem, cell, number), time.process_time()
        with suppress(ws.InputError):
            result = ws.estimate(**given, seed=number)
            found.append([*(1 - end for end in result.interval), result.failure_upper_bound])
            seconds.append(time.process_time() - started)
    high, low, bound = np.reshape(found, (-1, 3)).T
    return {
        "data sets": len(found),
        "refused": 1 - len(found) / count,
        "holds": float(np.mean(bound >= truth)) if found else 1.0,
        "covers": float(np.mean((low <= truth) & (truth <= high))) if found else 1.0,
        "ratio": float(np.median(bound / truth)) if found else math.nan,
        "trivial": int((bound == 1).sum()),
        "in full": len(found),
        "disagree": 0,
        "seconds a bound": np.quantile(seconds or [0], [0.5, 1]).tolist(),
    }


def run(seed, number, by_estimate=None):
    started, problem = time.process_time(), generate(seed, number)
    if number >= UNNAMED_FROM and is_a_margin(seed, number):
        # `estimate` draws a margin's points round each family's own fit.
        by_estimate = by_estimate or OF_A_MARGIN
    if by_estimate:
        row = measure_by_estimate(problem, 2 * (seed * 10_000 + number), by_estimate)
        row["warned"] = is_low(row, 0) and gives_no_verdict(problem)
    else:
        row = measure(problem, 2 * (seed * 10_000 + number), *FIRST)
    if row["data sets"] and is_low(row, 0) and not by_estimate:
        again = measure(problem, 2 * (seed * 10_000 + number) + 1, *SECOND)
        row = again | {
            "first": row["holds"],
            "warned": is_low(again, 0) and gives_no_verdict(problem),
        }
    if number >= UNNAMED_FROM and not by_estimate and is_most_cautious(problem):
        row["price"] = price_of_not_naming(problem, seed * 10_000 + number, PRICED)
    facts = {"number": number, "problem": str(problem), "seconds": time.process_time() - started}
    return facts | problem.kind | {"is allowable": problem.share is not None} | row


def line(row):
    return (
        f"{row['number']:4} {100 * row['holds']:5.1f} {100 * row['covers']:5.1f} "
        f"{row['data sets']:5} {row['refused']:4.0%} {row['ratio']:8.2g} {row['seconds']:5.0f}  "
        f"{row['problem']}"
    )


def summary(rows):
    print(f"\nWith no estimate in any data set: {sum(not row['data sets'] for row in rows)}")
    rows = [row for row in rows if row["data sets"]]
    counts = np.quantile([row["data sets"] for row in rows], [0, 0.1, 0.5])
    print(f"Data sets a problem (least, lowest tenth, median): {counts}")
    print("\n   # holds covers  sets refused bound/truth s")
    for title, key in (("bound", "holds"), ("two-sided interval", "covers")):
        print(
            f"Lowest for the {title}:", *map(line, sorted(rows, key=lambda r: r[key])[:6]), sep="\n"
        )
    print("\nBy kind: problems, median and least coverage, share over 99%, median bound / truth")
    for key in ("all", "model", "design", "shape", "samples", "system"):
        kinds = {}
        for row in rows:
            name = row.get(key, key).split(" of ")[0]
            kinds.setdefault("k out" if name[0].isdigit() else name, []).append(row)
        for name, own in sorted(kinds.items()):
            holds = np.array([row["holds"] for row in own])
            ratios = [r["ratio"] for r in own if not r["is allowable"] and r["in full"]]
            print(
                f"  {name:18} {len(own):4} {100 * np.median(holds):6.1f} {100 * holds.min():6.1f} "
                f"{np.mean(holds > 0.99):5.0%} {np.median(ratios or [math.nan]):8.3g}"
            )
    totals = {key: sum(row[key] for row in rows) for key in ("in full", "trivial", "disagree")}
    low = [row for row in rows if is_low(row, 2)]
    print(f"\nBounds found in full: {totals}. Run again: {sum('first' in row for row in rows)}.")
    if times := [row["seconds a bound"] for row in rows if "seconds a bound" in row]:
        usual, longest = np.max(times, axis=0)
        print(
            f"Seconds a bound: {usual:.2f} as the slowest problem's median, {longest:.2f} at most"
        )
    covers = np.median([row["covers"] for row in rows])
    print(f"Median coverage of the two-sided interval: {100 * covers:.1f}")
    if unnamed := [row["holds"] for row in rows if row["number"] >= UNNAMED_FROM]:
        print(f"With no family named: {len(unnamed)}, mean coverage {100 * np.mean(unnamed):.1f}")
    if prices := [row["price"] for row in rows if "price" in row]:
        print(
            f"Where the truth is the most cautious family ({len(prices)}), the bound over that of "
            f"naming it: median {np.nanmedian(prices):.2f}, greatest {np.nanmax(prices):.2f}"
        )
    warned, silent = ([row for row in low if row["warned"] == way] for way in (True, False))
    print(f"Low, with no verdict: {len(warned)}", *map(line, warned), sep="\n")
    print(f"Low, with one: {len(silent)} of {len(rows)}", *map(line, silent), sep="\n")
    return bool(silent)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--problems", type=int, default=300)
    parser.add_argument("--unnamed", type=int, default=100, help="more, with no family named")
    parser.add_argument("--only", type=lambda text: list(map(int, text.split(","))))
    parser.add_argument("--margins", action="store_true", help="only the problems with a margin")
    parser.add_argument("--by-estimate", type=int, metavar="SETS", help="implies --margins")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--save", type=Path, help="a line of JSON for each problem")
    options, rows = parser.parse_args(), []
    print(f"withstand {ws.__version__}, seed {options.seed}")
    with ProcessPoolExecutor(options.workers) as pool:
        unnamed = range(UNNAMED_FROM, UNNAMED_FROM + options.unnamed)
        numbers = options.only or [*range(options.problems), *unnamed]
        if options.margins or options.by_estimate:
            numbers = [each for each in numbers if is_a_margin(options.seed, each)]
        tasks = [pool.submit(run, options.seed, each, options.by_estimate) for each in numbers]
        for done in as_completed(tasks):
            rows.append(row := done.result())
            print(line(row), flush=True)
            if options.save:
                options.save.write_text("".join(json.dumps(each) + "\n" for each in rows))
    return summary(rows)


if __name__ == "__main__":
    sys.exit(main())
