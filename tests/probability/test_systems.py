from fractions import Fraction
from itertools import combinations, product
from math import comb, prod

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from systems import BRIDGE, KINDS, chen, frechet, problems, simulate_physically, weibull

import withstand as ws

ONE = ws.Exponential(rate=1)


def mixed(rate):
    if rate < 0.4:
        return ws.Gamma(shape=2, scale=0.5 / rate)
    return stats.lognorm(0.6, scale=1 / rate) if rate < 1 else ws.Normal(mu=1 / rate, sigma=0.4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("make", [weibull, frechet, chen, mixed])
def test_agrees_with_the_physical_system(make, kind):
    problem = problems(make)[kind]
    exact = ws.reliability(**problem)
    assert abs(simulate_physically(**problem) - exact) < 4 * np.sqrt(exact * (1 - exact) / 200_000)
    assert exact + ws.failure_probability(**problem) == pytest.approx(1, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (weibull, lambda rate: stats.weibull_min(1.7, scale=weibull(rate).scale)),
        (frechet, lambda rate: stats.invweibull(2.3, scale=frechet(rate).scale)),
    ],
)
def test_closed_forms_equal_quadrature(ours, theirs, kind):
    expected = ws.reliability(**problems(ours)[kind])
    assert ws.reliability(**problems(theirs)[kind]) == pytest.approx(expected, rel=1e-9)


def test_the_two_windows_differ():
    roles = {
        "strength": [chen(r) for r in (0.5, 0.51, 0.52)],
        "stress": chen(1.8),
        "upper": chen(1.8),
    }
    for window, expected in (("system", 0.12005), ("each", 0.04898)):
        system = ws.Coherent(paths=[[1, 2], [1, 3]], window=window)
        assert ws.reliability(**roles, system=system) == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("ratio", ["1e-9", "0.3", "1e7"])
@pytest.mark.parametrize("factor", ["0.5", "1", "1.3"])
def test_eight_spares_do_not_cancel(ratio, factor):
    with mp.workdps(200):
        r, c = mp.mpf(ratio), mp.mpf(factor)
        uses = [
            sum(
                (-1) ** size / (1 + r * (c**d + sum(c**j for j in subset)))
                for size in range(d + 1)
                for subset in combinations(range(d), size)
            )
            for d in range(9)
        ]
        works = sum(uses[a] * uses[b] for a, b in product(range(9), repeat=2) if a + b <= 8)
        expected = float(works), float(1 - works)
    system = ws.Cascade(active=2, spares=8, stress_factor=float(factor))
    problem = {"strength": ws.Exponential(rate=float(ratio)), "stress": ONE, "system": system}
    found = ws.reliability(**problem), ws.failure_probability(**problem)
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("k", [1, 37, 100])
@pytest.mark.parametrize("rate", [Fraction(1, 8), Fraction(40)])
def test_k_of_100_does_not_cancel(k, rate):
    # The load must come before the (n - k + 1)-th failure.
    fails = prod(j * rate / (j * rate + 1) for j in range(k, 101))
    system = ws.Coherent.k_of_n(k, 100)
    for strength in (
        ws.Exponential(rate=float(rate)),
        [ws.Exponential(rate=float(rate) * (1 + i * 1e-15)) for i in range(100)],
    ):
        found = ws.failure_probability(strength=strength, stress=ONE, system=system)
        assert found == pytest.approx(float(fails), rel=1e-9, abs=0)


def test_twenty_components_given_by_paths():
    system = ws.Coherent(paths=list(combinations(range(20), 18)))
    expected = sum(comb(20, j) * 0.75**j * 0.25 ** (20 - j) for j in range(18, 21))
    found = ws.reliability(strength=ONE, stress=[ws.Exponential(rate=3)] * 20, system=system)
    assert found == pytest.approx(expected, rel=1e-12)


