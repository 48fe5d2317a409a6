"""A margin's result in words and tables. It has `fits` if there are samples among the inputs."""

import textwrap
from collections.abc import Mapping
from dataclasses import replace
from decimal import ROUND_FLOOR
from typing import Any

from .escape import printable
from .estimate_text import (
    ONE_LOAD,
    answer_table,
    beta_text,
    bound_sentence,
    fits_in,
    model_tables,
    probability_text,
    ranking_tables,
    verdict_sentence,
)
from .formats import as_text
from .table import Entry, Number, Table, number_or_dash

Result = Mapping[str, Any]
# The standard errors by which a simulated probability must clear a target.
ERRORS = 3
# Inputs are named as governing until they hold this much of the shares.
_MOST_OF_IT, _MOST_NAMED = 0.7, 3


def margin_text(result: Result) -> str:
    said = verdict_sentences(result) or [ONE_LOAD]
    said += [f"Warning: {each}" for each in result["warnings"]]
    answer, inputs = probability_table(result), inputs_table(result)
    tables = [
        replace(answer, notes=[*answer.notes, *said]),
        replace(inputs, notes=[*inputs.notes, *governing_sentences(result), next_test(result)]),
        *sample_tables(result),
    ]
    title = [result.get("name") or "", rule_sentence(result)]
    head = "".join(textwrap.fill(printable(each), 100) + "\n" for each in title if each)
    return "\n".join([head, *map(as_text, tables)])


def rule_sentence(result: Result) -> str:
    return f"The part fails where this is below zero: {' '.join(result['margin'].split())}"


def headline(result: Result) -> str:
    works, fails = result["reliability"], result["failure_probability"]
    if "fits" in result:
        return bound_sentence(result)
    if not min(works, fails):
        return f"No case was found in which the part {'works' if fails else 'fails'}."
    return (
        f"The probability of failure is {probability_text(fails, works, 3)}, with a standard error "
        f"of {result['mcse']:.2g}."
    )


def probability_table(result: Result) -> Table:
    beta, works, fails = (
        beta_text(result["beta"]),
        result["reliability"],
        result["failure_probability"],
    )
    # They are simulated, with or without samples, so further digits would be noise.
    estimates = probability_text(works, fails, 3), probability_text(fails, works, 3)
    if "fits" in result:
        table = answer_table({k: own for k, own in result.items() if k != "target"})
        least = result["beta_lower_bound"]
        bound = "-" if least is None else f"at least {beta_text(least, ROUND_FLOOR)}"
        own = [[row[0], text, *row[2:]] for row, text in zip(table.rows, estimates, strict=True)]
        return replace(table, groups=[[*own, ["beta", beta, "", bound]]], notes=table.notes[:1])
    # If nothing was found, the figure is about the most that was missed, and no standard error.
    error = f"{result['mcse']:.2g}" if min(works, fails) else "-"
    rows = [
        ["reliability", estimates[0], error],
        ["failure probability", estimates[1], error],
        ["beta", beta, ""],
    ]
    note = (
        f"Simulated in {result['evaluations']:,} evaluations, with every input taken as known. "
        f"Seed {result['seed']}."
    )
    return Table("", ["", "estimate", "standard error"], [rows], [note])


def verdict_sentences(result: Result) -> list[str]:
    if "target" not in result:
        return []
    if "fits" in result:
        said = verdict_sentence(result, "The bound")
    else:
        said = verdict_sentence(result, "The part", f", by more than {ERRORS} standard errors")
    return [said, ONE_LOAD, *solution_sentences(result)]


def solution_sentences(result: Result) -> list[str]:
    if not (solved := result.get("solution")):
        return []
    name, unit = solved["name"], solved["unit"]
    way = "up" if solved["safer"] == "higher" else "down"
    value = f"{name} = {solved['value']:.15g}"
    if unit:
        value += f" {unit}"
    met = "But for the warnings, the target" if result["open_warnings"] else "The target"
    return [
        f"{met} is just met at {value}, which is rounded {way}. The other figures are for the part "
        "as it is given.",
        f"At that value: {headline(solved['result'])}",
    ]


def inputs_table(result: Result) -> Table:
    units, unsure = result.get("units", {}), result.get("uncertainty", {})
    rows: list[list[Entry]] = []
    for name, own in result["inputs"].items():
        law = own["distribution"]
        source = f"{result['fits'][name]['family']}, fitted" if name in unsure else law or "fixed"
        rows.append(
            [
                name,
                *([units.get(name, "")] if units else []),
                source.partition("(")[0].lower(),
                number_or_dash(own["mean"], 6),
                number_or_dash(own["sd"], 4),
                _share(result["importance"][name] if law and result["design_point"] else None),
                number_or_dash(result["design_point"].get(name), 5),
                *([_share(unsure.get(name))] if unsure else []),
            ]
        )
    header = ["input", "family", "mean", "SD", "share", "design point"]
    if units:
        header.insert(1, "unit")
    if unsure:
        header.append("uncertainty")
    notes = [
        f"The normal scores of {first} and {second} have a correlation of {value:g}."
        for first, second, value in result["correlation"]
    ]
    return Table("", header, [rows], notes)


def shares_table(result: Result) -> Table:
    """For a page, which has described the inputs already."""
    table, described = inputs_table(result), ("family", "mean", "SD")
    return table.columns([at for at, name in enumerate(table.header) if name not in described])


def _share(value: float | None) -> Entry:
    return "-" if value is None else Number(f"{value:.0%}")


def _leaders(shares: Mapping[str, float]) -> list[str]:
    names = sorted(filter(shares.__getitem__, shares), key=lambda name: -shares[name])
    return [
        n for at, n in enumerate(names) if sum(map(shares.__getitem__, names[:at])) < _MOST_OF_IT
    ]


def governing_sentences(result: Result) -> list[str]:
    shares = result["importance"]
    if not (names := _leaders(shares)):
        return ["There is no design point, so nothing can be said to govern."]
    if len(names) > _MOST_NAMED:
        return [
            f"No few inputs govern: the greatest share is {shares[names[0]]:.0%}, of {names[0]}."
        ]
    parts = [f"{name} ({shares[name]:.0%})" for name in names]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    where = ", at the fits" if "fits" in result else ""
    return [f"The scatter of {listed} governs{where}."]


def next_test(result: Result) -> str:
    unsure, leaders = result.get("uncertainty", {}), _leaders(result["importance"])
    found = []
    if len(unsure) == 1:
        found.append(f"To narrow the interval, test more specimens of {next(iter(unsure))}.")
    elif most := _leaders(unsure):
        found.append(
            f"To narrow the interval, test more specimens of {most[0]}, whose sample has "
            f"{unsure[most[0]]:.0%} of the uncertainty."
        )
    if known := [name for name in leaders[:_MOST_NAMED] if name not in unsure]:
        found.append(
            f"The distribution of {known[0]} is taken as exact, so check the evidence for its tail."
        )
    return " ".join(found) or "No input stands out as the one to test."


def sample_tables(result: Result) -> list[Table]:
    if "fits" not in result:
        return []
    # Inputs are unlike quantities, so whether they share a shape is of no interest.
    fitted = model_tables({**result, "known": {}, "common_shape_test": None})
    return [*fitted, *ranking_tables(fits_in(result))]
