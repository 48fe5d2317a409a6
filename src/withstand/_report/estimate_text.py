"""An estimate, as a few lines for a terminal."""

import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

from .formats import as_text
from .table import Entry, Number, Table, number_or_dash, plain_number

ONE_LOAD = "This is for one load. Under repeated loads the reliability is lower."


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


def odds_text(chance: float, is_a_bound: bool) -> str:
    """Outside these chances, "1 in N" is no easier to read than the number."""
    if not 1e-12 < chance < 0.1:
        return ""
    prefix, rounding = ("at most", ROUND_FLOOR) if is_a_bound else ("about", ROUND_HALF_EVEN)
    return f"{prefix} 1 in {int(Context(2, rounding).create_decimal(repr(1 / float(chance)))):,}"


def beta_text(value: float | None, rounding: str | None = None) -> str:
    return "-" if value is None else str(Decimal(value).quantize(Decimal("0.001"), rounding))


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def p_text(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value >= 1e-300 else "p < 1e-300"


def sureness(result: Mapping[str, Any]) -> str:
    kind = "posterior probability" if result["credible"] else "confidence"
    return f"{percent(result['level'])} {kind}"


def reliability_clause(result: Mapping[str, Any]) -> str:
    least = probability_text(result["lower_bound"], result["failure_upper_bound"], 4, ROUND_FLOOR)
    return f"With {sureness(result)}, the reliability is at least {least}"


def bound_sentence(result: Mapping[str, Any]) -> str:
    most = probability_text(result["failure_upper_bound"], result["lower_bound"], 4, ROUND_CEILING)
    return f"{reliability_clause(result)}: the probability of failure is at most {most}."


def rounded_down(value: float, digits: int = 5) -> str:
    return (
        f"{float(Context(digits, ROUND_FLOOR).create_decimal(repr(float(value)))):.{digits + 3}g}"
    )


def estimate_text(result: Mapping[str, Any]) -> str:
    tables = [answer_table(result), *model_tables(result), *ranking_tables(fits_in(result))]
    return "\n".join(map(as_text, tables))


def answer_table(result: Mapping[str, Any]) -> Table:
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
    kinds = (
        ("credible interval", "credible bound")
        if result["credible"]
        else ("interval", "one-sided bound")
    )
    header = ["", "estimate", *(f"{level} {kind}" for kind in kinds)]
    notes = [f"Interval: {result['interval_method']}. Seed {result['seed']}."]
    if copula := result["dependence"]:
        notes.append(f"Pairs: {copula['family']} copula, theta = {copula['theta']:.4g}.")
    doubts = [f"Warning: {each}" for each in result.get("open_warnings", ())]
    return Table("", header, [answer], notes + (target_sentences(result) or [ONE_LOAD]) + doubts)


def verdict_sentence(result: Mapping[str, Any], subject: str, how: str = "") -> str:
    """Of a result with a target. `how` says by how much it is met or missed."""
    target, meets = f"the target of {result['target']!r}", result["meets_target"]
    if meets is not None:
        return f"{subject} {'meets' if meets else 'does NOT meet'} {target}{how}."
    cause = (
        "a check stands against it, as the warnings say"
        if result["open_warnings"]
        else "the simulation's error is too large to tell on which side it lies. A smaller "
        "--precision may decide it"
    )
    return f"It is NOT shown that the part meets {target}: {cause}."


def target_sentences(result: Mapping[str, Any]) -> list[str]:
    if "target" not in result:
        return []
    bound = "The bound"
    if result["credible"]:
        least = result.get("confidence_bound", 0.0)
        shown = probability_text(least, 1 - least, 4, ROUND_FLOOR)
        bound = f"The {percent(result['level'])} confidence bound, which is {shown},"
    found = [verdict_sentence(result, bound), ONE_LOAD]
    if (factor := result["load_factor"]) is not None:
        found.append(
            f"Load factor {rounded_down(factor, 4)}: the greatest multiple of the stress at which "
            f"the target is met{', but for the warnings' if result['open_warnings'] else ''}."
        )
    return found


def known_target_sentences(result: Mapping[str, Any]) -> list[str]:
    return [verdict_sentence(result, "The reliability"), ONE_LOAD] if "target" in result else []


def fits_in(result: Mapping[str, Any]) -> list[dict[str, Any]]:
    by_role = result["fits"].values()
    return [fit for own in by_role for fit in (own if isinstance(own, list) else [own])]


def model_tables(result: Mapping[str, Any]) -> list[Table]:
    fits, warned = fits_in(result), " ".join(result["warnings"])
    fits = [{**fit, "remark": None} if str(fit["remark"]) in warned else fit for fit in fits]
    tables = [fits_table(fits, result["common_shape_test"])] if fits else []
    return tables + known_tables(result["known"])


def known_tables(laws: Mapping[str, str]) -> list[Table]:
    return [Table("", ["known", "taken as, without error"], [[*laws.items()]])] if laws else []


def ranking_tables(fits: Sequence[Mapping[str, Any]], is_full: bool = False) -> list[Table]:
    """`is_full` adds the bound on the reliability, for which a terminal has no room."""
    ranked = [fit for fit in fits if fit["ranking"]]
    shared = len(ranked) > 1 and all(fit["ranking"] == ranked[0]["ranking"] for fit in ranked)
    return [
        _ranking_table("all samples" if shared else fit["name"], fit["ranking"], is_full)
        for fit in (ranked[:1] if shared else ranked)
    ]


def fits_table(fits: Sequence[Mapping[str, Any]], shapes: Mapping[str, Any] | None = None) -> Table:
    rows: list[list[Entry]] = []
    for fit in fits:
        parameters = {key: value for key, value in fit["distribution"].items() if value is not None}
        family = parameters.pop("family")
        if family in ("weibull", "frechet") and "scale" in parameters:
            parameters.pop("rate", None)
        elif family in ("exponential", "rayleigh", "inverse_rayleigh"):
            either = "rate", "scale", "sigma"
            parameters = {key: parameters[key] for key in either if key in parameters}
            parameters = dict([next(iter(parameters.items()))])
        arguments = ", ".join(f"{key}={value:.7g}" for key, value in parameters.items())
        rows.append(
            [
                fit["name"],
                *(plain_number(fit[key]) for key in ("n", "censored")),
                f"{family}({arguments})",
                number_or_dash(fit["aic"], 6),
                number_or_dash(fit["goodness"] and fit["goodness"]["p_value"], 2),
            ]
        )
    tested = [fit for fit in fits if fit["goodness"]]
    names = " or ".join(dict.fromkeys(fit["goodness"]["name"] for fit in tested))
    note = f"fit p: {names} test of the family, allowing for the fitted parameters."
    notes = [note if tested else "fit p: the family is not tested."]
    notes += [
        f"The test of {fit['name']} allows for rounding to a gauge step of {step:.6g}."
        for fit in tested
        if (step := fit["goodness"]["step"])
    ]
    notes += dict.fromkeys(fit["remark"] for fit in fits if fit["remark"])
    notes += [f"Test of a common shape: {p_text(shapes['p_value'])}."] if shapes else []
    return Table(
        "",
        ["sample", "n", "censored", f"fit by {fits[0]['method']}", "AIC", "fit p"],
        [rows],
        notes,
    )


def _chance_entry(chance: float | None, column: str) -> Entry:
    if chance is None or column == "failure probability":
        return number_or_dash(chance, 3)
    if column == "at most":
        return Number(probability_text(chance, 1 - chance, 4, ROUND_CEILING))
    return Number(probability_text(1 - chance, chance, 4, ROUND_FLOOR))


def _ranking_table(name: str, ranking: list[dict[str, Any]], is_full: bool) -> Table:
    least = ranking[0]["aic"]
    keys = {"failure probability": "failure_probability", "at most": "failure_upper_bound"}
    if is_full:
        keys["reliability at least"] = "failure_upper_bound"
    columns = [name for name, key in keys.items() if any(row[key] is not None for row in ranking)]
    rows: list[list[Entry]] = []
    for each in ranking:
        aic, verdict = each["aic"], "plausible" if each["plausible"] else "ruled out"
        rows.append(
            [
                each["family"],
                number_or_dash(aic, 6),
                number_or_dash(None if aic is None else round(aic - least, 2), 6),
                *(_chance_entry(each[keys[column]], column) for column in columns),
                "not fitted" if aic is None else verdict,
            ]
        )
    header = ["family", "AIC", "above best", *columns, "verdict"]
    reasons = [each["reason"] for each in ranking if each["reason"]]
    notes = [
        "Bounds hold for every plausible family. Estimates are the first's.",
        *reasons[:1],
    ]
    return Table(f"Families for {name}, best first", header, [rows], notes)
