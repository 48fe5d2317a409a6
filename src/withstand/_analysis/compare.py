"""The verb `compare`: rival families for the same samples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._calling import explains_misuse
from .._checks import show
from .._data.sample import Sample, as_sample
from .._errors import InputError
from .._files.documents import json_number
from .._model.specification import is_auto, read_candidates, read_family
from .._runtime.streams import read_seed
from .comparison import Comparison, Entry
from .distances import Distances
from .fit import Fit, fit
from .goodness import is_testable, resampled

if TYPE_CHECKING:
    from .arguments import Data, Family

# Under censoring, the law of the greatest distance settles more slowly than Anderson-Darling's.
_ENOUGH_FAILURES = 1000
# With a greater share of resamples unfitted, a reader must be told.
_MOST_FAILED = 0.05
_FIGURES = ("parameters", "standard_errors", "loglik", "aic", "bic", "ks", "ks_p", "ad", "ad_p")


@explains_misuse
def compare(
    values: "Data | Mapping[Any, Data]", families: "Family" = "auto", *, seed: int | None = None
) -> Comparison:
    """Fit rival families by maximum likelihood, test each, and rank them by AIC.

    The p-values allow for the fitting and for censoring. A family that cannot be fitted stays in
    the table, with its reason.

    Parameters
    ----------
    values : array_like, Sample or dict
        A sample, or several by name.
    families : list or "auto", default "auto"
        The families, as `fit` takes them, or the nine of "auto".
    seed : int, optional
        It fixes the resamples. By default one is drawn, and recorded in the result.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import withstand as ws
    >>> table = ws.compare([512, 498, 530, 476, 505, 521], ["exponential", "normal"], seed=1)
    >>> [(row["family"], round(row["ks"], 3)) for row in table.to_dicts()]
    [('normal', 0.135), ('exponential', 0.609)]
    """
    samples, seed = _read_samples(values), read_seed(seed)
    candidates = read_candidates(families if is_auto(families) else [families])
    entries: list[Entry] = []
    for name, sample in samples.items():
        of_sample = [_entry(name, sample, family, seed) for family in candidates]
        of_sample.sort(key=lambda e: np.inf if e.row["aic"] is None else e.row["aic"])
        entries += of_sample
    return Comparison(seed=seed, _samples=samples, _entries=tuple(entries))


def _read_samples(given: object) -> dict[str, Sample]:
    named = given if isinstance(given, Mapping) else {"sample": given}
    if not named:
        raise InputError("there is no sample to compare the families on: the dict is empty")
    if len(set(map(str, named))) < len(named):
        raise InputError(f"two samples have the same name: {show(list(named))}")
    samples = {str(name): as_sample(str(name), each) for name, each in named.items()}
    # A suspension at zero was never on test, so no family may learn from it.
    return {k: s._within(0, np.inf) if s._rows.x[0] == 0 else s for k, s in samples.items()}


def _entry(name: str, sample: Sample, family: Any, seed: int) -> Entry:
    row: dict[str, Any] = {"sample": name, "family": read_family(family)[0]._family}
    row |= dict.fromkeys([*_FIGURES, "note", "reason"])
    try:
        fitted = fit(sample, family)
    except InputError as error:
        return Entry(row | {"reason": str(error)})
    if not np.isfinite(fitted.loglik):
        return Entry(row | {"reason": "the sample has no finite likelihood in this family"})
    tests, doubt, step = _tests(fitted, seed)
    row |= tests | {
        "parameters": fitted.distribution._parameters(),
        "standard_errors": fitted.standard_errors,
        "loglik": fitted.loglik,
        "aic": fitted.aic,
        "bic": fitted.bic,
        "note": " ".join(filter(None, [fitted.remark, doubt])) or None,
    }
    return Entry(row, fitted.distribution, step)


def _tests(fitted: Fit, seed: int) -> tuple[dict[str, float | None], str | None, float | None]:
    """The statistics and their p-values, any doubt about those, and the gauge's step."""
    analysis, sample = fitted._analysis()[0], fitted.sample
    if not is_testable(sample):
        return {}, None, None
    (population,) = analysis.model.sampled
    coordinates = analysis.model.coordinates(analysis.fits.theta)
    # As papers print them: of the values as given, even where the test treats ties as rounding.
    with np.errstate(all="ignore"):
        plain = Distances.of(population, coordinates[:, 0], sample._rows)
        figures = {
            "ks": json_number(plain.kolmogorov_smirnov()[0]),
            "ad": json_number(plain.anderson_darling()[0]),
        }
    # One key for all, so that a row does not depend on which others are in the table.
    data = replace(analysis, seed=seed).data_of(analysis.model, "compare")
    if (resamples := resampled(data, sample, Distances.of, _ENOUGH_FAILURES)) is None:
        return figures, "There are no p-values: with ties taken as rounding, it has no fit.", None
    statistics = {"ks_p": Distances.scaled_kolmogorov_smirnov, "ad_p": Distances.anderson_darling}
    for name, statistic in statistics.items():
        test = resamples.test(name, statistic)
        figures[name] = test.p_value if test else None
    lost = 1 - resamples.are_fitted.mean()
    doubt = f"{lost:.0%} of its resamples had no fit, and p-values can rest only on the rest."
    return figures, doubt if lost > _MOST_FAILED else None, resamples.step
