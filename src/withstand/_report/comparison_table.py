"""Rival families as a table, with a line for each parameter."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from .table import Entry, Number, Table

Row = Mapping[str, Any]
_HEADER = [
    "family",
    "parameter",
    "estimate",
    "SE",
    "log L",
    "AIC",
    "BIC",
    "KS",
    "KS p",
    "AD",
    "AD p",
]


def comparison_table(rows: Sequence[Row], notes: Sequence[str]) -> Table:
    """A row's note or reason goes under the table, and the row has its number."""
    samples = list(dict.fromkeys(row["sample"] for row in rows))
    remarks = list(dict.fromkeys(filter(None, map(_remark, rows))))
    groups = []
    for name in samples:
        lines = []
        for row in (each for each in rows if each["sample"] == name):
            mark = f" [{remarks.index(remark) + 1}]" if (remark := _remark(row)) else ""
            lines += _lines(row, mark)
        if len(samples) > 1:
            lines = [[first, *line] for first, line in zip_longest([name], lines, fillvalue="")]
        groups.append(lines)
    return Table(
        "",
        ["sample", *_HEADER] if len(samples) > 1 else [*_HEADER],
        groups,
        [
            "Maximum likelihood fits, best first. SE: standard error. KS: Kolmogorov-Smirnov. "
            "AD: Anderson-Darling.",
            *notes,
            *(f"[{number}] {remark}" for number, remark in enumerate(remarks, 1)),
        ],
    )


def _remark(row: Row) -> str | None:
    return f"Not fitted: {row['reason']}." if row["reason"] else row["note"]


def _lines(row: Row, mark: str) -> list[list[Entry]]:
    errors = row["standard_errors"] or {}
    parameters: list[list[Entry]] = [
        [
            name,
            _significant(value, 5),
            _significant(errors[name], 3) if name in errors else "known",
        ]
        for name, value in (row["parameters"] or {}).items()
    ]
    figures = [
        _fixed(row[key], places)
        for key, places in dict(loglik=2, aic=2, bic=2, ks=4, ks_p=3, ad=3, ad_p=3).items()
    ]
    first, *rest = parameters or [["not fitted", "-", "-"]]
    return [
        [row["family"] + mark, *first, *figures],
        *(["", *each, *[""] * len(figures)] for each in rest),
    ]


def _significant(value: float | None, digits: int) -> Entry:
    """With its trailing zeros, and without an exponent where whole digits will do."""
    if value is None:
        return "-"
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return Number(f"{value:.0f}")
    mantissa, _, exponent = f"{value:#.{digits}g}".partition("e")
    return Number(mantissa.rstrip("."), int(exponent) if exponent else None)


def _fixed(value: float | None, places: int) -> Entry:
    """With the decimal points under each other, unless that would show no digit or too many."""
    if value is None or not 10.0**-places <= abs(value) < 1e12:
        return _significant(value, 2)
    return Number(f"{value:.{places}f}")


def flat_rows(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """A parameter's columns are `parameters.NAME` and `standard_errors.NAME`."""
    names = dict.fromkeys(name for row in rows for name in row["parameters"] or ())
    nested = ("parameters", "standard_errors")
    return [
        {key: value for key, value in row.items() if key not in nested}
        | {f"{key}.{name}": (row[key] or {}).get(name) for name in names for key in nested}
        for row in rows
    ]
