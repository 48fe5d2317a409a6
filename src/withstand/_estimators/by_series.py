"""Rank regression on many samples, in a family that has series for its plot's quantiles."""

import numpy as np

from .._data.rows import Rows
from .._families.facts import LOG_ABOVE, LOG_BELOW
from .._model.datasets import Datasets
from .._model.likelihood import Block
from .._model.populations import Population
from .base import Fits
from .optimised import RankRegression

# With more units the outer positions would need longer series. Here they are good to 1e-10.
_MOST_UNITS = 2000


class _BySeries(RankRegression):
    def _blocks(self, population: Population, rows: Rows) -> list[Block]:
        (block,), by_series = super()._blocks(population, rows), population.facts.plot_series
        if by_series is None or population.sampling._units > _MOST_UNITS:
            return [block]
        residual, columns = by_series(*(tuple(block.rows[k.data]) for k in (LOG_BELOW, LOG_ABOVE)))
        return [Block(-residual * residual / 2, {"x": block.rows["x"], **columns})]


def rank_regression(data: Datasets, offset: float) -> Fits:
    """A sample whose fit lies beyond the series' reach is fitted again, on the exact quantiles."""
    if data.is_given or not any(each.facts.plot_series for each in data.model.sampled):
        return RankRegression(offset)._fit(data)
    fits = _BySeries(offset)._fit(data)
    if len(missing := np.flatnonzero(~fits.exists)):
        again = RankRegression(offset)._fit(data.take(missing))
        fits.theta[:, missing], fits.is_limit[missing] = again.theta, again.is_limit
    return fits
