"""A fit, for a terminal or a notebook."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .estimate_text import fits_table, percent, ranking_tables, rounded_down
from .formats import as_text
from .render import fragment
from .table import Entry, Number, Table, number_or_dash, plain_number

# The share of the population that exceeds each.
BASES = {"A": 0.99, "B": 0.90}
_HANDBOOK = {
    "ANOVA": "by its ANOVA method, as the batches differ",
    "normal": "the normal one, of all the values",
    "weibull": "the Weibull one, of all the values",
    "lognormal": "the lognormal one, of all the values",
    "nonparametric": "an order statistic or, with too few values, the Hanson-Koopmans "
    "extrapolation. That is not free of a model: it assumes a log-concave CDF of log x",
}


def fit_text(fit: Mapping[str, Any]) -> str:
    return "\n".join(map(as_text, [*model_tables(fit), limits_table(fit), *family_tables(fit)]))


def fit_fragment(fit: Mapping[str, Any]) -> str:
    return fragment(*model_tables(fit), *family_tables(fit))


def model_tables(fit: Mapping[str, Any]) -> list[Table]:
    if fit.get("family") == "nonparametric":
        row: list[Entry] = [fit["name"], plain_number(fit["n"]), "none"]
        return [Table("", ["sample", "n", "family"], [[row]], [fit["remark"]])]
    tables = [fits_table(fit.get("modes", [fit]))]
    if fit.get("intervals"):
        rows: list[list[Entry]] = [
            [
                name,
                number_or_dash(fit["distribution"].get(name)),
                " to ".join(str(number_or_dash(end)) for end in ends),
            ]
            for name, ends in fit["intervals"].items()
        ]
        tables.append(Table("", ["parameter", "estimate", "95% interval"], [rows]))
    return tables


def family_tables(fit: Mapping[str, Any]) -> list[Table]:
    note = "Allowables hold for every plausible family, and intervals only for the best."
    # A mode's failure probabilities are at a load that the user never gave.
    chances = "failure_probability", "failure_upper_bound"
    unloaded = [
        {**own, "ranking": [each | dict.fromkeys(chances) for each in own["ranking"]]}
        for own in fit.get("modes", [fit])
    ]
    tables = [replace(own, notes=[note, *own.notes[1:]]) for own in ranking_tables(unloaded)]
    return tables + _by_family_tables(fit)


def _by_family_tables(fit: Mapping[str, Any]) -> list[Table]:
    limits = fit.get("allowables_by_family", {})
    rows: list[list[Entry]] = [
        [family, *(limit_text(fit, own.get(family)) for own in limits.values())]
        for family in dict.fromkeys(family for own in limits.values() for family in own)
    ]
    header = ["family", *(limit_name(fit, key) for key in limits)]
    return [Table("Under each family", header, [rows])] if rows else []


def limit_name(fit: Mapping[str, Any], key: str) -> str:
    return f"{key}-basis" if key in BASES else f"{fit['side']} limit for {_share(fit, key)}"


def _share(fit: Mapping[str, Any], key: str) -> str:
    return f"{100 * fit['proportions'][key]:.13g}%"


def limit_meaning(fit: Mapping[str, Any], key: str) -> str:
    verb = "exceed" if fit["side"] == "lower" else "stay under"
    return f"{_share(fit, key)} {verb} it, with {percent(fit['level'])} confidence"


def limit_text(fit: Mapping[str, Any], value: float | None) -> Entry:
    """Rounded to the safe side."""
    if value is None:
        return "-"
    if fit["side"] == "lower":
        return Number(rounded_down(value))
    return Number(f"{0 - float(rounded_down(-value)):.8g}")


def limits_table(fit: Mapping[str, Any]) -> Table:
    kinds, is_lower = (
        [kind for kind in ("allowables", "handbook") if kind in fit],
        fit["side"] == "lower",
    )
    rows: list[list[Entry]] = [
        [
            limit_name(fit, key),
            *(limit_text(fit, fit[kind][key]) for kind in kinds),
            limit_meaning(fit, key),
        ]
        for key in fit["allowables"]
    ]
    notes = ["Rounded down." if is_lower else "Rounded up."]
    if "modes" in fit:
        notes.append("These are for the whole part, which fails by its weakest mode.")
    if "handbook" in fit:
        notes.append(
            f"The handbook's figure (CMH-17) is {_HANDBOOK[fit['handbook_method']]}. It is for "
            "those who must quote it, and can hold less often than its level says."
        )
    header = ["allowable" if is_lower else "limit", "value", *kinds[1:], "meaning"]
    return Table("", header, [rows], notes)
