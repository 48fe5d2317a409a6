"""The manual's examples run, and print what it says."""

import doctest
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import withstand as ws

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples(page, in_a_clone, capsys):
    code = "\n".join(blocks(page, "python"))
    exec(code, {"__name__": "example"})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^# (.*)", code, re.MULTILINE)
    assert all(Path(name).stat().st_size for name in re.findall(r'"(\w+\.(?:png|tex))"', code))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name
)
def test_commands(page, in_a_clone, cli):
    printed = ""
    for line in re.findall(r"^withstand (.*)", "".join(blocks(page, "sh")), re.MULTILINE):
        assert cli(*shlex.split(line)) == 0, cli.err
        printed += cli.out
    assert all(shown in printed for shown in blocks(page, "text"))


def test_docstring_examples():
    modules = [module for name, module in sys.modules.items() if name.startswith("withstand._")]
    results = [doctest.testmod(module) for module in modules if module.__file__.endswith(".py")]
    assert sum(each.failed for each in results) == 0 < sum(each.attempted for each in results)


def test_links_resolve_and_every_public_name_is_listed():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    listed = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in ws.__all__ if f"`{name}" not in listed] == []
