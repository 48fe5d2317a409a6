"""How many threads to use, and a safe way to start them."""

import math
import os
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path, PurePosixPath

from .. import _limits
from .._checks import whole
from .engine import cpu


def read_threads(threads: object) -> int:
    count = default_threads() if threads is None else whole("threads", threads, 1, _limits.THREADS)
    return count if cpu.HAS_OPENMP else 1


def default_threads() -> int:
    """OMP_NUM_THREADS if it is set, else the processors that affinity and the quota allow."""
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdecimal() and int(requested) > 0:
        return min(int(requested), _limits.THREADS)
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(allowed or 1, container_quota(Path("/")), _limits.THREADS))


@cache
def container_quota(root: Path) -> float:
    """The tightest CPU quota on this process's control groups, which libgomp ignores."""
    groups = {PurePosixPath("/")}
    for line in _words(root / "proc/self/cgroup"):
        _, _, rest = line.partition(":")
        controllers, _, path = rest.partition(":")
        if path.startswith("/") and (not controllers or "cpu" in controllers.split(",")):
            groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    quotas = [math.inf]
    for group in groups:
        second = root / "sys/fs/cgroup" / group.relative_to("/")
        first = root / "sys/fs/cgroup/cpu" / group.relative_to("/")
        for words in (
            _words(second / "cpu.max"),
            _words(first / "cpu.cfs_quota_us") + _words(first / "cpu.cfs_period_us"),
        ):
            if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
                quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return min(quotas)


def _words(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []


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
