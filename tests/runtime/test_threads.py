"""Threads under OpenMP's variables and beside Dask, each in a new process."""

import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import pytest

import withstand as ws
from withstand._engine import cpu
from withstand._estimators import fitting
from withstand._runtime.kernels import load_kernel

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not cpu.HAS_OPENMP or joblib.cpu_count() < 2,
    reason="needs Linux, OpenMP and two processors",
)
PAIR = sorted(os.sched_getaffinity(0))[:2] if sys.platform == "linux" else []
FIRST, SECOND = [*PAIR, 0, 0][:2]

# Prints, for two runs, the processors that each thread of the largest team was allowed.
TEAMS = """
import json, threading, withstand as ws
from withstand._runtime import backend
start, teams, kept = backend.run_in_new_thread, [], set()
def watched(work, stop):
    others = set(os.listdir("/proc/self/task")) - kept
    def work_and_look():
        work()
        team = set(os.listdir("/proc/self/task")) - others
        teams.append(sorted(sorted(os.sched_getaffinity(int(each))) for each in team))
        # LLVM's OpenMP keeps its workers for the next team. GNU's makes new ones.
        if "/libomp" in open("/proc/self/maps").read():
            kept.update(team - {str(threading.get_native_id())})
    start(work_and_look, stop)
backend.run_in_new_thread = watched
# So short a run would otherwise start no team to watch.
backend._PROMPT, backend._SMALL_WORK = 0, 10**6
one, largest = ws.FAMILY, []
for _ in range(2):
    teams.clear()
    ws.simulate(strength=one, stress=one, sizes=[50], replications=20_000)
    largest.append(max(teams, key=len))
print(json.dumps(largest))
"""
CLUSTER = """
from distributed import Client, LocalCluster
def count():
    from withstand._runtime.threads import default_threads
    return default_threads()
with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None,
                  scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
    with Client(cluster) as client:
        assert client.submit(count).result() == 1
"""


def both_teams(code="", family="Exponential(rate=1)", **variables):
    prefixes = ("OMP_", "GOMP_", "MALLOC_", "MKL_", "OPENBLAS_")
    clean = {name: value for name, value in os.environ.items() if not name.startswith(prefixes)}
    script = f"import os; os.sched_setaffinity(0, {PAIR})\n{code}\n" + TEAMS.replace(
        "FAMILY", family
    )
    run = subprocess.run(
        [sys.executable, "-c", script], env=clean | variables, capture_output=True, timeout=120
    )
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def teams(*arguments, **variables):
    first, second = both_teams(*arguments, **variables)
    assert first == second
    return first


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"OMP_PROC_BIND": "true"}, [[FIRST], [SECOND]]),
        ({"OMP_PLACES": "threads"}, [[FIRST], [SECOND]]),
        ({"GOMP_CPU_AFFINITY": f"{FIRST} {SECOND}"}, [[FIRST], [SECOND]]),
        ({"OMP_PLACES": f"{{{SECOND}}}"}, [[SECOND]]),
        ({"OMP_PROC_BIND": "false"}, [PAIR, PAIR]),
    ],
)
def test_bound_threads_have_a_processor_each(variables, expected):
    assert teams(**variables) == expected


@pytest.mark.parametrize(
    "variables",
    [
        {"OMP_PROC_BIND": "master", "OMP_PLACES": "threads"},
        {"OMP_PROC_BIND": "true", "OMP_NUM_THREADS": "1"},
    ],
)
def test_one_bound_thread(variables):
    # GNU's OpenMP puts it on the first place, and LLVM's takes the places in turn.
    load_kernel("baseline")
    is_llvm = "/libomp" in Path("/proc/self/maps").read_text()
    allowed = ([[FIRST]], [[SECOND]]) if is_llvm else ([[FIRST]],)
    assert all(team in allowed for team in both_teams(**variables))


def test_bound_threads_share_a_staged_study():
    assert teams(family="Gumbel(loc=0, scale=1)", OMP_PROC_BIND="true") == [[FIRST], [SECOND]]


def test_what_dask_leaves_behind_is_ignored():
    assert teams(CLUSTER + "assert os.environ['OMP_NUM_THREADS'] == '1'") == [PAIR, PAIR]


@pytest.mark.slow
def test_the_users_own_setting_outlives_dask():
    assert teams(CLUSTER, OMP_NUM_THREADS="1") == [PAIR]
    in_python = "import withstand, distributed; os.environ['OMP_NUM_THREADS'] = '1'"
    assert teams(in_python + CLUSTER) == [PAIR]
    assert len(teams(CLUSTER + "os.environ['OMP_NUM_THREADS'] = '3'")) == 3


def test_the_first_posteriors_of_a_process_may_be_on_two_threads():
    """SciPy loads its tables on first use."""
    script = """
import withstand as ws
one = ws.Weibull(shape=2, rate=1)
study = dict(strength=one, stress=one, shape="common", sizes=[9], methods=[ws.Bayes()], seed=1)
two, alone = (ws.simulate(**study, replications=600, threads=n).to_dicts() for n in (2, 1))
assert two == alone
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (run.returncode, run.stderr) == (0, b"")


def test_two_chunks_can_be_in_the_engine_at_once(monkeypatch):
    both, one_pass = threading.Barrier(2, timeout=20), fitting.fits_in_one_pass

    def when_both_have_come(*arguments):
        both.wait()
        return one_pass(*arguments)

    def study(seed):
        part = ws.Gumbel(loc=0, scale=1)
        return ws.simulate(strength=part, stress=part, sizes=[30], replications=8, seed=seed)

    alone = [study(seed) for seed in (1, 2)]
    monkeypatch.setattr(fitting, "fits_in_one_pass", when_both_have_come)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(study, (1, 2))) == alone
