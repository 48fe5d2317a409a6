# The series of _estimators/umvue.py.

cdef vec outlasting(vec log_ratio, double n, double m, bint other, const int* stop) noexcept nogil:
    """F(n - 1) for F(k) = 2F1(-k, 1; m; ratio) up to a ratio of 1, and its mirror image beyond.

    That series alternates, but (m - 1 + k) F(k) = m - 1 + k (1 - ratio) F(k - 1) has positive
    terms. So has the same for 1 - F, with k ratio in place of the first m - 1.
    """
    cdef bits is_mirrored = less(splat(0), log_ratio)
    cdef bits is_complement = ~is_mirrored if other else is_mirrored
    cdef vec ratio, rest = -vexpm1(-vabs(log_ratio), &ratio), share, first
    cdef vec fixed = where(is_mirrored, splat(n - 1), splat(m - 1))
    cdef vec value = where(is_complement, splat(0), splat(1))
    # The lanes end together, so those with the shorter series wait at its start.
    cdef vec k = where(is_mirrored, splat(m), splat(n)) - max(n, m)
    cdef int64_t _
    for _ in range(<int64_t>max(n, m) - 1):
        k += 1.0
        share = inverse(fixed + k)
        first = where(is_complement, k * ratio, fixed) * share
        value = where(less(splat(0), k), first + k * rest * share * value, value)
        if is_raised(stop):
            break
    return or_nan(is_number(log_ratio), value)


def umvue(
    const double[::1] log_ratio, double n, double m, bint other, double[::1] out, int threads,
    Stop stop not None,
):
    """`outlasting` at each ratio of the totals of m and n failures. `other` is its complement."""
    cdef Py_ssize_t start, count = out.shape[0]
    if log_ratio.shape[0] != count or threads < 1:
        raise ValueError("the output does not fit the plan")
    for start in prange(0, count, LANES, nogil=True, num_threads=threads, schedule="static"):
        store(
            &out[start],
            outlasting(load(&log_ratio[start], count - start), n, m, other, &stop.flag),
            count - start,
        )
