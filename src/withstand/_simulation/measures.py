"""Each method's measures and their Monte Carlo standard errors, from a cell's totals."""

import math
from itertools import combinations
from typing import Any

from .._backends.sums import METHOD_SUMS, PAIR_SUMS, sums_width
from .chunks import INTERVAL_SUMS
from .planning import Cell
from .tally import Tally

MEASURES = ("mean", "bias", "variance", "mse", "rmse", "mape", "efficiency")
INTERVAL_MEASURES = ("coverage", "length", "bound_coverage")
# A method loses when its paired excess of squared error is this many standard errors.
_TIE_ERRORS = 3.0

Row = dict[str, Any]
Figure = tuple[float | None, float | None]  # a value and its standard error
Difference = tuple[float, float, float]  # count, mean and variance


def cell_rows(cell: Cell, tally: Tally) -> list[Row]:
    """A measure that does not exist, such as the spread of one replication, is None."""
    count = len(cell.methods)
    methods = [_Errors(tally, index) for index in range(count)]
    pairs: dict[tuple[int, int], Difference] = {}
    for index, (one, other) in enumerate(combinations(range(count), 2)):
        start = count * METHOD_SUMS + index * PAIR_SUMS
        n, mean, variance = _moments(*tally.sums[start : start + PAIR_SUMS])
        pairs[one, other], pairs[other, one] = (n, mean, variance), (n, -mean, variance)
    best = _best(methods, pairs)

    rows = []
    for index, (name, errors) in enumerate(zip(cell.methods, methods, strict=True)):
        figures: dict[str, Figure] = dict.fromkeys(MEASURES, (None, None))
        figures |= errors.figures(cell) if errors.n else {}
        figures["efficiency"] = _efficiency(cell, methods, pairs, index)
        row = {**cell.labels, "method": name, "true": cell.true, "replications": tally.done}
        row["failed"] = tally.done - int(errors.n)
        if cell.interval:
            start = sums_width(count) + index * INTERVAL_SUMS
            sums = tally.sums[start : start + INTERVAL_SUMS]
            row["intervals"] = int(sums[0])
            figures |= _interval_figures(sums, cell.plan.unit)
        for measure, (value, error) in figures.items():
            row[measure], row[f"{measure}_mcse"] = value, error
        rows.append(row | {"best": index in best, "tie": index in best and len(best) > 1})
    return rows


class _Errors:
    """The moments of one method's errors, in the plan's unit."""

    def __init__(self, tally: Tally, index: int) -> None:
        self.n, *sums = tally.sums[index * METHOD_SUMS : (index + 1) * METHOD_SUMS]
        d, second, third, fourth, self.absolute = (each / max(self.n, 1) for each in sums)
        self.bias = bias = tally.centre[index] + d
        self.m2 = m2 = max(second - d * d, 0)
        m3 = third - d * (3 * second - 2 * d * d)
        m4 = fourth - d * (4 * third - d * (6 * second - 3 * d * d))
        self.mse = m2 + bias * bias
        self.variance_of_m2 = max(m4 - m2 * m2, 0)
        self.variance_of_squares = max(self.variance_of_m2 + 4 * bias * (m3 + bias * m2), 0)

    def figures(self, cell: Cell) -> dict[str, Figure]:
        n, unit = self.n, cell.plan.unit
        bias = self.bias * unit * (-1 if cell.plan.model.failure else 1)
        rmse = math.sqrt(self.mse)
        # When all errors have one sign, |error| varies just as the error does.
        one_sign = self.absolute - abs(self.bias) <= 1e-13 * self.absolute
        variance_of_absolute = self.m2 if one_sign else self.mse - self.absolute**2
        return {
            "mean": (cell.true + bias, _error(self.m2, n, unit)),
            "bias": (bias, _error(self.m2, n, unit)),
            "variance": (
                self.m2 * n / (n - 1) * unit**2 if n > 1 else None,
                _error(self.variance_of_m2, n, unit**2),
            ),
            "mse": (self.mse * unit**2, _error(self.variance_of_squares, n, unit**2)),
            "rmse": (rmse * unit, _error(self.variance_of_squares, n, unit / (2 * rmse or 1))),
            "mape": (
                self.absolute * unit / cell.true,
                _error(variance_of_absolute, n, unit / cell.true),
            ),
        }


def _moments(n: float, total: float, squares: float) -> Difference:
    mean = total / max(n, 1)
    return n, mean, max(squares / max(n, 1) - mean * mean, 0)


def _error(variance: float, n: float, scale: float = 1.0) -> float | None:
    """The standard error of a mean of n terms whose variance, with divisor n, is given."""
    return scale * math.sqrt(max(variance, 0) / (n - 1)) if n > 1 else None


def _best(methods: list[_Errors], pairs: dict[tuple[int, int], Difference]) -> list[int]:
    """The method of least MSE, and all that these replications cannot tell from it."""
    running = [index for index, each in enumerate(methods) if each.n]
    if not running:
        return []
    winner = min(running, key=lambda index: methods[index].mse)

    def ties(index: int) -> bool:
        n, excess, variance = pairs[index, winner]
        error = _error(variance, n)
        # Methods that are the same formula still differ by rounding.
        return error is None or excess <= _TIE_ERRORS * error + 1e-9 * methods[winner].mse

    return [index for index in running if index == winner or ties(index)]


def _efficiency(
    cell: Cell, methods: list[_Errors], pairs: dict[tuple[int, int], Difference], index: int
) -> Figure:
    """MSE of ML over MSE of the method, with the delta method's error for paired means."""
    if "ml" not in cell.plan.sampling.methods:
        return None, None
    reference = cell.plan.sampling.methods.index("ml")
    own, ml = methods[index], methods[reference]
    if index == reference or not (own.mse and ml.n):
        return (1.0, 0.0) if index == reference and ml.n else (None, None)
    ratio, (n, _, variance_of_gap) = ml.mse / own.mse, pairs[index, reference]
    variance = (1 - ratio) * (ml.variance_of_squares - ratio * own.variance_of_squares)
    error = _error(variance + ratio * variance_of_gap, n, 1 / own.mse)
    return (ratio, error) if math.isfinite(ratio + (error or 0)) else (None, None)


def _interval_figures(sums: tuple[float, ...], unit: float) -> dict[str, Figure]:
    n, covered, held, total, squares = sums
    if not n:
        return dict.fromkeys(INTERVAL_MEASURES, (None, None))
    _, length, variance = _moments(n, total, squares)
    return {
        "coverage": (covered / n, _error(covered / n * (1 - covered / n), n)),
        "length": (length * unit, _error(variance, n, unit)),
        "bound_coverage": (held / n, _error(held / n * (1 - held / n), n)),
    }
