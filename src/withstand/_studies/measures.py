"""Each method's measures and their Monte Carlo standard errors, from a cell's totals."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from .._runtime.sums import INTERVAL_SUMS, METHOD_SUMS, PAIR_SUMS
from .cell import Cell, Line
from .chunks import interval_sums_at, limits_at
from .tally import Tally

MEASURES = ("mean", "bias", "variance", "mse", "rmse", "mape", "efficiency")
INTERVAL_MEASURES = ("coverage", "length", "bound_coverage")
# A method loses when its paired excess of squared error is this many standard errors.
_TIE_ERRORS = 3.0

Row = dict[str, Any]
Figure = tuple[float | None, float | None]  # a value and its standard error
Sums = tuple[float, ...]  # a count, a sum and a sum of squares


# For two methods, the sums of the difference of their squared errors, then those of each one's
# squared error in the replications where the other failed.
Pairs = dict[tuple[int, int], tuple[Sums, Sums, Sums]]


def lines_of(cell: Cell) -> Sequence[Line]:
    return cell.intervals or [(index, None) for index in range(len(cell.methods))]


def line_labels(cell: Cell, method: int, interval: str | None) -> Row:
    labels = {**cell.labels, "method": cell.methods[method]}
    return labels | {"interval": interval} if cell.lists_intervals else labels


def cell_rows(cell: Cell, tally: Tally) -> list[Row]:
    """A measure that does not exist, such as the spread of one replication, is None."""
    count = len(cell.methods)
    methods = [_Errors(tally, index) for index in range(count)]
    pairs: Pairs = {}
    for index, (one, other) in enumerate(combinations(range(count), 2)):
        start = count * METHOD_SUMS + index * PAIR_SUMS
        n, total, squares, *rest = tally.sums[start : start + PAIR_SUMS]
        first, second = (methods[one].n - n, *rest[:2]), (methods[other].n - n, *rest[2:])
        pairs[one, other] = (n, total, squares), first, second
        pairs[other, one] = (n, -total, squares), second, first
    worst = (max(cell.true, 1 - cell.true) / cell.unit) ** 2
    best = _best(methods, pairs, tally.done, worst)

    rows = []
    for line, (index, interval) in enumerate(lines_of(cell)):
        errors = methods[index]
        figures: dict[str, Figure] = dict.fromkeys(MEASURES, (None, None))
        figures |= errors.figures(cell) if errors.n else {}
        figures["efficiency"] = _efficiency(cell, methods, pairs, index)
        row = line_labels(cell, index, interval)
        row |= {"true": cell.true, "replications": tally.done, "failed": tally.done - int(errors.n)}
        row["at_boundary"] = int(tally.sums[limits_at(cell) + index])
        if cell.intervals:
            start = interval_sums_at(cell, line)
            n, covered, held, total, squares = tally.sums[start : start + INTERVAL_SUMS]
            row["intervals"] = int(n)
            figures |= coverage_and_length(n, covered, total, squares, cell.unit)
            figures["bound_coverage"] = _share(held, n)
        for measure, (value, error) in figures.items():
            row[measure], row[f"{measure}_mcse"] = value, error
        rows.append(row | {"best": index in best, "tie": index in best and len(best) > 1})
    return rows


def has_heavy_errors(row: Mapping[str, Any]) -> bool:
    """Whether so few replications carry the MSE that its standard error is itself too small.

    The errors' kurtosis settles if it exists, and otherwise grows with the replications.
    """
    n = row["replications"] - row["failed"]
    if not row["mse"] or not row["mse_mcse"]:
        return False
    kurtosis = 1 + (n - 1) * (row["mse_mcse"] / row["mse"]) ** 2
    # Normal errors have a kurtosis of 3, and exponential ones of 9.
    return bool(kurtosis > max(10, 1.5 * n ** (1 / 3)))


class _Errors:
    """The moments of one method's errors, in the cell's unit. m2, m3 and m4 are central."""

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
        n, unit = self.n, cell.unit
        bias = self.bias * unit * (-1 if cell.failure else 1)
        rmse = math.sqrt(self.mse)
        # When all errors have one sign, |error| varies just as the error does.
        one_sign = self.absolute - abs(self.bias) <= 1e-13 * self.absolute
        variance_of_absolute = self.m2 if one_sign else self.mse - self.absolute**2
        variance = self.m2 * n / (n - 1) * unit**2 if n > 1 else None
        of_bias, of_squares = error_of_mean(self.m2, n, unit), self.variance_of_squares
        mape = self.absolute * unit / cell.true
        return {
            "mean": (cell.true + bias, of_bias),
            "bias": (bias, of_bias),
            "variance": (variance, error_of_mean(self.variance_of_m2, n, unit**2)),
            "mse": (self.mse * unit**2, error_of_mean(of_squares, n, unit**2)),
            "rmse": (rmse * unit, error_of_mean(of_squares, n, unit / (2 * rmse or 1))),
            "mape": (mape, error_of_mean(variance_of_absolute, n, unit / cell.true)),
        }


def _moments(n: float, total: float, squares: float) -> tuple[float, float, float]:
    """The count, the mean, and the variance with divisor n."""
    mean = total / max(n, 1)
    return n, mean, max(squares / max(n, 1) - mean * mean, 0)


def error_of_mean(variance: float, n: float, scale: float = 1.0) -> float | None:
    """The standard error of a mean of n terms whose variance, with divisor n, is given."""
    return scale * math.sqrt(max(variance, 0) / (n - 1)) if n > 1 else None


def _squares_about(centre: float, sums: Sums) -> float:
    """The sum of squared distances from the centre."""
    n, mean, variance = _moments(*sums)
    return n * (variance + (mean - centre) ** 2)


def _best(methods: list[_Errors], pairs: Pairs, done: int, worst: float) -> list[int]:
    """The method of least MSE, and all that these replications cannot tell from it.

    A failure is charged the `worst` squared error that any estimate could have, so that all are
    compared on the same replications and failing never pays.
    """
    candidates = [index for index, each in enumerate(methods) if each.n]
    if not candidates:
        return []
    most = max(each.n for each in methods)
    winner = min(
        candidates, key=lambda i: methods[i].mse * methods[i].n + worst * (most - methods[i].n)
    )

    def is_within_error(sums: Sums) -> bool:
        n, excess, variance = _moments(*sums)
        error = error_of_mean(variance, n)
        # Methods that are the same formula still differ by rounding.
        return error is None or excess <= _TIE_ERRORS * error + 1e-9 * methods[winner].mse

    def ties(index: int) -> bool:
        difference, alone, winner_alone = pairs[index, winner]
        total = difference[1] + (alone[1] - alone[0] * worst)
        total -= winner_alone[1] - winner_alone[0] * worst
        squares = difference[2] + _squares_about(worst, alone) + _squares_about(worst, winner_alone)
        # A few charges widen the error, so a tie must also hold without them.
        return is_within_error(difference) and is_within_error((done, total, squares))

    return [index for index in candidates if index == winner or ties(index)]


def _efficiency(cell: Cell, methods: list[_Errors], pairs: Pairs, index: int) -> Figure:
    """MSE of ML over MSE of the method, with the delta method's error for partly paired means."""
    kinds = [each.method._kind for each in cell.procedures]
    if "ml" not in kinds:
        return None, None
    reference = kinds.index("ml")
    method, ml = methods[index], methods[reference]
    if index == reference or not (method.mse and ml.n):
        return (1.0, 0.0) if index == reference and ml.n else (None, None)
    ratio, (difference, alone, ml_alone) = ml.mse / method.mse, pairs[index, reference]
    weight = ratio * ml.n / method.n
    unpaired = _squares_about(method.mse - ml.mse, difference) + _squares_about(method.mse, alone)
    unpaired += _squares_about(ml.mse, ml_alone)
    apart = ml.n * ml.variance_of_squares - weight * method.n * method.variance_of_squares
    variance = ((1 - weight) * apart + weight * unpaired) / ml.n
    error = error_of_mean(variance, ml.n, 1 / method.mse) if method.n > 1 else None
    return (ratio, error) if math.isfinite(ratio + (error or 0)) else (None, None)


def coverage_and_length(
    n: float, covered: float, total: float, squares: float, unit: float = 1.0
) -> dict[str, Figure]:
    _, mean, variance = _moments(n, total, squares)
    length = (mean * unit, error_of_mean(variance, n, unit)) if n else (None, None)
    return {"coverage": _share(covered, n), "length": length}


def _share(count: float, n: float) -> Figure:
    return (count / n, error_of_mean(count / n * (1 - count / n), n)) if n else (None, None)
