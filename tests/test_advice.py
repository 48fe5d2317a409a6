"""A slip in Python is told what to write."""

import inspect

import pytest

import withstand as ws
from withstand._calling import explains_misuse
from withstand._options import named_as_flags, option
from withstand._spelling import nearest

X, Y = [500, 510, 490, 520, 480], [300, 310, 290, 280, 320]
LAW = ws.Normal(mu=500, sigma=20)


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        (lambda: ws.estimate(strength=X, stress=Y, level=95), "For 95%, write 0.95"),
        (lambda: ws.estimate(strength=X, stress=Y, level="95%"), "write 0.95"),
        (lambda: ws.estimate(strength=X, stress=Y, level=0.05), "you accept, write 0.95"),
        (lambda: ws.estimate(strength=X, stress=Y, family="gaussian"), "Did you mean 'normal'"),
        (lambda: ws.fit(X, "normal").allowable(99.9), "For 99.9%, write 0.999"),
        (lambda: ws.sample_size(strength=LAW, stress=300, target=1e-9), "write 0.999999999"),
        (lambda: ws.sample_size(strength=LAW, stress=300, target=1), "0.999999999999999, got 1$"),
    ],
)
def test_a_slip_says_what_to_write(slip, advice):
    with pytest.raises(ws.InputError, match=advice):
        slip()


@pytest.mark.parametrize(
    ("typed", "names", "meant"),
    [
        ("known_stress", ["--stress", "--known-stress"], "--known-stress"),
        ("load", ["stress", "loads"], "stress"),
        ("load", ["stress", "Load"], "Load"),
        ("tensile", ["id", "Tensile strength (MPa)"], "Tensile strength (MPa)"),
        ("beta", ["shape", "scale", "mean"], None),
    ],
)
def test_the_nearest_name(typed, names, meant):
    assert nearest(typed, names) == meant


@explains_misuse
def verb(values, *, level=0.95, seed=None):
    return len(values)


class Part:
    @explains_misuse
    def __init__(self, *, mu, sigma):
        self.mu, self.sigma = mu, sigma


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        (lambda: verb([], confidence=0.9), "verb(): unknown keyword 'confidence'. Did you mean 'l"),
        (lambda: verb([], 0.9), "verb(values, level=..., seed=...)"),
        (lambda: Part(500, 20), "Part(mu=..., sigma=...)"),
        (lambda: verb(), "missing 1 required positional argument"),
        (lambda: verb(3), "has no len()"),
    ],
)
def test_a_call_that_does_not_fit(slip, advice):
    with pytest.raises(TypeError) as caught:
        slip()
    assert advice in str(caught.value)


def test_a_call_that_fits_is_unchanged():
    assert verb([1, 2], seed=1) == 2
    assert list(inspect.signature(Part).parameters) == ["mu", "sigma"]


@pytest.mark.parametrize(
    ("value", "keyword", "flag"),
    [
        (None, "ignore=", "--ignore"),
        (True, "ignore=True", "--ignore"),
        ('a "b"', r'ignore="a \"b\""', """--ignore 'a "b"'"""),
        (["a", "µ m"], 'ignore=["a", "µ m"]', "--ignore a --ignore 'µ m'"),
        ({"a": "b"}, 'ignore={"a": "b"}', "--ignore a=b"),
    ],
)
def test_only_the_commands_own_keywords_become_flags(value, keyword, flag):
    with named_as_flags({"ignore": "--ignore"}):
        assert option("ignore", value) == flag
        with named_as_flags({"level": "--level"}):
            assert option("ignore", value) == keyword
    assert option("ignore", value) == keyword
