"""Verdicts on a paper's printed figures, from a run of its study."""

import math
from collections import Counter
from decimal import Decimal
from typing import Any

from .._report.study_table import SIZE_KEYS
from .._studies.result import SimulationResult
from .papers import Paper

# So many that a sound figure is hardly ever called a misprint, among thousands.
_STANDARD_ERRORS = 4
_UNEXPLAINED = "No cause is known. With this many values, chance alone can put one outside."

Figure = dict[str, Any]


def compare(paper: Paper, result: SimulationResult) -> dict[str, Any]:
    rows = result.to_dicts()
    by_key = {_key(row): row for row in rows}
    true = {row["scenario"]: row["true"] for row in rows}
    exact, cells = [], []
    for entry in paper.printed:
        figure = {
            "scenario": entry["scenario"],
            "measure": entry["measure"],
            "printed": entry["printed"],
        }
        if entry["measure"] == "true":
            exact.append(_judged(figure, true[entry["scenario"]], 0.0, 0.0))
            continue
        row = by_key[_key(entry)]
        ours, error = row[entry["measure"]], row[f"{entry['measure']}_mcse"] or 0.0
        # The paper's own error is ours, scaled to its number of replications.
        both = error * math.sqrt(1 + row["replications"] / paper.facts["replications"])
        figure |= {key: row[key] for key in (*SIZE_KEYS, "method")}
        cells.append(_judged(figure, ours, error, both))

    differing = [figure for figure in exact + cells if figure["verdict"] == "differs"]
    causes = Counter(_cause(paper, figure) for figure in differing)
    return {
        "study": paper.name,
        "title": paper.study.name,
        "citation": paper.facts["citation"],
        "paper_replications": paper.facts["replications"],
        "replications": rows[0]["replications"],
        **{name: getattr(result, name) for name in ("seed", "backend", "kernel")},
        "best_by_paper": paper.facts["best"],
        "best_by_us": {
            "settings": len(rows) // len(paper.study.methods),
            "wins": dict(
                Counter(
                    row["method"] for row in rows if row["best"] and not row["tie"]
                ).most_common()
            ),
            "ties": dict(Counter(row["method"] for row in rows if row["tie"]).most_common()),
        },
        "differences": [{"count": count, "cause": cause} for cause, count in causes.most_common()],
        "remarks": paper.facts.get("remarks", []),
        "true_values": exact,
        "cells": cells,
    }


def _key(row: dict[str, Any]) -> tuple[str, ...]:
    return tuple(str(row[key] or "") for key in ("scenario", *SIZE_KEYS, "method"))


def _judged(figure: Figure, ours: float, error: float, both_errors: float) -> Figure:
    verdict = "unreadable"
    if figure["printed"]:
        last_digit = 10.0 ** int(Decimal(figure["printed"]).as_tuple().exponent)
        allowed = last_digit + _STANDARD_ERRORS * both_errors
        verdict = "agrees" if abs(float(figure["printed"]) - ours) <= allowed else "differs"
    return figure | {"ours": ours, "ours_mcse": error, "verdict": verdict}


def _cause(paper: Paper, figure: Figure) -> str:
    for finding in paper.facts.get("finding", []):
        if all(figure.get(key) in values for key, values in finding["where"].items()):
            return str(finding["cause"])
    return _UNEXPLAINED
