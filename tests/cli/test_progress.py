"""The line that shows progress, on a pseudo-terminal."""

import os
import select
import sys
import threading
import time

import pytest

from withstand import InputError
from withstand._cli.commands import COMMANDS
from withstand._cli.main import main
from withstand._cli.output import tell
from withstand._report import progress

pty = pytest.importorskip("pty")
termios = pytest.importorskip("termios")
KNOWN = ["--strength", "normal(mu=500, sigma=20)", "--stress", "400"]


class Terminal:
    def __init__(self):
        self.ours, theirs = pty.openpty()
        self.stream, self.sent = os.fdopen(theirs, "w"), ""

    def run(self, *words):
        """A command with both of its streams on this terminal. Returns its status."""
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "stdout", self.stream)
            patch.setattr(sys, "stderr", self.stream)
            status = main(words)
        print("\0", end="", file=self.stream, flush=True)
        self.wait_for("\0")
        return status

    def wait_for(self, text):
        start = len(self.sent)
        while text not in self.sent[start:]:
            assert select.select([self.ours], [], [], 20)[0], self.sent
            self.sent += os.read(self.ours, 4096).decode()

    def screen(self):
        """What is left to see, after each carriage return has written over its line."""
        lines = []
        for sent in self.sent.rstrip("\0").split("\n"):
            line = ""
            for part in sent.split("\r"):
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return "\n".join(lines)


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(progress, "_BETWEEN_DRAWS", 0.002)
    opened = Terminal()
    yield opened
    opened.stream.close()
    os.close(opened.ours)
    assert "withstand progress" not in [each.name for each in threading.enumerate()]


@pytest.fixture
def work(monkeypatch):
    """Put a function in the place of a command's work."""

    def put(execute, name="reliability"):
        monkeypatch.setattr(f"withstand._cli.{name.replace('-', '_')}.execute", execute)

    return put


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_shows_its_time_and_leaves_only_its_output(terminal, work, name):
    work(lambda _: terminal.wait_for(f"{name}: 0:0") or "ok\n", name)
    assert terminal.run(name, *COMMANDS[name].example.replace(", ", ",").split()) == 0
    assert terminal.screen() == "ok\n"


def interrupt():
    raise KeyboardInterrupt


def refuse():
    raise InputError("no")


@pytest.mark.parametrize(
    ("end", "status", "message"),
    [(refuse, 2, "error: no"), (interrupt, 130, "interrupted")],
)
def test_an_error_or_ctrl_c_leaves_only_its_message(terminal, work, end, status, message):
    work(lambda _: terminal.wait_for("so far") or end())
    assert terminal.run("reliability", *KNOWN) == status
    assert terminal.screen() == f"withstand: {message}\n"


def test_a_note_has_a_line_to_itself_and_progress_goes_on(terminal, work):
    def execute(_):
        terminal.wait_for("so far")
        tell("a")
        terminal.wait_for("withstand: a")
        terminal.wait_for("so far")
        return ""

    work(execute)
    terminal.run("reliability", *KNOWN)
    assert terminal.screen() == "withstand: a\n"


def test_work_of_known_length_has_a_bar_until_it_ends(terminal, work):
    def execute(_):
        done = 10
        with progress.show_progress("inner", lambda: (done, 40)):
            terminal.wait_for("? left")
            done = 20
            terminal.wait_for("reliability:  50% |##########          | 0:0")
        terminal.wait_for("reliability: 0:0")
        return ""

    work(execute)
    terminal.run("reliability", *KNOWN)
    assert terminal.screen() == ""


def test_the_line_does_not_wrap_on_a_narrow_terminal(terminal, work):
    termios.tcsetwinsize(terminal.ours, (24, 12))
    work(lambda _: terminal.wait_for("reliability") or "")
    terminal.run("reliability", *KNOWN)
    assert max(map(len, terminal.sent.split("\r"))) == 11


def test_quick_work_shows_nothing(terminal, work, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 60)
    work(lambda _: "")
    terminal.run("reliability", *KNOWN)
    assert terminal.sent == "\0"


def test_a_command_that_is_given_the_terminal_as_a_file_shows_nothing(terminal, work):
    work(lambda _: time.sleep(0.02) or "", "run")
    assert terminal.run("run", "a.toml", "--estimates=/dev/stdout") == 0
    assert terminal.sent == "\0"


def test_nothing_is_added_where_standard_error_is_no_terminal(terminal, work, cli):
    work(lambda _: time.sleep(0.02) or "ok\n")
    assert cli("reliability", *KNOWN) == 0
    assert (cli.out, cli.err) == ("ok\n", "")
