"""One set of checks for every family, design, method and interval, built in or newly added."""

from pathlib import Path

import contracts
import numpy as np
import pytest
from contracts import as_sample, f_bounds, from_a_file, log_likelihood, two_members
from drawn import drawn
from scipy import stats

import withstand as ws
from withstand._analysis.combinations import OF_INTERVALS
from withstand._data.designs import Design
from withstand._data.names import DESIGNS
from withstand._estimators.names import METHODS
from withstand._estimators.of_a_rate import WEIGHTS
from withstand._families.names import FAMILIES
from withstand._intervals.names import INTERVALS

every_family = pytest.mark.parametrize("name", [*FAMILIES, contracts.LogLogistic._family])
EXAMPLE_DESIGNS = [
    ws.LifeTest(n=20),
    ws.LifeTest(n=20, failures=14),
    ws.LifeTest(n=20, time=1.0),
    ws.LifeTest(n=20, failures=14, time=0.8, stop="first"),
    ws.LifeTest(n=20, failures=14, time=0.8, stop="last"),
    ws.LifeTest(removals=[1, 0] * 7, group=2),
    ws.LifeTest(removals=[1, 0] * 7, time=0.5, stop="adaptive"),
    ws.Records(12),
    ws.Records(12, lower=True, k=2),
    ws.RankedSet(size=3, cycles=5),
    ws.Batches(sizes=[4, 6, 5], share=0.5),
    ws.Trials(levels=[0.4, 0.8, 1.3], tested=20),
    ws.Staircase(n=60, start=0.8, ratio=1.4),
    contracts.WeakestOfPairs(15),
]
EVERY_METHOD = [
    *METHODS,
    *(ws.Shrinkage(weight=weight, prior=1.5) for weight in WEIGHTS),
    *(contracts.ByMedian._kind, contracts.Trimmed._kind),
]
EXPONENTIALS = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=2)}


@pytest.fixture(autouse=True)
def added(monkeypatch):
    contracts.add_all(monkeypatch)


def checked_study(folder, **study):
    """Its one row and its estimates, which a file, a saved result and NumPy must give too."""
    result = ws.simulate(**study)
    (row,) = result.to_dicts()
    assert row["failed"] == 0
    assert from_a_file(folder, **study).to_dicts() == [row]
    result.to_json(folder / "result.json")
    assert ws.run(ws.load_result(folder / "result.json").study).to_dicts() == [row]
    assert ws.run(result.study, backend="numpy").to_dicts()[0]["mean"] == pytest.approx(
        row["mean"], rel=1e-6
    )
    return row, result.estimates()["estimate"]


def quickly(**arguments):
    """An estimate whose bounds are not looked at."""
    return ws.estimate(**arguments, interval="by_f", seed=1)


@every_family
def test_a_family_has_the_reliability_of_its_own_law(name):
    strength, stress = two_members(FAMILIES[name])
    shares = (np.arange(20_000) + 0.5) / 20_000
    works = ws.reliability(strength=strength, stress=stress)
    assert works == pytest.approx(strength.sf(stress.ppf(shares)).mean(), abs=1e-5)
    assert ws.failure_probability(strength=strength, stress=stress) == pytest.approx(1 - works)
    assert ws.reliability(strength=strength, stress=strength.ppf(0.1)) == pytest.approx(0.9)


@every_family
def test_a_family_is_simulated_fitted_and_estimated_alike(name, tmp_path):
    strength, stress = two_members(FAMILIES[name])
    first, *others = strength._form.parameters
    free = [first, *(each for each in others[:1] if each not in strength._facts.fixed)]
    known = {each: getattr(strength, each) for each in others if each not in free}
    study = {"strength": strength, "stress": stress, "sizes": [60], "replications": 8, "seed": 1}
    study["parameters"] = dict.fromkeys(free[1:], "separate") | dict.fromkeys(known, "known")
    _, estimates = checked_study(tmp_path, **study)
    x, y = (each.x[0] for each in drawn(**study))

    fits = [ws.fit(each, name, parameters=known) for each in (x, y)]
    assert fits[0].loglik == pytest.approx(fits[0].distribution.logpdf(x).sum())
    assert fits[0].loglik > strength.logpdf(x).sum()
    works = ws.reliability(strength=fits[0].distribution, stress=fits[1].distribution)
    found = quickly(strength=x, stress=y, family=name, parameters=known)
    assert found.reliability == pytest.approx(works, rel=1e-7)
    assert estimates[0] == pytest.approx(works, rel=1e-5)


