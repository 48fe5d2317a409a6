# The sums of a block of replications. _runtime/sums.py lists them.

cdef enum:
    METHOD_SUMS = 6
    PAIR_SUMS = 7
    INTERVAL_SUMS = 5


cdef struct Tally:
    View estimates, bounds, limits
    double truth, per_unit
    bint failure


cdef inline int error_sums(int methods) noexcept nogil:
    return methods * METHOD_SUMS + methods * (methods - 1) // 2 * PAIR_SUMS


cdef inline vec counted(bits holds) noexcept nogil:
    return where(holds, splat(1), splat(0))


cdef inline vec block_values(
    const View* view, Py_ssize_t row, Py_ssize_t start, Py_ssize_t end
) noexcept nogil:
    """NaN in the lanes past the end."""
    cdef vec values = load(view.at + row * view.by_row + start, end - start)
    cdef int lane
    for lane in range(min(end - start, <Py_ssize_t>LANES), LANES):
        set_lane(&values, lane, NAN)
    return values


cdef void sum_method(const vec* errors, Py_ssize_t count, double* out) noexcept nogil:
    cdef vec zero = splat(0), d, square
    cdef vec valid = zero, total = zero, absolute = zero, second = zero, third = zero, fourth = zero
    cdef Py_ssize_t i
    for i in range(count):
        d = where(is_number(errors[i]), errors[i], zero)
        valid += counted(is_number(errors[i]))
        total += d
        absolute += vabs(d)
    out[0] = sum_lanes(valid)
    out[1] = sum_lanes(total) / max(out[0], 1.0)
    for i in range(count):
        d = where(is_number(errors[i]), errors[i] - out[1], zero)
        square = d * d
        second += square
        third += square * d
        fourth += square * square
    out[2], out[3], out[4] = sum_lanes(second), sum_lanes(third), sum_lanes(fourth)
    out[5] = sum_lanes(absolute)


cdef void sum_unmatched(
    const vec* own, const vec* rival, Py_ssize_t count, double* out
) noexcept nogil:
    cdef vec zero = splat(0), total = zero, squares = zero, square
    cdef Py_ssize_t i
    for i in range(count):
        square = where(is_number(own[i]) & ~is_number(rival[i]), own[i] * own[i], zero)
        total += square
        squares += square * square
    out[0], out[1] = sum_lanes(total), sum_lanes(squares)


cdef void sum_pair(const vec* one, const vec* other, Py_ssize_t count, double* out) noexcept nogil:
    cdef vec zero = splat(0), valid = zero, total = zero, squares = zero, d
    cdef Py_ssize_t i
    for i in range(count):
        d = (one[i] - other[i]) * (one[i] + other[i])
        valid += counted(is_number(d))
        d = where(is_number(d), d, zero)
        total += d
        squares += d * d
    out[0], out[1], out[2] = sum_lanes(valid), sum_lanes(total), sum_lanes(squares)
    out[3] = out[4] = out[5] = out[6] = 0
    if out[0] < count * LANES:
        sum_unmatched(one, other, count, out + 3)
        sum_unmatched(other, one, count, out + 5)


cdef void sum_errors(
    const vec* errors, int methods, Py_ssize_t vectors, double* out
) noexcept nogil:
    cdef int m, other
    for m in range(methods):
        sum_method(errors + m * vectors, vectors, out)
        out += METHOD_SUMS
    for m in range(methods):
        for other in range(m + 1, methods):
            sum_pair(errors + m * vectors, errors + other * vectors, vectors, out)
            out += PAIR_SUMS


cdef void sum_interval(
    const Tally* tally, int row, Py_ssize_t start, Py_ssize_t end, double* out
) noexcept nogil:
    """From that row of the bounds: the two ends, and the one-sided bound."""
    cdef vec truth = splat(tally.truth), low, high, bound, length
    cdef vec[INTERVAL_SUMS] sums
    cdef int i
    memset(sums, 0, sizeof(sums))
    while start < end:
        low = block_values(&tally.bounds, row, start, end)
        high = block_values(&tally.bounds, row + 1, start, end)
        bound = block_values(&tally.bounds, row + 2, start, end)
        length = (high - low) * tally.per_unit
        sums[0] += counted(is_number(length))
        sums[1] += counted(is_number(length) & ~less(truth, low) & ~less(high, truth))
        sums[2] += counted(
            is_number(bound) & ~(less(bound, truth) if tally.failure else less(truth, bound))
        )
        length = where(is_number(length), length, splat(0))
        sums[3] += length
        sums[4] += length * length
        start += LANES
    for i in range(INTERVAL_SUMS):
        out[i] = sum_lanes(sums[i])


cdef void tally_block(
    const Tally* tally, vec* errors, Py_ssize_t start, Py_ssize_t end, double* out
) noexcept nogil:
    cdef Py_ssize_t i, vectors = (end - start + LANES - 1) // LANES
    cdef int row, methods = tally.estimates.rows
    cdef vec limits
    for row in range(methods):
        for i in range(vectors):
            errors[row * vectors + i] = tally.per_unit * (
                block_values(&tally.estimates, row, start + i * LANES, end) - tally.truth
            )
    sum_errors(errors, methods, vectors, out)
    out += error_sums(methods)
    for row in range(0, tally.bounds.rows, 3):
        sum_interval(tally, row, start, end, out)
        out += INTERVAL_SUMS
    for row in range(methods):
        limits = splat(0)
        for i in range(vectors):
            limits += counted(
                less(splat(0), block_values(&tally.limits, row, start + i * LANES, end))
            )
        out[row] = sum_lanes(limits)


def tally(
    const double[:, ::1] estimates, const double[:, ::1] bounds, const double[:, ::1] limits,
    double truth, double unit, bint failure, Py_ssize_t block, double[:, ::1] out, int threads,
    Stop stop not None,
):
    """A row of sums for each block. Estimates and limits are (method, replication)."""
    cdef Py_ssize_t index, count = estimates.shape[1]
    cdef int methods = estimates.shape[0], intervals = bounds.shape[0] // 3
    if min(block, threads) < 1 or (out.shape[0], out.shape[1]) != (
        (count + block - 1) // block, error_sums(methods) + intervals * INTERVAL_SUMS + methods
    ) or not bounds.shape[1] == limits.shape[1] == count:
        raise ValueError("the output does not fit the plan")
    cdef Tally work = Tally(
        view_of(estimates, methods, count), view_of(bounds, 3 * intervals, count),
        view_of(limits, methods, count), truth, 1 / unit, failure,
    )
    cdef Arena arena = Arena()
    cdef Py_ssize_t each = methods * ((block + LANES - 1) // LANES)
    cdef vec* errors = arena.vectors(threads * each)
    for index in prange(out.shape[0], nogil=True, num_threads=threads, schedule="static"):
        tally_block(
            &work, errors + threadid() * each, index * block, min((index + 1) * block, count),
            &out[index, 0],
        )
