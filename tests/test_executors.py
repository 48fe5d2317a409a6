"""Workers give the local result, bit for bit."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster
from systems import problems, weibull

import withstand as ws
from withstand._simulation import tally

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
    monkeypatch.setattr("withstand._simulation.schedule._MOST_SUMS_IN_A_CHUNK", 200)


@pytest.fixture(scope="module")
def client():
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def set_version(version):
    ws.__version__ = version


def test_pools():
    with ProcessPoolExecutor(2, mp_context=SPAWN) as processes, ThreadPoolExecutor(3) as threads:
        for study in (
            STUDY,
            replace(STUDY, target_mcse=1e-3),
            replace(STUDY, interval="auto", replications=40),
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
    command = ("run", Path(__file__).parent / "formats/study-1.toml")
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
