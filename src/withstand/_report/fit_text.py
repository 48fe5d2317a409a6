"""A fit, for a terminal or a notebook."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .estimate_text import fits_table, percent, ranking_tables, rounded_down
from .formats import as_text
from .markup import fragment, tables_html
from .table import Entry, Number, Table, number_or_dash

# The share of the population that exceeds each.
BASES = {"A": 0.99, "B": 0.90}


def fit_text(fit: Mapping[str, Any]) -> str:
    return "\n".join(map(as_text, _tables(fit)))


def fit_fragment(fit: Mapping[str, Any]) -> str:
    return fragment(tables_html(_tables(fit)))


def _tables(fit: Mapping[str, Any]) -> list[Table]:
    tables = [fits_table([fit])]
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
    if "allowables" in fit:
        rows = [
            [
                f"{basis}-basis",
                "-" if value is None else Number(rounded_down(value)),
                f"{percent(BASES[basis])} exceed it, with 95% confidence",
            ]
            for basis, value in fit["allowables"].items()
        ]
        tables.append(Table("", ["allowable", "value", "meaning"], [rows], ["Rounded down."]))
    note = "Allowables hold for every plausible family, and intervals only for the best."
    return tables + [replace(each, notes=[note, *each.notes[1:]]) for each in ranking_tables([fit])]
