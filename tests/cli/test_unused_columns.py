"""Columns that are not used, on simulated tables: a cause is named, and a consequence is not."""

import re
import shlex

import numpy as np
import pytest
from data_files import FLAGS
from scipy import stats

import withstand as ws
from withstand._options import named_as_flags
from withstand._readers.doubts import doubts_about
from withstand._screening.scores import censored_scores, groups_p

RNG = np.random.default_rng(11)
X, NOISE = RNG.normal(500, 20, (2, 24)).round(1)
THICKNESS = RNG.uniform(5, 50, 24).round(1)
STRESSES = np.repeat([200, 225, 250, 275], 6)
LIVES = (2e6 * (STRESSES / 220) ** -6.0 * RNG.lognormal(0, 0.5, 24)).round(-2)
RANKS = stats.rankdata(X, "ordinal")


def stopped(lives, limit):
    return {"x": np.minimum(lives, limit), "result": np.where(lives > limit, "runout", "failure")}


@pytest.fixture
def doubts(save):
    @named_as_flags(FLAGS)
    def doubts(columns, *flags):
        pairs = [*zip(flags[::2], flags[1::2], strict=True)]
        options = {key: [x for each, x in pairs if each == flag] for key, flag in FLAGS.items()}
        sample = ws.read_sample(save(columns), "x", **{k: x for k, x in options.items() if x})
        first = next(iter(sample.values())) if isinstance(sample, dict) else sample
        return doubts_about({"x": first._reading}, False)

    return doubts


