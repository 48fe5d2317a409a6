"""A study's rows as one table."""

from collections.abc import Mapping, Sequence
from itertools import groupby, takewhile
from typing import Any

from .table import Entry, Number, Table, plain_number, with_error

Row = Mapping[str, Any]
SIZE_KEYS = ("n_strength", "n_stress", "n_upper")
OF_INTERVALS = ("coverage", "length", "bound_coverage")
_OF_PARAMETER_INTERVALS = ("coverage", "length")
COUNTS = ("failed", "at_boundary")
_HEADINGS = {"mse": "MSE", "rmse": "RMSE", "mape": "MAPE", "bound_coverage": "bound coverage"}


def heading(measure: str) -> str:
    return _HEADINGS.get(measure, measure)


def counts_to_show(rows: Sequence[Row]) -> list[str]:
    """Those that are not all zero. A stored result's rows may have no `at_boundary`."""
    return [key for key in COUNTS if any(row.get(key) for row in rows)]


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


def figure(row: Row, measure: str) -> Entry:
    if row.get(measure) is None:
        return "-"
    bold = row.get("best", False) and measure in ("mse", "rmse")
    return with_error(row[measure], row.get(f"{measure}_mcse"), bold)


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


def study_table(
    title: object, rows: Sequence[Row], measures: Sequence[str], notes: Sequence[str]
) -> Table:
    if not set(measures) & set(OF_INTERVALS):
        rows = once_a_method(rows)
    shown, is_listed = case_keys(rows), "interval" in rows[0]
    extras = ["replications"] * (len({row["replications"] for row in rows}) > 1)
    extras += counts_to_show(rows)
    own = [each for each in measures if not (is_listed and each in OF_INTERVALS)]
    listed = [each for each in measures if each not in own]
    is_short = is_listed and any(r["interval"] and r["intervals"] < r["replications"] for r in rows)

    def of_interval(row: Row) -> list[Entry]:
        named = [str(row["interval"] or "-")] if is_listed else []
        count = [_label(row["intervals"])] if is_short else []
        return [*named, *(figure(row, measure) for measure in listed), *count]

    has_rivals, groups = len({row["method"] for row in rows}) > 1, []
    for _, cell in groupby(rows, cell_labels):
        lines: list[list[Entry]] = []
        method = None
        for row in cell:
            front: list[Entry] = [
                *(_label(row[key]) for key in shown),
                true_value(row["true"]),
                size_label(row),
            ]
            of_method: list[Entry] = [
                str(row["method"]),
                *(figure(row, measure) for measure in own),
                *(_label(row[key]) for key in extras),
                *["tie" if row["tie"] else "best" if row["best"] else ""] * has_rivals,
            ]
            is_repeat, method = is_listed and row["method"] == method, row["method"]
            lines.append(
                [*_blanked(front, bool(lines)), *_blanked(of_method, is_repeat), *of_interval(row)]
            )
        groups.append(lines)
    header = [*shown, "true R", size_heading(rows[0]), "method", *map(heading, own), *extras]
    header += ["least MSE"] * has_rivals + ["interval"] * is_listed
    header += [*map(heading, listed), *["intervals"] * is_short]
    if not has_rivals and not is_listed:
        groups = [[line for group in groups for line in group]]
    return Table(str(title), header, groups, [legend(rows), *notes])


def parameter_tables(rows: Sequence[Row], measures: Sequence[str]) -> list[Table]:
    """One of the estimates, and one of the intervals if any of their measures is asked for."""
    tables = [_of_parameters(once_a_method(rows), ["mean", "bias", "mse"], counts_to_show(rows))]
    if bounded := bounded_parameters(rows, measures):
        own = [each for each in measures if each in _OF_PARAMETER_INTERVALS]
        is_short = any(row["intervals"] < row["replications"] for row in bounded)
        tables.append(_of_parameters(bounded, own, ["intervals"] * is_short))
    return tables


def bounded_parameters(rows: Sequence[Row], measures: Sequence[str]) -> list[Row]:
    """The rows that have an interval to show under these measures."""
    is_asked = any(each in _OF_PARAMETER_INTERVALS for each in measures)
    return [row for row in rows if is_asked and row.get("interval")]


def _of_parameters(rows: Sequence[Row], measures: Sequence[str], counts: Sequence[str]) -> Table:
    shown, groups = case_keys(rows), []
    named = ["interval"] * ("interval" in rows[0])
    for _, cell in groupby(rows, cell_labels):
        lines: list[list[Entry]] = []
        before = None
        for row in cell:
            front: list[Entry] = [*(_label(row[key]) for key in shown), size_label(row)]
            of: list[Entry] = [str(row["method"]), str(row["parameter"]), true_value(row["true"])]
            lines.append(
                [
                    *_blanked(front, bool(lines)),
                    *_blanked(of, of == before),
                    *(str(row[key]) for key in named),
                    *(figure(row, each) for each in measures),
                    *(_label(row[key]) for key in counts),
                ]
            )
            before = of
        groups.append(lines)
    header = [*shown, size_heading(rows[0]), "method", "parameter", "true", *named]
    return Table("", [*header, *map(heading, measures), *counts], groups)


def _label(value: Any) -> Entry:
    return plain_number(value, 10) if isinstance(value, int | float) else str(value)


def _blanked(entries: Sequence[Entry], is_repeat: bool) -> Sequence[Entry]:
    return [""] * len(entries) if is_repeat else entries
