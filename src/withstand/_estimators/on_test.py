"""The total on test: the sum of T over a sample, which is all that it says about a rate."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array, Indices, Values
from .._data.rows import Rows, as_columns
from .._families.form import Form
from .._formulas.graph import Node
from .._model.likelihood import weighted
from .._model.objective import summed_formulas
from .._model.populations import Population
from .._runtime.backend import Backend
from .._runtime.stages import Term


def sum_over(
    backend: Backend,
    form: Form,
    formula: Node,
    rows: Rows,
    weight: Array,
    at: Array,
    which: Indices,
) -> Array:
    """The weighted sum of a formula in x. `at` has a row for each of the form's parameters."""
    total, formulas = np.zeros(len(which)), summed_formulas(formula, ("x",), (), form.parameters)
    places = tuple(range(len(at)))
    for block in weighted(formula, weight, x=rows.x):
        term = Term(formulas, (block.rows["x"],), block.weight, np.zeros((0, 1)), places)
        total += backend.totals(term, at, which)[0]
    return total


def log_total(
    backend: Backend,
    population: Population,
    rows: Rows,
    others: Sequence[Values] | None = None,
    which: Indices | None = None,
) -> tuple[Array, Array]:
    """The log of the total on test by column, and coordinates at which no T overflows.

    `others` holds the coordinates besides the rate, if they are not the known ones.
    """
    form = population.form
    which = np.arange(rows.columns) if which is None else which
    others = list(population.values.values())[1:] if others is None else others
    x = as_columns(rows.x)
    farthest = (x.max(axis=0) if form.is_upper else x.min(axis=0))[which]
    log_unit = population.member._at([0.0, *others])._rate_transform.log_at(farthest)
    at = np.array(np.broadcast_arrays(-log_unit, *others))
    seen, beyond = rows.seen, rows.above if form.is_upper else rows.below
    weight = seen + beyond if seen.ndim == beyond.ndim else as_columns(seen) + as_columns(beyond)
    hazard = -(form.log_sf if form.is_upper else form.log_cdf)
    return log_unit + np.log(sum_over(backend, form, hazard, rows, weight, at, which)), at
