"""A cell's running totals. Blocks are added in index order, so chunking changes no bit."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array
from .._runtime.sums import METHOD_SUMS


@dataclass(frozen=True)
class Tally:
    """Replications up to `done` are in `sums`; the cell runs on to `goal`.

    `sums` is laid out as a block's row, except that each method's powers are taken about its
    `centre`, the mean of its first block. About the true value they would cancel for an estimator
    whose bias dwarfs its spread, as a shrinkage estimator's can.
    """

    goal: int
    done: int = 0
    centre: tuple[float, ...] = ()
    sums: tuple[float, ...] = ()

    def plus(self, blocks: Array, count: int, methods: int, width: int) -> "Tally":
        """Add `count` replications, as a row for each block. Short rows are padded with zeros."""
        columns = blocks[:, : methods * METHOD_SUMS].T.copy()
        by_method = columns.reshape(methods, METHOD_SUMS, -1)
        n, mean, second, third, fourth, _ = by_method.transpose(1, 0, 2)
        centre = self.centre or tuple(mean[:, 0].tolist())
        shift = mean - np.array(centre)[:, None]
        # Move the sums of powers to the centre by the binomial theorem: in place, highest first.
        fourth += shift * (4 * third + shift * (6 * second + shift * shift * n))
        third += shift * (3 * second + shift * shift * n)
        second += shift * shift * n
        mean[:] = shift * n
        rows = np.zeros((1 + len(blocks), width))
        rows[0] = self.sums or 0
        rows[1:, : len(columns)] = columns.T
        rows[1:, len(columns) : blocks.shape[1]] = blocks[:, len(columns) :]
        # Down the rows, NumPy adds one after another.
        sums = tuple(rows.sum(axis=0).tolist())
        return replace(self, done=self.done + count, centre=centre, sums=sums)
