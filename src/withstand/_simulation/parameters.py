"""The errors of the parameters' own estimates, computed again from the seed."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._arrays import Array
from .._backends.road import Replications, value_of_fit
from .._backends.sampling import Draws
from .._errors import InputError
from .._methods.base import Fitted
from .._methods.fitting import Fitting
from .measures import Row
from .procedure import has_a_limit
from .replications import backend_like, cells_with_rows, in_chunks
from .study import Study


def parameter_rows(study: Study, kernel: str, rows: Sequence[Row]) -> list[Row]:
    backend, found = backend_like(kernel), []
    for cell, own in cells_with_rows(study, rows):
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
            )
        )
        truth = dict(_natural(fitting, fitting.coordinates))
        sums: dict[tuple[str, str], Array] = {}
        limits = dict.fromkeys(cell.methods, 0)
        for first, count in in_chunks(cell, own[0]["replications"]):
            drawn = Replications(backend, sampling, Draws(first, count), cell.plan.model)
            for name, method in zip(cell.methods, sampling.methods, strict=True):
                with np.errstate(all="ignore"):
                    fitted = drawn.fit(method)
                    if (is_limit := has_a_limit(fitted)).any():
                        value = value_of_fit(backend, cell.plan.model, fitted)
                        limits[name] += int((is_limit & ~np.isnan(value)).sum())
                    for label, values in _estimates(fitting, fitted, truth):
                        errors = (values - truth[label])[np.isfinite(values) & ~is_limit]
                        added = np.array([(errors**power).sum() for power in (0, 1, 2, 4)])
                        sums[name, label] = sums.get((name, label), 0) + added
        for (name, label), (n, *powers) in sums.items():
            bias, mse, fourth = (each / n if n else math.nan for each in powers)
            true = float(truth[label][0])
            row = {**cell.labels, "method": name, "parameter": label, "true": true}
            row["failed"] = own[0]["replications"] - int(n) - limits[name]
            row["at_boundary"] = limits[name]
            spreads = mse - bias * bias, mse - bias * bias, fourth - mse * mse
            for measure, value, spread in zip(
                ("mean", "bias", "mse"), (true + bias, bias, mse), spreads, strict=True
            ):
                error = math.sqrt(max(spread, 0) / (n - 1)) if n > 1 else math.nan
                row[measure], row[f"{measure}_mcse"] = (
                    float(x) if math.isfinite(x) else None for x in (value, error)
                )
            found.append(row)
    return found


def _natural(fitting: Fitting, coordinates: Array) -> Iterator[tuple[str, Array]]:
    for group in fitting.groups:
        yield from group.natural(group.values(coordinates)).items()


def _estimates(
    fitting: Fitting, fitted: Fitted, truth: dict[str, Array]
) -> list[tuple[str, Array]]:
    """None for a method that gives only R."""
    if fitted.parameters is None:
        return list(_natural(fitting, fitted.coordinates))
    return [(label, fitted.parameters[label]) for label in truth if label in fitted.parameters]
