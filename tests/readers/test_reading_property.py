"""Random samples in random forms come back as they were, or the refusal names its cause."""

import csv
import io
import math
import random
import statistics
from itertools import zip_longest

import pytest
from data_files import WORKBOOKS, Formula, Tab

import withstand as ws
from withstand._readers.hints import Hints, SampleLocation
from withstand._readers.samples import read_samples
from withstand._readers.sheets import column_letters

NAMES = ["strength", "load"]
# The header, a censored cell, a failed one, and the flag that an unclear column needs.
CODINGS = [
    None,
    ("censored", 1, 0, None),
    ("event", 0, 1, None),
    ("category", "C", "F", None),
    ("result", "Runout", "Broke", None),
    ("Censor", 0, 1, "failed"),
    ("cens", 1, 0, "censored"),
    ("status", 1, 2, "censored"),
    ("mark", 0, 1, "failed"),
]
LABELS = [("Mean", "SD"), ("Mittelwert", "Standardabweichung"), ("Moyenne", "Écart-type")]
# The headers of two ends, and whether flags must name them.
ENDS = [
    *(("{} low", "{} high", False), ("{}_lower", "{}_upper", False), ("From {}", "To {}", False)),
    *(("{} start", "{} end", False), ("{}.left", "{}.right", False), ("{}", "{} high", True)),
]
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t"}


