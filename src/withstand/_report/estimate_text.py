"""An estimate, as a few lines for a terminal."""

import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any

from .formats import as_text
from .table import Entry, Table, plain_number


def probability_text(
    value: float, complement: float, digits: int = 6, rounding: str = ROUND_HALF_EVEN
) -> str:
    """Near one it shows how near. A bound is rounded by ROUND_FLOOR or ROUND_CEILING, outward."""
    if 0 < complement < 1e-9:
        inward = {ROUND_FLOOR: ROUND_CEILING, ROUND_CEILING: ROUND_FLOOR}.get(rounding, rounding)
        return f"1 - {probability_text(complement, value, min(digits, 4), inward)}"
    if 0 < complement < 0.001:
        digits = max(digits, 2 - math.floor(math.log10(complement)))
    rounded = Context(prec=digits, rounding=rounding).create_decimal(repr(float(value)))
    return f"{float(rounded):.{digits}g}"


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def estimate_text(result: Mapping[str, Any]) -> str:
    level = percent(result["level"])

    works, fails = result["reliability"], result["failure_probability"]
    least, most = result["lower_bound"], result["failure_upper_bound"]

    def ends(own: Sequence[float], other: Sequence[float]) -> str:
        low = probability_text(own[0], other[1], 4, ROUND_FLOOR)
        return f"{low} to {probability_text(own[1], other[0], 4, ROUND_CEILING)}"

    answer: list[list[Entry]] = [
        [
            "reliability",
            probability_text(works, fails),
            ends(result["interval"], result["failure_interval"]),
            f"at least {probability_text(least, most, 4, ROUND_FLOOR)}",
        ],
        [
            "failure probability",
            probability_text(fails, works),
            ends(result["failure_interval"], result["interval"]),
            f"at most {probability_text(most, least, 4, ROUND_CEILING)}",
        ],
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
