"""With no family named, what is signed holds across the customary families of each role."""

import numpy as np
import pytest
from scipy import stats

import withstand as ws

STRENGTHS, LOADS = {"weibull", "normal", "lognormal"}, {"weibull", "normal", "lognormal", "gumbel"}
PINS = np.array([512.0, 498, 530, 476, 505, 521, 489, 508, 495, 517])
GUSTS = np.array([293.0, 298, 324, 280, 265, 341, 304, 298, 362, 289])


def quantiles(law, count):
    return law.ppf((np.arange(count) + 0.5) / count)


def tried(fit):
    return {each.family for each in fit.ranking}


def codes(result):
    return [each.code for each in result.warnings]


@pytest.mark.slow
def test_each_role_has_its_own_families():
    fits = ws.estimate(strength=PINS, stress=GUSTS, seed=1).fits
    assert (tried(fits["strength"]), tried(fits["stress"])) == (STRENGTHS, LOADS)
    # In a window, a strength can be too high as well.
    fits = ws.estimate(strength=PINS, stress=300, upper=PINS + 200, seed=1).fits
    assert (tried(fits["strength"]), tried(fits["upper"])) == (LOADS, STRENGTHS)


def test_the_bound_is_the_worst_of_naming_each_family():
    result = ws.estimate(strength=PINS, stress=GUSTS, seed=1)
    named = {
        (first, second): ws.estimate(
            strength=PINS, stress=GUSTS, family={"strength": first, "stress": second}, seed=1
        ).failure_upper_bound
        for first in STRENGTHS
        for second in LOADS
    }
    worst = max(named, key=named.get)
    assert result.failure_upper_bound == named[worst]
    shown = {each.family: each.failure_upper_bound for each in result.fits["stress"].ranking}
    assert shown == {family: named[worst[0], family] for family in LOADS}
    assert "at most  verdict" in repr(result)


@pytest.mark.parametrize("load", [ws.Gumbel(mean=100, sd=25), ws.Lognormal(mean=100, sd=25)])
def test_it_holds_on_loads_with_a_long_tail(load):
    """Under the Weibull, about half of these bounds hold."""
    settings = {"strength": load.isf(1e-4), "stress": load, "sizes": [20], "interval": "auto"}
    (row,) = ws.simulate(**settings, family="customary", replications=400, seed=1).to_dicts()
    assert row["bound_coverage"] > 0.93


def test_a_study_measures_what_estimate_does():
    roles = {"strength": ws.Normal(mu=200, sigma=9), "stress": ws.Gumbel(mean=100, sd=25)}
    settings, drawn = roles | {"sizes": [15], "replications": 8, "seed": 1}, []

    def keep(strength, stress):
        drawn[:] = zip(np.array(strength), np.array(stress), strict=True)
        return np.full(len(stress), 0.5)

    ws.simulate(**settings, methods=[ws.Estimator(keep, of="reliability")])
    study = ws.simulate(**settings, family="customary")
    by_estimate = [ws.estimate(strength=x, stress=y, interval="wald").reliability for x, y in drawn]
    assert study.to_dicts()[0]["mean"] == pytest.approx(np.mean(by_estimate), rel=1e-6)


def test_the_wider_list_comes_in_only_where_the_data_reject_the_customary():
    heavy = stats.invweibull(3, scale=100)
    assert tried(ws.estimate(strength=900, stress=quantiles(heavy, 8)).fits["stress"]) == LOADS
    result = ws.estimate(strength=900, stress=quantiles(heavy, 300), seed=1)
    assert result.fits["stress"].family == "frechet"
    assert result.failure_upper_bound > heavy.sf(900)


FORMS = {
    "censored": ws.Sample(np.minimum(PINS, 515), PINS > 515),
    "rounded": ws.Sample(PINS.round(-1), resolution=10),
    "trials": ws.Sample.trials([470, 490, 510, 530], 10, [1, 3, 6, 9]),
    "truncated": ws.Sample(PINS, truncated_below=450),
    "records": ws.Sample.records([489, 505, 512, 521, 530]),
    "ranked": ws.Sample.ranked(np.sort(PINS), [1] * 5 + [2] * 5, 2),
}


