"""Products of small vectors and matrices, with columns last.

They are summed in order, so that no column's bits depend on how many there are.
"""

import numpy as np

from .._arrays import Array


def dot(one: Array, other: Array) -> Array:
    return np.asarray(sum(one * other))


def times(matrices: Array, vectors: Array) -> Array:
    return dot(matrices.swapaxes(0, 1), vectors[:, None])


def transposed_times(matrices: Array, vectors: Array) -> Array:
    return dot(matrices, vectors[:, None])
