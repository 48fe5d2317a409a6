"""The total on test: the sum of T over a sample, which is all that it says about a rate."""

import numpy as np

from .._arrays import Array, Indices, Values
from .._data.designs import Design
from .._data.rows import Rows, as_columns
from .._formulas.graph import Node
from .._model.model import Population
from .._model.objective import summed_formulas, weighted
from .._model.stages import Stages, Term


def has_total(population: Population, design: Design | None) -> bool:
    """Whether the likelihood under this design is rate^failures exp(-rate total)."""
    if design is None or not population.chart.has_rate:
        return False
    return design._is_complete or design._sums_from_the_top == (not population.chart.is_upper)


def sum_over(
    stages: Stages,
    population: Population,
    formula: Node,
    rows: Rows,
    weight: Array,
    at: Array,
    which: Indices,
) -> Array:
    """`at` has a row for each of the chart's parameters."""
    names, total = population.chart.parameters, np.zeros(len(which))
    for block in weighted(formula, weight, x=rows.x):
        formulas = summed_formulas(formula, ("x",), (), names)
        term = Term(
            formulas, (block.rows["x"],), block.weight, np.zeros((0, 1)), tuple(range(len(names)))
        )
        total += stages.totals(term, at, which)[0]
    return total


def log_total(
    stages: Stages,
    population: Population,
    rows: Rows,
    others: Values = None,
    which: Indices | None = None,
) -> tuple[Array, Array]:
    """Its logarithm, and coordinates at which no T overflows.

    `others` holds the coordinates besides the rate, if they are not the known ones.
    """
    chart = population.chart
    which = np.arange(rows.columns) if which is None else which
    others = list(population.values.values())[1:] if others is None else others
    x = as_columns(rows.x)
    farthest = (x.max(axis=0) if chart.is_upper else x.min(axis=0))[which]
    log_unit = population.member._at([0.0, *others])._rate_transform.log_at(farthest)
    at = np.array(np.broadcast_arrays(-log_unit, *others))
    seen, beyond = rows.seen, rows.above if chart.is_upper else rows.below
    weight = seen + beyond if seen.ndim == beyond.ndim else as_columns(seen) + as_columns(beyond)
    hazard = -(chart.log_sf if chart.is_upper else chart.log_cdf)
    return log_unit + np.log(sum_over(stages, population, hazard, rows, weight, at, which)), at
