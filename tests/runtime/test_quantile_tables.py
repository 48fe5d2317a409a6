"""A cell's draws come from a table of its quantile function."""

import numpy as np
import pytest
from printed_families import PRINTED, members

import withstand as ws
from withstand._runtime.backend import Backend


@pytest.mark.parametrize("from_the_top", [False, True])
@pytest.mark.parametrize("case", PRINTED, ids=lambda case: case["name"])
def test_a_draw_has_the_hazard_that_was_asked_for(kernel, case, from_the_top):
    """The last rows are beyond the table."""
    member, generator = members(case)[0], np.random.default_rng(1)
    hazards = np.append(np.exp(generator.uniform(-9, 2.3, 70)), [1e-11, 1e-12]).reshape(-1, 2)
    coordinates = np.array(member._coordinates())[:, None]
    x = Backend(kernel, 1).quantiles(
        member, coordinates, np.array([2]), hazards, from_the_top, True
    )
    found = -(member.logcdf(x) if from_the_top else member.logsf(x))
    np.testing.assert_allclose(found[:-1], hazards[:-1], rtol=1e-10)
    np.testing.assert_allclose(found[-1], hazards[-1], rtol=1e-3)


@pytest.mark.parametrize(
    ("is_of_a_cell", "count", "allowed"),
    [(True, 1000, 1e-10), (False, 5000, 3e-7), (False, 1000, 1e-4)],
)
def test_a_sharp_turn_is_solved_for(kernel, is_of_a_cell, count, allowed):
    """The hazard is x up to one, and at once far steeper. Each truth has a table of its own, which
    is coarser if it serves only a few resamples."""
    family = ws.define_family("turning", sf="exp(-a * (x + x**150 + x**151))")
    rates, runs = np.array([0.3, 2.0]), np.array([4, 6]) * count // 10
    hazards = np.exp(np.random.default_rng(1).uniform(-3, 2.5, (1, count)))
    given = family(a=1), np.log(rates)[None], runs, hazards, False, is_of_a_cell
    x = Backend(kernel, 1).quantiles(*given)
    np.testing.assert_allclose(
        np.repeat(rates, runs) * (x + x**150 + x**151), hazards, rtol=allowed
    )
