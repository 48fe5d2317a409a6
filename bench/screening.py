"""How often simulated tables draw a warning about their values.

python bench/screening.py [TABLES]
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from withstand._cli.doubts import doubts_about
from withstand._readers.hints import Hints, SampleLocation
from withstand._readers.samples import read_samples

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
KINDS = ("outlier", "pile", "trend", "groups", "correlation")


def ordinary_columns(rng, n):
    days = np.sort(rng.integers(1, max(n // 4, 3), n))
    return {
        "specimen": np.arange(1, n + 1),
        "year": np.sort(rng.integers(2019, 2023, n)),
        "date": np.datetime64("2024-03-01") + days,
        "operator": rng.choice(["Ann", "Bo", "Cy"], n),
    }


def clean(rng, draw):
    n = rng.choice([8, 12, 20, 30, 60, 200])
    columns = {name: own for name, own in ordinary_columns(rng, n).items() if rng.random() < 0.7}
    for role in ROLES[: rng.integers(1, 3)]:
        columns[role] = draw(rng, n).round(2)
    # A third are sorted: as whole rows, or with each column of values on its own.
    order, way = np.argsort(columns["strength"])[:: rng.choice([1, -1])], rng.integers(6)
    if way == 0:
        return {name: own[order] for name, own in columns.items()}
    if way == 1:
        return columns | {role: np.sort(columns[role]) for role in ROLES if role in columns}
    return columns


def in_batches(rng, others):
    """Five batches of six, which account for half of the variance."""
    values = 500 + 15 * (np.repeat(rng.normal(size=5), 6) + rng.normal(size=30))
    columns = {name: own for name, own in ordinary_columns(rng, 30).items() if name in others}
    return columns | {"batch": np.repeat(list("ABCDE"), 6), "strength": values.round(1)}


def read(columns, path):
    rows = zip(*(own.astype(str) for own in columns.values()), strict=True)
    path.write_text("\n".join(map(",".join, [columns, *rows])))
    roles = [role for role in ROLES if role in columns]
    sources = [SampleLocation(path, role, role) for role in roles]
    return list(zip(sources, read_samples(sources, Hints())[0], strict=True))


def report(name, tables, path):
    found, total = Counter(), 0
    for columns in tables:
        text = " ".join(note.text for note in doubts_about(read(columns, path)))
        found.update([kind for kind in KINDS if kind in text] + ["any"] * bool(text))
        total += 1
    print(f"{name:36}", *(f"{kind} {found[kind] / total:5.1%} " for kind in ("any", *KINDS)))


def main(count=1000):
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.csv"
        for name, draw in FAMILIES.items():
            report(f"clean, {name}", (clean(rng, draw) for _ in range(count)), path)
        for others in (["specimen"], ["specimen", "year", "date"]):
            tables = (in_batches(rng, others) for _ in range(count))
            report(f"batches, with {', '.join(others)}", tables, path)
        tables = (in_batches(rng, ["specimen", "year", "date", "operator"]) for _ in range(count))
        report("batches, with all four", tables, path)
        many = ordinary_columns(rng, 10**6) | {"strength": rng.normal(500, 25, 10**6).round(2)}
        samples, start = read(many, path), time.process_time()
        notes = doubts_about(samples)
        print(f"A million rows: {len(notes)} warnings in {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
