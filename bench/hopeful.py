"""The default 95% bound on the kinds of problem where it is hardest to keep its coverage.

    python bench/hopeful.py [--seed 1] [--sets 1920] [--only WORD]

The coverage is that of the data sets with an estimate. A kind that gets no verdict is not run. The
exit status is 1 if any is under 94% by two standard errors.
"""

import argparse
import math
import os
import sys
import time
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from generated import Generated, Haghighi, generate
from held import cell_of, gives_no_verdict, procedure_and_data

import withstand as ws
from withstand._data.gauge import Gauge
from withstand._data.inferred import Limits, Observed

LEAST, AT_ONCE = 0.94, 64


def parallel(part, count, size, each_fails=0.2):
    roles = {"strength": [part] * count, "stress": part.ppf(each_fails)}
    settings = {"system": ws.Coherent.parallel(count), "sizes": [size], "family": {}}
    return Generated({}, roles | settings | {"parameters": {}}, each_fails**count)


def windows(width):
    """Twelve units, each known only within a window of its own."""
    never = Limits(np.zeros(0), np.zeros(0))
    design = Observed(12, 12, never, never, Gauge(np.zeros(0), np.full(1, width)))
    roles = {"strength": ws.Normal(mu=500, sigma=30), "stress": 410}
    settings = {"sizes": [design], "family": {}, "parameters": {}, "system": None}
    return Generated({}, roles | settings, ws.failure_probability(**roles))


THRESHOLD = ws.Weibull3(shape=3, scale=0.5, threshold=0.6)
NEAR_A_LIMIT = {
    "Nadarajah-Haghighi": Haghighi(a=0.9, l=0.3),
    "nearly exponential Gompertz": ws.Gompertz(rate=5, scale=5),
}
KINDS = {
    "lognormal, lower half truncated": lambda: generate(2512, 20),
    "Frechet, lowest tenth truncated": lambda: generate(2702, 65),
    "8 parts in parallel, 15 trials each": lambda: generate(2702, 98),
    "3 Gompertz staircases in parallel": lambda: generate(1303, 233),
    "3 of 6 Weibull staircases": lambda: generate(2412, 37),
    "rounded Gumbel, sampled load": lambda: generate(2412, 161),
    "own windows, 1 SD wide": lambda: windows(30),
    "own windows, 2 SDs wide": lambda: windows(60),
    "Weibull3, one part, 15 values": lambda: parallel(THRESHOLD, 1, 15, 0.01),
    "Weibull3, one part, 60 values": lambda: generate(2412, 207),
    "Weibull3, 3 in parallel": lambda: parallel(THRESHOLD, 3, 15),
    **{
        f"{name}, {count} in parallel": partial(parallel, part, count, 10)
        for name, part in NEAR_A_LIMIT.items()
        for count in (2, 3, 4, 20)
    },
}


@np.errstate(all="ignore")
def measure(problem, seed, sets):
    cell, holds = cell_of(problem, seed), []
    for first in range(0, sets, AT_ONCE):
        procedure, data = procedure_and_data(cell, first, AT_ONCE)
        is_fitted = ~np.isnan(procedure.estimates(data).values)
        holds += [*procedure.is_beyond(data, 0.95, problem.failure_probability)[is_fitted]]
    return holds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sets", type=int, default=1920)
    parser.add_argument("--only", default="", help="a word of the kinds to run")
    options, is_low = parser.parse_args(), False
    for name in (each for each in KINDS if options.only in each):
        started = time.process_time()
        problem, found = KINDS[name](), "no verdict"
        if not gives_no_verdict(problem):
            holds = measure(problem, options.seed, options.sets)
            is_low |= np.mean(holds) < LEAST - 2 * math.sqrt(LEAST * (1 - LEAST) / len(holds))
            found = f"{np.mean(holds):.1%} of {len(holds):,}"
        print(f"{name:46} {found:16} {time.process_time() - started:4.0f} s", flush=True)
    return bool(is_low)


if __name__ == "__main__":
    sys.exit(main())
