"""How a sample's failures came to be known only within intervals, so that resamples can be too."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array
from .rows import Rows, as_columns

# In steps. Converted units leave a gauge's steps a little uneven.
_UNEVEN = 0.06
_MOST_WIDTHS = 200


@dataclass(frozen=True, eq=False)
class Gauge:
    """This `share` of the failures is read within an interval, and the rest exactly.

    If there are `edges`, all units share them, and beyond them the one width goes on. If there are
    none, each unit has a window of its own. `widths` then go from the lowest value to the highest.
    """

    edges: Array
    widths: Array
    share: float = 1.0

    @classmethod
    def of(cls, rows: Rows) -> "Gauge | None":
        if rows.high is None:
            return None
        is_wide = (rows.high > rows.x) & (rows.seen > 0)
        lows, highs, counts = rows.x[is_wide], rows.high[is_wide], rows.seen[is_wide]
        widths, share = highs - lows, float(counts.sum() / rows.failures)
        # Truncation may have raised a low end, so only the high ones show an even step.
        steps = np.diff(highs) / widths.max()
        if (np.abs(steps - np.round(steps)) < _UNEVEN).all():
            return cls(highs[:1], widths.max(keepdims=True), share)
        gaps = (lows[1:] - highs[:-1]) / widths.min()
        if (gaps > -1e-6).all() and np.median(gaps) < 1e-6:
            edges = np.unique([lows, highs])
            edges = edges[np.append(True, np.diff(edges) > 1e-6 * widths.min())]
            return cls(edges, np.median(widths, keepdims=True), share)
        count = min(round(counts.sum()), _MOST_WIDTHS)
        ranks = (np.arange(count) + 0.5) / count * counts.sum()
        return cls(np.zeros(0), widths[np.searchsorted(np.cumsum(counts), ranks)], share)

    @property
    def draws(self) -> int:
        """The uniforms that it takes for each row."""
        return (self.share < 1) + (not len(self.edges))

    def read(self, rows: Rows, uniforms: Callable[[], Array]) -> Rows:
        """Turns exact (row, sample) values into the intervals that the gauge would give."""
        x = rows.x
        is_wide = np.broadcast_to(as_columns(rows.seen) > 0, x.shape)
        if self.share < 1:
            is_wide = is_wide & (uniforms() < self.share)
        if len(self.edges):
            low, high = self._between_edges(x)
        else:
            # A window may widen with the value, as one of plus or minus 10% does.
            ranks = np.where(is_wide, x, np.inf).argsort(axis=0).argsort(axis=0)
            places = (ranks + 0.5) / np.maximum(is_wide.sum(axis=0), 1) * len(self.widths)
            widths = self.widths.take(places.astype(np.intp), mode="clip")
            low = x - widths * uniforms()
            high = low + widths
        return replace(
            rows,
            x=np.where(is_wide, low, x),
            high=np.where(is_wide, high, x),
            is_sorted=rows.is_sorted and bool(len(self.edges)),
        )

    def _between_edges(self, x: Array) -> tuple[Array, Array]:
        place, step = np.searchsorted(self.edges, x), self.widths[0]
        start = self.edges[np.maximum(place - 1, 0)]
        end = np.append(self.edges, np.inf)[place]
        is_beyond = (place == 0) | np.isinf(end)
        low = start + step * np.floor((x - start) / step)
        return np.where(is_beyond, low, start), np.where(is_beyond, low + step, end)
