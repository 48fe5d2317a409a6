"""Cutting cells into chunks, and adding up what comes back in order."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from .._runtime.sums import sums_width
from .cell import Cell
from .chunks import row_width
from .here import Here
from .measures import cell_rows
from .tally import Tally
from .workers import Elsewhere

# Short enough for the progress bar and the checkpoint, long enough to hide the cost of a call.
_CHUNK_SECONDS = 0.2
# About 20 ms. The clock sizes the later ones.
_FIRST_CHUNK_WORK = 2e7
# These three bound a chunk's memory: 1 MB of sums, 8 MB of values, and cells that share draws.
_MOST_SUMS_IN_A_CHUNK = 2**17
_MOST_VALUES_IN_A_CHUNK = 2**20
_MOST_SHARING = 32
# Enough to judge a Monte Carlo error by, and a whole number of any blocks.
_PILOT = 2048


class Schedule:
    """Chunk sizes adapt to the clock. Goals depend only on the totals, so results do not."""

    def __init__(self, cells: list[Cell], ceiling: int, targets: Mapping[str, float]) -> None:
        self.cells, self.ceiling, self.targets = cells, ceiling, targets
        self.tallies = [Tally(min(ceiling, _PILOT) if targets else ceiling)] * len(cells)

    def run(self, workers: Here | Elsewhere, after_chunk: Callable[[], None]) -> None:
        sent = [tally.done for tally in self.tallies]
        waiting = deque(i for i, tally in enumerate(self.tallies) if tally.done < tally.goal)
        blocks = [max(int(_FIRST_CHUNK_WORK / (c.work * c.block)), 1) for c in self.cells]
        under_way: deque[tuple[list[int], int, Any]] = deque()
        try:
            while waiting or under_way:
                window = workers.window
                while waiting and len(under_way) < window:
                    group = self._sharing(waiting, sent) if workers.can_share else [waiting[0]]
                    cells, first = [self.cells[i] for i in group], sent[group[0]]
                    left = min(self.tallies[i].goal for i in group) - first
                    count = _chunk_size(cells, blocks[group[0]], workers.threads)
                    if window > 1 and len(group) == len(waiting):
                        # The last chunks shrink, so that the workers end together.
                        part, block = max(left // window, count // 4), cells[0].block
                        count = min(count, math.ceil(part / block) * block)
                    count = min(count, left)
                    under_way.append((group, count, workers.submit(cells, first, count)))
                    for index in group:
                        sent[index] += count
                        if sent[index] == self.tallies[index].goal:
                            waiting.remove(index)

                group, count, ticket = under_way[0]
                sums, seconds = workers.collect(ticket)
                under_way.popleft()
                growth = min(_CHUNK_SECONDS / max(seconds, 1e-6), 16)
                for index, block_sums in zip(group, sums, strict=True):
                    blocks[index] = int(len(block_sums) * growth)
                    cell, before = self.cells[index], self.tallies[index]
                    tally = before.plus(block_sums, count, len(cell.methods), row_width(cell))
                    tally = self._with_next_goal(cell, tally)
                    # One assignment, so that Ctrl-C cannot leave half an update to be saved.
                    self.tallies[index] = tally
                    if tally.goal > before.goal:
                        waiting.append(index)
                after_chunk()
        finally:
            for _, _, ticket in under_way:
                workers.cancel(ticket)

    def _sharing(self, waiting: deque[int], sent: list[int]) -> list[int]:
        """The first waiting cell, and others that are about to make the very same draws."""
        first = waiting[0]
        cell = self.cells[first]
        if cell.draws is None:
            return [first]
        most = min(_MOST_SHARING, max(_MOST_VALUES_IN_A_CHUNK // cell.source.draws, 1))
        alike = (i for i in waiting if sent[i] == sent[first] and self.cells[i].draws == cell.draws)
        return list(islice(alike, most))

    def shortfall(self, cell: Cell, tally: Tally) -> float:
        """The worst ratio of a Monte Carlo error to its target."""
        return max(
            (row[f"{measure}_mcse"] or 0.0) / target
            for row in cell_rows(cell, tally)
            for measure, target in self.targets.items()
        )

    def _with_next_goal(self, cell: Cell, tally: Tally) -> Tally:
        if tally.done < tally.goal or tally.done >= self.ceiling:
            return tally
        shortfall = self.shortfall(cell, tally)
        if shortfall <= 1:
            return tally
        # A little extra spares another round, and the cap keeps a noisy pilot from overshooting.
        needed = tally.done * 1.05 * min(shortfall, 8) ** 2
        return replace(tally, goal=min(math.ceil(needed / _PILOT) * _PILOT, self.ceiling))


def _chunk_size(cells: list[Cell], blocks: int, threads: int) -> int:
    cell = cells[0]
    most = _MOST_SUMS_IN_A_CHUNK // (sums_width(len(cell.methods)) * math.isqrt(len(cells)))
    # With intervals the threads share each replication's draws instead of the blocks.
    multiple = 1 if cell.intervals else threads
    if not cell.is_fused:
        most = min(most, _MOST_VALUES_IN_A_CHUNK // (cell.values * cell.block))
    return max(min(blocks, most) // multiple, 1) * multiple * cell.block
