"""The manual's examples run, and print what it says."""

import doctest
import re
import shlex
import shutil
import sys
from itertools import pairwise
from pathlib import Path

import pytest

import withstand as ws

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "docs/examples"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Each fenced block's language and text, in the order of the page."""
    return re.findall(
        r"^```(\w+)\n(.*?)\n```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"python", "sh"} & dict(blocks(page)).keys()],
    ids=lambda page: page.name,
)
def test_examples_run_from_top_to_bottom(page, in_a_clone, cli, capsys):
    """A text block quotes the output of the code above it. Python may give it as comments."""
    session, printed = {"__name__": "example"}, ""
    for (language, text), (following, _) in pairwise([*blocks(page), (None, None)]):
        if language == "python":
            exec(text, session)
            printed = capsys.readouterr().out
            if following != "text":
                assert printed.splitlines() == re.findall(r"^# (.*)", text, re.MULTILINE)
        elif language == "sh":
            printed = ""
            for line in text.splitlines():
                program, *arguments = shlex.split(line)
                assert program == "withstand"
                assert cli(*arguments) == 0, cli.err
                printed += cli.out
        elif language == "text":
            assert text in printed
        if language in ("python", "sh"):
            written = re.findall(r"\w+\.(?:png|tex|html)\b", text)
            assert all(Path(name).stat().st_size for name in written)


@pytest.mark.parametrize("name", ["for-engineers.md", "for-researchers.md"])
def test_walk_throughs_show_the_example_files_as_they_are(name):
    files = [path.read_text(encoding="utf-8") for path in EXAMPLES.iterdir()]
    shown = [text for kind, text in blocks(ROOT / "docs" / name) if kind in ("toml", "csv")]
    assert shown and all(any(text in file for file in files) for text in shown)


def test_docstring_examples():
    modules = [module for name, module in sys.modules.items() if name.startswith("withstand._")]
    results = [doctest.testmod(module) for module in modules if module.__file__.endswith(".py")]
    assert sum(each.failed for each in results) == 0 < sum(each.attempted for each in results)


def test_links_resolve_and_every_public_name_is_listed():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)
    listed = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in ws.__all__ if f"`{name}" not in listed] == []
