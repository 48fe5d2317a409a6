"""The failure probability of known inputs."""

import numpy as np
import pytest
from hard_margins import PUBLIC, QUICK, UNIT, generated, normals
from scipy import stats

import withstand as ws
from withstand._margins import measure
from withstand._margins.assessment import assessed
from withstand._runtime.backend import Backend
from withstand._runtime.kernels import available_kernels

ROD = ws.Margin(
    "S - 4*F / (pi * d**2)",
    {
        "S": ws.Lognormal(mean=300, sd=30),
        "F": ws.Gumbel(mean=45e3, sd=5e3),
        "d": ws.Normal(mu=20, sigma=0.1),
    },
    {("S", "d"): 0.2},
)


@pytest.mark.slow
def test_known_probabilities_are_met_with_honest_errors():
    scores = []
    for name, (margin, chance) in (PUBLIC | QUICK).items():
        for seed in range(1 if len(margin.inputs) > 20 else 5):
            result = ws.assess(margin, seed=seed)
            assert result.failure_probability == pytest.approx(chance, rel=0.05), name
            assert result.mcse <= 0.01 * result.failure_probability, name
            assert not result.warnings, name
            scores.append((result.failure_probability - chance) / result.mcse)
    assert np.mean(np.abs(scores) < 2) > 0.9
    assert abs(np.mean(scores)) < 0.25


@pytest.mark.parametrize("seed", range(9))
def test_generated_modes_agree_with_a_fine_grid(seed):
    margin, chance = generated(seed, [2, 4, 10][seed % 3])
    assert ws.assess(margin, seed=seed).failure_probability == pytest.approx(chance, rel=0.04)


@pytest.mark.parametrize(
    ("strength", "stress"),
    [
        (ws.Weibull(shape=9, scale=500), ws.Gumbel(loc=100, scale=10)),
        (ws.Gamma(shape=40, scale=1e-9), stats.fisk(12, scale=1e-8)),
        (ws.Weibull3(shape=2, scale=1, threshold=5), ws.Lomax(rate=9, scale=1)),
        (ws.Uniform(low=0, high=1), ws.Normal(mu=1.4, sigma=0.1)),
    ],
)
@pytest.mark.parametrize("rho", [0, -0.5])
def test_two_inputs_agree_with_quadrature(strength, stress, rho):
    margin = ws.Margin("X - Y", {"X": strength, "Y": stress}, {("X", "Y"): rho})
    roles = {"strength": strength, "stress": stress, "dependence": ws.Copula("gaussian", rho)}
    for verb in ws.reliability, ws.failure_probability:
        assert verb(margin=margin) == pytest.approx(verb(**roles), rel=0.012)


def test_threads_and_the_order_of_inputs_change_no_bit():
    one, two = (ws.assess(ROD, precision=0.002, seed=3, threads=n) for n in (1, 2))
    backwards = ws.Margin(ROD.formula, dict([*ROD.inputs.items()][::-1]), ROD.correlation)
    assert one.to_dict() == two.to_dict() == ws.assess(backwards, precision=0.002, seed=3).to_dict()
    assert ws.assess(ROD, seed=4).failure_probability != ws.assess(ROD, seed=3).failure_probability


def test_a_function_and_every_kernel_take_the_same_streams():
    function = ws.Margin(lambda S, F, d: S - 4 * F / (np.pi * d**2), ROD.inputs, ROD.correlation)
    expected = ws.assess(function, seed=1)
    for kernel in [*available_kernels(), "numpy"]:
        found = assessed(ROD, Backend(kernel, 1), 0.01, 1)
        assert found.evaluations == expected.evaluations
        assert found.failure_probability == pytest.approx(expected.failure_probability, rel=1e-7)


def test_a_plane_has_the_design_point_and_shares_of_theory():
    inputs = {"a": ws.Normal(mu=30, sigma=2), "b": ws.Normal(mu=5, sigma=1), "c": 3, "e": UNIT}
    result = ws.assess(ws.Margin("a - c * b + e / 1e6", inputs), seed=1)
    assert result.beta == pytest.approx(15 / 13**0.5, abs=0.01)
    shares = {"a": 4 / 13, "b": 9 / 13, "c": 0, "e": 0}
    assert result.importance == pytest.approx(shares, abs=0.01)
    assert sum(result.importance.values()) == pytest.approx(1)
    point = {"a": 30 - 15 * 4 / 13, "b": 5 + 15 * 3 / 13, "c": 3, "e": 0}
    assert result.design_point == pytest.approx(point, abs=1e-4)


