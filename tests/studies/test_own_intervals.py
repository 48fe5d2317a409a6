"""A user's interval beside ours."""

import csv
import io
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

import withstand as ws

PAIR = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=3)}
NASTY = "=a & b_c $x$ |y| <b>\x1b[2J"


def exact(strength, stress, level, widen=0.0):
    """From the F distribution of a ratio of exponential rates, under any test by order."""
    failures = [each.seen.sum(axis=1) for each in (strength, stress)]
    totals = [((each.seen + each.above) * each).sum(axis=1) for each in (strength, stress)]
    odds = totals[0] / failures[0] / (totals[1] / failures[1])
    lows, highs = (
        odds / (odds + stats.f.ppf(area, 2 * failures[0], 2 * failures[1]))
        for area in ((1 + level) / 2, (1 - level) / 2)
    )
    return lows - widen, highs + widen


def study(interval, pair=PAIR, **settings):
    settings = {"sizes": [8], "replications": 200, "seed": 1} | settings
    return ws.Study(scenarios=[ws.Scenario(**pair)], interval=interval, **settings)


@pytest.mark.parametrize("rate", [3, 1e5])
@pytest.mark.parametrize("size", [8, ws.LifeTest(removals=[3, 0, 0, 2])])
def test_the_exact_interval_by_hand_is_our_exact_one(rate, size):
    pair = PAIR | {"stress": ws.Exponential(rate=rate)}
    result = ws.run(study(["auto", ws.IntervalMethod(exact, name="mine")], pair, sizes=[size]))
    ours, mine = result.to_dicts()
    assert (ours["interval"], mine["interval"]) == ("auto", "mine")
    for key in ("intervals", "coverage", "length", "length_mcse", "bound_coverage"):
        assert mine[key] == pytest.approx(ours[key], rel=1e-8)
    columns = result.estimates()
    for key in ("low", "high", "lower_bound"):
        assert 1 - columns[key][200:] == pytest.approx(1 - columns[key][:200], rel=1e-8)


def test_it_goes_with_the_first_method_and_changes_no_other_row():
    def never(samples):
        return np.full(len(samples), np.nan)

    settings = {"methods": [never, "ml"]}
    own, logit = ws.run(study(["logit", exact], **settings)).to_dicts()
    assert logit == ws.run(study(["logit"], **settings)).to_dicts()[1]
    assert [own[key] for key in ("method", "interval", "failed")] == ["never", "exact", 200]
    (alone,) = ws.run(study(exact)).to_dicts()
    assert "interval" not in alone
    assert (own["intervals"], own["length"]) == (200, pytest.approx(alone["length"], rel=1e-12))


@pytest.mark.parametrize("family", ["normal", "auto", "nonparametric"])
def test_it_sees_the_same_samples_whatever_is_fitted(family):
    plain, other = (ws.run(study(exact, family=x, replications=32)) for x in (None, family))
    assert other.estimates()["low"] == pytest.approx(plain.estimates()["low"], rel=1e-12)


def test_roles_come_by_name_or_in_order_and_known_ones_as_they_are():
    seen = []

    def by_name(level, upper, stress, strength):
        seen.append((level, upper, stress, [each.shape for each in strength]))
        return np.zeros(5), np.ones(5)

    pair = {"strength": [PAIR["strength"]] * 2, "stress": 0.1, "upper": 4}
    pair["system"] = ws.Coherent.series(2, window="each")
    for function in (
        by_name,
        lambda x, y, z, *, level: by_name(level, z, y, x),
        lambda x, y, z, confidence: by_name(confidence, z, y, x),
    ):
        seen.clear()
        (row,) = ws.run(study(function, pair, replications=5)).to_dicts()
        assert seen == [(level, 4, 0.1, [(5, 8)] * 2) for level in (0.95, 0.9)]
        assert (row["coverage"], row["length"], row["bound_coverage"]) == (1, 1, 1)


