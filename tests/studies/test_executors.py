"""Workers give the local result, bit for bit."""

import multiprocessing
import os
import sys
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster
from systems import problems, weibull

import withstand as ws
from withstand._studies import schedule, tally, workers

STUDY = ws.Study(
    scenarios=[ws.Scenario(name=kind, **problems(weibull)[kind]) for kind in ("cascade", "bridge")],
    sizes=[10, 40],
    methods=["ml", "wls"],
    replications=30_001,
    seed=5,
)
SPAWN = multiprocessing.get_context("spawn")
# Dask leaves sockets to the garbage collector when a worker dies.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(autouse=True)
def many_chunks(monkeypatch):
    monkeypatch.setattr("withstand._studies.schedule._MOST_SUMS_IN_A_CHUNK", 200)


LOOPBACK = {
    "protocol": "tcp",
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def set_version(version):
    ws.__version__ = version


@pytest.mark.slow
def test_pools():
    with ProcessPoolExecutor(2, mp_context=SPAWN) as processes, ThreadPoolExecutor(3) as threads:
        for study in (
            STUDY,
            replace(STUDY, target_mcse=1e-3),
            replace(STUDY, interval="auto", replications=20, sizes=[10]),
        ):
            assert (
                ws.run(study, executor=processes)
                == ws.run(study, executor=threads)
                == ws.run(study)
            )
        with pytest.raises(ws.InputError, match="top level"):
            ws.run(replace(STUDY, methods=[lambda x: x[:, 0]]), executor=processes)


def test_a_pool_of_another_version_is_refused():
    with (
        ProcessPoolExecutor(1, SPAWN, set_version, ["0.0.1"]) as pool,
        pytest.raises(ws.InputError, match=r"version 0\.0\.1"),
    ):
        ws.run(STUDY, executor=pool)


def test_dask(client, cli):
    own = replace(
        STUDY,
        methods=["ml", lambda x, family: 1 / family.transform(x).mean(axis=1)],
        replications=2000,
    )
    for study in (STUDY, own):
        assert ws.run(study, executor=client) == ws.run(study)
    command = ("run", Path(__file__).parents[1] / "formats/study-1.toml")
    assert cli.json(*command, "--scheduler", client.scheduler.address) == cli.json(*command)


def test_one_dask_worker_of_another_version_is_refused(client):
    one = list(client.nthreads())[:1]
    client.run(set_version, "0.0.1", workers=one)
    try:
        with pytest.raises(ws.InputError, match=r"version 0\.0\.1"):
            ws.run(STUDY, executor=client)
    finally:
        client.run(set_version, ws.__version__, workers=one)


def test_dask_with_a_worker_killed_midway(client, monkeypatch):
    expected, plus, merged = ws.run(STUDY), tally.Tally.plus, []
    victim = next(iter(client.run(os.getpid).values()))

    def plus_and_kill(*arguments):
        merged.append(1)
        if len(merged) == 3:
            psutil.Process(victim).kill()
        return plus(*arguments)

    monkeypatch.setattr(tally.Tally, "plus", plus_and_kill)
    assert ws.run(STUDY, executor=client) == expected
    assert len(merged) > 20
    client.wait_for_workers(2, timeout=60)
    assert victim not in client.run(os.getpid).values()


@pytest.fixture
def own_client():
    """Of a cluster without workers, which a test may close."""
    with (
        LocalCluster(n_workers=0, threads_per_worker=4, processes=False, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False, timeout=2) as client,
    ):
        yield client


def at_third_chunk(monkeypatch, action):
    plus, merged = tally.Tally.plus, []

    def counted(*arguments):
        merged.append(1)
        if len(merged) == 3:
            action()
        return plus(*arguments)

    monkeypatch.setattr(tally.Tally, "plus", counted)


def test_a_cluster_that_grows_is_kept_busy(own_client, monkeypatch):
    submit, collect, under_way = workers.Elsewhere.submit, workers.Elsewhere.collect, [0]

    def counted_submit(*arguments):
        under_way.append(under_way[-1] + 1)
        return submit(*arguments)

    def grow_and_collect(*arguments):
        own_client.cluster.scale(2)
        own_client.wait_for_workers(2, timeout=60)
        under_way.append(under_way[-1] - 1)
        return collect(*arguments)

    monkeypatch.setattr(workers.Elsewhere, "submit", counted_submit)
    monkeypatch.setattr(workers.Elsewhere, "collect", grow_and_collect)
    # Cells that share their draws would make too few tasks to fill the cluster.
    monkeypatch.setattr(schedule, "_MOST_SHARING", 1)
    assert ws.run(STUDY, executor=own_client) == ws.run(STUDY)
    assert max(under_way) == 3 * 8


@pytest.mark.parametrize("closed", ["cluster", "client"])
def test_closing_dask_midway(own_client, closed, monkeypatch, tmp_path):
    own_client.cluster.scale(1)
    at_third_chunk(monkeypatch, (own_client if closed == "client" else own_client.cluster).close)
    with pytest.raises(ws.InputError, match="open until the run ends"):
        ws.run(STUDY, executor=own_client, checkpoint=tmp_path / "saved")
    assert ws.run(STUDY, checkpoint=tmp_path / "saved") == ws.run(STUDY)


def test_a_closed_executor_is_named(own_client):
    own_client.close()
    with pytest.raises(ws.InputError, match="client is closed"):
        ws.run(STUDY, executor=own_client)
    for pool in (ThreadPoolExecutor(1), ProcessPoolExecutor(1, SPAWN)):
        pool.shutdown()
        with pytest.raises(ws.InputError, match="shut down"):
            ws.run(STUDY, executor=pool)


def test_code_that_workers_cannot_import(client, monkeypatch):
    def defined_in(name):
        module = sys.modules.get(name) or types.ModuleType(name)
        monkeypatch.setitem(sys.modules, name, module)
        scope = {"__name__": name}
        exec("def own(x): return 1 / x.mean(axis=1)", scope)
        monkeypatch.setattr(module, "own", scope["own"], raising=False)
        return replace(STUDY, methods=[scope["own"]], replications=50)

    notebook = defined_in("__main__")
    with ProcessPoolExecutor(1, SPAWN) as pool:
        with pytest.raises(ws.InputError, match="module that the workers can import"):
            ws.run(notebook, executor=pool)
        assert pool.submit(abs, -1).result() == 1
    assert ws.run(notebook, executor=client) == ws.run(notebook)
    with pytest.raises(ws.InputError, match="only_here"):
        ws.run(defined_in("only_here"), executor=client)


def test_a_pool_whose_worker_dies():
    with (
        ProcessPoolExecutor(1, SPAWN, os._exit, [1]) as pool,
        pytest.raises(ws.InputError, match="worker died"),
    ):
        ws.run(STUDY, executor=pool)


def test_an_estimators_own_error_is_not_blamed_on_the_workers(client):
    def broken(x):
        raise RuntimeError("shutdown of my own")

    with ThreadPoolExecutor(1) as pool:
        for executor in (pool, client):
            with pytest.raises(Exception, match="shutdown of my own"):
                ws.run(replace(STUDY, methods=[broken]), executor=executor)
