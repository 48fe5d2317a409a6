"""Fifteen studies on one thread, each beside a peer in Numba that was derived by hand for it.

    python bench/races.py [--kernel NAME] [--only PART_OF_A_NAME]

Each kernel has a process of its own, in which Numba may use only that kernel's instructions. A
shared machine's speed drifts, so each round times both sides in turn, and a ratio is the median
over the rounds. It fails if a peer does not compute the same study. All data are simulated.
"""

import argparse
import multiprocessing
import os
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from llvmlite.binding import get_host_cpu_features
from tables import figure, print_header, print_row

import withstand as ws
from withstand._runtime.kernels import available_kernels

ROUNDS = 5
# Standard errors by which a measure may differ between the two sides.
MOST_ERRORS = 4.5
# LLVM also drops each feature that rests on the one that is taken away.
BEYOND_KERNEL = {"avx2": "avx512f", "baseline": "sse3"}


class Timing(NamedTuple):
    """Microseconds of processor time a replication, and our speed over the peer's."""

    ours: float
    peer: float
    ratio: float


def simulated(race, replications):
    settings = race.settings | {"seed": 1, "threads": 1, "backend": "compiled"}
    return ws.simulate(**settings, replications=replications).to_dicts()


def timed(run, replications):
    started = time.process_time()
    result = run(replications)
    return 1e6 * (time.process_time() - started) / replications, result


def check_measures(race, rows, peer_rows):
    """The sides draw different samples, so they agree only within their Monte Carlo errors."""
    for row, peer_row in zip(rows, peer_rows, strict=True):
        for measure, value in peer_row.items():
            error = row[f"{measure}_mcse"] * (1 + race.replications / race.peer_replications) ** 0.5
            if not abs(value - row[measure]) <= MOST_ERRORS * error:
                raise SystemExit(
                    f"{race.name}: the {measure} of {row['method']} is {row[measure]:.6g}, but the "
                    f"peer's is {value:.6g}, with a standard error of {error:.2g}"
                )


def run_race(race):
    simulated(race, 16)
    race.peer(race.peer_replications // 32 // 10 * 32)
    rounds = []
    for _ in range(ROUNDS):
        ours, rows = timed(lambda count: simulated(race, count), race.replications)
        peer, peer_rows = timed(race.peer, race.peer_replications)
        rounds.append((ours, peer, peer / ours))
    check_measures(race, rows, peer_rows)
    for label, gap, allowed in race.gaps():
        if not gap <= allowed:
            raise SystemExit(f"{race.name}: on the same samples, {label} differs by {gap:.1e}")
    return Timing(*map(statistics.median, zip(*rounds, strict=True)))


def run_kernel(kernel, only):
    # Numba reads its target when it is imported.
    from race_card import RACES

    print_header("Study", "withstand", "Peer", f"Ratio, {kernel}")
    ratios = {}
    for race in RACES:
        if only.lower() in race.name.lower():
            ours, peer, ratios[race.name] = run_race(race)
            print_row(race.name, *(figure(each, 3) for each in (ours, peer, ratios[race.name])))
    if not ratios:
        raise SystemExit(f"no race has {only!r} in its name")
    for label, summary in (
        ("Median", statistics.median),
        ("Geometric mean", statistics.geometric_mean),
        ("Worst", min),
    ):
        print_row(f"**{label}**", "", "", f"**{figure(summary(ratios.values()), 3)}**")


def environment(kernel):
    features = get_host_cpu_features().flatten()
    if kernel != available_kernels()[0]:
        features += f",-{BEYOND_KERNEL[kernel]}"
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return threads | {"WITHSTAND_KERNEL": kernel, "NUMBA_CPU_FEATURES": features}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kernel", action="append", choices=available_kernels())
    parser.add_argument("--only", default="", metavar="PART_OF_A_NAME")
    options = parser.parse_args()
    print(
        "Microseconds of processor time a replication, and our speed over the peer's.", flush=True
    )
    for kernel in options.kernel or available_kernels():
        os.environ.update(environment(kernel))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            process.submit(run_kernel, kernel, options.only).result()


if __name__ == "__main__":
    main()
