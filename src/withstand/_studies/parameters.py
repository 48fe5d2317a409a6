"""The errors of the parameters' own estimates and intervals, computed again from the seed."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._estimators.base import Fitted
from .._intervals.quantities import FreeParameter
from .._model.model import Fitting
from .._runtime.backend import Backend
from .._runtime.road import Replications, value_of_fit
from .._runtime.sampling import Draws
from .measures import Figure, Row, coverage_and_length, error_of_mean
from .parameter_bounds import parameter_bounds, parameter_intervals
from .planning import Cell
from .procedure import has_a_limit
from .replications import backend_like, cells_with_rows, in_chunks
from .study import Study


def parameter_rows(study: Study, kernel: str, rows: Sequence[Row]) -> list[list[Row]]:
    """For each cell, method and parameter: a row for each interval, or one if it has none."""
    backend, found = backend_like(kernel), []
    for cell, own in cells_with_rows(study, backend, rows):
        quantities, total = _quantities(cell), own[0]["replications"]
        totals = [_Totals(backend, cell, index, quantities) for index in range(len(cell.methods))]
        with np.errstate(all="ignore"):
            for chunk in in_chunks(cell, total):
                drawn = Replications(backend, cell.plan.sampling, Draws(*chunk), cell.plan.model)
                for each in totals:
                    each.add(drawn)
            found += [group for each in totals for group in each.rows(total)]
    return found


def _quantities(cell: Cell) -> dict[str, FreeParameter]:
    sampling = cell.plan.sampling
    has_others = sampling.truth is not None and sampling.truth != sampling.fitting
    if has_others or cell.is_counted or (cell.assumed and cell.assumed.contests):
        raise InputError(
            "the study fits another model than it draws from, so its parameters have no true "
            "values to be measured against"
        )
    # A parameter is reported by the name that the study gave it, such as rate or scale.
    fitting = Fitting(
        tuple(
            p if p.named else p.also_naming(p.member._parameters())
            for p in sampling.fitting.populations
        ),
        sampling.fitting.dependence,
    )
    return {
        label: FreeParameter(group, place)
        for group in fitting.joint_groups
        for place, label in enumerate(group.labels)
    }


class _Totals:
    """Of one method in one cell, by parameter."""

    def __init__(
        self, backend: Backend, cell: Cell, index: int, quantities: Mapping[str, FreeParameter]
    ) -> None:
        self.backend, self.cell, self.index, self.quantities = backend, cell, index, quantities
        self.truth = self._estimates(Fitted(cell.plan.sampling.fitting.coordinates))
        self.intervals, self.at_boundary = parameter_intervals(cell, index), 0
        # The errors' powers 0, 1, 2 and 4.
        self.powers: dict[str, Array] = {}
        # For each interval: how many there were, how many covered, lengths, and their squares.
        self.of_intervals = {label: np.zeros((4, len(self.intervals))) for label in quantities}

    def _estimates(self, fitted: Fitted) -> dict[str, Array]:
        """There are none for a method that gives only R."""
        if (own := fitted.parameters) is not None:
            return {label: own[label] for label in self.quantities if label in own}
        return {k: x.value(self.backend, fitted.coordinates) for k, x in self.quantities.items()}

    def add(self, drawn: Replications) -> None:
        plan = self.cell.plan
        fitted = drawn.fit(method := plan.sampling.methods[self.index])
        if (is_limit := has_a_limit(fitted)).any():
            value = value_of_fit(self.backend, plan.model, fitted)
            self.at_boundary += int((is_limit & ~np.isnan(value)).sum())
        estimates = self._estimates(fitted)
        quantities = {label: self.quantities[label] for label in estimates}
        columns = np.flatnonzero(~is_limit & ~np.isnan(fitted.coordinates).any(axis=(0, 1)))
        bounds = parameter_bounds(
            drawn, method, fitted, quantities, self.intervals, self.cell.level, columns
        )
        for (label, values), ends in zip(estimates.items(), bounds, strict=True):
            true, counts = self.truth[label], np.isfinite(values) & ~is_limit
            errors = (values - true)[counts]
            added = np.array([(errors**power).sum() for power in (0, 1, 2, 4)])
            self.powers[label] = self.powers.get(label, 0) + added
            low, high = ends.swapaxes(0, 1)
            exists = counts & ~np.isnan(high - low)
            lengths = np.where(exists, high - low, 0)
            terms = exists, exists & (low <= true) & (true <= high), lengths, lengths * lengths
            self.of_intervals[label] += np.sum(terms, axis=2)

    def rows(self, total: int) -> Iterator[list[Row]]:
        for label, (n, *powers) in self.powers.items():
            true = float(self.truth[label][0])
            row = {**self.cell.labels, "method": self.cell.methods[self.index], "parameter": label}
            row |= {"true": true, "failed": total - int(n) - self.at_boundary}
            row |= {"at_boundary": self.at_boundary, **_keyed(_error_figures(true, n, powers))}
            row["replications"] = total
            if not self.cell.intervals:
                yield [row]
                continue
            names: list[str | None] = [each.name for each in self.intervals]
            lines = [*zip(names, self.of_intervals[label].T.tolist(), strict=True)]
            yield [
                row
                | {"interval": name, "intervals": int(sums[0])}
                | _keyed(coverage_and_length(*sums))
                for name, sums in lines or [(None, [0.0] * 4)]
            ]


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