@every_family
def test_a_family_has_a_sample_size(name):
    strength = two_members(FAMILIES[name])[0]
    known = dict.fromkeys(strength._form.parameters[1:], "known")
    found = ws.sample_size(
        strength=strength, stress=strength.ppf(1e-3), target=0.5, parameters=known, seed=1
    )
    assert found.reliability == pytest.approx(0.999)
    assert found.assurance >= 0.8
    # Nine specimens that all outlast the load would show this much with no family at all.
    assert found.size <= 9


def test_every_design_has_an_example():
    assert {type(each) for each in EXAMPLE_DESIGNS} == set(DESIGNS.values())


@pytest.mark.parametrize("design", EXAMPLE_DESIGNS, ids=str)
def test_a_design_is_simulated_fitted_and_estimated_alike(design, tmp_path):
    family = ws.Lognormal if isinstance(design, ws.Batches) else ws.Weibull
    strength, stress = two_members(family)
    study = {"strength": strength, "stress": stress, "sizes": [design], "shape": "separate"}
    study |= {"replications": 8, "seed": 1}
    _, estimates = checked_study(tmp_path, **study)
    samples = drawn(**study)
    x, y = (as_sample(design, each, 0) for each in samples)

    fit = ws.fit(x, family)
    assert fit.loglik == pytest.approx(log_likelihood(fit.distribution, samples[0], 0))
    assert fit.loglik > log_likelihood(strength, samples[0], 0)
    verb = ws.estimate if isinstance(design, ws.Batches) else quickly
    found = verb(strength=x, stress=y, family=family)
    assert found.reliability == pytest.approx(estimates[0], rel=1e-5)


@pytest.mark.parametrize("design", EXAMPLE_DESIGNS, ids=str)
def test_a_design_draws_samples_that_have_its_likelihood(design):
    """At the truth, the slope of a log-likelihood has the mean zero."""
    samples = drawn(**EXPONENTIALS, sizes=[design], replications=2000, seed=1)[0]
    x, seen, below, above = samples
    slopes = (seen * (1 - x) + below * x / np.expm1(x) - above * x).sum(axis=1)
    assert abs(slopes.mean()) < 4 * stats.sem(slopes)


def test_the_listed_designs_are_the_public_ones():
    classes = [each for name in ws.__all__ if isinstance(each := getattr(ws, name), type)]
    public = {each for each in classes if issubclass(each, Design)}
    assert public == set(DESIGNS.values()) - {contracts.WeakestOfPairs}


@pytest.mark.parametrize("design", EXAMPLE_DESIGNS, ids=str)
def test_a_design_has_a_label_and_a_short_repr(design):
    assert str(design) != repr(design), "give it a __str__"
    assert repr(design) == Design.__repr__(design), "give its dataclass repr=False"


@pytest.mark.parametrize("design", EXAMPLE_DESIGNS, ids=str)
def test_a_design_draws_as_it_claims(design, monkeypatch):
    """The library takes each of these claims on trust."""
    draw, samples = type(design)._draw, []

    def watched(self, source):
        start, rows = source.skipped, draw(self, source)
        assert source.skipped - start == self._draws, "_draws must count every step"
        samples.append(rows)
        return rows

    monkeypatch.setattr(type(design), "_draw", watched)
    for rate in (1, 2):
        strength = ws.Exponential(rate=rate)
        drawn(**EXPONENTIALS | {"strength": strength}, sizes=[design], replications=50, seed=1)
    slow, _, fast, _ = samples
    if slow.is_sorted:
        assert (np.diff(slow.x, axis=0) >= 0).all(), "rows that do not rise need is_sorted=False"
    if design._is_by_order:
        assert np.allclose(slow.x, 2 * fast.x), "a design with a time or a load is not by order"


