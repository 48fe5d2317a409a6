import numpy as np
import pytest

from withstand._arrays import running_sums


@pytest.mark.parametrize("shape", [(1, 1), (30, 7), (1, 1024), (30, 1024)])
def test_running_sums_have_numpys_bits_at_any_width(shape):
    rows = np.random.default_rng(1).exponential(size=shape)
    assert np.array_equal(running_sums(rows.copy()), np.cumsum(rows, axis=0))