def test_a_row_without_an_interval_is_counted_and_left_out():
    def picky(strength, stress, level):
        lows, highs = exact(strength, stress, level)
        return lows, np.where(strength[:, 0] < 0.1, highs, np.nan)

    result = ws.run(study([exact, picky]))
    columns, row = result.estimates(), result.to_dicts()[1]
    kept = ~np.isnan(columns["low"][200:])
    assert row["intervals"] == kept.sum() == pytest.approx(200 * (1 - np.exp(-0.8)), abs=25)
    assert row["length"] == pytest.approx((columns["high"] - columns["low"])[:200][kept].mean())


@pytest.mark.parametrize(
    ("interval", "message"),
    [
        (lambda x, y, level: x[:, 0], r"must return \(lows, highs\).* 200 rows"),
        (lambda x, y, level: (0, 1), "must return"),
        (lambda x, y, level: None, "must return"),
        (lambda x, y, level: exact(x, y, level)[::-1], "above its high end"),
        (lambda x, y: (0, 1), r"must take \(strength, stress, level\)"),
        ([exact, exact], "twice.*name="),
        (["profile", ws.IntervalMethod(exact, name="profile")], "twice"),
        ([ws.IntervalMethod], "unknown interval"),
    ],
)
def test_a_wrong_interval_is_refused(interval, message):
    with pytest.raises(ws.InputError, match=message):
        ws.run(study(interval))


def test_wrong_uses_are_refused():
    with pytest.raises(ws.InputError, match="needs a function"):
        ws.IntervalMethod("logit")
    with pytest.raises(ws.InputError, match="name must be text"):
        ws.IntervalMethod(exact, name=" ")
    with pytest.raises(ws.InputError, match="'exact' is your own, and so is for simulate"):
        ws.estimate(strength=[3, 4, 6], stress=[1, 2, 4], interval=ws.IntervalMethod(exact))


def test_a_name_of_ours_is_free_while_the_study_does_not_use_it():
    named, plain = (ws.run(study([ws.IntervalMethod(exact, name=x)])) for x in ("wald", "mine"))
    assert named.to_dicts()[0] == plain.to_dicts()[0] | {"interval": "wald"}


def test_its_name_stays_text_and_its_result_loads_without_it(tmp_path):
    result = ws.run(study(["logit", ws.IntervalMethod(exact, name=NASTY)]))
    result.to_json(tmp_path / "a.json")
    loaded = ws.load_result(tmp_path / "a.json")
    assert loaded == result
    assert [*csv.DictReader(io.StringIO(loaded.to_csv()))][1]["interval"].startswith("'=a")
    for layout in ("long", "paper"):
        assert r"=a \& b\_c \$x\$ \textbar{}y" in loaded.to_latex(layout=layout)
        assert r"\$x\$ \|y\| \<b\>" in loaded.to_markdown(layout=layout)
        assert r"<b>\x1b[2J" in loaded.to_text(layout=layout)
    with pytest.raises(ws.InputError, match="defined in Python"):
        loaded.estimates()


def test_a_checkpoint_notices_an_edited_function(tmp_path):
    def run(widen):
        mine = ws.IntervalMethod(partial(exact, widen=widen), name="mine")
        return ws.run(study(["logit", mine]), checkpoint=tmp_path / "saved")

    assert run(0) == run(0)
    with pytest.raises(ws.InputError, match="interval's function has changed"):
        run(1e-6)


def test_workers_give_the_same_bits(monkeypatch):
    planned = study(["logit", exact], replications=600)
    expected = ws.run(planned, threads=2)
    monkeypatch.setattr("withstand._studies.schedule._MOST_SUMS_IN_A_CHUNK", 1)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert ws.run(planned, executor=pool) == expected
        with pytest.raises(ws.InputError, match="top level of a module"):
            ws.run(replace(planned, interval=lambda x, y, level: exact(x, y, level)), executor=pool)
