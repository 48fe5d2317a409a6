"""How many threads to use, and a safe way to start them."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path

import joblib

from .. import _limits
from .._checks import whole
from .._engine import cpu
from .kernels import load_kernel

_BINDING_VARIABLES = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")
_BIND_TO_FIRST_PLACE = 2  # omp_proc_bind_primary


def read_threads(threads: object) -> int:
    count = default_threads() if threads is None else whole("threads", threads, 1, _limits.THREADS)
    return count if cpu.HAS_OPENMP else 1


def default_threads() -> int:
    """The user's OMP_NUM_THREADS, else the processors that affinity and the quota allow."""
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdecimal() and int(requested) > 0 and not _left_by_dask("OMP_NUM_THREADS"):
        return min(int(requested), _limits.THREADS)
    return min(_bound_processors() if binds_threads() else joblib.cpu_count(), _limits.THREADS)


def _left_by_dask(name: str) -> bool:
    """Dask sets variables for its workers in the process that starts them, and leaves them set.

    It keeps a value that is already there. os.environ keeps the order in which names were added,
    so a user's own setting comes before the first of Dask's. In doubt, it counts as the user's.
    """
    if "distributed.nanny" not in sys.modules:
        return False
    defaults = sys.modules["dask"].config.get("distributed.nanny.pre-spawn-environ", None) or {}
    added = [key for key, value in defaults.items() if value is not None]
    order = list(os.environ)
    if name not in added or not {*added, "PYTHONHASHSEED"} <= set(order):
        return False
    # In a worker the setting is meant.
    is_worker = sys.modules["multiprocessing"].parent_process() is not None
    return (
        os.environ[name] == str(defaults[name])
        and order.index(added[0]) <= order.index(name)
        and not (is_worker or _inherited(name) or _inherited(added[0]))
    )


def _inherited(name: str) -> bool:
    """Whether the process started with this variable, where the system says."""
    try:
        return f"\0{name}=".encode() in b"\0" + Path("/proc/self/environ").read_bytes()
    except OSError:
        return False


def binds_threads() -> bool:
    """Then OpenMP pins this thread too, and with it every thread that Python starts."""
    may_bind = cpu.HAS_OPENMP and any(name in os.environ for name in _BINDING_VARIABLES)
    return may_bind and hasattr(os, "sched_getaffinity") and _bound_processors() > 0


@cache
def _bound_processors() -> int:
    """How many processors OpenMP binds threads to, or 0 if it does not bind them."""
    # Looked up through the engine, as the process may hold several OpenMP libraries.
    openmp = ctypes.CDLL(load_kernel("baseline").__file__)
    if not hasattr(openmp, "omp_get_num_places") or not (policy := openmp.omp_get_proc_bind()):
        return 0
    places = range(openmp.omp_get_num_places())
    processors: set[int] = set()
    for place in places[:1] if policy == _BIND_TO_FIRST_PLACE else places:
        numbers = (ctypes.c_int * openmp.omp_get_place_num_procs(place))()
        openmp.omp_get_place_proc_ids(place, numbers)
        processors.update(numbers)
    return len(processors)


def run_in_new_thread(work: Callable[[], None], stop: Callable[[], None]) -> None:
    """Run `work` and wait for it, while staying able to answer Ctrl-C.

    This also makes forking safe. libgomp keeps a pool for each thread that starts a parallel
    region, and a forked child hangs on the pool it inherits. A new thread has none, and its pool
    ends with it.
    """
    failures: list[BaseException] = []
    finished = threading.Event()

    def guarded() -> None:
        try:
            work()
        except BaseException as failure:
            failures.append(failure)
        finally:
            finished.set()

    thread = threading.Thread(target=guarded, name="withstand")
    try:
        thread.start()
        # Windows cannot interrupt a wait that has no timeout.
        while not finished.wait(0.1):
            pass
    except BaseException:
        stop()
        raise
    thread.join()
    if failures:
        raise failures[0]
