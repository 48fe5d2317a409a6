"""A study's rows as one table."""

from collections.abc import Mapping, Sequence
from itertools import groupby, takewhile
from typing import Any

from .table import Entry, Number, Table, plain_number, with_error

Row = Mapping[str, Any]
SIZE_KEYS = ("n_strength", "n_stress", "n_upper")
_HEADINGS = {"mse": "MSE", "rmse": "RMSE", "mape": "MAPE", "bound_coverage": "bound coverage"}


def heading(measure: str) -> str:
    return _HEADINGS.get(measure, measure)


def label_keys(row: Row) -> list[str]:
    """The keys that say which cell a row belongs to: scenario, grid point and sizes."""
    return list(takewhile(lambda key: key != "method", row))


def size_label(row: Row) -> str:
    sizes = [str(row[key]) for key in SIZE_KEYS if row[key] is not None]
    return sizes[0] if len(set(sizes)) == 1 else ", ".join(sizes)


def study_table(
    title: object, rows: Sequence[Row], measures: Sequence[str], notes: Sequence[str]
) -> Table:
    keys = label_keys(rows[0])
    shown = [key for key in keys if key not in SIZE_KEYS]
    if {row["scenario"] for row in rows} == {"1"}:
        shown.remove("scenario")
    counts = {row["replications"] for row in rows}
    extras = ["replications"] * (len(counts) > 1) + ["failed"] * any(row["failed"] for row in rows)

    def figure(row: Row, measure: str) -> Entry:
        if row[measure] is None:
            return "-"
        bold = row["best"] and measure in ("mse", "rmse")
        return with_error(row[measure], row.get(f"{measure}_mcse"), bold)

    def label(value: Any) -> Entry:
        return plain_number(value, 10) if isinstance(value, int | float) else str(value)

    groups = []
    for _, cell in groupby(rows, lambda row: [row[key] for key in keys]):
        lines: list[list[Entry]] = []
        for row in cell:
            front = [*(label(row[key]) for key in shown), _true(row["true"]), size_label(row)]
            lines.append(
                [
                    *([""] * len(front) if lines else front),
                    str(row["method"]),
                    *(figure(row, measure) for measure in measures),
                    *(label(row[key]) for key in extras),
                    "tie" if row["tie"] else "best" if row["best"] else "",
                ]
            )
        groups.append(lines)
    header = [*shown, "true R", "n", "method", *map(heading, measures), *extras, "least MSE"]
    if len({row["method"] for row in rows}) == 1:
        header, groups = header[:-1], [[line[:-1] for group in groups for line in group]]
    legend = f"{counts.pop():,} replications. " if len(counts) == 1 else ""
    legend += "In brackets: the Monte Carlo standard error of the last digits."
    if any(", " in size_label(row) for row in rows):
        legend += " Unequal n are in the order strength, stress, upper."
    return Table(str(title), header, groups, [legend, *notes])


def _true(value: float) -> Number:
    """With enough digits to show a reliability just short of one."""
    return plain_number(value, 6 if value < 0.9999 else 12)
