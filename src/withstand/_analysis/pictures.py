"""What the pictures of a fit or an estimate show, with confidence bands on each fitted line."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .._data.batches import Batches
from .._data.sample import Sample
from .._estimators.fitting import fit
from .._estimators.optimised import ML
from .._formulas.functions import special
from .._intervals.batches import Anova
from .._model.datasets import Datasets
from .._model.populations import Population
from .._report.plotted import BAND_LEVEL, Band, Plotted
from .._runtime.stages import Draws
from .analysis import Analysis
from .empirical import data_of

# Small samples have wide bands, in which simulation error shows, and are cheap to draw.
_RESAMPLES, _RESAMPLES_IF_SMALL, _SMALL = 999, 3999, 80
# Past this many failures a band keeps its form, and narrows as their square root.
_ENOUGH_FAILURES = 100
_MOST_SAMPLES, _MOST_DRAWS = 8, 5000
_SCORES = np.concatenate([np.arange(-20, -6), np.arange(-6, 6, 0.25), np.arange(6, 21)])
_CDF, _SF = special().ndtr(_SCORES), special().ndtr(-_SCORES)
_AREAS = (1 - BAND_LEVEL) / 2, (1 + BAND_LEVEL) / 2


@np.errstate(all="ignore")
def plotted(names: Sequence[str], roles: Sequence[str], analysis: Analysis) -> list[Plotted]:
    is_counted, shown = analysis.procedure.is_counted, []
    bands = {} if is_counted else _bands(analysis)
    for number, sample in enumerate(analysis.samples):
        population = analysis.model.populations[number]
        known = None if sample else population.member
        law = known if is_counted else analysis.members[number]
        data = data_of(sample, law) if sample else None
        has_points = data and (len(data.points.x) or data.is_summary)
        band = bands.get(population.name) if has_points else None
        shown.append(Plotted(names[number], roles[number], law, data, band, sample))
    return shown


def plotted_alone(name: str, sample: Sample, source: tuple[Analysis, int] | None) -> Plotted:
    """`source` is the analysis that fitted the sample, if any did, and its place there."""
    if source is None:
        return Plotted(name, "", None, data_of(sample), None, sample)
    analysis, number = source
    roles = [population.role for population in analysis.model.populations]
    return plotted([name] * len(roles), roles, analysis)[number]


def _bands(analysis: Analysis) -> dict[str, Band]:
    """Pointwise limits on quantiles, from samples drawn under the data's own design.

    The fitted CDF at a true quantile is a pivot in a (log) location-scale family, complete or
    censored by order. There the limits are exact, and elsewhere approximate.
    """
    data = analysis.data_of(analysis.model.independent, "bands")
    model, smaller = data.model, data.model.shrunk(_ENOUGH_FAILURES)
    is_too_large = len(model.sampled) > _MOST_SAMPLES or smaller.draws > _MOST_DRAWS
    if is_too_large or not (fits := fit(data, ML)).exists[0]:
        return {}
    count = _RESAMPLES_IF_SMALL if smaller.draws <= _SMALL else _RESAMPLES
    resamples = data.under(smaller).resample("bands", Draws.of(0, count, fits.theta))
    refits, members = model.coordinates(fit(resamples, ML).theta), model.members(fits.theta)
    bands = {}
    for population, design in zip(model.sampled, smaller.designs, strict=True):
        member, fitted = members[number := model.numbers[population.name]], refits[:, number]
        fitted = fitted[:, np.isfinite(fitted).all(axis=0)]
        if isinstance(design, Batches):
            bands[population.name] = _of_batches(data, population, np.array(member._coordinates()))
        # Many failed refits would bias the band, and separated trials have no real fit.
        elif fitted.shape[1] >= 0.9 * count and population.name not in analysis.separated:
            x = np.asarray(member._quantile(_CDF, _SF))[:, None] + np.zeros(fitted.shape[1])
            below, above = population.member._at(fitted)._tails(x)
            scores = np.where(below < above, special().ndtri(below), -special().ndtri(above))
            errors = np.quantile(scores.clip(-37, 37), _AREAS, axis=1) - _SCORES
            limits = _SCORES + errors * np.sqrt(design._failures / population.sampling._failures)
            low, high = np.asarray(
                member._quantile(special().ndtr(limits), special().ndtr(-limits))
            )
            bands[population.name] = Band(low, high, _CDF, _SF)
    return bands


def _of_batches(data: Datasets, population: Population, coordinates: Array) -> Band:
    """From the ANOVA pivot, since resampling would need the variance between batches."""
    anova = Anova.of(population, data.rows()[population.name])
    is_free = np.isin(population.form.parameters, population.free)[:, None]
    drawn = anova.truths(data.key, _RESAMPLES_IF_SMALL)[:, 0]
    truths = np.where(is_free, drawn, coordinates[:, None])
    quantiles = population.member._at(truths)._quantile(_CDF[:, None], _SF[:, None])
    low, high = np.quantile(quantiles, _AREAS, axis=1)
    return Band(low, high, _CDF, _SF)
