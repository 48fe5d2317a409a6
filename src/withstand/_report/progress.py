"""A progress bar with the time left, on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    wanted: bool, measure: Callable[[], tuple[int, int]]
) -> Iterator[Callable[[], None]]:
    """Gives a function to call when `measure`, (done, total), may have changed."""
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield lambda: None
        return
    from tqdm import tqdm

    done, total = measure()
    layout = "{percentage:3.0f}% |{bar}| {elapsed} so far, {remaining} left"
    with tqdm(
        total=total, initial=done, bar_format=layout, leave=False, delay=0.3, smoothing=0.05
    ) as bar:

        def redraw() -> None:
            done, bar.total = measure()
            bar.update(done - bar.n)

        yield redraw


@contextmanager
def activity(what: str = "finding the bound") -> Iterator[Callable[[], None]]:
    """Gives a function to call as work of unknown length goes on. It shows only if that is long."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(bar_format=what + ": step {n}, {elapsed} so far", leave=False, delay=2) as bar:
        yield bar.update
