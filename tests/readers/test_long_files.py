"""Long files are parted a run of lines at a time, which must change nothing that is read."""

import random

import numpy as np
import pytest

from withstand import InputError
from withstand._readers import column, delimited
from withstand._readers.column import Column
from withstand._readers.doubts import doubts_about
from withstand._readers.hints import Hints, SampleLocation
from withstand._readers.reading import read_together
from withstand._readers.samples import read_samples
from withstand._readers.sheets import Number, Run

ODD_CELLS = [
    *("", " ", "\u00a0", "NA", "Mean", "SD", "N", "(kN)", "-", "---", ">900", "<5", "1e999", "9e9"),
    *('"5"', '"open', '"two\nlines"', '5"', " 7", "7 ", "1 000", "4,5", "4;5", "4\t5", "−3", "٣"),
    *("X ", "ｙ", "y", "z", "1_0", "nan", "\x0c5", "runout", "sample", "\n", "\n\n"),
]


def generated(seed):
    """A table with a few faults, the names in it, and hints."""
    chance = random.Random(seed)
    size, layout = chance.randint(20, 60), chance.choice(["one", "wide", "long"])
    delimiter, names = chance.choice(",,;\t|"), ["x"] if layout == "one" else ["x", "y"]

    def values():
        return [f"{chance.gauss(500, 40):.1f}" for _ in range(size)]

    columns = {name: values() for name in names}
    if layout == "long":
        labels = [chance.choice(names) for _ in range(size)]
        columns = {"sample": chance.choice([labels, sorted(labels)]), "value": values()}
        columns |= chance.choice([{}, {"censored": chance.choices("001", k=size)}])
    if layout != "one":
        columns = chance.choice([{}, {"id": [*map(str, range(size))]}]) | columns
        columns |= chance.choice([{}, {"": [""] * size}, {"lot": chance.choices("AB", k=size)}])
    rows = [[*columns], *map(list, zip(*columns.values(), strict=True))]
    for _ in range(chance.choice([0, 1, 1, 2, 3])):
        row, cell = chance.choice(rows[1:]), chance.choice(ODD_CELLS)
        at = chance.randint(0, len(row))
        row[:] = chance.choice(
            [[*row[:at], cell, *row[at + 1 :]]] * 3 + [row[:at], [cell] * len(row), rows[0]]
        )
    lines = [(delimiter + chance.choice(["", "", " "])).join(row) for row in rows]
    text = chance.choice(["", "Pull tests\n" * 8]) + "\n".join(lines) + chance.choice(["", "\n"])
    spans = [f"{(first := chance.randint(1, size))}-{first + 2}"]
    return text, names, Hints(**chance.choice([{}, {}, {"skip_rows": spans}, {"keep_rows": spans}]))


def outcome(path, names, hints):
    sources = [SampleLocation(path, name) for name in names]
    try:
        samples, notes = read_samples(sources, hints)
        built = zip(names, read_together(sources, hints)[0], strict=True)
        notes += doubts_about({name: each._reading for name, each in built}, True)
    except InputError as error:
        return str(error)
    arrays = [
        [np.asarray(each).tolist() for each in (own.values, own.censored, own.ends, own.rows)]
        for own in samples
    ]
    return arrays, [(title, [*cells]) for own in samples for title, cells in own.unused], notes


@pytest.mark.slow
def test_runs_give_the_same_samples_doubts_and_errors(tmp_path, monkeypatch):
    path, refused, with_runs = tmp_path / "data.csv", 0, 0
    for seed in range(200):
        text, names, hints = generated(seed)
        path.write_text(text, encoding="utf-8")
        expected = outcome(path, names, hints)
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "_RUN_CHARACTERS", 1 + seed % 90)
            patch.setattr(column, "_BLOCK_CELLS", 7)
            assert outcome(path, names, hints) == expected, text
            if not isinstance(expected, str):
                parts = delimited.delimited_sheet("data", text, names).parts()
                with_runs += any(isinstance(part, Run) for part in parts)
        refused += isinstance(expected, str)
    assert refused > 20
    assert with_runs > 80


def test_a_long_file_is_read_as_numpy_reads_it(tmp_path):
    path, values = tmp_path / "data.csv", np.random.default_rng(1).normal(size=(20_000, 2))
    np.savetxt(path, values, "%.7g", ",", header='"x","y"', comments="")
    samples, _ = read_samples([SampleLocation(path, name) for name in "xy"], Hints())
    assert np.array_equal(
        [own.values for own in samples], np.loadtxt(path, delimiter=",", skiprows=1).T
    )
    assert np.array_equal(samples[0].rows, np.arange(2, 20_002))


@pytest.mark.parametrize("odd", ["", " ", "\u2003", "a b", "a\0b", Number("5")])
def test_a_column_is_like_a_list(monkeypatch, odd):
    monkeypatch.setattr(column, "_BLOCK_CELLS", 3)
    for at in range(8):
        cells, rows = [*"abcdefg"], np.array([0, 1, 2, 4, 7])
        cells.insert(at, odd)
        own = Column(cells)
        assert [*own] == [own[row] for row in range(len(own))] == cells
        assert type(own[at]) is type(odd)
        assert [*own.take(rows)] == [cells[row] for row in rows]
        assert own.are_filled().tolist() == [bool(cell.strip()) for cell in cells]
        assert own.where(str.isalpha).tolist() == [cell.isalpha() for cell in cells]
