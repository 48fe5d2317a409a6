"""Checkpoints, signals and the progress bar, on real processes."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from systems import weibull

import withstand as ws

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
TEXT = """
replications = 700_003
sizes = [20, 30]
methods = ["ml", "percentile"]
[[scenario]]
strength = "weibull(shape=1.5, rate=1)"
stress = "weibull(shape=1.5, rate=2)"
"""
# Small chunks, each saved and followed by a pause, so that a signal lands mid-run on any machine.
SLOWLY = """
import sys, time
from withstand._cli.main import main
from withstand._report import progress
from withstand._studies import checkpoint, schedule, tally
progress._DELAY = 0
checkpoint._SECONDS_BETWEEN_SAVES, schedule._MOST_SUMS_IN_A_CHUNK = 0, 100
plus = tally.Tally.plus
tally.Tally.plus = lambda *arguments: time.sleep(0.1) or plus(*arguments)
sys.exit(main(sys.argv[1:]))
"""


def done(checkpoint):
    return (
        sum(cell["done"] for cell in json.loads(checkpoint.read_text())["cells"])
        if checkpoint.exists()
        else 0
    )


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    ("signal_name", "extra"), [("SIGKILL", ""), ("SIGKILL", "target_mcse = 2e-4"), ("SIGINT", "")]
)
def test_a_stopped_run_resumes_to_the_same_bits(tmp_path, signal_name, extra):
    study, checkpoint = tmp_path / "a.toml", tmp_path / "a.checkpoint"
    study.write_text(extra + TEXT)
    command = [sys.executable, "-c", SLOWLY, "run", study, "--checkpoint", checkpoint]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=allow_interrupts
    ) as process:
        wait_for(lambda: done(checkpoint) > 10_000, process)
        process.send_signal(getattr(signal, signal_name))
        message = process.communicate()[1]
    if signal_name == "SIGINT":
        assert (process.returncode, "resumes" in message, "Traceback" in message) == (
            130,
            True,
            False,
        )
    stopped_at = done(checkpoint)
    resumed = ws.run(study, checkpoint=checkpoint, threads=1)
    assert stopped_at < done(checkpoint)
    assert resumed == ws.run(replace(ws.load_study(study), seed=resumed.seed))


def allow_interrupts():
    """A shell starts its background jobs with SIGINT ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


STUDY = ws.Study(
    scenarios=[ws.Scenario(strength=weibull(1), stress=weibull(2))],
    sizes=[5],
    replications=99,
    seed=1,
)


def test_a_finished_checkpoint_is_only_read(tmp_path, monkeypatch):
    first = ws.run(STUDY, checkpoint=tmp_path / "c")
    monkeypatch.delattr("withstand._studies.chunks.fused_sums")
    assert ws.run(STUDY, checkpoint=tmp_path / "c") == first


def test_another_studys_checkpoint_is_refused_and_kept(tmp_path):
    path = tmp_path / "c"
    ws.run(STUDY, checkpoint=path)
    before = path.read_text()
    for other, message in (
        (replace(STUDY, seed=2), "differs in: seed"),
        (replace(STUDY, sizes=[6]), "differs in: sizes"),
    ):
        with pytest.raises(ws.InputError, match=message):
            ws.run(other, checkpoint=path)
    with pytest.raises(ws.InputError, match="kernel"):
        ws.run(STUDY, checkpoint=path, backend="numpy")
    assert path.read_text() == before
    for damaged in (before[:-30], before.replace('"done": 99', '"done": 98'), "my notes"):
        path.write_text(damaged)
        with pytest.raises(ws.InputError, match="damaged"):
            ws.run(STUDY, checkpoint=path)
        assert path.read_text() == damaged


def test_an_edited_estimator_is_another_study(tmp_path):
    ws.run(replace(STUDY, methods=[lambda x: 1 / x[:, 0]]), checkpoint=tmp_path / "c")
    with pytest.raises(ws.InputError, match="estimator has changed"):
        ws.run(replace(STUDY, methods=[lambda x: 1 / x[:, 1]]), checkpoint=tmp_path / "c")


@posix
def test_the_bar_shows_on_a_terminal(tmp_path):
    import pty
    import termios

    (tmp_path / "a.toml").write_text(TEXT)
    ours, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    os.set_blocking(ours, False)
    shown = bytearray()

    def shows_time_left():
        try:
            shown.extend(os.read(ours, 4096))
        except BlockingIOError:
            return False
        return b" left" in shown

    with subprocess.Popen(
        [sys.executable, "-c", SLOWLY, "run", tmp_path / "a.toml"], stderr=terminal
    ) as process:
        wait_for(shows_time_left, process)
        process.kill()
    os.close(ours)
    os.close(terminal)
    assert b"%" in shown
