"""A pooled calibration, which `sample_size` uses, against each sample's own."""

from dataclasses import replace

import numpy as np
import pytest
from generated import Generated
from held import cell_of, procedure_and_data

import withstand as ws
from withstand._intervals.budget import POOLED
from withstand._intervals.profile import ProfileLikelihood
from withstand._intervals.rules import AUTO


@pytest.mark.parametrize(
    ("strength", "stress", "value"),
    [
        (ws.Gamma(shape=50, scale=10), 280, 0.1),
        (ws.Weibull(shape=12, scale=500), ws.Weibull(shape=6, scale=240), 0.05),
    ],
)
@np.errstate(all="ignore")
def test_pooling_keeps_the_share_that_calibration_changes(strength, stress, value):
    settings = {"strength": strength, "stress": stress, "sizes": [5], "shape": "separate"}
    cell = cell_of(Generated({}, settings, 1e-4), 1)
    procedure, data = procedure_and_data(cell, 0, 500)
    problem = procedure.problem(data)
    own, plain = (each.is_beyond(problem, 0.95, value) for each in (AUTO, ProfileLikelihood()))
    pooled = AUTO.is_beyond(replace(problem, budget=POOLED), 0.95, value)
    assert abs(pooled.mean() - own.mean()) < 0.03
    assert own.mean() - plain.mean() > 0.1
