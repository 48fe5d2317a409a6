"""The wheels' settings, which must agree with the workflow that builds them."""

import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.skipif(not (ROOT / ".github").is_dir(), reason="an sdist has no workflow")
def test_macos_wheels_get_libomp_and_target_the_system_that_it_was_built_for():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    macos = project["tool"]["cibuildwheel"]["macos"]
    workflow = (ROOT / ".github/workflows/ci.yml").read_text(encoding="utf-8")
    assert "libomp" in macos["before-all"]
    (runner,) = re.findall(r"macos-(\w+)", workflow)
    assert macos["environment"]["MACOSX_DEPLOYMENT_TARGET"] == f"{runner}.0"
