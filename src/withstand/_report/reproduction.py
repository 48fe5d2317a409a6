"""The text of `withstand reproduce`."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from .formats import as_text
from .study_table import heading, size_label
from .table import Entry, Number, Table, plain_number, with_error

Comparison = Mapping[str, Any]
_RULE = (
    "A value agrees if it is within one unit of its last printed digit plus four standard errors "
    "(the paper's and ours)."
)


def reproduction_text(comparisons: Sequence[Comparison], with_tables: bool) -> str:
    parts = []
    for comparison in comparisons:
        parts.append(_summary(comparison))
        if with_tables:
            parts += map(as_text, _tables(comparison))
    first = comparisons[0]
    closing = f"{_RULE} Seed {first['seed']}, {first['backend']} backend, {first['kernel']} kernel."
    closing += "" if with_tables else " For a study's tables: withstand reproduce STUDY"
    return "\n".join([*parts, textwrap.fill(closing, 100)]) + "\n"


def _agreement(figures: Sequence[Mapping[str, Any]]) -> str:
    verdicts = [figure["verdict"] for figure in figures]
    readable = len(verdicts) - verdicts.count("unreadable")
    return f"{verdicts.count('agrees')} of {readable}"


def _summary(comparison: Comparison) -> str:
    best = comparison["best_by_us"]
    ours = [f"{method} in {count}" for method, count in best["wins"].items()]
    if tied := best["settings"] - sum(best["wins"].values()):
        ours.append(f"a tie ({', '.join(best['ties'])}) in {tied}")
    facts = [
        ("paper", comparison["citation"]),
        (
            "agree",
            f"{_agreement(comparison['true_values'])} printed R; {_agreement(comparison['cells'])} "
            f"table values ({comparison['paper_replications']:,} replications; ours "
            f"{comparison['replications']:,})",
        ),
        (
            "best",
            f"paper: {comparison['best_by_paper']}. Ours: {', '.join(ours)} "
            f"of {best['settings']} settings",
        ),
        *(("differ", f"{each['count']}: {each['cause']}") for each in comparison["differences"]),
        *(("note", remark) for remark in comparison["remarks"]),
    ]
    lines = [
        textwrap.fill(text, 100, initial_indent=f"  {name:8}", subsequent_indent=" " * 10)
        for name, text in facts
    ]
    return "\n".join([f"{comparison['study']}: {comparison['title']}", *lines]) + "\n"


def _tables(comparison: Comparison) -> list[Table]:
    tables = []
    for true in comparison["true_values"]:
        cells = [cell for cell in comparison["cells"] if cell["scenario"] == true["scenario"]]
        measures = list(dict.fromkeys(cell["measure"] for cell in cells))
        groups = []
        for size, own in groupby(cells, size_label):
            rows: dict[str, list[Entry]] = {}
            for cell in own:
                row = rows.setdefault(cell["method"], ["" if rows else size, cell["method"]])
                row += [Number(cell["printed"] or "?"), with_error(cell["ours"], cell["ours_mcse"])]
                row.append("DIFFERS" if cell["verdict"] == "differs" else cell["verdict"])
            groups.append(list(rows.values()))
        header = [
            name for each in measures for name in (f"printed {heading(each)}", "ours", "verdict")
        ]
        title = (
            f"Experiment {true['scenario']}: R printed {true['printed']}, exact "
            f"{plain_number(true['ours'], 10)}, {true['verdict']}"
        )
        tables.append(Table(title, ["n", "method", *header], groups))
    return tables