@pytest.mark.parametrize("family", [ws.Weibull, ws.Frechet, ws.BurrXII])
@pytest.mark.parametrize("method", EVERY_METHOD, ids=lambda each: getattr(each, "_kind", each))
def test_a_method_is_simulated_fitted_and_estimated_alike(method, family, tmp_path):
    strength, stress = two_members(family)
    known = {name: getattr(strength, name) for name in strength._form.parameters[1:]}
    study = {"strength": strength, "stress": stress, "sizes": [40], "methods": [method]}
    study |= {"replications": 4, "seed": 1}
    row, estimates = checked_study(tmp_path, **study)
    x, y = (each.x[0] for each in drawn(**study))
    assert abs(row["bias"]) < 0.15

    found = quickly(strength=x, stress=y, family=family, parameters=known, method=method)
    # A study integrates a posterior on fewer points.
    tolerance = 1e-3 if method == "bayes" else 1e-5
    assert found.reliability == pytest.approx(estimates[0], rel=tolerance)
    if method == "umvue":
        with pytest.raises(ws.InputError, match="is for estimate or simulate"):
            ws.fit(x, family, method, parameters=known)
    else:
        fit = ws.fit(x, family, method, parameters=known)
        assert fit.distribution.rate == pytest.approx(found.fits["strength"].distribution.rate)


def test_added_methods_give_their_own_estimates_beside_a_fused_one():
    study = EXPONENTIALS | {"sizes": [9], "replications": 20, "seed": 1}
    x, y = (each.x for each in drawn(**study))
    means = {
        "by_median": lambda t: np.median(t, axis=1),
        "ml": lambda t: t.sum(axis=1),
        "trimmed": lambda t: t[:, :-1].sum(axis=1) + t[:, -2],
    }
    for row in ws.simulate(**study, methods=list(means)).to_dicts():
        mean = means[row["method"]]
        assert row["mean"] == pytest.approx((mean(x) / (mean(x) + mean(y))).mean(), rel=1e-7)


@pytest.mark.parametrize("interval", [*INTERVALS, contracts.ByF.name])
def test_an_interval_bounds_an_estimate_and_is_measured_by_a_study(interval, tmp_path):
    method = "bayes" if interval in ("credible", "hpd") else "ml"
    study = EXPONENTIALS | {"sizes": [100], "methods": [method], "replications": 2, "seed": 1}
    x, y = (each.x for each in drawn(**study))
    found = ws.estimate(
        strength=x[0], stress=y[0], family="exponential", method=method, interval=interval, seed=1
    )
    assert found.interval[0] < found.lower_bound < found.reliability < found.interval[1]

    (row,) = from_a_file(tmp_path, **study, interval=interval).to_dicts()
    assert ws.simulate(**study, interval=interval).to_dicts() == [row]
    if interval != "auto":
        # With this many values, every interval is near the exact one.
        works = x.sum(axis=1) / (x + y).sum(axis=1)
        low, high, lower = f_bounds(works, 100, np.array([0.025, 0.975, 0.05]))
        ends = [*found.interval, found.lower_bound]
        assert ends == pytest.approx([low[0], high[0], lower[0]], abs=0.01)
        assert row["length"] == pytest.approx((high - low).mean(), abs=0.01)


@pytest.mark.parametrize("name", INTERVALS)
def test_an_interval_is_in_the_manual(name):
    page = (Path(__file__).parents[1] / "docs/estimating.md").read_text(encoding="utf-8")
    assert f"`{name}`" in page or f'"{name}"' in page, "describe it in docs/estimating.md"
    (row,) = (key for key, refused in OF_INTERVALS.items() if "any method but `ml`" in refused)
    assert (f"`{name}`" in row) == INTERVALS[name].needs_ml, f"{row} must be those with needs_ml"


def test_the_coverage_of_an_added_interval_is_that_of_its_own_bounds():
    result = ws.simulate(**EXPONENTIALS, sizes=[5], interval="by_f", replications=500, seed=1)
    low, high = f_bounds(result.estimates()["estimate"], 5, np.array([0.025, 0.975]))
    assert result.to_dicts()[0]["coverage"] == pytest.approx(
        ((low < 2 / 3) & (high > 2 / 3)).mean()
    )
