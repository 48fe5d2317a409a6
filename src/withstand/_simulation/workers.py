"""Where chunks run: in this process, or on an executor's workers."""

import pickle
import socket
import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, wait
from typing import Any

from .._arrays import Array
from .._backends.choose import open_backend
from .._backends.kernels import available_kernels
from .._backends.plan import Backend
from .._backends.threads import read_threads
from .._checks import show
from .._errors import InputError
from .chunks import chunk_sums
from .planning import Cell

Chunk = tuple[Array, float]  # its sums, and the seconds that they took


def _timed(backend: Backend, cell: Cell, first: int, count: int) -> Chunk:
    started = time.perf_counter()
    return chunk_sums(backend, cell, first, count), time.perf_counter() - started


class Here:
    window = 1

    def __init__(self, backend: Backend, threads: int) -> None:
        self.backend = backend
        self.threads = threads if backend.name == "compiled" else 1

    def submit(self, cell: Cell, first: int, count: int) -> Any:
        return cell, first, count

    def collect(self, ticket: Any) -> Chunk:
        return _timed(self.backend, *ticket)

    def cancel(self, ticket: Any) -> None:
        """Nothing runs before it is collected."""


def _version() -> str:
    return str(sys.modules["withstand"].__version__)


# Every release keeps this name and signature, so that a worker of any version can answer.
def check_worker(version: str, kernel: str) -> None:
    if _version() != version:
        raise InputError(
            f"a worker on {socket.gethostname()} has withstand version {_version()}, and this "
            f"program has {version}; install the same version everywhere"
        )
    if kernel not in (*available_kernels(), "numpy"):
        raise InputError(
            f"a worker on {socket.gethostname()} cannot run the {kernel} kernel; set "
            f"WITHSTAND_KERNEL={available_kernels()[0]} here, so that all give the same bits"
        )


def run_chunk(version: str, kernel: str, threads: int, cell: Cell, first: int, count: int) -> Chunk:
    # Checked again for workers that join during the run.
    check_worker(version, kernel)
    return _timed(open_backend(kernel, read_threads(threads)), cell, first, count)


class Elsewhere:
    """A concurrent.futures Executor or a dask.distributed Client. The caller closes it."""

    def __init__(self, executor: Any, kernel: str, threads: int, cells: list[Cell]) -> None:
        self.threads, self._identity = threads, (_version(), kernel)
        is_dask = hasattr(executor, "get_executor") and hasattr(executor, "nthreads")
        if not is_dask and not isinstance(executor, Executor):
            raise InputError(
                "executor must be a concurrent.futures Executor or a dask.distributed Client, "
                f"got {show(executor)}"
            )
        if isinstance(executor, ProcessPoolExecutor):
            _check_pickles(cells)
        try:
            if is_dask:
                self._executor = executor.get_executor(pure=False)
                slots = sum(executor.nthreads().values())
                executor.run(check_worker, *self._identity)
            else:
                self._executor, slots = executor, getattr(executor, "_max_workers", 8)
                self.collect(executor.submit(check_worker, *self._identity))
        except (ImportError, AttributeError) as error:
            raise InputError(f"a worker lacks withstand version {_version()}: {error}") from error
        # Enough chunks under way that no worker waits while the oldest is awaited.
        self.window = 3 * max(slots, 2)

    def submit(self, cell: Cell, first: int, count: int) -> Any:
        return self._executor.submit(run_chunk, *self._identity, self.threads, cell, first, count)

    def collect(self, ticket: "Future[Any]") -> Any:
        # Windows cannot interrupt a wait that has no timeout.
        while not wait([ticket], timeout=0.2).done and not ticket.cancelled():
            pass
        return ticket.result()

    def cancel(self, ticket: "Future[Any]") -> None:
        ticket.cancel()


def _check_pickles(cells: list[Cell]) -> None:
    try:
        pickle.dumps(cells)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            "a process pool can only receive estimators and families that are defined at the top "
            f"level of a module: {error}"
        ) from error
