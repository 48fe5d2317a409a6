"""The errors of the parameters' own estimates and intervals, computed again from the seed."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._estimators.fitting import fit
from .._intervals.base import Problem, tail_areas
from .._intervals.bootstrap import Bootstrap, Studentised, resample_together
from .._intervals.pivots import SHARING
from .._model.datasets import Datasets
from .._model.quantities import ParameterValue
from .cell import Cell
from .measures import Figure, Row, coverage_and_length, error_of_mean
from .replications import backend_like, cells_with_rows, in_chunks
from .study import Study

# Every parameter's resamples are held at once, for this many replications.
_RESAMPLED_AT_ONCE = 2 * SHARING


@np.errstate(all="ignore")
def parameter_rows(study: Study, kernel: str, rows: Sequence[Row]) -> list[list[Row]]:
    """For each cell, method and parameter: a row for each interval, or one if it has none."""
    backend, groups = backend_like(kernel), []
    for cell, cell_rows in cells_with_rows(study, backend, rows):
        quantities, total = _quantities(cell), cell_rows[0]["replications"]
        truth = np.array([each.value(backend, cell.source.truth) for each in quantities.values()])
        numbers = [n for n, each in enumerate(cell.procedures) if each.method._gives_parameters]
        totals = [_Totals(cell, number, quantities, truth) for number in numbers]
        for chunk in in_chunks(cell, total):
            data = cell.datasets(backend, *chunk)
            for each in totals:
                each.add(data)
        groups += [group for each in totals for group in each.rows(total)]
    return groups


def _quantities(cell: Cell) -> dict[str, ParameterValue]:
    specification = cell.procedures[0].specification
    if specification.model is not cell.source or specification.selections:
        raise InputError(
            "the study fits another model than it draws from, so its parameters have no true "
            "values to be measured against"
        )
    # A parameter is reported by the name that the study gave it, such as rate or scale.
    named = (p.also_naming(p.member._parameters()) for p in cell.source.sampled if not p.named)
    model, quantities = cell.source.replacing(named), {}
    for label, parameter in zip(model.labels, model.parameters, strict=True):
        owner = next((each for each in model.sampled if label in each.labels), model.sampled[0])
        quantities[label] = ParameterValue(owner.member, model.numbers[owner.name], parameter.name)
    return quantities


class _Totals:
    """Of one method in one cell. Each array has a row for each parameter."""

    def __init__(
        self, cell: Cell, number: int, quantities: Mapping[str, ParameterValue], truth: Array
    ) -> None:
        self.cell, self.number, self.quantities, self.truth = cell, number, quantities, truth
        suited = (p for (n, _), p in cell.bounding.items() if n == number and p.suits_the_method)
        self.intervals = [each.interval for each in suited if each.interval.is_for_parameters]
        self.at_boundary = 0
        # The errors' powers 0, 1, 2 and 4.
        self.powers = np.zeros((len(truth), 4))
        # For each interval: how many there were, how many covered, lengths, and their squares.
        self.of_intervals = np.zeros((len(truth), len(self.intervals), 4))

    def add(self, data: Datasets) -> None:
        procedure = self.cell.procedures[self.number]
        method, level, fits = procedure.method, procedure.level, fit(data, procedure.method)
        if fits.is_limit.any():
            has_estimate = ~np.isnan(procedure.estimates(data).values)
            self.at_boundary += int((fits.is_limit & has_estimate).sum())
        quantities = self.quantities.values()
        problems = [Problem(data, method, each, level, procedure.budget) for each in quantities]
        errors = np.array([each.estimate for each in problems]) - self.truth
        counts = np.isfinite(errors) & ~fits.is_limit & ~fits.is_supposed
        for column, power in enumerate((0, 1, 2, 4)):
            self.powers[:, column] += np.where(counts, errors**power, 0).sum(axis=1)
        if not self.intervals:
            return
        columns = np.flatnonzero(counts.any(axis=0) & fits.exists)
        is_resampled = any(isinstance(each, Bootstrap) for each in self.intervals)
        step = _RESAMPLED_AT_ONCE if is_resampled else data.columns
        for run in filter(len, np.split(columns, np.flatnonzero(np.diff(columns // step)) + 1)):
            taken, areas = [each.take(run) for each in problems], tail_areas(level, False)[:2]
            if is_resampled:
                resample_together(taken, any(isinstance(x, Studentised) for x in self.intervals))
            ends = [[x.bounds(each, areas).values for x in self.intervals] for each in taken]
            (low, high), true = np.moveaxis(np.array(ends), 2, 0), self.truth[:, None]
            exists = counts[:, None, run] & ~np.isnan(high - low)
            lengths = np.where(exists, high - low, 0)
            terms = exists, exists & (low <= true) & (true <= high), lengths, lengths * lengths
            self.of_intervals += np.stack(terms, axis=2).sum(axis=3)

    def rows(self, total: int) -> Iterator[list[Row]]:
        parts = self.quantities, self.truth[:, 0].tolist(), self.powers, self.of_intervals.tolist()
        for label, true, (n, *powers), of_intervals in zip(*parts, strict=True):
            row = {**self.cell.labels, "method": self.cell.methods[self.number], "parameter": label}
            row |= {"true": true, "failed": total - int(n) - self.at_boundary}
            row |= {"at_boundary": self.at_boundary, **_keyed(_error_figures(true, n, powers))}
            row["replications"] = total
            if not self.cell.intervals:
                yield [row]
                continue
            names: list[str | None] = [each.name for each in self.intervals]
            lines = [*zip(names, of_intervals, strict=True)] or [(None, [0.0] * 4)]
            yield [row | _interval_figures(name, sums) for name, sums in lines]


def _interval_figures(name: str | None, sums: Sequence[float]) -> Row:
    return {"interval": name, "intervals": int(sums[0])} | _keyed(coverage_and_length(*sums))


def _error_figures(true: float, n: float, powers: Sequence[float]) -> dict[str, Figure]:
    bias, mse, fourth = (each / n if n else math.nan for each in powers)
    of_bias, of_mse = error_of_mean(mse - bias * bias, n), error_of_mean(fourth - mse * mse, n)
    return {"mean": (true + bias, of_bias), "bias": (bias, of_bias), "mse": (mse, of_mse)}


def _keyed(figures: Mapping[str, Figure]) -> Row:
    return {
        measure + suffix: float(x) if x is not None and math.isfinite(x) else None
        for measure, figure in figures.items()
        for suffix, x in zip(("", "_mcse"), figure, strict=True)
    }
