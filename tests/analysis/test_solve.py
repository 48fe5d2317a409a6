"""The value that just meets a target."""

import pytest
from scipy import stats

import withstand as ws

INPUTS = {"S": ws.Normal(mu=300, sigma=30), "F": ws.Lognormal(mean=100, sd=10), "A": 1.0}
BAR = ws.Margin("S - F / A", INPUTS)


@pytest.mark.parametrize(
    ("name", "between", "roles"),
    [
        ("A", (0.05, 50), lambda x: (INPUTS["S"], ws.Lognormal(mean=100 / x, sd=10 / x))),
        ("S.mu", (5000, 0), lambda x: (ws.Normal(mu=x, sigma=30), INPUTS["F"])),
        ("F.mean", (10, 400), lambda x: (INPUTS["S"], ws.Lognormal(mean=x, sd=10))),
        ("S.sd", (1, 200), lambda x: (ws.Normal(mu=300, sigma=x), INPUTS["F"])),
    ],
)
@pytest.mark.parametrize("target", [0.9, 0.99999])
def test_the_answer_meets_the_target_by_quadrature(name, between, roles, target):
    strength, stress = roles(ws.solve(BAR, name, target=target, between=between, seed=1))
    found = ws.failure_probability(strength=strength, stress=stress)
    assert found == pytest.approx(0.995 * (1 - target), rel=0.012)


@pytest.mark.slow
def test_with_a_sample_it_is_the_bound_that_meets_it():
    coupons = stats.norm(300, 20).rvs(10, 1)
    margin, model = (
        ws.Margin("S - 100 / A", {"S": coupons, "A": 1}),
        {"family": "normal", "seed": 1},
    )
    area = ws.solve(margin, "A", target=0.999, between=(0.1, 20), **model)
    assert 100 / area == pytest.approx(ws.fit(coupons, "normal").allowable(0.999), rel=0.01)
    assert ws.estimate(margin=margin._with({"A": area}), **model).lower_bound >= 0.999


@pytest.mark.parametrize(
    ("name", "between", "cause"),
    [
        ("B", (1, 2), "input to solve for"),
        ("S", (1, 2), "S.mu"),
        ("A.mu", (1, 2), "solve for 'A' alone"),
        ("S.shape", (1, 2), "parameter of S"),
        ("A", (1, 1), "two different ends"),
        ("A", (1, 2), "both of the ends of A meet"),
        ("A", (0.1, 0.2), "neither of the ends of A meets"),
        ("S.sigma", (-1, 2), "sigma"),
    ],
)
def test_what_cannot_be_solved_is_refused(name, between, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.solve(BAR, name, target=0.999, between=between, seed=1)


def test_a_mean_is_not_offered_for_a_family_that_cannot_be_made_from_one():
    margin = ws.Margin("S - 1", {"S": ws.Frechet(shape=3, scale=2)})
    with pytest.raises(ws.InputError, match="parameter of S"):
        ws.solve(margin, "S.mean", target=0.999, between=(2, 9), seed=1)
