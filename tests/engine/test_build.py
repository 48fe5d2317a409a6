"""The build's search for OpenMP, with a stand-in for Apple's compiler."""

import runpy
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

SETUP = Path(__file__).parents[2] / "setup.py"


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
