"""How often simulated tables draw a doubt about their values, or a refusal.

python bench/screening.py [TABLES]
"""

import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from withstand import InputError
from withstand._readers.doubts import doubts_about
from withstand._readers.hints import Hints, SampleLocation
from withstand._readers.reading import read_together

FAMILIES = {
    "normal": lambda rng, n: rng.normal(500, 25, n),
    "weibull 10": lambda rng, n: 500 * rng.weibull(10, n),
    "weibull 0.8": lambda rng, n: 500 * rng.weibull(0.8, n),
    "lognormal 0.1": lambda rng, n: 500 * rng.lognormal(0, 0.1, n),
    "lognormal 1": lambda rng, n: 500 * rng.lognormal(0, 1, n),
    "gumbel": lambda rng, n: rng.gumbel(300, 40, n),
    "frechet 2": lambda rng, n: 300 / rng.weibull(2, n),
    "student 3": lambda rng, n: 500 + 15 * rng.standard_t(3, n),
    "coarse gauge": lambda rng, n: rng.normal(70, 4, n).round(),
}
ROLES = "strength", "stress"
KINDS = ("any", "outlier", "pile", "trend", "unused-column", "unread-pairs")


def ordinary_columns(rng, n):
    days = np.sort(rng.integers(1, max(n // 4, 3), n))
    return {
        "specimen": np.arange(1, n + 1),
        "year": np.sort(rng.integers(2019, 2023, n)),
        "date": np.datetime64("2024-03-01") + days,
        "operator": rng.choice(["Ann", "Bo", "Cy"], n),
        "width (mm)": rng.normal(10, 0.05, n).round(2),
        "humidity": rng.integers(35, 60, n),
    }


def with_runouts(columns, limits):
    values = columns["strength"]
    results = np.where(values > limits, "runout", "failure")
    return columns | {"strength": np.minimum(values, limits), "result": results}


def clean(rng, draw, is_censored):
    n = rng.choice([8, 12, 20, 30, 60, 200])
    columns = {name: own for name, own in ordinary_columns(rng, n).items() if rng.random() < 0.7}
    for role in ROLES[: 1 if is_censored else rng.integers(1, 3)]:
        columns[role] = draw(rng, n).round(2)
    if is_censored:
        # 10% to 80% outlast one limit. Or each unit, or each year, has a limit of its own.
        stop = np.quantile(draw(rng, 200), rng.uniform(0.2, 0.9))
        by_year = np.sort(draw(rng, 4))[2022 - columns.get("year", 2021)]
        columns = with_runouts(columns, np.round([stop, draw(rng, n), by_year][rng.integers(3)], 2))
    # A third are sorted: as whole rows, or with each column of values on its own.
    order, way = np.argsort(columns["strength"])[:: rng.choice([1, -1])], rng.integers(6)
    if way == 0:
        return {name: own[order] for name, own in columns.items()}
    if way == 1:
        own = {name: columns[name][order] for name in ("strength", "result") if name in columns}
        return (
            columns | own | ({"stress": np.sort(columns["stress"])} if "stress" in columns else {})
        )
    return columns


def in_batches(rng, others):
    """Five batches of six, which account for half of the variance."""
    values = 500 + 15 * (np.repeat(rng.normal(size=5), 6) + rng.normal(size=30))
    columns = {name: own for name, own in ordinary_columns(rng, 30).items() if name in others}
    return columns | {"batch": np.repeat(list("ABCDE"), 6), "strength": values.round(1)}


def by_thickness(rng, correlation):
    thickness = rng.uniform(5, 50, 30).round(1)
    scatter = thickness.std() * (correlation**-2 - 1) ** 0.5
    values = (520 - thickness + rng.normal(0, scatter, 30)).round(1)
    return ordinary_columns(rng, 30) | {"thickness": thickness, "strength": values}


def fatigue(rng, stresses, runouts):
    """Basquin's law with exponent 6 and a lognormal scatter of 0.5. A share is stopped early."""
    lives = (2e6 * (stresses / 220) ** -6.0 * rng.lognormal(0, 0.5, len(stresses))).round(-3)
    columns = {"specimen": np.arange(1, len(lives) + 1), "level": stresses, "strength": lives}
    return with_runouts(columns, np.quantile(lives, 1 - runouts).round(-3)) if runouts else columns


def with_results(rng):
    """Columns that follow from the strengths, and are no cause of them."""
    n = rng.choice([8, 12, 30, 60])
    values = rng.normal(500, 25, n).round(1)
    ranks = values.argsort().argsort() + 1
    return {
        "strength": values,
        "load (kN)": (values * rng.normal(0.0785, 0.001, n)).round(2),
        "in ksi": (values / 6.895).round(2),
        "yield (MPa)": (0.8 * values + rng.normal(0, 8, n)).round(),
        "elongation (%)": (60 - values / 12 + rng.normal(0, 1, n)).round(1),
        "order": n + 1 - ranks,
        "F": ((ranks - 0.3) / (n + 0.4)).round(3),
    }


def read(columns, path):
    rows = zip(*(own.astype(str) for own in columns.values()), strict=True)
    path.write_text("\n".join(map(",".join, [columns, *rows])))
    sources = [SampleLocation(path, role, role) for role in ROLES if role in columns]
    samples = read_together(sources, Hints())[0]
    return {source.name: each._reading for source, each in zip(sources, samples, strict=True)}


def codes_for(columns, path):
    try:
        return {each.code for each in doubts_about(read(columns, path), True)}
    except InputError:
        return {"refused"}


def kinds_of_table():
    for name, draw in FAMILIES.items():
        yield f"clean, {name}", partial(clean, draw=draw, is_censored=False)
        yield f"clean, {name}, censored", partial(clean, draw=draw, is_censored=True)
    yield "clean, with other results", with_results
    yield "batches, with specimen", partial(in_batches, others=["specimen"])
    four = ["specimen", "year", "date", "operator"]
    yield "batches, with four columns", partial(in_batches, others=four)
    yield "batches, with six columns", partial(in_batches, others=[*four, "width (mm)", "humidity"])
    for correlation in (0.5, 0.7, 0.9):
        yield (
            f"thickness, correlation {correlation}",
            partial(by_thickness, correlation=correlation),
        )
    for name, stresses in (
        ("4 levels of 6", np.repeat([200, 225, 250, 275], 6)),
        ("12 levels of 1", np.arange(300, 180, -10)),
    ):
        for runouts in (0, 0.25, 0.5):
            make = partial(fatigue, stresses=stresses, runouts=runouts)
            yield f"fatigue, {name}, {runouts:.0%} runouts", make


def main(count=1000):
    rng = np.random.default_rng(1)
    print(" " * 38, *KINDS, sep="  ")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.csv"
        for name, make in kinds_of_table():
            found = [codes_for(make(rng), path) for _ in range(count)]
            sizes = Counter(code for codes in found for code in codes)
            sizes["any"] = sum(map(bool, found))
            print(f"{name:37}", *(f"{sizes[kind] / count:{len(kind) + 1}.1%}" for kind in KINDS))
        many = ordinary_columns(rng, 10**6) | {"strength": rng.normal(500, 25, 10**6).round(2)}
        readings, start = read(many, path), time.process_time()
        notes = doubts_about(readings, True)
        print(f"A million rows: {len(notes)} doubts in {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
