"""One tail of another library's distribution, checked against its density and repaired.

Many implementations compute a tail as one minus the other, which has no digits below 1e-16, and
many quantile functions are slow or give up long before 1e-100, so none is used here.
"""

from collections.abc import Callable

import numpy as np

from .._arrays import Array

Function = Callable[[Array], Array]
# Just above the subnormal doubles, which have few digits.
_NEGLIGIBLE = 1e-305
_RUNGS_AT_ONCE = 24
_NEWTON_STEPS = 10


class Tail:
    """The mass beyond each x >= start, where x grows outward (a lower tail is mirrored).

    `noise` bounds the absolute error of the part that could be neither trusted nor repaired.
    The checks are made on a *ladder* of points that run outward, which are called its *rungs*.
    """

    def __init__(
        self, mass: Function, density: Function, start: float, quartile: float, end: float
    ) -> None:
        self._given_mass, self._density = mass, density
        self._end = end
        self._ladder = _ladder(start, quartile, end)
        self._table: tuple[Array, Array] | None = None
        self.noise = 0.0
        self._audit()
        self._rungs = np.append(self._ladder[self._ladder < self._end], self._end)
        self._rung_masses = np.minimum.accumulate(np.nan_to_num(self.mass(self._rungs)))

    def mass(self, x: Array) -> Array:
        result = np.zeros(x.shape)
        given = x < (self._table[0][0] if self._table else self._end)
        if given.any():
            result[given] = np.clip(self._given_mass(x[given]), 0, 1)
        if self._table and (mended := ~given & (x < self._table[0][-1])).any():
            edges, beyond = self._table
            edge = np.searchsorted(edges, x[mended], side="right")
            result[mended] = beyond[edge] + self._between(x[mended], edges[edge], 10)
        return result

    def inverse(self, mass: Array) -> Array:
        """The x with this mass beyond it, by Newton's method or, failing that, by bisection."""
        rung = np.searchsorted(-self._rung_masses, -mass).clip(1, len(self._rungs) - 1)
        low, high = self._rungs[rung - 1], self._rungs[rung]
        inner, outer = self._rung_masses[rung - 1], self._rung_masses[rung]
        guess = low + (high - low) * np.log(inner / mass) / np.log(inner / outer)
        x: Array = np.where((guess >= low) & (guess <= high), guess, low)
        left = np.arange(len(mass))
        for _ in range(_NEWTON_STEPS):
            at, mass_at = x[left], self.mass(x[left])
            excess = np.log(mass_at / mass[left])
            low[left] = np.where(excess > 0, at, low[left])
            high[left] = np.where(excess > 0, high[left], at)
            target = at + excess * mass_at / self._density(at)
            inside = (target > low[left]) & (target < high[left])
            tight = high[left] - low[left] <= 2 * np.spacing(np.abs(at))
            settled = (np.abs(excess) < 1e-12) | tight
            # A step smaller than the spacing of doubles must still cross the root, to prove it.
            nudged = np.nextafter(at, np.where(excess > 0, np.inf, -np.inf))
            safe = np.where(target == at, nudged, low[left] / 2 + high[left] / 2)
            x[left] = np.where(settled, at, np.where(inside, target, safe))
            left = left[~settled]
            if not len(left):
                return x
        x[left] = self._bisect(mass[left], low[left], high[left])
        return x

    def _bisect(self, mass: Array, inner: Array, outer: Array) -> Array:
        """Bisect on the bits of a double, so that 64 steps do at any magnitude."""
        low, high = _order(inner), _order(outer)
        while (wide := low + 1 < high).any():
            middle = ((low >> 1) + (high >> 1) + (low & high & 1))[wide]
            inside = self.mass(_unorder(middle)) > mass[wide]
            low[wide] = np.where(inside, middle, low[wide])
            high[wide] = np.where(inside, high[wide], middle)
        return _unorder(high)

    def _between(self, low: Array, high: Array, order: int) -> Array:
        """The integral of the density from `low` to `high`, by Gauss-Legendre."""
        nodes, weights = np.polynomial.legendre.leggauss(order)
        half = (high - low) / 2
        values = self._density(low[:, None] + half[:, None] * (1 + nodes))
        return np.asarray(np.where(np.isnan(values), 0, values) @ weights * half)

    def _audit(self) -> None:
        """Walk outward until the tail vanishes, or disagrees with the density."""
        for first in range(1, len(self._ladder) - 1, _RUNGS_AT_ONCE):
            rungs = self._ladder[first : first + _RUNGS_AT_ONCE + 1]
            x, gap = rungs[:-1], np.diff(rungs)
            mass, density = self._given_mass(x), self._density(x)
            step = 0.01 * np.where((mass > 0) & (density > 0), np.minimum(gap, mass / density), gap)
            gauss = self._between(x, x + step, 4)
            simpson = (density + 4 * self._density(x + step / 2) + self._density(x + step)) / 6
            # The two rules differ only where the density has a kink, which is not the tail's fault.
            excused = 10 * np.abs(gauss - simpson * step) + 16 * np.spacing(np.abs(x)) * density
            mismatch = np.abs(mass - self._given_mass(x + step) - gauss)
            wrong = ~(mismatch <= 1e-11 * mass + excused + _NEGLIGIBLE) & (density != np.inf)
            # A heavy tail outlives its density, which underflows first.
            wrong &= ~((density < 1e-290) & (mass < 1e-110))
            stops = np.flatnonzero(wrong | (mass <= _NEGLIGIBLE))
            if len(stops) and wrong[stops[0]]:
                self._mend(first + stops[0], 100 * mismatch[stops[0]])
                return
            if len(stops):
                self._end = x[stops[0]]
                return

    def _mend(self, rung: int, mismatch: float) -> None:
        """From the last good rung outward, integrate the density instead."""
        rungs = self._ladder[rung - 1 :]
        anchor = float(self._given_mass(rungs[:1])[0])
        self.noise = mismatch if mismatch < anchor else anchor
        log_density = np.log(np.maximum(np.nan_to_num(self._density(rungs)), 1e-320))
        gone = np.flatnonzero(log_density < -730)
        count = gone[0] + 1 if len(gone) else len(rungs)
        if count < 2:
            return
        pieces = np.ceil(np.abs(np.diff(log_density[:count]))).astype(int) + 2
        spans = zip(rungs[: count - 1], rungs[1:count], pieces, strict=True)
        edges = np.unique(np.concatenate([np.linspace(*span) for span in spans]))
        fine, coarse = (self._between(edges[:-1], edges[1:], order) for order in (10, 7))
        beyond = np.append(np.cumsum(fine[::-1])[::-1], 0.0)
        if abs(beyond[0] - anchor) <= 2e-9 * anchor:
            doubt = np.abs(fine - coarse)
            lost = 100 * fine[fine > 0][-1]
            self.noise = float(doubt[doubt > 1e-10 * beyond[:-1]].sum() + lost)
            self._table, self._end = (edges, beyond), edges[-1]
        else:
            self._end = rungs[count - 1]


def _ladder(start: float, quartile: float, end: float) -> Array:
    """Points that run outward geometrically, and close in on a finite end geometrically."""
    exponents = np.arange(0, 4200) / 2
    width = max(quartile - start, float(np.spacing(abs(start))))
    outward = start + np.exp2(np.log2(width) + exponents)
    closing = end - np.exp2(np.log2(end - start) - exponents) if end < np.inf else outward[:0]
    rungs = np.unique([start, *outward[outward < start / 2 + end / 2], *closing[1:]])
    return rungs[(rungs < end) & (rungs < 1e307)]


def _order(x: Array) -> np.ndarray:
    """Integers that sort as the doubles do."""
    magnitude = np.abs(x).view(np.int64)
    return np.where(x < 0, -magnitude, magnitude)


def _unorder(order: np.ndarray) -> Array:
    return np.asarray(np.sign(order) * np.abs(order).view(np.float64))
