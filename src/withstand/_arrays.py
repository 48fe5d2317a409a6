"""Array types, and elementary functions that keep their digits in the tails."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

# As in NumPy's own types, one with no dimensions may be a NumPy scalar.
Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
# Parameters hold one value, or one for each of many members.
Values = Array | float
# A probability and its complement, each accurate when it is the small one.
Pair = tuple[Values, Values]
ArrayPair = tuple[Array, Array]

# Below exp(_LINEAR), expm1 and log1p are the identity in double precision.
_LINEAR = -40.0
# From about this many columns, adding whole rows beats NumPy's cumsum, which goes down each column.
_WIDE = 128


def log_one_minus_exp(x: Values) -> Array:
    """log(1 - exp(-x)) for x >= 0."""
    x = np.asarray(x)
    is_small, result = x < np.log(2), np.empty(x.shape)
    result[is_small] = np.log(-np.expm1(-x[is_small]))
    result[~is_small] = np.log1p(-np.exp(-x[~is_small]))
    return result


def log_expm1_exp(w: Values) -> Array:
    """log(exp(exp(w)) - 1)."""
    return np.where(w < _LINEAR, w, np.exp(w) + log_one_minus_exp(np.exp(w)))


def log_log1p_exp(w: Values) -> Array:
    """log(log(1 + exp(w))), the inverse of log_expm1_exp."""
    return np.where(w < _LINEAR, w, np.log(np.logaddexp(0, w)))


def log_sum_exp(terms: Array) -> Array:
    """log(sum(exp(terms))) along the last axis."""
    top = terms.max(axis=-1, keepdims=True)
    return np.asarray(top[..., 0] + np.log(np.exp(terms - top).sum(axis=-1)))


def running_sums(rows: Array) -> Array:
    """Down each column, in place."""
    if rows.shape[1] < _WIDE:
        return np.cumsum(rows, axis=0, out=rows)
    for above, row in pairwise(rows):
        row += above
    return rows


def inverse_root(matrices: Array, mend: bool = False) -> Array:
    """S with S S' the inverse of each (row, column, ...) matrix, by Cholesky's method.

    One that is not positive definite gives NaN or, with `mend`, the root of one nearby that is.
    """
    size = len(matrices)
    factor, root = np.zeros(matrices.shape), np.zeros(matrices.shape)
    for j in range(size):
        column = matrices[j:, j] - sum(factor[j:, k] * factor[j, k] for k in range(j))
        pivot = (
            np.maximum(np.abs(column[0]), 1e-9 * np.abs(matrices[j, j]) + 1e-300)
            if mend
            else column[0]
        )
        factor[j:, j] = column / np.sqrt(pivot)
        root[j, j] = 1
        root[: j + 1, j] -= sum(root[: j + 1, k] * factor[j, k] for k in range(j))
        root[: j + 1, j] /= np.sqrt(pivot)
    return root


def chebyshev_series(function: Callable[[Array], Array], terms: int) -> Array:
    """(term, ...), through the function's (node, ...) values between -1 and 1.

    NumPy's `chebinterpolate` goes through BLAS, whose sums can differ with its threads.
    """
    nodes = np.polynomial.chebyshev.chebpts1(terms)
    basis = np.polynomial.chebyshev.chebvander(nodes, terms - 1) * np.where(np.arange(terms), 2, 1)
    return np.asarray(np.einsum("nt,n...->t...", basis, function(nodes)) / terms)