@pytest.mark.parametrize("rho", [0.9, 1, -0.5])
@pytest.mark.parametrize("mean", [400, 330])
def test_a_correlated_input_has_the_share_that_its_own_scatter_has_in_the_variance(rho, mean):
    laws = [ws.Normal(mu=mean, sigma=14), ws.Normal(mu=250, sigma=30), ws.Normal(mu=20, sigma=2)]
    margin = ws.Margin("S - F - G", dict(zip("SFG", laws, strict=True)), {("F", "G"): rho})
    slopes = np.maximum([14**2, 30 * (30 + 2 * rho), 2 * (2 + 30 * rho)], 0)
    shares = ws.assess(margin, seed=1).importance
    assert [*shares.values()] == pytest.approx(slopes / slopes.sum(), abs=0.025)


def test_shares_of_several_modes_follow_the_gain_from_less_scatter():
    def log_chance(spreads):
        alone, first, second = stats.norm.sf(np.array([3.3, 1.5, 2.3]) / spreads)
        return np.log(alone + (1 - alone) * first * second)

    slopes = np.array([log_chance(1 + h) - log_chance(1 - h) for h in 1e-4 * np.eye(3)])
    margin = ws.Margin("min(3.3 - x0, max(1.5 - x1, 2.3 - x2))", normals(3))
    shares = ws.assess(margin, seed=1).importance
    assert [*shares.values()] == pytest.approx(slopes / slopes.sum(), abs=0.015)


@pytest.mark.parametrize("gap", [0, 1, -2, -9])
def test_shares_are_squared_cosines_however_likely_failure_is(gap):
    shares = ws.assess(ws.Margin(f"{gap} + x0 - 2 * x1", normals(2)), seed=1).importance
    assert shares == pytest.approx({"x0": 0.2, "x1": 0.8}, abs=0.03)


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("max(2 - x0, 3 - x1)", [2, 3]),
        ("min(4 + x0, 4.2 - x1)", [-4, 0]),
        ("where(x0 < -3, -1, 5 - x1)", [-3, 0]),
        ("x0 + x1 - 4", [2, 2]),
    ],
)
def test_the_design_point_is_found_at_a_corner_a_step_or_beyond_the_origin(text, point):
    found = ws.assess(ws.Margin(text, normals(2)), seed=1).design_point
    assert [*found.values()] == pytest.approx(point, abs=0.02)


def test_a_function_that_only_says_yes_or_no_serves():
    margin = ws.Margin(lambda x0, x1: np.where(x0 + x1 > 7, -1, 1), normals(2))
    found = ws.assess(margin, seed=1).failure_probability
    assert found == pytest.approx(stats.norm.sf(7 / 2**0.5), rel=0.04)


@pytest.mark.parametrize(("text", "chance"), [("1 + x0**2", 0), ("50 - x0", 0), ("-1 - x0**2", 1)])
def test_finding_nothing_is_said(text, chance):
    margin = ws.Margin(text, normals(1))
    result = ws.assess(margin, seed=1)
    assert (result.failure_probability, result.design_point) == (chance, {})
    assert "was found in" in result.warnings[0]
    assert result.warnings[0].code == "nothing-found"
    with pytest.raises(ws.AccuracyError, match="was found in"):
        ws.reliability(margin=margin)


def test_a_precision_that_is_out_of_reach_is_said(monkeypatch):
    monkeypatch.setattr(measure, "_MOST_CALLS", 1)
    result = ws.assess(ws.Margin("abs(x0 - 3) - 1e-7", normals(1)), seed=1)
    assert "was not reached" in result.warnings[0]
    assert result.warnings[0].code == "imprecise"
    assert result.failure_probability == pytest.approx(
        2e-7 * stats.norm.pdf(3), abs=4 * result.mcse
    )


def test_no_number_matters_only_where_the_inputs_can_be():
    def margin(mean):
        return ws.Margin("sqrt(a) + 4 - b", {"a": ws.Normal(mu=mean, sigma=0.01), "b": UNIT})

    with pytest.raises(ws.InputError, match=r"not a number with a probability of about 0\.02"):
        ws.assess(margin(0.02), seed=1)
    found = ws.assess(margin(0.09), seed=1).failure_probability
    assert found == pytest.approx(stats.norm.sf(4.3), rel=0.04)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ws.assess("a - b"), "must be a Margin"),
        (lambda: ws.assess(ROD, precision=0), "precision"),
        (lambda: ws.assess(ROD._with({"S": [1.0, 2]})), "use estimate"),
        (lambda: ws.assess(ws.Margin(lambda x0: x0 < 3, normals(1))), "array of as many numbers"),
        (lambda: ws.reliability(margin=ROD, stress=3), "without stress"),
        (lambda: ws.reliability(strength=3), "or else margin"),
    ],
)
def test_a_bad_call_is_refused(call, cause):
    with pytest.raises(ws.InputError, match=cause):
        call()
