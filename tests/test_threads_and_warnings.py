"""Silencing other libraries' warnings must not silence the host's. Here warnings are errors."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from withstand._checks import own_warnings
from withstand._cli.output import warnings_as_messages
from withstand._systems.calls import parse_call


def warn(text, category=UserWarning):
    warnings.warn(text, category, stacklevel=1)


def test_only_the_thread_that_asks_is_silenced():
    with ThreadPoolExecutor(1) as pool, own_warnings() as texts:
        warn("ours")
        assert isinstance(pool.submit(warn, "the host's").exception(), UserWarning)
    assert texts == ["ours"]


def test_threads_may_leave_in_the_order_that_they_came():
    before, first, second = list(warnings.filters), own_warnings(), own_warnings()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        assert isinstance(one.submit(warn, "heard").exception(), UserWarning)
        assert other.submit(warn, "silenced").exception() is None
        other.submit(second.__exit__, None, None, None).result()
    assert warnings.filters == before


def test_a_copy_of_the_filters_silences_nothing_afterwards():
    with own_warnings():
        copied = list(warnings.filters)
    with warnings.catch_warnings():
        warnings.filters[:] = copied
        with pytest.raises(UserWarning):
            warn("the host's")


def test_a_command_tells_each_warning_once_and_no_deprecation(capsys):
    with warnings_as_messages():
        warn("no such glyph")
        warn("no such glyph")
        warn("for developers", DeprecationWarning)
    assert capsys.readouterr().err == "withstand: warning: no such glyph\n"


@pytest.mark.skipif(getattr(sys.flags, "context_aware_warnings", False), reason="none are shared")
def test_reading_a_call_leaves_the_shared_filters_in_place(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(warnings, "catch_warnings", None)
        assert parse_call("series(n=3)", "system", "", lambda _: []) == ("series", {"n": 3})
