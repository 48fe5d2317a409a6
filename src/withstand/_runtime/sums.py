"""The partial sums of a block of replications: all that a backend returns, and all that travels.

A row holds, for each method, the count of its errors that are numbers, their mean, their second,
third and fourth central sums, and their absolute sum. Then, for each pair of methods, the count,
sum and sum of squares of the differences of squared errors; and for each of the two, the sums of
its errors' squares and fourth powers where the other failed.
"""

from itertools import combinations

import numpy as np

from .._arrays import Array

METHOD_SUMS, PAIR_SUMS = 6, 7


def sums_width(methods: int) -> int:
    return methods * METHOD_SUMS + methods * (methods - 1) // 2 * PAIR_SUMS


def in_blocks(values: Array, block: int) -> Array:
    """Split the last axis into (blocks, block), padded with NaN."""
    *front, count = values.shape
    padded = np.full((*front, -(-count // block) * block), np.nan)
    padded[..., :count] = values
    return padded.reshape(*front, -1, block)


def count_and_sums(blocks: Array) -> list[Array]:
    """Count, sum and sum of squares of the numbers in each block."""
    is_number = ~np.isnan(blocks)
    numbers = np.where(is_number, blocks, 0)
    return [is_number.sum(axis=1), numbers.sum(axis=1), (numbers * numbers).sum(axis=1)]


def block_sums(errors: Array, block: int) -> Array:
    """`errors` has a row for each method, and NaN where a replication failed."""
    methods, columns = in_blocks(errors, block), []
    for error in methods:
        is_number = ~np.isnan(error)
        count, numbers = is_number.sum(axis=1), np.where(is_number, error, 0)
        mean = numbers.sum(axis=1) / np.maximum(count, 1)
        deviation = (numbers - mean[:, None]) * is_number
        square = deviation * deviation
        terms = (square, square * deviation, square * square, np.abs(numbers))
        columns += [count, mean, *(term.sum(axis=1) for term in terms)]
    for one, other in combinations(methods, 2):
        columns += count_and_sums((one - other) * (one + other))
        for error, rival in ((one, other), (other, one)):
            columns += count_and_sums(np.where(np.isnan(rival), error * error, np.nan))[1:]
    return np.column_stack(columns)
