"""A study as papers print it: designs down the side, estimators or intervals across the top."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from .study_table import (
    OF_INTERVALS,
    Row,
    bounded_parameters,
    case_keys,
    cell_labels,
    counts_to_show,
    entry,
    heading,
    legend,
    note_on_omitted,
    series_label,
    size_heading,
    size_label,
    true_value,
)
from .table import Entry, Table


def paper_tables(
    title: object,
    rows: Sequence[Row],
    parameters: Sequence[Row],
    measures: Sequence[str],
    notes: Sequence[str],
) -> list[Table]:
    of_estimates = [each for each in measures if each not in OF_INTERVALS]
    of_intervals = [each for each in measures if each in OF_INTERVALS]
    with_intervals = [row for row in rows if row.get("interval", True) and "intervals" in row]
    notes = [legend(rows), *notes]
    if len({row["replications"] for row in rows}) > 1:
        notes[0] = f"Up to {max(row['replications'] for row in rows):,} replications. {notes[0]}"
    if len({row["method"] for row in rows}) > 1 and {"mse", "rmse"} & set(measures):
        notes[0] += " Bold, or in plain text a star, marks the least MSE of R and its ties."
    else:
        rows = [{**row, "best": False} for row in rows]

    tables = []
    if of_estimates:
        shown = [*rows, *parameters]
        tables.append(_crossed(shown, of_estimates + counts_to_show(shown), _method))
    if of_intervals and with_intervals:
        bounded = [*with_intervals, *bounded_parameters(parameters, measures)]
        shown = [_of_an_interval(row) for row in bounded]
        column_of = series_label if "interval" in rows[0] else _method
        tables.append(_crossed(shown, of_intervals + counts_to_show(shown), column_of))
        notes += note_on_omitted(rows, shown)
    if not tables:
        return [Table(str(title), [size_heading(rows[0])], [], notes)]
    tables[0] = replace(tables[0], title=str(title))
    tables[-1] = replace(tables[-1], notes=notes)
    return tables


def _method(row: Row) -> str:
    return str(row["method"])


def _of_an_interval(row: Row) -> Row:
    """A failure is now a missing interval. At a limit, none is sought for a parameter."""
    sought = row["replications"] - (row["at_boundary"] if "parameter" in row else 0)
    return {**row, "failed": sought - row["intervals"]}


def _crossed(rows: Sequence[Row], measures: list[str], column_of: Callable[[Row], str]) -> Table:
    keys, cases = case_keys(rows), _nested(rows, column_of)
    columns = list(dict.fromkeys(map(column_of, rows)))
    has_parameters = any("parameter" in row for row in rows)
    side = [size_heading(rows[0]), "of", "true"] if has_parameters else [size_heading(rows[0])]

    def lines(cell: dict[Any, dict[str, Row]]) -> Iterator[list[Entry]]:
        for number, (parameter, by_column) in enumerate(cell.items()):
            first = next(iter(by_column.values()))
            front: list[Entry] = ["" if number else size_label(first)]
            if has_parameters:
                front += [str(parameter or "R"), true_value(first["true"])]
            yield front + [entry(by_column.get(c, {}), key) for c in columns for key in measures]

    groups, headings = [], []
    for cells in cases:
        first = next(iter(cells[0][None].values()))
        named = [str(first[key]) if key == "scenario" else f"{key} = {first[key]}" for key in keys]
        blocks = [list(lines(cell)) for cell in cells]
        blocks = blocks if has_parameters else [[line for block in blocks for line in block]]
        groups += blocks
        headings += [", ".join([*named, f"R = {true_value(first['true'])}"])]
        headings += [""] * (len(blocks) - 1)
    header = [*side, *(heading(each) for _ in columns for each in measures)]
    return Table("", header, groups, spans=columns, side=len(side), headings=headings)


def _nested(
    rows: Sequence[Row], column_of: Callable[[Row], str]
) -> list[list[dict[Any, dict[str, Row]]]]:
    """By case, then size or design, then parameter (None for R), then column."""
    of_case = case_keys(rows)
    cases: dict[Any, dict[Any, dict[Any, dict[str, Row]]]] = {}
    for row in rows:
        cells = cases.setdefault(tuple(row[key] for key in of_case), {})
        cell = cells.setdefault(cell_labels(row), {})
        cell.setdefault(row.get("parameter"), {}).setdefault(column_of(row), row)
    return [list(cells.values()) for cells in cases.values()]
