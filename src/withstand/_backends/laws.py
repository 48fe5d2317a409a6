"""The programs by which the engine finds a family's quantiles and tails.

A *point* is x, or its logarithm where all the variables of a system are positive.
"""

from functools import lru_cache
from typing import NamedTuple

from .._families.form import LEVEL, Form, W, X
from .._formulas.functions import derivative
from .._formulas.graph import Node, exp, in_order, log, substitute
from .._formulas.program import Formulas, Program


class LawCode(NamedTuple):
    hazard: Program  # from the axis to the hazard and its slope
    place: Program  # to a point: from a level if `is_closed`, and otherwise from the axis
    tail: Program  # from a point to the form's tail, and the points where the support ends
    density: Program  # from the axis to the log density along it, and the point
    is_closed: bool
    is_upper: bool
    is_constant: bool
    by_density: bool  # quantiles cost too much to serve as nodes


@lru_cache(maxsize=256)
def law_code(form: Form, in_logs: bool, of_draws: bool = False) -> LawCode:
    """Draws come as hazards, which a closed quantile then takes in place of levels."""

    def program(argument: Node, *outputs: Node) -> Program:
        return Formulas(outputs, (argument.data,), form.parameters).program("each")

    def point(x: Node) -> Node:
        return log(x) if in_logs else x

    stretch = derivative(form.axis, W.data) * (1 if form.is_upper else -1)
    is_constant, quantile = form.low is form.high, form.quantile
    if of_draws and quantile is not None:
        quantile = substitute(quantile, {LEVEL.data: log(LEVEL)})
    on_axis = substitute(form.log_pdf, {"x": form.axis}) + log(stretch)
    return LawCode(
        program(W, *form.hazard_on_axis),
        program(W, point(form.axis)) if quantile is None else program(LEVEL, point(quantile)),
        program(
            X,
            substitute(form.tail, {"x": exp(X) if in_logs else X}),
            point(form.low),
            point(form.high),
        ),
        program(W, on_axis, point(form.axis)),
        is_closed=quantile is not None,
        is_upper=form.is_upper,
        is_constant=is_constant,
        by_density=quantile is None or any(node.op == "ndtri_exp" for node in in_order([quantile])),
    )