CAUSES = {
    "thickness": ({"t (mm)": THICKNESS, "x": X - 2 * THICKNESS}, "'t .mm.' predicts.*falls"),
    "in proportion": ({"area": THICKNESS, "x": (X * THICKNESS).round()}, "'area' predicts.*rises"),
    "in order": (
        {"t": np.sort(THICKNESS), "x": X - 3 * np.sort(THICKNESS)},
        "'t' predicts.*--where or --skip-rows",
    ),
    "in steps of one": ({"t (mm)": range(5, 29), "x": X - 6 * np.arange(24)}, "'t .mm.' predicts"),
    "with units": ({"T": [f"{t} °C" for t in THICKNESS], "x": X - 2 * THICKNESS}, "'T' predicts"),
    "with blanks": ({"t": ["", *THICKNESS[1:]], "x": X - 2 * THICKNESS}, "'t' predicts"),
    "fatigue": ({"stress": STRESSES, "x": LIVES}, "--where stress=275"),
    "runouts": ({"stress": STRESSES} | stopped(LIVES, 1.5e6), "--where stress=275"),
    "signs": (
        {"stress": STRESSES, "x": [">1500000" if n > 1.5e6 else n for n in LIVES]},
        "--where stress=275",
    ),
    "intervals": (
        {"stress": STRESSES, "x low": LIVES // 3e5 * 3e5, "x high": (LIVES // 3e5 + 1) * 3e5},
        "--where stress=275",
    ),
    "sorted lives": ({"stress": STRESSES[::-1], "x": np.sort(LIVES)}, "--where stress=275"),
    "one life a level": (
        {"load (kN)": range(48, 16, -4), "x": np.sort(LIVES[:8])},
        "'load .kN.' predicts.*falls",
    ),
    "all of one kind survive": (
        {"toe": ["welded", "peened"] * 12} | stopped(X + [0, 300] * 12, 650),
        "--where toe=welded",
    ),
    "spellings": (
        {"lot": ["1", "1.0", "01", "2", "02", "2.0"], "x": X[:6] / 10 + np.repeat([0, 90], 3)},
        "from '1' up to '2'",
    ),
    "two causes": (
        {"t": THICKNESS, "mass": (THICKNESS * NOISE).round(), "x": X - 2 * THICKNESS},
        "So does.*--ignore (t|mass) --ignore (t|mass)",
    ),
    "ages at entry": ({"x": X, "entry": (X / 2 - NOISE / 3).round()}, "--truncated-below entry"),
    "ages by another name": (
        {"x": (X / 10 + THICKNESS).round(1) - 40, "bought at": THICKNESS.round()},
        "--truncated-below 'bought at'",
    ),
}


@pytest.mark.parametrize(("columns", "message"), CAUSES.values(), ids=CAUSES)
def test_a_cause_is_named_and_its_flag_answers_it(doubts, columns, message):
    (doubt,) = doubts(columns)
    assert doubt.code == "unused-column"
    assert re.search(message, doubt)
    assert doubts(columns, *shlex.split(doubt.rpartition("give ")[2][:-1])) == []


HARMLESS = {
    "load": {"Load at break (kN)": (X * NOISE / 6000).round(2)},
    "other units": {"k": (X / 6.895).round(2)},
    "logarithm": {"k": np.log10(X).round(4)},
    "yield": {"Yield strength (MPa)": (0.8 * X + NOISE / 3).round()},
    "elongation": {"Elongation (%)": (NOISE / 20 - X / 10 + 40).round(1)},
    "rank": {"k": 25 - RANKS},
    "plotting position": {"k": ((RANKS - 0.3) / 24.4).round(3)},
    "Weibull paper": {"k": np.log(-np.log(1 - RANKS / 25)).round(3)},
    "sorted table": {"x": np.sort(X), "specimen": range(101, 125)},
    "a second sorted sample": {"x": np.sort(X), "y": np.sort(NOISE)},
    "the outcome again": stopped(X, 505) | {"broken": 1 * (X <= 505)},
    "the place of a break": stopped(X, 505) | {"where": np.where(X > 505, "", "neck")},
    "Day": {"x": np.sort(X), "Day": RNG.integers(1, 29, 24)},
    "Month": {"x": np.sort(X), "Month": RNG.integers(1, 13, 24)},
    "batch": {"x": np.sort(X), "batch": RNG.integers(1, 4, 24)},
    "small numbers": {"oven": RNG.integers(1, 7, 24)},
}


@pytest.mark.parametrize("columns", HARMLESS.values(), ids=HARMLESS)
def test_what_is_no_cause_draws_no_doubt(doubts, columns):
    assert doubts({"x": X} | columns) == []


@pytest.mark.parametrize(
    ("code", "columns"),
    [
        ("outlier", {"x": [*X[:-1], 50.2]}),
        ("pile", {"x": np.minimum(X, 505)}),
        ("trend", {"x": X + 6 * np.arange(24)}),
        ("unread-modes", {"x": X, "cause": ["wear", "-", "crack"] * 8}),
        ("unread-values", {"x": range(400, 480, 10), "liczba": [1, 3, 7, 12, 9, 4, 3, 1]}),
        ("unread-values", {"x": X, "size": [1, 1, 1, 1, 1, 14] * 4}),
        ("unread-values", {"x": X, "group_size": [1, 1, 1, 1, 1, 14] * 4}),
        ("unread-values", {"x": X, "": NOISE}),
        ("unread-outcomes", {"x": [200, 220, 240, 260, 280], "r": [0, 2, 5, 9, 15]}),
        ("unread-outcomes", stopped(X, 505) | {"flag": [0, 1] * 12}),
    ],
)
def test_each_doubt_has_its_code_and_a_flag_that_answers_it(doubts, code, columns):
    (doubt,) = doubts(columns)
    assert doubt.code == code
    assert doubt.withholds
    flag = re.findall(r"(--(?:keep-rows|ignore) \S+)\.$", doubt)[-1]
    assert doubts(columns, *shlex.split(flag)) == []


def test_a_test_that_is_stopped_ever_sooner_has_no_trend(doubts):
    lives = np.random.default_rng(5).exponential(1000, 200).round(1)
    assert doubts(stopped(lives, np.repeat([3100.3, 1200.7, 510.1, 150.9], 50))) == []


def test_a_long_table_is_tested_throughout(doubts):
    shifts = np.arange(60_000) % 2
    values = np.random.default_rng(2).normal(500 + 20 * shifts, 20).round(2)
    (doubt,) = doubts({"shift": np.array(["day", "night"])[shifts], "x": values})
    assert "--where shift=day" in doubt


@pytest.mark.parametrize("is_truncated", [False, True])
def test_unequal_censoring_or_entry_is_no_effect(is_truncated):
    rng, chances = np.random.default_rng(3), []
    for _ in range(1000):
        groups, lives = np.arange(60) % 2, rng.exponential(1, 60)
        entry = 0.5 * groups * is_truncated
        limits = entry + np.where(groups, 0.7, 2.0)
        low = np.minimum(entry + lives, limits)
        scores = censored_scores(low, np.where(low < limits, low, np.inf), entry)
        chances.append(groups_p(scores, groups))
    assert np.mean(np.less(chances, 0.05)) < 0.07


def test_a_score_is_the_mean_of_the_normal_over_what_is_known():
    low = np.arange(1000.0)
    high = np.where(low < 700, low, np.inf)
    scores = censored_scores(np.minimum(low, 700), high, np.full(1000, -np.inf))
    np.testing.assert_allclose(
        scores[10:700], stats.norm.ppf((low[10:700] + 0.5) / 1000), atol=1e-3
    )
    np.testing.assert_allclose(
        scores[700:], stats.truncnorm.mean(stats.norm.ppf(0.7), 9), atol=1e-3
    )
