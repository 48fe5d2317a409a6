"""A structure function as a binary decision diagram.

Reliability is a sum of positive terms over the diagram, so unlike inclusion-exclusion over the
paths it cannot cancel.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._arrays import Array, Indices, Pair

FAILS, WORKS = 0, 1
# It keeps the table of nodes by points to 8 MB.
_CELLS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Diagram:
    """Nodes 0 and 1 are the outcomes, children precede parents, and the last node is the root."""

    component: Indices
    if_works: Indices
    if_fails: Indices

    @cached_property
    def _levels(self) -> list[tuple[int, slice]]:
        starts = [2, *(np.flatnonzero(np.diff(self.component[2:])) + 3)]
        stops = [*starts[1:], len(self.component)]
        return [(self.component[a], slice(a, b)) for a, b in zip(starts, stops, strict=True)]

    def works(self, working: int) -> bool:
        """The structure function, on a bit mask of working components."""
        node = len(self.component) - 1
        while node > WORKS:
            up = working >> int(self.component[node]) & 1
            node = (self.if_works if up else self.if_fails)[node]
        return node == WORKS

    def probability(self, components: Sequence[Pair], failure: bool) -> Array:
        """P(system works), or fails, from each component's (works, fails)."""
        shape, pieces = self._pieces(components)
        return np.concatenate([self._sweep(part, failure)[-1] for part in pieces]).reshape(shape)

    def importance(self, components: Sequence[Pair], chosen: Sequence[bool]) -> Array:
        """The summed probability that each chosen component is critical (Birnbaum importance)."""
        shape, pieces = self._pieces(components)
        totals = []
        for part in pieces:
            works, fails = self._sweep(part, False), self._sweep(part, True)
            slope = np.zeros_like(works)
            for component, nodes in self._levels:
                high, low = self.if_works[nodes], self.if_fails[nodes]
                slope[nodes] = part[component, 0] * slope[high] + part[component, 1] * slope[low]
                if chosen[component]:
                    # Subtract the smaller pair, which has the digits.
                    gain, loss = works[high] - works[low], fails[low] - fails[high]
                    slope[nodes] += np.where(works[high] < fails[low], gain, loss)
            totals.append(slope[-1])
        return np.concatenate(totals).reshape(shape)

    def _pieces(self, components: Sequence[Pair]) -> tuple[tuple[int, ...], Iterable[Array]]:
        """The points in runs short enough that a value for every node fits in memory."""
        sides = np.broadcast_arrays(*(side for pair in components for side in pair))
        # Slices of `flat` are slow, but spare a copy of what was broadcast.
        flat = [side.ravel() if side.flags.c_contiguous else side.flat for side in sides]
        step = max(1, _CELLS_AT_ONCE // len(self.component))
        return sides[0].shape, (
            np.array([side[start : start + step] for side in flat]).reshape(len(components), 2, -1)
            for start in range(0, sides[0].size, step)
        )

    def _sweep(self, components: Array, failure: bool) -> Array:
        value = np.empty((len(self.component), components.shape[-1]))
        value[FAILS], value[WORKS] = failure, not failure
        for component, nodes in self._levels:
            works, fails = components[component]
            high, low = value[self.if_works[nodes]], value[self.if_fails[nodes]]
            high *= works
            low *= fails
            np.add(high, low, out=value[nodes])
        return value


def _assemble(nodes: list[tuple[int, int, int]]) -> Diagram:
    component, if_works, if_fails = np.array([(-1, 0, 0), (-1, 1, 1), *nodes], dtype=np.intp).T
    return Diagram(component.copy(), if_works.copy(), if_fails.copy())


@lru_cache(maxsize=16)
def threshold_diagram(k: int, n: int) -> Diagram:
    """At least k of n components work."""
    nodes: list[tuple[int, int, int]] = []
    below = {0: WORKS}
    for left in range(1, n + 1):
        level = {0: WORKS}
        for needed in range(max(1, k - (n - left)), min(k, left) + 1):
            nodes.append((left - 1, below[needed - 1], below.get(needed, FAILS)))
            level[needed] = len(nodes) + 1
        below = level
    return _assemble(nodes)


def sets_diagram(masks: Iterable[int], n: int, are_cuts: bool) -> Diagram:
    """The structure with these paths or cuts, each a bit mask, reduced from its truth table."""
    table = np.zeros(2**n, dtype=bool)
    table[list(masks)] = True
    for component in range(n):
        halves = table.reshape(-1, 2, 2**component)
        halves[:, 1] |= halves[:, 0]
    node = (~table[::-1] if are_cuts else table).astype(np.int32)
    nodes: list[tuple[int, int, int]] = []
    for component in range(n):
        low, high = node[0::2], node[1::2]
        matters, count = low != high, len(nodes) + 2
        keys = high[matters].astype(np.int64) * count + low[matters]
        pairs, which = np.unique(keys, return_inverse=True)
        nodes += [(component, pair // count, pair % count) for pair in pairs.tolist()]
        node = low.copy()
        node[matters] = which + count
    return _assemble(nodes)
