"""The manual's examples run, and print what it says."""

import doctest
import inspect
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


def test_docstring_examples(in_a_clone):
    assert all(getattr(ws, name) for name in ws.__all__)  # which loads their modules
    modules = [module for name, module in sys.modules.items() if name.startswith("withstand._")]
    results = [doctest.testmod(module) for module in modules if module.__file__.endswith(".py")]
    assert sum(each.failed for each in results) == 0 < sum(each.attempted for each in results)


def listed(documented, heading):
    """The names under one heading of a numpydoc docstring."""
    section = inspect.getdoc(documented).partition(f"{heading}\n{'-' * len(heading)}\n")[2]
    entries = re.findall(r"^\S[^:\n]*", section.split("\n\n")[0], re.MULTILINE)
    return [name.strip(" *") for entry in entries for name in entry.split(",")]


@pytest.mark.parametrize("name", ws.__all__)
def test_a_public_name_has_its_parameters_and_an_example(name):
    public = getattr(ws, name)
    assert "Examples\n--------\n>>> " in inspect.cleandoc(public.__doc__)
    parameters = listed(public, "Parameters")
    if inspect.isclass(public) and issubclass(public, Exception):
        assert not parameters
    elif public in (ws.Estimate, ws.Fit, ws.SimulationResult):
        # Users get these, and never make them.
        fields = [key for key in inspect.signature(public).parameters if key[0] != "_"]
        assert sorted(listed(public, "Attributes")) == sorted(fields)
    elif stated := re.match(rf"{name}\(\*, (.*)\)", public.__doc__):
        # A family that takes **parameters states its own signature.
        assert parameters == re.findall(r"[a-z]+", stated[1])
        member = public(**dict.fromkeys(parameters, 1))
        assert sorted(re.findall(r"(\w+)=", repr(member))) == sorted(parameters)
    else:
        assert parameters == list(inspect.signature(public).parameters)


def test_links_resolve():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)
