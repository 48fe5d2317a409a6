import numpy as np
import pytest

from withstand._estimators.sobol import sobol_points


@pytest.mark.parametrize(("dimensions", "count"), [(1, 1), (1, 32), (70, 4096), (4004, 512)])
def test_each_stratum_has_one_point_at_its_middle(dimensions, count):
    points = sobol_points(dimensions, count)
    assert points.shape == (dimensions, count)
    assert (np.sort(points) == (np.arange(count) + 0.5) / count).all()


def test_the_first_two_dimensions_fill_the_square_evenly():
    counts, _, _ = np.histogram2d(*sobol_points(2, 256), bins=16, range=[(0, 1), (0, 1)])
    assert (counts == 1).all()
