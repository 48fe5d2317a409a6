"""How far samples lie from their fits. The sample's own CDF is Kaplan and Meier's."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, Values
from .._data.rows import Rows, as_columns, survival_steps
from .._families.base import Distribution
from .._model.populations import Population

_MOST_PIECES = 200_000
# A long sample is evaluated in slices of this many rows, to keep the temporary arrays small.
_ROWS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Distances:
    """Arrays of (sorted row, sample): fitted log tails, and survival before and after a row."""

    log_cdf: Array
    log_sf: Array
    before: Array
    after: Array
    size: Array
    # Floors on the log tails, where they weigh a distance.
    least_cdf: Values = -1e300
    least_sf: Values = -1e300

    @classmethod
    def of(cls, population: Population, coordinates: Array, rows: Rows) -> "Distances":
        fitted, form = population.member._at(coordinates), population.form
        rows = (_in_pieces(rows) if rows.x.ndim == 1 else rows).in_order()
        x, seen, above = np.broadcast_arrays(*map(as_columns, (rows.x, rows.seen, rows.above)))
        size = (seen + above).sum(axis=0)
        survival = np.vstack([np.ones(x.shape[1]), survival_steps(seen, above)])
        if rows.high is None:
            log_cdf, log_sf = _log_tails(fitted, x)
        else:
            log_cdf, log_sf = _spread(fitted, x, as_columns(rows.high), seen)
        half_a_value = -np.log(2 * size)
        # A zero is a value rounded down, not an impossible one.
        np.copyto(log_cdf, half_a_value, where=(x == 0) & (log_cdf == -np.inf))
        # Nor is a value that an end of the support was fitted to touch.
        least_cdf, least_sf = (
            half_a_value if is_abrupt and end.symbols & {*population.free} else -1e300
            for end, is_abrupt in zip((form.low, form.high), form.is_abrupt, strict=True)
        )
        return cls(log_cdf, log_sf, survival[:-1], survival[1:], size, least_cdf, least_sf)

    @classmethod
    def of_uniforms(cls, log_cdf: Array, log_sf: Array, weights: Array) -> "Distances":
        """Of sorted rows that should be uniform, from the logarithms of their two tails."""
        size = weights.sum(axis=0)
        after = 1 - np.cumsum(weights, axis=0) / size
        return cls(log_cdf, log_sf, after + weights / size, after, size)

    def anderson_darling(self) -> Array:
        """n times the integral of (Kaplan-Meier - F)^2 / (F (1 - F)) dF, as far as data reach."""
        total, left = 0.0, self.after[-1]
        for rows in _in_turn(len(self.after)):
            log_cdf = np.maximum(self.log_cdf[rows], self.least_cdf)
            log_sf = np.maximum(self.log_sf[rows], self.least_sf)
            before, after = self.before[rows], self.after[rows]
            # Summed by parts, each step of the estimate gives one term.
            steps = (before - after) * ((2 - before - after) * log_cdf + (before + after) * log_sf)
            total += steps.sum(axis=0)
        end = (1 - left) ** 2 * log_cdf[-1] - left**2 * log_sf[-1] - np.exp(log_cdf[-1])
        return np.asarray(self.size * (np.where(left > 1e-12, end, -1) - total))

    def kolmogorov_smirnov(self) -> Array:
        """The greatest |Kaplan-Meier - F|, as far as the data reach."""
        sf = np.exp(self.log_sf)
        return np.asarray(np.maximum(self.before - sf, sf - self.after).max(axis=0))

    def scaled_kolmogorov_smirnov(self) -> Array:
        """Its law hardly depends on the size, so that smaller resamples can stand for a sample."""
        root = np.sqrt(self.size)
        return np.asarray(root * self.kolmogorov_smirnov() + 1 / (6 * root))


def _in_turn(count: int) -> list[slice]:
    return [slice(start, start + _ROWS_AT_ONCE) for start in range(0, count, _ROWS_AT_ONCE)]


def _log_tails(fitted: Distribution, x: Array) -> tuple[Array, Array]:
    log_cdf, log_sf = np.empty(x.shape), np.empty(x.shape)
    for rows in _in_turn(len(x)):
        log_cdf[rows], log_sf[rows] = fitted._log_tails(x[rows])
    return log_cdf, log_sf


def _in_pieces(rows: Rows) -> Rows:
    """Splits each interval's count into rows of one value, as a simulated sample has them."""
    if rows.high is None:
        return rows
    pieces = np.ceil(rows.seen * min(_MOST_PIECES / rows.failures, 1)).clip(1).astype(np.intp)
    pieces = np.where(rows.high > rows.x, pieces, 1)
    shared = replace(rows, seen=rows.seen / pieces, above=rows.above / pieces)
    return shared.changed(lambda each: np.repeat(each, pieces))


def _spread(fitted: Distribution, low: Array, high: Array, seen: Array) -> tuple[Array, Array]:
    """The log tails, with the values of each interval set evenly over its probability."""
    counted, is_new = np.cumsum(seen, axis=0), np.ones(low.shape, bool)
    is_new[1:] = np.abs(low[1:] - low[:-1]) + np.abs(high[1:] - high[:-1]) > 1e-6 * (high - low)[1:]
    start = np.maximum.accumulate(np.where(is_new, counted - seen, 0), axis=0)
    is_last = np.vstack([is_new[1:], is_new[:1]])
    end = np.minimum.accumulate(np.where(is_last, counted, np.inf)[::-1], axis=0)[::-1]
    share = np.where(seen > 0, (counted - seen / 2 - start) / (end - start), 0.5)
    at_low, at_high = np.array(fitted._log_tails(low)), np.array(fitted._log_tails(high))
    log_cdf, log_sf = np.logaddexp(at_low + np.log1p(-share), at_high + np.log(share))
    return log_cdf, log_sf
