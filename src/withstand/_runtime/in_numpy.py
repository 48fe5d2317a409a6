"""The stages of formulas that call Python, which the engine cannot compile."""

import numpy as np

from .._arrays import Array, Indices
from .._data.rows import as_columns
from .._families.base import Distribution, hazard_tails
from .._formulas.evaluate import evaluate
from .stages import Term

# Keeps each of NumPy's temporary arrays to 256 kB.
_VALUES_AT_ONCE = 2**15


def quantiles(
    family: Distribution, coordinates: Array, runs: Indices, hazards: Array, from_the_top: bool
) -> Array:
    truth = np.repeat(coordinates, runs if len(runs) > 1 else 1, axis=1)
    members, level = family._at(truth), np.log(hazards)
    transform = members._rate_transform
    if transform.falls if from_the_top else transform.rises:
        return np.asarray(transform.inverse_of_log(level - truth[0]))
    return np.asarray(members._quantile(*hazard_tails(level, not from_the_top)))


def totals(term: Term, at: Array, which: Indices) -> Array:
    step = max(1, _VALUES_AT_ONCE // len(term.rows[0]))
    parts = [slice(start, start + step) for start in range(0, len(which), step)]
    return np.hstack([_totals(term, at[:, part], which[part]) for part in parts])


def _totals(term: Term, at: Array, which: Indices) -> Array:
    def chosen(array: Array) -> Array:
        return array[:, which] if array.ndim > 1 and array.shape[1] > 1 else as_columns(array)

    formulas, shape = term.formulas, (len(term.rows[0]), len(which))
    values = dict(zip(formulas.rows, map(chosen, term.rows), strict=True))
    values |= dict(zip(formulas.fixed, chosen(term.fixed), strict=True))
    values |= dict(zip(formulas.free, at[list(term.places)], strict=True))
    totals = []
    for output in evaluate(formulas.outputs, values):
        if term.weight is not None:
            output = np.where(chosen(term.weight) != 0, chosen(term.weight) * output, 0)
        output = np.ascontiguousarray(np.broadcast_to(output, shape))
        # Row by row, as NumPy would add up a lone column in another order.
        totals.append(output.sum(axis=0) if shape[1] > 1 else np.cumsum(output)[-1:])
    return np.array(totals)
