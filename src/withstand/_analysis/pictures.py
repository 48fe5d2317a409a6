"""What the pictures of a fit or an estimate show, with confidence bands on each fitted line."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .._data.inferred import shrunk
from .._data.rows import Rows
from .._data.sample import Sample
from .._errors import InputError
from .._estimators.names import ML
from .._families.base import Distribution
from .._formulas.functions import special
from .._intervals.batches import Anova
from .._model.model import Population
from .._model.stages import Key
from .._report.plotted import BAND_LEVEL, Band, Plotted
from .._runtime.road import drawn_work
from .._runtime.sampling import Draws, Sampling
from .._runtime.streams import stream_key
from .analysis import Analysis, fit_work, given_work
from .empirical import data_of

# Small samples have wide bands, in which simulation error shows, and are cheap to draw.
_RESAMPLES, _RESAMPLES_IF_SMALL, _SMALL = 999, 3999, 80
# Past this many failures a band keeps its form, and narrows as their square root.
_ENOUGH_FAILURES = 100
_MOST_SAMPLES, _MOST_DRAWS = 8, 5000
_SCORES = np.concatenate([np.arange(-20, -6), np.arange(-6, 6, 0.25), np.arange(6, 21)])


def plotted(
    names: Sequence[str],
    roles: Sequence[str],
    samples: Sequence[Sample | None],
    known: Sequence[Distribution | None],
    analysis: Analysis | None,
) -> list[Plotted]:
    with np.errstate(all="ignore"):
        bands, laws = (_bands(analysis), analysis.members) if analysis else ({}, known)
        populations = []
        for number, (name, role, sample) in enumerate(zip(names, roles, samples, strict=True)):
            data = None if sample is None else data_of(sample, laws[number])
            band = bands.get(number) if data and (len(data.points.x) or data.is_summary) else None
            populations.append(Plotted(name, role, laws[number], data, band))
    return populations


def plotted_alone(name: str, sample: Sample, source: tuple[Analysis, int] | None) -> Plotted:
    """`source` is the analysis that fitted the sample, if any did, and its place there."""
    analysis, number = source or (None, 0)
    count = len(analysis.samples) if analysis else 1
    samples = [sample if at == number else None for at in range(count)]
    return plotted([name] * count, [""] * count, samples, [None], analysis)[number]


def _bands(analysis: Analysis) -> dict[int, Band]:
    """Pointwise limits on quantiles, from samples drawn under the data's own design.

    The fitted CDF at a true quantile is a pivot in a (log) location-scale family, complete or
    censored by order. There the limits are exact, and elsewhere approximate.
    """
    work = given_work(analysis.populations, analysis.samples)
    designs = tuple(d and shrunk(d, min(_ENOUGH_FAILURES / d._failures, 1)) for d in work.designs)
    draws = [design._draws for design in designs if design]
    if len(draws) > _MOST_SAMPLES or sum(draws) > _MOST_DRAWS:
        return {}
    sampling = Sampling(
        work.fitting, designs, (ML,), 0.0, stream_key(analysis.seed, "tests", "bands")
    )
    count = _RESAMPLES_IF_SMALL if sum(draws) <= _SMALL else _RESAMPLES
    try:
        fitted, members = fit_work(work, ML)
        drawn = drawn_work(work.stages, sampling, Draws(0, count, fitted.coordinates))
        refitted = ML._fit(drawn).coordinates
    except InputError:
        return {}
    cdf, sf, bands = special().ndtr(_SCORES), special().ndtr(-_SCORES), {}
    for number, (small, full) in enumerate(zip(designs, work.designs, strict=True)):
        if (rows := work.samples[number]) is not None and rows.batch is not None:
            fit = fitted.coordinates[:, number, 0]
            bands[number] = _of_batches(analysis.populations[number], rows, fit, sampling.key)
            continue
        # A fit that is only supposed says nothing of how far the truth may be.
        if number in analysis.separated:
            continue
        own, member = refitted[:, number], members[number]
        own = own[:, np.isfinite(own).all(axis=0)]
        # The fits that fail are not like the rest, so a band without many of them would mislead.
        if small is None or full is None or own.shape[1] < 0.9 * count:
            continue
        others = analysis.populations[number].member._at(own)
        below, above = others._tails(member._quantile(cdf, sf)[:, None] + np.zeros(own.shape[1]))
        scores = np.where(below < above, special().ndtri(below), -special().ndtri(above))
        limits = np.quantile(scores.clip(-37, 37), [(1 - BAND_LEVEL) / 2, (1 + BAND_LEVEL) / 2], 1)
        limits = _SCORES + (limits - _SCORES) * np.sqrt(small._failures / full._failures)
        low, high = member._quantile(special().ndtr(limits), special().ndtr(-limits))
        bands[number] = Band(low, high, cdf, sf)
    return bands


def _of_batches(population: Population, rows: Rows, fit: Array, key: Key) -> Band:
    """By the pivot of the bounds. Resamples would need the share that the batches have."""
    truths = Anova.of(population, rows).truths(key, _RESAMPLES_IF_SMALL)[:, 0]
    is_free = np.isin(population.chart.parameters, population.free)[:, None]
    members = population.member._at(np.where(is_free, truths, fit[:2, None]))
    cdf, sf = special().ndtr(_SCORES), special().ndtr(-_SCORES)
    areas = (1 - BAND_LEVEL) / 2, (1 + BAND_LEVEL) / 2
    low, high = np.quantile(members._quantile(cdf[:, None], sf[:, None]), areas, axis=1)
    return Band(low, high, cdf, sf)
