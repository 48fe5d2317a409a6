"""Each replication's estimate, computed again from the seed when it is asked for."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from .. import _limits
from .._errors import InputError
from .._report.study_table import cell_labels, series_label
from .._runtime.backend import Backend
from .._runtime.kernels import available_kernels, chosen_kernel
from .._runtime.threads import read_threads
from .cell import Cell
from .chunks import chunk_values
from .measures import Row, line_labels, lines_of
from .planning import plan_study
from .study import Study

# Replications, and the values that they hold: 16 MB.
_AT_ONCE, _VALUES_AT_ONCE = 2**14, 2**21


def check_estimate_count(count: int) -> None:
    if count > _limits.KEPT_ESTIMATES:
        raise InputError(
            f"the study has {count:,} estimates, and at most {_limits.KEPT_ESTIMATES:,} can be "
            "listed; run it with fewer replications, which gives the first of the same estimates"
        )


def backend_like(kernel: str) -> Backend:
    usable = kernel in (*available_kernels(), "numpy")
    return Backend(kernel if usable else chosen_kernel(), read_threads(None))


def in_chunks(cell: Cell, total: int) -> Iterator[tuple[int, int]]:
    """The first replication of each, and how many."""
    step = max(min(_AT_ONCE, _VALUES_AT_ONCE // cell.values) // cell.block, 1) * cell.block
    return ((first, min(step, total - first)) for first in range(0, total, step))


def cells_with_rows(
    study: Study, backend: Backend, rows: Sequence[Row]
) -> list[tuple[Cell, list[Row]]]:
    """Each cell as it is planned today, with the rows that a result holds for it."""
    cells, groups = plan_study(study, backend), _by_cell(rows)
    stored = [{row["method"] for row in group} for group in groups]
    if stored != [set(cell.methods) for cell in cells]:
        raise InputError("the result is damaged: its rows are not those of its study")
    return list(zip(cells, groups, strict=True))


def _by_cell(rows: Sequence[Row]) -> list[list[Row]]:
    """Two cells may have the same labels, so a repeat of a cell's first line starts another."""
    groups: list[list[Row]] = []
    for _, (first, *rest) in groupby(rows, cell_labels):
        groups.append([first])
        for row in rest:
            if series_label(row) == series_label(first):
                groups.append([])
            groups[-1].append(row)
    return groups


def estimate_columns(study: Study, kernel: str, rows: Sequence[Row]) -> dict[str, np.ndarray]:
    check_estimate_count(sum(row["replications"] for row in rows))
    backend = backend_like(kernel)
    parts: dict[str, list[np.ndarray]] = {}
    for cell, cell_rows in cells_with_rows(study, backend, rows):
        total = cell_rows[0]["replications"]
        chunks = (chunk_values(backend, cell, *chunk) for chunk in in_chunks(cell, total))
        values, bounds, limits = (np.concatenate(x, axis=-1) for x in zip(*chunks, strict=True))
        if cell.failure:
            values, bounds = 1 - values, 1 - bounds[:, [1, 0, 2]]
        for line, (method, interval) in enumerate(lines_of(cell)):
            labels = line_labels(cell, method, interval)
            columns = {key: np.full(total, label, dtype=object) for key, label in labels.items()}
            columns |= {"replication": np.arange(1, total + 1), "true": np.full(total, cell.true)}
            columns["estimate"] = values[method]
            if cell.intervals:
                columns |= dict(zip(("low", "high", "lower_bound"), bounds[line], strict=True))
            columns["at_boundary"] = limits[method]
            for key, column in columns.items():
                parts.setdefault(key, []).append(column)
    return {key: np.concatenate(parts.pop(key)) for key in list(parts)}
