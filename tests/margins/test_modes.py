"""Margins with several failure modes, whose units must not matter."""

import pickle

import numpy as np
import pytest
from hard_margins import UNIT, normals, sf, total
from scipy import stats
from several_modes import several_modes

import withstand as ws

WIRES = [f"S{i}" for i in range(8)]
ROPE = dict.fromkeys(WIRES, ws.Normal(mu=322, sigma=20)) | {"w": ws.Normal(mu=10, sigma=1)}
BREAKS = f"(max({', '.join(WIRES)}) - 300)"
OF_A_WIRE = sf(1.1)


def either(*chances):
    return -np.expm1(np.log1p(-np.array(chances)).sum())


def breaks(S0, S1, S2, S3, S4, S5, S6, S7):
    return np.max([S0, S1, S2, S3, S4, S5, S6, S7], axis=0) - 315


def sags(w):
    return 14.5 - w


@pytest.mark.slow
@pytest.mark.parametrize(
    "formula",
    [
        "min(16.5 - w, K * B)",
        "1e6 * min(K * B + 3, 19.5 - w) - 3e6",
        "2 - max(2 - K * B, w - 14.5)",
        "-max(w - 16.5, -K * B) / sqrt(2)",
        "max(min(16.5 - w, K * B), min(16 - w, B / K))",
        "where(w > 16.5, -1, K * B)",
        "where(min(K * B, 16.5 - w) <= 0, -1, 1)",
    ],
)
def test_a_constant_factor_of_a_mode_changes_nothing(formula):
    found = []
    for factor in ("1e-8", "1", "1e8"):
        text = formula.replace("B", BREAKS).replace("K", factor)
        found.append(ws.assess(ws.Margin(text, ROPE), seed=1))
    for each in found:
        assert each.failure_probability == pytest.approx(either(OF_A_WIRE**8, sf(6.5)), rel=0.04)
        assert each.failure_probability == pytest.approx(found[1].failure_probability, rel=1e-6)
        assert each.importance == pytest.approx(found[1].importance, abs=1e-6)
        assert each.design_point == pytest.approx(dict.fromkeys(WIRES, 300) | {"w": 10}, rel=0.002)
        assert not each.warnings


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1e-8, 1e8])
@pytest.mark.parametrize(
    "formula",
    ["min(16.5 - w, K * B) * w", "atan(min(16.5 - w, K * B))", "max(w - 16.5, -K * B)"],
)
def test_modes_are_found_inside_a_product_or_a_function_and_where_success_is_rare(formula, factor):
    margin = ws.Margin(formula.replace("B", BREAKS), ROPE | {"K": factor})
    found = ws.assess(margin, seed=1)
    rarer = min(found.failure_probability, found.reliability)
    assert rarer == pytest.approx(either(OF_A_WIRE**8, sf(6.5)), rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(12))
def test_generated_modes_in_unlike_units_agree_with_quadrature(number):
    margin, chance, _ = several_modes(0, number)
    found = ws.assess(margin, seed=number)
    assert min(found.failure_probability, found.reliability) == pytest.approx(chance, rel=0.05)


@pytest.mark.parametrize(
    ("text", "count", "chance"),
    [
        ("where(x0 >= 0, 4 - x1 + sqrt(x0) / 1e9, 1)", 2, sf(4) / 2),
        ("where(max(x0, -4) > -4, 1, 1 - x1)", 2, sf(4) * sf(1)),
        ("min(max(0, x0), 4 - x1)", 2, sf(4)),
        ("min(2, max(-1, 4 - x0))", 1, sf(4)),
    ],
)
def test_ties_fixed_options_and_unused_branches_mislead_no_search(text, count, chance):
    found = ws.assess(ws.Margin(text, normals(count)), seed=1)
    assert found.failure_probability == pytest.approx(chance, rel=0.04)


@pytest.mark.slow
def test_more_cut_sets_than_are_searched_apart_still_count():
    pairs = total(8, "min(1 - x{i}, 1e8 * (1 + x{i})),").replace(", + ", ", ")
    found = ws.assess(ws.Margin(f"max({pairs})", normals(8)), seed=1)
    assert found.failure_probability == pytest.approx((2 * sf(1)) ** 8, rel=0.04)


