"""Ways of giving one sample, which must all give one answer."""

import numpy as np
import pandas as pd
import pytest

import withstand as ws


@pytest.mark.parametrize("family", ["weibull", "auto", "gamma", "frechet"])
def test_a_suspension_at_zero_changes_nothing(family):
    values, flags = [0, 0, 120, 340, 410, 520, 610, 700, 700], [1, 1, 0, 0, 0, 0, 0, 1, 1]
    given, without = (
        ws.estimate(
            strength=ws.Sample(values[start:], flags[start:]),
            stress=[60, 85, 72, 110, 95, 66, 78, 90],
            family=family,
            interval="likelihood",
            seed=1,
        )
        for start in (0, 2)
    )
    assert (given.reliability, given.lower_bound) == (without.reliability, without.lower_bound)
    assert len(given.fits["strength"].sample) == 9
    if family == "weibull":
        assert given.reliability == pytest.approx(0.979908278, abs=1e-9)


def test_pandas_columns():
    frame = pd.DataFrame({"x": [3.0, 1.0, 2.0], "out": [1, 0, 0], "y": [1.0, 2.0, None]})
    for other in ({"censored": frame.out}, {"counts": frame.out}):
        with pytest.raises(ws.InputError, match="different pandas indexes"):
            ws.Sample(frame.x.sort_values(), **other)
    assert ws.Sample(frame.x, frame.out) == ws.Sample([3, 1, 2], [1, 0, 0])
    for padded in (frame.y, frame.y.astype("Float64")):
        with pytest.raises(ws.InputError, match=r"stress.*dropna\(\)"):
            ws.estimate(strength=frame.x, stress=padded)


def test_counts_stand_for_repeated_rows():
    values, flags, counts = [4, 5, 6, 7, 9], [0, 0, 1, 0, 0], [2, 3, 4, 1, 0]
    short, long = (
        ws.estimate(strength=each, stress=[1, 2, 4], family="weibull", seed=1)
        for each in (
            ws.Sample(values, flags, counts),
            ws.Sample(np.repeat(values, counts), np.repeat(flags, counts)),
        )
    )
    assert short.to_dict() == long.to_dict()
    for bad in ([1, 2], [1, 1, 1, 1, -1], [1, 1, 1, 1, 0.5], [0] * 5):
        with pytest.raises(ws.InputError, match="counts"):
            ws.Sample(values, counts=bad)
