"""A study's rows as one table."""

from collections.abc import Mapping, Sequence
from itertools import groupby, takewhile
from typing import Any

from .table import Entry, Number, Table, plain_number, with_error

Row = Mapping[str, Any]
SIZE_KEYS = ("n_strength", "n_stress", "n_upper")
OF_INTERVALS = ("coverage", "length", "bound_coverage")
_OF_PARAMETER_INTERVALS = ("coverage", "length")
_HEADINGS = {
    "mse": "MSE",
    "rmse": "RMSE",
    "mape": "MAPE",
    "bound_coverage": "bound coverage",
    "best": "least MSE",
}


def heading(measure: str) -> str:
    return _HEADINGS.get(measure, measure)


def counts_to_show(rows: Sequence[Row]) -> list[str]:
    """Those that are not all zero. A stored result's rows may have no `at_boundary`."""
    return [key for key in ("failed", "at_boundary") if any(row.get(key) for row in rows)]


def label_keys(row: Row) -> list[str]:
    """The keys that say which cell a row belongs to: scenario, grid point, design and sizes."""
    return list(takewhile(lambda key: key != "method", row))


def cell_labels(row: Row) -> tuple[object, ...]:
    return tuple(row[key] for key in label_keys(row))


def size_keys(row: Row) -> list[str]:
    """One for each role or, in a study of margins, for each input that any cell samples."""
    return sorted(key for key in row if key.startswith("n_"))


def is_by_role(row: Row) -> bool:
    return tuple(size_keys(row)) == SIZE_KEYS


def case_keys(rows: Sequence[Row]) -> list[str]:
    """Those of the scenario and grid point, less a scenario that is alone and has no name."""
    keys = [key for key in label_keys(rows[0]) if key not in ("design", *size_keys(rows[0]))]
    return keys[1:] if {row["scenario"] for row in rows} == {"1"} else keys


def size_heading(row: Row) -> str:
    return "design" if "design" in row else "n"


def size_label(row: Row) -> str:
    if "design" in row:
        return str(row["design"])
    keys = size_keys(row)
    sizes = {key.removeprefix("n_"): str(row[key]) for key in keys if row[key] is not None}
    if len({*sizes.values()}) == 1 and (is_by_role(row) or len(sizes) == len(keys)):
        return next(iter(sizes.values()))
    return ", ".join(sizes.values() if is_by_role(row) else (f"{k}: {n}" for k, n in sizes.items()))


def series_label(row: Row) -> str:
    return f"{row['method']}, {row['interval']}" if row.get("interval") else str(row["method"])


def once_a_method(rows: Sequence[Row]) -> list[Row]:
    """Without the rows that repeat a method's measures for its further intervals."""
    if "interval" not in rows[0]:
        return list(rows)
    groups = groupby(rows, lambda row: (cell_labels(row), row["method"], row.get("parameter")))
    return [{k: x for k, x in next(group).items() if k != "interval"} for _, group in groups]


def entry(row: Row, column: str) -> Entry:
    """What a table shows in a column: a key of the row, or its "size"."""
    if column == "size":
        return size_label(row)
    if (value := row.get(column)) is None:
        return "-"
    if column == "true":
        return true_value(value)
    if column == "best":
        return "tie" if row["tie"] else "best" if value else ""
    if f"{column}_mcse" in row:
        is_bold = row.get("best", False) and column in ("mse", "rmse")
        return with_error(value, row[f"{column}_mcse"], is_bold)
    return plain_number(value, 10) if isinstance(value, int | float) else str(value)


def true_value(value: float) -> Number:
    """With enough digits to show a reliability just short of one."""
    return plain_number(value, 12 if 0.9999 <= value <= 1 else 6)


def legend(rows: Sequence[Row]) -> str:
    counts = {row["replications"] for row in rows}
    text = f"{counts.pop():,} replications. " if len(counts) == 1 else ""
    text += "In brackets: the Monte Carlo standard error of the last digits."
    if not is_by_role(rows[0]):
        names = ", ".join(key.removeprefix("n_") for key in size_keys(rows[0]))
        text += f" The samples are of {names}, and an input with no size is known."
    elif "design" in rows[0]:
        if any("; " in size_label(row) for row in rows):
            text += " Unlike designs are in the order strength; stress; upper."
    elif any(", " in size_label(row) for row in rows):
        text += " Unequal n are in the order strength, stress, upper."
    return text


