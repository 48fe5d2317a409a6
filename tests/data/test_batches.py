"""Samples whose values come in batches."""

import pickle

import numpy as np
import pytest

import withstand as ws

VALUES = [5.0, 1.0, 4.0, 2.0, 3.0]


def test_each_value_keeps_its_batch():
    sample = ws.Sample(VALUES, counts=[1, 2, 1, 1, 0], batches=["b", "a", "b", "a ", "c"])
    assert repr(sample) == "Sample(5 values, 2 batches)"
    assert sample._rows.x.tolist() == [1, 1, 2, 4, 5]
    assert sample._rows.named["#batch"].tolist() == [1, 1, 1, 0, 0]
    assert pickle.loads(pickle.dumps(sample)) == sample
    assert ws.Sample(VALUES, batches=[1, 1, 2, 2, 2]) != ws.Sample(VALUES)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"batches": [1, 2]}, "5 values but 2 batch labels"),
        ({"batches": "aabbb"}, "a label for each value"),
        ({"batches": [1, 1, 2, 2, np.nan]}, "index 4 has none"),
        ({"batches": ["a", " ", "b", "b", "a"]}, "index 1 has none"),
        ({"batches": [1] * 5}, "at least two"),
        ({"batches": [1, 1, 2, 2, 2], "censored": [1, 0, 0, 0, 0]}, "exact values"),
        ({"batches": [1, 1, 2, 2, 2], "resolution": 1}, "exact values"),
    ],
)
def test_bad_batches_are_refused(given, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.Sample(VALUES, **given)
