"""A fit, for a terminal or a notebook."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .estimate_text import fits_table, percent, ranking_tables, rounded_down
from .formats import as_text
from .markup import fragment, tables_html
from .table import Entry, Number, Table, number_or_dash, plain_number

# The share of the population that exceeds each.
BASES = {"A": 0.99, "B": 0.90}
_ANOVA = (
    "The handbook's figure is by the ANOVA method of CMH-17, for those who must quote it. It can "
    "hold less often than its level says."
)
_HANSON_KOOPMANS = (
    "With too few values for an order statistic, the handbook (CMH-17) extrapolates by the "
    "Hanson-Koopmans method. That is not free of a model: it assumes a log-concave CDF of log x."
)


def fit_text(fit: Mapping[str, Any]) -> str:
    first, *rest = model_tables(fit)
    at = bool(fit.get("intervals"))
    return "\n".join(map(as_text, [first, *rest[:at], limits_table(fit), *rest[at:]]))


def fit_fragment(fit: Mapping[str, Any]) -> str:
    return fragment(tables_html(model_tables(fit)))


def model_tables(fit: Mapping[str, Any]) -> list[Table]:
    fits = fit.get("modes", [fit])
    if fit.get("family") == "nonparametric":
        row: list[Entry] = [fit["name"], plain_number(fit["n"]), "none"]
        return [Table("", ["sample", "n", "family"], [[row]], [fit["remark"]])]
    tables = [fits_table(fits)]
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
    note = "Allowables hold for every plausible family, and intervals only for the best."
    # A mode's failure probabilities are at a load that the user never gave.
    unloaded = [
        {**own, "ranking": [each | {"failure_probability": None} for each in own["ranking"]]}
        for own in fits
    ]
    return tables + [replace(own, notes=[note, *own.notes[1:]]) for own in ranking_tables(unloaded)]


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
        notes.append(_HANSON_KOOPMANS if fit["family"] == "nonparametric" else _ANOVA)
    header = ["allowable" if is_lower else "limit", "value", *kinds[1:], "meaning"]
    return Table("", header, [rows], notes)
