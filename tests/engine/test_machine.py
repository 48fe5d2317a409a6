"""The engine's instructions against NumPy, where its shortcuts could lose digits or overflow."""

import numpy as np
import pytest

from withstand._formulas.graph import apply, log, log1mexp, symbol
from withstand._model.objective import summed_formulas
from withstand._runtime.backend import Backend
from withstand._runtime.stages import Term

X, A = symbol("x"), symbol("a")
EVEN = np.linspace(0.1, 1, 37)


def totals(kernel, formula, x, weight=None):
    """The value and two derivatives, at a = 1."""
    formulas = summed_formulas(formula, ("x",), (), ("a",), (), "newton")
    term = Term(formulas, (x,), weight, np.zeros((0, 1)), (0,))
    with np.errstate(all="ignore"):
        columns = np.arange(x.shape[1])
        return Backend(kernel, 1).totals(term, np.ones((1, len(columns))), columns)


@pytest.mark.parametrize("weight", [None, 3 * EVEN, np.maximum(EVEN - 0.5, 0)])
@pytest.mark.parametrize(
    ("formula", "sizes"),
    [
        (apply("softplus", A * X), [-600, -40, -1, 1e-9, 3, 60, 900]),
        (apply("log1p", A * X), [-0.9, -1e-12, 1e-200, 1e-9, 1, 1e12, 1e100]),
        (log1mexp(-A * X), [1e-100, 1e-9, 0.5, 30, 600]),
        (A * X + log1mexp(-A * X), [1e-100, 1e-9, 30, 60, 900]),
    ],
)
@pytest.mark.usefixtures("numpy_stages")
def test_sums_of_logarithms(kernel, formula, sizes, weight):
    x = np.outer(EVEN, sizes)
    found, expected = (totals(each, formula, x, weight) for each in (kernel, "numpy"))
    np.testing.assert_allclose(found[:2], expected[:2], rtol=1e-12)
    # A second derivative only shapes a step, so it may cancel against the first.
    scale = np.abs(x).max(axis=0) ** 2 * 1e-11 + 1e-12 * np.abs(expected[2])
    assert (np.abs(found[2] - expected[2]) <= scale).all()
    alone = np.hstack(
        [totals(kernel, formula, np.tile(each, (9, 1)).T, weight)[:, :1] for each in x.T]
    )
    np.testing.assert_array_equal(alone, found)


def test_the_limits_of_a_logarithm(kernel):
    x = np.array([[0.0, -0.0, np.inf, -1, -np.inf, np.nan, 1, np.finfo(float).max]])
    found = totals(kernel, A * log(X), x)[0]
    expected = [-np.inf, -np.inf, np.inf, np.nan, np.nan, np.nan, 0, 709.782712893384]
    np.testing.assert_allclose(found, expected, rtol=1e-15)
