"""What people wait for, beside another build. The data are simulated. Needs Linux.

    python bench/waits_beside.py PYTHON_OF_THE_OTHER_BUILD [PART_OF_A_NAME]

Each measurement is a new process, and the two builds take turns. A ratio is the median over turns.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

SAMPLES = """
import time, numpy as np, withstand as ws
rng = np.random.default_rng(1)
x, y = 2 * rng.weibull(3, 30), rng.weibull(3, 30)
"""
# The first call loads the modules, and is not counted.
WARM = """
def seconds(seed):
    started = time.perf_counter()
    {}
    return time.perf_counter() - started
print(np.median([seconds(seed) for seed in range({})][1:]))
"""
FAMILIES = {"Weibull": ", family='weibull'", "no family": "", "auto": ", family='auto'"}
CALL = "ws.estimate(strength=x, stress={}{}, seed=seed).warnings"
CALLS = {
    f"estimate, {name}, {kind}": CALL.format(stress, family)
    for kind, family in FAMILIES.items()
    for name, stress in (("two samples", "y"), ("fixed load", 0.5))
}
SIZES = {
    "gamma": ("gamma(shape=50, scale=10)", "280"),
    "two gamma samples": ("gamma(shape=50, scale=10)", "gamma(shape=20, scale=10)"),
    "two Weibull samples": ("weibull(shape=12, scale=500)", "weibull(shape=6, scale=240)"),
}
PAPER = """
import time, dataclasses, withstand as ws
from withstand._published.papers import load_paper
study = load_paper("{}").study
ws.run(dataclasses.replace(study, replications=100), threads=1)
started = time.perf_counter()
ws.run(dataclasses.replace(study, replications=200_000), threads=1)
print(time.perf_counter() - started)
"""
# Unlike ru_maxrss, this peak does not start from the parent's.
COMMAND = """
import runpy, sys
sys.argv[1:] = {!r}
try:
    runpy.run_module("withstand", run_name="__main__")
finally:
    print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def last_number(code, python):
    return float(subprocess.check_output([python, "-c", code], text=True).split()[-1])


def inside(code, python):
    """The seconds that the code itself reports."""
    return last_number(code, python), np.nan


def whole(code, python):
    """The seconds of the whole process, and its peak in megabytes."""
    started = time.perf_counter()
    peak = last_number(code, python)
    return time.perf_counter() - started, peak / 1024


def command(*arguments):
    return partial(whole, COMMAND.format([str(each) for each in arguments]))


def large_files(folder):
    rng, columns, rows = np.random.default_rng(1), folder / "columns.csv", folder / "rows.csv"
    x, y = 2 * rng.weibull(3, 10**6), rng.weibull(2, 10**6)
    np.savetxt(columns, np.column_stack([x, y]), "%.7g", ",", header="x,y", comments="")
    lines = (
        f"{name},{min(v, 2.2):.7g},{int(v > 2.2)}\n"
        for name, own in (("x", x), ("y", y))
        for v in own
    )
    rows.write_text("sample,value,censored\n" + "".join(lines))
    return {"in columns": columns, "censored, a row each": rows}


def cases(folder):
    """Each has a name, a measurement, its turns, and whether the other build takes part."""
    from withstand._published.papers import paper_names

    yield "import withstand", partial(whole, "import withstand; print('nan')"), 11, True
    yield "withstand --help", command("--help"), 11, True
    pins = Path(__file__).parents[1] / "docs" / "examples" / "simulated_pins.csv"
    load = "--strength", "strength", "--known-stress", 300
    yield "withstand estimate, 30 values", command("estimate", pins, *load), 5, True
    for name, call in CALLS.items():
        yield name, partial(inside, SAMPLES + WARM.format(call, 8)), 5, True
    for name, (strength, stress) in SIZES.items():
        given = "--strength", strength, "--stress", stress, "--target", 0.999
        yield f"withstand sample-size, {name}", command("sample-size", *given), 1, False
    for name, path in large_files(folder).items():
        roles = "--strength", "x", "--stress", "y"
        yield f"a million values, {name}", command("estimate", path, *roles), 3, True
    for name in paper_names():
        yield f"study {name}", partial(inside, PAPER.format(name)), 15, True


def described(figures):
    seconds, peak = np.median(figures, axis=0)
    return f"{seconds:.3g} s" + f" and {peak:.0f} MB" * bool(np.isfinite(peak))


def main(other, wanted=""):
    # Users have cached bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder:
        for name, measure, turns, is_beside in cases(Path(folder)):
            if wanted not in name:
                continue
            pythons = [sys.executable, other][: 1 + is_beside]
            figures = np.array([[measure(python) for python in pythons] for _ in range(turns)])
            line = f"{name}: {' against '.join(map(described, figures.swapaxes(0, 1)))}"
            ratio = np.median(figures[:, -1, 0] / figures[:, 0, 0])
            print(line + f", {ratio:.2f} times as fast" * is_beside, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
