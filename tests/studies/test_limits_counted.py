"""How a study counts and shows the estimates that rest on a limit of their family."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import withstand as ws
from withstand._estimators.fitting import fit
from withstand._studies import checkpoint, tally

# R is exp(-rate), so each estimate gives its rate back.
STUDY = ws.Study(
    scenarios=[ws.Scenario(strength=ws.Exponential(rate=1), stress=1)],
    sizes=[8],
    methods=["ml", "mps"],
    replications=700,
    seed=3,
)
HIGHEST, LOST = 1.3, 2.0


def spacings_fit_as(monkeypatch, change):
    def changed(data, method):
        return change(fit(data, method)) if method._kind == "mps" else fit(data, method)

    for module in "_intervals.base", "_studies.parameters":
        monkeypatch.setattr(f"withstand.{module}.fit", changed)


def with_limits(fitted):
    """A high rate is a limit, and a very high one has no estimate either."""
    rates = np.exp(fitted.theta[0])
    theta = np.where(rates > LOST, np.nan, fitted.theta)
    return replace(fitted, theta=theta, is_limit=rates > HIGHEST)


@pytest.fixture(scope="module")
def rates():
    plain = ws.run(STUDY).estimates()
    return -np.log(plain["estimate"][plain["method"] == "mps"])


@pytest.fixture
def limits(rates, monkeypatch):
    spacings_fit_as(monkeypatch, with_limits)
    return (rates > HIGHEST) & (rates <= LOST)


def test_limits_count_for_r_and_not_for_the_parameters(rates, limits):
    result = ws.run(STUDY)
    ml, mps = result.to_dicts()
    assert list(mps).index("at_boundary") == list(mps).index("failed") + 1
    assert (ml["at_boundary"], mps["at_boundary"]) == (0, limits.sum())
    assert 0 < mps["failed"] == (rates > LOST).sum() < limits.sum()
    assert mps["mean"] == pytest.approx(np.exp(-rates[rates <= LOST]).mean())
    assert result.estimates()["at_boundary"].tolist() == [False] * 700 + limits.tolist()
    ml, own = result.parameter_errors()
    assert (ml["at_boundary"], own["at_boundary"], own["failed"]) == (
        0,
        limits.sum(),
        mps["failed"],
    )
    assert own["mse"] == pytest.approx(((rates[rates <= HIGHEST] - 1) ** 2).mean())


def test_a_parameters_intervals_leave_out_limits_but_not_resamples_at_one(monkeypatch):
    design = ws.LifeTest(n=30, time=1)
    study = replace(STUDY, methods=["mps"], sizes=[design], interval="bootstrap", replications=24)
    plain = ws.run(study)
    is_high = -np.log(plain.estimates()["estimate"]) > HIGHEST
    # The rate falls as R rises, so its percentiles are R's.
    lengths = np.log(plain.estimates()["high"] / plain.estimates()["low"])

    def flagged(fitted):
        return replace(with_limits(fitted), theta=fitted.theta)

    spacings_fit_as(monkeypatch, flagged)
    result = ws.run(study)
    (row,), (of_r,) = result.parameter_errors(), result.to_dicts()
    assert 0 < row["at_boundary"] == is_high.sum() == 24 - row["intervals"]
    assert row["length"] == pytest.approx(lengths[~is_high].mean())
    assert of_r == plain.to_dicts()[0] | {"at_boundary": is_high.sum()}
    assert "failed" not in result.to_text(layout="paper", parameters=True)


def test_tables_show_the_count_only_if_there_is_one(limits):
    result = ws.run(STUDY)
    assert sum(f"{limits.sum()} estimate(s) rest on" in note for note in result.notes) == 1
    for layout, count in (("long", 2), ("paper", 1)):
        lines = result.to_markdown(layout=layout, parameters=True).splitlines()
        assert sum(line.startswith("|") and "at_boundary |" in line for line in lines) == count
        assert sum(f"|{limits.sum()}|" in line.replace(" ", "") for line in lines) == 2
        for methods in (["ml"], ["ml", "cdf_ls"]):
            plain = ws.run(replace(STUDY, methods=methods))
            assert {row["at_boundary"] for row in plain.to_dicts()} == {0}
            assert "boundary" not in plain.to_text(layout=layout, parameters=True)


def test_the_count_is_the_same_however_the_work_is_cut(limits, tmp_path, monkeypatch):
    study, path = replace(STUDY, interval=["wald", "logit"]), tmp_path / "saved"
    whole = ws.run(study, threads=1)
    assert [row["at_boundary"] for row in whole.to_dicts()] == [0, 0, limits.sum()]
    monkeypatch.setattr("withstand._studies.schedule._MOST_SUMS_IN_A_CHUNK", 1)
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN_SAVES", 0)
    with ThreadPoolExecutor(2) as pool:
        assert ws.run(study, executor=pool) == whole
    plus = tally.Tally.plus

    def interrupted(self, *arguments):
        if self.done:
            raise KeyboardInterrupt
        return plus(self, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(tally.Tally, "plus", interrupted)
        ws.run(study, checkpoint=path)
    assert 0 < json.loads(path.read_text())["cells"][0]["done"] < 700
    assert ws.run(study, checkpoint=path, threads=2) == whole
    whole.to_json(path)
    assert ws.load_result(path).to_csv() == whole.to_csv()


def test_with_a_choice_of_families_only_the_chosen_fit_counts(monkeypatch):
    def normal_is_a_limit(data, method):
        is_normal = data.model.populations[0].member._family == "normal"
        return replace(fit(data, method), is_limit=np.full(data.columns, is_normal))

    monkeypatch.setattr("withstand._intervals.base.fit", normal_is_a_limit)
    settings = {"strength": ws.Normal(mu=10, sigma=2), "stress": 7, "sizes": [15], "seed": 1}
    auto, normal, counted = (
        ws.simulate(**settings, family=family, replications=64)
        for family in ("auto", "normal", "nonparametric")
    )
    chose_normal = np.isclose(auto.estimates()["estimate"], normal.estimates()["estimate"], 1e-9, 0)
    assert auto.estimates()["at_boundary"].tolist() == chose_normal.tolist()
    assert 0 < auto.to_dicts()[0]["at_boundary"] == chose_normal.sum() < 64
    assert [each.to_dicts()[0]["at_boundary"] for each in (normal, counted)] == [64, 0]
