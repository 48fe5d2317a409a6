"""A study's efficiency, its best method, and its notes on them."""

import numpy as np
import pytest
from systems import weibull

import withstand as ws

PAIR = {"strength": weibull(0.5), "stress": weibull(1.5), "sizes": [10]}


def by_ml(samples, family):
    return 1 / family.transform(samples).mean(axis=1)


@pytest.mark.parametrize("own", [by_ml, lambda x, family: 0.7 / family.transform(x[:, 5])])
def test_the_error_of_an_efficiency_is_its_spread_over_seeds(own):
    def patchy(samples, family):
        return np.where(samples[:, 0] * 1e6 % 1 < 0.1, np.nan, own(samples, family))

    rows = [
        ws.simulate(**PAIR, methods=["ml", patchy], replications=2000, seed=seed).to_dicts()[1]
        for seed in range(120)
    ]
    spread = np.std([row["efficiency"] for row in rows], ddof=1)
    assert np.mean([row["efficiency_mcse"] for row in rows]) == pytest.approx(spread, rel=0.2)


def test_failing_never_makes_a_method_best():
    def only_when_lucky(samples, family):
        rates = by_ml(samples, family)
        near = np.minimum(abs(np.log(rates / 0.5)), abs(np.log(rates / 1.5))) < 0.15
        return np.where(near, rates, np.nan)

    def worse_and_fails_once(samples, family):
        rates = 1.0 / family.transform(samples[:, 0]) / samples.shape[1]
        return np.where(np.arange(len(rates)) == 0, np.nan, rates)

    methods = ["ml", only_when_lucky, worse_and_fails_once]
    ml, lucky, worse = ws.simulate(**PAIR, methods=methods, replications=4000, seed=1).to_dicts()
    assert lucky["failed"] > 3000 and lucky["mse"] < ml["mse"]
    assert [(row["best"], row["tie"]) for row in (ml, lucky, worse)] == [
        (True, False),
        (False, False),
        (False, False),
    ]


def test_a_note_when_a_few_replications_carry_the_mse():
    def noted(n, rate, seed):
        laws = {"strength": ws.Exponential(rate=rate), "stress": ws.Exponential(rate=1)}
        return any("few replications" in x for x in ws.simulate(**laws, sizes=[n], seed=seed).notes)

    assert all(noted(3, 1e-6, seed) for seed in range(40))
    assert not any(noted(n, rate, 1) for n, rate in [(3, 1), (10, 0.1), (30, 1e-6)])
