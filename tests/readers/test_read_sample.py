"""Python reads files as the commands do, and gets the same checks. The data are simulated."""

import pickle

import numpy as np
import pytest
from data_files import Tab, xlsx

import withstand as ws

RNG = np.random.default_rng(5)
X, OTHER = RNG.normal(500, 20, (2, 24)).round(1)
LOAD = (X / 2 + RNG.normal(0, 3, 24)).round(1)
BROKE = np.arange(24) % 4 > 0
SLIPPED = np.append(X, 5000)


def codes(result):
    return [each.code for each in result.warnings]


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({}, {}, ws.Sample(X)),
        ({"status": BROKE * 1}, {"failed": "status"}, ws.Sample(X, ~BROKE)),
        ({"alloy": ["A", "B", "C"] * 8}, {"where": {"alloy": "A"}}, ws.Sample(X[::3])),
        ({"T": [20, 60, 90] * 8}, {"where": {"T": [20.0, 60, 90]}}, ws.Sample(X)),
        ({"T": [20, 60] * 12}, {"where": "T=60"}, ws.Sample(X[1::2])),
        ({}, {"skip_rows": "2,4-25"}, ws.Sample(X[1:2])),
        ({}, {"skip_rows": range(2, 5)}, ws.Sample(X[3:])),
        ({}, {"skip_rows": np.array([25])}, ws.Sample(X[:-1])),
        ({}, {"resolution": 0.1}, ws.Sample(X, resolution=0.1)),
        ({}, {"truncated_below": 300}, ws.Sample(X, truncated_below=300)),
        ({"lot": [*"ab"] * 12}, {"batch": "lot"}, ws.Sample(X, batches=[*"ab"] * 12)),
        ({"r": [1, 2] * 12}, {"ranks": "r", "set_size": 2}, ws.Sample.ranked(X, [1, 2] * 12, 2)),
        ({"f": BROKE * 1}, {"failed": "f", "trials": True}, ws.Sample.trials(X, 1, BROKE)),
    ],
)
def test_each_reading_flag_is_a_keyword(save, columns, options, expected):
    assert ws.read_sample(save({"x": X} | columns), "x", **options) == expected


def test_a_workbook_with_one_sample_needs_no_name(tmp_path):
    (path := tmp_path / "x.xlsx").write_bytes(xlsx(Tab([["x"], [1], [2], [4]], hidden_rows=[2])))
    with pytest.raises(ws.InputError, match='with hidden="use" or hidden="skip"'):
        ws.read_sample(path)
    sample = ws.read_sample(path, hidden="skip")
    assert sample == ws.Sample([1, 4])
    assert any("row 3: hidden, and passed over" in each for each in sample.reading)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"hidden": "yes"}, "'use', 'skip'"),
        ({"decimal": ";"}, "'point', 'comma'"),
        ({"trials": "no"}, "true or false"),
        ({"censored": [True, False]}, "a name or a number"),
        ({"sheet": {"a": 1}}, "a name or a number"),
        ({"set_size": 2}, "set_size= goes with ranks="),
    ],
)
def test_a_wrong_option_is_named(save, options, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.read_sample(save({"x": X}), "x", **options)


def by_margin(sample):
    return ws.estimate(margin=ws.Margin("S - 100", {"S": sample}), family="normal", seed=1)


@pytest.mark.parametrize(
    "analyse",
    [
        lambda sample: ws.fit(sample, "normal"),
        lambda sample: ws.fit(sample, "nonparametric"),
        lambda sample: ws.estimate(strength=sample, stress=100, family="normal"),
        lambda sample: ws.fit(pickle.loads(pickle.dumps(sample)), "normal"),
        by_margin,
    ],
)
def test_a_doubt_travels_with_the_sample_until_its_keyword_answers_it(save, analyse):
    path = save({"x": SLIPPED})
    with pytest.warns(ws.CheckWarning) as caught:
        result = analyse(ws.read_sample(path, "x"))
    assert caught[0].message.code == codes(result)[0] == "outlier"
    assert caught[0].filename == __file__
    assert 'give keep_rows="26"' in result.warnings[0]
    assert "outlier" not in codes(analyse(ws.read_sample(path, "x", keep_rows="26")))


@pytest.mark.parametrize("method", ["auto", "cmh17"])
def test_an_allowable_repeats_the_doubt(save, method):
    fitted = ws.fit(ws.read_sample(save({"x": SLIPPED})), "normal")
    with pytest.warns(ws.CheckWarning) as caught:
        fitted.allowable(method=method)
    assert "outlier" in [each.message.code for each in caught]


@pytest.mark.parametrize(
    ("load", "dependence", "found"),
    [(OTHER / 2, None, []), (LOAD, None, ["unread-pairs"]), (LOAD, "gaussian", [])],
)
def test_samples_read_apart_are_checked_together(cli, save, load, dependence, found):
    path = save({"x": X, "y": load})
    x, y = ws.read_sample(path, "x"), ws.read_sample(path, "y")
    result = ws.estimate(strength=x, stress=y, family="normal", dependence=dependence, seed=1)
    flags = "--strength", "x", "--stress", "y", "--family", "normal"
    paired = ["--paired"] if dependence else []
    assert codes(result) == cli.json("estimate", path, *flags, *paired)["warning_codes"] == found
    assert all('give dependence="gaussian"' in each for each in result.warnings)


def test_samples_read_apart_must_agree_in_their_unit_and_their_pairs(save):
    path = save({"x (MPa)": X, "y (ksi)": LOAD, "z (MPa)": ["", *LOAD[1:]]})
    x, y, z = (ws.read_sample(path, name) for name in "xyz")
    with pytest.raises(ws.InputError, match="the units differ"):
        ws.estimate(strength=x, stress=y)
    with pytest.raises(ws.InputError, match=r"only one has a value in row\(s\) 2\b"):
        ws.estimate(strength=x, stress=z, dependence="gaussian")


@pytest.mark.parametrize(("title", "keyword"), [("runout", "censored"), ("count", "count")])
def test_samples_read_apart_do_not_both_take_a_column_unasked(save, title, keyword):
    path = save({"x": X, title: ~BROKE + int(title == "count"), "y": OTHER / 2})
    x, y = ws.read_sample(path, "x", **{keyword: title}), ws.read_sample(path, "y")
    with pytest.raises(ws.InputError, match=f"'{title}' is for 'x' or for 'y'"):
        ws.estimate(strength=x, stress=y)
    with pytest.raises(ws.InputError, match=f"'{title}' is for 'x' or for 'y'"):
        ws.estimate(margin=ws.Margin("S - L", {"S": x, "L": y}))
    for options in ({"ignore": title}, {keyword: title}):
        y = ws.read_sample(path, "y", **options)
        assert (y == ws.Sample(OTHER / 2)) == ("ignore" in options)
        assert ws.estimate(strength=x, stress=y, family="normal", interval="wald").reliability > 0.9


def test_failure_modes_are_a_sample_each_and_none_is_left_out_in_silence(save):
    path = save({"x": X, "how": np.where(BROKE, "shear", "tension")})
    modes = ws.read_sample(path, "x", mode="how")
    assert modes == {"shear": ws.Sample(X, ~BROKE), "tension": ws.Sample(X, BROKE)}
    given = {"stress": 300, "family": "normal", "interval": "likelihood"}
    assert "unread-modes" in codes(ws.estimate(strength=modes["shear"], **given))
    both = ws.estimate(strength=[*modes.values()], system=ws.Coherent.series(2), **given)
    assert "unread-modes" not in codes(both) + codes(ws.fit(modes["shear"]))
