"""A line on a terminal that shows how long work has taken, and what is left if that is known.

A thread of its own draws the line, so the work needs no calls to it.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

# In seconds. Python and NumPy may already have taken one or more to load.
_DELAY, _BETWEEN_DRAWS = 0.5, 0.2
_BAR_WIDTH = 20
# It gives the work that is done, and the total.
Measure = Callable[[], tuple[int, int]]


class _Line:
    def __init__(self, label: str) -> None:
        self.label, self.stream, self.began = label, sys.stderr, time.monotonic()
        self.measure: Measure | None = None
        # The time and the work done when measuring began. A resumed study starts part of the way.
        self.origin = self.began, 0
        self.width, self.lock, self.ended = 0, threading.RLock(), threading.Event()

    def keep_drawing(self) -> None:
        pause = _DELAY
        while not self.ended.wait(pause):
            with self.lock:
                self.draw(self._text())
            pause = _BETWEEN_DRAWS

    def draw(self, text: str) -> None:
        """The cursor goes back to the start, so that the echo of Ctrl-C is erased with the line."""
        with suppress(OSError):
            # A line that wrapped could not be erased. A terminal of unknown size says zero.
            text = text[: (os.get_terminal_size(self.stream.fileno()).columns or 80) - 1]
        # A terminal that has gone away is no reason to lose the work.
        with suppress(OSError):
            if text or self.width:
                self.stream.write(f"\r{text:{self.width}}\r")
                self.stream.flush()
        self.width = len(text)

    def _text(self) -> str:
        now, (since, at_first) = time.monotonic(), self.origin
        so_far = f"{_clock(now - self.began)} so far"
        if self.measure is None:
            return f"{self.label}: {so_far}"
        done, total = self.measure()
        share, gained = done / max(total, 1), done - at_first
        left = _clock((now - since) * (total - done) / gained) if gained > 0 else "?"
        bar = "#" * int(share * _BAR_WIDTH)
        return f"{self.label}: {share:4.0%} |{bar:{_BAR_WIDTH}}| {so_far}, {left} left"


_SHOWN: ContextVar[_Line | None] = ContextVar("shown", default=None)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{rest:02}" if hours else f"{minutes}:{rest:02}"


@contextmanager
def show_progress(label: str, measure: Measure | None = None) -> Iterator[None]:
    """Show a line while the block runs, if that is long and standard error is a terminal.

    Inside another such block, it only lends its `measure` to that one's line.
    """
    if line := _SHOWN.get():
        with line.lock:
            line.measure, line.origin = measure, (time.monotonic(), measure()[0] if measure else 0)
        try:
            yield
        finally:
            with line.lock:
                line.measure = None
    elif sys.stderr and sys.stderr.isatty():
        with _drawn(_Line(label)), show_progress(label, measure):
            yield
    else:
        yield


@contextmanager
def _drawn(line: _Line) -> Iterator[None]:
    thread = threading.Thread(target=line.keep_drawing, name="withstand progress", daemon=True)
    token = _SHOWN.set(line)
    try:
        thread.start()
        yield
    finally:
        line.ended.set()
        _SHOWN.reset(token)
        if thread.is_alive():
            thread.join()
        line.draw("")


@contextmanager
def progress_erased() -> Iterator[None]:
    """For printing whole lines while progress may be showing."""
    if line := _SHOWN.get():
        with line.lock:
            line.draw("")
            yield
    else:
        yield