@pytest.mark.slow
@pytest.mark.parametrize("sample", FORMS.values(), ids=FORMS)
def test_every_form_of_sample_gets_all_the_families(sample):
    def bound(family):
        return ws.estimate(strength=sample, stress=440, family=family, seed=1).failure_upper_bound

    assert bound(None) == max(map(bound, STRENGTHS))


@pytest.mark.parametrize(
    "strength",
    [
        ws.Sample(PINS, batches=[1, 1, 1, 2, 2, 2, 3, 3, 3, 3]),
        [*PINS, -540],
        [*PINS, 0],
        [500],
    ],
)
def test_or_a_family_is_asked_for(strength):
    with pytest.raises(ws.InputError, match="family"):
        ws.estimate(strength=strength, stress=300)


@pytest.mark.parametrize(
    "more",
    [
        {"shape": "common"},
        {"parameters": {"shape": 20}},
        {"method": ws.Bayes()},
    ],
)
def test_what_needs_one_family_means_the_weibull_and_says_so(more):
    result = ws.estimate(strength=PINS, stress=GUSTS, **more, seed=1)
    named = ws.estimate(strength=PINS, stress=GUSTS, family="weibull", **more, seed=1)
    assert result.lower_bound == named.lower_bound
    assert codes(result) == ["weibull-assumed", "family-assumed", *codes(named)]


@pytest.mark.parametrize(
    "more",
    [{"shape": {"strength": 30, "stress": "separate"}}, {"parameters": {"strength.shape": 30}}],
)
def test_a_known_shape_of_the_strength_leaves_the_load_open(more):
    fits = ws.estimate(strength=PINS, stress=GUSTS, **more, seed=1).fits
    assert fits["strength"].distribution.shape == 30 and tried(fits["stress"]) == LOADS


@pytest.mark.slow
def test_a_load_factor_and_a_solution_hold_in_every_family():
    factor = ws.estimate(strength=PINS, stress=GUSTS, seed=1).load_factor(0.999)
    loaded = ws.estimate(strength=PINS, stress=GUSTS * factor, seed=1)
    assert loaded.failure_upper_bound == pytest.approx(0.001, rel=0.02)
    margin = ws.Margin("S - F", {"S": 500, "F": GUSTS})
    solved = ws.solve(margin, "S", target=0.999, between=(350, 900), seed=1)
    assert solved == pytest.approx(ws.fit(GUSTS).allowable(0.999, side="upper"), rel=0.02)


def test_fit_is_the_weibull_but_its_upper_limit_is_not():
    fit = ws.fit(GUSTS)
    assert fit.distribution == ws.fit(GUSTS, "weibull").distribution
    assert fit.allowable() == ws.fit(GUSTS, "weibull").allowable()
    limits = [ws.fit(GUSTS, family).allowable(0.99, side="upper") for family in LOADS]
    assert fit.allowable(0.99, side="upper") == max(limits)
    with pytest.raises(ws.InputError, match="needs its family named"):
        ws.fit(GUSTS, shape=10).allowable(side="upper")


def test_a_family_may_be_named_for_one_role_alone():
    fits = ws.estimate(strength=PINS, stress=GUSTS, family={"stress": "gumbel"}, seed=1).fits
    assert (tried(fits["strength"]), fits["stress"].family) == (STRENGTHS, "gumbel")


def test_a_margin_with_many_samples_asks_for_families():
    inputs = {f"x{number}": PINS + number for number in range(9)}
    with pytest.raises(ws.InputError, match="8 samples with no family named"):
        ws.estimate(margin=ws.Margin(" + ".join(inputs) + " - 4000", inputs))


@pytest.mark.slow
def test_a_margin_that_never_fails_in_the_best_family_is_bounded_in_the_others():
    loads = quantiles(stats.weibull_min(12, scale=100), 20)
    plain = ws.estimate(strength=400, stress=loads, seed=1)
    assert plain.fits["stress"].family == "weibull"
    margin = ws.Margin("S - F", {"S": 400, "F": loads})
    result = ws.estimate(margin=margin, seed=1)
    assert result.beta_lower_bound == pytest.approx(plain.beta_lower_bound, rel=0.02)
    assert not any(each.withholds for each in result.warnings)
    solved = ws.solve(margin, "S", target=1 - 1e-9, between=(120, 900), seed=1)
    assert solved == pytest.approx(ws.fit(loads).allowable(1 - 1e-9, side="upper"), rel=0.03)
