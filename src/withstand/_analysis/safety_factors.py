"""The central safety factor: strength over stress, with every input at its mean."""

import ast
import math
from collections.abc import Sequence

import numpy as np

from .._formulas.evaluate import evaluate
from .._formulas.parse import syntax_tree
from .._margins.formula import parse_margin, without_choices
from .._margins.margin import Margin
from .._report.plotted import Plotted, SafetyFactor, moments_of
from .._systems.layout import Layout


def system_factors(layout: Layout, populations: Sequence[Plotted]) -> list[SafetyFactor]:
    """One for each part. A window has none, and nor have spares that are loaded differently."""
    if layout.upper or layout.log_factor:
        return []
    means = [(moments_of(each.law) if each.law else each.measured)[0] for each in populations]
    return [
        SafetyFactor(
            populations[strength].name,
            populations[stress].name,
            _or_nan(means[strength]),
            _or_nan(means[stress]),
        )
        for strength, stress in dict.fromkeys(layout.units)
    ]


@np.errstate(all="ignore")
def margin_factors(margin: Margin) -> list[SafetyFactor]:
    """One for each failure mode, if every mode is written as a strength less a stress."""
    means = {name: np.array(_or_nan(moments_of(margin._law(name))[0])) for name in margin.inputs}
    factors = []
    for mode in margin._modes:
        if not (isinstance(mode, str) and (sides := _sides(mode))):
            return []
        graphs = [without_choices(parse_margin(side, tuple(means))[0]) for side in sides]
        strength, stress = map(float, evaluate(graphs, means))
        factors.append(SafetyFactor(*sides, strength, stress))
    return factors


def _sides(formula: str) -> tuple[str, str] | None:
    match syntax_tree(formula, len(formula)):
        case ast.BinOp(left, ast.Sub(), right) if _is_a_side(left) and _is_a_side(right):
            return ast.unparse(left), ast.unparse(right)
    return None


def _is_a_side(tree: ast.expr) -> bool:
    """A ratio of squares, of logarithms or of what a second load leaves is no safety factor."""
    match tree:
        case ast.BinOp(op=ast.Sub() | ast.Pow()) | ast.Call(ast.Name("log" | "log10" | "log1p")):
            return False
        case ast.BinOp(left, ast.Add(), right):
            return _is_a_side(left) and _is_a_side(right)
    return True


def _or_nan(mean: float | None) -> float:
    return math.nan if mean is None else mean
