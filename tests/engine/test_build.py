"""Finding OpenMP for a build, and bundling it in a wheel."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

import withstand as ws

SETUP = Path(__file__).parents[2] / "setup.py"
PACKAGE = Path(ws.__file__).parent
BUNDLED = [*PACKAGE.parent.glob("withstand.libs/libomp*.dll"), *PACKAGE.glob(".dylibs/libomp*")]


@pytest.mark.parametrize(("archflags", "found"), [("", 1), ("-arch arm64", 1), ("-arch x86_64", 0)])
def test_homebrews_libomp(tmp_path, monkeypatch, archflags, found):
    keg = tmp_path / "opt/libomp"
    (keg / "include").mkdir(parents=True)
    (keg / "include/omp.h").touch()
    monkeypatch.delenv("WITHSTAND_BUILD", raising=False)
    monkeypatch.setenv("HOMEBREW_PREFIX", str(tmp_path))
    monkeypatch.setenv("ARCHFLAGS", archflags)
    tools = ["Cython.Build", "setuptools", "setuptools.command.build_ext", "setuptools.errors"]
    with mock.patch.dict("sys.modules", dict.fromkeys(tools, mock.Mock(build_ext=object))):
        build = runpy.run_path(str(SETUP))["BuildEngine"]()
    build.compiler = SimpleNamespace(compiler_type="unix")
    build.builds = lambda _, compiling, linking: (
        f"-I{keg}/include" in compiling and {f"-L{keg}/lib", "-lomp"} <= set(linking)
    )
    with mock.patch("sys.platform", "darwin"), mock.patch("platform.machine", lambda: "arm64"):
        assert build.openmp_flags()[1].count("-lomp") == found


@pytest.mark.skipif(not BUNDLED, reason="needs a wheel for Windows or macOS")
def test_a_study_runs_beside_another_copy_of_openmp(tmp_path):
    other = shutil.copy(BUNDLED[0], tmp_path / f"other{BUNDLED[0].suffix}")
    code = """
import ctypes, sys, withstand as ws
ctypes.CDLL(sys.argv[1]).omp_get_max_threads()
one = ws.Exponential(rate=1)
study = dict(strength=one, stress=one, sizes=[50], replications=300_000, seed=1)
assert ws.simulate(**study, threads=2).to_dicts() == ws.simulate(**study, threads=1).to_dicts()
"""
    clean = {name: value for name, value in os.environ.items() if not name.startswith("KMP_")}
    command = [sys.executable, "-c", code, other]
    run = subprocess.run(command, env=clean, capture_output=True, timeout=120)
    assert (run.returncode, run.stderr) == (0, b"")
