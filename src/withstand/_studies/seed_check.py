"""Whether a stored seed is the one that gave the stored rows, found by running a cell again."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._errors import InputError
from .measures import Row
from .planning import Cell, plan_study
from .replications import backend_like, values_in_chunks
from .study import Study


class WrongSeed(InputError):
    """Told apart from a study that cannot be rebuilt, whose rows still load."""


def confirm_seed(
    study: Study, kernel: str, rows: Sequence[Row], most_work: float = math.inf
) -> bool:
    """Refuse a seed that gives other figures. False if finding out takes too much work."""
    cells, step = plan_study(replace(study, interval=None, target_mcse=None)), len(study.methods)
    if len(rows) != len(cells) * step:
        raise InputError("the result is damaged: its rows are not those of its study")
    costs = [c.work * row["replications"] for c, row in zip(cells, rows[::step], strict=True)]
    if min(costs) > most_work:
        return False
    index = costs.index(min(costs))
    if not _reproduces(cells[index], kernel, rows[index * step : (index + 1) * step]):
        raise WrongSeed(
            f"the seed {study.seed} does not give this result's rows: a JSON tool may have "
            "rounded it, as many do above 2^53. Use the original file, or put the seed's digits "
            'back wherever it says "seed"'
        )
    return True


def _reproduces(cell: Cell, kernel: str, rows: Sequence[Row]) -> bool:
    model, sums = cell.plan.model, np.zeros((3, len(rows)))
    for chunk in values_in_chunks(backend_like(kernel), cell, int(rows[0]["replications"])):
        # Rows without the count are of a release in which a limit was a failure.
        was_failure = chunk.at_boundary & ("at_boundary" not in rows[0])
        values = np.where(was_failure, np.nan, chunk.estimates)
        errors = model.typical - values if model.failure else values - model.typical
        sums += np.nansum([~np.isnan(errors), errors, errors**2], axis=2)
    means = sums[1:] / np.maximum(sums[0], 1)
    # Another kernel moves a figure by rounding; another seed, by about its standard error.
    return all(
        math.isclose(
            mean,
            row[measure] or 0.0,
            rel_tol=1e-7,
            abs_tol=1e-3 * abs(row[f"{measure}_mcse"] or 0.0) + (1e-9 * model.typical) ** power,
        )
        for power, measure in enumerate(("bias", "mse"), 1)
        for mean, row in zip(means[power - 1], rows, strict=True)
    )
