"""The parsers give a value or an InputError, and say nothing else, whatever they are fed."""

import warnings
from contextlib import suppress

import pytest
from fuzz_parsers import SEEDS, parse
from hypothesis import given, settings
from hypothesis import strategies as st

import withstand as ws

RESULT, PART = SEEDS["result"][0], SEEDS["part"][0]


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("system", b"cascade(1if 1else 2, 1)"),
        ("system", b"series(n=" + b"[" * 5000 + b")"),
        ("system", b"series(n=\0)"),
        ("system", b"coherent(paths=[['\\d', 1]])"),
        ("distribution", b"weibull(shape=nan, rate=1)"),
        ("study", b"scenario = " + b"[" * 5000),
        ("study", b"seed = " + b"9" * 5000),
        ("margin", b"a - b * c" + b" + (" * 3000),
        ("margin", b"a - b if c else 1"),
        ("margin", b"a - b * c.real"),
        ("margin", b"__import__('os').getpid() + a + b + c"),
        ("part", PART.replace(b"part-1.csv", b"\\u0000")),
        ("part", PART.replace(b"0.2]]", b"nan]]")),
        ("part", PART.replace(b'["F", "d"', b'[["F"], "d"')),
        ("part", PART.replace(b"k = 1.1", b"k = 1" + b"0" * 400)),
        ("part", PART.replace(b"k = 1.1", b"k = 2026-01-01")),
        ("result", RESULT.replace(b'"mean": 0', b'"mean": NaN, "x": 0')),
        ("result", RESULT.replace(b'"true": 0.', b'"true": 1' + b"0" * 400)),
        ("data", b'a,b\n"' + b"1" * 200_000),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_malformed_input_is_refused_quietly(tmp_path, kind, content):
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        pytest.raises(ws.InputError),
    ):
        parse(kind, content, tmp_path / "input")
    assert caught == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", SEEDS)
def test_seeds_and_their_mutations(tmp_path, kind):
    assert all(parse(kind, seed, tmp_path / "input") for seed in SEEDS[kind])
    pieces = st.sampled_from(
        [b"", b'"', b"[", b"{}", b",", b";", b"\n", b"\xff", b"-", b"0", b"e999", b"=", b"null"]
    )

    @settings(max_examples=max(settings.default.max_examples, 150))
    @given(st.sampled_from(SEEDS[kind]), st.integers(0, 4000), st.integers(0, 6), pieces)
    def mutated(seed, place, length, piece):
        place %= len(seed)
        with suppress(ws.InputError):
            assert parse(kind, seed[:place] + piece + seed[place + length :], tmp_path / "input")

    mutated()
