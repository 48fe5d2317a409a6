"""Allowables with no family, upper limits, and the handbook's figures."""

import pickle

import numpy as np
import pytest
from scipy import stats

import withstand as ws
from withstand._analysis.handbook import hanson_koopmans_power

VALUES = ws.Normal(mu=100, sigma=5).rvs(400, 1)


@pytest.mark.parametrize(("n", "rank"), [(29, 1), (45, 1), (46, 2), (61, 3), (203, 14)])
def test_a_b_basis_has_the_rank_of_the_printed_table(n, rank):
    fit, ordered = ws.fit(VALUES[:n], "nonparametric"), np.sort(VALUES[:n])
    assert fit.allowable(0.9) == fit.allowable(0.9, method="cmh17") == ordered[rank - 1]
    assert fit.allowable(0.9, side="upper") == ordered[-rank]


def test_counts_are_ranked_without_being_listed():
    sample = ws.Sample([1, 2, 3], counts=[99_900_000, 90_000, 900_010_000])
    rank = stats.binom.ppf(0.05, 10**9, 0.1)
    assert 99_900_000 < rank <= 99_990_000
    assert ws.fit(sample, "nonparametric").allowable(0.9) == 2


@pytest.mark.parametrize(("share", "needed"), [(0.9, 29), (0.99, 299)])
def test_too_small_a_sample_is_told_the_size_it_needs(share, needed):
    assert ws.fit(VALUES[:needed], "nonparametric").allowable(share) == VALUES[:needed].min()
    with pytest.raises(ws.InputError, match=f'at least {needed} values.*"cmh17".*log-concave'):
        ws.fit(VALUES[: needed - 1], "nonparametric").allowable(share)


@pytest.mark.parametrize(
    ("n", "rank", "share", "printed"),
    [(2, 2, 0.9, 35.177), (10, 6, 0.9, 2.137), (28, 12, 0.9, 1.010), (100, 100, 0.99, 1.30806)],
)
def test_hanson_koopmans_factors_are_the_handbooks(n, rank, share, printed):
    assert hanson_koopmans_power(n, rank, share, 0.95) == pytest.approx(printed, abs=5e-4)


def test_hanson_koopmans_is_exact_for_uniform_values():
    ordered = np.sort(np.random.default_rng(1).random((100_000, 7)))
    power = hanson_koopmans_power(7, 7, 0.8, 0.9)
    limits = ordered[:, -1] * (ordered[:, 0] / ordered[:, -1]) ** power
    assert (limits < 0.2).mean() == pytest.approx(0.9, abs=0.003)
    assert ws.fit(ordered[0], "nonparametric").allowable(0.8, 0.9, method="cmh17") == limits[0]


@pytest.mark.parametrize(
    ("family", "printed"), [("normal", [129.287, 120.336]), ("nonparametric", [124.156, 99.651])]
)
def test_the_handbooks_example(shared, family, printed):
    fit = ws.fit(np.loadtxt(shared / "data/composite_18.csv", skiprows=1), family)
    assert [round(fit.allowable(p, method="cmh17"), 3) for p in (0.9, 0.99)] == printed


def test_an_upper_limit_is_exact_where_theory_is():
    x = VALUES[:12]
    factor = stats.nct.ppf(0.9, 11, stats.norm.ppf(0.98) * 12**0.5) / 12**0.5
    found = ws.fit(x, "normal").allowable(0.98, 0.9, side="upper")
    assert found == pytest.approx(x.mean() + factor * x.std(ddof=1))
    found = ws.fit(x, "exponential").allowable(0.98, side="upper")
    assert found == pytest.approx(-np.log(0.02) * 2 * x.sum() / stats.chi2.ppf(0.05, 24))


def test_a_return_level_mirrors_the_allowable_of_the_opposite_tail():
    gusts = ws.Gumbel(loc=3, scale=0.3).rvs(20, 1)
    level = ws.fit(gusts, "gumbel").allowable(0.98, side="upper")
    assert level == pytest.approx(-np.log(ws.fit(np.exp(-gusts)).allowable(0.98)), rel=3e-3)


def test_an_upper_limit_holds_in_every_plausible_family():
    fit = ws.fit(VALUES[:15], ["weibull", "gamma"])
    each = [ws.fit(VALUES[:15], x.family).allowable(0.98, side="upper") for x in fit.ranking]
    assert fit.allowable(0.98, side="upper") == pytest.approx(max(each))
    assert min(each) > fit.distribution.ppf(0.98)


def test_a_fit_with_no_family_describes_itself():
    fit = pickle.loads(pickle.dumps(ws.fit(VALUES[:30], "nonparametric")))
    assert (fit.distribution, fit.aic, fit.bic, fit.intervals) == (None, None, None, {})
    assert fit.to_dict()["distribution"] == {"family": "nonparametric"}
    assert "log-concave" in fit._repr_html_()


@pytest.mark.parametrize(
    ("sample", "family", "asked", "cause"),
    [
        (VALUES, "normal", {"side": "high"}, "unknown side"),
        (VALUES, "normal", {"method": "anova"}, "unknown method"),
        (VALUES, "normal", {"method": "cmh17", "side": "upper"}, "lower limits"),
        (VALUES, "gamma", {"method": "cmh17"}, '"weibull" or "lognormal"'),
        (ws.Sample([1, 2, 3], [0, 0, 1]), "normal", {"method": "cmh17"}, "complete samples"),
        (ws.Sample([1, 2, 3], [0, 0, 1]), "nonparametric", {}, "censored"),
        (ws.Sample([1, 2, 3], batches=[1, 1, 2]), "nonparametric", {}, "batched"),
        ([-1, 2, 3], "nonparametric", {"method": "cmh17"}, "positive"),
        ([2, 2, 2], "nonparametric", {"method": "cmh17"}, "values that differ"),
        ([2], "nonparametric", {"method": "cmh17"}, "values that differ"),
    ],
)
def test_refusals(sample, family, asked, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.fit(sample, family).allowable(**asked)
