"""The partial sums of a block of replications: all that a backend returns, and all that travels.

A row holds, for each method, the count of its errors that are numbers, their mean, their second,
third and fourth central sums, and their absolute sum. Then, for each pair of methods, the count,
sum and sum of squares of the differences of squared errors; and for each of the two, the sums of
its errors' squares and fourth powers where the other failed. Then, for each interval, how many
there were, how many covered, how many lower bounds held, their lengths, and the squares of those.
Last comes each method's count of limits. _engine/tally.pxi makes them.
"""

METHOD_SUMS, PAIR_SUMS, INTERVAL_SUMS = 6, 7, 5


def sums_width(methods: int) -> int:
    """Of the methods and their pairs."""
    return methods * METHOD_SUMS + methods * (methods - 1) // 2 * PAIR_SUMS
