"""Each part of the library is loaded when it is first needed."""

import ast
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import withstand as ws

MAIN = "from withstand._cli.main import main"


def python(code, given=b""):
    return subprocess.run([sys.executable, "-c", code], input=given, capture_output=True)


def loaded_by(code):
    run = python(f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules)")
    assert run.returncode == 0, run.stderr
    return {
        name.removeprefix("withstand.") for name in run.stdout.decode().splitlines()[-1].split()
    }


@pytest.mark.parametrize(
    ("code", "used", "unused"),
    [
        ("import withstand as ws; dir(ws)", "_loading", {"numpy", "_families", "_engine"}),
        (f"{MAIN}; main(['--help'])", "_cli.main", {"numpy", "_families", "_cli.estimate"}),
        ("from withstand import reliability", "_probability", {"_studies", "_readers"}),
        (f"{MAIN}; main(['estimate', '-h'])", "_cli.estimate", {"_cli.run", "_published"}),
    ],
)
def test_only_what_is_used_is_loaded(code, used, unused):
    loaded = loaded_by(code)
    assert used in loaded
    assert not unused & loaded


def test_type_checkers_see_the_names_that_programs_get():
    tree = ast.parse(Path(ws.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    seen = {
        each.name: getattr(import_module(f"withstand.{node.module}"), each.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for each in node.names
        if each.asname == each.name
    }
    starred = {}
    exec("from withstand import *", {}, starred)
    assert starred == seen


def test_a_misspelt_name_is_no_attribute():
    with pytest.raises(AttributeError, match="Wiebull"):
        _ = ws.Wiebull


def test_threads_may_be_first_to_use_any_name():
    code = """
import sys, threading, withstand as ws
from concurrent.futures import ThreadPoolExecutor
sys.setswitchinterval(1e-4)
start = threading.Barrier(len(ws.__all__))
def use(name):
    start.wait()
    return getattr(ws, name).__name__
with ThreadPoolExecutor(len(ws.__all__)) as pool:
    assert list(pool.map(use, ws.__all__)) == ws.__all__
"""
    run = python(code)
    assert run.returncode == 0, run.stderr


def test_a_pickle_loads_what_it_needs():
    law = ws.define_family("own", sf="exp(-a * x)")(a=2)
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).sf(0.5))"
    assert float(python(code, pickle.dumps(law)).stdout) == law.sf(0.5)


@pytest.mark.parametrize(
    ("code", "has_traceback"),
    [("from withstand import estimate", True), (f"{MAIN}; sys.exit(main(['info']))", False)],
)
def test_a_missing_engine_says_how_to_build_it(code, has_traceback):
    run = python(f"import sys; sys.modules['withstand._engine.cpu'] = None; {code}")
    assert run.returncode == 1
    assert (b"Traceback" in run.stderr) == has_traceback
    assert b"engine is missing" in run.stderr
    assert b"pip install" in run.stderr
