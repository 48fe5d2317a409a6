"""An estimate, as a few lines for a terminal."""

import math
from collections.abc import Mapping
from typing import Any

from .formats import as_text
from .table import Entry, Table, plain_number


def probability_text(value: float, digits: int = 6) -> str:
    """Near one, with enough places to show how near."""
    if 0.999 < value < 1:
        return f"{value:.{min(16, max(digits, 2 - math.floor(math.log10(1 - value))))}f}"
    return f"{value:.{digits}g}"


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def estimate_text(result: Mapping[str, Any]) -> str:
    level = percent(result["level"])

    def row(name: str, value: float, interval: list[float], side: str, bound: float) -> list[Entry]:
        ends = " to ".join(probability_text(end, 4) for end in interval)
        return [name, probability_text(value), ends, f"{side} {probability_text(bound, 4)}"]

    answer = [
        row(
            "reliability",
            result["reliability"],
            result["interval"],
            "at least",
            result["lower_bound"],
        ),
        row(
            "failure probability",
            result["failure_probability"],
            result["failure_interval"],
            "at most",
            result["failure_upper_bound"],
        ),
    ]
    header = ["", "estimate", f"{level} interval", f"{level} one-sided bound"]
    tables = [
        Table(
            "", header, [answer], [f"Interval: {result['interval_method']}. Seed {result['seed']}."]
        )
    ]
    fits = [
        fit for own in result["fits"].values() for fit in (own if isinstance(own, list) else [own])
    ]
    if fits:
        tables.append(_fits_table(fits, result["common_shape_test"]))
    ranked = [fit for fit in fits if fit["ranking"]]
    shared = len(ranked) > 1 and all(fit["ranking"] == ranked[0]["ranking"] for fit in ranked)
    for fit in ranked[:1] if shared else ranked:
        tables.append(_ranking_table("all samples" if shared else fit["name"], fit["ranking"]))
    return "\n".join(map(as_text, tables))


def _figure(value: float | None, digits: int) -> Entry:
    return "-" if value is None else plain_number(value, digits)


def _fits_table(fits: list[dict[str, Any]], shapes: Mapping[str, Any] | None) -> Table:
    rows: list[list[Entry]] = []
    for fit in fits:
        parameters = {key: value for key, value in fit["distribution"].items() if value is not None}
        family = parameters.pop("family")
        if family in ("weibull", "frechet") and "scale" in parameters:
            parameters.pop("rate", None)
        elif family in ("exponential", "rayleigh", "inverse_rayleigh"):
            parameters = {key: parameters[key] for key in ("rate", "scale") if key in parameters}
            parameters = dict([next(iter(parameters.items()))])
        arguments = ", ".join(f"{key}={value:.7g}" for key, value in parameters.items())
        rows.append(
            [
                fit["name"],
                *(plain_number(fit[key]) for key in ("n", "censored")),
                f"{family}({arguments})",
                _figure(fit["aic"], 6),
                _figure(fit["goodness"] and fit["goodness"]["p_value"], 2),
            ]
        )
    note = "fit p: Anderson-Darling test of the family, allowing for the fitted parameters."
    notes = [note, *([f"Test of a common shape: p = {shapes['p_value']:.2g}."] if shapes else [])]
    return Table(
        "",
        ["sample", "n", "censored", f"fit by {fits[0]['method']}", "AIC", "fit p"],
        [rows],
        notes,
    )


def _ranking_table(name: str, ranking: list[dict[str, Any]]) -> Table:
    least = ranking[0]["aic"]
    rows: list[list[Entry]] = [
        [each["family"], "-", "not fitted"]
        if each["aic"] is None
        else [
            each["family"],
            plain_number(each["aic"]),
            plain_number(round(each["aic"] - least, 2)),
        ]
        for each in ranking
    ]
    reasons = [each["reason"] for each in ranking if each["reason"]]
    return Table(
        f"Families for {name}, best first", ["family", "AIC", "above best"], [rows], reasons[:1]
    )