class Export:
    """Two samples, and the rows and files that a random program makes of them."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        pick = self.random.choice
        self.format = pick([*DELIMITERS, "spaces", "tabs", *WORKBOOKS])
        self.layout = pick(["wide", "long", "files"])
        self.coding, self.count = pick(CODINGS), pick([None, None, "Count", "qty"])
        self.units = pick([("N", "N"), ("MPa", "N/mm²"), ("kN", "kN"), ("N", "kN")])
        self.units_in = pick([None, "header", "row"])
        if self.layout == "long":
            self.units_in = pick([None, "column"])
        self.footer = pick([None, "labels", "formulas" if self.format in WORKBOOKS else None])
        self.hides = self.format in WORKBOOKS and self.random.random() < 0.3
        self.samples = [self._sample() for _ in NAMES]

    def _sample(self):
        size, digits = self.random.randint(5, 14), self.random.choice([0, 1, 2])
        values = [round(self.random.uniform(100, 900), digits) for _ in range(size)]
        flags = [True, False, *(self.random.random() < 0.3 for _ in values[2:])]
        counts = [self.random.randint(0, 9) for _ in values]
        return values, flags if self.coding else None, counts if self.count else None

    def _block(self, index):
        """A sample's header and rows: the value first, and then what goes with it."""
        values, flags, counts = self.samples[index]
        unit = self.units[index]
        name = "value" if self.layout == "long" else NAMES[index]
        columns = [[f"{name} ({unit})" if self.units_in == "header" else name, *values]]
        if flags:
            columns.append([self.coding[0], *(self.coding[1 if each else 2] for each in flags)])
        if counts:
            columns.append([self.count, *counts])
        if self.units_in == "column":
            columns.append(["unit", *[unit] * len(values)])
        return columns

    def _tab(self, indices):
        blocks = [self._block(index) for index in indices]
        if self.layout == "long":
            columns = [[*first, *second[1:]] for first, second in zip(*blocks, strict=True)]
            labels = [NAMES[index] for index in indices for _ in self.samples[index][0]]
            columns, starts = [*columns, ["set", *labels]], {}
        else:
            columns = [column for block in blocks for column in block]
            starts = {1 + at * len(blocks[0]): index for at, index in enumerate(indices)}
        ids = ["id", *range(1, max(map(len, columns)))]
        header, *body = map(list, zip_longest(ids, *columns, fillvalue=""))

        def extra(label, cell):
            return [label, *(cell(at) if at in starts else "" for at in range(1, len(header)))]

        rows = [*self.random.choice([[], [["Pull tests"], [""]]]), header]
        if self.units_in == "row":
            rows.append(extra("", lambda at: self.units[starts[at]]))
        if self.format not in WORKBOOKS and self.random.random() < 0.3:
            rows.append(["-" * 30])
        first, last = len(rows) + 1, len(rows) + len(body)
        rows += body
        if self.footer == "labels" and starts:
            functions = statistics.mean, statistics.stdev
            for label, of in zip(self.random.choice(LABELS), functions, strict=True):
                rows.append(
                    extra(label, lambda at, of=of: round(of(self.samples[starts[at]][0]), 2))
                )
        if self.footer == "formulas":
            area = f"AVERAGE({{0}}{first}:{{0}}{last})"
            rows.append(extra("", lambda at: Formula(area.format(column_letters(at)), 400.5)))
        return Tab(rows, hidden_rows=[first] if self.hides else [])

    def _content(self, tab):
        if self.format in WORKBOOKS:
            return WORKBOOKS[self.format](tab)
        mark = "." if self.format == "comma" else self.random.choice(".,")
        rows = [[str(cell).replace(".", mark) for cell in row] for row in tab.rows]
        text = io.StringIO()
        if self.format in DELIMITERS:
            csv.writer(text, delimiter=DELIMITERS[self.format]).writerows(rows)
        else:
            align = self.random.choice([str.ljust, str.rjust])
            for row in rows:
                tabbed = (cell + "\t" * (3 - len(cell) // 8) for cell in row)
                spaced = (align(cell, 22) for cell in row)
                print("".join(tabbed if self.format == "tabs" else spaced).rstrip(), file=text)
        return text.getvalue().encode(self.random.choice(["utf-8", "utf-8-sig", "utf-16"]))

    def write(self, folder):
        sources = []
        for indices in [[0], [1]] if self.layout == "files" else [[0, 1]]:
            path = folder / f"file{indices[0]}"
            path.write_bytes(self._content(self._tab(indices)))
            sources += [SampleLocation(path, NAMES[index]) for index in indices]
        return sources


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(400))
def test_the_same_samples_or_a_refusal_that_names_the_cause(tmp_path, seed):
    export = Export(seed)
    sources, answers = export.write(tmp_path), {}
    if export.hides:
        with pytest.raises(ws.InputError, match="hidden"):
            read_samples(sources, Hints())
        answers["hidden"] = "use"
    if export.coding and export.coding[3]:
        with pytest.raises(ws.InputError, match=f"'{export.coding[0]}'.*censored= or failed="):
            read_samples(sources, Hints(**answers))
        answers[export.coding[3]] = [export.coding[0]]
    if export.units_in and export.units == ("N", "kN"):
        with pytest.raises(ws.InputError, match="units differ"):
            read_samples(sources, Hints(**answers))
        return
    samples, _ = read_samples(sources, Hints(**answers))
    found = [
        tuple(
            None if part is None else part.tolist()
            for part in (own.values, own.censored, own.counts)
        )
        for own in samples
    ]
    assert found == export.samples


class ExportOfEnds(Export):
    """The same, with a low and a high column in place of values and flags."""

    def __init__(self, seed):
        super().__init__(seed)
        self.headers, self.footer = self.random.choice(ENDS), None
        # Between columns that are only lined up, a blank at the start of a row shows nothing.
        blank = [] if self.format in ("spaces", "tabs") else [("", "")]
        self.open = self.random.choice([("*", "*"), ("-inf", "inf"), ("-Inf", "Inf"), *blank])
        self.ends = [[*map(self._around, values)] for values, _, _ in self.samples]

    def _around(self, value):
        wide = round(value + 25, 2)
        return self.random.choice(
            [[value, value], [value, wide], [-math.inf, value], [value, math.inf]]
        )

    def _block(self, index):
        values, _, counts = self.samples[index]
        self.samples[index] = values, None, counts
        _, *others = super()._block(index)
        name = "value" if self.layout == "long" else NAMES[index]
        unit = f" ({self.units[index]})" * (self.units_in == "header")
        ends = [
            [
                self.headers[side].format(name) + unit,
                *(
                    self.open[side] if math.isinf(row[side]) else row[side]
                    for row in self.ends[index]
                ),
            ]
            for side in (0, 1)
        ]
        return ends + others


@pytest.mark.parametrize("seed", range(150))
def test_the_same_ends_or_a_refusal_that_names_the_cause(tmp_path, seed):
    export = ExportOfEnds(seed)
    sources, answers = export.write(tmp_path), {"hidden": "use"}
    if export.headers[2]:
        with pytest.raises(ws.InputError, match=r"low=.* high=.* ignore="):
            read_samples(sources, Hints(**answers))
        long = export.layout == "long"
        answers["high"] = ["value high"] if long else [f"{name}={name} high" for name in NAMES]
    if export.units_in and export.units == ("N", "kN"):
        with pytest.raises(ws.InputError, match="units differ"):
            read_samples(sources, Hints(**answers))
        return
    samples, _ = read_samples(sources, Hints(**answers))
    assert [own.ends.T.tolist() for own in samples] == export.ends
    counts = [None if own.counts is None else own.counts.tolist() for own in samples]
    assert counts == [own for _, _, own in export.samples]
