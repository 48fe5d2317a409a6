"""What a model may be given besides its families: values for each unit, and maps of its fits."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

import withstand as ws
from withstand._data.designs import Design, Steps
from withstand._data.rows import Rows
from withstand._estimators.fitting import fit
from withstand._estimators.optimised import ML
from withstand._families.known import Multiple
from withstand._model.datasets import Datasets
from withstand._model.model import Model
from withstand._model.populations import Population
from withstand._runtime.stages import Draws
from withstand._runtime.streams import stream_key

SIGMAS = np.array([0.5, 1, 1, 2, 4, 8])


@dataclass(frozen=True)
class UnequalSpreads(Design):
    _units = _failures = _draws = len(SIGMAS)

    @property
    def _covariates(self):
        return {"sigma": np.log(SIGMAS)}

    def _draw(self, source):
        x = source.values(source.hazards(Steps.independent(self._units)))
        return replace(Rows.complete(x), is_sorted=False, named=self._covariates)


MEMBER = ws.Normal(mu=10, sigma=1)
MODEL = Model((Population("x", "strength", MEMBER, ("mu",), ("mu",), design=UnequalSpreads()),))


def test_each_unit_is_drawn_and_fitted_with_its_own_value_of_a_parameter():
    data = Datasets.given(MODEL, {}, stream_key(1)).resample("test", Draws.of(0, 4000))
    (x,) = (rows.x for rows in data.samples)
    assert stats.kstest(((x - 10) / SIGMAS[:, None]).ravel(), "norm").pvalue > 0.01
    assert fit(data, ML).theta[0] == pytest.approx(np.average(x, 0, SIGMAS**-2), abs=1e-6)


def test_so_is_a_unit_that_is_censored_or_read_within_an_interval():
    low, high = np.array([9, 11, 8, 12, 5, 14.0]), np.array([9, 12, 10, 12, 5, 14.0])
    seen, below, above = np.eye(3)[[0, 0, 0, 2, 1, 2]].T
    rows = Rows(low, seen, below, above, high, False, UnequalSpreads()._covariates)

    def cost(mu):
        law = stats.norm(mu, SIGMAS)
        chances = np.where(high > low, law.cdf(high) - law.cdf(low), law.pdf(low))
        return -np.log(seen * chances + below * law.cdf(low) + above * law.sf(low)).sum()

    (theta,) = fit(Datasets.given(MODEL, {"x": rows}, stream_key(1)), ML).theta
    assert theta == pytest.approx(optimize.minimize_scalar(cost, (9, 10)).x, abs=1e-6)


def test_a_question_may_map_a_fit_to_the_distribution_that_the_system_meets():
    strength, stress = (
        ws.Weibull(shape=9, scale=500).rvs(15, 1),
        ws.Gumbel(loc=150, scale=12).rvs(15, 2),
    )
    settings = {"family": {"strength": "weibull", "stress": "gumbel"}, "interval": "calibrated"}
    analysis = ws.estimate(strength=strength, stress=stress, **settings, seed=1)._analysis
    doubled = replace(analysis.procedure.question, maps={1: partial(Multiple, factor=2.0)})
    (bound,) = analysis.asking(question=doubled).bounds(np.array([0.95])).values
    direct = ws.estimate(strength=strength, stress=2 * stress, **settings, seed=1)
    assert bound == pytest.approx(direct.failure_upper_bound, rel=0.03)
