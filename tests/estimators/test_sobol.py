import numpy as np
import pytest
from scipy.stats import qmc

from withstand._estimators import sobol


@pytest.mark.parametrize(("dimensions", "bits"), [(1, 0), (1, 5), (3, 19), (70, 12), (6000, 9)])
def test_the_points_are_those_of_scipy(dimensions, bits):
    expected = qmc.Sobol(dimensions, scramble=False).random_base2(bits).T * 2**bits
    assert np.array_equal(sobol._strata(dimensions, bits), expected)
