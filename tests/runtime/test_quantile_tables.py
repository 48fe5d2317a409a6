"""A cell's draws come from a table of its quantile function."""

import numpy as np
import pytest
from printed_families import PRINTED, members

from withstand._runtime.backend import Backend
from withstand._runtime.tables import quantile_pieces


@pytest.mark.parametrize("from_the_top", [False, True])
@pytest.mark.parametrize("case", PRINTED, ids=lambda case: case["name"])
def test_a_draw_has_the_hazard_that_was_asked_for(kernel, case, from_the_top):
    """The last rows are beyond the table."""
    member, generator = members(case)[0], np.random.default_rng(1)
    hazards = np.append(np.exp(generator.uniform(-9, 2.3, 70)), [1e-11, 1e-12]).reshape(-1, 2)
    coordinates = np.array(member._coordinates())[:, None]
    x = Backend(kernel, 1).quantiles(member, coordinates, 2, hazards, from_the_top, True)
    found = -(member.logcdf(x) if from_the_top else member.logsf(x))
    np.testing.assert_allclose(found[:-1], hazards[:-1], rtol=1e-10)
    np.testing.assert_allclose(found[-1], hazards[-1], rtol=1e-3)


def test_a_piece_with_a_kink_is_left_out():
    pieces = quantile_pieces(lambda hazards: np.maximum(np.log(hazards), 2 * np.log(hazards / 2)))
    assert np.isnan(pieces[1:-1, 0]).sum() == 1
