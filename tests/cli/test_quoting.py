"""The report's command, as shells read it."""

import html
import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from withstand._cli.quoting import command_line

PORTABLE = ["plain", "Break (N)", "a,b", "it's", "<a> & b | c^", "~*?#;", r"C:\a b\c", "=µ", "5 %"]
SPECIAL = ["$HOME", "`a`", 'a "b"', "a!", "“a”", "", "a\\", "%PATH%"]
UNPRINTABLE = ["a\nb", "a\r\n", "\t", "a\u00a0b", "\u202ea", "\U000e0001", "\x1b[0m", "\udcff"]


@pytest.fixture(params=["sh", "bash"])
def received(request, tmp_path):
    """The arguments that a line hands to a stand-in for the command."""
    if os.name == "nt" or not (shell := shutil.which(request.param)):
        pytest.skip("no such shell")
    for name, start in {
        "withstand": "-S -c 'import json, sys; print(json.dumps(sys.argv[1:]))'",
        "python": "-S",
        "python3": "-S",
    }.items():
        (tmp_path / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" {start} "$@"\n')
        (tmp_path / name).chmod(0o755)

    def run(line):
        assert line.isprintable()
        environment = {"PATH": str(tmp_path), "PYTHONUTF8": "1"}
        return json.loads(subprocess.check_output([shell, "-c", line], env=environment))

    return run


@pytest.mark.parametrize(
    "arguments", [PORTABLE, [*SPECIAL, r"\\server\a"], PORTABLE + SPECIAL + UNPRINTABLE]
)
def test_a_shell_hands_on_each_argument_unchanged(received, arguments):
    line = command_line(["withstand", *arguments], windows=False)
    assert received(line) == arguments
    assert line.startswith("withstand") == set(arguments).isdisjoint(UNPRINTABLE)


def test_usual_arguments_are_written_alike_for_all_systems():
    line = command_line(PORTABLE, windows=True)
    assert line == command_line(PORTABLE, windows=False)
    assert (
        line == r'''plain "Break (N)" "a,b" "it's" "<a> & b | c^" "~*?#;" "C:\a b\c" "=µ" "5 %"'''
    )
    assert command_line([r"\\server\a"], windows=True) == r'"\\server\a"'


@pytest.mark.parametrize("arguments", [*([each] for each in SPECIAL), ["a%", "%"], UNPRINTABLE])
def test_on_windows_nothing_is_left_for_the_shell_to_act_on(received, arguments):
    line = command_line(["withstand", *arguments], windows=True)
    assert re.fullmatch(r'python -c "[^"$`!%“”„]*\)"', line)
    assert received(line) == arguments


def test_a_report_repeats_a_name_with_a_line_break(cli, received, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    data, report = tmp_path / "data.csv", tmp_path / "report.html"
    data.write_text('id,"Break\nforce"\n1,512\n2,498\n3,530\n4,476\n')
    arguments = ["estimate", str(data), "--strength", "Break\nforce", "--known-stress", "300"]
    arguments += ["--family", "normal", "--report", str(report)]
    assert cli(*arguments) == 0, cli.err
    line = re.findall("<pre>(.*?)</pre>", report.read_text(encoding="utf-8"))[-1]
    assert received(html.unescape(line)) == [*arguments, "--seed", "1"]
