"""Living in a process with other code."""

import ast
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from systems import weibull

import withstand as ws
from withstand._runtime import threads

SETTINGS = {
    "strength": weibull(1),
    "stress": weibull(2),
    "sizes": [40],
    "methods": ["ml", "ls"],
    "replications": 30_000,
}


def output_of(code):
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()


@pytest.mark.skipif(sys.platform != "linux", reason="fork is only safe on Linux")
def test_a_forked_child_does_not_hang():
    code = """
import multiprocessing, withstand as ws
def work(count):
    one = ws.Exponential(rate=1)
    return ws.simulate(strength=one, stress=one, sizes=[50], replications=count, seed=1, threads=2)
parent = [work(100_000), work(10)]
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(work, [100_000, 10]).get(60) == parent)
"""
    assert output_of(code) == "True"


def test_python_threads_may_call_at_once():
    def work(seed):
        return ws.simulate(**SETTINGS, seed=seed, threads=2)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(8))) == list(map(work, range(8)))


def test_import_and_a_study_are_light_silent_and_leave_floats_alone():
    code = """
import sys, numpy as np, withstand as ws
tiny, before = sys.float_info.min, (np.geterr(), np.random.get_state()[1].sum())
ws.simulate(strength=ws.Rayleigh(rate=1), stress=ws.Rayleigh(rate=1), sizes=[9])
assert tiny / 4 > 0 and tiny / 4 * 4 == tiny
assert before == (np.geterr(), np.random.get_state()[1].sum())
print(sorted({"scipy", "matplotlib", "pandas", "openpyxl"} & set(sys.modules)))
"""
    assert output_of(code) == "[]"


def test_default_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7,2")
    assert threads.default_threads() == 7
    monkeypatch.setenv("OMP_NUM_THREADS", "many")
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3}, raising=False)
    assert threads.default_threads() == 1


def test_public_objects_pickle():
    result = ws.simulate(**SETTINGS, system=ws.Coherent(paths=[[1, 2], [3]]))
    estimate = ws.estimate(strength=[3, 4, 6], stress=[1, 2, 5])
    objects = [result, result.study, *result.study.scenarios, estimate, ws.fit([1, 2, 4], "auto")]
    objects += [
        ws.Cascade(active=2, spares=1),
        ws.Shrinkage(prior={"stress": 1}),
        ws.Estimator(np.mean),
        ws.Sample([1], [1]),
    ]
    assert pickle.loads(pickle.dumps(objects)) == objects
    assert pickle.loads(pickle.dumps(ws.AccuracyError("why"))).args == ("why",)


def test_nothing_is_public_by_accident():
    assert sorted(name for name in dir(ws) if not name.startswith("_")) == sorted(ws.__all__)
    assert files("withstand").joinpath("py.typed").is_file()


LAYERS = [
    "_options",
    *("_version", "_limits", "_errors", "_cautions", "_loading", "_spelling", "_checks"),
    *("_caching", "_calling", "_arrays", "_formulas", "_families", "_data", "_systems"),
    *("_probability", "_engine", "_runtime", "_model", "_estimators", "_margins", "_intervals"),
    *("_screening", "_files", "_readers", "_report", "_analysis", "_studies"),
    *("_published", "_cli"),
]


def test_imports_run_one_way():
    package = Path(ws.__file__).parent
    for path in package.glob("_*/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                layer = (node.module or node.names[0].name).partition(".")[0]
                assert LAYERS.index(layer) < LAYERS.index(path.parent.name), path


def test_only_families_know_their_classes():
    families = {name for name in ws.__all__ if isinstance(getattr(ws, name), type)}
    families = {name for name in families if issubclass(getattr(ws, name), ws.Distribution)}
    for path in Path(ws.__file__).parent.glob("_*/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            asks = isinstance(node, ast.Call) and getattr(node.func, "id", "") in (
                "isinstance",
                "issubclass",
            )
            if asks and path.parent.name != "_families":
                named = {each.id for each in ast.walk(node.args[1]) if isinstance(each, ast.Name)}
                assert not named & families - {"Distribution"}, path
