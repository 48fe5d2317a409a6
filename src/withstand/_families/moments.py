"""The mean and standard deviation of any law, from its quantiles.

Each half is integrated over the depth w, at which the tail has probability exp(-w) / 2. A tail
like a power of x then has an integrand like exp(-decay * w), so its remainder has a formula, and
a moment that does not exist shows as a decay that is not positive.
"""

import math
from functools import cache, cached_property

import numpy as np

from .._arrays import Array, ArrayPair
from .._errors import AccuracyError, InputError
from .from_form import Law

_DEPTHS = np.array([0, 1, 3, 8, 18, 36, 70, 130, 250, 450, 700.0])
_TOLERANCE, _MOST_PANELS = 1e-9, 400
# A decay within this of zero is zero but for rounding.
_NO_DECAY = 1e-12


def mean_of(law: Law) -> float:
    median, unit = _centre(law)
    below, above = (_Half(law, side, median, unit).moment(1) for side in (-1, 1))
    if below == above == math.inf:
        raise InputError("it has no mean, as both of its tails are too heavy")
    return median + unit * (above - below)


def std_of(law: Law) -> float:
    median, unit = _centre(law)
    below, above = (_Half(law, side, median, unit) for side in (-1, 1))
    if (square := below.moment(2) + above.moment(2)) == math.inf:
        return math.inf
    # A mean is within one standard deviation of the median, so little cancels.
    spread = unit * math.sqrt(square - (above.moment(1) - below.moment(1)) ** 2)
    if spread < 1e-7 * abs(median):
        raise AccuracyError("it is too narrow for double precision")
    return spread


def _centre(law: Law) -> tuple[float, float]:
    """The median, and a unit in which no square overflows."""
    shares = np.array([0.25, 0.5, 0.75])
    first, median, third = map(float, law._quantile(shares, 1 - shares))
    if not 0 < third - first < math.inf:
        raise AccuracyError("its quartiles are beyond double precision")
    return median, third - first


@cache
def _rule() -> ArrayPair:
    nodes, weights = np.polynomial.legendre.leggauss(12)
    return (nodes + 1) / 2, weights / 2


class _Half:
    """The law on one `side` of its median."""

    def __init__(self, law: Law, side: int, median: float, unit: float) -> None:
        self.law, self.side, self.median, self.unit = law, side, median, unit
        self.end = law._support()[side > 0]

    def moment(self, order: int) -> float:
        """This half's part of E[|X - median|^order], with X in the unit."""
        if len(depths := self._reached) > 1:
            remainder, doubt = self._beyond(order, depths[-1])
            if remainder == math.inf:
                return math.inf
            integrand = np.exp(order * self._log_distance(depths) - depths)
            # Quantiles can be slow, so skip the integral if the remainder's error is too large.
            if doubt <= 1e4 * _TOLERANCE * (integrand.max() + remainder):
                last_significant = np.flatnonzero(integrand >= 1e-18 * integrand.max())[-1]
                total = self._integral(order, depths[: last_significant + 2]) + remainder
                if doubt <= _TOLERANCE * total < math.inf:
                    return total
        raise AccuracyError(
            "a tail is too heavy to be summed in double precision, and the moment may not exist"
        )

    @cached_property
    def _reached(self) -> Array:
        """The depths whose quantiles have not overflowed, or stalled short of an open end."""
        if np.isfinite(self.end):
            return _DEPTHS
        tail = self.law._tails(self._quantile(_DEPTHS))[self.side > 0]
        return _DEPTHS[np.logical_and.accumulate(np.abs(np.log(2 * tail) + _DEPTHS) < 1e-3)]

    def _quantile(self, w: Array) -> Array:
        tail = 0.5 * np.exp(-w)
        return self.law._quantile(*(tail, 1 - tail)[:: -self.side])

    def _log_distance(self, w: Array) -> Array:
        return np.asarray(np.log(np.abs(self._quantile(w) - self.median)) - math.log(self.unit))

    def _beyond(self, order: int, depth: float) -> tuple[float, float]:
        """The integral past this depth, and how far that may be off."""
        if np.isfinite(self.end):
            return 0.0, float(
                np.exp(-depth) * np.abs((self.end - self.median) / self.unit) ** order
            )
        w = depth * np.array([0.5, 0.75, 1])
        log_powers = order * self._log_distance(w)
        earlier, growth = np.diff(log_powers) / np.diff(w)
        last = 0.5 * np.exp(log_powers[-1] - depth)
        decay, drift = 1 - growth, abs(growth - earlier)
        if decay < _NO_DECAY and drift < _NO_DECAY * growth:
            return math.inf, 0.0
        # A tail that still grows heavier may do anything further out.
        if not decay > _NO_DECAY or growth > 1.002 * earlier + 1e-9:
            return 0.0, math.inf
        return float(last / decay), float(last / decay * (drift + 1e-15) / decay)

    def _integral(self, order: int, depths: Array) -> float:
        def panels(low: Array, width: Array) -> Array:
            w = low[:, None] + width[:, None] * _rule()[0]
            return np.asarray(
                0.5 * width * (np.exp(order * self._log_distance(w) - w) @ _rule()[1])
            )

        low, width, total = depths[:-1], np.diff(depths), 0.0
        whole = panels(low, width)
        # Quantiles are rounded to their own size, however near the median they are.
        noise = 1e-15 * abs(self.median) / self.unit
        while 0 < len(low) <= _MOST_PANELS and np.isfinite(whole).all():
            low, width = np.append(low, low + width / 2), np.tile(width / 2, 2)
            halves = panels(low, width)
            finer = halves.reshape(2, -1).sum(axis=0)
            is_done = np.abs(finer - whole) <= 0.01 * _TOLERANCE * (total + finer.sum()) + noise
            total, rest = total + float(finer[is_done].sum()), np.tile(~is_done, 2)
            low, width, whole = low[rest], width[rest], halves[rest]
        if len(low):
            raise AccuracyError("its quantiles are too rough, or too large, for double precision")
        return total
