"""The report's command, as a shell reads it."""

import html
import re
import shlex
import sys


def test_a_report_has_the_command_that_repeats_it(cli, save, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    name, report = "Ann's force <N>", tmp_path / "a report.html"
    arguments = ["estimate", str(save({name: [512, 498, 530, 476]})), "--strength", name]
    arguments += ["--known-stress", "300", "--family", "normal", "--report", str(report)]
    assert cli(*arguments) == 0, cli.err
    line = re.findall("<pre>(.*?)</pre>", report.read_text(encoding="utf-8"))[-1]
    assert shlex.split(html.unescape(line)) == ["withstand", *arguments, "--seed", "1"]
