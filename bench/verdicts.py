"""How often a sound part has its verdict withheld, on clean simulated tables.

    python bench/verdicts.py [--seed 1] [--tables 500]

Each table goes through `withstand estimate`, with no family named or with the true ones. It has 8
to 200 specimens, some harmless columns, and either a column of loads, or runouts, or neither.
"""

import argparse
import io
import json
import tempfile
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
from screening import ordinary_columns, with_runouts

import withstand as ws
from withstand._cautions import WITHHOLDING
from withstand._cli.main import main as command

STRENGTHS = {"weibull": ws.Weibull, "normal": ws.Normal, "lognormal": ws.Lognormal}
LOADS = STRENGTHS | {"gumbel": ws.Gumbel}


def sound_part(rng):
    """Its columns, the flags for its roles, and its true families."""
    n, kind = rng.choice([8, 12, 20, 30, 60, 200]), rng.choice(["loads", "runouts", "plain"])
    columns = {name: own for name, own in ordinary_columns(rng, n).items() if rng.random() < 0.7}
    family, load_family = rng.choice([*STRENGTHS]), rng.choice([*LOADS])
    strength = STRENGTHS[family](mean=500, cov=rng.uniform(0.03, 0.1))
    columns["strength"] = strength.rvs(n, rng).round(1)
    if kind == "loads":
        load = LOADS[load_family](mean=150, cov=rng.uniform(0.05, 0.2))
        columns["stress"] = load.rvs(n, rng).round(1)
        return columns, ["--stress", "stress"], f"strength={family},stress={load_family}"
    if kind == "runouts":
        columns = with_runouts(columns, strength.ppf(rng.uniform(0.6, 0.9)).round())
    return columns, ["--known-stress", "150"], family


def doubts(path, flags):
    """The codes that would withhold the verdict. No target is set, to save its load factor."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
        status = command(["estimate", str(path), "--strength", "strength", *flags, "--format=json"])
    if status:
        return {"refused"}
    return set(json.loads(out.getvalue())["warning_codes"]) & WITHHOLDING


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tables", type=int, default=500)
    options, found = parser.parse_args(), {"no family named": [], "the true families": []}
    rng = np.random.default_rng(options.seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.csv"
        for _ in range(options.tables):
            columns, roles, truth = sound_part(rng)
            rows = zip(*(own.astype(str) for own in columns.values()), strict=True)
            path.write_text("\n".join(map(",".join, [columns, *rows])))
            for own, flags in zip(
                found.values(), (roles, [*roles, "--family", truth]), strict=True
            ):
                own.append(doubts(path, flags))
    for name, own in found.items():
        causes = Counter(code for codes in own for code in codes)
        print(f"{name}: {np.mean([*map(bool, own)]):.1%} of {len(own):,}. {dict(causes)}")


if __name__ == "__main__":
    main()
