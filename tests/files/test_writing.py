"""Writing to the shell's streams, and to files that another program holds."""

import csv
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import withstand as ws
from withstand._files import files

RUN = ["run", str(Path(__file__).parents[1] / "formats/study-1.toml"), "--replications", "3"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs /dev")


def command(*arguments, **streams):
    return subprocess.run(
        [sys.executable, "-m", "withstand", *RUN, *arguments], timeout=120, **streams
    )


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    ("name", "mode"), [("/dev/stdout", "a"), ("/dev/stdout", "w"), ("/dev/fd/1", "a")]
)
def test_standard_output_is_written_where_the_shell_put_it(cli, tmp_path, name, mode):
    assert cli(*RUN, "--estimates", tmp_path / "long.csv") == 0
    with (tmp_path / "log").open(mode) as log:
        print("earlier", file=log, flush=True)
        assert command("--estimates", name, stdout=log).returncode == 0
    expected = "earlier\n" + (tmp_path / "long.csv").read_text() + cli.out
    assert (tmp_path / "log").read_text() == expected


@posix
def test_any_descriptor_and_a_link_to_one(tmp_path):
    one = ws.Exponential(rate=1)
    result = ws.simulate(strength=one, stress=one, sizes=[5], replications=9)
    with (tmp_path / "log").open("ab") as log:
        (tmp_path / "link.png").symlink_to(f"/dev/fd/{log.fileno()}")
        text = result.to_csv(f"/dev/fd/{log.fileno()}")
        result.plot(path=tmp_path / "link.png")
    assert (tmp_path / "log").read_bytes().startswith(text.encode() + b"\x89PNG")
    with (tmp_path / "log").open("rb") as log, pytest.raises(ws.InputError, match="not open for"):
        result.to_csv(f"/dev/fd/{log.fileno()}")


@posix
def test_what_would_lose_output_is_refused(cli, tmp_path):
    assert "name a file" in cli.refusal(*RUN, "--checkpoint", "/dev/stdout")
    (tmp_path / "log.csv").write_text("earlier")
    with (tmp_path / "log.csv").open("a") as log:
        run = command("--estimates", log.name, stdout=log, stderr=subprocess.PIPE)
    assert b"standard output goes to" in run.stderr
    assert (run.returncode, (tmp_path / "log.csv").read_text()) == (2, "earlier")


def test_estimates_overwrite_no_other_kind_of_file(cli, tmp_path):
    (other := tmp_path / "other.toml").write_text("seed = 1")
    assert "other.csv" in cli.refusal(*RUN, "--estimates", other)
    assert other.read_text() == "seed = 1"


@posix
def test_a_link_and_permissions_are_kept(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    usual = (tmp_path / "a.csv").stat().st_mode
    (tmp_path / "a.csv").chmod(0o640)
    (tmp_path / "link.csv").symlink_to("a.csv")
    for name in ("link.csv", "new.csv"):
        files.write_text(tmp_path / name, "new")
    assert (tmp_path / "a.csv").read_text() == "new"
    assert (tmp_path / "a.csv").stat().st_mode & 0o777 == 0o640
    assert (tmp_path / "new.csv").stat().st_mode == usual


def test_a_file_that_another_program_holds_is_kept(monkeypatch, tmp_path):
    def blocked(*_):
        raise PermissionError(13, "Access is denied")

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", blocked)
    with pytest.raises(ws.InputError, match=r"denied\. If another program has it open"):
        files.write_text(tmp_path / "a.csv", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.csv", "old")]


def test_the_columns_before_method_name_a_cell(tmp_path):
    """The manual's call of rsimsum groups by them."""
    scenarios = [
        ws.Scenario(strength=ws.Rayleigh(rate=rate), stress=ws.Rayleigh(rate=1)) for rate in (1, 2)
    ]
    sizes, grid = [5, {"strength": 5, "stress": 9}], {"stress.rate": [1, 3]}
    study = ws.Study(scenarios=scenarios, sizes=sizes, grid=grid, replications=3)
    ws.run(study).estimates(tmp_path / "long.csv")
    header, *rows = csv.reader((tmp_path / "long.csv").read_text().splitlines())
    cells = Counter(tuple(row[: header.index("method")]) for row in rows)
    assert list(cells.values()) == [3] * 8
