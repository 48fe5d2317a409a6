"""Running chunks in this process."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from queue import SimpleQueue
from typing import Any

from .._arrays import Array
from .._runtime.backend import Backend
from .._runtime.threads import binds_threads
from .cell import Cell
from .chunks import chunk_sums

Chunk = tuple[Array, float]  # its sums, and the seconds that they took
# Below this, a whole study takes a few milliseconds.
_SMALL_STUDY = 5e6
# More would multiply the memory, and keep Ctrl-C waiting.
_MOST_VALUES_IN_A_BLOCK = 2**21


def timed(backend: Backend, cells: list[Cell], first: int, count: int) -> Chunk:
    started = time.perf_counter()
    return chunk_sums(backend, cells, first, count), time.perf_counter() - started


class Here:
    """One chunk at a time, with the threads inside the engine."""

    window = 1

    def __init__(self, backend: Backend, threads: int) -> None:
        self.backend, self.can_share = backend, backend.name == "compiled"
        self.threads = threads if backend.name == "compiled" else 1

    def submit(self, cells: list[Cell], first: int, count: int) -> Any:
        return cells, first, count

    def collect(self, ticket: Any) -> Chunk:
        return timed(self.backend, *ticket)

    def cancel(self, ticket: Any) -> None:
        """Nothing runs before it is collected."""

    def close(self) -> None:
        pass


class SideBySide(Here):
    """Several chunks at a time, so that one's Python between stages overlaps another's engine."""

    def __init__(self, backend: Backend, threads: int) -> None:
        lanes = next((each for each in (4, 3, 2) if threads % each == 0), 4)
        super().__init__(backend, threads // lanes)
        self.window, self._pool = 2 * lanes, ThreadPoolExecutor(lanes, "withstand")
        self._backends = [backend.for_a_pool(len(range(i, threads, lanes))) for i in range(lanes)]
        self._idle: SimpleQueue[Backend] = SimpleQueue()
        for each in self._backends:
            self._idle.put(each)

    def submit(self, cells: list[Cell], first: int, count: int) -> Any:
        return self._pool.submit(self._run, cells, first, count)

    def _run(self, cells: list[Cell], first: int, count: int) -> Chunk:
        backend = self._idle.get()
        try:
            return timed(backend, cells, first, count)
        finally:
            self._idle.put(backend)

    def collect(self, ticket: "Future[Chunk]") -> Chunk:
        # Windows cannot interrupt a wait that has no timeout.
        while not wait([ticket], timeout=0.2).done:
            pass
        return ticket.result()

    def close(self) -> None:
        for each in self._backends:
            each.halt()
        self._pool.shutdown(cancel_futures=True)


def local_workers(backend: Backend, threads: int, cells: list[Cell], replications: int) -> Here:
    """Users' own code is never called from two threads at once."""
    staged = sum(cell.work for cell in cells if not cell.is_fused) * replications
    has_python = backend.is_staged or any(cell.obstacle or cell.own for cell in cells)
    is_large = any(cell.values * cell.block > _MOST_VALUES_IN_A_BLOCK for cell in cells)
    if threads > 1 and staged > _SMALL_STUDY and not (has_python or is_large or binds_threads()):
        return SideBySide(backend, threads)
    return Here(backend, threads)
