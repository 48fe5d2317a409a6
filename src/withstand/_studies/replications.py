"""Each replication's estimate, computed again from the seed when it is asked for."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _limits
from .._errors import InputError
from .._runtime.backend import Backend
from .._runtime.kernels import available_kernels, chosen_kernel
from .._runtime.threads import read_threads
from .chunks import ChunkValues, chunk_values
from .planning import Cell, plan_study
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
    step = (
        max(min(_AT_ONCE, _VALUES_AT_ONCE // cell.values) // cell.plan.block, 1) * cell.plan.block
    )
    return ((first, min(step, total - first)) for first in range(0, total, step))


def values_in_chunks(backend: Backend, cell: Cell, total: int) -> Iterator[ChunkValues]:
    return (chunk_values(backend, cell, *chunk) for chunk in in_chunks(cell, total))


def cells_with_rows(
    study: Study, backend: Backend, rows: Sequence[dict[str, Any]]
) -> list[tuple[Cell, list[dict[str, Any]]]]:
    """A stored result may give a method fewer intervals than its plan, so the rows decide."""
    found, waiting = [], deque(rows)
    for cell in plan_study(study, backend):
        own: dict[tuple[int, str | None], dict[str, Any]] = {}
        for index, name in enumerate(cell.methods):
            while (
                waiting
                and waiting[0]["method"] == name
                and (index, waiting[0].get("interval")) not in own
            ):
                own[index, waiting[0].get("interval")] = waiting[0]
                waiting.popleft()
        if len({index for index, _ in own}) < len(cell.methods):
            break
        found.append(
            (replace(cell, intervals=tuple(own)) if cell.lists_intervals else cell, [*own.values()])
        )
    if waiting or len(found) != study._cells:
        raise InputError("the result is damaged: its rows are not those of its study")
    return found


def estimate_columns(
    study: Study, kernel: str, rows: Sequence[dict[str, Any]]
) -> dict[str, np.ndarray]:
    check_estimate_count(sum(row["replications"] for row in rows))
    backend = backend_like(kernel)
    parts: dict[str, list[np.ndarray]] = {}
    for cell, own in cells_with_rows(study, backend, rows):
        total = own[0]["replications"]
        chunks = values_in_chunks(backend, cell, total)
        values, bounds, limits = (np.concatenate(x, axis=-1) for x in zip(*chunks, strict=True))
        if cell.plan.model.failure:
            values, bounds = 1 - values, 1 - bounds[:, [1, 0, 2]]
        for line, row in enumerate(own):
            labels = cell.labels | {key: row[key] for key in ("method", "interval") if key in row}
            columns = {key: np.full(total, label, dtype=object) for key, label in labels.items()}
            columns |= {"replication": np.arange(1, total + 1), "true": np.full(total, cell.true)}
            method = cell.intervals[line][0] if cell.intervals else line
            columns["estimate"] = values[method]
            if cell.intervals:
                columns |= dict(zip(("low", "high", "lower_bound"), bounds[line], strict=True))
            columns["at_boundary"] = limits[method]
            for key, column in columns.items():
                parts.setdefault(key, []).append(column)
    return {key: np.concatenate(parts.pop(key)) for key in list(parts)}