def interval_counts_to_show(rows: Sequence[Row]) -> list[str]:
    """The count of intervals, if any row lacks some. A row that names no interval needs none."""
    sought = (row for row in rows if row.get("interval", True))
    return ["intervals"] if any(row["intervals"] < row["replications"] for row in sought) else []


def note_on_omitted(rows: Sequence[Row], shown: Sequence[Row]) -> list[str]:
    """For a table of intervals, which leaves out the methods that have none."""
    present = {row["method"] for row in shown}
    omitted = dict.fromkeys(str(row["method"]) for row in rows if row["method"] not in present)
    return [f"These methods have no interval here: {', '.join(omitted)}."] if omitted else []


def study_table(
    title: object, rows: Sequence[Row], measures: Sequence[str], notes: Sequence[str]
) -> Table:
    """A line for each row. Where intervals are listed, their columns follow the method's own."""
    of_intervals = [name for name in measures if name in OF_INTERVALS]
    if of_intervals:
        of_intervals += interval_counts_to_show(rows)
    else:
        rows = once_a_method(rows)
    is_listed, has_rivals = "interval" in rows[0], len({row["method"] for row in rows}) > 1
    columns = list(dict.fromkeys([*measures, *of_intervals]))
    of_method = ["method", *(key for key in columns if not (is_listed and key in of_intervals))]
    if len({row["replications"] for row in rows}) > 1:
        of_method.append("replications")
    of_method += counts_to_show(rows)
    if has_rivals:
        of_method.append("best")
    of_cell = [*case_keys(rows), "true", "size"]
    of_line = ["interval", *of_intervals] if is_listed else []
    groups = _lines_by_cell(rows, of_cell, of_method, of_line)
    if not has_rivals and not is_listed:
        groups = [[line for group in groups for line in group]]
    header = [*case_keys(rows), "true R", size_heading(rows[0]), *map(heading, of_method + of_line)]
    return Table(str(title), header, groups, [legend(rows), *notes])


def parameter_tables(rows: Sequence[Row], measures: Sequence[str]) -> list[Table]:
    """One of the estimates, and one of the intervals if any of their measures is asked for."""
    tables = [_of_parameters(once_a_method(rows), ["mean", "bias", "mse", *counts_to_show(rows)])]
    if bounded := bounded_parameters(rows, measures):
        chosen = [name for name in measures if name in _OF_PARAMETER_INTERVALS]
        columns = ["interval", *chosen, *interval_counts_to_show(bounded)]
        tables.append(_of_parameters(bounded, columns, note_on_omitted(rows, bounded)))
    return tables


def bounded_parameters(rows: Sequence[Row], measures: Sequence[str]) -> list[Row]:
    """The rows that have an interval to show under these measures."""
    is_asked = any(each in _OF_PARAMETER_INTERVALS for each in measures)
    return [row for row in rows if is_asked and row.get("interval")]


def _of_parameters(rows: Sequence[Row], columns: list[str], notes: Sequence[str] = ()) -> Table:
    of_parameter = ["method", "parameter", "true"]
    groups = _lines_by_cell(rows, [*case_keys(rows), "size"], of_parameter, columns)
    header = [*case_keys(rows), size_heading(rows[0]), *of_parameter, *map(heading, columns)]
    return Table("", header, groups, notes)


def _lines_by_cell(
    rows: Sequence[Row], of_cell: list[str], of_method: list[str], of_line: list[str]
) -> list[list[list[Entry]]]:
    """The columns of a cell, and those of a method, are filled only on its first line."""
    groups = []
    for _, cell in groupby(rows, cell_labels):
        lines: list[list[Entry]] = []
        for _, method in groupby(cell, lambda row: (row["method"], row.get("parameter"))):
            for number, row in enumerate(method):
                line = ["" if lines else entry(row, key) for key in of_cell]
                line += ["" if number and of_line else entry(row, key) for key in of_method]
                lines.append(line + [entry(row, key) for key in of_line])
        groups.append(lines)
    return groups