@given(st.lists(st.sets(st.integers(1, 6), min_size=1), min_size=1, max_size=6))
def test_any_structure_equals_its_truth_table(sets):
    sets = [each for each in sets if not any(other < each for other in sets)]
    labels = sorted(set().union(*sets))
    holds = {label: label / (label + 1) for label in labels}
    roles = {"strength": ONE, "stress": {label: ws.Exponential(rate=label) for label in labels}}
    by_paths = by_cuts = 0.0
    for states in product([True, False], repeat=len(labels)):
        up = {label for label, state in zip(labels, states, strict=True) if state}
        chance = prod(holds[label] if label in up else 1 - holds[label] for label in labels)
        by_paths += chance * any(each <= up for each in sets)
        by_cuts += chance * all(each & up for each in sets)
    assert ws.reliability(**roles, system=ws.Coherent(paths=sets)) == pytest.approx(by_paths)
    assert ws.reliability(**roles, system=ws.Coherent.from_cuts(sets)) == pytest.approx(by_cuts)


def test_lists_follow_sorted_labels():
    system, weak, strong = (
        ws.Coherent(paths=[["pump", "b"], ["pump", "a"]]),
        weibull(3),
        weibull(0.1),
    )
    by_label = {"pump": strong, "a": weak, "b": weak}
    assert ws.reliability(strength=by_label, stress=weak, system=system) == ws.reliability(
        strength=[weak, weak, strong], stress=weak, system=system
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ws.Coherent(paths=[[1], [1, 2]]), "component 2 is irrelevant"),
        (lambda: ws.Coherent.from_cuts([[1], [1, 2]]), "component 2 is irrelevant"),
        (lambda: ws.Coherent(paths=[[1], []]), "must not be empty"),
        (lambda: ws.Coherent(paths=[1, 2]), "must be a list"),
        (lambda: ws.Coherent(paths=[[1, "a"]]), "all whole numbers or all text"),
        (lambda: ws.Coherent(paths=[range(25)]), "at most 24"),
        (lambda: ws.Coherent.k_of_n(5, 4), "k must be at most 4"),
        (lambda: ws.Coherent.series(10**9), "at most 200"),
        (lambda: ws.Coherent.series(2, window="all"), "unknown window"),
        (lambda: ws.Cascade(active=1, spares=13), "at most 12"),
        (
            lambda: ws.Cascade(active=1, spares=1, strength_factor=0),
            "strength_factor must be positive",
        ),
    ],
)
def test_bad_systems(call, message):
    with pytest.raises(ws.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strength": [ONE] * 4}, "lists 4 population"),
        ({"strength": {1: ONE}}, "labels"),
        ({"upper": ONE}, 'window="each".*window="system"'),
        ({"upper": ONE, "system": ws.Cascade(active=1, spares=1)}, "no upper stress"),
        (
            {"upper": [ONE] * 5, "system": ws.Coherent(BRIDGE, window="system")},
            "neither can be a list",
        ),
        ({"stress": "3"}, "stress must be a number or a distribution"),
        ({"stress": stats.poisson(3)}, "discrete"),
        ({"stress": stats.gamma}, "needs its parameters"),
        ({"stress": stats.norm(0, -1)}, "rejects"),
        ({"stress": stats.norm([0, 1])}, "arrays"),
        ({"system": "series"}, "system must be"),
    ],
)
def test_bad_roles(changes, message):
    with pytest.raises(ws.InputError, match=message):
        ws.reliability(**{"strength": ONE, "stress": ONE, "system": ws.Coherent(BRIDGE)} | changes)


@pytest.mark.parametrize("window", ["each", "system"])
@pytest.mark.parametrize("verb", [ws.reliability, ws.failure_probability])
def test_the_short_cuts_for_many_unlike_components(window, verb):
    """Components that differ by rounding alone are those of one population."""
    problem = {
        "stress": ws.Weibull(shape=2, scale=2),
        "upper": ws.Lognormal(mu=3.5, sigma=0.3),
        "system": ws.Coherent.k_of_n(14, 20, window=window),
    }
    unlike = [ws.Weibull(shape=3, scale=10 + 1e-13 * i) for i in range(20)]
    expected = verb(strength=unlike[0], **problem)
    assert verb(strength=unlike, **problem) == pytest.approx(expected, rel=1e-9)