@pytest.mark.parametrize(("extreme", "limit"), [("min", 3.5), ("max", 2.5)])
def test_hundreds_of_options_are_not_too_deep(extreme, limit):
    options = ", ".join(f"{limit + i / 1000:.3f} - x0" for i in range(400))
    found = ws.assess(ws.Margin(f"{extreme}({options})", normals(1)), seed=1)
    expected = sf(limit if extreme == "min" else limit + 0.399)
    assert found.failure_probability == pytest.approx(expected, rel=0.04)


def test_no_number_in_one_of_parallel_modes_is_refused():
    with pytest.raises(ws.InputError, match="not a number"):
        ws.assess(ws.Margin("max(sqrt(3 + x0) - 9, 5 - x1)", normals(2)), seed=1)


@pytest.mark.slow
def test_a_thin_mode_adds_to_a_wide_one():
    margin = ws.Margin("min(1e8 * (abs(x0 - 3) - 1e-6), 5.6 - x1)", normals(2))
    found = ws.assess(margin, precision=0.02, seed=1).failure_probability
    assert found == pytest.approx(2e-6 * stats.norm.pdf(3) + sf(5.6), rel=0.07)


def test_modes_may_be_correlated():
    """The wires are tied to each other only through one common score."""
    ties = {(a, b): 0.2 for a in WIRES for b in WIRES if a < b} | {(a, "w"): 0.2 for a in WIRES}
    common = np.linspace(-9, 9, 2001)
    wire, sag = sf((2 + 0.2**0.5 * common) / 0.8**0.5), sf((5.5 - 0.2**0.5 * common) / 0.8**0.5)
    chance = (wire**8 + sag - wire**8 * sag) @ stats.norm.pdf(common) * 0.009
    margin = ws.Margin(f"min(15.5 - w, 1e8 * ({BREAKS} + 18))", ROPE, ties)
    assert ws.assess(margin, seed=1).failure_probability == pytest.approx(chance, rel=0.04)


@pytest.mark.parametrize("modes", [[sags, breaks], ["14.5 - w", breaks], (sags, f"{BREAKS} - 15")])
def test_a_list_of_modes_fails_if_any_does(modes):
    margin = pickle.loads(pickle.dumps(ws.Margin(modes, ROPE)))
    found = ws.assess(margin, seed=1)
    assert found.failure_probability == pytest.approx(either(sf(0.35) ** 8, sf(4.5)), rel=0.04)
    assert found.design_point["S3"] == pytest.approx(315, rel=0.002)


def test_a_mode_that_changes_its_arrays_spoils_no_other():
    def first(a, limit):
        a -= limit
        return -a

    margin = ws.Margin([first, lambda a: 3 + a, lambda limit: limit], {"a": UNIT, "limit": 3})
    assert ws.assess(margin, seed=1).failure_probability == pytest.approx(2 * sf(3), rel=0.04)


@pytest.mark.slow
def test_a_sampled_wire_has_the_bound_that_it_has_alone():
    values = stats.norm(322, 20).rvs(15, random_state=1)
    alone = ws.estimate(strength=values, stress=300, family="normal")
    margin = ws.Margin(f"min(16.5 - w, {BREAKS})", ROPE | {"S0": values})
    found = ws.estimate(margin=margin, family="normal", seed=1)
    expected = either(alone.failure_upper_bound * OF_A_WIRE**7, sf(6.5))
    assert found.failure_upper_bound == pytest.approx(expected, rel=0.05)


@pytest.mark.slow
def test_solving_counts_every_mode():
    margin = ws.Margin(f"min(15.5 - w, {BREAKS} + 300 - load)", ROPE | {"load": 310})
    found = ws.solve(margin, "load", target=1 - 1e-5, between=(305, 315), seed=1)
    assert either(stats.norm(322, 20).cdf(found) ** 8, sf(5.5)) == pytest.approx(1e-5, rel=0.04)


@pytest.mark.slow
def test_a_study_counts_every_mode():
    margin = ws.Margin(f"min(15.5 - w, 1e8 * ({BREAKS} - 12))", ROPE)
    (row,) = ws.simulate(margin=margin, sizes=[{"S0": 2000}], replications=200, seed=1).to_dicts()
    chance = either(sf(0.5) ** 8, sf(5.5))
    assert 1 - row["true"] == pytest.approx(chance, rel=0.01)
    assert abs(row["bias"]) < 0.02 * chance
