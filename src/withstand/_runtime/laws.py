"""The programs by which the engine finds a family's quantiles and tails.

A *point* is x, or its logarithm where all the variables of a system are positive.
"""

from functools import lru_cache
from typing import NamedTuple

from .._arrays import Array
from .._families.form import LEVEL, Form, W, X
from .._formulas.graph import Node, exp, in_order, log, substitute
from .._formulas.program import Formulas, Program


class LawCode(NamedTuple):
    hazard: Program  # from the axis to the hazard and its slope
    place: Program  # to a point: from a level if `is_closed`, and otherwise from the axis
    tail: Program  # from a point to the form's tail
    density: Program  # from the axis to the log density along it, and the point
    ends: Program  # the points where the support starts and ends
    is_closed: bool
    takes_hazards: bool  # in place of levels, of which `place` would only take the exponential
    is_upper: bool
    is_constant: bool
    by_density: bool  # quantiles cost too much to serve as nodes


@lru_cache(maxsize=256)
def law_code(form: Form, in_logs: bool) -> LawCode:
    def program(argument: Node, *outputs: Node) -> Program:
        return Formulas(outputs, (argument.data,), form.parameters).program("each")

    def point(x: Node) -> Node:
        return log(x) if in_logs else x

    place = point(form.axis if form.quantile is None else form.quantile)
    steps = in_order([place])
    if takes_hazards := exp(LEVEL) in steps:
        place = substitute(place, {LEVEL.data: log(LEVEL)})
    return LawCode(
        program(W, *form.hazard_on_axis),
        program(W if form.quantile is None else LEVEL, place),
        program(X, substitute(form.tail, {"x": exp(X) if in_logs else X})),
        program(W, form.log_density_on_axis, point(form.axis)),
        Formulas((point(form.low), point(form.high)), (), form.parameters).program("once"),
        is_closed=form.quantile is not None,
        takes_hazards=takes_hazards,
        is_upper=form.is_upper,
        is_constant=form.low is form.high,
        by_density=form.quantile is None or any(node.op == "ndtri_exp" for node in steps),
    )


def member_code(
    form: Form, in_logs: bool, coordinates: Array, from_the_top: bool, is_of_a_cell: bool
) -> tuple[LawCode, Array, bool, bool]:
    """A family with a column of coordinates for each truth, as the engine draws from it."""
    code = law_code(form, in_logs)
    return code, coordinates[: len(form.parameters)], from_the_top == code.is_upper, is_of_a_cell
