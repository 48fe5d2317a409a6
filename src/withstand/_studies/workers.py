"""Running chunks on an executor's workers."""

import os
import pickle
import socket
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from typing import Any, Protocol

from .._checks import import_extra, show
from .._errors import InputError
from .._runtime.backend import Backend
from .._runtime.kernels import available_kernels
from .._runtime.threads import read_threads
from .cell import Cell
from .here import Chunk, timed

_RESUME = "With a checkpoint, a new run goes on from where this one stopped"


class DaskClient(Protocol):
    def get_executor(self) -> Executor: ...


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


def run_chunk(
    version: str, kernel: str, threads: int, cells: list[Cell], first: int, count: int
) -> Chunk:
    # Checked again for workers that join during the run.
    check_worker(version, kernel)
    return timed(Backend(kernel, read_threads(threads)), cells, first, count)


def check_code(pickled: bytes) -> None:
    """A pool's worker dies of a task that it cannot unpickle, so it tries here first."""
    try:
        pickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"a worker cannot find an estimator, interval or family of this study ({error}). Put "
            "it in a module that the workers can import, or use a Dask client, which can send what "
            "a notebook defines"
        ) from None


class Elsewhere:
    """A concurrent.futures Executor or a dask.distributed Client. The caller closes it."""

    def __init__(self, executor: Any, kernel: str, threads: int, cells: list[Cell]) -> None:
        self.threads, self._identity = threads, (_version(), kernel)
        self.can_share = kernel != "numpy"
        is_dask = hasattr(executor, "get_executor") and hasattr(executor, "nthreads")
        if not is_dask and not isinstance(executor, Executor):
            raise InputError(
                "executor must be a concurrent.futures Executor or a dask.distributed Client, "
                f"got {show(executor)}"
            )
        self._client = executor if is_dask else None
        self._executor: Executor = executor.get_executor(pure=False) if is_dask else executor
        # An Executor does not tell how many workers it has. A pool has about one a processor.
        self._slots, self._next_count = max(os.cpu_count() or 1, 8), 0.0
        self._check_connected()
        try:
            self._ask_workers(check_worker, *self._identity)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"a worker lacks withstand version {_version()} ({error}); install it everywhere"
            ) from error
        if is_dask or isinstance(executor, ProcessPoolExecutor):
            self._ask_workers(check_code, _pickled(cells, is_dask))

    @property
    def window(self) -> int:
        """Enough chunks under way that no worker waits while the oldest is awaited."""
        # A cluster may grow. Asking it takes at most a twentieth of the time.
        if self._client is not None and (started := time.monotonic()) >= self._next_count:
            self._check_connected()
            with self._explained():
                self._slots = sum(self._client.nthreads().values())
            if self._slots:
                self._next_count = started + 20 * (time.monotonic() - started)
        return 3 * max(int(self._slots), 2)

    def submit(self, cells: list[Cell], first: int, count: int) -> Future[Chunk]:
        return self._send(run_chunk, *self._identity, self.threads, cells, first, count)

    def collect(self, ticket: Future[Chunk]) -> Chunk:
        with self._explained():
            # Windows cannot interrupt a wait that has no timeout.
            while not wait([ticket], timeout=0.2).done and not ticket.cancelled():
                self._check_connected()
            return ticket.result()

    def cancel(self, ticket: Future[Chunk]) -> None:
        # Telling a cluster that has gone must not hide why the run ended.
        if self._is_connected():
            ticket.cancel()

    def _ask_workers(self, check: Callable[..., None], *arguments: object) -> None:
        if self._client is None:
            self.collect(self._send(check, *arguments))
        else:
            with self._explained():
                self._client.run(check, *arguments)

    def _send(self, task: Callable[..., Any], *arguments: object) -> Future[Any]:
        try:
            with self._explained():
                return self._executor.submit(task, *arguments)
        except RuntimeError as error:
            if "shutdown" not in str(error):
                raise
            raise InputError(
                "the executor has been shut down; run the study inside its `with` block, or make "
                "a new one"
            ) from error

    def _is_connected(self) -> bool:
        return getattr(self._client, "status", "running") == "running"

    def _check_connected(self) -> None:
        if not self._is_connected():
            raise _cluster_gone()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Say what to do if the workers have failed. An estimator's own errors pass through."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            kinds = {kind.__name__ for kind in type(error).__mro__}
            if not self._is_connected() or kinds & {"CommClosedError", "ClosedClientError"}:
                raise _cluster_gone() from error
            if isinstance(error, CancelledError):
                raise InputError(
                    "the study's tasks were cancelled, as when a cluster or pool is closed or "
                    f"restarted; keep it open until the run ends. {_RESUME}"
                ) from error
            if isinstance(error, BrokenExecutor) or "KilledWorker" in kinds:
                raise InputError(
                    "a worker died or could not start. Check that it has withstand and enough "
                    'memory, and that a script starts it under `if __name__ == "__main__":`; '
                    f"then start new workers. {_RESUME}"
                ) from error
            raise


def _cluster_gone() -> InputError:
    return InputError(
        "the Dask client is closed or has lost its cluster; connect a new client to a running "
        f"cluster, and keep both open until the run ends. {_RESUME}"
    )


def _pickled(cells: list[Cell], for_dask: bool) -> bytes:
    dumps = import_extra("cloudpickle", "dask").dumps if for_dask else pickle.dumps
    try:
        return bytes(dumps(cells))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        rule = (
            "a Dask cluster can only receive estimators, intervals and families that can be pickled"
            if for_dask
            else "a process pool can only receive estimators, intervals and families that are "
            "defined at the top level of a module"
        )
        raise InputError(f"{rule}: {error}") from error
