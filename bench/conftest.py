"""Prints the ratios of one run: `pytest bench`."""

import os

# The peers get one thread, as the engine does.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

LINES = []


@pytest.fixture
def report():
    """Adds a line under a heading of the closing summary."""
    return lambda heading, line: LINES.append((heading, line))


def pytest_terminal_summary(terminalreporter):
    for heading in dict.fromkeys(heading for heading, _ in LINES):
        terminalreporter.section(heading)
        for own, line in LINES:
            if own == heading:
                terminalreporter.line(line)
